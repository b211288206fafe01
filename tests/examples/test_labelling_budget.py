"""The poverty and review examples, and the protocol that they share."""

import sys

import labelling_budget
import numpy as np
import poverty
import pytest
import review_network
import reviews


def run(example, folder, output):
    return example.main(["--quick", "--data", str(folder), "--output", str(output)])


def test_poverty_labels_from_the_hard_region_help_more_than_random_ones(data_folder, tmp_path):
    records = run(poverty, data_folder, tmp_path)
    errors = records.groupby("method")[labelling_budget.PARTS].mean()
    assert errors.loc["no new labels", "hard region"] > 1.3 * errors.loc["no new labels", "average"]
    for other in ("random", "no new labels"):
        assert errors.loc["suggest_samples", "hard region"] < errors.loc[other, "hard region"]
    assert (records["region's share"] <= records["delta"] + 0.03).all()
    assert (tmp_path / "poverty.png").stat().st_size > 10_000


def test_reviews_weak_labels_find_a_region_as_hard_as_exact_ones(data_folder, tmp_path, capsys):
    panels = run(reviews, data_folder, tmp_path)
    assert "trial 0: often says" in capsys.readouterr().out
    assert list(panels) == ["Exact", "Size 1.2", "Size 1.5"]
    for records in panels.values():
        accuracy = records[records["method"] == "no new labels"][labelling_budget.PARTS].mean()
        assert accuracy["hard region"] < accuracy["average"] - 0.1
    assert (tmp_path / "reviews.png").stat().st_size > 10_000


@pytest.mark.parametrize("mean_size", [1.2, 1.5])
def test_a_weak_label_is_an_interval_around_the_rating(mean_size):
    rng = np.random.default_rng(0)
    ratings = rng.integers(1, 6, 5000)
    sets = reviews.weaken(ratings, mean_size, rng)
    assert sets[np.arange(5000), ratings - 1].all()
    assert (np.diff(sets, prepend=False, append=False).sum(axis=1) == 2).all()
    assert sets.sum(axis=1).mean() == pytest.approx(mean_size, abs=0.03)


def test_the_parts_share_no_row_and_the_model_sees_no_held_out_domain():
    held_out = np.arange(1000) % 5 == 0
    rows = labelling_budget.split(held_out, np.random.default_rng(0), 200, 100, 150, 150, 150)
    assert len(set(np.concatenate(list(rows.values())))) == 750
    assert {part for part in rows if held_out[rows[part]].any()} == {"batch", "pool", "test"}


def test_hardest_points_buys_the_nearest_free_row_to_each():
    points, pool = np.array([[0.0], [10.0], [11.0]]), np.array([[0.0], [8.0], [10.6]])
    assert labelling_budget.near_hardest(points, np.array([1, 2, 3]), pool, 2).tolist() == [2, 1]


@pytest.mark.parametrize(("example", "source"), [(poverty, "africa_poverty"), (reviews, "Kaggle")])
def test_without_data_an_example_says_where_to_get_them(example, source, monkeypatch):
    monkeypatch.delenv("SKDRIFT_DATA", raising=False)
    with pytest.raises(SystemExit, match=f"(?s)--data or SKDRIFT_DATA.*{source}"):
        example.main([])


def test_embeddings_are_computed_once_for_the_same_texts(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(
        review_network, "load_network", lambda: lambda t: seen.append(t) or [len(t)]
    )
    for texts, lengths in ((["a", "bc"], [1, 2]), (["a", "bc"], [1, 2]), (["ab", "c"], [2, 1])):
        assert review_network.embed(texts, tmp_path).ravel().tolist() == lengths
    assert seen == ["a", "bc", "ab", "c"]


def test_without_its_libraries_the_network_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(SystemExit, match=r"onnxruntime.*\[minilm\]"):
        review_network.load_network()
