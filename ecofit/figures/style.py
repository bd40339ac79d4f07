"""One visual language for every figure and page."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib as mpl
from matplotlib.figure import Figure

from ecofit.figures.fonts import fallback_fonts
from ecofit.outputs import replacing

# Okabe and Ito's colours, which stay apart under every common colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW = "#56B4E9", "#CC79A7", "#F0E442"
INK, GREY, PALE = "#1F2933", "#7B8794", "#E4E7EB"
SERIES = (BLUE, GREEN, ORANGE, VERMILION, PURPLE, SKY, INK)
COLORMAP = "viridis"
PNG_EFFORT = 3  # of 9. At the usual 6, packing a figure takes about as long as drawing it
MOST_DRAWN = 601  # points on each axis of a map: the eye sees no more

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "text.parse_math": False,  # a "$" in a user's text is a dollar sign
    "text.usetex": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 300,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in ecofit's style, leaving Matplotlib's settings as they were. Also a decorator."""
    with mpl.rc_context(_STYLE), fallback_fonts():
        yield


def new_figure(width: float = 6.0, height: float = 4.0) -> Figure:
    """A figure that pyplot does not know of. Sizes are in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, target: Path) -> None:
    with replacing(target) as draft:
        render(figure, draft)


@house_style()
def render(figure: Figure, target: Path | IO[bytes], **options: Any) -> None:
    """Lay the figure out and draw it once. Left to itself, Matplotlib draws it twice."""
    if layout := figure.get_layout_engine():
        layout.execute(figure)
        figure.set_layout_engine(None)
    if options.get("format") == "png" or (isinstance(target, Path) and target.suffix == ".png"):
        options["pil_kwargs"] = {"compress_level": PNG_EFFORT}
    figure.savefig(target, **options)
