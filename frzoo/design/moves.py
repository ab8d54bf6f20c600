"""The resample-move step of sequential Monte Carlo (Chopin 2002).

Reweighting alone would leave few distinct particles. Arrays run by population, then particle.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp

from frzoo.arrays import Array, Indices

# Particles are resampled and moved when their effective number falls to this share.
THRESHOLD = 0.5
# The share of particles to move, and the most sweeps. Errors of many populations average out.
_ALONE, _AMONG_MANY = (0.95, 30), (0.7, 6)
_MOST_ROUNDS = 20
_TAIL_FREEDOM = 5
_EVEN_SHARE = 0.2


def effective_share(log_weights: Array) -> Array:
    """Return each population's effective sample size, as a share of its particles."""
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1) / weights.shape[1]


def longest_step(log_weights: Array, change: Array, left: Array) -> Array:
    """Return how much of `change` each population can take before its weights grow too uneven."""
    # Particles that the trial rules out are lost at any step, so they do not count against it.
    possible = np.where(np.isfinite(change), log_weights, -np.inf)
    floor = np.minimum(THRESHOLD, 0.9 * effective_share(possible))
    whole = effective_share(log_weights + left[:, None] * change) >= floor
    if whole.all():
        return left
    low, high = np.full(left.size, -40.0), np.zeros(left.size)
    for _ in range(12):
        middle = (low + high) / 2
        even = effective_share(log_weights + (left * np.exp(middle))[:, None] * change) >= floor
        low, high = np.where(even, middle, low), np.where(even, high, middle)
    return np.where(whole, left, left * np.exp(high))


def moments(points: Array, weights: Array) -> tuple[Array, Array]:
    """Return each population's weighted mean and covariance."""
    mean = np.einsum("cp,cpd->cd", weights, points)
    offsets = points - mean[:, None]
    return mean, np.einsum("cp,cpd,cpe->cde", weights, offsets, offsets)


def resample(weights: Array, size: int, rng: np.random.Generator) -> Indices:
    """Pick particles by systematic resampling."""
    levels = (np.arange(size) + rng.random((len(weights), 1))) / size
    ends = weights.cumsum(axis=1)
    return np.array(
        [np.searchsorted(end / end[-1], level) for end, level in zip(ends, levels, strict=True)]
    )


def _log_target(scores: Array, power: Array) -> Array:
    prior, earlier, latest = scores
    return prior + earlier + np.where(power > 0, power * latest, 0.0)


def _log_proposal(z: Array) -> Array:
    """Return the log density of the standard multivariate t."""
    dimensions = z.shape[-1]
    half = (_TAIL_FREEDOM + dimensions) / 2
    constant = gammaln(half) - gammaln(_TAIL_FREEDOM / 2)
    constant -= dimensions / 2 * np.log(_TAIL_FREEDOM * np.pi)
    return constant - half * np.log1p((z**2).sum(axis=-1) / _TAIL_FREEDOM)


@dataclass(frozen=True)
class MetropolisHastings:
    """Moves particles within a posterior in which the latest trial enters with `power`.

    Scores stack the log prior, the log-likelihood of earlier trials, and that of the latest.
    `score(points, populations)` computes them for some of the populations. `alone` is for the one
    population of a real experiment.
    """

    score: Callable[[Array, Indices], Array]
    power: Array
    rng: np.random.Generator
    alone: bool

    def _move(self, points: Array, weights: Array, scores: Array) -> tuple[Array, Array, Array]:
        """Resample, then move until nearly every particle has moved."""
        (populations, size, dimensions), rng = points.shape, self.rng
        mean, covariance = moments(points, weights)
        scale = np.linalg.cholesky(
            covariance * (1 + 1e-6 * np.eye(dimensions)) + 1e-12 * np.eye(dimensions)
        )
        rows = np.arange(populations)[:, None], resample(weights, size, rng)
        points, scores = points[rows], scores[:, *rows]
        z = np.einsum("cde,cpe->cpd", np.linalg.inv(scale), points - mean[:, None])

        moved, active = np.zeros((populations, size), dtype=bool), np.arange(populations)
        # By population: the number of importance weights, and the logs of their sum and of their
        # sum of squares.
        count, sums = np.zeros(populations), np.full((2, populations), -np.inf)
        moved_share, most_sweeps = _ALONE if self.alone else _AMONG_MANY
        for sweep in range(most_sweeps):
            noise = rng.standard_normal(z[active].shape)
            # Draws from a t mix at once where it fits; every third move is local, for where not.
            local = sweep % 3 == 2
            if local:
                proposed, correction = z[active] + noise * 1.7 / np.sqrt(dimensions), np.zeros(1)
            else:
                squares = rng.chisquare(_TAIL_FREEDOM, (active.size, size, 1))
                proposed = noise / np.sqrt(squares / _TAIL_FREEDOM)
                correction = _log_proposal(z[active]) - _log_proposal(proposed)
            candidates = mean[active, None] + np.einsum("cde,cpe->cpd", scale[active], proposed)
            parts = self.score(candidates, active)
            target = _log_target(parts, self.power[active])
            gain = target - _log_target(scores[:, active], self.power[active])
            if not local:
                log_ratios = np.fmax(target - _log_proposal(proposed), -np.inf)
                added = logsumexp([log_ratios, 2 * log_ratios], axis=2)
                sums[:, active] = np.logaddexp(sums[:, active], added)
                count[active] += size
            accepted = np.log(rng.random(gain.shape)) < gain + correction
            z[active] = np.where(accepted[..., None], proposed, z[active])
            points[active] = np.where(accepted[..., None], candidates, points[active])
            scores[:, active] = np.where(accepted, parts, scores[:, active])
            moved[active] |= accepted
            active = active[moved[active].mean(axis=1) < moved_share]
            if not active.size:
                break
        even = 2 * sums[0] - sums[1] > np.log(_EVEN_SHARE * count)
        log_evidence = sums[0] - np.log(count) + np.linalg.slogdet(scale)[1]
        return points, scores, np.where(even, log_evidence, np.nan)

    def __call__(self, points: Array, weights: Array, scores: Array) -> tuple[Array, Array, Array]:
        """Resample and move, and for a population that is `alone`, again until it stops drifting.

        A population that lags behind its target fits a proposal that lags too. Moving every
        particle once then leaves it behind, and the lag adds up over the stages of a surprising
        count.

        Return the points, their scores, and each population's log evidence by importance sampling
        of the proposals, or NaN where their weights are too uneven for that.
        """
        populations, size, dimensions = points.shape
        if not dimensions:
            return points, scores, np.full(populations, np.nan)
        for _ in range(_MOST_ROUNDS if self.alone else 1):
            mean, covariance = moments(points, weights)
            points, scores, log_evidence = self._move(points, weights, scores)
            weights = np.full_like(weights, 1 / size)
            spread = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
            if (np.abs(points.mean(axis=1) - mean) / spread < 2 * np.sqrt(2 / size)).all():
                break
        return points, scores, log_evidence
