"""The shape of the errors in a finding: their signs, and whether a correction could learn them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._findings import Finding, ScanRecord, details
from .._score._output import class_key
from .._small_model import FEWEST_ROWS, SmallModel, trees_for
from .._stats.histogram import histogram
from .._stats.splits import random_part
from .._table import label_of
from .._table._features import Features
from ._outcomes import Outcomes, read_outcomes
from ._sample import RegionRows, Sample

MOST_DESCRIBED = 3  # findings, as many as a reader takes in
_MOST_ROWS, _MOST_TREES = 3000, 10  # for the correction: enough to see a tenth of the squared error


def describe_errors(
    record: ScanRecord, sample: Sample, rows_of: RegionRows, rng: np.random.Generator
) -> ScanRecord:
    """For all rows, the hotspot and the first findings."""
    outcomes = read_outcomes(sample.before, sample.after)
    if outcomes is None:
        return record
    errors = outcomes.outputs() - outcomes.targets()
    lead = record.findings[0] if record.findings else record.overall

    def described(finding: Finding) -> Finding:
        rows = rows_of(finding.region)[sample.rows]
        signed, learnable = None, np.nan
        if outcomes.is_signed:
            signed = histogram(
                *(errors[rows & side, 0] for side in (~sample.in_batch, sample.in_batch))
            )
        if finding is lead and record.status == "worse" and not record.suspects:
            learnable = _learnable(sample, outcomes, errors, rows, rng)
        return replace(
            finding, _details=replace(details(finding), signed=signed, learnable=learnable)
        )

    first = {id(finding): described(finding) for finding in record.findings[:MOST_DESCRIBED]}
    return replace(
        record,
        findings=tuple(first.get(id(finding), finding) for finding in record.findings),
        groups=tuple(first.get(id(group), group) for group in record.groups),
        hotspot=record.hotspot and described(record.hotspot),
        overall=described(record.overall),
        notes=(*record.notes, *_positives(outcomes)) if record.status == "worse" else record.notes,
    )


def _positives(outcomes: Outcomes) -> list[str]:
    """Of "fraud" and "ok" the second is positive, as in scikit-learn, and few would guess it."""
    if len(outcomes.classes) != 2 or class_key(outcomes.classes[1]) == "1":
        return []
    return [f"Positives are the class {label_of(outcomes.classes[1])}, the second of the two."]


@np.errstate(over="ignore", invalid="ignore")
def _learnable(
    sample: Sample,
    outcomes: Outcomes,
    errors: np.ndarray,
    rows: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """The share of the added squared error that small trees remove from held-out batch rows."""
    after, before = rows & sample.in_batch, rows & ~sample.in_batch
    k = int((errors[after] ** 2).sum(axis=0).argmax())  # of several classes, the one most in error
    target, output = errors[:, k], outcomes.outputs()[:, k]
    usual = np.mean(target[before if before.any() else ~sample.in_batch] ** 2)
    if after.sum() < FEWEST_ROWS or not usual < np.mean(target[after] ** 2) < np.inf:
        return np.nan
    after &= rng.random(len(after)) < _MOST_ROWS / after.sum()
    inputs = sample.features
    features = Features(np.column_stack([inputs.matrix[after], output[after]]), inputs.categories)
    units = None if sample.units is None else np.unique(sample.units[after], return_inverse=True)[1]
    target = target[after]
    half, left = random_part(len(target), units, 0.5, rng), target.copy()
    for fold in (half, ~half):
        model = SmallModel(features, target, ~fold, min(trees_for(len(target)), _MOST_TREES), rng)
        left[fold] -= model.predict(np.flatnonzero(fold))
    squares = np.mean(target**2)
    return float(np.clip((squares - np.mean(left**2)) / max(squares - usual, 1e-300), 0, 1))
