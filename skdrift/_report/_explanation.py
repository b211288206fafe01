"""The sentences under a result's table."""

from __future__ import annotations

import math

from .._findings import Finding, Metric, ScanRecord, details
from .._formatting import NOT_AVAILABLE, number, visible
from ..regions._region import Everything
from ._causes import describe_direction, describe_parts, describe_repair

_MOST_EXPLAINED = 3  # findings; to_frame() has the metrics of all
_NOTABLE_CORRECTION = 0.05  # of a rise: a smaller one changes no decision, and is left to metrics
_WHOLE_STORY = 0.75  # of the rise: what broken inputs leave beyond this is within their error
METRIC_HEADER = ("where", "metric", "before", "after", "change", "95% interval")


def explanation(result: ScanRecord) -> tuple[str, ...]:
    """Which way the model errs in each finding, and what the rise consists of."""
    places = {
        "In all rows" if isinstance(f.region, Everything) else f"In {_noun(result)} {i}": f
        for i, f in enumerate(result.findings[:_MOST_EXPLAINED])
    }
    if not places and result.status == "worse":
        places = {"In all rows": result.overall}
    if result.hotspot is not None and result.status == "worse":
        places = {"In the hotspot": result.hotspot, **places}
    lines = [line for place, f in places.items() if (line := _which_way(result, place, f))]
    is_told = sum(suspect.error_share for suspect in result.suspects) >= _WHOLE_STORY
    if result.decomposition and result.status in ("worse", "harder_mix") and not is_told:
        lines.append(describe_parts(result.decomposition, bool(result.suspects)))
    if result.suspects:
        lines.append("Mend the input where it comes from: a repair would learn the fault.")
    elif result.status == "worse":
        lead = result.findings[0] if result.findings else result.overall
        lines.append(describe_repair(lead.metrics, details(lead).learnable))
    return tuple(filter(None, lines))


def metric_rows(result: ScanRecord) -> list[tuple[str, ...]]:
    """The cells of a table of metrics, if there is something to explain."""
    if result.status != "worse" and result.decomposition is None:
        return []
    listed = (*filter(None, [result.hotspot]), *result.findings[:_MOST_EXPLAINED], result.overall)
    return [
        (
            "" if i else visible(where),
            visible(name),
            *map(number, (metric.before, metric.after, metric.change)),
            NOT_AVAILABLE
            if math.isnan(metric.low)
            else f"{number(metric.low)} to {number(metric.high)}",
        )
        for where, finding in {str(finding.region): finding for finding in listed}.items()
        for i, (name, metric) in enumerate(finding.metrics.items())
    ]


def _noun(result: ScanRecord) -> str:
    return "group" if result.method == "groups" else "region"


def _which_way(result: ScanRecord, place: str, finding: Finding) -> str:
    direction = describe_direction(finding.metrics, details(finding).learnable)
    rise, sentences = details(finding).rise, []
    if direction:
        sentences.append(f"{place} the model {direction}.")
    if rise is not None and _is_corrected(rise) and finding is not result.hotspot:
        where = "the error there" if direction else f"the error {place[0].lower()}{place[1:]}"
        sentences.append(
            f"Allowing for the search, {where} rose by {number(rise.change)} "
            f"(95% interval {number(rise.low)} to {number(rise.high)})."
        )
    return " ".join(sentences)


def _is_corrected(rise: Metric) -> bool:
    plain = rise.after - rise.before
    return math.isfinite(rise.low) and plain - rise.change > _NOTABLE_CORRECTION * plain > 0
