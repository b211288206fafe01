"""The paper's theory in its idealized setting: recovery error, and the size penalty against SURE.

Left: an interval of k among n values has its mean raised by mu, and all intervals are scanned.
Theorem 1 bounds the recovery error by a constant times (d / mu^2) log(n mu^2 / d) / k.
Right: the candidates are all single values and the full set, whose mean is raised. SURE takes the
largest single value for the signal until mu sqrt(n) passes sqrt(2 log n); Algorithm 3 does not.
"""

import matplotlib.pyplot as plt
import numpy as np
from command_line import parser, save
from scipy import sparse

from skdrift import sequence_model

VC_DIM = 2  # of intervals, and of the single values with the full set


def recovery(signals, runs, n, k):
    """The mean recovery error at each signal, with sigma = 1."""
    start, stop = np.triu_indices(n + 1, 1)
    positions, rng = np.arange(n), np.random.default_rng(0)
    intervals = sparse.csr_array((positions >= start[:, None]) & (positions < stop[:, None]))

    def error(mu):
        first = rng.integers(n - k + 1)
        true = (positions >= first) & (positions < first + k)
        found = sequence_model.scan(mu * true + rng.normal(size=n), intervals, vc_dim=VC_DIM)
        return sequence_model.recovery_error(found, true)

    return np.array([np.mean([error(mu) for _ in range(runs)]) for mu in signals])


def theorem_rate(signals, n, k):
    """The bound of Theorem 1, without its constant."""
    effective = VC_DIM / signals**2
    return effective / k * np.log(n / effective)


def risks(strengths, runs, n):
    """The mean squared errors of Algorithm 3 and of SURE, where mu is a strength over sqrt(n)."""
    regions = sparse.vstack([sparse.eye_array(n), np.ones((1, n))], format="csr").astype(bool)
    rng = np.random.default_rng(0)

    def errors(mu):
        y = mu + rng.normal(size=n)
        penalized = sequence_model.refit(y, regions, vc_dim=VC_DIM)
        sure = sequence_model.sure_constant(y, regions)
        return np.sum((penalized - mu) ** 2), np.sum((sure - mu) ** 2)

    means = [np.mean([errors(s / np.sqrt(n)) for _ in range(runs)], axis=0) for s in strengths]
    return np.transpose(means)


def draw(signals, errors, rate, strengths, penalized, sure):
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    left.loglog(signals, errors, "o-", color="#0072B2", label="penalized scan")
    left.loglog(signals, rate, "--", color="0.4", label="Theorem 1's rate, with constant 1")
    left.set_xticks(signals, [f"{mu:g}" for mu in signals])
    left.set_xticks([], minor=True)
    left.set(xlabel=r"signal $\mu/\sigma$", ylabel="mean recovery error")
    left.set_title("Recovering an interval")
    right.plot(strengths, penalized, "o-", color="#0072B2", label="Algorithm 3")
    right.plot(strengths, sure, "s-", color="#D55E00", label="tuned by SURE")
    right.set(xlabel=r"signal $\mu\sqrt{n}/\sigma$", ylabel=r"mean squared error / $\sigma^2$")
    right.set(title="All single values and the full set", ylim=(0, None))
    for ax in (left, right):
        ax.legend(frameon=False)
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def main(argv=None):
    options = parser(__doc__, needs_data=False).parse_args(argv)
    runs, n, k, n_singles = (60, 100, 30, 2000) if options.quick else (400, 200, 50, 10_000)
    signals, strengths = np.array([0.5, 0.7, 1, 1.4, 2, 2.8]), np.array([0.5, 1, 2, 3, 4, 5, 6, 8])
    errors, rate = recovery(signals, runs, n, k), theorem_rate(signals, n, k)
    penalized, sure = risks(strengths, runs, n_singles)

    print(f"An interval of {k} among {n} values, {runs} runs\n    mu  recovery error   rate")
    for row in zip(signals, errors, rate, strict=True):
        print("{:6.1f}  {:14.3f}  {:5.3f}".format(*row))
    print(f"\n{n_singles:,} single values and the full set\nmu sqrt(n)  Algorithm 3   SURE")
    for row in zip(strengths, penalized, sure, strict=True):
        print("{:10.1f}  {:11.1f}  {:5.1f}".format(*row))
    curves = signals, errors, rate, strengths, penalized, sure
    figure = draw(*curves)
    save(figure, options.output, "theory.png")
    plt.close(figure)
    return curves


if __name__ == "__main__":
    main()
