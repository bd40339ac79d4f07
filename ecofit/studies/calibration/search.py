"""The global search: local searches from scattered starts, each by one of several routes.

A fit to a whole oscillating run has many false optima, one for each way to miss a cycle. So a
route first solves easier problems:

- With the states pulled all the way to each measurement, the model only has to predict one
  interval ahead. This is gradient matching in its integral form.
- A pull that weakens step by step joins those short runs into one, as multiple shooting does.
- A horizon that grows fits the first cycle before the second.

Starts come in rounds, and each round depends only on the seed and on the rounds before it. So the
result does not depend on the number of workers.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, combinations, cycle, islice, product
from typing import NamedTuple

import numpy as np

from ecofit.errors import InputError
from ecofit.studies.calibration.aliasing import Aliases
from ecofit.studies.calibration.least_squares import Minimum
from ecofit.studies.calibration.objective import EXACT, QUICK, STEP_MARGIN, Objective
from ecofit.studies.calibration.predictor import MOST_STEPS

Mapper = Callable[[Callable, Iterable], Iterable]  # `map`, or that of a pool of threads

LEAST_ROUNDS, MOST_ROUNDS = 3, 30
# Guesses in the wrong units end on a plateau, where all searches agree. Later rounds look wider.
ROUNDS_IF_FLAT, FLAT = 6, 1e-2
AGREEING = 6  # searches that must end at the best value before the search may stop
SAME_COST = 0.01  # two quick searches this close have found equally good optima
SAME_PLACE = 0.02  # in every coordinate
CONTENDING = 6.0  # an optimum whose cost is this near the best is worth refining
MOST_REFINED = 8
LEVEL_POINTS = 8  # at which a line is tested for being level
MOST_SWAPS, SWAP_ROUNDS = 4, 3
REBALANCING = QUICK._replace(trials=6)  # of the other unknowns, after two have been exchanged
SCREENED, WIDE_SCATTERS = 48, (2.0, 4.0, 8.0)
SLOWINGS = (3.0, 10.0, 30.0, 100.0)
SCATTERS = (1.0, 2.0, 0.5, 1.5, 3.0)  # sds of the starts about their centre, in z
LOGARITHMIC, BALANCED, LINEAR = 1e-4, 0.1, 2.0  # knees of the softened data


class Stage(NamedTuple):
    knee: float
    share: float = 1.0  # of the times
    pull: float = 0.0


def _growing(knee: float, pull: float = 0.0) -> tuple[Stage, ...]:
    return tuple(Stage(knee, share, pull) for share in (0.15, 0.25, 0.4, 0.65, 1.0))


def _weakening(knee: float, *pulls: float) -> tuple[Stage, ...]:
    return tuple(Stage(knee, pull=pull) for pull in pulls)


ROUTES: tuple[tuple[Stage, ...], ...] = (
    _weakening(BALANCED, 1.0, 0.4, 0.1),
    _growing(BALANCED),
    (Stage(LOGARITHMIC),),
    _weakening(LINEAR, 0.5, 0.15),
    _growing(LOGARITHMIC),
    (),
    (Stage(LOGARITHMIC, pull=1.0), *_growing(LINEAR)[1:]),
    (Stage(BALANCED, pull=0.3), Stage(BALANCED)),
)


@dataclass(frozen=True)
class Found:
    optima: list[Minimum]  # refined, the best first
    costs: np.ndarray  # at which each local search ended

    def count_at(self, best: Minimum) -> int:
        """How many local searches ended at this value. It is one if a profile found it."""
        if best.cost < self.optima[0].cost - SAME_COST:
            return 1
        return int((self.costs < self.costs.min() + SAME_COST).sum())


def search(objective: Objective, rng: np.random.Generator, mapper: Mapper = map) -> Found:
    follow = _Routes(objective)
    ends: list[Minimum] = []
    size = len(ROUTES) * math.ceil(max(len(objective.structural), 1) / 8)
    best, last_gain = Minimum(math.inf, objective.guess), 0
    for number in range(1, MOST_ROUNDS + 1):
        starts = _starts(objective, follow.soft[BALANCED], best, number, size, rng)
        new = list(mapper(follow, zip(starts, cycle(ROUTES))))
        ends, before = ends + new, best
        best = _leader(objective, [best, *new])
        if best.cost == math.inf:
            objective.step_limit = min(objective.step_limit * 2, MOST_STEPS // STEP_MARGIN)
        elif best is not before:
            objective.allow_steps_for(best.z)
        last_gain = number if best.cost < before.cost - SAME_COST else last_gain
        agreeing = sum(end.cost < best.cost + SAME_COST for end in ends)
        least = ROUNDS_IF_FLAT if best.least_curvature < FLAT else LEAST_ROUNDS
        if number >= max(least, 2 * last_gain) and agreeing >= AGREEING:
            break
    _check_found(objective, best)
    aliases = Aliases(objective)
    if aliases.turns(best.z) >= 1:
        ends += mapper(follow, product(_slowed(objective, best.z), ROUTES[:2]))
    contenders = _contenders(objective, ends, aliases)
    refined = sorted(mapper(lambda end: objective.fit(end.z, EXACT), contenders), key=_cost)
    _check_found(objective, refined[0])
    optima, swapped = with_twins(objective, aliases.without(refined), mapper)
    return Found(aliases.without(optima), np.array([*map(_cost, ends), *swapped]))


def with_twins(
    objective: Objective, optima: list[Minimum], mapper: Mapper
) -> tuple[list[Minimum], list[float]]:
    """Add the optima to which the best leads with two of its values exchanged, as twins often do.

    If one of them is better, its own twins are sought too. With the optima, the best first, come
    the costs at which these searches ended.
    """
    costs: list[float] = []
    for _ in range(SWAP_ROUNDS):
        best = min(optima, key=_cost)
        ends = list(chain(*mapper(partial(_from_swap, objective), _swaps(objective, best.z))))
        near = [end for end in ends if end.cost < best.cost + CONTENDING]
        new = [end.z for end in near if _is_apart(objective, end, optima)]
        optima = sorted([*optima, *mapper(partial(objective.fit, effort=EXACT), new)], key=_cost)
        costs += map(_cost, ends)
        if optima[0].cost > best.cost - SAME_COST:
            break
    return optima, costs


def _cost(minimum: Minimum) -> float:
    return minimum.cost


def _leader(objective: Objective, ends: list[Minimum]) -> Minimum:
    """Of the best, the one that takes the fewest steps, so that an alias does not lead."""
    least = min(map(_cost, ends))
    equals = [end for end in ends if end.cost < least + SAME_COST / 2] or ends[:1]
    return min(equals, key=lambda end: objective.steps_at(end.z) or math.inf)


def _check_found(objective: Objective, best: Minimum) -> None:
    if best.cost == math.inf and objective.problem.steps:
        raise InputError(
            "No values were found at which some noise takes each count to the next. Each next "
            "count must rise or fall with its noise, as in N*exp(mu + sigma*noise), and be within "
            "its reach. Check that, or give guesses nearer the truth."
        )
    if best.cost == math.inf:
        raise InputError(
            "No values were found at which the model runs to the last time and can give these "
            "data. It may blow up, or predict 0 or less for a lognormal value or a count. Check "
            "the equations, the starts and the kinds of error, or give guesses nearer the truth."
        )


class _Routes:
    """Follows a route from a start, to an optimum of the true likelihood."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        measurements = objective.measurements
        self.is_direct = objective.problem.steps is not None  # single steps miss no cycle
        self.soft = {
            knee: objective.data if self.is_direct else measurements.softened(knee)
            for knee in (LOGARITHMIC, BALANCED, LINEAR)
        }
        self.times = measurements.readings.times
        self.can_pull = bool(objective.predictor.kernels.pulls) and not (
            np.isnan(measurements.readings.targets).all()
        )

    def __call__(self, task: tuple[np.ndarray, tuple[Stage, ...]]) -> Minimum:
        z, route = task
        stages = [(s.knee, self._count(s.share), s.pull * self.can_pull) for s in route]
        for knee, count, pull in () if self.is_direct else dict.fromkeys(stages):
            z = self.objective.soft_fit(z, self.soft[knee][:count], pull).z
        return self.objective.fit(z, QUICK)

    def _count(self, share: float) -> int:
        """How many data a horizon holds: whole times, and more data than there are unknowns."""
        count = max(math.ceil(share * len(self.times)), len(self.objective.structural) + 1)
        return int(self.times.searchsorted(self.times[min(count, len(self.times)) - 1], "right"))


def _starts(
    objective: Objective,
    soft: np.ndarray,
    best: Minimum,
    number: int,
    size: int,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """The guesses themselves by the first routes; later, scattered about them or about the best."""
    low, high = objective.bounds
    first, last = objective.problem.start_time, objective.measurements.readings.times[-1]
    guesses = objective.coordinates.values(objective.guess)
    is_date = np.isin(np.arange(len(low)), objective.predictor.timing)
    is_date &= (first <= guesses) & (guesses <= last)
    low, high = (
        np.where(is_date, np.maximum(low, first), low),
        np.where(is_date, np.minimum(high, last), high),
    )
    is_boxed = np.isfinite(high - low)
    scatters = islice(cycle(SCATTERS), number * size, None)
    for k, scatter in zip(range(size), scatters, strict=False):
        if number == 1 and k in (0, 1, 5):
            yield objective.guess
            continue
        centre = objective.guess
        if (number + k) % 3 == 0:  # where the best has run far off, it is no place to start
            centre = np.where(np.abs(best.z - centre) < 8, best.z, centre)
        z = centre + scatter * rng.standard_normal(len(centre))
        if number > LEAST_ROUNDS and (number + k) % 3 == 1:
            z = _screened(objective, soft, rng)
        with np.errstate(invalid="ignore"):
            even = objective.coordinates.of(low + (high - low) * rng.random(len(z)))
        is_outside = (z < objective.limits[0]) | (z > objective.limits[1])
        is_even = is_boxed & (is_outside | is_date | (rng.random(len(z)) < 0.25))
        yield objective.clipped(np.where(is_even, even, z))


def _screened(objective: Objective, soft: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The best of many points far from the guesses, with the rates also made faster or slower."""
    z = objective.guess + rng.standard_normal((SCREENED, len(objective.guess))) * rng.choice(
        WIDE_SCATTERS, (SCREENED, 1)
    )
    z = objective.clipped(z + _is_rate(objective) * rng.normal(0, WIDE_SCATTERS[-1], (SCREENED, 1)))
    return z[objective.costs(objective.coordinates.values(z), QUICK, soft).argmin()]


def _is_rate(objective: Objective) -> np.ndarray:
    rates = objective.problem.model.rates
    return np.array([any(r.has(u.symbol) for r in rates) for u in objective.problem.unknowns], bool)


class _Swap(NamedTuple):
    pair: tuple[int, int]
    values: np.ndarray  # of all unknowns, after the exchange


def _from_swap(objective: Objective, swap: _Swap) -> list[Minimum]:
    """One of two searches holds the pair at first, since a twin may need other values changed."""
    start = objective.clipped(objective.coordinates.of(swap.values))
    rebalanced = objective.fit(start, REBALANCING, swap.pair).z
    return [objective.fit(z, QUICK) for z in (start, rebalanced)]


def _swaps(objective: Objective, z: np.ndarray) -> list[_Swap]:
    """The exchanges of two values that harm the fit least."""
    values, swaps = objective.coordinates.values(z), []
    for pair in combinations(objective.structural.tolist(), 2):
        swapped = values.copy()
        swapped[list(pair)] = values[list(pair[::-1])]
        if ((objective.bounds[0] <= swapped) & (swapped <= objective.bounds[1])).all():
            swaps.append(_Swap(pair, swapped))
    if not swaps:
        return []
    costs = objective.costs(np.array([swap.values for swap in swaps]), QUICK)
    return [swaps[k] for k in np.argsort(costs, kind="stable")[:MOST_SWAPS]]


def _slowed(objective: Objective, z: np.ndarray) -> list[np.ndarray]:
    """Starts from which to find the fit that a fast one copies: all in its rates is made less."""
    values = objective.coordinates.values(z)
    slowed = (np.where(_is_rate(objective), values / factor, values) for factor in SLOWINGS)
    return [objective.clipped(objective.coordinates.of(each)) for each in slowed]


def _contenders(objective: Objective, ends: list[Minimum], aliases: Aliases) -> list[Minimum]:
    """The best ends that lie apart. Among equals, those nearest the guesses come first."""
    least = min(map(_cost, ends))

    def rank(end: Minimum) -> tuple[float, float]:
        return (end.cost - least) // SAME_COST, objective.distance(end.z)

    kept = [min(ends, key=_cost)]
    for end in sorted((end for end in ends if end.cost < least + CONTENDING), key=rank):
        # The points of one plateau must not crowd out other optima. The first is exempt, so that
        # the point of its plateau that is nearest the guesses is kept too.
        is_level = (_is_level(objective, end, other) for other in kept[1:])
        if _is_apart(objective, end, kept) and not any(is_level):
            kept.append(end)
    if len(kept) > MOST_REFINED:  # aliases must not crowd out what they copy
        kept[1:] = sorted(kept[1:], key=lambda end: aliases.turns(end.z) >= 1)
    return kept[:MOST_REFINED]


def _is_apart(objective: Objective, end: Minimum, others: list[Minimum]) -> bool:
    gaps = (np.abs(end.z - other.z)[objective.structural] for other in others)
    return all(gap.max(initial=0) > SAME_PLACE for gap in gaps)


def _is_level(objective: Objective, one: Minimum, other: Minimum) -> bool:
    """Whether the cost stays the same along the straight line between two points."""
    if abs(one.cost - other.cost) > SAME_COST:
        return False
    line = objective.coordinates.values(np.linspace(one.z, other.z, LEVEL_POINTS))
    return bool((np.abs(objective.costs(line, QUICK) - one.cost) <= SAME_COST).all())
