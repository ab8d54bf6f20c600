"""Turn a fit's diagnostics into plain warnings that say what to do."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from frzoo.errors import listing
from frzoo.inference.engines.modes import LARGEST_MISSED_SHARE
from frzoo.inference.evidence.bridge import Evidence
from frzoo.inference.sampling import solver_error
from frzoo.inference.sampling.mixing import LARGEST_R_HAT, SMALLEST_ESS, least_ess
from frzoo.models.own_models import Subject
from frzoo.models.specification import Specification
from frzoo.results.run import Run
from frzoo.spelling import in_python, option
from frzoo.trials.table import locate, places


def divergences(idata: xr.DataTree) -> int:
    """Count the divergent transitions."""
    return int(idata["sample_stats"]["diverging"].sum())


def of_sampling(idata: xr.DataTree, table: pd.DataFrame, run: Run) -> Iterator[str]:
    """Check the chains and the solver. `table` has the `mixing` of everything that is free."""
    sizes = idata["posterior"].sizes
    kept = sizes["chain"] * sizes["draw"]
    cure = "Longer runs are no cure: tighten the priors, fix a parameter or use a simpler model."
    if kept < 4 * SMALLEST_ESS:
        cure = f"You asked for only {kept} draws in all. Leave draws and chains at their defaults."
    if count := divergences(idata):
        yield (
            f"{count} of {kept} draws were divergent, even with small "
            "steps, so part of the posterior may be missed. The trials probably say little about "
            "a parameter: give it a tighter prior, fix it, or use a simpler model."
        )
    # Written so that NaN, from a chain that never moved, fails too.
    unmixed = table.index[~(table["r_hat"] <= LARGEST_R_HAT)]
    if sizes["chain"] < 2:
        yield (
            "R-hat needs several chains, so convergence is unchecked. Fit with "
            f"{option('chains', 4)}."
        )
    elif len(unmixed):
        yield (
            f"The chains disagree about {listing(unmixed)} (R-hat up to "
            f"{table['r_hat'].max():.3f}; it should be under {LARGEST_R_HAT}). Do not use the "
            f"estimates yet. {cure}"
        )
    ess = least_ess(table)
    if len(scarce := table.index[~(ess >= SMALLEST_ESS)]):
        least = ess.min() // 1  # rounded up, it could read as enough
        yield (
            f"The effective sample size (ESS) of {listing(scarce)} is as low as {least:.0f}, "
            f"and intervals need {SMALLEST_ESS}. {cure}"
        )
    if run.missed_share > LARGEST_MISSED_SHARE:
        yield (
            f"The posterior has another mode, with roughly {run.missed_share:.0%} of its "
            "mass, that the chains did not visit. Intervals and evidence leave it out. Use priors "
            "that rule out the one that makes no biological sense."
        )
    if run.solver_error > solver_error.TOLERANCE and run.nodes:
        yield (
            f"Even with {run.nodes} nodes, the quadrature over the predators moves the "
            f"log-likelihood of some draws by {run.solver_error:.2g}. Let fewer parameters vary, "
            "or give their spreads tighter priors."
        )
    elif run.solver_error > solver_error.TOLERANCE:
        yield (
            f"Even with {run.steps} steps, the integrator moves the log-likelihood of some draws "
            f"by {run.solver_error:.2g}. Build the model with "
            f"{option('steps', 4 * (run.steps or 0))}, or rule out extreme attack rates with a "
            "tighter prior."
        )


def of_criteria(subject: Subject, evidence: Evidence, loo: Any) -> Iterator[str]:
    """Check the evidence and LOO."""
    if not evidence.converged:
        yield evidence.advice
    influential = loo.pareto_k.to_numpy() > loo.good_k
    if influential.any():
        where, cure = places("observation", np.flatnonzero(influential)), ""
        if isinstance(subject, Specification):
            where = locate(subject.trials, influential)
            refit = "refit_loo()" if in_python() else option("refit_loo")
            cure = f", try a likelihood with dispersion, or get its exact value with {refit}"
        yield (
            f"LOO is unreliable for {where} (Pareto k "
            f"above {loo.good_k:.2f}): one trial sways the fit. Check it for a typing "
            f"error{cure}. The evidence is not affected."
        )
