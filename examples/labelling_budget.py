"""The paper's protocol for poverty and reviews: where should a fixed number of labels go?

A model is trained and calibrated without some domains, then meets a batch from all of them. The
budget buys labels from an unlabelled pool, in one of five ways, and the model is retrained. No
method is told which rows belong to which domain.
"""

from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from sklearn.base import clone
from sklearn.metrics import pairwise_distances
from sklearn.utils import Bunch

from skdrift import ConformalScorer, ScanIdentifier

# "uniform in region" is the paper's method. "three regions" is suggest_samples after a scan that
# may return three, which is the default. The hard region of the results is always the paper's one.
OURS = ["suggest_samples", "three regions"]
METHODS = [*OURS, "uniform in region", "hardest points", "random", "no new labels"]
PARTS = ["average", "out of domain", "hard region"]


def split(held_out, rng, n_train, n_calibration, n_batch, n_pool, n_test):
    """Row positions. The batch, the pool and the test set have the whole table's mix."""
    ends = np.cumsum([n_batch, n_pool, n_test])
    batch, pool, test, old = np.split(rng.permutation(len(held_out)), ends)
    train, calibration, _ = np.split(old[~held_out[old]], [n_train, n_train + n_calibration])
    return Bunch(train=train, calibration=calibration, batch=batch, pool=pool, test=test)


def near_hardest(points, scores, pool_points, budget):
    """For each of the worst batch rows in turn, the nearest pool row not yet taken."""
    chosen = []
    for distances in pairwise_distances(points[np.argsort(-scores)[:budget]], pool_points):
        distances[chosen] = np.inf
        chosen.append(distances.argmin())
    return np.array(chosen)


def trial(model, X, y, held_out, rows, *, balls, points, deltas, budget, measure, seed, weak=None):
    """One record for each delta and method, with ``measure`` averaged on parts of the test set.

    ``points`` are the rows in the space of ``balls``. With ``weak``, a matrix of label sets, the
    search sees only those; the labels that the budget buys are exact.
    """
    rng = np.random.default_rng(seed)
    labels, seen = ("exact", y) if weak is None else ("set", weak)
    calibration, batch = ((X[part], seen[part]) for part in (rows.calibration, rows.batch))

    def retrained(bought):
        train = np.concatenate([rows.train, rows.pool[bought]])
        return clone(model).fit(X[train], y[train])

    first = retrained([])
    scores = ConformalScorer(first, labels=labels).fit(*calibration).conformity_scores(*batch)
    hardest = near_hardest(points[rows.batch], scores, points[rows.pool], budget)
    models = {
        "hardest points": retrained(hardest),
        "random": retrained(rng.choice(len(rows.pool), budget, replace=False)),
        "no new labels": first,
    }
    for delta in deltas:
        finder = ScanIdentifier(
            first,
            regions=balls,
            baseline="global",
            alpha=None,
            max_regions=1,
            max_size=delta,
            labels=labels,
            random_state=seed,
        )
        finder.fit(*calibration).scan(*batch)
        suggested = finder.suggest_samples(X[rows.pool], budget)
        models["suggest_samples"] = retrained(suggested)
        hard, foreign = finder.predict(X[rows.test]) == 1, held_out[rows.test]
        inside = rng.permutation(np.flatnonzero(finder.predict(X[rows.pool])))
        # A region that is too small is bought whole, with the rows nearest to it.
        uniform = inside[:budget] if len(inside) >= budget else suggested
        models["uniform in region"] = retrained(uniform)
        finder.set_params(max_regions=3).scan(*batch)
        models["three regions"] = retrained(finder.suggest_samples(X[rows.pool], budget))
        for method in METHODS:
            values = measure(y[rows.test], models[method].predict(X[rows.test]))
            means = values.mean(), values[foreign].mean(), values[hard].mean()
            yield {
                "trial": seed,
                "delta": delta,
                "method": method,
                **dict(zip(PARTS, means, strict=True)),
                "region's share": hard.mean(),
                "held out in it": foreign[hard].mean(),
            }


def report(records):
    """Print the mean and the standard deviation over trials, and what the region held."""
    by_method = records.groupby(["delta", "method"], sort=False)[PARTS]
    print(by_method.agg(lambda values: f"{values.mean():.4f} ({values.std():.4f})").to_string())
    # The trials' splits move every method alike, so the paired difference is far more precise.
    paired = records.set_index(["method", "delta", "trial"])[PARTS].sort_index()
    for ours, other in product(OURS, ("uniform in region", "hardest points", "random")):
        gain = (paired.loc[ours] - paired.loc[other]).groupby("delta")
        print(f"\n{ours} less {other} (standard error):")
        print(gain.agg(lambda values: f"{values.mean():+.4f} ({values.sem():.4f})").to_string())
    regions = records.groupby("delta")[["region's share", "held out in it"]].mean()
    print(f"\nThe hard region:\n{regions.to_string(float_format='%.2f')}\n")


def draw(panels, name):
    """A row of three plots for each title and its records, with bars of two standard errors."""
    figure, grid = plt.subplots(
        len(panels), 3, figsize=(11, 0.6 + 2.9 * len(panels)), squeeze=False, layout="constrained"
    )
    colours = ["#D55E00", "#CC79A7", "#E69F00", "#0072B2", "#009E73", "0.45"]
    styles = zip(METHODS, colours, "oPvsD^", strict=True)
    for shift, (method, colour, marker) in enumerate(styles):
        for axes, (title, records) in zip(grid, panels.items(), strict=True):
            trials = records[records["method"] == method].groupby("delta")
            for ax, part in zip(axes, PARTS, strict=True):
                mean, bar = trials[part].mean(), 2 * trials[part].sem()
                x = mean.index + 0.0015 * (shift - 2.5)
                ax.errorbar(x, mean, bar, color=colour, marker=marker, markersize=4, label=method)
                ax.set(title=f"{title}: {part}", xticks=mean.index)
            axes[0].set_ylabel(name)
    for ax in grid[-1]:
        ax.set_xlabel("delta, the region's largest share")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=6)
    return figure
