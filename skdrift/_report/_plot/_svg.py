"""The pictures of the HTML report, as SVG."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from ..._filters import ignoring_missing_glyphs
from ..._findings import ScanRecord, details, shares
from ._canvas import fill
from ._dispatch import drawing
from ._evidence import null_of, tested_groups

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIZE = (4.5, 3.1)  # inches: two abreast on a laptop, and still legible on a phone
_MOST_DISTRIBUTIONS, _MOST_SUSPECTS = 6, 3
_SETTINGS = {
    "svg.fonttype": "none",  # text stays text, in the reader's fonts
    "svg.hashsalt": "skdrift",  # the same result gives the same bytes
    "savefig.dpi": 200,
}


class Picture(NamedTuple):
    """A plot, with words for a reader who did not run the scan."""

    heading: str
    caption: str
    svg: bytes


def overview(result: ScanRecord) -> Iterator[Picture]:
    """The plots of the whole result."""
    for i, suspect in enumerate(result.suspects[:_MOST_SUSPECTS]):
        if shares(suspect) is not None:
            caption = "Its values in the calibration set, and in the batch."
            yield Picture("Which input.", caption, _svg(result, "suspect", i))
    caption = "The mean error in the calibration set, and in the batch."
    yield Picture("By how much.", caption, _svg(result, "errors"))
    if details(result.findings[0] if result.findings else result.overall).signed is not None:
        caption = "Errors that moved off zero are a lean. Errors that only spread are noise."
        yield Picture("Which way.", caption, _svg(result, "signed"))
    if len(null_of(result)) and not result.suspects:  # which the search does not test
        caption = "The same search, repeated on shuffled rows, shows what chance alone finds."
        yield Picture("How sure.", caption, _svg(result, "null"))
    if tested_groups(result):
        caption = "Groups are flagged down to the last one left of the false discovery rate line."
        yield Picture("How sure.", caption, _svg(result, "groups"))


def distributions(result: ScanRecord) -> Iterator[Picture]:
    """A plot for each of the first findings, or for all rows if there are none."""
    for i, finding in enumerate(result.findings[:_MOST_DISTRIBUTIONS] or (result.overall,)):
        if details(finding).histogram is not None:
            heading, position = (f"Finding {i}.", i) if result.findings else ("All rows.", None)
            svg = _svg(result, "distributions", position)
            yield Picture(heading, "How the errors are spread.", svg)


def _svg(result: ScanRecord, kind: str, finding: int | None = None) -> bytes:
    return as_svg(lambda figure: drawing(result, kind, finding)(fill(figure)))


def as_svg(draw: Callable[[Figure], object]) -> bytes:
    # Without pyplot no window opens and no figure stays behind; the user's style stays out.
    from matplotlib import style
    from matplotlib.figure import Figure

    with ignoring_missing_glyphs(), style.context(["default", _SETTINGS]):
        figure = Figure(figsize=_SIZE)
        draw(figure)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator")))
    return buffer.getvalue()
