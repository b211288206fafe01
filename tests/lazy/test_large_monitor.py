"""The monitor on a log that stays in its engine."""

import numpy as np
import pandas as pd
import pytest
from lazy.logs import ENGINES, daily, errors

from skdrift import DriftMonitor, History

A_DAY = 500
ROWS = daily(44, A_DAY, 0, fails=36)
REFERENCE, LOG = ROWS[: 30 * A_DAY], ROWS[30 * A_DAY :]
lazy = ENGINES["polars"]


def fitted(engine=lazy, reference=REFERENCE, **settings):
    monitor = DriftMonitor(**{"prediction": "p", "time": "when", "random_state": 0, **settings})
    return monitor.fit(engine(reference), "y")


def test_an_incident_is_measured_on_all_rows(engine, monkeypatch):
    monitor = fitted(engine)
    monkeypatch.setattr("skdrift._lazy._open.SAMPLE_ROWS", 1000)  # so that the log is large too
    history = monitor.scan(engine(LOG), "y").history_
    (incident,) = history.incidents
    assert (str(incident.region), incident.began) == ("shop = x", pd.Timestamp("2025-02-06"))
    during = LOG[(LOG["shop"] == "x") & (LOG["when"] >= (incident.measured_from or incident.began))]
    assert incident.n_rows == len(during)
    assert incident.error_after == pytest.approx(errors(during).mean())
    assert incident.error_before == pytest.approx(errors(REFERENCE.query("shop == 'x'")).mean())
    assert incident.metrics["bias"].after == pytest.approx((during["p"] - during["y"]).mean())
    by_day = errors(ROWS).groupby(ROWS["when"].dt.date).mean()
    assert history.to_frame(rows="periods")["error"].tolist() == pytest.approx(
        by_day.tolist()[-len(history.to_frame(rows="periods")) :]
    )
    assert History.from_json(history.to_json()) == history


@pytest.mark.parametrize("settings", [{}, {"time": None, "period": 500}, {"period": 500}])
def test_parts_in_memory_give_the_history_of_the_whole(settings):
    dropped = ["when"] * ("time" in settings)
    monitor = fitted(reference=REFERENCE.drop(columns=dropped), **settings)
    whole = monitor.scan(lazy(LOG), "y").history_
    monitor.scan(LOG[:2500], LOG["y"][:2500]).update(LOG[2500:2501], "y").update(LOG[2501:], "y")
    parts = monitor.history_
    assert [(i.region, i.raised, i.n_rows) for i in parts.incidents] == [
        (i.region, i.raised, i.n_rows) for i in whole.incidents
    ]
    assert len(whole.incidents) == 1
    pd.testing.assert_frame_equal(parts.to_frame(rows="periods"), whole.to_frame(rows="periods"))
    assert np.median(whole.to_frame(rows="periods")["n_labelled"]) == pytest.approx(500, abs=10)


def test_late_labels_and_gaps_and_errors_that_the_sample_misses():
    monitor, log = fitted(), LOG[:3000].copy()
    with pytest.raises(ValueError, match="'p' is missing or infinite in 1 of 3,000 rows"):
        monitor.scan(log.assign(p=log["p"].mask(log.index == log.index[3])), "y")
    drawn = set(np.concatenate([p.times for p in monitor.scan(log, "y")._run.periods]))
    skipped = next(i for i, when in log["when"].items() if when.timestamp() not in drawn)
    log.loc[skipped, "y"] += 5000
    log.loc[log.index[-400:], "y"] = np.nan
    history = monitor.scan(log, "y").history_
    assert history.to_frame(rows="periods")["n_labelled"].tolist()[-2:] == [500, 100]
    assert "In 1 day, the first from 2025-01-31, the mean error" in " ".join(history.notes)
    with pytest.raises(ValueError, match="call scan on the whole of it"):
        monitor.update(LOG[2600:3000], "y")
