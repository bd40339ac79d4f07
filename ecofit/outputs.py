"""Output files: checked before the work starts, and replaced whole or not at all."""

import hashlib
import os
import secrets
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ecofit.errors import InputError

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
LONGEST_NAME = 255  # bytes, on every common file system


def check_target(target: Path, suffixes: Collection[str] = (), inputs: Iterable[Path] = ()) -> None:
    """Refuse a target of the wrong type, one that is an input, or one that cannot be written.

    Nothing is left behind: missing folders are made only when the file is written.
    """
    if suffixes and target.suffix.lower() not in suffixes:
        raise InputError(f"{target}: the name must end in {' or '.join(suffixes)}.")
    try:
        _check_replaceable(target, inputs)
        folder = next(parent for parent in target.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"{target}: {folder} is a file, not a folder. Choose another place.")
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _unwritable(target, error) from error


def _check_replaceable(target: Path, inputs: Iterable[Path]) -> None:
    if not target.exists():
        return
    if not target.is_file():
        kind = "a folder" if target.is_dir() else "not an ordinary file"
        raise InputError(f"{target}: this is {kind}. Give the name of a file to write.")
    if any(source.exists() and target.samefile(source) for source in inputs):
        raise InputError(f"{target}: this is an input and is never overwritten. Use another name.")
    if not os.access(target, os.W_OK):
        raise InputError(f"{target}: this file is read-only. Choose another name.")


def companion(target: Path, ending: str) -> Path:
    """A working file beside `target`, with its name and this ending if there is room for both."""
    name = os.fsencode(target.name)
    fits = len(name) + len(ending) <= LONGEST_NAME
    return target.with_name((target.name if fits else hashlib.sha256(name).hexdigest()) + ending)


def csv_encoding(texts: Iterable[str]) -> str:
    """The encoding for a CSV file that holds these texts.

    Excel takes a file for UTF-8 only if it has a byte-order mark, and R stumbles on a needless one.
    """
    return "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path beside `target`, with its suffix, that takes its place if all goes well."""
    draft = target.with_name(f".ecofit-{secrets.token_hex(6)}{target.suffix.lower()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        raise _unwritable(target, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _unwritable(target: Path, error: OSError) -> InputError:
    cause = error.strerror or error
    return InputError(f"{target}: cannot write here ({cause}). Fix that, or choose another place.")
