"""The stacking weights and the multi-task fit, against general-purpose solvers."""

import numpy as np
import pytest
from scipy import optimize, special
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, QuantileRegressor
from sklearn.model_selection import KFold

from skdrift import LocalRefitRegressor
from skdrift._refit._solvers import quantile_regression, simplex_weights, softmax_regression

REGIONS = [lambda X: X[:, 0] > 0.3, lambda X: X[:, 1] < 0]
CV = KFold(3)
LAMBDAS = 2.0 ** np.arange(-10, 11)


def curved(seed, n=90):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2))
    return X, 3 + X[:, 0] + 2 * np.abs(X[:, 0]) - X[:, 1] ** 2 + rng.normal(size=n)


def models(base, X, y):
    """A model of each region, then of all the rows."""
    masks = [*(region(X) for region in REGIONS), slice(None)]
    return [clone(base).fit(X[mask], y[mask]) for mask in masks]


def fitted(base, X, y, **parameters):
    settings = {"regions": REGIONS, "guard": False, "cv": CV, "scope": "everywhere"} | parameters
    return LocalRefitRegressor(base, **settings).fit(X, y)


def on_simplex(predictions, y):
    k = predictions.shape[1]
    return optimize.minimize(
        lambda w: np.mean((y - predictions @ w) ** 2),
        np.full(k, 1 / k),
        method="SLSQP",
        bounds=[(0, 1)] * k,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-13,
    ).x


def out_of_fold(X, y):
    return np.vstack(
        [
            np.column_stack([m.predict(X[test]) for m in models(LinearRegression(), X[a], y[a])])
            for a, test in CV.split(X)
        ]
    )


@pytest.mark.parametrize("seed", range(10))
def test_simplex_weights(seed):
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=(40, 5)) * rng.uniform(0.2, 3, 5) + 2 * rng.normal(size=(40, 1))
    expected = on_simplex(errors, 0)
    for scale in (1e-8, 1, 1e8):
        np.testing.assert_allclose(simplex_weights(scale * errors), expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_stacking_everywhere(seed):
    X, y = curved(seed)
    weights, refitter = on_simplex(out_of_fold(X, y), y), fitted(LinearRegression(), X, y)
    np.testing.assert_allclose(refitter.weights_, weights, atol=1e-5)
    each = np.column_stack([model.predict(-X) for model in models(LinearRegression(), X, y)])
    np.testing.assert_allclose(refitter.predict(-X), each @ weights, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_stacking_in_a_region(seed):
    X, y = curved(seed)
    base, inside = LinearRegression(), REGIONS[1](X)
    refitter = fitted(base, X, y, scope="regions", regions=REGIONS[1:], local_estimator=base)
    expected = on_simplex(out_of_fold(X, y)[inside, 1:], y[inside])
    np.testing.assert_allclose(refitter.weights_, [expected], atol=1e-4)


def squared_multitask(X, y, strength):
    """The penalty as extra rows of a least-squares problem."""
    betas = [model.coef_ for model in models(LinearRegression(), X, y)]
    pulls = np.sqrt(strength) * np.eye(3)[1:]
    design = np.vstack([np.column_stack([np.ones(len(X)), X]), *[pulls] * len(betas)])
    return np.linalg.lstsq(design, np.r_[y, np.sqrt(strength) * np.ravel(betas)], rcond=None)[0]


@pytest.mark.parametrize("seed", range(3))
def test_squared_multitask_and_its_choice_of_lambda(seed):
    X, y = curved(seed)
    design = np.column_stack([np.ones(len(X)), X])

    def held_out_error(strength):
        return sum(
            np.sum((y[b] - design[b] @ squared_multitask(X[a], y[a], strength)) ** 2)
            for a, b in CV.split(X)
        )

    expected = design @ squared_multitask(X, y, min(LAMBDAS, key=held_out_error))
    refitter = fitted(LinearRegression(), X, y, strategy="shared_strength")
    np.testing.assert_allclose(refitter.predict(X), expected, atol=1e-6)


def pinball_program(design, y, quantile, penalty):
    """The least of twice the pinball loss plus ``penalty(coef)``, with a slack for each row."""
    n, p = design.shape
    up, down = 2 * quantile, 2 * (quantile - 1)
    matrix = np.block([[up * design, np.eye(n)], [down * design, np.eye(n)]])
    found = optimize.minimize(
        lambda v: v[p:].sum() + penalty(v[:p]),
        np.r_[np.zeros(p), 2 * np.abs(y)],
        method="SLSQP",
        constraints=optimize.LinearConstraint(matrix, np.r_[up * y, down * y]),
        options={"maxiter": 300, "ftol": 1e-10},
    )
    return found.x[:p], found.fun


def test_absolute_multitask():
    X, y = curved(0, n=45)
    base = QuantileRegressor(alpha=0)
    refitter = fitted(base, X, y, strategy="shared_strength")
    strength, betas = refitter._repair.strength, [model.coef_ for model in models(base, X, y)]

    def penalty(coef):
        return strength * np.sum((coef[1:] - betas) ** 2)

    design = np.column_stack([np.ones(len(X)), X])
    coef, least = pinball_program(design, y, 0.5, penalty)
    assert strength in LAMBDAS
    np.testing.assert_allclose(refitter.predict(X), design @ coef, atol=1e-3)
    assert np.abs(y - refitter.predict(X)).sum() + penalty(coef) == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize(("quantile", "strength"), [(0.5, 2.0**-10), (0.5, 4.0), (0.9, 1.0)])
def test_penalized_quantile_regression(quantile, strength):
    X, y = curved(1, n=31)
    design, penalty = np.column_stack([np.ones(31), X]), strength * np.array([0, 1, 1])
    expected, _ = pinball_program(design, y, quantile, lambda coef: penalty @ coef**2)
    found = quantile_regression(design, y, np.ones(31), penalty, quantile)
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_softmax_regression_reaches_a_zero_gradient():
    rng = np.random.default_rng(0)
    X, offset, weight = rng.normal(size=(200, 2)), rng.normal(size=(200, 3)), rng.random(200)
    target = np.eye(3)[(X[:, 0] > 0).astype(int) + (X[:, 1] > 1)]
    coef = softmax_regression(X, target, offset, weight, np.array([0.5, 2.0]))

    def objective(flat):
        logs = special.log_softmax(offset + X @ flat.reshape(2, 3), axis=1)
        return -weight @ (target * logs).sum(axis=1) + np.repeat([0.5, 2.0], 3) @ flat**2

    np.testing.assert_allclose(optimize.approx_fprime(coef.ravel(), objective), 0, atol=0.01)
