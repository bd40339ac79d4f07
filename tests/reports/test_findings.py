import numpy as np
import pytest

from ecofit import load_scenario, reconstruct_surface, sensitivity
from ecofit.dynamics.fates.records import Reason, Regime, fate_dtype
from ecofit.reports.findings import (
    describe_collapses,
    describe_margins,
    describe_surface,
    describe_today,
)
from tests.studies.made_up_scans import UNIT, toy_scan
from tests.timed_models import fates, harvest, timed


def fate(regime, **fields):
    record = np.zeros(1, fate_dtype(3))[0]
    record["regime"], record["quasi_extinction_time"], record["horizon"] = regime, np.nan, np.nan
    for name, value in fields.items():
        record[name] = value
    return record


@pytest.mark.parametrize(
    ("record", "ending"),
    [
        (
            fate(Regime.COEXISTENCE, equilibrium=[1, 2, 3], horizon=[1.005, 2, 3]),
            "the system settles at H = 1, G = 2, T = 3.",
        ),
        (
            fate(Regime.COEXISTENCE, equilibrium=[1, 2, 3], horizon=[1.02, 2, 3]),
            "not there yet at the horizon (36,525 days): H = 1.02, G = 2, T = 3.",
        ),
        (
            fate(
                Regime.EXTINCTION,
                equilibrium=[0, 2, 0],
                maximum=[0, 2, 0],
                quasi_extinction_time=12.5,
            ),
            "H and T are lost; the system settles at H = 0, G = 2, T = 0. "
            "H first falls below 1 at t = 12.5 days.",
        ),
        (
            fate(Regime.CYCLE, period=50, minimum=[1e-92, 2, 0], maximum=[5, 7, 0]),
            "cycles with a period of 50 days: H from 1e-92 to 5, G from 2 to 7, T at 0.",
        ),
        (
            fate(Regime.IRREGULAR, minimum=[1, 2, 3], maximum=[4, 5, 6]),
            "neither settles nor repeats: H from 1 to 4, G from 2 to 5, T from 3 to 6.",
        ),
        (fate(Regime.UNBOUNDED), "grows without bound."),
        (fate(Regime.UNBOUNDED, reason=Reason.POPULATION_NEGATIVE), "ever further below."),
        (fate(Regime.UNRESOLVED, reason=Reason.WORK_CAP_REACHED), "decided (work cap reached)."),
        (fate(Regime.FAILED, reason=Reason.RATE_NOT_FINITE), "failed (rate not finite)."),
    ],
)
def test_each_fate_has_its_sentence(record, ending):
    assert describe_today(load_scenario("dolomiti"), record).endswith(ending)


@pytest.mark.parametrize(("horizon", "arrived"), [(200.5, True), (200, True), (0.1, False)])
def test_a_rhythm_is_reached_at_whatever_phase_the_horizon_falls(horizon, arrived):
    """The stock starts at 50, is 45.5 after each harvest, and has grown to 65 by the next."""
    scenario = harvest(run={"horizon": horizon})
    start = {"N_initial": [50 if arrived else 5]}
    assert ("not there yet" not in describe_today(scenario, fates(scenario, **start)[0])) == arrived


def test_a_state_that_is_emptied_each_season_is_not_called_lost():
    scenario = timed(
        {"crop": "1 - crop", "pest": "-pest"}, [1, 1], pulses=[{"every": 1, "set": {"crop": "0"}}]
    )
    assert "values pest is lost;" in describe_today(scenario, fates(scenario)[0])


def test_an_overharvested_stock_is_not_said_to_grow():
    scan = toy_scan(lambda p: np.where(p < 0.75, 1, np.nan), p=UNIT)
    assert describe_collapses(scan) == ""
    scan["reason"][-2:] = Reason.POPULATION_NEGATIVE
    assert describe_collapses(scan).startswith("In 2 unbounded cells, a population is driven")


def test_a_cycle_is_told_its_nearest_hopf_point():
    result = sensitivity(load_scenario("rosenzweig-macarthur", set={"k": 0.13}), range_factor=1.1)
    (margin,) = describe_margins(result)
    assert margin.startswith("At k = 0.12381 (4.8% below today's), oscillations set in")


def sentence(height):
    scan = toy_scan(height, p=UNIT)
    return describe_surface(reconstruct_surface(scan), scan)


def test_a_jump_is_called_rough_and_a_smooth_or_flat_curve_is_not():
    assert "rough" in sentence(lambda p: 1 + p + (p > 0.45))
    assert "rough" not in sentence(lambda p: 1 + p**2)
    assert "rough" not in sentence(lambda p: 0.3 + 1e-16 * np.sin(40 * p))


def test_missing_values_are_told():
    assert "no value on 30% of it" in sentence(lambda p: np.where(p < 0.75, 1 + p, np.nan))
    assert sentence(lambda p: p * np.nan) == "There is no surface of X: no cell has a value."
