"""A linear map, or projection matrix: its growth rate λ, and what determines it.

The formulas are those of Caswell's Matrix Population Models. Stages that the start never reaches
are left out, so that λ is the rate at which this population does grow.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eig
from scipy.optimize import brentq

from ecofit.dynamics.continuation.steps.fixed_points import FixedPoints
from ecofit.dynamics.continuation.steps.outline import outline_of
from ecofit.dynamics.equations.model import Model
from ecofit.dynamics.equations.projection import is_linear
from ecofit.formatting import listed, number
from ecofit.scenario.scenario import Scenario
from ecofit.studies.sensitivity.thresholds import Threshold, percent

TIED = 1e-7  # relative; round-off splits a double eigenvalue by up to this
ROUND_OFF = 1e-11
STRIDE = 0.05  # in a parameter's logarithm, between the values at which λ is compared with 1
FEWEST_STRIDES, MOST_STRIDES = 4, 100  # each way
MOST_WORK = 1e6  # strides times the cube of the stages, which thins them in a large matrix
PRECISION = 1e-14


@dataclass(frozen=True)
class Growth:
    """What is not determined is NaN."""

    rate: float  # λ: the factor by which the population grows in each step, in the long run
    stable_structure: dict[str, float]  # shares, which sum to 1
    reproductive_value: dict[str, float]  # relative to that of the first stage that has any
    elasticities: dict[str, float]  # of λ, by parameter, the largest first


def growth_in_words(rate: float) -> str:
    """
    >>> growth_in_words(0.94503)
    'λ = 0.94503, a decline of 5.5% a step'
    """
    trend = f"{'a rise' if rate > 1 else 'a decline'} of {percent(100 * (rate - 1))} a step"
    return f"λ = {number(rate)}, {'no change' if abs(rate - 1) < ROUND_OFF else trend}"


def is_projection(model: Model) -> bool:
    """Whether the model is a matrix past any transient, or a matrix for each step of a season."""
    if not model.is_map or model.long_run == "none":
        return False
    return is_linear(replace(outline_of(model.settled()), is_map=True))


class Projection:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._steps = scenario, FixedPoints(scenario.model).precise()
        self._today, self._initial = (rows[0] for rows in scenario.cell_inputs({}))
        self._length = self._steps.duration(self._today)  # of a season, in steps
        self.matrix, self.reached = self._matrix(self._today)
        self._least_entry = -np.inf if (self.matrix < -ROUND_OFF).any() else 0.0

    def rate(self, parameters: np.ndarray) -> float:
        """An entry that has turned negative counts as 0, so that its size is not read as growth."""
        matrix = np.maximum(self._matrix(parameters)[0], self._least_entry)
        if not np.isfinite(matrix).all():
            return np.nan
        radius = np.abs(np.linalg.eigvals(matrix)).max(initial=0)
        return float(radius ** (1 / self._steps.duration(parameters)))

    def growth(self) -> tuple[Growth, list[str]]:
        model, rate = self.scenario.model, self.rate(self._today)
        right, left, notes = self._vectors()
        radius, elasticities = rate**self._length, np.full(len(self._today), np.nan)
        for k, value in enumerate(self._today if np.isfinite(left + right).all() else ()):
            change = left @ self._steps.by_parameter(k, right, self._today) / (left @ right)
            elasticities[k] = value * change / (radius * self._length)
        elasticities[np.abs(elasticities) < ROUND_OFF] = 0.0
        order = np.argsort(-np.abs(elasticities).round(9), kind="stable")
        values = np.where(self.reached, left / left[(left != 0).argmax()], np.nan)
        growth = Growth(
            rate,
            dict(zip(model.states, right.tolist(), strict=True)),
            dict(zip(model.states, values.tolist(), strict=True)),
            {model.parameters[k]: float(elasticities[k]) for k in order},
        )
        return growth, [*notes, *self._remarks(rate)]

    def thresholds(self, chosen: Sequence[int], factor: float) -> Iterator[Threshold]:
        """Where λ passes 1, as each parameter moves alone."""
        wanted = min(np.log(factor) / STRIDE, MOST_WORK / len(self.matrix) ** 3)
        count = int(np.clip(np.ceil(wanted), FEWEST_STRIDES, MOST_STRIDES))
        for index in chosen:
            for way in (1, -1):
                yield from self._crossings(index, np.linspace(0, way * np.log(factor), count + 1))

    def _crossings(self, index: int, shifts: np.ndarray) -> Iterator[Threshold]:
        def moved(shift: float) -> np.ndarray:
            parameters = self._today.copy()
            parameters[index] *= np.exp(shift)
            return parameters

        def excess(shift: float) -> float:
            return self.rate(moved(shift)) - 1

        values, first = np.array(list(map(excess, shifts))), True
        level = np.abs(values) < ROUND_OFF
        if level[0] and not level[1] and np.isfinite(values[1]) and shifts[1] > 0:
            yield self._threshold(index, 0.0, grows=values[1] > 0, first=False)
        shifts, values = shifts[~level], values[~level]
        for k in np.flatnonzero(values[:-1] * values[1:] < 0):
            shift = brentq(excess, shifts[k], shifts[k + 1], xtol=PRECISION)
            if (self._matrix(moved(shift))[0] < self._least_entry - ROUND_OFF).any():
                return  # such as a harvest of more than everything, which has no meaning
            yield self._threshold(index, shift, grows=values[k + 1] > 0, first=first)
            first = False

    def _threshold(self, index: int, shift: float, grows: bool, first: bool) -> Threshold:
        name, today = self.scenario.model.parameters[index], float(self._today[index])
        value = today * float(np.exp(shift))
        change = 100 * (value - today) / abs(today)
        if first:
            turn = "stops declining" if grows else "stops growing"
            move = f"{name} {'rises' if change > 0 else 'falls'} by {percent(change)}"
            description = f"The population {turn} (λ = 1) if {move}"
        else:
            side = "above" if grows == ((change or today) > 0) else "below"
            description = (
                f"At {name} = {number(value)}, λ = 1; the population grows {side} this value"
            )
        return Threshold(name, value, "transcritical", change, first, True, description)

    def _matrix(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The matrix among the stages that the start leads to, and a mask of those."""
        size = self._steps.size
        matrix = self._steps.step.linearised(np.ones(size), parameters, 1)[1:].T
        start = self._steps.onset(self._initial, parameters) != 0
        reached = start if start.any() else np.ones(size, bool)
        while (more := (matrix[:, reached] != 0).any(axis=1) & ~reached).any():
            reached = reached | more
        return matrix[np.ix_(reached, reached)], reached

    def _vectors(self) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """The right and left eigenvectors of λ, and what must be said of them."""
        unknown = np.full(len(self.reached), np.nan)
        if not np.isfinite(self.matrix).all():
            return unknown, unknown, ["The matrix has no value at today's values."]
        values, lefts, rights = eig(self.matrix, left=True)
        radius = np.abs(values).max()
        dominant = np.flatnonzero(np.abs(values - radius) <= TIED * radius)
        if radius == 0 or len(dominant) != 1:
            cause = "is shared by parts that grow alike" if len(dominant) else "is no eigenvalue"
            cause = "is 0" if radius == 0 else cause
            lacking = "stable structure, reproductive values or elasticities"
            return unknown, unknown, [f"λ {cause}, so it determines no {lacking}."]
        right, left = np.zeros((2, len(self.reached)))
        right[self.reached], left[self.reached] = (
            _cleaned(each[:, dominant[0]].real) for each in (rights, lefts)
        )
        period = int((np.abs(values) >= (1 - TIED) * radius).sum())
        waves = (
            f"{period} eigenvalues have the modulus of λ, as when only one age breeds. The "
            "structure never settles but goes round for ever, and the stable structure is its "
            "average with the growth taken out."
        )
        return right / np.abs(right).sum(), left, [waves] * (period > 1)

    def _remarks(self, rate: float) -> Iterator[str]:
        if not self.reached.all():
            out = listed(np.array(self.scenario.model.states)[~self.reached].tolist())
            yield f"Never reached from the start, and left out of λ: {out}."
        if self._length != 1:
            yield (
                f"λ is the mean factor of one step. Over a season of {self._length:g} steps it is "
                f"{number(rate**self._length)}. The structure and values are those at its start."
            )
        if (self.matrix < 0).any():
            yield "The matrix has a negative entry, so a stage may become negative."


def _cleaned(vector: np.ndarray) -> np.ndarray:
    """With its largest entry at 1, and without what round-off has left of its zeros."""
    vector = vector / vector[np.abs(vector).argmax()]
    return np.where(np.abs(vector) < np.finfo(float).eps * len(vector), 0.0, vector)
