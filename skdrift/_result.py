"""The immutable result of a scan."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, overload

from ._findings import Decomposition, Finding, Record, ScanRecord, Suspect
from ._report._frame import as_frame
from ._report._html import as_fragment, as_page
from ._report._plot._dispatch import plot_result
from ._report._summary import summarize
from ._report._text import as_text
from ._storage._files import deliver
from ._storage._result_json import as_json, from_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._report._plot import Display


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """What a scan found: the ``result_`` of a detector or an identifier.

    Print it, or leave it last in a notebook cell. It cannot be changed, and it holds counts and
    means, not your rows. Two results that hold the same things are equal.

    Attributes
    ----------
    status : {"worse", "harder_mix", "no_evidence", "inconclusive", "untested"}
        "worse" if anything was flagged. "harder_mix" if nothing was, and the mean error rose
        because the mix of inputs changed. "inconclusive" if even a large change could have been
        missed. "untested" with ``alpha=None``.
    findings : tuple of findings
        The flagged regions, in the order of the error that they add. Each has ``region``,
        ``kind``, ``pvalue``, ``n_calibration``, ``n_batch``, ``error_before``, ``error_after``
        and ``metrics``. The rows of a broken input come first.
    suspects : tuple of suspects
        The inputs that seem to have broken, the most harmful first. Each has ``column``,
        ``change``, ``error_share`` and ``pvalue``.
    decomposition : decomposition or None
        The change in mean error as ``same_inputs``, ``mix`` and ``unseen``, with the ``columns``
        along which the mix moved. None if there is nothing to explain.
    hotspot : finding or None
        When the error rose and an identifier flagged no region: the one that holds the most added
        error beyond its share of the rows. It has no p-value, and is not in ``regions_``.
    overall : finding
        The same for the whole batch; its ``kind`` is None if that did not get worse.
    groups : tuple of findings
        Every group of a detector, flagged or not. Empty for an identifier.
    notes : tuple of str
        What to know before trusting the result, such as too few rows to tell.

    Examples
    --------
    >>> import numpy as np
    >>> from skdrift import Result, SubpopulationDetector
    >>> shop = np.repeat(["north", "south"], 200).reshape(-1, 1)
    >>> before = np.tile(np.arange(1.0, 11.0), 40)
    >>> after = np.where(shop[:, 0] == "south", 2 * before, before)
    >>> detector = SubpopulationDetector(regions=0, conformity_score="precomputed")
    >>> result = detector.fit(shop, before).scan(shop, after).result_
    >>> print(result)  # doctest: +ELLIPSIS
    The model got worse in 1 of 2 groups.
    ...
    >>> finding = result.findings[0]
    >>> print(finding.region, finding.error_before, finding.error_after)
    x0 = south 5.5 11.0
    >>> Result.from_json(result.to_json()) == result
    True
    """

    findings: tuple[Finding, ...]
    overall: Finding
    groups: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    _record: ScanRecord = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        # The four fields above are the record's, also after dataclasses.replace.
        public = {name: getattr(self, name) for name in ("findings", "overall", "groups", "notes")}
        record = replace(self._record, **public) if self._record else ScanRecord(**public)
        vars(self).update({name: getattr(record, name) for name in public}, _record=record)

    @property
    def status(self) -> str:
        """The one thing that a scheduled job checks."""
        return self._record.status

    @property
    def hotspot(self) -> Finding | None:
        """Where most of the added error went, if no region was flagged."""
        return self._record.hotspot

    @property
    def suspects(self) -> tuple[Suspect, ...]:
        """The inputs that seem to have broken, the most harmful first."""
        return self._record.suspects

    @property
    def decomposition(self) -> Decomposition | None:
        """How much of the change in mean error is the model, and how much the mix of inputs."""
        return self._record.decomposition

    def __repr__(self) -> str:
        return as_text(summarize(self._record))

    def _repr_html_(self) -> str:
        return as_fragment(self._record)

    def to_frame(self, backend: str = "pandas", *, kind: str = "findings") -> Any:
        """The findings as a table; for a detector, then its other groups.

        Parameters
        ----------
        backend : {"pandas", "polars"}, default="pandas"
        kind : {"findings", "metrics", "suspects", "decomposition"}, default="findings"
            "metrics" has a row for each metric of each region, and of all rows.

        Returns
        -------
        DataFrame
            Its columns are the attributes, with ``region`` as text. Of the findings, row ``i`` is
            ``findings[i]``; the groups that were not flagged follow, the smallest p-value first.
        """
        return as_frame(self._record, backend, kind)

    def plot(
        self,
        kind: str = "errors",
        *,
        finding: int | None = None,
        X: Any = None,
        columns: Sequence[Hashable] | None = None,
        ax: Axes | None = None,
    ) -> Display:
        """Draw the result. This needs matplotlib.

        Parameters
        ----------
        kind : {"errors", "distributions", "signed", "suspect", "map", "null", "groups"}
            - "errors" (default): the mean error before and after, in each finding and in the rest.
            - "distributions": the calibration and batch errors inside one finding.
            - "signed": the same for the prediction less the truth, which shows a lean.
            - "suspect": the values of a broken input, before and after.
            - "map": the rows of ``X`` in and out of one finding, on two columns.
            - "null": an identifier's statistic against the same on shuffled rows.
            - "groups": a detector's p-values against the false discovery rate line.
        finding : int, default=None
            For "distributions", "signed" and "map", a position in ``findings``. None is the first,
            or all rows if nothing was found. For "suspect", a position in ``suspects``.
        X : table, default=None
            For "map", the rows to draw, usually the batch. About 5,000 of them are shown.
        columns : list of two columns, default=None
            For "map", across then up. None is the region's own columns, and where it has more or
            fewer than two, those that most set it apart.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a figure that is as tall as its content needs.

        Returns
        -------
        display
            It has ``ax_`` and ``figure_``, as scikit-learn's displays do.
        """
        return plot_result(self._record, kind, finding, X, columns, ax)

    @overload
    def to_html(self, path: None = None) -> str: ...
    @overload
    def to_html(self, path: str | PathLike[str]) -> None: ...
    def to_html(self, path: str | PathLike[str] | None = None) -> str | None:
        """A report on one page, which needs no network, no script and no other file.

        It has the plots if matplotlib is installed, and the words and tables in any case.

        Parameters
        ----------
        path : str or path, default=None
            The file to write, in UTF-8. It is replaced whole or not at all.

        Returns
        -------
        str or None
            The page, if there is no ``path``.
        """
        return deliver(as_page(self._record), path)

    @overload
    def to_json(self, path: None = None) -> str: ...
    @overload
    def to_json(self, path: str | PathLike[str]) -> None: ...
    def to_json(self, path: str | PathLike[str] | None = None) -> str | None:
        """The result in strict JSON, which every later release will open.

        A region that holds your own code (a callable, a clusterer, a transformer) is stored as
        its description: it comes back able to print, but not to select rows.

        Parameters
        ----------
        path : str or path, default=None
            The file to write, in UTF-8. It is replaced whole or not at all.

        Returns
        -------
        str or None
            The text, if there is no ``path``.
        """
        return deliver(as_json(self._record), path)

    @staticmethod
    def from_json(source: Any) -> Result:
        """Load what ``to_json`` wrote. No code is run from it.

        Parameters
        ----------
        source : str, bytes, path or open file
            The JSON itself, or the file that holds it.

        Returns
        -------
        Result

        Raises
        ------
        ValueError
            If the content is damaged, is not a result, or has a newer format version.
        """
        return as_result(from_json(source))


def as_result(record: ScanRecord) -> Result:
    return Result(record.findings, record.overall, record.groups, record.notes, record)
