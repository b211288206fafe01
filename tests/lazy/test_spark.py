"""Spark in local mode, with every port on loopback."""

import shutil
import warnings

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from lazy.cases import REGIONS, SCORINGS, awkward, rows_inside, scored_in
from lazy.logs import ENGINES, regression

from skdrift import ScanIdentifier, SubpopulationDetector

with warnings.catch_warnings(action="ignore"):
    sql = pytest.importorskip("pyspark.sql", reason="needs the spark extra")

pytestmark = [
    pytest.mark.skipif(not shutil.which("java"), reason="Spark needs Java"),
    pytest.mark.filterwarnings("ignore::skdrift.exceptions.CalibrationWarning"),
]


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("spark"))
    settings = {
        "spark.master": "local[1]",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",  # it starts in half the time
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": folder,
        "spark.sql.warehouse.dir": folder,
        "spark.sql.shuffle.partitions": "1",
        "spark.sql.session.timeZone": "America/New_York",  # which must change nothing
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        session = sql.SparkSession.builder.config(map=settings).getOrCreate()

    def to_spark(frame, n_parts=1):
        table = pa.Table.from_pandas(frame, preserve_index=False)
        size = -(-len(table) // n_parts)
        union = None
        for start in range(0, len(table), size):
            path = tmp_path_factory.mktemp("rows") / "rows.parquet"
            pq.write_table(table.slice(start, size), path, coerce_timestamps="us")
            part = session.read.parquet(str(path))
            union = part if union is None else union.union(part)
        return union

    yield to_spark
    session.stop()


def findings(result):
    return [(str(f.region), f.kind, f.n_calibration, f.n_batch) for f in result.findings]


@pytest.mark.parametrize("n_rows", [2000, 30_000], ids=["collected", "left in Spark"])
def test_the_findings_are_those_of_the_other_engines(spark, n_rows):
    old, new = regression(n_rows, 0), regression(n_rows, 1, factor=2.5)
    finder = ScanIdentifier(prediction="p", random_state=0)
    ours = finder.fit(spark(old, 3), "y").scan(spark(new, 2), "y").result_
    theirs = finder.fit(ENGINES["polars"](old), "y").scan(ENGINES["polars"](new), "y").result_
    assert findings(ours) == findings(theirs) != []
    assert ours.findings[0].error_after == pytest.approx(theirs.findings[0].error_after)
    assert np.log(ours.findings[0].pvalue) == pytest.approx(np.log(theirs.findings[0].pvalue))


def test_groups_are_tested_by_unit(spark):
    old, new = regression(15_000, 0), regression(15_000, 1, factor=2.5)
    users = [f"user {i % 700}" for i in range(15_000)]
    detector = SubpopulationDetector(prediction="p", regions="shop", units="user")
    detector.fit(spark(old.assign(user=users)), "y").scan(spark(new.assign(user=users)), "y")
    assert list(map(str, detector.regions_)) == ["shop = x"]


def test_a_region_holds_the_same_rows(spark):
    frame = awkward()
    seconds = frame["wait"].dt.total_seconds()
    native = spark(frame.assign(wait=seconds)).withColumn(
        "wait", sql.functions.expr("make_dt_interval(0, 0, 0, wait)")
    )
    for region, inside in zip(REGIONS, rows_inside(native), strict=True):
        assert np.array_equal(inside, region.contains(frame)), region


def test_scores_and_metrics_are_those_in_memory(spark):
    for name in SCORINGS:
        ours, theirs = scored_in(spark, name)
        assert ours == pytest.approx(theirs, abs=1e-9), name
