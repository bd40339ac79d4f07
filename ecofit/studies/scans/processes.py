"""Other processes on this machine, for work that holds Python's lock."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from multiprocessing import resource_tracker
from typing import Any

import loky
import psutil

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

may_fork = ContextVar("may_fork", default=False)


@contextmanager
def forking() -> Iterator[None]:
    """Let workers start as copies of this process, which spares each some seconds of imports.

    A copy inherits every lock that another thread holds. So this is for commands, whose other
    threads only draw bars and renew leases, and never for a user's program. Only Linux's libraries
    are safe to copy.
    """
    token = may_fork.set(sys.platform == "linux")
    try:
        yield
    finally:
        may_fork.reset(token)


def new_processes(count: int, as_copies: bool = False) -> loky.ProcessPoolExecutor:
    """Submit their first job with `interrupts_held`.

    loky starts fresh interpreters that, unlike multiprocessing's, never re-run the caller's
    script. So they work from notebooks and from scripts with no main guard.
    """
    way: dict[str, Any] = {"env": _ONE_THREAD}
    if as_copies:
        way = {"context": multiprocessing.get_context("fork")}
    elif os.name == "posix":
        resource_tracker.ensure_running()  # if the first job started it, interrupts would be let in
    return loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), **way)


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Processes started meanwhile inherit the mask, so Ctrl-C reaches their parent alone."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with(parent)


def end_with(parent: int) -> None:
    """End this process as soon as its parent has gone, even if that was killed."""

    def watch() -> None:
        while psutil.pid_exists(parent) and os.getppid() == first_parent:
            time.sleep(0.2)
        os._exit(1)

    gc.freeze()  # a sweep would write to every page that a copy still shares with its parent
    first_parent = os.getppid()
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def meanwhile(job: Callable[[], None], workers: int | None) -> Iterator[None]:
    """Do a job that only writes files, on another core while the block runs if one is to be had.

    A job that warns or fails there is done again here, where the user hears of it.
    """
    if not may_fork.get() or (workers or loky.cpu_count()) == 1:
        job()
        yield
        return
    copy = multiprocessing.get_context("fork").Process(target=_in_silence, args=(job, os.getpid()))
    copy.start()
    try:
        yield
    finally:
        copy.join()
    if copy.exitcode:
        job()


def _in_silence(job: Callable[[], None], parent: int) -> None:
    end_with(parent)
    heard: list[Any] = []
    warnings.showwarning = lambda *warning, **_: heard.append(warning)
    try:
        job()
    except BaseException:
        os._exit(1)
    os._exit(len(heard) > 0)
