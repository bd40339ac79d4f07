"""Units of concentration, and of time."""

import re
from functools import lru_cache

from ecofit.clinical.reader import vocabulary
from ecofit.tables.sheet import Cell

_NANOGRAMS = {"f": 1e-6, "p": 1e-3, "n": 1.0, "u": 1e3, "m": 1e6}
_MILLILITRES = {"ml": 1.0, "cc": 1.0, "dl": 1e2, "l": 1e3}
_SPELLINGS = {"нг/мл": "ng/ml", "мкг/л": "ug/l", "nanog": "ng", "picog": "pg"}
# The micro sign comes as two characters, as "mc", or mangled by a wrong code page.
_MICRO = re.compile(r"(?:â?[µμ]|¬μ|mc|mi[ck]ro|[?\ufffdæ])(?=g)")
CONCENTRATION = re.compile(
    r"(?<![^\W\d_])([fpnum])g(?:rams?|r)?(?: ?/ ?|[ _]per[ _]|[ _.·*]*)"
    r"(m ?l|cc|dl|l)(?:\^?-1|⁻¹)?(?![^\W\d_])"
)
# Units that PSA in serum is never given in, that need a molar mass, or that lack their volume.
_FOREIGN = re.compile(
    r"(?<![^\W\d_])(?:(?:[pnum]?mol|[mk]?i?u|g) ?/ ?[md]?l|pg)\b"
    r"|/ ?(?:cc|cm3?|g|yr?|year|mo|month)\b"
)


def plain_units(text: str) -> str:
    """Lower-case text in which each unit has its ASCII spelling."""
    text = _MICRO.sub("u", text.casefold())
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    return text


@lru_cache(maxsize=1024)
def concentration_factor(text: str) -> float | None:
    """What turns the unit in the text into ng/mL. NaN for a foreign unit, None for no unit.

    >>> concentration_factor("PSA (µg/l)"), concentration_factor("pg/mL")
    (1.0, 0.001)
    """
    text = plain_units(text)
    match = CONCENTRATION.search(text)
    if _FOREIGN.search(text[match.end() :] if match else text):
        return float("nan")
    return _NANOGRAMS[match[1]] / _MILLILITRES[match[2].replace(" ", "")] if match else None


def time_unit(name: str) -> str | None:
    """The one unit of time among the words of a name."""
    found = [unit for unit, pattern in vocabulary.TIME_UNITS.items() if pattern.search(name)]
    return found[0] if len(found) == 1 else None


@lru_cache(maxsize=4096)
def time_point(cell: Cell) -> tuple[float, str] | None:
    """The time in a label such as "PSA 6 weeks", "M3" or "baseline".

    >>> time_point("PSA_18m"), time_point("Week 12"), time_point("pre-op")
    ((18.0, 'months'), (12.0, 'weeks'), (0.0, 'days'))
    """
    if not isinstance(cell, str):
        return None
    text = CONCENTRATION.sub(" ", plain_units(cell))
    name = vocabulary.words(text)
    tokens = ["", *name.split(), ""]
    numbers = [index for index, token in enumerate(tokens) if token[:1].isdecimal()]
    points = [
        (float(tokens[index].replace(",", ".")), unit)
        for index in numbers
        if (unit := time_unit(tokens[index + 1]) or time_unit(tokens[index - 1]))
    ]
    if len(points) == 1 == len(numbers):
        number, unit = points[0]
        before = re.search(r"(?:^|\s)-\d|\b(?:before|vor|avant|prima|antes)\b", text)
        return (-number if before or vocabulary.BEFORE_TREATMENT.search(name) else number), unit
    return (0.0, "days") if not numbers and vocabulary.BASELINE.search(name) else None
