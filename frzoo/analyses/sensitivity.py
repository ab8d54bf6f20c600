"""Bayes factors across prior scales (Papanikolaou et al. 2016, Community Ecology).

The evidence under other priors is the fitted one times the posterior mean of the ratio of the
priors. Where that mean is unreliable, the model is fitted again.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from frzoo.errors import InputError, chosen, is_positive, unknown
from frzoo.inference.evidence.bridge import Evidence, relative_variance, tail_fault
from frzoo.models.building.pymc_model import build_model
from frzoo.models.factories.candidates import owner
from frzoo.models.priors.distributions import AnyPrior
from frzoo.models.rescaling import rescaled
from frzoo.models.specification import Specification
from frzoo.results.comparison import Comparison
from frzoo.results.fit import Fit
from frzoo.results.fitting import evidence_of, settings_of
from frzoo.runtime.progress import Progress

SCALES = (0.5, 1.0, 2.0)
_LARGEST_ADDED_ERROR = 0.03


def _reweighted(fit: Fit, changed: Mapping[str, AnyPrior]) -> Evidence:
    values: Any = fit.draws | fit.specification.fixed
    own = fit.specification.priors
    with np.errstate(all="ignore"):
        ratios: Any = sum(
            prior.log_density(values[name], values) - own[name].log_density(values[name], values)
            for name, prior in changed.items()
        )
    if not np.isfinite(top := ratios.max()):
        return Evidence.checked(math.nan, math.inf, "no draw lies within the priors")
    weights = np.exp(ratios - top)
    error = math.sqrt(relative_variance(weights))
    ranges = [(prior.support, own[name].support) for name, prior in changed.items()]
    unseen = any(new[0] < old[0] or new[1] > old[1] for new, old in ranges)
    fault = "the priors are too unlike" if unseen or error > _LARGEST_ADDED_ERROR else ""
    return Evidence.checked(
        fit.evidence.log + top + math.log(weights.mean()),
        math.hypot(fit.evidence.error, error),
        fault or tail_fault(weights) or fit.evidence.fault,
    )


def _evidence(
    fit: Fit, other: Specification, label: str, *, refit: bool, progress: bool
) -> Evidence:
    own = fit.specification.priors
    changed = {name: prior for name, prior in other.priors.items() if prior != own[name]}
    if not changed:
        return fit.evidence
    key = "; ".join(f"{name}: {prior!r}" for name, prior in changed.items())
    if key not in fit.run.rescaled:
        # Kept, as the notes and the report each ask for it.
        if (key, fit.evidence) not in fit.reweighted:
            fit.reweighted[key, fit.evidence] = _reweighted(fit, changed)
        evidence = fit.reweighted[key, fit.evidence]
        if evidence.converged or not refit or fit.run.edited:
            return evidence
        with Progress(label, enabled=progress) as line:
            evidence = evidence_of(build_model(other), settings_of(fit), line)
        fit.run = replace(fit.run, rescaled=fit.run.rescaled | {key: asdict(evidence)})
    return Evidence(**fit.run.rescaled[key])


def _checked_scales(scales: Any) -> list[float]:
    given = list(scales) if pd.api.types.is_list_like(scales) else [scales]
    if not given or not all(map(is_positive, given)):
        raise InputError(f"scales must be positive numbers, such as [0.5, 1, 2], not {scales!r}.")
    return list(dict.fromkeys(map(float, given)))


def _labels(comparison: Comparison, parameters: Any) -> list[str]:
    specifications = [fit.specification for fit in comparison.fits.values() if not fit.is_custom]
    labels = list(dict.fromkeys(label for item in specifications for label in item.priors))
    if parameters is None:
        return labels
    names = {name for item in specifications for name in item.effects.predictors}
    found = []
    for name in [parameters] if isinstance(parameters, str) else parameters:
        if not (own := [label for label in labels if name in (label, owner(label, names))]):
            raise unknown("free parameter", name, labels)
        found += own
    return found


def across_scales(
    comparison: Comparison,
    scales: Sequence[float] = SCALES,
    parameters: str | Sequence[str] | None = None,
    reference: str | None = None,
    *,
    refit: bool,
    progress: bool = False,
) -> pd.DataFrame:
    """Return a row for each scale and model. Without `refit`, some may be marked as rough."""
    names, labels = list(comparison.table.index), _labels(comparison, parameters)
    reference = names[0] if reference is None else chosen("model", reference, names)
    tables, log_prior = {}, np.log(comparison.table["prior_probability"])
    for scale in _checked_scales(scales):
        rows = {}
        for name in names:
            fit, label = comparison.fits[name], f"{name}, priors × {scale:g}"
            evidence = fit.evidence
            if not fit.is_custom:
                other = rescaled(fit.specification, scale, labels)
                evidence = _evidence(fit, other, label, refit=refit, progress=progress)
            rows[name] = (evidence.log, evidence.error, evidence.converged)
        table = pd.DataFrame.from_dict(
            rows, "index", columns=["log_evidence", "log_evidence_error", "converged"]
        )
        log_odds = table["log_evidence"] + log_prior
        with np.errstate(over="ignore"):
            factors = np.exp(table.loc[reference, "log_evidence"] - table["log_evidence"])
        table.insert(0, "bayes_factor", factors)
        table.insert(1, "probability", softmax(log_odds.fillna(-np.inf)))
        tables[scale] = table
    return pd.concat(tables, names=["scale", "model"])
