"""`ecofit psa` on 1,000 and 10,000 made-up patients: time, memory, and opening the report."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from tests.benchmarks.peers import ROUNDS, spread

VISITS = 12
SIZES = (1_000, 10_000)


def write_cohort(path, count):
    random = np.random.default_rng(count)
    months = np.r_[-1, 2 + 5 * np.arange(VISITS - 1)] + random.uniform(0, 0.6, (count, VISITS))
    doubling = random.lognormal(2.6, 0.6, (count, 1))
    psa = 0.01 * 2 ** np.minimum(months / doubling, 18) * random.lognormal(0, 0.15, months.shape)
    psa[:, 0] = random.lognormal(2, 0.5, count)
    surgery = np.datetime64("2010-01-01") + random.integers(0, 3000, count).repeat(VISITS)
    frame = {
        "patient": np.char.mod("P%05d", np.arange(count)).repeat(VISITS),
        "surgery date": surgery,
        "date": surgery + (months.ravel() * 30.4).astype(int),
        "psa": np.where(psa < 0.02, "<0.02", np.char.mod("%.2f", psa)).ravel(),
    }
    pd.DataFrame(frame).to_csv(path, index=False)


def run(source, folder):
    """Seconds, peak megabytes, and whether a bar was drawn, for the whole command."""
    command = [sys.executable, "-m", "ecofit", "psa", source, "-o", folder]
    environment = {**os.environ, "FORCE_COLOR": "1", "TERM": "xterm"}  # as on a terminal
    with tempfile.TemporaryFile() as screen:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=screen, env=environment)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        seconds = time.perf_counter() - start
        screen.seek(0)
        shown = screen.read().decode(errors="replace")
    if process.returncode:
        sys.exit(shown)
    return seconds, peak / 1e6, "Fitting" in shown


def open_report(path):
    """Seconds until the charts are drawn, and to sort the table."""
    from playwright.sync_api import sync_playwright

    executable = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chrome")
    if not executable:
        return float("nan"), float("nan")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=executable).new_page()
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector(".card .curve")
        opened = time.perf_counter()
        page.click("th:has-text('Doubling time')")
        page.wait_for_selector("th[aria-sort]:has-text('Doubling time')")
        return opened - start, time.perf_counter() - opened


def main(folder):
    run("example", folder / "warm")  # fills the cache of compiled code
    results = []
    for count in SIZES:
        write_cohort(folder / "cohort.csv", count)
        seconds, peaks, bars = np.transpose(
            [run(folder / "cohort.csv", folder) for _ in range(ROUNDS)]
        )
        peak, bar, size = peaks.max(), bars.all(), (folder / "report.html").stat().st_size / 1e6
        opens, sorts = np.transpose([open_report(folder / "report.html") for _ in range(ROUNDS)])
        print(f"{count:,} patients: {spread(seconds)} s, {peak:.0f} MB, with a bar: {bar}")
        print(f"  a report of {size:.1f} MB opens in {spread(opens)} s, sorts in {spread(sorts)} s")
        results.append(np.median(seconds))
    ratio = results[1] / results[0]
    print(f"Ten times the patients take {ratio:.1f} times as long (at most 12, in under 1000 MB).")
    return ratio <= 12 and peak < 1000 and bar


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if main(Path(scratch)) else "Missed.")
