"""Each guard of the rules for maps and seasons, with an orbit that only that guard refuses."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ecofit.dynamics.fates.maps.orbit import Orbit, envelope
from ecofit.dynamics.fates.maps.rules import repeating
from ecofit.dynamics.fates.maps.rules.growing import growing_states
from ecofit.dynamics.fates.maps.rules.wandering import propose_wandering
from ecofit.dynamics.solvers.timed.solve import judge_batch
from ecofit.studies.scans.question import question_of
from tests.timed_models import mapped, timed

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
N = np.arange(1025.0)
GOLDEN = 2 * np.pi * 0.6180339887


def step_map(scenario):
    with np.errstate(all="ignore"):
        return judge_batch(question_of(scenario), *scenario.cell_inputs({}), True).model


@cache
def two_logarithms():
    return step_map(mapped({"x": "x*exp(1 - x)", "y": "y*exp(1 - y)"}, [1, 1]))


def orbit_of(*logs, peak=-np.inf, span=0.0, laps=1024, model=None):
    """An orbit with these logarithms. The second state stays at 1 unless it is given."""
    variables = (model or two_logarithms()).variables
    path = np.array([[*logs, 0 * logs[0]][: len(variables.logged)]])
    highest = np.maximum(envelope(variables, path), peak)
    spans = np.full(highest.shape, span)
    return Orbit(np.arange(1), path, highest, spans, np.array([laps]), np.array([False]))


@pytest.mark.parametrize(
    ("log", "peak", "grows"),
    [(1e-3 * N, 0, True), (1e-10 * N, 0, False), (1 - 0.99**N, 0, False), (1e-3 * N, 5, False)],
    ids=["steady", "within the solver's drift", "slowing", "below an earlier peak"],
)
def test_a_runaway_gains_steadily_at_its_peak(log, peak, grows):
    assert growing_states(two_logarithms().variables, orbit_of(log, peak=peak))[0][0, 0] == grows


@pytest.mark.parametrize(
    ("log", "laps", "fades"),
    [
        (-10 - 1e-3 * N, 256, True),
        (-1e-3 * N, 256, False),
        (-1e-3 * N, 1024, True),
        (-10 - 1e-3 * N * (N % 2 == 0), 256, False),
        (-1e-3 * N - 50 * (N % 2 == 0), 256, True),
        (-50 * (N % 2 == 0) - 1e-3 * np.minimum(N, 512), 256, False),
        (-50 * (N % 2 == 0) - 1e-3 * np.maximum(N, 512), 256, False),
    ],
    ids=["rare", "common", "long", "one phase", "a cohort", "no longer", "not before"],
)
def test_a_state_fades_only_if_it_is_rare_and_keeps_falling(log, laps, fades):
    variables = two_logarithms().variables
    variables = replace(variables, rare=np.array([True, True]))
    assert repeating.return_gaps(variables, orbit_of(log, peak=0), laps)[1][0, 0, 1] == fades


@pytest.mark.parametrize(
    ("gaps", "best"), [([1, 1e-5, 1e-6], 3), ([1, 2e-6, 1e-6], 0), ([1, 9e-3, 1e-3], 0)]
)
def test_a_longer_period_must_fit_closely_and_far_better(gaps, best):
    assert np.ravel(repeating.likely_periods(np.array([gaps]), 1e-13, 256)).tolist() == [2, best]


@cache
def allee():
    """Over a season, 1 has the multiplier e and 2 has 1/e^2."""
    return step_map(timed({"x": "x*(x - 1)*(2 - x)*(1 + sin(2*pi*time))"}, [1.5], season=1))


@pytest.mark.parametrize(
    ("size", "is_proposed"),
    [(2.004, True), (1.002, False), (1 + 1e-6, True), (2.03, False)],
    ids=["attracting", "passing an unstable point", "standing on one", "too far"],
)
def test_a_root_is_proposed_if_it_is_near_and_not_clearly_repelling(size, is_proposed):
    orbit = orbit_of(np.full(17, np.log(size)), laps=16, model=allee())
    places, _ = repeating.propose_repetition(allee(), orbit, np.array([1]), np.array([[False]]))
    assert len(places) == is_proposed


def test_newtons_method_must_end_as_near_as_its_first_step_promised():
    """The root has the logarithm 0, and the first step goes two thirds of the way or so."""
    model = step_map(mapped({"x": "x*exp(-0.1*log(x) - 10*log(x)^2)"}, [2]))
    for log, is_proposed in ((0.009, True), (0.012, False)):
        orbit, period = orbit_of(np.full(17, log), laps=16, model=model), np.array([1])
        places, _ = repeating.propose_repetition(model, orbit, period, np.array([[False]]))
        assert len(places) == is_proposed


@pytest.mark.parametrize(("inflow", "is_lost"), [(0, True), (1e-9, False)])
def test_a_fading_state_is_not_lost_if_it_is_fed(inflow, is_lost):
    model = step_map(mapped({"x": "x/2 + a"}, [1], {"a": inflow}))
    orbit = orbit_of(np.full(3, 1e-6), model=model)
    assert repeating._unfed(model, orbit, np.array([1]), np.array([[True]])).item() == is_lost


def wandering(*logs, laps=512, **memory):
    orbit = orbit_of(*logs, laps=laps, **memory)
    gaps = repeating.return_gaps(two_logarithms().variables, orbit, laps)[0][:, :12]
    return propose_wandering(two_logarithms(), orbit, gaps, laps)


WAVE, NOISE = np.sin(GOLDEN * N), np.random.default_rng(0).uniform(-1, 1, len(N))
TORUS, CHAOS, NEITHER = (True, False), (False, True), (False, False)
WANDERING = {
    "a torus": (WAVE, {}, TORUS),
    "too small a swing": (1e-5 * WAVE, {}, NEITHER),
    "a swing that fades": (WAVE * (1 - 1e-5 * N), {}, NEITHER),
    "a range below the last round's": (WAVE, {"laps": 2048, "span": 2.5}, CHAOS),
    "the same, early on": (WAVE, {"span": 2.5}, TORUS),
    "a range like the last round's": (WAVE, {"laps": 2048, "span": 2}, (True, True)),
    "locked to a cycle": (np.sin(2 * np.pi * N / 5), {}, NEITHER),
    "chaos": (NOISE + 0.1 * (N > 512), {}, CHAOS),
    "a top that rises": (NOISE + (N > 512) * (NOISE > 0), {}, NEITHER),
    "a bottom that sinks": (NOISE - 3 * (N > 512) * (NOISE < 0), {}, NEITHER),
}


@pytest.mark.parametrize("case", WANDERING)
def test_a_wandering_orbit_keeps_its_range_and_on_a_torus_its_moments(case):
    log, memory, kinds = WANDERING[case]
    assert np.ravel(wandering(log, **memory)[:2]).tolist() == list(kinds)


@pytest.mark.parametrize(("pace", "wanders"), [(1e-11, False), (-1e-11, False), (1e-15, True)])
def test_no_other_state_may_creep_one_way(pace, wanders):
    assert wandering(WAVE, pace * N).is_torus[0] == wanders


@pytest.mark.parametrize(
    ("log", "is_lost"), [(-30 - N, True), (-1e-3 * N, False), (-30 + 0 * N, False)]
)
def test_beside_it_a_state_is_lost_only_if_it_is_rare_and_falling(log, is_lost):
    proposal = wandering(WAVE, log, peak=0)
    assert proposal.lost[0].tolist() == [False, is_lost]
    assert proposal.is_torus[0] or not is_lost
