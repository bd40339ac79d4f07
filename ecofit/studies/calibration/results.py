"""What a fit finds, as plain data. Arrays over unknowns follow the order of the problem's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecofit.studies.calibration.problem import Prior


@dataclass(frozen=True, eq=False)
class Profile:
    """The best fit with one unknown held at each of some rising values.

    An sd's profile is that of the restricted likelihood, which allows for the other unknowns. It is
    scaled to end its interval at the same cutoff as the rest.
    """

    values: np.ndarray
    deviances: np.ndarray  # twice the rise of the negative log-likelihood


@dataclass(frozen=True, eq=False)
class Estimate:
    """An end of the interval is None if the data do not close it before the unknown's bound."""

    name: str
    value: float
    standard_error: float | None  # None on a bound, and where the data do not fix the value
    ci95: tuple[float | None, float | None]
    on_bound: Literal["lower", "upper"] | None
    profile: Profile


@dataclass(frozen=True)
class Ridge:
    """Unknowns that can change together, or one that can change alone, and leave the fit as it is.

    If the data fix only one product of powers of them, `powers` has those: (1, 1) for a*e, and
    (1, -1) for a/e. If they fix only one weighted sum, `weights` has the weights.
    """

    names: tuple[str, ...]
    powers: tuple[float, ...] | None = None
    weights: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False)
class Optimum:
    """Another optimum, apart from the best, that the data do not reject at the 95% level."""

    values: np.ndarray
    negative_log_likelihood: float
    is_twin: bool  # it fits equally well, to within the accuracy of the search


@dataclass(frozen=True, eq=False)
class Residuals:
    """Those of one series, in the order of its values."""

    name: str
    fitted: np.ndarray  # the model's value for each measurement
    standardised: np.ndarray  # about standard normal if the model holds; NaN where censored
    autocorrelation: float | None  # at lag 1; None with too few times
    is_correlated: bool  # more than chance allows, so that the intervals are too narrow


@dataclass(frozen=True, eq=False)
class Posterior:
    draws: np.ndarray  # (chain, draw, unknown)
    means: np.ndarray  # NaN where a tail is too heavy for the draws to tell it
    sds: np.ndarray  # the same
    priors: tuple[Prior, ...]  # as used, the defaults included
    bounds: tuple[tuple[float, float], ...]  # where each prior is cut off
    r_hat: np.ndarray  # rank-normalised and split
    bulk_size: np.ndarray  # effective sample sizes
    tail_size: np.ndarray
    converged: bool  # if not, build nothing on the draws
    held_by_prior: tuple[str, ...]  # unknowns whose draws reach the edge of a default prior


@dataclass(frozen=True, eq=False)
class Calibration:
    estimates: tuple[Estimate, ...]
    n: int  # measured values, censored ones included
    degrees_of_freedom: int  # as `freedom` counts them
    negative_log_likelihood: float
    sum_of_squares: float | None  # weighted; None unless all errors are normal and uncensored
    aic: float
    cutoff: float  # the deviance at which a 95% profile interval ends
    covariance: np.ndarray  # NaN for an unknown that has no standard error
    ridges: tuple[Ridge, ...]
    other_optima: tuple[Optimum, ...]
    residuals: tuple[Residuals, ...]
    sd_floors: Mapping[str, float]  # lower bounds put on the sds of series with too few values
    searches: int  # local searches that were run
    searches_at_best: int  # those that ended at the best value
    converged: bool  # false if the best search was still improving when it was stopped
    posterior: Posterior | None

    @property
    def values(self) -> np.ndarray:
        return np.array([estimate.value for estimate in self.estimates])


@dataclass(frozen=True, eq=False)
class Bands:
    """95% bands over (series, time). They are NaN where the model cannot be run that far."""

    curve_low: np.ndarray  # for the model's value
    curve_high: np.ndarray
    new_low: np.ndarray  # for a new measurement as precise as those near it in time
    new_high: np.ndarray
