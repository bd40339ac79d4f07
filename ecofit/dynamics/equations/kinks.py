"""The sizes at which growing states would throw a switch, such as max(0, N - 1000)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ecofit.dynamics.equations import functions, switches
from ecofit.dynamics.equations.evaluation import numpy_function
from ecofit.dynamics.equations.model import Model

SPACING, LARGEST_LOG = 0.01, 230.0  # of the logarithms of the factors that are searched
MOST_KINKS = 16  # a switch on something that oscillates with size has no last one
_OF_TWO_SIDES = (functions.Max, functions.Min, switches.less, switches.less_equal)


def factors_past_kinks(
    model: Model, parameters: np.ndarray, x: np.ndarray, growing: np.ndarray
) -> np.ndarray:
    """Factors for the `growing` states of x: just past each kink, and halfway to the next."""
    gaps = _gaps(model)
    if gaps is None:
        return np.empty(0)
    logs = np.arange(0, LARGEST_LOG, SPACING)
    states = x[:, None] * np.where(growing[:, None], np.exp(logs), 1.0)
    sides = np.array([gap > 0 for gap in gaps(states, parameters)])
    past = logs[1:][np.diff(sides).any(axis=0)][:MOST_KINKS]
    return np.exp(np.concatenate([past, (past[:-1] + past[1:] - SPACING) / 2]))


@lru_cache(maxsize=32)
def _gaps(model: Model) -> Callable[..., list[np.ndarray]] | None:
    """For each switch that reads a state, what changes sign there, at the start of the clock."""
    model = model.settled()
    terms = [*model.rates, *(after for pulse in model.pulses for after in pulse.after)]
    gaps = {a - b for term in terms for a, b in (each.args for each in term.atoms(*_OF_TWO_SIDES))}
    gaps |= {each.args[0] for term in terms for each in term.atoms(functions.Abs)}
    at_start = dict.fromkeys(model.clock_symbols, functions.number(model.start))
    kept = [gap for each in gaps if (gap := each.xreplace(at_start)).has(*model.state_symbols)]
    return numpy_function([model.state_symbols, model.parameter_symbols], kept) if kept else None
