"""A scan: the fate of every cell of a scenario's grid."""

import math
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ecofit.dynamics.fates.records import fate_dtype
from ecofit.dynamics.solvers.dispatch import (
    AnyQuestion,
    solve_compiled,
    solve_with_scipy,
    solver_version,
)
from ecofit.dynamics.solvers.timed.question import TimedQuestion
from ecofit.errors import InputError, check_choice
from ecofit.scenario.scenario import Scenario
from ecofit.studies.scans.audit import audit
from ecofit.studies.scans.checkpoint import Checkpoint
from ecofit.studies.scans.checks import (
    check_has_axes,
    check_scenario,
    check_workers,
    warn_of_chance,
)
from ecofit.studies.scans.chunks import Inputs, solve_in_chunks
from ecofit.studies.scans.cluster import ClusterWorkers
from ecofit.studies.scans.crosscheck import agreement, sample_fates, topped_up
from ecofit.studies.scans.question import question_of
from ecofit.studies.scans.tallies import tally_advice
from ecofit.studies.scans.workers import LocalWorkers, Workers

if TYPE_CHECKING:
    import xarray as xr

Progress = Callable[[int, int], None]

SOLVERS = {"scipy": solve_with_scipy, "compiled": solve_compiled}
SMALL_SCAN = 1_000  # cells that solve_ivp does in about the time that compiling a model takes
MAX_SCAN_BYTES = 16e9


def run_scan(
    scenario: Scenario,
    *,
    solver: str = "auto",
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> "xr.Dataset":
    """Find the long-run fate of every cell of the scenario's grid.

    `solver` is "scipy", "compiled", or "auto": scipy for up to 1,000 cells, unless the model is a
    map or has a season. The work goes to `workers` cores (by default all), or to the cluster of a
    Dask `client`. `progress` is called with the cells done and their total.

    >>> from ecofit import load_scenario
    >>> scan = run_scan(load_scenario("dolomiti", grid={"mu": (0.0297, 0.0303, 3)}))
    >>> [scan.regime.flag_meanings.split()[code] for code in scan.regime.values]
    ['cycle', 'coexistence', 'extinction']
    """
    return resume_scan(scenario, check_scan(scenario, solver, workers), workers, client, progress)


def check_scan(scenario: Scenario, solver: str, workers: int | None) -> str:
    """Refuse a scan that cannot run, and name the solver that it will use."""
    check_scenario(scenario)
    warn_of_chance(scenario)
    check_choice("solver", solver, ("auto", *SOLVERS))
    check_workers(workers)
    check_has_axes(scenario)
    size = _cell_count(scenario) * fate_dtype(len(scenario.initial)).itemsize
    if size > MAX_SCAN_BYTES:
        raise InputError(
            f"{scenario.title}: the results of {_cell_count(scenario):,} cells would take "
            f"{size / 1e9:.0f} GB, and the limit is {MAX_SCAN_BYTES / 1e9:.0f} GB. Scan fewer."
        )
    return _chosen(scenario, solver, _cell_count(scenario))


def scan_identity(scenario: Scenario, solver: str) -> str:
    """All that a chunk's results depend on."""
    return repr((solver_version(), solver, scenario.to_toml(), question_of(scenario)))


def resume_scan(
    scenario: Scenario,
    solver: str,
    workers: int | None,
    client: Any,
    progress: Progress | None,
    checkpoint: Checkpoint | None = None,
) -> "xr.Dataset":
    """Run a checked scan, taking finished cells from the checkpoint and adding the rest to it."""
    question, inputs, cells = question_of(scenario), _grid_inputs(scenario), _cell_count(scenario)
    with closing(LocalWorkers(workers) if client is None else ClusterWorkers(client)) as pool:
        records = _solve(question, inputs, cells, solver, pool, progress, checkpoint)
        checked = _crosscheck(question, inputs, records, solver, pool)
    if advice := tally_advice(scenario, records):
        warnings.warn(advice, stacklevel=3)
    from ecofit.studies.scans.dataset import scan_dataset  # cells need not wait for xarray's import

    return scan_dataset(scenario, records).assign_attrs(solver=solver, **checked)


def solve_cells(
    scenario: Scenario,
    parameters: np.ndarray,
    initial: np.ndarray,
    *,
    solver: str = "auto",
    workers: int | None = None,
    progress: Progress | None = None,
) -> np.ndarray:
    """The records of any cells, from their parameters (n, P) and starting values (n, S)."""
    solver = _chosen(scenario, solver, len(initial))
    with closing(LocalWorkers(workers)) as pool:
        return _solve(
            question_of(scenario, (parameters, initial)),
            lambda cells: (parameters[cells], initial[cells]),
            len(initial),
            solver,
            pool,
            progress,
        )


def fate_today(scenario: Scenario) -> np.void:
    """The record of the scenario's own values."""
    cell = question_of(scenario), *scenario.cell_inputs({})
    records = SOLVERS[_chosen(scenario, "auto", 1)](*cell).records
    return (records if len(records) else solve_with_scipy(*cell).records)[0]


def _chosen(scenario: Scenario, solver: str, cells: int) -> str:
    """LSODA starts afresh in every season, which makes even a few such cells slow."""
    is_small = cells <= SMALL_SCAN and scenario.model.long_run == "flow"
    return solver if solver != "auto" else "scipy" if is_small else "compiled"


def _cell_count(scenario: Scenario) -> int:
    return math.prod(len(axis.values) for axis in scenario.axes)


def _grid_inputs(scenario: Scenario) -> Inputs:
    axes = {axis.name: np.array(axis.values) for axis in scenario.axes}

    def inputs(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places = np.unravel_index(cells, [len(values) for values in axes.values()])
        return scenario.cell_inputs(
            {name: axes[name][k] for name, k in zip(axes, places, strict=True)}
        )

    return inputs


def _solve(
    question: AnyQuestion,
    inputs: Inputs,
    count: int,
    solver: str,
    workers: Workers,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> np.ndarray:
    records, waiting = np.zeros(count, fate_dtype(len(question.is_tally))), np.ones(count, bool)
    for cells, saved in checkpoint.restore(records.dtype) if checkpoint else ():
        records[cells], waiting[cells] = saved, False
    rest = np.flatnonzero(waiting)
    done, report = count - len(rest), progress or (lambda done, total: None)
    report(done, count)
    for cells, solved in solve_in_chunks(question, inputs, rest, SOLVERS[solver], workers):
        records[cells] = solved
        if checkpoint:
            checkpoint.save(cells, solved)
        done += len(cells)
        report(done, count)
    return records


def _crosscheck(
    question: AnyQuestion, inputs: Inputs, records: np.ndarray, solver: str, workers: Workers
) -> dict[str, np.int32]:
    """Audit each fate, and repeat a compiled sample with solve_ivp. Returns the attributes."""
    audited = sample_fates(records)
    outcomes = {k: audit(question, *inputs(np.array([k])), records[k]) for k in audited.tolist()}
    compared = {cell for cell, outcome in outcomes.items() if outcome is not None}
    differing = {cell for cell in compared if not outcomes[cell]}
    _warn_of(len(differing), len(compared), "The verdicts and a plain long integration", "simulate")
    timed = question if isinstance(question, TimedQuestion) else None
    if solver == "compiled" and not (timed and timed.model.is_map):  # both iterate a map alike
        sample = topped_up(audited, len(records))
        question = replace(timed, scan_size=0, is_check=True) if timed else question
        again = _solve(question, lambda k: inputs(sample[k]), len(sample), "scipy", workers)
        decided, agreeing = agreement(records[sample], again)
        compared.update(sample[decided].tolist())
        differing.update(sample[decided & ~agreeing].tolist())
        count = int(decided.sum())
        _warn_of(
            count - agreeing.sum(), count, "The compiled solver and solve_ivp", "--solver scipy"
        )
    return {
        "crosscheck_cells": np.int32(len(compared)),
        "crosscheck_agreeing": np.int32(len(compared - differing)),
    }


def _warn_of(differing: int, compared: int, who: str, remedy: str) -> None:
    if differing:
        warnings.warn(
            f"{who} differ on {differing} of {compared} sampled cells. Such cells may lie on the "
            f"edge between two fates; compare with {remedy} before relying on them.",
            stacklevel=5,
        )
