"""The `ecofit` command: its subcommands, and how errors and warnings reach the user."""

import atexit
import gc
import io
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from ecofit import __version__
from ecofit.cli import console
from ecofit.cli.options import Quiet
from ecofit.errors import InputError

COMMANDS = (
    "run",
    "scan",
    "surface",
    "simulate",
    "sensitivity",
    "diagram",
    "fit",
    "risk",
    "psa",
    "interpolate",
    "init",
)
BAD_INPUT = 2
RARE_SWEEPS = 100_000  # new objects between two sweeps for garbage: imports make millions that stay

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _at_home(argument: Any) -> Any:
    """A shell leaves the ~ in --output=~/scan.nc as it is, and on Windows every one."""
    if isinstance(argument, list):
        return [_at_home(each) for each in argument]
    with suppress(RuntimeError):  # ~name is no user's, so it is the name of a file
        return argument.expanduser() if isinstance(argument, Path) else argument
    return argument


def _with_home(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def expanded(**arguments: Any) -> None:
        command(**{name: _at_home(argument) for name, argument in arguments.items()})

    return expanded


for _name in COMMANDS:
    _command = getattr(import_module(f"ecofit.cli.{_name}"), _name)
    _summary = (_command.__doc__ or "").partition("\n")[0]  # whole, where Click would cut it short
    app.command(_name, short_help=_summary)(_with_home(_command))


def _show_version(wanted: bool) -> None:
    if wanted:
        console.show(f"ecofit {__version__}")
        raise typer.Exit


@app.callback()
def ecofit(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Long-run fates of population models, surfaces that never go negative, and PSA curves.

    Example: ecofit run dolomiti
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console without UTF-8 must not crash
    console.begin_command()
    if arguments is None:  # this process is the command's own
        gc.set_threshold(RARE_SWEEPS)
        _hide_unused_dask()
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidies up, as Ctrl-C does
    atexit.register(gc.freeze)  # spares a last, slow sweep of all that was imported
    with warnings.catch_warnings():
        warnings.showwarning = partial(_show_warning, set())
        try:
            app(arguments, prog_name="ecofit")
        except InputError as error:
            console.fail(str(error))
            sys.exit(BAD_INPUT)


def _hide_unused_dask() -> None:
    """xarray imports all of Dask to write a file, if it can. Only a cluster has a use for it."""
    if not any(argument.startswith("--scheduler") for argument in sys.argv):
        for name in ("dask", "distributed"):
            sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        console.warn(str(message))
