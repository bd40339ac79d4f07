"""Users' text in scripts that Matplotlib's own font lacks."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
from matplotlib.font_manager import fontManager

# Fonts for Chinese, Japanese and Korean that come with Linux, Windows and macOS.
FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Micro Hei", "Droid Sans Fallback"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("Hiragino Sans", "PingFang SC", "Arial Unicode MS"),
)
MOST_LETTERS_LISTED = 10
_MISSING_GLYPH = re.compile(r"Glyph (\d+) .*missing from")


@contextmanager
def fallback_fonts() -> Iterator[None]:
    """Text made meanwhile takes missing letters from the system's fonts."""
    installed = {font.name for font in fontManager.ttflist}
    families = [*mpl.rcParams["font.family"], *filter(installed.__contains__, FALLBACKS)]
    with mpl.rc_context({"font.family": list(dict.fromkeys(families))}):
        yield


@contextmanager
def one_warning_of_missing_letters() -> Iterator[None]:
    """Matplotlib warns of each letter that no font has, in each figure."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH.pattern)
        yield
    letters: dict[str, None] = {}
    for warning in caught:
        if glyph := _MISSING_GLYPH.match(str(warning.message)):
            letters[chr(int(glyph[1]))] = None
        else:
            warnings.warn(warning.message, stacklevel=1)
    if letters:
        listed = "".join(letters)[:MOST_LETTERS_LISTED]
        warnings.warn(
            f"No installed font has letters such as {listed!r}, so figures show boxes for them. "
            "Install one, such as Noto Sans CJK, and delete the font list in "
            f"{mpl.get_cachedir()}.",
            stacklevel=1,
        )
