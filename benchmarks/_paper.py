"""The four models of Moffat et al. (2020), for frzoo and in closed form with scipy.stats."""

import numpy as np
import pymc as pm
from scipy import special, stats

import frzoo as fz

DURATION = 24
PARAMETERS = {"binomial": ("a", "h"), "betabinomial": ("a", "h", "dispersion")}


def models(trials):
    return {
        f"{name} {likelihood}": getattr(fz, name)(
            trials,
            likelihood=likelihood,
            priors={key: pm.LogNormal.dist(-1.4, 1.35) for key in keys},
        )
        for name in ("holling2", "holling3")
        for likelihood, keys in PARAMETERS.items()
    }


def chances(model, values, offered):
    """Return the probability of every count, with a row for each set of values."""
    a, h = values["a"][:, None], values["h"][:, None]
    if "holling2" in model:
        left = special.wrightomega(np.log(a * h * offered) + a * (h * offered - DURATION)) / (a * h)
    else:
        b = DURATION + 1 / (a * offered) - h * offered
        left = 2 / (a * (b + np.sqrt(b**2 + 4 * h / a)))
    spared, counts = np.clip(left / offered, 1e-14, 1 - 1e-14), np.arange(offered + 1)
    if "dispersion" not in values:
        return stats.binom.pmf(counts, offered, 1 - spared)
    dispersion = values["dispersion"][:, None]
    return stats.betabinom.pmf(counts, offered, (1 - spared) / dispersion, spared / dispersion)
