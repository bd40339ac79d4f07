"""The default cover: patches that follow the data, and the nodes that each is fitted to."""

from typing import NamedTuple

import numpy as np

from ecofit.interpolation.cover import Patches, gather_patches, one_patch, squared_reach
from ecofit.interpolation.samples import Samples
from ecofit.interpolation.threads import map_slices
from ecofit.interpolation.tree import CHILD, HIGH, LOW, START, STOP, Tree, build_tree, halve_leaves
from ecofit.jit import jit


class Sizes(NamedTuple):
    leaf: float  # nodes in the box around which a patch is drawn
    stencil: int  # nodes that it is fitted to
    overlap: float  # the patch's size over the least that holds the box


# By dimension. An ellipsoid outgrows its box as dimensions are added, so the overlap shrinks.
SIZES = {
    1: Sizes(6.0, 16, 1.5),
    2: Sizes(15.0, 56, 1.2),
    3: Sizes(16.0, 104, 1.1),
    4: Sizes(16.0, 152, 1.05),
    5: Sizes(12.0, 200, 1.03),
    6: Sizes(8.0, 224, 1.02),
}
# Beyond its rim a patch passes over a node that is closer to a chosen one than this share of its
# distance. So a stencil reaches past a cluster, or across to the next survey track.
THINNING = 0.1
# Values at a bound say little of the shape, so a stencil among them grows, up to GROWTH times,
# until it has this share of its usual size in other values.
INFORMATIVE_SHARE = 0.8
GROWTH = 3
PATCHES_PER_TASK = 512


def follow_data(samples: Samples) -> Patches:
    """Patches over the nodes' bounding box, none of which holds more than a stencil's worth."""
    nodes, values, lower, upper = samples
    count, dimension = nodes.shape
    sizes = SIZES[dimension]
    if count <= sizes.stencil:
        return one_patch(nodes, sizes.overlap)
    at_bound = (values == lower) | (values == upper)
    tree = build_tree(nodes, sizes.leaf)
    leaves = np.flatnonzero(tree.cells[:, CHILD] == 0)
    rounds = []
    while True:
        centres, radii, counts, members = _draw_patches(tree, leaves, nodes, at_bound, sizes)
        crowded = counts == 0
        rounds.append((centres[~crowded], radii[~crowded], counts[~crowded], members))
        if not crowded.any():
            return gather_patches(*map(np.concatenate, zip(*rounds, strict=True)))
        tree, leaves = halve_leaves(tree, nodes, leaves[crowded])


def _draw_patches(
    tree: Tree, leaves: np.ndarray, nodes: np.ndarray, at_bound: np.ndarray, sizes: Sizes
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Centres, radii, stencil sizes (0 for a patch that holds too many nodes) and members."""
    low, high = tree.boxes[leaves, LOW], tree.boxes[leaves, HIGH]
    centres, radii = (low + high) / 2, (high - low) / 2 * sizes.overlap * nodes.shape[1] ** 0.5

    def choose(part: slice) -> tuple[np.ndarray, np.ndarray]:
        counts = np.empty(part.stop - part.start, np.intp)
        members = np.empty(len(counts) * GROWTH * sizes.stencil, np.intp)
        _choose_stencils(
            tree, nodes, at_bound, centres[part], radii[part], sizes.stencil, counts, members
        )
        return counts, members[: counts.sum()].copy()

    counts, members = zip(*map_slices(choose, len(leaves), PATCHES_PER_TASK), strict=True)
    return centres, radii, np.concatenate(counts), np.concatenate(members)


@jit()
def _choose_stencils(
    tree: Tree,
    nodes: np.ndarray,
    at_bound: np.ndarray,
    centres: np.ndarray,
    radii: np.ndarray,
    size: int,
    counts: np.ndarray,
    members: np.ndarray,
) -> None:
    order, cells, _, extents = tree
    dimension = nodes.shape[1]
    room = len(nodes) + len(cells)
    keys, entries = np.empty(room), np.empty(room, np.intp)
    first = 0
    for patch in range(len(centres)):
        rim = 0.0
        for axis in range(dimension):
            rim = max(rim, radii[patch, axis] ** 2)
        count = held = informative = 0
        keys[0], entries[0], waiting = 0.0, 0, 1
        while waiting and held <= size:
            distance, entry = keys[0], entries[0]
            wanted = count < size or (
                0 < informative < INFORMATIVE_SHARE * size and count < (GROWTH - 1) * size
            )
            if distance >= rim and not wanted:
                break
            waiting = _pop(keys, entries, waiting)
            if entry < 0:
                node = ~entry
                inside = squared_reach(nodes, node, centres, radii, patch) < 1
                held += inside
                take = wanted
                if wanted and not inside:
                    for i in range(first, first + count):
                        take &= (
                            _squared_distance(nodes, node, nodes, members[i])
                            > THINNING**2 * distance
                        )
                if (take or inside) and held <= size:
                    members[first + count] = node
                    count += 1
                    informative += not at_bound[node]
                continue
            start, stop, child = cells[entry, START], cells[entry, STOP], cells[entry, CHILD]
            diagonal = 0.0
            for axis in range(dimension):
                diagonal += (extents[entry, HIGH, axis] - extents[entry, LOW, axis]) ** 2
            if distance >= rim and diagonal < THINNING**2 * distance:
                stop, child = start + 1, 0
            if child:
                for cell in range(child, child + 2):
                    gap = 0.0
                    for axis in range(dimension):
                        x = centres[patch, axis]
                        gap += (
                            max(extents[cell, LOW, axis] - x, x - extents[cell, HIGH, axis], 0.0)
                            ** 2
                        )
                    if gap < np.inf:
                        waiting = _push(keys, entries, waiting, gap, cell)
            else:
                for i in range(start, stop):
                    gap = _squared_distance(nodes, order[i], centres, patch)
                    waiting = _push(keys, entries, waiting, gap, ~order[i])
        counts[patch] = count if held <= size else 0
        first += counts[patch]


@jit(inline="always")
def _squared_distance(these: np.ndarray, i: int, those: np.ndarray, j: int) -> float:
    squared = 0.0
    for axis in range(these.shape[1]):
        squared += (these[i, axis] - those[j, axis]) ** 2
    return squared


@jit()
def _push(keys: np.ndarray, entries: np.ndarray, size: int, key: float, entry: int) -> int:
    i = size
    while i and keys[(i - 1) >> 1] > key:
        parent = (i - 1) >> 1
        keys[i], entries[i] = keys[parent], entries[parent]
        i = parent
    keys[i], entries[i] = key, entry
    return size + 1


@jit()
def _pop(keys: np.ndarray, entries: np.ndarray, size: int) -> int:
    size -= 1
    i, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[i], entries[i] = keys[child], entries[child]
        i, child = child, 2 * child + 1
    keys[i], entries[i] = keys[size], entries[size]
    return size
