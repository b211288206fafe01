"""Which files an argument stands for, and what each of them is."""

from __future__ import annotations

import bz2
import glob
import gzip
import lzma
import os
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from .._messages import Refusal, count, listed, nearest, say

_TABLE = re.compile(
    r".*\.(csv|tsv|tab|txt|parquet|pq|jsonl|ndjson|json|xlsx|xlsm|xlsb|xls|ods)(\.(gz|bz2|xz))?",
    re.IGNORECASE | re.DOTALL,
)
_PACKED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_KINDS = {b"PAR1": "parquet", b"PK\x03\x04": "excel", b"\xd0\xcf\x11\xe0": "excel"}


@dataclass(frozen=True)
class File:
    """``name`` is for messages. ``partition`` has the ``key=value`` folders above the file."""

    name: str
    path: Path
    partition: tuple[tuple[str, str], ...] = ()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The bytes, unpacked. The content decides, since extensions are often wrong."""
        try:
            with self.path.open("rb") as raw:
                start = raw.peek(8)
                unpack = next((f for magic, f in _PACKED.items() if re.match(magic, start)), None)
                yield unpack(raw) if unpack else raw
        except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
            raise Refusal(f"{self.name} is cut off or damaged ({error}). Copy it again.") from None

    def kind(self) -> str:
        with self.open() as stream:
            return _KINDS.get(stream.read(4), "text")

    def unpacked(self, scratch: Path) -> File:
        """A plain file, for the readers that must seek."""
        with self.open() as stream:
            if not isinstance(stream, gzip.GzipFile | bz2.BZ2File | lzma.LZMAFile):
                return self
            return replace(self, path=_copy(stream, scratch))


def is_table(name: str) -> bool:
    """Whether a file of this name in a folder is read."""
    return bool(_TABLE.fullmatch(name)) and not _is_hidden(name)


def find_files(argument: str, scratch: Path) -> list[File]:
    """The files of a path, a folder or a glob, in natural order: day2 before day10."""
    if argument == "-":
        return [File("standard input", _copy(sys.stdin.buffer, scratch))]
    path = Path(os.path.expanduser(argument))
    if argument and path.is_dir():
        found = sorted(_walk(path), key=_natural)
        if others := [p.name for p in found if not is_table(p.name)]:
            say(f"{argument}: left out {count(len(others), 'other file')}: {listed(others, 3)}.")
        found = [p for p in found if is_table(p.name)]
    elif path.is_file():
        return [File(argument, path)]
    elif argument and path.exists():  # a pipe can be read only once
        with path.open("rb") as stream:
            return [File(argument, _copy(stream, scratch))]
    elif re.match(r"\w\w+://", argument):
        raise Refusal(f"{argument} is a URL, and nothing is downloaded. Fetch the file first.")
    elif re.search(r"[*?[]", argument):
        matches = map(Path, glob.glob(os.fspath(path), recursive=True))
        found = sorted((p for p in matches if p.is_file() and not _is_hidden(p.name)), key=_natural)
    else:
        beside = os.listdir(path.parent) if path.parent.is_dir() else []
        hint = nearest(path.name, beside)
        raise Refusal(f"There is no file {argument!r}. {hint if hint[-1] == '?' else ''}".strip())
    if not found:
        raise Refusal(f"{argument} holds no CSV, TSV, Parquet, JSON Lines or Excel file.")
    return [File(os.fspath(p), p, _partition(p)) for p in found]


def _walk(folder: Path) -> Iterator[Path]:
    # os.walk and rglob pass over a folder that they may not read, and its rows would be lost.
    for path in folder.iterdir():
        if not _is_hidden(path.name):
            yield from _walk(path) if path.is_dir() else [path]


def _is_hidden(name: str) -> bool:
    """Dot-files, Spark's markers and Excel's locks."""
    return name.startswith((".", "_", "~$"))


def _natural(path: Path) -> list[Any]:
    pieces = re.split(r"([0-9]+)", os.fspath(path))
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]


def _partition(path: Path) -> tuple[tuple[str, str], ...]:
    pairs = (folder.partition("=") for folder in path.parent.parts)
    return tuple((key, value) for key, equals, value in pairs if key and equals)


def _copy(stream: IO[bytes] | Any, scratch: Path) -> Path:
    with tempfile.NamedTemporaryFile(dir=scratch, delete=False) as copy:
        shutil.copyfileobj(stream, copy)
    return Path(copy.name)
