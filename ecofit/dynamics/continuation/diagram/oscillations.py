"""Whole branches of cycles across the range, and every branch that they lead to."""

from collections import deque
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ecofit.dynamics.continuation.bifurcations import Event
from ecofit.dynamics.continuation.branch import indices
from ecofit.dynamics.continuation.cycles import starts
from ecofit.dynamics.continuation.cycles.collocation import Budget, Cycle
from ecofit.dynamics.continuation.cycles.crossings import UPRIGHT, Crossing, crossings
from ecofit.dynamics.continuation.cycles.orbit import node_times
from ecofit.dynamics.continuation.cycles.stepping import Judged, asymmetry, judged, steps
from ecofit.dynamics.continuation.diagram import homoclinic
from ecofit.dynamics.continuation.diagram.births import (
    Birth,
    distance,
    ends_at,
    side_of_first_cycles,
)
from ecofit.dynamics.continuation.diagram.cycle_trace import (
    CycleTrace,
    outline,
    station_between,
    station_of,
)
from ecofit.dynamics.continuation.diagram.equilibria import BOUNDLESS, Equilibria, Hopf
from ecofit.dynamics.continuation.diagram.tracing import (
    Cause,
    Curve,
    Mark,
    Remark,
    Station,
    Tracing,
)
from ecofit.dynamics.continuation.flow import Flow
from ecofit.dynamics.continuation.multipliers import NEUTRAL

WORK_A_BRANCH = 8e5  # in a Budget's units, so that one endless branch leaves work for the others
MOST_DOUBLINGS = 2  # so many doublings in a row are followed, and the next is only marked
MOST_QUADRUPLED = 3  # branches after the second doubling, of which chaos has dozens
SHRUNK = 3e-3  # an asymmetry at which a shrinking branch has met the one that it was born from
VANISHED = np.log(starts.RARE)


@dataclass
class Oscillations:
    equilibria: Equilibria
    tracing: Tracing
    budget: Budget
    _traces: list[CycleTrace] = field(default_factory=list)
    _births: list[Birth] = field(default_factory=list)
    _waiting: deque[Birth | Cycle] = field(default_factory=deque)
    _hopf_points_seen: int = 0

    def explore(self, cycle: Cycle | None = None) -> None:
        """Follow the cycles of each new Hopf point, the branch through `cycle`, and their heirs."""
        if cycle is not None:
            self._waiting.append(cycle)
        while self._take_hopf_points() or self._waiting:
            if isinstance(next_one := self._waiting.popleft(), Birth):
                self._from_birth(next_one)
            else:
                self._both_ways(next_one)

    def cover(self, flow: Flow, shift: float) -> list[tuple[Station, bool | None]]:
        """The known cycles of this flow at this shift, and whether each is stable."""
        curves = (trace.curve for trace in self._traces if trace.flow.key == flow.key)
        return [found for curve in curves for found in curve.crossing(shift)]

    def _take_hopf_points(self) -> bool:
        fresh = self.equilibria.hopf_points[self._hopf_points_seen :]
        self._hopf_points_seen += len(fresh)
        for hopf in sorted(fresh, key=lambda each: not each.mark.stable):
            self._add_hopf(hopf)
        return bool(fresh)

    def _add_hopf(self, hopf: Hopf) -> None:
        flow, at = Flow(self.equilibria.system, hopf.absent), hopf.mark.station
        small = starts.from_hopf(flow, at.extremes[0], at.shift, hopf.frequency, self.budget)
        if side := side_of_first_cycles(small, self.budget):
            hopf.mark.supercritical = side == hopf.mark.side
        hopf.mark.station = replace(at, period=2 * np.pi / hopf.frequency)
        self._expect(Birth(hopf.mark.station, flow, lambda: small))

    def _expect(self, birth: Birth) -> None:
        self._births.append(birth)
        self._waiting.append(birth)

    def _from_birth(self, birth: Birth) -> None:
        if birth.met:
            return
        birth.met = True
        deepest = sum(trace.doublings == MOST_DOUBLINGS for trace in self._traces)
        allowed = MOST_DOUBLINGS - (deepest >= MOST_QUADRUPLED)
        if self.budget.left <= 0 or birth.doublings > allowed:
            self._remark(Cause.NOT_FOLLOWED, birth.station)
        elif (first := judged(birth.first(), self.budget)) is None:
            self._remark(Cause.NOT_STARTED, birth.station)
        elif self.tracing.holds(first.cycle.shift):
            self._follow(first, birth.doublings, birth.station)

    def _both_ways(self, cycle: Cycle) -> None:
        traces = (trace for trace in self._traces if trace.flow.key == cycle.flow.key)
        if any(trace.passes_through(cycle) for trace in traces):
            return
        if (first := judged(cycle, self.budget)) is not None and not self._follow(first, 0):
            self._follow(Judged(replace(cycle, tangent=-cycle.tangent), first.stability), 0)

    def _follow(self, first: Judged, doublings: int, origin: Station | None = None) -> bool:
        """Trace in one direction. Returns whether the branch has closed on itself."""
        flow, start = first.cycle.flow, first.cycle
        curve = Curve(True, flow.absent, [origin or station_of(start)])
        curve.extend(station_of(start), first.stability.stable)
        trace = CycleTrace(flow, curve, doublings, [outline(start)])
        self._traces.append(trace)
        self.tracing.curves.append(curve)
        budget = Budget(allowed := min(WORK_A_BRANCH, self.budget.left))
        widest, closed = 0.0, False
        for before, after in steps(first, budget):
            trace.outlines.append(outline(after.cycle))
            widest = max(widest, asymmetry(before.cycle))
            closed = origin is None and trace.has_returned(start)
            goes_on = self._step(trace, before, after, budget) and not closed
            if not goes_on or self._ends(trace, before.cycle, after.cycle, widest):
                break
        else:
            self._give_up(trace, Cause.STALLED if budget.left > 0 else Cause.OUT_OF_WORK)
        self.budget.left -= allowed - budget.left
        return closed

    def _step(self, trace: CycleTrace, before: Judged, after: Judged, budget: Budget) -> bool:
        """Draw one step, with its bifurcations. Returns whether it ends within the range."""
        stable = before.stability.stable
        for found in crossings(before, after, budget):
            if not self.tracing.holds(found.at.cycle.shift):
                break
            trace.curve.extend(station_of(found.at.cycle), found.before.stability.stable)
            stable = found.after.stability.stable
            self._meet(trace, found)
        if not self.tracing.holds(after.cycle.shift):
            end = self.tracing.nearest_end(after.cycle.shift)
            trace.curve.extend(station_between(before, after, end, budget), stable)
            return False
        if stable != after.stability.stable and not _is_neutral(before):
            self._remark(Cause.UNLOCATED, station_of(after.cycle))
        trace.curve.extend(station_of(after.cycle), stable)
        return True

    def _meet(self, trace: CycleTrace, found: Crossing) -> None:
        """Mark a bifurcation, and expect the branch that it gives rise to."""
        cycle, before, after = found.at.cycle, found.before.stability, found.after.stability
        onward, station = int(np.sign(found.before.cycle.drift)), station_of(cycle)
        gained = after.multipliers.unstable > before.multipliers.unstable
        side = onward if gained and found.event is not Event.FOLD else -onward
        turn = found.before.cycle.drift * found.after.cycle.drift
        side *= found.event is not Event.FOLD or turn < -(UPRIGHT**2)
        mark = Mark(found.event, True, station, before.stable or after.stable, side)
        self.tracing.marks.append(mark)
        if found.event is Event.PERIOD_DOUBLING:
            twice = replace(station, period=2 * station.period)
            first = partial(starts.from_doubling, cycle, self.budget)
            doublings = trace.doublings + 1 if mark.stable else MOST_DOUBLINGS + 1
            self._expect(Birth(twice, trace.flow, first, doublings))
        elif found.group is not None:
            system, group = trace.flow.system, trace.flow.branch.groups[found.group][0]
            mark.states = tuple(group.tolist())
            mark.side = onward if after.growth[found.group] > 0 else -onward
            if not system.never_present[group[0]]:
                others = trace.flow.absent & ~np.isin(range(len(system.sizes)), group)
                joint = Flow(system, system.staying_at_zero(others))
                first = partial(starts.from_invasion, cycle, group, joint, self.budget)
                birth = Birth(station, joint, first, trace.doublings)
                birth.met = any(ends_at(each, birth) for each in self._traces)
                self._expect(birth)
        elif found.event is Event.EXCHANGE:
            self._remark(Cause.NOT_FOLLOWED, station)

    def _ends(self, trace: CycleTrace, before: Cycle, after: Cycle, widest: float) -> bool:
        """Whether the branch is over. Finds what follows it."""
        flow, last = trace.flow, trace.curve.stations[-1]
        peaks = [each.orbit.extremes[1] for each in (before, after)]
        lost = flow.absent.copy()
        falling = (peaks[1] < peaks[0]) & (abs(after.drift) < homoclinic.SETTLED_SHIFT)
        lost[flow.present] = flow.logged & (peaks[1] < VANISHED / 2) & falling
        lost = flow.system.staying_at_zero(lost)
        if asymmetry(after) < min(SHRUNK, widest / 4):
            self._shrunk(trace, after)
        elif (lost[flow.present] & (peaks[1] < VANISHED)).any():
            self._without(trace, after, Flow(flow.system, lost))
        elif homoclinic.is_reached(trace.curve.stations, after):
            self._remark(Cause.HOMOCLINIC, last)
        elif flow.is_too_deep(after.orbit.values, after.shift):
            self._give_up(trace, Cause.TOO_DEEP)
        elif (runaway := np.abs(last.extremes).max(axis=0) > BOUNDLESS * flow.system.sizes).any():
            self._remark(Cause.RUNS_AWAY, last, indices(runaway))
        else:
            return False
        return True

    def _give_up(self, trace: CycleTrace, cause: Cause) -> None:
        near = homoclinic.is_near(trace.curve.stations)
        self._remark(Cause.HOMOCLINIC if near else cause, trace.curve.stations[-1])

    def _shrunk(self, trace: CycleTrace, cycle: Cycle) -> None:
        """The branch has come to a Hopf point, or to a cycle of half its period."""
        swing = cycle.length(np.append(cycle.orbit.values - cycle.orbit.mean, [0, 0]))
        if to_a_point := swing < 2 * asymmetry(cycle):
            self.equilibria.explore(trace.flow.states(cycle.orbit.mean), cycle.shift)
            self._take_hopf_points()
        if not self._join(trace) and not to_a_point:
            mesh = np.append(cycle.mesh[cycle.mesh < 0.5 - SHRUNK / 10] * 2, 1)
            values = cycle.orbit.at(node_times(mesh) / 2)
            half = np.append(values, [np.log(cycle.period / 2), cycle.shift])
            self._seed(trace.flow, mesh, half)

    def _without(self, trace: CycleTrace, cycle: Cycle, left: Flow) -> None:
        """A population has all but vanished from the cycle, which goes on without it."""
        if not self._join(trace) and left.size:
            values = cycle.orbit.values[:, np.isin(trace.flow.present, left.present)]
            if not self._seed(left, cycle.mesh, np.append(values, cycle.position[-2:])):
                self._remark(
                    Cause.REACHES_ZERO,
                    trace.curve.stations[-1],
                    indices(left.absent & ~trace.flow.absent),
                )

    def _seed(self, flow: Flow, mesh: np.ndarray, position: np.ndarray) -> bool:
        cycle = starts.at_shift(flow, mesh, position, self.budget)
        if cycle is not None:
            self._waiting.appendleft(cycle)
        return cycle is not None

    def _join(self, trace: CycleTrace) -> bool:
        """Draw the last stretch to the known bifurcation at which the branch ends, if any."""
        last = trace.curve.stations[-1]
        births = [birth for birth in self._births if ends_at(trace, birth)]
        if not births:
            return False
        birth = min(births, key=lambda each: distance(trace.flow, each.station, last))
        birth.met = True
        trace.curve.extend(birth.station, trace.curve.stable[-1])
        return True

    def _remark(self, cause: Cause, station: Station, states: tuple[int, ...] = ()) -> None:
        self.tracing.remarks.append(Remark(cause, True, station, states))


def _is_neutral(point: Judged) -> bool:
    return bool(np.abs(point.stability.multipliers.logs).min() < 10 * NEUTRAL)
