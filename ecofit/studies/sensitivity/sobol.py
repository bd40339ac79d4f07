"""Sobol' indices of each state's long-run mean, over the ranges of a scenario's axes."""

import math
from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from ecofit.dynamics.fates.records import Regime
from ecofit.errors import InputError
from ecofit.formatting import listed, share
from ecofit.scenario.axes import Axis
from ecofit.scenario.scenario import Scenario
from ecofit.studies.scans.run import Progress, solve_cells

FEWEST_SAMPLES, MOST_SAMPLES = 8, 65_536
MOST_UNKNOWN = 0.05  # share of runs without a long-run mean, above which no index is given
CONSTANT = 1e-6  # a relative spread below this is the solver's error, not a response
RESAMPLES = 499
SEED = 0
WIDE_INTERVAL = 0.3  # of an index that lies between 0 and 1

_KEYS = ("first_order", "total")
_NO_MEAN = (Regime.UNBOUNDED, Regime.UNRESOLVED, Regime.FAILED)


def check_samples(scenario: Scenario, samples: int) -> None:
    if not isinstance(samples, Integral) or not FEWEST_SAMPLES <= samples <= MOST_SAMPLES:
        raise InputError(
            f"Sobol' indices take from {FEWEST_SAMPLES} to {MOST_SAMPLES:,} samples, "
            f"not {samples!r}. Try 256."
        )
    if not _varied(scenario):
        raise InputError(
            f"{scenario.title}: Sobol' indices need ranges to sample. Give them under [scan], "
            "as in r = { from = 1, to = 2, points = 21 }."
        )


def sobol(
    scenario: Scenario, samples: int, progress: Progress | None
) -> tuple[dict[str, Any], list[str]]:
    """The indices with their 95% intervals, NaN where they are not known, and notes on them."""
    axes, states = _varied(scenario), scenario.model.states
    samples = 2 ** math.ceil(math.log2(samples))  # Sobol' points are balanced only in such numbers
    design = _design(len(axes), samples)
    # An axis with a single value sets that value in every run, as it does in a scan.
    columns = {axis.name: np.full(len(design), axis.values[0]) for axis in scenario.axes}
    for axis, column in zip(axes, design.T, strict=True):
        columns[axis.name] = _stretched(axis, column)
    fates = solve_cells(
        scenario, *scenario.cell_inputs(columns), solver="compiled", progress=progress
    )
    unknown = np.isin(fates["regime"], _NO_MEAN) | ~np.isfinite(fates["mean"]).all(axis=1)
    tables = np.full((len(states), len(_KEYS), len(axes), 3), np.nan)
    for table, means in zip(tables, fates["mean"].T, strict=True):
        if unknown.mean() <= MOST_UNKNOWN and _varies(means[~unknown]):
            table[:] = _indices(_completions(means, unknown, design), samples)
    indices = {state: _by_axis(axes, table) for state, table in zip(states, tables, strict=True)}
    counts = {"samples": samples, "runs": len(design), "unknown_runs": int(unknown.sum())}
    return {**counts, "indices": indices}, list(_notes(states, tables, unknown))


def _varies(values: np.ndarray) -> bool:
    return np.ptp(values) > CONSTANT * np.abs(values).max()


def _varied(scenario: Scenario) -> list[Axis]:
    return [axis for axis in scenario.axes if len(axis.values) > 1]


def _design(count: int, samples: int) -> np.ndarray:
    """Saltelli's points in the unit cube: A, B, then A with each column in turn taken from B."""
    a, b = np.hsplit(stats.qmc.Sobol(2 * count, rng=SEED).random(samples), 2)
    return np.vstack([a, b, *(np.where(swapped, b, a) for swapped in np.eye(count, dtype=bool))])


def _stretched(axis: Axis, shares: np.ndarray) -> np.ndarray:
    low, high = axis.values[0], axis.values[-1]
    return low * (high / low) ** shares if axis.spacing == "log" else low + (high - low) * shares


def _completions(values: np.ndarray, unknown: np.ndarray, design: np.ndarray) -> np.ndarray:
    """The values with each unknown one as its nearest neighbour's, as the lowest and the highest.

    Leaving unknown runs out would bias the indices, as they gather where the response is steepest.
    """
    known, filled = values[~unknown], np.tile(values, (3, 1))
    if unknown.any():
        filled[0, unknown] = known[KDTree(design[~unknown]).query(design[unknown])[1]]
        filled[1:, unknown] = [[known.min()], [known.max()]]
    return filled / np.abs(known).max()


def _indices(completions: np.ndarray, samples: int) -> np.ndarray:
    """(first or total, axis, [estimate, low, high]), with intervals that span all completions."""
    blocks = completions.reshape(len(completions), -1, samples).swapaxes(0, 1)

    def estimate(rows: np.ndarray) -> np.ndarray:
        a, b, *mixed = blocks[:, :, rows]
        result = stats.sobol_indices(func={"f_A": a, "f_B": b, "f_AB": np.array(mixed)}, n=samples)
        return np.reshape([result.first_order, result.total_order], (2, len(completions), -1))

    # SobolResult.bootstrap takes no seed, and its cost grows with the square of the samples.
    rng = np.random.default_rng(SEED)
    resampled = [estimate(rng.integers(samples, size=samples)) for _ in range(RESAMPLES)]
    low, high = np.percentile(resampled, [2.5, 97.5], axis=0)
    return np.stack((estimate(np.arange(samples))[:, 0], low.min(axis=1), high.max(axis=1)), -1)


def _by_axis(axes: list[Axis], table: np.ndarray) -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {axis.name: {} for axis in axes}
    for key, rows in zip(_KEYS, table.tolist(), strict=True):
        for axis, (estimate, *interval) in zip(axes, rows, strict=True):
            entries[axis.name] |= {key: estimate, f"{key}_ci95": interval}
    return entries


def _notes(states: tuple[str, ...], tables: np.ndarray, unknown: np.ndarray) -> Iterator[str]:
    if unknown.any():
        yield _unknown_note(unknown)
    constant = [state for state, table in zip(states, tables, strict=True) if np.isnan(table).all()]
    if constant and unknown.mean() <= MOST_UNKNOWN:
        yield f"There are no Sobol' indices for {listed(constant)}: the long-run mean never varies."
    if (tables[..., 2] - tables[..., 1] > WIDE_INTERVAL).any():
        yield "Some Sobol' indices are rough, and may stray outside 0 to 1. Take more samples."


def _unknown_note(unknown: np.ndarray) -> str:
    count, runs = int(unknown.sum()), len(unknown)
    start = (
        f"{count:,} of {runs:,} runs for the Sobol' indices ({share(count, runs)}) have no "
        "long-run mean, being unbounded, unresolved or failed."
    )
    if unknown.mean() > MOST_UNKNOWN:
        return f"{start} That is too many to give indices. Narrow the ranges under [scan]."
    return (
        f"{start} Each takes its nearest neighbour's value, and the intervals are widened to cover "
        "their all being the lowest, or all the highest, value seen."
    )
