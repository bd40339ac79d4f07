"""Slow algebra is taken from the disk only for the very same arguments."""

import math

import pytest
import sympy

from ecofit.dynamics.equations import memory
from ecofit.dynamics.equations.memory import fingerprint, remembered
from ecofit.dynamics.equations.model import build_model


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ECOFIT_CACHE", str(tmp_path))
    monkeypatch.setattr(memory, "WORTH_A_FILE", -1)
    return tmp_path


def in_a_new_run(calls, argument):
    def doubled(term):
        calls.append(term)
        return 2 * term

    return remembered(doubled)(argument)


def test_a_later_run_recalls_what_is_whole(folder):
    calls, x = [], sympy.Symbol("x")
    assert [in_a_new_run(calls, x) for _ in range(2)] == [2 * x] * 2
    assert calls == [x]
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes().replace(b"x", b"y"))
    assert in_a_new_run(calls, x) == 2 * x
    assert calls == [x, x]


def test_a_cache_that_cannot_be_written_costs_only_time(folder, monkeypatch):
    (folder / "file").touch()
    monkeypatch.setenv("ECOFIT_CACHE", str(folder / "file" / "cache"))
    assert in_a_new_run([], 3) == 6


def test_the_least_difference_changes_the_fingerprint():
    texts = ["0.1*N", f"{math.nextafter(0.1, 1)!r}*N", "0.1*r", "sin(N)", "cos(N)", "N/r", "r/N"]
    models = [build_model({"N": text}, {}, ["r"]) for text in texts]
    others = [1, 1.0, True, "1", (1,), (1.0,), ((1,),), {"1": 1}, sympy.Symbol("x0")]
    others += [sympy.Symbol("x0", real=True), ("a", "bc"), ("ab", "c")]
    assert len(set(map(fingerprint, models + others))) == len(models + others)
    assert fingerprint(models[0]) == fingerprint(build_model({"N": "N * 0.1"}, {}, ["r"]))


def test_a_formula_comes_back_just_as_it_was(folder):
    (rate,) = build_model({"N": "sqrt(a*N)*sqrt(a*N)*N + exp(-N/2)"}, {}, ["a"]).rates
    first, later = (in_a_new_run([], rate) for _ in range(2))
    assert fingerprint(later) == fingerprint(first)
