"""Step 1, score: from a model or its logged predictions, and labels, to conformity scores."""

from ._scorer import ConformalScorer

__all__ = ["ConformalScorer"]
