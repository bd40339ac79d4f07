"""A map, or a flow with a clock, in the variables u that the solvers use.

A pulse can empty a population or refill it. So only states that are never negative are logged
here, and the logarithm of an empty one is EMPTY_LOG.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy

from ecofit.dynamics.equations import functions, switches
from ecofit.dynamics.equations.formulation import Formulation
from ecofit.dynamics.equations.intervals import ANY, NOT_NEGATIVE, ZERO, Interval, Ranges, bounds
from ecofit.dynamics.equations.model import Model, Terms
from ecofit.dynamics.equations.positivity import (
    RARE,
    can_be_rare,
    exact_near_zero,
    never_negative,
    per_head,
)
from ecofit.dynamics.equations.shares import CONSTANTS, Shares
from ecofit.dynamics.equations.variables import EMPTY_LOG, FED, LOGGED, SIGNED


@dataclass(frozen=True)
class Jump:
    """A pulse, or one step of a map. Its form's `rates` are the new values of u."""

    form: Formulation
    is_increment: tuple[bool, ...]  # by state: whether that value is to be added to the old u


@dataclass(frozen=True)
class TimedFormulation:
    flow: Formulation  # for a map, only its variables count
    jumps: tuple[Jump, ...]  # each pulse, or the map itself
    is_map: bool
    is_tally: tuple[bool, ...]
    has_steps: bool  # does an `if`, `floor` or `mod` read a state?
    may_underflow: bool  # could a state reach exactly 0 in one step by underflow alone?


@lru_cache(maxsize=32)
def formulate_timed(
    model: Model,
    parameters: tuple[Interval, ...],
    starts: tuple[Interval, ...],
    is_tally: tuple[bool, ...],
    shares: tuple[Shares, ...] = (),
) -> TimedFormulation:
    """The model for any cell whose parameters and starting values lie in these ranges."""
    states = model.state_symbols
    ranges = dict(zip(model.parameter_symbols + states, parameters + starts, strict=True))
    ranges |= model.clock_ranges
    rates = (sympy.S.Zero,) * len(states) if model.is_map else _exact(model.rates)
    jumps = [_exact(model.rates)] if model.is_map else [_exact(each.after) for each in model.pulses]
    positive = never_negative_in_time(states, rates, jumps, ranges, NOT_NEGATIVE)
    rare = positive | _can_be_rare(states, rates, jumps if model.is_map else [], ranges)
    added = [sympy.symbols(f"c{k}_:{CONSTANTS}", real=True) for k in range(len(shares))]
    for group, own in zip(shares, added, strict=True):
        ranges |= dict.fromkeys(own, NOT_NEGATIVE)
        if model.is_map:
            jumps = [group.rescaled(jumps[0], own)]
        else:
            rates = tuple(group.stabilised(rates, own))
    ranges |= {x: NOT_NEGATIVE if x in positive else ANY for x in states}
    has_steps = any(switches_on(term, states) for jump in jumps for term in jump)
    pairs = zip(states, jumps[0] if model.is_map else rates, strict=True)
    kinds, slopes = zip(
        *(_kind(x, f, ranges, model.is_map, has_steps) for x, f in pairs), strict=True
    )
    flow = Formulation(
        states=states,
        constants=sum(added, model.parameter_symbols) + model.clock_symbols[1:],
        kinds=kinds,
        can_be_rare=tuple(x in rare for x in states),
        has_poles=False,
        shares=shares,
        rates=(),
        extended=(),
        ranges=ranges,
    )
    return TimedFormulation(
        _with_rates(flow, rates if model.is_map else slopes),
        tuple(_jump(flow, jump) for jump in jumps),
        model.is_map,
        is_tally,
        has_steps,
        may_underflow=not has_steps and any(_may_underflow(jump, kinds) for jump in jumps),
    )


def _kind(
    x: sympy.Symbol, term: sympy.Expr, ranges: Ranges, is_map: bool, has_steps: bool
) -> tuple[int, sympy.Expr]:
    """A state's kind, and its rate in u. A logarithm blurs whole numbers, so it needs a reason."""
    if ranges[x] != NOT_NEGATIVE:
        return SIGNED, term
    can_crash = term.has(functions.exp) and not has_steps if is_map else term != 0
    growth = _growth(term, x, ranges, is_map) if can_crash else None
    return (FED, term) if growth is None else (LOGGED, growth)


def _exact(terms: Terms) -> Terms:
    return tuple(map(exact_near_zero, terms))


def switches_on(term: sympy.Expr, states: Sequence[sympy.Symbol]) -> bool:
    """Whether an `if`, `floor` or `mod` in the term reads one of these states."""
    return any(step.has(*states) for step in term.atoms(switches.Step))


def _may_underflow(jump: Terms, kinds: Sequence[int]) -> bool:
    plain = (term for term, kind in zip(jump, kinds, strict=True) if kind != LOGGED)
    return any(term.has(functions.exp) and not term.has(functions.Max) for term in plain)


def never_negative_in_time(
    states: Terms, rates: Terms, jumps: list[Terms], ranges: Ranges, within: Interval
) -> set[sympy.Symbol]:
    """The states that neither the flow nor any jump can take below 0."""
    while True:
        kept = never_negative(states, rates, ranges, within)
        now = {**ranges, **{x: within if x in kept else ANY for x in states}}
        pairs = (pair for jump in jumps for pair in zip(states, jump, strict=True))
        lost = {x for x, after in pairs if x in kept and not _keeps_sign(after, x, now)}
        if not lost:
            return kept
        ranges = {**ranges, **dict.fromkeys(lost, ANY)}


def _keeps_sign(after: sympy.Expr, x: sympy.Symbol, ranges: Ranges) -> bool:
    return bounds(after, ranges).low >= 0 or _growth(after, x, ranges, True) is not None


def _can_be_rare(
    states: Terms, rates: Terms, steps: list[Terms], ranges: Ranges
) -> set[sympy.Symbol]:
    """The states that act as populations while all are rare."""
    if not steps:
        return can_be_rare(states, rates, ranges)
    empty = {**ranges, **dict.fromkeys(states, ZERO)}
    kept = never_negative_in_time(states, rates, steps, ranges, RARE)
    pairs = zip(states, steps[0], strict=True)
    return {x for x, after in pairs if x in kept and bounds(after, empty) == ZERO}


def _growth(
    term: sympy.Expr, x: sympy.Symbol, ranges: Ranges, is_factor: bool
) -> sympy.Expr | None:
    """term / x where that cancels. As the factor of a jump, it must not be negative."""
    growth = per_head(term, x, {**ranges, x: ZERO})
    return None if growth is None or (is_factor and bounds(growth, ranges).low < 0) else growth


def _jump(flow: Formulation, after: Terms) -> Jump:
    terms, is_increment = [], []
    for x, term, kind in zip(flow.states, after, flow.kinds, strict=True):
        factor = _growth(term, x, flow.ranges, True) if kind == LOGGED else None
        is_increment.append(factor is not None)
        terms.append(logarithm(term if factor is None else factor) if kind == LOGGED else term)
    return Jump(_with_rates(flow, tuple(terms)), tuple(is_increment))


def logarithm(term: sympy.Expr) -> sympy.Expr:
    """log(term), in which an exponential factor never has to be taken."""
    factors = sympy.Mul.make_args(term)
    exponents = [factor.args[0] for factor in factors if factor.func is functions.exp]
    rest = sympy.Mul(*(factor for factor in factors if factor.func is not functions.exp))
    return sympy.Add(
        *exponents, functions.number(2 * EMPTY_LOG) if rest == 0 else functions.log(rest)
    )


def _with_rates(form: Formulation, rates: Terms) -> Formulation:
    return replace(form, rates=rates, extended=tuple(form.in_extended_range(rates)))
