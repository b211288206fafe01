"""Choosing the picture that ``Result.plot`` was asked for."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from ._canvas import Canvas, Display, canvas_for
from ._errors import draw_distributions, draw_errors
from ._evidence import draw_groups, draw_null, null_of, tested_groups
from ._layout import fit_to_cell
from ._map import draw_map, read_map
from ._suspect import draw_suspect

if TYPE_CHECKING:
    from matplotlib.axes import Axes

from ..._findings import Finding, ScanRecord, Suspect, details, shares

KINDS = ("errors", "distributions", "signed", "suspect", "map", "null", "groups")


def plot_result(
    result: ScanRecord, kind: str, finding: int | None, X: Any, columns: Any, ax: Axes | None
) -> Display:
    """Draw one picture of a result."""
    draw = drawing(result, kind, finding, X, columns)
    canvas = canvas_for(ax)
    draw(canvas)
    fit_to_cell(canvas)
    return Display(canvas.ax)


def drawing(
    result: ScanRecord, kind: str, finding: int | None = None, X: Any = None, columns: Any = None
) -> Callable[[Canvas], None]:
    """Check a request and return what draws it, so that a refusal leaves no empty figure."""
    if not isinstance(kind, str) or kind not in KINDS:
        got = repr(kind) if isinstance(kind, str) else f"a {type(kind).__name__}"
        raise ValueError(f"kind must be one of {', '.join(map(repr, KINDS))}; got {got}.")
    if kind != "map" and (X is not None or columns is not None):
        raise ValueError(f"X and columns are for kind='map'; kind={kind!r} does not use them.")
    if kind in ("errors", "null", "groups") and finding is not None:
        raise ValueError(
            f"finding is for kind='distributions', 'signed', 'suspect' and 'map'; kind={kind!r} "
            "shows them all."
        )
    if kind == "errors":
        return partial(draw_errors, result=result)
    if kind == "null":
        if not len(null_of(result)):
            raise ValueError(
                "This result holds no permutation test, so there is no null to draw. "
                + _no_null(result)
            )
        return partial(draw_null, result=result)
    if kind == "groups":
        if not tested_groups(result):
            raise ValueError(
                "This result holds no tested groups. kind='groups' is for SubpopulationDetector, "
                "and kind='null' for ScanIdentifier; print(result) says what was done."
            )
        return partial(draw_groups, result=result)
    if kind == "suspect":
        return partial(draw_suspect, suspect=_choose_suspect(result, finding))
    chosen = _choose(result, finding)
    if kind == "signed":
        if details(chosen).signed is None:
            raise ValueError(
                f"The result holds no signed errors for {chosen.region}. They are kept for the "
                "first three findings, or for all rows when the error rose, and need a regressor "
                "or two classes. Use kind='distributions'."
            )
        return partial(draw_distributions, result=result, finding=chosen, is_signed=True)
    if kind == "map":
        region = None if chosen is result.overall and not result.findings else chosen.region
        return partial(draw_map, points=read_map(region, X, columns))
    if details(chosen).histogram is None:
        raise ValueError(f"The result holds no distribution of the errors in {chosen.region}.")
    return partial(draw_distributions, result=result, finding=chosen)


def _no_null(result: ScanRecord) -> str:
    if result.method == "groups":
        return "Use kind='groups'."
    if result.alpha is None:
        return "Scan with an alpha other than None."
    if result.trace is None and result.conclusive:
        return (
            "A large scan is tested on held-out rows: to shuffle instead, set n_permutations=199."
        )
    return "print(result) says why."


def _choose_suspect(result: ScanRecord, position: int | None) -> Suspect:
    n, position = len(result.suspects), 0 if position is None else position
    if not n:
        raise ValueError("No input seems broken, so there is no suspect to draw.")
    if not isinstance(position, numbers.Integral) or not -n <= position < n:
        raise ValueError(
            f"finding must be a position in result.suspects, 0 to {n - 1}; got {position!r}."
        )
    if shares(result.suspects[position]) is None:
        raise ValueError("The result holds no values of this suspect. print(result) describes it.")
    return result.suspects[position]


def _choose(result: ScanRecord, position: int | None) -> Finding:
    n = len(result.findings)
    if position is None:
        return result.findings[0] if n else result.overall
    if not isinstance(position, numbers.Integral) or not -n <= position < n:
        allowed = f"a position in result.findings, 0 to {n - 1}" if n else "None: nothing was found"
        raise ValueError(f"finding must be {allowed}; got {position!r}.")
    return result.findings[position]
