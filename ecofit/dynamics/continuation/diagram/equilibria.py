"""Whole branches of equilibria across the range, and every branch that they lead to.

The cycles of a step map are among them, as equilibria of its iterates.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ecofit.dynamics.continuation import branch_switching, doubling
from ecofit.dynamics.continuation.arclength import LEVEL, steps
from ecofit.dynamics.continuation.bifurcations import Bifurcation, Event
from ecofit.dynamics.continuation.branch import Branch, Point, indices
from ecofit.dynamics.continuation.branch_switching import STRAIGHT_RUN, Leg
from ecofit.dynamics.continuation.diagram import seeds
from ecofit.dynamics.continuation.diagram.equilibrium_trace import (
    EquilibriumTrace,
    stability,
    station_at,
    station_of,
)
from ecofit.dynamics.continuation.diagram.tracing import (
    Cause,
    Curve,
    Mark,
    Remark,
    Tracing,
)
from ecofit.dynamics.continuation.succession import can_be_invaded, successor
from ecofit.dynamics.continuation.sweep import SweptSystem

MOST_CURVES = 80
MOST_STEPS = 20_000  # on all of them, in a small model
MOST_LAPS, MOST_SEASONS = 8, 6  # of the cycles that are followed from a period doubling
# A cycle with a larger multiplier is left, as no run stays near it; sooner, if it is costly.
LARGEST_MULTIPLIER, LARGEST_IF_COSTLY = 1e4, 40.0
ASIDE = 1e-4  # of the shift: a seed this far from a doubling is clear of it
BOUNDLESS = 1e6  # times its usual size: with the parameter settled, a state is running away


@dataclass(frozen=True)
class Hopf:
    mark: Mark
    absent: np.ndarray
    frequency: float


@dataclass
class Equilibria:
    system: SweptSystem
    tracing: Tracing
    stable_only: bool  # whether to leave a branch only where it is stable
    most_work: float = np.inf  # of a step map, at which its cycles are left
    hopf_points: list[Hopf] = field(default_factory=list)
    traces: list[EquilibriumTrace] = field(default_factory=list)
    cut_short: bool = False
    _seeds: list[tuple[np.ndarray, float, int]] = field(default_factory=list)
    _steps: float = 0

    def explore(self, state: np.ndarray, shift: float, laps: int = 0) -> None:
        """Follow the branch through this state, unless it is known, and all that it leads to."""
        self._seeds.append((state, shift, laps or self.system.derivatives.laps))
        while self._seeds:
            leg = self._polished(*self._next_seed())
            if leg is None or self._is_known(*leg):
                continue
            if (
                len(self.traces) >= 2 * MOST_CURVES
                or self._steps > MOST_STEPS
                or self._is_spent(leg[0])
            ):
                self.cut_short = True
                continue
            branch, start = leg
            if not self._follow(branch, start):
                self._follow(branch, replace(start, tangent=-start.tangent))

    def _is_spent(self, branch: Branch) -> bool:
        """Some work is kept for the fixed points, which matter most."""
        return self.system.derivatives.work > self.most_work * (1 if branch.laps > 1 else 2)

    def _next_seed(self) -> tuple[np.ndarray, float, int]:
        """The first of those with the fewest laps."""
        return self._seeds.pop(min(range(len(self._seeds)), key=lambda k: self._seeds[k][2]))

    def _polished(self, state: np.ndarray, shift: float, laps: int) -> Leg | None:
        leg = seeds.polished(self.system.iterated(laps), self.tracing, state, shift)
        if leg is not None and laps > 1 and (least := doubling.least_laps(*leg)) < laps:
            return self._polished(leg[1].state, shift, least)
        return leg

    def _is_known(self, branch: Branch, point: Point) -> bool:
        return any(
            (trace.branch.signs == self.system.signs(state)).all()
            and trace.passes_through(trace.branch.position(state, point.shift))
            for trace in self.traces
            if trace.branch.laps == branch.laps and (trace.branch.absent == branch.absent).all()
            for state in doubling.visits(branch, point.state, point.shift)
        )

    def _follow(self, branch: Branch, start: Point) -> bool:
        """Trace in one direction. Returns whether the branch has closed on itself."""
        trace = EquilibriumTrace(
            branch, [start], Curve(branch.laps > 1, branch.absent, [station_of(branch, start)])
        )
        self.traces.append(trace)
        self.tracing.curves.append(trace.curve)
        run, after = 0.0, start
        for before, after in steps(branch, start):
            self._steps += 1 + (len(start.state) / 15) ** 2
            if merged := doubling.merging(branch, before, after):
                self._merge(trace, before, *merged)
                return False
            trace.points.append(after)
            if closed := len(trace.points) > 4 and trace.passes_through(start.position, -2):
                after = replace(
                    start, tangent=start.tangent * np.sign(start.tangent @ after.tangent)
                )
            if not self._step(trace, before, after) or closed:
                return closed
            if self._is_spent(branch):
                self._remark(branch, Cause.OUT_OF_WORK, after.shift, after.state)
                return False
            if _is_too_unstable(branch, after):
                self._remark(branch, Cause.TOO_UNSTABLE, after.shift, after.state)
                return False
            run = branch_switching.settled_run(run, before, after)
            if run > STRAIGHT_RUN and self._ends(trace, before, after):
                return False
        self._remark(branch, Cause.STALLED, after.shift, after.state)
        return False

    def _merge(self, trace: EquilibriumTrace, before: Point, last: Point, end: np.ndarray) -> None:
        """End a cycle where its halves meet, and seed the cycle of half its period."""
        branch = trace.branch
        if last is not before:
            trace.points.append(last)
            if not self._step(trace, before, last):
                return
        state, shift = branch.state(end), end[-1]
        if (half := doubling.halved(branch, end)) is not None:
            state, shift = half[1].state, half[1].shift
            self._seeds += [(state, shift + way * ASIDE, half[0].laps) for way in (1, -1)]
        if self.tracing.holds(shift):
            trace.curve.extend(station_at(branch, shift, state), stability(last))

    def _step(self, trace: EquilibriumTrace, before: Point, after: Point) -> bool:
        """Draw one step, with its bifurcations. Returns whether the branch goes on."""
        branch, last = trace.branch, before
        stable = stability(before)
        for found in doubling.own_bifurcations(branch, before, after):
            if not self.tracing.holds(found.shift):
                break
            trace.draw(last, found.nearest, stability(found.before))
            last, stable = found.nearest, stability(found.after)
            self._meet(branch, found)
            if found.event is Event.SWITCH_ON:
                return False
        if inside := self.tracing.holds(after.shift):
            trace.draw(last, after, stable)
        elif last.shift != after.shift:
            trace.draw_to_end(last, after, self.tracing.nearest_end(after.shift), stable)
        return inside

    def _meet(self, branch: Branch, found: Bifurcation) -> None:
        """Mark a bifurcation, and seed the branch that it gives rise to."""
        before, after, point = found.before, found.after, found.nearest
        stable, onward = before.stable or after.stable, int(np.sign(before.drift))
        mark = Mark(
            found.event,
            branch.laps > 1,
            station_at(branch, found.shift, point.state),
            stable,
            -onward,
        )
        follow = stable or not self.stable_only
        if found.event is Event.SWITCH_ON:
            starting = branch.switched_off(before) & ~branch.switched_off(after)
            self._remark(branch, Cause.SWITCH, found.shift, point.state, starting)
            self._seed_beyond(branch_switching.after_switch_on(branch, after))
            return
        if found.group is not None:
            group = branch.groups[found.group][0]
            mark.states = tuple(group.tolist())
            mark.side = onward if after.growth[found.group].real > 0 else -onward
            steady = found.event is Event.INVASION or not branch.laps
            if follow and steady and not self.system.never_present[group[0]]:
                self._seed_invaders(branch, found, group)
        elif found.event in (Event.PERIOD_DOUBLING, Event.TORUS):
            mark.side = _unstable_side(found)
            if found.event is Event.PERIOD_DOUBLING and (stable or (follow and branch.laps == 1)):
                self._seed_doubled(branch, found)
        elif found.event is Event.HOPF:
            mark.side = _unstable_side(found)
            pairs = point.eigenvalues[point.eigenvalues.imag > 0]
            frequency = pairs[np.abs(pairs.real / pairs.imag).argmin()].imag
            self.hopf_points.append(Hopf(mark, branch.absent, frequency))
        elif found.event is Event.EXCHANGE and follow:
            self._seeds += [
                (each.state, each.shift, branch.laps)
                for each in seeds.on_other_branch(branch, found)
            ]
        self.tracing.marks.append(mark)

    def _seed_doubled(self, branch: Branch, found: Bifurcation) -> None:
        if 2 * branch.laps > (MOST_LAPS if self.system.derivatives.model.is_map else MOST_SEASONS):
            cause = Cause.NOT_FOLLOWED
        elif leg := doubling.after_doubling(branch, found.nearest):
            self._seed_beyond(leg)
            return
        else:
            cause = Cause.NOT_STARTED
        station = station_at(branch, found.shift, found.nearest.state)
        self.tracing.remarks.append(Remark(cause, True, station))

    def _seed_invaders(self, branch: Branch, found: Bifurcation, group: np.ndarray) -> None:
        leg = branch_switching.after_invasion(branch, found.nearest, group)
        if leg is None:
            self._remark(branch, Cause.NOT_STARTED, found.shift, found.nearest.state)
        elif self.stable_only and can_be_invaded(*leg):
            leg = successor(branch, found.nearest, found.shift) or leg
        self._seed_beyond(leg)

    def _seed_beyond(self, leg: Leg | None) -> None:
        if leg is not None:
            point = seeds.clear_of_crossing(leg, self.tracing)
            self._seeds.append((point.state, point.shift, leg[0].laps))

    def _ends(self, trace: EquilibriumTrace, before: Point, after: Point) -> bool:
        """With the parameter at a standstill: whether the branch is over. Seeds what follows it."""
        branch, shift = trace.branch, branch_switching.limiting_shift(before, after)
        runaway = np.abs(after.state) > np.maximum(BOUNDLESS * self.system.sizes, abs(before.state))
        if runaway.any():
            self._remark(branch, Cause.RUNS_AWAY, shift, after.state, runaway)
            return True
        if not (lost := branch_switching.vanishing_states(branch, after)).any():
            return False
        state, cause = np.where(lost, 0.0, after.state), Cause.REACHES_ZERO
        if branch_switching.die_out(branch, after, lost):
            self._without(branch, after, lost, shift)
        elif leg := branch_switching.after_switch_off(branch, after, lost, shift):
            cause = Cause.SWITCH
            self._seed_beyond(leg)
        elif abs(after.drift) > LEVEL:  # a trickle of immigrants may yet hold these states above 0
            return False
        trace.curve.extend(station_at(branch, shift, state), stability(after))
        self._remark(branch, cause, shift, state, lost)
        return True

    def _without(self, branch: Branch, last: Point, lost: np.ndarray, shift: float) -> None:
        legs = branch_switching.after_extinction(branch, last, lost, shift)
        tied = last.stable and legs and all(can_be_invaded(*leg) for leg in legs)
        if tied and (heir := successor(branch, last, shift)) is not None:
            onward = int(np.sign(last.drift))
            station = station_at(branch, shift, last.state * ~lost)
            before, after = branch.absent, heir[0].absent
            for states, side in (after & ~before, -onward), (before & ~after, onward):
                mark = Mark(Event.INVASION, branch.laps > 1, station, True, side, indices(states))
                self.tracing.marks += [mark] * bool(mark.states)
            self._seed_beyond(heir)
            if self.stable_only:
                return
        if last.stable or not self.stable_only or any(point.stable for _, point in legs):
            self._seeds += [(point.state, point.shift, branch.laps) for _, point in legs]
        elif legs and np.isfinite(legs[0][1].growth).all():
            station = station_at(branch, shift, last.state * ~lost)
            mark = Mark(Event.EXTINCTION, branch.laps > 1, station, False, 0, indices(lost))
            self.tracing.marks.append(mark)

    def _remark(
        self,
        branch: Branch,
        cause: Cause,
        shift: float,
        state: np.ndarray,
        states: np.ndarray | None = None,
    ) -> None:
        named = () if states is None else indices(states)
        station = station_at(branch, shift, state)
        self.tracing.remarks.append(Remark(cause, branch.laps > 1, station, named))


def _is_too_unstable(branch: Branch, point: Point) -> bool:
    costly = branch.laps > 2 and not branch.system.derivatives.model.is_map
    limit = LARGEST_IF_COSTLY if costly else LARGEST_MULTIPLIER
    return branch.laps > 1 and point.eigenvalues.real.max() > np.log(limit)


def _unstable_side(found: Bifurcation) -> int:
    """1 if more disturbances grow above this bifurcation than below it, and else -1."""
    before, after = ((each.eigenvalues.real > 0).sum() for each in (found.before, found.after))
    return int(np.sign(found.before.drift)) * (1 if after > before else -1)
