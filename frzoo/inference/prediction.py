"""Predictions from one fit, or from several weighted by their probabilities."""

import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frzoo.arrays import Array
from frzoo.errors import InputError, flag, warn
from frzoo.models.dynamics import TOLERANCE
from frzoo.models.process import Conditions, Outcomes, Process, Values
from frzoo.trials.plans import plan_trials
from frzoo.trials.table import with_predators

if TYPE_CHECKING:
    from frzoo.inference.results import FitResult

MOST_SETTINGS = 6
_SIMULATIONS = 8000
_ROWS_PER_BLOCK = 200
# A model this improbable cannot move an interval or a mean's leading digits.
_NEGLIGIBLE = 1e-6


def tails(level: float) -> tuple[float, float]:
    """Return the quantiles that bound an equal-tailed interval."""
    if not isinstance(level, numbers.Real) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return (1 - level) / 2, (1 + level) / 2


def settings_of(trials: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Return the combinations of the named columns that stand for the trials with predators."""
    table = with_predators(trials)[list(names)]
    typical = {name: table[name].quantile(0.5, interpolation="lower") for name in names}
    many = {name: typical[name] for name in names if table[name].nunique() > MOST_SETTINGS}
    return table.assign(**many).drop_duplicates().sort_values(list(names))


def plan_for(
    trials: pd.DataFrame,
    offered: ArrayLike | None,
    predators: ArrayLike | None,
    duration: ArrayLike | None,
) -> pd.DataFrame:
    """Lay out the trials to predict, taking what is not given from the fitted ones."""
    if offered is None:
        offered = np.unique(trials["offered"])
    given = {"predators": predators, "duration": duration}
    missing = [name for name, value in given.items() if value is None]
    fills = settings_of(trials, missing).to_dict("records") if missing else [{}]
    return pd.concat([plan_trials(offered, **(given | fill)) for fill in fills], ignore_index=True)


def outcomes_for(
    process: Process,
    values: Values,
    plan: pd.DataFrame,
    *,
    mortality: bool,
    tolerance: float = TOLERANCE,
) -> Outcomes:
    """Return the distributions of planned trials, with natural mortality or without."""
    if process.bounded and (plan["offered"] % 1 > 0).any():
        raise InputError("offered must be whole numbers, since this model counts prey out of them.")
    if not flag("mortality", mortality):
        process, values = process.without_mortality(values)
    return process.outcomes(values, Conditions.of(plan), tolerance=tolerance)


def warn_of_cut() -> None:
    """Say that a prediction lay beyond the wall."""
    warn(
        "For some of these trials the model expects more prey to be lost than are offered, so the "
        "prediction is cut to that number. Stay within the fitted design, or use a model with "
        "depletion."
    )


def _draws(fit: "FitResult", most: int | None) -> Values:
    values = {name: np.ravel(value) for name, value in fit._values.items()}
    return {
        name: value[:: max(1, len(value) // (most or len(value)))] for name, value in values.items()
    }


def _mixture_quantiles(parts: list[Array], weights: list[float], levels: Sequence[float]) -> Array:
    shares = [np.full(len(part), w / len(part)) for part, w in zip(parts, weights, strict=True)]
    return np.quantile(
        np.vstack(parts), levels, axis=0, weights=np.concatenate(shares), method="inverted_cdf"
    )


def predict(
    fits: Sequence[tuple["FitResult", float]],
    plan: pd.DataFrame,
    *,
    level: float,
    mortality: bool = True,
    most_draws: int | None = None,
    tolerance: float = TOLERANCE,
) -> pd.DataFrame:
    """Predict each trial of `plan` from (fit, weight) pairs. A plot needs fewer draws."""
    levels = tails(level)
    fits = [(fit, weight) for fit, weight in fits if weight > _NEGLIGIBLE]
    weights = [weight for _, weight in fits]
    # Seeded by the fits, so that asking twice, or after loading, gives the same answer.
    rng = np.random.default_rng([fit.seed for fit, _ in fits])
    blocks, capped = [], False
    for start in range(0, len(plan), _ROWS_PER_BLOCK):
        block = plan.iloc[start : start + _ROWS_PER_BLOCK]
        outcomes = [
            outcomes_for(
                fit._specification.process,
                _draws(fit, most_draws),
                block,
                mortality=mortality,
                tolerance=tolerance,
            )
            for fit, _ in fits
        ]
        capped = capped or any(item.impossible for item in outcomes)
        means = [item.mean() for item in outcomes]
        overall = np.average([mean.mean(axis=0) for mean in means], axis=0, weights=weights)
        spreads = [
            (item.variance() + (mean - overall) ** 2).mean(axis=0)
            for item, mean in zip(outcomes, means, strict=True)
        ]
        simulated = [
            item.draw(rng, max(1, _SIMULATIONS // len(mean)))
            for item, mean in zip(outcomes, means, strict=True)
        ]
        credible = _mixture_quantiles(means, weights, levels)
        predictive = _mixture_quantiles(simulated, weights, levels)
        blocks.append(
            block.assign(
                mean=overall,
                lower=credible[0],
                upper=credible[1],
                predictive_lower=predictive[0],
                predictive_upper=predictive[1],
                predictive_sd=np.sqrt(np.average(spreads, axis=0, weights=weights)),
            )
        )
    if capped and most_draws is None:
        warn_of_cut()
    return pd.concat(blocks)
