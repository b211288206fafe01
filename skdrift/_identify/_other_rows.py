"""Tests on the rows of a large table that no search has seen. All are approximate.

In some cells, let D be the difference between the batch's and calibration's mean of a view of the
scores, which the engine's sums give. Part of it, M, is due to a changed mix of inputs. M is
estimated on a second sample, by a regression on the expected score, the propensity and the columns
themselves (``_stats/adjustment.py``). The rise like for like is D - M, with a t-test on their joint
influence by cluster (``_stats/cluster_sums.py``).

The searched rows are taken out of the sums, and the second sample counts twice in their place. The
two were drawn alike, so the sums stay unbiased although some strata were drawn at a high rate.

Millions of rows would make the slightest error in M significant. So the variance also gets a
multiple of the second sample's own variance of D, and the square of a share of M.

Masks are of cells.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import narwhals.stable.v2 as nw
import numpy as np

from .._lazy import Sample, Terms, Totals, indicator, log_score
from .._stats.adjustment import explained_difference
from .._stats.cluster_sums import Estimate
from .._stats.ranks import group_means
from .._table._features import read_features
from ._nuisance import difficulty_strata, fit_propensity
from ._pooled import Pooled
from ._screening import find_non_overlapping
from ._settings import Settings

# Of the sample's variance: the test is never surer than on four samples, or than on one once the
# mix is seen to have changed. The small models leave a bias of the order of that standard error.
_FLOOR, _FLOOR_IF_SHIFTED = 0.25, 1.0
_MISSED_SHARE = 0.1  # of M, as a standard error: the models miss more where they see more
_ROWS_PER_COVARIATE = 20  # in each set, or the regression would add more noise than it removes
_MOST_COLUMNS = 40
_SLIGHT = 4  # the rest's rise is slight if it is this many times smaller, as in ``_effect_size.py``


@dataclass(frozen=True)
class Views:
    """Functions of the score whose mean may rise: its logarithm, and what that would dilute."""

    scale: float
    thresholds: tuple[float, ...]  # of very large errors
    common: tuple[object, ...]  # the classes that are not rare, if some are

    @property
    def names(self) -> list[str]:
        tails = [f"tail_{j}" for j in range(len(self.thresholds))]
        return ["log", *tails, *["rare"] * bool(self.common)]

    def share(self, name: str) -> float:
        """Of a test's level. The logarithm sees most changes, and gets half."""
        others = len(self.names) - 1
        return 1.0 if not others else 0.5 if name == "log" else 0.5 / others

    def terms(self, terms: Terms) -> dict[str, nw.Expr]:
        log = log_score(terms.query, terms.score, self.scale)
        values = {"log": log, "log_squared": log * log}
        for j, threshold in enumerate(self.thresholds):
            values[f"tail_{j}"] = indicator((terms.score > threshold).fill_null(False))
        if self.common:
            rare = terms.query.define(indicator(~terms.is_class(self.common)))
            values |= {"is_rare": rare, "rare": rare * log, "rare_squared": rare * log * log}
        return values


class OtherRows:
    def __init__(
        self,
        totals: Totals,
        samples: Sequence[Sample],
        cells: np.ndarray,
        views: Views,
        settings: Settings,
    ) -> None:
        """``cells`` are those of the two samples' rows."""
        self.samples, self.views, self.settings = samples, views, settings
        searched = np.concatenate([sample.searched for sample in samples])
        values = {
            name: np.concatenate([sample.values[name] for sample in samples])
            for name in samples[0].values
        }
        values["score"] = np.concatenate([sample.rows.scores for sample in samples])
        values["n"] = np.ones(len(cells))
        side = np.repeat([0, 1], [len(sample.rows) for sample in samples])
        cluster = np.concatenate([sample.cluster for sample in samples])
        drawn = replace(totals, cell=cells, side=side, cluster=cluster, values=values)
        self.totals = totals.plus(drawn, np.where(searched, -1.0, 1.0))
        second = ~searched
        self.cell, self.in_batch, self.cluster = cells[second], side[second] == 1, cluster[second]
        self.values = {name: each[second] for name, each in values.items()}
        self.weight = np.concatenate([sample.weight for sample in samples])[second]
        self._rises: dict[tuple[bytes, str], Estimate] = {}

    def pvalue(self, cells: np.ndarray, reference: np.ndarray | None = None) -> tuple[float, str]:
        """Against no rise in any view, and the view that shows the most.

        With a ``reference``, the batch's rows are set against calibration's there, as they are.
        """

        def of(name: str) -> float:
            rise = self.rise(cells, name) if reference is None else self.gap(cells, reference, name)
            return float(rise.pvalue) / self.views.share(name)

        return min((of(name), name) for name in self.views.names)

    def rise(self, cells: np.ndarray, view: str) -> Estimate:
        """Like for like, with the local baseline."""
        key = cells.tobytes(), view
        if key not in self._rises:
            rise = self.gap(cells, cells, view)
            is_local = self.settings.baseline == "local"
            self._rises[key] = rise - self._mix(cells, view) if is_local else rise
        return self._rises[key]

    def gap(self, cells: np.ndarray, reference: np.ndarray, view: str, side: int = 0) -> Estimate:
        """The batch's mean in ``cells`` less that of one ``side`` in ``reference``."""
        over, count = _over(view), self.totals.count
        gap = self.totals.mean(cells, view, 1, over) - self.totals.mean(reference, view, side, over)
        sizes = np.array([count(cells, 1, over), count(reference, side, over)])
        if view == "score" or sizes.min() <= 0:
            return gap
        # A side that happens to have no events shows no spread, where the pooled rows do.
        square = view if view.startswith("tail") else f"{view}_squared"
        mean, mean_square = (
            (count(cells, 1, name) + count(reference, side, name)) / sizes.sum()
            for name in (view, square)
        )
        pooled = (mean_square - mean**2) * (1 / sizes).sum()
        return replace(gap, added_variance=max(pooled - gap.variance, 0.0))

    def tolerance_pvalue(self, cells: np.ndarray, reference: np.ndarray | None = None) -> float:
        """Against a mean score that rose by no more than the tolerance (Fieller's test)."""
        rise = (
            self.rise(cells, "score") if reference is None else self.gap(cells, reference, "score")
        )
        before = self.totals.mean(cells if reference is None else reference, "score", 0)
        return float((rise - before.times(self.settings.tolerance)).pvalue)

    def interaction_pvalue(self, cells: np.ndarray, rest: np.ndarray, view: str) -> float:
        """Against errors that grew in these cells by no larger a factor than in the rest."""
        ours, theirs = self.rise(cells, view), self.rise(rest, view)
        if ours.value > _SLIGHT * theirs.value and view == "log":
            return 0.0
        if view != "rare":  # one factor moves the other views further where errors are larger
            befores = [self.totals.mean(part, "score", 0).value for part in (cells, rest)]
            if min(befores) > 0 and self.values["score"].min() >= 0:
                ours = self.rise(cells, "score").times(1 / befores[0])
                theirs = self.rise(rest, "score").times(1 / befores[1])
        return float((ours - theirs).pvalue)

    def _mix(self, cells: np.ndarray, view: str) -> Estimate:
        rows = np.flatnonzero(cells[self.cell] & (self.values[_over(view)] > 0))
        strata, propensity, columns = self._nuisance
        expected = group_means(self.values[view], strata, self.weight)
        in_batch, influence = self.in_batch[rows], np.zeros(self.totals.n_clusters)
        sizes = np.bincount(in_batch, minlength=2)
        if sizes.min() < _ROWS_PER_COVARIATE:  # M is unknown: allow for any that so few could hide
            spread = np.average((expected - expected.mean()) ** 2, weights=self.weight)
            return Estimate(0.0, influence, np.inf, spread * (1 / (sizes + 1)).sum())
        # Given its class, a row's score is a function of its inputs, which would account for all.
        covariates = [] if propensity is None else [propensity[rows]]
        if view != "rare":
            covariates.append(expected[rows])
        if view in ("log", "score"):  # very large errors are too few to show a weak effect
            covariates += [column[rows] for column in columns]
        covariates = [np.zeros(len(rows)), *covariates[: sizes.min() // _ROWS_PER_COVARIATE]]
        mix = explained_difference(
            self.values[view][rows], in_batch, self.weight[rows], np.array(covariates).T
        )
        floor = _FLOOR if propensity is None else _FLOOR_IF_SHIFTED
        influence += np.bincount(self.cluster[rows], mix.influence, len(influence))
        added = floor * mix.plain_variance + (_MISSED_SHARE * mix.value) ** 2
        return Estimate(mix.value, influence, np.inf, added)

    @cached_property
    def _nuisance(self) -> tuple[np.ndarray, np.ndarray | None, list[np.ndarray]]:
        """For the second sample: strata of difficulty, the propensity, and the columns."""
        pool = Pooled.of(*(sample.rows.take(~sample.searched) for sample in self.samples))
        table, rng = pool.table.drop(find_non_overlapping(pool).names), self.settings.rng
        features = read_features(table, None, rng("features"))
        uniform = self.weight == 1
        strata = difficulty_strata(features, pool, uniform, rng("difficulty"))
        propensity = fit_propensity(features, pool, uniform, rng("mix"))
        if pool.units is not None:  # a few columns can tell a few days apart
            return strata, propensity, []
        # Trees fitted to some thousands of rows miss weak effects, which a line on all rows sees.
        left = self.values["log"] - group_means(self.values["log"], strata, self.weight)
        columns = [
            group_means(left, column.astype(np.intp), self.weight)
            if j in features.categories
            else np.clip(column, -1.0, 1.0)
            for j, column in enumerate(features.matrix.T)
        ]
        if len(columns) > _MOST_COLUMNS:
            label = self.in_batch - self.in_batch.mean()
            columns.sort(key=lambda c: -abs(label @ c) / (c.astype(float).std() or 1.0))
        return strata, propensity, columns[:_MOST_COLUMNS]


def _over(view: str) -> str:
    return "is_rare" if view == "rare" else "n"
