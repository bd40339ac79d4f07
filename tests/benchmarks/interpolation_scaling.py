"""How PCPU's time and memory grow, up to a million nodes. Each size has a process of its own."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context

import numpy as np

from ecofit import PCPU
from tests.benchmarks.functions import SQUARE, franke
from tests.benchmarks.peers import ROUNDS, spread, verdict, with_time

SIZES = (10_000, 100_000, 1_000_000)


def peak_megabytes():
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def measure(count, kinked):
    """Seconds to fit `count` nodes and evaluate as many queries, and the peak memory."""
    points, query = np.random.default_rng(0).random((2, count, 2))
    values = (SQUARE["kink", "cone"] if kinked else franke)(*points.T)
    PCPU(points[:500], values[:500])(query[:10])  # compiles, or loads the compiled code
    seconds = [with_time(lambda: PCPU(points, values)(query))[0] for _ in range(ROUNDS)]
    return np.array(seconds), peak_megabytes()


def main():
    for name, kinked in (("smooth", False), ("kink", True)):
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            results = list(pool.map(measure, SIZES, [kinked] * len(SIZES)))
        for count, (seconds, megabytes) in zip(SIZES, results, strict=True):
            print(f"{name}: {count:9,} nodes {spread(seconds)} s {megabytes:6.0f} MB")
        growth = max((after[0] / before[0] for before, after in pairwise(results)), key=np.median)
        verdict(
            f"ten times the nodes take {spread(growth)} times as long (<= 13)",
            np.median(growth) <= 13,
        )
        verdict(f"a million nodes take {results[-1][1]:.0f} MB (<= 2000)", results[-1][1] <= 2000)


if __name__ == "__main__":
    main()
