"""What the user asked of a scan."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._warn import progress
from ..regions._search import Family

MOST_PERMUTED_ROWS = 30_000  # past this, large-sample tests stand in for permutations

# Each use of chance has a stream of its own, so that skipping one changes no other.
STREAMS = {
    name: i
    for i, name in enumerate(
        ["search", "features", "difficulty", "mix", "regions", "overall", "split", "copies"],
        start=10,
    )
}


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
    started: float = field(default_factory=time.monotonic)

    def weight(self, test: str) -> float:
        """The part of alpha that a test gets. Its p-value is divided by this."""
        if self.baseline == "global":
            return {"regions": 0.8, "overall": 0.2}[test]
        return {"regions": 0.6, "overall": 0.2, "unseen": 0.2}[test]

    def level(self, test: str) -> float:
        return (self.alpha or 0.0) * self.weight(test)

    def adjusted(self, pvalue: float, test: str) -> float:
        # Rounded, so that a count that is exactly at the level does not miss it by a last digit.
        return min(1.0, float(f"{max(pvalue, 1e-300) / self.weight(test):.12g}"))

    def flags(self, pvalue: float, test: str) -> bool:
        return self.alpha is not None and self.adjusted(pvalue, test) <= self.alpha

    def stream(self, use: str) -> list[int]:
        return [self.seed, STREAMS[use]]

    def rng(self, use: str) -> np.random.Generator:
        return np.random.default_rng(self.stream(use))

    def say(self, message: str) -> None:
        if self.verbose:
            progress(f"[ScanIdentifier {time.monotonic() - self.started:5.1f}s] {message}")
