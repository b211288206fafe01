"""The forms that a cell of text can take, and the SQL that tells them apart and converts them.

Each function takes and returns an SQL expression.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from ._options import ReadOptions

# Marks a fraction that a workbook or JSON held as a number, so that no locale applies to it.
STORED = "\x01"

# Missing in any column, and then what is missing only among numbers or dates, in any case.
MISSING = (
    *("NA", "N/A", "n/a", "NaN", "nan", "NAN", "NULL", "null", "Null", "None", "<NA>", "NaT"),
    *("\\N", "(null)", "#N/A", "#NA", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"),
)
PLACEHOLDERS = (
    *("na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "#nv"),
    *("-", "--", "\u2013", "\u2014", "?", "."),
)

_SIGN = r"[-+\x{2212}]?"
_GAP = r"[ '\x{a0}\x{202f}\x{2009}\x{2019}]"
_POWER = r"([eE][-+]?\d+)?"
_LEAD = r"[1-9]\d{0,2}"
_SPACED = rf"{_LEAD}({_GAP}\d{{3}})+"
_COMMAS = rf"{_LEAD}((,\d{{3}})+|(,\d\d)+,\d{{3}})"  # the second is the Indian grouping
_POINTS = rf"{_LEAD}(\.\d{{3}})+"
# The first that fits is the form. "point" and "comma" show which mark is the decimal one.
_NUMBERS = {
    "whole": r"[-+]?(0|[1-9]\d{0,14})",
    "either_point": rf"{_SIGN}{_LEAD}\.\d{{3}}",
    "fraction": rf"[-+]?(\d+\.\d*|\.\d+){_POWER}",
    "stored": r"\x01.*",
    "code": r"\d+",  # a leading zero, or more digits than a float holds
    "either_comma": rf"{_SIGN}{_LEAD},\d{{3}}",
    "point": rf"{_SIGN}(({_COMMAS})(\.\d*)?|({_SPACED}|\d*)\.\d+{_POWER})",
    "comma": rf"{_SIGN}(({_POINTS})(,\d*)?|({_SPACED}|\d*),\d+{_POWER})",
    "neutral": rf"{_SIGN}({_SPACED}|\d+{_POWER}|(?i:inf|infinity))",
}
NUMBERS = frozenset(_NUMBERS)

_CURRENCY = r"[$€£¥₹]"
_SPACE = r"[ \x{a0}\x{202f}]"
_DIGITS = rf"\d([\d.,]|{_GAP}\d)*"
_NAME = r"[\pL°][\pL°/²³]{0,9}"
_WITH_UNIT = (
    rf"{_SIGN}({_CURRENCY}{_SPACE}?-?{_DIGITS}|{_DIGITS}{_SPACE}?(%|{_CURRENCY})"
    rf"|{_DIGITS}{_SPACE}{_NAME}|\d+[.,]\d+{_NAME})"
)
_UNIT = rf"{_CURRENCY}{_SPACE}?|{_SPACE}?(%|{_CURRENCY}|{_NAME})$"

_CLOCK = r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
_ZONE = r"(?: ?(?:Z|UTC|GMT))?(?: ?([-+])(\d\d):?(\d\d)?)?"
_TIME = rf"(?:(?:T|,? +){_CLOCK}(?: ?([AaPp])\.?[Mm]\.?)?{_ZONE})?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]{0,6}\.?"
_WEEKDAY = r"(?:(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR = r"(?:\d{4}|\d\d)"
_SMALL, _LARGE = r"(?:0?[1-9]|1[0-2])", r"(?:1[3-9]|2\d|3[01])"
_DOTTED = r"(?:\d\d?\. ?\d{4}|(?:0[1-9]|1[0-2])\.\d\d)"  # after the day; 1.2.24 is a version
_DATES = {
    "ymd": r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    "dmy": rf"(?:{_LARGE}[-/]\d\d?[-/]{_YEAR}|{_LARGE}\. ?{_DOTTED})",
    "mdy": rf"(?:{_SMALL}[-/]{_LARGE}[-/]{_YEAR}|{_SMALL}\.{_LARGE}\.\d{{4}})",
    "same_day": "(?:" + "|".join(rf"0?{n}[-/]0?{n}" for n in range(1, 13)) + rf")[-/]{_YEAR}",
    "either_day": rf"{_SMALL}[-/]{_SMALL}[-/]{_YEAR}",
    "dotted": rf"{_SMALL}\. ?{_DOTTED}",
    "named": rf"{_WEEKDAY}(?:\d\d?[-/ ]?{_MONTH}[-/ ]?|{_MONTH} \d\d?(?:st|nd|rd|th)?,? ){_YEAR}",
}
DATES = frozenset(_DATES)


def stored(value: bool | float) -> str:
    """A value that its file held with a type, as a cell of text."""
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e15):
        return "" if math.isnan(value) else STORED + repr(value)
    return str(value) if isinstance(value, bool) else str(int(value))


def literal(text: str) -> str:
    return "'" + text.encode(errors="replace").decode().replace("'", "''") + "'"


def is_missing(cell: str, options: ReadOptions) -> str:
    return _is_in(cell, sorted({*MISSING, *options.missing} - {*options.not_missing}))


def is_placeholder(cell: str, options: ReadOptions) -> str:
    kept = {word.lower() for word in options.not_missing}
    return _is_in(f"lower({cell})", (word for word in PLACEHOLDERS if word not in kept))


def unit_of(cell: str) -> str:
    """The unit beside a number, as in 12%, $5 or 3.5 kg; or the empty text."""
    return (
        f"CASE WHEN try_cast({cell} AS DOUBLE) IS NULL AND {_fits(cell, _WITH_UNIT)} THEN "
        f"regexp_replace(regexp_extract({cell}, {literal(_UNIT)}), {literal(_SPACE)}, '') "
        "ELSE '' END"
    )


def without_unit(cell: str, unit: str) -> str:
    bare = f"regexp_replace({cell}, {literal(_UNIT)}, '')"
    return f"CASE WHEN {unit} = '' THEN {cell} ELSE {bare} END"


def form_of(cell: str, options: ReadOptions) -> str:
    any_date = f"(?:{'|'.join(_DATES.values())}){_TIME}"
    dates = " ".join(f"WHEN {_fits(cell, p + _TIME)} THEN '{n}'" for n, p in _DATES.items())
    numbers = " ".join(f"WHEN {_fits(cell, p)} THEN '{n}'" for n, p in _NUMBERS.items())
    return (
        f"CASE WHEN {is_missing(cell, options)} THEN 'missing' {numbers} "
        f"WHEN {_fits(cell, any_date)} THEN CASE {dates} END "
        f"WHEN {_fits(cell, _CLOCK)} THEN 'clock' "
        f"WHEN lower({cell}) IN ('true', 'false') THEN 'boolean' "
        f"WHEN {is_placeholder(cell, options)} THEN 'placeholder' ELSE 'text' END"
    )


def as_number(cell: str, decimal: str, has_unit: bool) -> str:
    """For cells that are known to be numbers: it drops the marks between thousands unchecked."""
    bare = without_unit(cell, unit_of(cell)) if has_unit else cell
    marks = f"{_GAP}|{',' if decimal == 'point' else '[.]'}"
    digits = f"translate(regexp_replace({bare}, {literal(marks)}, '', 'g'), ',\u2212', '.-')"
    if has_unit:
        digits += f" || CASE WHEN suffix({cell}, '%') THEN 'e-2' ELSE '' END"
    return f"try_cast(CASE WHEN prefix({cell}, chr(1)) THEN {cell}[2:] ELSE {digits} END AS DOUBLE)"


def as_timestamp(cell: str, forms: set[str], order: str) -> str:
    """In UTC, or NULL for a day that does not exist. ``order`` is that of 03/04/2025."""
    day = f"regexp_replace({cell}, {literal(_TIME + '$')}, '')"
    plain = f"regexp_replace({day}, '[-/.] ?', '-', 'g')"
    ways = []
    if "ymd" in forms:
        ways.append(
            f"CASE WHEN regexp_matches({cell}, '^\\d{{4}}') THEN {_parse(plain, '%Y-%m-%d')} END"
        )
    if forms - {"ymd", "named"}:
        start = "%d-%m" if order == "dmy" else "%m-%d"
        formats = ["%y-%m-%d"] if order == "ymd" else [f"{start}-%y", f"{start}-%Y"]
        ways.append(_parse(plain, *formats))
    if "named" in forms:
        words = f"regexp_replace({day}, {literal('^' + _WEEKDAY)}, '')"
        words = f"regexp_replace({words}, '(\\d)(st|nd|rd|th)', '\\1')"
        words = f"regexp_replace({words}, '([a-zA-Z]{{3}})[a-zA-Z]*', ' \\1 ')"
        words = f"trim(regexp_replace({words}, '[-/., ]+', ' ', 'g'))"
        ways.append(_parse(words, "%d %b %y", "%d %b %Y", "%b %d %y", "%b %d %Y"))
    return f"coalesce({', '.join(ways)}) + {_time_of_day(cell)}"


def as_plain_timestamp(cell: str) -> str:
    """The commonest spellings, by DuckDB's far faster cast; NULL for any other."""
    is_plain = _fits(cell, r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")
    return f"if({is_plain}, try_cast({cell} AS TIMESTAMP), NULL)"


def number_as_timestamp(number: str, serial: bool) -> str:
    """20250301; Unix time from 1990 to 2100 in any unit; with ``serial``, a spreadsheet's day."""
    compact = _parse(f"({number})::BIGINT::VARCHAR", "%Y%m%d")
    cases = [f"WHEN {number} BETWEEN 19000101 AND 21001231 THEN {compact}"]
    for unit in (1, 10**3, 10**6, 10**9):
        cases.append(
            f"WHEN {number} BETWEEN {631152000 * unit} AND {4102444800 * unit} "
            f"THEN make_timestamp(round({number} * {10**6 / unit:e})::BIGINT)"
        )
    if serial:  # day 25,569 is 1970-01-01, and the range is that of the years 1954 to 2119
        seconds = f"round(({number} - 25569) * 86400)::BIGINT"
        cases.append(
            f"WHEN {number} BETWEEN 20000 AND 80000 THEN make_timestamp({seconds} * 1000000)"
        )
    return f"CASE {' '.join(cases)} END"


def _time_of_day(cell: str) -> str:
    fields = ["hour", "minute", "second", "half", "sign", "zone_hour", "zone_minute"]
    found = f"regexp_extract({cell}, {literal(_TIME + '$')}, {fields})"

    def number(field: str) -> str:
        return f"coalesce(try_cast(replace(({found})['{field}'], ',', '.') AS DOUBLE), 0)"

    half = f"lower(({found})['half'])"
    hour = f"{number('hour')} % if({half} = '', 24, 12) + if({half} = 'p', 12, 0)"
    sign = f"if(({found})['sign'] = '-', -1, 1)"
    zone = f"{sign} * ({number('zone_hour')} * 60 + {number('zone_minute')})"
    seconds = f"(({hour}) * 60 + {number('minute')} - {zone}) * 60 + {number('second')}"
    return f"to_microseconds(round(({seconds}) * 1e6)::BIGINT)"


def _parse(text: str, *formats: str) -> str:
    return f"try_strptime({text}, {list(formats)})"


def _fits(cell: str, pattern: str) -> str:
    return f"regexp_full_match({cell}, {literal(pattern)})"


def _is_in(cell: str, words: Iterable[str]) -> str:
    return f"list_contains([{', '.join(map(literal, words))}]::VARCHAR[], {cell})"


def from_local_time(timestamp: str, zone: str) -> str:
    """In UTC. Arrow names a zone, or gives its offset as +01:00."""
    if zone[0] in "+-":
        return f"({timestamp})::TIMESTAMP - INTERVAL '{zone.removeprefix('+')}:00'"
    name = zone.replace("'", "''")
    return f"make_timestamp(epoch_us(timezone('{name}', ({timestamp})::TIMESTAMP)))"
