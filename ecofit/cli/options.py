"""Options that several commands share."""

from typing import Annotated

import typer

from ecofit.cli import console


def _silence(quiet: bool) -> bool:
    if quiet:
        console.be_quiet()
    return quiet


Quiet = Annotated[
    bool, typer.Option("--quiet", "-q", callback=_silence, help="Hide progress and notices.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Method = Annotated[
    str,
    typer.Option(metavar="M", help="How to interpolate: adaptive, paper, pu, shepard or global."),
]
ScenarioSource = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a shipped name such as dolomiti.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter, or a start (H_initial). Repeatable.",
    ),
]
Grids = Annotated[
    list[str] | None,
    typer.Option(
        "--grid",
        metavar="NAME=LO:HI:N",
        help="Scan this instead of the scenario's axes. Repeatable.",
    ),
]
