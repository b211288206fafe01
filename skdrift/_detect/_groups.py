"""Every form of the detector's ``regions``, turned into regions with their rows."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._parameters import is_choice, is_integer, refuse
from .._table import Table
from .._time import find_clocks
from ..regions._region import Region, as_regions
from ..regions._resolve import check_regions
from ..regions._search import family_columns
from ..regions._segments import Segments, group_rows
from ._clusters import Clusters, fit_clusters, is_clusterer
from ._partition import partition

MAX_LISTED = 10_000  # each listed region costs a pass over all the rows


class Group(NamedTuple):
    """A region, and the positions of its calibration rows and of its batch rows."""

    region: Region
    before: np.ndarray
    after: np.ndarray


@dataclass(frozen=True, eq=False)
class Grouping:
    """How to form groups: by one of these, or with none of them by the automatic partition."""

    columns: tuple[Hashable, ...] = ()
    listed: tuple[Region, ...] = ()
    clusters: Clusters | None = None

    def groups(self, calibration: Table, batch: Table, time: np.ndarray | None) -> Iterator[Group]:
        """Each group, with its rows in both sets."""
        pooled, m = calibration.stack(batch), len(calibration)
        if self.columns:
            yield from _by_index(*segments(pooled, self.columns), m)
        elif self.clusters is not None:
            labels, index = np.unique(self.clusters.labels(pooled), return_inverse=True)
            yield from _by_index(index, [self.clusters.region(k) for k in labels.tolist()], m)
        else:
            clocks = () if self.listed else find_clocks(pooled, m, time)
            for region in self.listed or partition(calibration.drop(clocks), batch):
                mask = region.contains(pooled)
                yield Group(region, np.flatnonzero(mask[:m]), np.flatnonzero(mask[m:]))


def check_groups(regions: Any) -> None:
    """Refuse what is no form of ``regions``, before any data is read."""
    if isinstance(regions, Segments):
        return check_regions(regions)
    if is_clusterer(regions):
        return
    items = _items(regions)
    if not items or not (all(map(_is_column, items)) or all(map(_is_region, items))):
        refuse(
            "regions",
            regions,
            "'auto', a column or a list of columns, Segments(...), a non-empty list of regions or "
            "of callables X -> mask, or a clusterer. To search Rules or Balls, use ScanIdentifier",
        )
    if _is_column(items[0]) and len(set(items)) < len(items):
        raise ValueError(
            "regions repeats an entry, so it looks like each row's group and not like column "
            "names. Add the groups to X as a column, and set regions to its name."
        )
    if len(items) > MAX_LISTED:
        raise ValueError(
            f"regions lists {len(items):,} regions, and the limit is {MAX_LISTED:,}. "
            "Put each row's group in a column of X, and set regions to its name."
        )


def prepare_groups(regions: Any, calibration: Table, seed: int) -> Grouping:
    """Learn what can be learned from the calibration rows, and fail now if a scan would."""
    if is_choice(regions, "auto"):
        return Grouping()
    if is_clusterer(regions):
        return Grouping(clusters=fit_clusters(regions, calibration, seed))
    is_family = isinstance(regions, Segments)
    items = family_columns(regions, calibration) if is_family else _items(regions)
    if all(map(_is_region, items)):
        listed = as_regions(items)
        for region in listed:
            region.contains(calibration)
        return Grouping(listed=tuple(listed))
    columns = tuple(map(calibration.resolve, items))
    for name in columns:
        if name not in calibration.names:
            raise ValueError(
                f"regions names column {name!r}, which holds the units or the model's output. "
                "To group by it, add a copy of it to X under another name."
            )
    group_rows(calibration, columns)  # refuses too many groups
    return Grouping(columns=columns)


def _items(regions: Any) -> list[Any]:
    if isinstance(regions, str) or not hasattr(regions, "__iter__"):
        return [regions]
    # A set has no order, a generator is spent after one fit, and a frame is not a list of names.
    is_list = isinstance(regions, Sequence) or getattr(regions, "ndim", None) == 1
    return list(regions) if is_list else []


def _is_column(item: Any) -> bool:
    return isinstance(item, str | tuple) or is_integer(item)


def _is_region(item: Any) -> bool:
    return (callable(item) or hasattr(item, "contains")) and not isinstance(item, type)


def segments(table: Table, columns: tuple[Hashable, ...]) -> tuple[np.ndarray, list[Region]]:
    """Each row's group, and the groups in the order of their values: hour 2 before hour 10."""
    index, rules = group_rows(table, columns)
    a_row = np.empty(len(rules), dtype=np.intp)
    a_row[index] = np.arange(len(index))
    order = np.lexsort([table.column(name).values[a_row] for name in reversed(columns)])
    return np.argsort(order)[index], [rules[position] for position in order]


def _by_index(index: np.ndarray, regions: Sequence[Region], m: int) -> Iterator[Group]:
    def rows_of_each(index: np.ndarray) -> list[np.ndarray]:
        ends = np.cumsum(np.bincount(index, minlength=len(regions)))
        return np.split(np.argsort(index, kind="stable"), ends[:-1])

    return map(Group, regions, rows_of_each(index[:m]), rows_of_each(index[m:]))
