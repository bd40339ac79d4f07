"""A sample of the posterior, with its diagnostics."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ecofit.dynamics.equations.simd import LANES
from ecofit.studies.calibration import convergence
from ecofit.studies.calibration.coordinates import Coordinates
from ecofit.studies.calibration.curvature import curvature_at
from ecofit.studies.calibration.mixture import Mixture
from ecofit.studies.calibration.moments import mean_and_sd
from ecofit.studies.calibration.objective import CLOSE, Objective
from ecofit.studies.calibration.plateaus import plateau_points
from ecofit.studies.calibration.priors import CutPrior, cut_prior
from ecofit.studies.calibration.results import Estimate, Posterior
from ecofit.studies.calibration.sampler import CHAINS, Population, run_chains
from ecofit.studies.calibration.search import Mapper

ATTEMPTS = ((4, 1), (12, 2), (10, 4), (8, 10))  # rounds of mixing, and the thinning of the chains
JOINING = 2000  # draws of a failed attempt that join the population
MOST_WORK = 60e6  # for another attempt, in the units of `Objective.work`: about a minute
R_HAT, SMALL_SAMPLE_R_HAT, SMALL_SAMPLE = 1.01, 1.05, 2000  # few draws give a noisy R-hat
ENOUGH, ENOUGH_SHARE = 400, 0.2  # effective draws: so many, or in a small sample this share
FEWEST_EFFECTIVE = 40
SOLVER_ERROR = 1e-3  # in the log-likelihood, up to which a quicker tolerance is used
QUICKER = CLOSE._replace(solver=1e-7, steps=5)
CHUNK = 16 * LANES  # rows that one worker takes
EDGE, AT_EDGE = 0.1, 0.005  # so many of the draws in this outer share of a default prior's range
RUN_OFF = 10.0  # in z from its guess: such an estimate is no place to lay a prior about


def sample_posterior(
    objective: Objective,
    optima: Sequence[np.ndarray],
    spread: np.ndarray,
    estimates: Sequence[Estimate],
    samples: int,
    rng: np.random.Generator,
    mapper: Mapper = map,
) -> Posterior:
    """`optima` are the z of the best fit and of the others that the data allow.

    `spread` is that of the curvature at the best.
    """
    density = _Density(objective, optima, estimates, mapper)
    plateaus = plateau_points(objective, optima[0], spread, density.priors)
    population = Population(density, density.approximation([*optima, *plateaus]), rng)
    length, arrived = math.ceil(samples / CHAINS), population.temper()
    if not arrived:
        stuck = rng.choice(population.points, (CHAINS, 1)).repeat(length, axis=1)
        return density.judged(stuck)
    work = objective.work(optima[0])
    for attempt, (rounds, thinning) in enumerate(ATTEMPTS):
        batches = length * thinning * (1 + population.tries * CHAINS / LANES)
        if attempt and work * batches > MOST_WORK:
            break
        population.mix(rounds)
        chains = run_chains(population, length, thinning)
        posterior = density.judged(chains)
        if posterior.converged or samples < FEWEST_EFFECTIVE:
            break
        population.join(rng.choice(chains.reshape(-1, chains.shape[-1]), JOINING))
    return posterior


class _Density:
    """The log posterior in coordinates of its own, with the Jacobian of the change to them."""

    def __init__(
        self,
        objective: Objective,
        optima: Sequence[np.ndarray],
        estimates: Sequence[Estimate],
        mapper: Mapper,
    ) -> None:
        self.objective, self.mapper = objective, mapper
        anchors = list(_anchors(objective, optima, estimates))
        unknowns = objective.problem.unknowns
        self.priors = [cut_prior(*pair) for pair in zip(unknowns, anchors, strict=True)]
        # A signed unknown is linear in its coordinate within about a standard error of 0.
        sizes = np.array([np.ptp(each) / 4 or max(map(abs, each)) or 1.0 for each in anchors])
        self.coordinates = Coordinates(np.where(objective.coordinates.scales > 0, sizes, 0.0))
        best = objective.coordinates.values(optima[0])[None]
        error = abs(objective.costs(best, QUICKER)[0] - objective.costs(best, CLOSE)[0])
        self.effort = QUICKER if error < SOLVER_ERROR else CLOSE

    def __call__(self, z: np.ndarray) -> np.ndarray:
        values = self.coordinates.values(z)
        with np.errstate(all="ignore"):
            density = np.log(self.coordinates.slopes(z)).sum(axis=1)
            for prior, column in zip(self.priors, values.T, strict=True):
                density += prior.log_density(column)
        allowed = np.isfinite(density)
        density[~allowed], values = -np.inf, values[allowed]
        chunks = [values[first : first + CHUNK] for first in range(0, len(values), CHUNK)]
        if chunks:
            costs = (self.mapper if len(chunks) > 1 else map)(self._costs, chunks)
            density[allowed] -= np.concatenate(list(costs))
        return density

    def _costs(self, values: np.ndarray) -> np.ndarray:
        return self.objective.costs(values, self.effort)

    def approximation(self, optima: Sequence[np.ndarray]) -> Mixture:
        """At each optimum, the product of normal approximations to the likelihood and the prior."""
        means, variances, lows, highs = np.array(
            list(map(self._moments, range(len(self.priors))))
        ).T
        searched, centres, factors = self.objective.coordinates, [], []
        for optimum in optima:
            z = self.coordinates.of(searched.values(optimum))
            stretch = self.coordinates.slopes(z) / searched.slopes(optimum)
            information = curvature_at(self.objective, optimum).information
            precision = information * np.outer(stretch, stretch)
            precision += np.diag(1 / variances + 1e-12 * precision.diagonal())
            scale = 1 / np.sqrt(precision.diagonal())
            inverse = np.linalg.inv(precision * np.outer(scale, scale))
            factor = scale[:, None] * np.linalg.cholesky((inverse + inverse.T) / 2)
            centres.append(np.clip(z + factor @ factor.T @ ((means - z) / variances), lows, highs))
            factors.append(factor)
        return Mixture(np.full(len(optima), 1 / len(optima)), np.array(centres), np.array(factors))

    def _moments(self, k: int) -> tuple[float, float, float, float]:
        """The mean and variance of one prior in z, and the range of its bulk."""
        own, (low, high) = Coordinates(self.coordinates.scales[k]), self.priors[k].bulk()
        low, high = own.of(np.array([low if low or own.scales else 1e-8 * high, high]))
        z = np.linspace(low, high, 802)[1:-1]
        log_weights = self.priors[k].log_density(own.values(z)) + np.log(own.slopes(z))
        weights = np.exp(log_weights - log_weights.max())
        mean = np.average(z, weights=weights)
        return mean, np.average((z - mean) ** 2, weights=weights) + (z[1] - z[0]) ** 2, low, high

    def judged(self, z: np.ndarray) -> Posterior:
        draws = self.coordinates.values(z)
        columns, count = np.moveaxis(draws, -1, 0), z.shape[0] * z.shape[1]
        r_hat, bulk, tail = (
            np.array([statistic(column) for column in columns])
            for statistic in (convergence.r_hat, convergence.bulk_size, convergence.tail_size)
        )
        enough = max(min(ENOUGH, ENOUGH_SHARE * count), FEWEST_EFFECTIVE)
        agree = r_hat < (R_HAT if count >= SMALL_SAMPLE else SMALL_SAMPLE_R_HAT)
        named = zip(self.objective.problem.unknowns, self.priors, columns, strict=True)
        means, sds = np.array([mean_and_sd(column) for column in columns]).T
        return Posterior(
            draws=draws,
            means=means,
            sds=sds,
            priors=tuple(each.prior for each in self.priors),
            bounds=tuple((each.low, each.high) for each in self.priors),
            r_hat=r_hat,
            bulk_size=bulk,
            tail_size=tail,
            converged=bool((agree & (bulk >= enough) & (tail >= enough)).all()),
            held_by_prior=tuple(u.name for u, prior, column in named if _is_held(prior, column)),
        )


def _anchors(
    objective: Objective, optima: Sequence[np.ndarray], estimates: Sequence[Estimate]
) -> Iterator[list[float]]:
    """For each unknown, values that the data allow and that are no accident of the search."""
    values = objective.coordinates.values(np.array(optima))
    is_near = np.abs(np.array(optima) - objective.guess) < RUN_OFF
    guesses = objective.coordinates.values(objective.guess)
    for k, estimate in enumerate(estimates):
        anchors = [end for end in estimate.ci95 if end is not None]
        if estimate.standard_error is not None:
            anchors += [estimate.value, *values[is_near[:, k], k]]
        yield anchors or [*values[is_near[:, k], k]] or [guesses[k]]


def _is_held(prior: CutPrior, draws: np.ndarray) -> bool:
    """Whether draws come near a bound that no user gave."""
    if not any(prior.made_up):
        return False
    scale = np.log if prior.prior.family == "loguniform" else np.asarray
    with np.errstate(all="ignore"):
        shares = (scale(draws) - scale(prior.low)) / (scale(prior.high) - scale(prior.low))
    near = np.array([(shares < EDGE).mean(), (shares > 1 - EDGE).mean()])
    return bool((near[list(prior.made_up)] > AT_EDGE).any())
