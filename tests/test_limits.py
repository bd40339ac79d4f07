"""Oversized scenarios and fits are refused at once. tests/tables has the limits on tables."""

import subprocess
import sys

import pytest

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2_000_000_000, 2_000_000_000))
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
import ecofit, numpy

def report(job):
    try:
        job()
        print("accepted")
    except ecofit.InputError as error:
        print(" ".join(str(error).split()))

for path in sys.argv[1:]:
    report(lambda: ecofit.run_scan(ecofit.load_scenario(path)))
report(lambda: ecofit.PCPU(numpy.eye(50), numpy.ones(50)))
"""


def model(rate, more=""):
    return f'[equations]\nN = "{rate}"\n[initial]\nN = 1\n{more}'


def lines(table, template, count):
    return f"[{table}]\n" + "".join(template.format(k, k + 1) + "\n" for k in range(count))


def grid(*sizes):
    axes = (f"p{k} = {{ from = 1, to = 2, points = {n} }}\n" for k, n in enumerate(sizes))
    rate = "+".join(f"p{k}" for k in range(len(sizes)))
    return model(rate, lines("parameters", "p{} = 1", len(sizes)) + "[scan]\n" + "".join(axes))


DOUBLING = lines("definitions", 'd{0} = "sin(d{1}) + cos(d{1})"', 200) + 'd200 = "N"'
SCENARIOS = [
    ("#" * 1_000_001, "1,000,000"),
    (model("N + " * 5_000 + "N"), "20,000"),
    (model("(" * 5_000 + "N" + ")" * 5_000), "40"),
    (model("9**9**9**9"), "9**9"),
    (model("d0", DOUBLING), "2,000"),
    (model("N", "[scan]\nx = " + "[" * 100_000), "nest"),
    (lines("equations", 'x{} = "1"', 101), "limit is 100"),
    (model("N", lines("parameters", "p{} = 1", 2_001)), "limit is 2,000"),
    (model("N", lines("definitions", 'd{} = "1"', 1_001)), "limit is 1,000"),
    (grid(*[2] * 13), "limit is 12"),
    (grid(1_000_001), "1,000,001 points"),
    (grid(10**6, 10**6), "1,000,000,000,000 cells"),
]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_each_is_refused_under_a_cap_on_memory_and_time(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    paths = [tmp_path / f"{chr(97 + k)}.toml" for k in range(len(SCENARIOS))]
    for path, (text, _) in zip(paths, SCENARIOS, strict=True):
        path.write_text(text)
    command = [sys.executable, "-c", CAPPED, *(path.name for path in paths)]
    messages = subprocess.check_output(command, text=True, cwd=tmp_path).splitlines()
    causes = [*(cause for _, cause in SCENARIOS), "dimensions"]
    for cause, message in zip(causes, messages, strict=True):
        assert cause in message
