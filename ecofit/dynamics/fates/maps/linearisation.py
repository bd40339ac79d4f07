"""The Jacobian of several laps, its multipliers, and Newton's method for a periodic point."""

from typing import NamedTuple

import numpy as np

from ecofit.dynamics.fates.maps.step_map import StepMap

NULL = 100.0  # times a lap's error: a multiplier this near 1 cannot be told from it
ROUGHER = 10.0  # at the coarse tolerance, a Jacobian's error is this many times a lap's
LONGEST_STEP = 0.7  # of Newton's method, relative, which keeps a population positive


class Newton(NamedTuple):
    """How Newton's method is to go. Steps are relative."""

    reach: float  # a longer step means failure
    close: float  # a shorter one is the last
    rounds: int
    is_fine: bool


class Linearisation(NamedTuple):
    """Changes are in the units of the start. A column that was not asked for is 0."""

    change: np.ndarray  # (cell, state): of u over the laps
    units: np.ndarray
    columns: np.ndarray  # (cell, state, column), each divided by exp of its scale
    scales: np.ndarray  # (cell, column)
    end: np.ndarray  # u after the laps


def linearise(
    model: StepMap,
    cells: np.ndarray,
    u: np.ndarray,
    laps: np.ndarray,
    free: np.ndarray,
    is_fine: bool,
) -> Linearisation:
    """One run for each free state carries its column. All is NaN for a cell whose run fails."""
    units, size = model.variables.units(cells, u), u.shape[1]
    asked = free.copy()
    asked[:, 0] |= ~free.any(axis=1)  # the end is wanted even so
    row, column = np.nonzero(asked)
    tangent = np.where((np.arange(size) == column[:, None]) & free[row], units[row], 0.0)
    run = model.run(cells[row], u[row], laps[row], tangent=tangent, is_fine=is_fine)
    columns, scales, end = np.zeros((len(u), size, size)), np.zeros(u.shape), np.empty(u.shape)
    columns[row, :, column], scales[row, column] = run.tangent / units[row], run.shrunk
    is_first = np.diff(row, prepend=-1) > 0
    end[row[is_first]] = run.u[is_first]
    failed = row[~run.is_fine]
    end[failed] = columns[failed] = np.nan
    return Linearisation((end - u) / units, units, columns, scales, end)


def log_radius(model: StepMap, linear: Linearisation, block: np.ndarray) -> np.ndarray:
    """The logarithm of the largest multiplier's modulus within a block of states.

    The multipliers are those of x, so that of a rare population is its growth. The entries are
    formed as logarithms, since a multiplier may lie beyond the range of floats.
    """
    growth = np.where(model.variables.logged, linear.change, 0.0)
    logs = np.log(np.abs(linear.columns)) + growth[:, :, None] + linear.scales[:, None, :]
    logs = np.where(block[:, :, None] & block[:, None, :], logs, -np.inf)
    top = logs.max(axis=(1, 2))
    known = np.isfinite(top)
    matrices = np.sign(linear.columns[known]) * np.exp(logs[known] - top[known, None, None])
    top[known] += np.log(np.abs(np.linalg.eigvals(np.nan_to_num(matrices))).max(axis=1))
    return np.where(top == np.inf, np.nan, top)


def newton_step(
    linear: Linearisation, free: np.ndarray, error: float
) -> tuple[np.ndarray, np.ndarray]:
    """The relative step toward a periodic point, and whether a multiplier is 1.

    Such a multiplier belongs to a line of periodic points, along which the step does not move.
    """
    jacobian = linear.columns * np.exp(linear.scales)[:, None, :]
    system = np.where(free[:, :, None] & free[:, None, :], jacobian, 0.0) - np.eye(free.shape[1])
    change = np.where(free, linear.change, 0.0)
    known = np.isfinite(system).all(axis=(1, 2)) & np.isfinite(linear.change).all(axis=1)
    step, is_neutral = np.full(free.shape, np.nan), np.zeros(len(free), bool)
    left, singular, right = _svd(system[known])
    is_null = singular < NULL * error
    parts = np.where(is_null, 0.0, (left * change[known, :, None]).sum(axis=1) / singular)
    step[known], is_neutral[known] = -(right * parts[:, :, None]).sum(axis=1), is_null.any(axis=1)
    return np.where(free | ~known[:, None], step, 0.0), is_neutral


def _svd(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Many maps have a single state, for which LAPACK would cost more than the laps do."""
    if matrices.shape[1] > 1:
        return np.linalg.svd(matrices)
    return np.copysign(1.0, matrices), np.abs(matrices[:, 0]), np.ones_like(matrices)


def find_root(
    model: StepMap,
    cells: np.ndarray,
    u: np.ndarray,
    laps: np.ndarray,
    free: np.ndarray,
    newton: Newton,
) -> tuple[np.ndarray, Linearisation, np.ndarray]:
    """The roots, or NaN, with the last linearisation of each and whether it was neutral."""
    reach, close, rounds, is_fine = newton
    root, going = u.copy(), np.arange(len(u))
    last = Linearisation(
        *(np.full((len(u), *[u.shape[1]] * rank), np.nan) for rank in (1, 1, 2, 1, 1))
    )
    is_neutral, error = (
        np.zeros(len(u), bool),
        model.accuracy.fine if is_fine else ROUGHER * model.accuracy.coarse,
    )
    for _ in range(rounds):
        if not len(going):
            break
        linear = linearise(model, cells[going], root[going], laps[going], free[going], is_fine)
        step, is_neutral[going] = newton_step(linear, free[going], error)
        for whole, part in zip(last, linear, strict=True):
            whole[going] = part
        length = np.abs(step).max(axis=1)
        root[going] += step * linear.units / np.maximum(length / LONGEST_STEP, 1.0)[:, None]
        root[going[~(length <= reach)]] = np.nan
        going = going[(length > close) & (length <= reach)]
    root[going] = np.nan
    return root, last, is_neutral
