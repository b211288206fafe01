"""One planted problem, and every estimator behind one function that gives its answer."""

from dataclasses import dataclass, replace
from functools import cache

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import expit
from sklearn.frozen import FrozenEstimator

from skdrift import (
    ConformalScorer,
    LocalRefitClassifier,
    LocalRefitRegressor,
    ScanIdentifier,
    SubpopulationDetector,
)
from skdrift.regions import Rules, Segments

N = 300


@dataclass(frozen=True)
class Rows:
    X: object
    y: object
    hit: np.ndarray  # where the target changes after deployment


def draw(seed, changed, n=N):
    """The target follows ``load``. After the change it is higher on long flights from JFK."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "load": rng.integers(-2048, 2048, n) / 1024,  # exact in float32 too
            "distance": rng.integers(1, 11, n) * 200,
            "origin": rng.choice(["EWR", "JFK", "LGA"], n, p=[0.25, 0.5, 0.25]),
            "member": rng.random(n) < 0.5,
        }
    )
    hit = ((X.origin == "JFK") & (X.distance > 1000)).to_numpy()
    return Rows(X, X.load.to_numpy() + rng.normal(0, 0.3, n) + 3 * hit * changed, hit)


TRAIN, CALIBRATION, BATCH = draw(0, False), draw(1, False), draw(2, True)


def load_of(X):
    if nw.dependencies.is_into_dataframe(X):
        if isinstance(X, pd.DataFrame):
            return np.asarray(X["load"] if "load" in X else X.iloc[:, 0], dtype=float)
        return nw.from_native(X)["load"].to_numpy().astype(float)
    return (X.toarray() if sparse.issparse(X) else np.asarray(X, dtype=object))[:, 0].astype(float)


class Line:
    """A model that takes any table, so that every failure is skdrift's own."""

    def predict(self, X):
        return load_of(X)


class Sign:
    def __init__(self, classes=(0, 1)):
        self.classes_ = np.array(classes)

    def predict_proba(self, X):
        return expit(np.outer(load_of(X), [-4, 4]))

    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


def quick():
    return {"regions": Rules(max_depth=2), "max_regions": 1}


SUBJECTS = {
    "scorer": lambda model: ConformalScorer(model),
    "detector": lambda model: SubpopulationDetector(model),
    "identifier": lambda model: ScanIdentifier(model, n_permutations=49, **quick()),
    "regressor": lambda model: LocalRefitRegressor(FrozenEstimator(model), cv=2, **quick()),
    "classifier": lambda model: LocalRefitClassifier(FrozenEstimator(model), cv=2, **quick()),
    # These two read the table in ways of their own: as points, and for the default base model.
    "balls": lambda model: ScanIdentifier(model, regions="balls", alpha=None, max_regions=1),
    "drop-in": lambda model: LocalRefitRegressor(cv=2, regions=[]),
}
# For comparisons with a twin that have no need of a search for rules, which takes far longer.
BY_SEGMENTS = {
    "identifier": {"regions": Segments(2)},
    "regressor": {"regions": Segments(2)},
    "classifier": {"regions": Segments([1, 2]), "guard": False},
}
FIVE = ["scorer", "detector", "identifier", "regressor", "classifier"]
WATCHERS = FIVE[:3]
MONITORS = FIVE[1:3]


def each(names):
    return pytest.mark.parametrize("subject", names)


def build(subject, model=None, **params):
    model = model or (Sign() if subject == "classifier" else Line())
    return SUBJECTS[subject](model).set_params(**{"random_state": 0, **params})


def target(subject, rows):
    return (rows.y > 0).astype(int) if subject == "classifier" else rows.y


def is_refitter(estimator):
    return isinstance(estimator, LocalRefitRegressor | LocalRefitClassifier)


def run(estimator, X_calibration, y_calibration, X_batch, y_batch):
    """Take the estimator through its whole life, and return its output for the batch's rows."""
    if is_refitter(estimator):
        return output(estimator.fit(X_batch, y_batch), X_batch)
    estimator.fit(X_calibration, y_calibration)
    if isinstance(estimator, ConformalScorer):
        return estimator.pvalues(X_batch, y_batch)
    return output(estimator.scan(X_batch, y_batch), X_batch)


def output(estimator, X):
    """What a fitted estimator says of rows that have no labels."""
    if isinstance(estimator, ConformalScorer):
        out = estimator.transform(X)
        return np.asarray(out.toarray() if sparse.issparse(out) else out)[:, -1].astype(float)
    if isinstance(estimator, LocalRefitClassifier):
        return estimator.predict_proba(X)[:, 1]
    return estimator.predict(X)


def same(X):
    return X


def answer(subject, before=same, after=None, **params):
    """The fitted estimator and its output, with the tables in these forms."""
    estimator = build(subject, **params)
    calibration = before(CALIBRATION.X.copy()), target(subject, CALIBRATION)
    batch = (after or before)(BATCH.X.copy()), target(subject, BATCH)
    return estimator, run(estimator, *calibration, *batch)


clean = cache(answer)


def assert_same(found, expected):
    """Both the outputs, and the figures of the findings."""
    np.testing.assert_allclose(found[1], expected[1], rtol=1e-6, atol=1e-9)
    if hasattr(expected[0], "result_"):
        figures = [e.result_.to_frame().drop(columns="region") for e in (found[0], expected[0])]
        pd.testing.assert_frame_equal(*figures)


def assert_finds_the_change(subject, out, rows=BATCH):
    if subject == "scorer":
        assert out[rows.hit].max() < 0.01 < np.median(out[~rows.hit])
    elif subject == "drop-in":
        assert abs(out - rows.y).mean() < 0.8  # a constant has 1.4
    elif subject == "regressor":
        assert abs(out - rows.y).mean() < 0.45  # unrepaired, it is 0.9
    elif subject == "classifier":
        assert out[rows.hit].mean() > 0.8  # unrepaired, it is 0.5
    elif subject == "identifier":
        assert out[rows.hit].sum() / ((out == 1) | rows.hit).sum() > 0.9
    else:  # ready-made groups and balls do not have the shape of the change
        assert rows.hit[out == 1].sum() > 1.3 * rows.hit.mean() * out.sum()


def first(rows, n):
    return replace(rows, X=rows.X[:n], y=rows.y[:n], hit=rows.hit[:n])
