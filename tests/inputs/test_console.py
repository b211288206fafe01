"""What reaches the user's console, and what happens to their warning filters."""

import contextlib
import io
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest

from skdrift import Result, ScanIdentifier, SubpopulationDetector
from skdrift._filters import ignoring_missing_glyphs, keeping_filters
from skdrift._stats.permutation import simulate_null
from skdrift._warn import progress
from skdrift.regions import Balls

NAME, LEVEL = "shop\x1b[2J\n", "\x1b[31m\u202esouth\r"
rng = np.random.default_rng(0)
X = pd.DataFrame({NAME: ["north", "east", "west", LEVEL] * 100})
BEFORE, AFTER = rng.exponential(size=(2, 400)) + np.outer([0, 4], X[NAME] == LEVEL)


def scan(estimator=ScanIdentifier, **params):
    finder = estimator(conformity_score="precomputed", random_state=0, **params)
    return finder.fit(X, BEFORE).scan(X, AFTER)


class Own:
    def contains(self, X):
        return X[NAME] == LEVEL

    def __str__(self):
        return LEVEL


@pytest.mark.parametrize(
    ("estimator", "regions"),
    [
        (ScanIdentifier, "rules"),
        (ScanIdentifier, Balls()),
        (ScanIdentifier, [Own()]),
        (SubpopulationDetector, NAME),
    ],
)
def test_control_characters_stay_text(estimator, regions):
    finder = scan(estimator, regions=regions)
    for result in (finder.result_, Result.from_json(finder.result_.to_json())):
        finding = result.findings[0]
        for shown in (str(finding.region), repr(finding.region), repr(finding)):
            assert shown.isprintable() and "\\x1b[31m" in shown
        for shown in (result, result.groups, result.to_frame(), finder):
            assert repr(shown).replace("\n", "").isprintable()


@pytest.mark.parametrize(("encoding", "expected"), [("cp1252", "é \\u6e29"), ("utf-8", "é 温")])
def test_progress_survives_any_encoding(encoding, expected):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="")
    with contextlib.redirect_stderr(stream):
        progress("é 温\x1b")
    assert stream.buffer.getvalue().decode(encoding) == expected + "\\x1b\n"


@pytest.mark.parametrize(
    "race",
    [
        lambda: warnings.simplefilter("error", np.exceptions.ComplexWarning),
        warnings.resetwarnings,
    ],
)
def test_what_a_race_inside_scikit_learn_leaves_in_the_filters_is_mended(race):
    def south(X):
        race()
        return X[NAME] == LEVEL

    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        assert all(f.regions_ for f in pool.map(lambda _: scan(regions=[south]), range(2)))
    assert warnings.filters == before


def test_the_workers_of_the_permutations_leave_the_filters_alone(monkeypatch):
    monkeypatch.setattr(warnings, "catch_warnings", None)
    with joblib.parallel_config(backend="threading"):
        null = simulate_null(
            lambda rng, n: rng.random(n), 2.0, 300, n_rows=9, seed=[0], level=None, n_jobs=2
        )
    monkeypatch.undo()
    assert len(null.draws) == 300


@pytest.mark.parametrize("context", [ignoring_missing_glyphs, keeping_filters])
def test_what_another_thread_filters_meanwhile_stays(context):
    before = list(warnings.filters)
    with context(), ThreadPoolExecutor(1) as pool:
        pool.submit(warnings.filterwarnings, "error", "theirs").result()
    assert warnings.filters[0][1].pattern == "theirs" and warnings.filters[1:] == before
