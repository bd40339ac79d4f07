"""The kernels of chance runs, for given ranges of a model's values.

After the states' signs, their constants are the event's number, the clock, the held noises, the
drawn counts, the parameters, and the noises' autocorrelations.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import sympy

from ecofit.dynamics.equations import functions
from ecofit.dynamics.equations.chance import Chance, Terms
from ecofit.dynamics.equations.gillespie_codegen import gillespie_kernel
from ecofit.dynamics.equations.intervals import ANY, NOT_NEGATIVE, ZERO, Interval, Ranges, bounds
from ecofit.dynamics.equations.lockstep_codegen import EVENT, Writer, formulated
from ecofit.dynamics.equations.positivity import RARE, never_negative
from ecofit.dynamics.equations.simd import LANES
from ecofit.dynamics.equations.timed_codegen import unless_zero
from ecofit.dynamics.equations.timed_formulation import never_negative_in_time
from ecofit.dynamics.equations.variables import LOGGED, SIGNED

WIDE = 8 * LANES  # where steps are cheap and even, more lanes share the cost of taking one

Method = Literal["map", "flow", "diffusion", "events"]


@dataclass(frozen=True)
class ChanceProgram:
    method: Method
    width: int  # the lanes of its arrays
    kinds: tuple[int, ...]  # of the variables within a stretch
    is_population: tuple[bool, ...]  # by state: is it held at 0 or above?
    reads_clock: bool
    rates: str  # what crosses a stretch; empty for a map. A diffusion's has the noises' rows too
    events: str  # gives the states after each jump, and then the arguments of each draw
    jumps: tuple[tuple[int, ...], ...]  # the draws that each pulse needs, or the map itself


@lru_cache(maxsize=32)
def generate_chance_program(
    chance: Chance,
    parameters: tuple[Interval, ...],
    starts: tuple[Interval, ...],
    is_watched: tuple[bool, ...],
) -> ChanceProgram:
    model, states = chance.model, chance.model.state_symbols
    random = [*(each.symbol for each in chance.noises), *(each.symbol for each in chance.draws)]
    ranges = dict(zip(model.parameter_symbols + states, parameters + starts, strict=True))
    ranges |= model.clock_ranges | dict.fromkeys((*random, *chance.whites), ANY)
    populations = _populations(chance, ranges)
    populations |= {
        x for x, is_so in zip(states, is_watched, strict=True) if is_so and ranges[x].low >= 0
    }
    method, kinds = _method(chance), (SIGNED,) * len(states)
    if method in ("flow", "diffusion"):
        kinds, rates = formulated(states, model.rates, ranges, populations)
    constants = [EVENT, *model.clock_symbols, *random, *model.parameter_symbols]
    width = WIDE if method in ("map", "diffusion") else LANES
    plain, source = Writer(states, [SIGNED] * len(kinds), constants, width), ""
    if method == "events":
        safe = [each._replace(rate=_zero_safe(each.rate, states)) for each in chance.transitions]
        source = gillespie_kernel(plain, safe)
    elif method != "map":
        emptied = tuple(x for x, kind in zip(states, kinds, strict=False) if kind != LOGGED)
        terms = [_zero_safe(term, emptied) for term in _ito(rates, kinds, chance.whites)]
        source = Writer(states, kinds, constants, width).rates_kernel(terms)
    jumps = [model.rates] if model.is_map else [pulse.after for pulse in model.pulses]
    events = [*jumps, *(draw.arguments for draw in chance.draws)]
    return ChanceProgram(
        method,
        width,
        kinds,
        tuple(x in populations for x in states),
        not chance.symbols.isdisjoint(model.clock_symbols),
        source,
        plain.events_kernel([plain.readings([_zero_safe(t, states) for t in e]) for e in events]),
        tuple(tuple(chance.draws_in(terms)) for terms in jumps),
    )


def _method(chance: Chance) -> Method:
    if chance.transitions or chance.model.is_map:
        return "events" if chance.transitions else "map"
    return "diffusion" if chance.whites else "flow"


def _populations(chance: Chance, ranges: Ranges) -> set[sympy.Symbol]:
    """The states that the equations show to be populations, unlike a temperature or a logarithm."""
    model, states = chance.model, chance.model.state_symbols
    if chance.transitions:
        return set(states)
    if not model.is_map:
        return never_negative(states, model.rates, ranges)
    calm = model.rates
    for draw in reversed(chance.draws):
        calm = _replaced(calm, {draw.symbol: sympy.Mul(*draw.arguments)})
    calm = _replaced(calm, {noise.symbol: sympy.S.Zero for noise in chance.noises})
    # While rare, they stay at 0 or above in a calm year. While absent, they do in any year.
    kept = never_negative_in_time(states, (sympy.S.Zero,) * len(states), [calm], ranges, RARE)
    while True:
        empty = {**ranges, **{x: ZERO if x in kept else ANY for x in states}}
        for draw in chance.draws:
            empty[draw.symbol] = ZERO if bounds(draw.arguments[0], empty) == ZERO else NOT_NEGATIVE
        pairs = zip(states, model.rates, strict=True)
        if not (lost := {x for x, step in pairs if x in kept and bounds(step, empty).low < 0}):
            return kept
        kept -= lost


def _replaced(terms: Iterable[sympy.Expr], values: dict) -> Terms:
    return tuple(term.xreplace(values) for term in terms)


def _ito(rates: list[sympy.Expr], kinds: tuple[int, ...], whites: Terms) -> list[sympy.Expr]:
    """The drifts, and then each white noise's weights. A logarithm's drift follows Itô's lemma."""
    weights = [[_real_roots(rate.diff(white)) for rate in rates] for white in whites]
    drifts = list(_replaced(rates, dict.fromkeys(whites, sympy.S.Zero)))
    for k in (k for k, kind in enumerate(kinds) if kind == LOGGED):
        drifts[k] -= sympy.Add(*(row[k] ** 2 for row in weights)) / 2
    return [*drifts, *(weight for row in weights for weight in row)]


def _real_roots(weight: sympy.Expr) -> sympy.Expr:
    """A step may pass the end of a root's range, as of sqrt(p*(1 - p)), where the noise ceases."""
    return weight.replace(
        lambda part: part.is_Pow and part.exp.is_Number and 0 < part.exp < 1,
        lambda root: functions.Max(root.base, 0) ** root.exp,
    )


def _zero_safe(term: sympy.Expr, states: Terms) -> sympy.Expr:
    """A product is 0 where a state among its factors is, even at a 0/0 as in N*P/(N + P)."""

    def is_singular(part: sympy.Expr) -> bool:
        is_ratio = part.is_Pow and not part.exp.is_positive and part.base.has(*states)
        return is_ratio or (part.func is functions.log and part.has(*states))

    def guarded(product: sympy.Expr) -> sympy.Expr:
        if not any(map(is_singular, sympy.preorder_traversal(product))):
            return product
        bases = (f.base if f.is_Pow and f.exp.is_positive else f for f in product.args)
        for state in [base for base in bases if base in states]:
            product = unless_zero(state, product)
        return product

    return sympy.sympify(term).replace(lambda part: part.is_Mul, guarded)
