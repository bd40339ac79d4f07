"""Each guard of the rules that end a track with no fate, or with a blow-up."""

import math

import numpy as np
import pytest

from ecofit.dynamics.fates.cell import free_all
from ecofit.dynamics.fates.records import Reason, Regime
from ecofit.dynamics.fates.rules import blow_up, giving_up, newton, noise_floor, unstable_rest
from tests.dynamics.fates.interpreted import observe, plain


def time_lost(cell, track):
    summary = np.array([cell.summary]).view((np.record, cell.summary.dtype))
    return plain(noise_floor.time_lost_in_noise)(summary, cell.states, cell.constants, track)


def through(equations, *rows, times=None, **options):
    """A cell whose states take these values, at times 0, 1, 2, ... unless others are given."""
    times = np.arange(float(len(rows))) if times is None else np.array(times, float)
    return observe(equations, times, lambda _: np.transpose(rows), **options)


STAGES = {"y": "1 - y", "z": "z*(2 - y) + w + inflow", "w": "0.1*z - w + inflow"}


@pytest.mark.parametrize(
    ("rate", "inflow", "is_lost"),
    [(STAGES["z"], 0, True), (STAGES["z"], 1e-102, False), ("w - z*y + inflow", 0, False)],
)
def test_only_growth_from_noise_alone_is_lost(rate, inflow, is_lost):
    rows = ([1, z, z] for z in (1, 1e-110, 1e-104, 1e-104))
    cell, track = through(STAGES | {"z": rate}, *rows, inflow=inflow)
    assert time_lost(cell, track) == (1 if is_lost else math.inf)


@pytest.mark.parametrize(
    ("sizes", "step", "is_tally", "is_lost"),
    [
        ((1, 1e-110, 1e-110), 10, False, True),
        ((1, 1e-110, 1e-110), 0.1, False, False),
        ((1, 1e-107, 1e-107), 10, False, False),
        ((0, 1e-110, 1e-110), 10, False, False),
        ((1, 1e-110, 1e-110), 10, True, False),
    ],
    ids=["held down", "short steps", "still resolved", "never afloat", "a tally"],
)
def test_long_steps_must_not_hold_down_a_state_that_would_grow(sizes, step, is_tally, is_lost):
    rows = ([1, z, z] for z in sizes)
    cell, track = through(STAGES, *rows, times=step * np.arange(3), inflow=0)
    cell.states["is_tally"][1:] = is_tally
    assert time_lost(cell, track) == (step if is_lost else math.inf)


SHARE = {"x": "x*(1 - x)*e", "e": "-1"}
NEARLY = 1 - 1e-9
ON_A_LEVEL = {
    "repelled from it": (SHARE, [[0.5, 1], [NEARLY, 1], [NEARLY, -1], [0.5, -1]], 1),
    "not repelled": (SHARE, [[0.5, 1], [NEARLY, 1], [NEARLY, 1], [0.5, -1]], math.inf),
    "there from the start": (SHARE, [[NEARLY, -1], [NEARLY, -1], [0.5, -1]], math.inf),
    "there for no step": (SHARE, [[0.5, 1], [NEARLY, -1], [0.5, -1]], math.inf),
    "a level that others move": (
        {"x": "x*(x - e)", "e": "-1"},
        [[0.5, 1], [1, 1], [1, 1], [0.5, 1]],
        math.inf,
    ),
    "beyond the level": ({"x": "x*(x - 1)"}, [[0.5], [1.001], [1.001], [2]], math.inf),
}


@pytest.mark.parametrize("case", ON_A_LEVEL)
def test_a_state_is_lost_on_a_level_only_if_round_off_times_its_leaving(case):
    equations, rows, time = ON_A_LEVEL[case]
    assert time_lost(*through(equations, *rows)) == time


@pytest.mark.parametrize(
    ("rate", "path", "is_tally", "leaves"),
    [
        ("x - 1", [1, 2], False, True),
        ("x - 1", [1, 1.001], False, False),
        ("x - 1", [1 + 3e-7, 2], False, False),
        ("x - 1", [1, 2], True, False),
        ("1e-9", [1, 2], False, False),
    ],
    ids=["left", "still there", "started beside it", "a tally", "slow but never at rest"],
)
def test_round_off_chooses_only_the_way_from_an_exact_halt(rate, path, is_tally, leaves):
    cell, track = through({"y": "1 - y", "x": rate}, *([1, x] for x in path))
    cell.states[1].is_tally = is_tally
    assert plain(unstable_rest.leaves_unstable_rest)(cell, track) == leaves


def reason_to_give_up(rate="1 - x", path=(0.5, 0.6), times=None, log=None, halt=math.nan, **noted):
    cell, track = through({"x": rate}, *([x] for x in path), times=times)
    cell.states[0].halt, track[-1, 0, 0] = halt, track[-1, 0, 0] if log is None else log
    for name, value in noted.items():
        cell.summary[name] = value
    return Reason(cell.summary.reason) if plain(giving_up.gives_up)(cell, track) else None


MANY = np.arange(giving_up.STALL + 1)
GIVING_UP = [
    ({}, None),
    ({"path": 0.5 + 0 * MANY, "times": 1 + 1e-15 * MANY}, Reason.STEP_TOO_SMALL),
    ({"path": 0.5 + 0 * MANY, "times": MANY}, None),
    ({"times": [0, 1e251]}, Reason.WORK_CAP_REACHED),
    ({"steps": 10**6}, Reason.WORK_CAP_REACHED),
    ({"steps": 10**6, "was_refused": True}, Reason.NOT_CONFIRMED),
    ({"steps": 10**6, "was_refused": True, "regime": Regime.CYCLE}, Reason.WORK_CAP_REACHED),
    ({"steps": 300_000}, None),
    ({"steps": 300_000, "halt": 1}, Reason.ON_UNSTABLE_EQUILIBRIUM),
    ({"steps": 300_000, "halt": 1, "regime": Regime.COEXISTENCE}, None),
    ({"rate": "x", "log": -1e10}, Reason.TOO_RARE_TO_FOLLOW),
    ({"rate": "-x", "log": -1e10}, None),
    ({"rate": "x", "log": -1e3}, None),
    ({"rate": "-1 - x", "path": (1, -1e10)}, None),
]


@pytest.mark.parametrize(("case", "reason"), GIVING_UP)
def test_a_track_is_given_up_only_for_its_own_reason(case, reason):
    assert reason_to_give_up(**case) == reason


@pytest.mark.parametrize(
    ("rate", "size", "is_huge"),
    [
        ("x", 1e101, True),
        ("x", 1e99, False),
        ("1e101*x", 2, True),
        ("1e101*x", 1e-3, False),
        ("1e101*x", 1.5, True),
        ("-1e101", -2, True),
        ("-1e101", 2, False),
        ("1e101", 2, True),
    ],
)
def test_a_state_is_huge_if_it_or_its_outward_rate_is(rate, size, is_huge):
    assert plain(blow_up.is_huge)(*through({"x": rate}, [1], [size]), 0) == is_huge


@pytest.mark.parametrize(
    ("rate", "size", "is_tally", "is_capped"),
    [
        ("x", 1e110, False, True),
        ("x", 1e100, False, False),
        ("x", 1e110, True, False),
        ("1", 1e110, False, False),
    ],
)
def test_only_a_logarithm_that_counts_is_capped(rate, size, is_tally, is_capped):
    (state,) = through({"x": rate}, [1], [size])[0].states
    state.is_tally = is_tally
    assert plain(blow_up.is_capped)(state) == is_capped


@pytest.mark.parametrize(("inflow", "level"), [(0, 0), (1e-13, 1e-13)])
def test_a_trace_is_set_to_zero_only_if_nothing_feeds_it(inflow, level):
    cell, _ = through({"x": "inflow + y - x", "y": "-1e-3"}, [1, 0], [1e-13, 0], inflow=inflow)
    plain(free_all)(cell)
    root = np.array([1e-13, 0])
    plain(newton.snap_to_zero)(cell, root)
    assert root[0] == level


def test_no_root_or_eigenvalue_comes_from_rates_that_are_no_numbers():
    cell, _ = through({"x": "sqrt(1 - x) - 0.5"}, [0.5], [0.6])
    plain(free_all)(cell)
    assert plain(newton.residual)(cell, np.array([2.0])) == math.inf
    assert plain(newton.length)(cell, np.ones(1), np.full(1, math.nan)) == math.inf
    assert math.isnan(plain(newton.spectrum)(cell, np.array([2.0]))[0].real)


def test_the_leading_spiral_is_the_least_damped_of_those_that_oscillate():
    equations = {"a": "-a - b", "b": "a - b", "v": "-2*v - w", "w": "v - 2*w", "z": "0.1 - 0.1*z"}
    cell, _ = through(equations, [1] * 5, [1] * 5)
    plain(free_all)(cell)
    leading, spiral, _ = plain(newton.spectrum)(cell, np.array([0.0, 0, 0, 0, 1]))
    assert [leading, spiral] == pytest.approx([-0.1, -1 + 1j])
