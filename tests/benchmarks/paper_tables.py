"""Tables 1 to 4 of De Rossi and Perracchione, and their herbivore figure, into results/."""

from functools import cache
from pathlib import Path

import numpy as np

from ecofit import PCPU
from ecofit.figures.style import COLORMAP, VERMILION, house_style, new_figure, save_figure
from tests.benchmarks.functions import paper_f1, paper_f2
from tests.benchmarks.herbivore_surface import DOLOMITI_RANGES, herd
from tests.benchmarks.peers import rmse, unit_grid, verdict

RESULTS = Path(__file__).parents[2] / "results"
SEEDS = 5
# (title, function, kernel, baseline): {N: the baseline's printed errors, then PC-PU's}
TABLES = {
    ("Table 1: f1, Wendland C2", paper_f1, "wendland", "pu"): {
        300: ((1.50e-1, 1.52e-2), (1.50e-1, 2.03e-2)),
        1000: ((7.36e-2, 3.08e-3), (7.96e-2, 6.44e-3)),
        3500: ((6.34e-2, 1.47e-3), (8.40e-2, 2.86e-3)),
        8000: ((2.43e-2, 4.17e-4), (5.99e-2, 1.03e-3)),
    },
    ("Table 2: f1, IMQ", paper_f1, "imq", "pu"): {
        300: ((1.39e-1, 1.04e-2), (1.39e-1, 1.44e-2)),
        1000: ((7.02e-2, 2.88e-3), (7.02e-2, 3.49e-3)),
        3500: ((5.89e-2, 1.50e-3), (5.89e-2, 1.66e-3)),
        8000: ((2.33e-2, 3.46e-4), (2.33e-2, 3.68e-4)),
    },
    ("Table 3: f2, Wendland C2", paper_f2, "wendland", "global"): {
        300: ((3.36e-1, 2.77e-1), (2.76e-1, 1.91e-2)),
        1000: ((4.31e-1, 2.59e-2), (8.84e-2, 5.95e-3)),
        3500: ((1.69e-1, 6.67e-2), (8.48e-2, 2.61e-3)),
    },
    ("Table 4: f2, IMQ", paper_f2, "imq", "shepard"): {
        300: ((8.38e-1, 3.21e-1), (1.32e-1, 1.48e-2)),
        1000: ((5.71e-1, 7.75e-2), (8.62e-2, 4.31e-3)),
        3500: ((1.87e-1, 1.42e-2), (2.89e-2, 9.73e-4)),
    },
}
INTRODUCTION = f"""# The paper's tables, reproduced

Errors on an 80 × 80 grid from N random nodes in the unit square, as the median of {SEEDS} seeds.
"Least" is the lowest value of any seed. The printed figures are those of A. De Rossi and
E. Perracchione, *Positive constrained approximation via RBF-based partition of unity method*;
their PC-PU is the method `paper`. f1 is a quadratic, which `adaptive` reproduces to rounding.
Made by `python -m tests.benchmarks.paper_tables`.
"""
HEADER = """| N | Method | Max error | Printed | RMSE | Printed | Least |
| ---: | --- | ---: | ---: | ---: | ---: | ---: |"""


@cache
def errors(function, count, method, kernel):
    """The median maximum error and RMSE, and the least value."""
    query = unit_grid(80)
    true, runs = function(*query.T), []
    for seed in range(SEEDS):
        nodes = np.random.default_rng(seed).random((count, 2))
        found = PCPU(nodes, function(*nodes.T), method, kernel=kernel)(query)
        runs.append((abs(found - true).max(), rmse(found, true), found.min()))
    worst, typical, least = np.transpose(runs)
    return np.median(worst), np.median(typical), least.min()


def row(count, method, measured, printed=None):
    first, second = (f"{error:.2e}" for error in printed) if printed else ("", "")
    worst, typical, least = (f"{number:.2e}" for number in measured)
    return f"| {count} | `{method}` | {worst} | {first} | {typical} | {second} | {least} |"


def write_tables():
    lines, ratios, lowest = [INTRODUCTION.rstrip()], [], np.inf
    for (title, function, kernel, baseline), sizes in TABLES.items():
        lines += ["", f"## {title}", "", HEADER]
        for count, (printed_baseline, printed) in sizes.items():
            theirs = errors(function, count, baseline, None if baseline == "shepard" else kernel)
            ours = errors(function, count, "paper", kernel)
            lines += [
                row(count, baseline, theirs, printed_baseline),
                row(count, "paper", ours, printed),
                row(count, "adaptive", errors(function, count, "adaptive", None)),
            ]
            ratios.append(ours[1] / printed[1])
            lowest = min(lowest, ours[2])
    (RESULTS / "paper_tables.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    print("\n".join(lines), "\n")
    verdict(f"RMSE {min(ratios):.2f} to {max(ratios):.2f} of the printed (<= 3)", max(ratios) <= 3)
    verdict(f"least PC-PU value {lowest:.2g} (>= 0)", lowest >= 0)


@house_style()
def draw_herbivore_figure(side=300):
    points, values = herd(unit_grid(21), DOLOMITI_RANGES, {})
    query, true = herd(unit_grid(side), DOLOMITI_RANGES, {})
    alpha, mu = query.T.reshape(2, side, side)
    figure = new_figure(9.0, 3.5)
    panels = figure.subplots(1, 3, sharey=True)
    titles = {"pu": "PU", "paper": "PC-PU as published", "adaptive": "Adaptive PC-PU"}
    for ax, (method, title) in zip(panels, titles.items(), strict=True):
        found = PCPU(points, values, method)(query)
        surface = np.ma.masked_less(found.reshape(side, side), 0)
        image = ax.pcolormesh(alpha, mu, surface, cmap=COLORMAP, vmin=0, vmax=true.max())
        ax.set(facecolor=VERMILION, xlabel="alpha", xticks=[19.8, 20.0, 20.2])
        error = rmse(found, true)
        summary = f"least {found.min():,.0f}, RMSE {error:,.{0 if error > 10 else 2}f}"
        summary = summary.replace("-", "−")
        ax.set_title(f"{title}\n{summary}")
    panels[0].set_ylabel("mu (per day)")
    negative = panels[0].fill([], [], color=VERMILION, label="Negative herd")
    figure.legend(handles=negative, loc="outside lower left")
    figure.colorbar(image, ax=panels, label="Herbivores at equilibrium, H")
    save_figure(figure, RESULTS / "pu_against_pcpu.png")


if __name__ == "__main__":
    draw_herbivore_figure()
    write_tables()
