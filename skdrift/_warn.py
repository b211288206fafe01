"""Warnings that point at the user's own line, however deep the call."""

from __future__ import annotations

import inspect
import warnings

from .exceptions import SkdriftWarning

_LIBRARIES = ("skdrift", "sklearn", "joblib")


def warn(message: str, category: type[Warning] = SkdriftWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
