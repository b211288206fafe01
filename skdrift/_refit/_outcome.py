"""From the fits of single regions to one repair, its weights and its summary."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._formatting import change, count, visible
from ._data import Learner, RefitData
from ._everywhere import combine
from ._repair import Regional, Repair
from ._summary import Refit, RefitSummary, headline
from ._validation import RegionFit


class Outcome(NamedTuple):
    repair: Repair | None
    tried: Sequence[RegionFit]
    kept: list[RegionFit]
    weights: np.ndarray
    summary: RefitSummary


def conclude(
    data: RefitData,
    region_fits: Sequence[RegionFit],
    strategy: str,
    scope: str,
    guard: bool,
    learner: Learner | None,
    searched: bool,
) -> Outcome:
    kept = [region_fit for region_fit in region_fits if region_fit.local is not None]
    local_weights = [region_fit.local_weight for region_fit in kept]
    repair: Repair | None = None
    weights: np.ndarray
    whole, refused = [], ""
    if scope == "regions":
        weights = np.array(
            [[local_weight, 1 - local_weight] for local_weight in local_weights]
        ).reshape(-1, 2)
        if kept:
            regions, locals_ = (
                [region_fit.region for region_fit in kept],
                [region_fit.local for region_fit in kept],
            )
            repair = Regional(
                regions, locals_, local_weights, data.loss, strategy == "shared_strength"
            )
    else:
        weights = np.ones(1)
        if kept:
            combination, verdict = combine(data, kept, strategy, learner)
            if guard and verdict.reject_reason:
                kept, refused = [], "no gain over all the rows"
            else:
                repair, weights = combination.repair, combination.weights
            local_weights = combination.weights.tolist()
            errors, reason = (
                (verdict.error_before, verdict.error_after),
                verdict.reject_reason or "",
            )
            title, model = "all the models together", combination.description
            whole = [Refit(title, len(data.y), model, np.nan, *errors, bool(kept), reason)]

    weight_of = dict(zip(kept, local_weights, strict=False))
    refits = [
        Refit(
            str(region_fit.region),
            int(region_fit.mask.sum()),
            region_fit.description,
            weight_of.get(region_fit, 0.0),
            region_fit.verdict.error_before,
            region_fit.verdict.error_after,
            region_fit in weight_of,
            region_fit.verdict.reject_reason or refused,
        )
        for region_fit in region_fits
    ]
    notes = [
        *data.notes,
        *(
            f"In {region_fit.region}, {region_fit.note}."
            for region_fit in region_fits
            if region_fit.note
        ),
    ]
    if searched and region_fits:
        notes.insert(0, "Each fold repeated the search, so choosing a region does not flatter it.")
    elif searched:
        notes.insert(0, f"No region's residuals stand out among {count(len(data.y), 'row')}.")
    elif not region_fits:
        notes.insert(0, "The list of regions is empty.")
    text = headline(len(kept), len(region_fits), scope == "everywhere")
    summary = RefitSummary((*refits, *whole), text, data.loss.name, tuple(notes))
    return Outcome(repair, region_fits, kept, weights, summary)


def describe(region_fit: RegionFit) -> str:
    """A line of progress."""
    if region_fit.local is None:
        return visible(f"{region_fit.region}: dropped, {region_fit.verdict.reject_reason}")
    gain = change(region_fit.verdict.error_before, region_fit.verdict.error_after)
    return visible(f"{region_fit.region}: {region_fit.description}, error {gain}")
