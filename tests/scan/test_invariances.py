"""Changes of the input that must not change a finding."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scan.planted import scan, sets, tripled

from skdrift.regions import Balls

few = settings(max_examples=6, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 2)
FAMILIES = {"rules": "rules", "balls": Balls(["b", "c"])}


def outcome(data, family="rules", **parameters):
    finder = scan(*data, regions=FAMILIES[family], **parameters)
    findings = [(f.kind, f.pvalue) for f in finder.result_.findings]
    return findings, finder.predict_region(data[2]).tolist()


@cache
def original(seed, family="rules", baseline="local"):
    data = sets(seed, 600, lambda X: tripled(X) ** 1.5)
    found = outcome(data, family, baseline=baseline)
    assert found[0]  # or the comparisons would show nothing
    return data, found


@few
@given(seeds, st.floats(0.2, 4), st.floats(1e-6, 1e6), st.sampled_from(["local", "global"]))
def test_a_monotone_change_of_score(seed, power, factor, baseline):
    (X_before, before, X, after), expected = original(seed, baseline=baseline)
    data = X_before, factor * before**power, X, factor * after**power
    assert outcome(data, baseline=baseline) == expected


@few
@given(seeds, st.floats(1e-6, 1e6), st.floats(-1e3, 1e3), st.sampled_from(list(FAMILIES)))
def test_a_rescaled_column(seed, scale, shift, family):
    (X_before, before, X, after), expected = original(seed, family)
    X_before, X = (T.assign(b=(T["b"] + shift) * scale) for T in (X_before, X))
    assert outcome((X_before, before, X, after), family) == expected


@few
@given(seeds, st.lists(st.text(min_size=1), min_size=4, max_size=4, unique=True))
def test_renamed_columns(seed, names):
    (X_before, before, X, after), expected = original(seed)
    data = X_before.set_axis(names, axis=1), before, X.set_axis(names, axis=1), after
    assert outcome(data) == expected


@few
@given(seeds, st.integers(0, 2**32))
def test_the_order_of_the_rows(seed, shuffle):
    (X_before, before, X, after), (_, expected) = original(seed)
    order = np.random.default_rng(shuffle).permutation(len(X))
    _, found = outcome((X_before.iloc[order], before[order], X.iloc[order], after[order]))
    assert found == np.array(expected)[order].tolist()


@pytest.mark.parametrize("baseline", ["local", "global"])
def test_swapping_the_sets_turns_a_finding_into_none(baseline):
    X_before, _, X, _ = sets(0, 600)
    before, after = np.random.default_rng(0).exponential(size=(2, 600)) * [[1], [2]]
    assert outcome((X_before, before, X, after), baseline=baseline)[0]
    assert not outcome((X, after, X_before, before), baseline=baseline)[0]
