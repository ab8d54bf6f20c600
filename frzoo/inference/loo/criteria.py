"""Predictive criteria: PSIS-LOO and DIC."""

import warnings
from typing import Any

import arviz_stats
import numpy as np
import xarray as xr

from frzoo.models.specification import Specification
from frzoo.trials.table import OUTCOME, TRIAL


def psis_loo(specification: Specification, idata: xr.DataTree) -> Any:
    """Return ArviZ's pointwise LOO, smoothing each distinct observation once."""
    log_likelihood = idata["log_likelihood"][OUTCOME]
    pairs = np.column_stack([specification.conditions.of_trial, specification.eaten])
    _, first, of_trial = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
    distinct = log_likelihood.isel({TRIAL: first})
    samples = distinct.sizes["chain"] * distinct.sizes["draw"]
    log_weights = xr.full_like(distinct, -np.log(samples))
    pareto_k = xr.zeros_like(distinct[TRIAL], dtype=float)
    # ArviZ cannot fit a tail to equal weights, as of a control; they are exact as they stand.
    varies = np.flatnonzero(np.ptp(distinct.to_numpy(), axis=(0, 1)) > 1e-9)

    def with_trials(values: xr.DataArray) -> xr.DataTree:
        groups = {
            "posterior": idata["posterior"].to_dataset(),
            "log_likelihood": values.to_dataset(),
        }
        return xr.DataTree.from_dict(groups)

    def by_trial(values: xr.DataArray) -> xr.DataArray:
        return values.isel({TRIAL: of_trial.ravel()}).assign_coords({TRIAL: log_likelihood[TRIAL]})

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # The diagnostics report high k themselves, naming the trials.
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        warnings.filterwarnings("ignore", "The point-wise LOO is the same")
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


def dic(specification: Specification, idata: xr.DataTree) -> tuple[float, float]:
    """Return DIC and its effective number of parameters (Spiegelhalter et al. 2002).

    Both are NaN if the posterior mean, on the natural scale, has no likelihood.
    """
    mean_deviance = -2 * float(idata["log_likelihood"][OUTCOME].sum(TRIAL).mean())
    draws = specification.labelled(idata["posterior"].data_vars)
    means = {name: values.mean(axis=(0, 1))[None] for name, values in draws.items()}
    effective = mean_deviance + 2 * float(specification.log_likelihood(means, None).sum())
    if not np.isfinite(effective):
        return np.nan, np.nan
    return mean_deviance + effective, effective
