"""A threshold is a bifurcation as users read it: a parameter's value, and what happens there."""

import math
from dataclasses import dataclass

from ecofit.dynamics.continuation.bifurcations import Event
from ecofit.dynamics.continuation.path import Obstacle, PathBifurcation, Remark
from ecofit.formatting import listed, number
from ecofit.scenario.scenario import Scenario
from ecofit.studies.sensitivity.timing import lap_of

ROUND_OFF = 1e-9  # percent


@dataclass(frozen=True)
class Threshold:
    """A value of one parameter at which the equilibrium changes in kind."""

    parameter: str
    value: float
    kind: str  # "transcritical", "fold", "hopf", "period_doubling", "torus" or "switch"
    change_percent: float  # from today's value; positive if the parameter must rise
    direct: bool  # the system rests today, and stays stable and keeps its signs all the way here
    stable: bool  # whether the equilibrium is stable on at least one side
    description: str


def threshold(scenario: Scenario, parameter: str, point: PathBifurcation) -> Threshold:
    today = scenario.parameters[parameter]
    reached = 100 * abs(point.shift) < ROUND_OFF  # no change, up or down, leads to it
    value = today if reached else today * math.exp(point.shift)
    direct = point.direct and not reached
    change = 100 * (value - today) / abs(today)
    names = [scenario.model.states[index] for index in point.states]
    stable = point.stable_before or point.stable_after
    if direct:
        introduced = any(scenario.initial[name] for name in names)
        move = f"{parameter} {'rises' if change > 0 else 'falls'} by {percent(change)}"
        description = f"{_consequence(point, names, introduced, lap_of(scenario.model))} if {move}"
    else:
        rising = point.outward == (today > 0)
        offset = f"{percent(change)} {'above' if change > 0 else 'below'} today's"
        offset = "today's value" if reached else offset
        place = f"{parameter} = {number(value)} ({offset})"
        description = f"At {place}, {_occurrence(point, names, rising, lap_of(scenario.model))}"
    return Threshold(parameter, value, point.event.kind, change, direct, stable, description)


def remark(scenario: Scenario, parameter: str, remark: Remark, noun: str = "equilibrium") -> str:
    place = f"{parameter} = {number(scenario.parameters[parameter] * math.exp(remark.shift))}"
    if remark.obstacle is Obstacle.STALLED:
        return f"The {noun} could not be followed past {place}; what lies beyond is not known."
    names = listed(scenario.model.states[index] for index in remark.states)
    which = f"the {noun}" if remark.direct else f"an unstable or distant {noun}"
    if remark.obstacle is Obstacle.RUNS_AWAY:
        return f"Near {place}, {which} of {names} grows without bound."
    return f"At {place}, {which} of {names} passes through 0 and changes sign."


def percent(change: float) -> str:
    """The size of a change to two or three digits, and never rounded up to all of it.

    >>> percent(0.3265), percent(-23.81), percent(850), percent(-99.99)
    ('0.33%', '23.8%', '850%', '99.99%')
    """
    size = abs(change)
    if -100 + ROUND_OFF < change < -99:
        return f"{100 - float(f'{100 - size:.2g}'):.14g}%"
    return f"{number(size, 2 if size < 10 else 3)}%"


def _verb(names: list[str], one: str, several: str) -> str:
    return f"{listed(names)} {one if len(names) == 1 else several}"


def _consequence(point: PathBifurcation, names: list[str], introduced: bool, lap: str) -> str:
    """What the system does when it is led here from today's stable equilibrium, or cycle."""
    subject = f"The cycle of {point.laps} {lap}s" if point.laps > 1 else "The equilibrium"
    if point.event is Event.EXTINCTION:
        return _verb(names, "dies out", "die out")
    if point.event is Event.SWITCH_OFF:
        return f"{_verb(names, 'falls', 'fall')} to 0, being no longer fed,"
    if point.event is Event.SWITCH_ON:
        return f"{_verb(names, 'begins', 'begin')} to be fed"
    if point.event is Event.INVASION and introduced:
        return f"{listed(names)} can invade"
    if point.event is Event.INVASION:
        can = "could" if point.invades_after else "could no longer"
        return f"{listed(names)}, absent from the start, {can} invade"
    if point.event is Event.FOLD:
        return f"{subject} vanishes and the system tips into another state"
    if point.event is Event.EXCHANGE:
        return f"{subject} loses its stability to another"
    if point.halves:
        half = f"one of {point.laps // 2}" if point.laps > 2 else "an equilibrium"
        return f"{subject} gives way to {half}"
    if not point.stable_after and point.event is Event.PERIOD_DOUBLING:
        return f"{subject} turns unstable and swings that repeat every {2 * point.laps} {lap}s grow"
    if not point.stable_after:
        return f"{subject} turns unstable and oscillations grow"
    return f"Oscillations of {listed(names)}, absent from the start, change stability"


def _occurrence(point: PathBifurcation, names: list[str], rising: bool, lap: str) -> str:
    """What happens to an equilibrium that the system need not be at. No fate is claimed."""
    near, far = ("below", "above") if rising else ("above", "below")
    stable_side = near if point.stable_before else far
    stable = point.stable_before or point.stable_after
    which = "a stable equilibrium" if stable else "an unstable equilibrium"
    if point.event in (Event.EXTINCTION, Event.SWITCH_OFF):
        return f"{_verb(names, 'reaches', 'reach')} 0 in {which}"
    if point.event is Event.SWITCH_ON:
        return f"{_verb(names, 'begins', 'begin')} to be fed in {which} ({far} this value)"
    if point.event is Event.INVASION:
        side = far if point.invades_after else near
        return f"{listed(names)} can begin to invade {which} ({side} this value)"
    if point.event is Event.FOLD:
        pair = "a stable and an unstable equilibrium" if stable else "two unstable equilibria"
        return f"{pair} meet; they exist {near} this value"
    if point.event is Event.EXCHANGE:
        return f"{which} is crossed by another"
    if point.stable_before != point.stable_after:
        what = f"swings of two {lap}s" if point.event is Event.PERIOD_DOUBLING else "oscillations"
        return f"{what} set in; the equilibrium is stable just {stable_side} this value"
    return f"an oscillation about {which} changes stability"
