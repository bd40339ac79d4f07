import json
from dataclasses import replace

import numpy as np
import pytest

from ecofit import InputError, reconstruct_surface, run_scan
from ecofit.dynamics.fates.records import Reason, Regime
from ecofit.reports.pointer import cell_data, pointable_cells
from ecofit.reports.scan import write_scan_report
from ecofit.studies.scans.files import scenario_of
from ecofit.studies.today import study_today
from tests.studies.made_up_scans import UNIT, herbivore_scan, toy_scan
from tests.timed_models import harvest, span

MARKUP = "</script><img src=x onerror=alert(1)> $\\oops$"
PIXEL_UNDER = """(frame, [x, y]) => {
  const image = frame.querySelector("img"), box = image.getBoundingClientRect();
  const pen = new OffscreenCanvas(box.width, box.height).getContext("2d");
  pen.drawImage(image, 0, 0, box.width, box.height);
  return `rgb(${pen.getImageData(x - box.left, y - box.top, 1, 1).data.slice(0, 3).join(", ")})`;
}"""


@pytest.fixture(scope="module")
def open_report(browser, tmp_path_factory):
    pages, faults = [], []

    def build(scan, scenario=None):
        scenario, target = scenario or scenario_of(scan), tmp_path_factory.mktemp("r") / "r.html"
        surface = reconstruct_surface(scan, resolution=41)
        write_scan_report(scenario, scan, surface, study_today(scenario), target)
        pages.append(page := browser.new_page(viewport={"width": 1200, "height": 1500}))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda sent: sent.url == target.as_uri() or faults.append(sent.url))
        page.goto(target.as_uri())
        return page

    yield build
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture(scope="module")
def dolomiti(open_report):
    return open_report(herbivore_scan())


def point_at(page, figure, across, up=0.5):
    """Point at shares of a figure's plotting area. Returns the place on the screen."""
    frame = page.locator(figure)
    frame.scroll_into_view_if_needed()
    box, edges = frame.bounding_box(), json.loads(frame.get_attribute("data-edges"))
    x, y = (np.interp(s, [0, 1], [e[0], e[-1]]) for s, e in zip((across, up), edges, strict=True))
    place = [box["x"] + x * box["width"], box["y"] + (1 - y) * box["height"]]
    page.mouse.move(*place)
    return place


def test_the_findings_and_tables_hold_the_known_values(dolomiti):
    expected = {
        "#findings": ["H = 136,229", "mu rises by 0.33%", "a = 0.996, b = 1", "135 cells"],
        "#today": ["268.75", "8668.95", "12,605,779"],
        "#thresholds": ["0.030098\t+0.33%\ttranscritical", "0.0298956\t−0.35%\tHopf"],
        "#elasticities": ["mu\t−187.6", "K1\t1.354"],
        "#scenario": ["dH/dt = -mu*H", "a\t0.996\tfeeding rate on grass (1/day)\tassumed"],
    }
    for section, phrases in expected.items():
        text = dolomiti.inner_text(section)
        assert [phrase for phrase in phrases if phrase not in text] == []
    assert dolomiti.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 4


@pytest.mark.parametrize("figure", ["#surface", "#regimes"])
def test_pointing_at_a_cell_shows_its_parameters_fate_and_values(dolomiti, figure):
    for place, phrases in [
        ((0.5, 0.5), ["coexistence", "alpha = 20, mu = 0.03 1/day", "H\t136,229"]),
        ((0.01, 0.01), ["cycle", "alpha = 19.8, mu = 0.0297 ", "H\t60,113.9\t30,057", "period"]),
        ((0.99, 0.85), ["extinction", "alpha = 20.2, mu = 0.03021 ", "H\t0"]),
    ]:
        point_at(dolomiti, figure, *place)
        text = dolomiti.inner_text("#cell")
        assert [phrase for phrase in phrases if phrase not in text] == []
    dolomiti.mouse.move(0, 0)
    assert dolomiti.is_hidden("#cell")


def test_the_fate_told_is_the_colour_under_the_pointer(dolomiti):
    for column in range(21):
        place = point_at(dolomiti, "#regimes", (column + 0.5) / 21, 5.5 / 21)
        told = dolomiti.eval_on_selector("#cell .swatch", "swatch => swatch.style.backgroundColor")
        assert dolomiti.locator("#regimes").evaluate(PIXEL_UNDER, place) == told


def test_arrow_keys_walk_the_cells(dolomiti):
    point_at(dolomiti, "#regimes", 0.99, 0.5)
    for key in ("ArrowRight", "ArrowLeft", "ArrowUp"):
        dolomiti.press("#regimes", key)
    assert "alpha = 20.18, mu = 0.03003" in dolomiti.inner_text("#cell")


def test_one_log_axis_with_a_failed_cell_and_markup_in_its_text(open_report):
    decades = '{ from = 0.001, to = 1000, points = 7, spacing = "log" }'
    scan = toy_scan(lambda p: np.where(p > 500, np.nan, p), p=decades)
    scan.regime[-1], scan.reason[-1] = Regime.FAILED, Reason.STEP_TOO_SMALL
    scan.p.attrs |= {"units": MARKUP, "long_name": MARKUP}
    page = open_report(scan, replace(scenario_of(scan), title=MARKUP, descriptions={"X": MARKUP}))
    assert page.inner_text("h1") == MARKUP
    assert page.locator("img[src=x]").count() == 0
    point_at(page, "#surface", 1 / 3)
    assert f"p = 0.1 {MARKUP}" in page.inner_text("#cell")
    point_at(page, "#regimes", 0.99)
    assert "failed (step too small)" in page.inner_text("#cell")


def test_three_axes_and_no_sensitivity_or_time_course(open_report, monkeypatch):
    def refuse(*arguments, **options):
        raise InputError("too hard")

    monkeypatch.setattr("ecofit.studies.today.sensitivity_of_fate", refuse)
    monkeypatch.setattr("ecofit.studies.today.simulate", refuse)
    with pytest.warns(UserWarning, match="too hard"):
        page = open_report(toy_scan(lambda p, q, s: p + q + s, p=UNIT, q=UNIT, s=UNIT))
    assert "one slice, at s = 0.7" in page.inner_text("#scan")
    assert "The sensitivity could not be computed: too hard" in page.inner_text("#thresholds")
    assert "The time course could not be computed: too hard" in page.inner_text("#today")
    point_at(page, "#regimes", 0.01, 0.99)
    assert "p = 0, q = 1, s = 0.7" in page.inner_text("#cell")
    assert "X\t1.7" in page.inner_text("#cell")


def test_a_fine_scan_puts_a_bounded_sample_of_true_cells_on_the_page():
    fine = "{ from = 0, to = 1, points = 501 }"
    cells = pointable_cells(toy_scan(lambda p, q: 1 + p / 3 + q, p=fine, q=fine), ("X", "Y"), "X")
    data = cell_data(cells, ("X", "Y"))
    p, q = np.meshgrid(*(axis["values"] for axis in data["axes"]), indexing="ij")
    np.testing.assert_allclose(data["states"][0]["columns"][0], (1 + p / 3 + q).ravel(), rtol=1e-5)
    assert (p.min(), p.max()) == (0, 1)
    assert len(json.dumps(data)) < 1.5e6


def test_a_seasonal_state_is_not_called_an_equilibrium_and_shows_its_range():
    scan = run_scan(harvest(scan={"E": span(0.2, 0.3, 2)}), solver="compiled", workers=1)
    assert scan.N.long_name == "N at the season's start"
    data = cell_data(pointable_cells(scan, ("N",), "N"), ("N",), seasonal=True)
    shown = dict(zip(data["columns"], data["states"][0]["columns"], strict=True))
    after = 100 * (1 - scan.E - np.exp(-0.8)) / (1 - np.exp(-0.8))
    np.testing.assert_allclose(shown["season's start"], after, rtol=1e-4)
    np.testing.assert_allclose(shown["highest"], after / (1 - scan.E), rtol=1e-4)
