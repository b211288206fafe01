"""Checks of constructor parameters, with messages that name the parameter and what it accepts."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

_SIZES = "a number of rows (an integer of at least 1) or a share of them (a float in (0, 1])"


def refuse(name: str, value: Any, accepts: str) -> NoReturn:
    raise ValueError(f"Got {name}={value!r}. Set {name} to {accepts}.")


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def is_choice(value: Any, *choices: str) -> bool:
    return isinstance(value, str) and value in choices


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if not is_choice(value, *choices):
        refuse(name, value, "one of " + ", ".join(map(repr, choices)))


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        refuse(name, value, "True or False")


def check_integer(name: str, value: Any, low: int, high: int | None = None) -> None:
    if not is_integer(value) or value < low or (high is not None and value > high):
        limits = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        refuse(name, value, f"an integer {limits}")


def check_nonnegative(name: str, value: Any) -> None:
    if not is_number(value) or value < 0:
        refuse(name, value, "a number of at least 0")


def check_search_parameters(estimator: Any) -> None:
    """Check the parameters that the identifier and the refitters share."""
    check_nonnegative("C", estimator.C)
    check_integer("max_regions", estimator.max_regions, 1, 100)
    low, high = estimator.min_size, estimator.max_size
    check_min_size(low)
    if not _is_size(high):
        refuse("max_size", high, _SIZES)
    if _is_size(low) and is_integer(low) == is_integer(high) and low > high:
        refuse("min_size", low, f"at most max_size, which is {high!r}")
    check_workers(estimator)


def check_min_size(value: Any) -> None:
    if not (is_choice(value, "auto") or _is_size(value)):
        refuse("min_size", value, f"'auto', {_SIZES}")


def check_workers(estimator: Any) -> None:
    """Check ``n_jobs`` and ``verbose``."""
    if estimator.n_jobs is not None and (not is_integer(estimator.n_jobs) or estimator.n_jobs == 0):
        refuse("n_jobs", estimator.n_jobs, "None or a non-zero integer (-1 uses every core)")
    if not isinstance(estimator.verbose, bool):
        check_integer("verbose", estimator.verbose, 0)


def size_limits(min_size: Any, max_size: Any, n: int) -> tuple[int, int]:
    """The smallest and the largest region, in rows out of ``n``."""
    high = int(max_size) if is_integer(max_size) else math.floor(max_size * n + 1e-9)
    if is_choice(min_size, "auto"):
        return max(1, min(high, max(5, min(20, n // 50)))), high
    return int(min_size) if is_integer(min_size) else math.ceil(min_size * n - 1e-9), high


def _is_size(value: Any) -> bool:
    return bool(value >= 1 if is_integer(value) else is_number(value) and 0 < value <= 1)


def draw_seed(random_state: Any) -> int:
    """One seed for everything random in a fit. NumPy's global generator is left alone."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if not (
        random_state is None
        or isinstance(random_state, np.random.Generator)
        or (is_integer(random_state) and random_state >= 0)
    ):
        refuse("random_state", random_state, "None, an integer of at least 0 or a NumPy generator")
    return int(np.random.default_rng(random_state).integers(2**31 - 1))
