"""The densities at which further trials would best tell two shapes apart.

Each shape predicts the mean outcomes of a batch of trials, with an uncertainty from its parameters
and from chance. The best batch puts the two predictions farthest apart, in Mahalanobis distance.
Unlike the sequential design, this needs only the draws at hand, and takes any likelihood.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frzoo.analyses.adequacy import still_rising
from frzoo.arrays import Array
from frzoo.models.specification import Specification
from frzoo.results.averaging.shapes import Level, plain_shape, shapes_by_draw
from frzoo.results.averaging.weighing import Verdict
from frzoo.results.fit import Fit
from frzoo.results.prediction import new_trials, predicting
from frzoo.trials.prey_types import columns_of
from frzoo.trials.table import with_predators

BLOCKS, REPLICATES = 3, 5
_GRID, _DRAWS = 16, 250
# How far to look below the lowest density so far, and above the highest while feeding rises.
_LOWER, _HIGHER = 8, 2
# The share of a shape's probability below which a model is not worth solving.
_NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class _Prediction:
    """By candidate: the mean outcome, the covariance of those means, and one trial's variance."""

    mean: Array
    covariance: Array
    noise: Array


def _densities(specifications: Sequence[Specification], column: str, rising: bool) -> Array:
    offered = specifications[0].trials[column]
    offered = offered[offered > 0]
    # A model with a wall may be impossible at a lower density.
    walled = any(item.process.unlimited_share for item in specifications)
    limits = [getattr(item.process, "most_prey", np.inf) for item in specifications]
    top = min((_HIGHER if rising else 1) * offered.max(), *limits)
    grid = np.geomspace(offered.min() / (1 if walled else _LOWER), top, _GRID)
    rounded = np.array([float(f"{x:.2g}") for x in grid]).clip(grid[0], grid[-1])
    return np.unique(rounded if (offered % 1 > 0).any() else np.maximum(np.round(rounded), 1))


def _candidates(specifications: list[Specification], level: Level) -> pd.DataFrame:
    """Lay out densities, of each kind alone, in the setting that has had the most trials."""
    kinds, trials = specifications[0].process.kinds, with_predators(specifications[0].trials)
    columns = columns_of("offered", kinds)
    rising = still_rising(level.of(specifications[0].trials))
    settings = new_trials.plan_for(specifications, 1, at=level.at or None).drop(columns=columns)
    listed = [name for name in settings if not new_trials.is_pooled(specifications, name)]
    setting: dict[str, Any] = max(
        settings.to_dict("records"),
        key=lambda row: len(new_trials.matching(trials, {name: row[name] for name in listed})),
    )
    return pd.DataFrame(
        dict.fromkeys(columns, 0) | {name: density} | setting
        for name in columns
        for density in _densities(specifications, name, rising)
    )


def _predicted(
    fits: Mapping[str, Fit], verdict: Verdict, shape: str, plan: pd.DataFrame
) -> _Prediction | None:
    chances, parts = verdict.by_model(shape, fits), []
    for name, chance in chances[chances > _NEGLIGIBLE * chances.sum()].items():
        fit = fits[name].fitted
        marks = shapes_by_draw(fit, verdict.level, lines=verdict.lines).items()
        own = np.flatnonzero(sum(x.any(axis=1) for k, x in marks if plain_shape(k) == shape))
        if own := own[:: max(1, own.size // _DRAWS)].tolist():
            moments = predicting.rough_moments(fit, plan, np.array(own))
            parts.append((*moments, np.full(len(own), chance / len(own))))
    if sum(len(weights) for *_, weights in parts) < 2:
        return None
    means, variances, weights = map(np.concatenate, zip(*parts, strict=True))
    return _Prediction(
        np.average(means, axis=0, weights=weights),
        np.atleast_2d(np.cov(means.T, aweights=weights, ddof=0)),
        np.average(variances, axis=0, weights=weights),
    )


def settling_trials(fits: Mapping[str, Fit], verdict: Verdict) -> pd.DataFrame:
    """Return the best `BLOCKS` × `REPLICATES` trials, as a plan indexed by their numbers.

    It is empty if one of the two leading shapes has no draws among the fits.
    """
    plan = _candidates([fit.specification for fit in fits.values()], verdict.level)
    first, second = (_predicted(fits, verdict, x, plan) for x in verdict.known_shapes.index[:2])
    if first is None or second is None:
        return plan[:0]
    batches = np.array(list(itertools.combinations_with_replacement(range(len(plan)), BLOCKS)))
    gaps = (first.mean - second.mean)[batches]
    spread = (first.covariance + second.covariance)[batches[:, :, None], batches[:, None, :]]
    # The floor is for outcomes that are certain, as when every prey is eaten.
    noise = (first.noise + second.noise)[batches] / REPLICATES + 1e-9
    weights = np.linalg.solve(spread + noise[:, :, None] * np.eye(BLOCKS), gaps[..., None])
    best = batches[np.nan_to_num((gaps * weights[..., 0]).sum(axis=1)).argmax()]
    rows, counts = np.unique(best, return_counts=True)
    return plan.iloc[rows].set_axis(pd.Index(counts * REPLICATES, name="trials"))
