"""The reader of counts: every layout gives the same series, or a message that names the cause."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ecofit import InputError
from ecofit.tables.counts.read import read_counts
from ecofit.tables.counts.request import Options, Request, Wanted

BOTH = Request((Wanted("hare"), Wanted("lynx", alias="Canada lynx")))
ONE = Request((Wanted("N"),))
CLEAN = {"hare": ([1900, 1901, 1902], [30, 47.2, 70]), "lynx": ([1900, 1902], [4, 9.8])}
LONG = "1900,hare,30\n1900,lynx,4\n1901,Hare,47.2\n1902,hare,70\n1902,lynx,9.8"


@pytest.fixture
def read(tmp_path):
    def groups(text, request=ONE, **options):
        (path := tmp_path / "counts.csv").write_text(text, encoding="utf-8")
        found = read_counts(path, request, Options(**options))
        return found.get("", found)

    return groups


def plain(counts):
    return {name: (s.times.tolist(), s.values.tolist()) for name, s in counts.series.items()}


@pytest.mark.parametrize(
    "text",
    [
        "year,hare,lynx\n1900,30,4\n1901,47.2,\n1902,70,9.8",
        "Pelts\n\nLynx;Jahr;HARE\n9,8;1902;70\n4;1900;30\nNA;1901;47,2\n13,8;Total;147,2",
        "year,Hare (1000s),hare (sd),Canada lynx\n1900,30,1,4\n1901,47.2,1,\n1902,70,1,9.8\nBy me",
        "# year hare lynx\n1900 30 4\n1901 47.2 NaN\n1902 70 9.8",
        f"year,species,n\n{LONG}",
        f"year,species,count\n,,(pelts)\n{LONG}\n```",
        f"year,what,pelts\n{LONG}\n1902,fox,3",
        "species,1900,1901,1902\nhare,30,47.2,70\nlynx,4,,9.8",
        "species,X1900,X1901,X1902\nhare,30,47.2,70\nlynx,4,,9.8",
        "Year,1900,1901,1902\nhare,30,47.2,70\nlynx,4,,9.8",
        "winter,hare,lynx\n1900/01,30,4\n1901/02,47.2,\n1902/03,70,9.8",
    ],
)
def test_every_layout_gives_the_same_series(read, text):
    assert plain(read(text, BOTH)) == CLEAN


def test_what_is_not_used_is_named(read):
    notes = " ".join(read("year,hares,lynx,snow\n1,2,3,4\n2,3,4,5", BOTH).notes)
    assert "'hares', 'snow'" in notes and "If 'hares' means hare" in notes
    assert "'fox'" in " ".join(read(f"year,species,n\n{LONG}\n1902,fox,3", BOTH).notes)
    pooled = read("pond,day,N\nA,1,5\nA,2,6\nB,1,50\nB,2,60")
    assert "--group-column 'pond'" in pooled.notes[-1]


def test_sites_that_share_no_time_are_still_pointed_out(read):
    pooled = read("patient,day,N\nA,1,5\nA,3,6\nB,2,50\nB,4,60")
    assert "--group-column 'patient'" in pooled.notes[-1]


def test_a_column_t_is_the_time_beside_a_state_t_in_capitals(read):
    request = Request((Wanted("T"), Wanted("y")))
    assert plain(read("t,y\n0,5\n1,6", request)) == {"y": ([0, 1], [5, 6])}
    assert plain(read("T,t\n5,0\n6,1", request)) == {"T": ([0, 1], [5, 6])}


def test_a_column_of_codes_does_not_make_a_table_long(read):
    counts = read("t,checked,N,P\n1,N,5,3\n2,Y,2,4", Request((Wanted("N"), Wanted("P"))))
    assert plain(counts) == {"N": ([1, 2], [5, 2]), "P": ([1, 2], [3, 4])}


def test_gaps_blocks_and_mixed_units_are_pointed_out(read):
    assert read("t,N\n1,5\n2,\n3,7").notes == ("N has no value in line 3.",)
    assert "taken together" in " ".join(read("t,N\n1,5\n2,6\nSite B\n3,7").notes)
    assert "in minutes" in read("t,N\n30 min,5\n1 h,6").notes[0]


def test_a_row_of_another_series_does_not_cut_an_even_interval(read):
    rows = "t,hare,lynx\n1,5,\n1.5,,9\n2,6,\n3,7,\n"
    assert read(rows, BOTH).series["hare"].previous[1:].tolist() == [1, 2]
    assert read(f"{rows}4,,9\n5,8,", BOTH).series["hare"].previous[-1] == 4


def test_sites_down_and_years_across(read):
    groups = read("Site,1990,1991,1992\nA,1,2,3\nB,4,,6", group_column="site")
    assert plain(groups["B"]) == {"N": ([1990, 1992], [4, 6])}


def test_limits_gaps_and_the_row_before(read):
    series = read("t;N\n1;<0,1\n2;\n3;2,5\n3;≥ 100\n5;4").series["N"]
    assert series.values.tolist() == [0.1, 2.5, 100, 4]
    assert series.censored.tolist() == [-1, 0, 1, 0]
    assert series.previous == approx([np.nan, 2, 2, 3], nan_ok=True)
    assert series.lines.tolist() == [2, 4, 5, 6]


@pytest.mark.parametrize(
    ("rows", "unit", "times"),
    [
        ("date,N\n2020-02-28,1\n2020-03-01,2", "", [0, 2]),
        ("date,N\n2020-02-28,1\n2020-03-13,2", "weeks", [0, 2]),
        ("date,N\n2019-01-01,1\n2020-07-02,2", "year", [2019, 2020.5]),
        ("date,N\n2020-01-01 06:00,1\n2020-01-01 18:30,2", "hour", [0, 12.5]),
        ("date,time,N\n2020-01-01,06:00,1\n2020-01-02,06:30,2", "hour", [0, 24.5]),
        ("year,month,N\n2020,12,1\n2021,Jan,2", "day", [0, 31]),
        ("year,date,N\n2020,2020-01-01,1\n2020,2020-01-04,2", "day", [0, 3]),
        ("day,date,N\n1,2020-01-01,1\n4,2020-01-04,2", "", [1, 4]),
        ("month,N\n202012,1\n202101,2", "day", [0, 31]),
        ("week,N\n2020-52,1\n2021-01,2", "", [0, 2]),
        ("time,N\n2019-W52,1\n2020-W01,2", "day", [0, 7]),
        ("year,week,N\n2019,52,1\n2020,2,2", "", [0, 2]),
        ("time (mm:ss),N\n00:30,1\n26:15,2", "second", [30, 1575]),
        ("time (hh:mm),N\n00:30,1\n26:15,2", "minute", [30, 1575]),
        ("Time (h),N\n12,1\n48,2", "day", [0.5, 2]),
        ("time,N\nday 1,1\n2 weeks,2", "", [1, 14]),
        ("time,N\n0:30:00,1\n26:15:00,2", "", [0.5, 26.25]),
        ("days since release,N\n3,1\n5,2", "generation", [3, 5]),
    ],
)
def test_times_come_on_the_models_clock(read, rows, unit, times):
    assert read(rows, replace(ONE, time_unit=unit)).series["N"].times == approx(times)


def test_a_yearly_census_falls_on_the_steps_of_a_map(read):
    request = replace(ONE, time_unit="year", whole_steps=True)
    counts = read("date,N\n2001-07-10,1\n2002-06-20,2\n2004-08-01,3", request)
    assert counts.series["N"].times.tolist() == [2001, 2002, 2004]


def test_a_workbook_and_a_frame_keep_the_time_of_day(tmp_path):
    rows = [(datetime(2020, 1, 1, hour), hour) for hour in (6, 9, 18)]
    book = openpyxl.Workbook()
    for row in ("when", "N"), *rows:
        book.active.append(row)
    book.create_sheet("About").append(["Counted by hand"])
    book.save(tmp_path / "counts.xlsx")
    for source in tmp_path / "counts.xlsx", pd.DataFrame(rows, columns=["when", "N"]):
        counts = read_counts(source, replace(ONE, time_unit="hour"), Options())[""]
        assert counts.series["N"].times == approx([0, 3, 12])


def test_groups_keep_their_ids_and_their_own_first_dates(read):
    text = "id,date,N\n007,2020-01-01,1\n7,2020-01-05,2\n007,2020-01-03,3\nNA,2020-01-03,3"
    groups = read(text, group_column="id")
    assert {g: plain(c)["N"][0] for g, c in groups.items()} == {"007": [0, 2], "7": [0], "NA": [0]}
    seasonal = replace(ONE, time_unit="day", reads_clock=True)
    assert plain(read(text, seasonal, group_column="id")["7"])["N"][0] == [4]
    assert plain(read(text, group_column="id", time_zero="2019-12-31")["7"])["N"][0] == [5]


def test_groups_that_are_spelled_nearly_alike_are_pointed_out(read):
    groups = read("id,t,N\nNorth,1,1\nnorth,2,2", group_column="id")
    assert "'North', 'north' were fitted apart" in groups["north"].notes[0]


def test_drivers_and_sds(read):
    request = Request((Wanted("N", sd_column="se"),), drivers={"catch": "landed"})
    counts = read("year,N,se,landed\n1,5,0.5,2\n1,6,0.6,\n2,,,3\n3,7,0.7,", request)
    assert [each.tolist() for each in counts.drivers["catch"]] == [[1, 2], [2, 3]]
    assert counts.series["N"].sds.tolist() == [0.5, 0.6, 0.7]
    for rows, message in [
        ("1,5,1,2\n2,5,1,\n3,5,1,2", "line 3: there is a gap in the driver"),
        ("1,5,1,2\n1,5,1,3", "line 3: the driver 'landed' has two values"),
        ("1,5,1,2\n2,5,0,3", "line 3: 'se' must be above 0"),
        ("1,5,1,2\n2,5,1,<3", "line 3: '<3' is a limit"),
    ]:
        with pytest.raises(InputError, match=message):
            read(f"year,N,se,landed\n{rows}", request)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,count\n1,2\n2,3", "no column is named like a state"),
        ("x,N\n1,2\n2,3", "--time-column"),
        ("year,quarter,N\n2020,1,2\n2020,2,3", "could each be the time"),
        ("year,week,N\n2019,52,2\n2019,53,3", "line 3: '2019' has no ISO week '53'"),
        ("week,N\n51,2\n52,3\n1,4\n2,5", "line 4: week 1 follows week 52"),
        ("year,N\n98,2\n99,3\n00,4\n01,5", "line 4: year 0 follows year 99"),
        ("t,N,BLQ\n1,2,0\n2,3,1", "line 3: .* seems to mark a limit"),
        ("t,N,remark\n1,900\n2,1,352", "line 3: 1,352 may be one number"),
        ("t,N\n1,2\n2,-1\n3,4", "line 3: -1 .* a code for a gap"),
        ("t,N,N\n1,2,3\n2,3,4", "could each be N"),
        ("t,N\n1,2\n,3\n3,4", "line 3: this row has a value, but 't' is missing"),
        ("t,N\n1,2\n2,ND\n3,4", "line 3: 'ND' in the column 'N' is not a number"),
        ("t,N\n1,2\n2,-999\n3,4", "line 3: -999 .* a code for a gap"),
        ("t,N\n1,2\n2,9999\n3,4", "line 3: 9999 .* a code for a gap"),
        ("t,N\n1,2\nlater,3\n3,4", "line 3: 'later' .* is not a time"),
        ("t,sign,N\n1,,2\n2,<,3", "line 3: '<' stands in a column of its own"),
        ("date,N\n01/02/2020,2\n01/03/2020,3", "--date-order"),
        ("t,what,a,b\n1,N,2,3\n2,N,3,4", "--value-column"),
    ],
)
def test_doubt_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_dates_need_a_unit_if_the_model_has_seasons(read):
    with pytest.raises(InputError, match=r"under \[units\]"):
        read("date,N\n2020-01-01,1\n2020-02-01,2", replace(ONE, reads_clock=True))


@given(st.lists(st.tuples(st.integers(0, 9), st.floats(0, 900), st.floats(0, 900)), min_size=1))
def test_a_long_table_reads_as_its_wide_one(rows):
    wide = pd.DataFrame(rows, columns=["day", "hare", "lynx"])
    forms = (read_counts(frame, BOTH, Options())[""] for frame in (wide, wide.melt("day")))
    ordered = sorted(rows, key=lambda row: row[0])
    times, hare, lynx = map(list, zip(*ordered, strict=True))
    assert [plain(form) for form in forms] == [{"hare": (times, hare), "lynx": (times, lynx)}] * 2


@pytest.mark.parametrize(
    ("later", "hours"),
    [
        ("25.03.2021 20.15", 20.25),
        ("25.03.2021 201536", 20.26),
        ("2021-03-25 20h15", 20.25),
        ("2021-03-25 8 PM", 20),
        ("20210325T2015", 20.25),
        ("20210325T2015+0100", 19.25),
        ("25MAR2021:20:15:00", 20.25),
    ],
)
def test_every_time_of_day_that_a_date_may_carry_counts(read, later, hours):
    counts = read(f"date,N\n2021-03-25,3\n{later},4", replace(ONE, time_unit="hour"))
    assert counts.series["N"].times == approx([0, hours])


def test_durations_in_a_frame_keep_their_seconds():
    frame = pd.DataFrame({"time": pd.to_timedelta([0, 1, 2], unit="s"), "N": [1, 2, 3]})
    counts = read_counts(frame, replace(ONE, time_unit="second"), Options())[""]
    assert counts.series["N"].times == approx([0, 1, 2])


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("date,doy,N\n2019-05-01,121,3\n2020-04-20,111,4", [0, 355]),
        ("date,day,N\n2019-05-20,20,3\n2019-06-04,4,4", [0, 15]),
        ("date,month,N\n2019-09-01,9,3\n2020-03-01,3,4", [0, 182]),
        ("date,doy,N\n2019-05-01,121,3\n2019-05-11,131,4", [121, 131]),
        ("date,day,N\n2019-12-30,1,3\n2020-01-02,4,4", [1, 4]),
    ],
)
def test_a_part_of_the_date_is_no_time_if_it_starts_again(read, text, times):
    assert plain(read(text)) == {"N": (times, [3, 4])}


def test_each_quantity_of_a_long_table_is_checked_apart(read):
    with pytest.raises(InputError, match=r"line 5: 999 .* code for a gap"):
        read("day,what,n\n1,hare,3000\n1,lynx,4\n2,hare,4000\n2,lynx,999", BOTH)
    driven = replace(ONE, drivers={"r": "rain"})
    with pytest.raises(InputError, match=r"line 3: '<0.1' is a limit, but 'rain' needs plain"):
        read("day,what,value\n1,N,3\n1,rain,<0.1\n2,N,4\n2,rain,2", driven)
    counts = read("day,what,value\n1,N,3\n1,rain,-1\n2,N,4\n2,rain,2", driven)
    assert counts.drivers["r"][1].tolist() == [-1, 2]


def test_a_dash_in_a_row_of_units_is_no_part_of_a_name(read):
    counts = read("time,hare,lynx\n(d),-,-\n1,30,4\n2,47,6", BOTH)
    assert plain(counts) == {"hare": ([1, 2], [30, 47]), "lynx": ([1, 2], [4, 6])}


def test_the_day_of_the_year_is_the_time_if_each_year_is_a_group(read):
    text = "year,date,doy,N\n2019,2019-05-01,121,3\n2020,2020-04-20,111,4"
    assert plain(read(text, group_column="year")["2020"]) == {"N": ([111], [4])}
