"""A parameter along a continuous covariate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Array
from frzoo.errors import InputError, chosen, warn
from frzoo.formats import percent, plain
from frzoo.results.prediction import contrasts, new_trials
from frzoo.results.prediction.contrasts import Row
from frzoo.results.prediction.fitted_model import FittedModel
from frzoo.results.prediction.predicting import tails
from frzoo.trials.table import beside, with_predators

_GRID = 101
# Draws with a peak, of which fewer would give no interval worth quoting.
_FEWEST_PEAKS = 40
# The breadth of a peak is the range over which the curve keeps this share of its height.
BREADTH = 0.8
# The trials reach a peak that lies among them with this probability.
REACHED = 0.75
_FIGURES = ("mean", "sd", "median", "lower", "upper", "breadth", "breadth_lower", "breadth_upper")


@dataclass(frozen=True)
class Gradient:
    """Draws of a quantity at each value of a `grid`, with the other covariates as in `group`.

    `performance` has the draws, turned so that more is better.
    """

    group: Row
    grid: Array
    draws: Array
    performance: Array
    logarithmic: bool
    thermal: bool


def along(fit: FittedModel, covariate: Any, quantity: Any, at: new_trials.At) -> list[Gradient]:
    """Follow a quantity over the range that was tried, in each group of the other covariates."""
    specification, effects = fit.specification, fit.specification.effects
    covariate = contrasts.checked_column(specification, covariate, individuals=False)
    if covariate in effects.categories:
        raise InputError(
            f"{covariate} has levels here, and not a range. Use contrast, or put it in a formula "
            f"as a number, as in {{'a': '{covariate} + I({covariate}^2)'}}."
        )
    tried = with_predators(specification.trials)[covariate].to_numpy(np.float64)
    power_law = any(f"log({covariate})" in label for label in specification.labels)
    curves = effects.curves_along(covariate)
    # A time that a thermal curve divides is best where it is least.
    thermal, inverse = bool(curves), quantity in curves and curves[quantity].divides
    logarithmic = not thermal and (power_law or bool(0 < 100 * tried.min() < tried.max()))
    grid = (np.geomspace if logarithmic else np.linspace)(tried.min(), tried.max(), _GRID)
    gradients: list[Gradient] = []
    for group in contrasts.groups_of(specification, at, covariate):
        found = contrasts.quantities_at(fit, [group | {covariate: x} for x in grid], quantity)
        draws = found[chosen("quantity", quantity, found)]
        # Groups that differ only in what another parameter depends on would repeat the line.
        if not any(np.array_equal(draws, item.draws) for item in gradients):
            performance = 1 / draws if inverse else draws
            gradients.append(Gradient(group, grid, draws, performance, logarithmic, thermal))
    if all(np.allclose(item.draws, item.draws[:, :1], 1e-9, 0) for item in gradients):
        raise InputError(
            f"In this model, {quantity} does not depend on {covariate}. Name one that does with "
            "parameter=."
        )
    return gradients


def _positions(grid: Array, curves: Array) -> Array:
    """Return where each curve peaks, from a parabola through three points."""
    top, rows = curves.argmax(axis=1), np.arange(len(curves))
    before, peak, after = (curves[rows, top + n] for n in (-1, 0, 1))
    places = top + (before - after) / (2 * (before - 2 * peak + after))
    return np.interp(places, np.arange(_GRID), grid)


def _breadth(grid: Array, curves: Array, level: float) -> Row:
    """Summarise it. Where a curve is still high at an end of the range, it is only bounded."""
    excess = curves - BREADTH * curves.max(axis=1, keepdims=True)
    left, right = excess[:, :-1], excess[:, 1:]
    above = (np.maximum(left, 0) + np.maximum(right, 0)) / (abs(left) + abs(right))
    least = above @ np.diff(grid)
    most = np.where((excess[:, [0, -1]] > 0).any(axis=1), np.inf, least)
    low, high = tails(level)
    median, upper = np.quantile(most, [0.5, high], method="inverted_cdf")
    return {
        "breadth": median if np.isfinite(median) else np.nan,
        "breadth_lower": np.quantile(least, low),
        "breadth_upper": upper,
    }


def peak_of(gradient: Gradient, level: float) -> Row:
    """Return the probability of a peak inside the range, and then its position and breadth."""
    curves = gradient.performance
    peaked = curves[np.isin(curves.argmax(axis=1), (0, _GRID - 1), invert=True)]
    row: Row = {"probability": len(peaked) / len(curves)} | dict.fromkeys(_FIGURES, np.nan)
    if len(peaked) >= _FEWEST_PEAKS:
        row |= contrasts.described(_positions(gradient.grid, peaked), level)
        # A share of its height means nothing for a curve that may be negative.
        if (peaked.max(axis=1) > 0).all():
            row |= _breadth(gradient.grid, peaked, level)
    return row


def short_of_peak(gradient: Gradient, subject: str, probability: float) -> str:
    """Say that the trials do not reach the peak of a thermal curve, and what would."""
    top = gradient.performance.argmax(axis=1)
    side = "colder" if (top == 0).sum() > (top == _GRID - 1).sum() else "warmer"
    return (
        f"The trials {'may' if probability > 1 - REACHED else 'do'} not reach the optimum of "
        f"{subject}: the probability that it lies between {plain(gradient.grid[0])} and "
        f"{plain(gradient.grid[-1])} °C is {percent(probability)}. Finding it needs {side} trials."
    )


def optimum(
    fit: FittedModel, covariate: Any, quantity: Any, at: new_trials.At, level: float
) -> pd.DataFrame:
    """Summarise the peak in each group."""
    gradients = along(fit, covariate, quantity, at)
    keys = [{"quantity": quantity} | beside(item.group, ["quantity"]) for item in gradients]
    figures = [peak_of(item, level) for item in gradients]
    chances = [row["probability"] for row in figures]
    if gradients[0].thermal and min(chances) < REACHED:
        warn(short_of_peak(gradients[np.argmin(chances)], quantity, min(chances)))
    return contrasts.indexed(keys, figures)
