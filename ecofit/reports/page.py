"""Self-contained HTML pages: one look, every value escaped, nothing fetched.

A page's template extends ``base.html`` and fills its blocks ``subtitle``, ``content``,
``footer``, ``style`` and ``script``. ``base.css`` lists the classes on offer.
"""

import base64
import io
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from ecofit import __version__
from ecofit.figures import style
from ecofit.outputs import replacing

PAGE_DPI = 180  # sharp on a dense screen and on paper, at a third of the bytes of 300


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("ecofit.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    environment.globals.update(version=__version__, style=style)
    return environment


def write_page(template: str, target: Path, *, title: str, **values: Any) -> None:
    """Fill a template from the ``templates`` folder and write it whole, or not at all."""
    parts = _environment().get_template(template).generate(title=title, **values)
    with replacing(target) as draft, draft.open("w", encoding="utf-8", errors="replace") as page:
        page.writelines(parts)


def embedded_image(figure: Figure) -> str:
    """The figure as a PNG data address, for the ``src`` of an ``img``."""
    image = io.BytesIO()
    style.render(figure, image, format="png", dpi=PAGE_DPI)
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode('ascii')}"
