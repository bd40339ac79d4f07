"""The default local fit: the best of several kernels, links and metrics, by leave-one-out."""

import math
from typing import NamedTuple

import numpy as np

from ecofit.interpolation.cover import Patches, squared_reach
from ecofit.interpolation.elimination import bind, eliminate, kernel_matrix, solve
from ecofit.interpolation.kernels import polyharmonic
from ecofit.interpolation.lanes import WIDTH, load, padded, spread, total
from ecofit.interpolation.links import IDENTITY, LOG, Limits, apply_link, confine, undo_link
from ecofit.interpolation.polynomials import AXIS, DEGREE, PARENT, factor_monomials, solve_monomials
from ecofit.jit import jit

TUNE = np.zeros(32)
TUNE[:5] = 0, 1, 2, 4, 6  # degrees
TUNE[5] = 0.65  # share of terms
TUNE[6] = 1.0  # link handicap log2 -> factor 2
TUNE[7] = 0.1  # smooth handicap
TUNE[8] = 0.5  # probe exponent
TUNE[9] = 0.05  # metric floor
TUNE[10] = 0.4  # metric handicap
TUNE[11] = 1e-9  # good enough
TUNE[12] = 4  # top order
TUNE[13] = 2.0  # weight power
TUNE[14] = 1  # metric rounds
TUNE[15] = 1.0  # overshoot
TUNE[16] = 0.3  # linear link handicap

COEFFICIENT, VALUE, WEIGHT, SLOT = range(-4, 0)


class Fits(NamedTuple):
    starts: np.ndarray
    sites: np.ndarray
    polynomials: np.ndarray
    metrics: np.ndarray
    forms: np.ndarray
    limits: np.ndarray
    misses: np.ndarray


@jit()
def fit_patches(
    nodes: np.ndarray,
    values: np.ndarray,
    lower: float,
    upper: float,
    patches: Patches,
    monomials: np.ndarray,
    fits: Fits,
    first: int,
    last: int,
    T: np.ndarray,
) -> None:
    dimension = nodes.shape[1]
    for patch in range(first, last):
        metric = np.zeros((dimension, dimension))
        for axis in range(dimension):
            metric[axis, axis] = 1.0
        best = np.inf
        for attempt in range(1 + int(T[14])):
            sites, exact = _place(nodes, values, lower, upper, patches, patch, metric)
            bar = best * 2 ** -T[10]
            score = _compete(sites, exact, lower, upper, patches, patch, monomials, fits, bar, T)
            if not score < bar:
                break
            best = score
            for i in range(dimension):
                for j in range(dimension):
                    fits.metrics[patch, i, j] = metric[i, j]
            if dimension == 1 or best <= T[11] or attempt == int(T[14]):
                break
            _stretch(nodes, patches, patch, monomials, fits, metric, T)


@jit()
def _stretch(
    nodes: np.ndarray,
    patches: Patches,
    patch: int,
    monomials: np.ndarray,
    fits: Fits,
    metric: np.ndarray,
    T: np.ndarray,
) -> None:
    dimension = nodes.shape[1]
    tensor = np.zeros((dimension, dimension))
    point, slope = np.empty(dimension), np.empty(dimension)
    powers = np.empty(len(monomials))
    start, stop = fits.starts[patch], fits.starts[patch + 1]
    order, terms = fits.forms[patch, 0], fits.forms[patch, 1]
    step = 0.05
    for i in range(min(patches.starts[patch + 1] - patches.starts[patch], 12 * dimension)):
        node = patches.members[patches.starts[patch] + i]
        for axis in range(dimension):
            slope[axis] = 0.0
            for sign in (-1.0, 1.0):
                for a in range(dimension):
                    point[a] = (
                        sign * step * fits.metrics[patch, a, axis] * metric_scale(fits, patch)
                    )
                    for b in range(dimension):
                        point[a] += fits.metrics[patch, a, b] * (
                            nodes[node, b] - patches.centres[patch, b]
                        )
                slope[axis] += sign * (
                    kernel_sum(fits.sites, start, stop, order, point)
                    + polynomial(fits.polynomials[patch], terms, monomials, point, powers)
                )
        for a in range(dimension):
            for b in range(dimension):
                tensor[a, b] += slope[a] * slope[b]
    trace = 1e-300
    for a in range(dimension):
        trace += tensor[a, a]
    for a in range(dimension):
        for b in range(dimension):
            entry = tensor[a, b] / trace + (T[9] if a == b else 0.0)
            for k in range(a):
                entry -= metric[k, a] * metric[k, b]
            metric[a, b] = 0.0 if b < a else math.sqrt(entry) if a == b else entry / metric[a, a]


@jit()
def metric_scale(fits: Fits, patch: int) -> float:
    s = 0.0
    for a in range(fits.metrics.shape[1]):
        s = max(s, fits.metrics[patch, a, a])
    return 1 / s


@jit()
def _place(
    nodes: np.ndarray,
    values: np.ndarray,
    lower: float,
    upper: float,
    patches: Patches,
    patch: int,
    metric: np.ndarray,
) -> tuple[np.ndarray, int]:
    dimension = nodes.shape[1]
    start = patches.starts[patch]
    count = patches.starts[patch + 1] - start
    sites = np.zeros((dimension + 4, padded(count + 2 * dimension)))
    exact, back = 0, count
    farthest = 0.0
    for slot in range(count):
        node = patches.members[start + slot]
        if lower < values[node] < upper:
            i, exact = exact, exact + 1
        else:
            i = back = back - 1
        distance = 0.0
        for a in range(dimension):
            for b in range(dimension):
                sites[a, i] += metric[a, b] * (nodes[node, b] - patches.centres[patch, b])
            distance += sites[a, i] ** 2
        farthest = max(farthest, distance)
        sites[VALUE, i], sites[SLOT, i] = values[node], slot
        sites[WEIGHT, i] = 1 / (
            1 + squared_reach(nodes, node, patches.centres, patches.radii, patch)
        )
    for probe in range(2 * dimension):
        distance = 0.0
        for a in range(dimension):
            for b in range(dimension):
                sign = (-1.0 if probe & 1 else 1.0) * (-1.0 if b == probe >> 1 and b else 1.0)
                sites[a, count + probe] += (
                    metric[a, b] * sign * patches.radii[patch, b] * 0.55 / math.sqrt(dimension)
                )
            distance += sites[a, count + probe] ** 2
        farthest = max(farthest, distance)
    scale = 1 / math.sqrt(farthest)
    for a in range(dimension):
        for i in range(sites.shape[1]):
            sites[a, i] *= scale
        for b in range(dimension):
            metric[a, b] *= scale
    return sites, exact


@jit()
def _compete(
    sites: np.ndarray,
    free: int,
    lower: float,
    upper: float,
    patches: Patches,
    patch: int,
    monomials: np.ndarray,
    fits: Fits,
    bar: float,
    T: np.ndarray,
) -> float:
    dimension = len(sites) - 4
    count = patches.starts[patch + 1] - patches.starts[patch]
    rows = count + 2 * dimension
    least, greatest = np.inf, -np.inf
    inner_least, inner_greatest = np.inf, -np.inf
    for i in range(count):
        least, greatest = min(least, sites[VALUE, i]), max(greatest, sites[VALUE, i])
        if i < free:
            inner_least, inner_greatest = (
                min(inner_least, sites[VALUE, i]),
                max(inner_greatest, sites[VALUE, i]),
            )
    floor = max(lower, least - T[15] * (greatest - least))
    ceiling = min(upper, greatest + T[15] * (greatest - least))
    most = 1
    for k in range(1, len(monomials)):
        if (
            monomials[k, DEGREE] > monomials[k - 1, DEGREE]
            and k <= T[5] * free
            and monomials[k - 1, DEGREE] <= T[int(T[12])]
        ):
            most = k
    factors, reached = factor_monomials(sites, free, monomials, most)
    degree = monomials[reached, DEGREE] - 1
    sides = np.empty(count)
    for i in range(count):
        sides[i] = -1.0 if sites[VALUE, i] >= upper else 1.0
    best = bar
    top = min(int(T[12]), degree) if least < greatest else 0
    point, powers = np.empty(dimension), np.empty(len(monomials))
    for order in range(top, -1, -1):
        exact = free if order else count
        terms = 0
        while monomials[terms, DEGREE] <= min(degree, T[order]):
            terms += 1
        matrix = kernel_matrix(sites, dimension, rows, order)
        precisions = eliminate(matrix, factors, terms, exact)
        probed = 0.0
        for i in range(count, rows):
            probed += abs(matrix[i, i]) / (2 * dimension)
        for link in range(4):
            if link != IDENTITY and (
                lower == -np.inf or least == greatest or (link == LOG and least == lower)
            ):
                continue
            work = np.zeros((4, sites.shape[1]))
            for i in range(count):
                work[0, i] = apply_link(sites[VALUE, i], link, lower)
            solve(matrix, precisions, work)
            typical = weights = 0.0
            for i in range(exact):
                if work[2, i] > 0:
                    typical += sites[WEIGHT, i] ** T[13] / work[2, i]
                    weights += sites[WEIGHT, i] ** T[13]
            typical /= weights
            if exact < count:
                bind(matrix, exact, count, sides, work)
            low, high = apply_link(floor, link, lower), apply_link(ceiling, link, lower)
            score = weights = linked_error = 0.0
            for i in range(count):
                weight = sites[WEIGHT, i] ** T[13]
                weights += weight
                if work[2, i] > 0:
                    guess = min(max(work[0, i] - work[1, i] / work[2, i], low), high)
                    miss = work[3, i] = undo_link(guess, link, lower) - sites[VALUE, i]
                    linked_error += weight * (guess - work[0, i]) ** 2
                    score += weight * miss * miss * min(1.0, typical * work[2, i]) ** T[17]
            score = math.sqrt(score / weights)
            linked_error = math.sqrt(linked_error / weights)
            if order:
                score *= 2 ** (T[7] + T[18] * order)
            if probed > typical:
                score *= (probed / typical) ** T[8]
            if link != IDENTITY:
                score *= 2 ** (T[6] if order else T[16])
            fallback = best == np.inf and order == 0
            if not (score < best or fallback):
                continue
            half = (high - low) / 2
            limits = Limits(
                low,
                min(linked_error, half, apply_link(inner_least, link, lower) - low)
                if free and low > -np.inf
                else 0.0,
                high,
                min(linked_error, half, high - apply_link(inner_greatest, link, lower))
                if free
                else 0.0,
            )
            sums, coefficients = np.empty(count), np.empty(terms)
            for i in range(count):
                sites[COEFFICIENT, i] = work[1, i]
            for i in range(count):
                for axis in range(dimension):
                    point[axis] = sites[axis, i]
                sums[i] = kernel_sum(sites, 0, count, order, point)
                if i < terms:
                    coefficients[i] = work[0, i] - sums[i]
            solve_monomials(factors, terms, coefficients)
            worst = 0.0
            for i in range(count):
                for axis in range(dimension):
                    point[axis] = sites[axis, i]
                linked = sums[i] + polynomial(coefficients, terms, monomials, point, powers)
                worst += (undo_link(confine(linked, limits), link, lower) - sites[VALUE, i]) ** 2
            if not (fallback or math.sqrt(worst / count) <= 1e-10 * max(abs(least), abs(greatest))):
                continue
            best = score
            for i in range(count):
                for row in range(dimension + 1):
                    fits.sites[row, fits.starts[patch] + i] = sites[row, i]
                fits.misses[patches.starts[patch] + int(sites[SLOT, i])] = work[3, i]
            for k in range(terms):
                fits.polynomials[patch, k] = coefficients[k]
            fits.forms[patch, 0], fits.forms[patch, 1], fits.forms[patch, 2] = order, terms, link
            for k in range(4):
                fits.limits[patch, k] = limits[k]
            if best <= T[11] and greatest > 1e-3:
                return best
    return best


@jit(inline="always")
def kernel_sum(sites: np.ndarray, start: int, stop: int, order: int, point: np.ndarray) -> float:
    terms = spread(0.0)
    for j in range(start, stop, WIDTH):
        squared = spread(0.0)
        for axis in range(len(point)):
            offset = load(sites, axis, j) - spread(point[axis])
            squared = squared + offset * offset
        terms = terms + load(sites, len(point), j) * polyharmonic(squared, order)
    return total(terms)


@jit(inline="always")
def polynomial(
    coefficients: np.ndarray,
    terms: int,
    monomials: np.ndarray,
    point: np.ndarray,
    powers: np.ndarray,
) -> float:
    powers[0], value = 1.0, coefficients[0]
    for k in range(1, terms):
        powers[k] = powers[monomials[k, PARENT]] * point[monomials[k, AXIS]]
        value += coefficients[k] * powers[k]
    return value


@jit()
def evaluate(
    fits: Fits,
    centres: np.ndarray,
    monomials: np.ndarray,
    lower: float,
    patches: np.ndarray,
    points: np.ndarray,
) -> np.ndarray:
    dimension = points.shape[1]
    values, point, powers = np.empty(len(points)), np.empty(dimension), np.empty(len(monomials))
    for i in range(len(points)):
        patch = patches[i]
        for a in range(dimension):
            point[a] = 0.0
            for b in range(dimension):
                point[a] += fits.metrics[patch, a, b] * (points[i, b] - centres[patch, b])
        order, terms, link = fits.forms[patch, 0], fits.forms[patch, 1], fits.forms[patch, 2]
        linked = kernel_sum(fits.sites, fits.starts[patch], fits.starts[patch + 1], order, point)
        linked += polynomial(fits.polynomials[patch], terms, monomials, point, powers)
        limits = Limits(
            fits.limits[patch, 0],
            fits.limits[patch, 1],
            fits.limits[patch, 2],
            fits.limits[patch, 3],
        )
        values[i] = undo_link(confine(linked, limits), link, lower)
    return values
