"""The error that bad input raises, and the wording shared by its messages."""

from collections.abc import Iterable
from difflib import get_close_matches

MOST_NAMES_LISTED = 20  # a longer list hides the message


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and what to do."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else lists the valid ones.

    >>> suggest("alpah", ["alpha", "mu"])
    "Did you mean 'alpha'?"
    >>> suggest("zeta", ["r", "k"])
    'Choose from: r, k.'
    """
    names = list(valid)
    folded = {candidate.casefold(): candidate for candidate in names}
    if nearest := get_close_matches(name.casefold(), folded, n=1):
        return f"Did you mean {folded[nearest[0]]!r}?"
    if not names:
        return "There is none to choose from."
    rest = ", ..." if len(names) > MOST_NAMES_LISTED else "."
    return f"Choose from: {', '.join(names[:MOST_NAMES_LISTED])}{rest}"


def check_choice(what: str, name: str, valid: Iterable[str]) -> None:
    """Refuse a name that is not among the valid ones."""
    names = list(valid)
    if name not in names:
        raise InputError(f"Unknown {what} {name!r}. {suggest(str(name), names)}")
