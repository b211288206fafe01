"""Past a stated limit the refusal comes before any search."""

import numpy as np
import pytest
from inputs.subjects import build, each, run
from sklearn.linear_model import Ridge

from skdrift.regions import Rules, Segments


def everything(X):
    raise AssertionError("the list should be refused before any region is evaluated")


def fit(subject, X, **params):
    y = np.arange(len(X)) % 2 if subject == "classifier" else np.cos(np.arange(len(X))) + X[:, 0]
    run(build(subject, **params), X, y, X, y)


SEARCHERS = ["identifier", "regressor", "classifier"]


@each(SEARCHERS)
def test_the_depth_of_a_rule(subject):
    with pytest.raises(ValueError, match="max_depth to an integer from 1 to 8"):
        fit(subject, np.eye(9), regions=Rules(max_depth=9))


@each(SEARCHERS)
def test_the_columns_of_a_search_for_rules(subject):
    with pytest.raises(ValueError, match=r"at most 5,000 columns.*Rules\(features="):
        fit(subject, np.eye(10, 5001), regions="rules")


@each(["detector", *SEARCHERS])
def test_the_number_of_groups(subject):
    with pytest.raises(ValueError, match=r"more than 100,000 groups\. Group by fewer"):
        fit(subject, np.arange(100_001.0)[:, None], regions=Segments(0))


@pytest.mark.parametrize(
    ("subject", "limit"), [("detector", 10_000), ("identifier", 100_000), ("regressor", 1000)]
)
def test_the_length_of_a_list_of_regions(subject, limit):
    with pytest.raises(ValueError, match=f"{limit:,}"):
        fit(subject, np.eye(9), regions=[everything] * (limit + 1))


def test_the_rows_of_an_exhaustive_search_over_a_list(monkeypatch):
    monkeypatch.setattr("skdrift.regions._listed.MAX_MEMBERSHIPS", 500)  # the real one takes 1 GB
    with pytest.raises(ValueError, match=r"more than 500 rows between them.*Pass fewer regions"):
        fit("identifier", np.arange(100.0)[:, None], regions=[lambda X: X[:, 0] < 40] * 20)


def test_the_features_of_the_multi_task_fit():
    params = {"estimator": Ridge(), "strategy": "shared_strength", "scope": "everywhere"}
    with pytest.raises(ValueError, match=r"at most 2,000 features.*Use scope='regions'"):
        fit("regressor", np.eye(10, 2001), **params)
