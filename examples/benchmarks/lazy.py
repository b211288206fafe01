"""Tables that stay in their engine: time and memory, a Dask cluster, and false alarms."""

import argparse
import multiprocessing
import os
import resource
import signal
import tempfile
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from skdrift import ScanIdentifier, SubpopulationDetector
from skdrift._lazy import _open, _partitions

from .printing import show

FILE_ROWS = 500_000
SHOPS = np.array([f"shop {letter}" for letter in "abcdefghij"])


def make_rows(n, seed, factor=1.0):
    """Twelve columns. Errors are always larger where x0 is, and ``factor`` times so in 3%."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(rng.normal(size=(n, 7)), columns=[f"x{j}" for j in range(7)])
    rows["age"], rows["hour"] = rng.integers(20, 70, n), rng.integers(24, size=n)
    rows["shop"] = pd.Categorical.from_codes(rng.integers(10, size=n), SHOPS).astype(str)
    rows["p"] = rows["x0"] + rows["x1"]
    broken = (rows["shop"] == "shop c") & (rows["age"] >= 55)
    scale = np.exp(0.3 * rows["x0"]) * np.where(broken, factor, 1)
    return rows.assign(y=rows["p"] + scale * rng.normal(size=n))


def write_files(folder, n_rows, seed):
    """The paths of the calibration set's files, and of the batch's."""
    sets = [[], []]
    for side, factor in enumerate((1.0, 1.3)):
        for part in range(n_rows // FILE_ROWS):
            path = Path(folder, f"{seed}-{side}-{part:03}.parquet")
            if not path.exists():
                rows = make_rows(FILE_ROWS, [seed, side, part], factor)
                rows.to_parquet(path, row_group_size=FILE_ROWS // 4)
            sets[side].append(str(path))
    return sets


def open_table(engine, paths):
    if engine == "duckdb":
        import duckdb

        duckdb.execute("SET enable_progress_bar = false")
        return duckdb.read_parquet(paths)
    if engine == "polars":
        import polars

        return polars.scan_parquet(paths)
    import dask.dataframe

    return dask.dataframe.read_parquet(paths)


def grouped_mean(engine, table):
    if engine == "duckdb":
        means = ", ".join(f"avg({name})" for name in table.columns if name != "shop")
        return table.aggregate(f"shop, {means}").fetchall()
    if engine == "polars":
        return table.group_by("shop").mean().collect(engine="streaming")
    return table.groupby("shop").mean().compute()


def scan(old, new, seed=0):
    return ScanIdentifier(prediction="p", random_state=seed).fit(old, "y").scan(new, "y").result_


def timed(function, *arguments):
    """Seconds on the clock and of this process's CPU, and the result."""
    start = np.array([time.perf_counter(), time.process_time()])
    result = function(*arguments)
    return [time.perf_counter(), time.process_time()] - start, result


def peak_gigabytes():
    """Linux counts kilobytes."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def rules(result):
    return "; ".join(str(finding.region) for finding in result.findings) or "none"


def measure_engine(engine, sets, seed):
    tables = [open_table(engine, paths) for paths in sets]
    seconds, result = timed(scan, *tables, seed)
    peak = peak_gigabytes()
    mean = sum(timed(grouped_mean, engine, table)[0] for table in tables)
    sample = [pd.read_parquet(paths[0]).head(_open.SAMPLE_ROWS) for paths in sets]
    in_memory = timed(scan, *sample, seed)[0]
    return rules(result), seconds[0], mean[0], in_memory[0], *(seconds - in_memory) / mean, peak


def in_new_process(function, *arguments):
    """So that the peak of memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def engines(sets, options):
    tenth = [paths[: max(2, len(paths) // 10)] for paths in sets]
    header = ["engine", "rows in each set", "rule", "seconds", "grouped mean", "scan of a sample"]
    show(
        "Time and memory",
        [*header, "(seconds - scan) / grouped mean", "the same in CPU time", "peak GB", "load"],
        (
            [
                engine,
                f"{len(files[0]) * FILE_ROWS:,}",
                *in_new_process(measure_engine, engine, files, options.seed),
                os.getloadavg()[0],
            ]
            for engine in options.engines
            for files in (sets, tenth)
        ),
    )


def measure_cluster(n_workers, sets, seed, lose_one):
    from distributed import Client, LocalCluster

    passes, run = [], _partitions._DaskQuery._run

    def timed_run(query, *arguments):
        if lose_one and len(passes) == 6:  # the sums over the calibration set
            threading.Timer(min(passes) / 2, os.kill, (victim, signal.SIGKILL)).start()
        seconds, result = timed(run, query, *arguments)
        passes.append(seconds[0])
        return result

    _partitions._DaskQuery._run = timed_run
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    local["worker_dashboard_address"] = "127.0.0.1:0"
    with LocalCluster(n_workers=n_workers, threads_per_worker=1, **local) as cluster:
        with Client(cluster) as client:
            victim = min(client.run(os.getpid).values())
            client.run(open_table, "dask", sets[0][:1])  # imports are no part of a pass
            seconds, result = timed(scan, *(open_table("dask", paths) for paths in sets), seed)
            if lose_one == (victim in client.run(os.getpid).values()):
                raise RuntimeError("The run did not lose the workers that it was meant to.")
            worker = max(client.run(peak_gigabytes).values())
        return result, seconds[0], sum(passes), worker, peak_gigabytes()


def cluster(sets, options):
    size = sum(len(paths) for paths in sets) * make_rows(FILE_ROWS, 0).memory_usage(deep=True).sum()
    runs = {"1": (1, False), "2": (2, False), "2, one killed midway": (2, True)}
    found = {
        name: (*in_new_process(measure_cluster, n, sets, options.seed, lose), os.getloadavg()[0])
        for name, (n, lose) in runs.items()
    }
    first = found["1"]
    show(
        f"A Dask cluster. As frames, the tables would take {size / 1e9:.1f} GB.",
        [
            "workers",
            "rule",
            "same result",
            "seconds",
            "in passes",
            "speed-up",
            "worker's GB",
            "client's GB",
            "load",
        ],
        (
            [name, rules(result), result == first[0], seconds, passes, first[2] / passes, *others]
            for name, (result, seconds, passes, *others) in found.items()
        ),
    )


def unchanged(case, n, seed, is_batch):
    """Rows whose errors given the inputs are the same in both sets."""
    rng = np.random.default_rng([*seed, is_batch])
    shift = is_batch * {"slight shift": 0.05, "large shift": 0.5}.get(case, 0.0)
    a, b, c = rng.normal(shift, size=(3, n))
    shares = np.array([0.5, 0.3, 0.197, 0.003]) * np.exp(shift * np.arange(4))
    shop = rng.choice(4, n, p=shares / shares.sum())
    rows = pd.DataFrame({"a": a, "b": b, "c": c, "shop": SHOPS[shop], "p": 0.0})
    scale = np.exp(0.4 * a + 0.05 * c + 0.5 * (b > 1) * (shop == 1) + 0.7 * (shop == 3))
    if case == "rare class":
        chance = 1 / (1 + np.exp(5 - a - (shop == 3)))
        return rows.assign(p=chance, y=rng.random(n) < chance)
    if case == "days":
        day = np.arange(n) * 30 // n
        rows = rows.assign(day=day + 30 * is_batch, weather=rng.normal(size=30)[day])
        scale *= rng.lognormal(0, 0.2, 30)[day]
    if case == "users":
        user = rng.integers(n // 40, size=n)
        rows = rows.assign(user=user + n * is_batch, b=rng.normal(size=n // 40)[user])
        scale *= rng.lognormal(0, 0.5, n // 40)[user]
    noise = rng.standard_t(2, n) if case == "heavy tails" else rng.normal(size=n)
    return rows.assign(y=scale * noise)


CASES = {
    "no change": {},
    "heavy tails": {},
    "slight shift": {},
    "large shift": {},
    "rare class": {"classes": [False, True]},
    "days": {"time": "day"},
    "users": {"units": "user"},
    "detector": {"regions": "shop"},
}


def alarms(options):
    import polars

    _open.SAMPLE_ROWS = options.sample

    def is_alarm(case, run):
        kind = SubpopulationDetector if case == "detector" else ScanIdentifier
        seed, n = [options.seed, list(CASES).index(case), run], options.times * options.sample
        old, new = (polars.from_pandas(unchanged(case, n, seed, side)).lazy() for side in (0, 1))
        scanner = kind(prediction="p", random_state=run, **CASES[case])
        return scanner.fit(old, "y").scan(new, "y").result_.status == "worse"

    with warnings.catch_warnings(action="ignore"):
        show(
            f"False alarms at alpha = 0.05. The tables are {options.times} times the sample.",
            ["case", "alarms", "runs"],
            (
                [case, sum(is_alarm(case, run) for run in range(options.runs)), options.runs]
                for case in options.cases
            ),
        )


def main(arguments):
    parser = argparse.ArgumentParser(prog="python -m benchmarks lazy", description=__doc__)
    parser.add_argument("part", choices=["engines", "cluster", "alarms"])
    parser.add_argument("--rows", type=int, default=20_000_000, help="in each set; 92 bytes each")
    parser.add_argument("--folder", help="where to keep the files; by default they are removed")
    parser.add_argument("--engines", nargs="+", default=["duckdb", "polars", "dask"])
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=list(CASES))
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--sample", type=int, default=1500, help="its rows, for the false alarms")
    parser.add_argument("--times", type=int, default=50, help="the table over the sample, likewise")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    if options.part == "alarms":
        return alarms(options)
    with tempfile.TemporaryDirectory() as scratch:
        sets = write_files(options.folder or scratch, options.rows, options.seed)
        return {"engines": engines, "cluster": cluster}[options.part](sets, options)
