"""What each column of a clinic's table is, by its name and by what it holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import isnan

from ecofit.clinical.reader import vocabulary as known
from ecofit.clinical.reader.results import parse_result
from ecofit.clinical.reader.units import (
    CONCENTRATION,
    concentration_factor,
    plain_units,
    time_point,
    time_unit,
)
from ecofit.tables.dates import is_date, is_serial
from ecofit.tables.numbers import is_missing, is_number
from ecofit.tables.sheet import Cell, as_text
from ecofit.tables.table import Table, unnamed

SAMPLE_CELLS = 200  # enough to tell what a column holds
LONGEST_NAME = 200  # characters that are looked at


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    cells: Sequence[Cell]

    @cached_property
    def words(self) -> str:
        return "" if self.name == unnamed(self.index) else name_words(self.name)

    @cached_property
    def role(self) -> str:
        role = role_of(self.name) if self.name != unnamed(self.index) else ""
        if role == "time" and self.says(known.PSA) and not self.mostly(is_date):
            # "PSA data" and "Sample PSA" hold values, though "Data PSA" may hold dates.
            timed = time_unit(self.words) or self.says(known.TIME) or self.mostly(is_serial)
            return role if timed or re.search("date|datum|fecha", self.words) else "psa"
        return role

    @cached_property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    @cached_property
    def sample(self) -> list[Cell]:
        spread = self.filled[:: len(self.filled) // SAMPLE_CELLS + 1]
        return [cell for cell in spread if not is_missing(cell)]

    def mostly(self, test: Callable[[Cell], object]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in self.sample) >= len(self.sample) > 0

    @cached_property
    def holds_dates(self) -> bool:
        dated = self.says(known.DATE) or self.says(known.SAMPLING) or self.role == "treatment"
        return self.mostly(lambda cell: is_date(cell) or (dated and is_serial(cell)))

    @cached_property
    def holds_times(self) -> bool:
        return self.holds_dates or self.mostly(lambda cell: is_number(cell) or time_point(cell))

    @cached_property
    def holds_results(self) -> bool:
        return not self.holds_dates and self.mostly(parse_result)

    def says(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.search(self.words))


def columns_of(table: Table) -> list[Column]:
    return [Column(n, *pair) for n, pair in enumerate(zip(table.names, table.columns, strict=True))]


def name_words(name: str) -> str:
    """The words of a name, without its unit, its date format or its normal range."""
    name = re.sub(r"(?i)\b[dmytja]{1,4}([-./][dmytja]{1,4}){2}\b", " ", name[:LONGEST_NAME])
    name = re.sub(r"(?i)[(\[]\s*(ref|norm)[^)\]]*\d[^)\]]*[)\]]", " ", name)  # a normal range
    if CONCENTRATION.search(plain := plain_units(name)):
        name = CONCENTRATION.sub(" ", plain)
    return known.words(name)


def is_total_psa(name: str) -> bool:
    """Whether the name of a column or of a test is that of total PSA."""
    text = known.REFLEX.split(name_words(name))[0]
    per_volume_or_time = isnan(concentration_factor(name) or 0) and "mol" not in text
    return bool(known.PSA.search(text)) and not (known.NOT_TOTAL.search(text) or per_volume_or_time)


def names_tests(column: Column) -> bool:
    """Whether its cells are names of tests, PSA among them. "PSA001" is rather an id."""
    texts = (as_text(cell) for cell in set(column.filled))
    named = column.role == "test"
    return any(is_total_psa(text) for text in texts if named or not re.search(r"\d\d", text))


def treatment_kind(text: str) -> str | None:
    return next((kind for kind, names in known.TREATMENTS.items() if names.search(text)), None)


@lru_cache(maxsize=4096)
def role_of(name: str) -> str:
    """What the name alone suggests, or "" if nothing.

    >>> [role_of(name) for name in ("Geburtsdatum", "PSA date", "free PSA", "PSA 6 months")]
    ['birth', 'time', 'other', 'psa']
    """
    text = name_words(name)
    if known.BIRTH.search(text):
        return "birth"
    return _time_role(name, text) or _value_role(name, text) or _label_role(text)


def _time_role(name: str, text: str) -> str | None:
    psa, point = known.PSA.search(text), time_point(name)
    dated = known.DATE.search(text) or known.SAMPLING.search(text)
    if known.VALUE.search(text) and not (known.DATE.search(text) or known.TIME.search(text)):
        return None
    if psa and not known.DATE.search(text) and (point or re.search(r"\d", text)):
        return None  # "PSA at 6 months" and "Visit 2 PSA" hold values
    unit = time_unit(text) if len(text) > 1 else None
    timed = known.TIME.search(text) and not (psa and re.search(r"visit|follow|fu|\bt\b", text))
    if not (dated or unit or timed) or _names_patient(text) == "number":
        return None
    if known.OTHER_QUANTITY.search(text) and not known.SAMPLING.search(text):
        return "other"
    if known.SINCE.search(text) and not known.DATE.search(text):
        return "other" if re.search(r"\b(to|bis|until|last|previous)\b", text) else "time"
    if known.OTHER_EVENT.search(text) or (psa and known.NOT_TOTAL.search(text)):
        return "other"
    if known.END.search(text) and treatment_kind(text) != "radiotherapy":
        return "other"
    if treatment_kind(text) and not (psa or known.SAMPLING.search(text)):
        return "time" if re.search(r"\bpost|\bon\b|\bpre", text) else "treatment"
    return "time"


def _value_role(name: str, text: str) -> str | None:
    if known.UNIT.search(text) and concentration_factor(name) is None:
        return "unit"
    if known.PSA.search(text):
        about = known.REMARK.search(text) or known.LIMIT_FLAG.search(text)
        if about and concentration_factor(name) is None:
            return "remark"
        return "psa" if is_total_psa(name) else "other"
    if known.OTHER_QUANTITY.search(text) or known.NOT_TOTAL.search(text):
        return None if _names_patient(text) else "other"
    if known.VALUE.search(text) and not (known.REMARK.search(text) or _is_label(text)):
        return "value"
    return "value" if not text and concentration_factor(name) else None


def _is_label(text: str) -> bool:
    return any(p.search(text) for p in (known.IDENTIFIER, known.SURNAME)) or "type" in text


def _names_patient(text: str) -> str | None:
    if known.NOT_A_PATIENT.search(text):
        return None
    if known.IDENTIFIER.search(text) or (known.PATIENT.search(text) and known.COUNTER.search(text)):
        return "number"
    return "name" if known.SURNAME.search(text) or known.GIVEN_NAME.search(text) else None


def _label_role(text: str) -> str:
    if not known.NOT_A_PATIENT.search(text) and (
        known.PATIENT.search(text) or _names_patient(text)
    ):
        return "id"
    if known.TEST.search(text):
        return "test"
    if known.OTHER_EVENT.search(text):
        return "other"
    if treatment_kind(text):
        return "treatment"
    if any(p.search(text) for p in (known.REMARK, known.CIRCUMSTANCE, known.NOT_A_PATIENT)):
        return "remark"
    return "time" if known.PAPERWORK.search(text) else ""


def header_score(names: Sequence[str]) -> int:
    """How much a row looks like the header of a PSA table."""
    data = [name for name in names if is_date(name) or parse_result(name)]
    labels = [name for name in names if name and name not in data and not name.endswith(":")]
    roles = {role_of(name) for name in labels if not re.search(r"\d{3}|: ", name)}
    if not data:
        timed = sum(time_point(name) is not None for name in labels) > 1
        return len(roles & {"id", "time", "psa", "value", "unit", "test"}) + timed
    # Dates, times or ids across the top: every name before them must be a known one.
    leading = names[: names.index(data[0])]
    known_names = all(role_of(name) and not re.search(r"\d|:", name) for name in leading if name)
    alike = len(data) > 1 and len({is_date(name) for name in data}) == 1
    return 2 * bool(alike and known_names and roles & {"id", "time", "test"})
