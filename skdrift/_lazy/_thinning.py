"""A fixed share of the rows of a log whose labels may be missing, and sums over the labelled."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._table import collect, read_table, read_target
from ._open import sample_size, split_target
from ._partitions import MemoryLog, changed
from ._query import Log, indicator, numbers_in
from ._sample import draws
from ._scoring import Terms


def thinning_rate(log: Log) -> float:
    """As many rows of a reference as a scan draws of a calibration set."""
    return 2 * sample_size(len(log.names)) / log.n_rows


def log_in_memory(X: Any, y: Any) -> Log:
    """A copy of a frame and its labels, to be queried as a large table is."""
    table = read_table(X, copy=True)
    return MemoryLog(table, read_target(y, len(table))[0], labels=np.array(collect(y)))


def thin(log: Log, first: int, rate: float, seed: int) -> tuple[Any, Any, np.ndarray]:
    """``X``, ``y`` and positions, for a table whose first row has the position ``first``."""
    query = log.query()
    drawn = query.draw(draws(query, seed, first) < rate, {"position": query.position()})
    positions = drawn.values["position"]
    if isinstance(log, MemoryLog):
        return drawn.frame, log.labels[positions.astype(np.intp)], first + positions
    return *split_target(drawn.frame, log.target), first + positions


def refuse_gaps(log: Log, time: Sequence[Hashable], logged: Sequence[Hashable]) -> None:
    """What a sample could miss. A missing label has not arrived, and is no fault."""
    query = log.query()
    labelled = ~query.missing(log.target)
    faults = {log.target: labelled & query.unusable(log.target)}
    faults |= {name: query.unusable(name) for name in time}
    faults |= {name: labelled & query.unusable(name) for name in logged}
    flags = {f"fault_{j}": indicator(fault) for j, fault in enumerate(faults.values())}
    sums = query.sums({}, flags)
    for name, flag in zip(faults, flags, strict=True):
        if n := int(numbers_in(sums, flag)[0]):
            what = "y is infinite" if name == log.target else f"{name!r} is missing or infinite"
            raise ValueError(
                f"{what} in {n:,} of {log.n_rows:,} rows. That can be a failure in itself: mend "
                "it, or leave those rows out."
            )


def sum_labelled(
    terms: Terms, log: Log, keys: Sequence[nw.Expr]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Entries x keys, and each entry's sums of "n", of "score" and of the metrics' terms."""
    unusable = terms.unusable()
    named = {f"key_{j}": key for j, key in enumerate(keys)}
    values = {"n": nw.lit(1.0), "score": terms.score, **terms.metrics()}
    sums = terms.query.sums({**named, "unusable": indicator(unusable)}, values)
    if (n_rows := int(numbers_in(sums, "n").sum())) != log.n_rows:
        raise ValueError(changed(log.n_rows, n_rows))
    usable = numbers_in(sums, "unusable") == 0
    found = np.column_stack([numbers_in(sums, name) for name in named])
    return found[usable], {name: numbers_in(sums, name)[usable] for name in values}
