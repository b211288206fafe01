"""False incidents, delay, region, start and end of the monitor, beside ADWIN and three sigmas.

monitor_cases.py deals the logs. ADWIN (river's, at its defaults, fed each row's error) is skipped
if river is absent. "3 sigma" alarms on a day whose mean error is more than three standard
deviations above the reference's daily means: NannyML's rule, on its upper side only.
"""

import argparse
import time
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd

from skdrift import DriftMonitor, ScanIdentifier
from skdrift.exceptions import SkdriftWarning

from .monitor_cases import FIRST_DAY, N_REFERENCE, ONSET, TABLES, deal, load_days
from .printing import show

PARTS = ("quiet", "doubled", "slight", "late", "cost")
LENGTH = 30  # days for which errors are doubled
PRECOMPUTED = {"time": "date", "conformity_score": "precomputed", "random_state": 0}


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--runs", type=int, default=200, help="for each table and way of dealing")
    parser.add_argument("--dealt", type=int, nargs="+", default=[1, 7], help="days kept together")
    parser.add_argument("--seed", type=int, default=7000, help="of the first run")
    options = parser.parse_args(argv)
    seeds = range(options.seed, options.seed + options.runs)
    settings = [(table, run) for table in options.tables for run in options.dealt]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkdriftWarning)
        for part in options.parts:
            if part == "cost":
                cost()
                continue
            measure, title, header = MEASURES[part]
            rows = ([table, run, *measure(load_days(table), run, seeds)] for table, run in settings)
            show(f"{title} ({len(seeds)} runs each)", ["table", "days together", *header], rows)


def follow(case):
    monitor = DriftMonitor(**PRECOMPUTED).fit(*case.part(case.day < 0))
    return monitor.scan(*case.part(case.day >= 0)).history_


def day_of(moment):
    return np.nan if moment is None else (moment - FIRST_DAY).days - N_REFERENCE


def overlap(case, region):
    """Jaccard's index of the region's rows and the rule's."""
    found = region.contains(case.X)
    return (found & case.inside).sum() / (found | case.inside).sum()


def three_sigma(case):
    """The days on which it alarms."""
    daily = pd.Series(case.errors).groupby(case.day).mean()
    usual = daily[daily.index < 0]
    return daily.index[(daily.index >= 0) & (daily > usual.mean() + 3 * usual.std())].to_numpy()


def adwin(case, first=0):
    """The first day from ``first`` on which it alarms, in a list that is empty if there is none."""
    from river.drift import ADWIN

    detector, rows = ADWIN(), case.day >= -7  # a week to fill its window
    for day, error in zip(case.day[rows].tolist(), case.errors[rows].tolist(), strict=True):
        detector.update(error)
        if detector.drift_detected and day >= first:
            return [day]
    return []


def percent(flags):
    return f"{100 * np.mean(flags):.1f}%".replace(".0%", "%")


def quiet(days, run, seeds):
    results = []
    for seed in seeds:
        case = deal(days, seed, run)
        history = follow(case)
        doubted = any("incident itself" in note for note in history.notes)
        others = (len(adwin(case)) if find_spec("river") else 0, len(three_sigma(case)))
        results.append([len(history.incidents), *others, doubted])
    ours, theirs, sigmas, doubted = map(percent, np.transpose(results) > 0)
    return ours, theirs if find_spec("river") else "-", sigmas, doubted


def match(case, history):
    """The incident, raised after the onset, that is most like the rule; or None."""
    later = [found for found in history.incidents if day_of(found.raised) >= ONSET]
    best = max(later, key=lambda found: overlap(case, found.region), default=None)
    return best if best and overlap(case, best.region) > 0.2 else None


def days_to(alarms):
    """Days of the failure up to and with that of the first alarm; infinite if it had none."""
    return min((day - ONSET + 1 for day in alarms if day >= ONSET), default=np.inf)


def doubled(days, run, seeds):
    results = []
    for seed in seeds:
        case = deal(days, seed, run, 2.0, LENGTH)
        history = follow(case)
        found = match(case, history)
        start = bool(found) and abs(day_of(found.began) - ONSET) <= 2
        end = bool(found) and abs(day_of(found.ended) - ONSET - LENGTH) <= 7
        one = end and len(history.incidents) == 1
        delay = days_to([day_of(found.raised)] if found else [])
        sigmas = days_to([day for day in three_sigma(case) if day < ONSET + LENGTH])
        shared = overlap(case, found.region) if found else 0
        results.append([delay, sigmas, shared, start, one, start and one])
    delay, sigmas, shared, *flags = np.transpose(results)
    medians = (f"{np.quantile(d, 0.5, method='higher'):g}" for d in (delay, sigmas))
    return *medians, f"{shared.mean():.2f}", *map(percent, flags)


def slight(days, run, seeds):
    results = []
    for seed in seeds:
        case = deal(days, seed, run, 1.3)
        found = match(case, follow(case))
        results.append(
            [day_of(found.raised), overlap(case, found.region)] if found else [np.inf, 0]
        )
    raised, shared = np.transpose(results)
    found = np.isfinite(raised)
    if not found.any():
        return percent(found), "-", "-"
    return (
        percent(found),
        f"{np.median(raised[found]) - ONSET + 1:g}",
        f"{shared[found].mean():.2f}",
    )


def late(days, run, seeds):
    """Of the last fortnight, only the worst 30% of labels, with or without the other rows."""
    results = []
    for seed in seeds:
        case = deal(days, seed, run)
        first = case.day.max() - 13
        recent = case.day >= first
        waiting = recent & (case.errors < np.quantile(case.errors[recent], 0.7))
        monitor = DriftMonitor(**PRECOMPUTED).fit(*case.part(case.day < 0))
        log = case.day >= first - 14
        labels = np.where(waiting, np.nan, case.errors)
        logs = ((case.X[log], labels[log]), case.part(log & ~waiting))
        histories = (monitor.scan(X, y).history_ for X, y in logs)
        results.append([any(day_of(i.raised) >= first for i in h.incidents) for h in histories])
    return map(percent, np.transpose(results))


def cost():
    """As ratios of CPU time, on the flights in their true order, with all steps counted."""
    days = load_days("air_time")
    X, errors = days.X.assign(date=FIRST_DAY + pd.to_timedelta(days.day, unit="D")), days.errors

    def part(first, stop):
        rows = (days.day >= first) & (days.day < stop)
        return X[rows], errors[rows]

    def seconds(work):
        start = time.process_time()
        work()
        return time.process_time() - start

    finder, monitor = ScanIdentifier(**PRECOMPUTED), DriftMonitor(**PRECOMPUTED)
    months = [part(first, first + 30) for first in (56, 146, 236)]
    month = np.mean([seconds(lambda m=m: finder.fit(*part(0, 56)).scan(*m)) for m in months])
    year = seconds(lambda: monitor.fit(*part(0, 56)).scan(*part(0, 365)).history_)
    monitor.fit(*part(0, 56))
    daily = [part(day, day + 1) for day in range(56, days.day.max() + 1)]
    each = [seconds(lambda d=d: monitor.update(*d).history_) for d in daily]
    rows = [
        ["a year, over one scan of a month", year / month],
        [
            "an update in the last 50 days, over the first 50",
            np.median(each[-50:]) / np.median(each[:50]),
        ],
    ]
    show("Cost", ["CPU time of", "ratio"], rows)


MEASURES = {
    "quiet": (
        quiet,
        "Nothing changed: runs with an alarm",
        ["monitor", "ADWIN", "3 sigma", "reference doubted"],
    ),
    "doubled": (
        doubled,
        f"Errors doubled for {LENGTH} days",
        ["median days", "3 sigma's", "overlap", "start within 2", "one, ended within 7", "both"],
    ),
    "slight": (slight, "Errors 1.3 times as large for good", ["found", "median days", "overlap"]),
    "late": (late, "Late labels: runs with an incident", ["labels missing", "rows missing"]),
}
