"""`ecofit diagram`: equilibria, cycles and bifurcations along one parameter."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecofit.cli import console
from ecofit.cli.options import AsJson, Quiet, ScenarioSource, Settings
from ecofit.cli.scenario_arguments import assignments, scenario_from_arguments
from ecofit.errors import check_choice
from ecofit.outputs import FIGURE_SUFFIXES, check_target, replacing
from ecofit.scenario.files import scenario_path

if TYPE_CHECKING:
    from ecofit.studies.sensitivity.diagram import Diagram

_ALONG_FORM = "Write NAME=LO:HI, as in k=0.02:0.2."

Along = Annotated[
    str, typer.Option(metavar="NAME=LO:HI", help="The parameter across, and its range.")
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="The figure (.png, .pdf, .svg), or the list as .json.",
    ),
]
Variable = Annotated[
    str | None,
    typer.Option(metavar="X", help="The state to draw.  [default: a panel each for the first 4]"),
]


def diagram(
    scenario: ScenarioSource,
    along: Along,
    output: Output = None,
    variable: Variable = None,
    settings: Settings = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Draw the bifurcation diagram along one parameter, and list its points.

    Example: ecofit diagram rosenzweig-macarthur --along k=0.02:0.2 -o diagram.png
    """
    ((name, (low, high)),) = assignments("--along", [along], 2, _ALONG_FORM).items()
    if output is not None:
        check_target(output, (*FIGURE_SUFFIXES, ".json"), [scenario_path(scenario)])
    loaded = scenario_from_arguments(scenario, settings)
    if variable is not None:
        check_choice("variable", variable, loaded.without_tallies().model.states)

    from ecofit.studies.sensitivity.diagram import bifurcation_diagram

    with console.progress_bar("Diagram"):
        result = bifurcation_diagram(loaded, name, low, high)
    if as_json:
        console.show_json(result.to_dict())
    else:
        console.show("\n".join(_lines(result)))
    if output is not None:
        _write(result, variable, output)
        console.notice(f"Wrote {output}")
    elif not as_json:
        console.notice("Add -o diagram.png for the figure.")


def _lines(result: "Diagram") -> Iterator[str]:
    from ecofit.cli.sensitivity_text import aligned, closing_lines
    from ecofit.formatting import number
    from ecofit.studies.sensitivity.diagram_points import kind_in_words

    name, (low, high), scenario = result.parameter, result.range, result.scenario
    span = f"from {number(low)} to {number(high)}"
    yield f"{scenario.title}: {name} {span} (today {number(result.today)})"
    for stable, heading in (True, "Bifurcations"), (False, "Bifurcations on unstable branches"):
        rows = [
            (f"{name} = {number(point.value, 7)}", kind_in_words(point), point.description)
            for point in result.points
            if point.stable == stable
        ]
        yield from [f"\n{heading}", *aligned(rows, str.ljust)] if rows else []
    if not result.points:
        yield "\nNo bifurcation was found."
    yield from closing_lines(scenario, result.notes)


def _write(result: "Diagram", variable: str | None, target: Path) -> None:
    if target.suffix.lower() == ".json":
        with replacing(target) as draft:
            draft.write_text(json.dumps(result.to_dict(), indent=2) + "\n", encoding="utf-8")
        return

    from ecofit.figures.diagram import diagram_figure
    from ecofit.figures.style import save_figure

    save_figure(diagram_figure(result, variable), target)
