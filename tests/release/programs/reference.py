"""The code of the first release's reference.md."""

import skdrift

scoring = dict(
    prefit="auto",
    prediction=None,
    classes=None,
    conformity_score="auto",
    labels="exact",
    random_state=None,
)
testing = dict(regions="auto", alpha=0.05, tolerance=0.0, units=None)
searching = dict(min_size="auto", max_size=0.5, n_jobs=None, verbose=0)
refitting = dict(
    strategy="stacked",
    scope="regions",
    regions="auto",
    local_estimator=None,
    C=1.0,
    max_regions=5,
    guard=True,
    cv=5,
    random_state=None,
)
estimators = [
    skdrift.ConformalScorer(None, **scoring),
    skdrift.SubpopulationDetector(None, test="rank", correction="auto", **testing, **scoring),
    skdrift.ScanIdentifier(
        None,
        baseline="local",
        C=0.5,
        max_regions=3,
        n_permutations="auto",
        **testing,
        **searching,
        **scoring,
    ),
    skdrift.LocalRefitRegressor(None, **refitting, **searching),
    skdrift.LocalRefitClassifier(None, **refitting, **searching),
]
assert all(each.get_params() == type(each)().get_params() for each in estimators)
