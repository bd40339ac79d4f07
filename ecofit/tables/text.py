"""Text files with any usual separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from ecofit.errors import InputError
from ecofit.tables.encoding import decode
from ecofit.tables.limits import check_extent
from ecofit.tables.sheet import Sheet, clean_text

# The comma comes last because it also marks decimals and stands in prose.
SEPARATORS = ("\t", ";", "|", ",")
SAMPLE_LINES = 200
SAMPLE_CHARACTERS = 1_000_000
NEARLY_AS_REGULAR = 0.7  # titles and footers may favour the wrong separator by a few lines
_QUOTED = re.compile(r'"[^"]{0,5000}"')
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)  # Excel's own first line
_GAP = re.compile(r" {2,}")


def read_text(content: bytes, origin: str) -> Sheet:
    text, notes = decode(content, origin)
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    height = text.count("\n") + (not text.endswith("\n"))
    check_extent(origin, height, 1)
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _find_separator(text)
    if separator == " ":
        text = _spaces_to_tabs(text)
    delimiter = separator.replace(" ", "\t")
    check_extent(origin, height, text.count(delimiter) // height + 1)

    rows, lines = [], []
    for line, row in _split(text, delimiter, origin):
        if any(cells := [clean_text(cell) for cell in row]):
            rows.append(cells)
            lines.append(line)
    if _has_r_row_numbers(text, rows):
        rows[0].insert(0, "")
    check_extent(origin, len(rows), max(map(len, rows), default=0))
    return Sheet(origin, rows, lines, separator=separator, notes=notes)


def _has_r_row_numbers(text: str, rows: Sequence[Sequence[str]]) -> bool:
    """R's write.table numbers the rows in quotes, and gives that column no cell in the header."""
    # The second line must also have a number without quotes, since R quotes no other numbers.
    quoted = re.match(r'"[^\n]*\n"\d+"[^\n]*[\t,;]-?\d', text)
    return bool(quoted) and all(
        len(row) == len(rows[0]) + 1 and row[0].isdecimal() and row[-1] for row in rows[1:]
    )


def _sample(text: str) -> list[str]:
    lines = _QUOTED.sub("_", text[:SAMPLE_CHARACTERS]).split("\n")
    return list(islice((line.strip(" ") for line in lines if line.strip()), SAMPLE_LINES))


def _find_separator(text: str) -> str:
    """The separator that splits most lines into the same number of cells."""
    sample = [re.sub(r"([,;])\t+|\t+([,;])", r"\1\2", line) for line in _sample(text)]
    regularity = {
        separator: max(
            Counter(line.count(separator) for line in sample if separator in line).values(),
            default=0,
        )
        for separator in SEPARATORS
    }
    best = max(regularity.values())
    spaced = sum(bool(re.fullmatch(r"[^,;\t|]*\d +[^,;\t|]*\d\s*", line)) for line in sample)
    if spaced > 2 * best or (best == 0 and sum(" " in line for line in sample) > len(sample) / 2):
        return " "
    return next(s for s in SEPARATORS if regularity[s] >= NEARLY_AS_REGULAR * best)


def _spaces_to_tabs(text: str) -> str:
    """Columns set apart by spaces. If they are aligned, a single space stays in its cell."""
    sample = _sample(text)
    widths = Counter(len(_GAP.findall(line)) for line in sample if re.search(r"\d$", line))
    aligned = len(widths) == 1 and 0 not in widths
    gap = _GAP.pattern if aligned else r" +"
    text = re.sub(r"(?m)^(#[ \t]*(?=[^\n]*\n[ \t]*[-+.\d])|[ \t]+)", "", text)  # NumPy's header
    return re.sub(rf'("[^"\n]*")|(?<![<>≤≥ ]){gap}', lambda match: match[1] or "\t", text)


def _split(text: str, delimiter: str, origin: str) -> Iterator[tuple[int, list[str]]]:
    """Each row and the line on which it starts. An unclosed quote would swallow rows."""
    text = re.sub(rf'" +(?={re.escape(delimiter)}|\n|\Z)', '"', text)
    # Programs that write tabs seldom quote, so a quote that is never closed is just text there.
    bare = delimiter == "\t" and text.count('"') % 2 == 1
    reader = csv.reader(
        io.StringIO(text),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=True,
        quoting=csv.QUOTE_NONE if bare else csv.QUOTE_MINIMAL,
    )
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{origin}, line {line}: a quotation mark is not closed where its cell ends, or a "
            f"cell is far too long ({error}). Correct that line."
        ) from error
