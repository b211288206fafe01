"""A classifier's whole lifecycle, with each attribute that the first release's reference lists."""

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression

from skdrift import ConformalScorer, LocalRefitClassifier, ScanIdentifier, SubpopulationDetector

rng = np.random.default_rng(0)


def customers(changed=False):
    X = pd.DataFrame({"usage": rng.normal(size=800), "plan": rng.integers(4, size=800)})
    leaves = (X["usage"] + rng.normal(0, 0.3, 800) < 0) != (changed & (X["plan"] == 3))
    return X, np.where(leaves, "churn", "stay")


model = LogisticRegression().fit(*customers())
calibration, batch, (X, y) = customers(), customers(changed=True), customers(changed=True)
changed = (X["plan"] == 3).to_numpy()

scorer = ConformalScorer(model, random_state=0).fit(*calibration)
assert scorer.zscores(X, y)[changed].mean() > 1
assert scorer.transform(X).shape[1] == len(scorer.get_feature_names_out())

detector = SubpopulationDetector(model, regions="plan", alpha=0.01, random_state=0)
assert (detector.fit(*calibration).predict(X, y) == changed).all()
assert len(detector.scan(*batch).result_.groups) == 4
assert detector.score(X, y) > 0

finder = ScanIdentifier(model, random_state=0).fit(*calibration).scan(*batch)
finding = finder.result_.findings[0]
assert (finding.kind, finder.result_.overall.n_batch) == ("degraded", 800)
assert finding.pvalue <= 0.05
assert finding.error_after > 2 * finding.error_before
assert min(finding.n_calibration, finding.n_batch) > 100
assert ((finder.predict_region(X) == 0) == finding.region.contains(X)).all()
assert (finder.predict(X) == changed).mean() > 0.95
assert all(isinstance(note, str) for note in finder.result_.notes)
columns = ["region", "kind", "pvalue", "n_calibration", "n_batch", "error_before", "error_after"]
assert list(finder.result_.to_frame())[:7] == columns

fixed = LocalRefitClassifier(FrozenEstimator(model), regions=detector.regions_, random_state=0)
assert fixed.fit(*batch).score(X, y) > model.score(X, y) + 0.1
assert (fixed.predict_proba(X)[~changed] == model.predict_proba(X)[~changed]).all()
assert list(fixed.classes_) == ["churn", "stay"]
assert len(fixed.regions_) == len(fixed.local_estimators_) == len(fixed.weights_) == 1
assert fixed.summary_.to_frame()["kept"].all()
assert all(hasattr(each.estimator_, "predict") for each in (scorer, detector, finder, fixed))
