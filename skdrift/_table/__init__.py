"""The one place that reads the user's table."""

from ._column import Column, Kind, label_of
from ._join import join_columns
from ._order import merge_orders
from ._schema import match_columns, remember_columns
from ._sources import collect, is_spark, listed
from ._table import Table, read_table
from ._target import label_among_inputs, read_target, refuse_missing_labels
from ._zones import time_zone

__all__ = [
    "Column",
    "Kind",
    "Table",
    "collect",
    "is_spark",
    "join_columns",
    "label_among_inputs",
    "label_of",
    "listed",
    "match_columns",
    "merge_orders",
    "read_table",
    "read_target",
    "refuse_missing_labels",
    "remember_columns",
    "time_zone",
]
