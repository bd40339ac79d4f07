"""Fingerprints of ecofit's own source, by which a cache can tell that it is stale."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[1]
# ruff allows only absolute imports. Reading them with a pattern is far quicker than parsing.
_IMPORT = re.compile(rb"^(?:from|import) (ecofit[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


@cache
def source_digest(*modules: str) -> str:
    """A fingerprint of these modules and of all that they import from ecofit, at any depth."""
    seen, pending = set(modules), list(modules)
    while pending:
        fresh = _imports(pending.pop()) - seen
        seen.update(fresh)
        pending += fresh
    return hashlib.sha256(b"".join(map(_source, sorted(seen)))).hexdigest()[:8]


@cache
def _source(module: str) -> bytes:
    """A module's text, or nothing for any other name. Packages hold only their description."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@cache
def _imports(module: str) -> frozenset[str]:
    """The names that may be modules, among those that a module imports at its top level."""
    names = set()
    for origin, imported in _IMPORT.findall(_source(module)):
        parent = origin.decode()
        is_package = not _source(parent)
        members = re.findall(r"\w+", imported.decode()) if is_package else []
        names |= {parent, *(f"{parent}.{member}" for member in members)}
    return frozenset(names)
