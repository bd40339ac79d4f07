"""What commands say: results on stdout; progress, warnings and errors on stderr."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console, RenderableType
from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn
from rich.text import Text

COMPILING = "Compiling what this machine has not run before. It is kept for later runs."

# Markup, emoji codes and highlighting are off so that users' text is shown as typed.
_stdout = Console(markup=False, emoji=False, highlight=False)
_stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)
_quiet = _has_compiled = False
_PROCESS = os.getpid()


def begin_command() -> None:
    """Forget what an earlier command in this process set or said."""
    global _quiet, _has_compiled
    _quiet = _has_compiled = False


def be_quiet() -> None:
    """Hide progress and notices. Results, warnings and errors are always shown."""
    global _quiet
    _quiet = True


def show(result: RenderableType = "") -> None:
    """Print a result. Lines of text are never wrapped, so that paths can be copied."""
    _stdout.print(result, soft_wrap=isinstance(result, str | Text))


def show_json(result: Any) -> None:
    """Print strict JSON, in ASCII so that it survives any console."""
    sys.stdout.write(json.dumps(result, indent=2, allow_nan=False) + "\n")


def notice(message: str) -> None:
    if not _quiet:
        _stderr.print(message, style="dim", soft_wrap=True)


def warn(message: str) -> None:
    _stderr.print(Text.assemble(("Warning: ", "yellow"), message), soft_wrap=True)


def fail(message: str) -> None:
    _stderr.print(Text.assemble(("Error: ", "bold red"), message), soft_wrap=True)


def _bar(*columns: Any) -> Progress:
    hidden = _quiet or not _stderr.is_terminal
    return Progress(*columns, console=_stderr, transient=True, disable=hidden)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that moves a bar, if stderr is a terminal."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    with _bar(*columns) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def compiling() -> Iterator[None]:
    """Say once that numba is at work, and show for how long it has been."""
    global _has_compiled
    if os.getpid() != _PROCESS:  # a forked worker may have inherited the console's lock, held
        yield
        return
    if not _has_compiled:
        _has_compiled = True
        notice(COMPILING)
    with _bar(SpinnerColumn(), "Compiling", TimeElapsedColumn()) as bar:
        bar.add_task("", total=None)
        yield


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Show each time that numba is `compiling`, which it is only when its cache is empty."""
    from ecofit.jit import around_compiling

    with around_compiling(compiling):
        yield
