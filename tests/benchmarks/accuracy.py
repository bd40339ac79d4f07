"""PCPU's RMSE over that of SciPy's best clipped kernel, on kinks, peaks, valleys and cliffs."""

import numpy as np
from scipy.stats import gmean

from ecofit import PCPU
from tests.benchmarks.functions import CUBE, SQUARE
from tests.benchmarks.peers import best_scipy, held_out_rmse, unit_grid, verdict

LEAST_RATIO = 1e-3  # so that functions which PCPU reproduces exactly cannot carry the mean


def report(title, functions, layouts, query):
    print(f"\n{title:34}" + "".join(f"{name:>13}" for name in layouts))
    ratios = []
    for (feature, name), function in functions.items():
        row = []
        for nodes in layouts.values():
            splits = [(nodes, function(*nodes.T), query, function(*query.T))]
            row.append(held_out_rmse(PCPU, splits) / best_scipy(splits)[0])
        print(f"{feature + ', ' + name:34}" + "".join(f"{ratio:13.2g}" for ratio in row))
        ratios += row
    return ratios


def main():
    random = np.random.default_rng(2016)
    square = {
        "400 random": random.random((400, 2)),
        "1500 random": random.random((1500, 2)),
        "30 x 30": unit_grid(30),
    }
    cube = {"2000 random": random.random((2000, 3)), "12 x 12 x 12": unit_grid(12, 3)}
    ratios = report("2-D", SQUARE, square, unit_grid(80))
    ratios += report("3-D", CUBE, cube, random.random((5000, 3)))
    mean = gmean(np.maximum(ratios, LEAST_RATIO))
    print(f"\n{len(ratios)} cases, of which {sum(ratio > 1 for ratio in ratios)} are above 1")
    verdict(f"geometric mean {mean:.3f} (none counted below {LEAST_RATIO}) <= 0.25", mean <= 0.25)
    verdict(f"worst case {max(ratios):.2f} <= 1.5", max(ratios) <= 1.5)


if __name__ == "__main__":
    main()
