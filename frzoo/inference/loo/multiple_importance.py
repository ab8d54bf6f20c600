"""Repair LOO by multiple importance sampling, from copies of the draws that spread more widely.

The posterior without such a trial is wider than the draws reach. Copies stretched about a centre
have a known density, so all are pooled by the balance heuristic (Veach and Guibas 1995). One pool
serves every trial, which suits a table of means, where most rows are influential.

A point that the trial alone rules out has no density in the full posterior, but has some in the
posterior without the trial. To drop it would overstate the trial's elpd. When the whole posterior
is stretched, it is missed if it lies beyond the end of the sampler's coordinates, or if PyMC's
check of a parameter rules out all trials at once. `limits` takes such trials first.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from frzoo.arrays import Array, Indices
from frzoo.inference.engines.density import Rows
from frzoo.inference.loo.case import Case, Repaired
from frzoo.inference.sampling.posterior import Posterior
from frzoo.models.building.recognition import is_edited
from frzoo.models.specification import Specification

# From a factor on the spread to, by draw and trial, the log density of what was stretched, with and
# without the trial. The second is asked for only if its argument is true.
type Stretch = Callable[[float, bool], tuple[Array, Array | None]]

NAME = "multiple importance sampling (Veach and Guibas 1995)"
# A factor between copies, and their number. The second pool is for the trials left over.
_POOLS = ((2.0, 3), (1.6, 7))
_MOST_SIZE, _DRAWS = 12, 2000


def _repaired(
    stretch: Stretch, size: int, trials: Indices, good_k: float, factor: float, count: int
) -> Repaired:
    """Return (trial, elpd, Pareto k) for each trial that comes under the threshold."""
    found = {n: stretch(factor**n, n >= 0) for n in range(1 - count, count)}
    copies, volume = range(count), size * np.log(factor)
    pools = [logsumexp([found[m - n][0] - n * volume for n in copies], axis=0) for m in copies]
    weights = np.vstack([found[m][1] - pools[m] for m in copies])
    scores = np.vstack([found[m][0] - found[m][1] for m in copies])  # type: ignore[operator]
    rows = []
    for trial, score, weight in zip(trials, scores.T, weights.T, strict=True):
        kept = np.isfinite(weight)  # the rest have no density even without the trial
        smoothed, pareto_k = array_stats.psislw(-weight[kept], r_eff=1.0)
        if pareto_k <= good_k:
            rows.append((int(trial), float(logsumexp(smoothed + score[kept])), float(pareto_k)))
    return rows


def _of_others(scores: Array, summed: Callable[[Array], Array]) -> Array:
    """Take each trial's log-likelihood out of the sum that holds it, even if it is -inf.

    `summed` gives each trial the sum over its set: all the trials, or those of its individual.
    """
    impossible = ~np.isfinite(scores)
    finite = np.where(impossible, 0.0, scores)
    return np.where(summed(impossible) > impossible, -np.inf, summed(finite) - finite)


def _whole(case: Case, trials: Indices, count: int) -> Stretch:
    """Stretch every coordinate. `count` is the number of all the trials."""
    density, draws = case.posterior.density, case.posterior.chains.flat
    points = draws[:: 1 + (len(draws) - 1) // _DRAWS]
    centre = points.mean(axis=0)

    @cache
    def without_trials() -> Rows:
        model, observed = density.model, case.idata["log_likelihood"].data_vars
        terms = [item for item in model.basic_RVs if item.name not in observed]
        return density.evaluator([model.logp(terms + model.potentials)])

    def without_each(moved: Array) -> Array:
        """Add up the terms, which is slower than to take one from the total."""
        scores = case.of_trials(moved, np.arange(count))
        others = _of_others(scores, lambda x: x.sum(axis=1, keepdims=True))[:, trials]
        if not np.isfinite(others).any():
            return others
        return others + (without_trials()(moved)[0] + density.original(moved)[1])[:, None]

    def stretch(factor: float, scored: bool) -> tuple[Array, Array | None]:
        moved = centre + factor * (points - centre)
        totals = density.log_densities(moved)[:, None]
        if not scored:
            return totals, None
        scores = case.of_trials(moved, trials)
        without = totals - scores
        if (ruled_out := ~np.isfinite(scores).all(axis=1)).any():
            without[ruled_out] = without_each(moved[ruled_out])
        return totals, without

    return stretch


def _individuals(
    specification: Specification, posterior: Posterior, trials: Indices
) -> tuple[Stretch, int]:
    """Stretch only the deviations of each trial's innermost individual, given all else."""
    *others, inner = sorted(specification.groupings, key=lambda x: len(x.levels.keys))
    draws = specification.labelled(posterior.variables)
    draws = {k: v[:: 1 + (len(v) - 1) // _DRAWS] for k, v in draws.items()}
    codes = {
        k: v[specification.conditions.of_trial] for k, v in specification.layout.individuals.items()
    }
    owners = codes[inner.name]
    rows = np.flatnonzero(np.isin(owners, owners[trials]))
    part, columns = specification.of_rows(rows), rows.searchsorted(trials)
    deviations = np.stack([draws[name] for name in inner.deviations], axis=-1)
    centres, shared = deviations.copy(), [draws[name] for name in specification.labels]
    shared = [np.log(x) if (x > 0).all() else x for x in shared]
    for owner in np.unique(owners[trials]):
        trial = np.argmax(owners == owner)
        outer = [draws[name][:, codes[x.name][trial]] for x in others for name in x.deviations]
        given = np.column_stack([np.ones(len(deviations)), *shared, *outer])
        centres[:, owner] = given @ np.linalg.lstsq(given, deviations[:, owner])[0]
    values = specification.effects.variables(draws | specification.fixed)

    def of_owner(scores: Array) -> Array:
        return part.summed_by(inner, scores)[:, owners[rows]]

    def stretch(factor: float, scored: bool) -> tuple[Array, Array]:
        moved = centres + factor * (deviations - centres)
        own = dict(zip(inner.deviations, np.moveaxis(moved, -1, 0), strict=True))
        scores = part.log_likelihood(draws | own, posterior.steps)
        prior = inner.log_kernel(values, moved)[:, owners[rows]]
        totals, without = prior + of_owner(scores), prior + _of_others(scores, of_owner)
        return totals[:, columns], without[:, columns]

    return stretch, len(inner.deviations)


@np.errstate(all="ignore")
def of_trials(
    case: Case, loo: Any, flagged: Indices, pools: Sequence[tuple[float, int]]
) -> Repaired:
    """Stretch the whole posterior if it is small, or else each trial's own random effects."""
    subject: Any = case.subject
    posterior = case.posterior
    size = posterior.density.size
    # What a user added to the model may depend on the deviations too.
    if is_edited(posterior.density.model) if subject.groupings else size > _MOST_SIZE:
        return ()
    rows: list[Sequence[float]] = []
    for pool in pools:
        if (left := np.setdiff1d(flagged, [int(row[0]) for row in rows]).astype(np.intp)).size:
            stretch = (
                _individuals(subject, posterior, left)
                if subject.groupings
                else (_whole(case, left, loo.n_data_points), size)
            )
            rows += _repaired(*stretch, left, loo.good_k, *pool)
    return rows


def repair(case: Case, loo: Any) -> Repaired:
    """Repair the trials with a high Pareto k."""
    return of_trials(case, loo, np.flatnonzero(loo.pareto_k > loo.good_k), _POOLS)
