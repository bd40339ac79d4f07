"""The cost of a classified cell, beside peers that only integrate.

Run with: python -m tests.benchmarks.scan_speed
"""

import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import xarray as xr

from ecofit import load_scenario, run_scan
from ecofit.dynamics.fates.records import Regime
from tests.benchmarks.commands import measure
from tests.benchmarks.peers import ROUNDS, spread
from tests.benchmarks.scan_peers import heyoka_seconds, lsoda_seconds
from tests.herbivore_reference import equilibria

DOLOMITI_END = 1e6
# The predator's slowest approach takes thousands of time units, so a peer can hardly stop sooner.
PREDATOR_END = 1e4


def square(scenario, side):
    return {axis.name: (axis.values[0], axis.values[-1], side) for axis in scenario.axes}


def one_core_seconds(name, side, solver):
    """Per cell, with compiled code cached."""
    scenario = load_scenario(name)
    run_scan(load_scenario(name, grid=square(scenario, 2)), solver=solver, workers=1)
    start = time.perf_counter()
    scan = run_scan(load_scenario(name, grid=square(scenario, side)), solver=solver, workers=1)
    return (time.perf_counter() - start) / scan.regime.size


def grid_options(side):
    return "--grid", f"alpha=19.8:20.2:{side}", "--grid", f"mu=0.0297:0.0303:{side}"


def verdicts(scan):
    """The share of cells that are undecided, and the number that are wrong."""
    *states, regimes = equilibria(alpha=scan.alpha.values[:, None], mu=scan.mu.values)
    right = np.array(scan.regime.flag_meanings.split())[scan.regime.values] == regimes
    for name, truth in zip("HGT", states, strict=True):
        right &= np.isclose(scan[name].values, truth, rtol=1e-6, atol=0)
    undecided = scan.regime.values >= Regime.UNRESOLVED
    return f"{undecided.mean():.3%} undecided, {np.sum(~right & ~undecided)} wrong"


def summary(costs):
    largest, total = (
        max(getattr(cost, name) for cost in costs) / 1e6 for name in ("largest", "total")
    )
    seconds = spread([cost.seconds for cost in costs])
    return f"{seconds} s, at most {largest:.0f} MB in one process and {total:.0f} MB in all"


def against_lsoda(folder):
    """The loop and the command take turns."""
    measure("scan", "dolomiti", *grid_options(40), "-o", folder / "warm.nc")
    loops, small, costs = np.empty(ROUNDS), np.empty(ROUNDS), []
    for k in range(ROUNDS):
        loops[k] = lsoda_seconds(load_scenario("dolomiti"), DOLOMITI_END, 200)
        small[k] = one_core_seconds("dolomiti", 21, "scipy")
        costs.append(measure("scan", "dolomiti", *grid_options(301), "-o", folder / "fine.nc"))
    print(f"Plain LSODA loop: {spread(loops * 1e3)} ms a cell")
    print(f"scipy solver, one core: {spread(small * 1e3)} ms; ratio {spread(small / loops)}")
    print(f"301 x 301: {summary(costs)}, {verdicts(xr.load_dataset(folder / 'fine.nc'))}")
    print(f"Times as fast as the loop: {spread(loops * 301**2 / [c.seconds for c in costs])}")


def against_heyoka():
    for name, end in (("dolomiti", DOLOMITI_END), ("rosenzweig-macarthur", PREDATOR_END)):
        peer, ours = np.transpose(
            [
                (heyoka_seconds(load_scenario(name), end), one_core_seconds(name, 201, "compiled"))
                for _ in range(ROUNDS)
            ]
        )
        print(
            f"{name}, one core: {median(ours) * 1e3:.3f} ms a cell; heyoka to time {end:g}: "
            f"{median(peer) * 1e3:.3f} ms; ratio {spread(ours / peer)}"
        )


def at_scale(folder):
    command = "scan", "dolomiti", *grid_options(1000), "-o", folder / "large.nc"
    costs = [measure(*command) for _ in range(ROUNDS)]
    print(f"1,000 x 1,000: {summary(costs)}, {verdicts(xr.load_dataset(folder / 'large.nc'))}")


def default_run(folder):
    costs = [measure("run", "dolomiti", "-o", folder) for _ in range(1 + ROUNDS)]
    print(f"run dolomiti: {summary(costs[1:])}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        against_lsoda(Path(scratch))
        against_heyoka()
        at_scale(Path(scratch))
        default_run(Path(scratch))
