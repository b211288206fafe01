"""The command leaves large files where they are."""

import pytest
from lazy.logs import broken, daily, errors, regression

from skdrift import History, Result
from skdrift._cli import _run, run
from skdrift._cli._read._log import Log


@pytest.fixture
def fetched(monkeypatch, tmp_path):
    """The sizes of the tables that the command brings into memory."""
    sizes, fetch = [], Log.fetch
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_run, "_MOST_ROWS", 12_000)
    monkeypatch.setattr(_run, "_CHECKED_ROWS", 1000)
    monkeypatch.setattr(Log, "fetch", lambda *a: sizes.append(len(table := fetch(*a))) or table)
    return sizes


def test_a_scan_counts_every_row_and_fetches_few(fetched):
    new = regression(30_000, 1, factor=4)
    regression(30_000, 0).to_parquet("old.parquet")
    new.to_csv("new.csv", index=False)
    options = ["--target", "y", "--prediction", "p", "--json", "found.json"]
    assert run(["scan", "old.parquet", "new.csv", *options]) == 1
    with open("found.json") as file:
        result = Result.from_json(file.read())
    assert result.findings[0].n_batch == broken(new).sum()
    assert result.overall.error_after == pytest.approx(errors(new).mean())
    assert "tested on the others" in " ".join(result.notes)
    assert max(fetched) < 2000


def test_a_monitor_keeps_the_zone_of_a_large_log(fetched):
    log = daily(40, 500, 0, fails=33)
    log["when"] = log["when"].dt.tz_localize("Asia/Tokyo")
    log.to_parquet("log.parquet")
    line = "monitor log.parquet --target y --prediction p --time when --json found.json"
    assert run([*line.split(), "--reference-until", "2025-01-31"]) == 1
    with open("found.json") as file:
        history = History.from_json(file.read())
    assert history.incidents[0].began.isoformat() == "2025-02-03T00:00:00+09:00"
    assert set(history.to_frame(rows="periods")["n_labelled"]) == {500}
    assert "Incidents were sought in 27% of the rows" in " ".join(history.notes)
