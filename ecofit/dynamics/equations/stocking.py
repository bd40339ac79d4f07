"""A total that only pulses change, each time by the same amount, and that so has no bound.

That the rest conserves it is proved term by term. Trying the equations at some sizes and times
would miss a loss that acts only in one season, or only in a crowd.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import product

import numpy as np
import sympy

from ecofit.dynamics.equations.evaluation import numpy_function
from ecofit.dynamics.equations.model import Model, Terms
from ecofit.dynamics.equations.switches import choose

ROUND_OFF = 1e-14  # of the numbers that cancel, such as the factors of a change of units
MOST_PRODUCTS = 64  # into which one product of sums is multiplied out
MOST_WEIGHTS = 1_000_000  # in memory at once

Weights = dict[int, sympy.Expr]  # by state, as expressions of parameters


def stocking(model: Model, counted: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """By row of parameters: 1 if such a total of `counted` states rises, -1 if it falls, or 0."""
    amounts, terms = _amounts_and_terms(model)
    if not amounts or not len(parameters):
        return np.zeros(len(parameters), int)
    size, ways = len(counted), []
    for rows in np.array_split(parameters, -(-len(parameters) * size**2 // MOST_WEIGHTS)):
        laws = np.tile(np.diag(counted.astype(float)), (len(rows), 1, 1))
        for weights in terms:
            laws = _without_leak(laws, _values(model, weights, rows))
        laws *= (laws >= 0).all(axis=2, keepdims=True)  # a difference does not tell who runs away
        gains = np.array([_total(laws, _values(model, each, rows)) for each in amounts])
        rises, falls = ((way * gains >= 0).all(axis=0) & gains.any(axis=0) for way in (1, -1))
        ways.append(np.select([falls.any(axis=1), rises.any(axis=1)], [-1, 1], 0))
    return np.concatenate(ways)


@lru_cache(maxsize=32)
def _amounts_and_terms(model: Model) -> tuple[list[Weights], list[Weights]]:
    """What each pulse of fixed size adds, and the weights of each term in any other change."""
    model, amounts, terms = model.settled(), [], []
    varying = frozenset((*model.state_symbols, *model.clock_symbols))
    for pulse in model.pulses:
        changes = tuple(map(_change, pulse.after, model.state_symbols))
        if any(change.free_symbols & varying for change in changes):
            terms += _like_terms(changes, varying)
        else:
            amounts.append(dict(enumerate(changes)))
    return amounts, (terms + _like_terms(model.rates, varying) if amounts else [])


def _change(after: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    factor = after.coeff(x)
    return after - (factor if factor.is_Number and abs(factor - 1) < ROUND_OFF else 1) * x


def _like_terms(changes: Terms, varying: frozenset[sympy.Symbol]) -> list[Weights]:
    found: dict[sympy.Expr, Weights] = defaultdict(dict)
    for state, change in enumerate(changes):
        for weight, term in _expanded(change, varying):
            found[term][state] = found[term].get(state, 0) + weight
    return list(found.values())


def _expanded(term: sympy.Expr, varying: frozenset[sympy.Symbol]) -> Iterator[Terms]:
    """The addends, each as a factor that is constant and one that varies. Functions stay whole."""
    if not term.free_symbols & varying:
        yield term, sympy.S.One
    elif term.is_Add:
        for addend in term.args:
            yield from _expanded(addend, varying)
    elif isinstance(term, choose) and term.args[1:] != (1, 0):
        condition, then, otherwise = term.args
        yield from _expanded(otherwise + choose(condition, 1, 0) * (then - otherwise), varying)
    else:
        factors = [list(_expanded(each, varying)) for each in term.args if term.is_Mul]
        if factors and math.prod(map(len, factors)) <= MOST_PRODUCTS:
            for pairs in product(*factors):
                yield tuple(sympy.Mul(*side) for side in zip(*pairs, strict=True))
        else:
            yield sympy.S.One, term


def _values(model: Model, weights: Weights, parameters: np.ndarray) -> np.ndarray:
    """(row, state)."""
    values = np.zeros((len(parameters), len(model.states)))
    function = _function(model.parameter_symbols, tuple(weights.values()))
    for state, value in zip(weights, function(parameters.T), strict=True):
        values[:, state] = value
    return values


@lru_cache(maxsize=1024)
def _function(parameters: tuple[sympy.Symbol, ...], terms: Terms) -> Callable[..., list]:
    return numpy_function([parameters], list(terms))


def _total(laws: np.ndarray, values: np.ndarray) -> np.ndarray:
    """What each law (row, law, state) makes of the values, and exactly 0 where they cancel."""
    parts = laws * values[:, None, :]
    total = parts.sum(axis=2)
    return np.where(np.abs(total) < ROUND_OFF * np.abs(parts).sum(axis=2), 0.0, total)


def _without_leak(laws: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A step of Gaussian elimination: one law is spent so that this term cancels in the others."""
    leaks, rows = _total(laws, weights), np.arange(len(laws))
    spent = np.abs(leaks).argmax(axis=1)
    pivot = leaks[rows, spent, None]
    taken = (leaks / np.where(pivot == 0, 1.0, pivot))[:, :, None] * laws[rows, spent, None]
    return np.where(np.abs(laws - taken) <= ROUND_OFF * np.abs(taken), 0.0, laws - taken)
