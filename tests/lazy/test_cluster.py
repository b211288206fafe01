"""A Dask cluster of two worker processes on loopback."""

import os

import dask.dataframe as dd
import pytest
from distributed import Client, LocalCluster
from lazy.logs import regression

from skdrift import ScanIdentifier

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


@pytest.mark.slow
def test_a_worker_that_dies_in_a_pass_changes_nothing(tmp_path):
    armed = tmp_path / "armed"

    def die_once(rows):
        if rows.index[0] >= 20_000:
            try:
                armed.unlink()
            except FileNotFoundError:
                return rows
            os._exit(1)
        return rows

    old, new = (
        dd.from_pandas(frame, npartitions=6)
        for frame in (regression(30_000, 0), regression(30_000, 1, factor=2.5))
    )
    old = old.map_partitions(die_once, meta=old._meta)
    finder = ScanIdentifier(prediction="p", random_state=0).fit(old, "y")
    expected = finder.scan(new, "y").result_
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **LOOPBACK)
    with cluster, Client(cluster) as client:
        workers = set(client.run(os.getpid).values())
        armed.touch()
        assert finder.scan(new, "y").result_ == expected
        assert len(workers & set(client.run(os.getpid).values())) == 1
    assert expected.findings
