"""The options and the help. Nothing heavy is imported until there is work to do."""

from __future__ import annotations

import codecs
import math
from collections.abc import Callable
from typing import Any

import click

import skdrift

from ._sample import write_sample

_EXIT = {"no_evidence": 0, "harder_mix": 0, "worse": 1, "inconclusive": 3}
_STATUSES = """\b
Exit status:
  0  no finding, or no open incident
  1  the model got worse
  2  a wrong call, unreadable input or an unwritable output
  3  inconclusive: too little data to tell
  4  a crash (130 after Ctrl-C)
"""


def _encoding(context: click.Context, option: click.Parameter, name: str | None) -> str | None:
    try:
        return name and "".encode(name).decode(name) + codecs.lookup(name).name
    except (LookupError, UnicodeError):
        raise click.BadParameter(f"{name!r} is no encoding. Try cp1252 or cp1251.") from None


def _finite(context: click.Context, option: click.Parameter, value: float) -> float:
    if not math.isfinite(value):
        raise click.BadParameter(f"{value} is not a finite number.")
    return value


def _period(context: click.Context, option: click.Parameter, text: str) -> str | int:
    if text.isdecimal() and int(text):
        return int(text)
    if text not in ("auto", "hour", "day", "week", "month"):
        raise click.BadParameter(f"{text!r} is not hour, day, week, month or a number of rows.")
    return text


def _columns(name: str, help: str, **more: Any) -> Callable[[Any], Any]:
    return click.option(name, multiple=True, metavar="COLUMNS", help=help, **more)


def _options(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_outcome = _options(
    click.option("--target", required=True, metavar="COLUMN", help="What really happened."),
    _columns(
        "--prediction",
        "What the model said: a number, a class, a probability, or one for each class.",
        required=True,
    ),
    click.option("--time", metavar="COLUMN", help="When each row happened."),
)
_shared = _options(
    click.option("--units", metavar="COLUMN", help="What rows belong together: a user, an order."),
    _columns("--by", "Test the groups that these form, and search for no others."),
    _columns("--features", "Form regions from only these. By default, from all the others."),
    _columns("--ignore", "Leave these out."),
    _columns("--categorical", "These hold codes or names, even where they look like numbers."),
    click.option("--labels", metavar="FILE", help="Outcomes that came later, with --on."),
    _columns("--on", "The key that joins --labels to the log."),
    click.option(
        "--classes",
        multiple=True,
        metavar="NAMES",
        help="The classes, in the order of the probabilities. A single one is of the last class.",
    ),
    click.option(
        "--score",
        type=click.Choice(["auto", "absolute", "over", "under"]),
        default="auto",
        help="What counts as error. 'absolute' reads whole numbers as amounts, not classes.",
    ),
    click.option(
        "--alpha",
        type=click.FloatRange(0, 1, min_open=True, max_open=True),
        default=0.05,
        show_default=True,
        callback=_finite,
        metavar="NUMBER",
        help="The chance of a false alarm.",
    ),
    click.option(
        "--tolerance",
        type=click.FloatRange(0),
        default=0.0,
        show_default=True,
        callback=_finite,
        metavar="NUMBER",
        help="The rise in error that does not matter: 0.1 is 10%.",
    ),
    click.option(
        "--seed",
        type=click.IntRange(0, 2**32 - 1),
        default=0,
        show_default=True,
        metavar="N",
        help="The same files and seed give the same answer.",
    ),
    click.option("--html", metavar="FILE", help="Write a report on one page."),
    click.option("--json", metavar="FILE", help="Write the result as JSON; - is standard output."),
    click.option("--verbose", "-v", is_flag=True, help="Show the progress of the search."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="Settles 1,234."),
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="Settles 03/04/2025."
    ),
    click.option(
        "--encoding", metavar="NAME", callback=_encoding, help="For files that are not Unicode."
    ),
    click.option("--missing", multiple=True, metavar="TEXT", help="This too means no value."),
    click.option(
        "--not-missing", multiple=True, metavar="TEXT", help="This is a value, such as NA."
    ),
    click.option(
        "--sheet",
        multiple=True,
        metavar="NAME",
        help="A workbook's sheet. Repeat it to name one for each file.",
    ),
    click.option(
        "--drop-incomplete", is_flag=True, help="Leave out rows that lack a prediction or a time."
    ),
)


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""\b
Try it:
  skdrift sample log.csv
  skdrift scan log.csv --target sales --prediction forecast --time date --split-at 2025-03-20
  skdrift monitor log.csv --target sales --prediction forecast --time date \\
      --reference-until 2025-03-01

"""
    + _STATUSES,
)
@click.version_option(skdrift.__version__, prog_name="skdrift")
def command() -> None:
    """Find out from a log of predictions and outcomes whether a model got worse, and where."""


@command.command(
    short_help="Compare one batch with a reference.",
    epilog="""\b
Examples:
  skdrift scan may.csv july.csv --target sales --prediction forecast --html report.html
  skdrift scan log.xlsx --target sales --prediction forecast --time date --split-at 2025-03-20
  skdrift scan may/ 'july/*.parquet' --target churned --prediction p --by country,plan
  skdrift scan may.csv july.csv --labels outcomes.csv --on id --target y --prediction p

"""
    + _STATUSES,
)
@click.argument("paths", nargs=-1, required=True, metavar="REFERENCE [BATCH]")
@_outcome
@click.option("--split-at", metavar="DATE", help="With one file: the batch begins here.")
@_shared
def scan(paths: tuple[str, ...], **options: Any) -> int:
    """Compare a BATCH with a REFERENCE from when the model was fine, and say where it got worse.

    Each is a CSV, TSV, Parquet, JSON Lines or Excel file, which may be gzipped; a folder; or a
    glob in quotes. The model must not have been trained on their rows. For several COLUMNS, put
    commas between them or repeat the option.
    """
    _check(paths, options, "split_at")
    from . import _run

    return _EXIT[_run.scan(paths, options)]


@command.command(
    short_help="Follow a log period by period, and list its incidents.",
    epilog="""\b
Examples:
  skdrift monitor log.csv --target sales --prediction forecast --time date \\
      --reference-until 2025-03-01 --html report.html
  skdrift monitor spring.csv 'since/*.parquet' --labels outcomes/ --on id \\
      --target churned --prediction p --time scored_at --period week

"""
    + _STATUSES,
)
@click.argument("paths", nargs=-1, required=True, metavar="[REFERENCE] LOG")
@_outcome
@click.option("--reference-until", metavar="DATE", help="The model was fine before this date.")
@click.option(
    "--period",
    default="auto",
    callback=_period,
    metavar="PERIOD",
    help="What is judged at a time: hour, day, week, month or a number of rows.",
)
@click.option(
    "--horizon",
    type=click.IntRange(1),
    default=100,
    show_default=True,
    metavar="N",
    help="The number of periods that --alpha is for.",
)
@_shared
def monitor(paths: tuple[str, ...], **options: Any) -> int:
    """Say when the model of a LOG broke, where, and whether it still is broken.

    What is usual is learned from the rows before --reference-until, or from a REFERENCE file.
    Eight weeks of days serve well. A row with no label waits for it. No state is kept, so run it on
    the whole log each time. Files and COLUMNS are as for scan.
    """
    _check(paths, options, "reference_until")
    from . import _run

    return _EXIT[_run.monitor(paths, options)]


@command.command(short_help="Write a made-up log to try the other commands on.")
@click.argument("file")
@click.option("--seed", type=int, default=0, show_default=True, help="Another seed, another log.")
def sample(file: str, seed: int) -> int:
    """Write a made-up log of sales and forecasts to FILE, as CSV. It hides one failure."""
    write_sample(file, seed)
    return 0


def _check(paths: tuple[str, ...], options: dict[str, Any], cut: str) -> None:
    option = "--" + cut.replace("_", "-")
    if len(paths) > 2:
        raise click.UsageError(
            f"Got {len(paths)} paths, the last {paths[-1]!r}. Put a glob in "
            "quotes, as in 'logs/*.csv', and commas between the columns of an option."
        )
    if len(paths) == 1 and (options[cut] is None or options["time"] is None):
        raise click.UsageError(f"Give two files, or one with --time COLUMN and {option} DATE.")
    if len(paths) == 2 and options[cut] is not None:
        raise click.UsageError(
            f"{option} cuts one log in two, and there are two paths. Put a glob in quotes."
        )
    if options["by"] and options["features"]:
        raise click.UsageError("--by names the groups, so --features has no use. Give only one.")
    if (options["labels"] is None) == bool(options["on"]):
        raise click.UsageError("--labels FILE and --on KEY go together.")
