import math
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import DBSCAN, KMeans
from sklearn.compose import make_column_transformer
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skdrift import SubpopulationDetector
from skdrift.exceptions import InconclusiveWarning
from skdrift.regions import Rules, Segments


def detector(regions="shop", **parameters):
    return SubpopulationDetector(
        regions=regions, conformity_score="precomputed", random_state=0, **parameters
    )


def rows(seed, sizes, worse=None):
    """Shops with these numbers of rows, each at a place of its own, and their errors."""
    rng = np.random.default_rng(seed)
    shop = np.repeat(list(sizes), list(sizes.values()))
    place = np.array([10.0 * ord(name[0]) for name in shop]) + rng.normal(0, 0.3, len(shop))
    X = pd.DataFrame({"shop": shop, "open": rng.random(len(shop)) < 0.5, "place": place})
    factor = np.array([(worse or {}).get(name, 1.0) for name in shop])
    return X, factor * rng.exponential(size=len(shop))


SIZES = {"a": 200, "b": 200, "c": 200}
BEFORE, AFTER = rows(0, SIZES), rows(1, SIZES, {"b": 3})


def scan(before, after, *args, **parameters):
    return detector(*args, **parameters).fit(*before).scan(*after).result_


def by_place(clusterer):
    return make_pipeline(make_column_transformer(("passthrough", ["place"])), clusterer)


def shop_is(name):
    return lambda X: X["shop"] == name


@pytest.mark.parametrize(
    "regions",
    [
        "shop",
        0,
        ["shop"],
        ["shop", "open"],
        pd.Index(["shop", "open"]),
        Segments("shop"),
        Segments(["shop", "open"]),
        [shop_is("a"), shop_is("b")],
        shop_is("b"),
        by_place(KMeans(3)),
        by_place(KMeans(3, random_state=0)).fit(BEFORE[0]),
        by_place(GaussianMixture(3)),
        by_place(DBSCAN(2)),
        "auto",
    ],
)
def test_every_form_of_regions_flags_the_shop_that_got_worse(regions):
    fitted = detector(regions, alpha=0.001).fit(*BEFORE).scan(*AFTER)
    X_new = rows(2, SIZES)[0]
    assert np.array_equal(fitted.predict(X_new), X_new["shop"] == "b")
    for group in fitted.result_.groups:
        assert group.n_calibration == group.region.contains(BEFORE[0]).sum()
        assert group.error_after == pytest.approx(AFTER[1][group.region.contains(AFTER[0])].mean())


def test_regions_found_earlier_can_be_watched():
    found = detector().fit(*BEFORE).scan(*AFTER).regions_
    assert detector(found).fit(*BEFORE).scan(*AFTER).regions_ == found != []


def test_a_clusterer_is_left_unfitted_and_its_clusters_can_be_pickled():
    clusterer = make_pipeline(StandardScaler(), KMeans(3))
    before, after = ((X[["place"]], y) for X, y in (BEFORE, AFTER))
    fitted = pickle.loads(pickle.dumps(detector(clusterer).fit(*before).scan(*after)))
    assert np.array_equal(fitted.regions_[0].contains(AFTER[0]), AFTER[0]["shop"] == "b")
    assert not hasattr(clusterer[-1], "labels_")
    assert clusterer[-1].random_state is None


def test_every_group_is_listed_and_findings_come_strongest_first():
    result = scan(BEFORE, rows(1, SIZES, {"a": 2, "c": 5}))
    assert [str(group.region) for group in result.groups] == ["shop = a", "shop = b", "shop = c"]
    assert [str(finding.region) for finding in result.findings] == ["shop = c", "shop = a"]
    assert result.overall.kind == "degraded"


def test_a_rise_beyond_the_flagged_groups_is_everywhere():
    assert scan(BEFORE, rows(1, SIZES, {"a": 3, "b": 3}), shop_is("b")).overall.kind == "everywhere"
    assert scan(BEFORE, AFTER, shop_is("b")).overall.kind == "degraded"


def test_the_whole_batch_gets_a_tenth_of_alpha_until_a_group_is_flagged():
    errors = np.tile(np.arange(1.0, 51.0), 20)
    X, X_same = np.arange(1000)[:, None] // 50, np.zeros((1000, 1))
    alone = scan((X_same, errors), (X_same, 1.03 * errors), 0)
    assert alone.overall.pvalue == alone.findings[0].pvalue
    among_groups = scan((X, errors), (X, 1.03 * errors), 0)
    assert not among_groups.findings
    assert among_groups.overall.pvalue == pytest.approx(10 * alone.overall.pvalue)


def test_a_better_model_is_not_flagged():
    result = scan(AFTER, BEFORE)
    assert (result.findings, result.overall.kind, result.notes) == ((), None, ())


def test_overlap_turns_on_the_stricter_correction():
    overlapping = [shop_is("b"), lambda X: X["open"]]
    auto, bh, by = (scan(BEFORE, AFTER, overlapping, correction=c) for c in ("auto", "bh", "by"))
    assert auto.findings[0].pvalue == by.findings[0].pvalue
    assert by.findings[0].pvalue / bh.findings[0].pvalue == pytest.approx(1 + 1 / 2)
    assert "The groups overlap" in " ".join(bh.notes)
    assert "The groups leave out" in " ".join(auto.notes)
    assert scan(BEFORE, AFTER, [shop_is("a"), shop_is("b")])._record.correction == "bh"


def test_groups_that_are_empty_tiny_or_new():
    before = rows(0, {**SIZES, "gone": 50, "tiny": 2})
    after = rows(1, {**SIZES, "tiny": 1, "new": 60, "newer": 60}, {"tiny": 100, "new": 3})
    result = scan(before, after, alpha=0.01)
    groups = {str(group.region).removeprefix("shop = "): group for group in result.groups}
    assert [(str(f.region), f.kind) for f in result.findings] == [("shop = new", "unseen")]
    assert math.isnan(groups["gone"].pvalue) and math.isnan(groups["tiny"].pvalue)
    assert groups["newer"].pvalue > 0.01
    assert result.notes[0] == (
        "Not tested, for lack of batch rows: shop = gone. "
        "Not tested, being too small to reach alpha: shop = tiny, with 1 batch row. "
        "New in the batch, so compared with the calibration set as a whole: shop = new; "
        "shop = newer."
    )


def test_groups_that_can_only_be_flagged_together_say_so():
    sizes = {f"x{i}": 4 for i in range(10)}  # each can reach 1/70, and one alone needs 0.05 / 10
    alone = scan(rows(0, sizes), rows(1, sizes, {"x0": 1e6}))
    assert not alone.findings
    assert "Too small to be flagged alone among so many" in alone.notes[0]
    together = scan(rows(0, sizes), rows(1, sizes, dict.fromkeys(["x0", "x1", "x2"], 1e6)))
    assert len(together.findings) >= 3


def test_tiny_groups_cost_the_others_nothing():
    crowd = {f"x{i}": 1 for i in range(300)}
    crowded = scan(rows(0, SIZES | crowd), rows(1, SIZES | crowd, {"b": 3})).findings[0]
    assert crowded.pvalue / crowded._details.unadjusted_pvalue == pytest.approx(3)


@pytest.mark.parametrize(
    ("size", "parameters", "words"),
    [
        (2, {}, "so few rows"),
        (15, {"test": "mean"}, "use test='rank'"),
        (200, {"units": "open"}, "so few units"),
    ],
)
def test_data_that_could_never_reach_alpha_says_so(size, parameters, words):
    sizes = dict.fromkeys("abc", size)
    with pytest.warns(InconclusiveWarning, match=words):
        result = scan(rows(0, sizes), rows(1, sizes, {"b": 1000}), **parameters)
    assert not result.findings
    assert not result._record.conclusive
    assert words in result.notes[0]


def test_a_mean_that_jumped_without_the_ranks_is_remarked_on():
    X, errors = BEFORE
    result = scan(BEFORE, (X, np.where(X.index == 250, 1000, errors)))
    assert not result.findings
    assert "though the mean error jumped: shop = b." in result.notes[0]


def test_a_group_whose_mean_fell_is_remarked_on_and_not_flagged():
    X, errors = BEFORE
    result = scan((X, np.where(X.index == 250, 1000, errors)), AFTER)
    assert not result.findings
    assert "Not flagged, since the mean error fell: shop = b." in result.notes[0]


def test_a_rise_from_the_mix_of_groups_is_explained():
    before = rows(0, {"a": 500, "b": 100}, {"b": 5})
    result = scan(before, rows(1, {"a": 100, "b": 500}, {"b": 5}), alpha=0.01)
    assert not result.findings
    assert "comes from the mix" in result.notes[0]


def test_tolerance_passes_over_a_rise_that_does_not_matter():
    assert scan(BEFORE, AFTER, tolerance=1.0).findings
    tolerant = scan(BEFORE, AFTER, tolerance=3.0)
    assert (tolerant.findings, tolerant.overall.kind) == ((), None)


def test_with_a_tolerance_one_batch_row_is_too_few_and_says_so():
    with pytest.warns(InconclusiveWarning, match="so few rows"):
        scan(BEFORE, rows(1, dict.fromkeys("abc", 1), {"b": 1000}), tolerance=0.1)


def test_score_rewards_the_grouping_that_isolates_the_change():
    right, wrong = (detector(regions).fit(*BEFORE).score(*AFTER) for regions in ("shop", "open"))
    assert right > wrong > 0
    assert detector().fit(*AFTER).score(*BEFORE) == 0


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"test": "t"}, "Set test to one of 'rank', 'mean'"),
        ({"correction": "holm"}, "Set correction to one of"),
        ({"regions": []}, "Set regions to 'auto', a column"),
        ({"regions": None}, "Set regions to"),
        ({"regions": KMeans}, "Set regions to"),
        ({"regions": ["shop", shop_is("a")]}, "Set regions to"),
        ({"regions": BEFORE[0]["shop"]}, "Add the groups to X"),
        ({"regions": Rules()}, "use ScanIdentifier"),
        ({"regions": "store"}, "X has no column 'store'"),
        ({"regions": lambda X: X["place"]}, "True or False for each row"),
        ({"regions": [shop_is("a")] * 10_001}, "the limit is 10,000"),
        ({"regions": KMeans(3)}, "Pipeline that selects and encodes"),
        ({"units": "shop"}, "add a copy of it"),
    ],
)
def test_bad_parameters_are_refused_at_fit(parameters, message):
    with pytest.raises(ValueError, match=message):
        detector(**parameters).fit(*BEFORE)


def test_a_bad_parameter_set_after_fit_is_refused_at_scan():
    with pytest.raises(ValueError, match="Set test to one of"):
        detector().fit(*BEFORE).set_params(test="t").scan(*AFTER)


def test_too_many_groups_are_refused():
    X = np.arange(100_001.0)[:, None]
    with pytest.raises(ValueError, match="more than 100,000 groups"):
        detector(0).fit(X, X[:, 0])


def test_placing_rows_in_flagged_groups_takes_no_pass_for_each_group(monkeypatch):
    fitted = detector().fit(*BEFORE).scan(*AFTER)
    monkeypatch.delattr(type(fitted.regions_[0]), "_mask")
    assert np.array_equal(fitted.predict(AFTER[0]), AFTER[0]["shop"] == "b")


def test_numbered_groups_are_listed_in_order_of_their_values():
    X = np.array([[10.0], [np.nan], [2.0], [-1.0]] * 10)
    groups = scan((X, np.ones(40)), (X, np.ones(40)), 0).groups
    assert [str(g.region) for g in groups] == ["x0 = -1", "x0 = 2", "x0 = 10", "x0 is missing"]


@pytest.mark.parametrize("columns", [["shop"], ["shop", "floor"]])
def test_rows_are_placed_in_many_groups_as_each_group_would_place_them(columns):
    def table(seed, shops):
        rng = np.random.default_rng(seed)
        shop, floor = rng.choice([*shops, None], 900), rng.choice([1, 2, np.nan], 900)
        return pd.DataFrame({"shop": shop, "floor": floor})

    X, X_new = table(0, "abcd"), table(1, "bcde")
    fitted = detector(columns).fit(X, np.ones(900)).scan(X, 1.0 + (X["shop"] != "c"))
    inside = np.array([region.contains(X_new) for region in fitted.regions_])
    expected = np.where(inside.any(axis=0), inside.argmax(axis=0), -1)
    assert set(expected) > {-1, 1}
    assert np.array_equal(fitted.predict_region(X_new), expected)
