"""What the user asked of a scan."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._warn import progress
from ..regions._search import Family

MOST_PERMUTED_ROWS = 30_000  # past this, permutations take seconds and normal tails are good

# Each use of chance has a stream of its own, so that skipping one changes no other.
STREAMS = {
    name: i
    for i, name in enumerate(
        [
            "search",
            "features",
            "difficulty",
            "mix",
            "regions",
            "overall",
            "split",
            "copies",
            "added",
        ],
        start=10,
    )
}


class PValue(NamedTuple):
    """A p-value that can be compared with alpha itself."""

    value: float
    at_floor: bool = False  # no permutation came near, so more of them would give a smaller one


@dataclass(frozen=True, eq=False)
class Settings:
    family: Family
    baseline: str
    C: float
    alpha: float | None
    tolerance: float
    min_size: Any
    max_size: Any
    max_regions: int
    n_permutations: int | None  # None is "auto"
    n_jobs: int | None
    verbose: int
    seed: int
    n_views: int = 1  # of the errors: all rows', and perhaps a rare class's
    share: float = 1.0  # the multiple of alpha at which a sample of a large table is scanned
    started: float = field(default_factory=time.monotonic)

    def weight(self, test: str) -> float:
        """The part of alpha that a test gets (a weighted Bonferroni correction).

        Regions get the most, since they are what the user came for and pay for a search.
        """
        if self.baseline == "global":
            return self.share * {"regions": 0.8, "overall": 0.2}[test]
        parts = {"regions": 0.6 / self.n_views, "overall": 0.2 / self.n_views, "unseen": 0.2}
        return self.share * parts[test]

    def level(self, test: str) -> float:
        return (self.alpha or 0.0) * self.weight(test)

    def adjusted(self, pvalue: float, test: str, n_permutations: int = 0) -> PValue:
        # Rounded, so that a count that is exactly at the level does not miss it by a last digit.
        value = min(1.0, float(f"{max(pvalue, 1e-300) / self.weight(test):.12g}"))
        return PValue(
            value, n_permutations > 0 and value < 1 and pvalue <= 1 / (n_permutations + 1)
        )

    def flags(self, pvalue: PValue) -> bool:
        return self.alpha is not None and pvalue.value <= self.alpha

    def stream(self, use: str) -> list[int]:
        return [self.seed, STREAMS[use]]

    def rng(self, use: str) -> np.random.Generator:
        return np.random.default_rng(self.stream(use))

    def say(self, message: str) -> None:
        if self.verbose:
            progress(f"[ScanIdentifier {time.monotonic() - self.started:5.1f}s] {message}")
