import numpy as np
import pytest

from tests.clinical.courses import answer, notes
from tests.clinical.references import tumgr_differences

FORMULAS = {
    "dx": (lambda t: np.exp(-0.01 * t), {"d": 0.01, "g": None, "phi": None}),
    "gx": (lambda t: np.exp(0.004 * t), {"g": 0.004, "d": None, "phi": None}),
    "gd": (lambda t: np.exp(-0.02 * t) + np.exp(0.002 * t) - 1, {"g": 0.002, "d": 0.02}),
    "gdphi": (
        lambda t: 0.96 * np.exp(-0.02 * t) + 0.04 * np.exp(0.01 * t),
        {"g_fitted": 0.01, "g": 0.002, "d": 0.02, "phi": 0.96},
    ),
}


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("stretch", [1, 12])
def test_known_rates_are_recovered_over_months_and_over_years(name, stretch):
    formula, rates = FORMULAS[name]
    days = np.arange(0, 361, 30)
    noise = 1 + 0.01 * np.resize([0, 1, -1], len(days))
    values = dict(
        zip((days * stretch).tolist(), (40 * formula(days) * noise).tolist(), strict=True)
    )
    model = answer(values, "systemic")["growth_model"]
    assert model["name"] == name
    for key, rate in rates.items():
        scale = 1 if key == "phi" else stretch
        assert model[key] == (rate and pytest.approx(rate / scale, rel=0.08))


@pytest.mark.parametrize(("second", "name"), [(12, "gx"), (11.9, None), (8.1, None), (8, "dx")])
def test_two_values_must_differ_by_a_fifth(second, name):
    assert (answer({0: 10, 60: second}, "systemic")["growth_model"] or {}).get("name") == name


def test_the_first_day_counts_as_one():
    """The least squares of (1 - exp(g)) and (2 - exp(11 g)), found by a fine search."""
    rates = np.linspace(0.05, 0.07, 200_001)
    best = rates[((1 - np.exp(rates)) ** 2 + (2 - np.exp(11 * rates)) ** 2).argmin()]
    assert answer({0: 1, 10: 2}, "systemic")["growth_model"]["g"] == pytest.approx(best, rel=1e-5)


def test_no_model_has_a_reason():
    assert "No growth model" in notes({0: 5, 30: 5, 60: 5, 90: 5}, "systemic")


def test_the_baseline_is_the_last_value_before_treatment():
    later = {100: 40, 130: 20, 160: 10, 190: 5}
    with_history = answer({0: 3, **later}, "systemic", treated=100)["growth_model"]
    assert with_history == answer(later, "systemic")["growth_model"]


def test_agreement_with_tumgr(shared_data):
    differences = tumgr_differences(shared_data)
    assert len(differences) == 68
    assert [name for name, miss in differences.items() if miss is None or miss > 0.01] == []
