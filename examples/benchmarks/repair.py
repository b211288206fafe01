"""What a local refit repairs, and what it leaves alone. Run ``python -m benchmarks repair``."""

import argparse
import time

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.metrics import log_loss, mean_squared_error

from skdrift import LocalRefitClassifier, LocalRefitRegressor

from . import tables
from .printing import show
from .repair_cases import MODELS, TABLES, deployed, drifted, make_model, regression

# Each has a mean of zero wherever the row lies, so there is nothing to repair.
NOISES = {
    "normal": lambda rng, x: rng.normal(size=len(x)),
    "Student t, 2.5 df": lambda rng, x: rng.standard_t(2.5, len(x)),
    "log-normal": lambda rng, x: rng.lognormal(size=len(x)) - np.exp(0.5),
    "uneven": lambda rng, x: rng.normal(size=len(x)) * np.exp(x),
    "uneven and skewed": lambda rng, x: (rng.exponential(size=len(x)) - 1) * np.exp(x / 2),
}


def undone(name, case, predictions):
    """The share of the squared error that the change added, and that these predictions remove."""
    base = deployed(name).model.predict(case.X_later)
    before = mean_squared_error(case.y_later, base)
    added = before - mean_squared_error(case.y_unchanged, base)
    return (before - mean_squared_error(case.y_later, predictions)) / added


def repaired(name, change, seed, size=3.0, **parameters):
    """The share of the added error undone, and of healthy rows whose prediction is identical."""
    model, case = deployed(name).model, drifted(name, change, seed, size)
    fixed = LocalRefitRegressor(FrozenEstimator(model), random_state=seed, **parameters)
    predictions = fixed.fit(case.X_batch, case.y_batch).predict(case.X_later)
    identical = predictions == model.predict(case.X_later)
    return undone(name, case, predictions), identical[case.healthy].mean()


def retrained(name, change, seed):
    """The share undone by retraining on the old and the new rows, and on the new rows alone."""
    world, case = deployed(name), drifted(name, change, seed)
    both = pd.concat([world.X_old, case.X_batch]), np.concatenate([world.y_old, case.y_batch])
    models = (make_model("boosting").fit(*rows) for rows in (both, (case.X_batch, case.y_batch)))
    return [undone(name, case, model.predict(case.X_later)) for model in models]


def drop_in(name, kind, seed, n_rows=6000, **parameters):
    """The wrapper's squared error on 10,000 other rows, over its base model's."""
    X, y = regression(name)
    order = np.random.default_rng(seed).permutation(len(y))
    train, test = order[:n_rows], order[n_rows : n_rows + 10_000]
    wrapper = LocalRefitRegressor(make_model(kind), random_state=seed, **parameters)
    wrapper.fit(X.iloc[train], y[train])
    models = wrapper, wrapper.estimator_
    after, before = (mean_squared_error(y[test], m.predict(X.iloc[test])) for m in models)
    return after / before


def untouched(noise, seed, n_rows=1500, **parameters):
    """Whether the wrapper predicts exactly as Ridge does, where the target is linear."""
    rng = np.random.default_rng(seed)
    X, X_new = rng.normal(size=(2, n_rows, 5))
    y = X @ rng.normal(size=5) + NOISES[noise](rng, X[:, 0])
    wrapper = LocalRefitRegressor(Ridge(), random_state=seed, **parameters).fit(X, y)
    return np.array_equal(wrapper.predict(X_new), Ridge().fit(X, y).predict(X_new))


def later_calls(kind, n_train, in_order):
    """Log loss before and after a repair, where the model knows the first ``n_train`` calls.

    The batch is 3,000 of the later calls: the next ones, or a random sample. The others test it.
    """
    X, y = tables.load("bank")
    rows = np.arange(n_train, len(y))
    batch, later = np.split(
        rows if in_order else np.random.default_rng(0).permutation(rows), [3000]
    )
    model = make_model(kind, classes=True).fit(X[:n_train], y[:n_train])
    fixed = LocalRefitClassifier(FrozenEstimator(model), random_state=0)
    fixed.fit(X.iloc[batch], y[batch])
    return [log_loss(y[later], m.predict_proba(X.iloc[later])) for m in (model, fixed)]


def predict_cost(change, n_rows):
    """The time of the wrapper's predict over the base model's."""
    model, case = deployed("flights").model, drifted("flights", change, 0)
    fixed = LocalRefitRegressor(FrozenEstimator(model), random_state=0)
    fixed.fit(case.X_batch, case.y_batch)
    X = regression("flights")[0].sample(n_rows, random_state=0)
    seconds = np.array([[_seconds(m.predict, X) for m in (fixed, model)] for _ in range(5)])
    return seconds[:, 0].min() / seconds[:, 1].min()


def _seconds(function, X):
    start = time.process_time()
    function(X)
    return time.process_time() - start


def show_deployed(runs, change="shift"):
    def rows():
        for name in TABLES:
            ours = np.array([repaired(name, change, seed) for seed in range(runs)])
            theirs = np.mean([retrained(name, change, seed) for seed in range(runs)], axis=0)
            yield name, *(f(column) for column in ours.T for f in (np.mean, np.min)), *theirs

    header = ["table", "undone", "worst run", "healthy rows identical", "worst run"]
    header += ["undone by retraining on old and new", "on new alone"]
    show(f"A {change} inside a random rule, {runs} runs", header, rows())


def show_slope(runs):
    show_deployed(max(1, runs // 2), "slope")


def show_drop_in(runs):
    seeds = range(max(1, runs // 5))
    show(
        f"Test squared error over the base model's, 6,000 rows, worst of {len(seeds)} runs",
        ["table", *MODELS],
        (
            (name, *(max(drop_in(name, kind, seed) for seed in seeds) for kind in MODELS))
            for name in TABLES
        ),
    )


def show_no_structure(runs):
    def share(noise, regions):
        return np.mean([untouched(noise, seed, regions=regions) for seed in range(3 * runs)])

    show(
        f"Share of {3 * runs} runs that predict exactly as the base model",
        ["noise", "rules", "balls"],
        ((noise, share(noise, "rules"), share(noise, "balls")) for noise in NOISES),
    )


def show_classifier(runs):
    def cell(*case):
        return "{:.3f} to {:.3f}".format(*later_calls(*case))

    show(
        "Log loss on later calls of the bank, before and after a repair on 3,000 of them",
        ["training calls", "batch", "logistic regression", "boosting"],
        (
            (f"{n:,}", batch, cell("ridge", n, in_order), cell("boosting", n, in_order))
            for batch, in_order in (("a sample", False), ("the next calls", True))
            for n in (20_000, 25_000, 30_000, 35_000)
        ),
    )


def show_penalty(runs):
    cases = [(name, seed) for name in TABLES for seed in range(max(1, runs // 3))]

    def row(C):
        start = time.process_time()
        weak = np.mean([repaired(name, "shift", seed, 1.0, C=C) for name, seed in cases], axis=0)
        same = np.mean(
            [untouched(noise, seed, C=C) for noise in NOISES for seed in range(runs // 2 + 1)]
        )
        return f"{C:g}", *weak, same, f"{time.process_time() - start:.0f}"

    for name in TABLES:
        deployed(name)  # trained before the clock starts
    show(
        f"The size penalty, on a weak shift of one standard deviation, {len(cases)} runs",
        ["C", "undone", "healthy rows identical", "untouched with no structure", "CPU seconds"],
        map(row, (0.25, 0.5, 1, 2)),
    )


def show_cost(runs):
    sizes = (1, 1000, 100_000)
    show(
        "Time of predict over the base model's, on flights",
        ["change", *(f"{n:,} rows" for n in sizes)],
        ((change, *(predict_cost(change, n) for n in sizes)) for change in ("shift", "slope")),
    )


PARTS = {
    "shift": show_deployed,
    "slope": show_slope,
    "drop-in": show_drop_in,
    "no-structure": show_no_structure,
    "classifier": show_classifier,
    "penalty": show_penalty,
    "cost": show_cost,
}


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--runs", type=int, default=10, help="scales every part (default: 10)")
    options = parser.parse_args(argv)
    for part in options.only:
        PARTS[part](options.runs)
