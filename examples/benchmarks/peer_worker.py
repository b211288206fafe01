"""Run the slice finders on the cases in a folder. This needs their environment, not skdrift's."""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

NOTES = ["error", "expected"]


def coded(X, fresh, n_bins):
    """Both tables as whole numbers from 1: quantile bins of numbers, and levels of the rest."""
    tables = {}, {}
    for name, column in X.items():
        numeric = column.dtype != object and column.nunique() > n_bins
        levels = pd.Index(column.unique())
        edges = np.unique(column.quantile(np.arange(1, n_bins) / n_bins)) if numeric else None
        for table, values in zip(tables, (column, fresh[name]), strict=True):
            table[name] = 1 + (
                np.searchsorted(edges, values) if numeric else levels.get_indexer(values)
            )
    return map(pd.DataFrame, tables)


def pysubgroup(X, error, expected, fresh, n_bins, intervals_only=True):
    import pysubgroup as ps

    table = X.assign(target=error if expected is None else error - expected)
    space = ps.create_selectors(table, n_bins, intervals_only, ignore=["target"])
    task = ps.SubgroupDiscoveryTask(
        table, ps.NumericTarget("target"), space, ps.StandardQFNumeric(0.5), 1, depth=3
    )
    found = ps.BeamSearch().execute(task).to_descriptions()
    return found[0][1].covers(fresh) if found else None


def pysubgroup_one_sided(*arguments):
    return pysubgroup(*arguments, intervals_only=False)


def pysubgroup_on_ratios(X, error, expected, fresh, n_bins):
    return pysubgroup_one_sided(X, relative(error, expected), None, fresh, n_bins)


def relative(error, expected):
    return error if expected is None else error / np.maximum(expected, 0.1 * expected.mean())


def sliceline(X, error, expected, fresh, n_bins):
    from sliceline import Slicefinder

    X, fresh = coded(X, fresh, n_bins)
    error = relative(error, expected)  # it wants errors of at least 0
    finder = Slicefinder(alpha=0.95, k=1, max_l=3, min_sup=20, verbose=False).fit(X, error)
    if not len(finder.top_slices_):
        return None
    pairs = zip(fresh, finder.top_slices_[0], strict=True)
    return np.all([fresh[name] == level for name, level in pairs if level is not None], axis=0)


def aif360(X, error, expected, fresh, n_bins):
    from aif360.detectors import bias_scan

    X, fresh = coded(X, fresh, n_bins)
    if expected is not None:
        expected = pd.Series(np.maximum(expected, 0.1 * expected.mean()))
    settings = {"scoring": "Gaussian", "mode": "continuous", "penalty": 1.0, "num_iters": 3}
    subset, _ = bias_scan(X, pd.Series(error), expected, "high", overpredicted=False, **settings)
    return np.all([fresh[name].isin(v) for name, v in subset.items()], axis=0) if subset else None


def read(path):
    table = pd.read_csv(path)
    text = table.select_dtypes(exclude="number").columns
    return table.assign(**{name: table[name].fillna("none").astype(object) for name in text})


def main(folder):
    warnings.simplefilter("ignore")
    warmed, answers = set(), []
    for case, peer, n_bins, adjusted in json.loads((folder / "jobs.json").read_text()):
        batch, fresh = (read(folder / f"{case}-{part}.csv") for part in ("batch", "fresh"))
        X, error = batch.drop(columns=NOTES), batch["error"].to_numpy()
        expected, search = batch["expected"].to_numpy() if adjusted else None, globals()[peer]
        if peer not in warmed:  # imports and compilation are not part of a search
            search(X[:300], error[:300], None, fresh, 3)
            warmed.add(peer)
        start = time.process_time()
        mask = search(X, error, expected, fresh, n_bins)
        seconds = time.process_time() - start
        answers.append([seconds, None if mask is None else np.flatnonzero(mask).tolist()])
    (folder / "answers.json").write_text(json.dumps(answers))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
