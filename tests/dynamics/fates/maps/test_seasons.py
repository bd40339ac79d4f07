"""Fates of seasonal models, and of flows after a transient, against closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ecofit import run_scan, simulate
from ecofit.dynamics.fates.records import Reason, Regime
from ecofit.studies.scans.audit import audit
from ecofit.studies.scans.question import question_of
from tests.timed_models import fates, measles, ricker, seasonal_prey, span, timed

FIXED, LOST, CYCLE, IRREGULAR, UNBOUNDED, UNRESOLVED = list(Regime)[:6]
both_solvers = pytest.mark.parametrize("solver", ["compiled", "scipy"])


def fishery(**tables):
    harvest = [{"every": "T", "set": {"N": "(1 - E)*N"}}]
    return timed({"N": "0.8*N*(1 - N/100)"}, [10], {"E": 0.3, "T": 1}, pulses=harvest, **tables)


def after_harvest(share, interval):
    kept = (1 - share) * np.exp(0.8 * interval)
    return np.maximum(100 * (kept - 1) / np.expm1(0.8 * interval), 0)


def logistic(start, time):
    return 100 / (1 + (100 / start - 1) * np.exp(-0.8 * time))


@both_solvers
def test_a_seasonal_capacity(solver):
    rhythm = timed({"N": "2*N*(1 - N*(1 + 0.5*sin(2*pi*time))/100)"}, [10], season=1)
    (fate,) = fates(rhythm, solver)
    found = [fate[name][0] for name in ("equilibrium", "mean", "minimum", "maximum")]
    assert found == pytest.approx(
        [116.892448088, 101.170221240, 86.831391247, 117.876882067], rel=2e-7
    )
    assert (fate["regime"], fate["leading_eigenvalue"]) == (FIXED, pytest.approx(-2, rel=1e-6))


@both_solvers
def test_a_yearly_harvest(solver):
    (fate,) = fates(fishery(run={"horizon": 1000.5}), solver)
    found = [fate[name][0] for name in ("equilibrium", "minimum", "maximum", "mean", "horizon")]
    after = 45.521013373
    assert found == pytest.approx(
        [after, after, 65.030019104, 55.415632008, logistic(after, 0.5)], rel=2e-7
    )


def test_the_interval_between_pulses_is_scanned():
    scan = run_scan(fishery(scan={"E": span(0, 1, 6), "T": span(0.3, 2.7, 5)}), workers=1)
    exact = after_harvest(scan.E.values[:, None], scan["T"].values)
    assert scan.N.values == pytest.approx(exact, rel=1e-7)
    assert (scan.regime.values == np.where(exact > 0, FIXED, LOST)).all()
    assert scan.crosscheck_agreeing == scan.crosscheck_cells >= 8


def test_the_harvest_that_empties_the_stock():
    found = fates(fishery(), E=[0.550671036 - 1e-3, 0.550671036 + 1e-3])
    assert found["regime"].tolist() == [FIXED, LOST]
    assert found["leading_eigenvalue"][1] == pytest.approx(0.8 + math.log(0.448328964), rel=1e-6)


def test_a_pulse_can_cause_the_fall():
    (fate,) = fates(fishery(run={"quasi_extinction": 1}), E=[0.7])
    stock, year = 10.0, 0
    while stock >= 1:
        stock, year = 0.3 * logistic(stock, 1), year + 1
    assert fate["quasi_extinction_time"] == year


@both_solvers
def test_a_cull_of_one_day_is_never_stepped_over(solver):
    rate = "-if(mod(time, 1) >= 0.5 and mod(time, 1) < 0.5 + 1/365, 365*log(2), 0)*N"
    cull = timed({"N": rate}, [1024], season=1, run={"horizon": 10, "quasi_extinction": 3})
    (fate,) = fates(cull, solver)
    assert fate["horizon"][0] == pytest.approx(1, rel=1e-9)
    assert fate["quasi_extinction_time"] == pytest.approx(8.5 + math.log2(4 / 3) / 365, rel=1e-9)
    assert float(simulate(cull).N[-1]) == pytest.approx(1, rel=1e-9)


def test_a_time_course_shows_both_sides_of_a_pulse():
    course = simulate(fishery(), until=2.5)
    before = logistic(10, 1)
    assert course.N.values[course.time.values == 1] == pytest.approx(
        [before, 0.7 * before], rel=1e-9
    )
    assert course.time.values[[0, -1]].tolist() == [0, 2.5]
    assert float(simulate(fishery()).N[-1]) == pytest.approx(45.521013373, rel=1e-3)
    steps = simulate(ricker(), until=2)
    assert (steps.kind, steps.time.values.tolist()) == ("map", [0, 1, 2])
    assert steps.x.values[1] == pytest.approx(0.3 * math.exp(2.3 * 0.7), rel=1e-12)


def test_measles_doubles_its_period():
    found = fates(measles(), b1=[0.0538, 0.0546, 0.2390, 0.2402])
    assert np.nan_to_num(found["period"]).tolist() == [0, 2, 2, 4]
    # The multiplier passes -1 at the published forcing.
    near = fates(measles(), b1=[0.0530, 0.0534, 0.0538])["leading_eigenvalue"]
    assert np.polyval(np.polyfit(near, [0.0530, 0.0534, 0.0538], 2), 0) == pytest.approx(
        0.05417262, abs=1e-6
    )


def test_a_torus_a_doubling_and_chaos():
    found = fates(
        seasonal_prey(), e=[0.2, 0.2, 0.304, 0.307, 0.2], b0=[0.337, 0.334, 0.4, 0.4, 0.2]
    )
    assert found["regime"].tolist() == [FIXED, IRREGULAR, FIXED, CYCLE, IRREGULAR]
    assert found["lyapunov_exponent"][1] == 0 < found["lyapunov_exponent"][4]


def test_the_audit_objects_to_a_wrong_fate():
    question, cells = (
        question_of(seasonal_prey()),
        seasonal_prey().cell_inputs({"b0": np.array([0.4, 0.3])}),
    )
    found = fates(seasonal_prey(), b0=[0.4, 0.3])
    assert found["regime"].tolist() == [FIXED, CYCLE]
    outcomes = [
        [audit(question, cells[0][[k]], cells[1][[k]], fate) for fate in found] for k in (0, 1)
    ]
    assert outcomes == [[True, False], [False, True]]


@both_solvers
def test_a_population_that_passes_through_1e_minus_100_is_not_lost(solver):
    (fate,) = fates(
        timed({"N": "if(mod(time, 1) < 0.5, -600*N, 700*N*(1 - N))"}, [1], season=1), solver
    )
    assert fate["regime"] == FIXED
    assert fate["minimum"][0] == pytest.approx(math.exp(-300), rel=1e-6, abs=0)


def test_a_conserved_total_and_a_tally():
    epidemic = {"S": "R/2 - cases", "I": "cases - 20*I", "R": "20*I - R/2", "C": "cases"}
    cases = {"cases": "60*(1 + 0.1*cos(2*pi*time))*S*I"}
    run = {"tallies": ["C"], "horizon": 10_000}
    (fate,) = fates(timed(epidemic, [0.9, 0.1, 0, 0], definitions=cases, season=1, run=run))
    assert fate["regime"] == FIXED
    assert fate["equilibrium"][:3].sum() == pytest.approx(1, abs=1e-8)
    assert fate["horizon"][3] == pytest.approx(20 * fate["mean"][1] * 10_000, rel=1e-3)


def test_a_slow_epidemic_leaves_its_susceptibles():
    """The final size is from solve_ivp."""
    cases = {"cases": "0.12*(1 + 0.3*sin(2*pi*time))*S*I"}
    epidemic = timed({"S": "-cases", "I": "cases - 0.1*I"}, [1, 1e-3], definitions=cases, season=1)
    assert fates(epidemic)["equilibrium"][0] == pytest.approx([0.68170, 0], abs=1e-5)


def test_a_stiff_season_goes_to_scipy():
    """y follows x at once, so x has a mean of 1."""
    (fate,) = fates(
        timed({"x": "x*(1 + 0.5*sin(2*pi*time) - y)", "y": "1e6*(x - y)"}, [0.5, 1], season=1)
    )
    assert fate["mean"] == pytest.approx([1, 1], rel=1e-6)


def test_a_trend_has_no_long_run_fate_but_has_its_events():
    run = {"start": 2000, "horizon": 2003, "quasi_extinction": 1}
    (fate,) = fates(timed({"N": "-(time - 2000)*N"}, [math.e**2], run=run))
    assert (fate["regime"], fate["reason"]) == (UNRESOLVED, Reason.NO_LONG_RUN_FATE)
    assert fate["horizon"][0] == pytest.approx(math.exp(-2.5), rel=1e-8)
    assert fate["quasi_extinction_time"] == pytest.approx(2002, abs=1e-7)
    del run["horizon"]
    (fate,) = fates(timed({"N": "-(time - 2000)*N"}, [math.e**200], run=run))
    assert fate["quasi_extinction_time"] == pytest.approx(2020, abs=1e-7)


@pytest.mark.parametrize("horizon", [1968, 1972])
def test_a_flow_is_judged_past_its_drivers_and_single_pulses(horizon):
    drivers = {"d": {"times": [1967, 1969], "values": [0, 1], "between": "line"}}
    pulses, run = (
        [{"at": [1970], "set": {"N": "N/2"}}],
        {"start": 1967, "horizon": horizon, "quasi_extinction": 0.01},
    )
    (fate,) = fates(timed({"N": "-d*N"}, [1], drivers=drivers, pulses=pulses, run=run), "scipy")
    assert (fate["regime"], fate["leading_eigenvalue"]) == (LOST, pytest.approx(-1))
    assert fate["horizon"][0] == pytest.approx(
        {1968: math.exp(-0.25), 1972: math.exp(-4) / 2}[horizon], rel=1e-6
    )
    assert fate["quasi_extinction_time"] == pytest.approx(1968 + math.log(50), abs=1e-5)


def test_a_trace_that_booms_within_a_season_still_has_its_growth_rate():
    """The trough lies at exp(-1592). Over a season, the mean is r."""
    found = fates(
        timed({"N": "N*(r + 5000*cos(2*pi*time) - N)"}, [1], {"r": 1}, season=1), r=[1, -0.01]
    )
    assert found["mean"][:, 0] == pytest.approx([1, 0], rel=1e-6)
    assert found["leading_eigenvalue"] == pytest.approx([-1, -0.01], rel=1e-6)


@both_solvers
def test_a_state_that_a_pulse_starts_from_nothing_keeps_its_digits(solver):
    """G empties into C at once, and is below any float by the next dose."""
    doses = [{"every": 500, "first": 0, "set": {"G": "G + 100"}}]
    (fate,) = fates(timed({"G": "-2*G", "C": "2*G - 0.2*C"}, [0, 0], pulses=doses), solver)
    assert fate["equilibrium"] == pytest.approx([100, 100 / 0.9 * math.exp(-100)], rel=1e-6, abs=0)


@both_solvers
def test_a_pulse_that_switches_on_a_state(solver):
    cull = [{"every": 4, "set": {"N": "if(N > 1, N/2, N)"}}]
    (fate,) = fates(timed({"N": "N*(1 - N/100)"}, [20], pulses=cull), solver)
    assert fate["regime"] == FIXED
    assert fate["equilibrium"][0] == pytest.approx(100 * (math.e**4 / 2 - 1) / math.expm1(4))


@both_solvers
def test_a_short_spike_at_a_calendar_time_keeps_its_digits(solver):
    times = [1990, 1990 + 2**-20, 1990 + 2**-19]
    spike = {"d": {"times": times, "values": [0, 2**21, 0], "between": "line"}}
    run = {"start": 1989, "horizon": 1991}
    (fate,) = fates(timed({"N": "-d*N"}, [1], drivers=spike, run=run), solver)
    assert fate["horizon"][0] == pytest.approx(math.exp(-2), rel=1e-8)


def test_a_cell_does_not_depend_on_how_many_lanes_are_busy():
    """Chaos would show any difference in the last digit."""
    b0 = np.linspace(0.2, 0.21, 20)
    together = fates(seasonal_prey(), b0=b0)
    k = together["lyapunov_exponent"].argsort()[-3:]
    assert (together["lyapunov_exponent"][k] > 0).all()
    assert str(fates(seasonal_prey(), b0=b0[k]).tolist()) == str(together[k].tolist())


@pytest.mark.parametrize(("deaths", "regime"), [("", UNBOUNDED), (" - 0.001*R", FIXED)])
def test_a_closed_population_that_is_stocked_grows_for_ever(deaths, regime):
    epidemic = {"S": "R - 3*S*I", "I": "3*S*I - I", "R": f"I - R{deaths}"}
    model = timed(epidemic, [1, 0.1, 0], pulses=[{"every": 1, "set": {"R": "R + 0.01"}}])
    assert fates(model)["regime"].tolist() == [regime]


def stocked(equations, initial, amount=1, **tables):
    first = next(iter(equations))
    pulses = [{"every": 1, "set": {first: f"{first} + a"}}]
    return timed(equations, initial, {"a": amount}, pulses=pulses, **tables)


@pytest.mark.parametrize(
    ("rate", "kept"),
    [
        ("-0.01*max(0, -sin(2*pi*time))*N", math.exp(-0.01 / math.pi)),
        ("0.01*N*(mod(time, 1) < 0.25) - 0.01*N*(mod(time, 1) > 0.5)", math.exp(-0.0025)),
    ],
)
def test_a_loss_in_part_of_the_season_bounds_a_stocked_population(rate, kept):
    (fate,) = fates(stocked({"N": rate}, [1]))
    assert (fate["regime"], fate["equilibrium"][0]) == (FIXED, pytest.approx(1 / (1 - kept)))


@pytest.mark.parametrize(
    ("rate", "level"),
    [
        ("-0.1*N*(1 + tanh(N - 1000))/2", 998.28436),
        ("-0.1*max(0, N - 1000)*max(0, 1200 - N)", 1001),
    ],
)
def test_so_does_a_loss_at_some_sizes_only(rate, level):
    """The levels are from a loop over solve_ivp."""
    (fate,) = fates(stocked({"N": rate}, [1]))
    assert (fate["regime"], fate["equilibrium"][0]) == (FIXED, pytest.approx(level))


def test_a_narrow_smooth_refuge_is_not_stepped_over():
    (fate,) = fates(stocked({"N": "-3*exp(-((N - 3000)/20)^2)"}, [1]))
    assert (fate["regime"], fate["mean"][0]) == (FIXED, pytest.approx(2979.04, abs=0.02))


def test_growth_on_a_resource_that_dwindles_ends_in_extinction():
    rates = {"N": "N*(0.02*H/(1 + H) - 0.01 + 0.3*sin(2*pi*time))", "H": "-0.005*H"}
    assert fates(timed(rates, [1, 1000], season=1))["regime"].tolist() == [LOST]


def test_stocking_from_a_source_that_runs_dry_ends():
    moved = [{"every": 1, "set": {"A": "A + min(B, 5)", "B": "B - min(B, 5)"}}]
    (fate,) = fates(timed({"A": "0", "B": "0"}, [10, 1500], pulses=moved))
    assert fate["equilibrium"] == pytest.approx([1510, 0])


def test_shares_keep_a_sum_that_two_pulses_keep_only_together():
    game = {"x": "x*(x + 0.5*y - 1)", "y": "y*(x + 0.5*y - 0.5)"}
    pulses = [{"every": 1, "set": each} for each in ({"x": "x + 0.1*y"}, {"y": "0.9*y"})]
    (fate,) = fates(timed(game, [0.8, 0.2], pulses=pulses))
    x = 0.1 / -math.expm1(-0.5)  # the odds y/x grow by exp(0.5) between pulses
    assert fate["equilibrium"] == pytest.approx([x, 1 - x])


@pytest.mark.parametrize(("leak", "regime"), [(0, UNBOUNDED), (0.001, FIXED)])
def test_a_leak_is_seen_in_any_units(leak, regime):
    exchange = {"A": f"1e12*B - A - {leak}*A", "B": "A/1e12 - B"}
    assert fates(stocked(exchange, [1, 0]))["regime"].tolist() == [regime]


def test_a_stock_that_is_below_the_solvers_error_still_adds_up():
    found = fates(stocked({"A": "B - A", "B": "A - B"}, [1e9, 1e9]), a=[1e-3, 0, -1e-3])
    assert found["regime"].tolist() == [UNBOUNDED, FIXED, UNBOUNDED]
    assert found["reason"].tolist() == [Reason.NONE, Reason.NONE, Reason.POPULATION_NEGATIVE]


def test_shares_are_not_held_to_a_sum_that_two_windows_change():
    loss = "0.5*(mod(time, 1) < 0.25) - 0.5*(mod(time, 1) > 0.5)"
    game = {"x": "x*(y - 3 - mean + loss)", "y": "y*(2*x - 3 - mean + loss)"}
    definitions = {"loss": loss, "mean": "x*(y - 3) + y*(2*x - 3)"}
    (fate,) = fates(timed(game, [0.3, 0.7], definitions=definitions, season=1, run={"horizon": 1}))

    def rates(time, shares):
        x, y = shares
        growth = 0.5 * (time < 0.25) - 0.5 * (time > 0.5) - x * (y - 3) - y * (2 * x - 3)
        return shares * (np.array([y - 3, 2 * x - 3]) + growth)

    exact = solve_ivp(rates, (0, 1), np.array([0.3, 0.7]), rtol=1e-11, atol=1e-13).y[:, -1]
    assert fate["horizon"] == pytest.approx(exact, rel=1e-6)
