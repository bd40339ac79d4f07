"""Which parameters matter at today's values, and how far each is from a tipping point."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from ecofit.dynamics.continuation.path import bifurcations_along
from ecofit.dynamics.fates.records import Reason, Regime, fate_dtype
from ecofit.errors import InputError
from ecofit.scenario.entries import as_number
from ecofit.scenario.scenario import Scenario
from ecofit.studies.scans.checks import chance_notes, check_scenario
from ecofit.studies.scans.run import Progress, fate_today
from ecofit.studies.scans.tallies import tally_advice
from ecofit.studies.sensitivity import analysis_notes
from ecofit.studies.sensitivity.elasticities import elasticities
from ecofit.studies.sensitivity.equilibrium import SETTLED, Equilibrium, todays_equilibria
from ecofit.studies.sensitivity.growth import Growth, Projection, is_projection
from ecofit.studies.sensitivity.long_run import long_run_elasticities
from ecofit.studies.sensitivity.thresholds import Threshold, remark, threshold
from ecofit.studies.sensitivity.timing import NO_LONG_RUN, SEASON_ADVICE, timing_notes

DEFAULT_FACTOR, LARGEST_FACTOR = 10.0, 1e12
SAME_VALUE = 1e-7  # relative: a threshold that both the cycle and the equilibrium lead to
COLLAPSE = "a population is driven through 0, and the equations then take it ever further below"

_ONLY_GROWS = "A projection matrix only grows or declines, so it has no level"


@dataclass(frozen=True)
class Sensitivity:
    """What `sensitivity` returns. A number that is not known is NaN here, and None in `to_dict`."""

    regime: str
    equilibrium: dict[str, float]
    elasticities: dict[str, dict[str, float]]  # by state, then by parameter, the largest first
    thresholds: tuple[Threshold, ...]  # the nearest first
    range_factor: float
    sobol: dict[str, Any] | None
    notes: tuple[str, ...]
    long_run_elasticities: dict[str, dict[str, float]] = field(default_factory=dict)
    growth: Growth | None = None  # of a projection matrix

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON. Only a projection matrix has the key `growth`."""
        plain = _plain(asdict(self))
        return {key: value for key, value in plain.items() if key != "growth" or self.growth}


def sensitivity(
    scenario: Scenario,
    *,
    range_factor: float = DEFAULT_FACTOR,
    sobol: int | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """Elasticities and thresholds of the equilibrium that belongs to today's fate.

    Each parameter is followed from today's value divided by `range_factor` to today's value times
    it. `sobol` asks for Sobol' indices over the scan's ranges too, from that many samples.

    >>> from ecofit import load_scenario
    >>> sensitivity(load_scenario("dolomiti"), range_factor=1.01).thresholds[0].description
    'H dies out if a falls by 0.33%'
    """
    check_scenario(scenario)
    if not 1 < as_number(range_factor, "range") <= LARGEST_FACTOR:
        raise InputError(
            f"The range must be a factor above 1 and at most {LARGEST_FACTOR:g}, not "
            f"{range_factor:g}. For example, 2 means from half to twice today's values."
        )
    judged = scenario.without_tallies()
    if sobol is not None and (judged.model.long_run == "none" or is_projection(judged.model)):
        cause = NO_LONG_RUN if judged.model.long_run == "none" else _ONLY_GROWS
        raise InputError(f"{cause}, and no long-run mean for Sobol' indices. Leave out --sobol.")
    indices, sobol_notes = (None, []) if sobol is None else _sobol(judged, sobol, progress)
    fate = fate_today(judged)
    result = sensitivity_of_fate(judged, fate, range_factor, progress=progress)
    advice = filter(None, [tally_advice(scenario, fate)])
    return replace(
        result, sobol=indices, notes=(*chance_notes(scenario), *result.notes, *advice, *sobol_notes)
    )


def sensitivity_of_fate(
    scenario: Scenario,
    fate: np.void,
    factor: float = DEFAULT_FACTOR,
    *,
    most: int | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """The slow parts cover only the `most` parameters with the largest elasticities."""
    scenario, fate = scenario.without_tallies(), _without_tallies(scenario, fate)
    model = scenario.model
    blank = Sensitivity(
        regime=Regime(int(fate["regime"])).name.lower(),
        equilibrium=dict(zip(model.states, fate["equilibrium"].tolist(), strict=True)),
        elasticities={name: dict.fromkeys(model.parameters, np.nan) for name in model.states},
        thresholds=(),
        range_factor=float(factor),
        sobol=None,
        notes=(),
    )
    if model.long_run == "none":
        note = f"{NO_LONG_RUN}, and no elasticities or thresholds. {SEASON_ADVICE}"
        return replace(blank, notes=(note,))
    with np.errstate(all="ignore"):  # trial steps overflow; every result is checked instead
        if is_projection(model):
            result = _of_projection(scenario, blank, most)
        else:
            result = _of_attractor(scenario, fate, blank, most, progress)
    nearest = sorted(result.thresholds, key=lambda found: _size(found.change_percent))
    return replace(result, thresholds=tuple(nearest))


def _of_projection(scenario: Scenario, blank: Sensitivity, most: int | None) -> Sensitivity:
    projection = Projection(scenario)
    growth, notes = projection.growth()
    row = [[growth.elasticities[name] for name in scenario.model.parameters]]
    chosen, cut = _strongest(scenario, np.array(row), most)
    thresholds = tuple(projection.thresholds(chosen, blank.range_factor))
    notes += [*analysis_notes.unset_parameters(scenario), *cut]
    notes += timing_notes(scenario.model, of_equilibria=False)
    return replace(blank, thresholds=thresholds, notes=tuple(notes), growth=growth)


def _of_attractor(
    scenario: Scenario,
    fate: np.void,
    blank: Sensitivity,
    most: int | None,
    progress: Progress | None,
) -> Sensitivity:
    regime, factor = Regime(int(fate["regime"])), blank.range_factor
    states, names = scenario.model.states, scenario.model.parameters
    state, start, cycle = todays_equilibria(scenario, fate)
    table = np.full((len(states), len(names)), np.nan)
    thresholds: list[Threshold] = []
    rows: dict[str, np.ndarray] = {}
    if start is not None:
        table = elasticities(start.branches, start.point)
    chosen, cut = _strongest(scenario, table, most)
    if start is None:
        cause = COLLAPSE.capitalize() if collapses(fate) else None
        notes = [analysis_notes.without_numbers(regime, state, cycle is not None, cause)]
    else:
        at_rest = regime in SETTLED
        thresholds, remarks = _thresholds(scenario, start, chosen, factor, at_rest, progress)
        notes = analysis_notes.meaning(regime, start.point, followed=cycle is not None)
        notes += analysis_notes.omissions(scenario, start)
        notes += [*analysis_notes.corners(names, start, table), *remarks]
    if cycle is not None:
        direct, remarks = _thresholds(scenario, cycle, chosen, factor, True, progress)
        direct = [each for each in direct if each.direct]
        thresholds = direct + [each for each in thresholds if not _is_among(each, direct)]
        notes += remarks
    if regime is Regime.CYCLE or (regime in SETTLED and start is None):
        rows = long_run_elasticities(scenario, fate, chosen, progress)
        notes += [analysis_notes.of_long_run(measured=bool(rows))] * bool(chosen)
    notes += [*cut, *timing_notes(scenario.model)] * bool(start or cycle or rows)
    return replace(
        blank,
        equilibrium=dict(zip(states, state.tolist(), strict=True)),
        elasticities={name: _ranked(names, row) for name, row in zip(states, table, strict=True)},
        thresholds=tuple(thresholds),
        notes=tuple(notes),
        long_run_elasticities={
            name: _ranked([names[index] for index in chosen], row) for name, row in rows.items()
        },
    )


def _is_among(one: Threshold, others: Sequence[Threshold]) -> bool:
    return any(
        (one.parameter, one.kind) == (other.parameter, other.kind)
        and math.isclose(one.value, other.value, rel_tol=SAME_VALUE)
        for other in others
    )


def collapses(fates: Any) -> Any:
    """Of a record or a scan: where what is unbounded is a fall, as under a fixed harvest."""
    return (fates["regime"] == Regime.UNBOUNDED) & (fates["reason"] == Reason.POPULATION_NEGATIVE)


def is_at_rest(result: Sensitivity) -> bool:
    return Regime[result.regime.upper()] in SETTLED


def states_with_elasticities(result: Sensitivity) -> list[str]:
    table = result.elasticities
    return [state for state, row in table.items() if any(map(math.isfinite, row.values()))]


def _sobol(scenario: Scenario, samples: int, progress: Progress | None) -> tuple[dict, list[str]]:
    from ecofit.studies.sensitivity import sobol  # scipy.stats takes half a second to import

    sobol.check_samples(scenario, samples)
    return sobol.sobol(scenario, samples, progress)


def _without_tallies(scenario: Scenario, fate: np.void) -> np.void:
    """The record of the states that decide the fate."""
    kept = [state not in scenario.tallies for state in scenario.model.states]
    record = np.zeros(1, fate_dtype(sum(kept)))
    for name in record.dtype.names or ():
        record[name] = fate[name][kept] if record[name].ndim == 2 else fate[name]
    return record[0]


def _strongest(
    scenario: Scenario, table: np.ndarray, most: int | None
) -> tuple[list[int], list[str]]:
    """The parameters to move, which are not 0, and a note if some had to be left out."""
    movable = [index for index, value in enumerate(scenario.parameters.values()) if value != 0]
    if most is None or len(movable) <= most:
        return movable, []
    sizes = np.abs(np.nan_to_num(table)).max(axis=0)
    which = "with the largest elasticities" if sizes.any() else "that come first"
    note = (
        f"Of {len(movable):,} parameters, only the {most} {which} were moved. Another may have a "
        "nearer threshold: ecofit sensitivity moves them all."
    )
    return sorted(sorted(movable, key=lambda index: -sizes[index])[:most]), [note]


def _thresholds(
    scenario: Scenario,
    start: Equilibrium,
    chosen: Sequence[int],
    factor: float,
    at_rest: bool,
    progress: Progress | None,
) -> tuple[list[Threshold], list[str]]:
    thresholds, notes = [], []
    noun = "cycle" if start.branch.laps > 1 else "equilibrium"
    for done, index in enumerate(chosen, 1):
        name, branch = scenario.model.parameters[index], start.branches[index]
        if branch is not None:
            points, remarks = bifurcations_along(branch, start.point.state, factor, at_rest)
            thresholds += [threshold(scenario, name, point) for point in points]
            notes += [remark(scenario, name, each, noun) for each in remarks]
        if progress:
            progress(done, len(chosen))
    return thresholds, list(dict.fromkeys(notes))


def _size(value: float) -> float:
    """For ranking. Values that differ only by round-off keep the order of the parameters."""
    return float(f"{abs(value):.9g}")


def _ranked(names: Sequence[str], row: np.ndarray) -> dict[str, float]:
    order = np.argsort([-_size(value) for value in row], kind="stable")
    return {names[index]: float(row[index]) for index in order}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
