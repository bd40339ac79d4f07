"""Shares: states whose sum stays fixed, but only if it starts at one special value, such as 1.

In a replicator equation the sum S obeys S' = mean * (1 - S). Where the mean is negative, the
solver's least error grows until the shares no longer sum to 1. Baumgarte's stabilisation prevents
that: it adds a term that is 0 while the sum is right, and pulls the sum back when it is not.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import combinations

import numpy as np
import sympy

from ecofit.dynamics.equations import functions, switches
from ecofit.dynamics.equations.intervals import Interval
from ecofit.dynamics.equations.model import Model, Terms

MOST_COMBINED = 12  # states among which every subset is tried; beyond that, runs of neighbours
CANCELLED = 1e-10  # of the rates in a sum: less is round-off, or a share typed to ten digits
NUDGE = 1e-3  # the relative change of the sum by which its own dynamics are measured
PROBES = 3
ARBITRARY = sympy.Float(0.3719)
CONSTANTS = 3  # that the added term takes, for each group

# A sum must hold whichever way a switch is thrown, so switches give way to unrelated functions.
_FUNCTIONS: dict[str, Callable[..., np.ndarray]] = {
    "Max": lambda a, b: 0.75 * (a + b) + 0.3 * np.hypot(a, b),
    "Min": lambda a, b: 0.25 * (a + b) - 0.3 * np.hypot(a, b),
    "Abs": np.abs,
    "Add": lambda *terms: reduce(np.add, terms),
    "Mul": lambda *factors: reduce(np.multiply, factors),
    "Pow": np.power,
}


@dataclass(frozen=True)
class Shares:
    model: Model
    members: tuple[int, ...]

    def stabilised(self, rates: Sequence[sympy.Expr], own: Sequence[sympy.Symbol]) -> list:
        """The rates with the added term, whose constants are `own`."""
        states = self.model.state_symbols
        drift, total = (sympy.Add(*(each[k] for k in self.members)) for each in (rates, states))
        pull = own[0] * drift + own[1] * total - own[2]
        return [f - states[k] * pull if k in self.members else f for k, f in enumerate(rates)]

    def rescaled(self, after: Sequence[sympy.Expr], own: Sequence[sympy.Symbol]) -> tuple:
        """A map's next values, with the shares brought back to their sum."""
        total = sympy.Add(*(after[k] for k in self.members))
        factor = 1 / (own[0] * total + 1 - functions.sign(own[0]))
        return tuple(f * factor if k in self.members else f for k, f in enumerate(after))

    def constants(self, parameters: np.ndarray, initial: np.ndarray) -> np.ndarray:
        """Those of the added term, by cell. They are 0 for a start whose sum does not stay."""
        members = np.broadcast_to(np.isin(range(initial.shape[1]), self.members), initial.shape)
        total = initial.sum(axis=1, where=members)
        holds, pace, _ = _probe(self.model, parameters, initial, members, total)
        with np.errstate(all="ignore"):
            return np.where(holds, [1 / total, pace / total, pace], 0.0).T


@lru_cache(maxsize=32)
def find_shares(
    model: Model,
    parameters: tuple[float, ...],
    initial: tuple[float, ...],
    ranges: tuple[Interval, ...],
) -> tuple[Shares, ...]:
    """The groups that keep a sum of 1, or the sum of these starts, and may stray from it.

    Today's parameters may be special, as in a zero-sum game, so others in `ranges` are tried too.
    """
    subsets = _subsets(len(initial))
    members = np.vstack([subsets, subsets])
    totals = np.concatenate([np.ones(len(subsets)), subsets @ np.array(initial)])
    drawn = tuple(np.random.default_rng(0).uniform(*np.reshape(ranges, (-1, 2)).T).tolist())
    found = np.zeros(len(members), bool)
    for values in {parameters, drawn}:
        holds, _, strays = _probe(model, np.array([values]), np.array([initial]), members, totals)
        found |= holds & strays
    groups: list[Shares] = []
    taken = np.zeros(len(initial), bool)
    for group in sorted(members[found], key=np.sum):
        if not (group & taken).any():
            groups.append(Shares(model, tuple(np.flatnonzero(group).tolist())))
            taken |= group
    return tuple(groups)


@lru_cache(maxsize=32)
def timeless(model: Model) -> Model:
    """A plain flow that keeps a sum only if this map or timed flow does at all times."""
    states = model.state_symbols
    jumps = [model.rates] if model.is_map else _joint_pulses(model)
    changes = [[new - x for new, x in zip(jump, states, strict=True)] for jump in jumps]
    changes += [] if model.is_map else [list(model.rates)]
    clock = {each: ARBITRARY * k for k, each in enumerate(model.clock_symbols, 1)}

    def blended(terms: Sequence[sympy.Expr]) -> sympy.Expr:
        total = sympy.Add(*(term * (1 + ARBITRARY * k) for k, term in enumerate(terms)))
        total = total.replace(switches.choose, lambda share, a, b: share * (a - b) + b)
        total = total.replace(switches.remainder, lambda a, b, whole: a - b * whole)
        return total.replace(switches.ramp, lambda level, *_: level)

    rates = sympy.Tuple(*(blended(terms) for terms in zip(*changes, strict=True)))
    # Each switch has a value of its own, or a gain in one window would cancel a loss in another.
    steps = sorted(rates.atoms(switches.Step), key=sympy.default_sort_key)
    values = map(sympy.Float, np.random.default_rng(0).uniform(0.2, 0.8, len(steps)))
    rates = rates.xreplace(dict(zip(steps, values, strict=True))).xreplace(clock)
    return Model(model.states, model.parameters, states, model.parameter_symbols, tuple(rates))


def _joint_pulses(model: Model) -> list[Terms]:
    """The states after all pulses of each schedule, which may keep a sum only together."""
    states, after = model.state_symbols, dict[Terms, Terms]()
    for pulse in model.pulses:
        before = dict(zip(states, after.get(pulse.schedule, states), strict=True))
        after[pulse.schedule] = tuple(term.xreplace(before) for term in pulse.after)
    return list(after.values())


def _subsets(count: int) -> np.ndarray:
    """A row of flags for each candidate group of two states or more."""
    if count <= MOST_COMBINED:
        flags = (np.arange(2**count)[:, None] >> np.arange(count)) % 2 == 1
        return flags[flags.sum(axis=1) > 1]
    first, last = np.array(list(combinations(range(count), 2))).T[:, :, None]
    return (first <= np.arange(count)) & (np.arange(count) <= last)


def _probe(
    model: Model,
    parameters: np.ndarray,
    initial: np.ndarray,
    members: np.ndarray,
    totals: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Try arbitrary states with each sum. Does it stay, how fast do shares move, can it stray?

    A sum cannot stray if it is conserved at any value, or returns at one fixed rate.
    """
    holds, paces, growths = totals > 0, [], []
    for draw in np.random.default_rng(0).uniform(0.2, 1, (PROBES, members.shape[1])):
        with np.errstate(all="ignore"):
            shares = draw * (totals / (members * draw).sum(axis=1))[:, None]
            others = draw * np.where(initial == 0, 1.0, initial)
            on, off = (
                _rates(model, parameters, np.where(members, shares * factor, others)) * members
                for factor in (1, 1 + NUDGE)
            )
            movement = np.abs(on).sum(axis=1)
            holds &= np.abs(on.sum(axis=1)) < CANCELLED * movement
            paces.append(movement / totals)
            growths.append(off.sum(axis=1) / (NUDGE * totals))
        if not holds.any():
            break
    with np.errstate(all="ignore"):
        pace = np.mean(paces, axis=0)
        noise = CANCELLED / NUDGE * pace
        return holds, pace, (np.ptp(growths, axis=0) > noise) | (growths[0] > noise)


def _rates(model: Model, parameters: np.ndarray, states: np.ndarray) -> np.ndarray:
    """The rates at many points, a row each. Walking the tree is far quicker than `lambdify`."""
    known = dict(zip(model.parameter_symbols, parameters.T, strict=True))
    known |= zip(model.state_symbols, states.T, strict=True)

    def value(term: sympy.Expr) -> np.ndarray | float:
        if term.is_Atom:
            return known[term] if term.is_Symbol else float(term)
        name = type(term).__name__
        return (_FUNCTIONS.get(name) or getattr(np, name))(*map(value, term.args))

    return np.column_stack([np.broadcast_to(value(rate), len(states)) for rate in model.rates])
