"""Branch switching: going on along another branch where a population dies out or invades."""

import numpy as np

from ecofit.dynamics.continuation.arclength import LEVEL
from ecofit.dynamics.continuation.branch import Branch, Point

FALLING = -0.02  # a tangent component below this belongs to a state on its way to 0
SETTLED = 1e-4  # one smaller than this belongs to a state that has all but reached its limit
STRAIGHT_RUN = 5.0  # e-folds of a state's fall, with the parameter settled, that show an extinction
HOP = 1e-7  # the new branch starts this far past an extinction, where its growth rate has a sign
TOGETHER = 1e-6  # states that reach 0 within this shift of one another do so at one threshold
SEEDS = (1e-6, 1e-10, 1e-14, 1e-18)  # shares of its usual size at which an invader is tried
DEEP_SEEDS = (1e-30, 1e-60, 1e-120, 1e-240)  # and these, if a season may start in a trough

Leg = tuple[Branch, Point]


def settled_run(so_far: float, before: Point, after: Point) -> float:
    """How far the branch has gone, with this step, since the parameter came to a standstill."""
    settled = max(abs(before.drift), abs(after.drift)) < SETTLED
    return so_far + float(np.linalg.norm(after.position - before.position)) if settled else 0.0


def vanishing_states(branch: Branch, point: Point) -> np.ndarray:
    """A mask of the states that are heading for 0, once all others have settled."""
    slopes = point.tangent[:-1]
    falling = branch.logged & (slopes < FALLING)
    vanishing = np.zeros_like(branch.absent)
    if falling.any() and np.ptp(point.drift / slopes[falling]) < TOGETHER:
        vanishing[branch.present] = falling & (np.abs(slopes[~falling]) < SETTLED).all()
    return vanishing


def limiting_shift(before: Point, after: Point) -> float:
    """Where the parameter ends up, given that its drift decays exponentially along the branch."""
    if abs(after.drift) <= LEVEL or not before.drift / after.drift > 1:
        return after.shift
    decay = np.log(before.drift / after.drift) / np.linalg.norm(after.position - before.position)
    return after.shift + after.drift / decay


def without(branch: Branch, zeros: np.ndarray) -> Branch:
    """The branch on which these states are 0 too, and absent if nothing can feed them."""
    absent = branch.system.staying_at_zero(branch.absent | zeros)
    return Branch(branch.system, branch.parameter, absent, branch.signs * ~zeros)


def die_out(branch: Branch, point: Point, lost: np.ndarray) -> bool:
    """Whether nothing can feed these states once they are all 0."""
    return bool(without(branch, lost | branch.switched_off(point)).absent[lost].all())


def after_switch_off(branch: Branch, point: Point, lost: np.ndarray, shift: float) -> Leg | None:
    """The way on, if it is a min or max that has cut off these states' supply."""
    if not branch.system.derivatives.has_switches:
        return None
    dry, onward = without(branch, lost), np.copysign(1.0, point.drift)
    for way in (onward, -onward):
        start = dry.solve_at(np.where(lost, 0.0, point.state), shift + way * TOGETHER, way)
        if start is not None and (dry.switched_off(start) | dry.absent)[lost].all():
            return dry, start
    return None


def after_switch_on(branch: Branch, point: Point) -> Leg | None:
    """The same branch, with the states that have left 0 held as logarithms again."""
    state = np.where(branch.switched_off(point), 0.0, point.state)
    fed = Branch(branch.system, branch.parameter, branch.absent, branch.system.signs(state))
    start = fed.solve_at(state, point.shift, np.copysign(1.0, point.drift))
    return None if start is None else (fed, start)


def after_extinction(branch: Branch, point: Point, lost: np.ndarray, shift: float) -> list[Leg]:
    """Both ways along the branch without the lost states: first where they cannot come back."""
    state = np.where(lost, 0.0, point.state)
    boundary = without(branch, lost | branch.switched_off(point))
    own = [index for index, (group, _) in enumerate(boundary.groups) if lost[group].any()]
    onward = np.copysign(1.0, point.drift)
    sides = [boundary.solve_at(state, shift + way * HOP, way) for way in (onward, -onward)]
    solved = [side for side in sides if side is not None and boundary.is_regular(side)]
    solved.sort(key=lambda side: side.growth[own].real.max())
    return [(boundary, side) for side in solved]


def with_invaders(
    branch: Branch, point: Point, group: np.ndarray, seed: float
) -> tuple[Branch, np.ndarray]:
    """The branch that has this group too, and a state with `seed` times its usual size."""
    system = branch.system
    _, jacobian = system.derivatives.rates_and_jacobian(point.state, branch.parameters(point.shift))
    rates, shapes = np.linalg.eig(jacobian[np.ix_(group, group)])
    shape = shapes[:, rates.real.argmax()].real
    relative = shape / system.sizes[group]
    state, signs = point.state.copy(), branch.signs.copy()
    state[group] = seed * shape / relative[np.abs(relative).argmax()]
    signs[group] = np.sign(state[group])
    absent = system.staying_at_zero(branch.absent & (state == 0))
    return Branch(system, branch.parameter, absent, signs), state


def after_invasion(branch: Branch, point: Point, group: np.ndarray) -> Leg | None:
    """The branch on which the invaders grow from next to nothing."""
    for seed in SEEDS + DEEP_SEEDS * bool(branch.laps):
        interior, state = with_invaders(branch, point, group, seed)
        heading = np.append(np.isin(interior.present, group), 0) / np.sqrt(len(group))
        start = interior.solve(interior.position(state, point.shift), heading)
        if start is not None and abs(start.drift) < SETTLED:
            return interior, start
    return None


def through_zero(branch: Branch, point: Point, crossing: np.ndarray) -> Leg | None:
    """The same branch, in coordinates that let these states change sign."""
    signed = Branch(branch.system, branch.parameter, branch.absent, branch.signs * ~crossing)
    velocity = point.tangent[:-1] * branch.stretch(point.state) / signed.stretch(point.state)
    heading = np.append(velocity * crossing[branch.present], 0)
    start = signed.solve(
        signed.position(point.state, point.shift), heading / np.linalg.norm(heading)
    )
    return None if start is None else (signed, start)
