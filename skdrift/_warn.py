"""What is said while work goes on: warnings at the user's own line, and progress."""

from __future__ import annotations

import inspect
import sys
import warnings

from ._formatting import visible
from .exceptions import SkdriftWarning

_LIBRARIES = ("skdrift", "sklearn", "joblib")


def warn(message: str, category: type[Warning] = SkdriftWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(visible(message), category, stacklevel=level)


def progress(message: str) -> None:
    """Write a line to standard error, with escapes for whatever the console cannot show."""
    stream = sys.stderr
    if stream is None:  # a process without a console
        return
    line = visible(message) + "\n"
    try:
        stream.write(line)
    except UnicodeEncodeError:
        encoding = getattr(stream, "encoding", None) or "ascii"
        stream.write(line.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()
