"""The declared order of a category's levels, across tables that declare different levels."""

from __future__ import annotations

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise


def merge_orders(orders: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    """The one order that agrees with them all; empty if they conflict or leave a choice."""
    distinct = set(filter(None, orders))
    if len(distinct) <= 1:
        return next(iter(distinct), ())
    graph: TopologicalSorter[str] = TopologicalSorter()
    for order in distinct:
        graph.add(order[0])
        for lower, higher in pairwise(order):
            graph.add(higher, lower)
    try:
        graph.prepare()
    except CycleError:
        return ()
    merged: list[str] = []
    while lowest := graph.get_ready():
        if len(lowest) > 1:
            return ()
        merged += lowest
        graph.done(*lowest)
    return tuple(merged)
