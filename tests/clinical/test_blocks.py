"""Rows that belong to a patient without carrying his id."""

import pytest

from ecofit import InputError
from tests.clinical.exports import EXPECTED, export, values_of

FIRST = "2019-03-18,7.8\n2019-06-17,<0.1\n2020-05-09,0.11\n"
SECOND = "2020-01-14,5.2\n2020-04-21,<0.02\n2021-10-02,0.25\n"


@pytest.mark.parametrize(
    ("top", "heading"),
    [
        ("Date,PSA\n", "Patient {},\n"),
        ("Patient list 2024\n", "\nPatient: {}\nDate,PSA\n"),
        ("", "Patient ID,{}\nBorn,1950-01-02\nDate,PSA\n"),
        ("", "MRN #{}\nName: Bo Li\nDate,PSA\n"),
    ],
)
def test_blocks_under_headings(read, top, heading):
    cohort = read(top + heading.format("007") + FIRST + heading.format("012") + SECOND)
    assert values_of(cohort) == EXPECTED


@pytest.mark.parametrize("heading", ["Jones", "B22,male", "Jones,68\nDate,PSA", "Patient 012"])
def test_a_heading_that_cannot_be_placed_is_refused(read, heading):
    with pytest.raises(InputError, match=r"line 5.*another patient"):
        read(f"Date,PSA\n{FIRST}{heading}\n{SECOND}")


@pytest.mark.parametrize("row", ["2020-06-01,pending", "unknown,0.3", "Date,PSA", "RT started,"])
def test_other_rows_amid_the_values_start_no_patient(read, row):
    (patient,) = read(f"Date,PSA\n{FIRST}{row}\n{SECOND}").patients
    assert len(patient.samples) == 6


def test_ditto_marks_are_no_patient(read):
    text = export("id\tdate\tpsa", "{first}\t{d}\t{psa}").replace("\n\t", '\n""""\t')
    assert values_of(read(text)) == EXPECTED
