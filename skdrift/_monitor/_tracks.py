"""The life of incidents, a period at a time.

``advance`` sees the incidents after the period before, and the periods up to this one. That is all
that makes a history causal, and the same whether the log comes whole or in parts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._stats.sequential import LONGEST, Alarm, recovery, start_likelihoods
from ..regions._region import Everything
from ..regions._rules._region import Levels
from ..regions._union import Union
from ._charts import Area, Charts, View
from ._drawing import Drawing
from ._log import Period

_MOST_ALARMS = 3  # in one period; any more wait for the next
_MOST_PARTS = 3  # of a region that is still readable
_SETTLED = 12  # periods: a region drawn on as many is left alone, and later ones measure it fairly
_SAME_START = 3.0  # a log likelihood ratio: about the edge of a 95% interval for a change point
_COVERS, _SAME_ROWS = 0.7, 0.97
_GONE = 30  # periods without a row, after which an incident is over


@dataclass(frozen=True, eq=False)
class Track:
    """An incident. Its times are positions among the judged periods."""

    area: Area | None  # None is everywhere
    began: int
    raised: int
    chosen: int  # the last period that had a say in the area
    looked: int  # and the last at which it was drawn, perhaps to no change
    level: float  # of its contrast, then
    widened: int | None = None
    ended: int | None = None
    extra: tuple[Area, ...] = ()  # further alarms that belong to it

    @property
    def areas(self) -> tuple[Area, ...]:
        return (self.area, *self.extra) if self.area else self.extra


Tracks = tuple[Track, ...]


def advance(tracks: Tracks, periods: Sequence[Period], charts: Charts) -> Tracks:
    step = _Step(list(tracks), periods, charts)
    for i in step.open():
        step.follow(i)
    for _ in range(_MOST_ALARMS):
        alarm = charts.alarm(periods, step.views())
        if alarm is None or not step.answer(alarm):
            break
    charts.forget(but=[step.tracks[i].area for i in step.open()])
    return tuple(step.tracks)


class _Step:
    def __init__(self, tracks: list[Track], periods: Sequence[Period], charts: Charts) -> None:
        self.tracks, self.periods, self.charts = tracks, periods, charts
        self.now = len(periods) - 1
        self.oldest = max(0, len(periods) - LONGEST)

    def open(self) -> list[int]:
        return [i for i, track in enumerate(self.tracks) if track.ended is None]

    def views(self) -> list[View]:
        """For each of the last periods. An incident hides its rows up to its end."""
        recent = [t for t in self.tracks if t.ended is None or t.ended > self.oldest]
        views: list[View] = []
        for stop in sorted({t.ended or self.now + 1 for t in recent} | {self.now + 1}):
            view = _view([t for t in recent if (t.ended or self.now + 1) >= stop])
            views += [view] * (stop - self.oldest - len(views))
        return views

    def others(self, i: int | None) -> View:
        return _view([self.tracks[j] for j in self.open() if j != i])

    def follow(self, i: int) -> None:
        """End an incident, or draw it again now that there are more periods to go by."""
        track = self.tracks[i]
        first = max(track.began, self.oldest)
        view = View(self.others(i).hidden + (() if track.area else track.extra))
        chart, points = self.charts.series(track.area, view, self.periods[first:])
        # The rest of the rows may fail too, and that is no recovery.
        values = np.maximum(points.contrast, points.own - 2 * np.sqrt(chart.common))
        healthy = recovery(values, points.weight, track.level / 2, chart.effects[3, 1])
        last = first + int(np.flatnonzero(points.size).max(initial=-1))
        end = max(first + healthy.since if healthy.certain else last + 1, track.raised + 1)
        if healthy.certain or self.now - last >= _GONE:
            self.tracks[i] = replace(track, ended=end)
            return
        used, available = track.looked + 1 - track.began, first + healthy.since - track.began
        if track.area and used < _SETTLED and available >= 2 * used + 2:
            self.tracks[i] = self._redrawn(i, track.area, first, first + healthy.since)

    def answer(self, alarm: Alarm) -> bool:
        """Raise an incident, or add to one. False if the alarm changes nothing."""
        view, reference = self.others(None), self.charts.reference
        guide = None
        if alarm.group:
            region = reference.watchlist.region(alarm.group, reference.binning)
            guide = self.charts.area(region or Everything(), alarm.group)
        began = self._start(guide, view)
        area = Drawing(self.charts, self.periods[began:], view, guide).best()
        if area is None and view.any_level:
            area = guide
        began = self._start(area, view)
        for i in reversed(self.open()):
            if merged := self._merged(i, area, began):
                self.tracks[i] = merged
                return True
        level = self._level(area, view, began)
        self.tracks.append(Track(area, began, self.now, self.now, self.now, level))
        return True

    def _redrawn(self, i: int, old: Area, first: int, stop: int) -> Track:
        track, view = replace(self.tracks[i], looked=stop - 1), self.others(i)
        area = old
        if not isinstance(old.region, Union):
            drawing = Drawing(self.charts, self.periods[first:stop], view, old)
            new = drawing.best() or old
            overlaps = drawing.covered(old, new), drawing.covered(new, old)
            if min(overlaps) < _SAME_ROWS and max(overlaps) > 0.5:
                area, track = new, replace(track, area=new, chosen=stop - 1)
        began = min(self._start(area, view, stop), track.raised)
        return replace(track, began=began, level=self._level(area, view, began, stop))

    def _merged(self, i: int, area: Area | None, began: int) -> Track | None:
        """The open incident with this alarm as a part of it; None if it is another failure."""
        track, view = self.tracks[i], self.others(i)
        likelihoods = self._likelihoods(area, self.others(None))
        near = likelihoods[max(0, track.began - 1 - self.oldest) :][:3]
        together = abs(began - track.began) <= 2 or near.max() > likelihoods.max() - _SAME_START
        drawing = Drawing(self.charts, self.periods[max(began, track.began) :], view, None)
        if track.area is None or area is None:
            local = track.area or area
            if local is None or not together:
                return track if local is None else None
            if drawing.holds_most(local):
                return (
                    None if track.area else self._changed(track, area, view, widened=track.widened)
                )
            if track.area:
                return self._changed(track, None, view, extra=track.areas)
            return replace(track, extra=(*track.extra, local))
        parts = (*getattr(track.area.region, "parts", (track.area.region,)), area.region)
        union = self.charts.area(Union(parts))
        joint = Drawing(self.charts, drawing.periods, view, union).search()
        if joint and (together or not _adds_levels(track.area, joint)):
            covers = min(drawing.covered(part, joint) for part in (track.area, area))
            if covers > _COVERS and drawing.covered(joint, union) > 0.5:
                return self._changed(track, joint, view)
        if not together:
            return None
        if len(parts) > _MOST_PARTS or isinstance(area.region, Everything):
            return replace(track, extra=(*track.extra, area))
        return self._changed(track, union, view)

    def _changed(self, track: Track, area: Area | None, view: View, **more: object) -> Track:
        level = self._level(area, view, max(track.began, self.oldest))
        widened = self.now if self.now > track.raised else None
        changes = {"area": area, "chosen": self.now, "looked": self.now, "widened": widened}
        return replace(track, level=level, **{**changes, **more})  # type: ignore[arg-type]

    def _likelihoods(self, area: Area | None, view: View, stop: int | None = None) -> np.ndarray:
        chart, points = self.charts.series(area, view, self.periods[self.oldest : stop])
        likelihoods = start_likelihoods(points.contrast, points.weight / chart.effects[3, 1])
        likelihoods[points.size == 0] = 0
        # What an ended incident explains is no part of a later one.
        for track in self.tracks:
            if track.ended and _share_rows(track.area, area):
                likelihoods[: max(0, min(track.ended - self.oldest, len(likelihoods) - 1))] = -1
        return likelihoods

    def _start(self, area: Area | None, view: View, stop: int | None = None) -> int:
        likelihoods = self._likelihoods(area, view, stop)
        return self.oldest + len(likelihoods) - 1 - int(likelihoods[::-1].argmax())

    def _level(self, area: Area | None, view: View, first: int, stop: int | None = None) -> float:
        points = self.charts.series(area, view, self.periods[first:stop])[1]
        return float(max(points.contrast @ points.weight / (points.weight.sum() + 1e-12), 1e-3))


def _view(tracks: Sequence[Track]) -> View:
    hidden = tuple(area for track in tracks for area in track.areas)
    return View(hidden, any(track.area is None for track in tracks))


def _share_rows(first: Area | None, second: Area | None) -> bool:
    if first is None or second is None:
        return True
    shared = (first.in_reference & second.in_reference).sum()
    return bool(shared >= second.in_reference.sum() / 4)


def _adds_levels(old: Area, new: Area) -> bool:
    """Another level of the same category is another place, where a wider range is the same one."""
    before, after = (
        {c.column: c for c in getattr(area.region, "conditions", ()) if isinstance(c, Levels)}
        for area in (old, new)
    )
    return any(c != before.get(column) and not c.order for column, c in after.items())
