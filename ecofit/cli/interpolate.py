"""`ecofit interpolate`: from a table of points to a table, a NetCDF file or a figure."""

import math
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecofit.cli import console
from ecofit.cli.options import Method, Quiet
from ecofit.cli.table_options import DateOrder, Decimal, SheetName, ValueColumn
from ecofit.errors import InputError, check_choice
from ecofit.outputs import FIGURE_SUFFIXES, check_target

if TYPE_CHECKING:
    import numpy as np

    from ecofit.cli.point_fit import Region
    from ecofit.interpolation.pcpu import PCPU
    from ecofit.tables.points import Points

MOST_LINES_LISTED = 20


def interpolate(
    source: Annotated[
        Path, typer.Argument(metavar="POINTS", help="A CSV file or a workbook, one row a point.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help=".csv, .nc, .png, .pdf or .svg")
    ],
    at: Annotated[
        Path | None, typer.Option(metavar="QUERY_FILE", help="A table of the points wanted.")
    ] = None,
    resolution: Annotated[
        int | None,
        typer.Option(metavar="N", help="Or a grid of N points on each axis.  [default: up to 200]"),
    ] = None,
    value_column: ValueColumn = None,
    coordinate: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A column of coordinates. Repeat it for each."),
    ] = None,
    smooth: Annotated[
        bool, typer.Option("--smooth", help="For noisy data: expected values, with intervals.")
    ] = False,
    sd_column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="With --smooth: the values' known standard errors."),
    ] = None,
    method: Method = "adaptive",
    lower: Annotated[
        str, typer.Option(metavar="X|none", help="The least value that the fit may take.")
    ] = "0",
    upper: Annotated[float | None, typer.Option(metavar="X", help="The greatest.")] = None,
    outside: Annotated[
        str, typer.Option(metavar="extend|nan", help="What to give beyond the points' hull.")
    ] = "extend",
    sheet: SheetName = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Fit a smooth function that stays within bounds to scattered points.

    Columns named like x and y, longitude and latitude, depth or date are the coordinates.
    Without such names, the last column of numbers holds the values.

    Example: ecofit interpolate survey.csv -o density.png
    """
    check_target(output, (".csv", ".nc", *FIGURE_SUFFIXES), inputs=filter(None, [source, at]))
    drawn = output.suffix.lower() in FIGURE_SUFFIXES
    if at and (drawn or resolution is not None):
        cause = "A figure needs a grid" if drawn else "--resolution asks for a grid"
        raise InputError(f"{cause}, and --at for single points. Choose one of the two.")
    if sd_column and not smooth:
        raise InputError("An interpolant cannot use --sd-column. Add --smooth, or leave it out.")
    if smooth and method != "adaptive":
        raise InputError(f"--method {method} only interpolates. With --smooth, leave it out.")

    from ecofit.cli import point_outputs
    from ecofit.cli.point_fit import Region, estimate
    from ecofit.interpolation.partition.checks import check_bounds
    from ecofit.interpolation.pcpu import METHODS, passes_through_noise
    from ecofit.tables.points import Spelling, read_points, read_query

    check_choice("method", method, METHODS)
    check_choice("choice for --outside", outside, ("extend", "nan"))
    bounds, spelling = check_bounds(_lower_bound(lower), upper), Spelling(decimal, date_order)
    points = read_points(
        source,
        spelling,
        value_column=value_column,
        coordinates=coordinate,
        sd_column=sd_column,
        sheet=sheet,
    )
    _check_values(points, *bounds)
    _report_reading(points)
    region, query = Region(points), at and read_query(at, points, spelling)
    axes = [] if query else point_outputs.grid_axes(points, region, resolution, drawn)
    with console.announcing_compilation():
        fit = _fit(points, region, method, bounds, smooth)
        estimate_at = partial(estimate, fit, region, smooth=smooth, outside=outside)
        if query:
            point_outputs.write_at(query, estimate_at(query.coordinates), points, output)
        elif drawn:
            from ecofit.cli.point_figure import draw

            draw(axes, estimate_at, points, region, output)
        else:
            found = estimate_at(point_outputs.grid_points(axes))
            point_outputs.write_grid(axes, found, points, output)
        error, noisy = fit.loo_error, passes_through_noise(fit)
    names = ", ".join(points.names)
    console.show(f"Fitted {points.value_name} over {names} at {len(points.values):,} points.")
    console.show(f"Leave-one-out error (root mean square): {error:.3g}")
    if noisy:
        console.show("The values look noisy, and this fit passes through each. Try --smooth.")
    console.show(f"Wrote {output}")


def _lower_bound(text: str) -> float | None:
    if text.strip().lower() == "none":
        return None
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--lower takes a number, or none for no bound, not {text!r}.") from None


def _check_values(points: "Points", lower: float, upper: float) -> None:
    """The fit checks this too, but knows neither the line nor the option."""
    for outside, cause in (
        (
            points.values < lower,
            f"below {lower:g}. Correct it, or give --lower (none for no bound)",
        ),
        (points.values > upper, f"above {upper:g}. Correct it, or raise --upper"),
    ):
        if outside.any():
            row = int(outside.argmax())
            raise points.table.sheet.fault(
                f"{points.value_name} is {points.values[row]:g}, which is {cause}.",
                points.lines[row],
            )
    if points.sd is not None and (points.sd < 0).any():
        row = int(points.sd.argmin())
        raise points.table.sheet.fault(
            f"the standard error is {points.sd[row]:g}. It must be 0 or more.", points.lines[row]
        )


def _report_reading(points: "Points") -> None:
    sheet = points.table.sheet
    for note in points.notes:
        console.notice(note)
    if points.unused:
        console.notice(f"Columns not used: {', '.join(points.unused)}.")
    if missing := points.left_out:
        more = len(missing) - MOST_LINES_LISTED
        place = sheet.place(missing[:MOST_LINES_LISTED]) + f" and {more:,} more" * (more > 0)
        warnings.warn(f"{sheet.origin}: left out {place}, with no value of a point.", stacklevel=2)


def _fit(
    points: "Points", region: "Region", method: str, bounds: tuple[float, float], smooth: bool
) -> "PCPU":
    from ecofit.interpolation.partition.samples import merge_sites
    from ecofit.interpolation.pcpu import PCPU

    sites, values = region.sites, points.values
    if not smooth:  # merged here, so that a warning names the site as the table does
        sites, values = merge_sites(sites, values, region.place(sites), partial(_site, points))
    if len(sites) < 2:
        sites, values = sites.repeat(2, axis=0), values.repeat(2)
    low, high = (bound if math.isfinite(bound) else None for bound in bounds)
    try:
        placed = region.place(sites)
        return PCPU(placed, values, method, lower=low, upper=high, smooth=smooth, sd=points.sd)
    except InputError as error:
        raise points.table.sheet.fault(str(error)) from None


def _site(points: "Points", site: "np.ndarray") -> str:
    from ecofit.cli.point_outputs import as_column

    parts = (
        as_column(x, True)[0] if dated else f"{x[0]:.10g}"
        for x, dated in zip(site[:, None], points.dated, strict=True)
    )
    return f"({', '.join(parts)})"
