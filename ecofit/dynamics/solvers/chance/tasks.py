"""All that a run does, in order. At one time, noises come first, then jumps, and then a record."""

import math
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.breaks import SAME_TIME
from ecofit.dynamics.equations.chance import Chance
from ecofit.dynamics.equations.chance_codegen import ChanceProgram
from ecofit.dynamics.equations.timetable import Stretches

CROSS, NOISE, FRESH_NOISE, POISSON, BINOMIAL, JUMP, RECORD = range(7)
TASK = np.dtype(
    [
        ("kind", "i4"),
        ("place", "i4"),  # of the noise, draw, jump or record; or the steps of a diffusion
        ("time", "f8"),  # at which it begins; for a jump, at which its states hold
        ("length", "f8"),
    ]
)
# A diffusion's span is first cut into so many stretches. Their lengths are in no simple ratio, so
# that the steps cannot keep time with a season and overlook it.
FEWEST_STEPS, GOLDEN = 64, (math.sqrt(5) - 1) / 2
_FIRST, _BEFORE_JUMPS, _AFTER_JUMPS, _LAST = -2.0, -1.0, 1e18, 2e18  # the order at one time


class Plan(NamedTuple):
    tasks: np.ndarray
    clock: np.ndarray  # for each task, the values of the clock's symbols; none if they are not read
    times: np.ndarray  # of the records

    @property
    def steps(self) -> int:
        """Of a map, or of a diffusion before any halving."""
        kinds = self.tasks["kind"]
        return int(self.tasks["place"][kinds == CROSS].sum() + (kinds == JUMP).sum())


class _Part(NamedTuple):
    """Tasks of one kind, and the keys that put them in order."""

    kind: int
    place: np.ndarray | int
    time: np.ndarray
    order: np.ndarray | float  # among those at that time
    clock: np.ndarray | float = 0.0
    length: np.ndarray | float = 0.0


def plan_tasks(
    chance: Chance,
    program: ChanceProgram,
    stretches: Stretches,
    every: np.ndarray,
    records: np.ndarray,
    shows_pulses: bool,
    cuts: np.ndarray,
) -> Plan:
    """`every` has the noises' intervals, and `cuts` further times at which a step must end.

    If it `shows_pulses`, both sides of each are recorded.
    """
    times = stretches.times
    nearest = times[np.searchsorted((times[:-1] + times[1:]) / 2, records)]
    records = np.where(abs(records - nearest) <= SAME_TIME * abs(times).max(), nearest, records)
    if chance.model.is_map:
        parts = _steps(chance, program, stretches, every)
    else:
        parts, pulsed = _pulses(chance, program, stretches)
        if shows_pulses:
            records = np.union1d(records, pulsed)
            parts.append(_Part(RECORD, 0, pulsed, _BEFORE_JUMPS))
        parts.append(_crossings(program, stretches, np.concatenate([records, cuts])))
    parts.append(_Part(RECORD, 0, records, _AFTER_JUMPS))
    tasks, clock = _ordered(parts, len(chance.model.clock_symbols) * program.reads_clock)
    is_record = tasks["kind"] == RECORD
    tasks["place"][is_record] = np.arange(is_record.sum())
    return Plan(tasks, clock, tasks["time"][is_record])


def _ordered(parts: list[_Part], columns: int) -> tuple[np.ndarray, np.ndarray]:
    count, first = sum(len(part.time) for part in parts), 0
    tasks, clock, order = np.zeros(count, TASK), np.zeros((count, columns)), np.zeros(count)
    for part in parts:
        own, first = slice(first, first + len(part.time)), first + len(part.time)
        for field in TASK.names or ():
            tasks[field][own] = getattr(part, field)
        order[own], clock[own] = part.order, part.clock if columns else 0.0
    ranked = np.lexsort((order, tasks["time"]))
    return tasks[ranked], clock[ranked]


def _noise(chance: Chance, k: int, due: np.ndarray) -> list[_Part]:
    later = FRESH_NOISE if chance.noises[k].autocorrelation == 0 else NOISE
    return [_Part(FRESH_NOISE, k, due[:1], _FIRST), _Part(later, k, due[1:], _FIRST)]


def _jump(
    chance: Chance,
    program: ChanceProgram,
    k: int,
    time: np.ndarray,
    order: np.ndarray | float,
    clock: np.ndarray,
) -> list[_Part]:
    kinds = {j: (POISSON, BINOMIAL)[len(chance.draws[j].arguments) - 1] for j in program.jumps[k]}
    draws = [_Part(kind, j, time, order, clock) for j, kind in kinds.items()]
    return [*draws, _Part(JUMP, k, time, order, clock)]


def _steps(
    chance: Chance, program: ChanceProgram, stretches: Stretches, every: np.ndarray
) -> list[_Part]:
    """All that a step does is filed under its end."""
    ends, parts = stretches.times[1:], []
    for k, interval in enumerate(every.tolist()):
        due = ends[:: int(min(interval, len(ends) + 1))]
        parts += _noise(chance, k, due)
    clock = np.column_stack([stretches.times[:-1], stretches.clock])
    return [*parts, *_jump(chance, program, 0, ends, 1, clock)]


def _pulses(
    chance: Chance, program: ChanceProgram, stretches: Stretches
) -> tuple[list[_Part], np.ndarray]:
    """With them come the times of the model's own pulses."""
    places = np.repeat(np.arange(len(stretches.times)), np.diff(stretches.offsets))
    times, noises, parts = stretches.times[places], len(chance.noises), []
    clock = np.column_stack([times, stretches.pulse_clock[places]])
    for k in range(noises):
        due = times[stretches.pulses == k]
        parts += _noise(chance, k, due)
    for k in range(len(program.jumps)):
        own = np.flatnonzero(stretches.pulses == noises + k)
        parts += _jump(chance, program, k, times[own], own, clock[own])
    return parts, np.unique(times[stretches.pulses >= noises])


def _crossings(program: ChanceProgram, stretches: Stretches, stops: np.ndarray) -> _Part:
    begin, span = stretches.times[0], np.ptp(stretches.times)
    count = FEWEST_STEPS * (program.method == "diffusion")
    cuts = begin + span * (GOLDEN * np.arange(count) % 1)
    times = np.unique(np.concatenate([stretches.times, stops, cuts]))
    clock = stretches.clock[np.searchsorted(stretches.times[1:-1], times[:-1], side="right")]
    lengths = np.diff(times)
    steps = np.ceil(lengths * FEWEST_STEPS / span)
    return _Part(CROSS, steps, times[:-1], _LAST, np.column_stack([times[:-1], clock]), lengths)
