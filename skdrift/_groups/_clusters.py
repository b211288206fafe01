"""Groups from the user's clusterer."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline

from .._table import Table, read_table
from ..regions._region import UserRegion


def is_clusterer(value: Any) -> bool:
    fits = hasattr(value, "fit") and hasattr(value, "fit_predict")
    return fits and not isinstance(value, type)


@dataclass(frozen=True, eq=False)
class Clusters:
    """A fitted model that gives each row a cluster, from these columns."""

    model: Any
    names: tuple[Hashable, ...]

    def labels(self, table: Table) -> np.ndarray:
        return table.apply(self.model.predict, self.names) if len(table) else np.empty(0)

    def region(self, label: Any) -> UserRegion:
        return UserRegion(_Member(self, label), f"cluster {label}")


@dataclass(frozen=True)
class _Member:
    clusters: Clusters
    label: Any

    def contains(self, X: Any) -> np.ndarray:
        return self.clusters.labels(read_table(X)) == self.label


def fit_clusters(clusterer: Any, table: Table, seed: int) -> Clusters:
    """Use a fitted clusterer as it is, and fit a clone of any other on the calibration rows."""
    if hasattr(clusterer, "predict"):
        known = getattr(clusterer, "feature_names_in_", None) if table.is_frame else None
        names = table.names if known is None else tuple(known)
        try:
            clusterer.predict(table.take(np.arange(1)).native(names))
        except NotFittedError:
            pass
        else:
            return Clusters(clusterer, names)
    model, X = clone(clusterer), table.native(table.names)
    settings = model.get_params()
    unseeded = [key for key in settings if key.endswith("random_state") and settings[key] is None]
    model.set_params(**dict.fromkeys(unseeded, seed % 2**32))
    try:
        labels = model.fit_predict(X)
    except ValueError as error:
        raise ValueError(
            f"The clusterer given as regions could not be fitted on X: {error} Put it at the end "
            "of a Pipeline that selects and encodes columns, or set regions to column names."
        ) from error
    if not hasattr(model, "predict"):  # such as DBSCAN: a new row joins its nearest neighbour
        steps = model.steps[:-1] if isinstance(model, Pipeline) else []
        embedded = model[:-1].transform(X) if steps else X
        model = Pipeline([*steps, ("nearest row", KNeighborsClassifier(1).fit(embedded, labels))])
    return Clusters(model, table.names)
