"""A first run's compiling, done in other processes that leave their work in the disk cache.

The compiler keeps some 200 MB until its process ends, so a separate process gives that back. The
fate rules take about as long as all the rest, so two processes need about half the time.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any, NoReturn

from ecofit.cli import console
from ecofit.jit import around_compiling

if TYPE_CHECKING:
    from ecofit.scenario.scenario import Scenario

Job = Callable[[], Any]  # must pickle

_SERVE = f"from {__name__} import serve; serve()"
MOMENT = 1e-9  # the length of a time course that is run only to compile its solver


def compile_for_run(scenario: "Scenario", solver: str = "auto") -> None:
    from ecofit.dynamics.solvers.solve import review_address

    has_many_edge_cells = solver != "scipy" and len(scenario.axes) > 1
    surface = partial(_use_surface, scenario, has_many_edge_cells)
    if scenario.model.long_run == "flow":
        compile_apart(review_address, partial(_use_all_but_rules, scenario, surface))
    compile_apart(partial(_solve_today, scenario), surface)


def _solve_today(scenario: "Scenario") -> None:
    from ecofit.studies.scans.run import fate_today

    fate_today(scenario)


def _use_all_but_rules(scenario: "Scenario", surface: Job) -> None:
    from ecofit.studies.simulation import simulate

    surface()
    simulate(scenario, until=scenario.model.start + MOMENT)


def _use_surface(scenario: "Scenario", is_compiled: bool) -> None:
    """Use what a refined surface does, but not the rules, which the other process compiles."""
    from ecofit.dynamics.solvers.dispatch import solve_compiled
    from ecofit.interpolation.pcpu import PCPU
    from ecofit.studies.scans.question import question_of

    points = list(product(range(16), repeat=2))  # enough for several patches
    ramp = PCPU(points, [max(x - y, 0) for x, y in points])
    ramp([(0.5, ramp.loo_error)])
    if is_compiled:
        parameters, initial = scenario.cell_inputs({})
        solve_compiled(question_of(scenario), parameters[:0], initial[:0])


class _NotCached(BaseException):
    """Not an Exception, so that no solver takes it for a failed cell."""


def _refuse() -> NoReturn:
    raise _NotCached


def compile_apart(first: Job, *others: Job) -> None:
    """If the first job needs compiling, run it and the others, each in a process of its own.

    If one fails there, nothing is lost: this process compiles what it lacks when it gets to it.
    """
    if _runs_from_cache(first):
        return
    with console.compiling(), ExitStack() as stack, suppress(OSError):
        for child in [_start(job, stack) for job in (first, *others)]:
            child.wait()


def _runs_from_cache(job: Job) -> bool:
    with suppress(_NotCached), around_compiling(_refuse):
        job()
        return True
    return False


def _start(job: Job, stack: ExitStack) -> "subprocess.Popen[bytes]":
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", _SERVE],  # -P: the user's folder holds no modules of ours
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
    )
    stack.enter_context(child)
    stack.callback(child.kill)  # on Ctrl-C, before the wait
    assert child.stdin
    with child.stdin as pipe:
        pickle.dump((os.getpid(), job), pipe)
    return child


def serve() -> None:
    """Do the job that the parent sends, unless the parent ends first."""
    from ecofit.studies.scans.processes import end_with

    parent, job = pickle.load(sys.stdin.buffer)
    end_with(parent)
    job()
