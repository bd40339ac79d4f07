"""PSA against known answers: the sample files, tumgr's rates, and curves on the Zhang cohort."""

import sys
from pathlib import Path

import pytest
from scipy.interpolate import CubicSpline, PchipInterpolator

from ecofit import fit_curve
from tests.clinical import references

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"


def files_are_read_right():
    print("Sample files, invented exports and public data, each against its right answer:")
    tests = [ROOT / "tests" / "clinical" / f"test_{name}.py" for name in ("reading", "exports")]
    return pytest.main(["-q", "--no-header", *map(str, tests)]) == 0


def rates_agree():
    differences = references.tumgr_differences(DATA)
    others = [name for name, miss in differences.items() if miss is None or miss > 0.01]
    agreeing = len(differences) - len(others)
    worst = max(miss for miss in differences.values() if miss is not None)
    print(
        f"\ntumgr: same model, and g and d within 1%, for {agreeing} of {len(differences)} series"
    )
    print(f"  largest difference in a rate: {worst:.1e}; series that differ: {others or 'none'}")
    return agreeing >= 66


def curves_predict():
    series = references.zhang_series(DATA)
    print(f"\nZhang cohort, {len(series)} men      leave-one-out error (logs)   negative curves")
    errors, negatives = {}, {}
    for name, fit in {
        "ecofit": fit_curve,
        "PCHIP of the logs": references.pchip_of_logs,
        "PCHIP": PchipInterpolator,
        "cubic spline": CubicSpline,
    }.items():
        negatives[name] = sum(lowest < 0 for lowest in references.lowest_values(series, fit))
        errors[name] = None if negatives[name] else references.leave_one_out_error(series, fit)
        error = "-" if errors[name] is None else f"{errors[name]:.4f}"
        print(f"  {name:<26}{error:>26}{negatives[name]:>18}")
    ratio = errors["ecofit"] / errors["PCHIP of the logs"]
    print(f"  ecofit over PCHIP of the logs: {ratio:.3f} (at most 1.03)")
    return ratio <= 1.03 and not negatives["ecofit"]


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit("This benchmark needs the public data in ../shared/data.")
    sys.exit(0 if all([files_are_read_right(), rates_agree(), curves_predict()]) else "Missed.")
