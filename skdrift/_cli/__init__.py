"""The ``skdrift`` command. It uses the library's public names only.

This file sees to it that whatever goes wrong ends in a status other than 0 and 1, which are
answers. It imports nothing that the ``cli`` extra brings.
"""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from importlib.util import find_spec

from ._messages import Refusal, say

REFUSED, CRASHED = 2, 4
_NEEDS = ("click", "duckdb", "pyarrow", "python_calamine")


def main() -> None:
    """The program's entry point."""
    received = []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt  # so that drafts and scratch files are removed

    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)
    status = run(sys.argv[1:], received)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try again as it ends, and change the status
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if stream is sys.stdout and status < REFUSED:
                status = REFUSED
    sys.exit(status)


def run(arguments: Sequence[str], signals: Sequence[int] = ()) -> int:
    """Run the command, and return its exit status. ``signals`` gains those that arrive."""
    try:
        return _dispatch(arguments)
    except BaseException as error:  # a panic in a compiled library is no Exception
        if signals or isinstance(error, KeyboardInterrupt):  # DuckDB raises an error of its own
            say("Interrupted.")
            return 128 + (signals[0] if signals else signal.SIGINT)
        if isinstance(error, Refusal):
            say(f"Error: {error}")
            return REFUSED
        if isinstance(error, OSError):
            place = error.filename or "Reading or writing failed (scratch files go to TMPDIR)"
            say(f"Error: {place}: {error.strerror or error}.")
            return REFUSED
        with contextlib.suppress(Exception):
            traceback.print_exc()
        say("Error: skdrift crashed, so this says nothing about the model.")
        return CRASHED


def _dispatch(arguments: Sequence[str]) -> int:
    if absent := [name for name in _NEEDS if find_spec(name) is None]:
        raise Refusal(
            f"The command needs {', '.join(absent)}. Install skdrift again with its cli extra: "
            'pip install ".[cli]" in a checkout, or pip install "skdrift[cli] @ git+URL".'
        )
    import click

    from ._commands import command

    # Not command.main(), which ends with status 1 after Ctrl-C or a broken pipe.
    try:
        with command.make_context("skdrift", list(arguments)) as context:
            return command.invoke(context)
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as error:
        error.show()
        return REFUSED
