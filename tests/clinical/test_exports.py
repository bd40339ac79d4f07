"""Files as clinics and laboratory systems write them. Each is read right, or is refused."""

# A file's row is easier to check on one line.
# ruff: noqa: E501

import pytest

from ecofit import InputError
from tests.clinical.exports import EXPECTED, VISITS, all_notes, export, values_of

LONG = {
    "french": ("N° dossier;Né le;Date de prélèvement;PSA total (ng/ml);PSA libre;Rapport L/T",
               "{id};{born:%d/%m/%Y};{d:%d/%m/%Y};{comma};0,9;12"),
    "a heading over each row": ("Date,PSA", "Patient {id},\n{d},{psa}"),
    "quebec": ("Patient;Date;APS", "{id};{d};{comma}"),
    "italian": ("Codice paziente;Data di nascita;Data prelievo;Età;PSA totale;PSA libero",
                "{id};{born:%d/%m/%Y};{d:%d/%m/%Y};{age};{comma};0,3"),
    "spanish": ("NHC;Fecha de nacimiento;Fecha;Edad;Antígeno prostático específico",
                "{id};{born:%d-%m-%Y};{d:%d-%m-%Y};{age};{comma}"),
    "german": ("Fallnummer;Pat.-Nr.;Geb.-Datum;Entnahmedatum;Befunddatum;fPSA;Gesamt-PSA;PSA-Dichte",
               "9{row};{id};{born:%d.%m.%y};{d:%d.%m.%y};28.12.22;0,4;{comma};0,15"),
    "german lab": ("Patientennummer;Auftragsnummer;Abnahme;Analyt;Messwert;Einheit;Normbereich",
                   "{id};55{row};{d:%d.%m.%Y} 08:15;PSA gesamt;{comma};µg/l;< 4,0\n"
                   "{id};55{row};{d:%d.%m.%Y} 08:15;freies PSA;0,8;µg/l;\n"
                   "{id};55{row};{d:%d.%m.%Y} 08:15;PSA-Quotient;12;%;> 20"),
    "italian lab": ("Paziente;Data;Esame;Risultato;U.M.;Valori di riferimento",
                    "{id};{d:%d/%m/%Y};PSA;{comma};ng/mL;0 - 4\n{id};{d:%d/%m/%Y};Glicemia;95;mg/dL;"),
    "spanish lab": ("Paciente;Fecha de extracción;Prueba;Resultado;Unidades",
                    "{id};{d:%d/%m/%Y};PSA libre;0,2;ng/mL\n{id};{d:%d/%m/%Y};PSA total;{comma};ng/mL"),
    "dutch": ("Patiëntnummer;Geboortedatum;Afnamedatum;PSA", "{id};{born};{d:%d-%m-%Y};{comma}"),
    "russian": ("Пациент;Дата;ПСА, нг/мл", "{id};{d:%d.%m.%Y};{comma}"),
    "japanese": ("患者番号,採血日,測定値", "{id},{d.year}年{d.month}月{d.day}日,{psa}"),
    "finnish": ("Potilas;Päivämäärä;Tulos", "{id};{d.day}.{d.month}.{d.year};{comma}"),
    "warehouse": ("PAT_MRN_ID|ORDER_PROC_ID|BIRTH_DATE|ORDERING_DATE|SPECIMN_TAKEN_TIME|RESULT_TIME|"
                  "PROC_NAME|COMPONENT_NAME|ORD_VALUE|ORD_NUM_VALUE|REFERENCE_LOW|REFERENCE_UNIT",
                  "{id}|8{row}|{born}|2018-01-0{row}|{d} 07:30:00.000|2023-01-0{row} 09:00|"
                  "PSA, TOTAL AND FREE|PROSTATE SPECIFIC AG|{psa}|{number}|0|ng/mL\n"
                  "{id}|8{row}|{born}|2018-01-0{row}|{d} 07:30:00.000|2023-01-0{row} 09:00|"
                  "PSA, TOTAL AND FREE|PSA, % FREE|14|14|25|%"),
    "trial": ("STUDYID,USUBJID,LBSEQ,LBTESTCD,LBTEST,LBORRES,LBORRESU,VISIT,LBDTC,LBDY",
              "S1,{id},{row},PSA,Prostate Specific Antigen,{psa},ug/L,WEEK {row},{d}T08:15,{day}"),
    "observations": ("subject,code,effectiveDateTime,comparator,value,unit,status",
                     "{id},2857-1,{d}T08:15:00+01:00,{sign},{number},ng/mL,final\n"
                     "{id},10886-0,{d}T08:15:00+01:00,,0.7,ng/mL,final\n"
                     "{id},2857-1,{d}T09:15:00Z,,44,ng/mL,entered-in-error"),
    "survey": ("record_id,redcap_repeat_instance,dob,psa_date,psa_value,psa_undetectable,psa_complete",
               "{id},{row},{born},{d},{number},{below:d},2"),
    "run together": ("PATIENTID,SAMPLEDATE,TPSA,FPSA,PSAD,PSADT", "{id},{d:%Y%m%d},{psa},1,0.1,12"),
    "camel case": ("patientId,birthDate,sampleDate,freePSA,totalPSA", "{id},{born},{d},0.3,{psa}"),
    "SAS": ("ptid,lab_dt,psa_ng_ml", "{id},{d:%d%b%Y}:00:00:00,{psa}"),
    "long dates": ("Patient,Date,PSA", '{id},"{d:%A, %B} {d.day}, {d.year}",{psa}'),
    "serials": ("Patient,Date,PSA", "{id},{serial}.35,{psa}"),
    "date in three columns": ("Patient,Year,Month,Day,PSA", "{id},{d.year},{d.month},{d.day},{psa}"),
    "date and clock apart": ("Patient,Date,Time,PSA", "{id},{d},08:1{row},{psa}"),
    "date format in the header": ("Patient,Date (dd/mm/yyyy),PSA", "{id},{d:%d/%m/%Y},{psa}"),
    "age": ("ID,Age (years),Age at test,Visit,Days,PSA", "{id},{age},{age}.5,{row},{day},{psa}"),
    "unit of time in the header": ("ID,Time (d),PSA", "{id},{day},{psa}"),
    "unit of time in the cell": ("ID,Timepoint,PSA", "{id},Day {day},{psa}"),
    "other PSAs": ("ID,iPSA,PSA at diagnosis,Date of diagnosis,Date,PSA,PSA nadir,Previous PSA,log PSA",
                   "{id},9.1,9.1,2018-01-05,{d},{psa},0.01,3,-1.2"),
    "other quantities": ("ID,Date,Testosterone,Unit,PSA density (ng/mL/cc),PSA velocity,PSA,Gleason",
                         "{id},{d},412,ng/dL,0.12,0.4,{psa},7"),
    "a unit for another quantity": ("ID,Date,PSA,Testosterone,Unit", "{id},{d},{psa},412,ng/dL"),
    "a sign for another quantity": ("ID,Date,PSA,Testosterone sign,Testosterone", "{id},{d},{psa},<,10"),
    "a ward is no unit": ("ID,Unit,Date,PSA", "{id},Urology,{d},{psa}"),
    "signs apart": ("ID,Date,,PSA", "{id},{d},{sign},{number}"),
    "flags apart": ("ID,Date,PSA,PSA flag,Reference range", "{id},{d},{number},{sign},<4.0"),
    "below limit": ("id,date,psa,below_limit", "{id},{d},{number},{below}"),
    "thousands": ("ID,Date,PSA (pg/mL),Weight", '{id},{d},"{pg}.0",80.5'),
    "thousands by another column": ("ID,Date,PSA (ng/L),Weight", '{id},{d},"{pg}",80.5'),
    "unit in the title": ("All PSA values in pg/mL\nID,Date,PSA", '{id},{d},"{pg}.0"'),
    "units in a second row": ("Patient,Date,PSA\n,yyyy-mm-dd,pg/mL", '{id},{d},"{pg}.0"'),
    "heading over total and free": ("Patient,Date,PSA,\n,,free,total", "{id},{d},0.4,{psa}"),
    "heading above": (",,PSA,\nPatient,Date,Free,Total", "{id},{d},0.4,{psa}"),
    "free above": (",,Free,Total\nPatient,Date,PSA,PSA", "{id},{d},0.4,{psa}"),
    "kind of PSA in a column": ("ID,Date,Type,PSA", "{id},{d},free,0.5\n{id},{d},total,{psa}"),
    "facts above the table": ("Report:,PSA follow-up\nPrinted:,2023-04-05\nPatients:,2\n\nID,Date,PSA",
                              "{id},{d},{psa}"),
    "id on the first row only": ("Patient,Date,PSA", "{first},{d},{psa}"),
    "row numbers": ("No.,Sample ID,Patient,Date,PSA", "{row},S{row},{id},{d},{psa}"),
    "row numbers called ID": ("ID,Subject,Date,PSA", "{row},{id},{d},{psa}"),
    "row numbers from R": ('"","id","date","psa"', '"{row}","{id}","{d}","{psa}"'),
    "name and number": ("Name,Hospital number,Date,PSA", "Same Name,{id},{d},{psa}"),
    "guarded zeros": ("Patient,Date,PSA", '="{id}",{d},{psa}'),
    "unknown names": ("Who,Geboren,Quando,Size", "{id},{born},{d},{psa}"),
    "unnamed birthday": ("Patient,X1,X2,PSA", "{id},{born},{d},{psa}"),
    "PSA data": ("Patient,Data,PSA data", "{id},{d},{psa}"),
    "a normal range in the name": ("Patient,Date,PSA (ref. < 4.0)", "{id},{d},{psa}"),
    "a unit for a name": ("Patient,Date,Age,ng/mL", "{id},{d},{age},{psa}"),
    "lab result": ("Patient,Lab date,Lab,Lab result", "{id},{d},12,{psa}"),
    "a code for an id": ("Code,Date,PSA", "{id},{d},{psa}"),
    "a sample id that lasts": ("Sample ID,Date,PSA", "{id},{d},{psa}"),
    "reflex": ("ID,Date,Test,Value", "{id},{d},PSA w/ reflex to free,{psa}\n{id},{d},Free PSA (reflex),9"),
    "a date format in the title": ("PSA, dd/mm/yyyy\nID,Date,PSA", "{id},{d:%d/%m/%Y},{psa}"),
    "tests under an odd name": ("ID;Datum;Laborparameter;Wert", "{id};{d};PSA;{comma}\n{id};{d};fPSA;9"),
    "tests as assays": ("ID,Date,Assay,PSA", "{id},{d},tPSA,{psa}\n{id},{d},fPSA,9"),
    "tests as names": ("MRN,Date,Name,Value", "{id},{d},PSA,{psa}\n{id},{d},Sodium,140"),
    "unit spelt out": ("id,date,psa_pg_per_ml", '{id},{d},"{pg}.0"'),
    "no header": ("", "{id},{d},{psa}"),
    "remarks": ("Patient,Date,PSA,Comment", '{id},{d},{psa},"PSA rising; see\nletter, 2 pages"'),
    "remarks without a name": ("Patient;Date;PSA;", "{id};{d};{comma};ok"),
    "trailing separator": ("Patient,Day,PSA", "{id},{day},{psa},"),
    "aligned": ("Patient ID   Sample date   PSA", "{id}          {d}    {psa}"),
    "spaces": ("id date psa", "{id} {d} {psa}"),
    "declared separator": ("sep=;\nid;date;psa", "{id};{d};{comma}"),
    "markdown": ("| Patient | Date | PSA |\n|---|---|---|", "| {id} | {d} | {psa} |"),
    "header on every page": ("Patient,Date,PSA", "{id},{d},{psa}\nPatient,Date,PSA"),
    "cancelled": ("ID,Date,PSA,Status", "{id},{d},{psa},Final\n{id},{d},33,Cancelled"),
}  # fmt: skip

ONE = "2019-03-18,7.8,2019-06-17,<0.1,2020-05-09,0.11"
TWO = "2020-01-14,5.2,2020-04-21,<0.02,2021-10-02,0.25"
WIDE = {
    "repeated names": f"Patient,Date,PSA,Date,PSA,Date,PSA\n007,{ONE}\n012,{TWO}",
    "run together": f"id,dob,date1,psa1,date2,psa2,date3,psa3\n007,1950-01-02,{ONE}\n012,,{TWO}",
    "visits above": f",Visit 1,,Visit 2,,Visit 3,\nID,Date,PSA,Date,PSA,Date,PSA\n007,{ONE}\n012,{TWO}",
    "visits beside the id": f"ID,Visit 1,,Visit 2,,Visit 3,\n,Date,PSA,Date,PSA,Date,PSA\n007,{ONE}\n012,{TWO}",
    "named visits": "ID,Pre-op date,Pre-op PSA,Date 3 months,PSA 3 months,Date 1 year,PSA 1 year\n"
    f"007,{ONE}\n012,{TWO}",
    "words for numbers": "ID,First date,First PSA,Second date,Second PSA,Third date,Third PSA\n"
    f"007,{ONE}\n012,{TWO}",
    "unknown id": f"Potilas,date1,psa1,date2,psa2,date3,psa3\n007,{ONE}\n012,{TWO}",
    "grouped": "id,psa_1,psa_2,psa_3,day_3,day_2,day_1\n"
    "007,7.8,<0.1,0.11,418,91,0\n012,5.2,<0.02,0.25,627,98,0",
    "order settled by another column": "id,date_1,psa_1,date_2,psa_2,date_3,psa_3\n"
    "007,18/03/2019,7.8,17/06/2019,<0.1,09/05/2020,0.11\n"
    "012,14/01/2020,5.2,21/04/2020,<0.02,02/10/2021,0.25",
    "times in the names": "ID,Age,Baseline PSA,PSA day 91,PSA 14 weeks,psa_d418,PSA 627 days\n"
    "007,68,7.8,<0.1,,0.11,\n012,71,5.2,,<0.02,,0.25",
    "times alone": "Patient,D0,D91,W14,D418,D627\n007,7.8,<0.1,,0.11,\n012,5.2,,<0.02,,0.25",
    "times under a heading": "Patient,PSA (ng/mL),,,,\n,0 days,91 days,14 weeks,418 days,627 days\n"
    "007,7.8,<0.1,,0.11,\n012,5.2,,<0.02,,0.25",
    "plain numbers": "PSA by days of study\nPatient,0,91,98,418,627\n"
    "007,7.8,<0.1,,0.11,\n012,5.2,,<0.02,,0.25",
    "dates across": "Patient,18.03.2019,17.06.2019,14.01.2020,21.04.2020,09.05.2020,02.10.2021\n"
    "007,7.8,<0.1,,,0.11,\n012,,,5.2,<0.02,,0.25",
    "patients across": "Day,007,012\n0,7.8,5.2\n91,<0.1,\n98,,<0.02\n418,0.11,\n627,,0.25",
}


@pytest.mark.parametrize("name", LONG)
def test_long_exports(read, name):
    assert values_of(read(export(*LONG[name]))) == EXPECTED


@pytest.mark.parametrize("name", WIDE)
def test_wide_exports(read, name):
    assert values_of(read(WIDE[name])) == EXPECTED


ONE_PATIENT = {
    "facts above": export(
        "Patient:,A. Man\nBorn:,1951-02-03\n\nDate,PSA", "{d},{psa}", "", VISITS[:3]
    ),
    "no header": export("", "{d},{psa}", "", VISITS[:3]),
    "row numbers": export("#,Date,PSA,Lab", "{row},{d},{psa},City", "", VISITS[:3]),
    "tests as names": export("Date,Name,Value", "{d},PSA,{psa}\n{d},Sodium,140", "", VISITS[:3]),
    "on its side": "Day,0,91,418\nPSA,7.8,<0.1,0.11",
    "visit ids": export("Visit ID,Date,PSA", "{row},{d},{psa}", "", VISITS[:3]),
    "therapy": "Date,PSA,Therapy\n2019-03-18,7.8,none\n2019-06-17,<0.1,none\n2020-05-09,0.11,ADT",
    "events": "Date,PSA\n2019-03-18,7.8\n2019-04-02,Surgery\n2019-06-17,<0.1\n2020-05-09,0.11",
    "cumulative report": "Analyt;Einheit;Referenz;18.03.2019;17.06.2019;09.05.2020\n"
    "Hämoglobin;g/dl;14-18;14,2;13,1;14,0\nPSA;µg/l;<4;7,8 +;<0,1;0,11\nfPSA;µg/l;;0,9;;",
}


@pytest.mark.parametrize("name", ONE_PATIENT)
def test_one_patient(read, name):
    assert values_of(read(ONE_PATIENT[name])) == {"1": EXPECTED["007"]}


def test_namesakes_are_told_apart_by_their_given_names(read):
    cohort = read(export("Nom;Prénom;Date;PSA", "Same;{given};{d};{comma}"))
    assert values_of(cohort) == {"Same Abe": EXPECTED["007"], "Same Bo": EXPECTED["012"]}


def test_a_wide_row_without_an_id_is_not_its_neighbours(read):
    cohort = read(f"id,date1,psa1,date2,psa2,date3,psa3\n007,{ONE}\n,{TWO}")
    assert values_of(cohort) == {"007": EXPECTED["007"]} and "line 3" in all_notes(cohort)


def test_a_treatment_column_without_dates_is_refused(read):
    with pytest.raises(InputError, match="no dates of treatment"):
        read(export("ID,Date,PSA,Age", "{id},{d},{psa},{age}"), treatment_column="Age")


def test_a_column_that_may_mark_limits_or_deaths_is_not_guessed_at(read):
    assert "below_limit" in all_notes(read("day,psa,censored\n0,5,0\n90,0.1,1"))


def test_a_footer_is_left_out_with_its_line(read):
    cohort = read(export("Patient,Date,PSA", "{id},{d},{psa}", "Mean,,2.24\nPrinted 2023-01-05"))
    assert values_of(cohort) == EXPECTED
    assert "line 8" in all_notes(cohort) and "line 9" in all_notes(cohort)


REFUSED = {
    "only a birth date": (("ID,Date of birth,PSA", "{id},{born},{psa}"), "--time-column"),
    "only an unnamed birth date": (("ID,X,PSA", "{id},{born},{psa}"), "--time-column"),
    "only an age": (("ID,Age,PSA", "{id},{age},{psa}"), "--time-column"),
    "only visit numbers": (("ID,Visit,PSA", "{id},{row},{psa}"), "--time-column"),
    "two unknown dates": (("ID,A,B,PSA", "{id},{d},2023-01-0{row},{psa}"), "--time-column"),
    "only free PSA": (("ID,Date,Free PSA", "{id},{d},{psa}"), "--value-column"),
    "only PSA density": (("ID,Date,PSA density,Age", "{id},{d},{psa},{age}"), "--value-column"),
    "only log PSA": (("ID,Date,ln(PSA)", "{id},{d},{number}"), "--value-column"),
    "only testosterone": (("ID,Date,Testosterone", "{id},{d},{number}"), "--value-column"),
    "two assays": (("ID,Date,PSA Roche,PSA Abbott", "{id},{d},{psa},0.{row}"), "--value-column"),
    "no PSA among the tests": (("ID,Date,Test,Result", "{id},{d},Sodium,14{row}"), "total PSA"),
    "only free PSA tested": (("ID,Date,Test,Result", "{id},{d},Free PSA,{psa}"), "total PSA"),
    "time without a unit": (("ID,Time,PSA", "{id},{day},{psa}"), "--time-unit"),
    "years alone": (("ID,Date,PSA", "{id},201{row},{psa}"), "--time-unit"),
    "seconds since 1970": (("ID,Date,PSA", "{id},155{row}000000,{psa}"), "longer than a life"),
    "thousands or decimals": (("ID,Date,PSA", '{id},{d},"{row},250"'), "--decimal"),
    "points beside semicolons": (("ID;Date;PSA", "{id};{d};{row}.250"), "--decimal"),
    "bare decimal commas": (("ID,Date,PSA", "{id},{d},{comma}"), "line 2"),
    "bare decimal commas, then nothing": (("ID,Date,PSA,Note", "{id},{d},{comma},"), "line 2"),
    "decimal commas under an empty name": (("ID,Date,PSA,", "{id},{d},{comma}"), "line 2"),
    "molar unit": (("ID,Date,PSA (nmol/L)", "{id},{d},{psa}"), "nmol/L"),
    "unknown unit": (("ID,Date,PSA,Unit", "{id},{d},{psa},U/mL"), "line 2"),
    "two units": (("ID,Date,PSA,Unit", "{id},{d},{psa} ng/mL,pg/mL"), "differ in unit"),
    "year first or last": (("ID,Date,PSA", "{id},{d:%y-%m-%d},{psa}"), "ymd"),
    "birth dates but no id": (("Born,Date,PSA", "{born},{d},{psa}"), "--id-column"),
    "unknown words that group rows": (("Date,PSA,Kuka", "{d},{psa},{given}"), "--id-column"),
    "decimal commas, then no remark": (("ID,Date,PSA,Note", "{id},{d},{comma}"), "line 2"),
    "a block under each bare id": (("Date,PSA", "{first},\n{d},{psa}"), "--id-column"),
    "patients side by side": (("Date,PSA,Date,PSA", "{d},{psa},{d},{psa}"), "--id-column"),
    "namesakes": (("Name,DOB,Date,PSA", "Smith,{born},{d},{psa}"), "line 5"),
    "ids lost": (("Day,PSA", "0,{row}.5\n30,{row}.5\n60,{row}.5"), "--id-column"),
    "two dates of surgery": (("ID,Date,PSA,Surgery date", "{id},{d},{psa},{d}"), "line 3"),
}  # fmt: skip


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_cause(read, name):
    template, cause = REFUSED[name]
    with pytest.raises(InputError, match=r"clinic\.csv") as refusal:
        read(export(*template))
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("template", "options"),
    [
        (("a,b,c,d", "{id},{row}.5,{day},{psa}"), {"id_column": "A", "time_column": "c", "value_column": "4", "time_unit": "days"}),
        (("ID,Date,Free PSA", "{id},{d},{psa}"), {"value_column": "free psa"}),
        (("ID,Date,PSA", "{id},{d:%y-%m-%d},{psa}"), {"date_order": "ymd"}),
        (("ID,Date,PSA (pg/mL)", '{id},{d},"{pg}"'), {"decimal": "point"}),
    ],
)  # fmt: skip
def test_options_settle_what_the_file_cannot(read, template, options):
    assert values_of(read(export(*template), **options)) == EXPECTED


TREATED = {
    "surgery date": ("ID,Surgery date,Date,PSA", "{id},{op},{d},{psa}"),
    "treatment date": ("ID,treatment_date,date,psa", "{id},{op},{d},{psa}"),
    "abbreviated": ("ID,RP,Date,PSA", "{id},{op},{d},{psa}"),
    "german": ("ID;OP-Datum;Datum;PSA", "{id};{op:%d.%m.%Y};{d:%d.%m.%Y};{comma}"),
    "french": ("ID;Date de prostatectomie;Date du dosage;PSA", "{id};{op};{d};{comma}"),
    "italian": ("ID;Data intervento;Data;PSA", "{id};{op};{d};{comma}"),
    "spanish": ("ID;Fecha de cirugía;Fecha;PSA", "{id};{op};{d};{comma}"),
    "beside salvage": ("ID,Salvage RT date,Date of operation,Date,PSA", "{id},2022-01-05,{op},{d},{psa}"),
    "end of radiotherapy": ("ID,RT end date,Date,PSA", "{id},{op},{d},{psa}"),
    "start and end": ("ID,RT end,RT start,Date,PSA", "{id},2022-01-05,{op},{d},{psa}"),
    "counted": ("ID,Days since surgery,PSA", "{id},{since},{psa}"),
    "counted, german": ("ID;Tage nach OP;PSA", "{id};{since};{comma}"),
    "counted, post-op": ("ID,postop_day,PSA", "{id},{since},{psa}"),
    "counted beside dates": ("ID,Date,Days from RP,PSA", "{id},{d},{since},{psa}"),
    "counted beside its date": ("ID,Surgery date,Day,PSA", "{id},{op},{since},{psa}"),
}  # fmt: skip


@pytest.mark.parametrize("name", TREATED)
def test_the_day_of_treatment(read, name):
    cohort = read(export(*TREATED[name]))
    assert values_of(cohort) == EXPECTED
    assert [list(p.treatment_days.values()) for p in cohort.patients] == [[15], [20]]


@pytest.mark.parametrize("name", ["Days since diagnosis", "Day", "Study day"])
def test_other_counts_mark_no_treatment(read, name):
    cohort = read(export(f"ID,{name},PSA", "{id},{day},{psa}"))
    assert [p.treatment_days for p in cohort.patients] == [{}, {}]


def test_the_time_column_can_be_named_as_counting_from_treatment(read):
    cohort = read(export("ID,Day,PSA", "{id},{since},{psa}"), treatment_column="Day")
    assert cohort.patients[0].treatment_days == {"treatment": 15}


def test_a_date_of_surgery_above_the_table(read):
    text = export("Date of surgery:,2 April 2019\nDate,PSA", "{d},{psa}", "", VISITS[:3])
    assert read(text).patients[0].treatment_days == {"prostatectomy": 15}
