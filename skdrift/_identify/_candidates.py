"""Several regions, by sequential covering: take the best, set its rows aside, and look again.

This is the covering loop of rule learners (Fürnkranz, Separate-and-Conquer Rule Learning, 1999). A
greedy search errs in two ways, and each has a remedy here. One loose box around two changes is
split. Two pieces of one change are merged. All masks are of searched rows, of shape (n,).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..regions._search import Candidate
from ._search import SAME_CHANGE, RegionSearch

_CORE_Z = 2.8  # a uniform region seldom has a core this clear, and trying a split costs searches
_MARGIN = 3.0  # of log likelihood: two regions must be 20 times as likely as one
_NESTED = 0.5  # of the smaller region's batch rows
# A merged region holds this much of each piece, and the pieces make up this much of it. The rest
# may be a gap between them, in which the change was too weak to see.
_HELD, _FILLED = 0.9, 0.8


def sequential_cover(
    finder: RegionSearch, rows: np.ndarray, should_continue: Callable[[np.ndarray], bool], most: int
) -> list[Candidate]:
    """At most about ``most`` regions among ``rows``."""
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
        candidate = finder.trim(candidate) or candidate
        if not any(are_nested(finder, candidate, earlier) for earlier in found):
            found.append(candidate)
        if len(found) == most or not (candidate.mask & remaining).any():
            break
        remaining &= ~candidate.mask
    return found


def merge_pieces(finder: RegionSearch, found: list[Candidate], rows: np.ndarray) -> list[Candidate]:
    """Put one region in the place of any that rose alike in ``rows``, and that it can describe."""
    for size in range(min(len(found), 4), 1, -1):
        for pieces in combinations(found, size):
            if (whole := _merged(finder, pieces, rows)) is not None:
                others = [one for one in found if one not in pieces]
                return merge_pieces(finder, [whole, *others], rows)
    return found


def union(found: Sequence[Candidate], n_rows: int) -> np.ndarray:
    return np.logical_or.reduce([np.zeros(n_rows, dtype=bool), *(c.mask for c in found)])


def without_others(found: Sequence[Candidate], one: Candidate, rows: np.ndarray) -> np.ndarray:
    return rows & ~union([other for other in found if other is not one], len(rows))


def are_nested(finder: RegionSearch, first: Candidate, second: Candidate) -> bool:
    masks = [first.mask & finder.baseline.in_batch, second.mask & finder.baseline.in_batch]
    return bool(np.count_nonzero(masks[0] & masks[1]) > _NESTED * min(map(np.count_nonzero, masks)))


def _merged(
    finder: RegionSearch, pieces: Sequence[Candidate], rows: np.ndarray
) -> Candidate | None:
    own = [without_others(pieces, one, rows) & one.mask for one in pieces]
    covered, size = union(pieces, len(rows)), finder.criterion.size
    rises = [finder.rise(part) for part in own if part.any()]
    if min(rises, default=0.0) < SAME_CHANGE * max(finder.rise(one.mask & rows) for one in pieces):
        return None
    # A row of a piece is worth two of a gap, and a condition must be worth a few percent of them.
    values = size * np.where(covered, 2.0, -1.0) * 50 / max(size[covered].sum(), 1)
    criterion = replace(finder.criterion, variance=size, linear=True)
    whole = finder.search.best(values, criterion, max(pieces, key=lambda one: size[one.mask].sum()))
    if whole is None or size[whole.mask & covered].sum() < _FILLED * size[whole.mask].sum():
        return None
    held = (size[whole.mask & one.mask].sum() >= _HELD * size[one.mask].sum() for one in pieces)
    return whole if all(held) else None


def _split(
    finder: RegionSearch, box: Candidate, remaining: np.ndarray, plenty: bool
) -> list[Candidate]:
    """The box, or two regions in its place. A core that is worse than the box gives one away."""
    # With plenty of rows every region has a core, and only a healthy part is a sign of two.
    if plenty and finder.cold_spot(box, remaining) < 0:
        return [box]
    core, z = finder.core(box, remaining)
    if core is None or z < _CORE_Z:
        return [box]
    second = finder.best(remaining & ~core.mask)
    if second is None or (second.mask & core.mask).sum() > _HELD * core.mask.sum():
        return [box]
    first = finder.best(remaining & ~second.mask)
    if first is None:
        return [box]
    pair = _revisit(finder.polish, [first, second], remaining)
    covered = union(pair, len(remaining)) & remaining
    left_out, gained = box.mask & remaining & ~covered, covered & ~box.mask
    # One region that is worse in some parts than in others must not be cut in two.
    mild = finder.rise(left_out) < SAME_CHANGE * finder.rise(box.mask & remaining)
    differs = (left_out.any() and mild) or 3 * gained.sum() > covered.sum()
    one, two = (_penalized_likelihood(finder, found, remaining) for found in ([box], pair))
    return pair if differs and two > one + _MARGIN and not are_nested(finder, *pair) else [box]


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
    total = 0.0
    for one in found:
        total += finder.log_likelihood_ratio(one.mask & remaining) - finder.log_n_comparisons(one)
        remaining = remaining & ~one.mask
    return total
