"""Is 1,234 more than a thousand, and is 03/04/2025 in March? Evidence decides, or the user."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .._messages import Refusal, say, shown
from ._census import Tally
from ._parts import Part


@dataclass(frozen=True)
class Convention:
    """``shows`` maps a form to the answer that it proves. The ``open`` forms fit either."""

    shows: Mapping[str, str]
    open: tuple[str, ...]
    words: Mapping[str, str]
    option: str


DECIMAL = Convention(
    {"fraction": "point", "point": "point", "comma": "comma"},
    ("either_point", "either_comma"),
    {"point": "a decimal point (1,234.5)", "comma": "a decimal comma (1.234,5)"},
    "--decimal",
)
DATE_ORDER = Convention(
    {"dmy": "dmy", "mdy": "mdy"},
    ("either_day", "dotted"),
    {"dmy": "the day first", "mdy": "the month first"},
    "--date-order",
)


class Locale:
    """One convention's answer for each column of each file.

    The column's own cells come first, then the user's option, then the file's other columns, then
    the other files of the same folder or glob. The reference says nothing about the batch.
    """

    def __init__(
        self, convention: Convention, chosen: str | None, columns: Sequence[Sequence[Tally]]
    ) -> None:
        self.convention, self.chosen = convention, chosen
        self.seen: dict[Part | int, set[str]] = defaultdict(set)
        self.said: set[tuple[int, str]] = set()
        for tally in (tally for column in columns for tally in column):
            if answer := convention.shows.get(tally.form):
                self.seen[tally.part].add(answer)
                self.seen[tally.part.source].add(answer)

    def settle(self, name: str, tallies: Sequence[Tally]) -> str:
        """``tallies`` are those of one column in one file."""
        part, words = tallies[0].part, self.convention.words
        proofs: dict[str, Tally] = {}
        for tally in tallies:
            if shows := self.convention.shows.get(tally.form):
                proofs.setdefault(shows, tally)
        if len(proofs) > 1:
            (one, first), (other, second) = proofs.items()
            raise Refusal(
                f"{part.at(second.line)}, column {shown(name)}: {shown(second.example)} has "
                f"{words[other]}, but {shown(first.example)} on {part.unit} {first.line:,} has "
                f"{words[one]}. Mend the file, or leave the column out with --ignore."
            )
        doubts = [tally for tally in tallies if tally.form in self.convention.open]
        if proofs:
            [(answer, example)] = proofs.items()
        elif doubts:
            answer, example = self._resolve(name, doubts), doubts[0]
        else:
            return next(iter(words))
        is_plain = answer == "point" and all(tally.form != "either_comma" for tally in doubts)
        if not is_plain and (part.source, answer) not in self.said:
            self.said.add((part.source, answer))
            say(
                f"{part.name}: {shown(example.example)} and its like are read with {words[answer]}."
            )
        return answer

    def _resolve(self, name: str, doubts: Sequence[Tally]) -> str:
        if self.chosen:
            return self.chosen
        part = doubts[0].part
        if len(seen := self.seen[part] or self.seen[part.source]) == 1:
            return next(iter(seen))
        if part.decimal and all(tally.form == "either_point" for tally in doubts):
            return part.decimal
        if all(tally.form == "dotted" for tally in doubts):  # no locale puts the month first there
            return "dmy"
        ways = (f"{self.convention.option} {k} for {v}" for k, v in self.convention.words.items())
        raise Refusal(
            f"{part.at(doubts[0].line)}, column {shown(name)}: {shown(doubts[0].example)} can be "
            f"read in two ways, and the file does not show which. Add {', or '.join(ways)}."
        )
