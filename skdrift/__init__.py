"""Find out whether a deployed model got worse, where, and repair it there."""

__version__ = "0.1.0"
