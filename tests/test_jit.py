"""Compiled code is taken from the cache only while all that it depends on is unchanged."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ecofit

FILES = {
    "far/record.py": "import numpy as np\nROW = np.dtype([('a', 'f8')])\n",
    "far/callee.py": "from ecofit.jit import inner\n@inner\ndef one():\n    return 1\n",
    "far/unrelated.py": "",
    "near/between.py": "from ecofit.far.record import (\n    ROW,\n)\nSIZE = ROW.itemsize\n",
    "near/caller.py": (
        "from ecofit.far import callee\nfrom ecofit.jit import jit\n"
        "from ecofit.near.between import SIZE\n"
        "@jit()\ndef share(x):\n    return SIZE * callee.one() / x\n"
    ),
}
SCRIPT = """
from ecofit.near.caller import share
try:
    print(share(1.0), share(0.0), len(share.stats.cache_hits))
except ZeroDivisionError:
    print("raises")
"""


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "ecofit"
    for name, text in {"__init__.py": "", **FILES}.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)
    for name in ("jit.py", "sources.py"):
        shutil.copy(Path(ecofit.__file__).with_name(name), package)
    return package


def run(package, before=""):
    command = [sys.executable, "-B", "-c", before + SCRIPT]
    return subprocess.check_output(command, cwd=package.parent, text=True).strip()


def test_an_edit_reaches_the_compiled_function(package):
    assert run(package) == "8.0 inf 0"
    for file, old, new, expected in [
        ("far/unrelated.py", "", "# Edited.", "8.0 inf 1"),
        ("far/callee.py", "return 1", "return 2", "16.0 inf 0"),
        ("far/record.py", "f8", "f4", "8.0 inf 0"),
        ("jit.py", '"error_model": "numpy"', '"error_model": "python"', "raises"),
    ]:
        (package / file).write_text((package / file).read_text().replace(old, new))
        assert run(package) == expected


def test_a_damaged_cache_is_made_anew(package):
    run(package)
    for pattern, kept in (("*.nbi", 0), ("*.nbc", 500)):
        (file,) = package.rglob(pattern)
        file.write_bytes(file.read_bytes()[:kept])
        assert run(package) == "8.0 inf 0"
    assert run(package) == "8.0 inf 1"


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_full_disk_under_the_cache(package):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert run(package, full) == "8.0 inf 0"
