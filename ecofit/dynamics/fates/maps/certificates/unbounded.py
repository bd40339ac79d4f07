"""The certificate of a slow runaway: the states grow at every size up to 1e100."""

import numpy as np

from ecofit.dynamics.fates.cell import LARGEST
from ecofit.dynamics.fates.maps.orbit import Orbit, envelope
from ecofit.dynamics.fates.maps.step_map import Status, StepMap, rows

# The factors by which the growing states are raised. The first few refuse most proposals.
FIRST_RUNGS = np.array([1.5, 10.0, 1e3])
RUNGS = np.concatenate(
    [1.25 ** np.arange(1, 31), 1e3 * 4.0 ** np.arange(1, 16), 10.0 ** np.arange(16, 100, 6)]
)
RAREST = np.log(1e-30)  # from further down, the rungs would end short of where crowding sets in
SEASONS, STEPS = 8, 64  # in each third of a trial: the others settle, and then two are compared


def certify_runaway(
    model: StepMap, orbit: Orbit, growing: np.ndarray, gain: np.ndarray
) -> np.ndarray:
    """`gain` is that of each state's logarithm in a lap, at its present size."""
    witnesses = growing & (model.variables.magnitudes(orbit.here) > RAREST)
    confirmed = np.asarray(witnesses.any(axis=1))
    is_proved = np.zeros(len(confirmed), bool)
    if confirmed.any():  # a closed model is too stiff to run at huge sizes, but has no need to be
        is_proved[confirmed] = model.is_stocked(orbit.cells[confirmed])
    for rungs in (FIRST_RUNGS, RUNGS):
        k = np.flatnonzero(confirmed & ~is_proved)
        if len(k):
            each = np.repeat(k, len(rungs))
            factors = np.tile(rungs, len(k))[:, None]
            ends = rows(orbit._replace(path=orbit.path[:, :, -1:]), each)
            grows = _grows(model, ends, growing[each], gain[each], factors)
            always = grows.reshape(len(k), len(rungs), -1).all(axis=1)
            confirmed[k] = (always & witnesses[k]).any(axis=1)
    return confirmed


def _grows(
    model: StepMap, orbit: Orbit, growing: np.ndarray, gain: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    variables, third = model.variables, STEPS if model.is_map else SEASONS
    u = np.where(growing, variables.scaled(orbit.here, factors), orbit.here)
    run = model.run(orbit.cells, u, 3 * third, records=2 * third, is_fine=True)
    earlier, later = (envelope(variables, half) for half in np.split(run.path, 2, axis=2))
    noise = model.accuracy.fine
    # A state that gains a fixed amount seems to stand still once it is large enough.
    least = np.where(gain / factors > 10 * noise, noise, -noise) * third
    is_beyond = (variables.magnitudes(u) > np.log(LARGEST)).any(axis=1) | (
        run.status == Status.HUGE
    )
    has_crashed = later < variables.magnitudes(u) - 1  # the climb back from a crash is no runaway
    return is_beyond[:, None] | ((later - earlier > least) & ~has_crashed)
