"""The fates of many cells of a map or a timed flow, by either solver."""

import math
import time
from dataclasses import replace
from threading import Event
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.projection import growth_rates
from ecofit.dynamics.fates.maps.description import Fates
from ecofit.dynamics.fates.maps.verdict import judge, note_ends
from ecofit.dynamics.fates.records import Reason, unknown_fates
from ecofit.dynamics.solvers import solve as flows
from ecofit.dynamics.solvers.solve import TIME_SLICE, Solved
from ecofit.dynamics.solvers.timed.events import note_events
from ecofit.dynamics.solvers.timed.plan import Plan, make_plan
from ecofit.dynamics.solvers.timed.question import TimedQuestion
from ecofit.dynamics.solvers.timed.season_map import SeasonMap
from ecofit.dynamics.solvers.timed.stepper import Stepper, Stopped

# Cells that are judged together: enough that the slow ones among them still fill the lanes.
BATCH = 8_192
LARGEST_BATCH = 200_000  # entries of their Jacobians
# Where there is no fate, a fall is sought over spans that grow by this factor, up to these caps.
FURTHER, END_OF_SEARCH, STEPS_OF_A_MAP, STEPS_OF_A_FLOW = 8.0, 1e12, 100_000, 20_000


class Batch(NamedTuple):
    """The first cells of those given, taken through their transient."""

    model: SeasonMap
    plan: Plan
    start: np.ndarray  # as u
    settled: np.ndarray  # u after the transient
    fates: Fates  # of those that have a season, or that ended on the way
    is_open: np.ndarray  # is the cell still to be judged?
    transient_steps: np.ndarray


def solve_timed(
    question: TimedQuestion,
    parameters: np.ndarray,
    initial: np.ndarray,
    is_compiled: bool,
    stop: Event | None = None,
) -> Solved:
    """Solve cells for about one time slice."""
    if question.program is None:
        times = np.full(len(initial), question.model.start)
        return _solve_flows(question, parameters, initial, times, is_compiled, stop)
    size = BATCH if question.model.is_map or is_compiled else 1
    size = max(min(size, LARGEST_BATCH // initial.shape[1] ** 2), 1)
    parts, first, deadline = [_nothing(initial)], 0, time.monotonic() + TIME_SLICE
    while first < len(initial) and (first == 0 or time.monotonic() < deadline):
        cells = slice(first, first + size)
        try:
            with np.errstate(all="ignore"):
                solved = _solve_batch(
                    question, parameters[cells], initial[cells], is_compiled, stop
                )
        except Stopped:
            break
        parts.append(Solved(first + solved.finished, solved.records, first + solved.stiff))
        first += size
    return _joined(parts)


def judge_batch(
    question: TimedQuestion,
    parameters: np.ndarray,
    initial: np.ndarray,
    is_compiled: bool,
    stop: Event | None = None,
) -> Batch:
    assert question.program
    plan = make_plan(question.model, parameters, question.horizon)
    cells = np.arange(len(plan.settled_at))
    stepper = Stepper(
        question.program, question.is_tally, parameters[cells], initial[cells], is_compiled, stop
    )
    model, variables = SeasonMap(question, parameters, stepper, plan.season), stepper.variables
    start, ends = variables.of(initial[cells]), unknown_fates(len(cells), initial.shape[1])
    u, has_sunk = start.copy(), np.zeros(start.shape, bool)
    ends["reason"][np.isnan(plan.settled_at)] = Reason.WORK_CAP_REACHED
    is_open = np.isfinite(plan.settled_at)
    for schedule in (plan.early, plan.late):
        k = np.flatnonzero(is_open & (schedule.count > 0))
        run = stepper.run(schedule, k, u[k], schedule.count[k])
        u[k], is_open[k], has_sunk[k] = run.u, run.is_fine, has_sunk[k] | run.has_sunk
        note_ends(ends, k, run, variables.is_hugely_negative(run.u))
    if question.settled is None:
        ends["reason"][is_open & (plan.season.count == 0)] = Reason.NO_LONG_RUN_FATE
        is_open &= plan.season.count > 0
    work = stepper.steps.copy()
    stepper.steps[:], judged = 0, is_open & (plan.season.count > 0)
    fates = judge(model, np.flatnonzero(judged), u, has_sunk)
    fates.records[~judged] = ends[~judged]
    is_open &= ~judged
    is_blurred = is_open & (has_sunk | ((variables.values(u) == 0) & (u != variables.zero))).any(
        axis=1
    )
    fates.records["reason"][is_blurred] = Reason.TOO_RARE_TO_FOLLOW
    return Batch(model, plan, start, u, fates, is_open, work)


def _solve_batch(
    question: TimedQuestion,
    parameters: np.ndarray,
    initial: np.ndarray,
    is_compiled: bool,
    stop: Event | None,
) -> Solved:
    model, plan, start, settled, fates, is_open, _ = judge_batch(
        question, parameters, initial, is_compiled, stop
    )
    note_events(question, model, plan, start, fates)
    records, is_stiff = fates.records, model.stepper.has_stalled & is_compiled
    is_endless = (records["reason"] == Reason.NO_LONG_RUN_FATE) & ~is_stiff
    k = np.flatnonzero(is_endless & np.isnan(records["quasi_extinction_time"]))
    records["quasi_extinction_time"][k] = _later_falls(
        question, parameters[k], initial[k], is_compiled, stop
    )
    records["growth_rate"] = growth_rates(
        question.model, question.is_tally, parameters[: len(records)], initial[: len(records)]
    )
    done, k = np.flatnonzero(~is_open & ~is_stiff), np.flatnonzero(is_open & ~is_stiff)
    x = model.variables.values(settled[k])
    later = _solve_flows(question, parameters[k], x, plan.settled_at[k], is_compiled, stop)
    _add_transient(
        later.records,
        records[k[later.finished]],
        question.horizon <= plan.settled_at[k[later.finished]],
    )
    return _joined(
        [
            Solved(done, records[done], np.flatnonzero(is_stiff)),
            Solved(k[later.finished], later.records, k[later.stiff]),
        ]
    )


def _later_falls(
    question: TimedQuestion,
    parameters: np.ndarray,
    initial: np.ndarray,
    is_compiled: bool,
    stop: Event | None,
) -> np.ndarray:
    """Falls past the horizon, in cells with no long-run fate. Only the work cap ends the search."""
    falls, start = np.full(len(initial), np.nan), question.model.start
    waiting = np.arange(0 if np.isnan(question.quasi_extinction).all() else len(initial))
    span = float(np.fmax(question.horizon - start, 1.0))
    most = STEPS_OF_A_MAP if question.model.is_map else STEPS_OF_A_FLOW
    while len(waiting) and (span := FURTHER * span) < END_OF_SEARCH:
        further, going = replace(question, horizon=start + span), []
        while len(waiting):
            batch = judge_batch(further, parameters[waiting], initial[waiting], is_compiled, stop)
            k, waiting = np.split(waiting, [len(batch.start)])
            is_cheap = FURTHER * batch.transient_steps < most
            note_events(further, batch.model, batch.plan, batch.start, batch.fates)
            falls[k] = batch.fates.records["quasi_extinction_time"]
            is_endless = batch.fates.records["reason"] == Reason.NO_LONG_RUN_FATE
            going.append(k[is_cheap & is_endless & np.isnan(falls[k])])
        waiting = np.concatenate(going)
    return falls


def _solve_flows(
    question: TimedQuestion,
    parameters: np.ndarray,
    initial: np.ndarray,
    times: np.ndarray,
    is_compiled: bool,
    stop: Event | None,
) -> Solved:
    """The plain flow that follows the transient, from each cell's time on the clock."""
    parts, deadline = [_nothing(initial)], time.monotonic() + TIME_SLICE
    ahead = np.where(question.horizon > times, question.horizon - times, 0.0)
    for horizon in np.unique(ahead).tolist():
        assert question.settled
        k, flow = (
            np.flatnonzero(ahead == horizon),
            replace(question.settled, horizon=horizon or math.nan),
        )
        cells = flow, parameters[k], initial[k]
        solved = (
            flows.solve_compiled(*cells, stop) if is_compiled else flows.solve_with_scipy(*cells)
        )
        solved.records["quasi_extinction_time"] += times[k[solved.finished]]
        parts.append(Solved(k[solved.finished], solved.records, k[solved.stiff]))
        if time.monotonic() > deadline:
            break
    return _joined(parts)


def _add_transient(records: np.ndarray, transient: np.ndarray, holds_horizon: np.ndarray) -> None:
    """Join what the transient showed to the records of the flow that followed it."""
    is_lost = (records["minimum"] == 0) & (records["maximum"] == 0)
    # A population that left the range of floats is absent from the flow, even if it could grow.
    unsure = (transient["reason"] == Reason.TOO_RARE_TO_FOLLOW) & ~(
        is_lost.any(axis=1) & (records["leading_eigenvalue"] <= 0)
    )
    records[unsure] = transient[unsure]
    records["horizon"][holds_horizon] = transient["horizon"][holds_horizon]
    is_hidden = transient["reason"] == Reason.HIDDEN_BY_CHAOS
    records["reason"][is_hidden] = Reason.HIDDEN_BY_CHAOS
    fall = "quasi_extinction_time"
    records[fall] = np.where(is_hidden | ~np.isnan(transient[fall]), transient[fall], records[fall])


def _nothing(initial: np.ndarray) -> Solved:
    return Solved(np.arange(0), unknown_fates(0, initial.shape[1]), np.arange(0))


def _joined(parts: list[Solved]) -> Solved:
    finished, records, stiff = zip(*parts, strict=True)
    return Solved(
        np.concatenate(finished),
        np.concatenate(records, dtype=records[0].dtype),
        np.concatenate(stiff),
    )
