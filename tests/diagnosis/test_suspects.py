"""Which input broke: each kind of fault, what is no fault, and what the finding then does."""

import numpy as np
import pandas as pd
import pytest
from diagnosis.homes import homes, model, scanned
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression

from skdrift import LocalRefitRegressor, Result, ScanIdentifier, SubpopulationDetector
from skdrift._diagnose import find_suspects

X, y = homes(2)
SOME, BIRCH = np.arange(len(X)) % 4 == 0, (X.town == "Birch").to_numpy()
FAULTS = {
    "a default": (
        X.assign(area=X.area.mask(SOME, 0)),
        "area",
        "is 0 in 25% of rows, and was in none",
    ),
    "a constant": (X.assign(grade=7.0), "grade", "is 7 in 100% of rows, and was in 3"),
    "a unit": (X.assign(area=X.area * 10), "area", "times its usual size, as if in another unit"),
    "a mild unit": (X.assign(area=X.area * 1.4), "area", "about 1.4 times its usual size"),
    "a gap": (X.assign(grade=np.nan), "grade", "is missing in 100% of rows"),
    "wrong rows": (X.assign(grade=np.roll(X.grade, 1)), "grade", "from the wrong rows"),
    "a new name": (X.replace("Cedar", "CEDAR"), "town", 'new, and no longer "Cedar"'),
    "a swap": (X.assign(area=X.age, age=X.area), "area", "swapped with `age`"),
    "a segment": (X.assign(area=X.area.mask(BIRCH, X.area / 10)), "area", "town = Birch"),
}


def suspects_of(finder, X, y, ask=True):
    return find_suspects(
        finder._calibration, finder._read_batch(X, y), finder._predictor if ask else None
    )


@pytest.fixture(scope="module")
def finder():
    return ScanIdentifier(model(), random_state=0).fit(*homes(1))


@pytest.mark.parametrize("ask", [True, False], ids=["model", "logged"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_and_described(finder, fault, ask):
    broken, column, words = FAULTS[fault]
    suspects = suspects_of(finder, broken, y, ask)
    assert {s.column for s in suspects} == ({"area", "age"} if fault == "a swap" else {column})
    assert words in next(s.change for s in suspects if s.column == column)
    assert 0.6 < sum(s.error_share for s in suspects) <= 1
    assert suspects[0].pvalue < 0.01


def test_two_faults_come_in_the_order_of_their_harm(finder):
    broken = X.assign(area=X.area.mask(SOME, 0), grade=X.grade.mask(np.roll(SOME, 1), 0))
    assert [suspect.column for suspect in suspects_of(finder, broken, y)] == ["grade", "area"]


def test_a_harmless_move_is_no_suspect_though_the_model_got_worse(finder):
    noisy = y + np.random.default_rng(0).normal(0, 1, len(y))
    assert suspects_of(finder, X.assign(unused=0.0), noisy) == ()


@pytest.mark.parametrize("lean", [0.0, -1.0, 1.0])
def test_a_true_concentration_is_no_suspect(finder, lean):
    rows, labels = homes(3, 6000)
    chosen = (rows.grade == 9).to_numpy()
    assert suspects_of(finder, rows[chosen], labels[chosen] + lean) == ()


def test_a_shifted_mix_seldom_has_a_suspect(finder):
    assert sum(bool(suspects_of(finder, *homes(seed, larger=1.0))) for seed in range(10, 22)) <= 1


def test_a_constant_leads_the_result_and_flags_every_row():
    broken = FAULTS["a constant"][0]
    finder = scanned(broken, y, logged=True)
    result = finder.result_
    assert result.status == "worse"
    assert str(result).startswith(
        "The model got worse, and the input `grade` seems broken.\n`grade` is 7"
    )
    assert "chance" not in str(result)
    assert result.decomposition.same_inputs > 0.8 * (
        result.overall.error_after - result.overall.error_before
    )
    assert finder.predict(broken).mean() > 0.9
    assert Result.from_json(result.to_json()) == result


def test_the_broken_rows_are_the_first_region_and_a_repair_keeps_to_them():
    broken = FAULTS["a default"][0]
    finder = scanned(broken, y)
    assert (finder.predict_region(broken) == np.where(SOME, 0, -1)).all()
    assert not finder.predict(X).any()
    fixed = LocalRefitRegressor(FrozenEstimator(model()), regions=finder.regions_, random_state=0)
    before, after = model().predict(broken), fixed.fit(broken, y).predict(broken)
    assert (after == before)[~SOME].all()
    assert np.abs(after - y)[SOME].mean() < np.abs(before - y)[SOME].mean() / 2


def test_a_column_that_looks_like_an_identifier_is_examined():
    result = scanned(X.assign(town=X.town.str.upper()), y).result_
    assert (result.status, result.suspects[0].column) == ("worse", "town")


def test_a_fault_within_the_tolerance_is_no_finding():
    assert scanned(FAULTS["a constant"][0], y, tolerance=5.0).result_.status == "no_evidence"


def test_the_detector_names_it_too():
    result = scanned(FAULTS["a constant"][0], y, kind=SubpopulationDetector, regions="town").result_
    assert result.suspects[0].column == "grade"


@pytest.mark.parametrize("library", ["numpy", "polars", "pyarrow"])
def test_the_model_is_asked_in_the_form_of_the_users_table(library):
    module, seen = pytest.importorskip(library), []

    def convert(frame):
        frame = frame[["area", "grade", "age"]]
        if library == "numpy":
            return frame.to_numpy()
        columns = {name: frame[name].to_numpy() for name in frame}
        return module.table(columns) if library == "pyarrow" else module.DataFrame(columns)

    class Model:
        def predict(self, X):
            seen.append(type(X))
            columns = (
                X.T
                if library == "numpy"
                else [X[name].to_numpy() for name in ("area", "grade", "age")]
            )
            return 0.04 * columns[0] + columns[1] - 0.02 * columns[2] + 2

    rows, labels = homes(1)
    finder = ScanIdentifier(Model()).fit(convert(rows), labels)
    (suspect,) = suspects_of(finder, convert(FAULTS["a default"][0]), y)
    assert suspect.column == (0 if library == "numpy" else "area")
    assert len(seen) > 2 and set(seen) == {type(convert(X))}


def test_a_model_that_refuses_other_rows_is_imitated():
    class Strict:
        def predict(self, X):
            if not X.index.is_unique:
                raise ValueError("One row for each home, please.")
            return model().predict(X)

    finder = ScanIdentifier(Strict()).fit(*homes(1))
    assert suspects_of(finder, FAULTS["a constant"][0], y)[0].column == "grade"


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_classifier_has_suspects(n_classes):
    names, cuts = ["area", "grade", "age"], [12.0] if n_classes == 2 else [11.0, 13.0]
    (train, a), (rows, b) = homes(0), homes(1)
    classifier = LogisticRegression(max_iter=2000).fit(train[names] / 10, np.digitize(a, cuts))
    finder = ScanIdentifier(classifier).fit(rows[names] / 10, np.digitize(b, cuts))
    found = suspects_of(finder, X[names].assign(area=0.0) / 10, np.digitize(y, cuts))
    assert found[0].column == "area"


def test_the_season_is_not_blamed_when_the_world_changes():
    rng = np.random.default_rng(0)
    day = np.repeat(np.arange(400), 4)
    warmth = 15 - 10 * np.cos(2 * np.pi * day / 360) + rng.normal(0, 2, 400)[day]
    rows = pd.DataFrame({"month": day // 30 % 12, "warmth": warmth, "other": rng.normal(size=1600)})
    riders = 10 * warmth + 5 * rows.other + rng.normal(0, 10, 1600)
    known, summer = day < 360, (day >= 180) & (day < 210)
    finder = ScanIdentifier(
        LinearRegression().fit(rows[~known], (10 * warmth + 5 * rows.other)[~known])
    )
    for calibration in (known, day < 120):
        fitted = clone(finder).fit(rows[calibration], riders[calibration])
        assert suspects_of(fitted, rows[summer], 0.6 * riders[summer]) == ()
        stuck = rows[summer].assign(warmth=0.0)
        assert suspects_of(fitted, stuck, riders[summer])[0].column == "warmth"


def test_real_logs(data_folder):
    from benchmarks.logs import load_log

    def scan(name, batch, **changes):
        log = load_log(name)
        rows, labels = log.rows(log.part == batch, with_time=True)
        finder = ScanIdentifier(log.model, time="time", random_state=0)
        return (
            finder.fit(*log.rows(log.part == -1, True)).scan(rows.assign(**changes), labels).result_
        )

    (suspect,) = scan("houses", 0, grade=7).suspects
    assert suspect.column == "grade" and suspect.error_share > 0.7
    lockdown = scan("fremont", 8)
    assert lockdown.suspects == ()
    assert "hour" in str(lockdown.findings[0].region) and "predicts too high" in str(lockdown)
