"""The one place that reads the user's table."""

from ._column import Column, Kind, join_columns, label_of
from ._table import Table, read_table

__all__ = ["Column", "Kind", "Table", "join_columns", "label_of", "read_table"]
