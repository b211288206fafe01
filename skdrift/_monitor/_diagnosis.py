"""An incident's metrics and suspects, from the functions that diagnose a scan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._diagnose import compare_metrics, find_suspects
from .._findings import Metrics, Suspect
from .._score._output import Predictor
from .._score._scored import Scored
from .._table import Column
from ._charts import Area, Charts
from ._log import Period
from ._rows import join_rows

# The latest periods, so that an update costs no more as an incident goes on.
_MOST_PERIODS = 30


class Diagnoser:
    def __init__(self, charts: Charts, predictor: Predictor | None) -> None:
        self.charts, self.predictor = charts, predictor
        self._suspects: dict[tuple[object, ...], tuple[Suspect, ...]] = {}

    def metrics(self, area: Area | None, periods: Sequence[Period]) -> Metrics:
        if self._reference.output is None:
            return Metrics()
        periods = periods[-_MOST_PERIODS:]
        if area is None:
            return compare_metrics(self._reference, _joined(periods))
        inside = np.concatenate([self.charts.mask(area, period) for period in periods])
        return compare_metrics(self._reference, _joined(periods), area.in_reference, inside)

    def suspects(self, periods: Sequence[Period], others: Sequence[Area]) -> tuple[Suspect, ...]:
        """From an incident's first periods, less the rows of the ``others`` that were open then.

        They are sought again only each time that the incident has doubled in length.
        """
        periods = periods[: 2 ** int(np.log2(min(len(periods), _MOST_PERIODS)))]
        key = (*periods, *others)
        if key not in self._suspects:
            reference, batch, settings = self._reference, _joined(periods), self.charts.settings
            before, after = np.ones(len(reference), dtype=bool), np.ones(len(batch), dtype=bool)
            for area in others:
                before &= ~area.in_reference
                after &= ~np.concatenate([self.charts.mask(area, period) for period in periods])
            self._suspects[key] = ()
            if before.any() and after.any():
                self._suspects[key] = find_suspects(
                    reference.take(np.flatnonzero(before)),
                    batch.take(np.flatnonzero(after)),
                    self.predictor,
                    settings.alpha,
                    settings.seed,
                )
        return self._suspects[key]

    @cached_property
    def _reference(self) -> Scored:
        reference = self.charts.reference
        return _in_periods(reference.rows.scored, reference.period, "reference")


def _joined(periods: Sequence[Period]) -> Scored:
    rows = join_rows([period.rows for period in periods])
    index = np.repeat(np.arange(len(periods)), [len(period.rows) for period in periods])
    return _in_periods(rows.scored, index, "log")


def _in_periods(scored: Scored, period: np.ndarray, prefix: str) -> Scored:
    """With its periods as units, since the rows of a period vary together."""
    levels = tuple(f"{prefix} {i:09}" for i in range(int(period.max()) + 1))
    return replace(scored, units=Column("period", "category", period.astype(np.int32), levels))
