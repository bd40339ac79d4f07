"""A surface with one sheet between each of its edges, and more cells where a sheet bends sharply.

The further cells are points of the surface itself. They are solved on ever finer sublattices, each
only around the points of the last at which the fit had missed.
"""

import math
from itertools import product

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ecofit.dynamics.fates.records import Regime
from ecofit.studies.surfaces.edges.search import Edges
from ecofit.studies.surfaces.edges.sheets import sheets_between, uncrowded
from ecofit.studies.surfaces.edges.sides import sides_of
from ecofit.studies.surfaces.fitting import Miss, fitting_for, largest_sheets, pooled
from ecofit.studies.surfaces.jumps import VISIBLE, range_of
from ecofit.studies.surfaces.lattice import Lattice, Values

# Shares of the variable's range.
SMOOTH = 2e-5  # a sheet whose leave-one-out error is below this needs no further cells
TOLERANCE = 2e-4  # a miss above this calls for finer cells around it
ROUGH = 5e-3  # and one above this makes the points around it unsure, if those cannot be had
CHECKS = 16  # points solved beside a sheet's edges, and as many elsewhere; a curve gets 4 of each
BESIDE = (0.1, 0.5)  # steps from an edge
MOST_ADDED = 12_000  # cells, which bounds the time of the fits too
MOST_TRIED = 2_500  # in the first round, which covers whole sheets
LAST_ROUNDS = 2  # on the whole lattice
SAME_SITE = 1e-3  # steps: a cell this near a solved point would only make the fit singular
NOISE = ("residual",)


def fit_refined(edges: Edges, lattice: Lattice, method: str) -> Values:
    surface = _Surface(edges, lattice, method)
    misses = {label: surface.fit(label) for label in largest_sheets(surface.labels).tolist()}
    doubtful = surface.doubtful(misses)
    if doubtful:
        surface.refine(np.isin(surface.labels, doubtful))
    misses |= {label: surface.fit(label) for label in doubtful}
    surface.settle_borderline()
    error = pooled([miss for each in misses.values() for miss in each])
    return Values(surface.values, error, surface.unsure, surface.regimes)


class _Surface:
    """The points of a lattice, in row order, each with its sheet and its value so far."""

    def __init__(self, edges: Edges, lattice: Lattice, method: str) -> None:
        self.samples = samples = edges.crossings.samples
        self.lattice, self.places = lattice, lattice.places()
        grid = samples.values[: samples.own].reshape(samples.plane.shape)
        self._fitting = fitting_for(samples.variable, grid, method)
        self._range = range_of(samples.values[: samples.count])
        self._sheets = sheets_between(edges)
        self._usable = uncrowded(edges, self._sheets.labels)

        self._sides = sides = sides_of(self.places, edges)
        self._beside, self.unsure = sides.cells, sides.unsure
        on_grid = np.flatnonzero((self.places % 1 == 0).all(axis=1))
        cells = np.ravel_multi_index(tuple(self.places[on_grid].astype(int).T), grid.shape)
        unmoved = (samples.places[cells] == self.places[on_grid]).all(axis=1)
        self._beside[on_grid[unmoved]] = cells[unmoved]
        self._solved = np.isin(np.arange(len(self.places)), on_grid[unmoved])
        self.unsure[self._solved & samples.decided(self._beside)] = False
        self._most_solved = self._solved.sum() + MOST_ADDED
        self._added = np.zeros(len(self.places), bool)  # solved points that the fits pass through

        self.labels, self.regimes = self._sheets.labels[self._beside], samples.regimes[self._beside]
        self.values = samples.values[self._beside]
        self._blank_gaps(grid)
        self.unsure |= ~np.isin(self.labels, largest_sheets(self.labels)) & ~self._solved

    def _blank_gaps(self, grid: np.ndarray) -> None:
        """As without edges, a point has no value beside a cell of its own sheet that has none."""
        labels = self._sheets.labels[: grid.size].reshape(grid.shape)
        for label in largest_sheets(self.labels[np.isfinite(self.values)]):
            if (gaps := np.isnan(grid) & (labels == label)).any():
                self.values[self.lattice.touching(gaps) & (self.labels == label)] = np.nan

    def fit(self, label: int, judged: bool = True) -> list[Miss]:
        """Give the unsolved points of a sheet their values."""
        samples, own = self.samples, self.labels == label
        cells = self._sheets.cells_of(label)
        cells = cells[self._usable[cells] & np.isfinite(samples.values[cells])]
        wanted, added = own & ~self._solved & np.isfinite(self.values), own & self._added
        if not len(cells):
            return []
        if added.any():
            cells = cells[KDTree(self.places[added]).query(samples.places[cells])[0] > SAME_SITE]
        nodes = self.lattice.in_steps(np.vstack((samples.places[cells], self.places[added])))
        heights = np.append(samples.values[cells], self.values[added])
        query = self.lattice.in_steps(self.places[wanted])
        self.values[wanted], misses = self._fitting(nodes, heights, query, judged)
        return misses

    def doubtful(self, misses: dict[int, list[Miss]]) -> list[int]:
        """The sheets that may bend too sharply for their cells.

        Leaving one cell out tells nothing if its neighbours along an edge have the same value, so
        a few points are solved as a check, half of them beside an edge.
        """
        if self.samples.variable in NOISE:
            return []
        eligible, rows = self._eligible(), [np.arange(0)]
        beside = (self._sides.distances > BESIDE[0]) & (self._sides.distances < BESIDE[1])
        sheets = [label for label in misses if self.values[eligible & (self.labels == label)].any()]
        rough = [label for label in sheets if pooled(misses[label]) > SMOOTH * self._range]
        for label, part in product(sorted({*sheets} - {*rough}), (beside, ~beside)):
            own = np.flatnonzero(eligible & part & (self.labels == label))
            count = min(CHECKS ** (len(self.lattice.shape) / 2), len(own))
            rows.append(np.random.default_rng(0).choice(own, int(count), replace=False))
        checked = np.concatenate(rows)
        missed = self._solve(checked)
        failed = [] if missed is None else self.labels[checked[missed > TOLERANCE]].tolist()
        return sorted({*rough, *failed})

    def _eligible(self) -> np.ndarray:
        """The points worth solving. The measures of chaos are estimates, and never smooth."""
        valued = np.isfinite(self.values) & (self.regimes != Regime.IRREGULAR)
        return valued & ~self._solved & ~self._sides.on_bifurcation

    def refine(self, suspect: np.ndarray) -> None:
        """Solve more points among the suspect ones, until the fit meets them."""
        shape, rough = self.lattice.shape, np.zeros_like(suspect)
        index = np.indices(shape).reshape(len(shape), -1)
        rim = (index == 0) | (index == np.subtract(shape, 1)[:, None])
        for stride in self._strides(int((suspect & self._eligible()).sum())):
            # Counted from 1, a sublattice keeps off the cells that the scan has solved.
            on_sublattice = (((index - 1) % stride == 0) | rim).all(axis=0)
            if not len(rows := np.flatnonzero(suspect & self._eligible() & on_sublattice)):
                continue
            affordable = self._solved.sum() + len(rows) <= self._most_solved
            if not affordable or (misses := self._solve(rows)) is None:
                self.unsure |= rough & ~self._solved
                return
            before = self.values.copy()
            for label in largest_sheets(self.labels[rows]):
                self.fit(label, judged=False)
            # A fit can meet a point by chance, but then the new cells still move it nearby.
            moved = np.abs(self.values - before) > TOLERANCE * self._range
            suspect = moved | self._around(rows[misses > TOLERANCE], stride)
            rough = self._around(rows[misses > ROUGH], stride)

    def settle_borderline(self) -> None:
        """Solve the points that are too near an edge for it to say on which side they lie."""
        rows = np.flatnonzero(self._sides.borderline & ~self._solved)
        if len(rows) <= MOST_TRIED:  # on a lattice so fine, they are a hair's breadth
            self.unsure[rows] = True
            self._solve(rows)

    def _strides(self, suspects: int) -> list[int]:
        """In points of the lattice, from half a step or more down to one."""
        per_step = min(
            np.divide(np.subtract(self.lattice.shape, 1), np.subtract(self.samples.plane.shape, 1))
        )
        widest = max(per_step / 2, (suspects / MOST_TRIED) ** (1 / len(self.lattice.shape)), 1)
        halvings = range(math.ceil(math.log2(widest)), 0, -1)
        return [2**k for k in halvings] + [1] * LAST_ROUNDS

    def _solve(self, rows: np.ndarray) -> np.ndarray | None:
        """Give these points their true values. Returns the fit's misses, as shares of the range."""
        samples = self.samples
        if (cells := samples.add(self.places[rows])) is None:
            return None
        self._solved[rows], decided = True, samples.decided(cells)
        misses = np.abs(samples.values[cells] - self.values[rows]) / self._range
        misses[decided & np.isnan(misses)] = np.inf  # a value was given where there is none
        rows, cells = rows[decided], cells[decided]
        truth = samples.values[cells]
        # A point that lies just across an edge would make this side's sheet ring.
        alike = samples.codes[cells] == samples.codes[self._beside[rows]]
        self._added[rows] = alike & ~self._across(rows, truth) & np.isfinite(truth)
        self.values[rows], self.regimes[rows] = truth, samples.regimes[cells]
        self.unsure[rows] = False
        return misses

    def _across(self, rows: np.ndarray, truth: np.ndarray) -> np.ndarray:
        """Whether a neighbouring point of another sheet has a value far nearer the truth."""
        shape, across = self.lattice.shape, np.zeros(len(rows), bool)
        index, miss = np.array(np.unravel_index(rows, shape)), np.abs(truth - self.values[rows])
        for offset in np.argwhere(np.ones((3,) * len(shape))) - 1:
            other = np.ravel_multi_index(tuple(index + offset[:, None]), shape, mode="clip")
            nearer = np.abs(truth - self.values[other]) < miss / 2
            across |= nearer & (self.labels[other] != self.labels[rows])
        return across & (miss > VISIBLE * self._range)

    def _around(self, rows: np.ndarray, stride: int) -> np.ndarray:
        """The points of their own sheets that lie within a stride of these."""
        near = np.zeros(len(self.places), bool)
        for label in largest_sheets(self.labels[rows]):
            marked = np.zeros(self.lattice.shape, bool)
            marked.flat[rows[self.labels[rows] == label]] = True
            near |= ndimage.maximum_filter(marked, 2 * stride + 1).ravel() & (self.labels == label)
        return near
