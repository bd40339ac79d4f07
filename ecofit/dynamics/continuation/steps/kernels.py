"""Source code for a model's formulas and their Jacobian, at one point.

Only SymPy's tree is printed, with generated names, so none of a user's text reaches the code.
"""

from collections.abc import Iterator, Sequence

import sympy

from ecofit.dynamics.equations import functions
from ecofit.dynamics.equations.codegen import Printer, kernel_module
from ecofit.dynamics.equations.derivatives import shared_terms, slope
from ecofit.dynamics.equations.intervals import ANY, ZERO
from ecofit.dynamics.equations.model import Model
from ecofit.dynamics.equations.positivity import exact_near_zero, per_head
from ecofit.dynamics.equations.program import address_of


def rates_per_head(model: Model) -> tuple[list[sympy.Expr], list[bool]]:
    """Each rate of a flow, divided by its state where that is a factor, and whether it was."""
    symbols = (*model.state_symbols, *model.parameter_symbols, *model.clock_symbols)
    ranges, rates, logged = dict.fromkeys(symbols, ANY), [], []
    for x, rate in zip(model.state_symbols, map(exact_near_zero, model.rates), strict=True):
        growth = per_head(rate, x, {**ranges, x: ZERO})
        rates.append(rate if growth is None else growth)
        logged.append(growth is not None)
    return rates, logged


def kernel_of(model: Model, formulas: Sequence[sympy.Expr]) -> int:
    """The address of a kernel that writes the formulas, then their Jacobian's entries if not 0.

    Its constants are the clock's symbols, then the parameters.
    """
    return address_of(kernel_module(_body(model, formulas)))


def _body(model: Model, formulas: Sequence[sympy.Expr]) -> Iterator[str]:
    states, terms = model.state_symbols, dict(enumerate(map(exact_near_zero, formulas)))
    for i, formula in list(terms.items()):
        formula = formula.replace(sympy.Pow, functions.pow_of)
        slopes = enumerate((slope(formula, x) for x in states), (i + 1) * len(states))
        terms |= {place: each for place, each in slopes if each != 0}
    used = set().union(*(term.free_symbols for term in terms.values()))
    constants = (*model.clock_symbols, *model.parameter_symbols)
    for array, symbols in ("u", states), ("constants", constants):
        yield from (f"{each} = {array}[{k}]" for k, each in enumerate(symbols) if each in used)
    shared, results = shared_terms(list(terms.values()))
    show = Printer({"order": "none"}).doprint
    yield from (f"{name} = {show(term)}" for name, term in shared)
    yield from (f"result[{k}] = {show(term)}" for k, term in zip(terms, results, strict=True))
