"""One change is one finding, and a rise with no finding still has a place."""

import numpy as np
import pandas as pd
import pytest
from scan.planted import corner, errors, kinds, overlap, scan, sets, table, tripled
from sklearn.linear_model import LogisticRegression

from skdrift import ScanIdentifier


@pytest.mark.parametrize("seed", range(3))
def test_a_change_in_most_rows_is_one_rule(seed):
    data = sets(seed, 2500, lambda X: np.where(X["b"] > 0.3, 2, 1))
    finder = scan(*data)
    assert kinds(finder) == ["degraded"]
    assert overlap(finder.predict(data[2]) == 1, data[2]["b"] > 0.3) > 0.9


def test_the_global_baseline_keeps_to_max_size():
    data = sets(0, 1500, lambda X: np.where(X["b"] > 0.3, 3, 1))
    findings = scan(*data, baseline="global", max_size=0.4).result_.findings
    assert all(f.n_batch <= 0.4 * 1500 for f in findings if f.kind == "hard")
    assert findings


def test_two_pieces_with_a_thin_gap_are_one_region():
    def factor(X):
        return np.where((X["b"] > 0.6) & ~X["b"].between(0.78, 0.81), 2, 1)

    data = sets(3, 6000, factor)
    finder = scan(*data)
    assert kinds(finder) == ["degraded"]
    assert overlap(finder.predict(data[2]) == 1, data[2]["b"] > 0.6) > 0.9


def test_findings_come_in_the_order_of_the_error_that_they_add():
    def factor(X):  # the surer change is where errors are small
        return np.where(X["a"] <= 0.15, 4, np.where((X["a"] > 0.8) & (X["b"] > 0.5), 3, 1))

    findings = scan(*sets(4, 4000, factor)).result_.findings
    added = [f.n_batch * (f.error_after - f.error_before) for f in findings]
    assert len(added) == 2
    assert added[0] > added[1] > 0


def test_a_region_whose_mean_fell_is_no_finding_though_its_ranks_rose():
    rng = np.random.default_rng(5)
    X_before, X = table(2000, rng), table(2000, rng)
    before, after = rng.exponential(size=(2, 2000))
    before *= np.where(corner(X_before) & (rng.random(2000) < 0.1), 100, 1)
    assert "degraded" not in kinds(scan(X_before, before, X, after * tripled(X)))


def test_no_condition_only_says_where_the_batch_lies():
    rng = np.random.default_rng(6)
    X_before, X = table(4000, rng), table(4000, rng).query("c <= 0.4")
    after = errors(X, rng) * np.where(X["b"] > 0.7, 3, 1)
    region = scan(X_before, errors(X_before, rng), X, after).regions_[0]
    assert str(region).startswith("b > ")
    assert " and " not in str(region)


def test_a_few_large_errors_have_a_hotspot_that_is_no_region():
    X_before, before, X, after = sets(7)
    struck = np.flatnonzero(corner(X))[:4]
    after[struck] = 150
    finder = scan(X_before, before, X, after, alpha=0.001)
    hotspot = finder.result_.hotspot
    assert "degraded" not in kinds(finder)
    assert hotspot.region.contains(X)[struck].sum() >= 3
    assert hotspot.n_batch < len(X) / 4
    assert np.isnan(hotspot.pvalue)
    assert hotspot.region not in finder.regions_


def test_status_and_when_there_is_no_hotspot():
    quiet, worse = scan(*sets(8)).result_, scan(*sets(8, factor=tripled)).result_
    assert (quiet.status, worse.status) == ("no_evidence", "worse")
    assert quiet.hotspot is worse.hotspot is None
    assert scan(*sets(8), alpha=None).result_.status == "untested"


def test_a_quiet_batch_gets_two_notes_at_most():
    X_before, before, X, after = sets(9)
    X_before, X = X_before.assign(id=np.arange(1500), gone=1.0), X.assign(gone=np.nan)
    X["id"], X["shop"] = 1500 + np.arange(1500), X["shop"].replace({"P": "new", "Q": "newer"})
    result = scan(X_before, before, X[X_before.columns], after).result_
    assert result.status == "no_evidence"
    assert 1 <= len(result.notes) <= 2


@pytest.mark.parametrize(("seed", "class_weight"), [(0, None), (1, "balanced")])
def test_a_rare_class_that_is_missed_in_one_place(seed, class_weight):
    rng = np.random.default_rng(seed)

    def rows(evaded):
        X = pd.DataFrame({"a": rng.random(8000), "channel": rng.choice(list("PQRS"), 8000)})
        y = rng.random(8000) < 0.025
        shows = y & ~(evaded & (X["channel"] == "P"))
        return X.assign(signal=rng.normal(size=8000) + 3 * shows), y

    (X_train, y_train), calibration, batch = rows(False), rows(False), rows(True)
    model = LogisticRegression(class_weight=class_weight).fit(X_train[["signal"]], y_train)
    finder = ScanIdentifier(model, random_state=0).fit(*calibration)
    assert "channel = P" in str(finder.scan(*batch).regions_[0])
    assert finder.scan(*rows(False)).result_.status == "no_evidence"


def test_a_rise_in_the_other_rows_is_told_even_if_it_is_not_proven():
    X_before, before, X, after = sets(10, factor=tripled)
    after[np.flatnonzero(~corner(X))[:2]] = 600
    result = scan(X_before, before, X, after).result_
    assert result.overall.kind != "everywhere"
    assert "rose in the other rows too" in str(result)
