from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from tests.herbivore_reference import DOLOMITI, equilibria, per_capita_rates


def test_matches_the_table_of_the_default_grid():
    table = pd.read_csv(Path(__file__).with_name("dolomiti_equilibria.csv"))
    found = equilibria(alpha=table.alpha, mu=table.mu)
    assert list(found.regime) == list(table.regime)
    assert_allclose(found[:3], table[["H", "G", "T"]].T, rtol=1e-9)


def test_rates_vanish_at_other_parameter_values():
    changes = {"a": np.linspace(0.995, 1.2, 9), "b": 2.0, "K1": 3e6}
    H, G, T, _ = equilibria(**changes)
    assert (H > 0).all()
    assert_allclose(per_capita_rates(H, G, T, DOLOMITI | changes), 0, atol=1e-14)
