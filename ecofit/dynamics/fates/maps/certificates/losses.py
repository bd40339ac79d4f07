"""The certificate of a lost population: it shrinks at every size from its present one down to 0."""

from typing import NamedTuple

import numpy as np

from ecofit.dynamics.fates.maps.linearisation import NULL, linearise, log_radius
from ecofit.dynamics.fates.maps.orbit import Orbit, Repetition, envelope
from ecofit.dynamics.fates.maps.step_map import StepMap, rows

# Absent states are put at these shares of their starting sizes, in two orders, to see whether the
# way to 0 matters, as it does in a ratio. Mirrored orders would look alike for two sexes.
SHALLOW, DEEP, SPREAD = 1e-30, 1e-45, 1e-3
RARER, RARER_IN_LOGS = 200.0, 1e5  # e-folds
ALIKE = 1e-6
NEGLIGIBLE = np.log(1e-12)  # a multiplier below this, and still less further down, is 0
RUNG, RUNGS = 0.6, 60  # the ladder of sizes between the present one and 0
LINEAR = 0.05  # a population that declines at this near its final rate feels no density any more
BOTTOMLESS = np.log(1e-100)  # of its peak
LOOKS, LEAST_DROP = 16, 1e-4  # at a further stretch of a decline, and its e-folds between two


class Invasion(NamedTuple):
    """Logarithms of growth over a period, while rare. NaN if that depends on the way to 0."""

    of_absent: np.ndarray  # of all the states at 0, even those that never were anything else
    of_lost: np.ndarray


def invasion(
    model: StepMap, cells: np.ndarray, root: np.ndarray, period: np.ndarray, lost: np.ndarray
) -> Invasion:
    variables = model.variables
    absent = variables.counted & (root == variables.zero)
    rates, k = np.full((2, len(root)), -np.inf), np.flatnonzero(absent.any(axis=1))
    # A trace may boom within a period, so far that it feels crowding. Then it must start rarer.
    rarer = np.where((variables.logged | ~absent).all(axis=1), RARER_IN_LOGS, RARER)
    for depth in (np.zeros(len(root)), rarer):
        if len(k):
            blocks = absent[k], lost[k]
            rates[:, k] = _rates_while_rare(model, cells[k], root[k], period[k], blocks, depth[k])
            k = k[np.isnan(rates[:, k]).any(axis=0)]
    return Invasion(*rates)


def _rates_while_rare(
    model: StepMap,
    cells: np.ndarray,
    root: np.ndarray,
    period: np.ndarray,
    blocks: tuple[np.ndarray, np.ndarray],
    depth: np.ndarray,
) -> np.ndarray:
    """The log multiplier (block, cell) of the absent states, and of some of them."""
    variables, order, rates = model.variables, np.linspace(0, 1, root.shape[1]), []
    for shares in (SHALLOW * SPREAD**order, DEEP * SPREAD ** (-order / 2)):
        logs = np.log(variables.sizes[cells] * shares) - depth[:, None]
        u = np.where(blocks[0], np.where(variables.logged, logs, np.exp(logs)), root)
        linear = linearise(model, cells, u, period, blocks[0], is_fine=True)
        rates.append([log_radius(model, linear, block) for block in blocks])
    shallow, deep = np.array(rates)
    blur = NULL * model.accuracy.fine * period
    is_alike = (shallow == deep) | (np.abs(shallow - deep) < ALIKE * np.abs(deep) + blur)
    agreed = np.where(np.abs(deep) < blur, 0.0, deep)
    vanishes = (deep < shallow) & (shallow < NEGLIGIBLE)
    return np.where(is_alike, agreed, np.where(vanishes & (depth > 0), -np.inf, np.nan))


def keep_declining(
    model: StepMap, orbit: Orbit, proposal: Repetition, rate: np.ndarray, is_patient: bool
) -> np.ndarray:
    """Whether the lost states reach 0, where they grow at this `rate`.

    An equilibrium on the way would show as a size at which a multiplier is above 1. The whole
    ladder is costly, so until it `is_patient` it only confirms a decline that is already linear.
    """
    confirmed = ~np.asarray(proposal.lost.any(axis=1))
    k = np.flatnonzero(~confirmed & np.isnan(rate))
    confirmed[k] = _sink_without_end(model, rows(orbit, k), rows(proposal, k))
    for rungs in (2, RUNGS)[: 1 + is_patient]:
        k = np.flatnonzero(~confirmed & (rate <= 0))
        if len(k):
            radii = _ladder(model, rows(orbit, k), rows(proposal, k), rungs)
            is_linear = np.abs(radii - rate[k, None]) < LINEAR * np.abs(rate[k, None])
            blur = NULL * model.accuracy.fine * proposal.period[k, None]
            confirmed[k] = (is_linear if rungs < RUNGS else radii < blur).all(axis=1)
    k = np.flatnonzero(confirmed & proposal.lost.any(axis=1) & (rate == 0))
    confirmed[k] = _fall_unaided(model, rows(orbit, k), rows(proposal, k))
    return confirmed


def _fall_unaided(model: StepMap, orbit: Orbit, proposal: Repetition) -> np.ndarray:
    """At a multiplier of 1, a fall may stop with its cause, as that of susceptibles does.

    So each lost state is put beside the root alone, and then all are but each one. Whatever is
    there must keep falling.
    """
    variables, size = model.variables, orbit.here.shape[1]
    cell, state = np.nonzero(proposal.lost)
    k, alone = np.tile(cell, 2), np.eye(size, dtype=bool)[state]
    lost, period = proposal.lost[k], proposal.period[k]
    u = np.where(lost & np.vstack([alone, ~alone]), orbit.here[k], proposal.root[k])
    stride = _laps_between_looks(orbit, period)
    run = model.run(orbit.cells[k], u, LOOKS * stride, records=LOOKS // 2, stride=stride)
    earlier, later = (envelope(variables, half) for half in np.split(run.path, 2, axis=2))
    falls = (later < earlier - LEAST_DROP) | (later == -np.inf) | ~lost
    return ~np.isin(np.arange(len(orbit.cells)), k[~(falls.all(axis=1) & run.is_fine)])


def _sink_without_end(model: StepMap, orbit: Orbit, proposal: Repetition) -> np.ndarray:
    """Where the way to 0 matters, only the orbit's own counts. It must be far down, and go on."""
    depths = model.variables.magnitudes(orbit.here) - orbit.peak
    sinks = (~proposal.lost | (depths < BOTTOMLESS)).all(axis=1)
    k = np.flatnonzero(sinks)
    stride = _laps_between_looks(orbit, proposal.period[k])
    run = model.run(orbit.cells[k], orbit.here[k], LOOKS * stride, records=LOOKS + 1, stride=stride)
    logs = model.variables.magnitudes(np.moveaxis(run.path, 2, 0))
    drops = -np.diff(logs, axis=0)
    is_steady = (drops > np.maximum(drops[0] / 2, LEAST_DROP)).all(axis=0)
    falls = is_steady | (logs[-1] == -np.inf) | run.has_sunk
    sinks[k] = (falls | ~proposal.lost[k]).all(axis=1)
    return sinks


def _laps_between_looks(orbit: Orbit, period: np.ndarray) -> np.ndarray:
    """Whole periods, so many that LOOKS of them span about the window."""
    return period * np.maximum(orbit.window // (LOOKS * period), 1)


def _ladder(model: StepMap, orbit: Orbit, proposal: Repetition, rungs: int) -> np.ndarray:
    """The lost states' log multiplier (cell, rung), on a line from the orbit to the root."""
    k, share = np.repeat(np.arange(len(orbit.cells)), rungs), RUNG ** np.arange(rungs)
    share = np.tile(share, len(orbit.cells))[:, None]
    here, (period, root, lost, *_) = orbit.here[k], rows(proposal, k)
    u = np.where(lost, model.variables.scaled(here, share), root + share * (here - root))
    linear = linearise(model, orbit.cells[k], u, period, lost, is_fine=True)
    return log_radius(model, linear, lost).reshape(-1, rungs)


def decline_beside(
    model: StepMap, cells: np.ndarray, u: np.ndarray, lost: np.ndarray, laps: int
) -> np.ndarray:
    """Whether lost states, brought back as a trace, fall in both halves of an irregular stretch."""
    variables, declines = model.variables, ~np.asarray(lost.any(axis=1))
    k = np.flatnonzero(~declines)
    trace = np.where(lost, variables.of(variables.sizes[cells] * SHALLOW), u)[k]
    run = model.run(cells[k], trace, laps, records=3, stride=laps // 2, is_fine=False)
    first, middle, last = variables.magnitudes(np.moveaxis(run.path, 2, 0))
    has_sunk = run.has_sunk & (last < np.log(variables.sizes[cells[k]] * DEEP**4))
    falls = ((middle < first) & (last < middle)) | (last == -np.inf) | has_sunk
    declines[k] = run.is_fine & (falls | ~lost[k]).all(axis=1)
    return declines
