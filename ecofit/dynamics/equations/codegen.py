"""Rates as source code for numba: at one point, on many lanes at once, and their Jacobian.

Only SymPy's tree is printed, with generated names, so none of a user's text reaches the code.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import sympy
from sympy.printing.pycode import PythonCodePrinter

from ecofit.dynamics.equations.formulation import Formulation
from ecofit.dynamics.equations.intrinsics import KERNEL_HEAD
from ecofit.dynamics.equations.memory import remembered
from ecofit.dynamics.equations.program import PREAMBLE, Program
from ecofit.dynamics.equations.simd import LANES
from ecofit.dynamics.equations.variables import HIGHEST_LOG, LOGGED, LOWEST_LOG


class Printer(PythonCodePrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number))

    def _print_Integer(self, number: sympy.Integer) -> str:
        return str(number) if abs(number) < 2**53 else repr(float(number))

    def _print_Rational(self, number: sympy.Rational) -> str:
        return repr(float(number))

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        if power.exp.is_Integer and power.exp < 0:  # numba raises for 0.0**-2, but not for 1/0.0
            return f"(1/({self._print(power.base)})**{-power.exp})"
        return super()._print_Pow(power, rational)

    def _print_Function(self, call: sympy.Expr) -> str:
        name = type(call).__name__
        known = {"Abs": "abs", "Min": "min", "Max": "max", "sign": "numpy.sign", "scaled": name}
        arguments = ", ".join(self._print(argument) for argument in call.args)
        return f"{known.get(name, 'math.' + name)}({arguments})"

    _print_Abs = _print_Min = _print_Max = _print_sign = _print_Function  # type: ignore[assignment]


@dataclass(frozen=True)
class _Source:
    """Writes the lines of a kernel, for one point or for one lane."""

    form: Formulation
    on_lanes: bool = False

    def index(self, k: int) -> str:
        return f"{k * LANES} + lane" if self.on_lanes else str(k)

    def body(self, results: dict[int, sympy.Expr], width: int = 1) -> Iterator[str]:
        """`width` results in a row belong to each state; with 0, none belongs to any."""
        terms = self.form.in_extended_range(results.values())
        yield from self._inputs(set().union(*(term.free_symbols for term in terms)))
        shared, terms = sympy.cse(terms, sympy.numbered_symbols("s"), order="none")
        show = Printer({"order": "none"}).doprint
        yield from (f"{name} = {show(term)}" for name, term in shared)
        for k, term in zip(results, terms, strict=True):
            # A call, since numba's compile time grows with the square of a function's branches.
            frozen = width and self.form.kinds[k // width] == LOGGED
            code = f"unless_zero(sign{k // width}, {show(term)})" if frozen else show(term)
            yield f"result[{self.index(k)}] = {code}"

    def _inputs(self, used: set[sympy.Symbol]) -> Iterator[str]:
        for k, (x, kind) in enumerate(zip(self.form.states, self.form.kinds, strict=True)):
            yield f"{x} = u{k} = u[{self.index(k)}]"
            if kind == LOGGED:
                yield f"sign{k} = constants[{self.index(k)}]"
                own = bounded_exp("math.exp", f"u{k}")
                size = f"result[{self.index(k)}]" if self.on_lanes else own
                yield f"{x} = sign{k} * {size}"
        for k, constant in enumerate(self.form.constants, len(self.form.kinds)):
            if constant in used:
                yield f"{constant} = constants[{self.index(k)}]"


def bounded_exp(function: str, u: str) -> str:
    return f"{function}(min(max({u}, {LOWEST_LOG}), {HIGHEST_LOG}))"


def exponentials(kinds: Iterable[int]) -> Iterator[str]:
    """Loops that leave exp(u) of each logged state in that state's place in `result`.

    The processor overlaps the turns of so short a loop, as it cannot those of the whole kernel.
    """
    first = 0
    for kind, run in groupby(kinds):
        count = len(list(run))
        if kind == LOGGED:
            yield f"for k in range({first * LANES}, {(first + count - 1) * LANES} + lanes):"
            yield f"    result[k] = {bounded_exp('lane_exp', 'u[k]')}"
        first += count


@remembered
def generate_program(form: Formulation) -> Program:
    """The kernels of a model, in the variables u."""
    point, rates = _Source(form), dict(enumerate(form.rates))
    loop = [f"for lane in range({LANES}):", *indented(_Source(form, on_lanes=True).body(rates))]
    switches = form.switches()
    return Program(
        kinds=form.kinds,
        can_be_rare=form.can_be_rare,
        has_poles=form.has_poles,
        shares=form.shares,
        rates=kernel_module(point.body(rates)),
        jacobian=kernel_module(point.body(form.jacobian(), len(form.kinds))),
        lane_rates=kernel_module([*exponentials(form.kinds), *loop]),
        switches=kernel_module(point.body(dict(enumerate(switches)), 0)),
        switch_count=len(switches),
    )


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def kernel_module(body: Iterable[str]) -> str:
    return "\n".join([PREAMBLE, KERNEL_HEAD, *indented(body), ""])
