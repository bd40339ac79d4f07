"""Whether growing states have yet to throw a switch, such as max(0, N - 1000)."""

from collections.abc import Callable
from functools import lru_cache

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


def has_kink_ahead(
    model: Model, parameters: np.ndarray, x: np.ndarray, growing: np.ndarray
) -> bool:
    """Whether any switch is thrown as the `growing` states of x are raised together."""
    gaps = _gaps(model)
    if gaps is None:
        return False
    states = x[:, None] * np.where(growing[:, None], FACTORS, 1.0)
    return any((gap > 0).any() and (gap < 0).any() for gap in gaps(states, parameters))


@lru_cache(maxsize=32)
def _gaps(model: Model) -> Callable[..., list[np.ndarray]] | None:
    """For each switch that reads a state, what changes sign there, at the start of the clock."""
    model = model.settled()
    terms = [*model.rates, *(after for pulse in model.pulses for after in pulse.after)]
    gaps = {a - b for term in terms for a, b in (each.args for each in term.atoms(*_OF_TWO_SIDES))}
    gaps |= {each.args[0] for term in terms for each in term.atoms(*_OF_ONE_SIDE)}
    at_start = dict.fromkeys(model.clock_symbols, functions.number(model.start))
    kept = [gap for each in gaps if (gap := each.xreplace(at_start)).has(*model.state_symbols)]
    return numpy_function([model.state_symbols, model.parameter_symbols], kept) if kept else None
