"""Runs in parcels, which a scan's workers take like cells. No parcel depends on another."""

import time
from dataclasses import dataclass
from threading import Event

import numpy as np

from ecofit.dynamics.solvers.chance import batch
from ecofit.dynamics.solvers.chance.runner import Ensemble, Steps, TooMuchWork
from ecofit.dynamics.solvers.chance.step_size import StepSize
from ecofit.dynamics.solvers.solve import TIME_SLICE, Solved
from ecofit.studies.risk.question import Cell, Question

TODAY = -1  # in place of a cell of the grid
PARCEL = np.dtype([("cell", "i8"), ("part", "i8"), ("runs", "i8")])
STATUSES = {"escaped": batch.ESCAPED, "exploded": batch.EXPLODED, "failed": batch.FAILED}
CORRECTIONS = {
    "held": batch.HELD_AT_ZERO,
    "out_of_range": batch.OUT_OF_RANGE,
    "blocked": batch.BLOCKED,
}
# Counts of runs. One is unknown if it broke down before it fell, and was not sure to survive.
COUNTS = ("runs", "losses", "unknown", *STATUSES, *CORRECTIONS)
BY_BLOCK = ("block_runs", "block_losses")  # the same counts, for each block of the draws
PIECE = 1_024  # runs of a grid's parcel between two looks at whether to stop


@dataclass(frozen=True)
class Order:
    """What is wanted of each parcel. With a `step`, that is more than the counts."""

    question: Question
    step: StepSize | None = None  # else each parcel finds its own
    most_runs: int = 0
    records: int = 0

    @property
    def dtype(self) -> np.dtype:
        fields: list[tuple] = [
            *((name, "i8") for name in COUNTS),
            *((name, "i4", (self.question.blocks,)) for name in BY_BLOCK),
            ("excess", "f8"),
            ("is_spent", "?"),
        ]
        if self.step is not None:
            runner = self.question.runner
            fields += [
                (name, "f8", (len(runner.levels),)) for name in ("mean", "squares", "widest")
            ]
            fields += [("falls", "f8", (self.most_runs,)), ("blocks", "i1", (self.most_runs,))]
            fields += [("paths", "f8", (self.most_runs, self.records, len(runner.shown)))]
        return np.dtype(fields)


def solve_parcels(order: Order, parcels: np.ndarray, stop: Event | None = None) -> Solved:
    """Solve parcels for about one time slice."""
    records, deadline, done = np.zeros(len(parcels), order.dtype), time.monotonic() + TIME_SLICE, 0
    for parcel, record in zip(parcels, records, strict=True):
        try:
            _solve(order, parcel, record, stop or Event())
        except TooMuchWork:
            record["is_spent"] = True
        if stop and stop.is_set():
            break
        done += 1
        if time.monotonic() > deadline:
            break
    return Solved(np.arange(done), records[:done], np.arange(0))


def _solve(order: Order, parcel: np.void, record: np.void, stop: Event) -> None:
    place, part, runs = parcel.tolist()
    question, cell = order.question, _values(order.question, place)
    if order.step is not None:
        stream: tuple[int, ...] = place + 1, part
        _describe(_run(question, cell, stream, runs, order.step, record), record)
        if question.blocks:
            record["blocks"][:runs] = question.blocks_of(stream, runs)
        return
    step = question.step_size(cell, place + 1, with_moments=False) if runs else StepSize(0)
    record["excess"] = step.excess
    for first in range(0, runs, PIECE):
        if not stop.is_set():
            stream, count = (place + 1, part, first), min(PIECE, runs - first)
            _run(question, cell, stream, count, step, record)


def _run(
    question: Question,
    cell: Cell,
    stream: tuple[int, ...],
    runs: int,
    step: StepSize,
    record: np.void,
) -> Ensemble:
    """Add so many runs to the record's counts."""
    ensemble = question.run(cell, stream, runs, Steps(step.halvings))
    _count(ensemble.outcomes, record)
    if question.blocks:
        blocks, is_lost = question.blocks_of(stream, runs), ensemble.outcomes["fall"] < np.inf
        for name, own in zip(BY_BLOCK, (blocks, blocks[is_lost]), strict=True):
            record[name] += np.bincount(own, minlength=question.blocks)
    return ensemble


def _values(question: Question, place: int) -> Cell:
    if place == TODAY:
        return {}
    axes = question.scenario.axes
    indices = np.unravel_index(place, [len(axis.values) for axis in axes])
    return {axis.name: axis.values[k] for axis, k in zip(axes, indices, strict=True)}


def _count(outcomes: np.ndarray, record: np.void) -> None:
    is_lost, status = outcomes["fall"] < np.inf, outcomes["status"]
    flags = (
        is_lost,
        ~is_lost & (status > batch.ESCAPED),
        *(status == each for each in STATUSES.values()),
        *(outcomes["corrections"] & each for each in CORRECTIONS.values()),
    )
    for name, count in zip(COUNTS, (len(outcomes), *map(np.count_nonzero, flags)), strict=True):
        record[name] += count


def _describe(ensemble: Ensemble, record: np.void) -> None:
    runs, record["mean"] = len(ensemble.ends), ensemble.ends.mean(axis=0)
    squares = (ensemble.ends - record["mean"]) ** 2
    record["squares"], record["widest"] = squares.sum(axis=0), squares.max(axis=0)
    record["falls"] = np.inf
    record["falls"][:runs], record["paths"][:runs] = ensemble.outcomes["fall"], ensemble.paths
