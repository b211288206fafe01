"""What a result says, in words and cells that the printed view and the page both lay out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from .._findings import Finding, ScanRecord, details, mean_jumped
from .._formatting import change, count, number, probability, share, visible
from ..regions._region import Everything, column_label
from ._causes import describe_suspect
from ._explanation import explanation

Verdict = Literal["worse", "unsure", "clear"]

_MEANINGS = {
    "degraded": "worse than the calibration rows in the same place",
    "unseen": "calibration has next to no rows there, and errors are high",
    "everywhere": "the batch as a whole got worse",
    "hard": "worse than the calibration set as a whole; it may always have been",
}
_CORRECTIONS = {"bh": "Benjamini-Hochberg", "by": "Benjamini-Yekutieli"}
_REST = "the rest"
_FEW_ROWS = 30  # enough to reach alpha, perhaps, but not to reassure


class Row(NamedTuple):
    """One line of the table. Findings are numbered from 0, as in ``regions_``."""

    position: str
    where: str
    kind: str
    before: str
    after: str
    change: str
    rows: str
    pvalue: str


HEADER = Row("", "where", "kind", "before", "after", "change", "batch rows", "p-value")


@dataclass(frozen=True)
class Listing:
    """The first rows of what may be a long list."""

    rows: tuple[Row, ...]
    n_omitted: int

    @property
    def omitted(self) -> str:
        return f"and {self.n_omitted:,} more: to_frame() lists them all" if self.n_omitted else ""


@dataclass(frozen=True)
class Summary:
    """The answers, in the order in which they are read."""

    verdict: Verdict
    headline: str
    reasons: tuple[str, ...]  # what must be read with the headline
    hotspot: tuple[Row, ...]  # none, or the one line that leads the table
    findings: Listing
    totals: tuple[Row, ...]
    unflagged: Listing
    explanation: tuple[str, ...]  # which way, how much, and whether it is the model or the mix
    notes: tuple[str, ...]
    legend: tuple[str, ...]


def summarize(result: ScanRecord, most_rows: int = 20) -> Summary:
    """Put a result into words, listing about ``most_rows`` findings and groups at most."""
    verdict, first_line = headline(result)
    notes = tuple(map(visible, result.notes))
    reasons = (*_reasons(result), *_whole_batch(result), *_where_it_went(result))
    if not result.conclusive:
        reasons, notes = notes + reasons, ()
    shown = result.findings[:most_rows]
    others = unflagged(result)
    # If not all of them fit, the few nearest to being flagged say as much as a screenful.
    nearest = others if len(shown) + len(others) <= most_rows else others[: most_rows // 4]
    return Summary(
        verdict,
        first_line,
        reasons,
        hotspot=(_row(result, result.hotspot),) if result.hotspot else (),
        findings=Listing(
            tuple(_row(result, finding, position=str(i)) for i, finding in enumerate(shown)),
            len(result.findings) - len(shown),
        ),
        totals=tuple(_row(result, finding, name) for name, finding in totals(result)),
        unflagged=Listing(tuple(_row(result, g) for g in nearest), len(others) - len(nearest)),
        explanation=explanation(result),
        notes=notes,
        legend=_legend(result),
    )


def totals(result: ScanRecord) -> list[tuple[str, Finding]]:
    """What to set beside the findings: the rest and the whole, where they add anything."""
    if any(isinstance(finding.region, Everything) for finding in result.findings):
        whole = []
    else:
        whole = [("all rows", result.overall)]
    rest = result.rest
    if rest is None or rest.n_batch in (0, result.overall.n_batch):
        return whole
    return [(_REST, rest), *whole]


def unflagged(result: ScanRecord) -> list[Finding]:
    """The detector's other groups, the nearest to being flagged first and the untested last."""
    groups = (group for group in result.groups if group.kind is None)
    return sorted(
        groups,
        key=lambda g: (
            (2.0, 0.0) if math.isnan(g.pvalue) else (g.pvalue, details(g).unadjusted_pvalue)
        ),
    )


def _row(result: ScanRecord, finding: Finding, name: str = "", position: str = "") -> Row:
    """A finding as cells; ``name`` stands in for the region of the rest or the whole."""
    return Row(
        position,
        name or visible(str(finding.region)),
        "hotspot" if finding is result.hotspot else "" if name else visible(finding.kind or ""),
        number(finding.error_before),
        number(finding.error_after),
        change(finding.error_before, finding.error_after),
        f"{finding.n_batch:,} ({share(finding.n_batch, result.overall.n_batch)})",
        _pvalue(result, finding) if _is_tested_as_shown(result, finding) else "",
    )


def _pvalue(result: ScanRecord, finding: Finding) -> str:
    text = probability(finding.pvalue, result.alpha)
    return f"at most {text}" if details(finding).at_floor and text[0] != "<" else text


def _is_tested_as_shown(result: ScanRecord, finding: Finding) -> bool:
    """The local scan tests the whole batch like for like, and the table shows its plain means."""
    if finding is result.rest or finding is result.hotspot:
        return False
    return not (result.method == "local" and isinstance(finding.region, Everything))


def headline(result: ScanRecord) -> tuple[Verdict, str]:
    noun = "group" if result.method == "groups" else "region"
    if result.findings and result.alpha is None:
        listed = "is" if len(result.findings) == 1 else "are"
        return "unsure", f"Not tested (alpha=None): below {listed} the worst that the search found."
    if result.suspects:
        names = [f"`{column_label(suspect.column)}`" for suspect in result.suspects]
        seem = "the input {} seems" if len(names) == 1 else "the inputs {} seem"
        return "worse", f"The model got worse, and {seem.format(' and '.join(names))} broken."
    if result.findings:
        return "worse", _found(result)
    if result.overall.kind is not None:
        return "worse", f"The model got worse on the batch as a whole, but no {noun} stands out."
    if not result.conclusive:
        return "unsure", "Inconclusive: this scan cannot tell whether the model got worse."
    if result.alpha is None:
        return "unsure", "Not tested (alpha=None), and the search found no region to show."
    if result.harder_mix:
        return "unsure", "The mean error rose because the mix of inputs got harder."
    if mean_jumped(result.overall, result.tolerance):
        return "unsure", f"No {noun} was flagged, but the mean error rose."
    worse = f"worse by more than {_tolerance(result)}" if result.tolerance else "worse"
    sizes = {"batch row": result.overall.n_batch, "calibration row": result.overall.n_calibration}
    noun, n_rows = min(sizes.items(), key=lambda size: size[1])
    if n_rows < _FEW_ROWS:
        return "unsure", f"Nothing was flagged, but {count(n_rows, noun)} can hide a large change."
    return "clear", f"No evidence that the model got {worse}."


def _found(result: ScanRecord) -> str:
    kinds = [finding.kind for finding in result.findings]
    everywhere, unseen, hard = map(kinds.count, ("everywhere", "unseen", "hard"))
    degraded = len(kinds) - everywhere - unseen - hard

    clauses: list[str] = []

    def places(n: int) -> str:
        if result.method != "groups":
            return count(n, "region")
        return count(n, "group") if clauses else f"{n:,} of {count(len(result.groups), 'group')}"

    if everywhere == len(kinds):  # it may also be a local change that is too weak to place
        return (
            "The model got worse on the batch as a whole, and no region got worse by clearly more."
        )
    everywhere = everywhere or _exceeds_a_worse_rest(result)
    if everywhere:
        clauses.append("got worse overall")
    if degraded:
        clauses.append(f"{'more so' if everywhere else 'got worse'} in {places(degraded)}")
    if unseen:
        clauses.append(f"does badly in {places(unseen)} that calibration did not cover")
    if hard:
        clauses.append(f"does worse in {places(hard)} than on the calibration set as a whole")
    return f"The model {', and '.join(clauses)}."


def _exceeds_a_worse_rest(result: ScanRecord) -> bool:
    """Only the local scan tests that a region got worse by more than the rest did."""
    degraded = any(finding.kind == "degraded" for finding in result.findings)
    return degraded and result.method == "local" and result.overall.kind == "everywhere"


def _reasons(result: ScanRecord) -> tuple[str, ...]:
    if result.findings and result.alpha is None:
        return ("It may be chance.",)
    if result.suspects:
        return tuple(describe_suspect(suspect, result.alpha) for suspect in result.suspects)
    if result.status == "harder_mix":
        return ("There is no evidence that the model does worse on the same inputs.",)
    if result.findings:
        widespread = result.overall.kind == "everywhere" and _REST in dict(totals(result))
        untold = widespread and not _exceeds_a_worse_rest(result)
        if untold:
            return ("The rest of the batch got worse too.",)
        rest = dict(totals(result)).get(_REST)
        if rest is None or widespread or not mean_jumped(rest, result.tolerance):
            return ()
        rise = change(rest.error_before, rest.error_after)
        return (f"The mean error rose in the other rows too ({rise}), but that is not proven.",)
    reasons = []
    if result.conclusive and result.alpha is not None:
        reasons.append(_why_no_group(result) if result.method == "groups" else _why_none(result))
    overall = result.overall
    if overall.kind is None and mean_jumped(overall, result.tolerance):
        causes = "chance, a few very large errors, or more rows where the model was always weak"
        if result.decomposition is not None:  # which found no such mix
            causes = "chance, a few very large errors, or a change that needs more rows to prove"
        reasons.append(
            f"The mean {visible(result.score_name)} went from {number(overall.error_before)} to "
            f"{number(overall.error_after)}. That can be {causes}."
        )
    return tuple(reasons)


def _whole_batch(result: ScanRecord) -> tuple[str, ...]:
    """The test of all rows, where the table cannot hold it."""
    overall = result.overall
    if result.method != "local" or overall.kind != "everywhere" or result.suspects:
        return ()
    fell = ", though an easier mix hides it" * (overall.error_after <= overall.error_before)
    return (f"Like for like, errors rose in the batch{fell} (p-value {_pvalue(result, overall)}).",)


def _where_it_went(result: ScanRecord) -> tuple[str, ...]:
    if result.hotspot is None or result.suspects:
        return ()
    return (f"The added error is most concentrated where {visible(str(result.hotspot.region))}.",)


def _why_no_group(result: ScanRecord) -> str:
    tested = [group for group in unflagged(result) if not math.isnan(group.pvalue)]
    if not tested:
        return "No group could be tested."
    return (
        f"The smallest p-value of {count(len(tested), 'group')} tested is "
        f"{probability(tested[0].pvalue, result.alpha)}."
    )


def _why_none(result: ScanRecord) -> str:
    trace = result.trace
    if trace is None or not trace.null or not math.isfinite(trace.observed):
        beyond = "chance and the tolerance allow" if result.tolerance else "chance allows"
        return f"No region stands out by more than {beyond}."
    as_strong = f"{trace.n_as_strong:,} of {len(trace.null):,}"
    shuffles = f"{as_strong} searches of shuffled rows found one as strong."
    if trace.n_as_strong > (result.alpha or 0) * len(trace.null):
        return f"The strongest region could be chance: {shuffles}"
    if result.tolerance:
        return f"A region may have got worse, but not clearly beyond the tolerance: {shuffles}"
    return f"The strongest region came close to being flagged: {shuffles}"


def _tolerance(result: ScanRecord) -> str:
    return f"{100 * result.tolerance:g}%"


def _legend(result: ScanRecord) -> tuple[str, ...]:
    lines = [
        f"before, after: mean {visible(result.score_name)} in the calibration set "
        f"({count(result.overall.n_calibration, 'row')}) and in the batch."
    ]
    if result.alpha is not None:
        level = f"flagged at {result.alpha:g} or less"
        if result.tolerance:
            level += f", if the error rose by more than {_tolerance(result)}"
        if result.method == "groups":
            correction = _CORRECTIONS.get(result.correction or "")
            adjusted = "the number of groups" + (f" ({correction})" if correction else "")
        else:
            adjusted = "the search"
        lines.append(f"p-value: adjusted for {adjusted}; {level}.")
    kinds = {finding.kind for finding in result.findings}
    lines += [f"{kind}: {meaning}." for kind, meaning in _MEANINGS.items() if kind in kinds]
    if result.hotspot is not None:
        lines.append(
            "hotspot: the most added error for its share of the rows; described, not tested."
        )
    return tuple(lines)
