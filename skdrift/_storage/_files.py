"""Writing a file so that a reader finds the old one or the new one, never half of either."""

from __future__ import annotations

import os
import shutil
import uuid
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """Write ``text`` as UTF-8. If that fails, what was at ``path`` is still there."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must be a file name or None; got {type(path).__name__}. To write to an open "
            "file, leave path out and write the text that is returned."
        )
    content = text.encode("utf-8")
    target = Path(path).expanduser()
    if target.exists() and not target.is_file():
        target.write_bytes(content)  # a pipe must not be replaced, and a folder raises
        return
    target = target.resolve()  # write through a symbolic link
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: create the folder {target.parent} first.")
    draft = target.with_name(f".skdrift-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def deliver(text: str, path: str | os.PathLike[str] | None) -> str | None:
    """The text itself, or None once it is written to ``path``."""
    if path is None:
        return text
    write_atomically(path, text)
    return None
