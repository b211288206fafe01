"""Bounded samples of a large table, the same in every engine that has its rows in the same order.

Row i has the draw u = frac(i / golden ratio + offset), where the seed gives the offset, and is in a
sample of rate r if u < r. This is systematic sampling with an irrational step: it covers the table
evenly, and falls in step with no cycle in it.

What a uniform sample would miss is drawn at a higher rate: rare classes, rare levels and very large
errors. Each such stratum gets the same multiple of the base rate in both sets, so that two sets
which are alike give samples which are alike.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from .._score._scored import Scored
from .._table import Column, join_columns
from ._open import sample_size, split_target
from ._query import Log, Query, at_most
from ._scoring import Terms

_MODULUS, _STEP = 2**31, 1327217885  # their ratio is the golden one
# A level is rare if the pilots hold fewer rows of it than this: too few for a search to see a
# moderate rise. The second tier keeps the rarest levels from competing with the merely rare.
_RARE_ROWS = (400, 8)
_MOST_LEVELS = 2000  # that are not rare: each is spelled out in the query
_TAIL = 0.001  # of the calibration scores are very large. The second tier is beyond all of them


@dataclass(frozen=True, eq=False)
class Pilot(Scored):
    """A uniform sample that stands in for a large table, wherever a sample is enough."""

    log: Log = field(kw_only=True)
    positions: np.ndarray = field(kw_only=True)


class Stratum(NamedTuple):
    """Rows that are drawn at a higher rate."""

    expression: Callable[[Terms], nw.Expr]
    pilots: np.ndarray  # which of the two pilots' rows are in it


def draws(query: Query, seed: int, first: int = 0) -> nw.Expr:
    """For a table whose first row is row ``first`` of a longer one."""
    offset = (int(np.random.default_rng([seed, 3]).integers(_MODULUS)) + first * _STEP) % _MODULUS
    return query.define((query.position() % _MODULUS * _STEP + offset) % _MODULUS / _MODULUS)


def uniform_rate(log: Log) -> float:
    """At most a half, since as many rows again must be left for the test."""
    return min(0.5, sample_size(len(log.names)) / log.n_rows)


def draw_pilot(log: Log, seed: int) -> tuple[Any, Any, np.ndarray]:
    """``X``, ``y`` and the rows' positions."""
    query = log.query()
    drawn = query.draw(draws(query, seed) < uniform_rate(log), {"position": query.position()})
    return *split_target(drawn.frame, log.target), drawn.values["position"]


def tail_thresholds(calibration: Scored) -> list[float]:
    """The scores beyond which an error is very large. None where large ones are common."""
    scores = calibration.scores
    high = float(np.quantile(scores, 1 - _TAIL, method="higher"))
    return sorted({high, float(scores.max())}) if np.mean(scores >= high) < 10 * _TAIL else []


def tail_strata(pilots: Sequence[Scored], thresholds: Sequence[float]) -> Iterator[Stratum]:
    scores = np.concatenate([rows.scores for rows in pilots])
    for threshold in thresholds:
        yield Stratum(lambda terms, t=threshold: terms.score > t, scores > threshold)  # type: ignore[misc]


def level_strata(pilots: Sequence[Scored]) -> Iterator[Stratum]:
    """For each column of categories, flags or codes, the levels that the pilots seldom have."""
    for name in pilots[0].table.names:
        column = join_columns([rows.table.column(name) for rows in pilots])
        if not _has_levels(column):
            continue
        is_number, column = column.kind == "number", column.as_category()
        counts = np.bincount(column.values + 1, minlength=len(column.levels) + 1)
        for common in {tuple(np.flatnonzero(counts >= least) - 1): None for least in _RARE_ROWS}:
            if 0 < len(common) <= _MOST_LEVELS:
                levels = [column.levels[code] for code in common if code >= 0]
                rare = _outside(name, levels, -1 in common, is_number)
                yield Stratum(rare, ~np.isin(column.values, common))


def multiples(
    strata: Sequence[Stratum], sizes: Sequence[int], bases: Sequence[float], n_rows: int
) -> np.ndarray:
    """Each stratum's rate as a multiple of the base rates, which draw about ``n_rows`` rows.

    The strata share twice that many. ``sizes`` are the pilots'.
    """
    parts = [part for stratum in strata for part in np.split(stratum.pilots, sizes[:1])]
    counts = np.array([part.sum() for part in parts]).reshape(len(strata), 2)
    # One of which a pilot has no row may still be as common as three rows would make it.
    shares = ((counts + 3) / np.array(sizes)).max(axis=1)
    budget = 2 / max(2, int(np.count_nonzero(counts.sum(axis=1))))
    return np.clip(budget / shares, 1.0, 0.5 / float(np.max(bases)))


def _has_levels(column: Column) -> bool:
    if column.kind != "number":
        return column.kind in ("category", "boolean")
    values = column.values[~column.missing]
    is_whole = (values == values.round()).all() and (np.abs(values) < 2**31).all()
    return bool(is_whole and len(np.unique(values)) <= _MOST_LEVELS)


def _outside(
    name: Hashable, levels: list[str], missing: bool, is_number: bool
) -> Callable[[Terms], nw.Expr]:
    values = [float(level) for level in levels] if is_number else []

    def expression(terms: Terms) -> nw.Expr:
        if values and max(values) - min(values) < len(values):  # a range is far quicker to test
            middle, reach = (max(values) + min(values)) / 2, (max(values) - min(values)) / 2
            common = at_most((terms.query.number(name) - middle).abs(), reach)
        else:
            common = terms.query.among(name, levels)
        return ~(common | terms.query.missing(name) if missing else common)

    return expression
