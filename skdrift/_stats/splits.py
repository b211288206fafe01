"""Random splits of rows that keep each unit whole, so that the parts are independent.

``units`` has an integer code for each row.
"""

from __future__ import annotations

import numpy as np


def random_part(
    n_rows: int, units: np.ndarray | None, share: float, rng: np.random.Generator
) -> np.ndarray:
    """A mask of this share of the units, rounded up; with no units, of about that many rows.

    The codes run from 0.
    """
    if units is None:
        return rng.random(n_rows) < share
    return random_units(units, share * (units.max() + 1), rng)


def random_units(units: np.ndarray, count: float, rng: np.random.Generator) -> np.ndarray:
    """A mask of the rows of ``count`` units, drawn without replacement. The codes run from 0."""
    return (rng.permutation(units.max() + 1) < count)[units]
