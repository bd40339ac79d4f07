"""results/psa_pu_vs_pcpu.png: plain PU goes negative on a made-up PSA series; PC-PU does not."""

from pathlib import Path

import numpy as np

from ecofit import fit_curve
from ecofit.figures import style

TARGET = Path(__file__).parents[2] / "results" / "psa_pu_vs_pcpu.png"
MONTHS = np.array([0, 3, 6, 12, 18, 24, 30, 33, 36.0])
PSA = np.array([6.4, 0.35, 0.08, 0.05, 0.09, 0.3, 1.3, 2.6, 5.1])
PANELS = {
    "pu": ("Plain PU", style.ORANGE),
    "paper": ("PC-PU, as published", style.GREEN),
    "adaptive": ("PC-PU, adaptive (the default)", style.BLUE),
}


@style.house_style()
def main():
    figure, fine = style.new_figure(9, 2.9), np.linspace(0, MONTHS[-1], 1000)
    axes = figure.subplots(1, len(PANELS), sharey=True)
    for ax, (method, (title, color)) in zip(axes, PANELS.items(), strict=True):
        curve = fit_curve(MONTHS, PSA, method=method)(fine)
        ax.axhline(0, color=style.GREY, linewidth=0.8)
        ax.fill_between(fine, np.minimum(curve, 0), color=style.VERMILION, linewidth=0)
        ax.plot(fine, curve, color=color)
        ax.plot(MONTHS, PSA, "o", color=style.INK, markersize=4)
        lowest = f"lowest: {curve.min():.2f} ng/mL".replace("-", "−")
        ink = style.VERMILION if curve.min() < 0 else style.INK
        ax.text(0.5, 0.88, lowest, color=ink, ha="center", transform=ax.transAxes)
        ax.set(title=title, xlabel="Months", xticks=range(0, 37, 6))
        print(f"{method}: lowest {curve.min():.3f} ng/mL")
    axes[0].set_ylabel("PSA (ng/mL), made up")
    style.save_figure(figure, TARGET)


if __name__ == "__main__":
    main()
