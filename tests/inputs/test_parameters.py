"""Every parameter is checked at ``fit``, with a message that names it and what it accepts."""

import numpy as np
import pytest
from inputs.subjects import BATCH, CALIBRATION, FIVE, MONITORS, WATCHERS, build, each, run, target
from sklearn.linear_model import Ridge

from skdrift.regions import Balls, Rules, Segments

BAD = {
    "estimator": ["ridge", Ridge, 3],
    "prefit": ["yes", None, 1],
    "prediction": [[], ["a", "a"], {}],
    "classes": ["ab", [1], [1, 1.0]],
    "conformity_score": ["squared", None, np.ones(2)],
    "labels": ["weak", None],
    "random_state": ["seed", -1, 0.5],
    "regions": [None, 0.5, Rules, {"a": 1}],
    "alpha": [0, 1, 5, "0.05", np.nan, True],
    "test": ["t", None],
    "correction": ["bonferroni", None],
    "tolerance": [-0.1, "10%", np.inf, None],
    "time": [["origin", "member"], True],
    "units": [["origin", "member"], True],
    "baseline": ["paper", None],
    "C": [-1, "1", np.nan, None],
    "min_size": [0, 1.5, "small", None, 0.9],
    "max_size": [0, 1.5, "auto", None],
    "max_regions": [0, 2.5, None, 10**6],
    "n_permutations": [0, 99.5, "many", 10**12],
    "n_jobs": [0, 1.5, "all"],
    "verbose": [-1, "yes"],
    "loss": ["huber", 1.5, None],
    "strategy": ["local", None],
    "scope": ["all", None],
    "local_estimator": ["ridge", Ridge],
    "guard": ["yes", None, 1],
    "cv": [1, 0.2, "kfold"],
}
BAD_OF_FAMILIES = {
    "features": [[], [["a"]]],
    "by": [[], [["a"]]],
    "categorical": [True, [["a"]]],
    "max_depth": [0, 2.5, None, 9],
    "vc_dim": [0, -1, "2", np.inf],
    "metric": ["manhattan", None],
    "scale": ["yes", None],
    "transformer": ["tfidf", Ridge],
}


def fit(subject, **params):
    return build(subject, **params).fit(BATCH.X, target(subject, BATCH))


@pytest.mark.parametrize(
    ("subject", "name"), [(s, name) for s in FIVE for name in build(s).get_params(deep=False)]
)
def test_a_bad_value_is_refused_at_fit(subject, name):
    for value in BAD[name]:  # a new parameter fails here until it has its bad values
        with pytest.raises(ValueError, match=rf"(?s)Got {name}=.*\. Set {name} to \S"):
            fit(subject, **{name: value})


@each(["identifier", "regressor", "classifier"])
@pytest.mark.parametrize("Family", [Rules, Balls, Segments])
def test_a_bad_value_of_a_family_is_refused_at_fit(subject, Family):
    for name in Family().get_params():
        for value in BAD_OF_FAMILIES[name]:
            with pytest.raises(ValueError, match=rf"Got {name}=.*\. Set {name} to \S"):
                fit(subject, regions=Family(**{name: value}))


@pytest.mark.parametrize(
    ("subject", "params"),
    [
        ("detector", {"regions": "gate"}),
        ("detector", {"units": "gate"}),
        ("identifier", {"units": "gate"}),
        ("identifier", {"regions": Rules(["gate"])}),
        ("identifier", {"regions": Rules(categorical="gate")}),
        ("identifier", {"regions": Balls("gate")}),
        ("regressor", {"regions": Segments("gate")}),
    ],
)
def test_a_column_that_is_not_there_is_refused_at_fit(subject, params):
    with pytest.raises(ValueError, match=r"no column 'gate'.*one of: 'load', 'distance'"):
        fit(subject, **params)


@each(WATCHERS)
def test_settings_that_contradict_each_other_are_refused(subject):
    with pytest.raises(ValueError, match="None, or leave out the estimator"):
        fit(subject, prediction="load")
    with pytest.raises(ValueError, match="since y is the precomputed score"):
        fit(subject, conformity_score="precomputed", labels="interval")


@each(MONITORS)
@pytest.mark.parametrize("score", ["over", lambda y, prediction, X: y - prediction])
def test_a_tolerance_needs_scores_that_are_never_negative(subject, score):
    with pytest.raises(ValueError, match=r"can be negative\. Set tolerance to 0"):
        fit(subject, conformity_score=score, tolerance=0.1)


@each(MONITORS)
def test_every_row_needs_its_unit(subject):
    X = BATCH.X.assign(origin=BATCH.X.origin.mask(BATCH.X.index < 2))
    with pytest.raises(ValueError, match="units column 'origin' is missing in 2 rows"):
        run(build(subject, units="origin"), CALIBRATION.X, CALIBRATION.y, X, BATCH.y)


@each(MONITORS)
def test_parameters_set_after_fit_cannot_slip_through(subject):
    with pytest.raises(ValueError, match="Got alpha=5"):
        fit(subject).set_params(alpha=5).scan(BATCH.X, BATCH.y)
    for name, value in [("conformity_score", "over"), ("units", "origin")]:
        with pytest.raises(ValueError, match=f"{name} has changed since fit.*Call fit again"):
            fit(subject).set_params(**{name: value}).scan(BATCH.X, BATCH.y)
