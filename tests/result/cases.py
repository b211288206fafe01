"""Results built by hand, so that tests of the views do not depend on what a search finds."""

from dataclasses import replace

import numpy as np
from scipy.stats import false_discovery_control

from skdrift._findings import ScanRecord, ScanTrace, measure
from skdrift._result import as_result
from skdrift.regions._region import Everything
from skdrift.regions._rules._region import Interval, Levels, Rule

HOSTILE = [
    "<script>document.title='hacked'</script>",
    "\"double\" 'single' &amp; </style><img src=x>",
    "cost in $ or $\\frac{a}{",
    "C:\\new\\table",
    "价格（元）",  # noqa: RUF001
]
LONG = "customer_lifetime_value_rolling_ninety_day_average_after_returns_and_discounts"


def above(column, threshold):
    return Rule((Interval(column, "number", float(threshold)),))


def level(column, *levels):
    return Rule((Levels(column, levels),))


def scan(*regions, kinds=None, rise=2.0, **fields):
    """An identifier's result, with errors ``rise`` times larger in each region."""
    rng = np.random.default_rng(0)
    sides = [(rng.exponential(6, 3000), rng.exponential(6, 3000))]
    findings = []
    for i, region in enumerate(regions):
        kind = kinds[i] if kinds else "degraded"
        n_before = 0 if kind == "unseen" else 300
        sides.append((rng.exponential(8, n_before), rng.exponential(8 * rise, 400 - 10 * i)))
        findings.append(measure(region, kind, 0.001 * (i + 1), *sides[-1]))
    whole = map(np.concatenate, zip(*sides, strict=True))
    record = ScanRecord(
        findings,
        measure(Everything(), *(("degraded", 0.002) if regions else (None, 0.61)), *whole),
        rest=measure(Everything(), None, np.nan, *sides[0]),
        alpha=0.05,
        score_name="absolute error",
        trace=ScanTrace(7.5 if regions else 1.1, rng.gumbel(1, 0.4, 199)),
    )
    return as_result(replace(record, **fields))


def changed(result, **fields):
    return as_result(replace(result._record, **fields))


def detection(regions, n_flagged):
    """A detector's result, in which the first ``n_flagged`` groups got worse."""
    rng = np.random.default_rng(0)
    worse = np.arange(len(regions)) < n_flagged
    raw = np.where(
        worse, np.sort(10 ** rng.uniform(-9, -4, len(worse))), rng.uniform(0.03, 1, len(worse))
    )
    before = rng.exponential(size=(len(regions), 100))
    after = rng.exponential(size=(len(regions), 100)) * np.where(worse, 2, 1)[:, None]
    adjusted = false_discovery_control(raw)
    groups = [
        measure(region, "degraded" if worse[i] else None, adjusted[i], before[i], after[i], raw[i])
        for i, region in enumerate(regions)
    ]
    record = ScanRecord(
        groups[:n_flagged],
        measure(Everything(), None, 0.2, before.ravel(), after.ravel()),
        groups,
        rest=measure(Everything(), None, np.nan, before[~worse].ravel(), after[~worse].ravel()),
        method="groups",
        alpha=0.05,
        score_name="absolute error",
        correction="bh",
    )
    return as_result(record)


def _long_rule(i):
    names = tuple(f"a rather long level number {j}" for j in range(6))
    return Rule((Interval(f"{LONG}_{i}", "number", 1200.0), Levels(LONG.upper(), names)))


CASES = {
    "none": scan(),
    "one": scan(above("distance", 1200)),
    "five": scan(
        Rule((Interval("distance", "number", 1400.0), Levels("origin", ("EWR", "JFK")))),
        level("carrier", "ZZ"),
        Rule((Interval("hour", "number", 16.0, 20.0),)),
        Rule((Levels("wind", (), missing=True),)),
        above("dep_delay", 45),
        kinds=["degraded", "unseen", "degraded", "degraded", "degraded"],
        notes=["12 batch rows have no label yet, and were left out."],
    ),
    "inconclusive": scan(
        conclusive=False,
        trace=None,
        notes=["The batch has 8 rows, too few to show a change at alpha=0.05."],
    ),
    "long": scan(*map(_long_rule, range(2)), score_name=LONG),
    "hostile": scan(
        *(level(text, text) for text in HOSTILE), score_name=HOSTILE[2], notes=HOSTILE[:2]
    ),
    "groups": detection([level("shop", f"{i:03}") for i in range(200)], 14),
    "named groups": detection(
        [*(level("shop", text) for text in HOSTILE), *map(_long_rule, range(7))], 2
    ),
    "quiet groups": detection([level("origin", name) for name in ("EWR", "JFK", "LGA")], 0),
}
