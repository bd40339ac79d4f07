"""What the benchmarks share: SciPy's kernels, the error, and the verdict."""

import time

import numpy as np
from scipy.interpolate import RBFInterpolator

SCIPY_KERNELS = ("linear", "thin_plate_spline", "cubic", "quintic")
ROUNDS = 5  # of every timing


def unit_grid(side, dimension=2):
    return np.indices([side] * dimension).reshape(dimension, -1).T / (side - 1)


def rmse(found, true):
    return float(np.sqrt(np.mean((found - true) ** 2)))


def clipped_rbf(kernel):
    """SciPy's interpolator clipped at 0, called as `method(points, values)(query)`."""

    def method(points, values):
        fit = RBFInterpolator(points, values, kernel=kernel)
        return lambda query: fit(query).clip(0)

    return method


def held_out_rmse(method, splits):
    """Over splits of (points, values, query, true values)."""
    found = [method(points, values)(query) for points, values, query, _ in splits]
    return rmse(np.concatenate(found), np.concatenate([split[3] for split in splits]))


def best_scipy(splits):
    """The least RMSE of SciPy's clipped kernels, and which kernel has it."""
    return min((held_out_rmse(clipped_rbf(kernel), splits), kernel) for kernel in SCIPY_KERNELS)


def with_time(work):
    """The wall time in seconds, and the result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def spread(rounds):
    """The median, and the range."""
    return f"{np.median(rounds):.3g} ({min(rounds):.3g} to {max(rounds):.3g})"


def verdict(claim, met):
    print(f"{'met' if met else 'MISSED'}: {claim}")
