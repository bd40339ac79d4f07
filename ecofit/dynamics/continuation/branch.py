"""A branch of equilibria along one parameter, in coordinates that no choice of units affects.

A position holds the logarithm of each present state, then that of the parameter over today's
value. An extinction is therefore never crossed, but approached along a straight line. States that
pass through 0 are held as an inverse hyperbolic sine instead, and absent ones are left out.

A fixed point of a map is an equilibrium too, whose eigenvalues are given as the logarithms of its
multipliers.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

import numpy as np
from scipy.linalg import orth

from ecofit.dynamics.continuation.multipliers import Multipliers, leading
from ecofit.dynamics.continuation.steps.fixed_points import FixedPoints
from ecofit.dynamics.equations.derivatives import Derivatives
from ecofit.dynamics.equations.structure import (
    conservation_laws,
    conserved_at,
    invading_groups,
    joined,
    pivots,
    shares,
    staying_at_zero,
)

NEWTON_STEPS = 8
NEWTON_TOLERANCE = 1e-7  # of the last step, which leaves an error of about its square
SAME_POINT = 1e-5  # between positions: well above the error that Newton's method leaves
NEUTRAL = 1e-9  # a real part below this share of its eigenvalue has no reliable sign
ROUND_OFF = 1e-14  # nor has one below this share of the fastest rate
NEGLIGIBLE = 1e-12  # a state this far below its usual size may be a rounded 0
UNMET = 1e-3  # a residual that it would take this change of the states to remove
ONSET_STEP = 1e-5  # of the shift, for the slope of a total that a transient has set
SINGULAR = 1e11  # condition number, after scaling, at which too few digits of a slope are left


class System:
    """A model at today's values, with what all its branches share."""

    def __init__(
        self,
        derivatives: Derivatives,
        parameters: np.ndarray,
        initial: np.ndarray,
        state: np.ndarray,
    ) -> None:
        self.derivatives, self.outline = derivatives, derivatives.outline
        self.parameters, self._given = parameters, initial
        self.initial = initial = derivatives.onset(initial, parameters)
        sizes = np.abs([state, initial, self._given]).max(axis=0)
        largest = sizes.max() or 1.0
        self.sizes = np.where((initial != 0) | (sizes > NEGLIGIBLE * largest), sizes, largest)
        self._staying: dict[bytes, np.ndarray] = {}
        self.laws = self._general_laws()
        self.never_present = self.staying_at_zero(initial == 0)

    @property
    def typical(self) -> np.ndarray:
        """The parameters around which the model's structure is examined."""
        return self.parameters

    def moved(self, parameter: int, shift: float) -> tuple[float, float]:
        """A parameter's value at this shift, and its derivative by the shift."""
        value = self.parameters[parameter] * np.exp(shift)
        return value, value

    def start(self, shift: float, parameter: int | None = None) -> np.ndarray:
        """The state from which the rates take over, with a parameter at this shift."""
        parameters = self.parameters.copy()
        if parameter is not None:
            parameters[parameter] = self.moved(parameter, shift)[0]
        given = self.derivatives.model.starts.at(parameters, self._given)
        return self.derivatives.onset(given, parameters)

    @property
    def start_moves(self) -> bool:
        """Whether a parameter can change that state."""
        return self.derivatives.has_onset or bool(self.derivatives.model.starts.formulas)

    def totals(self, shift: float, parameter: int | None = None) -> np.ndarray:
        """Rows of [conserved total, its derivative by the shift]."""
        if not (self.start_moves and len(self.laws)):
            return np.outer(self.laws @ self.initial, [1.0, 0.0])
        down, here, up = (self.start(shift + way * ONSET_STEP, parameter) for way in (-1, 0, 1))
        return self.laws @ np.column_stack((here, (up - down) / (2 * ONSET_STEP)))

    def _general_laws(self) -> np.ndarray:
        """The totals that keep their starting values, whatever the parameters."""
        rng, today = np.random.default_rng(0), self.parameters
        varied = today * rng.uniform(0.9, 1, (2, len(today)))
        linear = conservation_laws(self.outline, today)
        return joined(linear, shares(self.outline, self.initial, varied))

    def laws_at(self, parameters: np.ndarray) -> np.ndarray:
        """The totals that keep their starting values at just these rows of parameters."""
        linear = conserved_at(self.outline, self.sizes, parameters)
        return joined(linear, shares(self.outline, self.initial, parameters))

    def holding(self, laws: np.ndarray) -> "System":
        """The same system, with these totals held too."""
        system = copy(self)
        system.laws = joined(self.laws, laws)
        return system

    def iterated(self, laps: int) -> Self:
        """The same system of a step map, whose equilibria are the cycles of this many steps."""
        if laps == self.derivatives.laps:
            return self
        return self.using(cast(FixedPoints, self.derivatives).iterated(laps))

    def using(self, derivatives: Derivatives) -> Self:
        system = copy(self)
        system.derivatives = derivatives
        return system

    def staying_at_zero(self, states: np.ndarray) -> np.ndarray:
        if (key := states.tobytes()) not in self._staying:
            self._staying[key] = staying_at_zero(self.outline, states, self.sizes, self.typical)
        return self._staying[key].copy()

    def signs(self, state: np.ndarray) -> np.ndarray:
        """The sign of each state that is held as a logarithm, and 0 for the others."""
        signs = np.sign(state)
        if self.derivatives.laps:  # a season may well start in a trough of 1e-100
            return signs
        for index in np.flatnonzero(np.abs(state) < NEGLIGIBLE * self.sizes):
            signs[index] *= self.staying_at_zero(np.arange(len(state)) == index).any()
        return signs


@dataclass(frozen=True)
class Point:
    """An equilibrium on a branch."""

    position: np.ndarray
    tangent: np.ndarray  # of length 1, in the direction of travel
    state: np.ndarray
    eigenvalues: np.ndarray  # among the present states, by falling real part
    determinant: tuple[float, float]  # of their Jacobian: its sign, and the logarithm of its size
    growth: np.ndarray  # the leading eigenvalue of each absent group
    definite: np.ndarray  # which of the eigenvalues, then of the growth rates, are not neutral
    stable: bool  # nothing grows away from it, leaving aside populations that were never present
    flip: float  # changes sign where a map's multiplier passes -1; it is 1 in a flow

    @property
    def shift(self) -> float:
        """The logarithm of the parameter over today's value."""
        return float(self.position[-1])

    @property
    def drift(self) -> float:
        """How fast the shift changes along the branch: 0 at a fold."""
        return float(self.tangent[-1])

    @property
    def real_parts(self) -> np.ndarray:
        return np.concatenate((self.eigenvalues.real, self.growth.real))


class Branch:
    """The equilibria at which the same states are absent, as one parameter changes."""

    def __init__(
        self, system: System, parameter: int | None, absent: np.ndarray, signs: np.ndarray
    ) -> None:
        self.system, self.parameter, self.absent, self.signs = system, parameter, absent, signs
        self.present = np.flatnonzero(~absent)
        self.logged = signs[self.present] != 0
        self._factors = np.where(signs != 0, signs, system.sizes)[self.present]
        self._block = np.ix_(self.present, self.present)
        laws = system.laws[:, self.present]
        self._combinations = orth(laws).T if laws.any() else np.empty((0, len(laws)))
        self.laws = self._combinations @ laws  # independent, and among the present states

    @cached_property
    def groups(self) -> list[tuple[np.ndarray, float]]:
        system = self.system
        return invading_groups(system.outline, self.absent, system.sizes, system.typical)

    def position(self, state: np.ndarray, shift: float) -> np.ndarray:
        scaled = state[self.present] / self._factors
        return np.append(np.where(self.logged, np.log(scaled), np.arcsinh(scaled)), shift)

    def state(self, position: np.ndarray) -> np.ndarray:
        state = np.zeros(len(self.absent))
        held = position[:-1]
        state[self.present] = self._factors * np.where(self.logged, np.exp(held), np.sinh(held))
        return state

    def stretch(self, state: np.ndarray) -> np.ndarray:
        """The derivative of each present state with respect to its coordinate."""
        values = state[self.present]
        return np.where(self.logged, values, np.hypot(values, self._factors))

    def parameters(self, shift: float) -> np.ndarray:
        parameters = self.system.parameters.copy()
        if self.parameter is not None:
            parameters[self.parameter] = self.system.moved(self.parameter, shift)[0]
        return parameters

    @property
    def laps(self) -> int:
        """The steps after which its points return, or 0 in a flow."""
        return self.system.derivatives.laps

    def totals(self, shift: float) -> np.ndarray:
        return self._combinations @ self.system.totals(shift, self.parameter)

    def switched_off(self, point: Point) -> np.ndarray:
        """A mask of the present states that are 0 because a min or max cuts off their supply."""
        derivatives = self.system.derivatives
        off = (self.signs == 0) & ~self.absent & derivatives.has_switches
        off &= np.abs(point.state) < NEGLIGIBLE * self.system.sizes
        while off.any():
            rates = derivatives.rates(np.where(off, 0.0, point.state), self.parameters(point.shift))
            if not rates[off].any():
                break
            off &= rates == 0
        return off

    def equations(self, position: np.ndarray, moving: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The model's Jacobian, and the scaled rows [derivatives by position | residual].

        Unless the parameter is `moving`, the rates' derivatives by it are left at 0.
        """
        state, parameters = self.state(position), self.parameters(position[-1])
        derivatives, size = self.system.derivatives, len(self.present)
        rates, jacobian = derivatives.rates_and_jacobian(state, parameters)
        rows = np.zeros((size, size + 2))
        stretch = self.stretch(state)
        rows[:, :size] = jacobian[self._block] * stretch
        rows[:, -1] = rates[self.present]
        rows.flat[:: size + 3] -= self.logged * rows[:, -1]  # rates per head: 0 is then no root
        pace = 0.0 if self.parameter is None else self.system.moved(self.parameter, position[-1])[1]
        if self.parameter is not None and pace != 0 and moving:
            slopes = derivatives.by_parameter(self.parameter, state, parameters)
            rows[:, size] = slopes[self.present] * pace
        if len(self.laws):  # each conserved total replaces an equation that the others imply
            weights, (totals, paces) = self.laws * stretch, self.totals(position[-1]).T
            excess = self.laws @ state[self.present] - totals
            rows[pivots(weights)] = np.column_stack((weights, -paces, excess))
        return jacobian, rows / np.abs(rows[:, :-1]).max(axis=1, keepdims=True)

    def solve(self, guess: np.ndarray, heading: np.ndarray) -> Point | None:
        """The equilibrium level with `guess` across `heading`, by Newton's method, or None."""
        position, noise = guess, max(NEGLIGIBLE, self.system.derivatives.error)
        try:
            for _ in range(NEWTON_STEPS):
                _, rows = self.equations(position)
                step = np.linalg.solve(
                    np.vstack((rows[:, :-1], heading)), np.append(rows[:, -1], 0)
                )
                position = position - step
                if not np.abs(step).max() > NEWTON_TOLERANCE and not _is_beside_a_pole(rows, noise):
                    return self._point(position, heading) if np.isfinite(step).all() else None
        except np.linalg.LinAlgError:
            pass
        return None

    def solve_at(self, state: np.ndarray, shift: float, direction: float = 1.0) -> Point | None:
        """The equilibrium near `state` at this shift, heading up (1) or down (-1) the parameter."""
        heading = np.append(np.zeros(len(self.present)), direction)
        return self.solve(self.position(state, shift), heading)

    def is_regular(self, point: Point) -> bool:
        """Whether the equilibrium is isolated, so that the parameters determine it."""
        matrix = self.equations(point.position)[1][:, :-2]
        scaled = matrix / np.abs(matrix).max(axis=0, initial=0)
        return not scaled.size or (np.isfinite(scaled).all() and np.linalg.cond(scaled) < SINGULAR)

    def _point(self, position: np.ndarray, heading: np.ndarray) -> Point:
        jacobian, rows = self.equations(position)
        along = np.append(np.zeros(len(rows)), 1.0)
        tangent = np.linalg.solve(np.vstack((rows[:, :-1], heading)), along)
        state = self.state(position)
        reduced = self._within_totals(jacobian[self._block], state)
        derivatives, own = self.system.derivatives, np.linalg.eigvals(reduced)
        eigenvalues = np.sort_complex(derivatives.exponents(own))[::-1]
        growth = np.array([self._leading(jacobian, group) for group, _ in self.groups], complex)
        every = np.concatenate((eigenvalues, growth))
        fastest = [np.abs(eigenvalues).max(initial=0)] * len(eigenvalues)
        noise = ROUND_OFF * np.array(fastest + [typical for _, typical in self.groups])
        definite = np.abs(every.real) > NEUTRAL * np.abs(every) + noise + derivatives.error
        ignored = [False] * len(fastest) + [self.system.never_present[g[0]] for g, _ in self.groups]
        return Point(
            position,
            tangent / np.linalg.norm(tangent),
            state,
            eigenvalues,
            np.linalg.slogdet(reduced),
            growth,
            definite,
            stable=not (definite & (every.real > 0) & ~np.array(ignored, bool)).any(),
            flip=Multipliers(1 + own).passing(-1) if derivatives.laps else 1.0,
        )

    def _leading(self, jacobian: np.ndarray, group: np.ndarray) -> complex:
        """NaN where the rates have no derivative, as when predation depends on a ratio of zeros."""
        block, exponents = jacobian[np.ix_(group, group)], self.system.derivatives.exponents
        if len(group) == 1:
            return exponents(block[0])[0]
        finite = np.isfinite(block).all()
        return complex(leading(exponents(np.linalg.eigvals(block))) if finite else np.nan)

    def _within_totals(self, jacobian: np.ndarray, state: np.ndarray) -> np.ndarray:
        """The Jacobian for moves that keep every conserved total, without their 0 eigenvalues."""
        if not len(self.laws):
            return jacobian
        bound = pivots(self.laws * self.stretch(state))
        free = np.setdiff1d(np.arange(len(jacobian)), bound)
        following = np.linalg.solve(self.laws[:, bound], self.laws[:, free])
        return jacobian[np.ix_(free, free)] - jacobian[np.ix_(free, bound)] @ following


def _is_beside_a_pole(rows: np.ndarray, noise: float) -> bool:
    """Whether Newton's step is short only because the parameter is a divisor, and all but 0."""
    by_states = np.abs(rows[:, :-2]).max(axis=1, initial=0)
    return bool((np.abs(rows[:, -1]) > np.maximum(UNMET * by_states, noise)).any())


def branch_through(system: System, parameter: int | None, state: np.ndarray) -> Branch:
    """The branch on which the states that are 0 here, and that nothing feeds, are absent."""
    return Branch(system, parameter, system.staying_at_zero(state == 0), system.signs(state))


def indices(mask: np.ndarray) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
