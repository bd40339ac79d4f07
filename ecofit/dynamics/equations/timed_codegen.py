"""The kernels of a map, or of a flow with a clock, as source code for numba.

Each works on many lanes at once. Its u holds the states, then the time, and then in most kernels a
tangent: a small disturbance of the states, which is carried along by the Jacobian. Its constants
are the parameters, those of any shares, and the clock of the present stretch.

A flow's kernels take the time as an offset from the middle of the stretch, which keeps its digits
however short the stretch is and however late it comes.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sympy

from ecofit.dynamics.equations import lane_functions, switches
from ecofit.dynamics.equations.codegen import Printer, bounded_exp, indented, kernel_module
from ecofit.dynamics.equations.formulation import Formulation
from ecofit.dynamics.equations.memory import remembered
from ecofit.dynamics.equations.shares import Shares
from ecofit.dynamics.equations.simd import MAP_LANES, SEASON_LANES
from ecofit.dynamics.equations.timed_formulation import Jump, TimedFormulation
from ecofit.dynamics.equations.timing import HELD, TIME
from ecofit.dynamics.equations.variables import EMPTY_LOG, LOGGED
from ecofit.sources import source_digest

unless_zero = sympy.Function("unless_zero")
OFFSET = sympy.Symbol("offset", real=True)
_ON_LANES = {"exp": "any_exp", "sin": "lane_sin", "cos": "lane_cos", "unless_zero": "unless_zero"}
# The digest makes a cached kernel stale when these functions change.
_IMPORTS = (
    f"from {lane_functions.__name__} import any_exp, lane_cos, lane_sin"
    f"  # {source_digest(lane_functions.__name__)}\n"
)


@dataclass(frozen=True)
class TimedProgram:
    kinds: tuple[int, ...]
    can_be_rare: tuple[bool, ...]
    shares: tuple[Shares, ...]
    is_map: bool
    has_steps: bool
    may_underflow: bool
    rates: str  # this and the next are empty for a map
    tangent_rates: str
    jumps: tuple[str, ...]  # each pulse, or the map itself


class LanePrinter(Printer):
    def _print_Function(self, call: sympy.Expr) -> str:
        if isinstance(call, switches.Printed):
            return call._pythoncode(self)
        if name := _ON_LANES.get(type(call).__name__):
            return f"{name}({', '.join(map(self._print, call.args))})"
        return super()._print_Function(call)

    _print_exp = _print_sin = _print_cos = _print_Function


@remembered
def generate_timed_program(timed: TimedFormulation) -> TimedProgram:
    flow, lanes = timed.flow, MAP_LANES if timed.is_map else SEASON_LANES
    return TimedProgram(
        kinds=flow.kinds,
        can_be_rare=flow.can_be_rare,
        shares=flow.shares,
        is_map=timed.is_map,
        has_steps=timed.has_steps,
        may_underflow=timed.may_underflow,
        rates="" if timed.is_map else _kernel(_flow(flow, [])),
        tangent_rates="" if timed.is_map else _kernel(_flow(flow, _tangent(flow, timed.is_tally))),
        jumps=tuple(_kernel(_jump(jump, timed.is_tally, lanes)) for jump in timed.jumps),
    )


def _tangent(form: Formulation, is_tally: tuple[bool, ...]) -> list[sympy.Expr]:
    """The Jacobian times the tangent. A tally has no part in it."""
    size, entries = len(form.states), form.jacobian()
    terms: list[list[sympy.Expr]] = [[] for _ in form.states]
    for place, entry in zip(entries, form.in_extended_range(entries.values()), strict=True):
        i, j = divmod(place, size)
        v = sympy.Symbol(f"v{j}", real=True)
        if not is_tally[i]:  # an infinite slope does no harm where nothing is disturbed
            terms[i].append(unless_zero(v, entry * v) if entry.has(*form.states) else entry * v)
    return [sympy.Add(*row) for row in terms]


def _flow(form: Formulation, tangent: list[sympy.Expr]) -> Iterator[str]:
    size = len(form.states)
    offsets = {TIME - HELD: OFFSET, TIME: HELD + OFFSET}
    terms = [term.xreplace(offsets) for term in (*form.extended, *tangent)]
    yield from _values(form, terms, bool(tangent), OFFSET, SEASON_LANES)
    for k in range(size + len(tangent)):
        i = k % size
        code = f"unless_zero(sign{i}, f{k})" if form.kinds[i] == LOGGED else f"f{k}"
        yield f"result[{_at(k + k // size, SEASON_LANES)}] = {code}"


def _jump(jump: Jump, is_tally: tuple[bool, ...], lanes: int) -> Iterator[str]:
    form, size = jump.form, len(is_tally)
    yield from _values(form, [*form.extended, *_tangent(form, is_tally)], True, TIME, lanes)
    for i, kind in enumerate(form.kinds):
        value, slope = f"f{i}", f"f{size + i}"
        if jump.is_increment[i]:
            value, slope = f"u{i} + unless_zero(sign{i}, {value})", f"v{i} + {slope}"
        if kind == LOGGED:
            yield f"new{i} = {value}"
            yield f"empty{i} = new{i} < {EMPTY_LOG / 1e11}"
            value = f"{EMPTY_LOG} if empty{i} else new{i}"
            slope = f"unless_zero(1.0 - empty{i}, {slope})"
        yield f"result[{_at(i, lanes)}] = {value}"
        yield f"result[{_at(size + 1 + i, lanes)}] = {slope}"


def _values(
    form: Formulation, terms: list[sympy.Expr], has_tangent: bool, clock: sympy.Symbol, lanes: int
) -> Iterator[str]:
    """Read the inputs, and give the terms the names f0, f1, ..."""
    size, used = len(form.states), set().union(*(term.free_symbols for term in terms))
    for k, (x, kind) in enumerate(zip(form.states, form.kinds, strict=True)):
        yield f"{x} = u{k} = u[{_at(k, lanes)}]"
        if kind == LOGGED:
            yield f"sign{k} = 1.0 * (u{k} > {EMPTY_LOG / 2})"
            yield f"{x} = sign{k} * {bounded_exp('lane_exp', f'u{k}')}"
        if has_tangent:
            yield f"v{k} = u[{_at(size + 1 + k, lanes)}]"
    yield f"{clock} = u[{_at(size, lanes)}]"
    yield from (
        f"{c} = constants[{_at(k, lanes)}]" for k, c in enumerate(form.constants) if c in used
    )
    shared, terms = sympy.cse(terms, sympy.numbered_symbols("s"), order="none")
    show = LanePrinter({"order": "none"}).doprint
    yield from (f"{name} = {show(term)}" for name, term in shared)
    yield from (f"f{k} = 1.0 * ({show(term)})" for k, term in enumerate(terms))


def _at(k: int, lanes: int) -> str:
    return f"{k * lanes} + lane"


def _kernel(body: Iterator[str]) -> str:
    return lane_module(["for lane in range(lanes):", *indented(body)])


def lane_module(body: Iterable[str]) -> str:
    return _IMPORTS + kernel_module(body)
