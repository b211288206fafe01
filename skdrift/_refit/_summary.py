"""What a refit did, in words and numbers."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._formatting import change, columns_taken, count, number, visible
from .._report._frame import frame_library

_WIDTH = 100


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


@dataclass(frozen=True, repr=False)
class RefitSummary:
    """For each region that was tried: what was refitted, on how many rows, and the gain."""

    refits: tuple[Refit, ...]
    headline: str
    error_name: str
    notes: tuple[str, ...]

    def to_frame(self, backend: str = "pandas") -> Any:
        """A row for each region that was tried, as a pandas or a polars frame."""
        library = frame_library(backend, "summary_.refits")
        return library.DataFrame({name: self._column(name) for name in Refit._fields})

    def plot(self, ax: Any = None) -> Any:
        """Draw each region's error before and after. Returns a display with ``ax_``."""
        from .._report._plot import plot_gains

        names = ("region", "n_rows", "error_before", "error_after", "kept")
        labels, n_rows, before, after, kept = map(self._column, names)
        return plot_gains(labels, n_rows, before, after, kept, self.error_name, ax=ax)

    def __repr__(self) -> str:
        blocks = [textwrap.fill(self.headline, _WIDTH)]
        notes = list(self.notes)
        if self.refits:
            blocks.append(_table(self.refits))
            notes.insert(0, f"Before and after: {self.error_name} on held-out rows.")
        blocks.append("\n".join(textwrap.fill(visible(note), _WIDTH) for note in notes))
        return "\n\n".join(filter(None, blocks))

    def _column(self, name: str) -> list[Any]:
        return [getattr(refit, name) for refit in self.refits]


def headline(n_kept: int, n_tried: int, everywhere: bool) -> str:
    if not n_kept:
        return "Nothing was refitted: the base model predicts every row."
    tried = f" of {n_tried} tried" if n_tried > n_kept else ""
    reach = "The refit applies to every row." if everywhere else "Other rows keep their prediction."
    return f"Refitted {count(n_kept, 'region')}{tried}. {reach}"


def _table(refits: tuple[Refit, ...]) -> str:
    """A region has a line to itself, since a rule is often as wide as all its figures."""
    rows = [("rows", "before", "after", "change", "weight", "refit"), *map(_cells, refits)]
    widths = [max(columns_taken(row[j]) for row in rows) for j in range(5)]
    header, *lines = ("    " + "  ".join([*map(str.rjust, row, widths), row[-1]]) for row in rows)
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
