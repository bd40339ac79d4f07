"""Held-out error on real surveys, beside SciPy's best clipped kernel.

The surveys are public data, kept beside the checkout in ../shared/data/surfaces.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from ecofit import PCPU
from tests.benchmarks.peers import best_scipy, held_out_rmse, verdict

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "surfaces"
FOLDS = 5
SHUFFLES = 5


def read_survey(path):
    table = pd.read_csv(path).drop_duplicates(["x", "y"])
    return table[["x", "y"]].to_numpy(float), table["value"].to_numpy(float)


def folds(points, values, seed):
    fold = np.random.default_rng(seed).permutation(len(points)) % FOLDS
    return [
        (points[fold != k], values[fold != k], points[fold == k], values[fold == k])
        for k in range(FOLDS)
    ]


def compare(name, trials):
    """Print the first trial, and the range of the ratio over all; give the worst ratio."""
    results = [(held_out_rmse(PCPU, splits), *best_scipy(splits)) for splits in trials]
    ratios = [ours / theirs for ours, theirs, _ in results]
    ours, theirs, kernel = results[0]
    print(
        f"{name:18} PCPU {ours:7.4g}   SciPy {theirs:7.4g} ({kernel})   ratio {ratios[0]:.3f}"
        f"   over {len(trials)} splits {min(ratios):.3f} to {max(ratios):.3f}"
    )
    return max(ratios)


def main():
    if not FOLDER.is_dir():
        raise SystemExit(f"The surveys are not in {FOLDER}.")
    surveys = {path.stem: read_survey(path) for path in sorted(FOLDER.glob("*.csv"))}
    ratios = [
        compare(name, [folds(*survey, seed) for seed in range(SHUFFLES)])
        for name, survey in surveys.items()
    ]
    ratios.append(compare("SIC97's own split", [[surveys["sic97_train"] + surveys["sic97_test"]]]))
    verdict(f"worst ratio {max(ratios):.3f} <= 1.05", max(ratios) <= 1.05)


if __name__ == "__main__":
    main()
