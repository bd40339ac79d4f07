"""A model: a flow or a map, with its pulses and drivers, built from equations given as text."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import sympy

from ecofit.dynamics.equations.functions import number
from ecofit.dynamics.equations.intervals import Interval
from ecofit.dynamics.equations.memory import remembered
from ecofit.dynamics.equations.reader import Reader
from ecofit.dynamics.equations.starts import Starts
from ecofit.dynamics.equations.timing import HELD, TIME, Driver, Pulse, Timing

LongRun = Literal["flow", "map", "seasonal", "none"]
Terms = tuple[sympy.Expr, ...]


@dataclass(frozen=True)
class Model:
    """The rate of each state, or in a map its next value. Symbols are x0, x1, ..., p0, p1, ..."""

    states: tuple[str, ...]
    parameters: tuple[str, ...]
    state_symbols: tuple[sympy.Symbol, ...]
    parameter_symbols: tuple[sympy.Symbol, ...]
    rates: tuple[sympy.Expr, ...]
    is_map: bool = False
    pulses: tuple[Pulse, ...] = ()
    drivers: tuple[Driver, ...] = ()
    season: sympy.Expr | None = None  # an expression of parameters
    start: float = 0.0
    starts: Starts = Starts()  # noqa: RUF009 (it is frozen)
    season_is_implied: bool = False  # by a pulse's interval, so that a multiple may be meant

    @property
    def clock_symbols(self) -> tuple[sympy.Symbol, ...]:
        """What the formulas read besides states and parameters. Only TIME moves in a stretch."""
        return TIME, HELD, *(each for d in self.drivers for each in (d.symbol, d.slope))

    @property
    def clock_ranges(self) -> dict[sympy.Symbol, Interval]:
        ranges = dict.fromkeys((TIME, HELD), Interval(self.start, math.inf))
        for driver in self.drivers:
            slopes = driver.at(driver.rows[0])[1]
            ranges[driver.symbol] = Interval(min(driver.values), max(driver.values))
            ranges[driver.slope] = Interval(float(slopes.min()), float(slopes.max()))
        return ranges

    @cached_property
    def is_forced(self) -> bool:
        """Whether time matters for ever, and not only through drivers and single pulses."""
        repeating = any(not pulse.at for pulse in self.pulses)
        return repeating or any(rate.has(TIME, HELD) for rate in self._settled_rates)

    @property
    def has_transient(self) -> bool:
        return bool(self.drivers) or any(pulse.at for pulse in self.pulses)

    @property
    def is_autonomous(self) -> bool:
        """Whether this is a flow in which time has no part."""
        return not (self.is_map or self.has_transient or self.is_forced)

    @property
    def long_run(self) -> LongRun:
        """What the model is past its transient. With "none", it has no long-run fate."""
        if self.is_forced:
            return "none" if self.season is None else "seasonal"
        return "map" if self.is_map else "flow"

    def settled(self) -> "Model":
        """The model past its last driver row and its last single pulse."""
        pulses = tuple(
            replace(pulse, after=self._with_last_rows(pulse.after))
            for pulse in self.pulses
            if not pulse.at
        )
        return replace(self, rates=self._settled_rates, pulses=pulses, drivers=())

    @cached_property
    def _settled_rates(self) -> tuple[sympy.Expr, ...]:
        return self._with_last_rows(self.rates)

    def _with_last_rows(self, terms: tuple[sympy.Expr, ...]) -> tuple[sympy.Expr, ...]:
        last = {d.symbol: number(d.values[-1]) for d in self.drivers}
        last |= {d.slope: sympy.S.Zero for d in self.drivers}
        return tuple(term.xreplace(last) for term in terms)


def build_model(
    equations: Mapping[str, str],
    definitions: Mapping[str, str],
    parameters: Iterable[str],
    timing: Timing | None = None,
) -> Model:
    """Parse the equation of each state, with the definitions substituted.

    >>> build_model({"N": "r*N*room"}, {"room": "1 - N/K"}, ["r", "K"]).rates
    (p0*x0*(1 - x0/p1),)
    """
    return _parsed(equations, definitions, tuple(parameters), timing or Timing())


@remembered
def _parsed(
    equations: Mapping[str, str],
    definitions: Mapping[str, str],
    parameters: tuple[str, ...],
    timing: Timing,
) -> Model:
    reader = Reader(tuple(equations), definitions, parameters, timing)
    model = Model(
        reader.states,
        reader.parameters,
        reader.x,
        reader.p,
        tuple(reader.rate(state, text) for state, text in equations.items()),
        timing.is_map,
        tuple(reader.pulse(each, f"[[pulses]] {k}") for k, each in enumerate(timing.pulses, 1)),
        reader.drivers,
        start=timing.start,
    )
    intervals = [pulse.every for pulse in model.pulses if pulse.every is not None]
    if timing.season is not None:
        season = reader.constant(timing.season, "season")
        return replace(model, season=season) if model.is_forced else model
    return replace(model, season=intervals[0], season_is_implied=True) if intervals else model
