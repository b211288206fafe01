"""Fitted models that aim at something other than the plain mean, and rows for them."""

import tempfile
from pathlib import Path

import catboost
import lightgbm
import numpy as np
import statsmodels.api as sm
import xgboost
from sklearn import ensemble, linear_model, svm
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    TunedThresholdClassifierCV,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.class_weight import compute_sample_weight


def strip(X):
    return X[:, 0] > 0.75


def numbers(seed, n=1500, changed=False):
    """Skewed noise, so that the mean, the median and Huber's centre all differ."""
    rng = np.random.default_rng(seed)
    X = np.c_[rng.random((n, 2)), np.ones(n)]  # statsmodels adds no intercept of its own
    return X, 2 + 2 * X[:, 1] + rng.lognormal(0, 0.8, n) + 6 * changed * strip(X)


def labels(seed, n=2000, changed=False):
    """One row in nine is positive. The change turns the strip's slope round, and raises it."""
    rng = np.random.default_rng(seed)
    X = rng.random((n, 2))
    log_odds = np.where(changed & strip(X), 2 - 7 * X[:, 1], -5.5 + 5.5 * X[:, 1])
    return X, (rng.logistic(size=n) < log_odds).astype(int)


class Opaque:
    def __init__(self, predict):
        self.predict = predict


class OwnThreshold:
    def __init__(self, model):
        self.classes_, self.predict_proba = model.classes_, model.predict_proba

    def predict(self, X):
        return (self.predict_proba(X)[:, 1] > 0.1).astype(int)


def reloaded(model, load):
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / ("model.json" if "xgboost" in repr(type(model)) else "model"))
        model.save_model(path)
        if load is lightgbm.Booster:
            return load(model_file=path)
        twin = load()
        twin.load_model(path)
        return twin


def undersampled(X, y):
    rows = np.r_[np.flatnonzero(y), np.flatnonzero(y == 0)[: y.sum()]]
    return X[rows], y[rows]


LGB = {"num_leaves": 3, "learning_rate": 0.3, "verbose": -1, "n_jobs": 1}
XGB = {"max_depth": 1, "learning_rate": 0.4, "n_jobs": 1}
CAT = {"iterations": 40, "depth": 2, "learning_rate": 0.3, "thread_count": 1, "verbose": 0}
CAT["allow_writing_files"] = False


def lgb(X, y, **settings):
    return lightgbm.train(LGB | settings, lightgbm.Dataset(X, y), 30)


def xgb(X, y, **settings):
    return xgboost.train(XGB | settings, xgboost.DMatrix(X, y), 30)


def boosting(**settings):
    return ensemble.HistGradientBoostingRegressor(
        max_iter=20, max_depth=2, learning_rate=0.3, **settings
    )


def upper():
    return boosting(loss="quantile", quantile=0.9)


def logistic(**settings):
    return linear_model.LogisticRegression(C=100, **settings)


# Each entry is an unfitted estimator, or a function of (X, y) that gives a fitted model.
REGRESSORS = {
    "pipeline": make_pipeline(StandardScaler(), upper()),
    "search": GridSearchCV(upper(), {"max_depth": [2]}, cv=2),
    "bagging": ensemble.BaggingRegressor(upper(), n_estimators=2, random_state=0),
    "voting": ensemble.VotingRegressor([("a", upper()), ("b", upper())]),
    "stacking": ensemble.StackingRegressor([("a", linear_model.Ridge())], upper(), cv=2),
    "scaled target": TransformedTargetRegressor(upper(), transformer=StandardScaler()),
    "log target": TransformedTargetRegressor(
        linear_model.Ridge(), func=np.log, inverse_func=np.exp
    ),
    "median": boosting(loss="absolute_error"),
    "Poisson": boosting(loss="poisson"),
    "Huber": linear_model.HuberRegressor(),
    "Huber boosting": ensemble.GradientBoostingRegressor(
        loss="huber", alpha=0.6, n_estimators=20, max_depth=1, learning_rate=0.4
    ),
    "LightGBM alias": lambda X, y: lgb(X, y, application="mean_absolute_error"),
    "LightGBM file": lambda X, y: reloaded(
        lgb(X, y, objective="quantile", alpha=0.8), lightgbm.Booster
    ),
    "XGBoost native": lambda X, y: xgb(X, y, objective="reg:quantileerror", quantile_alpha=[0.1]),
    "XGBoost file": lambda X, y: reloaded(
        xgb(X, y, objective="reg:quantileerror", quantile_alpha=0.9), xgboost.XGBRegressor
    ),
    "CatBoost quantile": catboost.CatBoostRegressor(objective="Quantile:alpha=0.2", **CAT),
    "statsmodels quantile": lambda X, y: sm.QuantReg(y, X).fit(0.9),
}
CLASSIFIERS = {
    "class_weight": make_pipeline(StandardScaler(), logistic(class_weight={1: 8})),
    "weighted bagging": ensemble.BaggingClassifier(
        logistic(class_weight={0: 1, 1: 8}), n_estimators=3, random_state=0
    ),
    "calibrated": CalibratedClassifierCV(logistic(class_weight="balanced"), cv=2),
    "fixed threshold": FixedThresholdClassifier(logistic(), threshold=0.1),
    "threshold on the first class": FixedThresholdClassifier(
        logistic(), threshold=0.9, pos_label=0
    ),
    "threshold on log odds": FixedThresholdClassifier(
        logistic(), threshold=-2.0, response_method="decision_function"
    ),
    "tuned threshold": TunedThresholdClassifierCV(logistic(), cv=2, thresholds=20),
    "own threshold": lambda X, y: OwnThreshold(logistic().fit(X, y)),
    "LightGBM unbalance": lightgbm.LGBMClassifier(n_estimators=30, unbalance=True, **LGB),
    "LightGBM probabilities": lambda X, y: lgb(X, y, objective="binary", scale_pos_weight=8),
    "XGBoost weight file": lambda X, y: reloaded(
        xgb(X, y, objective="binary:logistic", scale_pos_weight=8), xgboost.XGBClassifier
    ),
    "CatBoost log odds file": lambda X, y: reloaded(
        catboost.CatBoostClassifier(auto_class_weights="Balanced", **CAT).fit(X, y),
        catboost.CatBoost,
    ),
}
UNREADABLE_REGRESSORS = {
    "only predict": lambda X, y: Opaque(upper().fit(X, y).predict),
    "mixed voting": ensemble.VotingRegressor([("a", upper()), ("b", linear_model.Ridge())]),
    "ranker": lambda X, y: lightgbm.LGBMRanker(n_estimators=10, **LGB).fit(
        X, np.minimum(y, 9).astype(int), group=[20] * (len(y) // 20)
    ),
}
UNREADABLE_CLASSIFIERS = {
    "undersampled": lambda X, y: logistic().fit(*undersampled(X, y)),
    "sample_weight": lambda X, y: logistic().fit(X, y, compute_sample_weight({0: 1, 1: 3}, y)),
    "no probabilities": svm.LinearSVC(class_weight="balanced"),
}
