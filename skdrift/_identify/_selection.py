"""From the regions that a search proposes to those that are worth reporting."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..regions._search import Candidate
from ._boundary import refine_boundary
from ._candidates import (
    are_nested,
    log_likelihood_ratio,
    rise,
    sequential_cover,
    union,
    without_others,
)
from ._effect_size import beyond_tolerance, bonferroni, interaction_pvalue
from ._pvalues import RegionTest
from ._search import RegionSearch
from ._settings import Settings
from ._setup import Setup

_REST_LEVEL = 0.01


@dataclass(frozen=True, eq=False)
class Regions:
    flagged: list[tuple[Candidate, float]]  # with raw p-values, strongest first
    rest_is_worse: bool
    notes: list[str]


def find_regions(setup: Setup, finder: RegionSearch, test: RegionTest) -> Regions:
    settings, baseline = setup.settings, finder.baseline
    found = _propose(setup, finder, test)
    pvalues = _significant(found, finder, test, settings)
    rest = ~union(list(pvalues), len(test.tested))
    rest_is_worse = bool(pvalues) and baseline.asymptotic_pvalue(rest) < _REST_LEVEL
    # The global search takes no common rise out, and can skim the worst off one until none is left.
    skimmed = not setup.is_local and baseline.asymptotic_pvalue(np.ones_like(rest)) < _REST_LEVEL
    notes: list[str] = []
    flagged: list[tuple[Candidate, float]] = []
    for one, pvalue in _without_nesting(finder, pvalues, notes).items():
        if rest_is_worse or skimmed:
            others = test.tested & (~one.mask if skimmed else rest)
            log_n_comparisons = finder.log_n_comparisons(one) * bool(test.selection)
            contrast = interaction_pvalue(
                baseline, one.mask & test.tested, others, log_n_comparisons
            )
            pvalue = max(pvalue, contrast * len(found))
        if settings.tolerance and settings.flags(pvalue, "regions"):
            one, beyond = _beyond_tolerance(finder, test, one, settings)
            pvalue = max(pvalue, beyond * len(found))
        if settings.flags(pvalue, "regions"):
            flagged.append((one, pvalue))
    if rest_is_worse and settings.tolerance:
        rest_is_worse = beyond_tolerance(baseline, rest, settings.tolerance) < _REST_LEVEL
    return Regions(flagged, rest_is_worse, notes if flagged else [])


def _propose(setup: Setup, finder: RegionSearch, test: RegionTest) -> list[Candidate]:
    settings = setup.settings
    most = settings.max_regions + 1 + bool(settings.tolerance)  # since some may be dropped
    found = sequential_cover(finder, test.searched, test.should_continue, most)
    if not setup.is_local:
        return found
    # A likelihood ratio would overrate rows that depend on each other, and many rows need none.
    if setup.pool.units is None and test.searched.all():
        for i, one in enumerate(found):
            remaining = without_others(found, one, test.searched)
            refined = refine_boundary(finder, one, remaining, setup.calibration_strata)
            if refined is not one and settings.flags(test.pvalue(refined, remaining, 1), "regions"):
                found[i] = refined
    return sorted(found, key=lambda one: -log_likelihood_ratio(finder, one.mask & test.searched))


def _significant(
    found: list[Candidate], finder: RegionSearch, test: RegionTest, settings: Settings
) -> dict[Candidate, float]:
    """Each is judged on its own rows; the rows of a nested pair belong to the stronger."""
    pvalues: dict[Candidate, float] = {}
    for one in found:
        apart = [other for other in found if not are_nested(finder, one, other)]
        remaining = without_others([*apart, *pvalues], one, np.ones_like(one.mask))
        if settings.flags(pvalue := test.pvalue(one, remaining, len(found)), "regions"):
            pvalues[one] = pvalue
    return pvalues


def _without_nesting(
    finder: RegionSearch, pvalues: dict[Candidate, float], notes: list[str]
) -> dict[Candidate, float]:
    """Of two nested regions, the outer if it is nearly as bad throughout, else the inner."""
    kept: list[Candidate] = []
    for one in pvalues:
        rivals = [other for other in kept if are_nested(finder, one, other)]
        if not rivals:
            kept.append(one)
            continue
        inner, outer = sorted([one, rivals[0]], key=lambda c: np.count_nonzero(c.mask))
        ring = rise(finder, outer.mask & ~inner.mask)
        nearly = finder.baseline.relative and ring > rise(finder, inner.mask) / 3
        if outer is one and len(rivals) == 1 and nearly:
            kept[kept.index(inner)] = outer
        elif outer is one:
            notes.append(f"Errors also rose, by less, in a wider region: {outer.region}.")
    return {one: pvalues[one] for one in kept}


def beyond_the_cap(finder: RegionSearch, test: RegionTest, regions: Regions) -> list[str]:
    """A change that is too wide for ``max_size`` shows as arbitrary parts, or as no region."""
    criterion, baseline = finder.criterion, finder.baseline
    sizes = [criterion.size[one.mask].sum() for one, _ in regions.flagged]
    if sizes and sum(sizes) < 0.7 * criterion.max_size:
        return []
    wider = finder.uncapped(test.searched)
    if wider is None or criterion.fits(size := criterion.size[wider.mask].sum()):
        return []
    contrast = interaction_pvalue(
        baseline, wider.mask, ~wider.mask, finder.log_n_comparisons(wider)
    )
    if contrast > _REST_LEVEL or baseline.asymptotic_pvalue(~wider.mask) < _REST_LEVEL:
        return []
    return [
        "The change is wider than max_size allows, so no finding describes it well. "
        f"With a larger max_size it is: {wider.region} ({size / criterion.n:.0%} of the batch)."
    ]


def _beyond_tolerance(
    finder: RegionSearch, test: RegionTest, found: Candidate, settings: Settings
) -> tuple[Candidate, float]:
    """The region, or else its core, with the p-value of its passing the tolerance."""

    def pvalue(one: Candidate) -> float:
        raw = beyond_tolerance(finder.baseline, one.mask & test.tested, settings.tolerance)
        return 2.0 * bonferroni(raw, test.selection * finder.log_n_comparisons(one))

    if settings.flags(whole := pvalue(found), "regions"):
        return found, whole
    core, _ = finder.core(found, test.searched)
    return (found, whole) if core is None else (core, pvalue(core))
