"""Numbers and dates, each decided for a whole column."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecofit import InputError
from ecofit.tables.dates import read_dates
from ecofit.tables.numbers import read_numbers
from ecofit.tables.sheet import Sheet
from ecofit.tables.table import Table


def read(reader, cells, option=None, separator=";"):
    lines = range(2, 2 + len(cells))
    table = Table(Sheet("file", [], [], separator=separator), ["a"], [cells], lines)
    return reader(table, cells, lines, option)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.250", "0.5"], [1.25, 0.5]),
        (["1.250", "0,5"], [1250, 0.5]),
        (["1,250", "0.5"], [1250, 0.5]),
        (["1,250", "0,125"], [1.25, 0.125]),
        (["1,250", "1,000,000"], [1250, 1e6]),
        (["1 250", "-1,5E-3", ",5"], [1250, -0.0015, 0.5]),
        ([1.25, "2,5"], [1.25, 2.5]),
    ],
)
def test_one_cell_settles_the_decimal_mark(cells, values):
    assert read(read_numbers, cells) == values


@pytest.mark.parametrize(
    ("cells", "separator"),
    [(["1,250"], ","), (["1,250"], "\t"), (["1.250"], ";"), (["1.250", "850"], "\t")],
)
def test_a_doubtful_mark_is_refused(cells, separator):
    with pytest.raises(InputError, match=r"line 2.*--decimal"):
        read(read_numbers, cells, separator=separator)


def test_a_point_is_decimal_where_nothing_speaks_against_it():
    assert read(read_numbers, ["1.250", "850"], separator=",") == [1.25, 850]
    assert read(read_numbers, ["1.250"], separator="\t") == [1.25]
    assert read(read_numbers, ["1.250"], "comma") == [1250]


@pytest.mark.parametrize("cell", ["0,5", "1.2.3", "inf", "1e999", "1_000", "12,34.5"])
def test_a_faulty_number_is_refused(cell):
    with pytest.raises(InputError, match="line 3"):
        read(read_numbers, ["0.5", cell])


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_numbers_come_back(values, marks):
    cells = [f"{value:,.4f}".translate(str.maketrans(",.", marks)) for value in values]
    assert read(read_numbers, cells) == pytest.approx(values, abs=1e-4)


SPELLINGS = """\
2019-03-18|2019/3/18|2019.03.18|20190318|201903180815|18032019|18.03.2019|18.3.19
18/03/2019|3/18/19|18-03-2019|18. 3. 2019|18 March 2019|March 18th, 2019|Mar. 18, 2019
18-MAR-19|18MAR2019|2019-Mar-18|18. März 2019|18 Mrz 19|lundi 18 mars 2019|18 marzo 2019
18 de marzo de 2019|Mon Mar 18 08:15:00 CET 2019|2019年3月18日|2019-03-18T23:15:00.123+01:00
2019-03-18 08:15:00 UTC|3/18/2019 8:15 PM|18.03.2019, 08:15 Uhr|18/03/2019 08h15
18.03.2019 08.15|3/18/2019 0815|43542|43542,5"""


@pytest.mark.parametrize("cell", [*SPELLINGS.replace("\n", "|").split("|"), 43542.0, 20190318.0])
def test_spellings_of_a_date(cell):
    assert read(read_dates, [cell]) == [date(2019, 3, 18)]


@pytest.mark.parametrize(
    ("cell", "month"),
    [
        ("1 juin 2019", 6),
        ("1er juil. 2019", 7),
        ("1 août 2019", 8),
        ("1 dic 2019", 12),
        ("1 ene 2019", 1),
    ],
)
def test_names_of_months(cell, month):
    assert read(read_dates, [cell]) == [date(2019, month, 1)]


@pytest.mark.parametrize("cell", ["03/2019", "2019-03", "March 2019"])
def test_a_month_stands_for_its_middle(cell):
    assert read(read_dates, [cell]) == [date(2019, 3, 15)]


def test_one_cell_settles_the_order_of_dates():
    assert read(read_dates, ["03/02/2021", "13/02/2021"])[0] == date(2021, 2, 3)
    assert read(read_dates, ["03/02/2021", "02/13/2021"])[0] == date(2021, 3, 2)
    assert read(read_dates, ["03/03/2021", "2021-04-05"]) == [date(2021, 3, 3), date(2021, 4, 5)]


def test_mixed_orders_are_refused():
    with pytest.raises(InputError, match=r"line 4.*--date-order"):
        read(read_dates, ["13/02/2021", "14/02/2021", "02/15/2021"])


def test_two_digit_years():
    assert [day.year for day in read(read_dates, ["1 May 98", "1 May 05"])] == [1998, 2005]
