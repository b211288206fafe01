"""Repairs with ``time``, judged on the rows that came next.

The error is the mean absolute error, or a classifier's log loss. Needs ``SKDRIFT_DATA``.
"""

import argparse
import time
import warnings

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from skdrift import LocalRefitClassifier, LocalRefitRegressor
from skdrift.exceptions import SkdriftWarning

from .logs import DRIFTING, OTHERS, load_log
from .printing import show
from .tables import random_rule

DEALT = ("fremont", "beijing", "bike", "houses", "electricity")
PLANTED = ("houses", "flights", "beijing", "fremont")


def repair(log, model, X, y, seed=0):
    kind = LocalRefitClassifier if log.is_classification else LocalRefitRegressor
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkdriftWarning)  # that a classifier's aim may be hidden
        return kind(FrozenEstimator(model), time="time", random_state=seed).fit(X, y)


def errors(log, model, X, y, power=1):
    if not log.is_classification:
        return np.abs(y - model.predict(X)) ** power
    right = 1 - np.abs(y - model.predict_proba(X)[:, 1])
    return -np.log(np.maximum(right, 1e-4))


def ratio(log, model, base, X, y, power=1):
    return errors(log, model, X, y, power).mean() / errors(log, base, X, y, power).mean()


def next_batch(name, k, seed=0):
    """The repair's and retraining's error over the model's; the reported and the real gain."""
    log = load_log(name)
    fixed = repair(log, log.model, *log.rows((log.part >= -1) & (log.part < k), True), seed)
    retrained = clone(log.model).fit(*log.rows(log.part < k))
    X, y = log.rows(log.part == k)
    ours, theirs = (ratio(log, model, log.model, X, y) for model in (fixed, retrained))
    return ours, theirs, fixed.summary_.forward_gain, 1 - ratio(log, fixed, log.model, X, y, 2)


def deal_days(name, seed):
    """The log, a model of a random 40% of its days, and the other days in a random order."""
    log, rng = load_log(name), np.random.default_rng([seed, *name.encode()])
    is_dated = log.time.dtype.kind == "M"
    days = np.unique(log.time.dt.floor("D") if is_dated else log.time, return_inverse=True)[1]
    day = rng.permutation(days.max() + 1)[days] - round(0.4 * (days.max() + 1))
    model = clone(log.model).fit(*log.rows(day < 0))
    X, y = log.rows(day >= 0)
    dates = np.datetime64("2030-01-01") + day[day >= 0].astype("timedelta64[D]")
    return log, model, X.assign(time=dates.astype("datetime64[s]")), y, day[day >= 0], rng


def no_drift(name, seed):
    """The later days' error over the model's; whether it refitted; and whether that was in vain.

    A refit mends what was already wrong if it lowers its own rows' loss on the later days.
    """
    log, model, X, y, day, _ = deal_days(name, seed)
    known = day < min(180, day.max() // 2)
    fixed = repair(log, model, X[known], y[known], seed)
    X, y = X[~known].drop(columns="time"), y[~known]
    gains = errors(log, model, X, y, 2) - errors(log, fixed, X, y, 2)
    free, in_vain = np.ones(len(y), dtype=bool), False
    for region in fixed.regions_:
        in_vain |= gains[free & region.contains(X)].sum() <= 0
        free &= ~region.contains(X)
    return ratio(log, fixed, model, X, y), bool(fixed.regions_), in_vain


def planted(name, seed):
    """A shift of three standard deviations in a random rule, from day 84 to day 167.

    Returns, for a fit on its 56th day, the share of its squared error that is undone and of other
    rows that keep their prediction; and whether a fit three periods after its end has dropped it.
    """
    log, model, X, y, day, rng = deal_days(name, seed)
    inputs = X.drop(columns="time")
    inside, base = random_rule(inputs, rng)(inputs), model.predict(inputs)
    size = 3 * np.std(y - base)
    shifted = y + size * (inside & (day >= 84) & (day < 168))
    during = repair(log, model, X[day < 140], shifted[day < 140], seed).predict(inputs)
    next_days = (day >= 140) & (day < 168)
    healthy, harmed, left = (
        np.mean((labels - output)[next_days] ** 2)
        for labels, output in ((y, base), (shifted, base), (shifted, during))
    )
    after = repair(log, model, X[day < 210], shifted[day < 210], seed).predict(inputs)
    dropped = abs(np.mean((after - base)[inside])) < 0.05 * size
    return (harmed - left) / (harmed - healthy), np.mean((during == base)[~inside]), dropped


def cost(name, end):
    """The CPU time of a repair on the 8,760 rows before batch ``end``, in fits of the model."""
    log = load_log(name)
    rows = np.isin(np.arange(len(log.y)), np.flatnonzero(log.part < end)[-8760:])
    model, marks = log.model, [time.process_time()]
    for _ in range(3):
        clone(model).fit(*log.rows(rows))
    marks.append(time.process_time())
    repair(log, model, *log.rows(rows, True))
    return 3 * (time.process_time() - marks[1]) / (marks[1] - marks[0])


def show_walk(options):
    def rows():
        for names in (DRIFTING, OTHERS):
            means = []
            for name in names:
                batches = range(load_log(name).n_batches)
                runs = np.array([next_batch(name, k, options.seed) for k in batches])
                means.append(runs.mean(axis=0))
                gap = np.median(np.abs(runs[:, 2] - runs[:, 3]))
                yield name, len(runs), means[-1][0], runs[:, 0].max(), *means[-1][1:], gap
            mean = np.mean(means, axis=0)
            yield f"mean of these {len(names)}", "", mean[0], "", *mean[1:], ""

    header = ["table", "batches", "repair", "worst batch", "retraining"]
    gains = ["reported gain", "real gain", "median gap"]
    show("The next batch's error over the deployed model's", header + gains, rows())


def show_no_drift(options):
    def row(name):
        runs = np.array([no_drift(name, options.seed + k) for k in range(options.runs)])
        return name, runs[:, 0].mean(), runs[:, 0].max(), *runs[:, 1:].sum(axis=0).astype(int)

    header = ["table", "error", "worst run", "runs with a refit", "with one in vain"]
    show(f"Days dealt at random, {options.runs} runs each", header, map(row, DEALT))


def show_planted(options):
    def row(name):
        runs = np.array([planted(name, options.seed + k) for k in range(options.runs)])
        undone, identical, dropped = runs.T
        return name, undone.mean(), undone.min(), identical.mean(), int(dropped.sum())

    header = ["table", "undone", "worst run", "other rows identical", "runs that dropped it"]
    show(f"A planted local shift, {options.runs} runs each", header, map(row, PLANTED))


def show_cost(options):
    years = {"Fremont to 2019-08": ("fremont", 0), "Fremont to 2020-08": ("fremont", 12)}
    years["Beijing 2012"] = ("beijing", 0)
    rows = ((label, cost(*year)) for label, year in years.items())
    show("A fit on a year of hourly rows", ["rows", "fits of the base model"], rows)


PARTS = {"walk": show_walk, "no-drift": show_no_drift, "planted": show_planted, "cost": show_cost}


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--runs", type=int, default=6, help="on each table (default: 6)")
    parser.add_argument("--seed", type=int, default=0, help="the first run's")
    options = parser.parse_args(argv)
    for part in options.only:
        PARTS[part](options)
