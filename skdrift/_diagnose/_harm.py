"""Whether the labels bear a fault out, and how much error it added.

In the fault's rows, put draws of the column's true value in its place and ask the model again. Let
r be the label less the prediction, and d the mean change in the prediction. If the recorded values
are right, r has mean 0 given the inputs, so the slope

    beta = sum r d / sum d^2

is 0 under any mix of inputs. If they are wrong, the draws predict the label better by d, and beta
is 1. The same slope in the calibration set shows what an imperfect model gives, and sets the zero.

A default near the column's mean leaves d near 0, and adds only noise. It is judged by its harm.
That is estimated twice, and the two must agree: from the labels, as the error less what the draws
would leave if they were exact; and from the model alone, with the draws' predictions as the labels.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from scipy import special

from .._table import Column
from ._fault import Fault
from ._relations import Relations, mid_ranks
from ._replay import Donors, Replay
from ._sample import Sample

Ask = Callable[[np.ndarray, Donors], np.ndarray]

_N_DRAWS = 3  # each costs a prediction of every row, and three leave a third of the draws' noise
# Of the slope that a fault should give: a changed mix gives up to the first through the model's
# own flaws, and outside the other two the labels moved for another reason.
_NULL_SLOPE, _LEAST_SLOPE, _MOST_SLOPE = 0.15, 0.4, 2.0
_MOST_ZERO = 0.6  # a model that decides on classes, or overfits, gives up to about a half
_FEW_ROWS, _MANY_ROWS = 300, 800  # the second shows a rise of 15% at about ten standard errors
_AGREEMENT = 0.4  # the least ratio of the harm that the labels show to the harm that is expected


class Harm(NamedTuple):
    fault: Fault
    added: float  # to the batch's mean error
    pvalue: float  # against values that are right or harmless
    is_exact: bool  # whether a change of unit or a swap gives each row's true value


class Harms:
    """Weighs faults, each on top of those that are ``mended`` already."""

    def __init__(self, relations: Relations, replay: Replay, rng: np.random.Generator) -> None:
        self.relations, self.sample, self.replay, self._rng = (
            relations,
            relations.sample,
            replay,
            rng,
        )
        self.outcomes = outcomes = replay.outcomes
        self.mended: list[Harm] = []
        self._residuals = outcomes.targets(slice(self.sample.n)) - outcomes.outputs(
            slice(self.sample.n)
        )
        self._usual: dict[Hashable, _Trial] = {}

    def rough(self, fault: Fault) -> float:
        """The most that it may have added to the mean error, by an imitation of the model."""
        added = 0.0
        for is_exact in _remedies(fault):
            trial = self._trial(
                fault, is_exact, self._choose(fault.rows, _FEW_ROWS), self.replay.imitate
            )
            slope, error = trial.slope(self.sample)
            borne_out = (slope + error * (1 + fault.is_overwritten)) / fault.purity
            added = max(added, self._expected(fault, trial) * min(borne_out, 1.0))
        return float(added * fault.rows[self.sample.n :].mean())

    def measure(self, fault: Fault) -> Harm | None:
        """None if the labels speak against the fault."""
        harms = (self._test(fault, is_exact) for is_exact in _remedies(fault))
        return min(filter(None, harms), key=lambda harm: harm.pvalue, default=None)

    def _test(self, fault: Fault, is_exact: bool) -> Harm | None:
        sample, rows = self.sample, self._choose(fault.rows, _MANY_ROWS)
        trial = self._trial(fault, is_exact, rows, self.replay.ask)
        expected, (slope, error) = self._expected(fault, trial), trial.slope(sample)
        if not expected > 0 or slope + 2 * error < _LEAST_SLOPE * fault.purity:
            return None
        cost, cost_error, zero = 1.0, 0.0, 0.0
        if not is_exact:
            usual = self._in_calibration(fault)
            cost, cost_error = usual.cost_of_draws(sample)
            # A column that the others give away has a tiny d there, and a slope that means nothing.
            weight = min(1.0, usual.squares.mean() / trial.squares.mean())
            zero, zero_error = (weight * value for value in usual.slope(sample))
            zero, error = min(max(zero, 0.0), _MOST_ZERO), np.hypot(error, zero_error)
        left = trial.losses(trial.draws).mean(axis=0) / cost
        gains = trial.losses(trial.given) - left
        observed, df = gains.mean(), max(sample.n_independent(rows) - 1, 1)
        scale = fault.purity * (1 - zero)
        slope, error = (slope - zero) / scale, error / scale + 1e-12
        is_plausible = slope + 2 * error * fault.is_overwritten > _LEAST_SLOPE
        if not is_plausible or slope - 2 * error > _MOST_SLOPE or observed < _AGREEMENT * expected:
            return None
        pvalue = special.stdtr(df, (_NULL_SLOPE - slope) / error)
        if fault.is_overwritten:
            spread = sample.standard_error((gains - observed) / len(rows), rows)
            spread = np.hypot(spread, left.mean() * cost_error / cost) + 1e-300
            pvalue = 2 * min(
                pvalue, special.stdtr(df, (_NULL_SLOPE * expected - observed) / spread)
            )
        added = min(observed, expected / _AGREEMENT) * fault.rows[sample.n :].mean()
        return Harm(fault, float(added), float(pvalue), is_exact)

    def _choose(self, rows: np.ndarray, most: int) -> np.ndarray:
        return np.sort(self._rng.permutation(np.flatnonzero(rows))[:most])

    def _trial(self, fault: Fault, is_exact: bool, rows: np.ndarray, ask: Ask) -> _Trial:
        given = self.outcomes.outputs(rows)
        shift = np.zeros_like(given)
        for other in self.mended:
            if (both := other.fault.rows[rows]).any():
                draws = _answers(other.fault, other.is_exact, self.relations, rows[both], ask)
                shift[both] += draws.mean(axis=0) - given[both]
        draws = _answers(fault, is_exact, self.relations, rows, ask) + shift
        return _Trial(rows, self.outcomes.targets(rows), given + shift, draws)

    def _in_calibration(self, fault: Fault) -> _Trial:
        """The same draws in rows whose values are right: all, or those that the donors are."""
        key = fault.column, fault.donors is None
        if key not in self._usual:
            among = ~self.sample.in_batch if fault.donors is None else fault.donors
            self._usual[key] = self._trial(
                fault, False, self._choose(among, _MANY_ROWS), self.replay.ask
            )
        return self._usual[key]

    def _expected(self, fault: Fault, trial: _Trial) -> float:
        """The error that the given values would add in a row, if the draws were the true ones."""
        gap = trial.draws - trial.given
        if not self.outcomes.classes:
            noise = self._rng.choice(self._residuals, len(trial.rows))
            added = (np.abs(gap + noise) + np.abs(gap - noise)) / 2 - np.abs(noise)
        elif gap.shape[-1] == 1:
            added = gap * (2 * trial.draws - 1)
        else:
            added = (gap * trial.draws).sum(axis=-1)
        return fault.purity * float(added.mean())


class _Trial(NamedTuple):
    """Pooled ``rows``, and rows x outputs; ``draws`` has one such for each draw."""

    rows: np.ndarray
    truth: np.ndarray
    given: np.ndarray
    draws: np.ndarray

    def losses(self, outputs: np.ndarray) -> np.ndarray:
        return losses(self.truth, outputs)

    def cost_of_draws(self, sample: Sample) -> tuple[float, float]:
        """The factor by which draws raise the error of right values, and its standard error."""
        drawn, given = self.losses(self.draws).mean(axis=0), self.losses(self.given)
        total = max(given.sum(), 1e-6 * drawn.sum(), 1e-300)
        cost = drawn.sum() / total
        return max(cost, 1.0), sample.standard_error((drawn - cost * given) / total, self.rows)

    @property
    def squares(self) -> np.ndarray:
        """Each row's d^2, less the noise of the draws; but that cannot be all of it."""
        noisy = ((self.draws.mean(axis=0) - self.given) ** 2).sum(axis=1) + 1e-300
        if len(self.draws) == 1:
            return noisy
        squares = noisy - self.draws.var(axis=0, ddof=1).sum(axis=1) / len(self.draws)
        return squares + max(0.05 * noisy.mean() - squares.mean(), 0.0)

    def slope(self, sample: Sample) -> tuple[float, float]:
        """Beta, and its standard error."""
        products = ((self.truth - self.given) * (self.draws.mean(axis=0) - self.given)).sum(axis=1)
        squares = self.squares
        slope = float(products.sum() / squares.sum())
        return slope, sample.standard_error((products - slope * squares) / squares.sum(), self.rows)


def losses(truth: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """The absolute error; for classes, 1 - the probability of the true one."""
    return np.abs(truth - outputs).sum(axis=-1) / min(truth.shape[1], 2)


def _remedies(fault: Fault) -> tuple[bool, ...]:
    """For each way to mend it, whether that gives each row's true value, or only draws of it."""
    if fault.partner is not None:
        return (True,)
    return (True, False) if fault.is_monotone else (False,)


def _answers(
    fault: Fault, is_exact: bool, relations: Relations, rows: np.ndarray, ask: Ask
) -> np.ndarray:
    """Draws x rows x outputs: the predictions with the fault mended."""
    columns, n = relations.sample.columns, relations.sample.n
    own = columns[fault.column]
    if fault.partner is not None:
        other = columns[fault.partner]
        swapped = {
            a.name: _nearest(a.take(slice(n)), b.take(rows))
            for a, b in ((own, other), (other, own))
        }
        return ask(rows, swapped)[None]
    donors = relations.donors(fault.column, rows, _N_DRAWS, fault.donors)
    if not is_exact:
        outputs = ask(np.tile(rows, _N_DRAWS), {fault.column: donors.ravel()})
        return outputs.reshape(_N_DRAWS, len(rows), -1)
    # The same draws, in the order of the recorded values: that undoes any change of unit.
    drawn = donors.ravel()[~np.isnan(own.values[donors.ravel()])]
    if not (own.values[rows] == 0).any():
        drawn = drawn[own.values[drawn] != 0]
    drawn = drawn[np.argsort(own.values[drawn])] if len(drawn) else donors.ravel()
    places = mid_ranks(own.values[rows], own.values[rows]) * len(drawn)
    return ask(rows, {fault.column: drawn[places.astype(np.intp)]})[None]


def _nearest(known: Column, wanted: Column) -> np.ndarray:
    """For each wanted value a calibration row that has it, or the next larger one."""
    values = wanted.codes_in(known.levels) if known.kind == "category" else wanted.values
    order = np.argsort(known.values)
    return order[np.searchsorted(known.values[order], values).clip(max=len(order) - 1)]
