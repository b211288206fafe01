"""What the model would have predicted, had some columns held the values of calibration rows."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._score._output import Predictor
from .._small_model import SmallModel, trees_for
from .._table import read_table
from .._table._replace import replace_column
from ._outcomes import Outcomes
from ._sample import Sample

_MOST_ROWS = 5000  # that the imitation learns from: a model's output has no noise to average out
_MOST_IMITATED = 6  # outputs, the ones that vary most: each is a model of its own

Donors = Mapping[Hashable, np.ndarray]  # for each column to replace, a calibration row for each row


class Replay:
    """It asks the model if there is one, and otherwise trees that imitate its predictions."""

    def __init__(
        self,
        sample: Sample,
        outcomes: Outcomes,
        predictor: Predictor | None,
        rng: np.random.Generator,
    ) -> None:
        self.sample, self.outcomes, self._rng = sample, outcomes, rng
        self.predictor = (
            None
            if predictor is None or predictor.model is None
            else replace(predictor, decides=False)
        )

    def ask(self, rows: np.ndarray, donors: Donors) -> np.ndarray:
        """Rows x outputs, for pooled rows that are all in one set."""
        if self.predictor is not None:
            try:
                outputs = self._ask_model(self.predictor, rows, donors)
                if np.isfinite(outputs).all():
                    return outputs
            except Exception:  # a model may refuse rows that we made up, and the scan must stand
                self.predictor = None
        return self.imitate(rows, donors)

    def imitate(self, rows: np.ndarray, donors: Donors) -> np.ndarray:
        """The true output, plus the change in the imitation's."""
        matrix, names = self.sample.features.matrix, list(self.sample.columns)
        points = matrix[rows]
        for name, given in donors.items():
            points[:, names.index(name)] = matrix[given, names.index(name)]
        outputs, (distinct, inverse) = (
            self.outcomes.outputs(rows),
            np.unique(rows, return_inverse=True),
        )
        for k, model in self._imitations.items():
            outputs[:, k] += model.predict_points(points) - model.predict(distinct)[inverse]
        return outputs.clip(0, 1) if self.outcomes.classes else outputs

    def _ask_model(self, predictor: Predictor, rows: np.ndarray, donors: Donors) -> np.ndarray:
        sample = self.sample
        table = (
            sample.after.table.take(rows - sample.n)
            if rows[0] >= sample.n
            else sample.before.table.take(rows)
        )
        X = table.native(table.sources[0].names)
        for name, given in donors.items():
            X = replace_column(X, name, sample.before.table.take(given).native([name]))
        return self.outcomes.read(predictor(X, read_table(X)))

    @cached_property
    def _imitations(self) -> dict[int, SmallModel]:
        """They learn from both sets, since the model is the same whatever the labels did."""
        sample, outputs = self.sample, self.outcomes.outputs()
        among = self._rng.random(len(sample)) < _MOST_ROWS / len(sample)
        varied = np.argsort(-outputs.std(axis=0))[:_MOST_IMITATED].tolist()
        n_trees = max(trees_for(len(sample)) // int(np.sqrt(len(varied))), 10)
        return {
            k: SmallModel(sample.features, outputs[:, k], among, n_trees, self._rng, n_leaves=12)
            for k in varied
        }
