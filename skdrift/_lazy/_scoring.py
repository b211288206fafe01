"""A row's conformity score, and the terms of the familiar metrics, as expressions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._score._conformity import compute_scores
from .._score._output import Predictor, class_key
from .._score._rows import Rows
from .._score._scored import Scored
from .._table import label_of, read_table, read_target
from .._time import read_time
from ._query import Log, ModelOutput, Query, indicator

_LEAST_PROBABILITY = float(np.finfo(float).eps)  # where scikit-learn's log_loss clips


@dataclass(frozen=True, eq=False)
class Scoring:
    """What ``fit`` learned of how rows are scored, and of how they belong together."""

    predictor: Predictor | None  # None where y is the score
    score: str
    units: Hashable
    time: Hashable
    classes: tuple[Any, ...] = ()  # of a classifier, whether or not it lists them

    def read(self, X: Any, y: Any, like: Scored) -> Scored:
        """More rows of the table that ``like`` is from, which has had all the checks."""
        table = read_table(X)
        output = None if self.predictor is None else self.predictor(X, table)
        rows = Rows(X, y, table, read_target(y, len(table)), output)
        return Scored(
            replace(table, names=like.table.names),
            compute_scores(self.score, "exact", rows, "sample")[0],
            None if self.units is None else table.column(self.units).as_category(),
            like.score_name,
            time=None if self.time is None else read_time(table, self.time),
            truth=rows.labels[0],
            output=output,
        )


class Terms:
    """Expressions for one query. Only those that it goes on to use are computed."""

    def __init__(self, scoring: Scoring, log: Log) -> None:
        self.scoring, self.target = scoring, log.target
        predictor = scoring.predictor
        self.query = log.query(predictor)
        self.kind = None if predictor is None else predictor.kind
        self.outputs: Sequence[Hashable] = ()
        if predictor is not None:
            width = len(predictor.classes) if self.kind == "probability" else 1
            self.outputs = predictor.logged or [ModelOutput(j) for j in range(width)]
        self.score = self.query.define(self._score())

    def is_class(self, classes: Sequence[Any], name: Hashable = None) -> nw.Expr:
        """Whether the label, or another column, is one of these, however it is spelled."""
        labels = {spell(value) for value in classes for spell in (label_of, class_key)}
        labels |= {text for key, text in (("0", "False"), ("1", "True")) if key in labels}
        return self.query.among(self.target if name is None else name, sorted(labels))

    def unusable(self) -> nw.Expr:
        """Whether a row has no score."""
        names = (self.target, *self.outputs)
        return nw.any_horizontal(map(self.query.unusable, names), ignore_nulls=False)

    def metrics(self) -> dict[str, nw.Expr]:
        """The terms whose sums give the metrics: see ``_measure.py``."""
        query, classes = self.query, self.scoring.classes
        if self.kind is None:
            return {}
        if self.kind == "number":
            error = query.define(query.number(self.outputs[0]) - query.number(self.target))
            return {"bias": error, "mae": error.abs(), "squared": error * error}
        if self.kind == "label":
            terms = {"accuracy": indicator(query.same(self.target, self.outputs[0]))}
            called = claimed = indicator(self.is_class(classes[-1:], self.outputs[0]))
        else:
            each = self._probabilities()
            best = query.define(nw.max_horizontal(each))
            # The first of the likeliest classes, as argmax has it.
            places = (indicator(p < best) * len(each) + j for j, p in enumerate(each))
            decided = query.define(nw.min_horizontal(places))
            hits = (indicator((decided == j) & self.is_class([c])) for j, c in enumerate(classes))
            of_truth = self._probability_of_truth().clip(_LEAST_PROBABILITY)
            terms = {"accuracy": nw.sum_horizontal(hits), "log_loss": of_truth.log() * -1.0}
            called, claimed = indicator(decided == 1), each[-1]
        if len(classes) == 2:
            positive = indicator(self.is_class(classes[1:]))
            terms |= {"bias": claimed - positive, "positive": positive, "called": called}
            terms["true_positive"] = positive * called
        return terms

    def _score(self) -> nw.Expr:
        query, score = self.query, self.scoring.score
        if self.kind is None:
            return query.number(self.target)
        if score == "auto" and self.kind == "label":
            return indicator(~query.same(self.target, self.outputs[0]))
        if score == "auto" and self.kind == "probability":
            return (1.0 - self._probability_of_truth()).clip(0.0)
        if self.kind == "probability":  # the expected class
            pairs = zip(self._probabilities(), self.scoring.classes, strict=True)
            prediction = nw.sum_horizontal(p * float(class_key(value)) for p, value in pairs)
        else:
            prediction = query.number(self.outputs[0])
        truth = query.number(self.target)
        if score in ("over", "under"):
            return prediction - truth if score == "over" else truth - prediction
        return (prediction - truth).abs()

    def _probabilities(self) -> list[nw.Expr]:
        each = [self.query.number(name) for name in self.outputs]
        return each if len(each) > 1 else [1.0 - each[0], each[0]]

    def _probability_of_truth(self) -> nw.Expr:
        pairs = zip(self._probabilities(), self.scoring.classes, strict=True)
        return nw.sum_horizontal(p * indicator(self.is_class([value])) for p, value in pairs)


def log_score(query: Query, score: nw.Expr, scale: float) -> nw.Expr:
    """sign(s) log(1 + |s| / scale). It keeps the order, and tames a long tail as ranks do."""
    sign = 1.0 - 2.0 * indicator((score < 0).fill_null(False))
    return query.define((score.abs() / scale + 1.0).log() * sign)


def typical_size(scores: np.ndarray) -> float:
    """The ``scale`` of ``log_score``: the median size of the scores that are not zero."""
    sizes = np.abs(scores[scores != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0
