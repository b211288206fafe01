"""The warnings that skdrift raises, so that each can be silenced or turned into an error."""

__all__ = [
    "CalibrationWarning",
    "DependenceWarning",
    "InconclusiveWarning",
    "LabelWarning",
    "NoScanWarning",
    "SkdriftWarning",
    "TrainingWarning",
]


class SkdriftWarning(UserWarning):
    """The base of every warning of this package.

    Examples
    --------
    >>> import warnings
    >>> from skdrift.exceptions import SkdriftWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", SkdriftWarning)
    """


class CalibrationWarning(SkdriftWarning):
    """The calibration scores look unfit to compare a batch with.

    The model may have been trained on the same rows, or fed inputs that it does not expect.
    """


class DependenceWarning(SkdriftWarning):
    """Rows seem to come in groups, such as days, that cannot be allowed for without their names.

    A refitter also raises it when a refit leans on a column that only tracks time.
    """


class InconclusiveWarning(SkdriftWarning):
    """Even a large change could have been missed, so finding nothing means nothing."""


class LabelWarning(SkdriftWarning):
    """The labels hold a class that the model never saw, or differ in how weak they are."""


class NoScanWarning(SkdriftWarning):
    """``predict(X)`` came before any scan, so its zeros do not mean that all is well."""


class TrainingWarning(SkdriftWarning):
    """A model is being trained where you may have meant it to be used as it is."""
