"""Predictive criteria: PSIS-LOO and DIC."""

from functools import partial
from typing import Any

import arviz_stats
import numpy as np
import xarray as xr

from frzoo.errors import silenced
from frzoo.models.own_models import Subject
from frzoo.models.specification import Specification
from frzoo.trials.table import OUTCOME, TRIAL

# A log-likelihood that moves less than this over the draws is constant.
CONSTANT = 1e-9


def pointwise(idata: xr.DataTree) -> xr.DataArray:
    """Return the log-likelihood by chain, draw and trial. All observed variables are joined."""
    parts = [item.to_numpy() for item in idata["log_likelihood"].data_vars.values()]
    rows = [item.reshape(*item.shape[:2], -1) for item in parts]
    values = rows[0] if len(rows) == 1 else np.concatenate(rows, axis=2)
    coords = {name: idata["log_likelihood"][name].to_numpy() for name in ("chain", "draw")}
    return xr.DataArray(values, coords | {TRIAL: np.arange(values.shape[2])}, name=OUTCOME)


def with_log_likelihood(idata: xr.DataTree, values: xr.DataArray) -> xr.DataTree:
    """Return what ArviZ's LOO needs."""
    groups = {"posterior": idata["posterior"].to_dataset(), "log_likelihood": values.to_dataset()}
    return xr.DataTree.from_dict(groups)


def psis_loo(subject: Subject, idata: xr.DataTree) -> Any:
    """Return ArviZ's pointwise LOO, smoothing each distinct observation once."""
    log_likelihood = pointwise(idata)
    kinds: Any = log_likelihood[TRIAL]
    if isinstance(subject, Specification):
        kinds = np.column_stack([subject.conditions.of_trial, subject.eaten])
    _, first, of_trial = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    distinct = log_likelihood.isel({TRIAL: first})
    samples = distinct.sizes["chain"] * distinct.sizes["draw"]
    log_weights = xr.full_like(distinct, -np.log(samples))
    pareto_k = xr.zeros_like(distinct[TRIAL], dtype=float)
    # ArviZ cannot fit a tail to equal weights, as of a control; they are exact as they stand.
    varies = np.flatnonzero(np.ptp(distinct.to_numpy(), axis=(0, 1)) > CONSTANT)

    with_trials = partial(with_log_likelihood, idata)

    def by_trial(values: xr.DataArray) -> xr.DataArray:
        return values.isel({TRIAL: of_trial.ravel()}).assign_coords({TRIAL: log_likelihood[TRIAL]})

    # The diagnostics report high k themselves, naming the trials.
    with silenced("Estimated shape parameter|The point-wise LOO is"), np.errstate(all="ignore"):
        if varies.size:
            part = arviz_stats.loo(with_trials(distinct.isel({TRIAL: varies})), pointwise=True)
            log_weights[{TRIAL: varies}] = part.log_weights
            pareto_k[{TRIAL: varies}] = part.pareto_k
        return arviz_stats.loo(
            with_trials(log_likelihood),
            pointwise=True,
            log_weights=by_trial(log_weights),
            pareto_k=by_trial(pareto_k),
        )


def dic(idata: xr.DataTree, at_mean: float) -> tuple[float, float]:
    """Return DIC and its effective number of parameters (Spiegelhalter et al. 2002).

    `at_mean` is the log-likelihood at the posterior mean on the natural scale. Both are NaN if
    that has none.
    """
    mean_deviance = -2 * float(pointwise(idata).to_numpy().sum(axis=2).mean())
    effective = mean_deviance + 2 * at_mean
    if not np.isfinite(effective):
        return np.nan, np.nan
    return mean_deviance + effective, effective
