"""What a run found, in the sentences that both the terminal and the report show."""

import math

import numpy as np
import xarray as xr

from ecofit.dynamics.continuation.stability_loss import OSCILLATING
from ecofit.dynamics.fates.records import Reason, Regime
from ecofit.formatting import amount, counted, equalities, listed, number, share, unit_of
from ecofit.scenario.scenario import Scenario
from ecofit.studies.sensitivity.analysis import COLLAPSE, Sensitivity, collapses
from ecofit.studies.sensitivity.growth import growth_in_words
from ecofit.studies.sensitivity.timing import NO_LONG_RUN
from ecofit.studies.surfaces.edges.curves import edges_of
from ecofit.studies.surfaces.fates import UNDECIDED
from ecofit.studies.surfaces.reconstruction import is_rough, unsure_points
from ecofit.studies.surfaces.slices import held_in, scenario_values

SETTLED = ("coexistence", "extinction")
MOST_NAMED = 4  # parameters in one sentence
MOST_CONSEQUENCES = 2
MOST_EDGES = 5  # in one sentence
EDGE_NAMES = {
    "transcritical": "transcritical bifurcation",
    "fold": "fold",
    "hopf": "Hopf bifurcation",
    "period_doubling": "period doubling",
    "torus": "torus bifurcation",
    "other": "border",
}
ARRIVED = 0.01  # a state this near its equilibrium, relatively, has arrived for any plan
NEGLIGIBLE = 1e-6  # an elasticity below this is rounding, or of no consequence


def reason_in_words(code: int) -> str:
    return Reason(code).name.lower().replace("_", " ")


def describe_today(scenario: Scenario, fate: np.void) -> str:
    """The fate at today's values, from its record."""
    sentence = f"At today's values {_outcome(scenario, fate)}."
    if scenario.horizon is not None and _still_moving(scenario, fate):
        states = dict(zip(scenario.model.states, fate["horizon"], strict=True))
        when = amount(scenario.horizon, scenario.time_unit)
        sentence += f" It is not there yet at the horizon ({when}): {equalities(states)}."
    if math.isfinite(fall := fate["quasi_extinction_time"]):
        level = number(scenario.quasi_extinction or 0)
        when = amount(fall, scenario.time_unit, 4)
        who = scenario.watch[0] if len(scenario.watch) == 1 else "A population"
        sentence += f" {who} first falls below {level} at t = {when}."
    return sentence


def _still_moving(scenario: Scenario, fate: np.void) -> bool:
    """Whether a system that settles is far from its equilibrium at the horizon.

    The horizon may fall at any phase of a season, so any value of a seasonal rhythm will do.
    """
    nearest = fate["equilibrium"]
    if scenario.model.long_run == "seasonal":
        nearest = fate["horizon"].clip(fate["minimum"], fate["maximum"])
    gap, rest = np.abs(fate["horizon"] - nearest), np.abs(nearest)
    far = gap > ARRIVED * np.where(rest > 0, rest, rest.max())
    return Regime(fate["regime"]).name.lower() in SETTLED and bool(far.any())


def _outcome(scenario: Scenario, fate: np.void) -> str:
    regime, states = Regime(fate["regime"]), scenario.model.states
    equilibrium = equalities(dict(zip(states, fate["equilibrium"], strict=True)))
    if scenario.model.long_run == "seasonal":
        equilibrium = f"a rhythm that starts each season at {equilibrium}"
    if scenario.without_tallies().model.long_run == "none":
        return NO_LONG_RUN[0].lower() + NO_LONG_RUN[1:]
    cause = f" ({reason_in_words(fate['reason'])})" if fate["reason"] else ""
    if regime is Regime.COEXISTENCE:
        return f"the system settles at {equilibrium}"
    if regime is Regime.EXTINCTION:
        lost = [name for name, most in zip(states, fate["maximum"], strict=True) if most == 0]
        loss = f"{listed(lost or ['a population'])} {'are' if len(lost) > 1 else 'is'} lost"
        return f"{loss}; the system settles at {equilibrium}"
    if regime is Regime.CYCLE:
        period = amount(fate["period"], scenario.time_unit, 4)
        return f"the system cycles with a period of {period}: {_ranges(states, fate)}"
    if regime is Regime.IRREGULAR:
        return f"the system neither settles nor repeats: {_ranges(states, fate)}"
    if regime is Regime.UNBOUNDED:
        return COLLAPSE if collapses(fate) else "the system grows without bound"
    if regime is Regime.UNRESOLVED:
        return f"the fate could not be decided{cause}"
    return f"the solver failed{cause}"


def _ranges(states: tuple[str, ...], fate: np.void) -> str:
    ends = [[number(value, 4) for value in fate[end]] for end in ("minimum", "maximum")]
    return ", ".join(
        f"{name} at {low}" if low == high else f"{name} from {low} to {high}"
        for name, low, high in zip(states, *ends, strict=True)
    )


def describe_collapses(scan: xr.Dataset) -> str:
    """The unbounded cells that a reader would otherwise take for growth."""
    count = int(collapses(scan).sum())
    return f"In {counted(count, 'unbounded cell')}, {COLLAPSE}." if count else ""


def describe_surface(surface: xr.DataArray, scan: xr.Dataset) -> str:
    """The range of a surface, its error, and where it is not known."""
    name, held = surface.name, held_in(surface)
    place = f" at {equalities(held)}" if held else ""
    missing = int(surface.isnull().sum())
    if missing == surface.size:
        cause = "no neighbouring cells have" if scan[name].notnull().any() else "no cell has"
        if "reason" in scan and (scan["reason"] == Reason.NO_LONG_RUN_FATE).all():
            cause = "the model has no long-run fate, so no cell has"
        return f"There is no surface of {name}{place}: {cause} a value.{_instead(name, scan)}"
    kind, unit = "surface" if surface.ndim == 2 else "curve", unit_of(surface)
    low, high, error = float(surface.min()), float(surface.max()), surface.attrs["loo_error"]
    text = f"The {kind} of {name}{place} has minimum {number(low)} and maximum {amount(high, unit)}"
    if math.isfinite(error):
        text += f"; its leave-one-out error is {amount(error, unit, 2)}"
    if is_rough(surface):
        text += (
            f". That is rough: {name} jumps, or bends too sharply for this grid, so trust only the "
            "scanned cells or scan more points"
        )
    if (unsure := unsure_points(surface)) is not None:
        part = share(int(unsure.sum()), surface.size)
        text += (
            f". On {part} of it, the side of an edge could not be settled"
            if "edges" in surface.attrs
            else f". It is rough in a strip, {part} of it, where {name} jumps; --refine finds where"
        )
    if missing:
        text += f". There is no value on {share(missing, surface.size)} of it"
    return f"{text}."


def describe_edges(surface: xr.DataArray) -> str:
    """The kinds of edge that a refined surface has and, on one axis, where they lie."""
    table = edges_of(surface)
    if table is None:
        return ""
    if table.empty:
        undecided = np.isin(surface.coords.get("regime", 0), UNDECIDED).all()
        return "" if undecided else "No edge between two fates was found."
    phrases = []
    for row in table.to_numpy().tolist():
        *_, kind, left, right, uncertainty = row
        sides = sorted((left, right)) if surface.ndim == 2 else (left, right)
        between = f"two states of {left}" if left == right else " and ".join(sides)
        word, digits = ("near", 4) if uncertainty else ("at", 6)
        place = f" {word} {surface.dims[0]} = {number(row[0], digits)}" * (surface.ndim == 1)
        phrases.append(f"a {EDGE_NAMES[kind]}{place} between {between}")
    distinct = list(dict.fromkeys(phrases))
    more = [f"{len(distinct) - MOST_EDGES} more"] * (len(distinct) > MOST_EDGES)
    return f"Edges: {'; '.join(distinct[:MOST_EDGES] + more)}."


def _instead(name: object, scan: xr.Dataset) -> str:
    others = (f"{name}_mean", "growth_rate", f"{name}_horizon")
    known = (each for each in others if each in scan and scan[each].notnull().any())
    return next((f" Try --variable {each}." for each in known), "")


def describe_assumptions(scenario: Scenario) -> str:
    """The values that the scenario marks as assumed, or nothing if there are none."""
    values = scenario_values(scenario)
    assumed = {name: values[name] for name in scenario.assumed}
    return f"Assumed, not measured: {equalities(assumed)}." if assumed else ""


def describe_margins(result: Sensitivity | None) -> list[str]:
    """What lies nearest to today's equilibrium or cycle, and the changes that would bring it on."""
    if result is None:
        return []
    if result.regime not in SETTLED and not any(each.direct for each in result.thresholds):
        calm = [each for each in result.thresholds if each.kind in OSCILLATING and each.stable]
        shown = result.regime == "cycle" or (
            result.regime == "irregular" and calm[:1] and calm[0].kind == "torus"
        )
        return [f"{each.description}." for each in calm[:1] if shown]
    if result.thresholds and result.thresholds[0].change_percent == 0:
        return [f"{result.thresholds[0].description}."]
    changes: dict[str, list[str]] = {}
    for threshold in result.thresholds:
        if threshold.direct:
            consequence, _, change = threshold.description.rpartition(" if ")
            changes.setdefault(consequence, []).append(change)
    return [
        f"{consequence} if {listed(each[:MOST_NAMED], 'or')}."
        for consequence, each in list(changes.items())[:MOST_CONSEQUENCES]
    ]


def describe_growth(result: Sensitivity | None) -> str:
    if result is None or result.growth is None or math.isnan(result.growth.rate):
        return ""
    return f"The growth rate is {growth_in_words(result.growth.rate)}."


def describe_leverage(result: Sensitivity | None, variable: str) -> str:
    """The parameters to which a state's stable equilibrium, or else λ, responds the most."""
    if result is None or not (result.regime in SETTLED or result.growth):
        return ""
    subject = "λ" if result.growth else f"The equilibrium of {variable}"
    row = result.growth.elasticities if result.growth else result.elasticities.get(variable, {})
    strongest = [(name, value) for name, value in row.items() if abs(value) > NEGLIGIBLE]
    if not strongest:
        return ""
    names, values = zip(*strongest[:MOST_NAMED], strict=True)
    sizes = listed(f"{value:+.4g}" for value in values)
    noun = "elasticities" if len(names) > 1 else "elasticity"
    return f"{subject} responds most to {listed(names)} ({noun} {sizes})."
