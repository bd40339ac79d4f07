"""What a scenario file says about fitting: [estimate], [observations], and drivers in the data."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import sympy

from ecofit.dynamics.equations.reader import Reader
from ecofit.dynamics.equations.tokens import canonical
from ecofit.errors import InputError
from ecofit.scenario.entries import (
    START_SUFFIX,
    as_formula,
    as_number,
    as_positive,
    as_table,
    as_text,
    known_entries,
    known_name,
    quoted,
)

ERRORS = ("normal", "lognormal", "poisson", "negative-binomial")
PRIORS = {
    "normal": ("mean", "sd"),
    "lognormal": ("mean of the logarithm", "sd"),
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "exponential": ("rate",),
}
MAX_OBSERVATIONS = 200

_CALL = re.compile(r"([\w -]+?) ?\((.*)\)")
_OBSERVATION_KEYS = ("of", "change_in", "error", "sd", "size", "sd_column", "weight_column")
_STAND_IN = {"times": [0], "values": [1]}  # until a fit has the data

Document = Mapping[str, Any]


@dataclass(frozen=True)
class Estimated:
    """An entry of [estimate]. What the user left out is None."""

    lower: float | None = None
    upper: float | None = None
    prior: tuple[str, tuple[float, ...]] | None = None  # the family and its arguments


@dataclass(frozen=True)
class Observation:
    """An entry of [observations], under the names of its keys."""

    of: str | None = None
    change_in: str | None = None
    error: str | None = None
    sd: float | str | None = None  # a number or a parameter
    size: float | str | None = None
    sd_column: str | None = None
    weight_column: str | None = None

    @property
    def formula(self) -> str:
        return self.change_in or self.of or ""

    @property
    def spread(self) -> float | str | None:
        return self.size if self.sd is None else self.sd


@dataclass(frozen=True)
class Fitting:
    """Without entries, `estimate` and `observations` take their defaults."""

    estimate: Mapping[str, Estimated] = field(default_factory=dict)
    observations: Mapping[str, Observation] = field(default_factory=dict)
    driver_columns: Mapping[str, str] = field(default_factory=dict)
    has_start: bool = False  # otherwise a fit starts at the first row of its data
    # The symbols on which the observations depend.
    symbols: frozenset[sympy.Symbol] = field(default=frozenset(), compare=False)


def with_stand_in_drivers(document: Document) -> tuple[Document, dict[str, str]]:
    """The document with a row for each driver that is a column of the data, and those columns."""
    drivers, columns = dict(as_table(document, "drivers")), {}
    for name, entry in drivers.items():
        if isinstance(entry, dict) and "column" in entry and entry.keys() <= {"column", "between"}:
            columns[name] = _column(entry["column"], f"[drivers] {name}, column")
            drivers[name] = _STAND_IN | {"between": entry.get("between", "hold")}
    return ({**document, "drivers": drivers} if columns else document), columns


def read_fitting(
    document: Document, reader: Reader, starts: Mapping[str, str], driver_columns: Mapping[str, str]
) -> Fitting:
    names = [*reader.parameters, *(state + START_SUFFIX for state in reader.states)]
    entries = known_entries(as_table(document, "estimate"), names, "[estimate]")
    for state, formula in starts.items():
        if state + START_SUFFIX in entries:
            raise InputError(
                f"[estimate] {state}{START_SUFFIX}: this start is {quoted(formula)}, and follows "
                "the parameters. Estimate those, or give it a number under [initial]."
            )
    columns = as_table(document, "observations")
    if len(columns) > MAX_OBSERVATIONS:
        raise InputError(
            f"[observations]: there are {len(columns):,}, and the limit is {MAX_OBSERVATIONS}."
        )
    observations, symbols = {}, set()
    for column, entry in columns.items():
        place = f"[observations] {column}"
        each = observations[_column(column, place)] = _observation(column, entry, reader, place)
        symbols |= reader.formula(each.formula, place).free_symbols
        if isinstance(each.spread, str):
            symbols.add(reader.p[reader.parameters.index(each.spread)])
    return Fitting(
        {name: _estimated(entry, f"[estimate] {name}") for name, entry in entries.items()},
        observations,
        driver_columns,
        "start" in as_table(document, "run"),
        frozenset(symbols),
    )


def _column(name: Any, place: str) -> str:
    if not (text := as_text(name, place)):
        raise InputError(f"{place}: the name of the column is empty. Give its heading.")
    return text


def _estimated(entry: Any, place: str) -> Estimated:
    if not isinstance(entry, dict):
        raise InputError(
            f"{place}: expected a table, not {quoted(entry)}. Write {{}}, or {{ lower = 0, upper = "
            "1 }. The first guess is its value under [parameters] or [initial]."
        )
    entry = known_entries(entry, ("lower", "upper", "prior"), place, "key")
    lower, upper = (_bound(entry.get(key), f"{place}, {key}") for key in ("lower", "upper"))
    if (-math.inf if lower is None else lower) >= (math.inf if upper is None else upper):
        raise InputError(
            f"{place}: `lower` must be below `upper`. To hold a value, leave it out of [estimate]."
        )
    prior = _prior(entry["prior"], f"{place}, prior") if "prior" in entry else None
    return Estimated(lower, upper, prior)


def _bound(given: Any, place: str) -> float | None:
    return given if given in (None, math.inf, -math.inf) else as_number(given, place)


def _prior(given: Any, place: str) -> tuple[str, tuple[float, ...]]:
    if not (call := _CALL.fullmatch(as_text(given, place))):
        raise InputError(f'{place}: {quoted(given)} is no prior. Write it as "normal(1, 0.5)".')
    family = known_name(re.sub("[ _-]", "", call[1].lower()), PRIORS, place, "prior")
    names = PRIORS[family]
    try:
        arguments = tuple(float(part.replace("−", "-")) for part in call[2].split(","))
    except ValueError:
        arguments = ()
    if len(arguments) != len(names) or not all(map(math.isfinite, arguments)):
        raise InputError(f"{place}: write {family}({', '.join(names)}), with plain numbers.")
    if names[0] == "low" and arguments[0] >= arguments[1]:
        raise InputError(f"{place}: the low end must be below the high one. Swap them.")
    positive = 0 if family == "loguniform" else -1
    if family != "uniform" and arguments[positive] <= 0:
        raise InputError(f"{place}: in {family}, `{names[positive]}` must be above 0.")
    return family, arguments


def _observation(column: str, entry: Any, reader: Reader, place: str) -> Observation:
    if not isinstance(entry, dict | str):
        raise InputError(f'{place}: expected a table, not {quoted(entry)}. Write {{ of = "N" }}.')
    entry = {"of": entry} if isinstance(entry, str) else entry
    entry = known_entries(entry, _OBSERVATION_KEYS, place, "key")
    for first, second in ("of", "change_in"), ("sd_column", "weight_column"):
        if first in entry and second in entry:
            raise InputError(f"{place}: give either `{first}` or `{second}`, and not both.")
    if entry.keys().isdisjoint(("of", "change_in")):
        if canonical(column) not in reader.known:
            raise InputError(f'{place}: say what it measures, as in of = "{reader.states[0]}".')
        entry["of"] = column
    for key, given in entry.items():
        entry[key] = _observation_entry(key, given, reader, f"{place}, {key}")
    error = entry.get("error")
    if "size" in entry and error != "negative-binomial":
        raise InputError(f'{place}: `size` goes with error = "negative-binomial". Add that.')
    if error in ERRORS[2:] and not entry.keys().isdisjoint(("sd", "sd_column")):
        raise InputError(f"{place}: {error} errors have no sd to give. Remove it.")
    return Observation(**entry)


def _observation_entry(key: str, given: Any, reader: Reader, place: str) -> float | str:
    if key == "error":
        spelled = re.sub("[ _]", "-", as_text(given, place).lower()).replace("log-", "log")
        return known_name(spelled, ERRORS, place, "error")
    if key in ("sd", "size") and isinstance(given, str):
        try:
            return known_name(given.strip(), reader.parameters, place, "parameter")
        except InputError as error:
            raise InputError(f"{error} Or add it to [parameters], with a guess.") from None
    if key in ("sd", "size"):
        return as_positive(given, place)
    return as_formula(given, place) if key in ("of", "change_in") else _column(given, place)


def prior_text(family: str, arguments: tuple[float, ...]) -> str:
    return f"{family}({', '.join(repr(each).removesuffix('.0') for each in arguments)})"


def fitting_tables(fitting: Fitting) -> dict[str, dict[str, Any]]:
    """The tables of a scenario file that give this."""

    def given(entry: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in entry.items() if value is not None}

    return {
        "estimate": {
            name: given(asdict(each) | {"prior": each.prior and prior_text(*each.prior)})
            for name, each in fitting.estimate.items()
        },
        "observations": {name: given(asdict(each)) for name, each in fitting.observations.items()},
    }
