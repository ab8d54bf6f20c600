"""Predictions from one fit, or from several weighted by their probabilities."""

import numbers
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from frzoo.arrays import Array, Indices, Values
from frzoo.compiler import engines
from frzoo.errors import InputError, chosen, flag, warn
from frzoo.models.dynamics.solving import ROUGH, TOLERANCE
from frzoo.models.effects.structure import Layout
from frzoo.models.observation.outcomes import Outcomes
from frzoo.models.specification import Specification
from frzoo.results.prediction import individuals
from frzoo.results.prediction.fitted_model import FittedModel
from frzoo.solvers.normal_quadrature import for_means
from frzoo.trials.prey_types import by_kind, columns_of
from frzoo.trials.table import with_results

FIGURES = ("mean", "lower", "upper", "predictive_lower", "predictive_upper", "predictive_sd")
_SIMULATIONS = 8000
_ROWS_PER_BLOCK = 200
# Each draw of a population's average takes dozens of solves.
_AVERAGED_DRAWS = 1000
# A model this improbable cannot move an interval or a mean's leading digits.
_NEGLIGIBLE = 1e-6


def tails(level: float) -> tuple[float, float]:
    """Return the quantiles that bound an equal-tailed interval."""
    if not isinstance(level, numbers.Real) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return (1 - level) / 2, (1 + level) / 2


def outcomes_for(
    specification: Specification,
    values: Values,
    layout: Layout,
    *,
    mortality: bool,
    tolerance: float = TOLERANCE,
) -> Outcomes:
    """Return the distributions of planned trials, with natural mortality or without."""
    process = specification.process.single
    scores = {name: values[name] for name in process.standardised if name in values}
    values = {**specification.effects.values(values, layout), **scores}
    offered = np.array([layout.conditions[name] for name in columns_of("offered", process.kinds)])
    if process.support.whole_offer and (offered % 1 > 0).any():
        raise InputError("offered must be whole numbers, since this model counts prey out of them.")
    if not flag("mortality", mortality):
        process, values = process.without_mortality(values)
    return process.outcomes(values, layout.conditions, tolerance=tolerance)


def warn_of_cut() -> None:
    """Say that a prediction lay beyond the wall."""
    warn(
        "For some of these trials the model expects more prey to be lost than are offered, so the "
        "prediction is cut to that number. Stay within the fitted design, or use a model with "
        "depletion."
    )


def thinned(values: Values, most: int | None) -> Values:
    """Keep about `most` evenly spaced draws."""
    return {
        name: value[:: max(1, len(value) // most)] if most and np.ndim(value) else value
        for name, value in values.items()
    }


def picked(values: Values, draws: Indices | slice) -> Values:
    """Keep these draws."""
    return {name: value[draws] if np.ndim(value) else value for name, value in values.items()}


def _of_fit(
    fit: FittedModel,
    plan: pd.DataFrame,
    individual: str,
    rng: np.random.Generator,
    most_draws: int | None = None,
    mortality: bool = True,
    tolerance: float = ROUGH,
) -> tuple[Outcomes, Array, Array]:
    """Return the distributions of new trials, their means, and the means to report."""
    specification, values = fit.specification, thinned(fit.draws, most_draws)
    layout = specification.layout_of(plan)
    groupings = individuals.unnamed(specification.effects, plan)

    def solve(values: Values, standardised: Array, tolerance: float) -> Outcomes:
        own = individuals.with_standardised(specification, values, groupings, standardised)
        return outcomes_for(specification, own, layout, mortality=mortality, tolerance=tolerance)

    size = individuals.dimensions(specification, groupings)
    draws = len(values[specification.labels[0]])
    scores = np.zeros(size) if individual == "typical" else rng.standard_normal((size, draws))
    outcomes = solve(values, scores, tolerance)
    means = outcomes.mean()
    if individual != "average" or not size:
        return outcomes, means, means
    values = thinned(values, _AVERAGED_DRAWS)
    quadrature = zip(*for_means(size), strict=True)
    average = sum(weight * solve(values, node, ROUGH).mean() for node, weight in quadrature)
    return outcomes, means, np.asarray(average)


def mixture_quantiles(parts: list[Array], weights: list[float], levels: Sequence[float]) -> Array:
    """Return quantiles along the first axis, of draws from several weighted models."""
    if len(parts) == 1:
        return np.quantile(parts[0], levels, axis=0, method="inverted_cdf")
    shares = [np.full(len(part), w / len(part)) for part, w in zip(parts, weights, strict=True)]
    return np.quantile(
        np.vstack(parts), levels, axis=0, weights=np.concatenate(shares), method="inverted_cdf"
    )


def rough_means(
    fit: FittedModel,
    plan: pd.DataFrame,
    *,
    mortality: bool,
    individual: str = "average",
    most_draws: int | None = None,
) -> Array:
    """Return the means by draw, for a plot. Predictive intervals would cost ten times as much."""
    rng = np.random.default_rng([fit.seed])
    with engines.using(fit.engine):
        return _of_fit(fit, plan, individual, rng, most_draws, mortality)[2]


def rough_moments(fit: FittedModel, plan: pd.DataFrame, draws: Indices) -> tuple[Array, Array]:
    """Return the mean and the variance of all that the typical predator eats, by draw and trial."""
    some = replace(fit, draws=picked(fit.draws, draws))
    with engines.using(fit.engine):
        outcomes, means, _ = _of_fit(some, plan, "typical", np.random.default_rng(0))
        variances = outcomes.variance()
    shape = len(draws), len(plan), -1
    return means.reshape(shape).sum(axis=2), variances.reshape(shape).sum(axis=2)


def _figures(
    solved: Sequence[tuple[Outcomes, Array, Array]],
    weights: list[float],
    levels: Sequence[float],
    simulations: int,
    rng: np.random.Generator,
) -> dict[str, Array]:
    """Return the `FIGURES` of some trials, from what `_of_fit` gives for each model."""
    outcomes, means, reported = zip(*solved, strict=True)
    overall = np.average([mean.mean(axis=0) for mean in reported], axis=0, weights=weights)
    pairs = list(zip(outcomes, means, strict=True))
    spreads = [(item.variance() + (mean - overall) ** 2).mean(axis=0) for item, mean in pairs]
    # In proportion to their weights, which the quantiles then apply exactly.
    counts = (simulations * weight / max(weights) for weight in weights)
    simulated = [
        item.draw(rng, max(1, int(n) // len(x))) for (item, x), n in zip(pairs, counts, strict=True)
    ]
    credible = mixture_quantiles(list(reported), weights, levels)
    predictive = mixture_quantiles(simulated, weights, levels)
    spread = np.sqrt(np.average(spreads, axis=0, weights=weights))
    return dict(zip(FIGURES, (overall, *credible, *predictive, spread), strict=True))


def predict(
    fits: Sequence[tuple[FittedModel, float]],
    plan: pd.DataFrame,
    *,
    level: float,
    mortality: bool = True,
    individual: str = "average",
    most_draws: int | None = None,
    tolerance: float = TOLERANCE,
) -> pd.DataFrame:
    """Predict each trial of `plan` from (fit, weight) pairs. A plot needs fewer draws."""
    levels = tails(level)
    chosen("individual", individual, individuals.INDIVIDUALS)
    models = [fit for fit, weight in fits if weight > _NEGLIGIBLE]
    weights = [weight for _, weight in fits if weight > _NEGLIGIBLE]
    # Seeded by the fits, so that asking twice, or after loading, gives the same answer.
    rng = np.random.default_rng([fit.seed for fit in models])
    blocks, capped, simulations = [], False, 4 * most_draws if most_draws else _SIMULATIONS
    with engines.using(next((fit.engine for fit in models if fit.engine), None)):
        for start in range(0, len(plan), _ROWS_PER_BLOCK):
            block = plan.iloc[start : start + _ROWS_PER_BLOCK]
            solved = [
                _of_fit(fit, block, individual, rng, most_draws, mortality, tolerance)
                for fit in models
            ]
            figures = _figures(solved, weights, levels, simulations, rng)
            blocks.append(with_results(by_kind(block), **figures))
            capped = capped or any(outcomes.impossible for outcomes, *_ in solved)
    if capped and most_draws is None:
        warn_of_cut()
    return pd.concat(blocks)
