"""A first run's compiling, done in other processes that leave their work in the disk cache.

The compiler keeps some 200 MB until its process ends, so a separate process gives that back. With
a process each, the solver and the interpolator also compile side by side, in about half the time.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, NoReturn

from ecofit.cli import console
from ecofit.jit import around_compiling

Job = Callable[[], Any]  # must pickle

_SERVE = "import pickle, sys; pickle.load(sys.stdin.buffer)()"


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
        pickle.dump(job, pipe)
    return child
