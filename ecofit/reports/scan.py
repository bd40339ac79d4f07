"""The page that `ecofit run` writes: a scan, today's state and its sensitivity, in one file."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecofit.dynamics.fates.records import Regime
from ecofit.figures.elasticities import plot_elasticities
from ecofit.figures.landmarks import EDGES, REGIME_COLORS
from ecofit.figures.regimes import plot_regimes
from ecofit.figures.surface import plot_surface
from ecofit.figures.time_course import time_course_figure
from ecofit.formatting import amount, counted, equalities, listed, number, share
from ecofit.reports import findings
from ecofit.reports.diagram import diagram_section
from ecofit.reports.page import embedded_image, write_page
from ecofit.reports.pointer import cell_data, pointable_cells, pointable_image
from ecofit.reports.regime_counts import count_regimes
from ecofit.scenario.scenario import Scenario
from ecofit.studies.scans.checks import chance_notes
from ecofit.studies.sensitivity.analysis import states_with_elasticities
from ecofit.studies.sensitivity.thresholds import percent
from ecofit.studies.surfaces.edges.curves import curves_of
from ecofit.studies.surfaces.reconstruction import unsure_points
from ecofit.studies.surfaces.slices import held_in, nearest_slice
from ecofit.studies.today import Today

FIRST_THRESHOLDS = 8  # the rest are folded away
MEANINGS = {
    Regime.COEXISTENCE: "settles with every population present",
    Regime.EXTINCTION: "settles with at least one population lost",
    Regime.CYCLE: "repeats for ever",
    Regime.IRREGULAR: "stays bounded, but neither settles nor repeats",
    Regime.UNBOUNDED: "grows or falls without bound",
    Regime.UNRESOLVED: "could not be decided",
    Regime.FAILED: "the solver gave up",
}
EDGE_MEANINGS = {
    "transcritical": "a population dwindles to 0, or can just invade",
    "fold": "the equilibrium vanishes, and the system tips into another state",
    "hopf": "the equilibrium turns unstable, and oscillations set in",
    "period_doubling": "the equilibrium turns unstable, and high and low values alternate",
    "torus": "the equilibrium turns unstable, and oscillations set in that need not repeat",
    "other": "the fate changes in another way, as on the border of a basin or where a cycle ends",
}


def write_scan_report(
    scenario: Scenario, scan: xr.Dataset, surface: xr.DataArray, today: Today, target: Path
) -> None:
    variable = str(surface.name)
    write_page(
        "scan_report.html",
        target,
        title=scenario.title,
        scenario=scenario,
        variable=variable,
        ranges=_ranges(scenario),
        scanned=[axis.name for axis in scenario.axes],
        findings=_findings(scenario, scan, surface, today),
        assumptions=findings.describe_assumptions(scenario),
        chance_notes=chance_notes(scenario),
        regimes=_regimes(scan),
        **_maps(scenario, scan, surface),
        course=today.course and embedded_image(time_course_figure(today.course)),
        course_notes=today.course_notes,
        today=_state_table(scenario, today),
        sensitivity=today.sensitivity,
        sensitivity_notes=today.sensitivity_notes,
        elasticities=_elasticities(today, variable),
        diagram=diagram_section(today, variable),
        timing=list(_timing(scenario)),
        first_thresholds=FIRST_THRESHOLDS,
        meaning=partial(_meaning, scenario),
        number=number,
        percent=percent,
        isfinite=math.isfinite,
    )


def _findings(
    scenario: Scenario, scan: xr.Dataset, surface: xr.DataArray, today: Today
) -> list[str]:
    sentences = [
        findings.describe_today(scenario, today.fate),
        findings.describe_growth(today.sensitivity),
        *findings.describe_margins(today.sensitivity),
        findings.describe_leverage(today.sensitivity, str(surface.name)),
        findings.describe_collapses(scan),
        findings.describe_edges(surface),
        findings.describe_surface(surface, scan),
    ]
    return [sentence for sentence in sentences if sentence]


def _ranges(scenario: Scenario) -> str:
    ranges = (
        f"{axis.name} from {number(axis.values[0])} to {number(axis.values[-1])}"
        if len(axis.values) > 1
        else equalities({axis.name: axis.values[0]})
        for axis in scenario.axes
    )
    cells = math.prod(len(axis.values) for axis in scenario.axes)
    return f"{listed(ranges)}, in {counted(cells, 'cell')}"


def _regimes(scan: xr.Dataset) -> list[dict[str, str]]:
    return [
        {
            "name": regime.name.lower(),
            "meaning": MEANINGS[regime],
            "color": REGIME_COLORS[regime],
            "share": share(count, scan["regime"].size),
            "cells": counted(count, "cell"),
        }
        for regime, count in count_regimes(scan).items()
    ]


def _maps(scenario: Scenario, scan: xr.Dataset, surface: xr.DataArray) -> dict[str, Any]:
    held, states = held_in(surface), scenario.model.states
    whole, seasonal = nearest_slice(scan, held), scenario.model.long_run == "seasonal"
    cells = pointable_cells(whole, states, str(surface.name))
    sampled = cells["regime"].size < whole["regime"].size
    return {
        "surface": pointable_image(plot_surface(surface, scan), cells),
        "surface_caption": _caption(surface, whole, states, seasonal),
        "edge_kinds": _edge_kinds(surface),
        "regime_map": pointable_image(plot_regimes(scan, at=held, surface=surface), cells),
        "cells": cell_data(cells, states, seasonal),
        "sampled": " × ".join(map(str, cells["regime"].shape)) if sampled else "",
        "held": equalities({name: value for name, value in held.items() if scan.sizes[name] > 1}),
    }


def _edge_kinds(surface: xr.DataArray) -> dict[str, str]:
    """The meaning of each line that the maps show, under its name in their legends."""
    kinds = {kind for kind, _ in curves_of(surface)}
    return {
        EDGES[kind]["label"]: meaning for kind, meaning in EDGE_MEANINGS.items() if kind in kinds
    }


def _caption(
    surface: xr.DataArray, cells: xr.Dataset, states: tuple[str, ...], seasonal: bool
) -> str:
    name = str(surface.name)
    state = f"{name} at the season's start" if seasonal else f"The equilibrium of {name}"
    caption = f"{state if name in states else name}, interpolated between the scanned cells."
    if name in states and (cells["regime"] == Regime.CYCLE).any():
        caption += " Where it is hatched the system cycles, and does not rest at this value."
    if unsure_points(surface) is not None:
        caption += " Where it is stippled, an edge could lie on either side."
    return caption


def _state_table(scenario: Scenario, today: Today) -> dict[str, np.ndarray]:
    """The columns that say something, each with a value for every state."""
    fate = today.fate
    columns = {"Start": np.array([*scenario.initial.values()])}
    if scenario.horizon is not None:
        when = amount(scenario.horizon, scenario.time_unit)
        columns[f"At the horizon ({when})"] = fate["horizon"]
    moves = fate["regime"] in (Regime.CYCLE, Regime.IRREGULAR)
    seasonal = scenario.model.long_run == "seasonal"
    if moves or seasonal:
        measures = {"lowest": "minimum", "mean": "mean", "highest": "maximum"}
        columns |= {f"Long-run {word}": fate[field] for word, field in measures.items()}
    heading = "At each season's start" if seasonal and not moves else "Equilibrium"
    columns[heading + " (not reached)" * moves] = fate["equilibrium"]
    if growth := today.sensitivity and today.sensitivity.growth:
        columns["Stable structure"] = np.array(_by_state(scenario, growth.stable_structure))
        columns["Reproductive value"] = np.array(_by_state(scenario, growth.reproductive_value))
    return {heading: values for heading, values in columns.items() if np.isfinite(values).any()}


def _by_state(scenario: Scenario, values: dict[str, float]) -> list[float]:
    return [values.get(name, math.nan) for name in scenario.model.states]


def _elasticities(today: Today, variable: str) -> dict[str, Any] | None:
    result = today.sensitivity
    if result is not None and result.growth is not None:
        row = result.growth.elasticities
        image = embedded_image(cast(Figure, plot_elasticities(result).figure))
        known = any(map(math.isfinite, row.values()))
        return {"image": image, "parameters": list(row), "by_state": {"λ": row}} if known else None
    if result is None or not (states := states_with_elasticities(result)):
        return None
    state = variable if variable in states else states[0]
    return {
        "image": embedded_image(cast(Figure, plot_elasticities(result, state).figure)),
        "parameters": list(result.elasticities[state]),
        "by_state": {name: result.elasticities[name] for name in states},
    }


def _timing(scenario: Scenario) -> Iterator[str]:
    """The season, the pulses, the drivers and the chance, as lines under the equations."""
    timing = scenario.timing
    for name, transition in timing.transitions.items():
        changes = ", ".join(f"{state} {by:+d}" for state, by in transition.change.items())
        yield f"{name}: {changes}, at the rate {transition.rate}"
    yield from (f"{name}: a noise, which is 0 here" for name in timing.noises)
    if timing.season is not None:
        yield f"season: {timing.season}"
    for pulse in timing.pulses:
        first = f", first at {pulse.first}" if pulse.first else ""
        when = f"at {', '.join(pulse.at)}" if pulse.at else f"every {pulse.every}{first}"
        yield f"{when}: " + ", ".join(f"{name} → {after}" for name, after in pulse.changes.items())
    for name, driver in timing.drivers.items():
        span = f"from time {number(driver.times[0])} to {number(driver.times[-1])}"
        yield f"{name}: a driver of {counted(len(driver.times), 'row')}, {span}"


def _meaning(scenario: Scenario, name: str) -> str:
    description, unit = scenario.describe(name), scenario.unit(name)
    parts = [description] * (description != name) + [f"({unit})"] * (unit != "1")
    return " ".join(parts)
