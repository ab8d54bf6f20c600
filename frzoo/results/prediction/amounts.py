"""The number eaten in a standard trial, by which groups are set against each other."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Array
from frzoo.models.responses.parameters import SIGMA
from frzoo.models.specification import Specification
from frzoo.results.prediction import new_trials, predicting
from frzoo.results.prediction.fitted_model import FittedModel
from frzoo.trials.prey_types import columns_of
from frzoo.trials.table import counts_in, with_predators


def standard_trial(specification: Specification) -> dict[str, Any]:
    """Return the fewest predators, and the commonest of their durations and other settings."""
    trials, process = with_predators(specification.trials), specification.process
    trials = trials[trials["predators"] == trials["predators"].min()]
    names = [x for x in process.single.columns if x not in columns_of("offered", process.kinds)]
    return {name: trials[name].mode().iloc[0] for name in names}


def settable(specification: Specification) -> list[str]:
    """Name what may be chosen about a trial, beside its covariates."""
    return ["offered", *standard_trial(specification)]


def common_range(specification: Specification, count: int = 2) -> list[Any]:
    """Return up to `count` numbers of prey that were tried, across the range of all groups."""
    trials, factors = counts_in(with_predators(specification.trials)), specification.effects.factors

    def overlap(table: pd.DataFrame) -> list[Any]:
        groups = table.groupby(factors or np.zeros(len(table)), observed=True)["offered"]
        return [groups.min().max(), groups.max().min()]

    few, many = overlap(new_trials.matching(trials, standard_trial(specification)))
    if not few < many:
        few, many = overlap(trials)
    tried = np.unique(trials["offered"])
    targets = np.geomspace(few, many, count)[:, None]
    return np.unique(tried[np.abs(np.log(tried / targets)).argmin(axis=1)]).tolist()


def eaten_at(fit: FittedModel, rows: Sequence[dict[str, Any]]) -> Array:
    """Return the mean eaten by draw and row. Several kinds are each `offered`, and are summed."""
    specification, process = fit.specification, fit.specification.process
    table = pd.DataFrame([standard_trial(specification) | row for row in rows])
    offered = table.pop("offered")
    table = table.assign(**dict.fromkeys(columns_of("offered", process.kinds), offered))
    if process.support.growing and SIGMA.name in specification.effects.predictors:
        # Scatter raises the mean of the prey left, which would pass for less feeding.
        size = len(fit.draws[specification.labels[0]])
        calm = {label: np.full(size, 1e-9) for label in specification.labels_of(SIGMA.name)}
        fit = replace(fit, draws={**fit.draws, **calm})
    plan = new_trials.plan_for([specification], table)
    means = predicting.rough_means(fit, plan, mortality=False)
    return means.reshape(len(means), len(rows), -1).sum(axis=2)
