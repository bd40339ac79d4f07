"""What is reported of a confirmed attractor: its period, point, ranges and exponents."""

from typing import Any, NamedTuple

import numpy as np

from ecofit.dynamics.fates.maps.certificates.losses import Invasion
from ecofit.dynamics.fates.maps.certificates.periodic import Certified
from ecofit.dynamics.fates.maps.linearisation import Newton, find_root, linearise, log_radius
from ecofit.dynamics.fates.maps.step_map import StepMap, Variables, generic_direction
from ecofit.dynamics.fates.records import Reason, Regime, unknown_fates

SAME_POINT = 1e-6  # relative: points of a cycle that are this close are one
BLUR = 1e3  # times a lap's error, which is added to that
RANGE_STEPS, RANGE_SEASONS = 4_096, 256  # the fewest that give an irregular orbit's range
UNSURE = 0.2
HAIR, SMOOTH = 1e-6, 1e-4  # a relative step off a root, and the most that it moves a smooth slope
ALIKE = 0.01  # of their distance from 1: how far two multipliers may differ besides
# Newton's method for the fixed point within a cycle: at the coarse tolerance, then at the fine.
ROUGH = Newton(reach=np.inf, close=1e-3, rounds=12, is_fine=False)
POLISH = Newton(reach=1e-2, close=1e-5, rounds=4, is_fine=True)


class Fates(NamedTuple):
    """Each array has a row a cell."""

    records: np.ndarray
    point: np.ndarray  # u at the start of a lap on the attractor
    period: np.ndarray  # in laps: 0 if it is irregular, and -1 if there is no attractor
    laps: np.ndarray  # how many the verdict took


def describe_periodic(
    model: StepMap, cells: np.ndarray, period: np.ndarray, certified: Certified, invasion: Invasion
) -> tuple[np.ndarray, np.ndarray]:
    """The records, and the least periods."""
    variables, root = model.variables, certified.root
    records, time = unknown_fates(*root.shape), period * model.seasons[cells]
    radius = np.where(_is_on_kink(model, cells, root, period), np.nan, certified.log_radius)
    records["leading_eigenvalue"] = np.maximum(radius, invasion.of_absent) / time
    # A population that was wiped out at a stroke has no say, even if it could return.
    of_lost = np.where(invasion.of_lost > 0, -np.inf, invasion.of_lost)
    records["lyapunov_exponent"] = np.maximum(radius, of_lost) / time
    is_empty = (~variables.counted | (root == variables.zero)).all(axis=1)
    records["lyapunov_exponent"][is_empty & (records["leading_eigenvalue"] > 0)] = np.nan
    records["reason"][np.isnan(records["leading_eigenvalue"])] = Reason.NO_EIGENVALUE
    period, low, high, mean = _laps(model, cells, root, period)
    run = model.run(cells, root, period, is_exacting=True)
    _note_ranges(records, variables, run.low, run.high, run.total / run.elapsed[:, None])
    is_lost = ((records["minimum"] == 0) & (records["maximum"] == 0)).any(axis=1)
    records["regime"] = np.where(
        period > 1, Regime.CYCLE, np.where(is_lost, Regime.EXTINCTION, Regime.COEXISTENCE)
    )
    centre, residual, k = root.copy(), certified.residual.copy(), np.flatnonzero(period > 1)
    centre[k], residual[k] = _centre(model, cells[k], low[k], high[k], mean[k])
    records["period"][k] = (period * model.seasons[cells])[k]
    records["reason"][np.isnan(residual)] = Reason.NO_CENTRE_FOUND
    records["equilibrium"] = np.where(variables.counted, variables.values(centre), np.nan)
    records["residual"] = residual
    return records, period


def _is_on_kink(
    model: StepMap, cells: np.ndarray, root: np.ndarray, period: np.ndarray
) -> np.ndarray:
    """Whether the largest multiplier differs on the two sides of a root."""
    if not model.has_kinks:
        return np.zeros(len(cells), bool)
    variables = model.variables
    free = variables.counted & (root != variables.zero)
    nudge = HAIR * free * variables.units(cells, root) * generic_direction(root.shape[1])
    above, below = (
        np.exp(log_radius(model, linearise(model, cells, u, period, free, is_fine=True), free))
        for u in (root + nudge, root - nudge)
    )
    return np.abs(above - below) > SMOOTH * period + ALIKE * np.abs(1 - np.maximum(above, below))


def describe_irregular(
    model: StepMap, cells: np.ndarray, u: np.ndarray, exponent: np.ndarray, is_dithered: bool
) -> np.ndarray:
    """The range and the mean are estimates. A mean on which two halves disagree is not given."""
    laps = max(RANGE_STEPS if model.is_map else RANGE_SEASONS, model.exponent_laps // 4) // 2
    options: dict[str, Any] = {"is_watched": True, "is_fine": False, "is_dithered": is_dithered}
    first = model.run(cells, u, laps, **options)
    second = model.run(cells, first.u, laps, **options)
    one, other = (run.total / run.elapsed[:, None] for run in (first, second))
    low, high = np.minimum(first.low, second.low), np.maximum(first.high, second.high)
    records = unknown_fates(*u.shape)
    _note_ranges(records, model.variables, low, high, (one + other) / 2)
    swing = np.where(records["minimum"] < 0, records["maximum"] - records["minimum"], 0.0)
    is_unsure = np.abs(one - other) > UNSURE * (np.abs(records["mean"]) + swing)
    records["mean"][is_unsure] = np.nan
    records["regime"], records["lyapunov_exponent"] = (
        Regime.IRREGULAR,
        exponent / model.seasons[cells],
    )
    records["reason"][is_unsure.any(axis=1)] = Reason.WORK_CAP_REACHED
    return records


def _note_ranges(
    records: np.ndarray, variables: Variables, low: np.ndarray, high: np.ndarray, mean: np.ndarray
) -> None:
    low, high = variables.values(low), variables.values(high)
    for name, values in (("minimum", low), ("maximum", high), ("mean", np.clip(mean, low, high))):
        records[name] = np.where(variables.counted, values, np.nan)


def _laps(
    model: StepMap, cells: np.ndarray, root: np.ndarray, period: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The least period, and the lowest, highest and mean u of the points at which laps start."""
    variables, least = model.variables, period.copy()
    low, high, mean = root.copy(), root.copy(), root.copy()
    for laps in np.unique(period[period > 1]).tolist():
        k = np.flatnonzero(period == laps)
        path = model.run(cells[k], root[k], laps, records=laps, is_fine=False).path
        gaps = np.abs(path - root[k, :, None]) / variables.units(cells[k], root[k])[:, :, None]
        is_back = gaps[:, variables.counted].max(axis=1) < SAME_POINT + BLUR * model.accuracy.coarse
        is_back[:, -1] = True
        least[k] = (is_back & (laps % np.arange(1, laps + 1) == 0)).argmax(axis=1) + 1
        low[k], high[k] = path.min(axis=2), path.max(axis=2)
        mean[k] = variables.of(np.where(variables.logged[:, None], np.exp(path), path).mean(axis=2))
    return least, low, high, mean


def _centre(
    model: StepMap, cells: np.ndarray, low: np.ndarray, high: np.ndarray, mean: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The fixed point that a cycle surrounds, and its residual; NaN if none is found near it."""
    variables, once = model.variables, np.ones(len(cells), int)
    free = variables.counted & ((low != variables.zero) | (high != variables.zero))
    root = find_root(model, cells, mean, once, free, ROUGH)[0]
    residual, k = np.full(len(cells), np.nan), np.flatnonzero(np.isfinite(root).all(axis=1))
    root[k], linear, _ = find_root(model, cells[k], root[k], once[k], free[k], POLISH)
    residual[k] = np.where(free[k], np.abs(linear.change), 0.0).max(axis=1)
    # A season's start is only one phase, at which the fixed point need not lie between the others.
    room = (high - low) + 0.1 * variables.units(cells, mean)
    found = (~free | ((root >= low - room) & (root <= high + room))).all(axis=1) & (
        residual < POLISH.close * 10
    )
    return np.where(found[:, None], root, np.nan), np.where(found, residual, np.nan)
