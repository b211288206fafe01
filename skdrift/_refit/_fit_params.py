"""Fit parameters: who gets them, and how they follow a subset of the rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse
from sklearn import get_config
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object, process_routing


@dataclass(frozen=True, eq=False)
class FitParams:
    """The ``**fit_params`` of a refitter, sorted by where they go."""

    base: Mapping[str, Any]  # for the base model and others of its kind
    local: Mapping[str, Any]  # for ``local_estimator``
    weight: np.ndarray  # of each row in the search and the guard, with a mean of 1
    groups: Any


def sort_params(refitter: Any, estimator: Any, params: dict[str, Any], n: int) -> FitParams:
    """Follow metadata routing if it is on. Otherwise ``groups`` is the splitter's."""
    given = next((v for k, v in params.items() if _is_weight(k) and v is not None), None)
    weight = _check_weight(given, n)
    groups, local = params.get("groups"), refitter.local_estimator
    if groups is not None and np.shape(groups) != (n,):
        raise ValueError(
            f"groups has shape {np.shape(groups)} and X has {n} rows. Give one group for each row."
        )
    if get_config()["enable_metadata_routing"]:
        is_default = (
            refitter.estimator is None and refitter.prediction is None and given is not None
        )
        for_default = {"sample_weight": given} if is_default else {}
        routed = process_routing(refitter, "fit", **params)
        for_base, for_local = (
            dict(routed[name].fit) if params and name in routed else {}
            for name in ("estimator", "local_estimator")
        )
        return FitParams(for_base | for_default, for_local, weight, groups)
    params = {k: v for k, v in params.items() if k != "groups" and v is not None}
    alike = type(local) is type(estimator) and not isinstance(local, Pipeline)
    for_local = params if alike else {} if given is None else {"sample_weight": given}
    return FitParams(_addressed(estimator, params), _addressed(local, for_local), weight, groups)


def beyond_weights(params: Mapping[str, Any]) -> list[str]:
    """The names of the parameters that only a model's own ``fit`` can make use of."""
    return [key for key in params if not _is_weight(key)]


def frozen_routing(model: Any) -> Any:
    """A frozen model's requests. It is not trained, so it need not say if it wants weights."""
    routing = get_routing_for_object(model)  # a copy
    pending = [routing]
    while pending:
        part = pending.pop()
        if isinstance(part, MetadataRouter):
            pending += [pair.router for _, pair in part]
            continue
        for method in (part.fit, part.transform, part.score):
            if method.requests.get("sample_weight", False) is None:
                method.add_request(param="sample_weight", alias=False)
    return routing


def take_params(params: Mapping[str, Any], rows: np.ndarray, n: int) -> dict[str, Any]:
    """The parameters for some rows: those with an entry for each of the ``n`` rows are sliced."""
    return {key: _take(value, rows, n) for key, value in params.items()}


def _take(value: Any, rows: np.ndarray, n: int) -> Any:
    if sparse.issparse(value):
        return value.tocsr()[rows] if value.shape[0] == n else value
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__"):
        return value
    if getattr(value, "ndim", 1) == 0 or len(value) != n:
        return value
    if nw.dependencies.is_into_dataframe(value) or nw.dependencies.is_into_series(value):
        return nw.from_native(value, allow_series=True)[rows].to_native()
    return [value[i] for i in rows] if isinstance(value, list | tuple) else np.asarray(value)[rows]


def _is_weight(key: str) -> bool:
    return key.rpartition("__")[2] == "sample_weight"


def _addressed(estimator: Any, params: dict[str, Any]) -> dict[str, Any]:
    """A Pipeline refuses a bare ``sample_weight``, so it goes to the last step."""
    prefix = ""
    while isinstance(estimator, Pipeline):
        name, estimator = estimator.steps[-1]
        prefix += f"{name}__"
    return {prefix + key if key == "sample_weight" else key: value for key, value in params.items()}


def _check_weight(given: Any, n: int) -> np.ndarray:
    weight = np.asarray(1.0 if given is None else given, dtype=np.float64)
    if weight.shape not in ((), (n,)):
        raise ValueError(
            f"sample_weight has shape {weight.shape} and X has {n} rows. Give one weight for "
            "each row."
        )
    if not (np.isfinite(weight).all() and weight.min() >= 0 and weight.max() > 0):
        raise ValueError(
            "sample_weight holds missing or negative values, or only zeros. Give finite weights "
            "of at least zero, with some above it."
        )
    return np.broadcast_to(weight, n) / weight.mean()
