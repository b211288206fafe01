"""How long the command takes: for --help beside importing scikit-learn, and as the rows grow.

Each figure is the CPU time of a new process, and the least of the repeats.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from .printing import show

SCAN = "--target sales --prediction forecast --time date --split-at 2025-03-01"
FORMS = {"clean.csv": {}, "german.csv": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}}


def seconds(*arguments, status=0, repeats=1):
    def once():
        before = os.times()
        done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
        after = os.times()
        if done.returncode != status:
            raise SystemExit(f"Exit status {done.returncode}:\n{done.stderr}")
        return sum(after[2:4]) - sum(before[2:4])

    return min(once() for _ in range(repeats))


def make_log(n_rows, seed=0):
    """120 days. From March on, the errors are twice as large in one shop."""
    rng = np.random.default_rng(seed)
    days = np.sort(rng.integers(120, size=n_rows))
    log = pd.DataFrame(rng.uniform(0, 100, (n_rows, 5)).round(2)).add_prefix("x")
    log["date"] = pd.Timestamp("2025-01-01") + pd.to_timedelta(days, unit="D")
    log["shop"] = rng.choice(list("abcdefgh"), n_rows)
    log["forecast"] = (log["x0"] + log["x1"]).round(2)
    noise = rng.normal(size=n_rows) * np.where((days >= 59) & (log["shop"] == "c"), 2, 1)
    return log.assign(sales=(log["forecast"] + noise).round(2))


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000, help="the smaller log's")
    parser.add_argument("--repeats", type=int, default=1, help="of each scan")
    options = parser.parse_args(argv)

    library = seconds("-c", "import sklearn", repeats=5)
    help_ = seconds("-m", "skdrift", "--help", repeats=5)
    header = ["import sklearn", "skdrift --help", "ratio"]
    show("Seconds to start", header, [[library, help_, help_ / library]])

    sizes = (options.rows, 10 * options.rows)

    def rows(folder):
        for name, form in FORMS.items():
            path, times = Path(folder, name), []
            for size in sizes:
                make_log(size).to_csv(path, index=False, **form)
                call = ("-m", "skdrift", "scan", path, *SCAN.split())
                times.append(seconds(*call, status=1, repeats=options.repeats))
            yield [name, *times, times[1] / times[0]]

    with tempfile.TemporaryDirectory() as folder:
        show("Seconds to scan", ["file", *(f"{n:,} rows" for n in sizes), "ratio"], rows(folder))
