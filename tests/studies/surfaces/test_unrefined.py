import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecofit import reconstruct_surface
from tests.studies.bistable import MODELS, scan_of
from tests.studies.made_up_scans import UNIT, mesh, toy_scan


@pytest.mark.parametrize("name", MODELS)
def test_nothing_is_integrated_and_nothing_rings_outside_the_marked_strip(name, monkeypatch):
    scan = scan_of(MODELS[name].scenario)
    monkeypatch.setattr("ecofit.studies.scans.run._solve", lambda *_: pytest.fail("it integrated"))
    surface = reconstruct_surface(scan, resolution=64)
    truth, sure = MODELS[name].truth(**mesh(surface)), ~surface.unsure.to_numpy()
    assert np.abs(surface.to_numpy() - truth)[sure].max() < 0.02 * np.ptp(truth)
    assert (surface.to_numpy()[sure & (truth == 0)] == 0).all()
    assert sure.mean() > 0.9
    assert surface.max() <= truth.max() * (1 + 1e-6)


@settings(max_examples=10)
@given(st.floats(0.25, 0.45), st.floats(0.01, 0.3), st.floats(1, 50))
def test_a_step_within_one_fate_leaves_each_side_exact(place, tilt, size):
    def height(p, q):
        return 1 + p + size * (p > place + tilt * q)

    surface = reconstruct_surface(toy_scan(height, p=UNIT, q=UNIT), resolution=31)
    sure = ~surface.unsure.to_numpy()
    np.testing.assert_allclose(surface.values[sure], height(**mesh(surface))[sure], rtol=1e-6)
    assert not ((surface > 1.9) & (surface < 1.2 + size)).any()


@pytest.mark.parametrize(
    "height",
    [
        lambda p, q: np.maximum(p + q - 0.83, 0),
        lambda p, q: 1 + np.minimum(p, 0.93 * q),
        lambda p, q: 2 + np.sin(9 * p) * np.cos(7 * q),
        lambda p, q: np.exp(8 * p * q),
    ],
)
def test_a_kink_or_a_bend_is_no_jump(height):
    scan = toy_scan(height, p=UNIT, q=UNIT)
    assert "unsure" not in reconstruct_surface(scan, resolution=21).coords


def test_a_jump_between_two_layers_makes_the_slice_unsure():
    scan = toy_scan(lambda p, s: 1 + p + 5 * (s > 0.45), p=UNIT, s=UNIT)
    assert reconstruct_surface(scan, at={"s": 0.43}).unsure.all()
    below = reconstruct_surface(scan, at={"s": 0.37})
    np.testing.assert_allclose(below, 1 + below.p, rtol=1e-6)
    assert "unsure" not in below.coords


def test_where_a_jump_ends_between_two_competitors_no_step_is_unmarked_and_plateaus_are_level():
    @np.errstate(all="ignore")
    def first(p, q):
        return np.where((p < 1) & (q < 1), (1 - p) / (1 - p * q), p < q)

    axes = {
        "p": "{ from = 0.3, to = 1.83, points = 21 }",
        "q": "{ from = 0.41, to = 1.7, points = 21 }",
    }
    scan = toy_scan(first, **axes)
    scan["Y_max"] = scan.Y.where(scan.X < 1, 0)
    scan["leading_eigenvalue"] = -np.minimum(abs(scan.p - 1), abs(scan.q - 1))
    surface = reconstruct_surface(scan, resolution=61)
    truth, sure = first(**mesh(surface)), ~surface.unsure.to_numpy()
    assert surface.to_numpy()[sure & (truth == 0)].max() < 0.1
    for level in (0, 1):
        among = (level != scan.X).astype(float).interp_like(surface) == 0
        assert (surface.to_numpy()[among] == level).all()
    assert sure.mean() > 0.9


def test_sheets_that_are_too_many_to_fit_are_unsure_between_their_cells(monkeypatch):
    def height(p):
        return 1 + p + 5 * (p > 0.65)

    monkeypatch.setattr("ecofit.studies.surfaces.fitting.MOST_SHEETS", 1)
    curve = reconstruct_surface(toy_scan(height, p=UNIT), resolution=41)
    sure = ~curve.unsure
    np.testing.assert_allclose(curve[sure], height(curve.p[sure]), rtol=1e-6)
    assert sure[::4].all()


def test_an_axis_that_is_named_like_a_maximum_makes_no_state():
    scan = toy_scan(lambda p, q: 1 + p + q, p=UNIT, q=UNIT).rename(p="period_max")
    surface = reconstruct_surface(scan, resolution=21)
    np.testing.assert_allclose(surface, 1 + surface.period_max + surface.q, rtol=1e-6)
