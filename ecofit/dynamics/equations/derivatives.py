"""A model's rates and their exact derivatives, as plain Python functions that need no compiler.

Where a formula has only a limit, as at 0/0, `limits` supplies it.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np
import sympy
from sympy.simplify.cse_main import tree_cse

from ecofit.dynamics.equations import functions, limits
from ecofit.dynamics.equations.limits import Formulas
from ecofit.dynamics.equations.memory import remembered
from ecofit.dynamics.equations.model import Model, Terms
from ecofit.dynamics.equations.positivity import exact_near_zero
from ecofit.dynamics.equations.switches import Step

SWITCHES = (functions.Abs, functions.Max, functions.Min, Step)
ZERO_AT_ZERO = {"Abs", "asin", "atan", "expm1", "log1p", "sin", "sinh", "tan", "tanh"}
NUDGE = 1e-7  # relative: an equilibrium this near a corner cannot be placed on either side of it
BEND = 1e-3  # no smooth rate's slope changes by this share over such a nudge


class Derivatives:
    """Functions of (state, parameters). What is no real number comes back as NaN."""

    laps = 0  # of a step map, for its fixed points; a flow has none
    error = 0.0  # relative, beyond round-off
    has_onset = False  # whether something happens to the start before these rates take over

    def __init__(self, model: Model) -> None:
        self.model = model
        self.size = len(model.states)
        self.has_switches = any(rate.has(*SWITCHES) for rate in model.rates)
        self.formulas, slopes = _with_slopes(model.rates, model.state_symbols)
        self.entries = np.flatnonzero([each != 0 for each in slopes])  # of the flattened Jacobian
        self.slopes = [slopes[index] for index in self.entries]
        self._differences = [d for each in divisors(self.formulas) for d in _differences(each)]
        self._by_parameter: dict[int, Formulas] = {}

    @property
    def outline(self) -> "Derivatives":
        """The rates from which `structure` reads the model's form."""
        return self

    @property
    def work(self) -> int:
        """What a step map's solver has done so far. Plain rates need none."""
        return 0

    def onset(self, initial: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """The state from which these rates take over."""
        return initial

    def rates(self, state: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        return self._rates(state, parameters)

    def rates_and_jacobian(
        self, state: np.ndarray, parameters: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        values = self._both(state, parameters)
        jacobian = np.zeros(self.size**2)
        jacobian[self.entries] = values[self.size :]
        return values[: self.size], jacobian.reshape(self.size, self.size)

    def by_parameter(self, index: int, state: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """The derivative of each rate with respect to one parameter."""
        if index not in self._by_parameter:
            symbol = self.model.parameter_symbols[index]
            self._by_parameter[index] = self._evaluator([slope(f, symbol) for f in self.formulas])
        return self._by_parameter[index](state, parameters)

    def exponents(self, eigenvalues: np.ndarray) -> np.ndarray:
        """For eigenvalues of the Jacobian, numbers whose real parts are negative if they decay."""
        return eigenvalues

    def is_on_corner(self, state: np.ndarray, parameters: np.ndarray) -> bool:
        """Whether a min, max or abs switches just here, so that each side has its own slopes."""
        return self.has_switches and self._bends(state, parameters)

    def _bends(
        self, state: np.ndarray, parameters: np.ndarray, parameters_too: bool = True
    ) -> bool:
        nudge = NUDGE * limits.arbitrary_direction(self.size + len(parameters))
        nudge[self.size :] *= parameters_too
        rates, jacobian = self.rates_and_jacobian(state, parameters)
        up, down = (
            self.rates(state * way[: self.size], parameters * way[self.size :]) - rates
            for way in (1 + nudge, 1 - nudge)
        )
        usual = np.abs(up - down) + NUDGE * np.abs(jacobian) @ np.abs(state)
        return bool((np.abs(up + down) > BEND * usual).any())

    @cached_property
    def _rates(self) -> Formulas:
        return self._evaluator(self.formulas)

    @cached_property
    def _both(self) -> Formulas:
        return self._evaluator([*self.formulas, *self.slopes])

    def _evaluator(self, formulas: Sequence[sympy.Expr]) -> Formulas:
        at = plain_function(self.model, formulas)
        if self._differences:
            at = partial(limits.across_gaps, at, plain_function(self.model, self._differences))
        # At a tie, as in max(0, N) at N = 0, only the slope on the positive side has a meaning.
        sides = [s.args[0] for s in set().union(*(f.atoms(functions.sign) for f in formulas))]
        gaps = plain_function(self.model, sides) if sides else None

        def evaluate(state: np.ndarray, parameters: np.ndarray) -> np.ndarray:
            values = at(state, parameters)
            if state.all():
                return values
            tied = gaps is not None and not gaps(state, parameters).all()
            usable = np.isfinite(values).all() and not tied
            return values if usable else limits.toward_zeros(at, state, parameters)

        return evaluate


@remembered
def _with_slopes(rates: Terms, states: Terms) -> tuple[Terms, Terms]:
    """The rates in the form that is evaluated, and their Jacobian row by row."""
    formulas = tuple(map(exact_near_zero, rates))
    return formulas, tuple(slope(rate, x) for rate in formulas for x in states)


def slope(rate: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """As `rate.diff`, which is slow on long sums because it visits every term."""
    if symbol not in _symbols_in(rate):
        return sympy.S.Zero
    if not (rate.is_Add or rate.is_Mul):
        return sympy.S.One if rate == symbol else rate.diff(symbol)
    parts = rate.args
    varying = [(k, slope(p, symbol)) for k, p in enumerate(parts) if symbol in _symbols_in(p)]
    if rate.is_Add:
        return sympy.Add(*(change for _, change in varying))
    return sympy.Add(*(sympy.Mul(*parts[:k], change, *parts[k + 1 :]) for k, change in varying))


@lru_cache(maxsize=2**15)
def _symbols_in(formula: sympy.Expr) -> set[sympy.Symbol]:
    return formula.free_symbols


def shared_terms(formulas: list[sympy.Expr]) -> tuple[list, list]:
    """Common subexpressions, without SymPy's search for parts of sums, which is quadratic."""
    return tree_cse(formulas, sympy.numbered_symbols("s"), order="none")


def divisors(formulas: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    powers = set().union(*(formula.atoms(sympy.Pow) for formula in formulas))
    return sorted({power.base for power in powers if power.exp.is_negative}, key=str)


def plain_function(model: Model, formulas: Sequence[sympy.Expr]) -> Formulas:
    """The formulas just as they are written. If one has no value, all are NaN."""
    symbols = model.state_symbols + model.parameter_symbols
    free = set().union(*(formula.free_symbols for formula in formulas))
    used = np.flatnonzero([symbol in free for symbol in symbols])
    function = _lambdified([symbols[i] for i in used], list(formulas))

    def at(state: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        try:
            return np.array(function(*np.concatenate((state, parameters))[used].tolist()), float)
        except (ArithmeticError, ValueError, TypeError):  # TypeError: a power came out complex
            return np.full(len(formulas), np.nan)

    return at


@remembered
def _lambdified(symbols: list[sympy.Symbol], formulas: list[sympy.Expr]) -> Callable[..., list]:
    return sympy.lambdify(
        symbols, formulas, "math", use_imps=False, cse=shared_terms, docstring_limit=0
    )


def _differences(divisor: sympy.Expr) -> Iterator[sympy.Expr]:
    """For each difference whose cancelling makes this divisor 0, the share that is left of it."""
    if divisor.is_Add and any(term.could_extract_minus_sign() for term in divisor.args):
        yield divisor / sympy.Add(*map(functions.Abs, divisor.args), limits.TINY**3)
    elif isinstance(divisor, functions.log):
        yield divisor
    elif divisor.is_Pow and divisor.exp.is_positive:
        yield from _differences(divisor.base)
    elif divisor.is_Mul or type(divisor).__name__ in ZERO_AT_ZERO:
        for part in divisor.args:
            yield from _differences(part)
