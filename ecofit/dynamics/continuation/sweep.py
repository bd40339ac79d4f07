"""One parameter, or one starting value, swept over a range that may include 0.

Branches are followed in a shift, which is 0 at the low end. It is the logarithm of the value, or
its inverse hyperbolic sine where the range includes 0, stretched so that a narrow range takes as
many steps as a wide one.
"""

import math
from functools import cached_property

import numpy as np
import sympy

from ecofit.dynamics.continuation.branch import System
from ecofit.dynamics.continuation.steps.fixed_points import FixedPoints
from ecofit.dynamics.equations.derivatives import Derivatives, divisors, slope
from ecofit.dynamics.equations.structure import conserved_at, fed_through_switches
from ecofit.dynamics.equations.vectorised import Vectorised, vectorised

LEAST_SPAN = 2.5  # of the shift over the range, which thus takes at least 25 steps
LINEAR_PART = 0.03  # of the range or of today's value: nearer to 0 than this, steps are even
INSET = 1e-6  # of that part. A range stops so far short of an end at 0, where models degenerate
SAMPLED_SHARES = (0.02, 0.98, 0.53)  # of the range, at which the model's structure is examined


class Sweep:
    """The range of one entry in the parameters followed by the starting values."""

    def __init__(self, index: int, low: float, high: float, today: float) -> None:
        self.index, self.low, self.high = index, low, high
        nearest, farthest = sorted((abs(low), abs(high)))
        one_sign = low > 0 or high < 0
        self.unit = LINEAR_PART * (nearest if one_sign else min(farthest, abs(today) or farthest))
        self._stretch = max(1.0, LEAST_SPAN * farthest / (high - low))
        self._origin = np.arcsinh(low / self.unit) if low else INSET
        self.span = float(self.shift(high or -INSET * self.unit))

    def value(self, shift: float | np.ndarray) -> np.ndarray:
        return self.unit * np.sinh(self._origin + shift / self._stretch)

    def pace(self, shift: float) -> float:
        """The derivative of the value by the shift."""
        return self.unit * np.cosh(self._origin + shift / self._stretch) / self._stretch

    def shift(self, value: float | np.ndarray) -> np.ndarray:
        return (np.arcsinh(value / self.unit) - self._origin) * self._stretch

    @property
    def is_wide(self) -> bool:
        """Whether the range spans so many decades that it is drawn on a logarithmic axis."""
        return self.low > 0 and self.high >= 100 * self.low

    def evenly(self, shares: np.ndarray) -> np.ndarray:
        """The shifts at these shares of the axis, as it is drawn."""
        if self.is_wide:
            return shares * self.span
        return np.clip(self.shift(self.low + shares * (self.high - self.low)), 0, self.span)


class SweptSystem(System):
    """A model over a sweep. States that are `signed` can pass through 0, so are never absent."""

    def __init__(
        self,
        derivatives: Derivatives,
        values: np.ndarray,
        sweep: Sweep,
        sizes: np.ndarray,
        signed: np.ndarray,
    ) -> None:
        self.sweep, self.signed, self._values = sweep, signed, values
        self._count, self._starts = len(values) - derivatives.size, derivatives.model.starts
        self.parameter = sweep.index if sweep.index < self._count else None
        super().__init__(derivatives, *self.inputs(sweep.span / math.e), sizes)
        self.orientation = np.where(signed | (self.initial >= 0), 1.0, -1.0)

    def inputs(self, shift: float) -> tuple[np.ndarray, np.ndarray]:
        """The parameters and the starting values."""
        values = self._values.copy()
        values[self.sweep.index] = self.sweep.value(shift)
        parameters = values[: self._count]
        return parameters, self._starts.at(parameters, values[self._count :])

    @cached_property
    def typical(self) -> np.ndarray:
        return np.array([self.inputs(share * self.sweep.span)[0] for share in SAMPLED_SHARES])

    def moved(self, parameter: int, shift: float) -> tuple[float, float]:
        return float(self.sweep.value(shift)), self.sweep.pace(shift)

    def start(self, shift: float, parameter: int | None = None) -> np.ndarray:
        return self.derivatives.onset(*self.inputs(shift)[::-1])

    def totals(self, shift: float, parameter: int | None = None) -> np.ndarray:
        if self.start_moves:
            return super().totals(shift)
        paces = np.zeros(len(self._values))
        paces[self.sweep.index] = self.sweep.pace(shift)
        return self.laws @ np.column_stack((self.inputs(shift)[1], paces[self._count :]))

    def _general_laws(self) -> np.ndarray:
        if self.parameter is None:  # shares sum to 1 for only one of the starts
            return conserved_at(self.outline, self.sizes, self.typical)
        return self.laws_at(self.typical)

    def staying_at_zero(self, states: np.ndarray) -> np.ndarray:
        return super().staying_at_zero(states & ~self.signed)

    @property
    def mortal(self) -> np.ndarray:
        """A mask of all the states that can be absent together."""
        return self.staying_at_zero(np.ones(len(self.sizes), bool))

    def signs(self, state: np.ndarray) -> np.ndarray:
        return np.sign(state) * ~self.signed

    @cached_property
    def has_shares(self) -> bool:
        """Whether some total is kept only at its starting value."""
        return len(self.laws) > len(conserved_at(self.outline, self.sizes, self.typical))

    @cached_property
    def switched(self) -> np.ndarray:
        switched = fed_through_switches(self.outline, self.sizes, self.typical)
        if isinstance(self.derivatives, FixedPoints):  # a pulse may empty a state at each start
            switched |= self.derivatives.visits(self.sizes, self.typical[-1], 1)[0] == 0
        return switched

    @cached_property
    def formulas(self) -> Vectorised:
        """The rates, their derivatives by the swept parameter, and the Jacobian's entries."""
        derivatives, model = self.derivatives, self.derivatives.model
        swept = sympy.Dummy() if self.parameter is None else model.parameter_symbols[self.parameter]
        by_parameter = [slope(rate, swept) for rate in derivatives.formulas]
        return vectorised(model, [*derivatives.formulas, *by_parameter, *derivatives.slopes])

    def is_beyond_a_pole(self, state: np.ndarray, shift: float) -> bool:
        """Whether negative values have reversed a divisor, as x < -1 does in x/(1 + x)."""
        clipped = np.where(state * self.orientation < 0, 0.0, state)
        here, inside = self._divisors(np.array([state, clipped]), self.inputs(shift)[0])
        return bool((here * inside < 0).any())

    @cached_property
    def _divisors(self) -> Vectorised:
        return vectorised(self.outline.model, divisors(self.outline.formulas))
