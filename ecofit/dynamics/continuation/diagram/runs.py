"""Runs of the model with a bounded number of steps, which seed branches and show chaos.

They claim no fate: whatever a run suggests is solved for exactly before it is drawn as a line.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

import numpy as np
import sympy
from scipy.integrate import ODEintWarning, odeint

from ecofit.dynamics.continuation.flow import ABSENT, HIGHEST, LOWEST, Flow
from ecofit.dynamics.continuation.sweep import SweptSystem
from ecofit.dynamics.equations import functions
from ecofit.dynamics.equations.derivatives import shared_terms

TOLERANCE = 3e-7
FINEST = 1e-3  # of its usual size, below which a state that is no logarithm loses digits
EMPTY = 1e-9  # of its usual size: a state that is fed starts here instead of at 0
FOR_EVER = 1e13  # the length of a run, in the fastest time scale at its start
WITH_TOTALS = 1e7  # that length where a total is conserved, since its round-off keeps adding up
NOT_FINITE = 1e100  # LSODA takes NaN for success, but shortens a step that meets this
AT_REST = 1e-2  # the change over the last nine tenths of a run that has gone on for ever
STILL = 1e-5  # and over the late part of one that has not
UNBOUNDED, LARGE = 1e25, 1e4  # times its usual size; the latter, if it is still growing fast
FAR, STRETCHES = 2.0, 8  # times its usual size; and the parts of a run in which it must keep rising
MOTIONLESS = 1e-100  # a rate below this is only what stands in for an absent state
LOST = 1e-7  # of its highest value: a population that is below this and still falling


@dataclass(frozen=True)
class Run:
    """The late part of a run, at the solver's own steps, among the states that are not lost."""

    flow: Flow
    shift: float
    times: np.ndarray
    u: np.ndarray  # a single row, if the run has come to rest

    @property
    def at_rest(self) -> bool:
        return len(self.u) == 1

    @property
    def last(self) -> np.ndarray:
        return self.flow.states(self.u[-1])

    @property
    def recedes(self) -> bool:
        """Whether a state is far beyond its usual size, and has been getting ever further."""
        sizes = np.abs(self.flow.states(self.u)) / self.flow.system.sizes
        parts = np.array_split(sizes, min(STRETCHES, len(sizes)))
        low, high = (np.array([end(part, axis=0) for part in parts]) for end in (np.min, np.max))
        rising = (low[2:] > high[:-2]).all(axis=0)
        return len(parts) == STRETCHES and bool((rising & (sizes[-1] > FAR)).any())


class _Ending(Enum):
    FOR_EVER = auto()
    OUT_OF_CALLS = auto()
    FAILED = auto()


class _EnoughError(Exception):
    """The only way to stop odeint."""


def run(flow: Flow, state: np.ndarray, shift: float, calls: int) -> Run | None:
    """Integrate with this many calls of the rates. None if the run is unbounded, or fails."""
    if not flow.size:
        return Run(flow, shift, np.zeros(1), np.zeros((1, 0)))
    start = flow.coordinates(state)
    start[flow.logged & (state[flow.present] == 0)] = np.log(EMPTY)
    times, u, ending = _integrate(flow, start, shift, calls)
    held = np.where(flow.logged, u, np.log(np.abs(u) + EMPTY))
    if len(times) < 4 or not held.max() < np.log(UNBOUNDED):
        return None
    if flow.is_too_deep(u[:: len(u) // 200 + 1], shift):  # what follows is an artefact of the bound
        deep = np.flatnonzero((flow.logged & (u < LOWEST)).any(axis=1))[0]
        state = flow.states(np.where(flow.logged & (u[deep] < LOWEST / 2), -np.inf, u[deep]))
        left = Flow(flow.system, flow.system.staying_at_zero(state == 0))
        return run(left, state, shift, calls) if left.size < flow.size else None
    ended = ending is _Ending.FOR_EVER
    first = max(np.searchsorted(times, times[-1] / 10) - 1, 0) if ended else len(times) * 2 // 5
    first = min(first, len(times) - 2)
    earlier, later = (part.max(axis=0) for part in np.array_split(held[first:], 2))
    if ending is _Ending.FAILED or ((later > earlier + 1) & (later > np.log(LARGE))).any():
        return None
    low = later < held.max(axis=0) + np.log(LOST)
    gone = (low & ((later < earlier) | ~flow.logged)) | (later < LOWEST)
    gone |= ended & flow.logged & (u[-1] < u[first] - 1)
    lost = flow.absent | np.isin(range(len(state)), flow.present[gone])
    left = Flow(flow.system, flow.system.staying_at_zero(lost))
    kept = np.isin(flow.present, left.present)
    moving = np.ptp(u[first:], axis=0) > (AT_REST if ended else STILL) * np.maximum(
        np.abs(u[-1]), 1
    )
    if not (moving & ~gone).any():
        return Run(left, shift, times[-1:], u[-1:, kept])
    return None if ended else Run(left, shift, times[first:], u[first:, kept])


def _integrate(
    flow: Flow, start: np.ndarray, shift: float, calls: int
) -> tuple[np.ndarray, np.ndarray, _Ending]:
    """The times and places of LSODA's steps, and why they end.

    They are read from its calls of the rates, which is several times quicker than single steps.
    """
    formulas, parameters = _formulas(flow.system, flow.key), flow.system.inputs(shift)[0].tolist()
    times: list[float] = []
    places: list[float] = []
    floors = np.where(flow.logged, LOWEST, -np.inf).tolist()
    ceilings = np.where(flow.logged, HIGHEST, np.inf).tolist()

    def rates(u: np.ndarray, time: float) -> list[float]:
        times.append(time)
        places.extend(place := u.tolist())
        if len(times) > calls:
            raise _EnoughError
        for value in place:  # quicker than any way of clipping them all
            if not LOWEST < value < HIGHEST:
                place = list(map(min, map(max, place, floors), ceilings))
                break
        try:
            return formulas(place, parameters)
        except (ArithmeticError, ValueError, TypeError):
            return [NOT_FINITE] * len(place)

    local = flow.linearised(np.array([start, np.where(flow.logged, 0.0, start)]), shift)
    fastest = np.nan_to_num(
        np.abs(local.jacobian).max(axis=(1, 2)) + np.abs(local.rates).max(axis=1)
    )
    fastest[fastest < MOTIONLESS] = 0
    end = (WITH_TOTALS if len(flow.branch.laws) else FOR_EVER) / (
        fastest[fastest > 0].min() if fastest.any() else 1.0
    )
    absolute = TOLERANCE * np.where(flow.logged, 1, FINEST)
    relative = TOLERANCE * np.where(flow.logged, 1e-4, 1)
    with suppress(_EnoughError, TypeError), warnings.catch_warnings():  # TypeError: a complex power
        warnings.simplefilter("ignore", ODEintWarning)
        first_step = TOLERANCE / (fastest.max() or 1.0)
        odeint(rates, start, [0, end], rtol=relative, atol=absolute, mxstep=calls, h0=first_step)
    clock = np.array(times)
    # A call counts if none after it is at the same or an earlier time, as after a rejected step.
    taken = clock < np.append(np.minimum.accumulate(clock[::-1])[-2::-1], np.inf)
    ended = clock[-1] >= end
    taken[-1] = ended
    short = _Ending.OUT_OF_CALLS if len(clock) > calls else _Ending.FAILED
    return (
        clock[taken],
        np.reshape(places, (len(clock), -1))[taken],
        _Ending.FOR_EVER if ended else short,
    )


@lru_cache(maxsize=16)
def _formulas(system: SweptSystem, key: bytes) -> Callable[[list, list], list[float]]:
    """The rates of the flow with this key at one point, as a function of (u, parameters)."""
    flow, model = Flow(system, np.frombuffer(key, bool)), system.derivatives.model
    u = sympy.symbols(f"u:{flow.size}")
    x = [model.state_symbols[k] for k in flow.present]
    inputs = [
        (model.state_symbols[k], functions.number(ABSENT)) for k in np.flatnonzero(flow.absent)
    ]
    rates = []
    for k, (unit, logged) in enumerate(zip(flow.units, flow.logged, strict=True)):
        inputs.append((x[k], functions.number(unit) * (functions.exp(u[k]) if logged else u[k])))
        rates.append(system.derivatives.formulas[flow.present[k]] / (x[k] if logged else unit))
    for law in system.laws if system.has_shares else ():  # round-off would lead away from their sum
        members = [model.state_symbols[k] for k in np.flatnonzero(law)]
        if law.min() >= 0:
            excess = sympy.Symbol("excess")
            inputs.append((excess, np.dot(law / (law @ system.initial), model.state_symbols)))
            inputs += [(member, member / excess) for member in members]
    shared, terms = shared_terms(rates)
    return sympy.lambdify(
        [u, model.parameter_symbols],
        terms,
        "math",
        use_imps=False,
        cse=lambda _: (inputs + shared, terms),
        docstring_limit=0,
    )
