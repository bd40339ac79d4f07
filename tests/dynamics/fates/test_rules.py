"""Each guard of the rules, with a track that only that guard keeps from being proposed."""

import math

import numpy as np
import pytest
from pytest import approx

from ecofit.dynamics.fates.cell import free_all
from ecofit.dynamics.fates.ranges import measure
from ecofit.dynamics.fates.returns import AGE, ROW, find_returns, units_of
from ecofit.dynamics.fates.rules import centre, cycles, irregular, settling
from tests.dynamics.fates.interpreted import observe, plain
from tests.models import integrate, scenario

# For made-up paths: two states that may change sign, and a third that is logged or fed.
WITH_LOGGED = {"x": "-y", "y": "x - 1", "z": "-z"}
WITH_FED = {"x": "-y", "y": "x - 1", "z": "1 - z"}
GOLDEN = (math.sqrt(5) - 1) / 2


def proposes_rest(equations, start, end, rows=200):
    def path(times):
        if np.ndim(start) == 2:  # the track stands still
            return np.tile(start, len(times))
        return integrate(scenario(equations, start), times, "LSODA").y

    cell, track = observe(equations, np.linspace(0, end, rows), path)
    return not math.isnan(plain(settling.distance_to_rest)(cell, track, track[-1, :-1, 0].copy()))


SUBCRITICAL = {
    "x": "(x - 1)*((x - 1)^2 + (y - 1)^2 - 1e-6) - (y - 1)",
    "y": "(y - 1)*((x - 1)^2 + (y - 1)^2 - 1e-6) + (x - 1)",
    "z": "0.01*(1 - z)",
}
EXCHANGE = {"x": "y - 2*x", "y": "2*x - y"}
NOT_AT_REST = {
    "outside a small unstable cycle": (SUBCRITICAL, [1.002, 1, 1.009], 50),
    "where the model is far from linear": ({"x": "(1 - x)*(1 + 100*(x - 1))"}, [1.009], 0.1),
    "moving away": ({"x": "x - 1"}, [1.001], 1),
    "only just arrived": ({"x": "1 - x"}, [2], 6, 6),
    "falling, but not yet far": ({"x": "-x"}, [1], 1),
    "on the way to a line of equilibria": ({"x": "-x*y", "y": "-y"}, [1, 1], 6),
    "not still for long on that line": ({"x": "-x*y", "y": "-y"}, [1, 1], 16),
    "carried along that line by round-off": (EXCHANGE, [[1], [2]], 1e12),
    "still filling from a state that is dying": ({"x": "-x*y", "y": "x*y"}, [0.5, 0.5], 8),
    "drifting past": ({"x": "x*(1 - x - y)", "y": "y*(1 - 1e-10 - x - y)"}, [0.3, 0.7], 100),
    "too slow to be seen moving": ({"x": "1e-9*(2 - x)"}, [1], 100),
}


@pytest.mark.parametrize("case", NOT_AT_REST)
def test_no_rest_is_proposed(case):
    assert not proposes_rest(*NOT_AT_REST[case])


@pytest.mark.parametrize(
    "case",
    [
        (SUBCRITICAL, [1.0001, 1, 1.0003], 50),
        ({"x": "1 - x"}, [2], 6),
        ({"x": "-x"}, [1], 6),
        ({"x": "-x*y", "y": "-y"}, [1, 1], 40),
        (EXCHANGE, [[1], [2]], 100),
    ],
)
def test_rest_is_proposed_once_those_doubts_are_gone(case):
    assert proposes_rest(*case)


def proposed_root(equations, times, path):
    cell, track = observe(equations, times, path)
    root = track[-1, :-1, 0].copy()
    return None if math.isnan(plain(settling.distance_to_rest)(cell, track, root)) else list(root)


@pytest.mark.parametrize(("rate", "root"), [("x*(1 - x)", None), ("-x", [-math.inf])])
def test_a_state_that_has_fallen_far_is_not_lost_if_it_now_grows(rate, root):
    assert proposed_root({"x": rate}, np.linspace(0, 10, 50), lambda t: [np.exp(-t)]) == root


@pytest.mark.parametrize(("first", "stays"), [(0, True), (60, False)])
def test_a_halt_counts_only_if_the_track_spans_half_the_time(first, stays):
    line = {"x": "x*(1 - x - y)", "y": "y*(1 - x - y)"}
    cell, track = observe(line, np.linspace(first, 100, 50), lambda t: [0.5 + 0 * t] * 2)
    assert plain(settling._has_stopped)(cell, track, track[-1, :-1, 0].copy()) == stays


def test_a_rare_state_whose_fall_has_ended_is_not_lost():
    cell, track = observe({"x": "-x*y", "y": "-y"}, np.linspace(0, 80, 200), fierce_epidemic)
    root = track[-1, :-1, 0].copy()
    assert plain(settling.distance_to_rest)(cell, track, root) == 0
    assert list(root) == [approx(-20), -math.inf]


def fierce_epidemic(t):
    return [np.exp(20 * np.expm1(-t)), 20 * np.exp(-t)]


def laps(radius, count, third=np.ones_like, equations=WITH_LOGGED, rows=24, flatness=1):
    """A cell with its track, returns and units, for a circle whose radius is a function of laps."""

    def path(t):
        x, y = radius(t) * np.cos(2 * np.pi * t), flatness * radius(t) * np.sin(2 * np.pi * t)
        return [x + 2 * (flatness == 0), y + 1, third(t)]

    times = np.arange(round(count * rows) + 1) / rows
    cell, track = observe(equations, times, path, follows=False)
    section = 1 if flatness else 0
    returns = plain(find_returns)(track, section, irregular.RETURNS)
    return cell, track, returns, plain(units_of)(cell, track)[0]


def by_lap(values):
    """A smooth function that stands at one of these values at the end of each lap."""

    def radius(t):
        k = np.clip(np.floor(t).astype(int), 0, len(values) - 2)
        return np.take(values, k) + np.diff(values)[k] * np.sin(np.pi / 2 * (t - k)) ** 2

    return radius


def proposed_lag(cell, track, returns, units):
    lag = plain(cycles.closing_lag)(cell, returns, units)
    return lag if lag and plain(cycles.cycle_size)(cell, track, returns, units, lag) else 0


def steady(t):
    return np.ones_like(t)


def fallen(log):
    """A state that crashes in the first lap, and whose logarithm then moves like this."""
    return lambda t: np.exp(30 * np.expm1(-20 * t) + log(t))


NO_CYCLE = {
    "closing in from alternate sides": lambda: laps(
        by_lap(1 + 3e-5 * (-0.9995) ** np.arange(9)), 8
    ),
    "one chance return": lambda: laps(by_lap([1, 1.4, 0.8, 1.2, 0.7, 1.1, 1.1]), 6),
    "a fall that slackens": lambda: laps(steady, 8, lambda t: np.exp(30 * 0.8**t)),
    "a fall that has not gone far": lambda: laps(steady, 8, lambda t: np.exp(-0.1 * t)),
    "a fall too slight to measure": lambda: laps(steady, 8, fallen(lambda t: -1e-5 * t)),
    "a fall that has only just begun": lambda: laps(
        steady, 8, fallen(lambda t: -0.01 * np.maximum(t - 7, 0) + 1e-3 * t)
    ),
    "ever deeper troughs": lambda: laps(
        steady, 8, lambda t: np.exp(-5 * t * np.cos(np.pi * t) ** 2)
    ),
    "a fed state that is rare, but resolved and rising": lambda: laps(
        steady, 8, fallen(lambda t: 0.01 * t), WITH_FED
    ),
    "a slow drift": lambda: laps(
        steady, 8, lambda t: 1 + 5e-7 * t, WITH_FED | {"z": "1e-3*(9 - z)"}
    ),
    "one state swinging alone": lambda: laps(steady, 8.25, flatness=0),
}


@pytest.mark.parametrize("case", NO_CYCLE)
def test_no_cycle_is_proposed(case):
    assert proposed_lag(*NO_CYCLE[case]()) == 0


def test_a_cycle_is_proposed_once_those_doubts_are_gone():
    assert proposed_lag(*laps(steady, 8)) == 1
    assert proposed_lag(*laps(by_lap(1 + 0.1 * (-1) ** np.arange(9)), 8)) == 2
    assert proposed_lag(*laps(steady, 8, lambda t: np.exp(-3 * t))) == 1


def test_a_state_that_is_still_common_is_not_yet_dying():
    cell, _, returns, units = NO_CYCLE["a fall that has not gone far"]()
    assert plain(cycles.closing_lag)(cell, returns, units) == 0


def test_a_tiny_swing_is_no_cycle():
    cell, track, returns, units = laps(steady, 8)
    assert proposed_lag(cell, track, returns, 1e4 * units) == 0


@pytest.mark.parametrize(
    ("gap", "growth", "closed"),
    [(1e-8, 0.1, True), (1e-8, 0, True), (0, 1e-7, False), (5e-7, 1e-4, False), (2e-6, 0.1, False)],
)
def test_a_gap_must_be_far_below_the_centres_own_drift(gap, growth, closed):
    assert plain(cycles.has_closed)(gap, 1.0, growth) == closed


def test_two_laps_cannot_vouch_for_a_period_of_two():
    assert proposed_lag(*laps(by_lap([1, 1.2, 1]), 2.1)) == 0


@pytest.mark.parametrize(
    ("rate", "unfelt"), [("1 + x^2", [2]), ("1 + x^2 - z", []), ("z*(1 + x^2)", [])]
)
def test_a_store_is_a_plain_state_on_which_nothing_depends(rate, unfelt):
    cell, track, *_ = laps(steady, 2, equations=WITH_FED | {"z": rate})
    assert plain(cycles.unfelt_states)(cell, track).tolist() == unfelt


@pytest.mark.parametrize(
    ("store", "count", "gain"),
    [
        (lambda t: 2 * t, 8, 2),
        (lambda t: 2 * t, 1.5, 0),
        (lambda t: 1 - 0.9**t, 8, 0),
        (lambda t: 1 + 1e-7 * t, 8, 0),
    ],
)
def test_a_store_must_gain_steadily(store, count, gain):
    _, _, returns, units = laps(steady, count, store, WITH_FED)
    assert plain(cycles.steady_gain)(returns, units, 1, 2) == approx(gain)


def logistic_map(count):
    values = [0.3]
    for _ in range(count):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    return 1 + np.array(values)


def exponent(radius, third=np.ones_like, count=100, steps_before=1.0):
    cell, track, returns, units = laps(radius, count, third, WITH_FED, rows=12)
    cell.summary.steps += int(steps_before * len(track))
    return plain(irregular.proposed_exponent)(cell, track, returns, units)


def torus(t):
    return 1.5 + 0.5 * np.sin(2 * np.pi * GOLDEN * t)


def second_phase(t):
    return 1.5 + 0.5 * np.cos(2 * np.pi * GOLDEN * t)


CHAOS = by_lap(logistic_map(100))
NOT_IRREGULAR = {
    "chaos whose setting drifts": (CHAOS, lambda t: 1 + 1e-5 * t),
    "chaos whose setting creeps up": (CHAOS, lambda t: 1 + 1e-9 * t),
    "or down": (CHAOS, lambda t: 1 - 1e-9 * t),
    "chaos that has only just begun": (CHAOS, steady, 100, 0.2),
    "too few laps": (CHAOS, steady, 50),
    "a slow, steady drift": (lambda t: 2 + 0.01 * np.cos(np.pi * t / 100),),
    "an even drift": (lambda t: 2 + 2e-4 * t, steady, 101.5),
    "a second rhythm that fades": (
        lambda t: 1.5 + (torus(t) - 1.5) * (1 - 3e-4 * t),
        lambda t: 1.5 + (second_phase(t) - 1.5) * (1 - 3e-4 * t),
    ),
    "a second rhythm that fades fast": (lambda t: 3 + (CHAOS(t) - 1.5) * 0.1 * 0.985**t,),
    "a second rhythm too small to see": (
        lambda t: 2 + 5e-4 * torus(t),
        lambda t: 2 + 5e-4 * second_phase(t),
    ),
    "a cycle of five laps": (by_lap(np.tile([1, 1.7, 1.2, 1.9, 1.4], 21) + 1e-5 * np.arange(105)),),
}


@pytest.mark.parametrize("case", NOT_IRREGULAR)
def test_no_irregular_motion_is_proposed(case):
    assert math.isnan(exponent(*NOT_IRREGULAR[case]))


def test_chaos_and_a_torus_are_proposed():
    assert exponent(CHAOS) == approx(0.49, abs=0.15)  # the logistic map's, a lap
    assert exponent(torus, second_phase) == 0


@pytest.mark.parametrize(
    ("log", "is_kept", "is_lost"),
    [
        (lambda t: np.sin(2 * np.pi * t), True, False),
        (lambda t: t * np.sin(np.pi * t) ** 2, False, False),
        (lambda t: -t * np.sin(np.pi * t) ** 2, False, False),
        (lambda t: -t, False, False),
        (lambda t: -10 * t, True, True),
        (lambda t: 60 * np.expm1(-20 * t), True, False),
    ],
    ids=["level", "higher peaks", "deeper troughs", "falling", "gone", "rare but level"],
)
def test_each_state_keeps_both_ends_of_its_range_or_is_lost(log, is_kept, is_lost):
    cell, *rest = laps(steady, 9.5, lambda t: np.exp(log(t)))
    assert plain(irregular._keeps_range)(cell, rest[0], rest[1][:-1], rest[2]) == is_kept
    assert cell.states[2].free != is_lost


@pytest.mark.parametrize(("rate", "is_found"), [("1 - y", True), ("9 - y", False), ("-1", False)])
def test_a_centre_is_an_equilibrium_within_the_cycle(rate, is_found):
    cell, track, returns, _ = laps(steady, 2, equations=WITH_FED | {"x": rate})
    plain(free_all)(cell)
    cell.states[2].free = False
    ranges = np.array([[-1.0, 1.5, 0], [0, 2, 1], [0, 0, 0]])
    found = plain(centre.find_centre)(cell, track, int(returns[-1, ROW]), ranges, np.empty(3))
    assert found == is_found


@pytest.mark.parametrize(("damping", "fades"), [(1e-6, True), (0, False)])
def test_two_slow_spirals_are_no_torus(damping, fades):
    equations = {"x": "-d*x - y", "y": "x - d*y", "v": "-d*v - 2.3*w", "w": "2.3*v - d*w"}

    def path(t):
        return np.exp(-damping * t) * [np.cos(t), np.sin(t), np.cos(2.3 * t), np.sin(2.3 * t)]

    cell, track = observe(equations, np.linspace(0, 50, 200), path, d=damping)
    plain(free_all)(cell)
    start = plain(find_returns)(track, 1, 8)[-1]
    ranges = plain(measure)(cell, track, start)
    assert (
        plain(irregular.spirals_slowly)(cell, track, int(start[ROW]), start[AGE], ranges) == fades
    )
