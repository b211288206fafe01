"""The family of rules, and its search."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._parameters import check_integer, refuse
from ..._stats.criterion import Criterion
from ..._table import Table
from ..._threads import map_threads
from .._listed import check_dimension
from .._search import Candidate, Family, Search, column_list
from ._beam import Beam, Draft, pair_drafts
from ._bins import Binned, Layout, bin_column, bin_sums, rows_within
from ._conditions import best_conditions, condition_cost, refine_condition
from ._from_bins import write_rule

MAX_DEPTH = 8  # nobody reads a longer rule
MAX_COLUMNS = 5000  # each is binned and kept; wider tables are embeddings, which suit balls
# A wider beam misses fewer rules and takes that much longer. The test repeats its search on every
# permutation, so it gets the narrower one. No width affects the test's validity.
_TEST_WIDTH, _SEARCH_WIDTH = 3, 6
_N_PAIRED_COLUMNS = 24  # the sweep of pairs grows with its square, so it takes the best columns
# Rules to polish: each may escape a local maximum, for some passes over the rows. On 60 planted
# rules, one start did as well, and so did no sweep of pairs. They are kept for corners that no
# single column shows.
_N_STARTS = 4
_MANY_ROWS = 50_000  # past this, the narrow beam and two starts
_N_REFINED = 4  # columns: refining moves an edge a little, and seldom lifts a fifth to the top
_IDLE = 0.02  # conditions that keep out less than this part of a rule's size tell a reader nothing


class Rules(Family):
    """Conjunctions such as ``distance > 1400 and origin in {EWR, JFK}``.

    A condition is a range of a number, a date, a time of day, a duration, a period or an ordered
    category, or a set of levels of any category. Missing is a value of its own.

    Parameters
    ----------
    features : list of columns, default=None
        The columns that rules may use. None is every column.
    max_depth : int, default=3
        The most columns in one rule, up to 8.
    vc_dim : float, default=None
        The ``d`` of the size penalty. None is 2: each condition pays a cost of its own, so the
        penalty only has to balance small regions against large ones.
    categorical : list of columns, default=None
        Columns that are really codes for categories, and have no order.

    Examples
    --------
    >>> from skdrift.regions import Rules
    >>> Rules(["distance", "origin", "gate"], max_depth=2, categorical=["gate"]).max_depth
    2
    """

    def __init__(
        self,
        features: Any = None,
        max_depth: int = 3,
        vc_dim: float | None = None,
        *,
        categorical: Any = None,
    ) -> None:
        self.features = features
        self.max_depth = max_depth
        self.vc_dim = vc_dim
        self.categorical = categorical

    def _check(self) -> None:
        if column_list("features", self.features) == []:
            refuse("features", self.features, "None or a list of at least one column")
        column_list("categorical", self.categorical)
        check_integer("max_depth", self.max_depth, 1, MAX_DEPTH)
        check_dimension(self.vc_dim)

    def _columns(self, table: Table) -> list[Hashable]:
        self._categories(table, self.categorical)
        names = self._resolve(table, "features", self.features)
        if len(names) > MAX_COLUMNS:
            raise ValueError(
                f"Rules search at most {MAX_COLUMNS:,} columns, and X has {len(names):,}. "
                "Name fewer with Rules(features=...), or use regions='balls'."
            )
        return names

    def _search(self, table: Table, rng: np.random.Generator) -> Search:
        return self._search_without(table, (), rng)

    def _search_without(
        self, table: Table, names: Sequence[Hashable], rng: np.random.Generator
    ) -> Search:
        codes = self._categories(table, self.categorical)

        def binned(name: Hashable) -> list[Binned]:
            column = table.column(name)
            return bin_column(replace(column.as_category(), order=()) if name in codes else column)

        used = [name for name in self._columns(table) if name not in names]
        columns = [way for ways in map_threads(binned, used, len(table)) for way in ways]
        return RuleSearch(table, columns, self.max_depth, self.vc_dim or 2.0)


class RuleSearch(Search):
    """Explores on coarse bins, then polishes the best rules on fine ones."""

    def __init__(
        self, table: Table, columns: Sequence[Binned], max_depth: int, dimension: float
    ) -> None:
        self.table, self.columns, self.dimension = table, columns, dimension
        self.max_depth = max_depth
        self.column_cost = float(np.log(len({column.name for column in columns}) + 1))
        self.beam = Beam(columns, max_depth, self.column_cost)

    def __getstate__(self) -> dict[str, Any]:
        # Workers only run the quick search, which has no use for the user's table.
        return {**self.__dict__, "table": None}

    def maxima(self, evidence: np.ndarray, criterion: Criterion) -> np.ndarray:
        if not self.columns:
            return np.full(evidence.shape[1], -np.inf)
        return self.beam.maxima(evidence, criterion, _TEST_WIDTH)

    def best(
        self, evidence: np.ndarray, criterion: Criterion, start: Candidate | None = None
    ) -> Candidate | None:
        if not self.columns:
            return None
        polisher = _Polisher(self, evidence, criterion)
        starts = [start.state] if start else [{}, *self._explore(evidence, criterion)]
        statistic, cost, draft = max(map(polisher.polish, starts), key=lambda found: found[0])
        if not np.isfinite(statistic):
            return None
        rule, mask = write_rule(self.table, self.columns, draft, criterion)
        return Candidate(rule, mask, criterion.of(evidence, mask, cost), cost, draft)

    def limited(self, depth: int) -> Search:
        return RuleSearch(self.table, self.columns, min(depth, self.max_depth), self.dimension)

    def trim(self, found: Candidate, criterion: Criterion) -> Candidate | None:
        polisher, draft = _Polisher(self, criterion.size, criterion), found.state
        most = (1 + _IDLE) * criterion.size[polisher.rows(draft)].sum()
        for j in list(draft):
            for looser in _loosened(self.columns[j].fine, draft[j]):
                wider = {**draft, j: draft[j] | looser} if j in draft else draft
                wider = {k: bins for k, bins in wider.items() if not bins.all()}
                if criterion.size[polisher.rows(wider)].sum() <= most:
                    draft = wider
        if draft is found.state or not draft:
            return found if draft else None
        rule, mask = write_rule(self.table, self.columns, draft, criterion)
        return replace(found, source=rule, mask=mask, cost=polisher.cost(draft), state=draft)

    def _explore(self, evidence: np.ndarray, criterion: Criterion) -> list[Draft]:
        """Promising rules on different columns, in fine bins."""
        if self.beam.depth == 1:
            return []
        # Among many rows a region shows early, and each further start is a pass over them.
        many = len(evidence) > _MANY_ROWS
        found = self.beam.drafts(evidence, criterion, _TEST_WIDTH if many else _SEARCH_WIDTH)
        among = list(range(len(self.columns)))
        if len(among) > _N_PAIRED_COLUMNS:
            singles = Beam(self.columns, 1, 0.0).drafts(evidence, criterion, _N_PAIRED_COLUMNS)
            among = [j for _, draft in singles for j in draft]
        found += pair_drafts(self.columns, among, evidence, criterion, self.column_cost)
        distinct: dict[frozenset[int], Draft] = {}
        for _, draft in sorted(found, key=lambda pair: -pair[0]):
            distinct.setdefault(frozenset(draft), draft)
        return [
            {j: bins[self.columns[j].to_coarse] for j, bins in draft.items()}
            for draft in list(distinct.values())[: 2 if many else _N_STARTS]
        ]


def _loosened(layout: Layout, bins: np.ndarray) -> list[np.ndarray]:
    """The bins that a condition gains when it is dropped, and when one of two bounds is."""
    position, inside = np.arange(len(bins)), np.flatnonzero(bins[: layout.n_values])
    gains = [np.ones(len(bins), dtype=bool)]
    if layout.ordered and len(inside) and inside[0] > 0 and inside[-1] < layout.n_values - 1:
        gains += [position < inside[0], (position > inside[-1]) & (position < layout.n_values)]
    return gains


class _Polisher:
    """Replaces, drops and adds single conditions until none of that helps."""

    def __init__(self, search: RuleSearch, evidence: np.ndarray, criterion: Criterion) -> None:
        self.search, self.criterion = search, criterion
        self.weights = (evidence, criterion.variance, criterion.size)
        self.extensions: dict[frozenset, tuple[float, float, Draft]] = {}

    def polish(self, draft: Draft) -> tuple[float, float, Draft]:
        """The statistic, the cost and the rule."""
        best = self._score(draft)
        for _ in range(4 * self.search.max_depth):
            draft = best[2]
            parents = [{k: draft[k] for k in draft if k != j} for j in draft]
            moves = [self._score(parent) for parent in parents]
            if len(draft) < self.search.max_depth:
                parents.append(draft)
            moves += [self._extend(parent) for parent in parents]
            move = max(moves, key=lambda found: found[0])
            if not move[0] > best[0] + 1e-9:
                break
            best = move
        return best

    def rows(self, draft: Draft) -> np.ndarray | slice:
        return rows_within((bins, self.search.columns[j].fine_codes) for j, bins in draft.items())

    def cost(self, draft: Draft) -> float:
        columns = self.search.columns
        own = sum(condition_cost(columns[j].fine, bins) for j, bins in draft.items())
        return own + len(draft) * self.search.column_cost

    def _score(self, draft: Draft) -> tuple[float, float, Draft]:
        if not draft:
            return -np.inf, 0.0, draft
        cost = self.cost(draft)
        return self.criterion.of(self.weights[0], self.rows(draft), cost), cost, draft

    def _extend(self, parent: Draft) -> tuple[float, float, Draft]:
        """The best rule with one condition more than ``parent``."""
        key = frozenset((j, bins.tobytes()) for j, bins in parent.items())
        if key not in self.extensions:
            rows = self.rows(parent)
            weights = [w[rows] for w in self.weights]
            spent = np.array([self.cost(parent) + self.search.column_cost])
            best: tuple[float, float, Draft] = (-np.inf, 0.0, parent)
            columns = self.search.columns
            free = [j for j in range(len(columns)) if j not in parent]
            all_sums = map_threads(
                lambda j: bin_sums(columns[j].fine_codes[rows], weights, columns[j].fine.n_bins),
                free,
                len(weights[0]),
            )
            layouts, sums = [columns[j].fine for j in free], [s[..., None] for s in all_sums]
            rough = best_conditions(layouts, sums, self.criterion, spent, capped=True)
            ranked = sorted(range(len(free)), key=lambda k: -rough[k].statistic[0])
            for k in sorted(ranked[:_N_REFINED]):
                j = free[k]
                choice = refine_condition(layouts[k], sums[k], self.criterion, spent, rough[k])
                if choice.statistic[0] > best[0] + 1e-9 and not choice.bins.all():
                    draft = {**parent, j: choice.bins[:, 0]}
                    best = float(choice.statistic[0]), float(choice.cost[0]), draft
            self.extensions[key] = best
        return self.extensions[key]
