"""Chance runs on one core beside rebop and a NumPy loop, and the cost of a million."""

import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import rebop

from ecofit import extinction_risk
from tests import chance_models as models
from tests.benchmarks.commands import measure
from tests.benchmarks.peers import ROUNDS, spread, verdict

PEOPLE, EPIDEMICS, RUNS, STEPS = 10**6, 32, 10**6, 100
RICKER = models.noisy_map("N*exp(0.3*(1 - N/100) + 0.4*e)", 50, STEPS, 10)
MILLIONS = {
    "Ricker": RICKER,
    **{name: model for name, (model, _) in models.RISKS.items()},
    "a noisy logistic": models.MOMENTS["a noisy logistic"][0],
}


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def rebop_epidemics():
    model = rebop.Gillespie()
    model.add_reaction(2 / PEOPLE, ["S", "I"], ["I", "I"])
    model.add_reaction(1, ["I"], ["R"])
    for seed in range(EPIDEMICS):
        model.run({"S": PEOPLE - 100, "I": 100}, tmax=200, nb_steps=1, rng=seed)


def numpy_ricker(block=10_000):
    """In blocks that fit the cache."""
    rng = np.random.default_rng(0)
    for _ in range(RUNS // block):
        n, lost = np.full(block, 50.0), np.zeros(block, bool)
        for _ in range(STEPS):
            n *= np.exp(0.3 * (1 - n / 100) + 0.4 * rng.standard_normal(block))
            lost |= n < 10


def compare(name, model, runs, peer, wanted):
    extinction_risk(model, runs=1, workers=1)
    rounds = [
        (seconds(lambda: extinction_risk(model, runs=runs, workers=1)), seconds(peer))
        for _ in range(ROUNDS)
    ]
    ratios, ours = [theirs / own for own, theirs in rounds], median(own for own, _ in rounds)
    verdict(f"{name}: {ours:.2f} s, {spread(ratios)} times as fast", median(ratios) >= wanted)


def a_million(name, model, folder):
    """The whole command for the memory, and the runs alone for the time."""
    (folder / "model.toml").write_text(model.to_toml())
    extinction_risk(model, runs=1)
    cost = measure("risk", folder / "model.toml", "--runs", RUNS, "-o", folder)
    ratio = median(
        seconds(lambda: extinction_risk(model, runs=RUNS))
        / seconds(lambda: extinction_risk(model, runs=RUNS // 10))
        for _ in range(ROUNDS)
    )
    verdict(f"{name}: {cost}; {ratio:.1f} times 100,000 runs", cost.total < 1e9 and ratio <= 11)


if __name__ == "__main__":
    compare("rebop", models.epidemic(PEOPLE, 100), EPIDEMICS, rebop_epidemics, 1)
    compare("NumPy", RICKER, RUNS, numpy_ricker, 3)
    with tempfile.TemporaryDirectory() as scratch:
        for case, each in MILLIONS.items():
            a_million(case, each, Path(scratch))
