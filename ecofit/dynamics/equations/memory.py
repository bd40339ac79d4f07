"""Results of slow algebra, kept on disk so that a large model pays for them only once."""

import hashlib
import os
import pickle
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import sympy
from platformdirs import user_cache_path

from ecofit.errors import InputError
from ecofit.outputs import replacing
from ecofit.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

WORTH_A_FILE = 0.2  # seconds of work
MOST_IN_MEMORY = 32  # results of each function
SEAL_BYTES = 32


def cache_folder() -> Path:
    return Path(os.environ.get("ECOFIT_CACHE") or user_cache_path("ecofit"))


@dataclass(frozen=True)
class _Call:
    key: bytes
    arguments: tuple = field(compare=False)


def remembered(function: Function) -> Function:
    """Cache a function whose result depends only on its positional arguments, and never changes."""

    @lru_cache(maxsize=MOST_IN_MEMORY)
    def result_of(call: _Call) -> Any:
        code = source_digest(function.__module__), sympy.__version__, sys.version
        path = cache_folder() / f"{function.__name__}_{fingerprint((call.key, code)).hex()}.pickle"
        with suppress(Exception):  # it is missing or damaged, and unpickling can raise anything
            return _load(path)
        began = time.thread_time()
        result = function(*call.arguments)
        if time.thread_time() - began > WORTH_A_FILE:
            _save(path, result)
        return result

    @wraps(function)
    def recalling(*arguments: Any) -> Any:
        return result_of(_Call(fingerprint(arguments), arguments))

    return cast(Function, recalling)


def _load(path: Path) -> Any:
    content = path.read_bytes()
    if hashlib.sha256(content[SEAL_BYTES:]).digest() != content[:SEAL_BYTES]:
        raise ValueError
    with sympy.evaluate(False):  # or each formula would be simplified once more, and might change
        return pickle.loads(content[SEAL_BYTES:])


def _save(path: Path, result: Any) -> None:
    import cloudpickle  # unlike pickle, it can store a generated function

    # A cache that cannot be written only costs time.
    with suppress(InputError, RecursionError, pickle.PicklingError), replacing(path) as draft:
        content = cloudpickle.dumps(result)
        draft.write_bytes(hashlib.sha256(content).digest() + content)


def fingerprint(value: Any) -> bytes:
    """The same for equal values in any process, as Python's own hash is not."""
    seen: dict[int, tuple[Any, bytes]] = {}  # shared terms would otherwise be read many times

    def of(value: Any) -> bytes:
        if id(value) not in seen:
            parts = _parts(value)
            text = _text(value).encode() if parts is None else b"".join(map(of, parts))
            kind = f"{type(value).__module__}.{type(value).__qualname__}:".encode()
            seen[id(value)] = value, hashlib.blake2b(kind + text, digest_size=16).digest()
        return seen[id(value)][1]

    return of(value)


def _parts(value: Any) -> Any:
    if isinstance(value, sympy.Basic):
        return value.args or None
    if is_dataclass(value):
        return [getattr(value, each.name) for each in fields(value) if each.compare]
    if isinstance(value, Mapping):
        return list(value.items())
    is_nested = isinstance(value, tuple | list) and not all(type(x) is float for x in value)
    return value if is_nested else None  # the many rows of a driver are read as one text


def _text(atom: Any) -> str:
    if isinstance(atom, sympy.Float):
        return float(atom).hex()
    if isinstance(atom, sympy.Basic):
        return sympy.srepr(atom)
    assert isinstance(atom, str | bytes | int | float | np.generic | tuple | list | None)
    return repr(atom)
