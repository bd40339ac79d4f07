"""Whether a branch of cycles ends with an infinite period, as at a homoclinic loop."""

import numpy as np

from ecofit.dynamics.continuation.cycles.collocation import Cycle
from ecofit.dynamics.continuation.diagram.tracing import Station

# A branch has ended if its period grows by this factor and its shift and extremes stay so near.
PERIOD_GROWTH, SETTLED_SHIFT, SETTLED_EXTREMES = 1.5, 1e-4, 5e-3
TROUGH_GROWTH = 100.0  # the factor for a cycle that passes no equilibrium
STANDSTILL = 1e-3  # lengths a period: an orbit that is anywhere this slow passes an equilibrium
STALLED_GROWTH, STALLED_SHIFT = 1.5, 3e-3  # the same, for a branch that can be followed no further


def is_reached(stations: list[Station], last: Cycle) -> bool:
    return _period_diverges(stations, _telling_growth(last), SETTLED_SHIFT)


def is_near(stations: list[Station]) -> bool:
    """The looser test, for a branch that can be followed no further."""
    return _period_diverges(stations, STALLED_GROWTH, STALLED_SHIFT)


def _telling_growth(cycle: Cycle) -> float:
    """The growth of the period that shows an end.

    Far more is asked of a cycle that passes no equilibrium, and only lingers in a trough. Such a
    cycle may end at a loop between saddles that lack a population, but a canard explosion looks
    the same.
    """
    rates = cycle.flow.linearised(cycle.orbit.values, cycle.shift).rates
    slowest = np.abs(rates / cycle.scales).max(axis=1).min()
    return PERIOD_GROWTH if slowest * cycle.period < STANDSTILL else TROUGH_GROWTH


def _period_diverges(stations: list[Station], growth: float, settled: float) -> bool:
    """Whether the period has lately grown by this factor, with little else changing."""
    last = stations[-1]
    sizes = np.maximum(last.extremes[1] - last.extremes[0], np.abs(last.extremes).max(axis=0) / 10)
    for earlier in reversed(stations):
        moved = (
            np.abs(earlier.extremes - last.extremes)
            > sizes * SETTLED_EXTREMES * settled / SETTLED_SHIFT
        )
        if moved.any() or abs(earlier.shift - last.shift) > settled:
            return False
        if last.period > growth * earlier.period:
            return True
    return False
