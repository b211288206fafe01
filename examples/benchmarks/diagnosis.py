"""The diagnosis: which input broke, how much is the mix, whether intervals cover, and its cost."""

import argparse
import time
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import integrate, stats
from sklearn.linear_model import LinearRegression

from skdrift import ScanIdentifier, SubpopulationDetector, _base
from skdrift._detect import _group_tests

from .faults import FAULTS, TABLES, broken, shifted, trained
from .logs import DRIFTING, OTHERS, load_log
from .printing import show
from .tables import random_rule


def scan(name, calibration, batch, logged=False):
    """The default scan, with the model or with its logged predictions."""
    if not logged:
        finder = ScanIdentifier(trained(name)[0], random_state=0)
        return finder.fit(calibration.X, calibration.y).scan(batch.X, batch.y).result_
    sets = [(rows.X.assign(logged=rows.output), rows.y) for rows in (calibration, batch)]
    return ScanIdentifier(prediction="logged", random_state=0).fit(*sets[0]).scan(*sets[1]).result_


def marginal_drift(before, after):
    """Kolmogorov's distance for numbers (missing ones lowest), and total variation for levels."""
    if isinstance(before.dtype, pd.CategoricalDtype):
        was, now = (s.astype(object).value_counts(True, dropna=False) for s in (before, after))
        return was.sub(now, fill_value=0).abs().sum() / 2
    return stats.ks_2samp(before.fillna(-np.inf), after.fillna(-np.inf), method="asymp").statistic


def broken_run(name, fault, seed):
    """Odd seeds break one segment only."""
    case = broken(name, fault, seed % 2, np.random.default_rng([seed, FAULTS.index(fault)]))
    if case is None:
        return None
    found = [scan(name, case.calibration, case.batch, logged).suspects for logged in (False, True)]
    drifted = max(
        case.batch.X, key=lambda c: marginal_drift(case.calibration.X[c], case.batch.X[c])
    )
    named = [bool(suspects) and suspects[0].column in case.columns for suspects in found]
    return name, fault, *named, drifted in case.columns


def runs(function, options, count, *cases):
    """For each case, the outcome of each seed."""
    seeds = range(options.seed, options.seed + max(1, round(count * options.scale)))
    parallel = Parallel(options.jobs)
    return [parallel(delayed(function)(*case, seed) for seed in seeds) for case in cases]


def inputs(options):
    cases = [(name, fault) for name in TABLES for fault in FAULTS]
    done = [run for case in runs(broken_run, options, 4, *cases) for run in case if run]
    columns = ["model", "logged", "drift"]
    frame = pd.DataFrame(done, columns=["table", "fault", *columns])
    parts = [
        *frame.groupby("fault", sort=False),
        *frame.groupby("table", sort=False),
        ("all", frame),
    ]
    show(
        "The broken column is named first",
        ["", "with the model", "logged", "largest marginal drift", "runs"],
        ((label, *part[columns].mean(), len(part)) for label, part in parts),
    )


def share_of(result, part):
    rise = result.overall.error_after - result.overall.error_before
    is_large = result.decomposition and rise > 0.1 * result.overall.error_before
    return getattr(result.decomposition, part) / rise if is_large else np.nan


def mix_run(name, seed):
    """Odd seeds use logged predictions."""
    rng = np.random.default_rng([seed, len(FAULTS)])
    result = scan(name, *shifted(name, rng, harder=True), logged=seed % 2)
    share = share_of(result, "mix")
    return (
        bool(result.suspects),
        share,
        np.nan if np.isnan(share) else result.status == "harder_mix",
    )


def planted_run(name, seed):
    rng, rows = np.random.default_rng([seed, len(FAULTS) + 1]), trained(name)[1]
    calibration, batch = map(rows.take, np.split(rng.permutation(len(rows.y))[:6000], 2))
    batch = batch.degraded(random_rule(rows.X, rng, (0.15, 0.3))(batch.X), rng, factor=2.5)
    result = scan(name, calibration, batch, logged=seed % 2)
    return bool(result.suspects), share_of(result, "same_inputs")


def parts(options):
    cases = [(name,) for name in TABLES]
    mixed = [np.array(case, float) for case in runs(mix_run, options, 20, *cases)]
    planted = [np.array(case, float) for case in runs(planted_run, options, 6, *cases)]

    def row(label, mix, change):
        shares = [values[~np.isnan(values)] for values in (mix[:, 1], change[:, 1])]
        told = [
            f"{np.median(s):.2f} ({np.sum(s >= 0.8)} of {len(s)})" if len(s) else "-"
            for s in shares
        ]
        counts = [
            f"{np.nansum(v):.0f} of {np.sum(~np.isnan(v))}" for v in (*mix.T[::2], change[:, 0])
        ]
        return label, *counts[:2], told[0], counts[2], told[1]

    show(
        "Only the mix shifted, and a planted change. Shares are medians (runs at 0.8 or more), "
        "where the error rose by a tenth",
        [
            "",
            "mix: a suspect",
            "harder_mix",
            "share of mix",
            "planted: a suspect",
            "share of same inputs",
        ],
        [*map(row, TABLES, mixed, planted), row("all", np.vstack(mixed), np.vstack(planted))],
    )
    found = np.array(runs(closed_form_run, options, 5, ())[0])
    show(
        "A made-up case",
        ["", "same inputs", "mix", "unseen"],
        [("exact", *closed_form()), ("mean", *found.mean(0)), ("spread", *found.std(0))],
    )


def closed_form():
    """x moves from N(0, 1) to N(1, 1), the mean error from exp(x / 2) to 1.5 times that, and a
    tenth of the batch is at a new site, with a mean error of 4."""
    p, q = stats.norm(0).pdf, stats.norm(1).pdf

    def shared(function):
        return integrate.quad(lambda x: function(x) * p(x) * q(x) / (p(x) + q(x)), -8, 8)[0]

    before, same = np.exp(1 / 8), 0.5 * shared(lambda x: np.exp(x / 2)) / shared(lambda x: 1)
    return 0.9 * same, 0.9 * (1.5 * np.exp(5 / 8) - before - same), 0.1 * (4 - before)


def closed_form_run(seed, n=8000):
    rng = np.random.default_rng(seed)
    old = pd.DataFrame({"x": rng.normal(0, 1, n), "site": "old"})
    new = pd.DataFrame(
        {"x": rng.normal(1, 1, n), "site": np.where(rng.random(n) < 0.1, "new", "old")}
    )
    means = np.exp(old.x / 2), np.where(new.site == "new", 4, 1.5 * np.exp(new.x / 2))
    before, after = (mean * rng.gamma(4, 1 / 4, n) for mean in means)
    finder = ScanIdentifier(conformity_score="precomputed", random_state=0).fit(old, before)
    found = finder.scan(new, after).result_.decomposition
    return found.same_inputs, found.mix, found.unseen


def simulated(rng, n, classes, worse, days=0):
    """Logged predictions that lean where x0 > 0.7 and x1 < 0.5. Rows may come in days."""
    X = pd.DataFrame(rng.random((n, 5))).add_prefix("x").assign(group=rng.integers(4, size=n))
    day = np.arange(n) * max(days, 1) // n
    lean = worse * ((X.x0 > 0.7) & (X.x1 < 0.5)) + 0.5 * bool(days) * rng.normal(size=days + 1)[day]
    X = X.assign(day=day + 10**7 * bool(worse)) if days else X
    if not classes:
        return X.assign(logged=X.x2), X.x2 + lean + rng.normal(size=n)
    logit = 5 * X.x2 - 2.5
    return X.assign(logged=stats.logistic.cdf(logit)), (logit + 2 * lean > rng.logistic(size=n)) * 1


def covered(findings, classes, worse, days, seed):
    """Whether each interval holds the difference in very many fresh rows of the same region."""
    rng, regions = np.random.default_rng([seed, 1]), [finding.region for finding in findings]
    sets = [simulated(rng, 150_000, classes, shift, 150_000 * bool(days)) for shift in (0, worse)]
    truths = [(X.drop(columns="day", errors="ignore"), y) for X, y in sets]
    detector = SubpopulationDetector(prediction="logged", regions=regions, alpha=1e-9)
    with mock.patch.object(_base, "explain", lambda record, *_: record):
        return detector.fit(*truths[0]).scan(*truths[1]).result_.groups


def holds(findings, truths):
    """A metric may have no interval: precision has none where no row is called positive."""
    return [
        {
            name: float(m.low <= truth.metrics[name].change <= m.high)
            for name, m in found.metrics.items()
            if not np.isnan(m.low)
        }
        for found, truth in zip(findings, truths, strict=True)
    ]


def group_run(classes, days, seed):
    rng = np.random.default_rng(seed)
    before, after = (simulated(rng, 1200, classes, shift, days) for shift in (0, 0.5))
    detector = SubpopulationDetector(
        prediction="logged", regions="group", units="day" if days else None
    )
    with mock.patch.object(_base, "explain", lambda record, *_: record):
        return detector.fit(*before).scan(*after).result_.groups


def region_run(classes, worse, seed):
    rng = np.random.default_rng(seed)
    before, after = (simulated(rng, 1500, classes, shift) for shift in (0, worse))
    result = ScanIdentifier(prediction="logged", random_state=0).fit(*before).scan(*after).result_
    found = [finding for finding in result.findings if finding.kind == "degraded"][:1]
    return found and holds(found, covered(found, classes, worse, 0, seed))


def intervals(options):
    rows = {}
    for classes in (False, True):
        task = "two classes" if classes else "regression"
        for days in (0, 30):
            (done,) = runs(group_run, options, 250, (classes, days))
            truths = covered(done[0], classes, 0.5, days, 0)
            rows[f"{task}, groups" + ", 30 days" * bool(days)] = [
                h for g in done for h in holds(g, truths)
            ]
        for label, worse in (("weak", 0.9), ("strong", 2.0)):
            (done,) = runs(region_run, options, 30, (classes, worse))
            rows[f"{task}, searched, {label}"] = [hit for run in done for hit in run]
    frames = {label: pd.DataFrame(hits) for label, hits in rows.items()}
    show(
        "Coverage of the 95% intervals",
        ["", "all metrics", "lowest", "highest", "regions"],
        ((k, f.mean().mean(), f.mean().min(), f.mean().max(), len(f)) for k, f in frames.items()),
    )


def logs(options):
    def row(name):
        log, results = load_log(name), []
        finder = ScanIdentifier(log.model, time="time", random_state=0)
        finder.fit(*log.rows(log.part == -1, with_time=True))
        for batch in range(log.n_batches):
            results.append(finder.scan(*log.rows(log.part == batch, with_time=True)).result_)
        statuses = [result.status for result in results]
        blamed = [suspect.column for result in results for suspect in result.suspects]
        return (
            name,
            len(results),
            *map(statuses.count, ("worse", "harder_mix")),
            ", ".join(blamed) or "none",
        )

    header = ["", "batches", "worse", "harder_mix", "suspects"]
    show("Real logs in time order, with nothing broken", header, map(row, (*DRIFTING, *OTHERS)))


def cost_ratio(scanner, calibration, batch):
    """The CPU time of a scan, over that of the same scan less its diagnosis."""
    spent = []

    def timed(function):
        def wrapper(*arguments):
            start, answer = time.process_time(), function(*arguments)
            spent.append(time.process_time() - start)
            return answer

        return wrapper

    scanner.fit(*calibration)
    with (
        mock.patch.object(_base, "explain", timed(_base.explain)),
        mock.patch.object(_group_tests, "with_metrics", timed(_group_tests.with_metrics)),
    ):
        timed(scanner.scan)(*batch)
    return np.array([spent[-1], spent[-1] - sum(spent[:-1])])


def real_costs(name, kind, seed):
    rng, (model, rows) = np.random.default_rng(seed), trained(name)
    calibration, batch = map(rows.take, np.split(rng.permutation(len(rows.y))[:6000], 2))
    planted = batch.degraded(random_rule(rows.X, rng)(batch.X), rng, factor=3)
    case = broken(name, "constant", 0, rng, tries=400)
    pairs = (calibration, batch), (calibration, planted), (case.calibration, case.batch)
    return [cost_ratio(kind(model, random_state=0), (a.X, a.y), (b.X, b.y)) for a, b in pairs]


def made_up_costs(n, width, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(2 * n, width)) + rng.normal(size=(2 * n, 1))
    y = X[:, :3].sum(axis=1) + rng.normal(size=2 * n)
    finder = ScanIdentifier(LinearRegression().fit(X[:5000], y[:5000]), random_state=0)
    planted, zeroed = y[n:] + 3 * (X[n:, 1] > 1.5), X[n:] * (np.arange(width) != 2)
    batches = (X[n:], y[n:]), (X[n:], planted), (zeroed, y[n:])
    return [cost_ratio(finder, (X[:n], y[:n]), batch) for batch in batches]


def cost(options):
    def row(label, function, count, *case):
        totals = np.sum(runs(function, options, count, case)[0], axis=0)
        return label, *(f"{whole / plain:.2f}" for whole, plain in totals)

    def rows():
        yield from (row(name, real_costs, 2, name, ScanIdentifier) for name in TABLES)
        yield row("200 columns", made_up_costs, 1, 5000, 200)
        yield row("a million rows", made_up_costs, 1, 1_000_000, 8)
        yield row("flights, the detector", real_costs, 2, "flights", SubpopulationDetector)

    header = ["", "unchanged", "a planted change", "a broken input"]
    show("CPU time of a scan, over the same without diagnosis", header, rows())


def main(argv=None):
    sections = {f.__name__: f for f in (inputs, parts, intervals, logs, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the runs")
    parser.add_argument("--seed", type=int, default=100, help="the first run's")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args(argv)
    for name in options.only:
        sections[name](options)
