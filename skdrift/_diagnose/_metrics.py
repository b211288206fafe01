"""Familiar metrics before and after, in any number of groups at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .._findings import Metric, Metrics
from .._score._scored import Scored
from ._intervals import Cells, Estimate, Group, optimism, pooled_units
from ._outcomes import Outcomes, read_outcomes

_LEAST_PROBABILITY = np.finfo(float).eps  # where scikit-learn's log_loss clips
# A search also moves metrics in ways that their correlation with the scores does not show. Without
# this factor, a classifier's intervals covered 87% in regions that were barely found.
_SEARCHED_WIDTH = 1.15


def compare_metrics(
    calibration: Scored,
    batch: Scored,
    before: np.ndarray | None = None,
    after: np.ndarray | None = None,
) -> Metrics:
    """The metrics in the rows of two masks, or in all rows. They must not come from a search."""
    group = (
        np.arange(len(calibration)) if before is None else np.flatnonzero(before),
        np.arange(len(batch)) if after is None else np.flatnonzero(after),
    )
    return measure_groups(calibration, batch, [group])[0][1]


@np.errstate(all="ignore")
def measure_groups(
    calibration: Scored,
    batch: Scored,
    groups: Sequence[Group],
    log_n_comparisons: Sequence[float] | None = None,
) -> list[tuple[Metric, Metrics]]:
    """For each group, the rise in its mean score and its metrics.

    A search chose each group among exp(log_n_comparisons), for its scores. A metric is corrected
    in proportion to its correlation with them, and its interval covers the plain one too.
    """
    cells = Cells(groups, len(calibration), pooled_units(calibration, batch))
    score = cells.mean(np.concatenate([calibration.scores, batch.scores]))
    is_searched = log_n_comparisons is not None and any(log_n_comparisons)
    luck = optimism(cells.difference(score).z, np.array(log_n_comparisons)) if is_searched else 0

    def summarize(estimate: Estimate) -> list[Metric]:
        found = cells.difference(estimate)
        plain, margin = found.after - found.before, found.margin
        change = plain
        if is_searched:
            change = plain - np.nan_to_num(luck * cells.correlation(estimate, score) * found.error)
            margin = margin * np.where(np.array(log_n_comparisons) > 0, _SEARCHED_WIDTH, 1.0)
        far = 2 * change - plain  # the correction may be none, or twice what is expected
        low, high = np.minimum(plain, far) - margin, np.maximum(plain, far) + margin
        table = np.column_stack([found.before, found.after, change, low, high])
        return [Metric(*row) for row in table.tolist()]

    outcomes = read_outcomes(calibration, batch)
    named = {} if outcomes is None else {k: summarize(v) for k, v in _estimates(cells, outcomes)}
    return [
        (rise, Metrics({name: metrics[i] for name, metrics in named.items()}))
        for i, rise in enumerate(summarize(score))
    ]


def _estimates(cells: Cells, outcomes: Outcomes) -> Iterator[tuple[str, Estimate]]:
    truth, prediction, probabilities = outcomes.truth, outcomes.prediction, outcomes.probabilities
    if not outcomes.classes:
        errors = prediction - truth
        yield "bias", cells.mean(errors)
        yield "mae", cells.mean(np.abs(errors))
        squares = cells.mean(errors**2)
        root = np.sqrt(squares.values)
        slope = 0.5 / np.where(root > 0, root, np.inf)
        yield "rmse", Estimate(root, squares.influence * cells.spread(slope))
        return
    yield "accuracy", cells.mean((prediction == truth) & (truth >= 0))
    if probabilities is not None:
        of_truth = probabilities[np.arange(len(truth)), truth] * (truth >= 0)
        yield "log_loss", cells.mean(-np.log(np.maximum(of_truth, _LEAST_PROBABILITY)))
    if len(outcomes.classes) == 2:
        is_positive, is_called = truth == 1, prediction == 1
        yield "bias", cells.mean(outcomes.outputs()[:, 0] - is_positive)
        yield "precision", cells.mean(is_positive, is_called)
        yield "recall", cells.mean(is_called, is_positive)
        if probabilities is not None:
            yield "roc_auc", _roc_auc(cells, probabilities[:, 1], is_positive)


def _roc_auc(cells: Cells, probability: np.ndarray, is_positive: np.ndarray) -> Estimate:
    """A row's influence comes from the share of the other class that it beats (DeLong, 1988)."""
    values = probability[cells.rows]
    order = np.argsort(values)
    small = cells.cell.astype(np.min_scalar_type(len(cells.sizes)))  # which sorts in linear time
    order = order[np.argsort(small[order], kind="stable")]
    values, positive = values[order], is_positive[cells.rows[order]]
    starts = np.flatnonzero(
        (np.diff(values, prepend=-1) != 0) | (np.diff(cells.cell, prepend=-1) > 0)
    )
    lengths = np.diff(starts, append=len(values))

    def below(is_counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share of a class in its cell that each entry exceeds, with ties as halves."""
        running, n = np.append(0, np.cumsum(is_counted)), cells.sums(is_counted)
        middle = np.repeat((running[starts] + running[starts + lengths]) / 2, lengths)
        n_or_nan = np.where(n > 0, n, np.nan)
        return (middle - cells.spread(np.cumsum(n) - n)) / cells.spread(n_or_nan), n_or_nan

    (beats, n_negative), (loses, n_positive) = below(~positive), below(positive)
    auc = cells.sums(beats * positive) / n_positive
    size = np.where(positive, cells.spread(n_positive), cells.spread(n_negative))
    influence = np.empty(len(values))
    influence[order] = (np.where(positive, beats, 1 - loses) - cells.spread(auc)) / size
    return Estimate(auc, np.nan_to_num(influence))
