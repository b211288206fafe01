"""What a refit did, in words and numbers."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._formatting import change, columns_taken, count, number, visible
from .._parameters import check_choice
from .._report._frame import frame_library

_WIDTH = 100
_NOTABLY_LESS = 0.99  # times the repair's error: a smaller lead does not show in whole percents
_RIVALS = {
    "base": "Doing nothing would have been better in those periods.",
    "global_correction": "One correction for all rows would have done better ({}).",
    "retrained": "Retraining a copy of the model on these rows would have done better ({}).",
}


class Refit(NamedTuple):
    """One region's line. The errors are means over held-out rows."""

    region: str
    n_rows: int
    model: str
    weight: float
    error_before: float
    error_after: float
    kept: bool
    reason: str  # what the guard held against it, if anything


class Period(NamedTuple):
    """One period's mean errors, each from what could have been fitted before it began."""

    start: Any
    n_rows: int
    base: float
    repair: float
    global_correction: float
    retrained: float  # NaN if the model cannot be retrained


@dataclass(frozen=True, repr=False)
class RefitSummary:
    """For each region that was tried: what was refitted, on how many rows, and the gain."""

    refits: tuple[Refit, ...]
    headline: str
    error_name: str
    notes: tuple[str, ...]
    periods: tuple[Period, ...] = ()
    period_length: str | None = None  # None unless the repair was validated forward in time

    @property
    def forward_gain(self) -> float:
        """The share of the base model's error that the repair removed in ``periods``, or NaN."""
        before = self._mean("base")
        return 1 - self._mean("repair") / before if before > 0 else math.nan

    def to_frame(self, backend: str = "pandas", *, by: str = "region") -> Any:
        """A row for each "region" that was tried, or each "period", in pandas or polars."""
        check_choice("by", by, ("region", "period"))
        if by == "period":
            columns = {name: [getattr(p, name) for p in self.periods] for name in Period._fields}
            return frame_library(backend, "summary_.periods").DataFrame(columns)
        library = frame_library(backend, "summary_.refits")
        return library.DataFrame({name: self._column(name) for name in Refit._fields})

    def plot(self, ax: Any = None, *, by: str = "auto") -> Any:
        """Draw the errors by "period", or by "region" if there are none. It has ``ax_``."""
        from .._report._plot import plot_forward, plot_gains

        check_choice("by", by, ("auto", "region", "period"))
        if by == "period" and not self.periods:
            raise ValueError("There are no periods to draw. Set time, and fit on three or more.")
        if by != "region" and self.periods:
            starts, _, base, repair, shared, retrained = zip(*self.periods, strict=True)
            title = (
                f"The repair's error in the period after it was fitted: {self._change('repair')}"
            )
            return plot_forward(
                _dates(starts), base, repair, shared, retrained, title, self.error_name, ax
            )
        names = ("region", "n_rows", "error_before", "error_after", "kept")
        labels, n_rows, before, after, kept = map(self._column, names)
        return plot_gains(labels, n_rows, before, after, kept, self.error_name, ax=ax)

    def __repr__(self) -> str:
        blocks = [textwrap.fill(" ".join([self.headline, *self._verdicts()]), _WIDTH)]
        notes = list(self.notes)
        if self.periods:
            blocks.append(self._period_table())
        if self.refits:
            blocks.append(_table(self.refits, forward=self.period_length is not None))
            rows = "held-out rows"
            if self.period_length is not None:
                rows = "the later rows that chose the weights"
            if any(", shared)" in refit.model for refit in self.refits):
                notes.insert(0, "A shared model learned from rows outside its region too.")
            notes.insert(0, f"Before and after: {self.error_name} on {rows}.")
        blocks.append("\n".join(textwrap.fill(visible(note), _WIDTH) for note in notes))
        return "\n\n".join(filter(None, blocks))

    def _mean(self, name: str) -> float:
        total = sum(period.n_rows * getattr(period, name) for period in self.periods)
        return total / sum(period.n_rows for period in self.periods) if self.periods else math.nan

    def _change(self, name: str) -> str:
        return change(self._mean("base"), self._mean(name))

    def _verdicts(self) -> list[str]:
        """The forward gain, and each alternative that beat it."""
        if not self.periods:
            return []
        n = len(self.periods)
        which = f"each of the last {n} periods" if n > 1 else "the last period"
        gain = (
            f"Made anew before {which} of "
            f"{visible(str(self.period_length))}, the repair changed that period's error by "
            f"{self._change('repair')}."
        )
        better = [
            name for name in _RIVALS if self._mean(name) < _NOTABLY_LESS * self._mean("repair")
        ]
        if "base" in better:  # to do nothing in another way is no news
            better = [
                name for name in better if name == "base" or self._mean(name) < self._mean("base")
            ]
        return [gain, *(_RIVALS[name].format(self._change(name)) for name in better)]

    def _period_table(self) -> str:
        names = [name for name in Period._fields[3:] if not math.isnan(self._mean(name))]
        rows = [("period from", "rows", "base error", *(name.replace("_", " ") for name in names))]
        for start, period in zip(
            _dates([p.start for p in self.periods]), self.periods, strict=True
        ):
            changes = (change(period.base, getattr(period, name)) for name in names)
            rows.append((start, f"{period.n_rows:,}", number(period.base), *changes))
        n_rows = sum(period.n_rows for period in self.periods)
        rows.append(
            ("together", f"{n_rows:,}", number(self._mean("base")), *map(self._change, names))
        )
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)

    def _column(self, name: str) -> list[Any]:
        return [getattr(refit, name) for refit in self.refits]


def headline(n_kept: int, n_tried: int, everywhere: bool) -> str:
    if not n_kept:
        return "Nothing was refitted: the base model predicts every row."
    tried = f" of {n_tried} tried" if n_tried > n_kept else ""
    reach = "The refit applies to every row." if everywhere else "Other rows keep their prediction."
    return f"Refitted {count(n_kept, 'region')}{tried}. {reach}"


def forward_headline(n_regions: int, all_rows: bool) -> str:
    if not all_rows:
        return headline(n_regions, n_regions, everywhere=False)
    own = f", with a local refit in {count(n_regions, 'region')}" if n_regions else ""
    return f"Corrected all rows{own}."


def _dates(starts: Sequence[Any]) -> list[str]:
    """Without the time of day, or its seconds, if those are all zero."""
    texts = list(map(str, starts))
    for zeros in (" 00:00:00", ":00"):
        if all(text.endswith(zeros) for text in texts):
            return [text.removesuffix(zeros) for text in texts]
    return texts


def _table(refits: tuple[Refit, ...], forward: bool) -> str:
    """A region has a line to itself, since a rule is often as wide as all its figures."""
    rows = [("rows", "before", "after", "change", "weight", "refit"), *map(_cells, refits)]
    widths = [max(columns_taken(row[j]) for row in rows) for j in range(5)]
    header, *lines = ("    " + "  ".join([*map(str.rjust, row, widths), row[-1]]) for row in rows)
    if forward:  # each member of a stack has a line too
        lines = [line.replace("); ", ")\n" + " " * (len(header) - len("refit"))) for line in lines]
    pairs = (f"{visible(refit.region)}\n{line}" for refit, line in zip(refits, lines, strict=True))
    return "\n".join([header, *pairs])


def _cells(refit: Refit) -> tuple[str, ...]:
    what = visible(refit.model)
    if not refit.kept:
        what = f"dropped: {refit.reason}"
    elif refit.reason:
        what += f" (kept unguarded: {refit.reason})"
    before, after = refit.error_before, refit.error_after
    weight = f"{refit.weight:.2f}" if refit.kept and not math.isnan(refit.weight) else "-"
    return f"{refit.n_rows:,}", number(before), number(after), change(before, after), weight, what
