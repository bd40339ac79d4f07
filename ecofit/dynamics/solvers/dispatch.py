"""The two solvers, for a model of any kind."""

from threading import Event

import numpy as np

from ecofit import __version__
from ecofit.dynamics.equations import codegen
from ecofit.dynamics.solvers import solve
from ecofit.dynamics.solvers.cells import Question
from ecofit.dynamics.solvers.solve import Solved
from ecofit.dynamics.solvers.timed.question import TimedQuestion
from ecofit.dynamics.solvers.timed.solve import solve_timed
from ecofit.sources import source_digest

AnyQuestion = Question | TimedQuestion


def solve_with_scipy(question: AnyQuestion, parameters: np.ndarray, initial: np.ndarray) -> Solved:
    """Solve cells for one time slice, from parameters (cells, P) and starting values (cells, S)."""
    if isinstance(question, Question):
        return solve.solve_with_scipy(question, parameters, initial)
    return solve_timed(question, parameters, initial, is_compiled=False)


def solve_compiled(
    question: AnyQuestion, parameters: np.ndarray, initial: np.ndarray, stop: Event | None = None
) -> Solved:
    """As `solve_with_scipy`, on the compiled stepper. Another thread can `stop` it."""
    if isinstance(question, Question):
        return solve.solve_compiled(question, parameters, initial, stop)
    return solve_timed(question, parameters, initial, is_compiled=True, stop=stop)


def solver_version() -> str:
    """Changes with any release, and with any edit to the code that finds fates or chance runs."""
    chance = "ecofit.dynamics.solvers.chance.step_size"  # by name, since a scan need not load it
    return f"{__version__}+{source_digest(__name__, codegen.__name__, chance)}"
