"""The family of balls."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.utils.sparsefuncs import mean_variance_axis

from ..._parameters import check_choice, check_flag, refuse
from ..._table import Table, read_table
from ..._table._encoding import learn_axis
from ..._user_model import seeded_clone
from .._listed import check_dimension
from .._search import Family, Search, column_list
from ._search import BallSearch
from ._space import Space

# Balls in p dimensions have a VC dimension of p + 1. Those centred on rows are far fewer than that
# suggests, and the full penalty would let no small ball win in an embedding.
_MAX_DIMENSION = 4.0


class Balls(Family):
    """Everything within some distance of a point: the paper's regions.

    Up to 1,000 rows, every ball around every row is tried. Beyond that, a grid of balls is tried
    and the best are refined.

    Parameters
    ----------
    features : column or list of columns, default=None
        The columns that distances are measured on. None is every column.
    metric : {"euclidean", "haversine", "cosine"}, default="euclidean"
        "haversine" takes two columns, latitude then longitude, in degrees.
    scale : bool, default=True
        Divide each column by its standard deviation. This applies to the Euclidean metric on the
        table's own columns; the output of a ``transformer`` is used as it is.
    transformer : transformer or callable, default=None
        Embeds the columns, say of text or images. A column named on its own (not in a list) is
        handed over as a flat sequence, as text vectorizers want it. A fitted transformer is used
        as it is; another is fitted to the searched rows, without their labels.
    vc_dim : float, default=None
        The ``d`` of the size penalty. None is the number of dimensions plus one, and at most 4:
        a ball is centred on a row, so more dimensions add few balls.
    categorical : list of columns, default=None
        Columns of numbers that are really codes for categories. Two rows of different levels are
        as far apart as two typical values of a scaled number.

    Examples
    --------
    >>> from skdrift.regions import Balls
    >>> Balls(["latitude", "longitude"], metric="haversine")
    Balls(features=['latitude', 'longitude'], metric='haversine')
    """

    def __init__(
        self,
        features: Any = None,
        metric: str = "euclidean",
        scale: bool = True,
        transformer: Any = None,
        vc_dim: float | None = None,
        *,
        categorical: Any = None,
    ) -> None:
        self.features = features
        self.metric = metric
        self.scale = scale
        self.transformer = transformer
        self.vc_dim = vc_dim
        self.categorical = categorical

    def __sklearn_clone__(self) -> Balls:
        # The transformer is never changed, and a clone of it would forget what it has learned.
        copy = type(self)(**self.get_params(deep=False))
        if hasattr(self.transformer, "get_params"):
            copy.transformer = deepcopy(self.transformer)
        return copy

    def _check(self) -> None:
        if column_list("features", self.features) == []:
            refuse("features", self.features, "None, a column or a list of at least one column")
        column_list("categorical", self.categorical)
        check_choice("metric", self.metric, ("euclidean", "haversine", "cosine"))
        check_flag("scale", self.scale)
        check_dimension(self.vc_dim)
        if self.transformer is None:
            return
        usable = callable(self.transformer) or hasattr(self.transformer, "transform")
        if not usable or isinstance(self.transformer, type):
            refuse("transformer", self.transformer, "None, a transformer or a callable")
        if self.metric == "haversine":
            refuse("transformer", self.transformer, "None when metric is 'haversine'")

    def _columns(self, table: Table) -> list[Hashable]:
        self._categories(table, self.categorical)
        names = self._resolve(table, "features", self.features)
        if self.metric == "haversine" and len(names) != 2:
            raise ValueError(
                f"metric='haversine' needs two columns and got {len(names)}. Name them with "
                "Balls(features=[latitude, longitude], metric='haversine')."
            )
        return names

    def _search(self, table: Table, rng: np.random.Generator) -> Search:
        space = self._space(table, tuple(self._columns(table)), rng)
        points = space.embed(table)
        n_dimensions = 2 if self.metric == "haversine" else points.shape[1]
        dimension = self.vc_dim or min(n_dimensions + 1.0, _MAX_DIMENSION)
        return BallSearch(table, space, points, dimension, rng)

    def _search_without(
        self, table: Table, names: Sequence[Hashable], rng: np.random.Generator
    ) -> Search:
        free = self.features is None and self.transformer is None and self.metric != "haversine"
        return self._search(
            table.drop(names) if free and len(names) < len(table.names) else table, rng
        )

    def _space(self, table: Table, names: tuple[Hashable, ...], rng: np.random.Generator) -> Space:
        if self.metric == "haversine":
            return Space(self.metric, names)
        if self.transformer is not None:
            return Space(self.metric, names, transformer=self._embedding(table, names, rng))
        scale = self.scale and self.metric == "euclidean"
        if table.is_sparse:
            if not scale:
                return Space(self.metric, names)
            spread = np.sqrt(mean_variance_axis(table.matrix(names), axis=0)[1])
            return Space(self.metric, names, scales=tuple(np.where(spread > 0, spread, 1).tolist()))
        codes = self._categories(table, self.categorical)
        columns = (table.column(name) for name in names)
        axes = (learn_axis(c.as_category() if c.name in codes else c, scale) for c in columns)
        return Space(self.metric, names, tuple(axes))

    def _embedding(
        self, table: Table, names: tuple[Hashable, ...], rng: np.random.Generator
    ) -> _Embedding:
        alone = isinstance(self.features, str | int | np.integer)
        is_text = (
            len(names) == 1 and table.has_columns and table.column(names[0]).kind == "category"
        )
        embedding = _Embedding(
            self.transformer, alone or (is_text and _wants_text(self.transformer))
        )
        if not hasattr(self.transformer, "fit"):
            return embedding
        try:
            embedding(table.take(np.arange(min(2, len(table)))).native(names))
        except (NotFittedError, AttributeError):
            fresh = seeded_clone(self.transformer, int(rng.integers(2**31)))
            embedding = _Embedding(fresh, embedding.flat)
            fresh.fit(embedding.shape(table.native(names)))
        return embedding


@dataclass(frozen=True)
class _Embedding:
    """The user's transformer as a function of their columns."""

    transformer: Any
    flat: bool

    def shape(self, X: Any) -> Any:
        if not self.flat:
            return X
        values = np.asarray(X).reshape(len(X))
        if values.dtype.kind in "biuf":
            return values
        column = read_table(values.reshape(-1, 1)).column(0)
        if not any(isinstance(value, str) for value in values) and not column.missing.all():
            return values
        return [
            "" if gone else value
            for value, gone in zip(values.tolist(), column.missing, strict=True)
        ]

    def __call__(self, X: Any) -> Any:
        return getattr(self.transformer, "transform", self.transformer)(self.shape(X))


def _wants_text(transformer: Any) -> bool:
    """Whether the transformer starts with a text vectorizer, which would misread a table."""
    transformer = getattr(transformer, "estimator", transformer)  # a frozen one
    if hasattr(transformer, "steps"):
        return _wants_text(transformer.steps[0][1])
    return hasattr(transformer, "build_analyzer")
