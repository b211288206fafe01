"""Workers change nothing but the time."""

import threading
import time
from functools import partial

import joblib
import numpy as np
import pytest
from scan.planted import scan, sets, tripled

from skdrift._stats.permutation import simulate_null
from skdrift.regions import Balls
from skdrift.regions._rules._family import RuleSearch


@pytest.mark.parametrize("regions", ["rules", Balls(["b", "c"])])
@pytest.mark.parametrize("factor", [tripled, lambda X: 1.15], ids=["found", "stops early"])
def test_n_jobs_changes_nothing(regions, factor):
    data = sets(0, 600, factor)
    assert scan(*data, regions=regions, n_jobs=2).result_ == scan(*data, regions=regions).result_


def test_processes_change_nothing():
    data = sets(0, 600, tripled)
    with joblib.parallel_config(backend="loky"):
        result = scan(*data, n_jobs=2).result_
    assert result == scan(*data).result_


def test_dask_gets_the_data_once_for_each_worker(monkeypatch):
    distributed = pytest.importorskip("distributed")
    data = sets(0, 600, tripled)
    packed, pack = [], RuleSearch.__getstate__
    monkeypatch.setattr(RuleSearch, "__getstate__", lambda self: packed.append(1) or pack(self))
    address = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **address) as cluster,
        distributed.Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            result = scan(*data, n_permutations=999, n_jobs=-1).result_
        copies = client.run(
            lambda dask_worker: sum(
                "_Job" in key for log in dask_worker.transfer_incoming_log for key in log["keys"]
            )
        )
        n_tasks = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert result == scan(*data, n_permutations=999).result_
    assert n_tasks > 2
    assert len(packed) == 1
    assert max(copies.values()) <= 1


def test_verbose_shows_progress_and_silence_is_the_default(capsys):
    data = sets(0, 600, tripled)
    scan(*data)
    assert capsys.readouterr() == ("", "")
    scan(*data, verbose=1)
    lines = capsys.readouterr().err.splitlines()
    assert sum("of 199 permutations" in line for line in lines) > 1
    assert lines[-1].endswith("done: 1 finding")


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_an_interrupt_drops_the_work_that_is_left(n_jobs):
    blocks, lock = [], threading.Lock()

    def simulate(rng, count):
        with lock:
            blocks.append(count)
            if len(blocks) == 3:
                raise KeyboardInterrupt
        time.sleep(0.01)
        return rng.random(count)

    with pytest.raises(KeyboardInterrupt):
        simulate_null(simulate, 2.0, 999_999, n_rows=10, seed=[0], level=None, n_jobs=n_jobs)
    assert len(blocks) < 1000  # of more than 10,000


def test_stopping_early_keeps_the_pvalue_uniform():
    run = partial(simulate_null, lambda rng, count: rng.random(count), n_rows=10, level=0.05)
    observed = np.random.default_rng(0).random(3000)
    nulls = [run(value, 199, seed=[i]) for i, value in enumerate(observed)]
    pvalues = np.array([null.pvalue(value) for null, value in zip(nulls, observed, strict=True)])
    for level in (0.01, 0.05, 0.25):
        assert (pvalues <= level).mean() == pytest.approx(level, abs=3 * np.sqrt(level / 3000))
    assert np.mean([len(null.draws) for null in nulls]) < 60
