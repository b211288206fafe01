import numpy as np
import pytest
import sklearn
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GridSearchCV

from skdrift import calibration_split


def search(cv):
    grid = {"strategy": ["mean"]}
    return GridSearchCV(
        DummyRegressor(), grid, cv=cv, refit=False, scoring="neg_mean_absolute_error"
    )


@pytest.mark.parametrize("routing", [False, True])
def test_a_search_fits_on_calibration_and_scores_on_the_batch(routing):
    with sklearn.config_context(enable_metadata_routing=routing):
        found = search(calibration_split(3, 2)).fit(np.zeros((5, 1)), [1, 1, 1, 8, 8])
    assert found.best_score_ == -7


@pytest.mark.parametrize("n_rows", [4, 6])
def test_a_table_of_another_length_is_refused(n_rows):
    with pytest.raises(ValueError, match=rf"{n_rows} rows, but calibration_split\(3, 2\)"):
        search(calibration_split(3, 2)).fit(np.zeros((n_rows, 1)), np.zeros(n_rows))


def test_sizes_must_be_row_counts():
    with pytest.raises(ValueError, match="Set n_batch to an integer"):
        calibration_split(3, 0.5)
