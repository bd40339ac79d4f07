"""A scenario from the command line: its source, with --set and --grid applied."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ecofit.errors import InputError

if TYPE_CHECKING:
    from ecofit.scenario.scenario import Scenario

_SET_FORM = "Write NAME=VALUE, as in mu=0.03."
_GRID_FORM = "Write NAME=LO:HI:N, as in mu=0.02:0.04:21."


def scenario_from_arguments(
    source: str, settings: Iterable[str] | None, grids: Iterable[str] | None = None
) -> "Scenario":
    """Load a scenario, then apply each NAME=VALUE of `settings` and NAME=LO:HI:N of `grids`."""
    values = assignments("--set", settings or (), 1, _SET_FORM)
    ranges = assignments("--grid", grids or (), 3, _GRID_FORM)

    from ecofit.scenario.scenario import load_with_changes

    today = {name: value for name, (value,) in values.items()}
    return load_with_changes(source, today, ranges, ("--set", "--grid"))


def assignments(
    option: str, arguments: Iterable[str], count: int, form: str
) -> dict[str, list[float]]:
    assigned = {}
    for argument in arguments:
        name, _, numbers = (part.strip() for part in argument.partition("="))
        parts = numbers.split(":")
        if not name or not numbers or len(parts) != count:
            raise InputError(f"{option} {argument}: this is not in the right form. {form}")
        if name in assigned:
            raise InputError(f"{option} {argument}: {name} is given twice. Remove one of the two.")
        assigned[name] = [_number(part, f"{option} {argument}", form) for part in parts]
    return assigned


def _number(text: str, place: str, form: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        advice = "Use a decimal point, and one name to each option." if "," in text else form
        raise InputError(f"{place}: {text!r} is not a number. {advice}") from None
