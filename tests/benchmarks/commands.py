"""The time and memory of a whole command."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil


@dataclass
class Cost:
    seconds: float
    largest: float = 0  # bytes resident in any one process
    total: float = 0  # and in all of them together

    def __str__(self):
        memory = f"{self.largest / 1e6:.0f} MB in one process, {self.total / 1e6:.0f} MB in all"
        return f"{self.seconds:.1f} s, {memory}"


def measure(*arguments, **environment):
    command = [sys.executable, "-m", "ecofit", "--quiet", *map(str, arguments)]
    cost, start = Cost(0), time.perf_counter()
    process = psutil.Popen(command, env=os.environ | environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            sizes = [each.memory_info().rss for each in (process, *process.children(True))]
            cost.largest, cost.total = max(cost.largest, *sizes), max(cost.total, sum(sizes))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    cost.seconds = time.perf_counter() - start
    return cost
