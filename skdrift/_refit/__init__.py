"""Repair: refit a model where its errors are structured.

aim (which loss) -> data (rows, folds, residuals) -> selection (which regions) -> validation (which
local model, and the guard) -> outcome (the repair and its summary) -> aim check (whether to warn).
With ``time``, ``_forward`` takes the place of selection, validation and outcome. Only the loss
tells regression from classification.
"""

from ._classifier import LocalRefitClassifier
from ._regressor import LocalRefitRegressor

__all__ = ["LocalRefitClassifier", "LocalRefitRegressor"]
