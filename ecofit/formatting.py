"""Numbers, units and lists of names, written as they would stand in a sentence."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

COUNTED_UNITS = (
    "second",
    "minute",
    "hour",
    "day",
    "week",
    "fortnight",
    "month",
    "year",
    "generation",
)


def number(value: float, digits: int = 6) -> str:
    """A number as one would write it.

    >>> number(12605779.35), number(0.029700000000000004), number(1.5256e-92, 3)
    ('12,605,779', '0.0297', '1.53e-92')
    """
    if 1e4 <= abs(value) < 1e10:
        return f"{value:,.0f}" if digits >= 6 else f"{float(f'{value:.{digits}g}'):,.0f}"
    return f"{float(f'{value + 0.0:.{digits}g}'):.{max(digits, 4)}g}"


def share(part: int, whole: int) -> str:
    """A percentage that is never rounded to none or to all.

    >>> share(135, 441), share(1, 10**6), share(999, 1000), share(3, 3)
    ('31%', 'under 1%', 'over 99%', '100%')
    """
    if 0 < 100 * part < whole:
        return "under 1%"
    return "over 99%" if 0 < 100 * (whole - part) < whole else f"{part / whole:.0%}"


def listed(items: Iterable[str], joint: str = "and") -> str:
    """Items joined as in a sentence: "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} {joint} {last}" if others else last


def equalities(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {number(value)}" for name, value in values.items())


def unit_of(quantity: "xr.DataArray") -> str:
    """The unit, or nothing for a pure number."""
    unit = str(quantity.attrs.get("units", ""))
    return "" if unit == "1" else unit


def amount(value: float, unit: str, digits: int = 6) -> str:
    """A number with its unit.

    >>> amount(6502.25, "day", 4), amount(0.03, "1/day"), amount(2, "1")
    ('6502 days', '0.03 per day', '2')
    """
    plural = "s" if unit in COUNTED_UNITS and value != 1 else ""
    spoken = "" if unit == "1" else re.sub(r"^1/(?=\w+$)", "per ", unit)
    return f"{number(value, digits)} {spoken}{plural}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
