"""The sequence model against the paper's formulas, and the example of its theory."""

import numpy as np
import pytest
import theory
from scipy import sparse

from skdrift.sequence_model import recovery_error, refit, scan, sure_constant, sure_varying


def problem(seed, n=30):
    rng = np.random.default_rng(seed)
    regions = rng.random((60, n)) < rng.uniform(0.02, 0.9, (60, 1))
    regions[0], sigma = False, rng.uniform(0.3, 3)
    return sigma * (rng.normal(size=n) + rng.uniform(-1, 2) * regions[5]), regions, sigma


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize(("C", "d"), [(0, 1), (1, 2), (0.4, 7)])
def test_scan_and_refit_are_algorithms_2_and_3(seed, C, d):
    y, regions, sigma = problem(seed)

    def statistic(R):
        penalty = C * sigma * np.sqrt(d * np.log(np.e * len(y) / max(R.sum(), d)))
        return y[R].sum() / np.sqrt(R.sum()) - penalty

    best = max((R for R in regions if R.any()), key=statistic)
    settings = {"vc_dim": d, "sigma": sigma, "C": C}
    np.testing.assert_array_equal(scan(y, regions, **settings), best)
    np.testing.assert_allclose(refit(y, regions, **settings), y[best].mean() * best)


@pytest.mark.parametrize("seed", range(15))
def test_sure_estimators_minimize_the_risk_estimate(seed):
    y, regions, sigma = problem(seed)

    def best(candidates):
        return min(candidates, key=lambda c: np.sum((y - c[0]) ** 2) + 2 * sigma**2 * c[1])[0]

    averages = [(y[R].mean() * R, 1) if R.any() else (0 * y, 0) for R in regions]
    np.testing.assert_allclose(sure_constant(y, regions, sigma=sigma), best(averages))
    copies = [(y * R, R.sum()) for R in regions]
    np.testing.assert_allclose(sure_varying(y, regions, sigma=sigma), best(copies))


@pytest.mark.parametrize("estimator", [sure_constant, sure_varying])
def test_sure_chooses_the_empty_region_when_nothing_pays(estimator):
    assert not estimator([0.5, 0.5], [[0], [0, 1], []]).any()


def test_every_form_of_the_regions_gives_the_same_answer():
    y, regions, _ = problem(0)
    positions = [np.flatnonzero(R) for R in regions]
    forms = [regions.tolist(), positions, map(set, positions), sparse.coo_matrix(regions)]
    for form in forms:
        np.testing.assert_array_equal(scan(list(y), form, vc_dim=2), scan(y, regions, vc_dim=2))


def test_recovery_error_counts_both_kinds_of_mistake():
    assert recovery_error([True, True, False, True], [False, True, True, False]) == 3 / 2
    with pytest.raises(ValueError, match="two boolean masks"):
        recovery_error([0, 1], [1, 2])
    with pytest.raises(ValueError, match="true is empty"):
        recovery_error([True], [False])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": [1, np.nan, 0]}, "NaN"),
        ({"y": [[1, 2, 3]]}, "flat array"),
        ({"sigma": 0}, "sigma=0"),
        ({"C": -1}, "C=-1"),
        ({"vc_dim": None}, "vc_dim=None"),
        ({"regions": "intervals"}, "regions='intervals'"),
        ({"regions": []}, "at least one region"),
        ({"regions": [[]]}, "Every region is empty"),
        ({"regions": [[0], [3]]}, r"regions\[1\]"),
        ({"regions": [[True, False]]}, "mask of length 3"),
        ({"regions": [[0, 1, 1]]}, r"astype\(bool\)"),
        ({"regions": sparse.eye_array(2)}, "y has 3 values"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        scan(**{"y": [1, 2, 3], "regions": [[0], [1, 2]], "vc_dim": 1} | change)


def test_the_example_shows_the_theory(tmp_path):
    _, errors, rate, strengths, penalized, sure = theory.main(["--quick", f"--output={tmp_path}"])
    assert (np.diff(errors) < 0).all()
    assert (errors < 1.5 * rate).all()
    weak = (strengths >= 1) & (strengths <= 3)
    assert (penalized[weak] < 0.5 * sure[weak]).all()
    assert penalized[-1] == pytest.approx(sure[-1])
    assert (tmp_path / "theory.png").stat().st_size > 10_000
