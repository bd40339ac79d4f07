"""Choosing one patch's fit by leave-one-out cross-validation.

Each candidate is a polyharmonic spline with its own kernel and link. They are tried in up to three
rounds: through every node, then with values at a bound as inequalities, then in a stretched metric.
Where no spline can be made to pass through the nodes, a rough kernel takes the second round.
"""

from typing import NamedTuple

import numpy as np

from ecofit.interpolation.default.active_set import solve_active_set
from ecofit.interpolation.default.elimination import (
    COEFFICIENT,
    LOO_ERROR,
    TARGET,
    eliminate,
    kernel_matrix,
    solve,
)
from ecofit.interpolation.default.evaluation import (
    KERNEL,
    LINK,
    TERMS,
    FitTables,
    kernel_sum,
    polynomial,
)
from ecofit.interpolation.default.metric import structure_tensor_metric
from ecofit.interpolation.default.placement import EXTRA_ROWS, SLOT, VALUE, Layout, place
from ecofit.interpolation.default.polynomials import (
    DEGREE,
    count_terms,
    factor_monomials,
    solve_monomials,
)
from ecofit.interpolation.default.scoring import (
    Span,
    extrapolation_penalty,
    limits_of,
    mean_errors,
    span_of,
    typical_variance,
)
from ecofit.interpolation.partition.cover import Patches
from ecofit.interpolation.partition.kernels import ROUGH
from ecofit.interpolation.partition.links import (
    IDENTITY,
    LINKS,
    LOG,
    SQUARE,
    Limits,
    apply_link,
    confine,
    undo_link,
)
from ecofit.interpolation.partition.samples import Samples
from ecofit.jit import inner, jit, uncounted

# By kernel, in the order of POWERS: the degree of its polynomial, if the nodes determine it.
DEGREES = (0, 1, 1, 2, 4, 6, 0)
# Among so many candidates one would win by luck, so a more flexible one must win by these factors.
KERNEL_PENALTIES = (1.0, 1.035, 1.07, 1.07, 1.07, 1.5, 1.0)
LINK_PENALTIES = (1.25, 1.25, 1.6, 1.6, 1.6, 1.6, 1.25)
SQUARE_PENALTY = 3.0  # on top: its inverse magnifies errors near the bound, unseen at the nodes
METRIC_PENALTY = 1.3
TERMS_PER_NODE = 0.65  # more leave too few nodes over to judge the polynomial by
HOPELESS = 4.0  # once a kernel is this many times worse than a smoother one, rougher ones are too
NOISY = 0.15  # a patch whose error is this share of its range is noise, and gets no further round
GOOD_ENOUGH = 1e-9  # of the data's range, or of the patch's values if they are smaller
EXACT = 1e-10  # a fit that rounding moves further from its nodes, as a share of them, is refused
ROUNDING = 2.0**-53  # of a coefficient, when it is multiplied by a distance near 1
PLAIN, ONE_SIDED, STRETCHED = range(3)  # the rounds in which a patch's candidates are tried


class Candidate(NamedTuple):
    kernel: int
    terms: int
    link: int
    limits: Limits
    solution: np.ndarray


@jit()
def fit_patches(
    samples: Samples,
    extent: float,
    patches: Patches,
    fits: FitTables,
    kernels: int,
    first: int,
    last: int,
) -> None:
    """Fill these patches' rows of `fits`, from the first `kernels` kernels.

    `extent` is the range of all the values.
    """
    dimension = samples.nodes.shape[1]
    for patch in range(first, last):
        best, one_sided = np.inf, False
        for round_ in range(STRETCHED + (dimension > 1)):
            metric, to_beat, smoothest = np.zeros((dimension, dimension)), best, kernels - 1
            rough = round_ > PLAIN and best == np.inf
            for axis in range(dimension):
                metric[axis, axis] = 1.0
            if rough:
                smoothest = ROUGH
            elif round_ == STRETCHED:
                structure_tensor_metric(
                    fits, patch, patches.starts[patch + 1] - patches.starts[patch], metric
                )
                to_beat, smoothest = (
                    best / METRIC_PENALTY,
                    min(fits.forms[patch, KERNEL] + 2, smoothest),
                )
            trying_one_side = round_ == ONE_SIDED and not rough
            layout = place(samples, patches, patch, metric, one_sided or trying_one_side, rough)
            if trying_one_side and not 0 < layout.exact < layout.nodes:
                continue
            span = span_of(layout, samples.lower, samples.upper)
            enough = GOOD_ENOUGH * min(extent, max(-span.least, span.greatest))
            score = _try_candidates(
                layout, span, smoothest, to_beat, enough, fits, patch, patches.starts[patch]
            )
            if score < to_beat:
                best, one_sided = score, layout.exact < layout.nodes
                for a in range(dimension):
                    for b in range(dimension):
                        fits.metrics[patch, a, b] = metric[a, b]
            if rough or best <= enough or np.inf > best > NOISY * (span.greatest - span.least):
                break


@inner
def _try_candidates(
    layout: Layout,
    span: Span,
    smoothest: int,
    to_beat: float,
    enough: float,
    fits: FitTables,
    patch: int,
    first_member: int,
) -> float:
    """Try each kernel and link, keep any that scores below `to_beat`, and give the best score."""
    sites, exact, count, columns = layout
    dimension = fits.metrics.shape[1]
    # A plane is allowed if a node is left over to judge it, or if there are no other nodes.
    plane = dimension + 1 if exact > dimension + 1 or exact == count == dimension + 1 else 1
    most = count_terms(fits.monomials, DEGREES[smoothest], max(TERMS_PER_NODE * exact, plane))
    factors, reached = factor_monomials(sites, exact, fits.monomials, most)
    determined = fits.monomials[reached, DEGREE] - 1 if span.least < span.greatest else -1
    leader = np.inf
    start, stop = min(smoothest, determined + 1 if determined else 0), -1
    if smoothest == ROUGH:
        start, stop = ROUGH, ROUGH - 1
    for kernel in range(start, stop, -1):
        terms = count_terms(fits.monomials, DEGREES[kernel], float(reached))
        matrix = kernel_matrix(sites, dimension, columns, kernel)
        precisions = eliminate(matrix, factors, terms, exact)
        kernel_best = np.inf
        for link in range(_usable_links(span)):
            solution = np.zeros((4, sites.shape[1]))
            for i in range(count):
                solution[TARGET, i] = apply_link(sites[VALUE, i], link, span.lower)
            solve(matrix, precisions, solution)
            typical = typical_variance(layout, solution)
            if exact < count:
                solve_active_set(matrix, layout, solution)
            errors = mean_errors(layout, solution, span, link)
            score = (
                errors.plain
                * extrapolation_penalty(layout, matrix, typical)
                * KERNEL_PENALTIES[kernel]
            )
            score *= 1.0 if link == IDENTITY else LINK_PENALTIES[kernel]
            score *= SQUARE_PENALTY if link == SQUARE else 1.0
            if score < to_beat:
                candidate = Candidate(kernel, terms, link, limits_of(span, link, errors), solution)
                coefficients, residual = _complete(candidate, layout, span, factors, fits.monomials)
                last_resort = kernel == ROUGH and to_beat == np.inf
                if not (residual <= EXACT * max(-span.least, span.greatest) or last_resort):
                    continue
                _keep(candidate, coefficients, layout, fits, patch, first_member)
                to_beat = score
                if score <= enough:
                    return score
            kernel_best = min(kernel_best, score)
        if kernel_best > HOPELESS * leader and kernel_best < np.inf:
            break
        leader = min(leader, kernel_best)
    return to_beat


@uncounted
def _usable_links(span: Span) -> int:
    """How many of the links, in their order, suit a patch's values."""
    if span.lower == -np.inf or span.least == span.greatest:
        return IDENTITY + 1
    return LOG if span.least == span.lower else LINKS


@inner
def _complete(
    candidate: Candidate, layout: Layout, span: Span, factors: np.ndarray, monomials: np.ndarray
) -> tuple[np.ndarray, float]:
    """A candidate's polynomial, and the mean distance of the finished fit from its nodes."""
    kernel, terms, link, limits, solution = candidate
    sites, count, dimension = layout.sites, layout.nodes, len(layout.sites) - EXTRA_ROWS
    local, powers, sums = np.empty(dimension), np.empty(terms), np.empty(count)
    coefficients = np.empty((1, terms))
    for i in range(count):
        sites[dimension, i] = solution[COEFFICIENT, i]
    for i in range(count):
        for axis in range(dimension):
            local[axis] = sites[axis, i]
        sums[i] = kernel_sum(sites, 0, count, kernel, local)
    for k in range(terms):
        coefficients[0, k] = solution[TARGET, k] - sums[k]
    solve_monomials(factors, terms, coefficients[0])
    residual = 0.0
    for i in range(count):
        for axis in range(dimension):
            local[axis] = sites[axis, i]
        linked = sums[i] + polynomial(coefficients, 0, terms, monomials, local, powers)
        residual += abs(undo_link(confine(linked, limits), link, span.lower) - sites[VALUE, i])
        if kernel == 0:  # huge coefficients may cancel at the nodes by luck, and not between them
            rounded = solution[TARGET, i] + ROUNDING * abs(sites[dimension, i])
            residual += abs(undo_link(rounded, link, span.lower) - sites[VALUE, i])
    return coefficients, residual / count


@uncounted
def _keep(
    candidate: Candidate,
    coefficients: np.ndarray,
    layout: Layout,
    fits: FitTables,
    patch: int,
    first_member: int,
) -> None:
    kernel, terms, link, limits, solution = candidate
    for i in range(layout.nodes):
        for row in range(len(fits.sites)):
            fits.sites[row, fits.starts[patch] + i] = layout.sites[row, i]
        fits.loo_errors[first_member + int(layout.sites[SLOT, i])] = solution[LOO_ERROR, i]
    for k in range(terms):
        fits.polynomials[patch, k] = coefficients[0, k]
    fits.forms[patch, KERNEL], fits.forms[patch, TERMS], fits.forms[patch, LINK] = (
        kernel,
        terms,
        link,
    )
    for k in range(len(limits)):
        fits.limits[patch, k] = limits[k]
