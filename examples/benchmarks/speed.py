"""Time and memory on large inputs, as ratios within one run. All but "cores" use one thread."""

import argparse
import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from county_table import load_counties
from sklearn.ensemble import HistGradientBoostingRegressor

from skdrift import ConformalScorer, ScanIdentifier
from skdrift.regions import Balls

from .printing import show
from .tables import overlap

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
FAMILIES = {"rules": "rules", "balls on 2 columns": Balls([3, 7]), "balls on 20 columns": "balls"}


def alone(function, *arguments):
    """Call it in a process of its own, so that its peak memory is its own."""
    os.environ.update(ONE_THREAD)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_bytes():
    scale = 1 if sys.platform == "darwin" else 1024
    return scale * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measured_scan(X, errors, **parameters):
    """The identifier, its CPU seconds, and its peak bytes above what the process held before."""
    finder = ScanIdentifier(conformity_score="precomputed", random_state=0, **parameters)
    before, start = peak_bytes(), time.process_time()
    finder.fit(X[0], errors[0]).scan(X[1], errors[1])
    return finder, time.process_time() - start, peak_bytes() - before


def wide_table(n, family):
    """Two sets of 20 columns with uneven errors, which triple in 0.1% of the batch."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2, n, 20))
    errors = np.abs(rng.normal(size=(2, n))) * np.exp(0.4 * X[..., 0])
    if family == "rules":
        closeness = np.minimum(X[1, :, 3], X[1, :, 7])
    else:
        columns = X[1, :, 3:8:4] if family == "balls on 2 columns" else X[1]
        centre = columns[0]
        closeness = 2 * columns @ centre - np.einsum("ij,ij->i", columns, columns)
    inside = closeness > np.quantile(closeness, 0.999)
    errors[1, inside] *= 3
    return X, errors, inside


def large_scan(n, family):
    X, errors, inside = wide_table(n, family)
    finder, seconds, peak = measured_scan(X, errors, regions=FAMILIES[family])
    return seconds, peak / (X.nbytes + errors.nbytes), overlap(finder.predict(X[1]) == 1, inside)


def boosting_seconds(n):
    X, errors, _ = wide_table(n, "rules")
    start = time.process_time()
    HistGradientBoostingRegressor(early_stopping=False).fit(X.reshape(-1, 20), errors.ravel())
    return time.process_time() - start


def million(n):
    reference = alone(boosting_seconds, n)

    def rows():
        for family in FAMILIES:
            seconds, peak, found = alone(large_scan, n, family)
            growth = seconds / alone(large_scan, n // 10, family)[0]
            yield family, seconds, seconds / reference, growth, peak, found

    header = ["family", "seconds", "/ boosting", "/ a tenth of the rows", "added memory / input"]
    title = f"{n:,} + {n:,} rows x 20 columns; one boosting fit takes {reference:.1f} s"
    show(title, [*header, "overlap"], rows())


def wall_seconds(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def on_all_cores(n):
    X, errors, _ = wide_table(n, "rules")
    boosting = HistGradientBoostingRegressor(early_stopping=False)
    scan = wall_seconds(measured_scan, X, errors)
    return scan, wall_seconds(boosting.fit, X.reshape(-1, 20), errors.ravel())


def small_scans(barrier, n=4000, runs=8):
    X, errors, _ = wide_table(n, "rules")
    errors[1, X[1, :, 3] > 1] *= 2
    measured_scan(X, errors)
    barrier.wait()
    return np.median([wall_seconds(measured_scan, X, errors) for _ in range(runs)])


def side_by_side(n_processes):
    context = multiprocessing.get_context("spawn")
    with context.Manager() as manager, ProcessPoolExecutor(n_processes, context) as pool:
        return np.mean(list(pool.map(small_scans, [manager.Barrier(n_processes)] * n_processes)))


def cores(n):
    """Wall seconds, so nothing else should be running."""
    os.environ.update(ONE_THREAD)
    capped = side_by_side(2)
    for name in ONE_THREAD:
        del os.environ[name]
    single, pair = side_by_side(1), side_by_side(2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        scan, boosting = pool.submit(on_all_cores, n).result()
    rows = [
        (f"{n:,} + {n:,} rows", scan, "one boosting fit", scan / boosting),
        ("4,000 + 4,000 rows, two side by side", pair, "one alone", pair / single),
        ("the same", pair, "two with one thread each", pair / capped),
    ]
    show(f"On {os.cpu_count()} cores", ["scan", "wall seconds", "over", "ratio"], rows)


def county_scan(friday, n_permutations):
    """A scan of the change in cases, against the paper's search by cumulative sums."""
    table = load_counties(os.environ.get("SKDRIFT_DATA"))
    weekly = table.pivot(index=["fips", "lat", "lon"], columns="date", values="cases_per_100k")
    misses = weekly.diff(axis=1).abs().dropna(axis=1, how="all").dropna()
    X = misses.index.to_frame(index=False)[["lat", "lon"]]
    errors = [misses[pd.Timestamp(friday) - pd.Timedelta(weeks=k)].to_numpy() for k in (1, 0)]
    balls = Balls(["lat", "lon"], metric="haversine", vc_dim=3)
    paper = {"baseline": "global", "min_size": 1, "max_size": 0.25, "max_regions": 1, "C": 0.5}
    finder, seconds, _ = measured_scan(
        (X, X), errors, regions=balls, n_permutations=n_permutations, **paper
    )
    inside = finder.predict(X) == 1

    scorer = ConformalScorer(conformity_score="precomputed", random_state=0)
    z, n = scorer.fit(X, errors[0]).zscores(X, errors[1]), len(X)
    latitude, longitude = np.radians(X.to_numpy()).T
    points = np.array(
        [*np.cos(latitude) * [np.cos(longitude), np.sin(longitude)], np.sin(latitude)]
    )
    neighbours, sizes = (
        np.argsort(-points.T @ points, axis=1)[:, : n // 4],
        np.arange(1, n // 4 + 1),
    )
    penalty = paper["C"] * np.sqrt(3 * np.log(np.e * n / np.maximum(sizes, 3)))

    def exhaustive(z):
        return (np.cumsum(z[neighbours], axis=1) / np.sqrt(sizes) - penalty).max()

    rng, start = np.random.default_rng(0), time.process_time()
    for _ in range(n_permutations):
        exhaustive(rng.permutation(z))
    plain = time.process_time() - start
    ours = z[inside].sum() / np.sqrt(inside.sum()) - penalty[inside.sum() - 1]
    return friday, seconds, plain, plain / seconds, ours / exhaustive(z)


def counties(n_permutations):
    fridays = ("2021-01-29", "2021-04-16", "2021-07-30")
    header = ["week", "seconds", "cumulative sums", "times faster", "statistic / exhaustive"]
    title = f"3,114 counties, balls up to a quarter of them, {n_permutations} permutations"
    show(title, header, (alone(county_scan, friday, n_permutations) for friday in fridays))


def embedding_scan(n):
    """Forty clusters in 384 dimensions; errors double in one."""
    rng = np.random.default_rng(0)
    cluster, X = rng.integers(40, size=(2, n)), rng.standard_normal((2, n, 384), dtype=np.float32)
    for k, centre in enumerate(rng.normal(scale=0.5, size=(40, 384))):
        X[cluster == k] += centre
    errors = np.abs(rng.normal(size=(2, n))) * (1 + cluster % 3)
    errors[1, cluster[1] == 0] *= 2
    finder, seconds, peak = measured_scan(X, errors)
    return seconds, peak / 2**30, overlap(finder.predict(X[1]) == 1, cluster[1] == 0)


def embeddings(n):
    header = ["seconds", "GB above the input", "overlap"]
    show(f"{n:,} + {n:,} embeddings of 384 dimensions", header, [alone(embedding_scan, n)])


def predict_ratio(n):
    X, errors, _ = wide_table(n, "rules")
    model = HistGradientBoostingRegressor(early_stopping=False).fit(X[0], errors[0])
    finder, seconds = measured_scan(X, errors, alpha=None)[0], []
    for estimator in (model, finder):
        start = time.process_time()
        estimator.predict(X[1])
        seconds.append(time.process_time() - start)
    return (seconds[1] / seconds[0],)


def predicting(n):
    title = f"The identifier's predict on {n:,} new rows, with three rules"
    show(title, ["time / a boosting model's"], [alone(predict_ratio, n)])


SECTIONS = {
    "million": (million, 1_000_000),
    "cores": (cores, 1_000_000),
    "counties": (counties, 999),
    "embeddings": (embeddings, 20_000),
    "predict": (predicting, 100_000),
}


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies rows or permutations")
    options = parser.parse_args(argv)
    for name in options.only:
        run, size = SECTIONS[name]
        run(round(size * options.scale))
