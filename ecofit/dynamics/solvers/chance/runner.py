"""Chance runs of one model, from plain arrays."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.chance import Chance
from ecofit.dynamics.equations.chance_codegen import ChanceProgram
from ecofit.dynamics.equations.evaluation import of_parameters
from ecofit.dynamics.equations.gillespie_codegen import LEVELS
from ecofit.dynamics.equations.program import address_of
from ecofit.dynamics.equations.timetable import Timetable
from ecofit.dynamics.solvers.chance.batch import RUN, STATE, Batch
from ecofit.dynamics.solvers.chance.batches import Events, Runs, run_batches
from ecofit.dynamics.solvers.chance.diffusion import Diffusion
from ecofit.dynamics.solvers.chance.forcing import forcing_cuts
from ecofit.dynamics.solvers.chance.tasks import Plan, plan_tasks
from ecofit.dynamics.solvers.lockstep import Workspace, new_workspace
from ecofit.dynamics.solvers.tableau import STAGES


class TooMuchWork(Exception):
    """The runs need more events or steps than they may take."""


class Steps(NamedTuple):
    """How a diffusion steps. See `Diffusion`."""

    halvings: int = 0
    merged: int = 1
    is_trial: bool = False


class Ensemble(NamedTuple):
    outcomes: np.ndarray
    ends: np.ndarray
    paths: np.ndarray
    times: np.ndarray  # of the paths


@dataclass(frozen=True)
class Runner:
    """A model with all that its runs share. It is plain data, so it can go to any worker."""

    chance: Chance
    program: ChanceProgram
    horizon: float
    levels: tuple[float, ...]  # by state: below which a run falls, or NaN
    most_work: float  # events or steps in a run, on average over a batch
    records: tuple[float, ...] = ()  # the times at which paths are kept
    shown: tuple[int, ...] = ()  # the states in them
    shows_pulses: bool = False
    cuts: tuple[float, ...] = ()  # further times at which a diffusion's steps end

    def run(
        self,
        parameters: np.ndarray,
        initial: np.ndarray,
        count: int,
        seed: np.random.SeedSequence,
        steps: Steps = Steps(),  # noqa: B008 (it is a tuple)
    ) -> Ensemble:
        """So many runs, with one row of values for all or a row each."""
        keys, groups = _timetable(self.chance).distinct(parameters)
        seeds = seed.generate_state(len(keys), np.uint64)
        if len(keys) == 1:
            return self._run(parameters, initial, count, seeds[0], steps)
        order = np.argsort(groups, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
        parts = [
            self._run(parameters[own], initial[own], len(own), key, steps)
            for own, key in zip(members, seeds, strict=True)
        ]
        *arrays, times = zip(*parts, strict=True)
        outcomes, ends, paths = (np.concatenate(each)[np.argsort(order)] for each in arrays)
        return Ensemble(outcomes, ends, paths, times[0])

    def cut_for(self, parameters: np.ndarray) -> "Runner":
        """With short steps wherever the forcing is quick for any of these rows."""
        return replace(self, cuts=forcing_cuts(self.chance.model, self.horizon, parameters))

    def plan(self, parameters: np.ndarray) -> Plan:
        """For one row of parameters. Rows that have the same timetable share a plan."""
        timed = _timetable(self.chance).parameters
        key = tuple(
            value if k in timed else math.nan for k, value in enumerate(parameters.tolist())
        )
        return _plan(self, np.array(key).tobytes())

    def _run(
        self, parameters: np.ndarray, initial: np.ndarray, count: int, key: np.uint64, steps: Steps
    ) -> Ensemble:
        program, plan, size = self.program, self.plan(parameters[0]), len(self.levels)
        if program.method in ("map", "diffusion") and plan.steps << steps.halvings > self.most_work:
            raise TooMuchWork
        memory = self.chance.rhythms(parameters)[1]
        memory = np.stack([memory, np.sqrt(1 - memory**2)], axis=-1).reshape(len(memory), -1)
        values = np.hstack([parameters, memory])
        paths = np.empty((count, len(plan.times), len(self.shown)))
        runs = Runs(values, initial.copy(), np.empty(count, RUN), np.empty((count, size)), paths)
        batch, shown = self._batch(values.shape[1]), np.array(self.shown, np.int64)
        methods = self._flow(batch), self._diffusion(steps), self._events()
        if not run_batches(
            batch, plan.tasks, plan.clock, len(program.jumps), shown, runs, key, *methods
        ):
            raise TooMuchWork
        return Ensemble(runs.outcomes, runs.ends, paths, plan.times)

    def _batch(self, values: int) -> Batch:
        chance, program, size = self.chance, self.program, len(self.levels)
        states = np.zeros(size, STATE)
        states["is_population"], states["level"] = program.is_population, self.levels
        states["is_whole"] = program.method == "events"
        sizes = len(program.kinds), 1 + len(chance.model.clock_symbols), len(chance.noises)
        event, noises, draws = np.cumsum(sizes).tolist()
        first = draws + len(chance.draws)
        rows = event, noises, draws, first, first + len(chance.model.parameters)
        x, starts, levels = np.zeros((3, size, self.program.width))
        return Batch(
            address_of(program.events) if program.jumps else 0,
            states,
            x,
            starts,
            levels,
            np.zeros((first + values, self.program.width)),
            np.zeros((LEVELS + size, self.program.width)),
            np.zeros(self.program.width, RUN),
            np.zeros(2, np.uint64),
            np.zeros(self.program.width),
            rows,
        )

    def _flow(self, batch: Batch) -> Workspace | None:
        if self.program.method != "flow":
            return None
        work = new_workspace(
            address_of(self.program.rates), self.program.kinds, 0, len(self.levels)
        )
        work.progress["limit"], work.progress["together"] = self.most_work / STAGES, True
        return work._replace(lanes=work.lanes._replace(constants=batch.constants))

    def _diffusion(self, steps: Steps) -> Diffusion | None:
        if self.program.method != "diffusion":
            return None
        size, whites, width = len(self.program.kinds), len(self.chance.whites), self.program.width
        by_variable, rates = np.zeros((8, size, width)), np.zeros((2, size * (1 + whites), width))
        arrays = *by_variable, *rates, np.zeros((whites, width)), np.zeros((5, width))
        kernel = address_of(self.program.rates)
        return Diffusion(kernel, np.array(self.program.kinds), *steps, self.horizon, *arrays)

    def _events(self) -> Events | None:
        if self.program.method != "events":
            return None
        return Events(
            address_of(self.program.rates), self.program.width * self.most_work, np.zeros(1)
        )


@lru_cache(maxsize=8)
def _timetable(chance: Chance) -> Timetable:
    return Timetable(chance.timed())


@lru_cache(maxsize=8)
def _plan(runner: Runner, key: bytes) -> Plan:
    chance, parameters = runner.chance, np.frombuffer(key)
    stretches = _timetable(chance).between(parameters, chance.model.start, runner.horizon)
    every = of_parameters(chance.model, [noise.every for noise in chance.noises])(parameters)
    records, cuts = np.array(runner.records, float), np.array(runner.cuts, float)
    return plan_tasks(chance, runner.program, stretches, every, records, runner.shows_pulses, cuts)
