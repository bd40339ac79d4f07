"""Hands cells to workers in chunks, and passes those that the compiled solver leaves to scipy."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

import numpy as np

from ecofit.dynamics.solvers.dispatch import solve_compiled, solve_with_scipy
from ecofit.dynamics.solvers.solve import Solved
from ecofit.studies.scans.workers import Solver, Workers

Inputs = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # cells to parameters and starts

# More easy cells than fit a time slice. A solver gives back what it has no time for, and no
# cell's result depends on its chunk, so sizes affect speed alone.
COMPILED_CHUNKS, OTHER_CHUNKS = (2048, 8192), (1, 64)  # the fewest and the most cells
MANY_STIFF = 1_000
WAKE_SECONDS = 0.25  # an endless wait would not hear Ctrl-C on Windows, nor see new workers


class _Queue:
    """The cells that wait for one solver."""

    def __init__(self, solver: Solver) -> None:
        self.solver, self.waiting = solver, 0
        self._runs: deque[np.ndarray] = deque()

    def put(self, cells: np.ndarray) -> None:
        if len(cells):
            self._runs.appendleft(cells)
            self.waiting += len(cells)

    def take(self, workers: int) -> np.ndarray:
        """Chunks shrink toward the end, so that all workers finish together."""
        fewest, most = COMPILED_CHUNKS if self.solver is solve_compiled else OTHER_CHUNKS
        size = min(max(self.waiting // (2 * workers), fewest), most) if workers > 1 else most
        parts = []
        while size and self._runs:
            run = self._runs.popleft()
            self.waiting -= len(run)
            parts.append(run[:size])
            self.put(run[size:])
            size -= len(parts[-1])
        return np.concatenate(parts)


def _next_queue(compiled: _Queue, scipy: _Queue) -> _Queue | None:
    """A few stiff cells wait to the end, where they fill the time that stragglers leave idle."""
    if compiled.waiting and scipy.waiting < MANY_STIFF:
        return compiled
    return scipy if scipy.waiting else None


def solve_in_chunks(
    question: object,
    inputs: Callable[[np.ndarray], tuple],
    cells: np.ndarray,
    solver: Solver,
    workers: Workers,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield cells and their records as they are finished, in no set order."""
    scipy, compiled = _Queue(solve_with_scipy), _Queue(solver)
    (scipy if solver is solve_with_scipy else compiled).put(cells)
    running: dict[Future[Solved], tuple[_Queue, np.ndarray]] = {}
    while (queue := _next_queue(compiled, scipy)) or running:
        count = workers.count()
        if queue and len(running) <= count + count // 4:  # a few spare, so that none idles
            waiting, chunk = queue.waiting, queue.take(count)
            arguments = question, *inputs(chunk)
            running[workers.submit(queue.solver, arguments, waiting)] = queue, chunk
            pause = 0.0
        else:
            pause = WAKE_SECONDS
        for future in wait(running, pause, FIRST_COMPLETED).done:
            origin, chunk = running.pop(future)
            finished, records, stiff = workers.result(future)
            origin.put(np.delete(chunk, np.concatenate([finished, stiff])))
            scipy.put(chunk[stiff])
            yield chunk[finished], records
