"""The user's text in a plot: taken literally, in a font that has it, within the room there is."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import Any

from ..._filters import ignoring_missing_glyphs
from ..._formatting import visible
from ._canvas import FONT_SIZE, Canvas

_SLACK = 0.95  # hinting makes drawn text a little wider than measured text
_LONGEST_LINE = 400  # characters
_CONTEXTS = (12, 6, 2)  # characters kept on each side of a difference, tried in turn


def literal(text: str, size: float = FONT_SIZE) -> dict[str, Any]:
    """Text properties under which ``$`` and backslashes are characters, and Chinese shows."""
    return {"fontsize": size, "fontfamily": _families(text), "parse_math": False, "usetex": False}


def width_of(text: str, size: float = FONT_SIZE) -> float:
    """The width of one line, in points."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(family=_families(text), size=size)
    with ignoring_missing_glyphs():  # drawing warns of them too
        return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / _SLACK


def fit(text: str, max_width: float, most_lines: int, size: float = FONT_SIZE) -> str:
    """Wrap text to ``max_width`` points. If too long, its middle goes: a rule ends in a value."""
    rest = visible(text)
    lines: list[str] = []
    while (n := _fitting(rest, max_width, size)) < len(rest):
        if len(lines) == most_lines - 1:
            head = _leading(rest, max_width / 2 - size, size)
            tail = _leading(rest[::-1], max_width - width_of(f"{head} … ", size), size)[::-1]
            rest = f"{head} … {tail}"
            break
        for separator in (" and ", " (", " ", "_"):
            cut = rest.rfind(separator, 2 * n // 3, n + len(separator))
            if cut > 0:
                break
        cut = cut if cut > 0 else n
        lines.append(rest[:cut])
        rest = rest[cut:].lstrip()
    return "\n".join([*lines, rest])


def fit_apart(texts: Sequence[str], max_width: float, most_lines: int, size: float) -> list[str]:
    """``fit`` each text. Those that would then read alike keep the parts in which they differ."""
    labels = [fit(text, max_width, most_lines, size) for text in texts]
    for context in _CONTEXTS:
        meanings = Counter(label for label, _ in set(zip(labels, texts, strict=True)))
        for i, text in enumerate(texts):
            if meanings[labels[i]] > 1:
                labels[i] = fit(_differences(text, texts, context), max_width, most_lines, size)
    return labels


def tick_text(value: float) -> str:
    """A round number in full: 2,500, 2013 or 0.3, never 0.30000000000000004."""
    return f"{value + 0.0:{',' if abs(value) >= 10_000 else ''}.10g}"


def label_axes(canvas: Canvas, title: str = "", x: str = "", y: str = "") -> None:
    """Name the plot and its axes, and give all plots one look."""
    ax, (width, height) = canvas.ax, canvas.points
    size = FONT_SIZE + 1
    ax.set_title(fit(title, width, 3, size), **literal(title, size))
    ax.set_xlabel(fit(x, width, 2), **literal(x))
    ax.set_ylabel(fit(y, 0.85 * height, 2), **literal(y))
    ax.tick_params(labelsize=FONT_SIZE - 1)
    ax.spines[["top", "right"]].set_visible(False)


def legend_below(canvas: Canvas, handles: list[Any] | None = None, **style: Any) -> None:
    """A legend under the x label, where it hides no data."""
    from matplotlib.transforms import offset_copy

    ax = canvas.ax
    handles = handles or ax.get_legend_handles_labels()[0]
    size = FONT_SIZE - 0.5
    needed = sum(width_of(str(handle.get_label()), size) + 2.5 * size for handle in handles)
    # A layout engine will take the room for the y labels out of the axes.
    names = [line for tick in ax.get_yticklabels() for line in tick.get_text().splitlines()]
    max_width = (1.2 if canvas.resizable else 1.1) * canvas.points[0] - max(
        (width_of(n, FONT_SIZE - 1) for n in names), default=0
    )
    upright = [tick.get_text() for tick in ax.get_xticklabels() if tick.get_rotation()]
    ticks = max((width_of(text, FONT_SIZE - 1) for text in upright), default=FONT_SIZE)
    drop = ticks + FONT_SIZE * (2.3 + 1.3 * ax.get_xlabel().count("\n"))
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=offset_copy(ax.transAxes, ax.figure.figure, y=-drop, units="points"),
        ncols=len(handles) if needed < max_width else 1 + (len(handles) > 2),
        frameon=False,
        fontsize=size,
        handlelength=1.3,
        handletextpad=0.5,
        columnspacing=1.2,
        borderaxespad=0,
        **style,
    )


def _differences(text: str, texts: Sequence[str], context: int) -> str:
    """The text's ends, and the places where it parts from each of the others."""
    places = {0, len(text) - 1}
    for other in texts:
        places.add(next((i for i, c in enumerate(text) if c != other[i : i + 1]), 0))
    near = {i for place in places for i in range(place - context, place + context + 1)}
    pieces = re.finditer(r"[\d.]+|.", text, re.DOTALL)  # a number stays whole or goes whole
    runs = groupby(pieces, key=lambda piece: not near.isdisjoint(range(*piece.span())))
    return "".join("".join(piece[0] for piece in run) if kept else "…" for kept, run in runs)


def _leading(text: str, max_width: float, size: float) -> str:
    """What fits, in whole words if it can be: "> 90" for "> 900" would mislead."""
    n = _fitting(text, max_width, size)
    cut = text.rfind(" ", 0, n + 1)
    is_number = text[n - 1 : n + 1].replace(".", "").isdigit()
    return text[: cut if cut > 0 and (is_number or cut > n // 2) else n].rstrip()


def _fitting(text: str, max_width: float, size: float) -> int:
    """How many leading characters fit; at least one, so that wrapping ends."""
    text = text[:_LONGEST_LINE]
    if not text or width_of(text, size) <= max_width:
        return len(text)
    lengths = range(1, len(text))
    return max(1, bisect_left(lengths, True, key=lambda n: width_of(text[:n], size) > max_width))


def _families(text: str) -> list[str]:
    from matplotlib import rcParams
    from matplotlib.font_manager import FontProperties, findfont

    families = list(rcParams["font.family"])
    if text.isascii():
        return families
    missing = set(map(ord, visible(text))) - _characters(findfont(FontProperties()))
    for name, path in _installed() if missing else ():
        if missing & _characters(path):
            families.append(name)
            missing -= _characters(path)
            if not missing:
                break
    return families


@cache
def _installed() -> tuple[tuple[str, str], ...]:
    """One upright file of each installed family, sans-serif ones first."""
    from matplotlib.font_manager import fontManager

    upright = (
        f for f in fontManager.ttflist if f.style == "normal" and f.weight in (400, "normal")
    )
    # A last-resort font has a box for every character, and an emoji font cannot be scaled.
    files = {f.name: f.fname for f in upright if "Last" not in f.name and "Emoji" not in f.name}
    return tuple(sorted(files.items(), key=lambda item: ("Sans" not in item[0], item[0])))


@cache
def _characters(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return frozenset()
