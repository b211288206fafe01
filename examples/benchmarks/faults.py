"""Batches from the real tables, with a shifted mix of inputs and one column broken."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from .cases import N_TRAINING, boosting, predicted
from .logs import load_log
from .tables import load

TABLES = ("houses", "bike", "adult", "flights")
FAULTS = ("default", "constant", "unit", "missing", "wrong rows", "renamed", "swapped")
LEAST_RISE = 0.15  # of the mean error, from the fault alone
_FACTORS = (1000, 100, 10, 2.54, 1.609, 0.3048, 0.1, 0.01, 0.001)


@cache
def trained(name):
    """A boosting model of some random rows, and the rest of the table with its output."""
    X, y = (load_log(name).X, load_log(name).y) if name == "houses" else load(name)
    training, rest = np.split(np.random.default_rng(0).permutation(len(X)), [N_TRAINING])
    model = boosting(name).fit(X.iloc[training], y[training])
    rest = rest[:60_000]
    return model, predicted(name, model, X.iloc[rest].reset_index(drop=True), y[rest])


def shifted(name, rng, n=3000, harder=False):
    """A calibration set, and a batch whose mix is tilted along two random columns.

    With ``harder``, each tilt is towards the larger errors.
    """
    rows = trained(name)[1]
    tilt = np.zeros(len(rows.y))
    for column in rng.choice(rows.X.columns, 2, replace=False):
        values = rows.X[column]
        if isinstance(values.dtype, pd.CategoricalDtype):
            step = rng.normal(size=len(values.cat.categories) + 1)[values.cat.codes]
        else:
            step = values.rank(pct=True).fillna(0.5).to_numpy()
        step = (step - step.mean()) / (step.std() or 1)
        sign = np.sign(step @ rows.errors) if harder else rng.choice([-1, 1])
        tilt += sign * rng.uniform(0.3, 0.8) * step.clip(-2.5, 2.5)
    calibration, others = np.split(rng.permutation(len(tilt)), [n])
    batch = others[np.argsort(-(tilt[others] + rng.gumbel(size=len(others))))[:n]]
    return rows.take(calibration), rows.take(rng.permutation(batch))


@dataclass(frozen=True)
class Broken:
    calibration: object
    batch: object
    columns: tuple  # two for a swap
    rows: np.ndarray


def broken(name, fault, in_segment, rng, n=3000, tries=40):
    """A run in which the fault raises the error enough; None if no try of it does."""
    model = trained(name)[0]
    calibration, batch = shifted(name, rng, n)
    usual = max(batch.errors.mean(), calibration.errors.mean())
    for _ in range(tries):
        X, columns, rows = _break(batch.X, fault, in_segment, rng)
        if not columns:
            continue
        # Most tries do too little harm, which a few rows show at less cost.
        few = predicted(name, model, X[:400], batch.y[:400])
        if few.errors.mean() < (1 + LEAST_RISE / 2) * batch.errors[:400].mean():
            continue
        after = predicted(name, model, X, batch.y)
        if after.errors.mean() >= (1 + LEAST_RISE) * usual:
            return Broken(calibration, after, columns, rows)
    return None


def _break(X, fault, in_segment, rng):
    X = X.copy()
    numbers = list(X.select_dtypes("number"))
    levels = [column for column in X if column not in numbers]
    choices = {"unit": numbers, "swapped": numbers, "renamed": levels}.get(fault, list(X))
    if not choices:
        return X, (), None
    columns = tuple(rng.choice(choices, 1 + (fault == "swapped"), replace=False).tolist())
    column, rows = columns[0], np.ones(len(X), dtype=bool)
    if in_segment:
        rows = _segment(X.drop(columns=list(columns)), rng)
    elif fault == "default" or (fault == "missing" and rng.random() < 0.5):
        rows = rng.random(len(X)) < rng.uniform(0.1, 0.6)
    X = X.astype({name: float for name in columns if name in numbers})
    values = X[column]
    if fault == "default":
        X.loc[rows, column] = (
            rng.choice([0, -1, 9999]) if column in numbers else values.cat.categories[0]
        )
    elif fault == "constant":
        typical = values.median() if column in numbers else values.mode()[0]
        X.loc[rows, column] = (
            typical if rng.random() < 0.5 else rng.choice(values.dropna().unique())
        )
    elif fault == "unit":
        X.loc[rows, column] *= rng.choice(_FACTORS)
    elif fault == "missing":
        X.loc[rows, column] = np.nan
    elif fault == "wrong rows":
        X.loc[rows, column] = values.iloc[rng.permutation(len(X))[: rows.sum()]].array
    elif fault == "renamed":
        level = rng.choice(values.dropna())
        rows &= (values == level).to_numpy()
        X[column] = values.cat.add_categories(f"{level} (new)").mask(rows, f"{level} (new)")
    else:
        X.loc[rows, list(columns)] = X.loc[rows, list(columns[::-1])].to_numpy()
    return X, columns, rows


def _segment(X, rng):
    """A level of one column, or one side of a cut, with 10% to 50% of the rows."""
    while True:
        values = X[rng.choice(X.columns)]
        value = rng.choice(values.dropna())
        if isinstance(values.dtype, pd.CategoricalDtype):
            rows = values == value
        else:
            rows = values > value if rng.random() < 0.5 else values <= value
        if 0.1 <= rows.mean() <= 0.5:
            return rows.to_numpy().copy()
