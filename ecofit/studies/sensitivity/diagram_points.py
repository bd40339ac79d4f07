"""A diagram's bifurcations as users read them: each listed once, with a sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ecofit.dynamics.continuation.bifurcations import Event
from ecofit.dynamics.continuation.diagram.tracing import Mark, Station
from ecofit.dynamics.continuation.sweep import Sweep
from ecofit.formatting import listed

SAME_SHIFT = 1e-7  # bifurcations of one kind this close are listed as one, as symmetric twins are
SAME_PERIOD = 1e-3
ROUND_OFF = 1e-10  # in the shift: a value this near 0 is 0


@dataclass(frozen=True)
class Place:
    """Where something is marked in a diagram, by the lowest and highest value of each state."""

    minimum: dict[str, float]
    maximum: dict[str, float]
    visits: dict[str, list[float]] | None = None  # in a cycle of steps, the value at each


@dataclass(frozen=True)
class DiagramPoint:
    kind: str  # "fold", "transcritical", "hopf", "period_doubling" or "torus"
    of: str  # "equilibrium" or "cycle"
    value: float
    criticality: str | None  # of a Hopf point: "supercritical" or "subcritical"
    stable: bool  # whether the equilibrium or the cycle is stable on at least one side
    period: float | None  # of the cycle, or of those that are born at a Hopf point
    description: str
    places: tuple[Place, ...] = field(repr=False)


def kind_in_words(point: DiagramPoint) -> str:
    """Such as "subcritical Hopf" or "fold of cycles"."""
    kind = point.kind.replace("_", " ").replace("hopf", "Hopf")
    ambiguous = point.of == "cycle" and kind in ("fold", "transcritical")
    return f"{point.criticality or ''} {kind}{' of cycles' * ambiguous}".strip()


def place(station: Station, states: Sequence[str]) -> Place:
    low, high = (dict(zip(states, row, strict=True)) for row in station.extremes.tolist())
    visits = dict(zip(states, station.rows.T.tolist(), strict=True))
    return Place(low, high, None if station.visits is None else visits)


def value_at(sweep: Sweep, shift: float, error: float = ROUND_OFF) -> float:
    near_zero = abs(shift - sweep.shift(0.0)) < error
    return 0.0 if near_zero else float(np.clip(sweep.value(shift), sweep.low, sweep.high))


def points(
    marks: Sequence[Mark], sweep: Sweep, states: Sequence[str], lap: str
) -> list[DiagramPoint]:
    """`lap` is the word for one step of a step map."""
    alike: list[list[Mark]] = []
    for mark in sorted(marks, key=lambda mark: (not mark.stable, mark.event is Event.EXTINCTION)):
        if (twins := next((each for each in alike if _is_same(each[0], mark)), None)) is None:
            alike.append(twins := [])
        twins.append(mark)
    return sorted(
        (_point(each, sweep, states, lap) for each in alike), key=lambda point: point.value
    )


def _is_same(one: Mark, other: Mark) -> bool:
    periods = one.station.period, other.station.period
    return (
        (one.event.kind, one.of_cycles, one.supercritical)
        == (other.event.kind, other.of_cycles, other.supercritical)
        and abs(one.station.shift - other.station.shift) < SAME_SHIFT
        and not abs(np.log(periods[0] / periods[1])) > SAME_PERIOD
    )


def _point(twins: list[Mark], sweep: Sweep, states: Sequence[str], lap: str) -> DiagramPoint:
    mark, period = twins[0], float(twins[0].station.period)
    criticality = {True: "supercritical", False: "subcritical", None: None}[mark.supercritical]
    telling = [each for each in twins if each.stable == mark.stable and each.states] or [mark]
    clauses = dict.fromkeys(
        _clause(each, [states[k] for k in each.states], lap) for each in telling
    )
    sentence = "; ".join(clauses)
    return DiagramPoint(
        mark.event.kind,
        "cycle" if mark.of_cycles else "equilibrium",
        value_at(sweep, mark.station.shift),
        criticality,
        mark.stable,
        period if np.isfinite(period) else None,
        sentence if telling[0].states else sentence[0].upper() + sentence[1:],
        tuple(place(each.station, states) for each in twins if each.stable == mark.stable),
    )


def _clause(mark: Mark, names: list[str], lap: str) -> str:
    side, other = ("above", "below") if mark.side > 0 else ("below", "above")
    noun = "cycle" if mark.of_cycles else "equilibrium"
    which = f"{'a stable' if mark.stable else 'an unstable'} {noun}"
    if mark.event is Event.INVASION:
        return f"{listed(names)} can invade {which} {side} this value"
    if mark.event is Event.EXTINCTION:
        return f"{listed(names)} {'reaches' if len(names) == 1 else 'reach'} 0 in {which}"
    if mark.event is Event.EXCHANGE:
        return f"{which} is crossed by another"
    if mark.event is Event.FOLD:
        nouns = "cycles" if mark.of_cycles else "equilibria"
        pair = f"a stable and an unstable {noun}" if mark.stable else f"two unstable {nouns}"
        return f"{pair} meet" + f"; they exist {side} this value" * bool(mark.side)
    if mark.event in (Event.PERIOD_DOUBLING, Event.TORUS):
        doubled = "one of twice the period" if mark.of_cycles else f"a cycle of two {lap}s"
        born = "a torus" if mark.event is Event.TORUS else doubled
        stable = f"{'a' if mark.of_cycles else 'an'} {noun} that is stable {other} this value"
        return f"{stable if mark.stable else which} gives rise to {born}"
    if not mark.stable:
        return "unstable cycles branch off an unstable equilibrium"
    if mark.supercritical is None:
        return f"the equilibrium is stable {other} this value, and oscillations grow {side} it"
    if mark.supercritical:
        return f"the equilibrium gives way to small stable cycles {side} this value"
    return (
        f"the equilibrium is unstable {side} this value, and ringed by unstable cycles {other} it"
    )
