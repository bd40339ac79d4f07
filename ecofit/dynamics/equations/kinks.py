"""Switches on states, such as max(0, N - 1000), and whether growth has yet to throw one."""

from collections.abc import Callable
from functools import lru_cache
from itertools import compress

import numpy as np
import sympy

from ecofit.dynamics.equations import functions, switches
from ecofit.dynamics.equations.evaluation import numpy_function
from ecofit.dynamics.equations.model import Model

# Searched 1% apart. They begin below 1, since a state may dip to a switch within the season.
FACTORS = np.exp(np.arange(-1, 230, 0.01))
_OF_TWO_SIDES = (
    functions.Max,
    functions.Min,
    switches.less,
    switches.less_equal,
    switches.equal,
    switches.unequal,
)
# A smooth switch or a narrow bump also has its middle where an argument is 0, as in (N - 1000)^2.
_OF_ONE_SIDE = (
    functions.Abs,
    functions.tanh,
    functions.atan,
    functions.exp,
    functions.cosh,
    functions.pow,
    sympy.Pow,
)


@lru_cache(maxsize=32)
def has_kinks(model: Model) -> bool:
    """Whether a min, max or abs reads a state."""
    kinks = _atoms(model, functions.Max, functions.Min, functions.Abs)
    return any(kink.has(*model.state_symbols) for kink in kinks)


def has_kink_ahead(
    model: Model, parameters: np.ndarray, x: np.ndarray, growing: np.ndarray
) -> bool:
    """Whether a switch is thrown, or a factor passes 0, as the `growing` states of x are raised."""
    gaps = _gaps(model, frozenset(compress(model.state_symbols, growing)))
    if gaps is None:
        return False
    states = x[:, None] * np.where(growing[:, None], FACTORS, 1.0)
    return any((gap > 0).any() and (gap < 0).any() for gap in gaps(states, parameters))


@lru_cache(maxsize=256)
def _gaps(model: Model, growing: frozenset[sympy.Symbol]) -> Callable[..., list] | None:
    """What changes sign at each such place, at the start of the clock."""
    model, states = model.settled(), set(model.state_symbols)
    gaps = {kink.args[0] - kink.args[1] for kink in _atoms(model, *_OF_TWO_SIDES)}
    gaps |= {kink.args[0] for kink in _atoms(model, *_OF_ONE_SIDE)}
    # A factor such as 1 - p is a barrier. One that reads other states may move away with them.
    for product in _atoms(model, sympy.Mul):
        factors = [factor for factor in product.args if factor.free_symbols & states]
        if len(factors) > 1:
            gaps |= {f for f in factors if f.is_Add and f.free_symbols & states <= growing}
    for x, rate in zip(model.state_symbols, model.rates, strict=True):
        if rate.free_symbols & states == {x}:
            gaps.add(rate - x if model.is_map else rate)
    at_start = dict.fromkeys(model.clock_symbols, functions.number(model.start))
    kept = [gap for each in gaps if (gap := each.xreplace(at_start)).free_symbols & growing]
    return numpy_function([model.state_symbols, model.parameter_symbols], kept) if kept else None


def _atoms(model: Model, *kinds: type) -> set[sympy.Expr]:
    terms = *model.rates, *(after for pulse in model.pulses for after in pulse.after)
    return {atom for term in terms for atom in term.atoms(*kinds)}
