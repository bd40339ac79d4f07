"""The step of a diffusion, halved until its error is below that of the sampling.

Trial runs take the same Brownian path with two steps, so that their difference is the step's doing
and hardly the sampling's. They have random numbers of their own, and count for nothing else.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.solvers.chance.batch import FINE
from ecofit.dynamics.solvers.chance.runner import Ensemble, Steps, TooMuchWork

Trial = Callable[[int, Steps], Ensemble]  # so many runs, always with the same random numbers

FEWEST_TRIALS, MOST_TRIALS = 256, 500_000
# All counts of runs in this range take the step that the largest needs, and have the same trials.
# A step that shrank with the sampling error would make the cost grow faster than the count.
SHARED_STEP = 100_000, 1_000_000
ALLOWED = 0.375  # standard errors: what may be left of the step's error
# A halving is taken to leave at least the first share of the error, as at weak order 1. It leaves
# more where the trials show that, up to the second.
FASTEST, SLOWEST = 0.5, 0.9
CLEAR = 3  # a change of so many of its own standard errors is no accident
ROUGH_SHARE = 0.002  # of the trials may have a step that is far too long
SAME_END = 0.1  # relative: runs that break down at so like a time do not owe that to the step
NEGLIGIBLE = 1e-4  # relative: an error that is allowed where there is no scatter


class StepSize(NamedTuple):
    halvings: int
    excess: float = 0.0  # if the work ran out: the error that is left, in standard errors


class _Change(NamedTuple):
    """What one halving does to each figure, in the standard errors of the runs."""

    size: np.ndarray
    blur: np.ndarray  # the standard error of that, from the trials' own scatter

    @property
    def is_clear(self) -> np.ndarray:
        return self.size > CLEAR * self.blur


def choose_step(
    trial: Trial, runs: int, span: tuple[float, float], most_halvings: int, with_moments: bool
) -> StepSize:
    """For so many runs. The risk is always checked, and the means and sds `with_moments`."""
    served = SHARED_STEP[1] if SHARED_STEP[0] <= runs <= SHARED_STEP[1] else runs

    def change_at(halvings: int, count: int) -> _Change | None:
        coarse = trial(count, Steps(halvings, 2, True))
        fine = trial(count, Steps(halvings + 1, 1, True))
        is_stable = _is_stable(coarse, fine, span)
        return _change(coarse, fine, served, span[1], with_moments) if is_stable else None

    step = _halved(change_at, _trial_count(served), most_halvings)
    return step._replace(excess=step.excess * math.sqrt(runs / served))


def _trial_count(runs: int) -> int:
    """A quarter of the runs, or a sixteenth of very many."""
    return min(max(min(runs, SHARED_STEP[0]) // 4, runs // 16, FEWEST_TRIALS), MOST_TRIALS)


def _halved(change_at: Callable[[int, int], _Change | None], enough: int, most: int) -> StepSize:
    """A few trials pass over the steps that are plainly too long, and then `enough` decide."""
    count, earlier, left = FEWEST_TRIALS, None, np.array(math.inf)
    bound, ratio = np.array(math.inf), np.array(FASTEST)
    for halvings in range(most - 1):
        change = change_at(halvings, count)
        if change and count < enough and (change.size - CLEAR * change.blur < 2 * ALLOWED).all():
            count, bound, change = enough, np.array(math.inf), change_at(halvings, enough)
        if change is None:
            earlier, bound, left = None, np.array(math.inf), np.array(math.inf)
            continue
        ratio = _ratio(earlier, change, ratio) if earlier else np.array(FASTEST)
        bound = _bound(change, bound * ratio)
        # One change alone does not show how slowly the next ones will shrink.
        assumed = ratio if earlier else np.where(change.is_clear, SLOWEST, FASTEST)
        # The error of the finer trial is the sum of all the changes that are still to come.
        of_finer = bound * assumed / (1 - assumed)
        left = of_finer * assumed
        if count == enough and (left <= ALLOWED).all():
            return StepSize(halvings + (1 if earlier and (of_finer <= ALLOWED).all() else 2))
        earlier = change
    if np.isinf(left).any():
        raise TooMuchWork
    return StepSize(most, float(left.max()))


def _ratio(earlier: _Change, later: _Change, so_far: np.ndarray) -> np.ndarray:
    """The share of each error that a halving leaves. It moves only as far as the trials demand."""
    with np.errstate(divide="ignore", invalid="ignore"):
        least = np.where(
            later.is_clear, (later.size - later.blur) / (earlier.size + earlier.blur), 0
        )
        most = (later.size + later.blur) / np.maximum(earlier.size - earlier.blur, 0.0)
    return np.clip(np.fmin(np.fmax(so_far, least), most), FASTEST, SLOWEST)


def _bound(change: _Change, expected: np.ndarray) -> np.ndarray:
    """How large each change may be.

    Where paths part, by chaos or at 0, a trial says little. What the halvings before it lead one to
    expect then holds, unless the trial speaks against that.
    """
    seen = np.maximum(change.size - change.blur, change.blur)
    return np.where(change.size - 2 * change.blur < expected, np.minimum(seen, expected), seen)


def _is_stable(coarse: Ensemble, fine: Ensemble, span: tuple[float, float]) -> bool:
    """Two steps that are both far too long can agree, on nonsense."""
    outcomes = coarse.outcomes, fine.outcomes
    one, other = (np.minimum(each["end"], span[1]).mean() - span[0] for each in outcomes)
    is_rough = coarse.outcomes["is_rough"] & (fine.outcomes["status"] == FINE)
    return abs(one - other) <= SAME_END * other and is_rough.mean() <= ROUGH_SHARE


def _change(
    coarse: Ensemble, fine: Ensemble, runs: int, horizon: float, with_moments: bool
) -> _Change:
    both = (coarse.outcomes["status"] == FINE) & (fine.outcomes["status"] == FINE)
    centre = fine.ends[both].mean(axis=0) if both.any() and with_moments else None
    one, other = (_figures(each, horizon, both, centre) for each in (coarse, fine))
    risk, scatter = other[:, 0].mean(), other.std(axis=0)
    scatter[0] = math.sqrt(max(risk * (1 - risk), 1 / runs))
    scatter[1] = max(scatter[1], scatter[0] * other[:, 1].max())
    unit = np.maximum(scatter / math.sqrt(runs), NEGLIGIBLE * np.abs(other.mean(axis=0)))
    if centre is not None:  # a variance is negligible beside the square of its mean
        unit[-len(centre) :] = np.maximum(unit[-len(centre) :], (NEGLIGIBLE * centre) ** 2)
    change = (one - other) / np.where(unit > 0, unit, math.inf)
    return _Change(np.abs(change.mean(axis=0)), change.std(axis=0) / math.sqrt(len(change)))


def _figures(
    trial: Ensemble, horizon: float, both: np.ndarray, centre: np.ndarray | None
) -> np.ndarray:
    """(run, figure): the chance of a fall, the time lost by it, the states and their squares."""
    outcomes = trial.outcomes
    by_pulse = np.isfinite(outcomes["fall"])
    lost_time = outcomes["survival"] * np.maximum(horizon - outcomes["fall"], 0.0)
    figures = [1 - outcomes["survival"] * ~by_pulse, outcomes["lost_time"] + lost_time]
    if centre is not None:
        ends = np.where(both[:, None], trial.ends, centre)
        with np.errstate(over="ignore"):
            figures += [*ends.T, *np.minimum((ends - centre).T ** 2, 1e140)]
    return np.column_stack(figures)
