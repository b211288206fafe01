"""The paper's forecaster: a median regression of next week's cases, on a padded logit scale."""

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

FEATURES = ["cases_last_week", "cases_two_weeks_ago", "deaths_last_week"]
# Daily rates per 100,000 that count as 1: about the largest that a county reported in 2020.
MOST_CASES, MOST_DEATHS = 1000, 40
PAD = 0.01


def link(rate, most=MOST_CASES):
    share = np.clip(rate / most, 0, 1)
    return np.log((share + PAD) / (1 - share + PAD))


def cases(linked):
    """The inverse of ``link``: daily cases per 100,000."""
    return MOST_CASES * np.clip((1 + 2 * PAD) / (1 + np.exp(-np.asarray(linked))) - PAD, 0, 1)


def error_in_cases(model, X, y):
    return np.abs(cases(y) - cases(model.predict(X)))


def weekly_sets(table):
    """For each Friday, ``X`` from the weeks before it and the linked ``y``, a row to a county."""
    wide = table.pivot(index="fips", columns="date", values=["cases_per_100k", "deaths_per_100k"])
    new, dead = link(wide["cases_per_100k"]), link(wide["deaths_per_100k"], MOST_DEATHS)
    places, fridays = table.groupby("fips")[["lat", "lon"]].first(), new.columns
    sets = {}
    for before, last, friday in zip(fridays, fridays[1:], fridays[2:], strict=False):
        features = dict(zip(FEATURES, (new[last], new[before], dead[last]), strict=True))
        sets[friday] = pd.DataFrame(features).join(places), new[friday]
    return sets


class MedianRegression(RegressorMixin, BaseEstimator):
    """Least absolute deviations, by reweighted least squares.

    The experiment needs some 20,000 fits, too many for QuantileRegressor's linear program.
    """

    def fit(self, X, y):
        design, y = np.vstack([np.ones(len(X)), np.transpose(X)]), np.asarray(y)
        weight, ridge = np.ones(len(y)), 1e-8 * np.eye(len(design))  # a column can be constant
        for _ in range(40):
            weighted = design * weight
            coef = np.linalg.solve(weighted @ design.T + ridge, weighted @ y)
            weight = 1 / np.maximum(np.abs(y - coef @ design), 1e-4)
        self.intercept_, self.coef_ = coef[0], coef[1:]
        return self

    def predict(self, X):
        return self.intercept_ + X @ self.coef_


def forecaster():
    """The model reads the three features. Latitude and longitude are there for the regions."""
    return make_pipeline(FunctionTransformer(_features), MedianRegression())


def _features(X):
    return np.column_stack([X[name] for name in X.columns if name not in ("lat", "lon")])
