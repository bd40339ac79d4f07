"""A risk as users get it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ecofit.scenario.scenario import Scenario
from ecofit.studies.risk import notes
from ecofit.studies.risk.grid import result_name
from ecofit.studies.risk.intervals import counted_share, design_effect, share_interval
from ecofit.studies.risk.question import Question
from ecofit.studies.risk.today import Today
from ecofit.studies.scans.dataset import labels, state_labels

_KEYS = ("runs", "seed", "horizon", "risk", "risk_ci95", "median_time", "mean", "sd", "notes")


@dataclass(frozen=True, eq=False, repr=False)
class Risk:
    """What `extinction_risk` returns. What is not known, or has no meaning, is None.

    `risk` is the share of the runs that fall by the horizon, `risk_ci95` its Monte Carlo interval,
    and `median_time` when half have fallen. `mean` and `sd` are by state, at the horizon. `curve`
    has the risk over time, and `fan` the paths of the first runs. Over a grid, `cells` has the
    counted shares and `surface` the smoothed ones. `starts_below` names the watched states that
    are below the threshold from the start.
    """

    scenario: Scenario
    runs: int
    seed: int
    horizon: float
    risk: float | None
    risk_ci95: tuple[float, float] | None
    median_time: float | None
    mean: dict[str, float | None]
    sd: dict[str, float | None]
    notes: tuple[str, ...]
    curve: xr.Dataset | None
    fan: xr.Dataset
    cells: xr.Dataset | None = None
    surface: xr.DataArray | None = None
    starts_below: tuple[str, ...] = ()

    def __repr__(self) -> str:
        share = (
            notes.describe_share(self.risk, self.risk_ci95) if self.risk_ci95 else "no threshold"
        )
        return f"<Risk {self.scenario.title!r}: {share}, from {self.runs:,} runs>"

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON."""
        values = {key: getattr(self, key) for key in _KEYS}
        return {
            key: list(each) if isinstance(each, tuple) else each for key, each in values.items()
        }


def risk_of(question: Question, today: Today) -> Risk:
    scenario = question.scenario
    risk = interval = median = curve = None
    if scenario.quasi_extinction is not None:
        curve = _curve(question, today)
        share, low, high = (curve[name].values[-1] for name in ("risk", "risk_low", "risk_high"))
        risk, interval = _known(share), (float(low), float(high))
        if risk is not None and risk >= 0.5:
            median = float(today.falls[(question.runs - 1) // 2])
    mean, sd = (
        dict(zip(scenario.model.states, map(_known, each), strict=True))
        for each in (today.mean, today.sd)
    )
    return Risk(
        scenario=scenario,
        runs=question.runs,
        seed=question.seed,
        horizon=question.runner.horizon,
        risk=risk,
        risk_ci95=interval,
        median_time=median,
        mean=mean,
        sd=sd,
        notes=tuple(notes.on_runs(question, today, risk, interval)),
        curve=curve,
        fan=_fan(scenario, today),
        starts_below=today.starts_below,
    )


def _known(value: np.ndarray) -> float | None:
    return float(value) if math.isfinite(value) else None


def _time(scenario: Scenario, today: Today) -> dict[str, tuple]:
    return {"time": ("time", today.times, labels("time", scenario.time_unit))}


def _curve(question: Question, today: Today) -> xr.Dataset:
    times = np.append(today.times[:-1], np.inf)  # round-off must not put a fall past the horizon
    by_block = np.zeros((len(times), len(today.block_runs)))
    for block in range(len(today.block_runs)):
        by_block[:, block] = np.searchsorted(
            today.falls[today.fall_blocks == block], times, "right"
        )
    losses = np.searchsorted(today.falls, times, side="right")
    tally = losses, today.counts["unknown"], today.counts["runs"]
    effect = design_effect(by_block, today.block_runs, question.draw_count)
    low, high = share_interval(*tally, effect)
    columns = {"risk": counted_share(*tally), "risk_low": low, "risk_high": high}
    return xr.Dataset(
        {key: ("time", each) for key, each in columns.items()}, _time(question.scenario, today)
    )


def _fan(scenario: Scenario, today: Today) -> xr.Dataset:
    dims = result_name("run", today.shown), "time"
    paths = {
        state: (dims, today.paths[..., k], state_labels(scenario, state))
        for k, state in enumerate(today.shown)
    }
    return xr.Dataset(paths, _time(scenario, today))
