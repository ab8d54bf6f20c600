"""From a model to a fit: draws, evidence and criteria."""

import math
from dataclasses import replace
from functools import cache
from importlib import metadata

import numpy as np
import pymc as pm

from frzoo.errors import InputError
from frzoo.inference.evidence import bridge
from frzoo.inference.loo import criteria, moment_matching
from frzoo.inference.sampling.posterior import Settings, fittable, sample_posterior
from frzoo.models.building import is_edited
from frzoo.results.fit import FitResult
from frzoo.results.inference_data import assemble
from frzoo.results.run import Run
from frzoo.runtime.progress import Progress
from frzoo.version import __version__


@cache
def _versions() -> dict[str, str]:
    return {"frzoo": __version__} | {k: metadata.version(k) for k in ("PyMC", "nutpie", "ArviZ")}


def run_fit(model: pm.Model, settings: Settings, progress: Progress) -> FitResult:
    """Sample a model, and work out what every fit reports."""
    specification, rng = fittable(model), np.random.default_rng(settings.seed)
    posterior = sample_posterior(model, settings, rng, progress)
    density, chains, steps = posterior.density, posterior.chains, posterior.steps
    progress.stage("estimating the evidence")
    evidence = bridge.estimate(density, chains.points, rng)
    if not math.isfinite(evidence.log):
        raise RuntimeError(
            "The chains got stuck, so there is no posterior to report. The trials probably say "
            "little about a parameter: give it a tighter prior, or fix it."
        )
    run = Run(
        seed=settings.seed,
        steps=steps,
        solver_error=posterior.solver_error,
        target_accept=posterior.target_accept,
        missed_share=posterior.missed_share,
        edited=is_edited(model),
        versions=_versions(),
    )
    idata = assemble(model, specification, chains, posterior.variables, steps, rng)
    result = FitResult(
        specification, idata, evidence, criteria.dic(specification, idata), run, model
    )
    matched = moment_matching.match(
        specification, idata, result._psis, density, chains.points, steps
    )
    result._run = replace(run, matched=matched)
    return result


def settings_of(fit: FitResult) -> Settings:
    """Return the settings with which to fit a variant of a fit's model."""
    if fit._run.edited:
        raise InputError(
            "This needs a variant of the model to be fitted, and the variables that you added "
            "cannot be carried over. Build the variant yourself, and pass both to frzoo.compare."
        )
    sizes = fit.idata["posterior"].sizes
    return Settings(sizes["draw"], sizes["chain"], fit.seed)


def evidence_of(model: pm.Model, settings: Settings, progress: Progress) -> bridge.Evidence:
    """Sample a model for its evidence alone."""
    rng = np.random.default_rng(settings.seed)
    posterior = sample_posterior(model, settings, rng, progress)
    evidence = bridge.estimate(posterior.density, posterior.chains.points, rng)
    return bridge.Evidence.checked(evidence.log, evidence.error, evidence.fault or posterior.fault)
