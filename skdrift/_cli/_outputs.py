"""Where the answer goes. A file is written whole or not at all, and never over an input."""

from __future__ import annotations

import fnmatch
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ._messages import Refusal, say
from ._read._files import is_table
from ._read._log import Source


def check_outputs(outputs: Mapping[str, str], sources: Sequence[Source]) -> None:
    """Refuse before the work what would fail, or do harm, after it."""
    paths = {
        k: v if v == "-" else os.path.realpath(Path(v).expanduser()) for k, v in outputs.items()
    }
    if len(set(paths.values())) < len(paths):
        raise Refusal("--html and --json name the same place. Give each its own.")
    for form, path in ((form, Path(path)) for form, path in paths.items() if path != "-"):
        place = f"--{form} {outputs[form]}"
        if path.is_dir():
            raise Refusal(f"{place} is a folder. Name a file in it.")
        for source in sources:
            if path.exists() and any(path.samefile(file.path) for file in source.files):
                raise Refusal(f"{place} is one of the inputs. Choose another name.")
            within = os.path.realpath(Path(source.name).expanduser())
            if (path.is_relative_to(within) and is_table(path.name)) or (
                fnmatch.fnmatch(os.fspath(path), within) and path.match(within)
            ):
                raise Refusal(f"{place} would be read as part of {source.name}. Put it elsewhere.")
        if Path(outputs[form]).exists() and not path.is_file():
            continue  # a pipe or a device
        if not path.parent.is_dir():
            raise Refusal(f"{place} cannot be written: create the folder {path.parent} first.")
        if not os.access(path.parent, os.W_OK):
            raise Refusal(f"{place} cannot be written: no permission for {path.parent}.")


def deliver(answer: Any, outputs: Mapping[str, str]) -> None:
    """``answer`` is a Result or a History. It is printed first, since a file may fail."""
    piped = next((form for form, path in outputs.items() if path == "-"), None)
    text = getattr(answer, f"to_{piped}")() if piped else str(answer)
    encoding = "utf-8" if piped else sys.stdout.encoding
    failure = None
    try:
        sys.stdout.buffer.write(f"{text.rstrip()}\n".encode(encoding, "backslashreplace"))
        sys.stdout.buffer.flush()
    except OSError as error:  # the files are still of use, as after `| head`
        failure = f"standard output: {error.strerror}"
    for form, path in outputs.items():
        if form != piped:
            try:
                getattr(answer, f"to_{form}")(path)
                say(f"Wrote {path}.")
            except OSError as error:
                failure = f"{path}: {error.strerror or error}. What was there is unchanged"
    if failure:
        raise Refusal(f"Cannot write {failure}.")
