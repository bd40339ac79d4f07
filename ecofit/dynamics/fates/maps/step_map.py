"""A model as its fate is judged: a map from one step or season to the next. Each is one lap."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ecofit.dynamics.equations.variables import EMPTY_LOG
from ecofit.dynamics.fates.cell import LARGEST

Arrays = TypeVar("Arrays", bound=tuple)


class Status(IntEnum):
    FINE = 0
    HUGE = 1  # a state has passed 1e100
    NOT_FINITE = 2
    STALLED = 3  # the steps became too short


class Run(NamedTuple):
    """What became of some runs. Each array has a row a run."""

    status: np.ndarray
    u: np.ndarray  # where it ended
    path: np.ndarray  # (run, state, record)
    tangent: np.ndarray  # at the end, divided by exp(shrunk)
    shrunk: np.ndarray
    growth: np.ndarray  # (run, record): the logarithm of the tangent's length
    has_sunk: np.ndarray  # by state: was it rarer than the solver resolves?
    elapsed: np.ndarray
    low: np.ndarray  # as u. This and the rest need a watched run
    high: np.ndarray
    total: np.ndarray  # the integral of x, or its sum over a map's steps
    fall: np.ndarray  # the time elapsed at the first fall of any state

    @property
    def is_fine(self) -> np.ndarray:
        return self.status == Status.FINE


@dataclass(frozen=True)
class Variables:
    """How the variables u stand for the states x. States come last in u."""

    logged: np.ndarray  # by state, as are the next two
    rare: np.ndarray  # is it a population that is not logged?
    counted: np.ndarray  # has it a part in the fate, unlike a tally?
    sizes: np.ndarray  # (cell, state): of the start
    floors: np.ndarray  # (cell, state): the |u| below which errors count as they stand

    @property
    def zero(self) -> np.ndarray:
        return np.where(self.logged, EMPTY_LOG, 0.0)

    def of(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.logged, np.maximum(np.log(x), EMPTY_LOG), x)

    def values(self, u: np.ndarray) -> np.ndarray:
        return np.where(self.logged, np.exp(u), u) + 0.0

    def magnitudes(self, u: np.ndarray) -> np.ndarray:
        """log |x|."""
        return np.where(self.logged, np.where(u == EMPTY_LOG, -np.inf, u), np.log(np.abs(u)))

    def units(self, cells: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The change in u that counts as 100%."""
        return np.where(self.logged, 1.0, np.abs(u) + self.floors[cells])

    def is_hugely_negative(self, u: np.ndarray) -> np.ndarray:
        return (self.counted & ~self.logged & (u < -LARGEST)).any(axis=-1)

    def scaled(self, u: np.ndarray, factor: np.ndarray | float) -> np.ndarray:
        return np.where(self.logged, u + np.log(factor), u * factor)


class Accuracy(NamedTuple):
    """The relative error of one lap, at each of the solver's two tolerances."""

    coarse: float
    fine: float


class StepMap(Protocol):
    """Some cells of a model, which are named by their places."""

    variables: Variables
    accuracy: Accuracy
    seasons: np.ndarray  # the time that a lap takes, by cell
    is_map: bool  # if so, laps are cheap and have no error but round-off
    has_steps: bool  # does an `if`, `floor` or `mod` read a state?
    has_kinks: bool  # does a `min`, `max` or `abs`?
    may_underflow: bool  # could a state reach exactly 0 in one step by underflow alone?
    exponent_laps: int  # the most that may be spent on the digits of a Lyapunov exponent

    def run(
        self,
        cells: np.ndarray,
        u: np.ndarray,
        laps: np.ndarray | int,
        *,
        stride: np.ndarray | int = 1,
        **options: Any,
    ) -> Run:
        """Take so many laps from u. The options are those of `solvers.timed.stepper.Stepper`."""

    def stocking(self, cells: np.ndarray) -> np.ndarray:
        """1 if pulses keep adding to a total that all else conserves, -1 if they take, or 0."""

    def has_kink_ahead(self, cell: int, u: np.ndarray, growing: np.ndarray) -> bool:
        """Whether the growing states of u have yet to throw a switch."""

    def is_out_of_work(self, cells: np.ndarray, laps: int) -> np.ndarray:
        """Whether each cell has reached the work cap, having run so many laps."""


def generic_direction(size: int) -> np.ndarray:
    """Numbers near 1, in proportions that no model singles out."""
    return 0.5 + (0.618034 * np.arange(size)) % 1


def rows(arrays: Arrays, chosen: np.ndarray) -> Arrays:
    """Some rows of each array in a named tuple."""
    return type(arrays)(*(array[chosen] for array in arrays))
