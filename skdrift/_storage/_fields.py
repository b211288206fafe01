"""Values in strict JSON: writing numbers, and reading fields that must be of a given type."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NoReturn

_INFINITIES = {"inf": math.inf, "-inf": -math.inf}
_LARGEST_COUNT = 2**63 - 1


class DamagedError(ValueError):
    """Says which field of a stored result is wrong."""


def write_number(value: float | None) -> float | str | None:
    """Strict JSON has no NaN and no infinity."""
    if value is None or math.isnan(value):
        return None
    return float(value) if math.isfinite(value) else str(float(value))


@dataclass(frozen=True)
class Field:
    """A parsed value, with the way to it from the top of the file."""

    value: Any
    path: str = ""

    def refuse(self, wanted: str) -> NoReturn:
        found = "null" if self.value is None else reprlib.repr(self.value)
        raise DamagedError(f"{self.path or 'its content'} should be {wanted}, and is {found}")

    def __getitem__(self, key: str) -> Field:
        if not isinstance(self.value, dict):
            self.refuse("an object")
        path = f"{self.path}.{key}" if self.path else key
        if key not in self.value:
            raise DamagedError(f"{path} is missing")
        return Field(self.value[key], path)

    def optional(self, key: str, default: Any = None) -> Field:
        """A key that earlier files of the same version lack."""
        return Field({key: default} | self.value, self.path)[key]

    @property
    def is_null(self) -> bool:
        return self.value is None

    def items(self, length: int | None = None) -> list[Field]:
        if not isinstance(self.value, list) or length not in (None, len(self.value)):
            self.refuse("a list" if length is None else f"a list of {length}")
        return [Field(item, f"{self.path}[{i}]") for i, item in enumerate(self.value)]

    def entries(self) -> dict[str, Field]:
        if not isinstance(self.value, dict):
            self.refuse("an object")
        return {key: self[key] for key in self.value}

    def text(self) -> str:
        if not isinstance(self.value, str):
            self.refuse("text")
        return self.value

    def texts(self) -> tuple[str, ...]:
        return tuple(item.text() for item in self.items())

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            self.refuse("true or false")
        return self.value

    def choice(self, options: Collection[str | None]) -> Any:
        if not (self.is_null or isinstance(self.value, str)) or self.value not in options:
            self.refuse(f"one of {', '.join(option or 'null' for option in options)}")
        return self.value

    def count(self) -> int:
        if type(self.value) is not int or not 0 <= self.value <= _LARGEST_COUNT:
            self.refuse("a whole number, 0 or more")
        return self.value

    def number(self) -> float:
        """Any number; null is NaN."""
        if self.is_null:
            return math.nan
        if isinstance(self.value, str) and self.value in _INFINITIES:
            return _INFINITIES[self.value]
        return self.finite()

    def finite(self, low: float = -math.inf, high: float = math.inf) -> float:
        try:
            value = float(self.value) if type(self.value) in (int, float) else math.nan
        except OverflowError:
            value = math.nan
        if not (math.isfinite(value) and low <= value <= high):
            self.refuse("a number" + (f" from {low:g} to {high:g}" if math.isfinite(low) else ""))
        return value

    def probability(self) -> float:
        return math.nan if self.is_null else self.finite(0, 1)
