"""Find out whether a deployed model got worse, where, and repair it there."""

import importlib as _importlib
import typing as _typing

from ._version import __version__ as __version__

# Each name is imported when it is first used, so that `skdrift --help` need not wait for
# scikit-learn. A public name stands three times: for `import *`, for the import, for type checkers.
__all__ = [
    "ConformalScorer",
    "DriftMonitor",
    "History",
    "LocalRefitClassifier",
    "LocalRefitRegressor",
    "Result",
    "ScanIdentifier",
    "SubpopulationDetector",
    "calibration_split",
]
_HOMES = {
    "ConformalScorer": "_score",
    "DriftMonitor": "_monitor",
    "History": "_monitor",
    "LocalRefitClassifier": "_refit",
    "LocalRefitRegressor": "_refit",
    "Result": "_result",
    "ScanIdentifier": "_identify",
    "SubpopulationDetector": "_detect",
    "calibration_split": "_split",
}
_SUBMODULES = ("datasets", "exceptions", "regions", "sequence_model")

if _typing.TYPE_CHECKING:
    from . import datasets as datasets
    from . import exceptions as exceptions
    from . import regions as regions
    from . import sequence_model as sequence_model
    from ._detect import SubpopulationDetector
    from ._identify import ScanIdentifier
    from ._monitor import DriftMonitor, History
    from ._refit import LocalRefitClassifier, LocalRefitRegressor
    from ._result import Result
    from ._score import ConformalScorer
    from ._split import calibration_split
else:  # hidden from type checkers, which would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _importlib.import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES, *_SUBMODULES})
