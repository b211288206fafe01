"""Every form of table gives every estimator the same answer as its clean twin."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from inputs.subjects import (
    BATCH,
    BY_SEGMENTS,
    FIVE,
    SUBJECTS,
    answer,
    assert_finds_the_change,
    assert_same,
    clean,
    each,
    output,
    same,
)
from scipy import sparse

from skdrift.exceptions import SkdriftWarning

pytestmark = pytest.mark.filterwarnings(
    "error::skdrift.exceptions.SkdriftWarning", "error::RuntimeWarning"
)


def cast(**types):
    return lambda X: X.astype(types)


def levels(*names, ordered=False):
    return cast(origin=pd.CategoricalDtype(names, ordered))


def nullable(X):
    return X.convert_dtypes()


def arrow(X):
    return X.convert_dtypes(dtype_backend="pyarrow")


def polars(**types):
    return lambda X: pl.from_pandas(X).cast(types)


def numeric(X):
    return X.assign(origin=X.origin.map({"EWR": 0, "JFK": 2, "LGA": 1})).astype(float)


def array(X):
    return numeric(X).to_numpy()


def read_only(X):
    values = np.asfortranarray(array(X))
    values.flags.writeable = False
    return values


def gaps(X):
    """Missing values from the first row on, for longer than a library looks to guess a type."""
    rows = np.arange(len(X))
    return X.assign(
        distance=X.distance.mask(rows % 30 == 0),
        origin=X.origin.mask(rows % 31 == 0),
        member=X.member.astype(float).mask(rows < 120),
        weight=(X.load**2).mask(rows < 120),
    )


def gaps_as(missing):
    return lambda X: gaps(X).astype(object).where(gaps(X).notna(), missing)


def dates(X):
    return X.assign(distance=pd.Timestamp("2024-01-01") + pd.to_timedelta(X.distance, "D"))


def zoned(zone):
    return lambda X: X.assign(distance=dates(X).distance.dt.tz_localize("UTC").dt.tz_convert(zone))


def durations(X):
    return X.assign(distance=pd.to_timedelta(X.distance, "min"))


def then(first, second):
    return lambda X: second(first(X))


def objects(X):
    return X.astype(object)


# name: (the form, its clean twin)
FORMS = {
    "nullable": (nullable, same),
    "arrow-backed": (arrow, same),
    "objects": (objects, same),
    "narrow numbers": (cast(load="float32", distance="uint16"), same),
    "decimals": (lambda X: X.assign(distance=X.distance.map(Decimal)), same),
    "measurements as text": (cast(load=str), same),
    "sparse column": (cast(distance="Sparse[int]"), same),
    "polars": (polars(), same),
    "polars enum": (polars(origin=pl.Enum(["LGA", "SFO", "JFK", "EWR"])), same),
    "polars lazy": (then(polars(origin=pl.Categorical), pl.DataFrame.lazy), same),
    "pyarrow": (pa.Table.from_pandas, same),
    "object array": (lambda X: X.to_numpy(), same),
    "list of rows": (lambda X: X.to_numpy().tolist(), same),
    "ordered, with an unused level": (levels("LGA", "SFO", "JFK", "EWR", ordered=True), same),
    "shuffled, repeated index": (lambda X: X.set_axis(np.arange(len(X)) * 7 % 40 + 900), same),
    "integer names": (lambda X: X.set_axis([9, 4, 7, 5], axis=1), same),
    "tuple names": (
        lambda X: X.set_axis(pd.MultiIndex.from_product([["a", "b"]] * 2), axis=1),
        same,
    ),
    "constant and empty columns": (lambda X: X.assign(one=1, k="a", no=np.nan, none=None), same),
    "array": (array, numeric),
    "read-only array": (read_only, numeric),
    "None": (gaps_as(None), gaps),
    "NA": (gaps_as(pd.NA), gaps),
    "nullable NA": (then(gaps, nullable), gaps),
    "arrow null": (then(gaps, arrow), gaps),
    "polars null": (then(gaps, polars()), gaps),
    "None in a list": (lambda X: gaps_as(None)(X).to_numpy().tolist(), gaps),
    "time zone": (zoned("Asia/Tokyo"), dates),
    "polars dates": (then(dates, polars(distance=pl.Date)), dates),
    "date objects": (lambda X: X.assign(distance=dates(X).distance.dt.date), dates),
    "polars durations": (then(durations, polars()), durations),
}

# name: (the calibration set's form, the batch's, the clean twin of both)
MISMATCHES = {
    "columns reordered": (same, lambda X: X[X.columns[::-1]], same),
    "an extra column": (same, lambda X: X.assign(note="new"), same),
    "pandas, then polars": (same, polars(), same),
    "levels in another order": (levels("JFK", "LGA", "EWR"), levels("LGA", "EWR", "JFK"), same),
    "integer, then float": (same, cast(distance=float, member=int), same),
    "integer, then text": (same, cast(distance=str, member=str), same),
    "text, then integer": (cast(distance=str), same, same),
    "dates, then text": (dates, then(dates, cast(distance=str)), dates),
    "another time zone": (zoned("America/New_York"), zoned("Asia/Tokyo"), dates),
}

AWKWARD = {
    "clean": same,
    "numbers only": numeric,
    "gaps": gaps,
    "dates": dates,
    "durations": durations,
    "infinite": lambda X: X.assign(distance=X.distance.replace({2000: np.inf, 200: -np.inf})),
    "huge": lambda X: X.assign(distance=X.distance * 1e100),
    "mixed objects": lambda X: X.assign(
        origin=X.origin.astype(object).map({"EWR": 7, "JFK": "JFK", "LGA": dt.date(2024, 1, 1)})
    ),
    "lists in cells": lambda X: X.assign(origin=X.origin.map(list)),
    "intervals": lambda X: X.assign(distance=pd.cut(X.distance, [0, 600, 1000, 2000])),
}


@each([*FIVE, "drop-in"])
@pytest.mark.parametrize(("form", "twin"), FORMS.values(), ids=FORMS)
def test_a_form_gives_the_answer_of_its_clean_twin(subject, form, twin):
    params = BY_SEGMENTS[subject] if subject == "classifier" else {}
    assert_same(answer(subject, form, **params), clean(subject, twin, **params))


@pytest.mark.parametrize("name", ["polars enum", "array", "None in a list", "arrow null"])
def test_a_form_gives_the_balls_of_its_clean_twin(name):
    form, twin = FORMS[name]
    assert_same(answer("balls", form), clean("balls", twin))


@each(FIVE)
@pytest.mark.parametrize(("before", "after", "twin"), MISMATCHES.values(), ids=MISMATCHES)
def test_later_rows_may_come_in_another_form(subject, before, after, twin):
    if subject in ("regressor", "classifier"):
        estimator = clean(subject, before)[0]
        found = estimator, output(estimator, after(BATCH.X))
        assert_same(found, clean(subject, before))
    else:
        assert_same(answer(subject, before, after), clean(subject, twin))


@each(SUBJECTS)
@pytest.mark.parametrize("form", AWKWARD.values(), ids=AWKWARD)
def test_the_change_is_found_in_an_awkward_column(subject, form):
    assert_finds_the_change(subject, clean(subject, form)[1])


@each(FIVE)
@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array])
def test_a_sparse_matrix_gives_the_answer_of_its_dense_twin(subject, form):
    assert_same(answer(subject, then(array, form)), clean(subject, numeric))


@each(FIVE)
@pytest.mark.parametrize(("before", "after"), [(numeric, array), (array, numeric)])
def test_an_array_and_a_frame_meet_by_position_with_a_warning(subject, before, after):
    estimator, _ = clean(subject, before)
    with pytest.warns(SkdriftWarning, match="by position"):
        found = output(estimator, after(BATCH.X))
    np.testing.assert_allclose(found, output(clean(subject, numeric)[0], numeric(BATCH.X)))


@each(FIVE)
def test_one_row_gets_the_output_that_it_gets_among_others(subject):
    estimator, _ = clean(subject, gaps)
    X = gaps(BATCH.X)
    alone = [output(estimator, X[row : row + 1])[0] for row in range(12)]
    np.testing.assert_allclose(alone, output(estimator, X)[:12])
