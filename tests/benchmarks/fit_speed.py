"""The search beside COPASI's, and the sampler beside emcee with `odeint`, on the lynx and hare.

Times are of the processor. The peers take turns with ecofit, and compiled code is cached.
"""

import logging
import math
import tempfile
import time
from pathlib import Path

import basico
import COPASI
import emcee
import numpy as np
import pandas as pd
from scipy.integrate import odeint

from ecofit.studies.calibration.convergence import bulk_size
from ecofit.studies.calibration.estimation import calibrate
from ecofit.studies.calibration.objective import Objective
from ecofit.studies.calibration.search import search
from tests.benchmarks.peers import ROUNDS, spread, verdict
from tests.studies import published_fits as published

SERIES = Path(__file__).parents[3] / "shared" / "data" / "series"
SQUARES = published.SUMS_OF_SQUARES[published.lynx_hare_normal]
BOX = 12  # COPASI searches within this factor of each guess, which always holds the optimum
# Each of COPASI's methods, its settings, and its runs in a round. Local ones start at random.
METHODS = {
    "Levenberg - Marquardt": ({}, 40),
    "NL2SOL": ({}, 40),
    "Particle Swarm": ({"Iteration Limit": 100, "Swarm Size": 30}, 3),
    "Evolution Strategy (SRES)": ({"Number of Generations": 30, "Population Size": 15}, 3),
    "Differential Evolution": ({"Number of Generations": 60, "Population Size": 20}, 3),
    "Scatter Search": ({"Number of Iterations": 5}, 2),
}
LOCAL = ("Levenberg - Marquardt", "NL2SOL")
SEARCHES = 20


def timed(work, *arguments, **options):
    start = time.process_time()
    result = work(*arguments, **options)
    return time.process_time() - start, result


class Copasi:
    def __init__(self, folder):
        basico.new_model(name="lynx and hare")
        for name in ("alpha", "beta", "gamma", "delta"):
            basico.add_parameter(name, initial_value=1.0)
        basico.add_parameter("H", initial_value=1.0)
        basico.add_parameter("L", initial_value=1.0)
        for name, rate in (
            ("H", "(Values[alpha] - Values[beta]*Values[L])*Values[H]"),
            ("L", "(Values[delta]*Values[H] - Values[gamma])*Values[L]"),
        ):
            basico.set_parameters(name, exact=True, type="ode", expression=rate)
        table = pd.read_csv(SERIES / "lynx_hare.csv")
        columns = {"Time": table.year - 1900, "Values[H]": table.hare, "Values[L]": table.lynx}
        basico.add_experiment("counts", pd.DataFrame(columns), data_dir=folder)
        self.task = basico.get_current_model().getTask("Parameter Estimation")
        objects = self.task.getProblem().getExperimentSet().getExperiment(0).getObjectMap()
        for column in (1, 2):
            objects.setScale(column, 1.0)

    def run(self, problem, method, settings, seed):
        """Seconds, and whether it reached the optimum. A global method is followed by a local."""
        guesses = np.array([unknown.guess for unknown in problem.unknowns[:6]])
        starts = guesses * BOX ** np.random.default_rng([1, seed]).uniform(-1, 1, 6)
        names = ("alpha", "beta", "gamma", "delta", "H", "L")
        bounds = [
            {"name": f"Values[{name}].InitialValue", "lower": guess / BOX, "upper": guess * BOX}
            for name, guess in zip(names, guesses, strict=True)
        ]
        seconds = 0.0
        steps = [(method, settings | {"Seed": seed + 1}), ("NL2SOL", {})]
        for name, options in [(method, settings)] if method in LOCAL else steps:
            pairs = zip(bounds, starts, strict=True)
            basico.set_fit_parameters([each | {"start": float(start)} for each, start in pairs])
            quiet = {"Calculate Statistics": False, "Randomize Start Values": False}
            task = {"method": {"name": name, **options}, "problem": quiet}
            basico.set_task_settings(basico.T.PARAMETER_ESTIMATION, task)
            self.task.initializeRaw(COPASI.CCopasiTask.NO_OUTPUT)
            seconds += timed(self.task.processRaw, True)[0]
            self.task.restore()
            found = self.task.getProblem()
            starts = [found.getSolutionVariables().get(k) for k in range(6)]
        return seconds, abs(found.getSolutionValue() / SQUARES - 1) < 1e-4


def own_search(problem, seed):
    seconds, found = timed(lambda: search(Objective(problem), np.random.default_rng(seed)))
    return seconds, abs(found.optima[0].cost - published.of_squares(SQUARES, 42)) < 21e-6


def time_for_99(runs):
    """With as many independent runs as give that chance, and one at least."""
    seconds, chance = np.mean(runs, axis=0)
    if chance in (0, 1):
        return seconds if chance else math.inf
    return seconds * max(math.log(0.01) / math.log(1 - chance), 1)


def by_round(runs):
    """The time for 99% in each round. A round has too few runs to tell a chance of its own."""
    seconds = np.reshape(runs, (ROUNDS, -1, 2))[:, :, 0].mean(axis=1)
    return time_for_99(runs) * seconds / seconds.mean()


def compare_searches(folder):
    problem, copasi = published.lynx_hare_normal(SERIES), Copasi(folder)
    own_search(problem, 0)
    runs = {name: [] for name in ("ecofit", *METHODS)}
    for number in range(ROUNDS):
        for seed in range(number * SEARCHES, (number + 1) * SEARCHES):
            runs["ecofit"].append(own_search(published.wrong_guesses(problem, seed), seed))
        for method, (settings, count) in METHODS.items():
            for seed in range(number * count, (number + 1) * count):
                wrong = published.wrong_guesses(problem, seed)
                runs[method].append(copasi.run(wrong, method, settings, seed))
    for name, each in runs.items():
        seconds, reached = np.sum(each, axis=0)
        print(
            f"{name}: {reached:.0f} of {len(each)} runs reach the optimum, in "
            f"{seconds / len(each):.4f} s each; {time_for_99(each):.3f} s for a 99% chance"
        )
    best = min(METHODS, key=lambda method: time_for_99(runs[method]))
    ratios = by_round(runs["ecofit"]) / by_round(runs[best])
    verdict(f"the search takes {spread(ratios)} of the time of {best}", np.median(ratios) < 1)


def log_posterior(z, years, logs):
    """Stan's model, in the logarithms of its unknowns."""
    x = np.exp(z)
    alpha, beta, gamma, delta = x[:4].tolist()

    def rates(state, _):
        hare, lynx = state
        return (alpha - beta * lynx) * hare, (delta * hare - gamma) * lynx

    means = odeint(rates, x[4:6], years, rtol=1e-6, atol=1e-6)
    if not (means > 0).all():
        return -math.inf
    fit = -0.5 * (((np.log(means) - logs) / x[6:]) ** 2).sum() - len(years) * z[6:].sum()
    normal = (x[:4] - [1, 0.05, 1, 0.05]) / [0.5, 0.05, 0.5, 0.05]
    lognormal = z[4:] - [math.log(10), math.log(10), -1, -1]
    return fit - 0.5 * (normal @ normal + lognormal @ lognormal) + z[:4].sum()


def emcee_rate(draws, seed, steps=600):
    """It starts from draws of the posterior, so it pays for no search and no warm-up."""
    table = pd.read_csv(SERIES / "lynx_hare.csv")
    data = table.year.to_numpy(float), np.log(table[["hare", "lynx"]].to_numpy())
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.DESnookerMove(), 0.2)]
    sampler = emcee.EnsembleSampler(32, 8, log_posterior, args=data, moves=moves)
    start = np.log(np.random.default_rng(seed).choice(draws, 32, replace=False))
    state = emcee.State(start, random_state=np.random.RandomState(seed).get_state())
    seconds, _ = timed(sampler.run_mcmc, state, steps)
    return min(map(bulk_size, sampler.get_chain().T)) / seconds


def compare_samplers():
    problem = published.lynx_hare(SERIES)
    calibrate(problem, samples=100)
    rates = []
    for seed in range(ROUNDS):
        seconds, fit = timed(calibrate, problem, seed=seed)
        peer = emcee_rate(fit.posterior.draws.reshape(-1, 8), seed)
        rates.append((fit.posterior.bulk_size.min() / seconds, peer))
    own, peer = np.transpose(rates)
    print(f"effective samples a second: {np.median(own):.0f}, and {spread(peer)} for emcee")
    verdict(f"the sampler gives {spread(own / peer)} times as many", np.median(own / peer) >= 20)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        compare_searches(scratch)
    compare_samplers()
