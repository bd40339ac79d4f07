"""Finding a scenario file, decoding it as people save it, and reading its TOML."""

import codecs
import os
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from ecofit.errors import InputError, suggest

MAX_FILE_BYTES = 1_000_000
MAX_LIST_BYTES = 6_000_000  # more, for the longest drivers as a stored scenario writes them out
LONGEST_LINE_SHOWN = 100
FORMULA_ADVICE = "Work the value out. A formula belongs under [definitions], in double quotes."

_PACKAGE = Path(__file__).parents[1]
_BYTE_ORDER_MARKS = (  # UTF-32 first, since its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DRIVER_LIST = re.compile(rb"(?m)^(?:times|values) = \[[-+\d\s.,e]*+\]")
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200b\u202f\u3000\ufeff]")
_BARE_KEY = re.compile(r"""(?m)^[ \t]*+([^\s="'#\[.]++)(?=[ \t]*=)""")
_LONG_DOTTED_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){50}""")
_SYNTAX_ADVICE = (
    (r"[“”„‘’]", 'Use straight quotes (").'),
    (r"=\s*[-+]?\d+,\d", "Write numbers with a decimal point and no commas, as in 1234.5."),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "Put a digit on each side of a decimal point, as in 0.5."),
    (r"=\s*[−–]", "Use a plain hyphen (-) as the minus sign."),
    (r"^\s*(d\w+/dt|\w+')\s*=", 'Name an equation by its state alone, as in N = "r*N".'),
    (r"=\s*[\d.]+\s*[*/^][\d\s.*/^()+-]+(#|$)", FORMULA_ADVICE),
    (r"=\s*\{[^}]*$", "Keep all of { ... } on one line."),
    (r"""=\s*[^\s"'\[{]""", "Write a plain number, or put text and equations in double quotes."),
)


def shipped_scenarios() -> dict[str, Path]:
    """The scenarios that come with ecofit: inside the wheel, or beside the package in a clone."""
    folder = _PACKAGE / "scenarios"
    if not folder.is_dir():
        folder = _PACKAGE.parent / "scenarios"
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def shipped_path(name: str) -> Path | None:
    """The shipped scenario of this name, in any letter case and with - or _."""
    return shipped_scenarios().get(name.strip().lower().replace("_", "-"))


def scenario_path(source: str | os.PathLike[str]) -> Path:
    """The file that `source` means: itself if it exists, else the shipped scenario of that name."""
    path = Path(source)
    if os.path.exists(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112 (these never raise)
        return path
    if shipped := shipped_path(os.fspath(source)):
        return shipped
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: this is a folder. Give a scenario file, such as model.toml.")
    raise InputError(f"{path}: there is no such file or shipped scenario. {_nearest(path)}")


def _nearest(path: Path) -> str:
    try:
        neighbours = sorted(str(file) for file in path.parent.glob("*.toml"))
    except (OSError, ValueError):
        neighbours = []
    return suggest(str(path), [*shipped_scenarios(), *neighbours])


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
            if len(content) > MAX_FILE_BYTES:
                content += file.read(MAX_LIST_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its access.") from None
    in_lists = sum(map(len, _DRIVER_LIST.findall(content)))
    if len(content) - min(in_lists, MAX_LIST_BYTES) > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: this is larger than {MAX_FILE_BYTES:,} bytes, the limit for a scenario. "
            "Check that it is the TOML file that you meant."
        )
    return _decoded(content, path)


def _decoded(content: bytes, path: Path) -> str:
    try:
        text, guessed = content.decode(_encoding(content)), False
    except UnicodeDecodeError:
        text, guessed = content.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise InputError(
            f"{path}: this is not a text file. Give a scenario in TOML; `ecofit init` writes one."
        )
    if guessed:
        warnings.warn(
            f"{path} is not UTF-8, and was read as Windows-1252. "
            "If letters look wrong, save it as UTF-8.",
            stacklevel=5,
        )
    return text


def _encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 8:  # ASCII in UTF-16 has a zero in every other byte
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def read_toml(text: str) -> dict[str, Any]:
    """Parse TOML, forgiving any line ends, odd spaces, and Greek keys without quotes."""
    text = _ODD_SPACES.sub(" ", re.sub(r"\r+\n?", "\n", text.rstrip("\x1a")))
    text = _BARE_KEY.sub(lambda key: key[0] if key[0].isascii() else f'"{key[1]}"', text)
    too_deep = InputError("tables or lists are nested too deeply. A scenario needs three levels.")
    if _LONG_DOTTED_KEY.search(text):  # tomllib's memory grows with the square of a key's parts
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(_syntax_message(str(error), text.split("\n"))) from None


def _syntax_message(report: str, lines: list[str]) -> str:
    cause = report.partition(" (at ")[0].partition(":")[0][:LONGEST_LINE_SHOWN]
    found = re.search(r"\(at line (\d+), column", report)
    number = int(found[1]) if found else len(lines)
    line = "".join(filter(str.isprintable, lines[number - 1][:LONGEST_LINE_SHOWN])).strip()
    usual = "Check its quotes and brackets; `ecofit init dolomiti` writes a file to compare with."
    advice = next((hint for pattern, hint in _SYNTAX_ADVICE if re.search(pattern, line)), usual)
    if "overwrite" in cause or "twice" in cause:
        advice = "This name is given twice; remove one of the two."
    place = f"line {number}" if found else "end of file"
    shown = f"\n    {line}" if found else ""
    return f"{place}: this is not valid TOML ({cause}). {advice}{shown}"
