"""A fitted model as users get it: tables, draws, and plain values for JSON."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ecofit.scenario.fit_tables import prior_text
from ecofit.scenario.scenario import Scenario
from ecofit.studies.calibration.curves import Curve, predictions_table
from ecofit.studies.calibration.fate_sentences import describe_fates
from ecofit.studies.calibration.fates import Fates
from ecofit.studies.calibration.results import Calibration, Posterior
from ecofit.studies.calibration.setup import Setup
from ecofit.studies.scans.dataset import file_attributes, state_labels
from ecofit.tables.writing import distinct_names

_NUMBERS = ("n", "negative_log_likelihood", "sum_of_squares", "aic")


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit:
    """What `fit_model` returns.

    `scenario` has the estimates as today's values. `estimates` and `predictions` are DataFrames,
    `draws` is a Dataset or None, and `fates` gives the share of the draws with each fate, or is
    None. `notes` are sentences on what the data cannot tell, and on how they were read.
    """

    scenario: Scenario
    setup: Setup
    calibration: Calibration
    curves: list[Curve]
    counted_fates: Fates | None
    cautions: tuple[str, ...]
    remarks: tuple[str, ...]
    seed: int

    def __repr__(self) -> str:
        names = ", ".join(self.estimates.index)
        return f"<ModelFit {self.scenario.title!r}: {names} from {self.calibration.n} values>"

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.cautions, *self.remarks)

    @property
    def fates(self) -> dict[str, float] | None:
        return self.counted_fates.shares() if self.counted_fates else None

    @property
    def fate_sentences(self) -> list[str]:
        fates = self.counted_fates
        return list(describe_fates(fates, self.scenario, self.calibration)) if fates else []

    @property
    def trusted_posterior(self) -> Posterior | None:
        posterior = self.calibration.posterior
        return posterior if posterior and posterior.converged else None

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each name. What is not known is NaN."""
        found = self.calibration.estimates
        table = pd.DataFrame(
            [(each.value, each.standard_error, *each.ci95) for each in found],
            pd.Index([each.name for each in found], name="name"),
            ["value", "standard_error", "ci95_low", "ci95_high"],
            float,
        )
        summary = np.full((4, len(found)), np.nan)
        if posterior := self.trusted_posterior:
            rows = posterior.draws.reshape(-1, len(found))
            ends = np.quantile(rows, [0.025, 0.975], axis=0)
            summary[:] = posterior.means, posterior.sds, *ends
        table[["posterior_mean", "posterior_sd", "posterior_low", "posterior_high"]] = summary.T
        sample = self.calibration.posterior
        table["r_hat"] = sample.r_hat if sample else np.nan
        table["effective_samples"] = sample.bulk_size if sample else np.nan
        table["on_bound"] = [each.on_bound or "" for each in found]
        return table

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return predictions_table(self.curves, self.calibration)

    @cached_property
    def draws(self) -> xr.Dataset | None:
        """Over `chain` and `draw`. The attribute `converged` is 0 if they must not be used."""
        if (posterior := self.calibration.posterior) is None:
            return None
        dims, names = ("chain", "draw"), list(self.estimates.index)
        keys = distinct_names(f"{name}_" if name in dims else name for name in names)
        variables = {
            key: (dims, posterior.draws[..., k], state_labels(self.scenario, name))
            for k, (key, name) in enumerate(zip(keys, names, strict=True))
        }
        coords = {
            dim: np.arange(size) for dim, size in zip(dims, posterior.draws.shape, strict=False)
        }
        marks = {"inference_library": "ecofit", "converged": np.int32(posterior.converged)}
        marks["held_by_prior"] = ", ".join(posterior.held_by_prior)
        return xr.Dataset(variables, coords, file_attributes(self.scenario) | marks)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON."""
        found = self.calibration
        return _plain(
            {key: getattr(found, key) for key in _NUMBERS}
            | {
                "estimates": {name: self._estimate(row) for name, row in self.estimates.iterrows()},
                "fates": self.fates,
                "diagnostics": self._diagnostics(),
                "notes": self.notes,
            }
        )

    def _estimate(self, row: pd.Series) -> dict[str, Any]:
        ends = [row.posterior_low, row.posterior_high]
        posterior = {"mean": row.posterior_mean, "sd": row.posterior_sd, "ci95": ends}
        return {
            "value": row.value,
            "standard_error": row.standard_error,
            "ci95": [row.ci95_low, row.ci95_high],
            "on_bound": row.on_bound or None,
            "posterior": posterior if self.trusted_posterior else None,
        }

    def _diagnostics(self) -> dict[str, Any]:
        found, names, zero = self.calibration, self.estimates.index, self.setup.counts.time_zero
        return {
            "seed": self.seed,
            "start": self.setup.problem.start_time,
            "time_zero": zero and zero.isoformat(),
            "errors": {series.name: series.error for series in self.setup.problem.series},
            "degrees_of_freedom": found.degrees_of_freedom,
            "search_converged": found.converged,
            "searches": found.searches,
            "searches_at_best": found.searches_at_best,
            "not_identified": [ridge.names for ridge in found.ridges],
            "other_optima": [
                {
                    "negative_log_likelihood": each.negative_log_likelihood,
                    "values": dict(zip(names, each.values, strict=True)),
                }
                for each in found.other_optima
            ],
            "autocorrelation": {each.name: each.autocorrelation for each in found.residuals},
            "correlated_residuals": [each.name for each in found.residuals if each.is_correlated],
            "posterior": found.posterior and self._sample(found.posterior),
        }

    def _sample(self, posterior: Posterior) -> dict[str, Any]:
        priors = [
            {"prior": prior_text(prior.family, prior.arguments), "bounds": bounds}
            for prior, bounds in zip(posterior.priors, posterior.bounds, strict=True)
        ]
        by_name: dict[str, Any] = {
            "r_hat": posterior.r_hat,
            "effective_samples": posterior.bulk_size,
            "tail_effective_samples": posterior.tail_size,
            "priors": priors,
        }
        names, fates = self.estimates.index, self.counted_fates
        falls = fates.collapses.by_horizon / fates.draws if fates and fates.collapses else None
        negative = fates and sum(n for o, n in fates.counts.items() if o.below_zero) / fates.draws
        return {
            "converged": posterior.converged,
            "draws": posterior.draws[..., 0].size,
            **{key: dict(zip(names, own, strict=True)) for key, own in by_name.items()},
            "held_by_prior": posterior.held_by_prior,
            "fate_draws": fates and fates.draws,
            "below_zero": negative,
            "quasi_extinction": falls,
        }


@dataclass(frozen=True, eq=False, repr=False)
class GroupFits(Mapping[str, ModelFit]):
    """The fit of each group, by its id. `failures` says why any other group has none."""

    outcomes: Mapping[str, ModelFit | str] = field(default_factory=dict)

    def __getitem__(self, group: str) -> ModelFit:
        if isinstance(outcome := self.outcomes[group], str):
            raise KeyError(f"{group} was not fitted: {outcome}")
        return outcome

    def __iter__(self) -> Iterator[str]:
        return (group for group, each in self.outcomes.items() if isinstance(each, ModelFit))

    def __len__(self) -> int:
        return len(self.outcomes) - len(self.failures)

    def __repr__(self) -> str:
        return f"<GroupFits: {len(self)} of {len(self.outcomes)} groups fitted>"

    @property
    def failures(self) -> dict[str, str]:
        return {group: each for group, each in self.outcomes.items() if isinstance(each, str)}

    @cached_property
    def shared_notes(self) -> list[str]:
        first, *others = self.values()
        return [note for note in first.notes if all(note in fit.notes for fit in others)]

    @property
    def estimates(self) -> pd.DataFrame:
        return pd.concat({group: fit.estimates for group, fit in self.items()}, names=["group"])

    @property
    def predictions(self) -> pd.DataFrame:
        tables = {group: fit.predictions for group, fit in self.items()}
        return pd.concat(tables, names=["group"]).reset_index("group").reset_index(drop=True)

    def to_dict(self) -> dict[str, Any]:
        blank: dict[str, Any] = dict.fromkeys(_NUMBERS)
        blank |= {"estimates": {}, "fates": None, "diagnostics": {}}
        return {
            "groups": {
                group: blank | {"notes": [f"Not fitted: {each}"]}
                if isinstance(each, str)
                else each.to_dict()
                for group, each in self.outcomes.items()
            }
        }


def _plain(value: Any) -> Any:
    """Python's own types, with None for a number that is not finite."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
