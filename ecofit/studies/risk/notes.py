"""What a risk is, and what it rests on, in plain sentences."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ecofit.formatting import counted, listed, number
from ecofit.studies.risk.parcels import COUNTS
from ecofit.studies.risk.question import Question
from ecofit.studies.risk.today import Today

STEEP = 0.35
FEW_RUNS_DECIDE = 0.2  # the share of the variance that one run of many may have
MANY_RUNS, SLIGHT = 100, 1e-4  # an sd below this share of the mean is worth no note


def percent(share: float, upward: bool | None = None) -> str:
    """With two digits of the nearer end. A limit is rounded outward.

    >>> percent(0.3679), percent(0.000369, upward=True), percent(0.99963, upward=False)
    ('36.8%', '0.037%', '99.963%')
    """
    nearer = 100 * min(share, 1 - share)
    decimals = max(1, 1 - math.floor(math.log10(nearer))) if nearer else 0
    scaled = share * 10 ** (2 + decimals)
    whole = round(scaled) if upward is None else math.ceil(scaled) if upward else math.floor(scaled)
    return f"{whole / 10**decimals:.{decimals}f}%"


def describe_share(risk: float | None, interval: tuple[float, float]) -> str:
    """No count of runs can show a chance of 0, or of 1."""
    low, high = percent(interval[0], upward=False), percent(interval[1], upward=True)
    if risk is None:
        return f"from {low} to {high}"
    return f"below {high}" if risk == 0 else f"above {low}" if risk == 1 else percent(risk)


def on_runs(
    question: Question, today: Today, risk: float | None, interval: tuple[float, float] | None
) -> Iterator[str]:
    scenario, counts, runs = question.scenario, today.counts, question.runs
    if interval is None:
        yield "There is no risk to give without `quasi_extinction` under [run]."
    elif risk in (0, 1) and set(scenario.watch) != set(today.starts_below):
        which = "None" if risk == 0 else "All"
        share = describe_share(risk, interval)
        yield f"{which} of {counted(runs, 'run')} fell, so the risk is {share}."
    yield from on_counts(counts, "the runs")
    if today.excess > 1:
        yield _on_excess(today.excess)
    shares = today.widest_share * (today.sd > SLIGHT * np.abs(today.mean))
    pairs = zip(scenario.model.states, shares, strict=True)
    if runs >= MANY_RUNS and (wide := [name for name, share in pairs if share > FEW_RUNS_DECIDE]):
        yield f"The mean and sd of {listed(wide)} rest on a few extreme runs, and are rough."
    yield from _on_starts(question, today.starts_below)
    yield from _on_draws(question)


def on_counts(counts: Mapping[str, int], whose: str) -> Iterator[str]:
    def of(name: str) -> str:
        return f"In {counts[name]:,} of {whose}"

    if counts["escaped"]:
        yield (
            f"{of('escaped')}, the population grew without bound. They count as not lost, unless "
            "they fell before, and they leave no mean or sd."
        )
    if counts["exploded"]:
        yield f"{of('exploded')}, a state grew without bound, so they could not be followed."
    if counts["failed"]:
        yield f"{of('failed')}, the equations had no finite value, so they could not be followed."
    if counts["unknown"]:
        yield f"{of('unknown')}, the outcome is not known. The interval allows for either."
    if counts["held"]:
        yield f"{of('held')}, a step or a pulse took a population below 0, and it was held at 0."
    if counts["out_of_range"]:
        yield (
            f"{of('out_of_range')}, a rate or a mean was below 0, or a chance was not from 0 to 1. "
            "It was held at that limit."
        )
    if counts["blocked"]:
        yield (
            f"{of('blocked')}, an event could not happen because it takes more individuals than "
            "were left. If it should take the rest, add transitions that do so."
        )


def on_grid(question: Question, records: np.ndarray) -> Iterator[str]:
    if spent := int(records["is_spent"].sum()):
        yield f"The risk is not known in {counted(spent, 'cell')}: {question.too_much_work()}"
    kept = records[~records["is_spent"]]
    counts = {name: int(kept[name].sum()) for name in COUNTS}
    yield from on_counts(counts, "the grid's runs")
    if (coarse := kept["excess"][kept["excess"] > 1]).size:
        yield f"In {counted(coarse.size, 'cell')}: {_on_excess(coarse.max())}"


def on_coarseness(shares: np.ndarray) -> Iterator[str]:
    steps = (np.abs(np.diff(shares, axis=k)) for k in range(shares.ndim))
    if any((step > STEEP).any() for step in steps):
        yield (
            f"The risk changes by over {STEEP:.0%} between some neighbouring cells, so the surface "
            "is rough there. A finer grid would place its contours better."
        )


def _on_excess(excess: float) -> str:
    return (
        "The work limit ended the halving of the time step, whose error may be up to "
        f"{number(excess, 2)} times that of the sampling. Fewer runs allow shorter steps."
    )


def _on_starts(question: Question, below: tuple[str, ...]) -> Iterator[str]:
    scenario, threshold = question.scenario, question.scenario.quasi_extinction or -math.inf
    starts = dict(zip(scenario.initial, question.starts, strict=True))
    unsure = [x for x in scenario.watch if starts[x].low < threshold and x not in below]
    for states, verb in (below, "starts" if len(below) == 1 else "start"), (unsure, "may start"):
        if states:
            yield (
                f"{listed(states)} {verb} below {number(threshold)}. Only a fall from above "
                "counts, so such a start can seem safe. Lower `quasi_extinction`, or list the "
                "states that matter in `watch` under [run]."
            )
    parts = [state for state, start in scenario.initial.items() if start % 1]
    if parts and scenario.timing.transitions:
        yield f"Each run rounds the start of {listed(parts)} up or down, so as to keep its mean."


def _on_draws(question: Question) -> Iterator[str]:
    if (draws := question.draws) is None:
        return
    if draws.names:
        yield (
            f"Each run takes {listed(draws.names)} from one of {len(draws.values):,} draws. The "
            "interval allows for their own sampling error, which only more draws can lessen."
        )
    if draws.held_by_prior:
        yield (
            f"The draws of {draws.held_by_prior} reach the edge of the fit's default prior, so "
            "this risk rests on that prior as well as on the counts. Fit again with a prior."
        )
    if draws.held:
        yield f"The draws of {listed(draws.held)} gave way to the values that were set."
    if scanned := [axis.name for axis in question.scenario.axes if axis.name in draws.names]:
        yield f"Over the grid, the draws of {listed(scanned)} give way to the scanned values."
    if draws.ignored:
        yield f"The draws of {listed(draws.ignored)} were not used: the model has no such value."
    if question.scenario.chance is None:
        yield "The model has no chance of its own, so this is only what is not known of its values."
