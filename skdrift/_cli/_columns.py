"""Which column plays which part, from the options and the files' headers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ._messages import Refusal, listed, nearest, say, shown
from ._read._log import Reader

OPTIONS = (
    *("target", "prediction", "time", "units", "by", "on"),
    *("features", "ignore", "categorical"),
)


@dataclass(frozen=True)
class Columns:
    target: str
    prediction: list[str]
    time: str | None
    units: str | None
    by: list[str]
    on: list[str]
    inputs: list[str]
    categorical: list[str]
    header: list[str]  # the reference's

    @property
    def required(self) -> list[str]:
        """What every row needs beside its target."""
        return list(dict.fromkeys(filter(None, [*self.prediction, self.time, self.units])))

    @property
    def given(self) -> list[str]:
        """What the library gets as ``X``, in the file's order, on which its ties may turn."""
        chosen = {*self.inputs, *self.required}
        return [name for name in self.header if name in chosen]

    @property
    def roles(self) -> dict[str, str]:
        """How each column is typed. Later lines overrule earlier ones."""
        roles = dict.fromkeys(self.inputs, "input")
        roles |= dict.fromkeys(filter(None, [*self.on, *self.by, self.units]), "key")
        roles |= dict.fromkeys([self.target, *self.prediction], "value")
        roles |= {name: "category" for name in self.categorical if name in roles}
        return roles | ({self.time: "time"} if self.time else {})


def as_typed(options: dict[str, Any]) -> dict[str, list[str]]:
    """What each column option was given."""
    values = {option: options.get(option) for option in OPTIONS}
    return {k: [v] if isinstance(v, str) else list(v or ()) for k, v in values.items()}


def choose_columns(reader: Reader, typed: dict[str, list[str]], n_logs: int) -> Columns:
    """The reader's first ``n_logs`` sources are logs, and one more holds the labels."""
    named = {option: reader.resolve(f"--{option}", values) for option, values in typed.items()}
    _refuse_clashes(named)
    has = [reader.columns(source) for source in range(len(reader.sources))]
    logs, labels = range(n_logs), range(n_logs, len(has))
    needs = dict.fromkeys(("prediction", "time", "units", "by", "features"), logs)
    for option, sources in (needs | {"target": labels or logs, "on": range(len(has))}).items():
        for name, source in ((name, source) for name in named[option] for source in sources):
            if name not in has[source]:
                raise Refusal(
                    f"--{option}: {reader.sources[source].name} has no column {shown(name)}. "
                    f"{nearest(name, has[source])}"
                )
    aside = {name for o in ("target", "prediction", "time", "units", "ignore") for name in named[o]}
    if len(named["on"]) == 1:  # it is different in every row; the parts of a longer key are not
        aside.update(named["on"])
    inputs = named["by"] or named["features"]
    if not inputs:
        inputs = list(dict.fromkeys(name for source in logs for name in has[source]))
        for source in logs:
            if absent := [name for name in inputs if name not in {*has[source], *aside}]:
                say(f"Left out {listed(absent)}, which {reader.sources[source].name} lacks.")
                aside.update(absent)
    return Columns(
        named["target"][0],
        named["prediction"],
        next(iter(named["time"]), None),
        next(iter(named["units"]), None),
        named["by"],
        named["on"],
        [name for name in inputs if name not in aside],
        named["categorical"],
        has[0],
    )


def _refuse_clashes(named: dict[str, list[str]]) -> None:
    for option in ("target", "time", "units"):
        if len(named[option]) > 1:
            raise Refusal(f"--{option} takes one column, and got {listed(named[option])}.")
    clashes = {
        "target": ("prediction", "time", "units", "by", "on", "features", "ignore"),
        "prediction": ("time", "units", "by", "features", "ignore"),
        "by": ("time", "units", "ignore"),
    }
    for one, others in clashes.items():
        for other in others:
            if both := [name for name in named[one] if name in named[other]]:
                raise Refusal(f"{shown(both[0])} cannot be both --{one} and --{other}.")
