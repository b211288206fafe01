"""From the regions that a search proposes to those that are reported.

A finding makes up to three claims, and its p-value is the largest of theirs (an intersection-union
test: Berger, 1982):

1. It got worse: its own test (``_pvalues.py``), or else the whole batch's. The second is
   gatekeeping, and costs no alpha, since the batch's test has raised the alarm already.
2. It got worse by more than the rest (``_effect_size.py``). This is asked if the rest got worse
   too, if only the whole batch's test passed, or if the region is wider than ``max_size``.
3. With a tolerance, it rose beyond that.

The last two have a Bonferroni correction for the number of proposed regions.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..regions._search import Candidate
from ._boundary import refine_boundary
from ._candidates import are_nested, merge_pieces, sequential_cover, union, without_others
from ._effect_size import bonferroni, interaction_pvalue, tolerance_pvalue
from ._hotspot import Hotspot
from ._pvalues import RegionTest
from ._search import RegionSearch
from ._settings import PValue
from ._setup import Setup

# The level at which the rest counts as worse. At 0.05, one true region in twenty would face the
# much weaker test of standing out.
REST_LEVEL = 0.01
# A tolerance, or a region's own rise, is tested on a statistic that the search chose only in part.
_SELECTION_ON_RANKS = 0.5


@dataclass(frozen=True, eq=False)
class Regions:
    flagged: dict[Candidate, PValue]  # the strongest first
    rest_is_worse: bool
    proven: bool  # by their own test, and not through the whole batch's
    proposed: list[Candidate]


def find_regions(
    setup: Setup, finder: RegionSearch, test: RegionTest, overall: PValue, hotspot: Hotspot | None
) -> Regions:
    gate = overall if setup.is_local and setup.settings.flags(overall) else None
    regions = _tested(_propose(setup, finder, test, gate is not None), setup, finder, test, gate)
    found = list(regions.flagged)
    tells_all = regions.proven and not regions.rest_is_worse
    if tells_all or not (found and hotspot and setup.is_local and test.reuses_rows):
        return regions
    rival = _better_description(found, hotspot, finder)
    if rival and rival in (other := _tested([rival, *found], setup, finder, test, gate)).flagged:
        return other
    return regions


def _better_description(
    found: list[Candidate], hotspot: Hotspot, finder: RegionSearch
) -> Candidate | None:
    """The hotspot, if it holds clearly more of the added error than the regions do.

    Ranks point to where errors grew most surely, and the user asks where they grew most. A change
    that is wider than any hotspot may be is left whole.
    """
    if any(map(finder.is_wide, found)) or not hotspot.is_called_for(finder.baseline):
        return None
    covered = union(found, len(finder.baseline.in_batch))
    return hotspot.found if hotspot.holds_clearly_more_than(covered) else None


def _tested(
    found: list[Candidate],
    setup: Setup,
    finder: RegionSearch,
    test: RegionTest,
    gate: PValue | None,
) -> Regions:
    """``gate`` is the whole batch's p-value, if that may stand in for a region's own."""
    settings, baseline = setup.settings, finder.baseline
    own = _own_pvalues(found, finder, test, setup)
    proven = [one for one in own if settings.flags(own[one])]
    rest = ~union(proven, len(test.tested))
    rest_is_worse = bool(proven) and baseline.asymptotic_pvalue(rest) < REST_LEVEL
    # The global search takes no common rise out, and can skim the worst off one until none is left.
    skimmed = not setup.is_local and baseline.asymptotic_pvalue(np.ones_like(rest)) < REST_LEVEL
    flagged: dict[Candidate, PValue] = {}
    for one in proven or (list(own) if gate else []):
        if any(are_nested(finder, one, stronger) for stronger in flagged):
            continue
        pvalue = gate if gate and not proven else own[one]
        doubted = not proven or finder.is_wide(one)
        if rest_is_worse or skimmed or doubted:
            others = test.tested & ~one.mask & (rest | skimmed)
            correction = finder.log_n_comparisons(one) * test.reuses_rows
            contrast = interaction_pvalue(
                baseline, one.mask & test.tested, others, correction, not doubted
            )
            pvalue = max(pvalue, settings.adjusted(contrast * len(found), "regions"))
        if settings.tolerance and settings.flags(pvalue):
            one, beyond = _beyond_tolerance(finder, test, one, setup)
            pvalue = max(pvalue, settings.adjusted(beyond * len(found), "regions"))
        if settings.flags(pvalue):
            flagged[one] = pvalue
    if flagged and list(flagged) != proven:
        rest = ~union(list(flagged), len(rest))
        rest_is_worse = baseline.asymptotic_pvalue(rest) < REST_LEVEL
    if rest_is_worse and settings.tolerance:
        rest_is_worse = tolerance_pvalue(baseline, rest, settings.tolerance) < REST_LEVEL
    return Regions(flagged, rest_is_worse, bool(proven), found)


def _propose(
    setup: Setup, finder: RegionSearch, test: RegionTest, gate_is_open: bool
) -> list[Candidate]:
    """Regions, the strongest first."""
    settings, rows = setup.settings, test.searched

    def should_continue(remaining: np.ndarray) -> bool:
        return (gate_is_open and bool((remaining == rows).all())) or test.should_continue(remaining)

    most = settings.max_regions + 1 + bool(settings.tolerance)  # since some may be dropped
    found = sequential_cover(finder, rows, should_continue, most)
    if not setup.is_local:
        return found
    if test.reuses_rows:  # so many rows that some are held out place an edge well enough
        for i, one in enumerate(found):
            remaining = without_others(found, one, rows)
            refined = refine_boundary(finder, one, remaining, setup.calibration_strata)
            passes = [settings.flags(test.pvalue(c, remaining, 1)) for c in (refined, one)]
            found[i] = refined if passes[0] >= passes[1] else one
    found = list(filter(None, map(finder.trim, merge_pieces(finder, found, rows))))
    return sorted(found, key=lambda one: -finder.log_likelihood_ratio(one.mask & rows))


def _own_pvalues(
    found: list[Candidate], finder: RegionSearch, test: RegionTest, setup: Setup
) -> dict[Candidate, PValue]:
    """Each is tested without the others' rows; those of a nested pair belong to the stronger."""
    pvalues: dict[Candidate, PValue] = {}
    for one in found:
        apart = [other for other in found if not are_nested(finder, one, other)]
        proven = [other for other in pvalues if setup.settings.flags(pvalues[other])]
        remaining = without_others([*apart, *proven], one, np.ones_like(one.mask))
        correction = _SELECTION_ON_RANKS * finder.log_n_comparisons(one) * test.reuses_rows
        alone = finder.baseline.own_rise_pvalue(one.mask & test.tested)
        alone = alone and bonferroni(alone, correction)
        pvalues[one] = max(
            test.pvalue(one, remaining, len(found)), setup.settings.adjusted(alone, "regions")
        )
    return pvalues


def _beyond_tolerance(
    finder: RegionSearch, test: RegionTest, found: Candidate, setup: Setup
) -> tuple[Candidate, float]:
    """The region, or else its core, with the p-value of its passing the tolerance."""
    settings = setup.settings

    def pvalue(one: Candidate) -> float:
        raw = tolerance_pvalue(finder.baseline, one.mask & test.tested, settings.tolerance)
        correction = _SELECTION_ON_RANKS * finder.log_n_comparisons(one) * test.reuses_rows
        return 2.0 * bonferroni(raw, correction)  # the region and its core are two tries

    if settings.flags(settings.adjusted(whole := pvalue(found), "regions")):
        return found, whole
    core, _ = finder.core(found, test.searched)
    core = core and finder.trim(core)
    return (found, whole) if core is None else (core, pvalue(core))
