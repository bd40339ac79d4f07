import os
import subprocess
import sys

import numba
import pytest

from ecofit import InputError
from ecofit.jit import jit
from ecofit.outputs import check_target, replacing


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    target = tmp_path / "result.csv"
    target.write_text("earlier")
    with pytest.raises(InputError, match="No space left"), replacing(target) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_an_input_is_never_a_target_under_any_name(tmp_path):
    (tmp_path / "data.csv").touch()
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match="never overwritten"):
        check_target(tmp_path / "folder" / ".." / "data.csv", inputs=[tmp_path / "data.csv"])


def test_a_check_makes_no_folder(tmp_path):
    check_target(tmp_path / "new" / "result.CSV", (".csv",))
    assert not list(tmp_path.iterdir())


def test_a_console_without_utf8(tmp_path):
    command = [sys.executable, "-m", "ecofit", "init", "dolomiti", "-o", "参数 ü.toml"]
    environment = os.environ | {"PYTHONIOENCODING": "cp437"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
    assert "\\u53c2\\u6570 ü.toml" in done.stdout.decode("cp437")


def test_compiling_needs_no_writable_folder(monkeypatch):
    def read_only(*_, **__):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching.os, "makedirs", read_only)

    def double(x):
        return 2 * x

    assert jit()(double)(21) == 42
