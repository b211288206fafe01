"""Checks of an error rate that can fail, with as few runs as that takes.

This is Wald's sequential probability ratio test of the promised rate p against a worse one, q. Each
run gives x in [0, 1]: whether it raised a false alarm, or the false share of its findings. Two
products are kept, one factor for each run:

    for "worse":    x q/p + (1 - x) (1 - q)/(1 - p)
    for "holds":    x p/q + (1 - x) (1 - p)/(1 - q)

For a binomial count they are the likelihood ratio and its inverse. The first factor has a mean of
at most 1 if the true rate is at most p, and the second if it is at least q. By Ville's inequality
such a product ever reaches 1/c with a chance of at most c. So, over the choice of seeds:

- a rate of q or more passes at most one time in 10;
- a rate that keeps its promise fails at most one time in 1,000.

With q = 2p a pass takes 43 runs or more at p = 0.05, and 5 or more at p = 0.3.
"""

from itertools import count

MISS, FALSE_FAILURE = 0.1, 0.001


def rate_holds(run, rate, factor=2.0):
    """Whether ``run(seed)`` errs at ``rate`` at most, and not ``factor`` times as often."""
    hit, quiet = factor, (1 - factor * rate) / (1 - rate)
    assert 0 < quiet < 1
    worse = holds = 1.0
    for seed in count():
        x = float(run(seed))
        assert 0 <= x <= 1
        worse *= x * hit + (1 - x) * quiet
        holds *= x / hit + (1 - x) / quiet
        if worse >= 1 / FALSE_FAILURE or holds >= 1 / MISS:
            return holds > worse
