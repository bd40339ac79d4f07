"""`fit_model`: from a scenario and a table of counts to estimates, bands and fates."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import loky

from ecofit.errors import InputError
from ecofit.scenario.entries import MOST_SEED, as_number, as_whole
from ecofit.scenario.scenario import Scenario
from ecofit.studies.calibration import notes
from ecofit.studies.calibration.curves import curves_of
from ecofit.studies.calibration.estimation import calibrate
from ecofit.studies.calibration.fates import fates_of
from ecofit.studies.calibration.fitted import fitted_scenario, from_last_count
from ecofit.studies.calibration.groups import each_group
from ecofit.studies.calibration.model_fit import GroupFits, ModelFit
from ecofit.studies.calibration.observations import check_values, request_of, with_errors
from ecofit.studies.calibration.setup import NothingToFit, Setup, set_up
from ecofit.studies.calibration.stepwise.forecast import step_curves
from ecofit.studies.scans.checks import MAX_WORKERS, check_is_scenario, check_mean_rates
from ecofit.studies.scans.run import Progress
from ecofit.tables.counts.read import read_counts
from ecofit.tables.counts.request import Options
from ecofit.tables.sources import Source

SAMPLES = 4_000
MOST_SAMPLES = 1_000_000
LONGEST_FORECAST = 1_000  # times the span of the data


@dataclass(frozen=True)
class _Effort:
    samples: int
    seed: int
    until: float | None
    workers: int


def fit_model(
    scenario: Scenario,
    data: Source,
    *,
    samples: int = SAMPLES,
    seed: int = 0,
    until: float | None = None,
    group_column: str | None = None,
    time_column: str | None = None,
    value_column: str | None = None,
    time_zero: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> ModelFit | GroupFits:
    """Estimate a scenario's values from counts, in a file or a DataFrame.

    The estimates have the greatest likelihood, and come with standard errors and 95% profile
    intervals. `samples` draws from the posterior give the bands and the chance of each fate; 0
    leaves them out. The curves go on to `until`. With `group_column`, each group is fitted apart,
    and the result maps their ids to their fits. No result depends on the number of `workers`.
    """
    check_is_scenario(scenario)
    check_mean_rates(scenario)
    effort = _Effort(
        as_whole(samples, "samples", 0, MOST_SAMPLES),
        as_whole(seed, "seed", 0, MOST_SEED),
        None if until is None else as_number(until, "until"),
        loky.cpu_count() if workers is None else as_whole(workers, "workers", 1, MAX_WORKERS),
    )
    how = Options(group_column, time_column, value_column, time_zero, sheet, decimal, date_order)
    setups = _setups(scenario, data, how, effort.until)
    report = progress or (lambda done, total: None)
    report(0, len(setups))
    if group_column is not None:
        return _fit_groups(setups, effort, report)
    (setup,) = setups.values()
    assert isinstance(setup, Setup)
    fit = _fit(setup, effort, effort.workers)
    report(1, 1)
    return fit


def _setups(
    scenario: Scenario, data: Source, how: Options, until: float | None
) -> dict[str, Setup | str]:
    """Every group is checked before any is fitted. One without values gets a reason instead."""
    groups = read_counts(data, request_of(scenario), how)
    if not (observations := with_errors(scenario, groups.values())):
        raise InputError(f"{next(iter(groups.values())).origin}: there is no value to fit.")
    setups: dict[str, Setup | str] = {}
    for group, counts in groups.items():
        check_values(counts, observations)
        try:
            setups[group] = set_up(scenario, counts, observations)
        except NothingToFit as error:
            if how.group_column is None:
                raise InputError(f"{counts.origin}: {error}") from None
            setups[group] = str(error)
    ready = [setup for setup in setups.values() if isinstance(setup, Setup)]
    if until is not None and ready:
        _check_until(
            until, min(s.last_time for s in ready), min(s.problem.start_time for s in ready)
        )
    return setups


def _check_until(until: float, last: float, start: float) -> None:
    if until < last:
        raise InputError(
            f"until: {until:g} is before the last count, at {last:g}. Give a later time on the "
            "same clock, and not a duration."
        )
    if until - start > LONGEST_FORECAST * (last - start) > 0:
        raise InputError(
            f"until: {until:g} is more than {LONGEST_FORECAST:,} times as far from the start, "
            f"{start:g}, as the last count is, which is the limit. Give an earlier time."
        )


def _fit(setup: Setup, effort: _Effort, workers: int) -> ModelFit:
    problem, seed = setup.problem, effort.seed
    found = calibrate(problem, seed=seed, samples=effort.samples, workers=workers)
    given = from_last_count(setup.scenario, problem.steps) if problem.steps else setup.scenario
    scenario, fates, remarks = fitted_scenario(given, found), None, list(setup.notes)
    if scenario.timing.season != setup.scenario.timing.season:
        remarks.append("At the estimates the model does not repeat, so its `season` was removed.")
    if found.posterior is not None and found.posterior.converged:
        if scenario.without_tallies().model.long_run == "none":
            remarks.append("The model uses time and has no season, so it has no long-run fate.")
        else:
            draws = {u.name: found.posterior.draws[..., k] for k, u in enumerate(problem.unknowns)}
            fates = fates_of(scenario, draws, setup.last_time, workers)
    last = setup.last_time
    until = last if effort.until is None else max(effort.until, last)
    curves = (step_curves if problem.steps else curves_of)(problem, found, until, seed)
    ahead = [*notes.on_forecast(curves, last)] or notes.on_bands(curves, last)
    cautions = (*notes.on_pulses(problem, scenario), *notes.cautions(problem, found), *ahead)
    return ModelFit(scenario, setup, found, curves, fates, cautions, tuple(remarks), seed)


def _fit_groups(setups: Mapping[str, Setup | str], effort: _Effort, report: Progress) -> GroupFits:
    """Each has the same seed, so that its result does not depend on the other groups."""
    job = partial(_fit_or_reason, effort=effort)
    outcomes: dict[str, ModelFit | str] = {}
    with closing(each_group(job, list(setups.values()), effort.workers)) as results:
        for group, outcome in zip(setups, results, strict=True):
            outcomes[group] = outcome
            report(len(outcomes), len(setups))
    fits = GroupFits(outcomes)
    if not fits:
        group, reason = next(iter(fits.failures.items()))
        raise InputError(f"No group could be fitted. For {group!r}: {reason}")
    return fits


def _fit_or_reason(setup: Setup | str, effort: _Effort) -> ModelFit | str:
    try:
        return setup if isinstance(setup, str) else _fit(setup, effort, workers=1)
    except InputError as error:  # such as too few values, which costs this group alone
        return str(error)
