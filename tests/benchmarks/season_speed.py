"""The cost of a classified cell of a seasonal model and of a map, beside peers that only step.

Run with: python -m tests.benchmarks.season_speed
"""

import math
import time
from functools import partial
from statistics import median

import numpy as np

from ecofit import run_scan
from ecofit.dynamics.fates.records import Regime
from tests.benchmarks.peers import ROUNDS, spread
from tests.benchmarks.scan_peers import TOLERANCE, random_cells
from tests.timed_models import fates, measles, ricker, seasonal_prey, span

SEASONS, STEPS, SIDE = 500, 10_000, 141


def scan_seconds(scenario):
    """Per cell on one core, with the audit and the cross-check; and the share of each regime."""
    start = time.process_time()
    regimes = run_scan(scenario, solver="compiled", workers=1).regime.values.ravel()
    shares = np.bincount(regimes) / regimes.size
    told = ", ".join(
        f"{Regime(k).name.lower()} {share:.1%}" for k, share in enumerate(shares) if share
    )
    return (time.process_time() - start) / regimes.size, told


def measles_rates(x, p, wave, _):
    """Per head. In plain variables, heyoka loses the deep troughs and stops short of the end."""
    (s, e, i), (m, a, g, b0, b1) = x, p
    force = b0 * (1 + b1 * wave("cos")) * i
    return [m / s - force - m, force * s / e - (m + a), a * e / i - (m + g)]


def prey_rates(states, p, wave, per_head):
    (x, y), (b0, e) = states, p
    attack = 2 / (b0 * (1 + e * wave("sin")) + x)
    prey, predator = math.tau * (1 - x - attack * y), math.tau * (attack * x - 1)
    return [prey, predator] if per_head else [prey * x, predator * y]


def heyoka_seconds(scenario, rates, count=256, in_logs=True):
    """Per cell, in batch mode at its best width, compilation not counted.

    In logarithms it keeps rare populations to the tolerance, as a scan does. In plain variables,
    its tolerance is absolute for all that are below 1.
    """
    import heyoka

    x = [heyoka.expression(f"x{k}") for k in range(len(scenario.initial))]
    p = [heyoka.par[k] for k in range(len(scenario.parameters))]
    states = [heyoka.exp(u) for u in x] if in_logs else x
    slopes = rates(states, p, lambda name: getattr(heyoka, name)(math.tau * heyoka.time), in_logs)
    parameters, initial = random_cells(scenario, count)
    initial, timings = np.log(initial) if in_logs else initial, []
    for width in (4, 8, 16):
        system, state = list(zip(x, slopes, strict=True)), np.zeros((len(x), width))
        taylor = heyoka.taylor_adaptive_batch(system, state, tol=TOLERANCE)
        start = time.process_time()
        for k in range(0, count, width):
            taylor.set_time(0.0)
            taylor.state[:], taylor.pars[:] = initial[k : k + width].T, parameters[k : k + width].T
            taylor.propagate_until(float(SEASONS))
            assert (taylor.time == SEASONS).all()
        timings.append((time.process_time() - start) / count)
    return min(timings)


def numpy_seconds(scenario, count=8_192):
    """Per cell: the Ricker map and the sum for its exponent, on arrays that fit the cache."""
    parameters, initial = random_cells(scenario, count)
    r, x, total = parameters[:, 0].copy(), initial[:, 0].copy(), np.zeros(count)
    start = time.process_time()
    for _ in range(STEPS):
        factor = np.exp(r * (1 - x))
        total += np.log(np.abs(factor * (1 - r * x)))
        x *= factor
    return (time.process_time() - start) / count


def compare(name, scenario, **peers):
    fates(scenario)  # compiles
    rounds = [
        ([peer(scenario) for peer in peers.values()], *scan_seconds(scenario))
        for _ in range(ROUNDS)
    ]
    theirs, ours, told = zip(*rounds, strict=True)
    print(f"{name}: {median(ours) * 1e3:.3f} ms a cell ({told[0]})")
    for peer, seconds in zip(peers, np.transpose(theirs), strict=True):
        print(
            f"  {peer}: {median(seconds) * 1e3:.3f} ms; ratio {spread(ours / seconds)}", flush=True
        )


def against_heyoka(name, scenario, rates):
    logged, plain = (partial(heyoka_seconds, rates=rates, in_logs=each) for each in (True, False))
    compare(name, scenario, heyoka_in_logarithms=logged, heyoka_in_plain_variables=plain)


if __name__ == "__main__":
    compare("Ricker", ricker({"r": span(1.5, 4, 100_000)}), numpy=numpy_seconds)
    grid = {"e": span(0, 0.5, SIDE), "b0": span(0.25, 0.6, SIDE)}
    against_heyoka("Predator and prey", seasonal_prey(grid), prey_rates)
    grid = {"b1": span(0, 0.3, SIDE), "b0": span(1000, 2000, SIDE)}
    compare(
        "Measles", measles(grid), heyoka_in_logarithms=partial(heyoka_seconds, rates=measles_rates)
    )
