"""Sensitivity and diagrams of maps, and of seasonal, pulsed and driven models."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from ecofit import InputError, bifurcation_diagram, sensitivity
from ecofit.dynamics.continuation.steps.fixed_points import FixedPoints
from ecofit.figures.diagram import diagram_figure
from ecofit.scenario.scenario import with_changes
from ecofit.studies.sensitivity.diagram import diagram_with_effort
from ecofit.studies.sensitivity.growth import Projection
from tests.timed_models import (
    TURTLES,
    delayed_logistic,
    harvest,
    logistic,
    mapped,
    measles,
    projection,
    seasonal_prey,
    timed,
)

DOUBLINGS = 3, 1 + math.sqrt(6), 3.544090359552


def at(scenario, **values):
    return with_changes(scenario, values, {}, ("set", "grid"))


def found(result, parameter):
    return {(t.kind, t.value) for t in result.thresholds if t.parameter == parameter and t.direct}


def assert_found(pairs, expected, tolerance=1e-8):
    pairs, expected = (sorted(each, key=lambda pair: pair[1]) for each in (pairs, expected))
    assert [kind for kind, _ in pairs] == [kind for kind, _ in expected]
    assert [x for _, x in pairs] == pytest.approx([x for _, x in expected], abs=tolerance)


def points_of(scenario, along, low, high):
    diagram = diagram_with_effort(scenario, along, low, high, effort=0.1)
    return [(point.kind, point.value) for point in diagram.points]


def test_the_logistic_map_doubles_its_way_into_chaos():
    diagram = bifurcation_diagram(logistic(2.5), "r", 0.5, 4)
    values = [point.value for point in diagram.points if point.kind == "period_doubling"]
    assert values[:3] == pytest.approx(DOUBLINGS, abs=1e-10)
    others = [(p.kind, p.value) for p in diagram.points if p.kind != "period_doubling"]
    assert_found(others, [("transcritical", 1), ("fold", 1 + math.sqrt(8))])
    r, x = diagram.maxima["x"].T
    assert len(r) > 1000 and r.min() > 3.56 and (x <= r / 4).all()
    (pair,) = [line for line in diagram.lines if line.stable and line.period[0] == 2]
    assert pair.visits["x"].sum(axis=0) == pytest.approx(1 + 1 / pair.values)
    assert diagram_figure(diagram).axes[0].get_legend()


def test_a_cycle_is_followed_through_each_halving():
    expected = [("transcritical", 1), *(("period_doubling", r) for r in DOUBLINGS)]
    result = sensitivity(logistic(3.5))
    assert_found(found(result, "r"), expected)
    assert len(result.thresholds) == 4
    assert result.elasticities["x"]["r"] == pytest.approx(1 / 2.5)


def test_a_torus_is_found_from_either_side():
    assert_found(
        found(sensitivity(delayed_logistic(1.5)), "r"), [("transcritical", 1), ("torus", 2)]
    )
    beyond = sensitivity(delayed_logistic(2.1))
    assert beyond.regime == "irregular" and not found(beyond, "r")
    assert (beyond.thresholds[0].kind, beyond.thresholds[0].value) == ("torus", pytest.approx(2))


def test_a_harvest_and_its_interval():
    result, kept = sensitivity(harvest()), math.exp(-0.8)
    assert_found(found(result, "E"), [("transcritical", 0.550671036)])  # and none past E = 1
    assert_found(found(result, "T"), [("transcritical", -math.log(0.7) / 0.8)])
    by_interval = 0.8 * kept * (1 / (0.7 - kept) - 1 / (1 - kept))
    expected = {"E": -0.3 / (0.7 - kept), "r": by_interval, "T": by_interval}
    assert result.elasticities["N"] == pytest.approx(expected, rel=1e-7)
    assert_found(points_of(harvest(), "T", 0.1, 3), found(result, "T"))


def test_measles_goes_from_one_year_to_two_and_four():
    expected = [("period_doubling", 0.05417262), ("period_doubling", 0.23955444)]
    scenario = measles()
    scenario = timed(
        {k: v.replace("B", "1800*(1 + b1*cos(2*pi*t))") for k, v in scenario.equations.items()},
        scenario.initial.values(),
        {"b1": 0.1},
        definitions={"m": "0.02", "a": "35.84", "g": "100"},
        season=1,
    )
    assert_found(found(sensitivity(scenario, range_factor=2.5), "b1"), expected)


def test_a_forced_predator_meets_a_torus_and_a_doubling():
    result = sensitivity(seasonal_prey(), range_factor=1.6)
    assert_found(found(result, "b0"), [("torus", 0.33561743)])
    assert_found(found(result, "e"), [("period_doubling", 0.30559400)])


def test_a_neutral_saddle_is_no_torus():
    scenario, b0 = at(seasonal_prey(), e=0.5), 0.34975858
    diagram = diagram_with_effort(scenario, "b0", 0.345, 0.355, effort=0.02)
    assert not diagram.points
    (line,) = [line for line in diagram.lines if line.of == "equilibrium" and not line.absent]
    order = np.argsort(line.values)
    state = np.array([np.interp(b0, line.values[order], line.minimum[k][order]) for k in "xy"])
    change = FixedPoints(scenario.model).rates_and_jacobian(state, np.array([b0, 0.5]))[1]
    assert np.linalg.det(change + np.eye(2)) == pytest.approx(1, abs=1e-4)


def test_a_season_that_starts_in_a_trough_of_1e_minus_100():
    scenario = timed({"N": "N*(r + 720*sin(2*pi*t) - N)"}, [1], {"r": 1}, season=1)

    def level(r):  # 1/N obeys a linear equation
        def gain(t):
            return math.exp(r * t + 360 / math.pi * (1 - math.cos(2 * math.pi * t)))

        return math.expm1(r) / quad(gain, 0, 1, points=[0.5], epsrel=1e-13)[0]

    result = sensitivity(scenario)
    assert result.equilibrium["N"] == pytest.approx(level(1), rel=1e-6, abs=0)
    exact = math.log(level(math.exp(1e-4)) / level(math.exp(-1e-4))) / 2e-4
    assert result.elasticities["N"]["r"] == pytest.approx(exact, rel=1e-6)
    diagram = diagram_with_effort(scenario, "r", -1, 3, effort=0.1)
    (line,) = [line for line in diagram.lines if not line.absent]
    assert line.stable and line.maximum["N"].max() == pytest.approx(level(3), rel=1e-6, abs=0)


def test_a_brief_cull_and_a_fixed_quota():
    cull = timed({"N": "N*(1 - N) - if(mod(t, 1) < w, 500, 0)*N"}, [1], {"w": 1e-3}, season=1)
    assert_found(found(sensitivity(cull), "w"), [("transcritical", 1 / 500)], 1e-11)
    pulses = [{"every": 1, "set": {"N": "max(N - H, 0)"}}]
    quota = timed({"N": "N*(1 - N)"}, [1], {"H": 0.1}, pulses=pulses)
    assert_found(found(sensitivity(quota), "H"), [("fold", math.tanh(1 / 4))])


def test_what_a_single_pulse_brings_in_counts():
    """The total is 0.3 + q, and the disease persists where that is above 1/2."""
    rates = {"S": "I - 2*S*I", "I": "2*S*I - I"}
    pulses = [{"at": [1], "set": {"I": "I + q"}}]
    scenario = timed(rates, [0.3, 0], {"q": 1}, pulses=pulses)
    result = sensitivity(scenario)
    assert_found(found(result, "q"), [("transcritical", 0.2)])
    assert result.elasticities["I"]["q"] == pytest.approx(1 / 0.8)
    assert_found(points_of(scenario, "q", 0.1, 1), [("transcritical", 0.2)])


def test_the_season_is_a_parameter_only_where_the_rates_follow_it():
    rates = {"N": "N*(1 - N) + N*sin(2*pi*w*t/T)"}
    scenario = timed(rates, [1], {"T": 1, "w": 1}, season="T")
    result = sensitivity(scenario, range_factor=1.1)

    def level(T):
        def gain(t):
            return math.exp(t + T / (2 * math.pi) * (1 - math.cos(2 * math.pi * t / T)))

        return math.expm1(T) / quad(gain, 0, T, epsrel=1e-13)[0]

    exact = math.log(level(math.exp(1e-4)) / level(math.exp(-1e-4))) / 2e-4
    assert result.elasticities["N"]["T"] == pytest.approx(exact, rel=1e-6)
    assert math.isnan(result.elasticities["N"]["w"])
    assert any("for w: after any slight change" in note for note in result.notes)
    with pytest.raises(InputError, match="does not repeat with its season"):
        bifurcation_diagram(scenario, "w", 1, 3)


def test_a_model_without_a_long_run_says_so():
    scenario = timed({"N": "N*(r - N - t)"}, [1], {"r": 2})
    result = sensitivity(scenario)
    assert not result.thresholds and "no long-run fate" in result.notes[0]
    for study in (
        lambda: bifurcation_diagram(scenario, "r", 1, 2),
        lambda: sensitivity(scenario, sobol=8),
    ):
        with pytest.raises(InputError, match="no long-run fate"):
            study()


def test_the_turtles():
    result = sensitivity(projection(TURTLES))
    growth = json.loads(json.dumps(result.to_dict(), allow_nan=False))["growth"]
    structure = [0.206505, 0.669750, 0.114600, 0.006624, 0.000363, 0.000311, 0.001848]
    assert growth["rate"] == pytest.approx(0.9450309807, abs=1e-10)
    assert list(growth["stable_structure"].values()) == pytest.approx(structure, abs=1e-6)
    assert growth["elasticities"]["a77"] == pytest.approx(0.229523, abs=1e-6)
    assert sum(growth["elasticities"].values()) == pytest.approx(1, abs=1e-9)
    values = np.array(list(growth["reproductive_value"].values()))
    assert values[0] == 1 and values @ TURTLES == pytest.approx(growth["rate"] * values)
    matrix = np.array(TURTLES)
    matrix[6, 6] = result.thresholds[0].value
    assert np.abs(np.linalg.eigvals(matrix)).max() == pytest.approx(1, abs=1e-12)


@settings(max_examples=10)
@given(st.lists(st.floats(0.1, 9), min_size=3, max_size=3))
def test_a_matrix_in_which_only_one_age_breeds(entries):
    f, s1, s2 = entries
    scenario = projection([[0, 0, f], [s1, 0, 0], [0, s2, 0]])
    growth, notes = Projection(scenario).growth()
    rate = (f * s1 * s2) ** (1 / 3)
    ages = np.array([1, s1 / rate, s1 * s2 / rate**2])
    assert growth.rate == pytest.approx(rate)
    assert list(growth.stable_structure.values()) == pytest.approx(ages / ages.sum())
    assert list(growth.elasticities.values()) == pytest.approx([1 / 3] * 3)
    assert "never settles" in notes[0]


def test_reducible_matrices():
    old_age = Projection(projection([[1.2, 0], [0.3, 0.5]])).growth()[0]
    assert old_age.reproductive_value == {"n1": 1, "n2": 0}
    assert old_age.elasticities == pytest.approx({"a11": 1, "a21": 0, "a22": 0})
    only_old = Projection(projection([[1.2, 0], [0.3, 0.5]], [0, 1])).growth()[0]
    assert only_old.rate == 0.5
    tied, notes = Projection(projection([[0.9, 0], [0.3, 0.9]])).growth()
    assert tied.rate == pytest.approx(0.9) and "determines no" in notes[0]
    assert np.isnan([*tied.elasticities.values(), *tied.stable_structure.values()]).all()


def test_a_matrix_for_each_step_of_a_season():
    scenario = mapped({"N": "N*if(mod(t, 2) < 1, R, 0.5)"}, [1], {"R": 8}, season=2)
    result = sensitivity(scenario)
    assert result.growth.rate == pytest.approx(2)
    assert result.growth.elasticities["R"] == pytest.approx(0.5)
    assert_found(found(result, "R"), [("transcritical", 2)])


@pytest.mark.parametrize("r", [1.1, 100, 1000])
def test_a_harvest_of_more_than_everything_is_no_growth(r):
    result = sensitivity(mapped({"N": "r*(1 - h)*N"}, [1], {"r": r, "h": 0.5}))
    values = [each.value for each in result.thresholds if each.parameter == "h"]
    assert values == pytest.approx([1 - 1 / r])


def test_growth_that_needs_a_negative_entry_is_no_threshold():
    stages = {"young": "(1 - h)*adults", "adults": "0.1*young + 0.3*h*adults"}
    assert sensitivity(mapped(stages, [1, 1], {"h": 0.5})).thresholds == ()
