"""One run of each trial of the identifier. Each takes a table's name and a seed."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from skdrift import ScanIdentifier
from skdrift.regions import Balls

from .cases import boosting, draw, predicted, unseen_rows
from .tables import load, overlap, random_rule, read

PLANES = {
    "bike": ["temp", "humidity"],
    "adult": ["age", "hours_per_week"],
    "flights": ["day", "hour"],
}


def generator(name, seed):
    return np.random.default_rng([seed, *name.encode()])


def scan(calibration, batch, seed, errors=lambda rows: rows.errors, **parameters):
    finder = ScanIdentifier(conformity_score="precomputed", random_state=seed, **parameters)
    return finder.fit(calibration.X, errors(calibration)).scan(batch.X, errors(batch))


def kinds(finder):
    return [finding.kind for finding in finder.result_.findings]


def recovery(finder, region, X):
    """The overlap of all flagged rows with the planted ones; none for "everywhere"."""
    return 0.0 if "everywhere" in kinds(finder) else overlap(finder.predict(X) == 1, region(X))


def planted_rule(name, seed, factor=2.0, n=4000, **parameters):
    """The overlap, and the number of findings."""
    rng = generator(name, seed)
    calibration, batch, fresh = draw(name, rng, n)
    rule = random_rule(fresh.X, rng)
    finder = scan(calibration, batch.degraded(rule(batch.X), rng, factor), seed, **parameters)
    return recovery(finder, rule, fresh.X), len(finder.regions_)


def planted_ball(name, seed, factor=2.0, n=4000, **parameters):
    """The same for a ball on two scaled columns, which holds 5-15% of the rows."""
    rng, columns = generator(name, seed), PLANES[name]
    calibration, batch, fresh = draw(name, rng, n)
    points = fresh.X[columns].to_numpy(dtype=float)
    centre, spread = points[rng.integers(n)], points.std(axis=0)

    def reach(X):
        return np.linalg.norm((X[columns].to_numpy(dtype=float) - centre) / spread, axis=1)

    radius = np.quantile(reach(fresh.X), rng.uniform(0.05, 0.15))
    batch = batch.degraded(reach(batch.X) <= radius, rng, factor)
    finder = scan(calibration, batch, seed, regions=Balls(columns), **parameters)
    return recovery(finder, lambda X: reach(X) <= radius, fresh.X), len(finder.regions_)


def unchanged(name, seed, n=4000, **parameters):
    calibration, batch, _ = draw(name, generator(name, seed), n)
    return bool(scan(calibration, batch, seed, **parameters).regions_)


def with_ties(name, seed, n=4000):
    """Nothing changed, and the score is a 0/1 loss or a count that is mostly zero."""
    step = 0.5 if unseen_rows(name).is_classification else 1.5 * unseen_rows(name).errors.mean()
    return unchanged(name, seed, n, errors=lambda rows: np.floor(rows.errors / step))


def with_copies(name, seed, n=4000):
    """Nothing changed, and each set holds its rows three times on average."""
    rng = generator(name, seed)
    sets = [rows.take(rng.integers(n // 3, size=n)) for rows in draw(name, rng, n // 3)[:2]]
    return bool(scan(*sets, seed).regions_)


@cache
def error_driver(name):
    rows = unseen_rows(name)
    errors = pd.Series(rows.errors, rows.X.index).rank()
    return rows.X.select_dtypes("number").rank().corrwith(errors).abs().idxmax()


def shifted_sets(name, rng, n, step=False):
    """Batch membership rises from 15% to 85% along the column that most drives the error."""
    rows = unseen_rows(name)
    rows = rows.take(rng.choice(len(rows.y), 2 * n, replace=False))
    position = rows.X[error_driver(name)].rank(pct=True).to_numpy()
    in_batch = rng.random(2 * n) < 0.15 + 0.7 * (position > 0.5 if step else position)
    return rows.take(np.flatnonzero(~in_batch)), rows.take(np.flatnonzero(in_batch))


def shifted_mix(name, seed, n=4000, step=False, **parameters):
    sets = shifted_sets(name, generator(name, seed), n, step)
    return bool(scan(*sets, seed, **parameters).regions_)


def planted_in_shifted_mix(name, seed, n=4000):
    rng = generator(name, seed)
    calibration, batch = shifted_sets(name, rng, n)
    fresh = draw(name, rng, n)[2]
    rule = random_rule(fresh.X, rng)
    finder = scan(calibration, batch.degraded(rule(batch.X), rng), seed)
    return recovery(finder, rule, fresh.X), len(finder.regions_)


@cache
def unseen_days():
    """Bike rentals with their dates, on the days that a model was not trained on."""
    (X, y), date = load("bike"), read("bike")["date"]
    training = date.isin(np.random.default_rng(0).permutation(date.unique())[:300]).to_numpy()
    model = boosting("bike").fit(X[training], y[training])
    rows = predicted("bike", model, X[~training], y[~training])
    return replace(rows, X=rows.X.assign(date=date[~training]))


def by_days(name, seed, factor=1.0, n_days=167, **parameters):
    """Whether there is an alarm, and the overlap, when whole days go to one set or the other."""
    rng, rows = generator(name, seed), unseen_days()
    days = rng.permutation(rows.X["date"].unique())[: 2 * n_days].reshape(2, -1)
    calibration, batch = (rows.take(np.flatnonzero(rows.X["date"].isin(d))) for d in days)
    rule = random_rule(rows.X.drop(columns="date"), rng)
    finder = scan(calibration, batch.degraded(rule(batch.X), rng, factor), seed, **parameters)
    return bool(finder.regions_), recovery(finder, rule, rows.X)


def worse_everywhere(name, seed, n=4000):
    calibration, batch, _ = draw(name, generator(name, seed), n)
    finder = ScanIdentifier(conformity_score="precomputed", random_state=seed)
    finder.fit(calibration.X, calibration.errors).scan(batch.X, 1.4 * batch.errors)
    return kinds(finder) == ["everywhere"]


def new_category(name, seed, n=4000):
    """Whether a new level, in 5% of the batch and with tripled errors, is found as unseen."""
    rng = generator(name, seed)
    calibration, batch, _ = draw(name, rng, n)
    column, new = rng.choice(batch.X.select_dtypes("category").columns), rng.random(n) < 0.05
    X = batch.X.assign(**{column: batch.X[column].cat.add_categories("new").mask(new, "new")})
    finder = ScanIdentifier(conformity_score="precomputed", random_state=seed)
    finder.fit(calibration.X, calibration.errors).scan(X, batch.errors * np.where(new, 3, 1))
    unseen = (f.region for f in finder.result_.findings if f.kind == "unseen")
    return any(overlap(region.contains(X), new) > 0.85 for region in unseen)


def two_regions(name, seed, factor=3.0, n=4000):
    """Whether each of two disjoint rules has a finding that overlaps it by more than 0.85."""
    rng = generator(name, seed)
    calibration, batch, fresh = draw(name, rng, n)
    while True:
        rules = random_rule(fresh.X, rng), random_rule(fresh.X, rng)
        if not (rules[0](fresh.X) & rules[1](fresh.X)).any():
            break
    batch = batch.degraded(rules[0](batch.X) | rules[1](batch.X), rng, factor)
    found = [region.contains(fresh.X) for region in scan(calibration, batch, seed).regions_]
    return all(any(overlap(mask, rule(fresh.X)) > 0.85 for mask in found) for rule in rules)


def wide_change(name, seed, n=4000):
    """Whether a change in about 70% of the rows is one finding, which overlaps it by over 0.9."""
    rng = generator(name, seed)
    calibration, batch, fresh = draw(name, rng, n)
    rule = random_rule(fresh.X, rng, shares=(0.65, 0.75))
    finder = scan(calibration, batch.degraded(rule(batch.X), rng), seed)
    return len(finder.regions_) == 1 and recovery(finder, rule, fresh.X) > 0.9


def rare_class(name, seed, n=10_000):
    """Whether the place is found in which a class with 2-3% of the rows lost its signal.

    The table gives the inputs. The class, and a signal of it that the model reads, are made up.
    """
    rng = generator(name, seed)
    training, calibration, batch = (rows.X for rows in draw(name, rng, n))
    rule, prevalence = random_rule(batch, rng, shares=(0.2, 0.3)), rng.uniform(0.02, 0.03)

    def labelled(X, hidden=False):
        y = rng.random(n) < prevalence
        return X.assign(signal=rng.normal(size=n) + 3 * (y & ~(hidden & rule(X)))), y

    X, y = labelled(training)
    model = LogisticRegression(class_weight="balanced" if seed % 2 else None).fit(X[["signal"]], y)
    X, y = labelled(batch, hidden=True)
    finder = ScanIdentifier(model, random_state=seed).fit(*labelled(calibration)).scan(X, y)
    placed = "everywhere" not in kinds(finder)
    return placed and overlap(finder.predict(X)[y] == 1, rule(X)[y]) > 0.5


def weak_labels(name, seed, factor=2.0, n=4000):
    """Whether there is an alarm, and the overlap. Labels are intervals, or sets of classes."""
    rng = generator(name, seed)
    calibration, batch, fresh = draw(name, rng, n)
    rule, width = random_rule(fresh.X, rng), np.median(calibration.errors)

    def weakened(rows):
        if rows.is_classification:  # one label in five is unknown
            sets = (rows.y[:, None] == [0, 1]) | (rng.random((n, 1)) < 0.2)
            return rows.X.assign(p0=1 - rows.output, p1=rows.output), sets
        low = rows.y - width * rng.random(n)
        return rows.X.assign(guess=rows.output), np.column_stack([low, low + width])

    told = {"labels": "interval", "prediction": "guess"}
    if batch.is_classification:
        told = {"labels": "set", "prediction": ["p0", "p1"], "classes": [0, 1]}
    finder = ScanIdentifier(random_state=seed, **told).fit(*weakened(calibration))
    finder.scan(*weakened(batch.degraded(rule(batch.X), rng, factor)))
    return bool(finder.regions_), recovery(finder, rule, fresh.X)


def tolerated(name, seed, factor, tolerance=0.2, n=100_000, everywhere=False):
    """Whether a rise by ``factor``, in a rule or everywhere, is reported."""
    rng = generator(name, seed)
    calibration, batch, fresh = draw(name, rng, n)
    inside = True if everywhere else random_rule(fresh.X.iloc[:4000], rng)(batch.X)
    finder = scan(calibration, batch.degraded(inside, rng, factor), seed, tolerance=tolerance)
    return bool(finder.regions_)
