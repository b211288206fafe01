"""What each strategy predicts, in each scope."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import QuantileRegressor, Ridge
from sklearn.tree import DecisionTreeRegressor

from skdrift import LocalRefitRegressor, ScanIdentifier
from skdrift.datasets import make_drift

STRATEGIES = ["pure_local", "average", "stacked", "shared_strength"]
DATA = make_drift(600, 3, share=0.2, shift=5, random_state=0)
X, y, X_NEW = DATA.X_batch, DATA.y_batch, DATA.X_test
MODEL = Ridge().fit(DATA.X_train, DATA.y_train)


def right(X):
    return X[:, 0] > 0.6


def top(X):
    return X[:, 1] > 0.7


def own_model(mask):
    return Ridge().fit(X[mask], y[mask]).predict(X_NEW)


def unguarded(**parameters):
    settings = {"regions": [right, top], "local_estimator": Ridge(), "guard": False} | parameters
    return LocalRefitRegressor(FrozenEstimator(MODEL), random_state=0, **settings).fit(X, y)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_repair_helps_inside_and_changes_no_bit_outside(strategy):
    fixed = LocalRefitRegressor(FrozenEstimator(MODEL), strategy=strategy, random_state=0).fit(X, y)
    masks = np.array([region.contains(X_NEW) for region in fixed.regions_])
    inside, before, after = masks.any(axis=0), MODEL.predict(X_NEW), fixed.predict(X_NEW)
    assert (masks[0] == DATA.region.contains(X_NEW)).mean() > 0.98
    np.testing.assert_array_equal(after[~inside], before[~inside])
    assert np.mean((DATA.y_test - after) ** 2) < 0.5 * np.mean((DATA.y_test - before) ** 2)


@pytest.mark.parametrize(("strategy", "share"), [("pure_local", 1.0), ("average", 0.5)])
def test_a_row_belongs_to_the_first_region_that_holds_it(strategy, share):
    base = MODEL.predict(X_NEW)
    own = [own_model(right(X)), own_model(top(X) & ~right(X))]
    local = np.select([right(X_NEW), top(X_NEW)], own, base)
    refitter = unguarded(strategy=strategy)
    np.testing.assert_allclose(refitter.predict(X_NEW), share * local + (1 - share) * base)
    np.testing.assert_allclose(refitter.local_estimators_[0].predict(X_NEW), own[0])


def test_a_region_inside_another_goes_first():
    def corner(X):
        return right(X) & top(X)

    assert list(map(str, unguarded(regions=[right, corner]).regions_)) == ["corner", "right"]


def test_shared_strength_adds_a_shrunken_model_of_the_residuals():
    refitter, inside = unguarded(strategy="shared_strength", regions=[right]), right(X)
    correction = Ridge().fit(X[inside], (y - MODEL.predict(X))[inside]).predict(X_NEW)
    expected = MODEL.predict(X_NEW) + refitter.weights_[0, 0] * correction * right(X_NEW)
    assert 0.5 < refitter.weights_[0, 0] <= 1
    np.testing.assert_allclose(refitter.predict(X_NEW), expected)


def test_everywhere_a_row_goes_to_the_region_of_the_nearest_training_row():
    to_right, to_top = (cdist(X_NEW, X[region(X)]).min(axis=1) for region in (right, top))
    goes_right = right(X_NEW) | (~top(X_NEW) & (to_right <= to_top))
    expected = np.where(goes_right, own_model(right(X)), own_model(top(X)))
    refitter = unguarded(strategy="pure_local", scope="everywhere")
    np.testing.assert_allclose(refitter.predict(X_NEW), expected)


def test_everywhere_the_average_is_of_all_the_models():
    expected = (own_model(right(X)) + own_model(top(X)) + MODEL.predict(X_NEW)) / 3
    refitter = unguarded(strategy="average", scope="everywhere")
    np.testing.assert_allclose(refitter.predict(X_NEW), expected)


def test_the_guard_refuses_a_local_model_that_harms_the_other_rows():
    refitter = unguarded(strategy="pure_local", scope="everywhere", regions=DATA.region, guard=True)
    np.testing.assert_array_equal(refitter.predict(X_NEW), MODEL.predict(X_NEW))
    assert "no gain over all the rows" in repr(refitter.summary_)


def test_the_multitask_fit_needs_a_linear_model():
    tree = DecisionTreeRegressor()
    with pytest.raises(ValueError, match="DecisionTreeRegressor is not one"):
        LocalRefitRegressor(tree, strategy="shared_strength", scope="everywhere").fit(X, y)


def test_an_empty_list_refits_nothing():
    np.testing.assert_array_equal(unguarded(regions=[]).predict(X_NEW), MODEL.predict(X_NEW))


def test_regions_from_the_identifier():
    finder = ScanIdentifier(MODEL, random_state=0).fit(DATA.X_calibration, DATA.y_calibration)
    fixed = LocalRefitRegressor(FrozenEstimator(MODEL), regions=finder.scan(X, y).regions_)
    changed = fixed.fit(X, y).predict(X_NEW) != MODEL.predict(X_NEW)
    np.testing.assert_array_equal(changed, finder.predict(X_NEW) == 1)
    assert fixed.score(X_NEW, DATA.y_test) > MODEL.score(X_NEW, DATA.y_test) + 0.2


def test_a_quantile_model_is_repaired_toward_its_quantile():
    model = QuantileRegressor(quantile=0.9, alpha=0).fit(DATA.X_train, DATA.y_train)
    fixed = LocalRefitRegressor(FrozenEstimator(model), regions=[DATA.region], random_state=0)
    covered = DATA.y_test <= fixed.fit(X, y).predict(X_NEW)
    assert 0.8 < covered[DATA.region.contains(X_NEW)].mean() < 0.97
