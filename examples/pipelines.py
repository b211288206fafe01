"""skdrift in scikit-learn's Pipelines and searches, on data whose drifted region is known.

C is the penalty on small regions: too large, and a search returns a loose region or none.
"""

import command_line
import numpy as np
from matplotlib.figure import Figure
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.metrics import jaccard_score, mean_squared_error
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import Bunch

from skdrift import ConformalScorer, LocalRefitRegressor, ScanIdentifier, calibration_split
from skdrift.datasets import make_drift


def main(argv=None):
    options = command_line.parser(__doc__, needs_data=False).parse_args(argv)
    grid = {"C": [0.5, 8] if options.quick else [0.25, 0.5, 1, 2, 4, 8]}
    data = make_drift(n_features=2 if options.quick else 5, share=0.05, random_state=0)
    print(f"The target changed where {data.region}.")
    # Preprocessing goes inside the model, so that regions stay in the data's own units.
    model = make_pipeline(StandardScaler(), Ridge()).fit(data.X_train, data.y_train)

    # A Pipeline forwards the labels of predict, but not scan: call that on its last step.
    pipe = make_pipeline(ConformalScorer(model), ScanIdentifier(random_state=0))
    pipe.fit(data.X_calibration, data.y_calibration)
    flagged = pipe.predict(data.X_batch, y=data.y_batch)
    pipe[-1].scan(pipe[:-1].transform(data.X_batch), data.y_batch)
    overlap = jaccard_score(data.region.contains(data.X_test), pipe.predict(data.X_test))
    print(f"\nThe Pipeline flags {flagged.sum()} batch rows, in {pipe[-1].regions_}.")
    print(f"On new rows, its overlap with the true region is {overlap:.2f}.")

    # Ordinary folds, or refit=True, would calibrate on the batch and hide the drift.
    split = calibration_split(len(data.X_calibration), len(data.X_batch))
    finding = GridSearchCV(ScanIdentifier(model, random_state=0), grid, cv=split, refit=False)
    finding.fit(
        np.concatenate([data.X_calibration, data.X_batch]),
        np.concatenate([data.y_calibration, data.y_batch]),
    )
    print(f"\nThe identifier does best with {finding.best_params_}.")

    # A refitter is an ordinary regressor, and is tuned like one.
    refitter = LocalRefitRegressor(FrozenEstimator(model), max_regions=1, random_state=0)
    repair = GridSearchCV(refitter, grid, scoring="neg_mean_squared_error", cv=3)
    repair.fit(data.X_batch, data.y_batch)
    before, after = (
        mean_squared_error(data.y_test, m.predict(data.X_test)) for m in (model, repair)
    )
    print(f"The refitter does best with {repair.best_params_}.")
    print(f"It takes the squared error on new rows from {before:.2f} to {after:.2f} (noise: 1).\n")

    command_line.save(draw(grid["C"], finding, repair), options.output, "pipelines.png")
    return Bunch(overlap=overlap, finding=finding, repair=repair, before=before, after=after)


def draw(values, finding, repair):
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    panels = [
        ("ScanIdentifier", "held-out score (higher is better)", finding, 1),
        ("LocalRefitRegressor", "held-out squared error", repair, -1),
    ]
    for ax, (title, label, search, sign) in zip(figure.subplots(1, 2), panels, strict=True):
        ax.plot(values, sign * search.cv_results_["mean_test_score"], "o-", color="#0072b2")
        ax.set(title=title, xlabel="C", ylabel=label, xscale="log")
        ax.set_xticks(values, [f"{value:g}" for value in values])
        ax.minorticks_off()
        ax.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    main()
