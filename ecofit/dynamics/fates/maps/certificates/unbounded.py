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

    def all_rungs(k: int) -> np.ndarray:
        """A refuge between two switches can be narrower than the gap between two rungs."""
        return np.append(RUNGS, model.factors_past_kinks(orbit.cells[k], orbit.here[k], growing[k]))

    for rungs_of in (lambda _: FIRST_RUNGS, all_rungs):
        if places := np.flatnonzero(confirmed).tolist():
            rungs = [rungs_of(k) for k in places]
            each = np.repeat(places, [len(own) for own in rungs])
            ends = rows(orbit._replace(path=orbit.path[:, :, -1:]), each)
            grows = _grows(model, ends, growing[each], gain[each], np.concatenate(rungs)[:, None])
            always = np.logical_and.reduceat(grows, np.searchsorted(each, places))
            confirmed[places] = (always & witnesses[places]).any(axis=1)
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
