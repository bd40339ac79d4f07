import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from ecofit import InputError, analyze_psa, read_psa
from tests.clinical.exports import (
    EXPECTED,
    INPUTS,
    OPERATED,
    VISITS,
    all_notes,
    save_workbook,
    typed,
    values_of,
)

SAME_PATIENTS = "clean.csv german_excel.csv lab_export.csv unicode_text.txt wide.csv"
HEADER = ["Patient", "Date", "PSA"]
ROWS = [[patient, day, typed(psa)] for patient, day, psa in VISITS]


def answers(name, **options):
    return analyze_psa(read_psa(INPUTS / name), **options).to_dict()["patients"]


@pytest.mark.parametrize("name", [*SAME_PATIENTS.split(), "mixed_units.csv", "workbook.xlsx"])
def test_seven_spellings_of_two_patients(name):
    first, second = answers(name)
    assert (first["id"], first["n"], second["id"], second["n"]) == ("007", 8, "012", 5)
    assert list(first["nadir"].values())[:3] == [0.1, True, 245]
    assert first["doubling_time_months"] == pytest.approx(10.9202, abs=5e-5)
    assert first["doubling_time_ci95"] == pytest.approx([10.2501, 11.6841], abs=5e-5)
    assert first["velocity_per_year"] == pytest.approx(0.179842, abs=5e-7)
    assert list(first["recurrence"].values())[:4] == ["AUA", "confirmed", 799, "2021-05-25"]
    assert list(second["nadir"].values())[:3] == [0.02, True, 826]
    assert second["doubling_time_months"] is second["velocity_per_year"] is None
    assert second["recurrence"]["status"] == "none"


def test_words_for_values():
    (patient,) = answers("words.csv")
    assert (patient["n"], patient["recurrence"]["status"]) == (4, "unconfirmed")
    assert patient["doubling_time_months"] == pytest.approx(11.33, abs=0.005)
    assert (patient["nadir"]["value"], patient["nadir"]["below_limit"]) == (None, True)
    for words in ("line 4", "line 6", "rests on 2 values", "unknown limit"):
        assert words in " ".join(patient["notes"])


def test_values_of_one_day_are_merged():
    cohort = read_psa(INPUTS / "same_day.csv")
    assert values_of(cohort) == {"1": [(0, "0.05"), (181, "0.1"), (364, "0.2")]}
    assert "lines 3, 4" in all_notes(cohort) and "lines 5, 6" in all_notes(cohort)


@pytest.mark.parametrize(
    ("pair", "kept"),
    [
        (("<0.1", "0.04"), "0.04"),
        (("<0.1", "<0.02"), "<0.02"),
        (("0", "<0.1"), "<0.1"),
        ((">100", ">150"), ">150"),
    ],
)
def test_limits_of_one_day_are_merged(read, pair, kept):
    assert values_of(read("day,psa\n0,{}\n0,{}".format(*pair))) == {"1": [(0, kept)]}


def test_a_bounce_meets_the_phoenix_rule():
    (patient,) = answers("bounce.csv", setting="radiotherapy")
    assert list(patient["recurrence"].values())[:3] == ["Phoenix", "confirmed", 480]
    assert "fell again" in " ".join(patient["notes"])


@pytest.mark.parametrize(
    ("name", "cause"),
    [("ambiguous_dates.csv", "--date-order"), ("negative.csv", "line 3.*-0.10. is negative")],
)
def test_refused_files(name, cause):
    with pytest.raises(InputError, match=cause):
        read_psa(INPUTS / name)


@pytest.mark.parametrize(("order", "month"), [("dmy", 2), ("mdy", 3)])
def test_the_order_of_dates_can_be_given(order, month):
    cohort = read_psa(INPUTS / "ambiguous_dates.csv", date_order=order)
    assert cohort.patients[0].first_date.month == month


CELLS = {
    "<0.1": "≤0.1|<= 0.1|< .1|＜０．１|<0.10 ng/mL|less than 0.1|inf. à 0,1|<0.1 L|<100 pg/ml"
    '|undetectable (<0.1)|<0.1 (undetectable)|<0.1 undetectable|"&lt;0.1"',
    ">100": ">100|≥ 100|> 100.0 H|greater than 100|sup à 100",
    "5.2": "5.2 H|5.2H|H 5.2|5.2*|5.2 (H)|5.2 ↑|5.2 ng/mL High|5,2 µg/L|5.2 μg/l|5.2 UG/L"
    "|520 ng/dL|5200 ng/L|5.2e0|'5.2|5·2|5.2 (0-4)|5.2 Âµg/l",
    "1250.5": "1,250.5|1.250,5|1 250,5|1'250.5",
    "undetectable": "0|0.00|Undetectable|not detected|non-detectable|nicht nachweisbar|n.n.|<LOD"
    "|indétectable|indosable|non dosabile|indetectable|no detectable|BLQ|ND|negative",
}


@pytest.mark.parametrize(
    ("cell", "value"), [(c, v) for v, cells in CELLS.items() for c in cells.split("|")]
)
def test_ways_to_write_a_value(read, cell, value):
    assert values_of(read(f"day;psa\n0;7\n30;{cell}"))["1"][1] == (
        30,
        value,
    )


@pytest.mark.parametrize(
    "cell", ["pending", "n/a", "not done", "haemolysed", "detectable", "#DIV/0!", "-", "inf"]
)
def test_words_that_are_no_value_are_left_out_with_their_line(read, cell):
    cohort = read(f"day;psa\n0;7\n30;{cell}\n60;8")
    assert values_of(cohort) == {"1": [(0, "7"), (60, "8")]}
    assert "line 3" in all_notes(cohort)


@pytest.mark.parametrize(
    "cell",
    [
        "0.1-0.2",
        "0..1",
        "?0.1",
        "²0.1",
        "0.1/0.2",
        "O.1",
        "12 %",
        "1e999",
        "1e12",
        "0,3",
        "5 nmol/L",
        "−1",
        "0.1 (pmol/L)",
    ],
)
def test_numbers_that_cannot_be_read_are_refused_with_their_line(read, cell):
    with pytest.raises(InputError, match="line 3"):
        read(f"day;psa\n0;7.5\n30;{cell}\n60;8.5")


@pytest.mark.parametrize(
    "cell", ["2021-02-30", "31/02/21", "1900-01-01", "0219-03-18", "Mar-19", "12"]
)
def test_a_faulty_date_is_refused_with_its_line(read, cell):
    with pytest.raises(InputError, match="line 3"):
        read(f"date;psa\n18/03/19;7.5\n{cell};1\n19/04/20;8.5")


@pytest.mark.parametrize(
    ("unit", "days"), [("weeks", 14), ("Monate", 60.875), ("años", 730.5), ("jours", 2)]
)
def test_units_of_time(read, unit, days):
    assert read(f"{unit},psa\n1,5\n3,6").patients[0].samples[1].day == days


def test_limits_may_keep_the_decimal_mark_that_a_spreadsheet_changed(read):
    assert values_of(read("day;psa\n0;7,8\n9;<0.1")) == {"1": [(0, "7.8"), (9, "<0.1")]}


def test_a_value_without_a_unit_among_other_units(read):
    assert "line 4" in all_notes(read("day,psa,unit\n0,1,ng/mL\n1,100,pg/mL\n2,3,"))
    with pytest.raises(InputError, match=r"line 4.*no unit"):
        read("day,psa,unit\n0,10,pg/mL\n1,100,pg/mL\n2,3,")


@pytest.mark.parametrize("time", ["", "n/a"])
def test_a_first_row_without_a_time_is_no_second_header(read, time):
    assert "Left out line 2" in all_notes(read(f"day,psa\n{time},undetectable\n5,1\n9,2"))


def test_a_visit_without_a_value_in_a_wide_table_is_reported(read):
    cohort = read("id,day1,psa1,day2,psa2\nA,0,1,9,\nB,0,1,9,2")
    assert "line 2: 'day2'" in all_notes(cohort)


def test_a_missing_id_is_not_guessed_where_ids_are_typed_in_every_row(read):
    cohort = read("id,day,psa\nA,0,1\nA,10,2\n,20,3\nB,0,4")
    assert values_of(cohort) == {"A": [(0, "1"), (10, "2")], "B": [(0, "4")]}
    assert "line 4" in all_notes(cohort)


def test_ids_are_sorted_as_people_count_and_look_alikes_are_noted(read):
    cohort = read("id,day,psa\nP10,0,1\nP2,0,1\nP02,0,1")
    assert [patient.id for patient in cohort.patients] == ["P02", "P2", "P10"]
    assert "look alike" in all_notes(cohort)


def test_a_patient_without_values_is_named(read):
    assert re.search("'B'.*line 3", all_notes(read("id,day,psa\nA,0,1\nB,0,pending")))


def test_a_misspelt_column_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'patient'"):
        read_psa(INPUTS / "clean.csv", id_column="pateint")


WORKBOOKS = {
    "a sheet for each patient": {
        p: [HEADER[1:]] + [r[1:] for r in ROWS if r[0] == p] for p in EXPECTED
    },
    "a sheet for each clinic": {"North": [HEADER, *ROWS[:3]], "South": [HEADER, *ROWS[3:]]},
    "other sheets": {
        "Notes": [["Made up"]],
        "Patients": [
            ["Patient", "Date", "PSA at diagnosis"],
            ["007", date(2018, 1, 1), 9],
            ["012", date(2018, 2, 1), 8],
        ],
        "Weights": [["Patient", "Date", "kg"], *[[*row[:2], 80.5] for row in ROWS]],
        "Follow-up": [[], [None, "Title"], *[[None, *row] for row in [HEADER, *ROWS]]],
    },
    "a hidden copy": {"Now": [HEADER, *ROWS], "Old": [HEADER, *ROWS[:2]]},
    "merged ids": {
        "PSA": [HEADER, *[[r[0] if n % 3 == 0 else None, *r[1:]] for n, r in enumerate(ROWS)]]
    },
}


@pytest.mark.parametrize("name", WORKBOOKS)
def test_workbooks(tmp_path, name):
    path = save_workbook(tmp_path / "clinic.xlsx", WORKBOOKS[name], hidden=["Old"])
    assert values_of(read_psa(path)) == EXPECTED


@pytest.mark.parametrize("first", [0, 1])
def test_rival_sheets_must_be_chosen_between(tmp_path, first):
    rows = [row[first:] for row in [HEADER, *ROWS[:3]]]
    path = save_workbook(tmp_path / "clinic.xlsx", {"2019": rows, "2020": rows[:3]})
    with pytest.raises(InputError, match="--sheet"):
        read_psa(path)
    assert len(read_psa(path, sheet="2020").patients[0].samples) == 2


@pytest.mark.parametrize(
    ("name", "options"), [("Surgery", {}), ("Start", {"treatment_column": "start"})]
)
def test_dates_of_surgery_on_another_sheet(tmp_path, name, options):
    sheets = {"Men": [["Patient", name], *OPERATED.items()], "PSA": [HEADER, *ROWS]}
    cohort = read_psa(save_workbook(tmp_path / "clinic.xlsx", sheets), **options)
    assert [list(p.treatment_days.values()) for p in cohort.patients] == [[15], [20]]


def test_a_value_that_excel_made_a_date_is_refused(tmp_path):
    sheets = {"PSA": [HEADER, *ROWS, ["012", date(2022, 1, 5), date(2022, 5, 1)]]}
    with pytest.raises(InputError, match="sheet 'PSA', row 8"):
        read_psa(save_workbook(tmp_path / "clinic.xlsx", sheets))


def test_data_frames():
    frame = pd.DataFrame(ROWS, columns=HEADER).astype({"Date": "datetime64[ns]"})
    assert values_of(read_psa(frame)) == EXPECTED
    assert values_of(read_psa(frame.set_index(["Patient", "Date"]))) == EXPECTED
    frame["Date"] -= frame.groupby("Patient")["Date"].transform("min")
    assert values_of(read_psa(frame.rename(columns={"Date": "time"}))) == EXPECTED


def test_a_frame_of_small_floats_and_missing_values():
    frame = pd.DataFrame(
        {"id": [7, 7, 7], "day": [0, 1, 2], "psa": np.float32([0.2, np.nan, 1.25])}
    )
    cohort = read_psa(frame)
    assert [sample.value for sample in cohort.patients[0].samples] == [0.2, 1.25]
    assert cohort.patients[0].id == "7" and "row 1" in all_notes(cohort)


@pytest.mark.parametrize(
    ("name", "patients", "values"),
    [("zhang_abiraterone.csv", 32, 678), ("tumgr_sample.csv", 68, 453)],
)
def test_public_files_are_read_as_they_are(shared_data, name, patients, values):
    cohort = read_psa(shared_data / "psa" / name)
    assert (len(cohort.patients), sum(len(p.samples) for p in cohort.patients)) == (
        patients,
        values,
    )


def test_omop_operators_are_signs(read):
    header = "person_id,measurement_date,operator_concept_id,value_as_number"
    rows = "7,2019-03-18,4172704,100\n7,2019-03-19,4172703,7.8\n7,2019-06-17,4171756,0.1"
    (patient,) = read(f"{header}\n{rows}").patients
    assert list(map(str, patient.samples)) == [">100", "7.8", "<0.1"]


@pytest.mark.parametrize(
    "text",
    [
        "id,PSA 0 months,PSA 3 months\nA,4,2\nB,6,3\nMean,5,2.5\nSD,1.4,0.7",
        "id,2020-01-20,2020-04-20\nA,4,2\nB,6,3\nMedian,5,2.5",
        "id,months,PSA\nA,0,4\nA,3,2\nB,0,6\nB,3,3\nMean,0,5\nMean,3,2.5",
    ],
)
def test_a_summary_at_the_foot_is_no_patient(read, text):
    cohort = read(text)
    assert [series.id for series in cohort.patients] == ["A", "B"]
    assert "a summary of the other rows" in " ".join(cohort.notes)


def test_odd_ids_with_dates_are_patients(read):
    cohort = read("id,date,PSA\nLi,2020-01-20,4\nNA,2020-03-20,2\nSum,2020-01-20,6")
    assert [series.id for series in cohort.patients] == ["Li", "NA", "Sum"]
    assert "the id 'NA' were taken as one patient" in " ".join(cohort.notes)


def test_the_day_of_surgery_keeps_its_own_unit(read):
    text = "id,time,PSA,surgery_day\nA,0,4,30\nA,3,0.1,30\nA,6,0.2,30"
    (series,) = read(text, time_unit="months").patients
    assert series.treatment_days == {"prostatectomy": 30}
