"""What the print says must not mislead."""

import numpy as np
import pandas as pd
import pytest

from skdrift import DriftMonitor, LocalRefitRegressor, ScanIdentifier
from skdrift.exceptions import SkdriftWarning

rng = np.random.default_rng(0)
X = pd.DataFrame({"a": rng.normal(size=2400), "p": 0.0})
NOISE = rng.normal(size=2400)
NEW = np.arange(2400) >= 1200


def printed(X, y, **settings):
    finder = ScanIdentifier(prediction="p", random_state=0, **settings)
    return " ".join(str(finder.fit(X[~NEW], y[~NEW]).scan(X[NEW], y[NEW]).result_).split())


def test_no_repair_is_promised_for_a_few_wild_labels():
    assert "A repair should help" in printed(X, NOISE + 3 * NEW)
    assert "A repair is unlikely to help" in printed(X, NOISE + 1000 * (NEW & (X.index % 100 == 0)))


def test_the_positive_class_is_named_unless_it_is_plain():
    is_ok = (X["a"] + NOISE / 3 > 0) ^ (NEW & (X["a"] > 1))
    logged = X.assign(p=1 / (1 + np.exp(-4 * X["a"])))
    named = printed(logged, np.where(is_ok, "ok", "fraud"), classes=["fraud", "ok"])
    assert "Positives are the class ok" in named
    assert "Positives are" not in printed(logged, is_ok)


@pytest.mark.parametrize("kind", [ScanIdentifier, DriftMonitor, LocalRefitRegressor])
def test_a_label_that_was_left_among_the_inputs_gives_a_warning(kind):
    log = X.assign(sales=NOISE)
    with pytest.warns(SkdriftWarning) as caught:
        kind(prediction="p", random_state=0).fit(log, log["sales"])
    assert any("X still has the column 'sales'" in str(each.message) for each in caught)
