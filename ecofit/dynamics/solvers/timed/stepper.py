"""Cells of a map or a timed flow, and runs of them by whichever method suits."""

from threading import Event

import numpy as np

from ecofit.dynamics.equations.program import address_of
from ecofit.dynamics.equations.simd import MAP_LANES, SEASON_LANES
from ecofit.dynamics.equations.timed_codegen import TimedProgram
from ecofit.dynamics.equations.variables import FED, LOGGED
from ecofit.dynamics.fates.cell import LARGEST
from ecofit.dynamics.fates.maps.step_map import Run, Status, Variables
from ecofit.dynamics.solvers.cells import SIGNED_FLOOR, starting_sizes
from ecofit.dynamics.solvers.timed.iteration import iterate, new_group
from ecofit.dynamics.solvers.timed.lanes import integrate
from ecofit.dynamics.solvers.timed.lsoda import integrate_with_lsoda
from ecofit.dynamics.solvers.timed.runs import RUN, STATE, Runs
from ecofit.dynamics.solvers.timed.schedule import CLOCK, Schedule

# The tolerances of a step: on the way, for a range, and for all else that is reported. DOP853's
# estimate is so cautious that a whole season's error is some twenty times smaller.
COARSE, OF_A_RANGE, FINE = 1e-6, 1e-8, 1e-10
RARE_FLOOR = 1e-250  # of its starting size: a population keeps its digits down to here
GONE = 1e-200  # and below this it counts as 0 at a season's start, while it still has them
DITHER = 2.0**-49  # a few units in the last place
# Rows in one call of compiled code, which cannot be interrupted: about a second's worth.
STRETCHES_A_CALL, STEPS_A_CALL = 200_000, 100_000_000


class Stopped(Exception):
    """Another thread has ended the scan."""


class Stepper:
    """Runs some cells' states through schedules. Cells are named by their places."""

    def __init__(
        self,
        program: TimedProgram,
        is_tally: tuple[bool, ...],
        parameters: np.ndarray,
        initial: np.ndarray,
        is_compiled: bool,
        stop: Event | None = None,
    ) -> None:
        self.program, self.is_compiled, self._stop = program, is_compiled, stop or Event()
        logged, sizes = np.array(program.kinds) == LOGGED, starting_sizes(initial)
        floors = np.where(
            logged, 1.0, np.where(program.can_be_rare, RARE_FLOOR, SIGNED_FLOOR) * sizes
        )
        is_rare, is_fed = np.array(program.can_be_rare), np.array(program.kinds) == FED
        self.variables = Variables(logged, is_rare & ~logged, ~np.array(is_tally), sizes, floors)
        stabilisers = [group.constants(parameters, initial) for group in program.shares]
        self._constants = np.hstack([parameters, *stabilisers])
        self._states = states = np.zeros(initial.shape, STATE)
        states["is_logged"], states["is_fed"], states["floor"] = logged, is_fed, floors
        states["is_rare"] = self.variables.rare
        states["size"] = np.where(logged, 1.0, sizes)
        states["limit"] = np.where(is_tally, np.inf, np.where(logged, np.log(LARGEST), LARGEST))
        states["threshold"] = states["fall"] = np.nan
        states["low"], states["high"] = np.inf, -np.inf
        self.steps = np.zeros(len(initial), np.int64)  # the work so far
        self.has_stalled = np.zeros(len(initial), bool)

    def run(
        self,
        schedule: Schedule,
        cells: np.ndarray,
        u: np.ndarray,
        count: np.ndarray | int,
        *,
        records: int = 0,
        stride: np.ndarray | int = 1,
        is_fine: bool = True,
        is_dithered: bool = False,
        tangent: np.ndarray | None = None,
        is_watched: bool = False,
        is_exacting: bool = False,
        thresholds: np.ndarray | None = None,
    ) -> Run:
        """Pass `count` rows from u, and keep the last `records` points that are `stride` apart.

        `thresholds`, in x, are those whose first falls are wanted.
        """
        runs, states = np.zeros(len(cells), RUN), self._states[cells]
        runs["first"], runs["rows"] = schedule.first[cells], schedule.count[cells]
        runs["count"], runs["stride"] = count, stride
        runs["due"] = runs["count"] - (records - 1) * runs["stride"]
        runs["tolerance"], runs["dither"] = (
            OF_A_RANGE if is_exacting else FINE if is_fine else COARSE,
            DITHER * is_dithered,
        )
        runs["has_tangent"], runs["is_exacting"] = tangent is not None, is_exacting
        runs["is_watched"] = is_watched or is_exacting or thresholds is not None
        states["u"], states["v"] = u, 0.0 if tangent is None else tangent
        if thresholds is not None:
            states["threshold"] = np.where(
                thresholds > 0, self.variables.of(thresholds), thresholds
            )
            states["threshold"][:, self.variables.logged & ~(thresholds > 0)] = np.nan
        path = np.full((*u.shape, records), np.nan)
        growth = np.full((len(cells), 0 if tangent is None else records), np.nan)
        self._in_pieces(Runs(runs, states, self._constants[cells], path, growth), schedule.rows)
        np.add.at(self.steps, cells, runs["steps"])
        self.has_stalled[cells[runs["status"] == Status.STALLED]] = True
        return self._outcome(runs, states, path, growth)

    def _outcome(
        self, runs: np.ndarray, states: np.ndarray, path: np.ndarray, growth: np.ndarray
    ) -> Run:
        low = np.where(states["is_fed"], np.maximum(states["low"], 0.0), states["low"])
        return Run(
            status=runs["status"],
            u=states["u"].copy(),
            path=path,
            tangent=states["v"],
            shrunk=runs["shrunk"],
            growth=growth,
            has_sunk=states["has_sunk"] & self.variables.rare,
            elapsed=runs["elapsed"],
            low=low,
            high=states["high"],
            total=states["total"],
            fall=np.fmin.reduce(states["fall"], axis=1),
        )

    def _in_pieces(self, runs: Runs, rows: np.ndarray) -> None:
        most, least = STEPS_A_CALL, MAP_LANES
        if not self.program.is_map:
            most, least = STRETCHES_A_CALL, 2 * SEASON_LANES
        width = least * max(most // (least * max(runs.runs["count"].max(initial=0), 1)), 1)
        for first in range(0, len(runs.runs), width):
            if self._stop.is_set():
                raise Stopped
            self._step(Runs(*(part[first : first + width] for part in runs)), rows)

    def _step(self, runs: Runs, rows: np.ndarray) -> None:
        program, size = self.program, runs.states.shape[1]
        jumps = np.array(list(map(address_of, program.jumps)), np.int64)
        if program.is_map:
            constants = runs.constants.shape[1] + rows.shape[1] - CLOCK
            reads_clock = bool(runs.runs["rows"].max() > 1)
            iterate(new_group(int(jumps[0]), reads_clock, size, constants), runs, rows)
            return
        has_tangent = bool(runs.runs["has_tangent"][0])
        kernel = address_of(program.tangent_rates if has_tangent else program.rates)
        (integrate if self.is_compiled else integrate_with_lsoda)(kernel, runs, rows, jumps)
