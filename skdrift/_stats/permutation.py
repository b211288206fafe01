"""A sequential Monte Carlo test, which stops once the answer is clearly no.

If all B draws are made and k of them reach the observed statistic, p = (1 + k) / (1 + B). If the
h-th such draw is draw number L, the test stops there with p = h / L. Both are exact (Besag and
Clifford, 1991). Here h is large enough that a stopped test could not have been significant.

``simulate(rng, count)`` gives the statistic under ``count`` permutations, as a flat array.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

# Not scikit-learn's own: each of its tasks resets the warning filters, which threads share.
from joblib import Parallel, delayed, effective_n_jobs

Simulate = Callable[[np.random.Generator, int], np.ndarray]

# Permutations drawn at once. Large blocks share more work; a small first one is often all it takes.
_FIRST_BLOCK, _LARGEST_BLOCK = 24, 96
_BLOCK_NUMBERS = 1 << 22  # rows x permutations in a block: 16 MB in single precision
_FEWEST_EXCEEDANCES = 10  # h. Fewer would stop sooner, but p has a relative error of 1 / sqrt(h)


@dataclass(frozen=True, eq=False)
class Null:
    """The statistic on shuffled data; ``stopped`` if the draws were cut short."""

    draws: np.ndarray
    stopped: bool = False

    def pvalue(self, observed: float) -> float:
        as_large = int(_reaches(self.draws, observed).sum())
        if self.stopped:
            return max(as_large, 1) / len(self.draws)
        return (1 + as_large) / (1 + len(self.draws))


def enough_permutations(level: float) -> int:
    """So many that a few of them may pass the observed statistic and leave it significant."""
    return int(min(max(200, math.ceil(5.0 / level - 1e-9)), 100_000)) - 1


def simulate_null(
    simulate: Simulate,
    observed: float,
    n_permutations: int,
    *,
    n_rows: int,
    seed: list[int],
    level: float | None,
    n_jobs: int | None = None,
    progress: Callable[[int], None] | None = None,
) -> Null:
    """Draw ``simulate(rng, count)`` in blocks with their own seeds, whatever ``n_jobs`` is.

    With a ``level``, stop once so many draws reach ``observed`` that it cannot be significant.
    ``progress`` is told the number of draws after each block.
    """
    largest = max(1, min(_LARGEST_BLOCK, _BLOCK_NUMBERS // max(n_rows, 1)))
    first = min(_FIRST_BLOCK, largest, n_permutations)
    rest = n_permutations - first
    counts = [first, *(len(p) for p in np.array_split(range(rest), -(-rest // largest) or 1))]
    blocks = [([*seed, i], count) for i, count in enumerate(counts) if count]
    limit = math.inf
    if level is not None:
        limit = max(_FEWEST_EXCEEDANCES, math.floor(level * (n_permutations + 1)) + 1)
    draws = np.zeros(0)
    for block in _run(_Job(simulate), blocks, n_jobs, progress is not None):
        draws = np.append(draws, block)
        exceedances = np.flatnonzero(_reaches(draws, observed))
        if len(exceedances) >= limit:
            return Null(draws[: exceedances[int(limit) - 1] + 1], stopped=True)
        if progress:
            progress(len(draws))
    return Null(draws)


def _reaches(draws: np.ndarray, observed: float) -> np.ndarray:
    # Sums in single precision differ in their last digits, and a tie must count against us.
    return draws >= (observed - 1e-5 * max(1.0, abs(observed)) if observed < np.inf else observed)


@dataclass(frozen=True, eq=False)
class _Job:
    simulate: Simulate

    def __sizeof__(self) -> int:
        # joblib's Dask backend sends an argument to each worker once only if it looks large.
        return 1 << 30


def _draw(job: _Job, seed: list[int], count: int) -> np.ndarray:
    return job.simulate(np.random.default_rng(seed), count)


def _run(
    job: _Job, blocks: list[tuple[list[int], int]], n_jobs: int | None, verbose: bool
) -> Iterator[np.ndarray]:
    yield _draw(job, *blocks[0])  # often enough, and no worker has to start
    later: Iterable[np.ndarray] = (_draw(job, *block) for block in blocks[1:])
    if len(blocks) > 1 and effective_n_jobs(n_jobs) > 1:
        parallel = Parallel(n_jobs, prefer="threads", verbose=5 * verbose)
        later = parallel(delayed(_draw)(job, *block) for block in blocks[1:])
    yield from later
