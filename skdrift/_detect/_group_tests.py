"""Test each group, correct for their number, and put together the result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._diagnose import with_metrics
from .._findings import Finding, ScanRecord, added_error, mean_jumped, measure
from .._score._scored import Scored
from .._stats.groups import Comparison, adjust, adjust_overall, lone_threshold
from .._table import join_columns
from ..regions._region import Everything
from ._groups import Group
from ._notes import group_notes, outweighed_note, why_inconclusive

# A group that is new in the batch meets this many calibration rows for each of its own. More add
# next to no power, and thousands of new groups would make the time quadratic.
_REFERENCE_ROWS = 100


class Verdicts(NamedTuple):
    """The arrays have an entry for each group."""

    raw: np.ndarray
    least: np.ndarray  # the smallest p-value that it could have had
    adjusted: np.ndarray
    outweighed: np.ndarray  # its ranks rose and its mean fell
    overlap: bool
    alpha: float
    correction: str


def examine(
    groups: Iterable[Group],
    calibration: Scored,
    batch: Scored,
    *,
    alpha: float,
    test: str,
    correction: str,
    tolerance: float,
    seed: int,
) -> ScanRecord:
    """Algorithm 1, with the whole batch and the unflagged rest measured beside the groups."""
    rng = np.random.default_rng(seed)
    whole = _comparison(calibration, batch, rng.random(len(batch)))
    reference = rng.permutation(len(calibration))

    def pvalue_and_minimum(rows: Comparison) -> tuple[float, float]:
        min_pvalue = rows.min_pvalue(test, tolerance)
        # A group too small to ever be flagged would only raise the bar for the others (Tarone).
        # The mean test is the paper's, so it leaves out none that has rows.
        if not len(rows.after) or (min_pvalue > alpha and test == "rank"):
            return np.nan, np.nan
        return rows.pvalue(test, tolerance), min_pvalue

    kept, tests, fell = [], [], []
    covered, overlap = np.zeros(len(calibration) + len(batch), dtype=bool), False
    for group in groups:
        before = group.before
        if not len(before):
            before = reference[: _REFERENCE_ROWS * max(10, len(group.after))]
        tests.append(pvalue_and_minimum(whole.take(before, group.after)))
        fell.append(
            test == "rank" and _mean_fell(calibration.scores[before], batch.scores[group.after])
        )
        positions = np.concatenate([group.before, len(calibration) + group.after])
        overlap = overlap or bool(covered[positions].any())
        covered[positions] = True
        kept.append(group)
    verdicts = correct(np.array(tests), fell, overlap, alpha, correction)

    measured, jumped = [], []
    rest_before, rest_after = np.ones(len(calibration), bool), np.ones(len(batch), bool)
    for (region, before, after), pvalue, raw in zip(
        kept, verdicts.adjusted, verdicts.raw, strict=True
    ):
        kind = None
        if pvalue <= alpha:
            kind = "degraded" if len(before) else "unseen"
            rest_before[before] = rest_after[after] = False
        scores = calibration.scores[before], batch.scores[after]
        measured.append(measure(region, kind, pvalue, *scores, raw))
        if kind is None and mean_jumped(measured[-1], tolerance) and _beyond_chance(*scores):
            jumped.append(measured[-1])
    measured = with_metrics(measured, [(g.before, g.after) for g in kept], calibration, batch)

    rest = whole.take(rest_before, rest_after)
    record = conclude(
        verdicts,
        measured,
        measure(Everything(), None, np.nan, whole.before, whole.after),
        measure(Everything(), None, np.nan, rest.before, rest.after),
        whole_pvalue=pvalue_and_minimum(whole)[0],
        rest_pvalue=lambda: pvalue_and_minimum(rest)[0],
        jumped=jumped,
        uncovered=int((~covered[len(calibration) :]).sum()),
        test=test,
        has_units=bool(whole.units),
    )
    return replace(record, score_name=calibration.score_name, tolerance=tolerance)


def correct(
    tests: np.ndarray, fell: Sequence[bool], overlap: bool, alpha: float, correction: str
) -> Verdicts:
    """``tests`` has a row for each group: its p-value, and the least that it could have had."""
    if correction == "auto":
        correction = "by" if overlap else "bh"
    raw, least = tests.T
    # Ranks can rise where the mean falls, and nobody would call that worse.
    outweighed = np.array(fell) & (adjust(raw, correction) <= alpha)
    raw = np.where(outweighed, 1.0, raw)
    return Verdicts(raw, least, adjust(raw, correction), outweighed, overlap, alpha, correction)


def conclude(
    verdicts: Verdicts,
    groups: Sequence[Finding],
    overall: Finding,
    rest: Finding,
    *,
    whole_pvalue: float,
    rest_pvalue: Callable[[], float],
    jumped: Sequence[Finding],
    uncovered: int,
    test: str,
    has_units: bool,
) -> ScanRecord:
    """The record of groups that have been tested and measured."""
    raw, least, adjusted, outweighed, overlap, alpha, correction = verdicts
    findings = [group for group in groups if group.kind]
    pvalue, kind = adjust_overall(whole_pvalue, adjusted), None
    if pvalue <= alpha:
        widespread = not findings or (rest.n_calibration and rest_pvalue() <= alpha)
        kind = "everywhere" if widespread else "degraded"
    overall = replace(overall, kind=kind, pvalue=float(pvalue))
    findings.sort(key=lambda group: -added_error(group, overall))

    conclusive = bool(findings) or bool((adjust(least, correction) <= alpha).any())
    notes = [] if conclusive else [why_inconclusive(groups, alpha, test, has_units)]
    too_small = []
    if conclusive and not findings:
        too_small = list(compress(groups, least > lone_threshold(raw, alpha, correction)))
    notes += group_notes(groups, overall, uncovered, overlap, correction, jumped, too_small)
    notes += outweighed_note(list(compress(groups, outweighed)))
    return ScanRecord(
        findings=tuple(findings),
        overall=overall,
        groups=tuple(groups),
        notes=tuple(notes),
        rest=rest,
        method="groups",
        alpha=alpha,
        correction=correction,
        conclusive=conclusive,
    )


def _beyond_chance(before: np.ndarray, after: np.ndarray) -> bool:
    """Whether the mean rose by four standard errors, which few of even many groups do by luck.

    The spread is calibration's alone, since the errors in question would inflate the batch's.
    """
    if len(before) < 20:
        return False
    error = before.std() * np.sqrt(1 / len(before) + 1 / len(after))
    return bool(after.mean() - before.mean() > 4 * error > 0)


def _mean_fell(before: np.ndarray, after: np.ndarray) -> bool:
    return bool(len(after) and after.mean() < before.mean())


def _comparison(calibration: Scored, batch: Scored, uniforms: np.ndarray) -> Comparison:
    units = None
    if calibration.units is not None and batch.units is not None:
        codes = join_columns([calibration.units, batch.units]).values
        units = codes[: len(calibration)], codes[len(calibration) :]
    return Comparison(calibration.scores, batch.scores, uniforms, units)
