"""What every stored file shares: strict JSON, a format's name and version, and clear refusals."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from .._version import __version__
from ._fields import DamagedError, Field

T = TypeVar("T")


def write_document(kind: str, version: int, content: dict[str, Any]) -> str:
    """The text of the file, with a line for each key and for each item of a list."""
    head = {
        "format": f"skdrift.{kind}",
        "format_version": version,
        "written_by": f"skdrift {__version__}",
    }
    entries = []
    for key, value in (head | content).items():
        if isinstance(value, list) and value:
            text = "[\n" + ",\n".join(f"    {_dump(item)}" for item in value) + "\n  ]"
        else:
            text = _dump(value)
        entries.append(f"  {_dump(key)}: {text}")
    return "{\n" + ",\n".join(entries) + "\n}\n"


def read_document(source: Any, kind: str, newest: int, read: Callable[[Field], T]) -> T:
    """What ``read`` makes of a file, or of the text of one. ``kind`` is "result" or "history"."""
    name, content = _content(source)
    try:
        top = Field(_parse(content))
        if not isinstance(top.value, dict) or top.value.get("format") != f"skdrift.{kind}":
            raise ValueError(
                f'{name} is not a skdrift {kind}: it lacks "format": "skdrift.{kind}". '
                f"Pass what {kind.title()}.to_json wrote."
            )
        version = top["format_version"].count()
        if version > newest:
            raise ValueError(
                f"{name} has format version {version}, and this skdrift reads up to version "
                f"{newest}. A newer skdrift wrote it: upgrade to open it."
            )
        if version < 1:
            top["format_version"].refuse("1 or more")
        return read(top)
    except (DamagedError, RecursionError) as error:
        cause = error if isinstance(error, DamagedError) else "it is nested too deeply"
        raise ValueError(
            f"{name} is damaged: {cause}. Restore it from a copy, or write it again with to_json."
        ) from None


def _dump(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False, allow_nan=False)
    return text.encode("utf-8", "backslashreplace").decode("utf-8")  # half a surrogate pair


def _content(source: Any) -> tuple[str, str | bytes]:
    """What to call the source in a message, and what it holds."""
    if hasattr(source, "read"):
        return "The file", source.read()
    if isinstance(source, bytes) or (isinstance(source, str) and not _is_path(source)):
        return "The text", source
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            "from_json takes the text that to_json returned, or the path of a file that it "
            f"wrote; got {type(source).__name__}."
        )
    return f"The file {os.fspath(source)}", Path(source).expanduser().read_bytes()


def _is_path(text: str) -> bool:
    if "\n" in text or "\0" in text:
        return False
    if os.path.exists(os.path.expanduser(text)):
        return True
    looks_like_json = text.lstrip("\ufeff \t").startswith(("{", "[", '"'))
    return not looks_like_json and (text.lower().endswith(".json") or os.sep in text)


def _parse(content: str | bytes) -> Any:
    def constant(name: str) -> NoReturn:
        raise ValueError(f"it holds {name}")

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            raise ValueError("an object repeats a key")
        return mapping

    try:
        text = content.decode("utf-8") if isinstance(content, bytes) else content
        return json.loads(text.lstrip("\ufeff"), parse_constant=constant, object_pairs_hook=unique)
    except ValueError as error:
        raise DamagedError(f"it is not strict JSON in UTF-8 ({error})") from None
