"""Comparisons with public data, shared by the tests and the benchmarks."""

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from ecofit import analyze_psa, fit_curve, read_psa


def tumgr_differences(data):
    """For each series, None if the model differs, or else the largest relative miss in g and d."""
    theirs = pd.read_csv(data / "psa" / "tumgr_answers_p0.10.csv", dtype={"name": str})
    analysis = analyze_psa(read_psa(data / "psa" / "tumgr_sample.csv"), "systemic")
    ours = {patient["id"]: patient["growth_model"] for patient in analysis.to_dict()["patients"]}
    differences = {}
    for row in theirs.to_dict("records"):
        model = ours[row["name"]] or {"name": None}
        same = model["name"] == (row["selectedFit"] if row["type"] == "included" else None)
        misses = (abs(model[rate] / row[rate] - 1) for rate in "gd" if not np.isnan(row[rate]))
        differences[row["name"]] = max(misses, default=0.0) if same else None
    return differences


def zhang_series(data):
    frame = pd.read_csv(data / "psa" / "zhang_abiraterone.csv").sort_values("day")
    return [(own["day"].to_numpy(), own["psa"].to_numpy()) for _, own in frame.groupby("patient")]


def pchip_of_logs(times, values):
    fit = PchipInterpolator(times, np.log(values))
    return lambda at: np.exp(fit(at))


def leave_one_out_error(series, fit=fit_curve):
    """The mean miss in log units at every value but a patient's first and last."""
    return np.mean(
        [
            abs(np.log(fit(np.delete(times, k), np.delete(values, k))(times[k]) / values[k]))
            for times, values in series
            for k in range(1, len(times) - 1)
        ]
    )


def lowest_values(series, fit=fit_curve):
    return [
        fit(times, values)(np.linspace(times[0], times[-1], 2000)).min() for times, values in series
    ]
