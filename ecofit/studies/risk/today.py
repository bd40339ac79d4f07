"""The runs at today's values: their counts, the times of their falls, and a fan of their paths."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.solvers.chance.runner import TooMuchWork
from ecofit.dynamics.solvers.chance.step_size import StepSize
from ecofit.errors import InputError
from ecofit.studies.risk.parcels import COUNTS, PARCEL, TODAY, Order, solve_parcels
from ecofit.studies.risk.question import Question, even_times
from ecofit.studies.scans.chunks import solve_in_chunks
from ecofit.studies.scans.workers import Workers

FAN_RUNS, FAN_TIMES, FAN_STATES = 1_024, 251, 6
PARCELS, LARGEST_PARCEL = 32, 8_192  # enough to share among workers, and few enough to cost little


class Today(NamedTuple):
    counts: dict[str, int]
    excess: float  # as in `StepSize`
    mean: np.ndarray  # by state, at the horizon
    sd: np.ndarray
    widest_share: np.ndarray  # that one run has in the variance
    falls: np.ndarray  # the times, in order
    fall_blocks: np.ndarray  # the block of the draw that each of those runs took
    block_runs: np.ndarray  # how many runs took a draw of each block
    starts_below: tuple[str, ...]  # as in `Question`
    times: np.ndarray
    shown: tuple[str, ...]
    paths: np.ndarray  # (run, time, shown state), of the first runs


def run_today(question: Question, workers: Workers, advance: Callable[[int], None]) -> Today:
    """`advance` is told how many more runs are done."""
    scenario, fanned = question.scenario, min(question.runs, FAN_RUNS)
    advance(0)
    try:
        step = question.step_size({}, TODAY + 1, with_moments=True)
    except TooMuchWork:
        raise _refusal(question) from None
    states, times = scenario.model.states, even_times(scenario, FAN_TIMES)
    shown = tuple(dict.fromkeys([*scenario.watch, *states]))[:FAN_STATES]
    with_paths = question.with_paths(times, tuple(map(states.index, shown)), pulses=False)
    first = _solve(with_paths, step, len(times), fanned, 0, workers, advance)
    rest = _solve(question, step, 0, question.runs - fanned, len(first), workers, advance)
    runs, means, squares, widest = (
        np.concatenate([first[name], rest[name]]) for name in ("runs", "mean", "squares", "widest")
    )
    mean = np.average(means, axis=0, weights=runs)
    total = squares.sum(axis=0) + runs @ (means - mean) ** 2
    with np.errstate(invalid="ignore", divide="ignore"):
        sd, widest_share = np.sqrt(total / (question.runs - 1)), widest.max(axis=0) / total
    return Today(
        {name: int(first[name].sum() + rest[name].sum()) for name in COUNTS},
        step.excess,
        mean,
        sd,
        widest_share,
        *_falls((first, rest), question.blocks > 0),
        first["block_runs"].sum(axis=0) + rest["block_runs"].sum(axis=0),
        question.starts_below,
        times,
        shown,
        np.concatenate(first["paths"])[:fanned],
    )


def _falls(parts: tuple[np.ndarray, ...], has_blocks: bool) -> tuple[np.ndarray, np.ndarray]:
    """The times of the falls in order, and the blocks of their draws if there are any."""

    def of_fallen(name: str) -> np.ndarray:
        return np.concatenate([each[name][each["falls"] < np.inf] for each in parts])

    times = of_fallen("falls")
    if not has_blocks:
        return np.sort(times), np.arange(0)
    order = np.argsort(times)
    return times[order], of_fallen("blocks")[order]


def _solve(
    question: Question,
    step: StepSize,
    records: int,
    runs: int,
    first_part: int,
    workers: Workers,
    advance: Callable[[int], None],
) -> np.ndarray:
    """How the runs are parcelled depends on their number alone."""
    width = question.runner.program.width
    size = int(np.clip(width * -(-runs // (PARCELS * width)), width, LARGEST_PARCEL))
    parcels = np.zeros(-(-runs // size), PARCEL)
    places = np.arange(len(parcels))
    parcels["cell"], parcels["part"] = TODAY, first_part + places
    parcels["runs"] = np.minimum(runs - size * places, size)
    order = Order(question, step, size, records)
    found = np.zeros(len(parcels), order.dtype)
    for k, solved in solve_in_chunks(
        order, lambda k: (parcels[k],), places, solve_parcels, workers
    ):
        if solved["is_spent"].any():
            raise _refusal(question)
        found[k] = solved
        advance(int(solved["runs"].sum()))
    return found


def _refusal(question: Question) -> InputError:
    return InputError(f"{question.scenario.title}: {question.too_much_work()}")
