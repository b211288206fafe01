"""The work behind ``scan`` and ``monitor``: read, choose rows, ask the library, report."""

from __future__ import annotations

import re
import shlex
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

import skdrift

from . import _rows as rows
from ._columns import Columns, as_typed, choose_columns
from ._labels import join_labels
from ._messages import Refusal, count, listed, say, shown
from ._outputs import check_outputs, deliver
from ._read._files import find_files
from ._read._log import Log, Reader, Source
from ._read._options import ReadOptions
from ._spellings import find_twins

Options = dict[str, Any]

# Past either limit the library would not collect a log, and only some rows are checked here.
_MOST_ROWS, _MOST_CELLS, _CHECKED_ROWS = 900_000, 30_000_000, 50_000

# The library's messages name its parameters.
_IN_OPTIONS = {
    r"'?([^' ]+)'?, '?([^' ]+)'?\? Set classes=\[other, that one\]": (
        r"\1 and \2? Add --classes \1,\2 if of \2, or --classes \2,\1 if of \1"
    ),
    r"Set classes=\[other, that one\]": "Name them with --classes OTHER,THAT_ONE",
    r"Set classes to (the classes in that order), such as classes=model.classes_": (
        r"Give --classes \1"
    ),
    r"conformity_score='(\w+)'": r"--score \1",
    r"\b(alpha|tolerance|units|time|period|horizon|classes)=": r"--\1 ",
    r"\b([Ss]et|in|with|as) `?(alpha|tolerance|units|horizon|classes)\b`?": r"\1 --\2",
}


def scan(arguments: Sequence[str], options: Options) -> str:
    """Compare a batch with a reference, and return the status."""
    with _comparison(arguments, options, "split_at") as (columns, reference, batch):
        settings: Options = _settings(columns, options) | {"units": columns.units}
        if columns.by or not columns.inputs:
            by = columns.by[0] if len(columns.by) == 1 else columns.by or "auto"
            scanner: Any = skdrift.SubpopulationDetector(regions=by, **settings)
        else:
            scanner = skdrift.ScanIdentifier(verbose=options["verbose"], **settings)
        result = _ask(scanner, columns, reference, batch).result_
    deliver(result, _outputs(options))
    return result.status


def monitor(arguments: Sequence[str], options: Options) -> str:
    """Follow a log period by period, and return the status."""
    with _comparison(arguments, options, "reference_until", keep_late=True) as comparison:
        columns, reference, log = comparison
        if columns.units:
            say(f"{shown(columns.units)} forms no regions. A monitor counts evidence in periods.")
        watcher = skdrift.DriftMonitor(
            regions=skdrift.regions.Segments(columns.by) if columns.by else "auto",
            **{name: options[name] for name in ("period", "horizon", "verbose")},
            **_settings(columns, options),
        )
        history = _ask(watcher, replace(columns, units=None), reference, log).history_
    deliver(history, _outputs(options))
    return history.status


def _settings(columns: Columns, options: Options) -> Options:
    classes = [name.strip() for value in options["classes"] for name in value.split(",")]
    return {
        "prediction": columns.prediction if columns.prediction[1:] else columns.prediction[0],
        "time": columns.time,
        "classes": classes or None,
        "conformity_score": options["score"],
        "alpha": options["alpha"],
        "tolerance": options["tolerance"],
        "random_state": options["seed"],
    }


def _outputs(options: Options) -> dict[str, str]:
    return {form: options[form] for form in ("html", "json") if options[form] is not None}


@contextmanager
def _comparison(
    arguments: Sequence[str], options: Options, cut: str, keep_late: bool = False
) -> Iterator[tuple[Columns, Log, Log]]:
    """The reference and what came after it. The logs can be fetched until the block ends."""
    option = "--" + cut.replace("_", "-")
    moment = None if options[cut] is None else rows.parse_moment(option, options[cut])
    typed = as_typed(options)
    wanted = [name for values in typed.values() for v in values for name in (v, *v.split(","))]
    with tempfile.TemporaryDirectory(prefix="skdrift-", ignore_cleanup_errors=True) as folder:
        sources = _sources(arguments, options, Path(folder))
        check_outputs(_outputs(options), sources)
        try:
            reader = Reader(sources, wanted, Path(folder))
            with reader.connection:
                columns = choose_columns(reader, typed, len(arguments))
                logs = reader.read(columns.roles, not isinstance(moment, float | None))
                for log in logs:
                    if not log.count():
                        raise Refusal(f"{log.name} has a header and no rows. Check its export.")
                logs = [rows.without_sums(log, columns) for log in logs]
                if options["labels"] is not None:
                    logs = join_labels(logs[:-1], logs[-1], columns.on, columns.target)
                may_drop = options["drop_incomplete"]
                if columns.time:
                    for log in logs:
                        rows.check_time(log, columns.time)
                    logs = [rows.complete(log, [columns.time], may_drop) for log in logs]
                    if moment is not None:
                        logs = rows.split(logs[0], columns.time, option, moment)
                # A gap in an old log costs a few rows. In a new one it may be the failure.
                needed = [name for name in columns.required if name != columns.time]
                reference, batch = (
                    rows.labelled(
                        rows.complete(log, needed, may_drop or is_old),
                        columns.target,
                        keep_late,
                        may_drop,
                    )
                    for log, is_old in zip(logs, (True, False), strict=True)
                )
                yield columns, reference, batch
        except (duckdb.IOException, duckdb.InvalidInputException) as error:
            cause = str(error).splitlines()[0]
            raise Refusal(f"Cannot read {' or '.join(arguments)}: {cause}") from None


def _sources(arguments: Sequence[str], options: Options, scratch: Path) -> list[Source]:
    """The logs, then the labels. Each takes the next ``--sheet``, and a log the last there is."""
    names = [field.name for field in fields(ReadOptions) if field.name != "sheet"]
    shared = ReadOptions(**{name: options[name] for name in names})
    sheets = list(options["sheet"]) or [None]
    sheets += [*sheets[-1:] * (len(arguments) - len(sheets)), None]
    paths = [*arguments, *([] if options["labels"] is None else [options["labels"]])]
    return [
        Source(path, find_files(path, scratch), replace(shared, sheet=sheet))
        for path, sheet in zip(paths, sheets, strict=False)
    ]


def _ask(estimator: Any, columns: Columns, reference: Log, batch: Log) -> Any:
    names, logs = [*columns.given, columns.target], (reference, batch)
    sizes = [log.count() for log in logs]
    # A large log stays in its files, and the checks below see only every so many of its rows.
    steps = [
        n // _CHECKED_ROWS if n > min(_MOST_ROWS, _MOST_CELLS / len(names)) else 1 for n in sizes
    ]
    tables = [
        log.where(f"hash(part, line) % {max(step, 1)} = 0").fetch(names, columns.categorical)
        for log, step in zip(logs, steps, strict=True)
    ]
    say(
        f"Comparing {count(sizes[1], 'row')} of {batch.name} with {sizes[0]:,} of "
        f"{reference.name}, by {listed(columns.inputs) or 'no other column'}."
    )
    for name, one, other in find_twins(tables):
        say(f"Warning: {shown(name)} has both {listed([one, other])}, which count as different.")
    if not columns.by:
        _point_out_leaks(tables[0], columns)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", RuntimeWarning)  # NumPy's mean nothing to this user
        warnings.simplefilter("always", skdrift.exceptions.SkdriftWarning)
        try:
            verbs = estimator.fit, estimator.scan
            for verb, log, table, step in zip(verbs, logs, tables, steps, strict=True):
                verb(log.lazy(names, columns.time) if step > 1 else table, columns.target)
        except ValueError as error:
            raise Refusal(_in_options(str(error))) from None
        finally:
            for message in dict.fromkeys(str(warning.message) for warning in caught):
                say(f"Warning: {_in_options(message)}")
    return estimator


def _point_out_leaks(table: pa.Table, columns: Columns) -> None:
    from ._leaks import SAMPLE, find_leaks  # scikit-learn, which a refusal need not wait for

    table = table.filter(table[columns.target].is_valid())
    sample = table.take(list(range(0, len(table), len(table) // SAMPLE + 1)) or [])
    for name in find_leaks(sample, columns.target, columns.prediction, columns.inputs):
        say(
            f"Warning: {shown(name)} seems to give {shown(columns.target)} away: it foretells most "
            "of the model's error. If it is not known when the model predicts, it can hide a "
            f"failure or pose as its place. Leave it out with --ignore {shlex.quote(name)}."
        )


def _in_options(message: str) -> str:
    for pattern, words in _IN_OPTIONS.items():
        message = re.sub(pattern, words, message)
    return message
