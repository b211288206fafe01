"""A repair with ``time``: what it changes, when it lets go, and what it reports."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from refit.logs import START, Line, Odds, draw_labels, forward, large, make_log
from scipy import optimize
from sklearn.compose import TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold

from skdrift import LocalRefitClassifier
from skdrift._refit._forward._periods import cut_periods
from skdrift._refit._forward._stacking import mean_and_error
from skdrift._refit._losses import LogLoss, Loss, QuantileLoss
from skdrift._table import read_table
from skdrift.exceptions import SkdriftWarning

X, DAY, Y = make_log(0)  # twelve periods of a week
X_NEW, _, Y_NEW = make_log(1, days=28, per_day=100, first=84)
INPUTS = ["size", "load"]


def moves(fixed, model=None):
    return fixed.predict(X_NEW) - (model or Line()).predict(X_NEW)


@pytest.mark.parametrize("seed", range(2))
def test_a_local_shift_is_undone_and_other_rows_are_untouched(seed):
    X, day, y = make_log(seed)
    fixed = forward(Line()).fit(X, y + 3 * large(X) * (day >= 63))
    assert list(map(str, fixed.regions_)) == ["size > 8"]
    assert np.mean((moves(fixed)[large(X_NEW)] - 3) ** 2) < 0.05 * 9
    assert not moves(fixed)[~large(X_NEW)].any()
    np.testing.assert_array_equal(fixed.predict(X_NEW[INPUTS]), fixed.predict(X_NEW))
    own = fixed.local_estimators_[0].predict(X_NEW) - Line().predict(X_NEW)
    np.testing.assert_allclose(
        (fixed.weights_[0, 0] * own - moves(fixed))[large(X_NEW)], 0, atol=1e-9
    )


@pytest.mark.parametrize("periods_since", [1, 3])
def test_a_shift_that_has_ended_is_dropped(periods_since):
    during = (DAY >= 21) & (84 - 7 * periods_since > DAY)
    fixed = forward(Line()).fit(X, Y + 3 * large(X) * during)
    assert fixed.regions_ == []
    assert not moves(fixed).any()


def test_a_change_everywhere_gets_a_correction_for_all_rows_and_a_local_one():
    fixed = forward(Line()).fit(X, Y + (DAY >= 49) * (4 * large(X) - 3))
    assert list(map(str, fixed.regions_)) == ["size > 8", "all rows"]
    assert np.abs(moves(fixed) - (4 * large(X_NEW) - 3)).mean() < 0.3
    assert "Corrected all rows, with a local refit in 1 region." in str(fixed.summary_)


def test_days_that_differ_by_chance_are_not_repaired():
    def refits(seed):
        X, day, y = make_log(seed, per_day=15)
        weather = np.random.default_rng(seed).normal(size=(2, 84))[:, day]
        return bool(forward(Line()).fit(X.assign(wind=weather[0]), y + weather[1]).regions_)

    assert sum(map(refits, range(6))) <= 1


def test_given_regions_limit_the_repair_and_the_summary_names_what_did_better():
    model = Ridge().fit(X_NEW[INPUTS], Y_NEW)
    fixed = forward(FrozenEstimator(model), regions=[large], cv=3).fit(X, Y + 3)
    changed = fixed.predict(X_NEW) != model.predict(X_NEW[INPUTS])
    np.testing.assert_array_equal(changed, large(X_NEW))
    text = " ".join(str(fixed.summary_).split())
    assert "One correction for all rows would have done better" in text
    assert "Retraining a copy of the model on these rows would have done better" in text

    frame = fixed.summary_.to_frame(by="period")
    assert list(frame["start"]) == [START + pd.Timedelta(days=d) for d in (63, 70, 77)]
    retrained = Ridge().fit(X[INPUTS][DAY < 77], Y[DAY < 77] + 3)
    errors = (Y + 3 - retrained.predict(X[INPUTS]))[DAY >= 77] ** 2
    assert frame["retrained"].iloc[-1] == pytest.approx(errors.mean())
    gain = 1 - frame["repair"].sum() / frame["base"].sum()
    assert fixed.summary_.forward_gain == pytest.approx(gain)
    lines = fixed.summary_.plot(Figure().add_subplot()).ax_.lines
    assert [list(line.get_ydata()) for line in lines] == frame.iloc[:, 2:].T.to_numpy().tolist()


def test_a_periods_figure_is_that_of_a_repair_fitted_before_it():
    X, day, y = make_log(2, days=91)
    y = y + (day >= 56) * (1 + 3 * large(X))
    latest = forward(Line(), cv=2).fit(X, y).summary_.periods[-1]
    earlier = forward(Line(), cv=1).fit(X[day < 84], y[day < 84])
    assert earlier.regions_
    assert latest.repair == pytest.approx(np.mean((y - earlier.predict(X))[day >= 84] ** 2))


def test_the_summary_owns_up_when_the_drift_turned():
    fixed = forward(Line(), regions=[large]).fit(X, Y + large(X) * np.where(DAY < 77, 3, -1))
    assert fixed.summary_.forward_gain < -0.5
    assert "Doing nothing would have been better" in " ".join(str(fixed.summary_).split())


def test_a_quantile_is_kept():
    model = Line(offset=1.2816)
    assert forward(model, loss=0.9).fit(X, Y).regions_ == []
    fixed = forward(model, loss=0.9).fit(X, Y + 3 * (DAY >= 42))
    assert np.mean(fixed.predict(X_NEW) >= Y_NEW + 3) == pytest.approx(0.9, abs=0.04)


def test_a_model_of_the_log_is_corrected_by_a_factor():
    model = TransformedTargetRegressor(Ridge(), func=np.log, inverse_func=np.exp)
    model.fit(X_NEW[INPUTS], np.exp(Y_NEW))
    fixed = forward(FrozenEstimator(model), loss="auto", regions=[large])
    fixed.fit(X, np.exp(Y + 3 * large(X)))
    factor = fixed.predict(X_NEW) / model.predict(X_NEW[INPUTS])
    assert np.abs(np.log(factor) - 3 * large(X_NEW))[large(X_NEW)].mean() < 0.3


def test_a_classifier_keeps_its_class_weights_and_its_threshold():
    (X, day, _), model = make_log(3, per_day=40), Odds(threshold=0.7, weight=4)
    fixed = forward(model, LocalRefitClassifier, loss={0: 1, 1: 4})
    fixed.fit(X, draw_labels(X, -3 * large(X) * (day >= 28)))
    ours, theirs = fixed.predict_proba(X_NEW)[:, 1], model.predict_proba(X_NEW)[:, 1]
    wanted = Odds(weight=4 * np.exp(-3)).predict_proba(X_NEW)[:, 1]
    np.testing.assert_array_equal(ours[~large(X_NEW)], theirs[~large(X_NEW)])
    assert np.abs(ours - wanted)[large(X_NEW)].mean() < 0.12
    assert np.mean(fixed.predict(X_NEW) == (ours > 0.7)) > 0.995


def test_trees_learn_what_no_line_can():
    def wave(X):
        return 3 * (X["size"].to_numpy() % 2) - 1.5

    fixed = forward(Line(), max_regions=1).fit(X, Y + wave(X))
    assert "trees, mainly in size" in str(fixed.summary_)
    assert np.abs(moves(fixed) - wave(X_NEW)).mean() < 0.4


@pytest.mark.parametrize(
    ("parameters", "move"),
    [
        ({"strategy": "average"}, 1.5),
        ({"strategy": "pure_local"}, 3),
        ({"strategy": "shared_strength", "local_estimator": Ridge()}, 3),
    ],
    ids=str,
)
def test_strategies_and_a_local_model_of_ones_own(parameters, move):
    fixed = forward(Line(), regions=[large], **parameters).fit(X, Y + 3 * large(X))
    assert moves(fixed)[large(X_NEW)].mean() == pytest.approx(move, abs=0.3)


def test_the_order_of_the_rows_does_not_matter_and_a_repair_can_be_stored():
    y, order = Y + 3 * large(X), np.random.default_rng(0).permutation(len(Y))
    fixed = forward(Line(), regions=[large]).fit(X, y)
    shuffled = forward(Line(), regions=[large]).fit(X.iloc[order], y[order])
    np.testing.assert_allclose(moves(pickle.loads(pickle.dumps(shuffled))), moves(fixed))


@pytest.mark.parametrize("frozen", [False, True])
def test_an_array_may_leave_out_its_time_column_later(frozen):
    array, new = np.c_[DAY, X[INPUTS]], X_NEW[INPUTS].to_numpy()
    model = FrozenEstimator(Ridge().fit(new, Y_NEW)) if frozen else Ridge()
    fixed = forward(model, time=0).fit(array, Y + 4 * large(X))
    assert fixed.estimator_.n_features_in_ == 2
    assert np.mean((Y_NEW + 4 * large(X_NEW) - fixed.predict(new)) ** 2) < 1.25
    np.testing.assert_array_equal(fixed.predict(np.c_[np.ones(len(new)), new]), fixed.predict(new))


def test_a_model_that_was_trained_on_the_time_is_given_it():
    numbered = X.assign(date=DAY)
    model = Ridge().fit(numbered, Y)
    fixed = forward(FrozenEstimator(model), regions=[]).fit(numbered, Y)
    np.testing.assert_array_equal(fixed.predict(numbered), model.predict(numbered))
    with pytest.raises(ValueError, match="no column 'date'"):
        fixed.predict(X[INPUTS])


@pytest.mark.parametrize("n_values", [2, 3])
def test_a_few_values_of_time_are_enough(n_values):
    fixed = forward(Line(), regions=[large]).fit(
        X.assign(date=DAY * n_values // 84), Y + 3 * large(X)
    )
    assert moves(fixed)[large(X_NEW)].mean() == pytest.approx(3, abs=0.3)
    assert len(fixed.summary_.periods) == n_values - 2


def test_a_single_time_falls_back_on_folds_and_says_so():
    with pytest.warns(SkdriftWarning, match="has a single value"):
        fixed = forward(Line(), regions=[large], cv=3).fit(X.assign(date=START), Y + 3 * large(X))
    assert len(fixed.regions_) == 1


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"time": "when"}, "no column 'when'"),
        ({"time": ["date"]}, "Set time to"),
        ({"cv": KFold()}, "number of latest periods"),
        ({"scope": "everywhere"}, "time needs scope='regions'"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(ValueError, match=message):
        forward(Line(), **parameters).fit(X, Y)


@pytest.mark.parametrize(
    ("n", "step", "length", "n_periods"),
    [(8760, "h", "14 days", 26), (2016, "h", "7 days", 12), (2880, "min", "3 hours", 16)],
)
def test_periods_end_with_the_log(n, step, length, n_periods):
    frame = pd.DataFrame({"t": pd.date_range(START, periods=n, freq=step)})
    periods = cut_periods(read_table(frame).column("t"), np.ones(n, dtype=bool))
    assert (periods.length, len(periods)) == (length, n_periods)
    end = frame["t"].iloc[-1] + pd.Timedelta(1, step)
    assert isinstance(periods.starts[-1], dt.datetime)
    assert end - periods.starts[-1] == pd.Timedelta(length)


def test_the_standard_error_is_that_of_the_units_means():
    values = np.random.default_rng(0).normal(size=(8, 5))
    found = mean_and_error(values.ravel(), np.ones(40), np.arange(40) // 5)
    assert found == pytest.approx((values.mean(), values.mean(axis=1).std(ddof=1) / 8**0.5, 8))


@pytest.mark.parametrize("loss", [Loss(), QuantileLoss(0.8), LogLoss()], ids=lambda loss: loss.name)
def test_a_stack_has_the_least_loss(loss):
    rng = np.random.default_rng(0)
    p = rng.uniform(0.2, 0.8, 300)
    target, outputs = rng.random(300) < p, p + rng.uniform(-0.2, 0.2, (2, 300))
    k = 2 if isinstance(loss, LogLoss) else 1
    target, outputs = (np.stack([1.0 * a, 1 - a], axis=-1)[..., :k] for a in (target, outputs))

    def mean_loss(first):
        return loss(target, first * outputs[0] + (1 - first) * outputs[1]).mean()

    best = optimize.minimize_scalar(mean_loss, bounds=(0, 1), method="bounded").fun
    assert mean_loss(loss.stack(target, outputs, np.full(300, 1 / 300))[0]) < best + 1e-5
