"""How much of a change in mean error is the model, and how much the mix of inputs.

Let p and q be the densities of the inputs in calibration and in the batch, and u the share of batch
rows in places that calibration did not cover. Among the other rows, both sets are reweighted to the
inputs that they share, s ~ pq / (p + q) (Cai, Namkoong and Yadlowsky, 2023). With L a row's score,

    same_inputs = (1 - u) (E_s[L | batch] - E_s[L | calibration])
    unseen      = u (E[L | batch, not covered] - E[L | calibration])
    mix         = the rest of the change.

The weights are e = q / (p + q) in calibration and 1 - e in the batch. What imbalance they leave is
taken out by a regression on the expected score E[L | X, calibration], so that the estimate is right
if either model is. Both are cross-fitted.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable

import numpy as np

from .._findings import Decomposition
from .._formatting import percent
from .._score._scored import Scored
from .._small_model import FEWEST_ROWS, SmallModel, held_out_slope, trees_for
from .._stats.splits import random_part
from .._table import Column
from .._table._features import Features
from .._time import find_clocks
from ._sample import Sample

_NEARLY_ALL = 0.9  # of the batch: a column with so many new values only says which set a row is in
_MARGIN = 0.1  # of a column's range: values this little beyond it are its tail, and no new place
_MOST_TREES = 14  # for the propensity, which needs fewer than the expected score
_MOST_COLUMNS, _NOTABLE = 3, 0.2  # a column is named if it carries this much of the mix's part


def decompose(calibration: Scored, batch: Scored, seed: int = 0) -> Decomposition | None:
    """None if there are too few rows, or no columns to compare them by."""
    rng = np.random.default_rng(seed)
    return decompose_sample(Sample(calibration, batch, rng), (), None, rng)


@np.errstate(all="ignore")  # a column may hold infinities
def decompose_sample(
    sample: Sample,
    broken: Collection[Hashable],
    unseen: np.ndarray | None,
    rng: np.random.Generator,
) -> Decomposition | None:
    """``unseen`` marks sampled batch rows. A ``broken`` column would pass for a changed mix."""
    calibration, batch = sample.sets
    total = float(batch.scores.mean() - calibration.scores.mean())
    if len(sample) < FEWEST_ROWS or not np.isfinite(total):
        return None
    aside = {*broken, *find_clocks(sample.table, sample.n, sample.time)}
    new = np.zeros(len(sample.after), dtype=bool) if unseen is None else unseen.copy()
    for name, column in sample.columns.items():
        beyond = _uncovered(column, sample.n)
        if beyond.mean() >= _NEARLY_ALL:
            aside.add(name)
        elif name not in aside:
            new |= beyond
    features = sample.features_without(aside)
    if not (features.matrix.shape[1] or broken):
        return None
    scale = float(np.abs(sample.scores).max()) or 1.0
    scores, kept = sample.scores / scale, np.append(np.ones(sample.n, bool), ~new)
    before = scores[: sample.n].mean()
    unseen_part = float((scores[sample.n :] - before) @ new / len(new)) * scale
    half = random_part(len(sample), sample.units, 0.5, rng)
    propensity = _propensity(sample, features, kept, half, rng)
    if propensity is None:
        return Decomposition(total - unseen_part, 0.0, unseen_part)
    expected = np.zeros(len(sample))
    for fold in (half, ~half):
        model = SmallModel(features, scores, ~fold & ~sample.in_batch, trees_for(sample.n), rng)
        expected[fold] = model.predict(np.flatnonzero(fold))
    shared = _shared_difference(sample, scores, expected, propensity, kept)
    # The sample gives the mix's part, and all rows the total: so its noise is the smaller part's.
    plain = scores[kept & sample.in_batch].mean() - before
    mix = float((1 - new.mean()) * (plain - shared)) * scale
    columns, moves = _moves(sample, expected, kept, aside) if mix > 0 else ((), ())
    return Decomposition(total - mix - unseen_part, mix, unseen_part, columns, moves)


def _uncovered(column: Column, n: int) -> np.ndarray:
    """The batch rows with a value unlike any in calibration."""
    before, after = np.split(column.values, [n])
    if column.kind == "category":
        counts = np.bincount(before + 1, minlength=len(column.levels) + 1)
        new = counts[after + 1] == 0
        # The share of levels seen once is the share of new ones to expect (Good, 1953).
        return new & (new.mean() > min(3 * np.sum(counts == 1) / n, _NEARLY_ALL))
    known = before[np.isfinite(before)]
    if not len(known):
        return ~np.isnan(after)
    low, high = known.min(), known.max()
    outside = (after < low) | (after > high)
    if outside.mean() < _NEARLY_ALL:
        margin = _MARGIN * high - _MARGIN * low
        outside = (after < low - margin) | (after > high + margin)
    # A few are the extremes of a long tail.
    outside &= outside.sum() > 5 * (1 + len(after) / n)
    return outside | (np.isnan(after) & ~np.isnan(before).any())


def _propensity(
    sample: Sample, features: Features, kept: np.ndarray, half: np.ndarray, rng: np.random.Generator
) -> np.ndarray | None:
    """q / (p + q), from as many rows of one set as of the other; None if the mix is unchanged."""
    sizes = np.bincount(sample.in_batch[kept], minlength=2)
    if sizes.min() < FEWEST_ROWS / 2:
        return None
    target = sample.in_batch.astype(float)
    even = kept & (rng.random(len(sample)) * sizes[sample.in_batch.astype(int)] <= sizes.min())
    guess, n_trees = np.zeros(len(sample)), int(np.clip(sizes.min() / 100, 3, _MOST_TREES))
    for fold in (half, ~half):
        model = SmallModel(features, target, even & ~fold, n_trees, rng)
        guess[fold] = model.predict(np.flatnonzero(fold)) - model.mean
    units = None if sample.units is None else sample.units[even]
    slope = held_out_slope(guess[even], target[even], units)
    return (
        None if slope is None else np.clip(0.5 + slope * (guess - guess[even].mean()), 0.01, 0.99)
    )


def _shared_difference(
    sample: Sample, scores: np.ndarray, expected: np.ndarray, e: np.ndarray, kept: np.ndarray
) -> float:
    before, after = e * ~sample.in_batch, (1 - e) * (sample.in_batch & kept)
    before, after = before / before.sum(), after / after.sum()
    centred = expected - before @ expected
    slope = np.clip((before * centred) @ scores / max(before @ centred**2, 1e-300), 0.0, 1.5)
    return float((after - before) @ (scores - slope * expected))


def _moves(
    sample: Sample, expected: np.ndarray, kept: np.ndarray, aside: set[Hashable]
) -> tuple[tuple[Hashable, ...], tuple[str, ...]]:
    """The conditions whose growth adds the most expected error, each given the ones before."""
    if not sample.columns:
        return (), ()
    segments, names = sample.segments, list(sample.columns)
    before, after = ~sample.in_batch / sample.n, (sample.in_batch & kept).astype(float)
    after /= after.sum()
    plain = segments.sums(np.column_stack([before, after]))
    error = np.sqrt(
        plain.mean(axis=1) * (1 - plain.mean(axis=1)).clip(0) * (1 / sample.n + after @ after)
    )
    usable = plain[:, 1] - plain[:, 0] > 3 * error
    usable &= ~np.isin(segments.column, [j for j, name in enumerate(names) if name in aside])
    bar, moves = _NOTABLE * max((after - before) @ expected, 0.0), {}
    for _ in range(_MOST_COLUMNS):
        p, excess = segments.sums(
            np.column_stack([before, before * (expected - before @ expected)])
        ).T
        gain = (plain[:, 1] - p) * excess / np.maximum(p * (1 - p), 1e-9)
        gain[~usable | (p < 1e-9) | (p > 1 - 1e-9) | (excess < 0)] = -np.inf
        best = int(gain.argmax())
        if not gain[best] > bar:
            break
        was, now = plain[best]
        moves[names[segments.column[best]]] = (
            f"{segments.condition(best)} in {percent(now)} of rows, up from {percent(was)}"
        )
        usable &= segments.column != segments.column[best]
        before = before * np.where(segments.mask(best), now / p[best], (1 - now) / (1 - p[best]))
    return tuple(moves), tuple(moves.values())
