"""Groups from the user's clusterer."""

from __future__ import annotations

import copy
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.cluster import DBSCAN
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors
from sklearn.pipeline import Pipeline

from .._table import Table, read_table
from .._user_model import looks_fitted, seeded_clone, unfreeze
from ..regions._region import UserRegion


def is_clusterer(value: Any) -> bool:
    model = unfreeze(value)  # a FrozenEstimator hides fit_predict
    if isinstance(model, Pipeline) and model.steps:
        return is_clusterer(model.steps[-1][1])
    fits = hasattr(model, "fit") and hasattr(model, "fit_predict")
    return fits and not isinstance(model, type)


class KeepsClusterer:
    """For an estimator whose ``regions`` may be a fitted clusterer, which then survives clone."""

    regions: Any

    def __sklearn_clone__(self) -> Self:
        if not _is_used_as_fitted(self.regions):
            return super().__sklearn_clone__()  # type: ignore[misc]
        shell = copy.copy(self)
        shell.regions = None
        twin = clone(shell)
        twin.regions = self.regions
        return twin

    def set_params(self, **params: Any) -> Self:
        """Set parameters. To change a fitted clusterer's is to replace it by an unfitted clone."""
        regions = params.get("regions", self.regions)
        if _is_used_as_fitted(regions) and hasattr(regions, "get_params"):
            current = {f"regions__{key}": value for key, value in regions.get_params().items()}
            nested = [key for key in params if key.startswith("regions__")]
            if any(key not in current or current[key] is not params[key] for key in nested):
                params["regions"] = clone(regions)
        return super().set_params(**params)  # type: ignore[misc]


def _is_used_as_fitted(regions: Any) -> bool:
    return is_clusterer(regions) and hasattr(regions, "predict") and looks_fitted(regions)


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


@dataclass(frozen=True, eq=False)
class _CorePoints:
    """DBSCAN's own rule for a new row: the cluster of a core point within ``eps``, else noise."""

    embedding: Pipeline | None
    neighbours: NearestNeighbors
    labels: np.ndarray

    def predict(self, X: Any) -> np.ndarray:
        points = X if self.embedding is None else self.embedding.transform(X)
        points = points if sparse.issparse(points) else np.asarray(points)
        distances, nearest = self.neighbours.kneighbors(points, 1)
        return np.where(distances <= self.neighbours.radius, self.labels[nearest], -1).ravel()


def _place_without_predict(model: Any) -> _CorePoints:
    """A frozen clusterer may not be fitted again, so it must itself say where a row belongs."""
    is_pipeline = isinstance(model, Pipeline)
    last = unfreeze(model[-1]) if is_pipeline else model
    if not (isinstance(last, DBSCAN) and len(getattr(last, "core_sample_indices_", ()))):
        raise ValueError(
            f"The frozen {type(last).__name__} given as regions has no predict and no core points, "
            "so it cannot place new rows. Pass it unfrozen, to be fitted on the calibration rows, "
            "or add its clusters to X as a column and set regions to its name."
        )
    metric = {"metric": last.metric, "metric_params": last.metric_params, "p": last.p or 2}
    neighbours = NearestNeighbors(radius=last.eps, **metric).fit(last.components_)
    embedding = model[:-1] if is_pipeline and len(model) > 1 else None
    return _CorePoints(embedding, neighbours, last.labels_[last.core_sample_indices_])


def fit_clusters(clusterer: Any, table: Table, seed: int) -> Clusters:
    """Use a fitted clusterer as it is, and fit a clone of any other on the calibration rows."""
    is_frozen, fitted = isinstance(clusterer, FrozenEstimator), unfreeze(clusterer)
    known = getattr(fitted, "feature_names_in_", None) if table.is_frame else None
    if is_frozen and not hasattr(fitted, "predict"):
        fitted = _place_without_predict(fitted)
    if hasattr(fitted, "predict"):
        names = table.names if known is None else tuple(known)
        row = table.take(np.arange(1)).native(names)
        try:
            fitted.predict(row)
        except NotFittedError as error:
            if is_frozen:
                raise NotFittedError(
                    "The frozen clusterer given as regions is not fitted. Fit it first, or pass it "
                    "unfrozen to be fitted on the calibration rows."
                ) from error
        except ValueError as error:
            raise ValueError(
                f"The fitted clusterer given as regions could not place the rows of X: {error} "
                "Fit it on a frame, so that it is given its own columns by name."
            ) from error
        else:
            return Clusters(fitted, names)
    model, X = seeded_clone(clusterer, seed), table.native(table.names)
    try:
        labels = model.fit_predict(X) if hasattr(model, "fit_predict") else model.fit(X).predict(X)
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
