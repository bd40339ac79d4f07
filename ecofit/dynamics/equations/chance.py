"""A model with its chance left in: noises, transitions and drawn counts."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from ecofit.dynamics.equations import switches
from ecofit.dynamics.equations.draws import Drawn
from ecofit.dynamics.equations.evaluation import numpy_function
from ecofit.dynamics.equations.functions import number
from ecofit.dynamics.equations.model import Model, Terms
from ecofit.dynamics.equations.reader import Reader
from ecofit.dynamics.equations.timing import Pulse, WrittenNoise
from ecofit.errors import InputError

MOST_DRAWS = 200  # calls of poisson and binomial: each becomes a part of a kernel


class Noise(NamedTuple):
    """A standard normal variable that is drawn `every` so often, and held."""

    name: str
    symbol: sympy.Symbol
    every: sympy.Expr
    autocorrelation: sympy.Expr


class Draw(NamedTuple):
    symbol: sympy.Symbol
    arguments: Terms  # the mean of Poisson's count, or the number and chance of a binomial one


class Transition(NamedTuple):
    rate: sympy.Expr
    change: tuple[int, ...]  # by state


@dataclass(frozen=True)
class Chance:
    """The formulas of `model` read the symbols of the noises and of the draws."""

    model: Model
    noises: tuple[Noise, ...] = ()
    whites: tuple[sympy.Symbol, ...] = ()
    draws: tuple[Draw, ...] = ()  # each after those that it reads
    transitions: tuple[Transition, ...] = ()

    def rhythms(self, parameters: np.ndarray) -> np.ndarray:
        """Each noise's interval and autocorrelation (2, row, noise), for rows of parameters."""
        found = np.empty((2, len(parameters), len(self.noises)))
        for k, noise in enumerate(self.noises):
            rhythm = _rhythm_of(self.model.parameter_symbols, noise)
            with np.errstate(all="ignore"):
                found[0, :, k], found[1, :, k] = rhythm(parameters.T)
            _check_rhythm(
                f"[noise] {noise.name}", found[0, :, k], found[1, :, k], self.model.is_map
            )
        return found

    @property
    def symbols(self) -> set[sympy.Symbol]:
        """All that anything here reads."""
        terms = [*self.model.rates, *(t for pulse in self.model.pulses for t in pulse.after)]
        terms += [term for noise in self.noises for term in (noise.every, noise.autocorrelation)]
        terms += [term for draw in self.draws for term in draw.arguments]
        terms += [transition.rate for transition in self.transitions]
        return set().union(*(term.free_symbols for term in terms))

    def draws_in(self, terms: Iterable[sympy.Expr]) -> list[int]:
        """The places of the draws that these terms need."""
        needed = set().union(*(term.free_symbols for term in terms))
        for draw in reversed(self.draws):
            if draw.symbol in needed:
                needed = needed.union(*(term.free_symbols for term in draw.arguments))
        return [k for k, draw in enumerate(self.draws) if draw.symbol in needed]

    def timed(self) -> Model:
        """For a timetable: each noise is drawn anew by a pulse, which comes before the others."""
        model = self.model
        anew = (Pulse(each.every, number(model.start), (), ()) for each in self.noises)
        rates = [transition.rate for transition in self.transitions] or model.rates
        # A noise is no more known in advance than a state is, so it makes no break.
        unknown = (*model.state_symbols, *(noise.symbol for noise in self.noises), *self.whites)
        pulses = (*anew, *model.pulses)
        return replace(model, rates=tuple(rates), state_symbols=unknown, pulses=pulses, season=None)


@lru_cache(maxsize=256)
def _rhythm_of(parameters: Terms, noise: Noise) -> Callable[[np.ndarray], Any]:
    return numpy_function([parameters], [noise.every, noise.autocorrelation])


def _check_rhythm(place: str, every: np.ndarray, memory: np.ndarray, is_map: bool) -> None:
    if (wrong := every[~((every > 0) & (every < np.inf))]).size:
        raise InputError(f"{place}, every: an interval cannot be {wrong[0]:g}. Give more than 0.")
    if is_map and (wrong := every[every % 1 != 0]).size:
        raise InputError(f"{place}, every: a map takes whole steps, and not {wrong[0]:g} of one.")
    if (wrong := memory[~(np.abs(memory) <= 1)]).size:
        raise InputError(f"{place}, autocorrelation: {wrong[0]:g} is not from -1 to 1.")


def build_chance(model: Model, reader: Reader, equations: Mapping[str, str]) -> Chance | None:
    """`model` is without its chance, which the reader keeps. None if there is no chance."""
    timing = reader.timing
    rates = tuple(reader.rate(state, text) for state, text in equations.items())
    pulses = [reader.pulse(each, f"[[pulses]] {k}") for k, each in enumerate(timing.pulses, 1)]
    jumps = [term for pulse in pulses for term in pulse.after]
    if not (timing.noises or timing.transitions or any(t.has(Drawn) for t in (*rates, *jumps))):
        return None
    written = list(zip(timing.noises.items(), reader.noises, strict=True))
    whites = {symbol: name for (name, each), symbol in written if each.is_white}
    _check_white(reader, whites, rates, jumps)
    draws, names = _numbered([*rates, *jumps])
    pulses = [replace(p, after=tuple(t.xreplace(names) for t in p.after)) for p in pulses]
    return Chance(
        replace(model, rates=tuple(rate.xreplace(names) for rate in rates), pulses=tuple(pulses)),
        tuple(_noise(reader, *each, symbol) for each, symbol in written if symbol not in whites),
        tuple(whites),
        draws,
        tuple(
            Transition(reader.transition(name), tuple(each.change.get(x, 0) for x in model.states))
            for name, each in timing.transitions.items()
        ),
    )


def _noise(reader: Reader, name: str, written: WrittenNoise, symbol: sympy.Symbol) -> Noise:
    place, timing = f"[noise] {name}", reader.timing
    every = written.every or ("1" if timing.is_map else timing.season)
    if every is None:
        raise InputError(
            f"{place}: say how long each value lasts, as in {{ every = 1 }}, or make it "
            "{ white = true }."
        )
    memory = reader.constant(written.autocorrelation or "0", f"{place}, autocorrelation")
    return Noise(name, symbol, reader.constant(every, f"{place}, every"), memory)


def _check_white(
    reader: Reader, whites: Mapping[sympy.Symbol, str], rates: Terms, jumps: list[sympy.Expr]
) -> None:
    for white, name in whites.items():
        if any(term.has(white) for term in jumps):
            raise InputError(
                f"[noise] {name}: white noise has no value at an instant, so a pulse cannot use "
                "it. Give the pulse a noise of its own, with `every`."
            )
        for state, rate in zip(reader.states, rates, strict=True):
            is_switched = any(step.has(white) for step in rate.atoms(switches.Step))
            if is_switched or rate.diff(white).has(*whites):
                raise InputError(
                    f"[equations] {state}: the white noise {name} must enter linearly, as in "
                    f"(r + sigma*{name})*{state}. For any other use, hold it with `every`."
                )


def _numbered(terms: list[sympy.Expr]) -> tuple[tuple[Draw, ...], dict[sympy.Expr, sympy.Symbol]]:
    """The calls in the order in which they were parsed, and the symbol of each."""
    calls = set().union(*(term.atoms(Drawn) for term in terms))
    if len(calls) > MOST_DRAWS:
        raise InputError(
            f"{len(calls):,} calls of poisson and binomial are more than the limit, {MOST_DRAWS}."
        )
    ordered = sorted(calls, key=lambda call: call.args[-1].dummy_index)
    names = {call: sympy.Symbol(f"count{k}", real=True) for k, call in enumerate(ordered)}
    draws = (Draw(names[c], tuple(part.xreplace(names) for part in c.args[:-1])) for c in ordered)
    return tuple(draws), names
