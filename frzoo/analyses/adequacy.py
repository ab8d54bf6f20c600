"""What the trials have told a model, and what they leave to its priors."""

import numpy as np
import pandas as pd

from frzoo.models.effects.predictors import link
from frzoo.models.processes.predation import ResponseProcess
from frzoo.models.responses.derived import MAXIMUM
from frzoo.results.fit import Fit
from frzoo.results.prediction import contrasts, new_trials
from frzoo.trials.prey_types import totals
from frzoo.trials.table import with_predators
from frzoo.trials.units import densities

_BARELY_NARROWED = 0.7
# On log-log axes, from each lower density to the highest, if feeding still rises.
_LEAST_SLOPE = 0.25


def told_by_priors(fit: Fit) -> list[str]:
    """List the parameters whose priors the trials have neither narrowed nor moved."""
    specification = fit.specification
    prior, names = specification.labelled(fit.idata["prior"].data_vars), []
    for item in specification.effects.unknowns:
        if item.name in specification.priors:
            after, before = (draws[item.name] for draws in (fit.draws, prior))
            with np.errstate(all="ignore"):
                widths = [np.ptp(link(item, np.quantile(x, [0.1, 0.9]))) for x in (after, before)]
            stayed = 0.25 < np.mean(before < np.median(after)) < 0.75
            if stayed and widths[0] > _BARELY_NARROWED * widths[1]:
                names.append(item.name)
    return names


def plateau_reached(fit: Fit, trials: pd.DataFrame) -> float | None:
    """Return the least share of its plateau that a group of these trials reaches at its top."""
    specification, process = fit.specification, fit.specification.process
    if not isinstance(process, ResponseProcess):
        return None
    rows, response = contrasts.groups_of(specification, None), process.response
    values = contrasts.quantities_at(fit.fitted, rows)
    if MAXIMUM not in values or not np.ptp(values[MAXIMUM]):
        return None
    trials = with_predators(trials)
    tops = [densities(new_trials.in_levels(specification, trials, row)).max() for row in rows]
    arguments = (values[item.name] for item in response.parameters)
    # A dome may have its top at a lower density.
    tried = np.geomspace(0.01, 1, 12)[:, None, None] * np.array(tops, dtype=np.float64)
    with np.errstate(all="ignore"):
        rates = response.rate(tried, np.float64(1), *arguments).max(axis=0)
    return float(np.nanmin(np.median(rates / values[MAXIMUM], axis=0)))


def still_rising(trials: pd.DataFrame) -> bool:
    """Tell whether the trials of the highest density ate clearly more than at any lower one."""
    trials = totals(with_predators(trials)).reset_index(drop=True)
    offered = densities(trials)
    top = trials[offered > 0.8 * offered.max()]
    # The same predators and duration, where the design has them at a lower density.
    alike = trials["predators"].isin(top["predators"]) & trials["duration"].isin(top["duration"])
    lower = offered[alike & (offered <= 0.8 * offered.max())]
    rates = trials["eaten"] / (trials["predators"] * trials["duration"])
    bins = np.log(lower.max() / lower) // np.log(1.5)
    steps = offered[top.index].mean() / lower.groupby(bins).mean()
    expected = rates[lower.index].groupby(bins).mean() * steps**_LEAST_SLOPE
    return bool((rates[top.index].mean() > expected).all())
