"""What a fit found, and what it could not, in plain sentences."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtrc

from ecofit.dynamics.equations.timetable import Timetable
from ecofit.formatting import listed, number
from ecofit.scenario.scenario import Scenario
from ecofit.studies.calibration.curves import Curve
from ecofit.studies.calibration.likelihood import LEAST_MEAN
from ecofit.studies.calibration.problem import Problem, Unknown
from ecofit.studies.calibration.results import Calibration, Estimate, Optimum, Posterior, Ridge

DIFFERENT = 0.05  # relative: a value of another optimum is worth naming from here
MOST_NAMED = 6
ORDINALS = ("second", "third", "fourth")  # of the optima that get a note
TOO_SCATTERED = 0.001  # the chance below which residuals are wider than their stated errors
SAME_TIME = 1e-12  # relative: a count and a pulse so near differ by round-off
ROUND_OFF = 1e-6  # of its peak: a curve no further below 0 has only decayed to it


def cautions(problem: Problem, found: Calibration) -> Iterator[str]:
    """Each reason not to take the estimates at face value, the gravest first."""
    if not found.converged:
        yield (
            "The search was still improving when it stopped, so these may not be the best values. "
            "Give bounds, or estimate fewer."
        )
    yield from _on_freedom(problem, found)
    yield from _on_residuals(problem, found)
    yield from _on_impossible_counts(problem, found)
    for name, floor in found.sd_floors.items():
        yield (
            f"{name} rests on so few values that the model can meet them exactly, which cannot fix "
            f"it. It was kept at {number(floor, 3)} or more, which matches the relative scatter of "
            "the other data. Give that series an `sd` under [observations]."
        )
    ridges = _ridges(found)
    yield from map(_on_ridge, ridges)
    on_ridges = {name for ridge in ridges for name in ridge.names}
    for unknown, estimate in zip(problem.unknowns, found.estimates, strict=True):
        if unknown.name in found.sd_floors:
            continue
        if unknown.name not in on_ridges or estimate.ci95.count(None) == 1:
            yield from _on_ends(unknown, estimate, problem)
    for ordinal, optimum in zip(ORDINALS, found.other_optima, strict=False):
        yield _on_optimum(ordinal, optimum, found)
    if found.posterior is not None:
        yield from _on_posterior(found.posterior, [each.name for each in found.estimates])


def _on_freedom(problem: Problem, found: Calibration) -> Iterator[str]:
    spreads = {series.spread for series in problem.series}
    if not found.degrees_of_freedom and any(each.symbol in spreads for each in problem.unknowns):
        yield (
            "The unknowns use up all the exact values, and the limits add too little to show the "
            "scatter, so these intervals may be far too narrow. Add data, or give an `sd` or a "
            "`size` under [observations]."
        )


def _ridges(found: Calibration) -> list[Ridge]:
    """A value that is free only on one side has an open end, and is no ridge."""
    limited = {each.name for each in found.estimates if each.ci95 != (None, None)}
    return [
        ridge for ridge in found.ridges if len(ridge.names) > 1 or ridge.names[0] not in limited
    ]


def _on_residuals(problem: Problem, found: Calibration) -> Iterator[str]:
    correlated = [
        f"{each.name} ({each.autocorrelation:.2f})"
        for each in found.residuals
        if each.is_correlated
    ]
    if correlated:
        cure = "an autocorrelation of its noise" if problem.steps else "good and bad years"
        yield (
            f"The residuals of {listed(correlated)} are correlated in time, from each to the next, "
            "so these intervals are too narrow and any fate is less sure than it looks. The model "
            f"misses something that lasts, such as {cure}."
        )
    free = {each.symbol for each in problem.unknowns}
    for series, residuals in zip(problem.series, found.residuals, strict=True):
        values = residuals.standardised[np.isfinite(residuals.standardised)]
        is_given = series.error == "poisson" or series.spread not in free
        if is_given and len(values) and chdtrc(len(values), values @ values) < TOO_SCATTERED:
            cure = 'Try error = "negative-binomial"' if series.error == "poisson" else "Check them"
            yield (
                f"{series.name} scatters {number(np.sqrt(np.mean(values**2)), 2)} times as widely "
                f"as its errors allow, so these intervals are too narrow. {cure}."
            )


def _on_impossible_counts(problem: Problem, found: Calibration) -> Iterator[str]:
    for series, residuals in zip(problem.series, found.residuals, strict=True):
        is_seen = (series.values > 0) & (series.censored is None or series.censored >= 0)
        wrong = is_seen & (residuals.fitted <= LEAST_MEAN)
        if series.error in ("poisson", "negative-binomial") and wrong.any():
            yield (
                f"{series.name} is {number(series.values[wrong][0])} at time "
                f"{number(series.times[wrong][0])}, where the model gives 0, so the model cannot "
                "be right. Such counts had no say in the estimates, and the likelihood and AIC are "
                "too good. Estimate the start, or add a background rate."
            )


def _on_ridge(ridge: Ridge) -> str:
    names = listed(ridge.names)
    if len(ridge.names) == 1:
        return f"The data say nothing of {names}: other values of it fit as well."
    cure = "Hold one at a known value, by leaving it out of [estimate]."
    if ridge.powers is not None:
        powers = np.round(ridge.powers, 2)
        if (powers == powers[0]).all():
            return f"The data fix only the product of {names}. {cure}"
        if len(powers) == 2 and powers.sum() == 0:
            return f"The data fix only the ratio of {names}. {cure}"
        return f"The data fix only {_product(ridge.names, powers)}, and not each of {names}. {cure}"
    if ridge.weights is not None:
        weights = np.array([float(f"{each / ridge.weights[0]:.3g}") for each in ridge.weights])
        if (weights == 1).all():
            return f"The data fix only the sum of {names}. {cure}"
        if len(weights) == 2 and weights.sum() == 0:
            return f"The data fix only the difference of {names}. {cure}"
        return f"The data fix only {_sum(ridge.names, weights)}, and not each of {names}. {cure}"
    return f"The data cannot tell {names} apart: together they can change and fit as well. {cure}"


def _product(names: Sequence[str], powers: np.ndarray) -> str:
    """
    >>> _product(["a", "b", "c"], np.array([1, -1, 0.5]))
    'a/b*c^0.5'
    """
    factors = (
        "*/"[int(power < 0)] + name + f"^{abs(power):g}" * int(abs(power) != 1)
        for name, power in zip(names, powers, strict=True)
    )
    return ("1" + "".join(factors)).removeprefix("1*")


def _sum(names: Sequence[str], weights: np.ndarray) -> str:
    terms = (
        f" {'+-'[int(weight < 0)]} " + f"{abs(weight):g}*" * int(abs(weight) != 1) + name
        for name, weight in zip(names, weights, strict=True)
    )
    return "".join(terms).removeprefix(" + ")


def _on_ends(unknown: Unknown, estimate: Estimate, problem: Problem) -> Iterator[str]:
    errors = {series.spread: series.error for series in problem.series}
    name, (low, high) = unknown.name, estimate.ci95
    side, is_spread = estimate.on_bound, unknown.symbol in errors
    is_rate = unknown.symbol in problem.model.parameter_symbols and not is_spread
    sign = " If it may be negative, give it lower = -inf under [estimate]." * (
        is_rate and not unknown.lower
    )
    if side == "upper" and unknown.upper == np.inf:
        is_size = errors.get(unknown.symbol) == "negative-binomial"
        why = "the counts scatter no more than Poisson counts do" if is_size else "larger is better"
        yield f"The data give no upper limit for {name}: {why}."
    elif side:
        bound, other = (unknown.lower, high) if side == "lower" else (unknown.upper, low)
        rest = "" if other is not None else " Its interval is open at the other end too."
        rest += sign * (side == "lower")
        yield (
            f"{name} is on its {side} bound, {number(bound)}: the data would take it that far or "
            f"further, so it has no standard error.{rest}"
        )
    elif low is None and high is None:
        within = ", within its bounds" if unknown.upper < np.inf else ""
        yield f"The data give neither a lower nor an upper limit for {name}{within}."
    elif high is None and low is not None:
        reach = f", up to {number(unknown.upper)}" if unknown.upper < np.inf else ""
        yield f"The data give no upper limit for {name}: it may be {number(low, 4)} or more{reach}."
    elif low is None and high is not None:
        rest = f", down to {number(unknown.lower)}" if unknown.lower > -np.inf else ""
        yield (
            f"The data give no lower limit for {name}: it may be {number(high, 4)} or less{rest}."
            + sign * (problem.steps is not None)
        )


def _on_optimum(ordinal: str, optimum: Optimum, found: Calibration) -> str:
    changes = abs(optimum.values - found.values) / np.fmax(abs(found.values), np.finfo(float).tiny)
    named = np.sort(np.argsort(-changes)[: np.clip((changes > DIFFERENT).sum(), 1, MOST_NAMED)])
    values = listed(f"{found.estimates[k].name} = {number(optimum.values[k], 4)}" for k in named)
    worse = optimum.negative_log_likelihood - found.negative_log_likelihood
    how = (
        "equally well" if optimum.is_twin else f"nearly as well (log-likelihood {worse:.2g} lower)"
    )
    return (
        f"A {ordinal} optimum fits {how}, with {values}. The data cannot choose between them; "
        "bounds from what else you know can."
        + " A posterior mean may lie between the two."
        * (found.posterior is not None)
    )


def _on_posterior(posterior: Posterior, names: Sequence[str]) -> Iterator[str]:
    if not posterior.converged:
        worst = int(np.nan_to_num(posterior.r_hat, nan=np.inf).argmax())
        yield (
            f"The posterior sample has not converged: R-hat is {posterior.r_hat[worst]:.3f} for "
            f"{names[worst]}, and the smallest effective sample is "
            f"{np.nan_to_num([posterior.bulk_size, posterior.tail_size]).min():.0f}. No posterior "
            "interval, band or fate is given. Raise --samples, give priors, or estimate fewer."
        )
        return
    if held := posterior.held_by_prior:
        yield (
            f"The draws of {listed(held)} reach the edge of the default prior, so the posterior, "
            "the bands and the fates depend on that prior. State your own under [estimate]."
        )
    yield from _on_moments(posterior, np.array(names))


def _on_moments(posterior: Posterior, names: np.ndarray) -> Iterator[str]:
    no_mean, no_sd = np.isnan(posterior.means), np.isnan(posterior.sds)
    for lacking, what in (no_mean, "mean or sd"), (no_sd & ~no_mean, "sd"):
        if lacking.any():
            yield (
                f"No posterior {what} is given for {listed(names[lacking].tolist())}: the tail is "
                "so long that a few far draws would decide it. Use the 95% interval of the draws."
            )


def on_forecast(curves: Sequence[Curve], last_time: float) -> Iterator[str]:
    """Of the first curve that turns negative past the data, or that cannot be followed."""
    for curve in curves:
        seen = curve.fitted[(curve.times <= last_time) & ~np.isnan(curve.fitted)]
        wrong = np.isnan(curve.fitted)
        if len(seen) and seen.min() > 0:
            wrong |= curve.fitted < -ROUND_OFF * seen.max()
        if (wrong := wrong & (curve.times > last_time)).any():
            first = int(wrong.argmax())
            what = "is below 0" if curve.fitted[first] < 0 else "cannot be followed"
            yield (
                f"In the best fit, {curve.name} {what} from time {number(curve.times[first])}. "
                "If that cannot be, the forecast means nothing from there on."
            )
            return


def on_bands(curves: Sequence[Curve], last_time: float) -> Iterator[str]:
    """Some draws may turn negative or run away where the best fit does not."""
    for curve in curves:
        low, ahead = curve.bands[0], curve.times > last_time
        seen = low[~ahead]
        if not len(seen) or np.isnan(seen).any():
            continue
        negative = (low < -ROUND_OFF * abs(seen).max()) & (seen.min() > 0)
        if (wrong := ahead & (negative | np.isnan(low))).any():
            yield (
                f"From time {number(curve.times[wrong][0])}, some draws of {curve.name} fall below "
                "0 or run away. Its bands end where too many of them cannot be followed."
            )
            return


def on_pulses(problem: Problem, scenario: Scenario) -> Iterator[str]:
    """A sample at the time of a dose is often a trough, which was taken before it."""
    if not problem.model.pulses:
        return
    times = np.concatenate([series.times for series in problem.series])
    values = np.array(list(scenario.parameters.values()), float)
    span = Timetable(problem.model).between(values, problem.start_time, times.max())
    pulses = span.times[np.diff(span.offsets) > 0]
    slack = SAME_TIME * abs(times).max()
    on_one = np.searchsorted(pulses, times + slack, "right") > np.searchsorted(
        pulses, times - slack
    )
    if on_one.any():
        yield (
            f"A value at the time of a pulse, such as {number(times[on_one].min())}, was compared "
            "with the model just after it. If it was taken before, make its time a little earlier."
        )


def describe_errors(problem: Problem) -> str:
    if problem.steps:
        return "the map's own noise"
    kinds: dict[str, list[str]] = {}
    for series in problem.series:
        kinds.setdefault(series.error, []).append(series.name)
    return "; ".join(f"{error} errors for {listed(names)}" for error, names in kinds.items())
