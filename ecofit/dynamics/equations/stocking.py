"""A total that only pulses change, each time by the same amount, and that so grows for ever."""

from dataclasses import replace

import numpy as np
import sympy

from ecofit.dynamics.equations.derivatives import Derivatives
from ecofit.dynamics.equations.evaluation import of_parameters
from ecofit.dynamics.equations.model import Model
from ecofit.dynamics.equations.shares import timeless
from ecofit.dynamics.equations.structure import LEAK, conservation_laws

ROUND_OFF = 1e-15  # that a change of units may leave in a factor of 1


def is_stocked_for_ever(model: Model, counted: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """For each row of parameters, whether a total of the `counted` states is such a one."""
    model = model.settled()
    varying = (*model.state_symbols, *model.clock_symbols)
    amounts, others = [], []
    for pulse in model.pulses:
        changes = list(map(_change, pulse.after, model.state_symbols))
        if any(change.has(*varying) for change in changes):
            others.append(pulse)
        else:
            amounts.append(of_parameters(model, changes))
    if not amounts:
        return np.zeros(len(parameters), bool)
    closed = Derivatives(timeless(replace(model, pulses=tuple(others))))
    laws = conservation_laws(closed, parameters)
    laws = laws[~laws[:, ~counted].any(axis=1)]
    added = np.array([[amount(row) for amount in amounts] for row in parameters])
    gains = added @ laws.T  # (row, pulse, law)
    gains[np.abs(gains) <= LEAK * (np.abs(added) @ np.abs(laws.T))] = 0.0
    return ((gains > 0).any(axis=1) != (gains < 0).any(axis=1)).any(axis=1)


def _change(after: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    factor = after.coeff(x)
    return after - (factor if factor.is_Number and abs(factor - 1) < ROUND_OFF else 1) * x
