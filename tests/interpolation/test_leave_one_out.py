import numpy as np
import pytest

from ecofit import PCPU
from ecofit.interpolation import leave_one_out
from ecofit.interpolation.pcpu import METHODS
from tests.benchmarks.functions import SQUARE, franke
from tests.benchmarks.peers import rmse

RANDOM = np.random.default_rng(0)
NODES = RANDOM.random((100, 2))
VALUES = {
    "smooth": 300 * franke(*NODES.T),
    "kink": SQUARE["kink", "cone"](*NODES.T),
    "noise": RANDOM.lognormal(size=100),
}


def by_refitting(points, values, method):
    fits = (PCPU(np.delete(points, i, 0), np.delete(values, i), method) for i in range(len(values)))
    return rmse(
        np.concatenate([fit(point) for fit, point in zip(fits, points, strict=True)]), values
    )


@pytest.mark.parametrize("name", VALUES)
def test_agrees_with_whole_refits(name):
    expected = by_refitting(NODES, VALUES[name], "adaptive")
    assert PCPU(NODES, VALUES[name]).loo_error == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize("method", METHODS[1:])
def test_agrees_with_whole_refits_of_the_published_methods(method):
    points, values = NODES[:45], 100 + VALUES["smooth"][:45]
    expected = by_refitting(points, values, method)
    assert PCPU(points, values, method).loo_error == pytest.approx(expected, rel=0.25)


def test_a_sample_of_the_nodes_gives_nearly_the_error_of_all(monkeypatch):
    nodes = np.random.default_rng(1).random((700, 2))
    values = SQUARE["peak", "cusp"](*nodes.T)
    expected = PCPU(nodes, values).loo_error
    monkeypatch.setitem(leave_one_out.MOST_REFITS, 2, 100)
    assert PCPU(nodes, values).loo_error == pytest.approx(expected, rel=0.1)
