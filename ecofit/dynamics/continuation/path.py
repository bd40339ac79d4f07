"""The bifurcations that an equilibrium meets as one parameter moves away from today's value.

The path goes around folds. Where a population dies out it goes on without it, and where one that
was present at the start can invade it goes on with it, so it stays among the equilibria that a
community could be at. Where several do so at once, `succession` says who is left. Where a
crossing offers no stable way on, the way not taken is followed too, as far as its own next one.

A cycle of a map is followed only while it is stable, and on through each halving of its period.
"""

from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from ecofit.dynamics.continuation import branch_switching, doubling
from ecofit.dynamics.continuation.arclength import LEVEL, steps
from ecofit.dynamics.continuation.bifurcations import Bifurcation, Event
from ecofit.dynamics.continuation.branch import Branch, Point, indices
from ecofit.dynamics.continuation.branch_switching import STRAIGHT_RUN, Leg
from ecofit.dynamics.continuation.succession import can_be_invaded, successor

MOST_LEGS = 200  # changes of branch on one path
MOST_WORK = 8e6  # in a StepMap's units, for a stretch of branch that the system would not follow
SAME_SHIFT = 1e-8  # two bifurcations this close are one, met twice
BOUNDLESS = 1e12  # times its usual size: with the parameter settled, a state is running away


@dataclass(frozen=True)
class PathBifurcation:
    """A bifurcation, with how the path from today's equilibrium comes to it."""

    event: Event
    shift: float  # the logarithm of the parameter over today's value
    states: tuple[int, ...]  # those that die out or invade
    direct: bool  # today's equilibrium stays stable and keeps its signs all the way here
    outward: bool  # the path arrives with the shift rising
    stable_before: bool
    stable_after: bool
    invades_after: bool = False
    laps: int = 0  # of the map's cycle that arrives here; 1 for a fixed point, and 0 in a flow
    halves: bool = False  # whether that cycle merges into one of half its period

    def is_same(self, other: "PathBifurcation") -> bool:
        both = {self.event, other.event}
        alike = len(both) == 1 or both == {Event.EXTINCTION, Event.INVASION}
        shared = self.states == other.states or bool(set(self.states) & set(other.states))
        return alike and shared and abs(self.shift - other.shift) < SAME_SHIFT


class Obstacle(Enum):
    STALLED = auto()  # the path cannot be followed, so what lies beyond is not known
    RUNS_AWAY = auto()
    CHANGES_SIGN = auto()


@dataclass(frozen=True)
class Remark:
    """Something on the path that is no bifurcation, but that a reader must know."""

    obstacle: Obstacle
    shift: float
    states: tuple[int, ...]
    direct: bool


@dataclass
class _Path:
    reach: float
    direct: bool
    found: list[PathBifurcation] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    side_branches: list[Leg] = field(default_factory=list)
    laps: int = 0  # of the branch that it is on

    def follow(self, branch: Branch, start: Point | None) -> None:
        leg = self._or_stalled(None if start is None else (branch, start), 0.0)
        for _ in range(MOST_LEGS):
            if leg is None:
                return
            leg = self._along(*leg)
        if leg is not None:
            self._remark(Obstacle.STALLED, leg[1].shift)

    def explore_side_branches(self) -> None:
        aside = _Path(self.reach, direct=False, found=self.found, laps=self.laps)
        for leg in self.side_branches:
            aside._along(*leg)

    def _along(self, branch: Branch, start: Point) -> Leg | None:
        """Go along one branch, and return the next, if any."""
        after, run = start, 0.0
        self.direct &= start.stable
        self.laps, derivatives = branch.laps, branch.system.derivatives
        spent = derivatives.work
        for before, after in steps(branch, start):
            if self.laps > 1 and not self.direct:
                return None
            if merged := doubling.merging(branch, before, after):
                after = merged[0]
            for bifurcation in doubling.own_bifurcations(branch, before, after):
                if (invaders := _invaders(branch, bifurcation)) is not None:
                    if not before.stable:
                        self.side_branches.append((branch, after))
                    return self._with(branch, bifurcation, invaders)
                if _turns_negative(branch, bifurcation):
                    return None
                if not self._record(self._on_path(branch, bifurcation)):
                    return None
                if bifurcation.event is Event.SWITCH_ON:
                    leg = branch_switching.after_switch_on(branch, bifurcation.after)
                    return self._or_stalled(leg, bifurcation.shift)
            self.direct &= after.stable
            if merged and self.direct:
                return self._halve(branch, after, merged[1])
            if abs(after.shift) > self.reach:
                return None
            if self.direct:
                spent = derivatives.work
            elif derivatives.work - spent > MOST_WORK:
                break
            run = branch_switching.settled_run(run, before, after)
            if run > STRAIGHT_RUN:
                over, leg = self._leave(branch, before, after)
                if over:
                    return leg
        return self._or_stalled(None, after.shift)

    def _halve(self, branch: Branch, last: Point, position: np.ndarray) -> Leg | None:
        """Record that a cycle merges into one of half its period, and go on with that one."""
        if (leg := doubling.halved(branch, position)) is None:
            return self._or_stalled(None, last.shift)
        (half, point), onward = leg, np.copysign(1.0, last.drift)
        arrival = self._arrival(Event.PERIOD_DOUBLING, point.shift, np.zeros(0, bool), last)
        if not self._record(replace(arrival, halves=True)):
            return None
        start = half.solve_at(point.state, point.shift + onward * branch_switching.HOP, onward)
        return self._or_stalled(None if start is None else (half, start), point.shift)

    def _leave(self, branch: Branch, before: Point, after: Point) -> tuple[bool, Leg | None]:
        """With the parameter at a standstill: whether the branch is over, and the next one."""
        shift, system = branch_switching.limiting_shift(before, after), branch.system
        if (runaway := np.abs(after.state) > BOUNDLESS * system.sizes).any():
            self._remark(Obstacle.RUNS_AWAY, shift, runaway)
            return True, None
        lost = branch_switching.vanishing_states(branch, after)
        if not lost.any():
            return False, None
        if branch_switching.die_out(branch, after, lost):
            return True, self._without(branch, after, lost, shift)
        if leg := branch_switching.after_switch_off(branch, after, lost, shift):
            point = self._arrival(Event.SWITCH_OFF, shift, lost, after)
            return True, leg if self._record(point) else None
        if abs(after.drift) > LEVEL:  # a trickle of immigrants may yet hold these states above 0
            return False, None
        self._remark(Obstacle.CHANGES_SIGN, shift, lost)
        self.direct = False  # a population below 0 has no meaning, so no fate is claimed beyond
        return True, self._or_stalled(branch_switching.through_zero(branch, after, lost), shift)

    def _without(self, branch: Branch, last: Point, lost: np.ndarray, shift: float) -> Leg | None:
        """Record that these states reach 0, and return the branch that goes on without them."""
        legs = branch_switching.after_extinction(branch, last, lost, shift)
        leg, others = (legs[0] if legs else None), legs[1:]
        stable = last.stable
        if stable and (leg is None or can_be_invaded(*leg) or leg[1].drift * last.drift < 0):
            if (heir := successor(branch, last, shift)) is not None:
                return self._succeed(branch, last, shift, heir)
            if leg is not None and len(leg[0].groups) > len(branch.groups) + 1:
                return self._or_stalled(None, shift)  # some of them may only touch 0
        point = self._arrival(Event.EXTINCTION, shift, lost, last)
        if leg is not None and leg[1].stable and not stable:
            # A backward bifurcation. What matters is the stable state that resists them from here.
            point = replace(
                point, event=Event.INVASION, outward=leg[1].drift > 0, stable_after=True
            )
        if not self._record(point):
            return None
        if not (point.stable_before or point.stable_after):
            self.side_branches += filter(None, others)
        known = leg is not None and np.isfinite(leg[1].growth).all()
        return self._or_stalled(leg if known else None, shift)

    def _with(self, branch: Branch, invasion: Bifurcation, invaders: np.ndarray) -> Leg | None:
        """Record that these states can invade, and return the branch that goes on with them."""
        leg = branch_switching.after_invasion(branch, invasion.nearest, invaders)
        if invasion.before.stable and (leg is None or can_be_invaded(*leg)):
            heir = successor(branch, invasion.nearest, invasion.shift)
            if heir is not None:
                return self._succeed(branch, invasion.before, invasion.shift, heir)
            leg = None  # with a rival that can invade too, there is no one way on
        recorded = self._record(self._on_path(branch, invasion))
        return self._or_stalled(leg, invasion.shift) if recorded else None

    def _succeed(self, branch: Branch, last: Point, shift: float, heir: Leg) -> Leg | None:
        """Record who is lost and who is gained where one community gives way to the next."""
        before, after = branch.absent, heir[0].absent
        for event, states in (Event.EXTINCTION, after & ~before), (Event.INVASION, before & ~after):
            if states.any() and not self._record(self._arrival(event, shift, states, last)):
                return None
        return heir

    def _arrival(
        self, event: Event, shift: float, states: np.ndarray, last: Point
    ) -> PathBifurcation:
        sides = last.stable, last.stable
        invades = event is Event.INVASION
        return PathBifurcation(
            event, shift, indices(states), self.direct, last.drift > 0, *sides, invades
        )

    def _on_path(self, branch: Branch, bifurcation: Bifurcation) -> PathBifurcation:
        before, after, group = bifurcation.before, bifurcation.after, bifurcation.group
        states = () if group is None else tuple(branch.groups[group][0].tolist())
        if bifurcation.event is Event.SWITCH_ON:
            states = indices(branch.switched_off(before) & ~branch.switched_off(after))
        return PathBifurcation(
            bifurcation.event,
            bifurcation.shift,
            states,
            self.direct and before.stable,
            before.drift > 0,
            before.stable,
            after.stable,
            invades_after=group is not None and after.growth[group].real > 0,
        )

    def _record(self, point: PathBifurcation) -> bool:
        """Keep it, unless the path is over: out of range, or back where it has been."""
        if self.found and point.is_same(self.found[-1]):
            self._remark(Obstacle.STALLED, point.shift)  # it has turned back on the spot
        if abs(point.shift) > self.reach or any(map(point.is_same, self.found)):
            return False
        self.found.append(replace(point, laps=self.laps))
        return True

    def _or_stalled(self, leg: Leg | None, shift: float) -> Leg | None:
        if leg is None:
            self._remark(Obstacle.STALLED, shift)
        return leg

    def _remark(self, obstacle: Obstacle, shift: float, states: np.ndarray | None = None) -> None:
        named = () if states is None else indices(states)
        self.remarks.append(Remark(obstacle, shift, named, self.direct))


def bifurcations_along(
    branch: Branch, state: np.ndarray, factor: float, at_rest: bool
) -> tuple[list[PathBifurcation], list[Remark]]:
    """Follow the equilibrium at `state` both ways, until the parameter is off by `factor`.

    `at_rest` says whether the system settles at this equilibrium.
    """
    found: list[PathBifurcation] = []
    remarks: list[Remark] = []
    for direction in (1.0, -1.0):
        path = _Path(reach=np.log(factor) + SAME_SHIFT, direct=at_rest)
        path.follow(branch, branch.solve_at(state, 0.0, direction))
        path.explore_side_branches()
        found += path.found
        remarks += path.remarks
    found.sort(key=lambda point: not point.direct)  # a closed loop is met from both sides
    return [p for i, p in enumerate(found) if not any(map(p.is_same, found[:i]))], remarks


def _invaders(branch: Branch, bifurcation: Bifurcation) -> np.ndarray | None:
    """The states that the path takes on at this bifurcation, if any."""
    if bifurcation.event is not Event.INVASION or bifurcation.group is None:
        return None
    group, _ = branch.groups[bifurcation.group]
    invades = bifurcation.after.growth[bifurcation.group].real > 0
    return group if invades and not branch.system.never_present[group[0]] else None


def _turns_negative(branch: Branch, bifurcation: Bifurcation) -> bool:
    """Whether absent populations swing only because a step now takes them below 0.

    That is what a harvest of more than everything does, and nothing that follows has a meaning.
    """
    swings = bifurcation.event in (Event.PERIOD_DOUBLING, Event.TORUS)
    if not swings or bifurcation.group is None:
        return False
    system, group = branch.system, branch.groups[bifurcation.group][0]
    today = system.derivatives.rates_and_jacobian(bifurcation.nearest.state, system.parameters)[1]
    return bool((today[np.ix_(group, group)] + np.eye(len(group)) >= 0).all())
