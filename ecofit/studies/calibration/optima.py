"""Which of the points at which searches ended are separate optima, and which of them is the best.

Searches stop anywhere on a plateau or a ridge. Two points are one optimum if a path joins them that
never fits worse than the worse of the two.
"""

import math

import numpy as np

from ecofit.studies.calibration.curvature import curvature_at
from ecofit.studies.calibration.least_squares import LONGEST_STEP, Minimum
from ecofit.studies.calibration.objective import CLOSE, Objective
from ecofit.studies.calibration.profiles import TWIN, Trace
from ecofit.studies.calibration.search import SAME_PLACE

EQUAL = 1e-6  # two refined costs this near are the same
BARRIER = 0.05  # the deviance that must lie between two optima for them to be two
PATH_STEP, FEWEST_STEPS = 0.5, 4  # in z: a path must not step over the rise between two optima
MOST_OTHERS = 5


def distinct_optima(objective: Objective, ends: list[Minimum]) -> list[Minimum]:
    """One point for each optimum, the best first."""
    groups: list[list[Minimum]] = []
    for end in _best_first(objective, ends):
        if group := next((each for each in groups if _belongs(objective, end, each)), None):
            group.append(end)
        else:
            groups.append([end])
    return [groups[0][0], *(_best_first(objective, group)[0] for group in groups[1:])]


def _best_first(objective: Objective, ends: list[Minimum]) -> list[Minimum]:
    """Of those that fit equally well, the best is the nearest to the guesses."""
    ends = sorted(ends, key=lambda end: end.cost)
    equals = [end for end in ends if end.cost <= ends[0].cost + EQUAL]
    best = min(equals, key=lambda end: objective.distance(end.z))
    return [best, *(end for end in ends if end is not best)]


def _belongs(objective: Objective, end: Minimum, group: list[Minimum]) -> bool:
    """A point about which the cost rises in every direction has no path down to a better one."""
    nearest = min(group, key=lambda other: _gaps(objective, end.z, other.z).max())
    if end.cost == math.inf or _gaps(objective, end.z, nearest.z).max() < SAME_PLACE:
        return True
    is_strict = end.converged and end.cost > nearest.cost + TWIN
    if is_strict and not len(curvature_at(objective, end.z).flat):
        return False
    return _is_joined(objective, end, nearest)


def _gaps(objective: Objective, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.abs(one - other) * ~objective.is_pure_spread


def _is_joined(objective: Objective, start: Minimum, goal: Minimum) -> bool:
    """Move one unknown after another to its goal, and keep the rest at their best on the way."""
    z, ceiling = start.z, max(start.cost, goal.cost) + BARRIER / 2
    held: tuple[int, ...] = ()
    while (gaps := _gaps(objective, z, goal.z)).max() >= SAME_PLACE:
        k, move = int(gaps.argmax()), np.zeros(len(z))
        held, steps = (*held, k), max(math.ceil(gaps[k] / PATH_STEP), FEWEST_STEPS)
        for at in np.linspace(z[k], goal.z[k], steps + 1)[1:]:
            trial = objective.clipped(z + move.clip(-LONGEST_STEP, LONGEST_STEP))
            trial[k] = at
            found = objective.fit(trial, CLOSE, held)
            if found.cost > ceiling:
                return False
            z, move = found.z, found.z - z
    return True


def other_optima(optima: list[Minimum], traces: list[Trace], cutoff: float) -> list[Minimum]:
    """Those that the data allow, and that a rise in some profile parts from the best."""
    best, curves = optima[0], [trace.curve() for trace in traces]

    def is_reported(other: Minimum) -> bool:
        deviance = 2 * (other.cost - best.cost)
        is_apart = any(
            (deviances[(z - other.z[k]) * (z - best.z[k]) < 0] > deviance + BARRIER).any()
            for k, (z, deviances) in enumerate(curves)
        )
        return is_apart and other.converged and deviance < cutoff

    return list(filter(is_reported, optima[1:]))[:MOST_OTHERS]
