"""Several regions: take the best, put its rows out of play, and look again."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..regions._search import Candidate
from ._search import RegionSearch

_CORE_Z = 2.8
_MARGIN = 3.0  # of log likelihood, for a second region
_NESTED = 0.5  # of the smaller region's batch rows


def sequential_cover(
    finder: RegionSearch, rows: np.ndarray, should_continue: Callable[[np.ndarray], bool], most: int
) -> list[Candidate]:
    """Regions among ``rows``, for as long as what is left is worth a look."""
    found: list[Candidate] = []
    plenty = not rows.all()  # enough to hold some out, and to tell every shade of a rise apart
    while len(found) < most and should_continue(remaining := rows & ~union(found, len(rows))):
        candidate = finder.best(remaining)
        if candidate is None or not (candidate.mask & remaining).any():
            break
        if not finder.baseline.relative:  # the paper's scan: its first region is the maximizer
            found.append(candidate)
            continue
        found += _split(finder, candidate, remaining, plenty)
        if plenty:
            found = _revisit(finder.widen, found, rows)
        elif len(found) > 1:
            found = _revisit(finder.polish, found, rows)
    return found


def cover_untested(finder: RegionSearch, most: int) -> list[Candidate]:
    """The maximizer, then the best regions that mostly lie outside the earlier ones."""
    found: list[Candidate] = []
    remaining = np.ones(len(finder.baseline.in_batch), dtype=bool)
    for _ in range(2 * most):
        candidate = finder.best(remaining, dilute=bool(found))
        if candidate is None:
            break
        if not any(are_nested(finder, candidate, earlier) for earlier in found):
            found.append(candidate)
        if len(found) == most or not (candidate.mask & remaining).any():
            break
        remaining &= ~candidate.mask
    return found


def union(found: Sequence[Candidate], n_rows: int) -> np.ndarray:
    return np.logical_or.reduce([np.zeros(n_rows, dtype=bool), *(c.mask for c in found)])


def without_others(found: Sequence[Candidate], one: Candidate, rows: np.ndarray) -> np.ndarray:
    return rows & ~union([other for other in found if other is not one], len(rows))


def are_nested(finder: RegionSearch, first: Candidate, second: Candidate) -> bool:
    masks = [first.mask & finder.baseline.in_batch, second.mask & finder.baseline.in_batch]
    return bool(np.count_nonzero(masks[0] & masks[1]) > _NESTED * min(map(np.count_nonzero, masks)))


def log_likelihood_ratio(finder: RegionSearch, rows: np.ndarray) -> float:
    """The log likelihood ratio of these rows' having got worse alike."""
    evidence = finder.baseline.evidence
    total = max(evidence.values[rows].sum(), 0.0)
    return float(total**2 / (2 * evidence.variance[rows].sum())) if total else 0.0


def rise(finder: RegionSearch, rows: np.ndarray) -> float:
    return finder.baseline.evidence.among(rows).rise()


def _split(
    finder: RegionSearch, box: Candidate, remaining: np.ndarray, plenty: bool
) -> list[Candidate]:
    """A greedy search can put one loose box around two regions. Its core gives one away."""
    # With plenty of rows every region has a core, and only a healthy part is a sign of two.
    if plenty and finder.cold_spot(box, remaining) < 0:
        return [box]
    core, z = finder.core(box, remaining)
    if core is None or z < _CORE_Z:
        return [box]
    second = finder.best(remaining & ~core.mask)
    if second is None or (second.mask & core.mask).sum() > 0.9 * core.mask.sum():
        return [box]
    first = finder.best(remaining & ~second.mask)
    if first is None:
        return [box]
    pair = _revisit(finder.polish, [first, second], remaining)
    covered = union(pair, len(remaining)) & remaining
    left_out, gained = box.mask & remaining & ~covered, covered & ~box.mask
    # One region that is worse in some parts than in others must not be cut in two.
    healthy = left_out.any() and rise(finder, left_out) < rise(finder, box.mask & remaining) / 3
    differs = healthy or 3 * gained.sum() > covered.sum()
    better = (
        _penalized_likelihood(finder, pair, remaining)
        > _penalized_likelihood(finder, [box], remaining) + _MARGIN
    )
    return pair if differs and better and not are_nested(finder, *pair) else [box]


def _revisit(
    redraw: Callable[[Candidate, np.ndarray], Candidate], found: list[Candidate], rows: np.ndarray
) -> list[Candidate]:
    """Redraw each region's edges, now that the others no longer pull at them."""
    found = list(found)
    for i, candidate in enumerate(found):
        found[i] = redraw(candidate, without_others(found, candidate, rows))
    return found


def _penalized_likelihood(
    finder: RegionSearch, found: Sequence[Candidate], remaining: np.ndarray
) -> float:
    merit = 0.0
    for candidate in found:
        merit += log_likelihood_ratio(
            finder, candidate.mask & remaining
        ) - finder.log_n_comparisons(candidate)
        remaining = remaining & ~candidate.mask
    return merit
