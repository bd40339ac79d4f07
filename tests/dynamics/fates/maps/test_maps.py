"""Fates of maps, against closed forms and plain iteration."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecofit import run_scan, simulate
from ecofit.dynamics.fates.records import Reason, Regime
from tests.timed_models import fates, mapped, ricker, span

FIXED, LOST, CYCLE, IRREGULAR, UNBOUNDED, UNRESOLVED = list(Regime)[:6]


def logistic(**tables):
    return mapped({"x": "r*x*(1 - x)"}, [0.3], {"r": 3.2}, **tables)


def test_the_logistic_map_doubles_where_it_should():
    doublings = np.array([3, 3.449489742783, 3.544090359552])
    before, after = (fates(logistic(), r=doublings * (1 + shift)) for shift in (-1e-6, 1e-6))
    assert np.nan_to_num(before["period"]).tolist() == [0, 2, 4]
    assert after["period"].tolist() == [2, 4, 8]


def test_a_cycle_has_its_own_exponent_and_the_point_that_it_surrounds():
    (fate,) = fates(logistic())
    points = (4.2 + np.array([-1, 1]) * math.sqrt(0.2 * 4.2)) / 6.4
    assert fate["leading_eigenvalue"] == pytest.approx(-0.916290732, abs=1e-8)
    assert fate["lyapunov_exponent"] == fate["leading_eigenvalue"]
    assert [fate["minimum"][0], fate["maximum"][0]] == pytest.approx(points, rel=1e-9)
    assert fate["equilibrium"][0] == pytest.approx(1 - 1 / 3.2, rel=1e-9)


def test_bifurcation_points_themselves_are_decided():
    found = fates(logistic(), r=[1, 3])
    assert found["regime"].tolist() == [LOST, FIXED]
    assert found["leading_eigenvalue"].tolist() == [0, 0]


def test_chaos_that_lands_on_an_unstable_point_is_still_chaos():
    found = fates(logistic(), r=[4] * 4, x_initial=[0.3, 0.5, 0.25, 0.75])
    assert found["regime"].tolist() == [IRREGULAR] * 3 + [UNRESOLVED]
    assert found["lyapunov_exponent"][:3] == pytest.approx(math.log(2), abs=0.005)
    assert found["reason"][3] == Reason.ON_UNSTABLE_EQUILIBRIUM


def test_round_off_is_told_from_a_true_collapse():
    """In floats the tent map always reaches 0. Past a slope of 2 it truly does."""
    found = fates(mapped({"x": "max(0, r*min(x, 1 - x))"}, [0.3], {"r": 2}), r=[2, 2.1])
    assert found["regime"].tolist() == [IRREGULAR, LOST]
    assert found["lyapunov_exponent"][0] == pytest.approx(math.log(2))


def test_an_overshoot_below_zero_is_unbounded_and_says_so():
    (fate,) = fates(logistic(), r=[4.1])
    assert (fate["regime"], fate["reason"]) == (UNBOUNDED, Reason.POPULATION_NEGATIVE)


def test_a_torus_has_the_exponent_zero():
    found = fates(
        mapped({"x": "r*x*(1 - y)", "y": "x"}, [0.3, 0.3], {"r": 2}), r=[1.999, 2.001, 2.1]
    )
    assert found["regime"].tolist() == [FIXED, IRREGULAR, IRREGULAR]
    assert found["lyapunov_exponent"] == pytest.approx([math.log(0.999) / 2, 0, 0])


def test_no_crash_of_the_ricker_map_is_an_extinction_or_a_runaway():
    scan = run_scan(ricker({"r": span(2.7, 10, 200)}), workers=1)
    assert set(scan.regime.values.tolist()) == {CYCLE, IRREGULAR}
    assert scan.x_min.min() < 1e-100
    assert scan.crosscheck_agreeing == scan.crosscheck_cells > 0
    r, u, total = scan.r.values[:10], np.log(np.full(10, 0.3)), 0.0
    for _ in range(100_000):
        u, total = u + r * (1 - np.exp(u)), total + np.log(np.abs(1 - r * np.exp(u)))
    assert scan.lyapunov_exponent.values[:10] == pytest.approx(total / 100_000, abs=0.005)


def test_a_population_is_lost_beside_chaos_only_if_it_cannot_invade():
    """The resident's mean is 1, so the invader grows at r - 1."""
    rivals = mapped(
        {"x": "x*exp(3*(1 - x) - 0.1*y)", "y": "y*exp(r - x - y)"}, [0.3, 1e-30], {"r": 1}
    )
    found = fates(rivals, r=[0.95, 1.05])
    assert found["regime"].tolist() == [IRREGULAR] * 2
    assert (found["maximum"][:, 1] > 0).tolist() == [False, True]


def test_a_small_equilibrium_is_not_taken_for_extinction():
    """A slow fall from far above, toward a state that lies just over an Allee threshold."""
    allee = mapped({"x": "x*exp(0.01*(x - 1)*(2 - x)/(1 + x^2))"}, [1e6], {})
    found = fates(allee, x_initial=[1e6, 0.9])
    assert found["equilibrium"][:, 0] == pytest.approx([2, 0])


def test_a_multiplier_that_may_be_a_split_double_root_confirms_no_cycle():
    """The cycle is 1, -1, and its multiplier is (1 - 2e)^2."""
    found = fates(mapped({"x": "-x*(1 + e*(1 - x^2))"}, [1.0005], {"e": 1}), e=[1e-3, 4e-7])
    assert found["regime"].tolist() == [CYCLE, UNRESOLVED]


def test_a_long_climb_from_next_to_nothing_is_no_runaway():
    climb = mapped({"x": "x*exp(0.05*(1 - x))"}, [1e-200])
    assert fates(climb)["equilibrium"][0] == pytest.approx([1])
    assert UNBOUNDED not in fates(ricker(), r=np.linspace(9, 11, 300))["regime"]


def test_slow_growth_is_unbounded_unless_it_ends():
    found = fates(mapped({"x": "s*x + 1"}, [1], {"s": 1}), s=[1, 0.99999])
    assert found["regime"].tolist() == [UNBOUNDED, FIXED]
    assert found["equilibrium"][1, 0] == pytest.approx(1e5)


NO_RUNAWAY = {
    "its resource dwindles": ({"N": "1.001*N*H/(0.01 + H)", "H": "0.9995*H"}, [1, 1000]),
    "it is culled in a band of sizes": ({"N": "N*if(floor(N/1000) == 7, 0.9, 1.001)"}, [1]),
    "a rare predator is recovering": (
        {"N": "N*exp(0.001 - 30*P/(1 + 1000*P))", "P": "P*exp(0.002 - 30*P)"},
        [1, 1],
    ),
    "a predator that now declines will answer": (
        {"N": "N*exp(0.001 - P)", "P": "P*exp(0.004*N/(1000 + N) - 0.002 - P/10)"},
        [1, 1e-12],
    ),
    "a faster rival will overtake it": (
        {"N": "N*exp(0.001 - 0.003*P/(N + P))", "P": "P*exp(0.004*N/(N + P) - 0.002)"},
        [1, 1e-8],
    ),
}


@pytest.mark.parametrize("case", NO_RUNAWAY)
def test_steady_growth_is_no_runaway_if_its_end_can_be_foreseen(case):
    assert fates(mapped(*NO_RUNAWAY[case]))["regime"][0] != UNBOUNDED


@pytest.mark.parametrize(
    ("model", "start", "regime"),
    [
        ({"N": "N*exp(-T)", "T": "0.99*T"}, [10, 0.005], LOST),
        ({"N": "N*exp(0.1*(R - 1))", "R": "R + 0.01*(1 - R)"}, [10, 0.95], FIXED),
    ],
)
def test_a_fall_that_ends_with_its_cause_is_no_loss(model, start, regime):
    (fate,) = fates(mapped(model, start))
    assert (fate["regime"], fate["equilibrium"][0]) == (regime, pytest.approx(10 * math.exp(-0.5)))


@pytest.mark.parametrize(
    "change", ["0.01*p*(1 - p)*(0.9 - 0.8*p)", "0.009*p - 0.017*p^2 + 0.008*p^3"]
)
def test_an_allele_that_is_slowly_fixed_is_no_runaway(change):
    (fate,) = fates(mapped({"p": f"p + {change}"}, [0.3]))
    assert (fate["regime"], fate["equilibrium"][0]) == (FIXED, pytest.approx(1))


def test_a_fixed_point_on_a_kink_has_no_eigenvalue():
    escapement = mapped({"N": "min(2*N/(1 + N/100), Q)"}, [50], {"Q": 100})
    found = fates(escapement, Q=[99, 100, 101])
    assert found["equilibrium"][:, 0] == pytest.approx([99, 100, 100])
    exact = [-math.inf, math.nan, math.log(0.5)]
    assert found["leading_eigenvalue"] == pytest.approx(exact, nan_ok=True)
    assert found["reason"].tolist() == [Reason.NONE, Reason.NO_EIGENVALUE, Reason.NONE]


def test_nor_has_the_origin_of_two_sexes():
    births = {"births": "2*F*M/(F + M)/(1 + F + M)"}
    sexes = mapped({"F": "F/2 + births", "M": "M/2 + births"}, [1, 0], definitions=births)
    (fate,) = fates(sexes)
    assert (fate["regime"], fate["reason"]) == (LOST, Reason.NO_EIGENVALUE)


def test_a_cohort_can_die_out_of_a_cycle():
    (fate,) = fates(mapped({"J": "4*A", "A": "0.5*J*exp(-0.01*J - 0.1*A)"}, [10, 10]))
    assert (fate["regime"], fate["period"], fate["minimum"].tolist()) == (CYCLE, 2, [0, 0])
    assert fate["maximum"][0] == pytest.approx(100 * math.log(2))


def test_underflow_is_no_extinction():
    (fate,) = fates(mapped({"J": "10000*A*exp(-A)", "A": "0.5*J"}, [1, 1]))
    assert (fate["regime"], fate["reason"]) == (UNRESOLVED, Reason.TOO_RARE_TO_FOLLOW)


def test_shares_keep_their_sum():
    payoffs = {"a": "y - 3", "b": "2*x - 3", "mean": "x*a + y*b"}
    game = {"x": "x + 0.3*x*(a - mean)", "y": "y + 0.3*y*(b - mean)"}
    (fate,) = fates(mapped(game, [0.3, 0.7], definitions=payoffs))
    assert fate["equilibrium"] == pytest.approx([1 / 3, 2 / 3])


@given(st.floats(0.05, 3.2), st.integers(1, 2_000))
def test_whole_individuals_follow_plain_iteration(r, start):
    herd = mapped({"N": "floor(N*exp(r*(1 - N/1000)))"}, [10], {"r": 1}, run={"horizon": 5000})
    path = [start]
    for _ in range(5_000):
        path.append(math.floor(path[-1] * math.exp(r * (1 - path[-1] / 1000))))
    (fate,) = fates(herd, r=[r], N_initial=[start])
    assert np.nan_to_num(fate["period"], nan=1) == path[-2::-1].index(path[-1]) + 1
    assert (fate["horizon"][0], fate["maximum"][0]) == (path[-1], max(path[-1000:]))


def test_chaos_hides_a_far_horizon_but_not_a_near_one():
    near, far = (fates(logistic(run={"horizon": end}), r=[4])[0] for end in (10, 60))
    exact = math.sin(2**10 * math.asin(math.sqrt(0.3))) ** 2
    assert near["horizon"][0] == pytest.approx(exact, rel=1e-9)
    assert np.isnan(far["horizon"][0])
    assert far["reason"] == Reason.HIDDEN_BY_CHAOS


def turtles(name="f", **tables):
    stages = {
        "a": f"127*e + 4*g + {name}*h",
        "b": "0.6747*a + 0.7370*b",
        "c": "0.0486*b + 0.6610*c",
        "d": "0.0147*c + 0.6907*d",
        "e": "0.0518*d",
        "g": "0.8091*e",
        "h": "0.8091*g + 0.8089*h",
    }
    return mapped(stages, [100] * 7, {name: 80}, scan={name: [80, 800]}, **tables)


def test_a_projection_matrix_has_its_growth_rate():
    scan = run_scan(turtles(), workers=1)
    assert scan.growth_rate.values[0] == pytest.approx(0.9450309807, abs=1e-9)
    assert scan.regime.values.tolist() == [LOST, UNBOUNDED]
    course = simulate(turtles(), until=400).isel(time=-1).to_array().values
    structure = [0.206505, 0.669750, 0.114600, 0.006624, 0.000363, 0.000311, 0.001848]
    assert course / course.sum() == pytest.approx(structure, abs=1e-6)
    assert "growth_rate" not in run_scan(ricker({"r": [1.5]}), workers=1)


@pytest.mark.parametrize("name", ["growth_rate", "lyapunov_exponent"])
def test_a_users_name_wins_over_a_new_variable(name):
    scan = run_scan(turtles(name), workers=1)
    assert scan[name].values.tolist() == [80, 800]
    assert scan[name + "_"].values[0] < 1


def test_a_swing_that_fades_like_a_power_of_time_is_no_torus():
    (fate,) = fates(mapped({"N": "5*N/(1 + N^2.5)"}, [0.3]))
    assert (fate["regime"], fate["equilibrium"][0]) == (FIXED, pytest.approx(4**0.4))
