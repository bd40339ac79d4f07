"""A posterior with a far plateau, against quadrature."""

import numpy as np
import pandas as pd
import pytest

from ecofit import fit_model
from tests.timed_models import mapped

# Made-up catches and catch rates, which a stock that does not grow at all explains fairly well.
CATCH = "20 31 42 53 64 75 86 97 108 119 130 120 113 107 100 93 87 80 73 67 60 95"
RATES = "2.26 2.46 1.82 1.52 1.56 1.43 1.57 1.54 1.76 1.27 1.36 "
RATES += "1.27 1.23 1.14 1.46 1.15 1.19 1.29 1.26 1.52 1.18 1.36"
TABLE = pd.DataFrame({"landings": CATCH.split(), "cpue": RATES.split()}, dtype=float)


def share_of_slow_growth(bounds):
    """The catchability and the sd are integrated out in closed form."""
    axes = (np.geomspace(*ends, count) for ends, count in zip(bounds, (400, 4000), strict=True))
    r, capacity = np.meshgrid(*axes)
    stock, gaps = capacity, []
    with np.errstate(all="ignore"):
        for catch, rate in TABLE.to_numpy():
            gaps.append(np.log(rate / stock))
            stock = stock + r * stock * (1 - stock / capacity) - catch
        weights = np.nan_to_num(np.var(gaps, axis=0) ** (-(len(TABLE) - 1) / 2))
    return weights[r < 0.01].sum() / weights.sum()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", [0, 3, 5])
def test_a_plateau_beyond_the_interval_gets_its_share_of_the_draws(seed, tmp_path):
    stock = mapped(
        {"B": "B + r*B*(1 - B/K) - catch"},
        ["K"],
        {"r": 0.1, "K": 300, "q": 0.1},
        drivers={"catch": {"column": "landings"}},
        observations={"cpue": {"of": "q*B", "error": "lognormal"}},
    )
    TABLE.to_csv(tmp_path / "stock.csv", index_label="time")
    found = fit_model(stock, tmp_path / "stock.csv", seed=seed, workers=1).calibration.posterior
    exact = share_of_slow_growth(found.bounds[:2])
    assert found.converged and exact > 0.05
    assert (found.draws[..., 0] < 0.01).mean() == pytest.approx(exact, abs=0.02)
