"""This machine's cores: threads for the compiled solvers, processes for solve_ivp."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol

import loky

from ecofit.dynamics.solvers.dispatch import solve_with_scipy
from ecofit.dynamics.solvers.solve import Solved
from ecofit.studies.scans.processes import interrupts_held, may_fork, new_processes

Solver = Callable[..., Solved]

# Starting processes takes seconds and memory, so a little work is done without them.
CELL_SECONDS = 0.03  # that solve_ivp usually takes
LITTLE_SECONDS, LITTLE_SHARE = 2.0, 0.4  # the share is of the scan's time so far
LITTLE_FOR_COPIES = 1.0  # seconds: copies of this process start at once


class Workers(Protocol):
    """Wherever chunks are solved."""

    def count(self) -> int:
        """How many chunks can be solved at once."""

    def submit(self, solver: Solver, arguments: tuple, waiting: int) -> "Future[Solved]":
        """Start a chunk. `waiting` is the number of cells still to do for this solver."""

    def result(self, future: "Future[Solved]") -> Solved:
        """The result of a finished chunk."""

    def close(self) -> None:
        """Stop at once, leaving nothing running."""


class LocalWorkers:
    def __init__(self, count: int | None) -> None:
        self._count = count or loky.cpu_count()
        self._threads = ThreadPoolExecutor(self._count)
        self._processes: Any = None
        self._warm: set[Solver] = set()
        self._began = time.monotonic()
        self._spent, self._stop = 0.0, threading.Event()

    def count(self) -> int:
        return self._count

    def submit(self, solver: Solver, arguments: tuple, waiting: int) -> "Future[Solved]":
        if solver not in self._warm:  # compile once, here, where Ctrl-C is heard
            self._warm.add(solver)
            question, *columns = arguments
            return _finished(solver(question, *(column[:1] for column in columns)))
        if solver is not solve_with_scipy:
            return self._threads.submit(solver, *arguments, self._stop)
        little = self._spent + waiting * CELL_SECONDS < self._little_seconds()
        if self._count == 1 or (little and not self._processes):
            start = time.monotonic()
            solved = solve_with_scipy(*arguments)
            self._spent += time.monotonic() - start
            return _finished(solved)
        return self._in_process(arguments)

    def _can_copy(self) -> bool:
        """Not beside the threads of a compiled solver, which may hold the compiler's lock."""
        return may_fork.get() and self._warm == {solve_with_scipy}

    def _little_seconds(self) -> float:
        if self._can_copy():
            return LITTLE_FOR_COPIES
        return LITTLE_SECONDS + LITTLE_SHARE * (time.monotonic() - self._began)

    def _in_process(self, arguments: tuple) -> "Future[Solved]":
        self._processes = self._processes or new_processes(self._count, self._can_copy())
        with interrupts_held():
            return self._processes.submit(solve_with_scipy, *arguments)

    def result(self, future: "Future[Solved]") -> Solved:
        try:
            return future.result()
        except loky.BrokenProcessPool as error:
            raise ChildProcessError("A worker process died or could not start.") from error

    def close(self) -> None:
        self._stop.set()
        if self._processes:
            self._processes.shutdown(kill_workers=True)
        self._threads.shutdown(cancel_futures=True)


def _finished(solved: Solved) -> "Future[Solved]":
    future: Future[Solved] = Future()
    future.set_result(solved)
    return future
