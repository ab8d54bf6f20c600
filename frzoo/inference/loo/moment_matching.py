"""Repair LOO for a few influential trials by ArviZ's moment matching (Paananen et al. 2021)."""

from collections.abc import Callable
from typing import Any

import arviz_stats
import numpy as np
import xarray as xr

from frzoo.arrays import Array
from frzoo.errors import silenced
from frzoo.inference.loo.case import Case, Repaired
from frzoo.inference.loo.criteria import pointwise, with_log_likelihood

# More influential trials than this mean a wrong model, and matching them all would be slow.
_MOST_TRIALS = 5
_SAMPLES = ("chain", "draw")


def repair(case: Case, loo: Any) -> Repaired:
    """Shift and scale the draws towards the posterior without each flagged trial."""
    idata, density, points = case.idata, case.posterior.density, case.posterior.chains.points
    flagged = np.flatnonzero(loo.pareto_k > loo.good_k)
    if len(flagged) > _MOST_TRIALS:
        return ()

    def by_draw(function: Callable[[Array], Array], draws: xr.DataArray) -> xr.DataArray:
        rows = np.concatenate(draws.transpose(*_SAMPLES, ...).to_numpy())
        return xr.DataArray(function(rows).reshape(points.shape[:2]), dims=_SAMPLES)

    # A trial that is not repaired keeps its high k, and the diagnostics report that.
    with silenced(), np.errstate(all="ignore"):
        try:
            repaired = arviz_stats.loo_moment_match(
                with_log_likelihood(idata, pointwise(idata)),
                loo,
                log_prob_upars_fn=lambda draws: by_draw(density.log_densities, draws),
                log_lik_i_upars_fn=lambda draws, n: by_draw(
                    lambda x: case.of_trials(x, np.array([n])), draws
                ),
                upars=xr.DataArray(points, dims=(*_SAMPLES, "coordinate")),
                pointwise=True,
            )
        except (ValueError, np.linalg.LinAlgError):
            return ()  # shifted draws left the region where the density exists
    rows = [(int(n), float(repaired.elpd_i[n]), float(repaired.pareto_k[n])) for n in flagged]
    return tuple(row for row in rows if np.isfinite(row[1]) and row[2] <= loo.good_k)
