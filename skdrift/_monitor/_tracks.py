"""The life of incidents, a period at a time.

``advance`` sees the incidents after the period before, and the periods up to this one. That is all
that makes a history causal, and the same whether the log comes whole or in parts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._stats.change_point import further_rise, recovery, start_likelihoods
from .._stats.sequential import LONGEST, Alarm
from ..regions._region import Everything
from ..regions._rules._region import Levels
from ..regions._union import Union
from ._charts import Area, Charts, View
from ._drawing import Drawing
from ._log import Period

_MOST_ALARMS = 3  # in one period; any more wait for the next
# A failure that keeps alarming in further places is all over the rows, and there is nothing left
# in which to tell another from it until it ends.
_MOST_EXTRA = 4
_MOST_PARTS = 3  # of a region that is still readable
# A region drawn on this many periods and rows is left alone, and later periods measure it fairly.
_SETTLED, _SETTLED_ROWS = 12, 3000
_SAME_START = 3.0  # a log likelihood ratio: about the edge of a 95% interval for a change point
_COVERS, _SAME_ROWS = 0.7, 0.97
_LEVEL = 2.0  # standard errors, within which healthy periods lie of the reference
_FEWEST = 7  # periods on either side of a further rise, and between two looks for one
_FEWEST_AT_START = 3  # likewise, of a step that moves a start: two could be a storm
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
    spills: bool = False  # the rows outside its area got worse too

    @property
    def areas(self) -> tuple[Area, ...]:
        return (self.area, *self.extra) if self.area else self.extra


Tracks = tuple[Track, ...]


def advance(tracks: Tracks, periods: Sequence[Period], charts: Charts) -> Tracks:
    step = _Step(list(tracks), periods, charts)
    for i in step.open():
        step.follow(i)
    for _ in range(_MOST_ALARMS):
        if any(len(step.tracks[i].extra) >= _MOST_EXTRA for i in step.open()):
            break
        alarm = charts.alarm(periods, step.views())
        if alarm is None:
            break
        step.answer(alarm)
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
        others = filter(None, (self.tracks[j].area for j in self.open() if j != i))
        view = View(tuple(a for a in others if not (track.area and _share_rows(a, track.area))))
        chart, points = self.charts.series(track.area, view, self.periods[first:])
        # The rest of the rows may fail too, and that is no recovery.
        values = np.maximum(points.contrast, points.own - 1.5 * np.sqrt(chart.common))
        earliest, effect = (track.widened or track.raised) + 1 - first, chart.short_effect[1]
        healthy = recovery(values, points.weight, earliest, track.level / 2, effect)
        last = first + int(np.flatnonzero(points.size).max(initial=-1))
        end = max(first + healthy.since if healthy.certain else last + 1, first + earliest)
        # A contrast can fade while errors stay high, if the other rows catch up.
        own = points.weight / (1 + points.weight * chart.common)
        tail = slice(healthy.since, None)
        is_level = points.own[tail] @ own[tail] < _LEVEL * np.sqrt(own[tail].sum())
        if (healthy.certain and is_level) or self.now - last >= _GONE:
            self.tracks[i] = replace(track, ended=end)
            return
        if track.area is not None and (self.now - track.raised) % _FEWEST == 0:
            step = further_rise(points.own, own, _FEWEST)
            if step and first + step > track.raised and self._overtaken(i, first + step):
                return
        used, available = track.looked + 1 - track.began, first + healthy.since - track.began
        n_rows = sum(len(period.rows) for period in self.periods[first : track.looked + 1])
        settled = used >= _SETTLED and (n_rows >= _SETTLED_ROWS or used >= LONGEST // 2)
        if not settled and available >= 2 * used + 2:
            self.tracks[i] = self._redrawn(i, first, first + healthy.since)

    def answer(self, alarm: Alarm) -> None:
        """Raise an incident, or add to one. Either way, the alarm's rows are then hidden."""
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
        if area and self.open() and not view.any_level:
            # Most of the rows that are left are no place of their own.
            is_wide = Drawing(self.charts, self.periods[began:], view, area).is_wide(area)
            area = None if is_wide else area
        for i in reversed(self.open()):
            if merged := self._merged(i, area, began):
                self.tracks[i] = merged
                return
        level = self._level(area, view, began)
        self.tracks.append(Track(area, began, self.now, self.now, self.now, level))

    def _overtaken(self, i: int, since: int) -> bool:
        """An incident hides any new failure in its rows. One of another shape takes over."""
        view = self.others(i)
        drawing = Drawing(self.charts, self.periods[since:], View(view.hidden), None)
        area = drawing.best()
        if area is None or drawing.is_wide(area):
            return False
        old = self.tracks[i].area
        if old and min(drawing.covered(old, area), drawing.covered(area, old)) > 0.5:
            return False  # the same failure, which grew
        self.tracks[i] = replace(self.tracks[i], ended=since, widened=None)
        level = self._level(area, view, since)
        self.tracks.append(Track(area, since, self.now, self.now, self.now, level))
        return True

    def _redrawn(self, i: int, first: int, stop: int) -> Track:
        track, view = replace(self.tracks[i], looked=stop - 1), self.others(i)
        area = old = track.area
        drawing = Drawing(self.charts, self.periods[first:stop], view, old)
        new = None if old and isinstance(old.region, Union) else drawing.best()
        if new and old:
            overlaps = drawing.covered(old, new), drawing.covered(new, old)
            area = new if min(overlaps) < _SAME_ROWS and max(overlaps) > 0.5 else old
        elif new and not track.widened and drawing.stands_out(new):
            area = new
        if area is not old:
            track = replace(track, area=area, chosen=stop - 1, extra=track.extra if old else ())
        began = self._start(area, view, stop, track.raised)
        level = self._level(area, view, max(began, self.oldest), stop)
        return replace(
            track, began=began if track.began >= self.oldest else track.began, level=level
        )

    def _merged(self, i: int, area: Area | None, began: int) -> Track | None:
        """The open incident with this alarm as a part of it; None if it is another failure."""
        track, view = self.tracks[i], self.others(i)
        likelihoods = self._likelihoods(area, self.others(None))
        near = likelihoods[max(0, track.began - 1 - self.oldest) :][:3]
        could_be = track.began >= self.oldest and near.max() > likelihoods.max() - _SAME_START
        together = could_be or abs(began - max(track.began, self.oldest)) <= 2
        drawing = Drawing(self.charts, self.periods[max(began, track.began) :], view, None)
        if track.area is None or area is None:
            local = track.area or area
            if local is None or not together:
                return track if local is None else None
            if track.area is None and (track.extra or view.hidden):
                return replace(track, extra=(*track.extra, local))
            if drawing.stands_out(local):
                if track.area:
                    return replace(track, spills=True)
                return self._changed(track, area, view, widened=track.widened)
            if track.area:
                return self._changed(track, None, view, extra=track.areas)
            return replace(track, extra=(*track.extra, local))
        together = together or drawing.covered(area, track.area) >= 0.5  # it is only a fringe
        if not together and isinstance(track.area.region, Union):
            return None
        old = map(self.charts.area, getattr(track.area.region, "parts", ()))
        kept = [part for part in [*old] or [track.area] if drawing.covered(part, area) < _SAME_ROWS]
        parts = (*(part.region for part in kept), area.region)
        union = self.charts.area(Union(parts))  # even of one part, which keeps it from a redrawing
        joint = Drawing(self.charts, drawing.periods, view, union).search()
        joint = None if drawing.is_wide(joint) and not drawing.is_wide(union) else joint
        if joint and (together or not _adds_levels(track.area, joint)):
            covers = min(drawing.covered(part, joint) for part in (track.area, area))
            if covers > _COVERS and drawing.covered(joint, union) > 0.5:
                left_out = (part for part in (track.area, area) if drawing.covered(part, joint) < 1)
                return self._changed(track, joint, view, extra=(*track.extra, *left_out))
        if not together:
            return None
        is_late = self.now - track.raised > 2 * _FEWEST  # what took so long to show is no main part
        if is_late or len(parts) > _MOST_PARTS or isinstance(area.region, Everything):
            return replace(track, extra=(*track.extra, area))
        return self._changed(track, union, view)

    def _changed(self, track: Track, area: Area | None, view: View, **more: object) -> Track:
        level = self._level(area, view, max(track.began, self.oldest))
        widened = self.now if self.now > track.raised else None
        changes = {"area": area, "chosen": self.now, "looked": self.now, "widened": widened}
        return replace(track, level=level, **{**changes, **more})  # type: ignore[arg-type]

    def _likelihoods(self, area: Area | None, view: View, stop: int | None = None) -> np.ndarray:
        chart, points = self.charts.series(area, view, self.periods[self.oldest : stop])
        likelihoods = start_likelihoods(points.contrast, points.weight / chart.short_effect[1])
        likelihoods[points.size == 0] = 0
        # What an ended incident explains is no part of a later one.
        for track in self.tracks:
            if track.ended and _share_rows(track.area, area):
                likelihoods[: max(0, min(track.ended - self.oldest, len(likelihoods) - 1))] = -1
        return likelihoods

    def _start(
        self, area: Area | None, view: View, stop: int | None = None, raised: int | None = None
    ) -> int:
        """The likeliest. A mild spell before a clear step is left out, unless it was raised."""
        likelihoods = self._likelihoods(area, view, stop)
        first = self.oldest + len(likelihoods) - 1 - int(likelihoods[::-1].argmax())
        chart, points = self.charts.series(area, view, self.periods[first:stop])
        weights = points.weight / (1 + points.weight * chart.common)
        step = first + (further_rise(points.own, weights, _FEWEST_AT_START) or 0)
        return step if raised is None or step <= raised else min(first, raised)

    def _level(self, area: Area | None, view: View, first: int, stop: int | None = None) -> float:
        points = self.charts.series(area, view, self.periods[first:stop])[1]
        return float(max(points.contrast @ points.weight / (points.weight.sum() + 1e-12), 1e-3))


def _view(tracks: Sequence[Track]) -> View:
    hidden = tuple(area for track in tracks for area in track.areas)
    return View(hidden, any(track.area is None or track.spills for track in tracks))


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
