"""From bytes to lines: a byte-order mark, then UTF-8, then a code page."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .._messages import Refusal, say, shown
from ._files import File
from ._options import MAX_LINE

_CHUNK = 4 * MAX_LINE + 4  # no line that is allowed has this many bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PAGES = (*(f"cp{n}" for n in (*range(1250, 1259), 874, 932, 936, 949, 950, 850)), "mac_roman")
_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*[^\x00-\x7f][^\x00-@\[-`{-\x7f]*")
# What another code page looks like when it is read as Western European: a run of accented
# letters, a control code, or a symbol within a word.
_SYMBOL = r"[\xa1-\xa9\xab\xac\xaf\xb1-\xb3\xb6\xb8\xb9\xbb-\xbf\xd7\xf7\u2020\u2021\u2030\u0192]"
_HIGH = f"[{bytes(range(128, 256)).decode('cp1252', 'ignore')}]"
_GARBLED = re.compile(
    rf"{_HIGH}{{4}}|^{_HIGH}{{3}}$|[\x80-\x9f\ufffd]"
    rf"|[^\W\d]{_SYMBOL}+[^\W\d]|^[\xa3\xaf][a-z\xe0-\xff]"
)

# Bytes that are not UTF-8 are read as Windows-1252. That serves a whole file in that code page,
# and a UTF-8 file to which another program has added lines.
_WESTERN = "skdrift-cp1252"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN, _as_western)


@dataclass(frozen=True)
class Text:
    file: File
    encoding: str
    errors: str = "strict"

    def lines(self) -> Iterator[str]:
        """Each line, with any kind of line end turned into one."""
        with self.file.open() as stream:
            text, number = io.TextIOWrapper(stream, self.encoding, self.errors), 0
            try:
                while line := text.readline(MAX_LINE + 2):
                    number += 1
                    if len(line) > MAX_LINE + 1:
                        raise _too_long(f"{self.file.name}, line {number:,}")
                    yield line
            except UnicodeError as error:
                raise Refusal(
                    f"{self.file.name} is not {self.encoding} after line {number:,} ({error}). "
                    "Name its encoding with --encoding, or save it as UTF-8."
                ) from None
            finally:
                text.detach()


def decode(file: File, encoding: str | None, others: Sequence[File]) -> Text:
    """``others`` may spell the same words in Unicode, which gives a code page away."""
    if marked := _marked(file):
        return Text(file, marked)
    line, sample = _first_invalid(file)
    if not sample:
        return Text(file, "utf-8-sig")
    if encoding:
        return Text(file, encoding)
    known = {word for other in others if other != file for word in _unicode_words(other)}
    words = _WORD.findall(sample.decode("utf-8", _WESTERN))
    if known:
        read = {page: set(_WORD.findall(sample.decode(page, "replace"))) & known for page in _PAGES}
        page = max(read, key=lambda page: len(read[page]))
        if len(read[page]) > len(known.intersection(words)):
            word = shown(min(read[page]))
            say(f"{file.name}: read as {page}, in which {word} matches another file.")
            return Text(file, page)
    if garbled := next(filter(_GARBLED.search, words), None):
        raise Refusal(
            f"{file.name}, line {line:,}: the text is not UTF-8, and as Western European it would "
            f"hold {shown(garbled)}. Name the code page, as in --encoding cp1251 (Cyrillic), "
            "cp1250 (Central European), cp932 (Japanese) or cp1252 (Western)."
        )
    say(
        f"{file.name}: line {line:,} is not UTF-8, and is read as Windows-1252: {shown(words[0])}. "
        "If that is wrong, set --encoding."
    )
    return Text(file, "utf-8-sig", _WESTERN)


def _marked(file: File) -> str | None:
    """UTF-16 or UTF-32, by its mark or by the zero in every second byte."""
    with file.open() as stream:
        start = stream.read(200)
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 5 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 5:
        raise Refusal(f"{file.name} is not a CSV, TSV, Parquet, JSON Lines or Excel file.")
    return None


def _first_invalid(file: File) -> tuple[int, bytes]:
    """The first line that is not UTF-8, and some bytes from its start on; or none."""
    decoder, line = codecs.getincrementaldecoder("utf-8")(), 1
    with file.open() as stream:
        while True:
            chunk = stream.read(_CHUNK)
            if len(chunk) == _CHUNK and b"\n" not in chunk and b"\r" not in chunk:
                raise _too_long(f"{file.name}, line {line:,}")
            try:
                decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                before = error.object[: error.start]
                start = max(before.rfind(b"\n"), before.rfind(b"\r")) + 1
                sample = error.object[start : error.start + 200_000]
                return line + (before.count(b"\n") or before.count(b"\r")), sample
            if not chunk:
                return line, b""
            line += chunk.count(b"\n") or chunk.count(b"\r")


def _unicode_words(file: File) -> list[str]:
    if file.kind() != "text":
        return []
    with file.open() as stream:
        start = stream.read(200_000)
    try:
        return _WORD.findall(codecs.getincrementaldecoder(_marked(file) or "utf-8")().decode(start))
    except UnicodeError:
        return []


def _too_long(place: str) -> Refusal:
    return Refusal(
        f"{place} is longer than the limit of {MAX_LINE:,} characters. Export one row on each "
        "line, without the longest column."
    )
