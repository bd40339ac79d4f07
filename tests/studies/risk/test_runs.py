"""Chance runs against closed forms, master equations and plain simulations."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from ecofit import InputError, extinction_risk, plot_fan, simulate
from ecofit.scenario.scenario import with_changes
from tests import chance_models as models
from tests.chance_models import moves, noisy_map, scenario, with_white_noise

RUNS = 40_000
SURE = 4  # standard errors


def ran(model, runs=RUNS, **options):
    return extinction_risk(model, runs=runs, workers=1, **options)


def assert_risk(result, risk):
    assert result.risk == approx(risk, abs=SURE * math.sqrt(risk * (1 - risk) / result.runs))


def assert_moments(result, state, mean, sd, kurtosis=4):
    error = SURE * sd / math.sqrt(result.runs)
    assert result.mean[state] == approx(mean, abs=error)
    assert result.sd[state] == approx(sd, abs=error * math.sqrt(kurtosis - 1) / 2)


@pytest.mark.parametrize("name", models.RISKS)
def test_published_risks(name):
    model, risk = models.RISKS[name]
    assert_risk(ran(model), risk)


@pytest.mark.parametrize("name", models.MOMENTS)
def test_published_moments(name):
    model, *answer = models.MOMENTS[name]
    assert_moments(ran(model), *answer)


def test_the_curve_and_the_median_of_a_pure_death_process():
    model = scenario(
        {"N": 4}, 13, 1, transitions=moves(death=("0.5*N", {"N": -1})), run={"start": 3}
    )
    result = ran(model)
    gone = (1 - np.exp(-0.5 * (result.curve.time - 3))) ** 4
    np.testing.assert_allclose(result.curve.risk, gone, atol=SURE * 0.5 / math.sqrt(RUNS))
    assert result.median_time == approx(3 - 2 * math.log(1 - 0.5**0.25), abs=0.05)


def test_a_rate_with_every_kind_of_term_gives_poissons_count():
    text = "abs(cos(3*t))*exp(-t/4) + max(1 - (t - 2)^2, 0) + 5*(mod(t, 1) < 0.1) + rain/(1 + t)"

    def rate(t):
        rain = np.interp(t, [1, 3], [0, 6])
        smooth = abs(math.cos(3 * t)) * math.exp(-t / 4) + max(1 - (t - 2) ** 2, 0)
        return smooth + 5 * (t % 1 < 0.1) + rain / (1 + t)

    drivers = {"rain": {"times": [1, 3], "values": [0, 6], "between": "line"}}
    model = scenario({"N": 0}, 5, transitions=moves(arrival=(text, {"N": 1})), drivers=drivers)
    mean = sum(integrate.quad(rate, k / 10, (k + 1) / 10)[0] for k in range(50))
    assert_moments(ran(model), "N", mean, math.sqrt(mean))


def test_a_rate_that_has_no_value_at_one_instant():
    model = scenario({"N": 0}, 4, transitions=moves(arrival=("1/sqrt(t)", {"N": 1})))
    assert_moments(ran(model, 4000), "N", 4, 2)


def test_events_stop_at_zero_and_at_a_ratio_of_zeros_and_may_switch_on_a_state():
    transitions = moves(cull=("9", {"N": -2}), birth=("if(N > 90, 1, 0)*N*M/(N + M)", {"M": 1}))
    model = scenario({"N": 6, "M": 0}, 9, 1, transitions=transitions, run={"watch": ["N"]})
    result = ran(model, 100)
    assert (result.risk, result.mean) == (1, {"N": 0, "M": 0})
    assert "above 96.3%" in result.notes[0]
    with pytest.raises(InputError, match="switches on a state"):
        simulate(model)


def test_pulses_draw_and_round_whole_individuals():
    pulses = [{"at": [1], "set": {"N": "binomial(N, 0.5)"}}, {"at": [1], "set": {"N": "N/4"}}]
    model = scenario({"N": 40}, 2, transitions=moves(death=("N", {"N": -1})), pulses=pulses)
    result = ran(model)
    assert result.mean["N"] == approx(5 * math.exp(-2), abs=SURE * 0.8 / math.sqrt(RUNS))
    assert (result.fan.N % 1 == 0).all()


COUNTS = scenario(
    {"P": 0, "B": 0, "twice": 0, "two": 0},
    1,
    parameters={"n": 1, "p": 0.5},
    next={
        "P": "poisson(n*p)",
        "B": "drawn",
        "twice": "drawn - drawn",
        "two": "poisson(9) - poisson(9)",
    },
    definitions={"drawn": "binomial(n, p)"},
)


@pytest.mark.parametrize(("n", "p"), [(7, 0.3), (40, 0.26), (60, 0.95), (5e4, 0.6), (1e12, 0.1)])
def test_drawn_counts_have_their_laws(n, p):
    model = with_changes(COUNTS, {"n": n, "p": p}, {}, "ab")
    draws = np.hstack([ran(model, 1024, seed=k).fan.isel(time=1).to_array() for k in range(12)])
    for counts, law in zip(draws, (stats.poisson(n * p), stats.binom(int(n), p)), strict=False):
        edges = np.unique(np.rint(law.mean() + law.std() * np.linspace(-2, 1.5, 15)).clip(0, n - 1))
        expected = np.diff([0, *law.cdf(edges), 1]) * len(counts)
        seen = np.bincount(np.searchsorted(edges, counts), minlength=len(expected))
        assert stats.chisquare(seen, expected).pvalue > 1e-4
    assert not draws[2].any() and draws[3].var() == approx(18, rel=0.06)


def test_a_signed_state_and_its_lag_are_no_populations_but_immigrants_are():
    steps = {"x": "0.5*x + e", "lag": "x", "N": "N*(1 + e) + 1"}
    lows = ran(scenario(dict.fromkeys(steps, 1), 5, next=steps, noise={"e": {}}), 500).fan.min()
    assert lows.x < 0 and lows.lag < 0 and lows.N == 0


def test_a_noise_is_normal_held_and_autocorrelated():
    model = noisy_map("e", 0, 6, noise={"every": 2, "autocorrelation": -0.6})
    paths = np.vstack([ran(model, 1024, seed=k).fan.N for k in range(20)])
    assert (paths[:, 1::2] == paths[:, 2::2]).all()
    assert min(stats.kstest(paths[:, k], "norm").pvalue for k in (1, 5)) > 1e-3
    np.testing.assert_allclose(np.corrcoef(paths[:, 1::2].T)[0], [1, -0.6, 0.36], atol=0.025)


def test_a_dip_within_a_year_is_seen():
    """log N is e*sin(pi*t)/pi, so it is back at its start whenever a step has to end."""
    model = scenario({"N": 1}, 1, 0.8, equations={"N": "e*cos(pi*t)*N"}, noise={"e": {"every": 1}})
    assert_risk(ran(model), stats.norm.cdf(math.pi * math.log(0.8)))


def test_a_fixed_catch_empties_a_stock_and_no_more():
    model = scenario({"N": 1}, 1, 0.1, equations={"N": "e - 1"}, noise={"e": {"every": 1}})
    result = ran(model)
    assert_risk(result, stats.norm.cdf(0.1))
    assert result.mean["N"] == approx(stats.norm.pdf(0), abs=0.012) and result.fan.N.min() == 0


def test_a_signed_state_with_a_stiff_drift_and_two_white_noises():
    equations, noise = {"x": "-400*x + 12*u + 16*w"}, {name: {"white": True} for name in "uw"}
    assert_moments(
        ran(scenario({"x": 1}, 3, equations=equations, noise=noise), 2000), "x", 0, 0.5**0.5
    )


def test_the_median_time_of_a_fall_under_white_noise():
    result = ran(with_white_noise("-0.1 + w", 3, 40, 1))
    assert result.median_time == approx(stats.invgauss(5, scale=4).median(), rel=0.04)


def test_fellers_diffusion_is_absorbed():
    result = ran(with_white_noise("sqrt(N)*w", 1, 2, 1e-3), 4000)
    assert_risk(result, math.exp(-1))
    assert_moments(result, "N", 1, math.sqrt(2), kurtosis=9)


IMMIGRANTS = "0.1 - N + 2*sqrt(N)*w"


def test_a_drift_that_has_only_a_limit_at_zero_loses_no_run():
    exact, softened = (
        extinction_risk(with_white_noise(f"0.05*N*log(5/{n}) + sqrt(N)*w", 5, 20, 0.5), runs=1000)
        for n in ("N", "(N + 1e-12)")
    )
    assert exact.to_dict()["mean"] == pytest.approx(softened.to_dict()["mean"], rel=1e-3)


def test_immigrants_under_a_root_keep_the_moments_of_cox_ingersoll_and_ross():
    kept = math.exp(-4)
    sd = math.sqrt(12 * kept * (1 - kept) + 0.2 * (1 - kept) ** 2)
    result = ran(with_white_noise(IMMIGRANTS, 3, 4, 1), 10_000)
    assert_moments(result, "N", 0.1 + 2.9 * kept, sd, kurtosis=80)


def test_immigrants_rise_from_zero_as_often_as_the_backward_equation_says():
    assert_risk(ran(with_white_noise(IMMIGRANTS, 0, 4, 1), 4000), 0.2582)


def test_a_pest_near_zero_does_the_harm_that_exact_sampling_shows():
    equations = {"N": "-0.2*P*N", "P": "0.1 - P + 2*sqrt(P)*w"}
    tables = {"equations": equations, "noise": {"w": {"white": True}}, "run": {"watch": ["N"]}}
    assert_risk(ran(scenario({"N": 100, "P": 3}, 10, 50, **tables), 4000), 0.381)


def test_additive_noise_leaves_a_population_at_zero_for_good():
    result = ran(with_white_noise("3*w", 6, 9, 1), 90_000)
    assert_risk(result, 2 * stats.norm.cdf(-5 / 9))
    assert result.mean["N"] == approx(6, abs=SURE * 7.5 / 300)
    is_empty = (result.fan.N == 0).to_numpy()
    assert (is_empty[:, 1:] >= is_empty[:, :-1]).all()
    assert is_empty[:, -1].mean() == approx(2 * stats.norm.cdf(-6 / 9), abs=SURE * 0.5 / 32)


def test_additive_noise_adds_nothing_to_a_population_that_is_fed():
    result = ran(with_white_noise("0.5 + 3*w", 1, 4, 0.5), 10_000)
    assert result.mean["N"] == approx(3, abs=SURE * result.sd["N"] / 100)


@pytest.mark.parametrize(("middle", "width"), [(3.3, 0.01), (41.7, 0.002)])
def test_steps_are_short_only_in_a_brief_burst_of_noise(middle, width):
    """The logarithm is a Brownian motion on the clock of its variance, which ends at 0.25."""
    burst = "exp(-((t - middle)/width)^2)*0.5/sqrt(width*sqrt(pi/2))"
    values = {"middle": middle, "width": width}
    result = ran(with_white_noise(f"{burst}*N*w", 100, 50, 50, parameters=values), 10_000)
    depth = math.log(2) / 0.5
    assert_risk(result, stats.norm.cdf(0.25 - depth) + 2 * stats.norm.cdf(-0.25 - depth))
    assert not result.notes


def test_an_allele_is_lost_or_fixed():
    assert_risk(ran(with_white_noise("sqrt(N*(1 - N))*w", 0.3, 12, 1e-3), 2000), 0.7)


def test_steps_do_not_keep_time_with_a_season():
    model = with_white_noise("sin(2*pi*t)^2 + 0.01*w", 0, 128)
    assert_moments(ran(model, 1000), "N", 64, 0.01 * math.sqrt(128))


def test_runs_that_explode_or_fail_are_told_apart():
    grown = ran(noisy_map("N*exp(20 + e)", 5, 30, 1), 200)
    assert (grown.risk, grown.mean["N"]) == (0, None)
    assert "below 1.9%" in grown.notes[0] and "without bound" in grown.notes[1]
    failed = ran(noisy_map("N + sqrt(e)", 5, 1, 1), 2000)
    assert failed.risk is None and failed.risk_ci95 == approx((0, 0.52), abs=0.04)


@pytest.mark.parametrize("power", [2, 5])
def test_runs_that_blow_up_in_a_finite_time_are_not_lost_and_stay_in_the_fan(power):
    """N^(1 - power) moves from 1 at the rate -e*(power - 1), and blows up when it reaches 0."""
    tables = {"equations": {"N": f"e*N^{power}"}, "noise": {"e": {"every": 9}}}
    result = ran(scenario({"N": 1}, 2, 0.8, **tables), 1000)
    assert_risk(result, stats.norm.cdf((1 - 0.8 ** (1 - power)) / (power - 1) / 2))
    assert len(result.notes) == 1 and "grew without bound" in result.notes[0]
    ax = plot_fan(result)
    for band in ax.collections:
        (outline,) = band.get_paths()
        assert outline.vertices.max(axis=0) == approx((2, ax.get_ylim()[1]))


def test_a_run_that_meets_a_pole_has_not_exploded():
    tables = {"equations": {"N": "exp(e)/sqrt(3 - N)"}, "noise": {"e": {"every": 9}}}
    result = ran(scenario({"N": 2}, 1, 1, **tables), 32)
    assert result.risk is None and "no finite value" in result.notes[0]


@pytest.mark.parametrize("rate", ["1", "1 + sin(t)/2"])
def test_an_event_that_finds_too_few_individuals_is_pointed_out(rate):
    result = ran(scenario({"N": 12}, 99, 1, transitions=moves(cull=(rate, {"N": -5}))), 100)
    assert result.mean["N"] == 2
    assert "In 100 of the runs, an event could not happen" in result.notes[1]


def test_fewer_runs_are_not_advised_against_the_limit_of_one_run(monkeypatch):
    monkeypatch.setattr("ecofit.studies.risk.question.MOST_WORK_A_RUN", 1e4)
    with pytest.raises(InputError, match=r"limit for any one run.*horizon nearer\.$"):
        ran(models.births_and_deaths(horizon=500), 1000)


def test_an_explosion_of_individuals_ends_with_a_word():
    with pytest.raises(InputError, match=r"more than 100,000 events.*without bound.*Fewer runs"):
        ran(models.births_and_deaths(horizon=500), 10**6)


@given(seed=st.integers(0, 2**63 - 1), runs=st.integers(1, 3000), workers=st.integers(2, 4))
def test_a_seed_gives_one_result_and_no_population_is_negative(seed, runs, workers):
    model = noisy_map("N*(1 + 0.7*e)", 5, 4, 1)
    one, several = (extinction_risk(model, runs=runs, seed=seed, workers=k) for k in (1, workers))
    assert one.to_dict() == several.to_dict()
    assert one.fan.N.min() >= 0 and one.risk_ci95[0] <= one.risk <= one.risk_ci95[1]
    assert (np.diff(one.curve.risk) >= 0).all() and one.curve.risk[-1] == one.risk


def test_one_run_shows_both_sides_of_a_pulse():
    pulses = [{"every": 1, "set": {"N": "N/2"}}]
    model = scenario(
        {"N": 8}, 2.5, equations={"N": "e*N"}, noise={"e": {"every": 5}}, pulses=pulses
    )
    course, other = simulate(model, seed=0), simulate(model, seed=1)
    rate = math.log(course.N[1] / 8) / course.time[1].item()
    np.testing.assert_allclose(
        course.N[course.time == 2], np.exp(2 * rate) * np.array([4, 2]), 1e-6
    )
    assert course.N[-1] != other.N[-1] and course.identical(simulate(model, seed=0))
