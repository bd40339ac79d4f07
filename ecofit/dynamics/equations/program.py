"""A model's generated kernels: plain text that can go to any worker, compiled where it runs."""

import hashlib
import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any

from ecofit.dynamics.equations import intrinsics, simd
from ecofit.dynamics.equations.memory import cache_folder
from ecofit.dynamics.equations.shares import Shares
from ecofit.errors import InputError
from ecofit.jit import c_function
from ecofit.outputs import replacing
from ecofit.sources import source_digest

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}


@dataclass(frozen=True)
class Program:
    """The kind of each state, and the source of its kernels.

    Their constants are the states' signs, the parameters, and those of each group of shares.
    """

    kinds: tuple[int, ...]
    can_be_rare: tuple[bool, ...]  # by state: whether its digits matter however near 0 it comes
    has_poles: bool  # if so, an equilibrium may lie on a removable 0/0
    shares: tuple[Shares, ...]
    rates: str
    jacobian: str
    lane_rates: str
    switches: str  # gives the argument of each min, max and abs
    switch_count: int


# What a kernel's source may use.
PREAMBLE = (
    "import math\nimport numpy\n"
    f"from {intrinsics.__name__} import unless_zero\n"
    f"from {simd.__name__} import bits_of, float_of, lane_exp, scaled\n"
)


def address_of(source: str) -> int:
    """Compile a kernel, or take it from the cache on disk, and give its address."""
    return _compile(source).address


@cache  # also keeps the machine code alive
def _compile(source: str) -> Any:
    content = f"{source}{_OPTIONS}{source_digest(intrinsics.__name__, simd.__name__)}".encode()
    module = ModuleType(f"ecofit_kernel_{hashlib.sha256(content).hexdigest()[:24]}")
    path = cache_folder() / f"{module.__name__}.py"
    exec(compile(source, path, "exec"), module.__dict__)  # the text in hand, never the file's
    sys.modules[module.__name__] = module
    with suppress(InputError, OSError):  # a cache that cannot be written only costs time
        if not path.exists():  # numba caches only what has a file
            with replacing(path) as draft:
                draft.write_text(source, encoding="utf-8")
                os.utime(draft, (1e9, 1e9))  # a rival's copy must not look like an edit to numba
    return c_function(module.kernel, intrinsics.KERNEL_SIGNATURE, **_OPTIONS)
