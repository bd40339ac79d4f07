"""Equilibria from many guesses at once, so that branches are found which connect to no other."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import compress, product

import numpy as np

from ecofit.dynamics.continuation.flow import Flow
from ecofit.dynamics.continuation.sweep import SweptSystem
from ecofit.dynamics.equations.structure import invading_groups

MOST_GROUPS = 4  # with more populations than this, their combinations are too many to draw
GUESSES = 40  # at one value of the parameter; fewer in a large model, whose steps cost more
SPREADS = (0.7, 2.0, 2.0, 6.0)  # of the guesses' logarithms about the usual sizes
NEWTON_STEPS = 30
LONGEST_STEP = 1.5  # in a logarithm
CONVERGED = 1e-7
RIDGE = 1e-13  # keeps one singular guess from failing all the others
DISTINCT_DECIMALS = 4


def communities(system: SweptSystem) -> list[np.ndarray] | None:
    """Each set of states that can be absent together, or None if there are too many."""
    mortal = system.mortal
    groups = invading_groups(system.outline, mortal, system.sizes, system.typical)
    masks = [np.isin(range(len(mortal)), group) for group, _ in groups]
    masks = [mask for mask in masks if not system.never_present[mask].all()]
    # What is merely fed by others, such as the recovered in an epidemic, is no population.
    fed = [
        mask
        for mask in masks
        if not system.staying_at_zero(mask | system.never_present)[mask].all()
    ]
    if len(masks) - len(fed) > MOST_GROUPS or len(masks) > 2 * MOST_GROUPS:
        return None
    choices = product((False, True), repeat=len(masks))
    unions = (np.any([system.never_present, *compress(masks, each)], axis=0) for each in choices)
    return list(np.unique([system.staying_at_zero(union) for union in unions], axis=0))


def roots(
    flow: Flow, shift: float, rng: np.random.Generator, guesses: int = GUESSES
) -> Iterator[np.ndarray]:
    """The distinct states to which a damped Newton's method leads."""
    if not flow.size:
        yield np.zeros(len(flow.absent))
        return
    count = max(guesses * 10 // max(flow.size, 10), len(SPREADS))
    logs = rng.normal(size=(count, flow.size)) * np.resize(SPREADS, count)[:, None] - 0.7
    signs = np.where(flow.system.signed[flow.present], rng.choice([-1, 1, 1], logs.shape), 1)
    u, found = np.where(flow.logged, logs, signs * np.exp(logs / 2)), []
    with suppress(np.linalg.LinAlgError):
        for _ in range(NEWTON_STEPS):
            step = _newton_steps(flow, u, shift)
            size = np.abs(step / np.where(flow.logged, 1, np.maximum(np.abs(u), 1))).max(axis=1)
            u = u - step * np.minimum(1, LONGEST_STEP / size)[:, None]
            found += list(u[size < CONVERGED])
            if not len(u := u[size >= CONVERGED]):
                break
    if found:
        first = np.unique(np.round(found, DISTINCT_DECIMALS) + 0.0, axis=0, return_index=True)[1]
        yield from flow.states(np.array(found)[first])


def _newton_steps(flow: Flow, u: np.ndarray, shift: float) -> np.ndarray:
    """NaN for a guess at which the rates have no value."""
    rates, jacobian, _ = flow.linearised(u, shift)
    norms = np.abs(jacobian).max(axis=2, keepdims=True)
    matrices = np.nan_to_num(jacobian / norms) + RIDGE * np.eye(flow.size)
    return np.linalg.solve(matrices, rates[:, :, None] / norms)[:, :, 0]
