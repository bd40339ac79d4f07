"""A scenario as the question that is asked of its chance runs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ecofit.dynamics.equations.chance import Chance
from ecofit.dynamics.equations.chance_codegen import generate_chance_program
from ecofit.dynamics.equations.intervals import Interval
from ecofit.dynamics.solvers.chance.runner import Ensemble, Runner, Steps
from ecofit.dynamics.solvers.chance.step_size import StepSize, choose_step
from ecofit.errors import InputError
from ecofit.formatting import number
from ecofit.scenario.entries import START_SUFFIX
from ecofit.scenario.scenario import Scenario
from ecofit.scenario.schedule import WHOLE_STEP
from ecofit.studies.risk.draws import Draws
from ecofit.studies.scans.question import value_ranges

MOST_WORK, MOST_WORK_A_RUN = 1e11, 2e7  # events or steps: some minutes in all, and seconds a batch
USUAL_TRANSITIONS = 8  # an event of a model with more counts as more, in proportion
# A diffusion's steps are halved up to so many in a run, and to this share of the work allowed.
MOST_REFINED, REFINED_SHARE = 2**20, 0.2
# Nor are they halved past so many in a cell, which take up to a minute, unless that would
# leave a run fewer than the second number.
MOST_REFINED_A_CELL, AMPLE_STEPS = 2e9, 2e4
BLOCKS = 64  # of consecutive draws: enough to show their scatter, and longer than a chain's memory
SHAPING_DRAWS = 16  # so many draws decide where a diffusion's steps are short
LARGEST_COUNT = 2.0**53  # of individuals: past it, floats skip whole numbers
TRIALS = 2**31  # the stream of trial runs, beside those of the parcels

Cell = Mapping[str, float]  # values in place of today's


@dataclass(frozen=True)
class Question:
    """All that decides the runs. It is plain data, so it can go to any worker."""

    scenario: Scenario
    runner: Runner
    draws: Draws | None
    seed: int
    runs: int  # in a cell, on average
    starts: tuple[Interval, ...]  # over the grid and the draws

    @property
    def draw_count(self) -> int:
        return len(self.draws.values) if self.draws else 0

    @property
    def blocks(self) -> int:
        """Into how many blocks the draws fall, or 0 if every drawn value gives way to another."""
        scanned = {axis.name for axis in self.scenario.axes}
        if self.draws is None or scanned.issuperset(self.draws.names):
            return 0
        return min(BLOCKS, self.draw_count)

    @property
    def starts_below(self) -> tuple[str, ...]:
        """The watched states that start below the threshold in every run."""
        rounded = np.ceil if self.runner.chance.transitions else float
        rows = zip(self.scenario.initial, self.starts, self.runner.levels, strict=True)
        return tuple(x for x, start, level in rows if rounded(start.high) < level)

    def run(self, cell: Cell, stream: tuple[int, ...], count: int, steps: Steps) -> Ensemble:
        """Each stream has random numbers of its own. Each run takes a draw at random."""
        inputs = self._inputs(cell, self._picks(stream, count))
        return self._runner_of(cell).run(*inputs, count, self._seed(*stream, 0), steps)

    def blocks_of(self, stream: tuple[int, ...], count: int) -> np.ndarray:
        """The block of the draw that each of a stream's runs takes."""
        return self._picks(stream, count) * self.blocks // self.draw_count

    def _seed(self, *key: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=key)

    def _picks(self, stream: tuple[int, ...], count: int) -> np.ndarray:
        if self.draws is None:
            return np.arange(0)
        rng = np.random.default_rng(self._seed(*stream, 1))
        return rng.integers(self.draw_count, size=count)

    def _inputs(self, cell: Cell, picks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parameters and the starts: a row for each of these draws, or else one row."""
        columns = {}
        if self.draws:
            columns = dict(zip(self.draws.names, self.draws.values[picks].T, strict=True))
        rows = len(picks) if columns else 1
        return self.scenario.cell_inputs(columns | {x: np.full(rows, cell[x]) for x in cell})

    def _runner_of(self, cell: Cell) -> Runner:
        if self.runner.program.method != "diffusion":
            return self.runner
        return self.runner.cut_for(self._inputs(cell, self._picks((TRIALS,), SHAPING_DRAWS))[0])

    def step_size(self, cell: Cell, place: int, with_moments: bool) -> StepSize:
        """`place` tells this cell's random numbers from any other's."""
        if self.runner.program.method != "diffusion":
            return StepSize(0)
        plain = replace(self, runner=replace(self.runner, records=(), shown=()))
        columns = {name: np.array([value]) for name, value in cell.items()}
        steps = self._runner_of(cell).plan(self.scenario.cell_inputs(columns)[0][0]).steps
        return choose_step(
            lambda count, how: plain.run(cell, (place, TRIALS), count, how),
            self.runs,
            (self.scenario.model.start, self.runner.horizon),
            max(math.floor(math.log2(self._most_refined / steps)), 2),
            with_moments,
        )

    @property
    def _most_refined(self) -> float:
        share = max(MOST_REFINED_A_CELL / self.runs, AMPLE_STEPS)
        return min(MOST_REFINED, share, REFINED_SHARE * self.runner.most_work)

    def with_paths(self, times: np.ndarray, states: tuple[int, ...], pulses: bool) -> "Question":
        records = tuple(times.tolist())
        return replace(
            self, runner=replace(self.runner, records=records, shown=states, shows_pulses=pulses)
        )

    def too_much_work(self) -> str:
        """Fewer runs are advised only where each would then be allowed more."""
        runner, method = self.runner, self.runner.program.method
        limit, of_one_run = runner.most_work, MOST_WORK_A_RUN / _event_cost(runner.chance)
        if method == "diffusion":
            limit, of_one_run = self._most_refined, MOST_REFINED
        cure = {
            "events": "A population may be growing without bound. Add crowding, or bring",
            "diffusion": "The equations may be stiff. Hold the noise with `every`, or bring",
        }.get(method, "Bring")
        whose, fewer = "so many runs", " Fewer runs are allowed more each."
        if limit >= of_one_run:
            whose, fewer = "any one run", ""
        unit = "events" if method == "events" else "steps"
        return (
            f"a run needs more than {number(limit, 2)} {unit}, which is the limit for {whose}. "
            f"{cure} the horizon nearer.{fewer}"
        )


def _event_cost(chance: Chance) -> float:
    return max(len(chance.transitions) / USUAL_TRANSITIONS, 1)


def question_of(
    scenario: Scenario, draws: Draws | None, seed: int, runs: int, cells: int
) -> Question:
    """Its kernels hold at today's values, over the scenario's grid, and for all draws."""
    assert scenario.horizon is not None
    chance, threshold = scenario.chance or Chance(scenario.model), scenario.quasi_extinction
    drawn = None
    if draws and draws.names:
        drawn = scenario.cell_inputs(dict(zip(draws.names, draws.values.T, strict=True)))
        chance.rhythms(drawn[0])
    parameters, starts = value_ranges(scenario, drawn)
    for state, start in zip(scenario.initial, starts, strict=True):
        if chance.transitions and not 0 <= start.low <= start.high <= LARGEST_COUNT:
            raise InputError(
                f"{scenario.title}: {state}{START_SUFFIX} counts individuals, so it must be from 0 "
                f"to {LARGEST_COUNT:.0e}."
            )
    is_watched = tuple(bool(threshold) and state in scenario.watch for state in scenario.initial)
    program = generate_chance_program(chance, parameters, starts, is_watched)
    levels = tuple(threshold if threshold and each else math.nan for each in is_watched)
    work = min(MOST_WORK / (runs * cells), MOST_WORK_A_RUN) / _event_cost(chance)
    runner = Runner(chance, program, scenario.horizon, levels, work)
    return Question(scenario, runner, draws, seed, runs, starts)


def even_times(scenario: Scenario, most: int) -> np.ndarray:
    """From the start to the horizon. A map's are whole steps."""
    assert scenario.horizon is not None
    start = scenario.model.start
    if not scenario.model.is_map:
        return np.linspace(start, scenario.horizon, most)
    steps = math.floor(scenario.horizon - start + WHOLE_STEP)
    return start + np.unique(np.rint(np.linspace(0, steps, min(most, steps + 1))))
