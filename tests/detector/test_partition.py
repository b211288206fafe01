import numpy as np
import pandas as pd
import pytest

from skdrift import SubpopulationDetector


def table(seed, n=1000):
    rng = np.random.default_rng(seed)
    age = rng.uniform(18, 90, n)
    return pd.DataFrame(
        {
            "age": age,
            "income": np.where(rng.random(n) < 0.2, np.nan, 1000 * age + rng.normal(0, 9000, n)),
            "city": rng.choice(["Accra", "Lima", "Oslo", "Pune", None], n),
            "member": rng.random(n) < 0.4,
        }
    )


def groups(X, X_batch, errors=None):
    detector = SubpopulationDetector(conformity_score="precomputed").fit(X, np.ones(len(X)))
    return detector.scan(
        X_batch, np.ones(len(X_batch)) if errors is None else errors
    ).result_.groups


def rules(*arguments):
    return [str(group.region) for group in groups(*arguments)]


@pytest.mark.parametrize("columns", [["age"], ["income"], ["city"], ["member"], slice(None)])
def test_every_row_is_in_exactly_one_short_rule(columns):
    X, X_batch = table(0), table(1)
    X_batch.loc[:5, "city"], X_batch.loc[:5, "age"] = "a new city", np.inf
    found = groups(X.loc[:, columns], X_batch.loc[:, columns])
    assert 2 <= len(found) <= 8
    assert all(group.n_calibration >= 30 and len(group.region.conditions) <= 3 for group in found)
    for rows in (X, X_batch):
        assert (sum(group.region.contains(rows) for group in found) == 1).all()


def test_thresholds_are_round():
    X = pd.DataFrame({"age": np.linspace(0.123, 80.456, 100)})
    assert rules(X, X) == ["age <= 40", "age > 40"]


def test_the_errors_and_the_batch_do_not_shape_it():
    assert rules(table(0), table(1)) == rules(table(0), table(2), table(2)["age"])


def test_identifiers_and_clocks_are_not_used():
    def with_noise(X, start):
        count = start + np.arange(len(X))
        return X.assign(
            counter=count,
            key=np.random.default_rng(start).permutation(len(X)),
            uuid=[f"u{i}" for i in count],
            month=count // 500,
            time=pd.Timestamp("2020-01-01") + pd.to_timedelta(count, "h"),
        )

    assert rules(with_noise(table(0), 0), with_noise(table(1), 1000)) == rules(table(0), table(1))


@pytest.mark.parametrize("share", [0.1, 1.0])
def test_a_column_that_goes_missing_is_a_finding(share):
    X_batch = table(1)
    gone = X_batch.index < share * len(X_batch)
    found = groups(table(0), X_batch.assign(age=X_batch["age"].mask(gone)), 1.0 + gone)
    assert (str(found[-1].region), found[-1].kind) == ("age is missing", "unseen")


@pytest.mark.parametrize("X", [table(0, 40), np.ones((500, 2)), np.full((500, 1), np.nan)])
def test_with_nothing_to_cut_the_one_group_is_every_row(X):
    assert rules(X, X) == ["all rows"]
