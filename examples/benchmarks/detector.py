"""The detector's power, false alarms and speed. Run ``python -m benchmarks detector``."""

import argparse
import time
from functools import cache

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.ensemble import HistGradientBoostingRegressor

from skdrift import SubpopulationDetector

from . import tables
from .printing import show

# Each draws errors that are `factor` times their usual size on average.
ERRORS = {
    "normal": lambda rng, factor: factor * np.abs(rng.normal(size=len(factor))),
    "Laplace": lambda rng, factor: factor * rng.exponential(size=len(factor)),
    "Student t, 3 df": lambda rng, factor: factor * np.abs(rng.standard_t(3, len(factor))),
    "0/1 loss, 30% wrong": lambda rng, factor: 1.0 * (rng.random(len(factor)) < 0.3 * factor),
    "80% zeros": lambda rng, factor: rng.exponential(factor) * (rng.random(len(factor)) < 0.2),
}
GROUP = np.repeat(np.arange(20), 100)
WORSE = np.arange(20) < 4


def scan(before, after, **parameters):
    """The detector's result. The scores are given unless told otherwise."""
    settings = {"regions": 0, "conformity_score": "precomputed", "random_state": 0} | parameters
    return SubpopulationDetector(**settings).fit(*before).scan(*after).result_


def flags(before, after, **parameters):
    """For each group, whether the detector flags it."""
    return np.array([group.kind is not None for group in scan(before, after, **parameters).groups])


def alarm(before, after, **parameters):
    """Whether the result says that anything got worse, be it a group or the whole batch."""
    result = scan(before, after, **parameters)
    return bool(result.findings or result.overall.kind)


def power_and_fdr(runs_of_flags, worse):
    flagged = np.array(runs_of_flags)
    false_share = flagged[:, ~worse].sum(axis=1) / np.maximum(1, flagged.sum(axis=1))
    return flagged[:, worse].mean(), false_share.mean()


def twenty_groups(seeds, errors="normal", test="rank", factor=1.5):
    """Power and FDR at 0.1, on 20 groups of 100 + 100 rows of which four got worse."""
    X, found = pd.DataFrame({"group": [f"g{g:02}" for g in GROUP]}), []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        before, after = (ERRORS[errors](rng, np.where(WORSE[GROUP], f, 1)) for f in (1, factor))
        if test == "rank-sum":
            sides = after.reshape(20, -1), before.reshape(20, -1)
            pvalues = stats.mannwhitneyu(*sides, alternative="greater", axis=1).pvalue
            found.append(stats.false_discovery_control(pvalues) <= 0.1)
        else:
            found.append(flags((X, before), (X, after), alpha=0.1, test=test))
    return power_and_fdr(found, WORSE)


def overlapping(seeds):
    """The same, on 19 windows that each share half of their rows with the next."""
    X, starts = GROUP[:, None], np.arange(19)
    windows = [lambda X, g=g: (X[:, 0] == g) | (X[:, 0] == g + 1) for g in starts]
    found = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        before, after = (ERRORS["normal"](rng, np.where(WORSE[GROUP], f, 1)) for f in (1, 1.5))
        found.append(flags((X, before), (X, after), alpha=0.1, regions=windows))
    return power_and_fdr(found, WORSE[starts])


class Identity:
    """A model whose prediction is the second column."""

    def predict(self, X):
        return X[:, 1]


def weak_labels(seeds, width=1.0):
    """The same, where a label only says in which bin of this width the target fell."""
    found = []
    for seed in seeds:
        rng, sets = np.random.default_rng(seed), []
        for factor in (1, 1.5):
            X = np.column_stack([GROUP, rng.normal(0, 5, len(GROUP))])
            low = (X[:, 1] + rng.normal(0, np.where(WORSE[GROUP], factor, 1))) // width * width
            sets.append((X, np.column_stack([low, low + width])))
        settings = {"estimator": Identity(), "conformity_score": "auto", "labels": "interval"}
        found.append(flags(*sets, alpha=0.1, **settings))
    return power_and_fdr(found, WORSE)


class Softmax:
    """A classifier whose logits are the last three columns."""

    classes_ = np.arange(3)

    def predict_proba(self, X):
        return special.softmax(X[:, 1:], axis=1)

    def predict(self, X):
        return X[:, 1:].argmax(axis=1)


def label_sets(seeds):
    """The same, where 40% of the labels turn random and 30% of all come with a second class."""
    found, n = [], len(GROUP)
    for seed in seeds:
        rng, sets = np.random.default_rng(seed), []
        for noise in (0, 0.4):
            X = np.column_stack([GROUP, rng.normal(0, 3, (n, 3))])
            y = rng.multinomial(1, Softmax().predict_proba(X)).argmax(axis=1)
            y = np.where(WORSE[GROUP] & (rng.random(n) < noise), rng.integers(3, size=n), y)
            other = (y + rng.integers(1, 3, n) * (rng.random(n) < 0.3)) % 3
            sets.append((X, np.eye(3, dtype=bool)[y] | np.eye(3, dtype=bool)[other]))
        settings = {"estimator": Softmax(), "conformity_score": "auto", "labels": "set"}
        found.append(flags(*sets, alpha=0.1, **settings))
    return power_and_fdr(found, WORSE)


def small_groups(seeds, errors, m, n):
    """The alarm rate with nothing changed, on 20 groups of m + n rows."""
    alarms = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        groups = (np.repeat(np.arange(20), size)[:, None] for size in (m, n))
        alarms.append(alarm(*((X, ERRORS[errors](rng, np.ones(len(X)))) for X in groups)))
    return np.mean(alarms)


def simulated_units(seeds, units, shared, factor=1.0):
    """The alarm rate where each of 30 units has an error level of its own, in 4 groups.

    Days are new in the batch. Users are in both sets, with a quarter of their rows in the batch
    and a level that moves a little between the two.
    """
    alarms = []
    for seed in seeds:
        rng, sets = np.random.default_rng(seed), []
        lasting = rng.normal(0, 0.5, 30) if shared else np.zeros(30)
        for side, size in enumerate((80, 20 if shared else 80)):
            unit = np.repeat(np.arange(30), size)
            level = np.exp(lasting + rng.normal(0, 0.3 if shared else 0.5, 30))[unit]
            X = np.column_stack([np.arange(len(unit)) % 4, unit if shared else unit + 30 * side])
            sets.append((X, ERRORS["normal"](rng, level * factor**side)))
        alarms.append(alarm(*sets, units=1 if units else None))
    return np.mean(alarms)


@cache
def bike_errors():
    """Bike rentals with their dates, a model's errors, and the 330 days that it has not seen."""
    (X, y), date = tables.load("bike"), tables.read("bike")["date"]
    days = np.random.default_rng(0).permutation(date.unique())
    train = date.isin(days[330:]).to_numpy()
    model = HistGradientBoostingRegressor(random_state=0).fit(X[train], y[train])
    return X.assign(date=date), np.abs(y - model.predict(X)), days[:330]


def bike_by_days(seeds, units=(None, "date")):
    """The alarm rates without and with units, when 330 days are dealt to the two sets."""
    (X, errors, days), alarms = bike_errors(), []
    date = X["date"]
    for seed in seeds:
        halves = np.random.default_rng(seed).permutation(days).reshape(2, -1)
        sets = [(X[rows], errors[rows]) for rows in (date.isin(h).to_numpy() for h in halves)]
        alarms.append([alarm(*sets, regions="weekday", units=u) for u in units])
    return np.mean(alarms, axis=0)


def tolerated(seeds, factor, tolerance):
    """How often a rise in one of 4 groups is flagged, on 200,000 + 200,000 rows."""
    X, flagged = np.arange(200_000)[:, None] % 4, []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        sets = [(X, ERRORS["normal"](rng, np.where(X[:, 0] == 0, f, 1))) for f in (1, factor)]
        flagged.append(flags(*sets, tolerance=tolerance)[0])
    return np.mean(flagged)


def many_groups(n_groups, size):
    """CPU seconds for fit, scan and predict; power and FDR. Errors triple in 1% of the groups."""
    rng = np.random.default_rng(0)
    group, worse = rng.permutation(np.repeat(np.arange(n_groups), size)), np.arange(n_groups) % 100
    X, worse = group[:, None], worse == 0
    before, after = (ERRORS["normal"](rng, np.where(worse[group], f, 1)) for f in (1, 3))
    start = time.process_time()
    detector = SubpopulationDetector(regions=0, conformity_score="precomputed").fit(X, before)
    detector.scan(X, after).predict(X)
    seconds = time.process_time() - start
    return seconds, *power_and_fdr([detector.predict(np.arange(n_groups)[:, None]) == 1], worse)


def power_rows(seeds):
    for errors in ERRORS:
        others = (twenty_groups(seeds, errors, test)[0] for test in ("rank-sum", "mean"))
        yield errors, *twenty_groups(seeds, errors), *others
    yield "normal, overlapping windows", *overlapping(seeds), "", ""
    yield "normal, interval labels", *weak_labels(seeds), "", ""
    yield "three classes, label sets", *label_sets(seeds), "", ""


def unit_rows(seeds):
    for name, shared in (("simulated days", False), ("simulated users, in both sets", True)):
        rates = (simulated_units(seeds, units, shared) for units in (False, True))
        yield name, *rates, simulated_units(seeds, True, shared, factor=1.5)
    yield "bike rentals, split by whole days", *bike_by_days(seeds), ""


def speed_rows():
    first = None
    for groups, size in [(10_000, 20), (10_000, 200), (100_000, 20)]:
        seconds, power, false_share = many_groups(groups, size)
        first = first or seconds
        yield f"{groups:,}", f"{groups * size:,}", seconds, seconds / first, power, false_share


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    runs = parser.parse_args(argv).runs
    seeds = range(runs)
    show(
        f"Errors 1.5 times larger in 4 of 20 groups of 100 + 100 rows, FDR 0.1, {runs} runs",
        ["errors", "power", "FDR", "power of SciPy's rank-sum", "power of test='mean'"],
        power_rows(seeds),
    )
    sizes = [(100, 100), (10, 10), (200, 3), (5, 100)]
    show(
        f"Alarm rate with nothing changed, 20 groups, alpha 0.05, {runs} runs",
        ["errors", *(f"{m} + {n} rows" for m, n in sizes)],
        ((e, *(small_groups(seeds, e, *size) for size in sizes)) for e in ERRORS if e != "Laplace"),
    )
    show(
        f"Alarm rate on dependent rows, alpha 0.05, {runs} runs",
        ["data", "unchanged", "unchanged, with units", "errors 1.5 times larger, with units"],
        unit_rows(seeds),
    )
    show(
        "Share of 10 runs that flag a group of 50,000 + 50,000 rows",
        ["rise", "tolerance=0", "tolerance=0.1"],
        (
            (f"{f - 1:.0%}", *(tolerated(range(10), f, t) for t in (0, 0.1)))
            for f in (1.05, 1.09, 1.2)
        ),
    )
    show(
        "Errors tripled in 1% of the groups, alpha 0.05",
        ["groups", "rows in each set", "CPU seconds", "over the first", "power", "false share"],
        speed_rows(),
    )
