"""The marginal likelihood by bridge sampling.

The optimal bridge of Meng and Wong (1996) joins a standard normal to the posterior after Warp-III
(Meng and Schilling 2002), which matches their means, covariances and skewness.
"""

import math
from dataclasses import dataclass

import numpy as np
import pymc as pm
import xarray as xr
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from frzoo.arrays import Array
from frzoo.errors import InputError, listing, warn, whole_number
from frzoo.inference.density import Density
from frzoo.inference.modes import LogDensity, shrunk_covariance

# Beyond this Monte Carlo error, the formula for the error is itself not to be trusted.
LARGEST_ERROR = 0.1


@dataclass(frozen=True)
class Evidence:
    """An estimate of a model's marginal likelihood.

    Attributes
    ----------
    log : float
        Its natural logarithm.
    error : float
        The Monte Carlo standard error of `log`, allowing for autocorrelation.
    converged : bool
        False if the iteration did not settle or the error exceeds 0.1.
    """

    log: float
    error: float
    converged: bool

    @property
    def advice(self) -> str:
        """What to do about an estimate that did not converge."""
        return (
            f"The log evidence is unreliable (Monte Carlo error {self.error:.2g}). "
            "Sample more draws before you quote it or a Bayes factor."
        )


def _log_mean_exp(values: Array) -> float:
    return float(logsumexp(values) - math.log(values.size))


def _effective_size(by_chain: Array) -> float:
    if np.ptp(by_chain) < 1e-12:
        return float(by_chain.size)
    return float(min(array_stats.ess(by_chain, method="mean"), by_chain.size))


def estimate(density: LogDensity, points: Array, rng: np.random.Generator) -> Evidence:
    """Estimate the evidence from unconstrained draws by chain, draw and coordinate."""
    # Fitting the warp to the draws that it is judged on would bias the estimate.
    training, held_out = np.array_split(points, 2, axis=1)
    size = points.shape[-1]
    training = training.reshape(-1, size)
    centre = training.mean(axis=0)
    try:
        scale = np.linalg.cholesky(shrunk_covariance(training))
    except np.linalg.LinAlgError:
        return Evidence(math.nan, math.inf, False)

    def log_ratio(z: Array) -> Array:
        offsets = z @ scale.T
        mirrored = np.logaddexp(*(density.heights(centre + side) for side in (offsets, -offsets)))
        warped = mirrored - math.log(2) + np.log(np.diag(scale)).sum()
        return warped + ((z**2).sum(axis=1) + size * math.log(2 * math.pi)) / 2

    whitened = np.linalg.solve(scale, (held_out.reshape(-1, size) - centre).T).T
    posterior = log_ratio(whitened).reshape(held_out.shape[:2])
    proposal = log_ratio(rng.standard_normal(whitened.shape))
    if not (np.isfinite(posterior).all() and np.isfinite(proposal).any()):
        return Evidence(math.nan, math.inf, False)

    effective = _effective_size(posterior)
    shares = np.log([effective, proposal.size]) - math.log(effective + proposal.size)
    log_evidence, change = float(np.median(posterior)), math.inf
    for _ in range(1000):
        above = proposal - np.logaddexp(shares[0] + proposal, shares[1] + log_evidence)
        below = -np.logaddexp(shares[0] + posterior, shares[1] + log_evidence)
        change = _log_mean_exp(above) - _log_mean_exp(below) - log_evidence
        log_evidence += change
        if abs(change) < 1e-9:
            break

    # The relative error of Frühwirth-Schnatter (2004); the posterior's term is autocorrelated.
    above, below = (np.exp(terms - _log_mean_exp(terms)) for terms in (above, below))
    error = math.sqrt(above.var(ddof=1) / above.size + below.var(ddof=1) / _effective_size(below))
    return Evidence(log_evidence, error, abs(change) < 1e-9 and error <= LARGEST_ERROR)


def bridge_sample(model: pm.Model, idata: xr.DataTree, *, seed: int | None = None) -> Evidence:
    """Estimate the marginal likelihood of a continuous PyMC model from its posterior draws.

    Parameters
    ----------
    model : pymc.Model
        Its priors must be proper. The estimate is the integral of the model's density as written.
    idata : xarray.DataTree
        The result of sampling that model, with every free variable in its posterior.
    seed : int, optional
        The same seed gives the same estimate.

    Returns
    -------
    Evidence
        With attributes ``log``, ``error`` and ``converged``.
    """
    if not isinstance(model, pm.Model) or not model.free_RVs:
        raise InputError("model must be a pymc.Model with at least one free variable.")
    if not isinstance(idata, xr.DataTree) or "posterior" not in idata.children:
        raise InputError("idata must be the result of pm.sample, with a posterior group.")
    posterior = idata["posterior"].to_dataset().transpose("chain", "draw", ...)
    names = [item.name for item in model.free_RVs]
    if missing := [name for name in names if name not in posterior]:
        raise InputError(f"The posterior lacks {listing(missing)}. Pass the draws of this model.")
    shape = (posterior.sizes["chain"], posterior.sizes["draw"])
    whole_number("The number of draws per chain", shape[1], minimum=20)
    density = Density(model)
    values = {name: np.concatenate(posterior[name].to_numpy()) for name in names}
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed, minimum=0))
    evidence = estimate(density, density.unconstrain(values).reshape(*shape, -1), rng)
    if not evidence.converged:
        warn(evidence.advice)
    return evidence
