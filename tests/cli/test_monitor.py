"""``skdrift monitor``: its history is the library's, and the docs' nightly job runs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from skdrift import DriftMonitor, History

ROOT = Path(__file__).parents[2]
ROLES = "--target sales --prediction forecast --time date"
UNTIL = "--reference-until 2025-03-01"


@pytest.fixture
def log(skdrift):
    skdrift("sample log.csv")
    return pd.read_csv("log.csv", parse_dates=["date"]).rename_axis("id").reset_index()


def test_the_history_is_the_librarys_and_unmatched_rows_wait_for_their_labels(skdrift, log):
    log.loc[(log["date"] > "2025-04-07") & (log["id"] % 5 > 0), "sales"] = None
    log.drop(columns="sales").to_csv("log.csv", index=False)
    log[["id", "sales"]].dropna()[::-1].to_parquet("labels.parquet")
    done = skdrift(f"monitor log.csv {ROLES} {UNTIL} --labels labels.parquet --on id --json -")
    X, y, is_old = log.drop(columns=["id", "sales"]), log["sales"], log["date"] < "2025-03-01"
    monitor = DriftMonitor(prediction="forecast", time="date", random_state=0)
    expected = monitor.fit(X[is_old], y[is_old]).scan(X[~is_old], y[~is_old]).history_
    assert done.status == 1 and History.from_json(done.out) == expected
    assert len(expected.pending) == 3 and "late in 144 of 2,460 rows" in done.err


def test_an_incident_that_has_ended_is_no_alarm_and_a_short_reference_no_answer(skdrift, log):
    log = log.astype({"sales": float})
    is_mended = log["date"] >= "2025-03-27"
    log.loc[is_mended & (log["region"] == "south") & (log["channel"] == "web"), "sales"] /= 1.4
    log[log["date"] < "2025-03-01"].to_csv("old.csv", index=False)
    log[log["date"] >= "2025-03-01"].to_csv("new.csv", index=False)
    done = skdrift(f"monitor old.csv new.csv {ROLES} --by region,channel")
    assert done.status == 0 and "region = south and channel = web" in done.out
    assert skdrift(f"monitor old.csv new.csv {ROLES} --ignore id --period month").status == 3
    assert skdrift(f"monitor log.csv {ROLES} {UNTIL} --period 0").status == 2
    assert "--reference-until" in skdrift(f"monitor log.csv {ROLES}").err


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_the_nightly_job(log):
    page = (ROOT / "docs" / "command.md").read_text(encoding="utf-8")
    [job] = re.findall(r"^```sh\n(#!/bin/sh.*?)^```", page, re.MULTILINE | re.DOTALL)
    Path("nightly.sh").write_text(job)
    os.renames("log.csv", "logs/log.csv")
    command = Path(".venv/bin/skdrift")
    command.parent.mkdir(parents=True)
    command.write_text(f'#!/bin/sh\nPYTHONPATH="{ROOT}" exec "{sys.executable}" -m skdrift "$@"\n')
    command.chmod(0o755)
    done = subprocess.run(["sh", "nightly.sh"], capture_output=True, text=True)
    assert done.returncode == 1 and "region = south and channel = web" in done.stdout
    assert sorted(path.suffix for path in Path("reports").iterdir()) == [".html", ".json", ".txt"]
