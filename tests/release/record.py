"""Writes stored/, when run with the first release on the path. Those files are never edited."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

STORED = Path(__file__).parent / "stored"
MODULES = ("", ".datasets", ".exceptions", ".regions", ".sequence_model")


def parameters(function):
    """Each parameter as [name, kind, default], in order."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def is_ours(value):
    value = getattr(value, "fget", value)
    return getattr(value, "__module__", "").startswith("skdrift")


def rows(first, n):
    """A table of every kind of column. It is arithmetic, so no generator's version can move it."""
    i = np.arange(first, first + n)
    a, b, c, d, e = (i * np.sqrt(prime) % 1 for prime in (2, 3, 5, 7, 11))
    return pd.DataFrame(
        {
            "lat": 40 + 10 * a,
            "lon": 10 * b,
            "price": np.where(i % 13 == 0, np.nan, 100 * c),
            "shop": np.where(i % 17 == 0, None, np.array(["north", "süd", "west"])[i % 3]),
            "born": pd.Timestamp("1990") + pd.to_timedelta((3000 * d).astype(int), "D"),
            "wait": pd.to_timedelta((200 * e).astype(int), "min"),
            "member": i % 7 < 3,
        }
    )


def selected(result):
    """For each finding and group, which of some new rows it holds, as 0s and 1s."""
    X, regions = rows(5000, 80), [each.region for each in (*result.findings, *result.groups)]
    return ["".join(map(str, region.contains(X).astype(int))) for region in regions]


def _interface():
    found = {}
    for module in (import_module(f"skdrift{suffix}") for suffix in MODULES):
        for name, value in vars(module).items():
            is_public = getattr(value, "__module__", None) == module.__name__
            is_public = name in module.__all__ if hasattr(module, "__all__") else is_public
            if not is_public or name.startswith("_"):
                continue
            path = f"{module.__name__}:{name}"
            is_warning = inspect.isclass(value) and issubclass(value, Warning)
            found[path] = {"bases": [base.__name__ for base in value.__mro__]} if is_warning else {}
            if not is_warning and name != "Result":  # a Result is returned, and never built
                found[path]["parameters"] = parameters(value)
            for member, item in inspect.getmembers(value) if inspect.isclass(value) else ():
                if not member.startswith("_") and is_ours(item):
                    signature = {"parameters": parameters(item)} if callable(item) else {}
                    found[f"{path}.{member}"] = signature
    return found


def _results():
    from skdrift import ScanIdentifier, SubpopulationDetector
    from skdrift.regions import Balls

    before, X = rows(0, 900), rows(1000, 900)
    near = np.hypot(X["lat"] - 45, X["lon"] - 5) < 2.5
    two = ((X["shop"] == "süd") & (X["price"] > 50)) | (X["born"] > "1997")

    def scan(scanner, worse, X=X, **settings):
        errors = np.random.default_rng(0).exponential(size=(2, 900))
        scanner = scanner(conformity_score="precomputed", random_state=0, **settings)
        return scanner.fit(before, errors[0]).scan(X, errors[1] * np.where(worse, 6, 1)).result_

    new = X.assign(shop=X["shop"].mask(near, "new"))
    on_a_map = Balls(["lat", "lon"], metric="haversine")
    return {
        "rules": scan(ScanIdentifier, two, tolerance=0.1),
        "map": scan(ScanIdentifier, near, regions=on_a_map, baseline="global"),
        "ball": scan(ScanIdentifier, two, regions=Balls(["price", "shop"]), max_regions=1),
        "unseen": scan(ScanIdentifier, near, new),
        "untested": scan(ScanIdentifier, X["wait"] > "2h", alpha=None, max_regions=1),
        "everywhere": scan(ScanIdentifier, True),
        "groups": scan(SubpopulationDetector, X["member"], regions=["shop", "member"]),
    }


def _write(name, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (STORED / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    results = _results()
    for name, result in results.items():
        result.to_json(STORED / f"result_{name}.json")
    _write("selected.json", {name: selected(result) for name, result in results.items()})
    _write("interface.json", _interface())
