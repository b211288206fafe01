"""Regions and scores of every kind, which each engine must compute as they are in memory."""

import numpy as np
import pandas as pd

from skdrift import SubpopulationDetector
from skdrift._lazy import Terms, inside
from skdrift._lazy._open import _kind_of_log
from skdrift._table._encoding import Axis
from skdrift.regions._balls._region import Ball
from skdrift.regions._balls._space import Space
from skdrift.regions._rules._region import Interval, Levels, Rule

NOON = pd.Timestamp("2025-01-02 12:00").timestamp()


def awkward(n=120):
    rng = np.random.default_rng(0)
    moments = pd.Timestamp("2025-01-01") + pd.to_timedelta(rng.integers(72, size=n), "h")
    gap = rng.random(n) < 0.2
    return pd.DataFrame(
        {
            "a b": rng.choice([-np.inf, -1.0, 0.5, 2.0, np.inf, np.nan], n),
            "small": rng.choice([0.1, 0.7], n).astype("float32"),
            "code": pd.Series(rng.integers(4, size=n), dtype="Int64").mask(gap),
            "flag": rng.random(n) < 0.5,
            "text": pd.Series(rng.choice(["o'k", 'say "a"', "é"], n)).mask(gap),
            "declared": pd.Categorical(rng.choice(list("uvw"), n)),
            "digits": rng.choice(["1.5", "2.25", "10.0"], n),
            "when": pd.Series(moments).mask(gap),
            "zoned": moments.tz_localize("UTC").tz_convert("Asia/Tokyo"),
            "iso": moments.strftime("%Y-%m-%d %H:%M:%S"),
            "wait": pd.to_timedelta(rng.integers(3, size=n), "h"),
            "lat": pd.Series(rng.uniform(40, 50, n)).mask(gap),
            "lon": rng.uniform(0, 10, n),
            "y": 0.0,
        }
    )


_AXES = (
    Axis("a b", "number", 2.0, 0.5, -1.0, 2.0, missing=True),
    Axis("text", "category", levels=("o'k", "é"), missing=True),
)
_CONDITIONS = [
    Interval("a b", "number", low=0.0),
    Interval("a b", "number", high=0.5, missing=True),
    Interval("a b", "number"),
    Interval("small", "number", low=0.2, high=0.7),
    Interval("flag", "boolean", low=0.5),
    Interval("digits", "number", low=2.0),
    Interval("when", "datetime", low=NOON),
    Interval("zoned", "datetime", high=NOON),
    Interval("iso", "datetime", high=NOON),
    Interval("wait", "duration", low=1800.0),
    Levels("a b", (), missing=True),
    Levels("small", ("0.7",)),
    Levels("code", ("1", "3"), negate=True),
    Levels("code", ("0",), missing=True),
    Levels("flag", ("False",)),
    Levels("text", ("o'k", 'say "a"', "absent")),
    Levels("text", ("é",), missing=True, negate=True),
    Levels("text", ("o'k", *map(str, range(20))), negate=True),
    Levels("declared", ("u", "absent")),
    Levels("wait", ("2 h",)),
]
REGIONS = [
    *(Rule((condition,)) for condition in _CONDITIONS),
    Rule((_CONDITIONS[0], _CONDITIONS[-2])),
    Ball(Space("euclidean", ("a b", "text"), _AXES), (0.25, 0.0, 1.0, 0.0, 0.0), 1.05, "near"),
    Ball(Space("cosine", ("a b", "text"), _AXES), (0.6, 0.0, 0.8, 0.0, 0.0), 0.3, "alike"),
    Ball(Space("haversine", ("lat", "lon")), (0.7044, 0.0616, 0.7071), 300.0, "on the map"),
]


def rows_inside(native):
    query = _kind_of_log(native)(native, "y").query()
    masks = {f"region_{j}": inside(query, region) for j, region in enumerate(REGIONS)}
    return [mask == 1 for mask in query.draw(query.position() >= 0, masks).values.values()]


def _logged(n=300):
    rng = np.random.default_rng(1)
    three, names = rng.dirichlet(np.ones(3), n), np.array(["cat", "dog", "eel"])
    return pd.DataFrame(
        {
            "x": rng.integers(2, size=n),
            "amount": rng.gamma(2, size=n),
            "guess": rng.gamma(2, size=n),
            "is_spam": rng.random(n) < 0.4,
            "chance": rng.integers(11, size=n) / 10,  # with ties at a half, and certainties
            "called": rng.integers(2, size=n),
            "animal": rng.choice(names, n),
            "said": rng.choice(names, n),
            "stars": rng.integers(1, 4, size=n),
            **{f"p_{name}": three[:, j] for j, name in enumerate(names)},
        }
    )


_THREE = ["p_cat", "p_dog", "p_eel"]
SCORINGS = {
    "absolute": ("amount", {"prediction": "guess"}),
    "under": ("amount", {"prediction": "guess", "conformity_score": "under"}),
    "precomputed": ("amount", {"conformity_score": "precomputed"}),
    "one probability": ("is_spam", {"prediction": "chance", "classes": [False, True]}),
    "flags and codes": ("is_spam", {"prediction": "called"}),
    "labels": ("animal", {"prediction": "said"}),
    "probabilities": ("animal", {"prediction": _THREE}),
    "expected class": (
        "stars",
        {"prediction": _THREE, "classes": [1, 2, 3], "conformity_score": "over"},
    ),
}


def scored_in(engine, name):
    """The mean score and the metrics from an engine's sums, and from the rows in memory."""
    (target, settings), frame = SCORINGS[name], _logged()
    detector = SubpopulationDetector(regions="x", **settings).fit(frame, target)
    overall = detector.scan(frame, target).result_.overall
    theirs = {key: metric.after for key, metric in overall.metrics.items() if key != "roc_auc"}
    scoring = detector._scoring_of(detector._calibration)
    native = engine(frame)
    terms = Terms(scoring, _kind_of_log(native)(native, target))
    sums = terms.query.sums({}, {"score": terms.score, **terms.metrics()})
    ours = {key: sums[key].item() / len(frame) for key in sums.columns}
    if "squared" in ours:
        ours["rmse"] = ours.pop("squared") ** 0.5
    if "true_positive" in ours:
        hits = ours.pop("true_positive")
        ours |= {"precision": hits / ours.pop("called"), "recall": hits / ours.pop("positive")}
    return ours, {"score": overall.error_after, **theirs}
