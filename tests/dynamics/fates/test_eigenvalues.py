import numpy as np

from ecofit.dynamics.fates.eigenvalues import eigenvalues
from ecofit.jit import uncached


@uncached
def of_three(matrix):
    return eigenvalues(matrix, np.arange(3))


def test_three_eigenvalues_are_lapacks_whatever_the_units_and_the_paces():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        matrix = rng.standard_normal((3, 3)) * (rng.random((3, 3)) < 0.8)
        units, paces = 10 ** rng.uniform(-6, 6, (2, 3, 1))
        matrix *= paces * units / units.T
        found, expected = of_three(matrix), np.linalg.eigvals(matrix.astype(complex))
        gaps = abs(found[:, None] - expected)
        assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) <= 1e-12 * abs(expected).max()
