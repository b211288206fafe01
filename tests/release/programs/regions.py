"""The code of the first release's regions.md."""

import numpy as np
import pandas as pd
from skdrift import ScanIdentifier
from skdrift.regions import Balls, Rules, Segments

rng = np.random.default_rng(0)
X = pd.DataFrame({"lat": rng.uniform(40, 50, 3000), "lon": rng.uniform(0, 10, 3000)})
X["hour"], X["depot"] = rng.integers(24, size=3000), rng.integers(5, size=3000)
errors = rng.exponential(size=3000)
errors[1500:] *= np.where((X["lat"] > 46) & (X["hour"] >= 12), 4, 1)[1500:]


def search(regions):
    finder = ScanIdentifier(regions=regions, conformity_score="precomputed", random_state=0)
    return finder.fit(X[:1500], errors[:1500]).scan(X[1500:], errors[1500:]).regions_


print(search(Rules(max_depth=2, categorical=["depot"])))

print(search(Balls(["lat", "lon"], metric="haversine")))


def late_in_the_north(X):
    return (X["lat"] > 46) & (X["hour"] >= 12)


print(search(Segments("depot")), search([late_in_the_north]))

from dataclasses import dataclass
from sklearn.base import BaseEstimator


@dataclass
class Shift:
    start: int
    hours: int

    def contains(self, X):
        return (X["hour"] - self.start) % 24 < self.hours

    def __str__(self):
        return f"the {self.hours} hours from {self.start}:00"


class Shifts(BaseEstimator):  # the base class lets a search tune regions__longest
    vc_dim = 3

    def __init__(self, longest=12):
        self.longest = longest

    def candidates(self, X):
        return [Shift(start, hours) for start in range(24) for hours in range(1, self.longest + 1)]


assert str(search(Shifts())[0]) == "the 12 hours from 12:00"
