"""Smoothing beside interpolating the same noisy points, with 250,000 queries for each 100,000."""

import resource
import time

import numpy as np

from ecofit import PCPU
from tests.benchmarks.functions import franke
from tests.benchmarks.peers import ROUNDS, rmse, spread, unit_grid, verdict


def race(count):
    """The median wall and processor seconds of interpolating, and those of smoothing."""
    random = np.random.default_rng(0)
    points, query = random.random((count, 2)), unit_grid(round((2.5 * count) ** 0.5))
    values = franke(*points.T) * np.exp(0.05 * random.normal(size=count))
    times, errors = np.empty((ROUNDS, 2, 2)), {}
    for round_ in range(ROUNDS):
        for smooth in (False, True):
            start = np.array([time.perf_counter(), time.process_time()])
            errors[smooth] = rmse(PCPU(points, values, smooth=smooth)(query), franke(*query.T))
            times[round_, int(smooth)] = [time.perf_counter(), time.process_time()] - start
    medians = np.median(times, axis=0)
    for smooth, (wall, processor) in zip((False, True), medians, strict=True):
        label = f"{count:,} points, smooth={smooth}"
        print(f"{label}: {wall:.2f} s, {processor:.2f} s of processor, RMSE {errors[smooth]:.2g}")
    print(
        f"Processor time of smoothing over interpolating: {spread(times[:, 1, 1] / times[:, 0, 1])}"
    )
    return medians


def main():
    race(100)  # compiles, or loads the compiled code
    (_, quarter), (interpolating, smoothing) = race(25_000), race(100_000)
    ratios, growth = smoothing / interpolating, smoothing[1] / quarter[1]
    verdict(f"{ratios.round(1)} times as long (wall, processor) <= 20", ratios.max() <= 20)
    verdict(f"4 times the points take {growth:.1f} times as long", growth <= 4.6)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    verdict(f"{megabytes:.0f} MB < 2,000", megabytes < 2000)


if __name__ == "__main__":
    main()
