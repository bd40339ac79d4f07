"""The one way in which ecofit compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit` that frees the GIL, divides like NumPy and caches on disk where it can."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def decorate(function: Function) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the install nor the user's cache folder is writable
            return numba.njit(**options)(function)

    return decorate
