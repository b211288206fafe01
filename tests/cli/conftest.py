"""Running the command in this process, and reading files as it does."""

import shlex
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from skdrift._cli import run
from skdrift._cli._read._files import find_files
from skdrift._cli._read._log import Reader, Source
from skdrift._cli._read._options import ReadOptions


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def skdrift(capsys):
    def call(line, *more):
        status = run([*shlex.split(line), *more])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


@pytest.fixture
def read(tmp_path_factory):
    """Each path's columns, as lists. The column ``y`` marks the header."""

    def call(*paths, roles=None, **options):
        scratch = tmp_path_factory.mktemp("scratch")
        sources = [Source(p, find_files(p, scratch), ReadOptions(**options)) for p in paths]
        reader = Reader(sources, ["y"], scratch)
        with reader.connection:
            roles = dict.fromkeys(reader.columns(0), "input") | (roles or {})
            tables = [log.fetch(list(roles)).to_pydict() for log in reader.read(roles)]
        return tables if len(paths) > 1 else tables[0]

    return call


@pytest.fixture
def logs():
    """old.csv and same.csv are alike. In new.csv the errors are five times as large in shop b."""
    rng, frames = np.random.default_rng(0), {}
    for name, factor in (("old", 1), ("same", 1), ("new", 5)):
        frame = pd.DataFrame({"shop": rng.choice(list("abc"), 300), "x": rng.random(300).round(2)})
        frame["p"] = (10 + 20 * frame["x"]).round(2)
        noise = rng.normal(size=300) * np.where(frame["shop"] == "b", factor, 1)
        frames[name] = frame.assign(y=(frame["p"] + noise).round(2))
        frames[name].to_csv(f"{name}.csv", index=False)
    return SimpleNamespace(**frames)
