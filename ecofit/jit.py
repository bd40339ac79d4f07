"""The one way in which ecofit compiles a function."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def jit(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit` that frees the GIL, divides like NumPy and caches on disk where it can."""

    def decorate(function: Function) -> Any:
        # numba names its cache after the function and checks that function's file alone, so it
        # would miss a change to a callee next door.
        function.__qualname__ += "_" + source_digest(Path(inspect.getfile(function)).parent)
        try:
            return numba.njit(cache=True, **_OPTIONS | options)(function)
        except RuntimeError:  # neither the install nor the user's cache folder is writable
            return numba.njit(**_OPTIONS | options)(function)

    return decorate


def inner(function: Function, **options: Any) -> Function:
    """Compile a function that only compiled code may call. Having no wrappers, it is quicker."""
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**_OPTIONS | bare | options)(function)


@cache
def source_digest(folder: Path) -> str:
    """A short fingerprint of the Python files in a folder and below."""
    sources = b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]
