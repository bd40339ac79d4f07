"""What a diagram's reader must know: where branches end, and what was not followed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ecofit.dynamics.continuation.diagram.findings import Findings
from ecofit.dynamics.continuation.diagram.returns import Motion
from ecofit.dynamics.continuation.diagram.roots import MOST_GROUPS
from ecofit.dynamics.continuation.diagram.tracing import Cause, Remark
from ecofit.dynamics.equations.model import Model
from ecofit.formatting import listed, number
from ecofit.studies.sensitivity.analysis_notes import TOTAL_IS_HELD
from ecofit.studies.sensitivity.diagram_points import Place, place, value_at

EXPLAINED = 1e-4  # a state that reaches 0 within this shift of a bifurcation needs no note
ROUGHLY_ZERO = 1e-6  # in the shift; the end of a branch is placed no better
MOST_VALUES = 5  # in one sentence
ROUGH_DIGITS = 3  # of a value that only the nearest run gives

# For equilibria, and for cycles.
_SENTENCES = {
    Cause.HOMOCLINIC: (
        "",
        "A branch of cycles ends near {at}, where the period grows without bound, as at a "
        "homoclinic loop.",
    ),
    Cause.STALLED: (
        "A branch of equilibria could not be followed past {at}.",
        "A branch of cycles could not be followed past {at}.",
    ),
    Cause.OUT_OF_WORK: (
        "A branch of equilibria was left at {at}, at the limit of work.",
        "A branch of cycles was left at {at}, at the limit of work.",
    ),
    Cause.RUNS_AWAY: (
        "Near {at}, an equilibrium of {states} grows without bound.",
        "Near {at}, the cycles of {states} grow without bound.",
    ),
    Cause.REACHES_ZERO: (
        "At {at}, a branch of equilibria ends with {states} at 0.",
        "Near {at}, a branch of cycles ends with {states} at 0.",
    ),
    Cause.SWITCH: ("At {at}, a min or max turns the supply of {states} on or off.",) * 2,
    Cause.TOO_UNSTABLE: ("", "A branch of cycles was left at {at}, where it is very unstable."),
    Cause.TOO_DEEP: ("", "Past {at}, the troughs of a cycle are too deep to be followed."),
    Cause.NOT_STARTED: (
        "The equilibria that branch off at {at} could not be found.",
        "The cycles that branch off at {at} could not be found.",
    ),
    Cause.NOT_FOLLOWED: ("", "The cycles that branch off at {at} were not followed."),
    Cause.UNLOCATED: (
        "",
        "A cycle changes stability near {at}, at a bifurcation that could not be identified.",
    ),
}


@dataclass(frozen=True)
class End:
    """Where a branch of cycles ends with an infinite period."""

    value: float
    place: Place


def ends(found: Findings, states: Sequence[str]) -> Iterator[End]:
    for remark in found.tracing.remarks:
        if remark.cause is Cause.HOMOCLINIC:
            yield End(
                value_at(found.system.sweep, remark.station.shift), place(remark.station, states)
            )


def notes(found: Findings, name: str, states: Sequence[str]) -> Iterator[str]:
    yield from _of_remarks(found, name, states)
    yield from _of_runs(found, name)
    system = found.system
    if system.never_present.any():
        out = listed(np.array(states)[system.never_present].tolist())
        yield f"Absent from the start, and left out of every branch and its stability: {out}."
    if len(system.laws):
        yield TOTAL_IS_HELD
    elif system.parameter is None or _is_unused(system.derivatives.model, system.parameter):
        yield f"No equilibrium or cycle depends on {name}, which decides only which is reached."
    if any(None in curve.stable for curve in found.tracing.curves):
        yield "An equilibrium at a 0/0 has no eigenvalues, so its stability is not known."
    if found.equilibria.stable_only:
        yield (
            f"With more than {MOST_GROUPS} populations, not every combination of them is drawn. "
            "Branches that are nowhere stable may be missing."
        )
    if found.equilibria.cut_short:
        which = "" if system.derivatives.laps else " of equilibria"
        yield f"There are more branches{which} than could be followed. Narrow the range."
    if not found.tracing.curves:
        yield "No isolated equilibrium or cycle was found in this range."


def _is_unused(settled: Model, parameter: int) -> bool:
    """Whether a parameter acts only in the transient, if at all."""
    terms = [*settled.rates, *(each for p in settled.pulses for each in (*p.schedule, *p.after))]
    terms += [settled.season] * (settled.season is not None)
    return not any(term.has(settled.parameter_symbols[parameter]) for term in terms)


def _of_remarks(found: Findings, name: str, states: Sequence[str]) -> Iterator[str]:
    values: dict[tuple[str, tuple[int, ...]], list[float]] = defaultdict(list)
    for remark in found.tracing.remarks:
        if found.tracing.holds(remark.station.shift) and not _is_explained(remark, found):
            sentence = _SENTENCES[remark.cause][remark.of_cycles]
            values[sentence, remark.states].append(
                value_at(found.system.sweep, remark.station.shift, ROUGHLY_ZERO)
            )
    for (sentence, named), each in values.items():
        who = listed(states[k] for k in named) if named else ""
        yield sentence.format(at=f"{name} = {_some(each)}", states=who)


def _is_explained(remark: Remark, found: Findings) -> bool:
    return remark.cause is Cause.REACHES_ZERO and any(
        mark.states and abs(mark.station.shift - remark.station.shift) < EXPLAINED
        for mark in found.tracing.marks
    )


def _some(values: Iterable[float]) -> str:
    texts = list(dict.fromkeys(number(value) for value in sorted(values)))
    if len(texts) > MOST_VALUES:
        texts[MOST_VALUES - 1 :] = [f"{len(texts) - MOST_VALUES + 1} more values"]
    return listed(texts)


def _of_runs(found: Findings, name: str) -> Iterator[str]:
    sweep = found.system.sweep
    digits = ROUGH_DIGITS + int(np.log10(max(-sweep.low, sweep.high) / (sweep.high - sweep.low)))

    def where(shifts: list[float]) -> str:
        low, high = (number(value_at(sweep, end(shifts)), digits) for end in (min, max))
        return (
            f"{name} = {low}"
            if low == high
            else f"some values of {name} from about {low} to {high}"
        )

    dots = "states" if found.system.derivatives.laps else "maxima"
    motions = defaultdict(list)
    for column in found.columns:
        motions[column.motion].append(column.shift)
    if irregular := motions[Motion.IRREGULAR]:
        yield (
            f"At {where(irregular)}, runs neither settle nor repeat, as in chaos or on a torus. "
            f"Dots show their {dots}, and those of any long cycles in between."
        )
    elif periodic := motions[Motion.PERIODIC]:
        such = "long ones" if dots == "states" else "neutral ones that depend on the start"
        yield (
            f"At {where(periodic)}, runs follow cycles that are on no branch drawn, such as "
            f"{such}. Dots show their {dots}."
        )
    if (unread := motions[Motion.TOO_SHORT] + motions[Motion.TRANSIENT]) and not irregular:
        yield (
            f"At {where(unread)}, nothing stable was found, and runs were too short to show where "
            f"they lead. Dots show their {dots} so far."
        )
    if resting := motions[None]:
        yield (
            f"At {where(resting)}, the start leads to an equilibrium that is not isolated, as at "
            "the end of an epidemic. Dots show where."
        )
    if found.unbounded:
        yield (
            f"At {where(found.unbounded)}, nothing stable was found, and the run from the start "
            "is unbounded or cannot be followed."
        )
