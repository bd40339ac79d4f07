"""Refined surfaces against closed forms, and the cost of their edges beside a brute-force scan.

A scan places an edge to half its step, so one that matches 1/100 of a 21 x 21 scan's step has
1,001 x 1,001 cells. Its time is that of an even sample of them, scaled up. Times are of the
processor, on one core, and both sides use the compiled solver.
"""

import time
from pathlib import Path

import numpy as np

from ecofit import load_scenario, reconstruct_surface
from ecofit.studies.scans.run import solve_cells
from ecofit.studies.surfaces.edges.samples import Solving, slice_samples
from ecofit.studies.surfaces.edges.search import find_edges
from tests.benchmarks.peers import ROUNDS, rmse, spread, verdict
from tests.herbivore_reference import equilibria
from tests.studies.bistable import MODELS, scan_of
from tests.studies.made_up_scans import mesh

INPUTS = Path(__file__).parents[1] / "studies" / "inputs"
BRUTE_FORCE, SAMPLE = 1001**2, 8192


def seconds(work, *arguments, **options):
    start = time.process_time()
    work(*arguments, **options)
    return time.process_time() - start


def cost(name, scenario):
    scan, rng, rounds = scan_of(scenario), np.random.default_rng(0), []
    for _ in range(ROUNDS):
        samples = slice_samples(scan, {}, scenario.model.states[0], Solving("compiled", workers=1))
        ours = seconds(find_edges, samples)
        places = rng.integers(0, 1001, (SAMPLE, 2)) / 50
        cells = scenario.cell_inputs(samples.plane.columns(places))
        theirs = seconds(solve_cells, scenario, *cells, solver="compiled", workers=1)
        rounds.append((ours, theirs * BRUTE_FORCE / SAMPLE))
    ours, theirs = np.transpose(rounds)
    verdict(
        f"{name:15} edges {spread(ours)} s and {samples.solved} cells: "
        f"{spread(theirs / ours)} times as fast as brute force (>= 10)",
        np.median(theirs / ours) >= 10,
    )


def accuracy(name, model):
    scan, shares = scan_of(model.scenario), []
    for refine in (False, True):
        surface = reconstruct_surface(scan, refine=refine)
        truth = model.truth(**mesh(surface))
        shares.append(float((abs(surface - truth) <= 1e-3 * np.ptp(truth)).mean()))
    verdict(
        f"{name:15} {shares[1]:.3%} of points within 1e-3 (>= 99.5%); unrefined {shares[0]:.1%}",
        shares[1] >= 0.995,
    )


def main():
    for name, model in MODELS.items():
        accuracy(name, model)
    scan = scan_of(load_scenario("dolomiti"))
    surfaces = [reconstruct_surface(scan, resolution=100, refine=each) for each in (False, True)]
    plain, refined = (rmse(each.values, equilibria(**mesh(each)).H) for each in surfaces)
    verdict(f"Dolomiti's RMSE {refined:.2g}, unrefined {plain:.3g}", refined <= plain)
    for name, model in MODELS.items():
        cost(name, model.scenario)
    for source in ("dolomiti", INPUTS / "reef.toml", INPUTS / "harvested_prey.toml"):
        cost(Path(source).stem, load_scenario(source))


if __name__ == "__main__":
    main()
