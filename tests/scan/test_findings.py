"""What a scan reports for each kind of change."""

import numpy as np
import pandas as pd
import pytest
from scan.planted import corner, errors, kinds, overlap, scan, sets, table, tripled

from skdrift._findings import details
from skdrift.exceptions import InconclusiveWarning
from skdrift.regions import Balls, Segments


def test_the_local_baseline_finds_what_is_new_and_the_global_what_is_hard():
    data = sets(0, factor=tripled)
    local, X = scan(*data), data[2]
    assert kinds(local) == ["degraded"]
    assert overlap(local.predict(X) == 1, corner(X)) > 0.9
    hard = scan(*sets(0), baseline="global")
    assert kinds(hard)[0] == "hard"
    assert X["a"][hard.regions_[0].contains(X)].min() > 0.4


def test_a_finding_holds_the_plain_figures_of_its_rows_and_a_rise_corrected_for_the_search():
    X_before, before, X, after = data = sets(1, factor=tripled)
    result = scan(*data).result_
    found = result.findings[0]
    old, new = before[found.region.contains(X_before)], after[found.region.contains(X)]
    assert (found.n_calibration, found.n_batch) == (len(old), len(new))
    assert (found.error_before, found.error_after) == pytest.approx((old.mean(), new.mean()))
    rise = details(found).rise
    assert rise.low < rise.change < found.error_after - found.error_before < rise.high


@pytest.mark.parametrize("baseline", ["local", "global"])
def test_a_rise_everywhere_is_one_finding(baseline):
    rng = np.random.default_rng(2)
    X = table(1500, rng)
    data = table(1500, rng), rng.exponential(size=1500), X, 1.5 * rng.exponential(size=1500)
    finder = scan(*data, baseline=baseline)
    assert kinds(finder) == ["everywhere"]
    assert finder.predict(X).all()


def test_one_factor_is_everywhere_even_where_ranks_move_unevenly():
    rng = np.random.default_rng(3)
    X_before, X = table(2000, rng), table(2000, rng)
    before, after = (rng.lognormal(0, np.where(T["a"] > 0.7, 0.05, 1)) for T in (X_before, X))
    assert kinds(scan(X_before, before, X, 1.4 * after)) == ["everywhere"]


def test_a_region_stands_out_of_a_rise_everywhere():
    data = sets(4, 3000, lambda X: 1.4 * tripled(X))
    finder = scan(*data)
    assert kinds(finder) == ["degraded"]
    assert overlap(finder.predict(data[2]) == 1, corner(data[2])) > 0.9
    assert finder.result_.overall.kind == "everywhere"


def test_a_region_that_improved_does_not_make_the_rest_a_finding():
    assert kinds(scan(*sets(5, factor=lambda X: np.where(X["b"] > 0.5, 0.3, 1)))) == []


def test_a_few_huge_errors_are_not_passed_over():
    spikes = np.where(np.arange(500) < 12, 1000, 1)
    assert scan(*sets(6, 500, lambda X: spikes)).result_.overall.kind is not None


def test_two_regions_that_one_box_could_cover_come_apart():
    def parts(X):
        return (X["b"] > 0.7) & (X["shop"] == "P"), (X["b"] > 0.3) & (X["c"] > 0.5) & (
            X["shop"] == "Q"
        )

    data = sets(7, 6000, lambda X: np.where(np.logical_or(*parts(X)), 3, 1))
    masks = [region.contains(data[2]) for region in scan(*data).regions_]
    assert len(masks) == 2
    for part in parts(data[2]):
        assert max(overlap(mask, part.to_numpy()) for mask in masks) > 0.85


def test_a_graded_rise_gives_no_nested_findings():
    data = sets(
        8, 4000, lambda X: 1 + 6 * np.exp(-((X["b"] - 0.5) ** 2 + (X["c"] - 0.5) ** 2) / 0.04)
    )
    for regions in ("rules", Balls(["b", "c"])):
        masks = [region.contains(data[2]) for region in scan(*data, regions=regions).regions_]
        assert masks[0][np.hypot(data[2]["b"] - 0.5, data[2]["c"] - 0.5) < 0.1].all()
        assert np.sum(masks, axis=0).max() == 1 or all(
            (a & b).sum() <= min(a.sum(), b.sum()) / 2
            for i, a in enumerate(masks)
            for b in masks[:i]
        )


def test_max_regions_and_sizes_are_kept():
    data = sets(9, 3000, lambda X: np.where(X["shop"].isin(["P", "R", "T"]), 3, 1))
    finder = scan(*data, regions=Segments("shop"), max_regions=2)
    assert len(finder.regions_) == 2
    assert any("max_regions" in note for note in finder.result_.notes)
    sizes = [
        f.n_batch for f in scan(*data, alpha=None, min_size=100, max_size=0.1).result_.findings
    ]
    assert len(sizes) == 3
    assert 100 <= min(sizes) <= max(sizes) <= 300


def with_new_shops(seed, **factors):
    X_before, before, X, after = sets(seed)
    for k, (name, factor) in enumerate(factors.items()):
        X.loc[100 * k : 100 * k + 99, "shop"] = name
        after[100 * k : 100 * k + 100] *= factor
    return X_before, before, X, after


def test_of_two_new_levels_only_the_bad_one_is_unseen():
    finder = scan(*with_new_shops(10, Y=1, Z=4))
    assert [(str(f.region), f.kind, f.n_calibration) for f in finder.result_.findings] == [
        ("shop = Z", "unseen", 0)
    ]


def test_a_harmless_new_level_is_a_note():
    result = scan(*with_new_shops(11, Z=1)).result_
    assert result.findings == ()
    assert any("shop = Z" in note for note in result.notes)


def test_a_new_level_does_not_hide_a_region():
    X_before, before, X, after = with_new_shops(12, Z=5)
    assert sorted(kinds(scan(X_before, before, X, after * tripled(X)))) == ["degraded", "unseen"]


@pytest.mark.parametrize("regions", ["rules", Balls(["b", "c"])])
def test_a_hole_in_the_calibration_set_is_unseen(regions):
    X_before, before, X, after = sets(13, 2000, tripled)
    outside = ~corner(X_before)
    finder = scan(X_before[outside], before[outside], X, after, regions=regions)
    assert kinds(finder)[0] == "unseen"
    assert overlap(finder.predict(X) == 1, corner(X)) > (0.9 if regions == "rules" else 0.6)


def test_copies_count_once_but_common_values_do_not():
    X_before, before, X, after = sets(14, 300)
    rows = np.tile(np.arange(300), 8)
    result = scan(X_before.iloc[rows], before[rows], X.iloc[rows], after[rows]).result_
    assert result.findings == ()
    assert any(note.startswith("4,200 rows repeat") for note in result.notes)

    rng = np.random.default_rng(14)
    X = rng.integers(6, size=(2, 3000, 3))
    wrong = rng.random((2, 3000)) < [[0.1], [0.1]] + np.array([[0], [0.3]]) * (X[..., 0] == 2)
    result = scan(X[0], wrong[0].astype(float), X[1], wrong[1].astype(float)).result_
    assert result.findings[0].region.contains(X[1]).tolist() == (X[1, :, 0] == 2).tolist()
    assert not any("repeat" in note for note in result.notes)


@pytest.mark.parametrize("units", [None, "place"])
def test_the_same_places_in_both_sets(units):
    rng = np.random.default_rng(15)
    X = table(1500, rng).assign(place=np.arange(1500))
    level = rng.lognormal(size=1500)
    before, after = level * rng.lognormal(0, 0.3, size=(2, 1500))
    assert kinds(scan(X, before, X, after, units=units)) == []
    finder = scan(X, before, X, after * tripled(X), units=units)
    assert overlap(finder.predict(X) == 1, corner(X)) > 0.85


@pytest.mark.parametrize(("factor", "reported"), [(1.25, False), (2.5, True)])
def test_tolerance_on_few_rows(factor, reported):
    data = sets(16, 6000, lambda X: np.where(X["b"] > 0.6, factor, 1))
    assert kinds(scan(*data)) == ["degraded"]
    assert bool(kinds(scan(*data, tolerance=0.3))) == reported


def test_many_rows_are_tested_on_held_out_ones():
    data = sets(17, 100_000, lambda X: np.where(corner(X), 1.15, 1))
    finder = scan(*data)
    assert overlap(finder.predict(data[2]) == 1, corner(data[2])) > 0.85
    assert finder.result_.findings[0].pvalue < 1e-4  # below any permutation's floor
    assert kinds(scan(*data, tolerance=0.2)) == []
    assert kinds(scan(*data[:3], data[3] * tripled(data[2]), tolerance=0.2)) == ["degraded"]


def test_a_small_region_among_many_rows():
    rng = np.random.default_rng(18)
    X_before, X = table(40_000, rng), table(40_000, rng)
    inside = np.hypot(X["b"] - 0.3, X["c"] - 0.6).to_numpy() < 0.05
    after = errors(X, rng) * np.where(inside, 3, 1)
    finder = scan(X_before, errors(X_before, rng), X, after, regions=Balls(["b", "c"]))
    assert kinds(finder) == ["degraded"]
    assert overlap(finder.predict(X) == 1, inside) > 0.75


def test_too_few_permutations_or_units_are_inconclusive():
    X_before, before, X, after = sets(19, 300)
    with pytest.warns(InconclusiveWarning, match="n_permutations=19 is too few.*at least 33"):
        scan(X_before, before, X, after, n_permutations=19)
    assert kinds(scan(*sets(19, factor=tripled), n_permutations=33)) == ["degraded"]
    days = np.arange(300) // 100
    with pytest.warns(InconclusiveWarning, match="3 units and the batch 3"):
        scan(X_before.assign(day=days), before, X.assign(day=days + 3), after, units="day")


def test_inputs_that_hardly_overlap_are_remarked_on():
    rng = np.random.default_rng(20)
    X_before, X = rng.normal(size=(2, 2000, 3))
    before, after = rng.exponential(size=(2, 2000))
    notes = scan(X_before, before, X + 2.5, after).result_.notes
    assert any("few rows have a counterpart" in note for note in notes)


class TestSuggestSamples:
    def test_rows_of_the_region_come_first_and_then_the_nearest(self):
        pool = table(1000, np.random.default_rng(0))
        for regions in ("rules", Balls(["b", "c"])):
            finder = scan(*sets(21, factor=tripled), regions=regions, max_regions=1)
            inside = finder.predict(pool) == 1
            chosen = finder.suggest_samples(pool, inside.sum() + 20)
            assert sorted(chosen[:-20]) == np.flatnonzero(inside).tolist()
            nearest = pool.iloc[chosen[-20:]]
            assert nearest["b"].min() > 0.45
            assert nearest["c"].max() < 0.5

    def test_regions_take_turns(self):
        data = sets(22, factor=lambda X: np.where(X["shop"].isin(["P", "R"]), 3, 1))
        finder = scan(*data, regions=Segments("shop"))
        pool = pd.DataFrame({"shop": ["P"] * 90 + ["Q"] * 5 + ["R"] * 5})
        chosen = finder.suggest_samples(pool, 100)
        assert pool["shop"][chosen[:10]].value_counts().to_dict() == {"P": 5, "R": 5}
        assert set(pool["shop"][chosen[-5:]]) == {"Q"}
        assert len(set(chosen)) == 100

    def test_refusals(self):
        data = sets(23, 300)
        with pytest.raises(ValueError, match=r"flagged no region.*alpha=None"):
            scan(*data).suggest_samples(data[2], 5)
        with pytest.raises(ValueError, match=r"n=301.*from 0 to 300"):
            scan(*data, alpha=None).suggest_samples(data[2], 301)
