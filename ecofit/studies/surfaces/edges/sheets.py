"""The sheets into which a slice's edges part its cells, for the variable that is shown."""

import numpy as np
from scipy.spatial import KDTree

from ecofit.studies.scans.dataset import result_name
from ecofit.studies.surfaces.edges.links import Crossing
from ecofit.studies.surfaces.edges.samples import Samples
from ecofit.studies.surfaces.edges.search import Edges
from ecofit.studies.surfaces.jumps import VISIBLE, links_of, range_of
from ecofit.studies.surfaces.sheets import Sheets

CROWDED = 0.05  # steps: closer cells add little to a fit but the solver's noise


def sheets_between(edges: Edges) -> Sheets:
    """Cells are joined by every link, or part of one, that no edge cuts."""
    crossings = edges.crossings
    samples, middles, found = crossings.samples, crossings.middles, crossings.found
    count, size = samples.count, range_of(samples.values[: samples.count])
    parts = {half for (a, b), middle in middles.items() for half in ((a, middle), (middle, b))}
    parts |= {link for square in edges.squares for link in square.links if max(link) >= samples.own}
    links = np.vstack((links_of(samples.plane.shape), _as_links(sorted(parts))))
    cut = np.vstack((_as_links([*middles, *found]), edges.left_out))
    whole = links[~np.isin(links @ [count, 1], cut @ [count, 1])]
    stubs = _as_links(
        [pair for k, each in found.items() for pair in zip(k, each.sides, strict=True)]
    )
    across = _as_links([each.sides for each in found.values()])
    smooth = np.array([_runs_on(each, samples, size) for each in found.values()], bool)
    joins = np.vstack((whole, stubs, across[smooth]))
    # Any other edge parts two sheets, though they may be joined around its end.
    return Sheets(samples.places[:count], samples.values[:count], joins, across[~smooth])


def uncrowded(edges: Edges, labels: np.ndarray) -> np.ndarray:
    """A mask of the cells to fit: the grid's, then those beside an edge, then any others."""
    samples = edges.crossings.samples
    beside = [cell for each in edges.crossings.found.values() for cell in each.sides]
    more = dict.fromkeys([*beside, *edges.crossings.middles.values()])
    cells = np.append(np.arange(samples.own), [k for k in more if k >= samples.own]).astype(int)
    usable = np.isin(np.arange(samples.count), cells)
    pairs = KDTree(samples.places[cells]).query_pairs(CROWDED, output_type="ndarray")
    for earlier, later in cells[pairs[np.lexsort(pairs.T[::-1])]].tolist():
        if usable[earlier] and labels[earlier] == labels[later]:
            usable[later] = False
    return usable


def _as_links(pairs: list[tuple[int, int]]) -> np.ndarray:
    return np.array(pairs, int).reshape(-1, 2)


def _runs_on(crossing: Crossing, samples: Samples, size: float) -> bool:
    """Whether the variable passes an edge with neither a jump nor a kink."""
    scenario = samples.plane.scenario
    if samples.variable == result_name(scenario, "growth_rate"):
        return True
    if samples.variable == "leading_eigenvalue":  # in a step map's cycle, it is the cycle's own
        return crossing.seamless and scenario.model.long_run == "flow"
    if samples.variable in samples.state_names:
        return crossing.seamless
    if samples.variable.removesuffix("_horizon") in scenario.model.states:
        # A finite time has no bifurcations, but beside a basin's border it is as good as a jump.
        first, second = samples.values[list(crossing.sides)]
        return crossing.seamless or bool(abs(first - second) < VISIBLE * size)
    return False
