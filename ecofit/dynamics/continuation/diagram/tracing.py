"""What has been traced: curves, the bifurcations on them, and remarks on where they end."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from ecofit.dynamics.continuation.bifurcations import Event

EDGE = 1e-9  # a bifurcation this little beyond an end of the range lies on it


@dataclass(frozen=True)
class Station:
    """An equilibrium or a cycle, as far as a diagram shows it."""

    shift: float
    extremes: np.ndarray  # the lowest and the highest value of each state
    period: float = np.nan
    visits: np.ndarray | None = None  # in a cycle of a step map, the state at each step

    @property
    def rows(self) -> np.ndarray:
        """The states that a step map visits. An equilibrium has just one."""
        return self.extremes[:1] if self.visits is None else self.visits

    def toward(self, other: "Station", shift: float) -> "Station":
        share = (shift - self.shift) / (other.shift - self.shift)
        extremes = self.extremes + share * (other.extremes - self.extremes)
        visits = None if self.visits is None else self.rows + share * (other.rows - self.rows)
        return Station(shift, extremes, self.period + share * (other.period - self.period), visits)


def at_rest(shift: float, state: np.ndarray) -> Station:
    return Station(shift, np.array([state, state]))


@dataclass
class Curve:
    of_cycles: bool
    absent: np.ndarray
    stations: list[Station]
    stable: list[bool | None] = field(default_factory=list)  # between stations; None if not known

    def extend(self, station: Station, stable: bool | None) -> None:
        self.stations.append(station)
        self.stable.append(stable)

    def crossing(self, shift: float) -> list[tuple[Station, bool | None]]:
        """Where the curve passes this shift, and whether it is stable there."""
        shifts = np.array([station.shift for station in self.stations])
        spanning = (shifts[:-1] - shift) * (shifts[1:] - shift) <= 0
        return [
            (self.stations[k].toward(self.stations[k + 1], shift), self.stable[k])
            for k in np.flatnonzero(spanning & (np.diff(shifts) != 0))
        ]


def joined(curves: list[Curve]) -> list[Curve]:
    """The curves, with each two that were traced from one seed in opposite directions made one."""
    whole: list[Curve] = []
    for earlier, curve in zip([None, *curves], curves, strict=False):
        if earlier is not None and earlier is whole[-1] and _share_a_seed(earlier, curve):
            stations = earlier.stations[:0:-1] + curve.stations
            whole[-1] = replace(
                curve, stations=stations, stable=earlier.stable[::-1] + curve.stable
            )
        else:
            whole.append(curve)
    return whole


def _share_a_seed(one: Curve, other: Curve) -> bool:
    first, second = one.stations[0], other.stations[0]
    same_place = first.shift == second.shift and np.array_equal(first.extremes, second.extremes)
    return (
        same_place and one.of_cycles == other.of_cycles and np.array_equal(one.absent, other.absent)
    )


@dataclass
class Mark:
    """A bifurcation."""

    event: Event
    of_cycles: bool
    station: Station
    stable: bool  # on at least one side
    side: int  # where the invaders grow, the pair of a fold exists, or instability lies: 1 or -1
    states: tuple[int, ...] = ()  # those that invade
    supercritical: bool | None = None


class Cause(Enum):
    STALLED = auto()
    OUT_OF_WORK = auto()
    RUNS_AWAY = auto()
    REACHES_ZERO = auto()  # other than at a transcritical bifurcation
    SWITCH = auto()
    HOMOCLINIC = auto()
    TOO_DEEP = auto()
    TOO_UNSTABLE = auto()
    NOT_STARTED = auto()  # the cycles that are born at a bifurcation could not be found
    NOT_FOLLOWED = auto()  # they were not sought
    UNLOCATED = auto()  # stability changes, at no bifurcation that could be confirmed


@dataclass(frozen=True)
class Remark:
    cause: Cause
    of_cycles: bool
    station: Station
    states: tuple[int, ...] = ()


@dataclass
class Tracing:
    span: float
    curves: list[Curve] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)

    def holds(self, shift: float) -> bool:
        return -EDGE <= shift <= self.span + EDGE

    def nearest_end(self, shift: float) -> float:
        return 0.0 if shift < self.span / 2 else self.span
