"""`extinction_risk`: from a scenario with chance to the risk, today and over its grid."""

import hashlib
import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

from ecofit.dynamics.solvers.dispatch import solver_version
from ecofit.errors import InputError
from ecofit.scenario.entries import MOST_SEED, as_whole
from ecofit.scenario.scenario import Scenario
from ecofit.studies.risk import notes
from ecofit.studies.risk.draws import read_draws
from ecofit.studies.risk.grid import grid_dataset, run_grid
from ecofit.studies.risk.question import Question, question_of
from ecofit.studies.risk.results import Risk, risk_of
from ecofit.studies.risk.surface import counted_slice, smoothed
from ecofit.studies.risk.today import run_today
from ecofit.studies.scans.checkpoint import Checkpoint
from ecofit.studies.scans.checks import check_drivers, check_has_axes, check_workers
from ecofit.studies.scans.cluster import ClusterWorkers
from ecofit.studies.scans.run import Progress
from ecofit.studies.scans.workers import LocalWorkers

RUNS, RUNS_A_CELL = 10_000, 1_000
MOST_RUNS, MOST_GRID_RUNS, MOST_CELLS = 10_000_000, 1_000_000_000, 100_000


def extinction_risk(
    scenario: Scenario,
    *,
    runs: int | None = None,
    seed: int = 0,
    draws: Any = None,
    scan: bool = False,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Risk:
    """The chance that a watched population falls below `quasi_extinction` by the `horizon`.

    It is counted in so many `runs`: by default 10,000. `draws` gives each run values from a
    posterior: a fit, its draws, or their file. With `scan`, the risk is also found over the
    scenario's grid, and `runs` is the average in a cell: by default 1,000. A `seed` gives the same
    result on any number of `workers`, and on the cluster of a Dask `client`.
    """
    check_workers(workers)
    return resume_risk(ask(scenario, runs, seed, draws, scan), workers, client, progress)


def ask(scenario: Scenario, runs: int | None, seed: int, draws: Any, scan: bool) -> Question:
    """Refuse what cannot be answered. Without `scan`, the question's scenario has no axes."""
    _check_scenario(scenario, draws is not None, scan)
    scenario = scenario if scan else replace(scenario, axes=())
    runs = as_whole((RUNS_A_CELL if scan else RUNS) if runs is None else runs, "runs", 1, MOST_RUNS)
    cells = math.prod(len(axis.values) for axis in scenario.axes)
    if cells > MOST_CELLS or cells * runs > MOST_GRID_RUNS:
        raise InputError(
            f"{scenario.title}: the grid has {cells:,} cells and {cells * runs:,} runs, and the "
            f"limits are {MOST_CELLS:,} and {MOST_GRID_RUNS:,}. Ask for fewer."
        )
    sample = None if draws is None else read_draws(draws, scenario)
    return question_of(scenario, sample, as_whole(seed, "seed", 0, MOST_SEED), runs, cells)


def _check_scenario(scenario: Scenario, has_draws: bool, scan: bool) -> None:
    check_drivers(scenario)
    if scenario.chance is None and not has_draws:
        raise InputError(
            f"{scenario.title}: nothing here is left to chance, so every run would be the same. "
            "Add [noise], [transitions], or poisson and binomial in a map; or give a fit's --draws."
        )
    if scenario.horizon is None:
        raise InputError(
            f"{scenario.title}: a risk is by some time. Give `horizon` under [run], or --horizon."
        )
    if scenario.model.is_map and scenario.horizon < scenario.model.start + 1:
        raise InputError(f"{scenario.title}: the horizon comes before the map's first step.")
    if scan:
        check_has_axes(scenario)
    if scan and scenario.quasi_extinction is None:
        raise InputError(
            f"{scenario.title}: a surface of risk needs `quasi_extinction` under [run], or "
            "--quasi-extinction."
        )


def risk_identity(question: Question) -> str:
    """All that a parcel's result depends on."""
    draws = question.draws
    sample = draws and (draws.names, hashlib.sha256(draws.values.tobytes()).hexdigest())
    return repr(
        (solver_version(), question.scenario.to_toml(), question.seed, question.runs, sample)
    )


def resume_risk(
    question: Question,
    workers: int | None,
    client: Any,
    progress: Progress | None,
    checkpoint: Checkpoint | None = None,
) -> Risk:
    """Take a grid's finished parcels from the checkpoint, and add the rest to it."""
    axes = question.scenario.axes
    cells = math.prod(len(axis.values) for axis in axes) if axes else 0
    advance = _counter(progress, question.runs * (1 + cells))
    with closing(LocalWorkers(workers) if client is None else ClusterWorkers(client)) as pool:
        records = run_grid(question, pool, advance, checkpoint) if axes else None
        result = risk_of(question, run_today(_today(question), pool, advance))
    if records is None:
        return result
    counted = grid_dataset(question, records)
    remarks = (
        *notes.on_grid(question, records),
        *notes.on_coarseness(counted_slice(counted)[0].values),
    )
    return replace(
        result, cells=counted, surface=smoothed(counted), notes=(*result.notes, *remarks)
    )


def _today(question: Question) -> Question:
    """Today's runs are the same with a grid as without."""
    if not question.scenario.axes:
        return question
    alone = replace(question.scenario, axes=())
    return question_of(alone, question.draws, question.seed, question.runs, 1)


def _counter(progress: Progress | None, total: int) -> Callable[[int], None]:
    done = 0

    def advance(runs: int) -> None:
        nonlocal done
        done += runs
        if progress:
            progress(min(done, total), total)

    return advance
