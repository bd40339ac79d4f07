"""The herbivore model's equilibria, found without ecofit and without integrating.

Write q = H / (c + H + alpha G) and s = H / (g + H + beta T + alpha G). Given G, the grass
equation fixes q and so H; the tree equation is then a quadratic in T; and the herd's growth rate
is a function of G alone. Its first root below K1 is the equilibrium that branches from the
herd-free state. Other roots, which some parameter values have, are not reported.
"""

from typing import NamedTuple

import numpy as np

DOLOMITI = {
    "mu": 0.03,
    "r1": 0.01,
    "r2": 0.0006,
    "alpha": 20.0,
    "beta": 8.0,
    "e": 0.605,
    "f": 0.001,
    "K1": 3469640.64,
    "K2": 15695993.39,
    "c": 101862.16,
    "g": 1001229580.18,
    "a": 0.996,
    "b": 1.0,
}
BRACKETS = 64
BISECTIONS = 56


class Equilibria(NamedTuple):
    H: np.ndarray
    G: np.ndarray
    T: np.ndarray
    regime: np.ndarray  # "cycle" stands for any unstable equilibrium with the herd present


def equilibria(**parameters):
    """H, G, T and the regime, broadcast over any parameters given as arrays."""
    if unknown := parameters.keys() - DOLOMITI.keys():
        raise TypeError(f"not parameters of the model: {sorted(unknown)}")
    arrays = np.broadcast_arrays(*(DOLOMITI | parameters).values())
    p = {name: array.astype(float) for name, array in zip(DOLOMITI, arrays, strict=True)}
    invades = per_capita_rates(0.0, p["K1"], p["K2"], p)[0] > 0
    G = np.where(invades, _first_root(p), p["K1"])
    H, T = _herd_and_trees(G, p)
    T = np.where(invades, T, p["K2"])
    stable = _leading_eigenvalue(np.array([H, G, T]), p) < 0
    regime = np.where(invades, np.where(stable, "coexistence", "cycle"), "extinction")
    return Equilibria(H, G, T, regime)


def per_capita_rates(H, G, T, p):
    grazing = p["a"] / (p["c"] + H + p["alpha"] * G)
    browsing = p["b"] / (p["g"] + H + p["beta"] * T + p["alpha"] * G)
    return (
        p["e"] * grazing * G + p["f"] * browsing * T - p["mu"],
        p["r1"] * (1 - G / p["K1"]) - grazing * H,
        p["r2"] * (1 - T / p["K2"]) - browsing * H,
    )


def _herd_and_trees(G, p):
    q = p["r1"] * (1 - G / p["K1"]) / p["a"]
    H = q * (p["c"] + p["alpha"] * G) / (1 - q)
    rest = p["g"] + H + p["alpha"] * G
    # (K2 - T)(rest + beta T) = b H K2 / r2; without a positive root the trees are lost.
    linear = rest - p["beta"] * p["K2"]
    constant = np.maximum(p["K2"] * (rest - p["b"] * H / p["r2"]), 0)
    return H, 2 * constant / (linear + np.sqrt(linear**2 + 4 * p["beta"] * constant))


def _herd_grows(G, p):
    H, T = _herd_and_trees(G, p)
    return per_capita_rates(H, G, T, p)[0] > 0


def _first_root(p):
    step = p["K1"] / BRACKETS
    low = np.zeros_like(step)
    for i in range(1, BRACKETS):
        low = np.where(_herd_grows(i * step, p), low, i * step)
    high = low + step
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        grows = _herd_grows(middle, p)
        low, high = np.where(grows, low, middle), np.where(grows, middle, high)
    return (low + high) / 2


def _leading_eigenvalue(state, p):
    """From the Jacobian by complex steps, which are exact to rounding."""
    step = 1e-20
    columns = []
    for i in range(3):
        nudged = state.astype(complex)
        nudged[i] += 1j * step
        columns.append((nudged * np.array(per_capita_rates(*nudged, p))).imag / step)
    jacobian = np.moveaxis(np.array(columns), (0, 1), (-1, -2))
    return np.linalg.eigvals(jacobian).real.max(axis=-1)
