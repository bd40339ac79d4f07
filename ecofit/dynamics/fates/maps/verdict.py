"""The one place where the fate of a map or a seasonal model is decided.

A rule proposes each fate, and a certificate confirms it. What is not confirmed runs for another
round, until the work runs out.
"""

from collections.abc import Iterator

import numpy as np

from ecofit.dynamics.fates.maps.certificates import losses
from ecofit.dynamics.fates.maps.certificates.irregular import certify_chaos, certify_torus
from ecofit.dynamics.fates.maps.certificates.periodic import Certified, certify_periodic
from ecofit.dynamics.fates.maps.certificates.unbounded import certify_runaway
from ecofit.dynamics.fates.maps.description import Fates, describe_irregular, describe_periodic
from ecofit.dynamics.fates.maps.orbit import Orbit, Repetition, envelope
from ecofit.dynamics.fates.maps.rules import repeating
from ecofit.dynamics.fates.maps.rules.growing import growing_states
from ecofit.dynamics.fates.maps.rules.wandering import propose_wandering
from ecofit.dynamics.fates.maps.step_map import Run, Status, StepMap, rows
from ecofit.dynamics.fates.records import Reason, Regime, unknown_fates

FIRST_LAPS = 2  # a round of their own shows a start on an unstable point, before it is left
LONGEST_WINDOW = 8_192
HALVED_SEASONS = 32  # a round of so many is also looked at halfway, which spares half of it
MOST_POINTS = 4_000_000  # of paths in memory at once
PATIENT_SEASONS, PATIENT_STEPS = 256, 1_024  # after which the costlier fates are looked into
CHAOTIC_SEASONS, CHAOTIC_STEPS = 128, 2_048  # the shortest stretch that tests for chaos
_FAILURES = {Status.NOT_FINITE: Reason.RATE_NOT_FINITE, Status.STALLED: Reason.STEP_TOO_SMALL}


def judge(model: StepMap, cells: np.ndarray, u: np.ndarray, has_sunk: np.ndarray) -> Fates:
    """The fates of some cells from these starts. All arrays have a row for every cell there is.

    `has_sunk` marks the states that were too rare to follow before the start.
    """
    fates = Fates(unknown_fates(*u.shape), np.full(u.shape, np.nan), *np.full((2, len(u)), -1))
    first = _Attempt(model, fates, u, has_sunk, is_careful=False)
    first.follow(cells)
    again = np.flatnonzero(first.is_doubtful)
    second = _Attempt(model, fates, u, has_sunk, is_careful=True)
    second.follow(again)
    if model.is_map:
        # Chaos forgets the dither that freed it. Any other fate was chosen by it.
        chosen = fates.records["regime"][again] != Regime.IRREGULAR
        second.end(
            again[chosen & ~second.has_vanished[again]],
            Regime.UNRESOLVED,
            Reason.ON_UNSTABLE_EQUILIBRIUM,
        )
    return fates


def note_ends(records: np.ndarray, cells: np.ndarray, run: Run, is_negative: np.ndarray) -> None:
    """Record the runs that blew up or failed."""
    huge = run.status == Status.HUGE
    records["regime"][cells[huge]] = Regime.UNBOUNDED
    records["reason"][cells[huge & is_negative]] = Reason.POPULATION_NEGATIVE
    for status, reason in _FAILURES.items():
        failed = cells[run.status == status]
        records["regime"][failed], records["reason"][failed] = Regime.FAILED, reason


def _rounds(is_map: bool) -> Iterator[tuple[int, int]]:
    """The laps of each round, and how many of its last ones are looked at."""
    yield FIRST_LAPS, FIRST_LAPS
    done, total = FIRST_LAPS, 256 if is_map else 16
    while True:
        yield total - done, min(total // 8 if is_map else total - done, LONGEST_WINDOW)
        done, total = total, total * (4 if is_map else 2)


class _Attempt:
    """Follows cells to their fates. A first attempt leaves those that need care to a second."""

    def __init__(
        self, model: StepMap, fates: Fates, u: np.ndarray, has_sunk: np.ndarray, is_careful: bool
    ) -> None:
        self.model, self.fates, self.is_careful = model, fates, is_careful
        self.u, self.has_sunk, self.laps = u.copy(), has_sunk.copy(), 0
        self.peak = np.where(has_sunk, np.log(model.variables.sizes), model.variables.magnitudes(u))
        self.span, self.stocking = np.zeros(u.shape), np.zeros(len(u), int)
        self.is_open, self.is_doubtful, self.was_refused, self.has_vanished = np.zeros(
            (4, len(u)), bool
        )

    def follow(self, cells: np.ndarray) -> None:
        self.is_open[cells], self.stocking[cells] = True, self.model.stocking(cells)
        for laps, window in _rounds(self.model.is_map):
            cells = np.flatnonzero(self.is_open)
            if not len(cells):
                return
            self.was_refused[:], done = False, self.laps
            for part in np.array_split(cells, -(-self.u[cells].size * window // MOST_POINTS)):
                self.laps = done
                is_halved = HALVED_SEASONS <= laps == window and not self.model.is_map
                self._review(
                    self._in_halves(part, laps) if is_halved else self._advance(part, laps, window)
                )
            cells = np.flatnonzero(self.is_open)
            spent = cells[self.model.is_out_of_work(cells, self.laps)]
            reasons = np.where(
                self.was_refused[spent], Reason.NOT_CONFIRMED, Reason.WORK_CAP_REACHED
            )
            self.end(spent, Regime.UNRESOLVED, reasons)

    def end(self, cells: np.ndarray, regime: Regime, reason: np.ndarray | Reason) -> None:
        records = unknown_fates(len(cells), self.u.shape[1])
        records["regime"], records["reason"] = regime, reason
        self._declare(cells, records, np.nan, -1)

    def _declare(
        self,
        cells: np.ndarray,
        records: np.ndarray,
        point: np.ndarray | float,
        period: np.ndarray | int,
    ) -> None:
        for whole, part in zip(self.fates, (records, point, period, self.laps), strict=True):
            whole[cells] = part
        self.is_open[cells] = False

    def _doubt(self, cells: np.ndarray) -> None:
        self.is_doubtful[cells], self.is_open[cells] = True, False

    def _in_halves(self, cells: np.ndarray, laps: int) -> Orbit:
        """As `_advance`, without the cells that already repeat halfway."""
        early = self._advance(cells, laps // 2, laps // 2)
        # Half a window would make any range seem to have shrunk.
        self._try_repetitions(early._replace(earlier_span=0 * early.earlier_span))
        late = self._advance(early.cells[self.is_open[early.cells]], laps // 2, laps // 2)
        before = early.path[np.isin(early.cells, late.cells), :, :-1]
        return late._replace(path=np.concatenate([before, late.path], axis=2))

    def _advance(self, cells: np.ndarray, laps: int, window: int) -> Orbit:
        self.laps += laps
        model, variables, care = self.model, self.model.variables, self.is_careful
        run = model.run(
            cells, self.u[cells], laps, records=window + 1, is_fine=care, is_dithered=care
        )
        if not run.is_fine.all():
            self.end(cells[~run.is_fine], Regime.UNRESOLVED, Reason.NONE)
            note_ends(self.fates.records, cells, run, variables.is_hugely_negative(run.u))
            cells, run = cells[run.is_fine], rows(run, run.is_fine)
        self.u[cells], self.has_sunk[cells] = run.u, self.has_sunk[cells] | run.has_sunk
        self.peak[cells] = np.maximum(self.peak[cells], envelope(variables, run.path))
        return Orbit(
            cells,
            run.path,
            self.peak[cells],
            self.span[cells],
            *(np.full(len(cells), each) for each in (self.laps, care)),
        )

    def _review(self, orbit: Orbit) -> None:
        self.span[orbit.cells] = np.ptp(orbit.path, axis=2)
        gaps = self._try_repetitions(orbit)
        if self._is_patient():  # by now, any fall on the way has been seen
            stocked = orbit.cells[self.stocking[orbit.cells] != 0]
            self._end_unbounded(stocked, self.stocking[stocked] < 0)
        k = np.flatnonzero(self.is_open[orbit.cells])
        if len(k) and self._is_patient():
            orbit = rows(orbit, k)
            self._try_irregular(orbit, gaps[k])
            self._try_runaway(rows(orbit, self.is_open[orbit.cells]))

    def _try_repetitions(self, orbit: Orbit) -> np.ndarray:
        """Returns how far each orbit is from repeating after each period."""
        model = self.model
        gaps, fading = repeating.return_gaps(model.variables, orbit, self.laps)
        for period in repeating.likely_periods(gaps, model.accuracy[self.is_careful], self.laps):
            # A stocked total never repeats, even if its gain is below the solver's error.
            k = np.flatnonzero((period > 0) & (self.is_open & (self.stocking == 0))[orbit.cells])
            if len(k):
                self._try_periodic(rows(orbit, k), period[k], fading[k, :, period[k] - 1])
        return gaps

    def _is_patient(self) -> bool:
        return self.laps >= (PATIENT_STEPS if self.model.is_map else PATIENT_SEASONS)

    def _try_periodic(self, orbit: Orbit, period: np.ndarray, fading: np.ndarray) -> None:
        model = self.model
        places, proposal = repeating.propose_repetition(model, orbit, period, fading)
        orbit = rows(orbit, places)
        certified = certify_periodic(model, orbit, proposal)
        self.was_refused[orbit.cells] = True
        self._doubt(orbit.cells[certified.needs_care])
        stuck = orbit.cells[certified.is_stuck]
        if self.is_careful or self.laps == FIRST_LAPS:
            self.end(stuck, Regime.UNRESOLVED, Reason.ON_UNSTABLE_EQUILIBRIUM)
        else:
            self._doubt(stuck)
        k = certified.is_stable
        self._try_losses(rows(orbit, k), rows(proposal, k), rows(certified, k))

    def _try_losses(self, orbit: Orbit, proposal: Repetition, certified: Certified) -> None:
        """Declare the roots that are stable also against the states that they lack."""
        model = self.model
        vanished = self._vanished(orbit, proposal.period)
        proposal = proposal._replace(root=certified.root)
        rates = losses.invasion(
            model, orbit.cells, proposal.root, proposal.period, proposal.lost | vanished
        )
        could_return = vanished.any(axis=1) & ~proposal.lost.any(axis=1) & (rates.of_lost > 0)
        holds = losses.keep_declining(model, orbit, proposal, rates.of_lost, self._is_patient())
        holds &= self._is_followed(orbit.cells, proposal.root, vanished & could_return[:, None])
        cells, certified = orbit.cells[holds], rows(certified, holds)
        records, period = describe_periodic(
            model, cells, proposal.period[holds], certified, rows(rates, holds)
        )
        self._declare(cells, records, certified.root, period)

    def _vanished(self, orbit: Orbit, laps: np.ndarray) -> np.ndarray:
        """The states that once were present, and have been exactly 0 for so many laps."""
        variables = self.model.variables
        cell, state = np.nonzero(
            (orbit.here == variables.zero) & (orbit.peak > -np.inf) & variables.counted
        )
        is_present = orbit.path[cell, state, ::-1] != variables.zero[state, None]
        vanished = np.zeros(orbit.peak.shape, bool)
        vanished[cell, state] = ~is_present.any(axis=1) | (is_present.argmax(axis=1) >= laps[cell])
        return vanished

    def _is_followed(
        self, cells: np.ndarray, u: np.ndarray, could_return: np.ndarray
    ) -> np.ndarray:
        """Whether each orbit's zeros and rarities can be trusted. If not, it ends or starts again.

        `could_return` marks states that are exactly 0, and would grow from any trace.
        """
        model, zero = self.model, self.model.variables.zero
        sunk = self.has_sunk[cells] & model.variables.counted
        too_rare = (could_return & (sunk | model.may_underflow)).any(axis=1)
        k = np.flatnonzero((sunk & (u != zero)).any(axis=1))
        if len(k):  # a state that others refill has lost nothing by sinking
            end = model.run(cells[k], np.where(sunk, zero, u)[k], u.shape[1], is_fine=False).u
            too_rare[k] |= ((end == zero) & (sunk & (u != zero))[k]).any(axis=1)
        self.end(cells[too_rare], Regime.UNRESOLVED, Reason.TOO_RARE_TO_FOLLOW)
        # In floating point, chaos can land exactly on 0. A true collapse also happens with dither.
        doubtful = could_return.any(axis=1) & ~too_rare & model.is_map
        self.has_vanished[cells] = doubtful
        doubtful &= not self.is_careful
        self._doubt(cells[doubtful])
        return ~too_rare & ~doubtful

    def _try_irregular(self, orbit: Orbit, gaps: np.ndarray) -> None:
        model = self.model
        proposal = propose_wandering(model, orbit, gaps, self.laps)
        self.was_refused[orbit.cells[proposal.is_torus | proposal.is_chaos]] = True
        if (k := proposal.is_torus).any():
            exponent = certify_torus(model, rows(orbit, k), proposal.lost[k], proposal.tolerance[k])
            self._declare_irregular(rows(orbit, k), proposal.lost[k], exponent)
        if (k := proposal.is_chaos & self.is_open[orbit.cells]).any():
            laps = max(self.laps // 8, CHAOTIC_STEPS if model.is_map else CHAOTIC_SEASONS)
            exponent = certify_chaos(model, rows(orbit, k), proposal.lost[k], laps)
            self._declare_irregular(rows(orbit, k), proposal.lost[k], exponent)

    def _declare_irregular(self, orbit: Orbit, lost: np.ndarray, exponent: np.ndarray) -> None:
        model, k = self.model, ~np.isnan(exponent)
        cells, here, lost, exponent = orbit.cells[k], orbit.here[k], lost[k], exponent[k]
        zero, was_present = model.variables.zero, orbit.peak[k] > -np.inf
        declines = losses.decline_beside(model, cells, here, lost & was_present, self.laps)
        is_at_zero = (~lost | (here == zero)).all(axis=1)
        point, could_return = np.where(lost, zero, here), (is_at_zero & ~declines)[:, None]
        holds = self._is_followed(cells, point, lost & was_present & could_return) & (
            declines | is_at_zero
        )
        records = describe_irregular(
            model, cells[holds], point[holds], exponent[holds], self.is_careful
        )
        self._declare(cells[holds], records, point[holds], 0)

    def _try_runaway(self, orbit: Orbit) -> None:
        growing, gain = growing_states(self.model.variables, orbit)
        k = certify_runaway(self.model, orbit, growing, gain)
        is_negative = (growing & ~self.model.variables.logged & (orbit.here < 0)).any(axis=1)
        self._end_unbounded(orbit.cells[k], is_negative[k])

    def _end_unbounded(self, cells: np.ndarray, is_negative: np.ndarray) -> None:
        reasons = np.where(is_negative, Reason.POPULATION_NEGATIVE, Reason.NONE)
        self.end(cells, Regime.UNBOUNDED, reasons)
