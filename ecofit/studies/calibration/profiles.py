"""Profile intervals: how far one unknown can go, with the others refitted, before the fit is poor.

An end is given only where the profile is seen to cross the cutoff, and other starts do no better
there. Wherever that cannot be seen, the end is open.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri, stdtrit

from ecofit.studies.calibration import likelihood
from ecofit.studies.calibration.curvature import Curvature
from ecofit.studies.calibration.freedom import Freedom
from ecofit.studies.calibration.least_squares import COARSEST, Minimum
from ecofit.studies.calibration.objective import CLOSE, QUICK, Objective
from ecofit.studies.calibration.search import Mapper

CHI_SQUARED = float(ndtri(0.975)) ** 2
STEPS_TO_CUTOFF = 5  # where the profile is a parabola
FIRST_STEP, LONGEST_STEP = 0.3, 2.0  # in z
MOST_POINTS = 120  # on each side
MOST_FAR_FITS = 8  # at the open ends of other profiles, from which an end is checked
RUN_OFF = 5.0  # in z: an unknown that has moved this far may have ceased to matter
FARTHEST = 21.0  # beyond both the estimate and the guess: a factor of 1e9
LEVEL_SPAN, LEVEL_RISE = 4.0, 0.01  # a profile that rose, and then only this much, has levelled off
BLURRED = 10.0  # a fit is past resolving when it is this much coarser than the best one, too
END_TOLERANCE = 2e-5  # relative, in the root of the deviance
JUMP = 0.01  # in the same root: a profile that cannot come this near the cutoff jumps over it
TWIN = 1e-3  # optima whose costs are this near fit equally well
LOWER = 1e-3  # a cost must be this much lower to count as another solution
# Past its end, a profile is followed for so many steps or to this height, in case it falls again.
SCOUTING_STEPS, HIGHEST_PASS, DIP = 8, 2.5, 0.05


def cutoff_for(objective: Objective, freedom: Freedom) -> float:
    """With an estimated spread, the deviance at which R's profile t statistic reaches its limit."""
    if not (objective.is_spread.any() or objective.problem.steps):
        return CHI_SQUARED
    degrees = freedom.usable
    return degrees * freedom.variance_factor * math.log1p(stdtrit(degrees, 0.975) ** 2 / degrees)


@dataclass
class Trace:
    """The profile of one unknown, in z."""

    lowest: Minimum  # the best fit that was met
    points: dict[float, float] = field(default_factory=dict)  # the deviance at each z
    ends: tuple[float | None, float | None] = (None, None)
    far_fits: list[np.ndarray] = field(default_factory=list)  # the last fit toward each open end
    dips: list[np.ndarray] = field(default_factory=list)  # where it falls again, past an end

    def curve(self) -> tuple[np.ndarray, np.ndarray]:
        z, deviances = np.array(sorted(self.points.items())).T
        return z, np.maximum(deviances, 0.0)


def trace_profiles(
    objective: Objective, optima: list[Minimum], curvature: Curvature, cutoff: float, mapper: Mapper
) -> list[Trace]:
    """The profile of each unknown. `optima` has the best first.

    Where one unknown can run off, others may cease to matter, as K does when r is near 0. So the
    closed ends are traced again, with the fits at the open ones as further starts.
    """

    def traced(k: int, far_fits: Sequence[np.ndarray] = ()) -> Trace:
        profiler = _Profiler(objective, optima, curvature, cutoff, k, far_fits)
        profiler.trace.ends = profiler.end(-1), profiler.end(1)
        return profiler.trace

    def retraced(k: int) -> Trace:
        others = [z for j in objective.structural if j != k for z in first[j].far_fits]
        if not others or first[k].ends == (None, None):
            return first[k]
        return traced(k, others[:MOST_FAR_FITS])

    first = list(mapper(traced, range(len(objective.guess))))
    return list(mapper(retraced, range(len(first))))


class _Profiler:
    def __init__(
        self,
        objective: Objective,
        optima: list[Minimum],
        curvature: Curvature,
        cutoff: float,
        k: int,
        far_fits: Sequence[np.ndarray],
    ) -> None:
        self.objective, self.optima, self.cutoff, self.k = objective, optima, cutoff, k
        self.centre, self.tilt, self.scale = optima[0], 0.0, 1.0
        self.trace, self.far_fits = Trace(optima[0]), far_fits
        column = curvature.spread[k]
        self.tangent = column / column[k]
        self.first_step = min(math.sqrt(cutoff * column[k]) / STEPS_TO_CUTOFF, FIRST_STEP)
        if objective.is_pure_spread[k]:
            self._restrict(curvature.leverages)
        self.trace.points[self.centre.z[k]] = 0.0

    def _restrict(self, leverages: np.ndarray) -> None:
        """Allow for the degrees of freedom that the other unknowns take from an sd's data."""
        data, k = self.objective.data, self.k
        own = (data["spread"] == k) & (data["error"] <= likelihood.LOGNORMAL)
        count, used = (own & (data["censored"] == 0)).sum(), leverages[own].sum()
        if count and self.centre.z[k] > self.objective.limits[0, k]:
            self.tilt, self.scale = min(used, count - 0.01), self.cutoff / CHI_SQUARED
            peak = self.centre.z[k] - 0.5 * math.log1p(-self.tilt / count)
            self.centre = self.fit(self.centre.z, min(peak, self.objective.limits[1, k]))

    def fit(self, start: np.ndarray, at: float) -> Minimum:
        """The best fit near a start, with this profile's unknown held at a value."""
        for z in self._retreats(self.objective.clipped(start)):
            z[self.k] = at
            found = self.objective.fit(z, CLOSE, held=(self.k,))
            if found.cost < math.inf:
                break
        if found.cost < self.trace.lowest.cost:
            self.trace.lowest = found
        return found

    def _retreats(self, start: np.ndarray) -> Iterator[np.ndarray]:
        """The start, and then the same with the unknowns that have run off brought halfway back.

        A rate can drift along its plateau until the solver fails, which is no sign of a poor fit.
        """
        yield start
        for home in (self.centre.z, self.objective.guess):
            is_far = (np.abs(start - home) > RUN_OFF) & ~self.objective.is_pure_spread
            is_far[self.k] = False
            if is_far.any():
                yield np.where(is_far, (start + home) / 2, start)

    def deviance(self, point: Minimum) -> float:
        rise = point.cost - self.centre.cost - self.tilt * (point.z - self.centre.z)[self.k]
        return 2 * self.scale * rise

    def height(self, point: Minimum) -> float:
        """The root of the deviance over that of the cutoff, which is near linear in z."""
        return math.sqrt(max(self.deviance(point), 0.0) / self.cutoff)

    def end(self, side: int) -> float | None:
        """It also takes in any other optimum that the data allow, unless that is an exact twin."""
        k, end = self.k, self._end_from(self.centre, side)
        for other in sorted(self.optima[1:], key=lambda each: -side * each.z[k]):
            is_rival = other.cost > self.optima[0].cost + TWIN and self.height(other) < 1
            if is_rival and other.converged and end is not None and side * (other.z[k] - end) > 0:
                self.trace.points[other.z[k]] = self.deviance(other)
                return self._end_from(other, side)
        return end

    def _end_from(self, start: Minimum, side: int) -> float | None:
        k, objective = self.k, self.objective
        farthest = max(side * self.centre.z[k], side * objective.guess[k]) + FARTHEST
        last = side * min(side * objective.limits[int(side > 0), k], farthest)
        path, step, tangent = [start], self.first_step, self.tangent
        for _ in range(MOST_POINTS):
            here = path[-1]
            left = side * (last - here.z[k])
            if left <= 0 or self._is_hopeless(path) or step < 1e-6 * self.first_step:
                break
            at = last if left <= step else here.z[k] + side * step
            new = self._step(here, at, tangent)
            rise = self.height(new) - self.height(here)
            is_fine = step < 1e-3 * self.first_step and new.cost < math.inf
            if rise > 2.5 / STEPS_TO_CUTOFF and not is_fine:
                step /= 3
                continue
            if self.height(new) > 1:
                crossing = self._crossing(here, new)
                rival = self._rival(crossing)
                if rival.cost > crossing.cost - LOWER or self.height(rival) > 1:
                    self._scout(here, new, side)
                    return self._closed(crossing, new)
                new, rise, path = rival, 0.0, [*path, crossing]
            else:
                tangent = (new.z - here.z) / (at - here.z[k])
            self.trace.points[new.z[k]] = self.deviance(new)
            if self.deviance(new) < self.deviance(path[-1]) - 2 * LOWER:
                self._redo_backward(path[1:], new)
            path.append(new)
            step = min(step / max(rise * STEPS_TO_CUTOFF, 0.5), LONGEST_STEP)
        self.trace.far_fits += [point.z for point in path[1:][-1:]]
        return None

    def _scout(self, before: Minimum, here: Minimum, side: int) -> None:
        """A second optimum often lies further along the same valley, behind a low pass."""
        objective, k = self.objective, self.k
        for _ in range(0 if objective.is_pure_spread[k] else SCOUTING_STEPS):
            gone = side * (here.z[k] - before.z[k])
            if not (gone > 0 and self.height(here) < HIGHEST_PASS):
                return
            move = (here.z - before.z) * max(2 * self.first_step / gone, 1.0)
            start = objective.clipped(here.z + move.clip(-LONGEST_STEP, LONGEST_STEP))
            before, here = here, objective.fit(start, QUICK, held=(k,))
            if here.cost < before.cost - DIP:
                self.trace.dips.append(here.z)
                return

    def _redo_backward(self, path: list[Minimum], better: Minimum) -> None:
        """A path that drops onto a better branch may have passed over it for some way."""
        for point in reversed(path):
            at = point.z[self.k]
            if at != better.z[self.k]:
                better = self.fit(better.z, at)
                if self.deviance(better) > self.trace.points.get(at, math.inf) - 2 * LOWER:
                    return
                self.trace.points[at] = self.deviance(better)

    def _step(self, here: Minimum, at: float, tangent: np.ndarray) -> Minimum:
        """Along the tangent, or if that goes astray, along the first tangent or along none."""
        for direction in (tangent, self.tangent, 0.0 * tangent):
            move = np.clip(direction * (at - here.z[self.k]), -3 * LONGEST_STEP, 3 * LONGEST_STEP)
            new = self.fit(here.z + move, at)
            if new.cost < math.inf and (direction is self.tangent or not self._is_blurred(new)):
                break
        return new

    def _is_hopeless(self, path: list[Minimum]) -> bool:
        """Whether there is no use in going on."""
        here = path[-1]
        if self.trace.lowest.cost < self.optima[0].cost - 1:  # all must be done again from there
            return True
        if self._is_blurred(here, BLURRED):
            return True
        behind = [point for point in path if abs(point.z - here.z)[self.k] >= LEVEL_SPAN]
        if not behind or self.deviance(behind[-1]) < LEVEL_RISE:
            return False
        return abs(self.deviance(here) - self.deviance(behind[-1])) < LEVEL_RISE

    def _is_blurred(self, point: Minimum, margin: float = 1.0) -> bool:
        return point.blur > margin * max(COARSEST, BLURRED * self.optima[0].blur)

    def _crossing(self, inside: Minimum, outside: Minimum) -> Minimum:
        """By regula falsi with the Illinois rule. At a jump, it is the point just outside."""
        below, above = self.height(inside) - 1, self.height(outside) - 1
        point, last_side = outside, 0
        for _ in range(30):
            start = inside.z + (outside.z - inside.z) * below / (below - above)
            point = self.fit(start, start[self.k])
            miss = min(self.height(point) - 1, 10.0)
            if abs(miss) < END_TOLERANCE:
                break
            if miss < 0:
                inside, below, above = point, miss, above / 2 if last_side < 0 else above
            else:
                outside, above, below = point, miss, below / 2 if last_side > 0 else below
            last_side = -1 if miss < 0 else 1
        return point if abs(miss) < JUMP else outside

    def _rival(self, crossing: Minimum) -> Minimum:
        """The best fit at the same value from other starts, in case the path has lost the best."""
        objective, at = self.objective, crossing.z[self.k]
        # An unknown that has run off to where it no longer matters cannot come back by itself.
        is_far = np.abs(crossing.z - objective.guess) > RUN_OFF
        revived = np.where(is_far, objective.guess, crossing.z)
        starts = [optimum.z for optimum in self.optima] + list(self.far_fits)
        starts += [revived] if (revived != crossing.z).any() else []
        starts += [] if crossing.converged else [crossing.z]
        return min((self.fit(start, at) for start in starts), key=lambda found: found.cost)

    def _closed(self, crossing: Minimum, beyond: Minimum) -> float | None:
        """The end, unless all that closed it is the reach of the search in another unknown."""
        objective, z = self.objective, crossing.z
        if crossing.cost == math.inf:
            return None
        if self._is_blurred(crossing):  # the path may only have drifted along a ridge
            fresh = self._step(self.centre, z[self.k], self.tangent)
            if self._is_blurred(fresh) or abs(fresh.cost - crossing.cost) > 2 * COARSEST:
                return None
        is_open = ~np.isfinite(objective.coordinates.of(objective.bounds))
        outward = np.array([-1.0, 1.0]) @ (is_open & (z == objective.limits[:2]))
        outward[objective.is_pure_spread] = outward[self.k] = 0.0
        if outward.any():
            held = (self.k, *np.flatnonzero(outward))
            for length in (1e-3, 0.1):
                if objective.fit(z + length * outward, CLOSE, held).cost < crossing.cost - LOWER:
                    return None
        for point in (crossing, beyond):
            self.trace.points[point.z[self.k]] = self.deviance(point)
        return float(z[self.k])
