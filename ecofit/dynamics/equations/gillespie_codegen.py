"""The kernel that takes whole individuals through a stretch, event by event.

It is Gillespie's direct method. Where rates change between events it thins (Lewis and Shedler
1979): events are proposed at a rate that interval arithmetic proves high enough for a window of
time, and each is kept with the share of that rate that is real. Both are exact.

The event is chosen by arithmetic, since a processor would mispredict a random branch.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count

import sympy

from ecofit.dynamics.equations import enclosures, random_numbers, switches
from ecofit.dynamics.equations.chance import Transition
from ecofit.dynamics.equations.codegen import indented
from ecofit.dynamics.equations.intervals import ANY, ZERO, Interval, bounds
from ecofit.dynamics.equations.lockstep_codegen import Writer, printed
from ecofit.dynamics.equations.timed_codegen import lane_module
from ecofit.dynamics.equations.timing import TIME
from ecofit.sources import source_digest

# The rows of the kernel's `result`. The first holds three numbers for all lanes: the stretch's
# length, the events that may still be taken, and the bits of the random counter.
SHARED, FALL, LEAST_RATE, IS_BLOCKED, LEVELS = range(5)
LENGTH, LEFT, COUNTER = range(3)

MISSES = 8  # more proposals refused than kept, after which a window is narrowed at once
NARROWEST = 1e-12  # of the stretch. Such a window with no bound holds a 0/0, and is passed over

_IMPORTS = (
    f"from {random_numbers.__name__} import STRIDE, exponential, uniform\n"
    f"from {enclosures.__name__} import magnitude, power, product, tangent, wave"
    f"  # {source_digest(random_numbers.__name__, enclosures.__name__)}\n"
)
_RISING = ("exp", "expm1", "sinh", "tanh", "atan")
_SPANS = {
    **{name: f"math.{name}({{0}}[0]), math.{name}({{0}}[1])" for name in _RISING},
    "log": "math.log(max({0}[0], 0.0)), math.log({0}[1])",
    "asin": "math.asin(max({0}[0], -1.0)), math.asin(min({0}[1], 1.0))",
    "acos": "math.acos(min({0}[1], 1.0)), math.acos(max({0}[0], -1.0))",
    "cosh": "math.cosh(magnitude({0})[0]), math.cosh(magnitude({0})[1])",
    "sin": f"wave({{0}}, {math.pi / 2})",
    "cos": "wave({0}, 0.0)",
    "tan": "tangent({0})",
    "Abs": "magnitude({0})",
    "Min": "min({0}[0], {1}[0]), min({0}[1], {1}[1])",
    "Max": "max({0}[0], {1}[0]), max({0}[1], {1}[1])",
    "Add": "{0}[0] + {1}[0], {0}[1] + {1}[1]",
    "Mul": "product({0}, {1})",
    "Pow": "power({0}, {1})",
    "pow": "power({0}, {1})",
    "choose": "{1} if {0}[0] != 0 else {2}",
    "unless_zero": "{1} if {0}[0] != 0 else (0.0, 0.0)",
}


def gillespie_kernel(writer: Writer, transitions: Sequence[Transition]) -> str:
    """A lane whose rates are not finite gets NaN as its least rate."""
    rates, size = [transition.rate for transition in transitions], len(writer.states)
    used = set(writer.states).union(*(rate.free_symbols for rate in rates))
    event = [*_choice(transitions), *_changes(transitions, size)]
    loop = _thinned if TIME in used else _direct
    lane = [
        *writer.inputs(used),
        *(f"level{k} = {writer.element('result', LEVELS + k)}" for k in range(size)),
        "t, fall, least, is_blocked = 0.0, math.inf, 0.0, False",
        *loop(writer, transitions, event),
        *(f"{writer.element('u', k)} = x{k}" for k in range(size)),
        f"{writer.element('result', FALL)}, {writer.element('result', LEAST_RATE)} = fall, least",
        f"{writer.element('result', IS_BLOCKED)} = 1.0 * is_blocked",
    ]
    body = [
        f"length, left, counter = result[{LENGTH}], result[{LEFT}], bits_of(result[{COUNTER}])",
        *writer.on_lanes(lane),
        f"result[{LEFT}], result[{COUNTER}] = left, float_of(counter)",
    ]
    return _IMPORTS + lane_module(body)


_FAILURE = ["    least = math.nan", "    break"]
_WAIT = ["counter += STRIDE + STRIDE", "t += exponential(counter) / total"]


def _direct(writer: Writer, transitions: Sequence[Transition], event: list[str]) -> list[str]:
    body = [
        *_sums(writer, transitions),
        *_blocks(writer, transitions, [f"v{k}" for k in range(len(transitions))]),
        f"total = sum{len(transitions) - 1}",
        *["if not total < math.inf:", *_FAILURE],
        *_WAIT,
        *["if not t < length:", "    break"],
        *event,
    ]
    return ["while left > 0:", *indented(["left -= 1", *body])]


def _thinned(writer: Writer, transitions: Sequence[Transition], event: list[str]) -> list[str]:
    spans, now = _Spans(writer), writer.names[TIME]
    ceilings = [f"{spans.of(each.rate)}[1]" for each in transitions]
    highs = list(map(_if_possible, transitions, ceilings))
    window = [
        "width = width / 2 if misses > 2 + hits / 4 else min(2 * width, length)",
        "edge, hits, misses = min(t + width, length), 0.0, 0.0",
        "window = begin + t, begin + edge",
        *spans.of_window,
    ]
    body = [
        *[f"if t >= edge or misses > hits + {MISSES}:", *indented(window)],
        *spans.of_event,
        *_blocks(writer, transitions, ceilings),
        f"total = {' + '.join(f'max({high}, 0.0)' for high in highs)}",
        "is_bounded = total < math.inf",
        *[
            f"if not is_bounded and width > {NARROWEST} * length:",
            "    misses = math.inf",
            "    continue",
        ],
        *_WAIT,
        *["if is_bounded and not t < edge:", "    t = edge", "    continue"],
        "t = t if is_bounded else edge",
        f"{now} = begin + t",
        *_sums(writer, transitions),
        *[f"if not sum{len(transitions) - 1} < math.inf:", *_FAILURE],
        *["if not is_bounded:", "    continue"],
        *event,
        f"misses += past{len(transitions) - 1}",
        f"hits += 1 - past{len(transitions) - 1}",
    ]
    opening = f"begin, edge, width, hits, misses = {now}, 0.0, length, 0.0, 0.0"
    return [opening, "while left > 0 and t < length:", *indented(["left -= 1", *body])]


def _sums(writer: Writer, transitions: Sequence[Transition]) -> Iterator[str]:
    """The rates, added up one by one. One that is negative counts as 0."""
    yield from writer.assignments([transition.rate for transition in transitions])
    for k, transition in enumerate(transitions):
        yield f"rate = {_if_possible(transition, f'1.0 * v{k}')}"
        yield "least = min(least, rate)"
        yield f"sum{k} = {f'sum{k - 1} + ' if k else ''}max(rate, 0.0)"


def _if_possible(transition: Transition, rate: str) -> str:
    """No event can take more individuals than there are."""
    enough = [f"(x{k} >= {-by})" for k, by in enumerate(transition.change) if by < 0]
    return f"unless_zero(1.0 * ({' & '.join(enough)}), {rate})" if enough else rate


def _blocks(writer: Writer, transitions: Sequence[Transition], rates: list[str]) -> Iterator[str]:
    """Note an event that has a rate while some individuals are left, but too few for it."""
    for transition, rate in zip(transitions, rates, strict=True):
        for k, (state, by) in enumerate(zip(writer.states, transition.change, strict=True)):
            if by < -1 and not _vanishes(transition.rate, state, Interval(1.0, -by - 1.0)):
                yield f"is_blocked |= (x{k} > 0) & (x{k} < {-by}) & ({rate} > 0)"


def _vanishes(rate: sympy.Expr, state: sympy.Symbol, counts: Interval) -> bool:
    """Whether the rate is surely 0 at these counts, as that of a pairing is at 1."""
    return bounds(rate, dict.fromkeys(rate.free_symbols, ANY) | {state: counts}) == ZERO


def _choice(transitions: Sequence[Transition]) -> Iterator[str]:
    yield "mark = uniform(counter - STRIDE) * total"
    yield from (f"past{k} = 1.0 * (mark >= sum{k})" for k in range(len(transitions)))


def _changes(transitions: Sequence[Transition], size: int) -> Iterator[str]:
    """Passing a sum undoes that transition's change, and makes the next one's."""
    for k in range(size):
        changes = [transition.change[k] for transition in transitions]
        steps = [after - before for before, after in zip(changes, [*changes[1:], 0], strict=True)]
        terms = "".join(f" + {float(by)} * past{j}" for j, by in enumerate(steps) if by)
        yield f"new = x{k} + {float(changes[0])}{terms}"
        if min(changes) < 0:
            yield from (f"if new < level{k} and level{k} <= x{k}:", "    fall = min(fall, t)")
        yield f"x{k} = new"


class _Spans:
    """Writes the lines that bound terms over the window: once for it, or else at every event."""

    def __init__(self, writer: Writer) -> None:
        self.writer, self.numbers = writer, count()
        self.of_window: list[str] = []
        self.of_event: list[str] = []
        self.known: dict[sympy.Expr, str] = {TIME: "window"}

    def of(self, term: sympy.Expr) -> str:
        if term not in self.known:
            self.known[term] = self._named(term, self._code(term))
        return self.known[term]

    def _named(self, term: sympy.Expr, code: str) -> str:
        name = f"span{next(self.numbers)}"
        lines = self.of_event if term.has(*self.writer.states) else self.of_window
        lines.append(f"{name} = {code}")
        return name

    def _code(self, term: sympy.Expr) -> str:
        if not term.has(TIME):
            value = self._named(term, f"1.0 * ({printed(term.xreplace(self.writer.names))})")
            return f"{value}, {value}"
        if isinstance(term, switches.ramp):
            return self.of(term.args[0] + term.args[1] * term.args[2])
        if isinstance(term, switches.remainder):
            return self.of(term.args[0] - term.args[1] * term.args[2])
        parts = list(term.args)
        if (term.is_Add or term.is_Mul) and len(parts) > 2:
            moving = next(part for part in parts if part.has(TIME))
            parts = [moving, term.func(*(part for part in parts if part is not moving))]
        return _SPANS[type(term).__name__].format(*map(self.of, parts))
