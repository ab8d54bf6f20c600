"""Repair LOO for a trial that alone limits the support of the posterior.

No draw lies where such a trial is impossible, though the posterior without it has mass there. So
its elpd is too high, and its Pareto k need not show that. The other repairs cannot look there
either: the sampler's coordinates end at the limit, or PyMC's check rules out all trials at once.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from arviz_stats.base import array_stats
from pymc.distributions import transforms
from pymc.logprob.utils import CheckParameterValue
from pymc.model.transform.conditioning import change_value_transforms
from pytensor.tensor.basic import Alloc, MakeVector, ScalarFromTensor
from pytensor.tensor.math import All
from scipy import special, stats

from frzoo.arrays import Array, Indices, Mask, Quantity
from frzoo.inference.loo import multiple_importance
from frzoo.inference.loo.case import Case, Repaired
from frzoo.models.building.individual_limit import IndividualLimit
from frzoo.models.building.share_limit import ShareLimitTransform
from frzoo.models.specification import Specification

# From rows of coordinates to the log prior, and the log-likelihood by row and trial.
type Terms = Callable[[Array], tuple[Array, Array]]

# The Pareto k that stands for a value that is too high by an unknown amount.
UNKNOWN = 1.0
# With more parameters than this, importance sampling is not tried.
MOST_SIZE = 40
# The draws that are stretched to find limits, and the share of them that a trial must rule out.
_PROBES, _NOTABLE = 500, 0.02
_POINTS, _TRUNCATED, _ROUNDS, _FREEDOM = 4000, 20, 8, 4
_LARGEST_ERROR, _LARGEST_K = 0.03, 0.7
# Draws that pile up at a limit are close together, so the usual copies would not reach far enough.
_WIDE_POOLS = ((2.0, 10),)


def name(case: Case) -> str:
    """Return the method's name in a paper's Methods."""
    return multiple_importance.NAME if case.subject.groupings else "adaptive importance sampling"


def _may_have_limits(case: Case) -> bool:
    """Tell without any graph. Replicates share their limit, which stays if one is left out."""
    if not isinstance(subject := case.subject, Specification):
        return True
    unreplicated = (np.bincount(subject.conditions.of_trial) == 1).any()
    return bool(unreplicated and (subject.process.unlimited_share or subject.process.kinds))


def _conditions(test: Quantity) -> list[Quantity]:
    """Return the arrays that PyMC has reduced to one truth value."""
    if test.owner and isinstance(test.owner.op, All | MakeVector | ScalarFromTensor):
        return [found for item in test.owner.inputs for found in _conditions(item)]
    return [test]


def _by_observation(model: pm.Model, variable: Quantity) -> Quantity:
    """Return the log-likelihood, in which a parameter out of range rules out only its own term."""
    (logp,), op = model.logp([variable], sum=False), variable.owner.op
    # The conditions on a vector of parameters do not line up with the observations.
    scalar = op.ndim_supp == 0 and not any(getattr(op, "ndims_params", None) or ())
    checked = logp.owner.inputs[0] if isinstance(logp.owner.op, Alloc) else logp
    if not (scalar and checked.owner and isinstance(checked.owner.op, CheckParameterValue)):
        return logp
    value, test = checked.owner.inputs
    for condition in _conditions(test):
        value = pt.where(condition, value, -np.inf)
    return pt.broadcast_to(value, logp.shape)


def _unlimited(case: Case) -> tuple[Array, Terms]:
    """Return some draws, and the log density's terms, in coordinates that reach past the limits."""
    posterior, subject = case.posterior, case.subject
    density = posterior.density.untransformed
    plain = {
        variable: None if isinstance(way, IndividualLimit) or way.logarithmic else transforms.log
        for variable, way in density.model.rvs_to_transforms.items()
        if isinstance(way, ShareLimitTransform | IndividualLimit)
    }
    if plain:
        model = change_value_transforms(density.model, plain)
        density = type(density)(model).with_steps(posterior.steps)
    model, scored = density.model, case.idata["log_likelihood"].data_vars
    others = [item for item in model.basic_RVs if item.name not in scored]
    outputs = [model.logp(others + model.potentials)]
    if not isinstance(subject, Specification):
        outputs += [_by_observation(model, item) for item in model.observed_RVs]
    evaluate = density.evaluator(outputs)

    def terms(points: Array) -> tuple[Array, Array]:
        prior, *parts = evaluate(points)
        if isinstance(subject, Specification):
            draws = subject.labelled(density.constrain(points))
            parts = [subject.log_likelihood(draws, posterior.steps)]
        scores = np.hstack([item.reshape(len(points), -1) for item in parts])
        return np.where(prior < np.inf, prior, -np.inf), np.where(scores < np.inf, scores, -np.inf)

    step = 1 + (len(posterior.chains.flat) - 1) // _PROBES
    return density.unconstrain({k: v[::step] for k, v in posterior.variables.items()}), terms


def _limiting(points: Array, terms: Terms, factor: float) -> Mask:
    """Tell which trials rule out stretched draws that no one other trial rules out too."""
    centre = points.mean(axis=0)
    prior, scores = terms(centre + factor * (points - centre))
    impossible = np.isinf(scores[np.isfinite(prior)])
    found = impossible.any(axis=0)
    counts = impossible[:, found].astype(float)
    shared = counts.T @ counts
    np.fill_diagonal(shared, 0)
    alone = counts.sum(axis=0) - shared.max(axis=1, initial=0)
    found[np.flatnonzero(found)] = alone > _NOTABLE * len(points)
    return np.asarray(found)


def _log_evidence(points: Array, terms: Terms, left_out: list[int]) -> tuple[float, float]:
    """Integrate by adaptive importance sampling (Oh and Berger 1992), and give the Pareto k.

    Stretched draws would reach only so far, and a Student t has no end.
    """
    rng = np.random.default_rng(0)
    centre, shape = points.mean(axis=0), 4 * np.cov(points.T)
    for _ in range(_ROUNDS):
        try:
            proposal = stats.multivariate_t(centre, shape, _FREEDOM)
        except (ValueError, np.linalg.LinAlgError):
            break  # too few points had any weight
        points = proposal.rvs(_POINTS, rng).reshape(_POINTS, -1)
        prior, scores = terms(points)
        weights = prior + np.delete(scores, left_out, axis=1).sum(axis=1) - proposal.logpdf(points)
        if special.softmax(weights).std() * np.sqrt(_POINTS) < _LARGEST_ERROR:
            _, pareto_k = array_stats.psislw(-weights[np.isfinite(weights)], r_eff=1.0)
            if pareto_k <= _LARGEST_K:
                return float(special.logsumexp(weights) - np.log(_POINTS)), float(pareto_k)
        # Truncated (Ionides 2008), so that a few lucky points cannot take over.
        shares = special.softmax(np.minimum(weights, np.sort(weights)[-_TRUNCATED]))
        centre = shares @ points
        shape = (points - centre).T * shares @ (points - centre)
    return np.nan, UNKNOWN


def _integrated(points: Array, terms: Terms, trials: Indices) -> Repaired:
    """Take each trial's elpd as the evidence of all over that of the others."""
    if points.shape[1] > MOST_SIZE or np.isnan(of_all := _log_evidence(points, terms, [])[0]):
        return ()
    found = {n: _log_evidence(points, terms, [n]) for n in trials.tolist()}
    return [(n, of_all - of_others, pareto_k) for n, (of_others, pareto_k) in found.items()]


@np.errstate(all="ignore")
def repair(case: Case, loo: Any) -> Repaired:
    """Return the trials that were repaired and, with a high Pareto k, those that still need it."""
    if not _may_have_limits(case):
        return ()
    points, terms = _unlimited(case)
    near, further = (_limiting(points, terms, factor) for factor in (2, 4))
    # A limit further out is worth a repair. It earns a flag only if the trial is influential, since
    # the posterior without it may then lie far from the draws.
    if (influential := loo.pareto_k.to_numpy() > loo.good_k).any():
        near |= influential & (further | _limiting(points, terms, 16))
    if not (trials := np.flatnonzero(near | further)).size:
        return ()
    # A Student t does not fit the funnel of random effects, but they can be stretched instead.
    if case.subject.groupings:
        rows = multiple_importance.of_trials(case, loo, trials, _WIDE_POOLS)
    else:
        rows = _integrated(points, terms, trials)
    elpd, pareto_k = loo.elpd_i.to_numpy(), np.maximum(loo.pareto_k.to_numpy(), UNKNOWN)
    flagged = {n: (n, float(elpd[n]), float(pareto_k[n])) for n in np.flatnonzero(near).tolist()}
    repaired = {int(row[0]): row for row in rows if row[2] <= loo.good_k}
    return tuple((flagged | repaired).values())
