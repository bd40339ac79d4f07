"""From the bytes of a text file to its text."""

import codecs
import re

from ecofit.errors import InputError

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Excel's "CSV", "CSV (Macintosh)" and "CSV (MS-DOS)" in Western Europe and the Americas.
_CODE_PAGES = {"cp1252": "Windows-1252", "mac_roman": "Mac Roman", "cp850": "DOS 850"}
_EXPECTED = frozenset("äöüßÄÖÜéèêëàâçîïôùûÉáíóúñãõìòåøµ°º≤≥–\xa0")
_SAMPLE_BYTES = 100_000
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x01-\x08]")
_OTHER_FORMATS = {
    "%pdf": "a PDF file",
    "<!doctype": "a web page",
    "<html": "a web page",
    "<table": "a web page",
    "<?xml": "an XML file",
    "{\\rtf": "a word processor's file",
    "{": "a JSON file",
    "[{": "a JSON file",
}


def decode(content: bytes, origin: str) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be guessed."""
    notes: tuple[str, ...] = ()
    wide = _wide_encoding(content)
    try:
        text = content.decode(wide or "utf-8-sig")
    except UnicodeDecodeError as error:
        if wide:
            raise InputError(
                f"{origin}: the file is cut short or damaged. Save it again."
            ) from error
        text, name = _decode_legacy(content.removeprefix(codecs.BOM_UTF8))
        notes = (
            f"The file's encoding is not UTF-8, and was taken to be {name}. "
            "If letters look wrong, save it as CSV UTF-8.",
        )
    _check_is_table(text, origin)
    return text.replace("\0", ""), notes  # fixed-width exports pad their cells with NUL


def _decode_legacy(content: bytes) -> tuple[str, str]:
    text = content.decode("utf-8", errors="surrogateescape")
    sample = text[:_SAMPLE_BYTES]
    if sum(map(_EXPECTED.__contains__, sample)) >= len(_STRAY_BYTE.findall(sample)):
        # Files that were pasted together: one id must not become two.
        mended = _STRAY_BYTE.sub(
            lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text
        )
        return mended, "UTF-8 mixed with Windows-1252"
    code_page = max(_CODE_PAGES, key=lambda name: _plausibility(content, name))
    return content.decode(code_page, errors="replace"), _CODE_PAGES[code_page]


def _wide_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[0:200:2], content[1:200:2]  # unmarked UTF-16: every other byte is 0
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _plausibility(content: bytes, code_page: str) -> int:
    return sum(map(_EXPECTED.__contains__, content[:_SAMPLE_BYTES].decode(code_page, "replace")))


def _check_is_table(text: str, origin: str) -> None:
    start = "".join(text[:200].split()).lower()
    kind = next((kind for mark, kind in _OTHER_FORMATS.items() if start.startswith(mark)), None)
    if kind or ("\0" in text and _CONTROL.search(text, 0, _SAMPLE_BYTES)):
        raise InputError(
            f"{origin}: this is {kind or 'a binary file'}, not a table that ecofit reads. "
            "Open it in the program that made it, or in a spreadsheet, and save it as CSV or .xlsx."
        )
