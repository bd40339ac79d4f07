"""Where a quantity jumps between neighbouring cells, judged from the scanned values alone.

A link joins two neighbours on a grid. Where a quantity is continuous, even with a kink, its change
across a link lies between its changes across the links before and after. What lies outside that
range is the link's excess.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import ndimage

from ecofit.dynamics.fates.records import Regime
from ecofit.studies.surfaces.fates import Fate, fates_of
from ecofit.studies.surfaces.spacing import to_share

# Excesses, as multiples of the larger change beside the link.
CLEAR = 2.0  # a smooth curve has this only if it bends within one step
LIKELY = 0.5  # enough beside a clear jump, or where the fate changes
DESPITE_BIFURCATION = 6.0  # an invader or a cycle nearly always grows from nothing
ONE_SIDED = 10.0  # where the values end, as they may at a fold with its square root
POSSIBLE = 0.2  # worth the few cells that it takes to find out
# Excesses, as shares of the quantity's range.
VISIBLE = 0.02
SLIGHT = 1e-3
ROUND_OFF = 1e-6  # of a quantity's size: a range below this is the solver's noise
MOST_OF_A_BORDER = 1 / 3  # of the links between two fates; if these jump, all are taken to


def links_of(shape: tuple[int, ...]) -> np.ndarray:
    """The flat indices (links, 2) of all neighbours on a grid, axis by axis."""
    cells = np.arange(np.prod(shape)).reshape(shape)
    pairs = [np.stack(_ends(cells, axis), axis=-1).reshape(-1, 2) for axis in range(len(shape))]
    return np.concatenate(pairs)


def range_of(values: np.ndarray) -> float:
    """The scale on which a quantity's changes are judged. Infinite if it does not change."""
    known = values[np.isfinite(values)]
    varies = known.size and np.ptp(known) > ROUND_OFF * np.abs(known).max()
    return float(np.ptp(known)) if varies else np.inf


def possible_jumps(values: np.ndarray, axes: list[np.ndarray]) -> np.ndarray:
    """For each link, whether more cells are needed to rule out a jump."""
    excess, beside, _ = _excesses(values, axes, None)
    return (excess > POSSIBLE * beside) & (excess > SLIGHT)


def abrupt(values: np.ndarray, axes: list[np.ndarray]) -> np.ndarray:
    """For each link of a fine grid, whether it is a step and no slope."""
    excess, beside, guides = _excesses(values, axes, None)
    return (excess > np.where(guides == 2, LIKELY, ONE_SIDED) * beside) & (excess > VISIBLE / 2)


def likely_jumps(cells: xr.Dataset, variable: str) -> np.ndarray:
    """For each link, whether the variable is better drawn with a step there than with a slope."""
    cells = cells.transpose(*cells[variable].dims, ...)
    values, axes = cells[variable].to_numpy(), [cells[name].values for name in cells[variable].dims]
    codes, fates = fates_of(cells)
    links = links_of(values.shape)
    sides = np.sort(codes.ravel()[links], axis=1)
    excess, beside, guides = _excesses(values.astype(float), axes, codes)
    border = (sides[:, 0] != sides[:, 1]) & np.isfinite(excess)
    needed = np.where(border, LIKELY, CLEAR)
    gradual = border & _bifurcations(cells, codes, fates)
    needed[gradual] = DESPITE_BIFURCATION
    # With a guide on one side alone, a kink or a crest looks just like a jump.
    clear = (excess > needed * beside) & (excess > VISIBLE) & ((guides == 2) | (border & ~gradual))
    pairs = np.unique(sides[border] @ [len(fates), 1], return_inverse=True)[1]
    jumping_shares = np.bincount(pairs, clear[border]) / np.bincount(pairs)
    clear[border] = jumping_shares[pairs] > MOST_OF_A_BORDER
    stands_out = (guides > 0) & (excess > np.where(guides == 2, LIKELY, CLEAR) * beside)
    likely = clear | (~border & stands_out & (excess > SLIGHT))
    return _joined_to(clear, likely, links, values.shape)


def _ends(grid: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    before = (slice(None),) * axis
    return grid[(*before, slice(None, -1))], grid[(*before, slice(1, None))]


def _beside(changes: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Each link's neighbours along an axis, with NaN beyond the ends."""
    widths = [(int(k == axis),) * 2 for k in range(changes.ndim)]
    before, after = _ends(np.pad(changes, widths, constant_values=np.nan), axis)
    return _ends(before, axis)[0], _ends(after, axis)[1]


@np.errstate(invalid="ignore")
def _excesses(
    values: np.ndarray, axes: list[np.ndarray], codes: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each link's excess, the larger change beside it, and on how many sides it has such a guide.

    Changes are shares of the range. With the fates' `codes`, a link across which the fate changes
    is no guide. A link with no guide at all has its whole change as its excess.
    """
    found = []
    values = np.where(np.isfinite(values), values, np.nan) / range_of(values)
    for k, axis in enumerate(axes):
        along = [-1 if i == k else 1 for i in range(len(axes))]
        steps, change = np.diff(to_share(axis, axis)).reshape(along), np.diff(values, axis=k)
        guides = change if codes is None else np.where(np.equal(*_ends(codes, k)), change, np.nan)
        before, after = (slope * steps for slope in _beside(guides / steps, k))
        low, high = (np.nan_to_num(pick(before, after)) for pick in (np.fmin, np.fmax))
        excess = np.maximum(change - high, low - change)
        count = np.isfinite([before, after]).sum(axis=0, dtype=np.int8)
        found.append([each.ravel() for each in (excess, np.maximum(-low, high), count)])
    excess, beside, count = map(np.concatenate, zip(*found, strict=True))
    return excess, beside, count


def _bifurcations(cells: xr.Dataset, codes: np.ndarray, fates: Sequence[Fate]) -> np.ndarray:
    """Whether each link looks like a Hopf point, or like an invasion.

    Toward an invasion, the leading eigenvalue of the side without the invader heads for 0.
    """
    blank = xr.zeros_like(cells["regime"], float)
    rates, found = cells.get("leading_eigenvalue", blank).to_numpy(), []
    losses = np.array([len(fate.lost) for fate in fates])[codes]
    cycling = cells["regime"].to_numpy() == Regime.CYCLE
    for k in range(rates.ndim):
        (first, second), more = _ends(rates, k), np.diff(losses, axis=k)
        before, after = _beside(second - first, k)
        # Half a step more allows for curvature. A side that shows no slope may be heading there.
        reached = np.where(more < 0, first + 1.5 * before, second - 1.5 * after)
        found.append(np.where(more == 0, np.diff(cycling, axis=k), ~(reached < 0)).ravel())
    return np.concatenate(found)


def _joined_to(
    clear: np.ndarray, likely: np.ndarray, links: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """The likely links that form a line with a clear one, as where a jump fades toward a cusp."""
    touched = np.zeros(shape, bool)
    touched.flat[links[likely].ravel()] = True
    lines = ndimage.label(touched, np.ones((3,) * len(shape)))[0].ravel()[links[:, 0]]
    return likely & np.isin(lines, lines[clear])
