"""What the command says beside its result: refusals, and notes on what it assumed."""

from __future__ import annotations

import contextlib
import difflib
import sys
from collections.abc import Iterable


class Refusal(Exception):
    """A wrong call or unreadable input. The message names the cause and the way out."""


def say(message: str) -> None:
    """Write to standard error. Text from a file cannot act on the terminal."""
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
    with contextlib.suppress(OSError):  # a log that cannot be written must not hide the answer
        if sys.stderr is not None:
            print(line, file=sys.stderr, flush=True)


def shown(value: str) -> str:
    """A cell or a name in quotes, cut short if it is long."""
    return repr(value if len(value) <= 60 else value[:57] + "...")


def listed(values: Iterable[str], limit: int = 12) -> str:
    values = list(values)
    more = f" and {len(values) - limit:,} more" if len(values) > limit else ""
    return ", ".join(map(shown, values[:limit])) + more


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def nearest(name: str, names: Iterable[str]) -> str:
    """A sentence that offers the closest of ``names``, or else lists them."""
    folded = {known.casefold(): known for known in names}
    if close := difflib.get_close_matches(name.casefold(), folded, n=1):
        return f"Did you mean {shown(folded[close[0]])}?"
    return f"There are {listed(folded.values())}."
