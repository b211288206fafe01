"""A fitted or frozen clusterer forms the groups as it is."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.cluster import DBSCAN, AgglomerativeClustering, KMeans
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skdrift import SubpopulationDetector

rng = np.random.default_rng(0)
BLOB = np.arange(300) % 3
OLD, NEW = (
    pd.DataFrame(rng.normal(10.0 * BLOB[:, None], 0.3, (300, 2)), columns=["a", "b"]) for _ in "on"
)
X = NEW.assign(shop="north")[["shop", "b", "a"]]
BEFORE, AFTER = rng.exponential(size=(2, 300)) + np.outer([0, 3], BLOB == 1)


def detector(regions):
    return SubpopulationDetector(regions=regions, conformity_score="precomputed", random_state=0)


def kmeans():
    return KMeans(3, random_state=0).fit(OLD)


@pytest.mark.parametrize(
    "make",
    [
        kmeans,
        lambda: FrozenEstimator(kmeans()),
        lambda: GaussianMixture(3, random_state=0).fit(OLD),
        lambda: FrozenEstimator(GaussianMixture(3, random_state=0).fit(OLD)),
        lambda: make_pipeline(StandardScaler(), KMeans(3, random_state=0)).fit(OLD),
        lambda: FrozenEstimator(
            make_pipeline(StandardScaler(), KMeans(3, random_state=0)).fit(OLD)
        ),
        lambda: make_pipeline(FrozenEstimator(kmeans())),
        lambda: FrozenEstimator(DBSCAN(2.0).fit(OLD)),
        lambda: FrozenEstimator(make_pipeline(StandardScaler(), DBSCAN(0.3)).fit(OLD)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_it_survives_clone_and_is_given_its_own_columns(make):
    regions = make()
    twin = clone(detector(regions)).fit(X, BEFORE).scan(X, AFTER)
    assert twin.regions is regions
    np.testing.assert_array_equal(twin.regions_[0].contains(X), BLOB == 1)


def test_tuning_a_fitted_clusterer_fits_a_clone_and_leaves_it_alone():
    fitted = kmeans()
    tuned = clone(detector(fitted)).set_params(regions__n_clusters=2)
    assert len(tuned.fit(NEW, BEFORE).scan(NEW, AFTER).result_.groups) == 2
    assert fitted.n_clusters == len(fitted.cluster_centers_) == 3


def test_a_frozen_clusterer_that_cannot_place_rows_is_refused():
    with pytest.raises(ValueError, match=r"has no predict.*Pass it unfrozen"):
        detector(FrozenEstimator(AgglomerativeClustering().fit(OLD))).fit(NEW, BEFORE)
    with pytest.raises(NotFittedError, match="Fit it first"):
        detector(FrozenEstimator(KMeans())).fit(NEW, BEFORE)
