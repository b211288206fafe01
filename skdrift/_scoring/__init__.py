"""From a model, or its logged predictions, and labels to conformity scores."""

from ._model import looks_fitted, own_columns, seeded_clone, unfreeze
from ._rows import halves
from ._watcher import Watcher

__all__ = ["Watcher", "halves", "looks_fitted", "own_columns", "seeded_clone", "unfreeze"]
