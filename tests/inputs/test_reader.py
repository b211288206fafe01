"""The table reader on its own: what each type of column is read as."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skdrift._table import read_table
from skdrift.exceptions import SkdriftWarning

NAN = np.nan
DAY = dt.datetime(1970, 1, 2)
FAR = dt.datetime(9999, 12, 31)


def table(values):
    if isinstance(values, pl.Series):
        return read_table(values.to_frame("a"))
    if isinstance(values, np.ndarray):
        return read_table(values.reshape(-1, 1))
    return read_table(pd.DataFrame({"a": values}))


def values_of(column):
    if column.kind != "category":
        return [None if np.isnan(value) else value for value in column.values]
    return [None if code < 0 else column.levels[code] for code in column.values]


def arrow(values, kind=None):
    return pd.arrays.ArrowExtensionArray(pa.array(values, kind))


@pytest.mark.parametrize(
    ("values", "kind", "expected"),
    [
        (pd.Series([None] * 200 + [1.5], dtype=object), "number", [None] * 200 + [1.5]),
        (pd.Series(["a"] * 200 + [2, 2.0], dtype=object), "category", ["a"] * 200 + ["2", "2"]),
        (pd.Series([True, None], dtype=object), "boolean", [1, None]),
        (pd.Series([True, None], dtype="boolean"), "boolean", [1, None]),
        (pd.Series([1.5, NAN], dtype="float16"), "number", [1.5, None]),
        (pd.Series([1.5, NAN], dtype="Sparse[float]"), "number", [1.5, None]),
        (pd.Series([7, None], dtype="category"), "category", ["7", None]),
        (pd.Series([None, None], dtype="category"), "category", [None, None]),
        (pd.Series([DAY, None]), "datetime", [86400, None]),
        (pd.Series([FAR], dtype="datetime64[s]"), "datetime", [253402214400]),
        (pd.Series([DAY, None]).dt.tz_localize("Etc/GMT-1"), "datetime", [82800, None]),
        (pd.Series([DAY, None]).dt.to_period("M"), "datetime", [0, None]),
        (pd.Series([dt.timedelta(seconds=-1.5), None]), "duration", [-1.5, None]),
        (pd.Series([dt.time(5), None]), "time", [18000, None]),
        (arrow([DAY.date(), None]), "datetime", [86400, None]),
        (arrow([DAY, None], pa.timestamp("s", "Asia/Tokyo")), "datetime", [86400, None]),
        (arrow([dt.timedelta(1), None]), "duration", [86400, None]),
        (arrow([1.0, NAN, None]), "number", [1, None, None]),
        (arrow([None, None]), "number", [None, None]),
        (arrow(["b", None], pa.dictionary(pa.int8(), pa.string())), "category", ["b", None]),
        (arrow([[1], None]), "category", ["[1]", None]),
        (pl.Series([1.0, NAN, None]), "number", [1, None, None]),
        (pl.Series([None, None]), "number", [None, None]),
        (pl.Series([None], dtype=pl.String), "category", [None]),
        (pl.Series([1, None]).cast(pl.Decimal(9, 2)), "number", [1, None]),
        (pl.Series([FAR, None]), "datetime", [253402214400, None]),
        (pl.Series([DAY, None]).dt.replace_time_zone("Etc/GMT-1"), "datetime", [82800, None]),
        (pl.Series([dt.time(5), None]), "time", [18000, None]),
        (np.array(["1970-01-02", "NaT"], dtype="datetime64[D]"), "datetime", [86400, None]),
        (np.array([np.timedelta64(1, "m"), None], dtype=object), "duration", [60, None]),
        (np.ma.masked_equal([1, -999], -999), "number", [1, None]),
        (np.ma.masked_equal(["a", "?"], "?"), "category", ["a", None]),
    ],
)
def test_a_column_is_read_as_what_it_holds(values, kind, expected):
    column = table(values).column(0)
    assert (column.kind, values_of(column)) == (kind, expected)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ([7], ["7.0"], [7, 7]),
        (["7", ""], [8], [7, None, 8]),
        (["007"], [7], ["007", "007"]),
        (["7", "A"], [7], ["7", "A", "7"]),
        (pd.Categorical([7]), [8], ["7", "8"]),
        ([None], ["a"], [None, "a"]),
        (["a"], [NAN], ["a", None]),
        ([DAY], [NAN], [86400, None]),
        ([DAY], ["1970-01-02T01:00:00+01:00"], [86400, 86400]),
        (["b", "c"], ["a", None, "c"], ["b", "c", "a", None, "c"]),
    ],
)
def test_two_tables_are_read_as_one_kind(before, after, expected):
    assert values_of(table(before).stack(table(after)).column("a")) == expected


@pytest.mark.parametrize(
    ("typed", "text"), [(7, "007"), (7, "7.0"), (1.5, "1.50"), (True, "true"), (DAY, str(DAY))]
)
def test_a_group_that_is_text_in_one_table_is_found_again_in_both(typed, text):
    tables = table([typed]), table([text])
    levels = tables[0].stack(tables[1]).column("a").as_category().levels
    assert [part.column("a").codes_in(levels).tolist() for part in tables] == [[0], [0]]


def test_text_is_measurements_only_if_it_spells_many_decimals():
    decimals = [f"{value / 8}" for value in range(100)]
    assert table([*decimals, ""]).column("a").kind == "number"
    for codes in (decimals[:20], pd.Categorical(decimals), [str(i) for i in range(100)]):
        assert table(codes).column("a").kind == "category"
    with pytest.warns(SkdriftWarning, match=r"'a' looks like measurements.*'\?'.*NaN"):
        assert table([*decimals, "?"]).column("a").kind == "category"


def test_a_decimal_is_one_group_in_single_and_double_precision():
    values = np.array([0.7, 1 / 1024, 3, np.inf])
    both = table(values).stack(table(values.astype(np.float32)))
    assert both.column(0).as_category().levels == ("0.0009765625", "0.7", "3", "inf")


def test_codes_that_float64_would_merge_are_refused():
    ids = np.array([2**60, 2**60 + 1])
    with pytest.raises(ValueError, match=r"too many digits.*astype\(str\)"):
        table(ids).column(0).as_category()
    assert len(table(ids.astype(str)).column(0).levels) == 2


def test_reading_leaves_no_trace_in_a_pickle():
    rows = table(np.array(["a", "b"]))
    before = pickle.dumps(rows)
    rows.column(0)
    assert pickle.dumps(rows) == before
