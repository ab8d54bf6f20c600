"""Turn a fit's diagnostics into plain warnings that say what to do."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from frzoo.arrays import Array
from frzoo.errors import listing
from frzoo.inference import solver_error
from frzoo.inference.modes import LARGEST_MISSED_SHARE
from frzoo.trials.table import locate

if TYPE_CHECKING:
    from frzoo.inference.results import FitResult

# Vehtari et al. (2021)
LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400


def divergences(fit: "FitResult") -> int:
    """Count the divergent transitions."""
    return int(fit.idata["sample_stats"]["diverging"].sum())


def mixing(draws: Array) -> dict[str, Array]:
    """Return the effective sample sizes and R-hat. The last two axes are chain and draw."""
    with np.errstate(all="ignore"):
        return {
            "ess_bulk": array_stats.ess(draws),
            "ess_tail": array_stats.ess(draws, method="tail", prob=(0.05, 0.95)),
            "r_hat": array_stats.rhat(draws) if draws.shape[-2] > 1 else draws[..., 0, 0] * np.nan,
        }


def _mixing_of_all(fit: "FitResult") -> pd.DataFrame:
    tables = [fit.summary().loc[fit._labels]]
    for grouping in fit._specification.effects.groupings:
        for name in grouping.deviations:
            labels = [f"{name}[{label}]" for label in grouping.levels.labels]
            tables.append(pd.DataFrame(mixing(np.moveaxis(fit._values[name], -1, 0)), labels))
    return pd.concat(tables)


def _sampling(fit: "FitResult") -> Iterator[str]:
    table = _mixing_of_all(fit)
    sizes = fit.idata["posterior"].sizes
    more = f"draws={4 * sizes['draw']}"
    if count := divergences(fit):
        yield (
            f"{count} of {sizes['chain'] * sizes['draw']} draws were divergent, even with small "
            "steps, so part of the posterior may be missed. The trials probably say little about "
            "a parameter: give it a tighter prior, fix it, or use a simpler model."
        )
    # Written so that NaN, from a chain that never moved, fails too.
    unmixed = table.index[~(table["r_hat"] <= LARGEST_R_HAT)]
    if sizes["chain"] < 2:
        yield "R-hat needs several chains, so convergence is unchecked. Fit with chains=4."
    elif len(unmixed):
        yield (
            f"The chains disagree about {listing(unmixed)} (R-hat up to "
            f"{table['r_hat'].max():.3f}; it should be under {LARGEST_R_HAT}). Do not use the "
            f"estimates yet. Fit with {more}, and if that does not help, tighten the priors."
        )
    ess = table[["ess_bulk", "ess_tail"]].min(axis=1, skipna=False)
    if len(scarce := table.index[~(ess >= SMALLEST_ESS)]):
        yield (
            f"The effective sample size (ESS) of {listing(scarce)} is as low as {ess.min():.0f}, "
            f"and intervals need {SMALLEST_ESS}. Fit with {more}."
        )
    if fit._run.missed_share > LARGEST_MISSED_SHARE:
        yield (
            f"The posterior has another peak, with roughly {fit._run.missed_share:.0%} of its "
            "mass, that the chains did not visit. Intervals and evidence leave it out. Use priors "
            "that rule out the peak that makes no biological sense."
        )


def _criteria(fit: "FitResult") -> Iterator[str]:
    if not fit.evidence.converged:
        yield fit.evidence.advice
    influential = fit.loo.pareto_k.to_numpy() > fit.loo.good_k
    if influential.any():
        yield (
            f"LOO is unreliable for {locate(fit._specification.trials, influential)} (Pareto k "
            f"above {fit.loo.good_k:.2f}): one trial sways the fit. Check it for a typing error, "
            "try a likelihood with dispersion, or get its exact value with refit_loo(). "
            "The evidence is not affected."
        )
    if not fit._dic[1] >= 0:
        yield (
            "DIC is not meaningful here, since the posterior is so skewed that its mean fits worse "
            "than a typical draw. Compare by evidence or LOO."
        )


def warnings_of(fit: "FitResult") -> Iterator[str]:
    """Yield a message for each check that fails."""
    yield from _sampling(fit)
    if fit.solver_error > solver_error.TOLERANCE:
        yield (
            f"Even with {fit.steps} steps, the integrator moves the log-likelihood of some draws "
            f"by {fit.solver_error:.2g}. Pass steps={4 * (fit.steps or 0)} to the factory, or rule "
            "out extreme attack rates with a tighter prior."
        )
    yield from _criteria(fit)
