"""A table whose errors were always uneven, and scans of it."""

import numpy as np
import pandas as pd

from skdrift import ScanIdentifier


def table(n, rng):
    X = pd.DataFrame(rng.random((n, 3)), columns=["a", "b", "c"])
    return X.assign(shop=rng.choice(list("PQRSTU"), n))


def errors(X, rng):
    return np.abs(rng.normal(size=len(X))) * np.exp(2 * X["a"].to_numpy())


def sets(seed, n=1500, factor=lambda X: 1.0):
    rng = np.random.default_rng(seed)
    X_before, X = table(n, rng), table(n, rng)
    return X_before, errors(X_before, rng), X, errors(X, rng) * np.asarray(factor(X))


def corner(X):
    return ((X["b"] > 0.6) & (X["c"] <= 0.3)).to_numpy()


def tripled(X):
    return np.where(corner(X), 3, 1)


def scan(X_before, before, X, after, **parameters):
    finder = ScanIdentifier(**{"conformity_score": "precomputed", "random_state": 0, **parameters})
    return finder.fit(X_before, before).scan(X, after)


def kinds(finder):
    return [finding.kind for finding in finder.result_.findings]


def overlap(found, true):
    return (found & true).sum() / (found | true).sum()
