"""The densities at which further trials would best tell two shapes apart.

Each shape predicts the mean outcomes of a batch of trials, with an uncertainty from its parameters
and from chance. The best batch puts the two predictions farthest apart, in Mahalanobis distance.
Unlike the sequential design, this needs only the draws at hand, and takes any likelihood.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Array
from frzoo.models.specification import Specification
from frzoo.results.fit import FitResult
from frzoo.results.prediction import new_trials, predicting
from frzoo.results.shapes import draws_by_shape
from frzoo.trials.kinds import columns_of
from frzoo.trials.table import with_predators

BLOCKS, REPLICATES = 3, 5
_GRID, _DRAWS = 16, 250
# How far to look below the lowest density so far, and above the highest.
_LOWER, _HIGHER = 8, 2
# The share of a shape's probability below which a model is not worth solving.
_NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class _Prediction:
    """By candidate: the mean outcome, the covariance of those means, and one trial's variance."""

    mean: Array
    covariance: Array
    noise: Array


def _densities(specifications: Sequence[Specification], column: str) -> Array:
    offered = specifications[0].trials[column]
    offered = offered[offered > 0]
    # A model with a wall may be impossible at a lower density.
    walled = any(item.process.unlimited_share for item in specifications)
    limits = [getattr(item.process, "most_prey", np.inf) for item in specifications]
    top = min(_HIGHER * offered.max(), *limits)
    grid = np.geomspace(offered.min() / (1 if walled else _LOWER), top, _GRID)
    rounded = np.array([float(f"{x:.2g}") for x in grid]).clip(grid[0], grid[-1])
    return np.unique(rounded if (offered % 1 > 0).any() else np.maximum(np.round(rounded), 1))


def _candidates(specifications: list[Specification]) -> pd.DataFrame:
    """Lay out densities, of each kind alone, in the setting that has had the most trials."""
    kinds, trials = specifications[0].process.kinds, with_predators(specifications[0].trials)
    columns = columns_of("offered", kinds)
    settings = new_trials.plan_for(specifications, 1, None, None).drop(columns=columns)
    listed = [name for name in settings if not new_trials.is_pooled(specifications, name)]
    setting: dict[str, Any] = max(
        settings.to_dict("records"),
        key=lambda row: len(new_trials.matching(trials, {name: row[name] for name in listed})),
    )
    return pd.DataFrame(
        dict.fromkeys(columns, 0) | {name: density} | setting
        for name in columns
        for density in _densities(specifications, name)
    )


def _predicted(
    fits: Sequence[tuple[FitResult, float]], shape: str, plan: pd.DataFrame
) -> _Prediction:
    shares = [
        (fit, chance, found.mean(axis=1))
        for fit, chance in fits
        if (found := draws_by_shape(fit).get(shape)) is not None
    ]
    total, parts = sum(chance * share.mean() for _, chance, share in shares), []
    for fit, chance, share in shares:
        if chance * share.mean() > _NEGLIGIBLE * total:
            rows = np.arange(fit._values[fit._labels[0]].size)
            own = rows[np.broadcast_to(share, rows.shape) > 0]
            own = own[:: max(1, len(own) // _DRAWS)]
            moments = predicting.rough_moments(fit._fitted, plan, own)
            parts.append((*moments, np.full(len(own), chance * share.mean() / len(own))))
    means, variances, weights = map(np.concatenate, zip(*parts, strict=True))
    return _Prediction(
        np.average(means, axis=0, weights=weights),
        np.atleast_2d(np.cov(means.T, aweights=weights, ddof=0)),
        np.average(variances, axis=0, weights=weights),
    )


def settling_trials(fits: Sequence[tuple[FitResult, float]], shapes: Sequence[str]) -> pd.DataFrame:
    """Return the best `BLOCKS` × `REPLICATES` trials, as a plan indexed by their numbers."""
    plan = _candidates([fit._specification for fit, _ in fits])
    first, second = (_predicted(fits, shape, plan) for shape in shapes)
    batches = np.array(list(itertools.combinations_with_replacement(range(len(plan)), BLOCKS)))
    gaps = (first.mean - second.mean)[batches]
    spread = (first.covariance + second.covariance)[batches[:, :, None], batches[:, None, :]]
    # The floor is for outcomes that are certain, as when every prey is eaten.
    noise = (first.noise + second.noise)[batches] / REPLICATES + 1e-9
    weights = np.linalg.solve(spread + noise[:, :, None] * np.eye(BLOCKS), gaps[..., None])
    best = batches[np.nan_to_num((gaps * weights[..., 0]).sum(axis=1)).argmax()]
    rows, counts = np.unique(best, return_counts=True)
    return plan.iloc[rows].set_axis(pd.Index(counts * REPLICATES, name="trials"))
