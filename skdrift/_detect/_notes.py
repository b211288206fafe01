"""What the reader of a detector's result must know beyond the table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from .._findings import Finding
from .._formatting import count, number


def why_inconclusive(groups: Sequence[Finding], alpha: float, test: str, units: bool) -> str:
    what = "units" if units else "rows"
    way_out = "use test='rank'" if test == "mean" else "raise alpha"
    return (
        f"With so few {what} in {'the group' if len(groups) == 1 else 'each of the groups'}, no "
        f"errors, however large, could reach alpha={alpha:g}. Add calibration or batch {what}, "
        f"use fewer and larger groups, or {way_out}."
    )


def group_notes(
    groups: Sequence[Finding],
    overall: Finding,
    uncovered: int,
    overlap: bool,
    correction: str,
    jumped: Sequence[Finding],
    too_small: Sequence[Finding],
) -> Iterator[str]:
    empty = [g for g in groups if not g.n_batch]
    tiny = [g for g in groups if g.n_batch and math.isnan(g.pvalue)]
    new = [g for g in groups if not g.n_calibration and not math.isnan(g.pvalue)]
    coverage = []  # one note, since each says which rows the table is silent about
    if empty:
        coverage.append(f"Not tested, for lack of batch rows: {_list(empty)}.")
    if tiny:
        rows = count(sum(g.n_batch for g in tiny), "batch row")
        coverage.append(f"Not tested, being too small to reach alpha: {_list(tiny)}, with {rows}.")
    if too_small:
        coverage.append(
            "Too small to be flagged alone among so many, however large the errors: "
            f"{_list(too_small)}. Use fewer and larger groups, or more data."
        )
    if new:
        coverage.append(
            f"New in the batch, so compared with the calibration set as a whole: {_list(new)}."
        )
    if uncovered:
        coverage.append(f"The groups leave out {count(uncovered, 'batch row')}.")
    if coverage:
        yield " ".join(coverage)
    if overlap and correction == "bh":
        yield (
            "The groups overlap, so correction='bh' may not hold the false discovery rate; "
            "correction='by' does."
        )
    if jumped:
        worst = max(jumped, key=lambda g: g.n_batch * (g.error_after - g.error_before))
        where = "There" if len(jumped) == 1 else f"In {worst.region}"
        yield (
            f"Not flagged, though the mean error jumped: {_list(jumped)}. "
            f"{where} it went from {number(worst.error_before)} to "
            f"{number(worst.error_after)}. That can be chance, or a few very large errors."
        )
    if overall.kind and not overlap and _mix_accounts_for(groups, overall):
        yield (
            "Most of the overall rise comes from the mix: more of the batch falls in groups whose "
            "errors were always high."
        )


def outweighed_note(groups: Sequence[Finding]) -> Iterator[str]:
    if groups:
        yield (
            f"Not flagged, since the mean error fell: {_list(groups)}. Yet most errors there grew, "
            "and a few large ones in the calibration set outweigh that. Check those."
        )


def _mix_accounts_for(groups: Sequence[Finding], overall: Finding) -> bool:
    """Whether the batch's mix of groups, at their old errors, gives most of the overall rise."""
    rise = overall.error_after - overall.error_before
    shift = sum(
        g.n_batch * (g.error_before - overall.error_before) for g in groups if g.n_calibration
    )
    return rise > 0 and shift / overall.n_batch > rise / 2


def _list(groups: Sequence[Finding]) -> str:
    shown = "; ".join(str(group.region) for group in groups[:3])
    return shown if len(groups) <= 3 else f"{len(groups):,} groups ({shown}; ...)"
