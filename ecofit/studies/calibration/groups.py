"""One job for each group, on all cores."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import TypeVar

import loky

from ecofit.studies.scans.processes import interrupts_held, new_processes

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

WORTH_PROCESSES = 12.0  # seconds of work left: a process takes a few to import and load its code


def each_group(
    job: Callable[[Item], Outcome], items: Sequence[Item], workers: int
) -> Generator[Outcome, None, None]:
    """The outcomes in order. Much of a fit holds Python's lock, so threads would not do.

    The first job runs here, and leaves its compiled code for the others. So do the next, for as
    long as the rest promises to be quick.
    """
    spent = 0.0
    for done, item in enumerate(items):
        left = len(items) - done
        if workers > 1 and done > 1 and left > 1 and spent / (done - 1) * left > WORTH_PROCESSES:
            yield from _in_processes(job, items[done:], min(workers, left))
            return
        began = time.monotonic()
        yield job(item)
        spent += (time.monotonic() - began) * (done > 0)


def _in_processes(
    job: Callable[[Item], Outcome], items: Sequence[Item], count: int
) -> Iterator[Outcome]:
    pool = new_processes(count)
    try:
        with interrupts_held():
            futures = [pool.submit(job, item) for item in items]
        yield from (future.result() for future in futures)
    except loky.BrokenProcessPool as error:
        raise ChildProcessError("A worker process died or could not start.") from error
    finally:
        pool.shutdown(kill_workers=True)
