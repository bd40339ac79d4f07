import math

import numpy as np
import pytest

from ecofit import InputError, sensitivity
from ecofit.dynamics.fates.records import Regime, fate_dtype
from ecofit.studies.sensitivity import sobol
from tests.scenario.scenario_texts import own

SPAN = {"from": -math.pi, "to": math.pi, "points": 2}
THREE_AXES = own(
    {"x": "a + b + c - x"}, dict.fromkeys("abc", 1), {"x": 1}, scan=dict.fromkeys("abc", SPAN)
)


def ishigami(a, b, c):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


@pytest.fixture
def indices_of(monkeypatch):
    """The indices of a formula that stands in for the solver; NaN is an unresolved cell."""

    def compute(formula, scenario=THREE_AXES, samples=1024):
        def solve_cells(_, parameters, initial, **options):
            records = np.zeros(len(initial), fate_dtype(1))
            means = formula(*parameters.T)
            records["mean"][:, 0] = np.nan_to_num(means, nan=1e9)  # must never be read
            records["regime"][np.isnan(means)] = Regime.UNRESOLVED
            return records

        monkeypatch.setattr(sobol, "solve_cells", solve_cells)
        result, notes = sobol.sobol(scenario, samples, None)
        return result["indices"]["x"], notes

    return compute


def test_ishigamis_indices_are_within_the_intervals(indices_of):
    indices, notes = indices_of(ishigami)
    known = {"first_order": [0.3139, 0.4424, 0], "total": [0.5576, 0.4424, 0.2437]}
    for key, values in known.items():
        for entry, value in zip(indices.values(), values, strict=True):
            low, high = entry[f"{key}_ci95"]
            assert entry[key] == pytest.approx(value, abs=0.03)
            assert low < value < high < low + 0.25
    assert notes == []


def test_an_interval_is_as_wide_as_the_estimates_spread(indices_of):
    a, b, other_a, other_b = np.random.default_rng(1).random((4, 400, 1024))
    repeats = 0.5 * np.mean((a - other_a) ** 2, axis=1) / np.var([a + b, other_a + other_b], (0, 2))
    indices, _ = indices_of(lambda a, b, c: a + b)
    assert np.ptp(indices["a"]["total_ci95"]) == pytest.approx(3.92 * repeats.std(), rel=0.15)


def test_a_log_axis_is_sampled_evenly_in_logs(indices_of):
    scan = {"a": {"from": 1, "to": math.exp(6), "points": 3, "spacing": "log"}, "b": [0, 6]}
    scenario = own({"x": "a + b - x"}, {"a": 1, "b": 1}, {"x": 1}, scan=scan)
    indices, _ = indices_of(lambda a, b: np.log(a) + b, scenario, 256)
    assert indices["a"]["total"] == pytest.approx(0.5, abs=0.02)


def test_an_axis_with_one_value_holds_it(indices_of):
    scan = {"a": [0, 1], "b": [0, 1], "c": [3]}
    scenario = own({"x": "a + c*b - x"}, dict.fromkeys("abc", 1), {"x": 1}, scan=scan)
    indices, _ = indices_of(lambda a, b, c: a + c * b, scenario, 256)
    assert indices["b"]["total"] == pytest.approx(9 / 10, abs=0.02)


def test_a_few_undecided_cells_widen_the_intervals_and_are_counted(indices_of):
    whole, _ = indices_of(lambda a, b, c: a + b)
    holed, notes = indices_of(lambda a, b, c: np.where(a > 3, np.nan, a + b))
    assert holed["a"]["total"] == pytest.approx(0.5, abs=0.02)
    assert np.ptp(holed["a"]["total_ci95"]) > 1.5 * np.ptp(whole["a"]["total_ci95"])
    assert "of 5,120 runs" in notes[0] and "(2%)" in notes[0]


def test_many_undecided_cells_give_no_indices(indices_of):
    indices, notes = indices_of(lambda a, b, c: np.where(a > 2.7, np.nan, a + b))
    assert math.isnan(indices["a"]["total"]) and "too many" in notes[0]


def test_a_constant_has_no_indices(indices_of):
    indices, notes = indices_of(lambda a, b, c: 5 + 1e-9 * a)
    assert math.isnan(indices["a"]["first_order"]) and "never varies" in notes[0]


def test_indices_through_the_solver_repeat_exactly():
    scan = {"K": [1, 2], "r": [1]}
    scenario = own({"N": "r*N*(1 - N/K)"}, {"r": 1, "K": 1}, {"N": 0.5}, scan=scan)
    first, second = (sensitivity(scenario, sobol=12).sobol for _ in range(2))
    assert first == second
    assert (first["samples"], first["runs"], first["unknown_runs"]) == (16, 48, 0)
    assert first["indices"]["N"]["K"]["total"] == pytest.approx(1, abs=0.3)


def test_bad_requests_are_refused():
    for samples in (0, 7, 65_537, 16.5):
        with pytest.raises(InputError, match="samples"):
            sensitivity(THREE_AXES, sobol=samples)
    with pytest.raises(InputError, match=r"\[scan\]"):
        sensitivity(own({"x": "-x"}, {}, {"x": 1}), sobol=16)
