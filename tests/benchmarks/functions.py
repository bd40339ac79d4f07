"""Non-negative test functions on the unit square and cube, by the feature that makes each hard."""

import numpy as np


def paper_f1(x, y):
    return (x - 0.5) ** 2 + (y - 0.4) ** 2


def paper_f2(x, y):
    return (3 * (y - 0.4) * np.sin(x - 0.5)) ** 2 * np.cbrt(y + 0.5)


def franke(x, y):
    x, y = 9 * x, 9 * y
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    )


def _distance(*axes, centre=(0.45, 0.55, 0.4)):
    return np.sqrt(sum((axis - at) ** 2 for axis, at in zip(axes, centre, strict=False)))


def _positive(values):
    return np.maximum(values, 0)


def _two_peaks(*x):
    first, second = _distance(*x, centre=(0.3, 0.3, 0.4)), _distance(*x, centre=(0.7, 0.65, 0.6))
    return np.exp(-40 * first**2) + 0.6 * np.exp(-70 * second**2)


# (feature, name): function
SQUARE = {
    ("smooth", "Franke"): franke,
    ("smooth", "waves"): lambda x, y: 1.1 + np.sin(9 * x) * np.cos(7 * y),
    ("smooth", "saturation"): lambda x, y: x * y / (0.05 + x + 0.5 * y),
    ("kink", "curved threshold"): lambda x, y: _positive(np.sin(2 * x + y) - 0.6 - 0.3 * y**2),
    ("kink", "island"): lambda x, y: _positive(np.cos(5 * _distance(x, y)) - 0.2),
    ("kink", "cone"): lambda x, y: _positive(1 - 3 * _distance(x, y)),
    ("kink", "crease"): lambda x, y: 0.2 + np.abs(x - 0.3 - 0.4 * y**2),
    ("kink", "pyramid"): lambda x, y: _positive(0.4 - np.maximum(abs(x - 0.5), abs(y - 0.5))),
    ("peak", "Gaussian"): lambda x, y: np.exp(-80 * _distance(x, y) ** 2),
    ("peak", "two Gaussians"): _two_peaks,
    ("peak", "Runge"): lambda x, y: 1 / (1 + 100 * _distance(x, y) ** 2),
    ("peak", "cusp"): lambda x, y: np.exp(-8 * _distance(x, y)),
    ("peak", "compact bump"): lambda x, y: _positive(1 - 8 * _distance(x, y) ** 2) ** 3,
    ("valley", "paper's f2"): paper_f2,
    ("valley", "parabolic"): lambda x, y: np.log1p(20 * (y - x**2) ** 2),
    ("valley", "V-shaped"): lambda x, y: np.abs(np.sin(3 * x) - y - 0.2),
    ("valley", "rings"): lambda x, y: np.sin(10 * _distance(x, y)) ** 2,
    ("front", "straight"): lambda x, y: 1 + np.tanh(9 * (y - x)),
    ("front", "wavy"): lambda x, y: 1 / (1 + np.exp(-40 * (y - 0.5 - 0.15 * np.sin(6 * x)))),
    ("cliff", "step"): lambda x, y: 1.0 * (x + 0.6 * y > 0.77),
    ("cliff", "collapse"): lambda x, y: (1 + x * y) * (_distance(x, y) < 0.35),
    ("cliff", "terrace"): lambda x, y: 0.5 + x + (y > 0.33 + 0.4 * x**2),
    ("cliff", "fold"): lambda x, y: np.sqrt(_positive(0.8 - x - 0.5 * np.sin(2 * y) ** 2)),
}
CUBE = {
    ("smooth", "waves"): lambda x, y, z: 1.1 + np.sin(5 * x) * np.cos(4 * y) * np.sin(3 * z + 1),
    ("kink", "curved threshold"): lambda x, y, z: _positive(np.sin(x + y) - 0.4 - 0.6 * z**2),
    ("kink", "cone"): lambda *x: _positive(1 - 2.2 * _distance(*x)),
    ("peak", "Gaussian"): lambda *x: np.exp(-30 * _distance(*x) ** 2),
    ("peak", "two Gaussians"): _two_peaks,
    ("peak", "Runge"): lambda *x: 1 / (1 + 25 * _distance(*x) ** 2),
    ("valley", "twisted"): lambda x, y, z: (np.sin(2 * x * y) - z + 0.1) ** 2,
    ("front", "shell"): lambda *x: 1 + np.tanh(12 * (0.35 - _distance(*x))),
    ("cliff", "collapse"): lambda x, y, z: (1 + x * z) * (x + y + 0.7 * z < 1.33),
}
