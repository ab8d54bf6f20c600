"""Tell a parameter that the trials estimate from one that they only bound."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from frzoo.arrays import Array, Indices, by_draw
from frzoo.compiler import engines
from frzoo.formats import significant
from frzoo.models.dynamics.solving import ROUGH
from frzoo.models.keys import ParameterKey
from frzoo.results.fit import Fit
from frzoo.results.prediction import new_trials, predicting

FACTOR = 100
# A 95% likelihood interval ends where the log-likelihood has fallen so far.
DROP = stats.chi2.ppf(0.95, 1) / 2
# An interval narrower than this ratio has two ends, whether the trials or the prior set them.
_NARROW = 3
_DRAWS = 200
# By whether the low end and the high end are open.
_BOUNDS = {(True, False): "upper", (False, True): "lower", (True, True): "none"}


def limits_of(draws: Array, ends: tuple[bool, bool]) -> dict[str, Any]:
    """Return the median, the 95% limits and the `bound`. Beside an open end is a 95% bound."""
    median, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975])
    if bound := _BOUNDS.get(ends):
        lower, upper = np.where(ends, (0, np.inf), np.quantile(draws, [0.05, 0.95]))
    return {"median": np.nan if bound else median, "lower": lower, "upper": upper, "bound": bound}


def in_words(limits: Mapping[str, Any]) -> str | None:
    """Write the bound, if that is all that the trials give."""
    lower, upper = (significant(limits[name], 2) for name in ("lower", "upper"))
    texts = {"lower": f"at least {lower}", "upper": f"at most {upper}", "none": "unknown"}
    return texts.get(limits["bound"])


def open_ends(fit: Fit, name: str, group: Mapping[str, Any], draws: Array) -> tuple[bool, bool]:
    """Tell whether the trials allow a positive parameter to be far smaller, and far larger.

    They do if a draw from that quarter of the posterior, moved `FACTOR` times further, fits within
    `DROP` of the best. That is the profile likelihood, with the draws in place of an optimiser.
    """
    lower, upper = np.quantile(draws, predicting.tails(0.95))
    if not 0 < _NARROW * lower < upper:
        return False, False
    specification = fit.specification
    effects, conditions = specification.effects, specification.conditions
    own = set(effects.covariates_of(name)) & set(effects.categories) & set(group)
    trials = specification.trials.reset_index(drop=True)
    rows = new_trials.matching(trials, {column: group[column] for column in own}).index
    moved = np.isin(np.arange(len(conditions)), conditions.of_trial[rows])
    ranked = np.argsort(draws)[:: max(1, len(draws) // _DRAWS)]

    def best(some: Indices, factor: float) -> float:
        values = effects.values(predicting.picked(fit.fitted.draws, some), specification.layout)
        changed = by_draw(values[name]) * (np.where(moved, factor, 1) if own else factor)
        with engines.using(fit.fitted.engine), np.errstate(all="ignore"):
            outcomes = specification.process.outcomes(
                {**values, name: changed}, conditions, tolerance=ROUGH
            )
            totals = outcomes.log_density(specification.eaten).sum(axis=1)
        return float(np.nan_to_num(totals, nan=-np.inf).max())

    least, (low, *_, high) = best(ranked, 1) - DROP, np.array_split(ranked, 4)
    return bool(best(low, 1 / FACTOR) > least), bool(best(high, FACTOR) > least)


def ends_of_maximum(
    fit: Fit, label: str, values: Mapping[str, Array], ends: Mapping[str, tuple[bool, bool]]
) -> tuple[bool, bool]:
    """Return the open `ends` of the handling time, reversed, where that sets the plateau."""
    name = str(replace(ParameterKey.parse(label), name="h"))

    def follows(factor: float) -> bool:
        moved = fit.specification.process.derived({**values, name: values[name] * factor})
        return bool(abs(np.median(np.log10(moved[label] / values[label]))) > 1)

    below, above = ends.get(name, (False, False))
    return above and follows(FACTOR), below and follows(1 / FACTOR)
