"""A plain, long integration by `odeint`, which no rule stops or judges. Audits compare with it."""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy.integrate import odeint

from ecofit.dynamics.equations.variables import LOGGED
from ecofit.dynamics.fates.track import first_step
from ecofit.dynamics.solvers.cells import Cells
from ecofit.dynamics.solvers.lsoda import ONE_AT_A_TIME
from ecofit.dynamics.solvers.lsoda_callbacks import callbacks

SAMPLES = 256  # over a window, and as many again over its last period
FIRST_WINDOW = 1e5  # first steps, which makes a few of the fastest time scale
MOST_WINDOWS, MOST_EVALUATIONS = 150, 150_000
MOST_STEPS = 5_000  # between two samples
TOLERANCE = 1e-9
COARSE = 1e-14  # of a state's size: the absolute tolerance, once a finer one has stalled at a kink


def windows(cells: Cells, period: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The states (time, state) of one cell, over windows that each double the time so far.

    With each comes its last `period`, or nothing if there is none. They end when the work runs out
    or the solver fails.
    """
    states, u = cells.states[0], cells.starts[0]
    rates, jacobian = callbacks(cells.summaries[0], cells.constants[0], len(u))
    logged, tolerances = states["kind"] == LOGGED, states["resolution"].copy()
    sizes = np.where(logged | (u == 0), 1.0, np.abs(u))
    length = np.fmax(FIRST_WINDOW * first_step(states, sizes, rates(0.0, u)), period)
    work, coarse = 0, np.where(logged, TOLERANCE, COARSE * sizes)
    for _ in range(MOST_WINDOWS):
        last_lap = np.linspace(length - period, length, SAMPLES) if period > 0 else np.empty(0)
        times = np.union1d(np.linspace(0, length, SAMPLES), last_lap)
        with ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a failure only ends the run
            options = {"rtol": TOLERANCE, "atol": tolerances, "mxstep": MOST_STEPS, "tfirst": True}
            path, report = odeint(rates, u, times, Dfun=jacobian, full_output=True, **options)
        if report["message"] == "Integration successful." and np.isfinite(path).all():
            x = cells.values(path)
            yield x, x[np.isin(times, last_lap)]
            u, length, work = path[-1], 2 * length, work + report["nfe"][-1]
        elif (tolerances < coarse).any():
            tolerances = np.maximum(tolerances, coarse)
        else:
            return
        if work > MOST_EVALUATIONS:
            return
