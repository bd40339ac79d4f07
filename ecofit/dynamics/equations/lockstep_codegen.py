"""Kernels for runs in lockstep, as source code. Each line works on one lane of its arrays.

Their constants are the states' signs, and then any symbols that the writer is given. No value is
written into the source, so all cells and data sets of a model share its machine code.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence

import sympy

from ecofit.dynamics.equations import functions
from ecofit.dynamics.equations.codegen import bounded_exp, indented
from ecofit.dynamics.equations.derivatives import shared_terms
from ecofit.dynamics.equations.intervals import ANY, NOT_NEGATIVE, ZERO, Ranges, bounds
from ecofit.dynamics.equations.positivity import exact_near_zero, never_negative, per_head
from ecofit.dynamics.equations.simd import LANES
from ecofit.dynamics.equations.timed_codegen import LanePrinter, lane_module
from ecofit.dynamics.equations.timing import TIME
from ecofit.dynamics.equations.variables import (
    CLOCK,
    DRAINED,
    FED,
    LOGGED,
    SIGNED,
)

EVENT = sympy.Symbol("event", real=True)


def formulated(
    states: Sequence[sympy.Symbol],
    rates: Sequence[sympy.Expr],
    ranges: Ranges,
    floored: Collection[sympy.Symbol] = (),
) -> tuple[tuple[int, ...], list[sympy.Expr]]:
    """The kind of each state, and its rate: for a logged one, per head.

    `ranges` has those of the starts too. A `floored` state stops at 0, whatever its rate.
    """
    rates = [exact_near_zero(rate) for rate in rates]
    positive = never_negative(states, rates, ranges)
    ranges = {**ranges, **{x: NOT_NEGATIVE if x in {*positive, *floored} else ANY for x in states}}
    kinds = []
    for k, x in enumerate(states):
        growth = per_head(rates[k], x, {**ranges, x: ZERO})
        if ranges[x] == NOT_NEGATIVE and _is_under_root(x, rates[k], ranges, growth):
            kinds.append(DRAINED)
        elif growth is None:
            kinds.append(FED if x in positive else DRAINED if x in floored else SIGNED)
        else:
            kinds.append(LOGGED)
            rates[k] = growth
    if any(rate.has(TIME) for rate in rates):
        return (*kinds, CLOCK), [*rates, sympy.S.One]
    return tuple(kinds), rates


def _is_under_root(
    x: sympy.Symbol, rate: sympy.Expr, ranges: Ranges, growth: sympy.Expr | None
) -> bool:
    """Whether the rate has a root of x, by which its rate per head is infinite at 0."""

    def powers_below(limit: float, term: sympy.Expr) -> Iterator[sympy.Expr]:
        for base, power in (each.args for each in term.atoms(sympy.Pow, functions.pow)):
            vanishes = base.has(x) and bounds(base, {**ranges, x: ZERO}) == ZERO
            if vanishes and bounds(power, ranges).low < limit:
                yield power

    has_root = any(not power.is_integer for power in powers_below(1, rate))
    return has_root and (growth is None or any(powers_below(0, growth)))


class Writer:
    """Writes the lines for one lane. Only generated names reach them."""

    def __init__(
        self,
        states: Sequence[sympy.Symbol],
        kinds: Sequence[int],
        constants: Iterable[sympy.Symbol],
        width: int = LANES,
    ) -> None:
        self.kinds, self.states, self.width = kinds, states, width
        self.places = {symbol: k for k, symbol in enumerate(constants, len(kinds))}
        self.names = {x: sympy.Symbol(f"x{k}", real=True) for k, x in enumerate(self.states)}
        self.names |= {c: sympy.Symbol(f"c{k}", real=True) for c, k in self.places.items()}

    def element(self, array: str, k: int) -> str:
        return f"{array}[{k * self.width} + lane]"

    def on_lanes(self, lines: Iterable[str]) -> list[str]:
        body = indented(lines)
        return [f"for lane in range({self.width // LANES} * lanes):", *body] if body else []

    def rates_kernel(self, rates: Sequence[sympy.Expr]) -> str:
        """The terms belong to the states in turn, and begin again after the last."""
        lines = list(self.terms(rates, is_moving=True))
        for k in range(len(rates)):
            state = k % len(self.kinds)
            frozen = f"unless_zero({self.element('constants', state)}, v{k})"
            code = frozen if self.kinds[state] == LOGGED else f"v{k}"
            lines.append(f"{self.element('result', k)} = {code}")
        return lane_module(self.on_lanes(lines))

    def events_kernel(self, events: Sequence[Iterable[str]]) -> str:
        """It runs the lines of the event whose number is in the first lane of EVENT."""
        branches = [f"event = constants[{self.places[EVENT] * self.width}]"]
        for number, lines in enumerate(events):
            branches += [f"if event == {number}:", *indented([*self.on_lanes(lines), "return"])]
        return lane_module(branches)

    def readings(self, terms: Sequence[sympy.Expr]) -> list[str]:
        return [
            *self.terms(terms),
            *(f"{self.element('result', k)} = v{k}" for k in range(len(terms))),
        ]

    def terms(self, terms: Sequence[sympy.Expr], is_moving: bool = False) -> Iterator[str]:
        """Lines that give the terms to v0, v1, ..."""
        terms = [sympy.sympify(term) for term in terms]
        yield from self.inputs(set().union(*(term.free_symbols for term in terms)), is_moving)
        yield from self.assignments(terms)

    def inputs(self, used: set[sympy.Symbol], is_moving: bool = False) -> Iterator[str]:
        for k, x in enumerate(self.states):
            if x in used:
                yield f"x{k} = {self._state(k)}"
        for symbol in sorted(used - set(self.states), key=self.places.__getitem__):
            gone = (
                f" + {self.element('u', len(self.states))}" if is_moving and symbol == TIME else ""
            )
            yield f"{self.names[symbol]} = {self.element('constants', self.places[symbol])}{gone}"

    def assignments(self, terms: Sequence[sympy.Expr]) -> Iterator[str]:
        shared, results = shared_terms([term.xreplace(self.names) for term in terms])
        yield from (f"{name} = {printed(term)}" for name, term in shared)
        yield from (f"v{k} = {printed(term)}" for k, term in enumerate(results))

    def _state(self, k: int) -> str:
        u = self.element("u", k)
        if self.kinds[k] != LOGGED:
            return f"max({u}, 0.0)" if self.kinds[k] == DRAINED else u
        return f"{self.element('constants', k)} * {bounded_exp('lane_exp', u)}"


def printed(term: sympy.Expr) -> str:
    return LanePrinter({"order": "none"}).doprint(term)
