"""Where a diffusion needs shorter steps because its equations change quickly with time.

Even steps could pass over a brief event unseen, or would have to be as short as it everywhere.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy

from ecofit.dynamics.equations.evaluation import numpy_function
from ecofit.dynamics.equations.model import Model
from ecofit.dynamics.equations.timing import HELD, TIME

FINEST = 2**16  # intervals of the span, at whose ends the terms are looked at
# An interval is halved if a term's range in it, times its length, is over this share of the area
# between the term and its median. A term that changes slowly then needs no cut.
AREA_SHARE = 1 / 256
WARP = 0.3  # the intervals lengthen steadily, so that they cannot keep time with a season


def forcing_cuts(model: Model, horizon: float, parameters: np.ndarray) -> tuple[float, ...]:
    """The times at which to cut the span, so as to serve each of these rows of parameters."""
    terms = _forcings(model)
    is_read = [any(term.has(symbol) for term in terms) for symbol in model.parameter_symbols]
    rows = frozenset(map(tuple, np.where(is_read, parameters, 0.0).tolist()))
    return _cuts(model, horizon, rows) if terms else ()


@lru_cache(maxsize=8)
def _forcings(model: Model) -> tuple[sympy.Expr, ...]:
    """The largest parts of the rates that depend on time, and otherwise only on parameters."""
    known = {TIME, HELD, *model.parameter_symbols}

    def parts(term: sympy.Expr) -> Iterator[sympy.Expr]:
        if term.has(TIME) and term.free_symbols <= known:
            yield term.xreplace({HELD: TIME})
        elif term.has(TIME):
            for part in term.args:
                yield from parts(part)

    return tuple({part for rate in model.rates for part in parts(rate) if part.has(TIME)})


@lru_cache(maxsize=8)
def _cuts(model: Model, horizon: float, rows: frozenset[tuple[float, ...]]) -> tuple[float, ...]:
    shares = np.linspace(0, 1, FINEST + 1)
    times = model.start + (horizon - model.start) * shares * (1 + WARP * shares) / (1 + WARP)
    function = numpy_function([TIME, model.parameter_symbols], list(_forcings(model)))
    is_cut = np.zeros(FINEST + 1, bool)
    with np.errstate(all="ignore"):
        for row in rows:
            for values in function(times, np.array(row)):
                is_cut |= _bisected(values)
    return tuple(times[1:-1][is_cut[1:-1]].tolist())


def _bisected(values: np.ndarray) -> np.ndarray:
    """Which of the points are cuts, for a term that has these values at them."""
    is_cut, is_finite = np.zeros(len(values), bool), np.isfinite(values)
    if not is_finite.any():
        return is_cut
    values = np.where(is_finite, values - np.median(values[is_finite]), 0.0)
    allowed, length = AREA_SHARE * np.abs(values).sum(), 1
    low, high = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    while length < FINEST:
        low, high = np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])
        is_cut[length :: 2 * length] = (high - low) * 2 * length > allowed
        length *= 2
    return is_cut
