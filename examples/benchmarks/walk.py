"""The identifier on real logs in time order, at default settings."""

import argparse
from functools import cache

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.tree import DecisionTreeRegressor

from skdrift import ScanIdentifier

from .logs import DRIFTING, OTHERS, load_log
from .printing import show
from .tables import overlap, random_rule

RISE = 0.1  # of the error that is expected, in a batch and in the next
LOST = 0.1  # a rule has lost its rows if its share of them falls below this part of what it was
DAYS = {"fremont": (90, 30), "beijing": (90, 30), "bike": (45, 30), "flights": (30, 15)}


@cache
def expected_errors(name):
    """What a boosting model of the calibration errors expects of each row."""
    log = load_log(name)
    calibration = log.part == -1
    model = HistGradientBoostingRegressor(random_state=0)
    return model.fit(log.X[calibration], log.errors[calibration]).predict(log.X)


def lift(inside, added):
    """A region's share of the added error, less its share of the rows."""
    return added[inside].sum() / added.sum() - inside.mean()


def first_rule(result):
    """What the table's first line points to; None if that is no part of the batch."""
    local = [finding for finding in result.findings if finding.kind != "everywhere"]
    first = local[0] if local else result.hotspot
    return first and first.region


def best_leaf(X, added, X_next):
    """The next batch's rows in the leaf of a depth-3 tree that has the most lift in this one."""
    X, X_next = pd.get_dummies(X), pd.get_dummies(X_next)
    tree = DecisionTreeRegressor(max_depth=3, min_samples_leaf=20, random_state=0).fit(X, added)
    leaves = tree.apply(X)
    best = max(np.unique(leaves), key=lambda leaf: lift(leaves == leaf, added))
    return tree.apply(X_next) == best


def step(name, batch, time, seed):
    """Our lift and the tree's (NaN unless both batches rose), and whether ours lost its rows."""
    log, expected = load_log(name), expected_errors(name)
    this, following = log.part == batch, log.part == batch + 1
    finder = ScanIdentifier(log.model, random_state=seed, time="time" if time else None)
    finder.fit(*log.rows(log.part == -1, time)).scan(*log.rows(this, time))
    rule, added = first_rule(finder.result_), log.errors - expected
    inside = rule.contains(log.X) if rule else np.zeros(len(added), dtype=bool)
    lost = inside[following].mean() < LOST * inside[this].mean() if rule else np.nan
    if any(added[rows].sum() < RISE * expected[rows].sum() for rows in (this, following)):
        return np.nan, np.nan, lost
    leaf = best_leaf(log.X[this], added[this], log.X[following])
    return lift(inside[following], added[following]), lift(leaf, added[following]), lost


def dealt_days(name, seed, time, factor=1.0):
    """Deal days that the model never saw at random, and keep each set in time order.

    Return whether there is a finding, and its overlap with a rule whose errors are multiplied.
    """
    log, rng = load_log(name), np.random.default_rng([seed, *name.encode()])
    day = log.time.dt.floor("D")
    days = rng.permutation(day[log.part > -2].unique())
    before, after = (day.isin(d).to_numpy() for d in np.split(days, np.cumsum(DAYS[name]))[:2])
    inside = random_rule(log.X[after].drop(columns="month", errors="ignore"), rng)(log.X)
    errors = log.errors * np.where(inside & after, factor, 1)
    finder = ScanIdentifier(
        conformity_score="precomputed", random_state=seed, time="time" if time else None
    )
    finder.fit(log.rows(before, time)[0], errors[before])
    finder.scan(log.rows(after, time)[0], errors[after])
    return bool(finder.regions_), overlap(finder.predict(log.X[after]) == 1, inside[after])


def lifts(options):
    def row(label, steps):
        ours, tree, lost = np.concatenate(steps).T
        n = np.count_nonzero(~np.isnan(ours))
        means = (np.nansum(values) / n if n else "-" for values in (ours, tree))
        return label, *means, n, f"{np.nansum(lost):.0f} of {np.count_nonzero(~np.isnan(lost))}"

    def rows(time):
        for names in (DRIFTING, OTHERS):
            steps = []
            for name in names:
                batches = range(load_log(name).n_batches - 1)
                jobs = (delayed(step)(name, batch, time, options.seed) for batch in batches)
                steps.append(np.array(Parallel(options.jobs)(jobs), dtype=float))
                yield row(name, steps[-1:])
            yield row(f"these {len(names)}", steps)

    for time in (False, True):
        header = ["log", "lift", "the tree's", "batches", "first rules that lost their rows"]
        show(f"Walked forward, {'with' if time else 'without'} time", header, rows(time))


def days(options):
    def row(label, runs, outcome, **settings):
        seeds = range(options.seed, options.seed + max(1, round(runs * options.scale)))
        means = []
        for name in DAYS:
            jobs = (delayed(dealt_days)(name, seed, **settings) for seed in seeds)
            means.append(np.mean([run[outcome] for run in Parallel(options.jobs)(jobs)]))
        return label, *means, np.mean(means), len(seeds) * len(DAYS)

    def rows():
        for time in (False, True):
            told = "with time" if time else "without time"
            yield row(f"false alarms, {told}", 50, 0, time=time)
            yield row(f"overlap, rule x 3, {told}", 8, 1, time=time, factor=3)

    show("Real days dealt at random", ["", *DAYS, "all", "runs"], rows())


def main(argv=None):
    parts = {"lifts": lifts, "days": days}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the runs")
    parser.add_argument("--seed", type=int, default=0, help="the first run's")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args(argv)
    for name in options.only:
        parts[name](options)
