"""The identifier beside sliceline, pysubgroup and AIF360's bias_scan, on one thread.

The peers need an environment of their own, since pysubgroup pins NumPy below 2:

    python -m venv peers && peers/bin/pip install pysubgroup sliceline numba aif360
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

from .cases import TABLES, draw
from .printing import show
from .scenarios import generator, recovery, scan
from .speed import ONE_THREAD, alone
from .tables import overlap, random_rule

PEERS = ("pysubgroup", "pysubgroup_one_sided", "sliceline", "aif360")
VARIANTS = [*product(PEERS, (False, True)), ("pysubgroup_on_ratios", True)]  # with "adjusted"
BINS = (5, 10, 20)


def prepare(folder, case):
    """Write a case for the peers. Return skdrift's record on it, and the planted fresh rows."""
    name, seed, n, factor = case
    rng = generator(name, seed)
    calibration, batch, fresh = draw(name, rng, n)
    if n > 4000:  # rows are drawn again and again, so make each one's error its own
        calibration, batch = (
            replace(rows, output=rows.y + (rows.output - rows.y) * rng.uniform(0.9, 1, n))
            for rows in (calibration, batch)
        )
    X = fresh.X.iloc[:4000]
    rule = random_rule(X, rng)
    batch = batch.degraded(rule(batch.X), rng, factor)
    usual = HistGradientBoostingRegressor(max_iter=50, min_samples_leaf=50, random_state=0)
    usual.fit(calibration.X, calibration.errors)
    notes = {"error": batch.errors, "expected": usual.predict(batch.X)}
    batch.X.assign(**notes).to_csv(folder / f"{label(case)}-batch.csv", index=False)
    X.to_csv(folder / f"{label(case)}-fresh.csv", index=False)
    start = time.process_time()
    finder = scan(calibration, batch, seed)
    seconds = time.process_time() - start
    return (seconds, recovery(finder, rule, X), bool(finder.regions_)), rule(X)


def label(case):
    return "-".join(map(str, case))


def compare(python, cases, settings):
    """A record for each case and method; ``settings`` are (peer, bins, adjusted)."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours = {case: alone(prepare, folder, case) for case in cases}
        records = [(*case, "skdrift", 0, True, *record) for case, (record, _) in ours.items()]
        jobs = list(product(cases, settings))
        (folder / "jobs.json").write_text(json.dumps([(label(c), *s) for c, s in jobs]))
        worker = Path(__file__).with_name("peer_worker.py")
        environment = {**os.environ, **ONE_THREAD, "NUMBA_NUM_THREADS": "1"}
        subprocess.run([python, "-I", worker, folder], check=True, env=environment)
        answers = json.loads((folder / "answers.json").read_text())
    for (case, setting), (seconds, rows) in zip(jobs, answers, strict=True):
        planted = ours[case][1]
        found = overlap(np.isin(np.arange(len(planted)), rows or []), planted)
        records.append((*case, *setting, seconds, found, rows is not None))
    columns = "table seed rows factor method bins adjusted seconds overlap returned"
    return pd.DataFrame(records, columns=columns.split())


def timing(python, runs):
    cases = [
        (t, s, n, 2) for n, k in ((4000, runs), (100_000, 2)) for t in TABLES for s in range(k)
    ]
    records = compare(python, cases, [("pysubgroup", 5, False)])
    seconds = records.pivot_table("seconds", ["rows", "table"], "method")
    rows = (
        (f"{n:,}", t, s.skdrift, s.pysubgroup, s.skdrift / s.pysubgroup)
        for (n, t), s in seconds.iterrows()
    )
    header = ["rows in each set", "table", "skdrift", "pysubgroup", "ratio"]
    show("CPU seconds; pysubgroup's beam search has depth 3 and 5 bins", header, rows)


def quality(python, runs):
    planted = [(table, seed, 4000, 2) for table in TABLES for seed in range(runs)]
    unchanged = [(table, seed, 4000, 1) for table, seed, *_ in planted]
    records = pd.concat(
        [
            compare(python, planted, [(p, bins, a) for p, a in VARIANTS for bins in BINS]),
            compare(python, unchanged, [(p, BINS[0], a) for p, a in VARIANTS]),
        ]
    )

    def rows():
        for (method, adjusted), own in records.groupby(["method", "adjusted"], sort=False):
            by_bins = own[own.factor > 1].groupby("bins")[["overlap", "seconds"]].mean()
            quiet = own[own.factor == 1].returned
            cells = (" / ".join(f"{value:.2f}" for value in by_bins[c]) for c in by_bins)
            errors = "adjusted" if adjusted else "raw"
            yield method, errors, *cells, f"{quiet.sum()} of {len(quiet)}"

    header = ["method", "errors", "overlap", "seconds", "slices on unchanged data"]
    show(f"{len(planted)} planted rules; a peer's figures are for {BINS} bins", header, rows())


def main(argv=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("python", help="the interpreter of the peers' environment")
    parser.add_argument("--only", choices=["timing", "quality"])
    parser.add_argument("--runs", type=int, default=3, help="planted rules for each table")
    options = parser.parse_args(argv)
    for section in (timing, quality):
        if options.only in (None, section.__name__):
            section(options.python, options.runs)
