"""The local model of a forward repair: a weighted mean of candidates with different memories."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._table import Table, read_table
from .._local import Local
from .._losses import Loss
from .._model import Model


class Member(NamedTuple):
    weight: float
    local: Local
    words: str  # what it is, and which rows it learned from


@dataclass(frozen=True, eq=False, repr=False)
class Stack:
    model: Model
    loss: Loss
    members: tuple[Member, ...]  # their weights sum to 1
    gains: np.ndarray | float = 1.0  # a classifier's decision rule

    def predict(self, X: Any) -> np.ndarray:
        """The corrected predictions for the rows of ``X``."""
        table = read_table(X)
        output = self.output(table, self.model.output(table))
        classes = self.model.classes
        return output[:, 0] if classes is None else classes[(output * self.gains).argmax(axis=1)]

    def output(self, table: Table, base: np.ndarray) -> np.ndarray:
        outputs = np.array([member.local.output(table, base) for member in self.members])
        return self.loss.mix(outputs, np.array([member.weight for member in self.members]))

    def __str__(self) -> str:
        if len(self.members) == 1:
            return self.members[0].words
        return "; ".join(f"{member.weight:.0%} {member.words}" for member in self.members)

    def __repr__(self) -> str:
        return f"<Stack: {self}>"
