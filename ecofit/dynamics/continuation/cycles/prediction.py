"""The next cycle on a branch, predicted on a mesh that moves with the orbit's features.

On a fixed mesh, the jump of a relaxation cycle may move by only its own width in a step. So the
tangent is split into a motion of the mesh and the change that is left at the moving nodes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import spsolve

from ecofit.dynamics.continuation.cycles.collocation import Cycle
from ecofit.dynamics.continuation.cycles.orbit import DEGREE, NODES

RIGIDITY = 0.1  # the cost of stretching an interval, beside that of changing its values
RIDGE = 1e-13  # settles the phase of an orbit that hardly moves
MOST_STRETCH = 0.7  # of an interval's logarithm in one step


@dataclass(frozen=True)
class Predictor:
    """How a cycle changes over a unit of length along its branch."""

    cycle: Cycle
    velocity: np.ndarray  # of the position, at nodes that move
    stretch: np.ndarray  # of the logarithm of each interval's width

    @property
    def reach(self) -> float:
        """The longest step that leaves a usable mesh."""
        return MOST_STRETCH / np.abs(self.stretch).max()

    def after(self, length: float) -> Cycle:
        cycle = self.cycle
        mesh = np.append(0, np.cumsum(cycle.orbit.widths * np.exp(length * self.stretch)))
        position = cycle.position + length * self.velocity
        return Cycle(cycle.flow, mesh / mesh[-1], position, cycle.tangent)


def predictor(cycle: Cycle) -> Predictor:
    slopes, change = cycle.orbit.slopes, cycle.as_orbit(cycle.heading).values
    speeds = _mesh_speeds(cycle, slopes / cycle.scales, change / cycle.scales)
    gains = np.roll(speeds, -1) - speeds
    at_nodes = (speeds[:, None] + gains[:, None] * NODES[:-1]).reshape(-1, 1)
    velocity = np.append(change + at_nodes * slopes, cycle.heading[-2:])
    stretch = gains / cycle.orbit.widths
    length = np.sqrt(cycle.length(velocity) ** 2 + RIGIDITY * cycle.orbit.widths @ stretch**2)
    return Predictor(cycle, velocity / length, stretch / length)


def _mesh_speeds(cycle: Cycle, slopes: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The speed of each mesh point that leaves the least change, by least squares."""
    widths, count = cycle.orbit.widths, len(cycle.orbit.widths)
    shares = np.array([1 - NODES[:-1], NODES[:-1]])  # of an interval's two ends in each node
    squares, products = ((slopes * v).sum(axis=1).reshape(count, DEGREE) for v in (slopes, change))
    pulls = np.sqrt(RIGIDITY * DEGREE) * np.array([-1, 1]) / widths[:, None]
    blocks = np.einsum("ak,bk,jk->jab", shares, shares, squares)
    blocks += pulls[:, :, None] * pulls[:, None, :] * (1 + RIDGE * np.eye(2))
    # What is penalised is a change in an interval's duration, to which the period's adds.
    loads = -products @ shares.T - pulls * np.sqrt(RIGIDITY * DEGREE) * cycle.heading[-2]
    ends = np.column_stack((range(count), np.roll(range(count), -1)))
    places = np.repeat(ends, 2, axis=1).ravel(), np.tile(ends, 2).ravel()
    return spsolve(csc_array((blocks.ravel(), places)), np.bincount(ends.ravel(), loads.ravel()))
