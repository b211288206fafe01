"""Can the identifier's findings be trusted? Default settings and alpha 0.05, on real tables."""

import argparse

import numpy as np
from joblib import Parallel, delayed

from . import scenarios as trial
from .cases import TABLES
from .printing import show

SECTIONS = {}


def section(function):
    SECTIONS[function.__name__] = function
    return function


def repeat(scenario, name, runs, options, **parameters):
    """Runs x outcomes."""
    seeds = range(options.seed, options.seed + max(1, round(runs * options.scale)))
    outcomes = Parallel(options.jobs)(delayed(scenario)(name, s, **parameters) for s in seeds)
    return np.array(outcomes, dtype=float).reshape(len(seeds), -1)


def across(label, scenario, runs, options, outcome=lambda out: out[:, 0], **parameters):
    """A row of a table: the mean outcome on each table and on all, and the runs behind it."""
    values = [outcome(repeat(scenario, name, runs, options, **parameters)) for name in TABLES]
    return label, *map(np.mean, values), np.mean(values), np.size(values)


HEADER = [*TABLES, "all", "runs"]


@section
def recovery(options):
    def rows():
        yield across("rule, errors x 2", trial.planted_rule, 50, options)
        for factor in (1.6, 1.3):
            yield across(f"rule, errors x {factor}", trial.planted_rule, 15, options, factor=factor)
        for factor in (2, 1.6, 1.3):
            yield across(f"ball, errors x {factor}", trial.planted_ball, 15, options, factor=factor)
        yield across("rule x 2, mix shifted too", trial.planted_in_shifted_mix, 10, options)
        second = {"outcome": lambda out: out[:, 1]}
        yield across("rule x 2, weak labels", trial.weak_labels, 10, options, **second)

    show("Mean overlap with the planted region", ["planted", *HEADER], rows())


@section
def alarms(options):
    def rows():
        yield across("nothing changed", trial.unchanged, 200, options)
        yield across(
            "nothing changed, balls", trial.unchanged, 30, options, regions="balls", n=1000
        )
        yield across("0/1 loss or counts", trial.with_ties, 50, options)
        yield across("each row about three times", trial.with_copies, 50, options)
        yield across("weak labels", trial.weak_labels, 50, options, factor=1)
        yield across("mix shifted along a ramp", trial.shifted_mix, 50, options)
        yield across("mix shifted in one step", trial.shifted_mix, 30, options, step=True)
        yield across("mix shifted, balls", trial.shifted_mix, 20, options, regions="balls", n=1000)

    show("Share of runs with any finding", ["batch", *HEADER], rows())


@section
def days(options):
    def rows():
        for told in ({}, {"time": "date"}, {"units": "date"}):
            planted = repeat(trial.by_days, "bike", 20, options, factor=2, **told)
            yield next(iter(told), "nothing"), planted[:, 1].mean(), len(planted)

    show("Bike rentals split by whole days", ["told", "overlap, rule x 2", "runs"], rows())


@section
def kinds(options):
    def rows():
        yield across("x 1.4 everywhere: just 'everywhere'", trial.worse_everywhere, 15, options)
        yield across("new category x 3: 'unseen'", trial.new_category, 15, options)
        for factor in (3, 2):
            yield across(
                f"two rules x {factor}: both", trial.two_regions, 15, options, factor=factor
            )
        one = {"outcome": lambda out: out[:, 1] == 1, "factor": 3}
        yield across("one rule x 3: one finding", trial.planted_rule, 15, options, **one)
        yield across("70% of the rows x 2: one rule", trial.wide_change, 15, options)
        yield across("a rare class loses its signal: placed", trial.rare_class, 10, options)

    show("Share of runs with the right answer", ["change", *HEADER], rows())


@section
def tolerance(options):
    def rows():
        for factor in (1.1, 1.18, 1.6):
            runs = [
                repeat(trial.tolerated, "flights", 5, options, factor=factor, everywhere=everywhere)
                for everywhere in (False, True)
            ]
            yield f"{factor - 1:.0%}", *map(np.mean, runs), len(runs[0])

    title = "Share of runs with a finding: tolerance=0.2, 100,000 + 100,000 flights"
    show(title, ["rise", "in a rule", "everywhere", "runs"], rows())


@section
def penalty(options):
    def rows():
        for C in (0, 0.5, 1, 2):
            shapes = (trial.planted_rule, trial.planted_ball)
            yield C, *(across("", shape, 10, options, factor=1.5, C=C)[-2] for shape in shapes)

    show("Mean overlap by C, errors x 1.5", ["C", "rules", "balls"], rows())


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the runs")
    parser.add_argument("--seed", type=int, default=0, help="the first run's")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args(argv)
    for name in options.only:
        SECTIONS[name](options)
