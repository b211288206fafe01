"""One table with every type of column reads alike from pandas, polars and PyArrow."""

import datetime as dt
import uuid
from decimal import Decimal

import narwhals
import narwhals.stable.v1
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from skdrift import ConformalScorer, Result, ScanIdentifier, SubpopulationDetector
from skdrift._table import read_table
from skdrift.regions import Rules

N = 400
rng = np.random.default_rng(0)
STEP = rng.integers(6, size=N)
GAP = rng.random(N) < 0.05
CHANGED = (STEP >= 4) & ~GAP
BEFORE, AFTER = rng.exponential(size=(2, N)) + np.outer([0, 5], CHANGED)
SIZES = ["XS", "S", "M", "L", "XL", "XXL"]
START = dt.datetime(2024, 1, 1)


def column(value, kind=None):
    return pa.array(
        [None if gap else value(int(k)) for k, gap in zip(STEP, GAP, strict=True)], kind
    )


def coded(values, ordered=False, index="int8"):
    return pa.DictionaryArray.from_arrays(column(int, index), values, ordered=ordered)


def price(k):
    return Decimal("1.10") + Decimal("1.20") * k


def moment(k):
    return START + dt.timedelta(days=k, microseconds=k)


def clock(k):
    return dt.time(4 * k, 30)


def span(k):
    return dt.timedelta(minutes=k)


def text(k):
    return SIZES[k]


def raw(k):
    return bytes([65 + k, 255])


INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
MONTHS = pd.period_range("2024-01", periods=6, freq="M")
BINS = pd.Series(pd.cut(STEP, np.arange(-1, 6))).mask(GAP)
COLUMNS = {
    **{name: column(int, name) for name in INTEGERS},
    "id": column(lambda k: 2**62 + k * 2**40 + 1, pa.int64()),
    "unsigned id": column(lambda k: 2**63 + k * 2**40 + 1, pa.uint64()),
    **{name: column(lambda k: k / 4).cast(name) for name in ("float16", "float32", "float64")},
    **{f"decimal{n}": column(price, getattr(pa, f"decimal{n}")(9, 2)) for n in (32, 64, 128, 256)},
    "boolean": column(lambda k: k >= 4),
    **{
        name: column(text, getattr(pa, name)())
        for name in ("string", "large_string", "string_view")
    },
    **{
        name: column(raw, getattr(pa, name)()) for name in ("binary", "large_binary", "binary_view")
    },
    "fixed binary": column(raw, pa.binary(2)),
    **{name: column(lambda k: moment(k).date(), name) for name in ("date32", "date64")},
    **{f"timestamp[{u}]": column(moment, pa.timestamp(u)) for u in ("s", "ms", "us", "ns")},
    "zoned": column(moment, pa.timestamp("us", "Asia/Tokyo")),
    **{f"time[{u}]": column(clock, pa.time32(u)) for u in ("s", "ms")},
    **{f"time[{u}]": column(clock, pa.time64(u)) for u in ("us", "ns")},
    **{f"duration[{u}]": column(span, pa.duration(u)) for u in ("s", "ms", "us", "ns")},
    "period": pa.array(pd.Series(MONTHS[STEP]).mask(GAP)),
    "dictionary": coded(SIZES),
    "dictionary of numbers": coded([7, 3, 5, 10, 2, 1]),
    "dictionary of decimals": coded([price(k) for k in range(6)]),
    "dictionary of dates": coded([moment(k) for k in range(6)]),
    "dictionary of durations": coded([span(k) for k in range(6)]),
    "ordered": coded(SIZES, ordered=True),
    "bins": pa.array(BINS),
    "list": column(lambda k: [k, None]),
    "large list": column(lambda k: [text(k)], pa.large_list(pa.string())),
    "fixed list": column(lambda k: [k, 0.5], pa.list_(pa.float64(), 2)),
    "struct": column(lambda k: {"k": k, "size": text(k)}),
    "map": column(lambda k: [("k", k)], pa.map_(pa.string(), pa.int8())),
    "uuid": column(lambda k: uuid.UUID(int=k).bytes, pa.uuid()),
    "null": pa.nulls(N),
}
TABLE = pa.table(COLUMNS)


def to_polars():
    """polars has no 256-bit decimals or UUIDs, and only text as categories; Enum is ordered."""
    lacks = [
        n for n in COLUMNS if n in ("decimal256", "uuid", "bins") or n.startswith("dictionary of")
    ]
    return pl.from_arrow(TABLE.drop_columns(lacks)).cast({"ordered": pl.Enum(SIZES)})


# Arrow cannot give bins back, and older releases give UUIDs as bytes.
TWIN = TABLE.drop_columns("bins").to_pandas().assign(bins=BINS, uuid=TABLE["uuid"].to_pylist())
FORMS = {
    "Arrow-backed pandas": TABLE.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": to_polars(),
    "PyArrow": TABLE,
    "in chunks": pa.concat_tables([TABLE[:150], TABLE[150:150], TABLE[150:]]),
    "record batch": TABLE.to_batches()[0],
    "narwhals": narwhals.from_native(TABLE),
    "narwhals v1": narwhals.stable.v1.from_native(TWIN),
    "lazy narwhals": narwhals.from_native(to_polars().lazy()),
}


def scan(estimator, X, **params):
    finder = estimator(conformity_score="precomputed", random_state=0, **params)
    return finder.fit(X, BEFORE).scan(X, AFTER)


def assert_same_column(found, twin):
    assert (found.kind, found.levels, found.order) == (twin.kind, twin.levels, twin.order)
    assert found.periods == twin.periods
    np.testing.assert_array_equal(found.values, twin.values)


@pytest.mark.parametrize("name", COLUMNS)
def test_a_column_reads_as_its_pandas_twin(name):
    twin = read_table(TWIN).column(name)
    for X in FORMS.values():
        table = read_table(X)
        if name in table.names:
            assert_same_column(table.column(name), twin)
            some = read_table(table.take(np.arange(N)[::-1]).native([name]))
            assert_same_column(some.column(name), twin.take(slice(None, None, -1)))


@pytest.mark.parametrize("name", [name for name in COLUMNS if name != "null"])
def test_every_library_gives_the_same_regions_and_members(name):
    forms = [TWIN, *(FORMS[form] for form in ("Arrow-backed pandas", "polars", "PyArrow"))]
    forms = [read_table(X).native([name]) for X in forms if name in read_table(X).names]
    results = [scan(ScanIdentifier, X, n_permutations=39).result_ for X in forms]
    assert all(result == results[0] for result in results)
    (finding,) = Result.from_json(results[0].to_json()).findings
    for X in forms:
        np.testing.assert_array_equal(finding.region.contains(X), CHANGED)


@pytest.mark.parametrize("estimator", [ScanIdentifier, SubpopulationDetector])
def test_the_whole_table_gives_the_same_result(estimator):
    names = FORMS["polars"].columns
    params = {"regions": Rules(max_depth=1)} if estimator is ScanIdentifier else {}
    twin = scan(estimator, TWIN[names], **params)
    assert twin.regions_
    for form in ("Arrow-backed pandas", "polars", "PyArrow"):
        X = read_table(FORMS[form]).native(names)
        found = scan(estimator, X, **params)
        assert found.result_ == twin.result_
        np.testing.assert_array_equal(found.predict(X), twin.predict(TWIN[names]))


@pytest.mark.parametrize(
    ("layout", "plain"),
    [
        (pc.run_end_encode(COLUMNS["string"]), "string"),
        (pc.run_end_encode(pa.concat_arrays([COLUMNS["id"]] * 2))[N:], "id"),
        (column(lambda k: [k, None], pa.list_view(pa.int64())), "list"),
        (column(lambda k: [text(k)], pa.list_(pa.string_view())), "large list"),
        (coded(pa.array(SIZES, pa.string_view()), index="uint32"), "dictionary"),
        (pc.dictionary_encode(COLUMNS["string"], null_encoding="encode"), "dictionary"),
        (pa.ExtensionArray.from_storage(pa.bool8(), COLUMNS["boolean"].cast("int8")), "boolean"),
        (pa.ExtensionArray.from_storage(pa.json_(), COLUMNS["string"]), "string"),
        (pa.UnionArray.from_sparse(pa.array([0] * N, "int8"), [COLUMNS["int8"]]), "int8"),
    ],
)
def test_a_rare_arrow_layout_reads_as_the_plain_one(layout, plain):
    table, twin = read_table(pa.table({"a": layout})), read_table(TWIN).column(plain)
    assert_same_column(table.column("a"), twin)
    assert_same_column(read_table(table.take(np.arange(N)).native(["a"])).column("a"), twin)


def test_128_bit_integers_are_numbers():
    X = pl.DataFrame({"a": pl.Series([2**100, None], dtype=pl.Int128)})
    np.testing.assert_array_equal(read_table(X).column("a").values, [2.0**100, np.nan])


@pytest.mark.parametrize("form", ["record batch", "narwhals", "narwhals v1", "lazy narwhals"])
def test_a_wrapped_frame_keeps_its_names(form):
    class Constant:
        def predict(self, X):
            return np.ones(len(X))

    y = narwhals.from_native(pl.Series(BEFORE), series_only=True)
    scorer = ConformalScorer(Constant()).fit(FORMS[form], y)
    names = read_table(scorer.transform(FORMS[form])).names
    assert names == (*scorer.feature_names_in_, "model_prediction") and "period" in names


def test_a_stream_is_refused_before_it_is_spent():
    reader = TABLE.to_reader()
    with pytest.raises(ValueError, match=r"read only once.*read_all"):
        scan(ScanIdentifier, reader)
    assert len(reader.read_all()) == N
