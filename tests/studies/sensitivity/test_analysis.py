import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecofit import InputError, load_scenario, sensitivity
from ecofit.scenario.scenario import with_changes
from ecofit.studies.scans.run import fate_today
from ecofit.studies.sensitivity.analysis import sensitivity_of_fate
from tests.scenario.scenario_texts import own

PP2 = {"u": "3*u*(1 - u) - u*v - p*(1 - exp(-5*u))", "v": "-v + 3*u*v"}
SIRS = {
    "S": "w*R - b*S*I/(S + I + R)",
    "I": "b*S*I/(S + I + R) - g*I",
    "R": "g*I - w*R",
}
STAGES = {"J": "b*A - J", "A": "J/2 - d*A - 1e-9*A^2"}
PAIR = own(
    {"x": "x*(r - x - a*y)", "y": "y*(s - y - b*x)"},
    {"r": 1, "s": 1, "a": 0.5, "b": 0.5},
    {"x": 1, "y": 1},
)


def found(result, parameter):
    """(kind, value) of a parameter's thresholds, by rising value."""
    chosen = [each for each in result.thresholds if each.parameter == parameter]
    return [(each.kind, each.value) for each in sorted(chosen, key=lambda each: each.value)]


def near(*thresholds, rel=1e-9):
    return [(kind, pytest.approx(value, rel=rel, abs=0)) for kind, value in thresholds]


def said(result):
    return [each.description for each in result.thresholds]


@pytest.fixture(scope="module")
def dolomiti():
    return sensitivity(load_scenario("dolomiti"))


def test_dolomiti_elasticities_are_the_known_ones_in_order(dolomiti):
    expected = {
        **{"mu": -187.6188, "e": 187.5504, "a": 187.0632, "alpha": -186.1967, "K1": 1.3537},
        **{"r1": 0.4873, "c": -0.3717, "f": 0.0684, "K2": 0.0637, "b": 0.0527, "g": -0.0458},
        **{"r2": 0.0156, "beta": -0.0046},
    }
    ranked = [(name, round(value, 4)) for name, value in dolomiti.elasticities["H"].items()]
    assert ranked == list(expected.items())


def test_dolomiti_thresholds_are_the_known_ones(dolomiti):
    assert found(dolomiti, "mu") == near(("hopf", 0.02989563028), ("transcritical", 0.03009795992))
    assert found(dolomiti, "alpha") == near(("hopf", 19.93018658), ("transcritical", 20.06542943))
    assert found(dolomiti, "a") == near(("transcritical", 0.9927569), ("hopf", 0.9994601), rel=1e-7)
    assert "H dies out if mu rises by 0.33%" in said(dolomiti)
    assert dolomiti.notes == ()


def test_from_extinction_the_same_threshold_is_an_invasion():
    result = sensitivity(load_scenario("dolomiti", set={"mu": 0.0303}), range_factor=1.02)
    assert found(result, "mu") == near(("hopf", 0.02989563028), ("transcritical", 0.03009795992))
    assert "H can invade if mu falls by 0.67%" in said(result)
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert set(plain["elasticities"]["H"].values()) == {None}
    assert plain["elasticities"]["G"]["K1"] == pytest.approx(1)


def test_in_a_cycle_no_fate_is_claimed():
    result = sensitivity(load_scenario("rosenzweig-macarthur", set={"k": 0.2}))
    assert found(result, "k") == near(("transcritical", 1 / 35), ("hopf", 13 / 105))
    assert "an unstable equilibrium, at which they do not rest" in result.notes[0]
    assert not any(each.direct for each in result.thresholds)
    assert said(result)[0].endswith("the equilibrium is stable just below this value")


def test_rosenzweig_macarthur_matches_its_closed_forms():
    result = sensitivity(load_scenario("rosenzweig-macarthur"))
    assert found(result, "k") == near(("transcritical", 1 / 35), ("hopf", 13 / 105))
    assert found(result, "r") == []
    prey = {"a": -10 / 7, "c": -10 / 7, "d": 10 / 7, "b": 3 / 7, "r": 0, "k": 0}
    assert result.elasticities["N"] == pytest.approx(prey, abs=0, rel=1e-10)


def test_pp2_has_autos_hopf_and_branch_points():
    result = sensitivity(own(PP2, {"p": 0.3}, {"u": 0.5, "v": 0.5}))
    expected = ("transcritical", 0.6), ("hopf", 0.671594), ("transcritical", 0.821904)
    assert found(result, "p") == near(*expected, ("fold", 0.832929), rel=1e-6)
    assert [each.direct for each in result.thresholds] == [False, True, False, False]
    assert said(result)[0].endswith("u can begin to invade a stable equilibrium (below this value)")
    assert said(result)[2].endswith("v reaches 0 in an unstable equilibrium")


@pytest.mark.parametrize("start", [0.5, 1])
def test_pp2_has_all_four_from_its_cycle_and_from_its_collapse(start):
    result = sensitivity(own(PP2, {"p": 0.68976}, {"u": start, "v": start}))
    values = [value for _, value in found(result, "p")]
    assert values == pytest.approx([0.6, 0.671594, 0.821904, 0.832929], rel=1e-6)


def test_a_report_moves_only_the_strongest_parameters():
    scenario = with_changes(PAIR, {"r": 0.8}, {}, "ab")
    result = sensitivity_of_fate(scenario, fate_today(scenario), most=2)
    assert {each.parameter for each in result.thresholds} == {"r", "s"}
    assert "Of 4 parameters, only the 2 with the largest" in result.notes[-1]
    assert len(result.elasticities["x"]) == 4


def test_pp2_without_predators_is_followed_round_autos_fold():
    result = sensitivity(own(PP2, {"p": 0.7}, {"u": 0.5, "v": 0}))
    expected = ("transcritical", 0.6), ("transcritical", 0.821904), ("fold", 0.832929)
    assert found(result, "p") == near(*expected, rel=1e-6)
    assert said(result)[2].endswith("tips into another state if p rises by 19%")


def test_a_population_absent_from_the_start_is_not_brought_in():
    result = sensitivity(own(PAIR.equations, PAIR.parameters, {"x": 1, "y": 0}))
    assert found(result, "b") == near(("transcritical", 1))
    assert "y, absent from the start, could no longer invade if b rises by 100%" in said(result)


def test_a_neutral_saddle_is_no_hopf_point():
    # Past the fold lie saddles with eigenvalues -1 and 2*sqrt(4 - p), which cancel at p = 3.75.
    result = sensitivity(own({"x": "4 - p - (x - 3)^2", "y": "x - y"}, {"p": 3}, {"x": 5, "y": 1}))
    assert found(result, "p") == near(("fold", 4))


def test_a_neutral_centre_has_elasticities_and_no_thresholds():
    equations = {"x": "a*x - b*x*y", "y": "c*x*y - d*y"}
    result = sensitivity(own(equations, {"a": 1, "b": 0.3, "c": 0.7, "d": 0.9}, {"x": 1, "y": 2}))
    assert result.thresholds == ()
    assert result.elasticities["x"] == pytest.approx({"c": -1, "d": 1, "a": 0, "b": 0})
    assert "neutral" in result.notes[0]
    means = result.long_run_elasticities  # Volterra's: the means are d/c and a/b
    assert means["x_mean"] == pytest.approx({"c": -1, "d": 1, "a": 0, "b": 0}, abs=0.011)
    assert means["y_mean"] == pytest.approx({"a": 1, "b": -1, "c": 0, "d": 0}, abs=0.011)
    assert sum(means["period"].values()) == pytest.approx(-1, abs=0.021)  # all four are rates


def test_a_line_of_equilibria_has_only_long_run_elasticities():
    equations = {"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"}
    result = sensitivity(own(equations, {"b": 0.3, "g": 0.1}, {"S": 0.99, "I": 0.01, "R": 0}))
    assert result.thresholds == ()
    assert all(math.isnan(value) for value in result.elasticities["S"].values())
    assert "singular" in result.notes[0]
    left = 0.058797  # solves ln(S/0.99) = 3(S - 1), which is differentiated here
    slope = 3 * (left - 1) / (1 - 3 * left)
    assert result.long_run_elasticities["S_mean"] == pytest.approx(
        {"b": slope, "g": -slope}, abs=0.006
    )
    assert list(result.long_run_elasticities) == ["S_mean", "R_mean"]


def test_a_conserved_total_is_held():
    result = sensitivity(own(SIRS, {"b": 0.3, "g": 0.1, "w": 0.01}, {"S": 990, "I": 10, "R": 0}))
    assert result.elasticities["I"]["b"] == pytest.approx(0.5)  # I is proportional to 1 - g/b
    assert found(result, "b") == near(("transcritical", 0.1))
    assert "I and R die out if g rises by 200%" in said(result)


@pytest.mark.parametrize(("births", "words"), [(2, "die out"), (0.5, "can invade")])
def test_stages_die_out_and_invade_together(births, words):
    result = sensitivity(own(STAGES, {"b": births, "d": 0.4}, {"J": 0, "A": 5}))
    assert found(result, "b") == near(("transcritical", 0.8))
    assert said(result)[0].startswith(f"J and A {words}")


def test_competitors_for_one_resource_swap_at_one_value():
    equations = {"R": "3 - R - a*R*A - R*B", "A": "A*(a*R - 1)", "B": "B*(R - 1)"}
    result = sensitivity(own(equations, {"a": 2}, {"R": 1, "A": 1, "B": 1}))
    assert found(result, "a") == near(("transcritical", 1), ("transcritical", 1))
    assert set(said(result)) == {"B can invade if a falls by 50%", "A dies out if a falls by 50%"}


@pytest.mark.parametrize(("sign", "side"), [(1, "above"), (-1, "below")])
def test_hysteresis_has_two_folds(sign, side):
    rate = "abs(p) - 3 + 3*(x - 5) - (x - 5)^3"
    result = sensitivity(own({"x": rate}, {"p": 2 * sign}, {"x": 3}))
    assert found(result, "p")[::sign] == near(("fold", sign), ("fold", 5 * sign))
    assert said(result)[0].endswith(f"meet; they exist {side} this value")
    assert [each.direct for each in result.thresholds] == [False, True]


def test_a_closed_loop_is_gone_round_once():
    result = sensitivity(own({"x": "1 - (x - 2)^2 - (p - 2)^2"}, {"p": 2}, {"x": 3}))
    assert found(result, "p") == near(("fold", 1), ("fold", 3))
    assert all(each.direct for each in result.thresholds) and not result.notes


def test_two_close_hopf_points_are_both_found():
    growth = "(1e-5 - (p - 2)^2)"
    equations = {"x": f"{growth}*(x - 1) - (y - 1)", "y": f"(x - 1) + {growth}*(y - 1)"}
    result = sensitivity(own(equations, {"p": 1}, {"x": 1.1, "y": 1}))
    assert found(result, "p") == near(("hopf", 2 - 1e-5**0.5), ("hopf", 2 + 1e-5**0.5))


def test_branches_that_cross_away_from_zero_are_no_extinction():
    result = sensitivity(own({"N": "N*(1 - N/K)*(N/20 - 1)"}, {"K": 100}, {"N": 90}))
    assert found(result, "K") == near(("transcritical", 20), rel=1e-7)
    assert said(result) == ["The equilibrium loses its stability to another if K falls by 80%"]


def test_the_corner_of_a_minimum_is_gone_round():
    result = sensitivity(own({"N": "N*(1 - N/100) - min(h, 0.7*N)"}, {"h": 9}, {"N": 90}))
    assert found(result, "h") == near(("fold", 21), ("fold", 25), rel=1e-5)
    assert not result.notes


def test_scales_of_size_and_time_do_not_matter():
    equations = {"x": "1e6*(1e-24*y - x)", "y": "1e15*(x*(1 - x/1e-12) - h)"}
    result = sensitivity(own(equations, {"h": 1.6e-13}, {"x": 8e-13, "y": 8e11}))
    assert found(result, "h") == near(("fold", 2.5e-13))
    assert result.elasticities["y"]["h"] == pytest.approx(-1 / 3)


def test_negative_and_zero_parameters():
    result = sensitivity(own({"N": "m + N*(1 + s - N)"}, {"m": 0, "s": -0.5}, {"N": 1}))
    assert said(result) == ["N dies out if s falls by 100%"]
    assert (result.thresholds[0].value, result.thresholds[0].change_percent) == pytest.approx(
        (-1, -100)
    )
    assert result.elasticities["N"] == pytest.approx({"s": -1, "m": 0})
    assert "No thresholds were sought for m" in result.notes[0]


def test_exactly_on_a_threshold_the_side_is_named():
    result = sensitivity(own({"N": "r*N*(1 - N) - h*N"}, {"r": 1, "h": 1}, {"N": 0.9}))
    assert said(result) == [
        f"At {name} = 1 (today's value), N can begin to invade a stable equilibrium ({side} this "
        "value)"
        for name, side in (("r", "above"), ("h", "below"))
    ]


def test_immigrants_prevent_an_extinction():
    result = sensitivity(own({"N": "1e-10 + N*(1 - d - N)"}, {"d": 0.5}, {"N": 1}))
    assert result.thresholds == result.notes == ()


@pytest.mark.parametrize(
    ("rate", "note"),
    [
        ("1 + (p - 2)*N", "Near p = 2, the equilibrium of N grows without bound."),
        ("2 - p - N", "At p = 2, the equilibrium of N passes through 0 and changes sign."),
        ("1 + sqrt(2 - p) - N", "could not be followed past p = 2;"),
    ],
)
def test_what_is_no_bifurcation_is_noted(rate, note):
    result = sensitivity(own({"N": rate}, {"p": 1}, {"N": 3}))
    assert result.thresholds == ()
    assert note in result.notes[0]


def test_a_threshold_beyond_a_change_of_sign_is_not_direct():
    rates = {"S": "1 - p - S", "N": "N*(2 - p - N)"}
    result = sensitivity(own(rates, {"p": 0.5}, {"S": 1, "N": 1}))
    (beyond,) = result.thresholds
    assert beyond.value == pytest.approx(2) and not beyond.direct
    assert beyond.description.startswith("At p = 2 ")
    assert "At p = 1, the equilibrium of S passes through 0 and changes sign." in result.notes


def test_without_an_equilibrium_all_is_null():
    result = sensitivity(own({"N": "r*N"}, {"r": 1}, {"N": 1})).to_dict()
    assert (result["regime"], result["thresholds"]) == ("unbounded", [])
    assert (result["equilibrium"], result["elasticities"]) == ({"N": None}, {"N": {"r": None}})


def test_the_range_bounds_the_search():
    assert found(sensitivity(PAIR, range_factor=1.99), "r") == []
    edges = ("transcritical", 0.5), ("transcritical", 2)
    assert found(sensitivity(PAIR, range_factor=2), "r") == near(*edges)
    for factor in (1, 0.5, math.nan, 1e13):
        with pytest.raises(InputError, match="range"):
            sensitivity(PAIR, range_factor=factor)


@settings(max_examples=8)
@given(st.floats(0.2, 0.8), st.floats(0.2, 0.8), st.floats(0.85, 1.15))
def test_competitors_match_their_closed_forms(a, b, r):
    result = sensitivity(with_changes(PAIR, {"a": a, "b": b, "r": r}, {}, "ab"))
    assert found(result, "r") == near(("transcritical", a), ("transcritical", 1 / b))
    assert result.elasticities["x"]["r"] == pytest.approx(r / (r - a), rel=1e-9)
    assert np.all(np.diff([abs(each.change_percent) for each in result.thresholds]) > -1e-6)
