"""Find a sheet's header: under titles, over two rows, or absent."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest

from ecofit.tables.dates import is_date
from ecofit.tables.numbers import is_missing
from ecofit.tables.sheet import Cell, Sheet, as_text, quote
from ecofit.tables.table import Table, unnamed

Row = Sequence[Cell]
# How many of the kinds of column that the caller needs a row of names seems to have.
Score = Callable[[Sequence[str]], int]

MOST_TITLE_ROWS = 200  # instruments write long preambles
_STARTS_AS_NUMBER = re.compile(r"[<>≤≥=~ ]*[-+]?[.,]?\d")
_UNIT = re.compile(r"[(\[].*[)\]]|[^\W\d]{1,4} ?/ ?[^\W\d]{1,3}|[dmytja]{2,4}([-./][dmytja]+){2}|%")
_NO_UNIT = ("-", "–", "—")
_WHOLE = re.compile(r"[<>≤≥ -]*\d+")


def find_table(sheet: Sheet, score: Score = lambda names: 0) -> Table:
    """Split a sheet into titles, names and columns."""
    if sheet.header is not None:
        return _table(sheet, sheet.header, 0, 0)
    rows = sheet.rows[:MOST_TITLE_ROWS]
    has_data = any(map(_data_count, rows))
    if not has_data and len(sheet.rows) > MOST_TITLE_ROWS:
        raise sheet.fault(
            f"there is no number or date in the first {MOST_TITLE_ROWS} rows. "
            "Delete what stands above the table."
        )
    at = _named_header(rows, score) if has_data else 0
    if at is None:
        start = _first_data_row(rows)
        at = start - 1
        if at > 0 and _is_units(rows[at]) and _width(rows[at - 1]) > 1:
            at -= 1
        if at < 0 or _width(rows[at]) < min(2, _width(rows[start])):
            return _table(sheet, None, start, start)
    names = _texts(rows[at])
    if at + 1 < len(rows) and _continues(names, rows[at + 1]):
        return _table(sheet, _stacked(names, _texts(rows[at + 1])), at, at + 2)
    if at > 0 and _groups(_texts(rows[at - 1]), names, score):
        return _table(sheet, _stacked(_texts(rows[at - 1]), names), at - 1, at + 1)
    return _table(sheet, names, at, at + 1)


def without_comment_marks(table: Table) -> Table:
    """A header in a comment, "# x, y, z", may stand over columns that only spaces set apart."""
    first, *others = (name.rstrip(",;") or name for name in table.names)
    return replace(table, names=[first.lstrip("# ") or first, *others])


def _is_datum(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_STARTS_AS_NUMBER.match(cell)) or is_date(cell)


def _data_count(row: Row) -> int:
    return sum(map(_is_datum, row))


def _width(row: Row) -> int:
    return len(row) - row.count("")


def _texts(row: Row) -> list[str]:
    return [" ".join(as_text(cell).split()) for cell in row]


def _named_header(rows: Sequence[Row], score: Score) -> int | None:
    """The row with the most known names, if it has enough to be no title."""
    scores = [score(_texts(row)) if _width(row) > 1 else 0 for row in rows]
    at = scores.index(max(scores))
    like_the_next = _data_count(rows[at]) and scores[at + 1 : at + 2] == [scores[at]]
    return at if scores[at] >= 2 and not like_the_next else None


def _first_data_row(rows: Sequence[Row]) -> int:
    counts = [_data_count(row) for row in rows]
    enough = min(2, max(counts))  # "Exported:, 2024-05-01" has one datum, and is a title
    start = next(index for index, count in enumerate(counts) if count >= enough)
    while start and counts[start - 1] and _width(rows[start - 1]) > 1:
        if _width(rows[start - 1]) - counts[start - 1] > _width(rows[start]) - counts[start] + 1:
            break  # a header in which one name starts with a digit
        start -= 1
    # Rows with one number and a gap are data too, if a row of names stands right above them.
    top = start
    while top and counts[top - 1] == _width(rows[top - 1]) == 1:
        top -= 1
    return top if top and not counts[top - 1] and _width(rows[top - 1]) > 1 else start


def _is_units(row: Row) -> bool:
    texts = [text.lower() for text in _texts(row) if not is_missing(text)]
    return not _data_count(row) and any(map(_UNIT.fullmatch, texts))


def _continues(names: Sequence[str], below: Row) -> bool:
    """Whether the next row gives units, or the names under a heading that spans columns."""
    if _is_units(below):
        return True
    first = next(index for index, name in enumerate(names) if name)
    if first < len(below) and below[first] != "":
        return False
    spans = [bool(name) and not after for name, after in pairwise([*names, "end"])]
    own = [cell for name, span, cell in zip(names, spans, below, strict=False) if name and not span]
    if _data_count(own):  # a first row of values, whose first cell happens to be empty
        return False
    spanned = any(not name and cell != "" for name, cell in zip(names, below, strict=False))
    return spanned or (not _data_count(below) and tuple(below[first : first + 2]) == ("", ""))


def _groups(above: Sequence[str], names: Sequence[str], score: Score) -> bool:
    """Whether the row above holds headings that the names need, and is no title."""
    if not any(above[1:]) or any(text.endswith(":") for text in above):
        return False
    filled = [name for name in names if name]
    repeated = len(set(filled)) < len(filled)
    fills_gap = any(upper and not name for upper, name in zip(above, names, strict=False))
    return repeated or fills_gap or score(_stacked(above, names)) > score(names)


def _stacked(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Join two rows of names. A merged heading stands only in the first of its columns."""
    names, heading = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        heading = top or (heading if bottom else "")
        names.append(heading if bottom in _NO_UNIT else f"{heading} {bottom}".strip())
    return names


def _table(sheet: Sheet, header: Sequence[str] | None, top: int, start: int) -> Table:
    """`top` rows are titles, and the data begin at row `start`."""
    repeats = sheet.rows[top:start]  # as at the head of each page
    kept = [index for index in range(start, len(sheet.rows)) if sheet.rows[index] not in repeats]
    if not kept:
        raise sheet.fault("there is a header, but no row of values under it.")
    rows, lines = [sheet.rows[i] for i in kept], [sheet.lines[i] for i in kept]
    if header and sheet.separator:
        _check_widths(sheet, len(header), rows, lines)
    columns = list(zip_longest(*rows, fillvalue=""))
    columns += [("",) * len(rows)] * (len(header or ()) - len(columns))
    given = [*(header or ()), *[""] * len(columns)]
    notes = list(sheet.notes)
    if not all(str(row[0]).startswith("#") for row in sheet.rows[:top]):  # a comment needs no note
        notes.append(f"Skipped {sheet.place(sheet.lines[:top])}, above the table.")
    if start - top > 1:
        notes.append(f"The header was read from {sheet.place(sheet.lines[top:start])}.")
    if len(lines) < len(sheet.rows) - start:
        skipped = set(sheet.lines[start:]) - set(lines)
        notes.append(f"Skipped {sheet.place(skipped)}: the header again.")
    names = [given[index].strip() or unnamed(index) for index in range(len(columns))]
    titles = [" ".join(filter(None, _texts(row))) for row in sheet.rows[:top]]
    return Table(sheet, names, columns, lines, titles, tuple(notes))


def _check_widths(sheet: Sheet, width: int, rows: Sequence[Row], lines: Sequence[int]) -> None:
    """More cells than names: a remark at the end is harmless, but shifted numbers are not."""
    long = [index for index, row in enumerate(rows) if len(row) > width]
    if not long:
        return
    all_spill = len(long) == len(rows) > 1 and all(_width(row[width:]) for row in rows)
    # "7,8" in a comma-separated file whose last column is empty spills only an empty cell.
    split_decimals = sheet.separator == "," and not any(
        re.fullmatch(r"[<> ]*\d*\.\d+", str(cell)) for row in rows for cell in row
    )
    for index in long:
        row = rows[index]
        split = split_decimals and any(
            _WHOLE.fullmatch(str(left)) and str(right).isdecimal() for left, right in pairwise(row)
        )
        if all_spill or split or _data_count(row[width:]):
            raise sheet.fault(
                f"{quote(sheet.separator.join(map(str, row)))} has {len(row)} cells, but the "
                f"header has {width}. If a decimal comma or a name holds the separator, put that "
                "cell in quotes; otherwise give every column a name.",
                lines[index],
            )
