"""The immutable history of a monitor."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, overload

from .._findings import Record
from .._incidents import HistoryRecord, Incident
from .._report._history_frame import as_frame
from .._report._history_html import as_fragment, as_page
from .._report._plot._timeline import plot_timeline
from .._report._timeline import as_text
from .._storage._files import deliver
from .._storage._history_json import as_json, from_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._report._plot import Display


@dataclass(frozen=True, eq=False, repr=False)
class History(Record):
    """What a monitor has seen: its ``history_``.

    Print it, or leave it last in a notebook cell. It cannot be changed, and it holds counts and
    means, not your rows. Two histories that hold the same things are equal.

    Attributes
    ----------
    status : {"worse", "no_evidence", "inconclusive"}
        "worse" while an incident is open. "inconclusive" if none could have been raised: the
        reference is too short, or no period has been judged, or none of the last 30.
    incidents : tuple of incidents
        Open and ended, in the order in which they were raised. Each has ``region``, ``kind``,
        ``began``, ``raised``, ``ended``, ``error_before``, ``error_after``, ``metrics`` and
        ``suspects``.
    pending : tuple
        The starts of the periods that wait for labels or rows, and have not been judged.
    notes : tuple of str
        What to know before trusting the history.
    """

    _record: HistoryRecord

    @property
    def status(self) -> str:
        """The one thing that a scheduled job checks."""
        return self._record.status

    @property
    def incidents(self) -> tuple[Incident, ...]:
        """Open and ended, in the order in which they were raised."""
        return self._record.incidents

    @property
    def pending(self) -> tuple[Any, ...]:
        """The starts of the periods that have not been judged."""
        return tuple(period.start for period in self._record.periods if period.state == "pending")

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before trusting the history."""
        return tuple(filter(None, (self._record.doubt, *self._record.notes)))

    def __repr__(self) -> str:
        return as_text(self._record)

    def _repr_html_(self) -> str:
        return as_fragment(self._record)

    def to_frame(self, backend: str = "pandas", *, rows: str = "incidents") -> Any:
        """The incidents or the periods as a table.

        Parameters
        ----------
        backend : {"pandas", "polars"}, default="pandas"
        rows : {"incidents", "periods"}, default="incidents"
            A period of the log has its ``start``, its ``state`` ("judged" or "pending"),
            ``n_labelled``, its mean ``error``, the ``expected`` one, and the usual band from
            ``low`` to ``high``.

        Returns
        -------
        DataFrame
        """
        return as_frame(self._record, backend, rows)

    def plot(self, *, ax: Axes | None = None) -> Display:
        """Draw the timeline: the error by period, and below it a panel for each region.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw the error by period, without the panels. None makes a figure.

        Returns
        -------
        display
            It has ``ax_`` and ``figure_``, as scikit-learn's displays do.
        """
        return plot_timeline(self._record, ax)

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: str | PathLike[str]) -> None: ...
    def to_html(self, path: str | PathLike[str] | None = None) -> str | None:
        """A page that opens with what is wrong now. It needs no network and no other file.

        With a ``path``, that file is replaced whole or not at all. Without, the page is returned.
        """
        return deliver(as_page(self._record), path)

    @overload
    def to_json(self, path: None = None) -> str: ...
    @overload
    def to_json(self, path: str | PathLike[str]) -> None: ...
    def to_json(self, path: str | PathLike[str] | None = None) -> str | None:
        """The history in strict JSON, which every later release will open.

        With a ``path``, that file is replaced whole or not at all. Without, the text is returned.
        """
        return deliver(as_json(self._record), path)

    @staticmethod
    def from_json(source: Any) -> History:
        """Load what ``to_json`` wrote, from its text, a path or an open file. No code is run.

        Raises
        ------
        ValueError
            If the content is damaged, is not a history, or has a newer format version.
        """
        return History(from_json(source))
