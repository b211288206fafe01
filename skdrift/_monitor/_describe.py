"""From a run to its plain record: each period's band, and each incident's figures."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._incidents import HistoryRecord, Incident, Panel, PeriodRecord
from .._score._output import Predictor
from ..regions._region import Everything
from ._charts import Area, Charts
from ._diagnosis import Diagnoser
from ._log import Period
from ._notes import doubt, log_notes
from ._run import Run
from ._tracks import Track

_BAND = 1.96  # standard deviations
_CONTEXT = 60  # periods on either side of an incident, in its panel
_RARER = 30  # a region that is this many times rarer in the reference is unseen, as in a scan


class Describer:
    """It remembers what it has worked out, so that a longer history costs next to nothing more."""

    def __init__(self, charts: Charts, notes: Sequence[str], predictor: Predictor | None) -> None:
        self.diagnoser = Diagnoser(charts, predictor)
        self.charts, self.notes = charts, tuple(notes)
        reference = self.reference = charts.reference
        rows, period = reference.rows, reference.period
        self.usual = reference.usual_scores(rows.expected)
        counts, errors, usual = self._reference_means(np.ones(len(rows), dtype=bool))
        origin = reference.scale.origin
        ratio = (errors - origin + 1e-12) / (usual - origin + 1e-12)
        within = rows.scored.scores - origin - (self.usual - origin) * ratio[period]
        # The variance of a period's mean over its expected one: of its rows, and of its own.
        self.of_rows = within.var() / max((self.usual.mean() - origin) ** 2, 1e-24)
        self.of_period = max(4 * np.sqrt(np.abs(ratio)).var() - np.mean(self.of_rows / counts), 0)
        self.middle = np.sqrt(np.abs(ratio)).mean()
        self.before = tuple(
            self._period(start, "reference", *values)
            for start, *values in zip(reference.starts, counts, errors, usual, strict=True)
        )
        self._periods: dict[tuple[Period, str], PeriodRecord] = {}
        self._sums: dict[Area | None, dict[Period, tuple[int, float, float]]] = {}
        self._incidents: dict[tuple[Track, Period], Incident] = {}

    def record(self, run: Run) -> HistoryRecord:
        keys = list(zip(run.periods, run.verdicts, strict=True))
        self._periods = {key: self._periods.get(key) or self._live(*key) for key in keys}
        ends = [(track, run.periods[self._panel_span(track, run)[1] - 1]) for track in run.tracks]
        self._incidents = {
            key: self._incidents.get(key) or self._incident(key[0], run) for key in ends
        }
        areas = {None, *(track.area for track in run.tracks)}
        self._sums = {area: sums for area, sums in self._sums.items() if area in areas}
        settings = self.charts.settings
        return HistoryRecord(
            tuple(self._incidents.values()),
            (*self.before, *self._periods.values()),
            (*log_notes(run), *self.notes),
            doubt(run),
            self.reference.calendar.name,
            self.reference.rows.scored.score_name,
            settings.alpha,
            settings.horizon,
            settings.tolerance,
        )

    def _period(self, start: float, state: str, n: int, error: float, usual: float) -> PeriodRecord:
        origin = self.reference.scale.origin
        # On the square root of the ratio, whose spread is about symmetric.
        margin = _BAND * np.sqrt(self.of_period + self.of_rows / max(n, 1)) / 2
        roots = (max(self.middle - margin, 0), self.middle + margin)
        low, high = (float(origin + (usual - origin) * root**2) for root in roots)
        shown = self.reference.calendar.shown(float(start))
        return PeriodRecord(shown, state, int(n), float(error), float(usual), low, high)

    def _live(self, period: Period, verdict: str) -> PeriodRecord:
        n, error, usual = self._totals(None, period)
        state = "judged" if verdict == "judged" else "pending"
        return self._period(period.start, state, n, _mean(error, n), _mean(usual, n))

    def _totals(self, area: Area | None, period: Period) -> tuple[int, float, float]:
        """The number of rows, and the sums of their scores and of the usual ones."""
        known = self._sums.setdefault(area, {})
        if period not in known and period.n_labelled:
            inside = self.charts.mask(area, period) if area else slice(None)
            scores = period.rows.scored.scores[inside]
            usual = self.reference.usual_scores(period.rows.expected[inside])
            known[period] = len(scores), float(scores.sum()), float(usual.sum())
        return known.get(period, (0, 0.0, 0.0))

    def _reference_means(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        period, scores = self.reference.period, self.reference.rows.scored.scores
        counts, errors, usual = (np.bincount(period, inside * v) for v in (1, scores, self.usual))
        divisor = np.where(counts > 0, counts, np.nan)
        return counts, errors / divisor, usual / divisor

    def _panel_span(self, track: Track, run: Run) -> tuple[int, int]:
        """Among the log's periods; a negative position is in the reference."""
        first, last = (
            bisect_left(run.periods, run.judged[at].start, key=lambda period: period.start)
            for at in (track.began, track.ended or -1)
        )
        stop = min(last + _CONTEXT, len(run.periods)) if track.ended else len(run.periods)
        return max(first - _CONTEXT, -len(self.before)), stop

    def _panel(self, track: Track, run: Run, in_reference: np.ndarray) -> Panel:
        first, stop = self._panel_span(track, run)
        _, errors, usual = self._reference_means(in_reference)
        pairs = list(zip(errors.tolist(), usual.tolist(), strict=True))[first:] * (first < 0)
        for at in range(max(first, 0), stop):
            n, error, expected = self._totals(track.area, run.periods[at])
            n *= run.verdicts[at] == "judged"
            pairs.append((_mean(error, n), _mean(expected, n)))
        return Panel(len(self.before) + first, *zip(*pairs, strict=True))

    def _incident(self, track: Track, run: Run) -> Incident:
        area, scores = track.area, self.reference.rows.scored.scores
        in_reference = area.in_reference if area else np.ones(len(scores), dtype=bool)
        during, fresh = (run.judged[at : track.ended] for at in (track.began, track.chosen + 1))
        fresh = [period for period in fresh if self._totals(area, period)[0]]
        n_rows, total, _ = np.sum([self._totals(area, p) for p in fresh or during], axis=0)
        share = sum(self._totals(area, p)[0] for p in during) / sum(p.n_labelled for p in during)
        kind = "unseen" if in_reference.mean() * _RARER < share else "degraded"
        others = [
            other.area
            for other in run.tracks[: run.tracks.index(track)]
            if other.area and (other.ended is None or other.ended > track.began)
        ]

        def start(position: int | None) -> Any:
            calendar = self.reference.calendar
            return None if position is None else calendar.shown(run.judged[position].start)

        return Incident(
            region=self.charts.plain(area) if area else Everything(),
            kind=kind if area else "everywhere",
            began=start(track.began),
            raised=start(track.raised),
            ended=start(track.ended),
            error_before=_mean(scores[in_reference].sum(), in_reference.sum()),
            error_after=_mean(total, n_rows),
            n_rows=int(n_rows),
            measured_from=self.reference.calendar.shown(fresh[0].start) if fresh else None,
            widened=start(track.widened),
            hotspot=None if area else _first_in_words(track.extra),
            metrics=self.diagnoser.metrics(area, fresh or during),
            suspects=self.diagnoser.suspects(during, others),
            spills=bool(area) and track.spills,
            _share=share,
            _panel=self._panel(track, run, in_reference),
        )


def _mean(total: float, n: float) -> float:
    return float(total / n) if n else np.nan


def _first_in_words(areas: Sequence[Area]) -> Any:
    return next((area.region for area in areas if not isinstance(area.region, Everything)), None)
