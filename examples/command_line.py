"""The options that the examples share, and how they read a table and save a figure."""

import argparse
import os
from pathlib import Path

import pandas as pd


def parser(description, needs_data=True):
    options = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    if needs_data:
        options.add_argument(
            "--data",
            default=os.environ.get("SKDRIFT_DATA") or None,
            help="the folder that holds the data (default: $SKDRIFT_DATA)",
        )
    options.add_argument("--quick", action="store_true", help="a small version, for tests")
    options.add_argument("--output", type=Path, default="output", help="where files are written")
    return options


def read(folder, name, source, **options):
    """Read ``<name>.csv.gz`` or ``<name>.csv``, or stop and say where the table comes from."""
    for suffix in (".csv.gz", ".csv"):
        if folder and (path := Path(folder, name + suffix)).is_file():
            return pd.read_csv(path, **options)
    where = f"{folder} does not hold it" if folder else "no folder was given"
    raise SystemExit(
        f"This example reads {name}.csv.gz, and {where}. Name the folder with --data or "
        f"SKDRIFT_DATA.\n\n{source}"
    )


def save(figure, folder, name):
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / name, dpi=130)
    print(f"Wrote {folder / name}")
