"""The result of `ecofit sensitivity` as lines for a terminal."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from ecofit.formatting import equalities, number
from ecofit.scenario.scenario import Scenario
from ecofit.studies.sensitivity.analysis import Sensitivity, is_at_rest, states_with_elasticities
from ecofit.studies.sensitivity.growth import Growth, growth_in_words
from ecofit.studies.sensitivity.thresholds import Threshold

MOST_COLUMNS, MOST_ROWS = 6, 40  # a larger table of elasticities gives way to each state's largest
LARGEST_SHOWN = 5
MOST_THRESHOLDS = 40  # in each list


def lines(scenario: Scenario, result: Sensitivity) -> Iterator[str]:
    yield f"{scenario.title}: {result.regime} at today's values"
    if result.growth is not None:
        yield from _growth(result.growth)
    elif all(map(math.isfinite, result.equilibrium.values())):
        aside = "" if is_at_rest(result) else " (not the fate)"
        yield f"Equilibrium{aside}: {equalities(result.equilibrium)}"
    yield from _thresholds(result)
    known = {state: result.elasticities[state] for state in states_with_elasticities(result)}
    yield from _elasticities("Elasticities: % change in the equilibrium", known)
    if result.growth is not None and any(map(math.isfinite, result.growth.elasticities.values())):
        yield from _elasticities("Elasticities: % change in λ", {"λ": result.growth.elasticities})
    yield from _elasticities("Long-run elasticities: % change", result.long_run_elasticities)
    if result.sobol:
        yield from _sobol(result.sobol)
    yield from closing_lines(scenario, result.notes)


def closing_lines(scenario: Scenario, notes: Sequence[str]) -> list[str]:
    """A result's notes and the assumed values, after an empty line."""
    assumed = [f"Assumed, not measured: {', '.join(scenario.assumed)}."] if scenario.assumed else []
    return ["", *notes, *assumed] if notes or assumed else []


def _growth(growth: Growth) -> Iterator[str]:
    if math.isfinite(growth.rate):
        yield f"Growth rate: {growth_in_words(growth.rate)}"
    if any(map(math.isfinite, growth.stable_structure.values())):
        rows = [
            (name, _cell(part), _cell(growth.reproductive_value[name]))
            for name, part in growth.stable_structure.items()
        ]
        yield ""
        yield from aligned([("", "stable structure", "reproductive value"), *rows], str.rjust)


def _thresholds(result: Sensitivity) -> Iterator[str]:
    within = f"within a factor of {result.range_factor:g} of today's values"
    stable = [found for found in result.thresholds if found.stable]
    unstable = [found for found in result.thresholds if not found.stable]
    if stable:
        yield from _listing(f"Thresholds {within}, the nearest first", stable)
    if unstable:
        yield from _listing(f"Thresholds of unstable equilibria {within}", unstable)
    if not result.thresholds and (result.growth or states_with_elasticities(result)):
        yield f"\nNo threshold was found {within}." + " But see the notes." * bool(result.notes)


def _listing(heading: str, thresholds: Sequence[Threshold]) -> Iterator[str]:
    yield f"\n{heading}"
    rows = [
        (f"{found.parameter} = {number(found.value)}", found.kind, found.description)
        for found in thresholds[:MOST_THRESHOLDS]
    ]
    yield from aligned(rows, str.ljust)
    if len(thresholds) > len(rows):
        yield f"  ... and {len(thresholds) - len(rows):,} more, which --json lists"


def _elasticities(subject: str, known: dict[str, dict[str, float]]) -> Iterator[str]:
    if not known:
        return
    yield f"\n{subject} for a 1% rise in the parameter"
    order = next(iter(known.values()))
    if len(known) <= MOST_COLUMNS and len(order) <= MOST_ROWS:
        rows = [(name, *(_cell(row[name]) for row in known.values())) for name in order]
        yield from aligned([("", *known), *rows], str.rjust)
        return
    for state, row in known.items():
        largest = islice(row.items(), LARGEST_SHOWN)
        yield f"  {state}: " + ", ".join(f"{name} {_cell(value)}" for name, value in largest)
    yield "  These are the largest; --json lists all."


def _cell(value: float) -> str:
    return number(value, 4) if math.isfinite(value) else "?"


def _sobol(sobol: dict[str, Any]) -> Iterator[str]:
    rows = [
        (f"{state} by {name}", _interval(entry, "first_order"), _interval(entry, "total"))
        for state, entries in sobol["indices"].items()
        for name, entry in entries.items()
        if math.isfinite(entry["total"])
    ]
    if rows:
        yield (
            "\nSobol' indices of the long-run mean over the scan's ranges "
            f"({sobol['samples']:,} samples, {sobol['runs']:,} runs)"
        )
        yield from aligned([("", "first order (95%)", "total (95%)"), *rows], str.ljust)


def _interval(entry: dict[str, Any], key: str) -> str:
    low, high = entry[f"{key}_ci95"]
    return f"{entry[key]:z.3f} ({low:z.3f} to {high:z.3f})"


def aligned(rows: Sequence[Sequence[str]], justify: Callable[[str, int], str]) -> Iterator[str]:
    """Columns, the first to the left and the others as `justify` puts them."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for head, *cells in rows:
        yield "  ".join(["", head.ljust(first), *map(justify, cells, widths)]).rstrip()
