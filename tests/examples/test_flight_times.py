"""The main job, in its quick mode: what it finds, and what the repair does."""

import html

import flight_times
import matplotlib.pyplot as plt
import numpy as np


def test_the_main_job(tmp_path, capsys):
    job = flight_times.main(["--quick", "--output", str(tmp_path)])
    plt.close("all")
    later = job.later
    X, y = later[flight_times.FEATURES], later["air_time"].to_numpy()
    assert later["date"].min() > job.batch["date"].max()

    # The long-haul carriers got worse, and the regional ones did not.
    carriers = {str(region).removeprefix("carrier = ") for region in job.detector.regions_}
    assert {"UA", "VX"} <= carriers
    assert carriers.isdisjoint({"EV", "9E"})

    inside = np.any([region.contains(X) for region in job.finder.regions_], axis=0)
    assert 0.1 < inside.mean() < 0.45
    worst = job.finder.result_.findings[0]
    assert X["distance"][worst.region.contains(X)].min() > 1000
    assert worst.kind == "degraded"
    assert worst.error_after > 1.2 * worst.error_before

    base, repaired = job.finder.estimator.predict(X), job.fixed.predict(X)
    before, after = np.abs(base - y), np.abs(repaired - y)
    np.testing.assert_array_equal(repaired[~inside], base[~inside])
    soon = inside & (later["day"] <= 18)
    assert after[soon].mean() < 0.7 * before[soon].mean()
    # The winds turn on July 20, and a repair that is made anew lets go.
    renewed, turned = np.abs(later["refitted"] - y), inside & (later["day"] >= 21)
    assert renewed[turned].mean() < 0.7 * after[turned].mean()
    assert renewed.mean() < 0.9 * before.mean()

    row = f"all flights {len(X):,} {before.mean():.2f} {after.mean():.2f} {renewed.mean():.2f}"
    assert row in " ".join(capsys.readouterr().out.split())
    assert html.escape(str(worst.region)) in (tmp_path / "flights.html").read_text(encoding="utf-8")
    for name in ("flights.png", "flights_repair.png"):
        assert plt.imread(tmp_path / name).std() > 0
