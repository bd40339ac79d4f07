"""The runs of every cell of a grid, in two rounds: the second goes where the first is unsure."""

import math
from collections.abc import Callable, Collection, Hashable

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter

from ecofit.studies.risk.intervals import counted_share, design_effect, share_interval
from ecofit.studies.risk.parcels import BY_BLOCK, COUNTS, PARCEL, Order, solve_parcels
from ecofit.studies.risk.question import Question
from ecofit.studies.scans.checkpoint import Checkpoint
from ecofit.studies.scans.chunks import solve_in_chunks
from ecofit.studies.scans.dataset import file_attributes, labels, state_labels
from ecofit.studies.scans.workers import Workers

FIRST_SHARE, FEWEST_FIRST = 0.25, 32  # of a cell's average runs, and in number
RESULTS = ("risk", "risk_low", "risk_high", "runs", "losses")


def run_grid(
    question: Question,
    workers: Workers,
    advance: Callable[[int], None],
    checkpoint: Checkpoint | None,
) -> np.ndarray:
    """The records of both rounds, added up, in the shape of the grid."""
    shape = tuple(len(axis.values) for axis in question.scenario.axes)
    order, cells = Order(question), math.prod(shape)
    parcels, records = np.zeros(2 * cells, PARCEL), np.zeros(2 * cells, order.dtype)
    parcels["part"], parcels["cell"] = np.divmod(np.arange(2 * cells), cells)
    waiting = np.ones(2 * cells, bool)
    for places, saved in checkpoint.restore(order.dtype) if checkpoint else ():
        records[places], waiting[places] = saved, False
    advance(int(records["runs"].sum()))

    def solve(part: int, runs: np.ndarray | int) -> np.ndarray:
        is_own = parcels["part"] == part
        parcels["runs"][is_own] = runs
        rest = np.flatnonzero(is_own & waiting)
        for k, solved in solve_in_chunks(
            order, lambda k: (parcels[k],), rest, solve_parcels, workers
        ):
            records[k] = solved
            if checkpoint:
                checkpoint.save(k, solved)
            advance(int(parcels["runs"][k].sum()))
        return records[is_own].reshape(shape)

    each = min(max(round(FIRST_SHARE * question.runs), FEWEST_FIRST), question.runs)
    first = solve(0, each)
    second = solve(1, _allotted(first, question.runs - each).ravel())
    for name in (*COUNTS, *BY_BLOCK):
        first[name] += second[name]
    first["excess"] = np.maximum(first["excess"], second["excess"])
    first["is_spent"] |= second["is_spent"]
    return first


def _allotted(first: np.ndarray, average: int) -> np.ndarray:
    """Neyman's allocation, in proportion to each cell's standard deviation.

    That is judged with its neighbours, since a cell whose own luck chose its runs would be biased.
    """
    is_open = ~first["is_spent"]
    losses, runs = (uniform_filter(1.0 * first[name] * is_open, 3) for name in ("losses", "runs"))
    risk = np.clip((losses + 0.5) / (runs + 1), 0, 1)
    weights = np.sqrt(risk * (1 - risk)) * is_open
    if not weights.any():
        return np.zeros(first.shape, int)
    ends = np.rint(np.cumsum(weights) / weights.sum() * average * is_open.sum())
    return np.diff(ends, prepend=0).astype(int).reshape(first.shape)


def grid_dataset(question: Question, records: np.ndarray) -> xr.Dataset:
    """A cell whose runs needed too much work has no counts."""
    scenario, dims = question.scenario, [axis.name for axis in question.scenario.axes]
    losses, unknown, runs = (
        records[n] * ~records["is_spent"] for n in ("losses", "unknown", "runs")
    )
    effect = design_effect(records["block_losses"], records["block_runs"], question.draw_count)
    low, high = share_interval(losses, unknown, runs, effect)
    values = counted_share(losses, unknown, runs), low, high, runs.astype("i4"), losses.astype("i4")
    meanings = (
        "share of the runs that fall to quasi-extinction by the horizon",
        *(f"{end} end of the 95% Monte Carlo interval" for end in ("lower", "upper")),
        "number of runs",
        "number of runs that fall",
    )
    variables = {
        result_name(name, dims): (dims, each, labels(meaning, "1"))
        for name, each, meaning in zip(RESULTS, values, meanings, strict=True)
    }
    coordinates = {
        axis.name: (axis.name, np.array(axis.values), state_labels(scenario, axis.name))
        for axis in scenario.axes
    }
    return xr.Dataset(variables, coordinates, file_attributes(scenario) | {"seed": question.seed})


def result_name(name: str, axes: Collection[Hashable]) -> str:
    """It yields to a scanned parameter of the same name."""
    while name in axes:
        name += "_"
    return name
