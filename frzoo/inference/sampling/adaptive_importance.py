"""Adaptive importance sampling (Oh and Berger 1992), to learn a small posterior's shape.

A round costs a tenth of a run of NUTS, and reaches further into the tails. Without it, the shape
is learnt from runs of NUTS that diverge and are thrown away.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from frzoo.arrays import Array
from frzoo.inference.engines.density import Density
from frzoo.inference.engines.modes import Mode
from frzoo.inference.reparameterisation.gaussianising import MarginalTransform, gaussianised

_POINTS, _ROUNDS, _MOST_SIZE = 1000, 5, 12
# Of the Student t from which points are drawn.
_FREEDOM = 5
# Effective points as a share of all: what ends the rounds, and what a fit needs.
_AMPLE, _FEWEST = 0.6, 0.1


@dataclass(frozen=True)
class ImportanceSample:
    """A transform, the Gaussian that fits after it, and the weighted points behind them."""

    transform: MarginalTransform
    mode: Mode
    points: Array
    weights: Array
    efficiency: float


def proposed(
    density: Density, mode: Mode, transform: MarginalTransform | None, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw a batch of points from a Student t about a mode. Return them with their log weights."""
    proposal = stats.multivariate_t(shape=np.eye(density.size), df=_FREEDOM)
    z = rng.standard_normal((_POINTS, density.size))
    z *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (_POINTS, 1)))
    points, log_jacobian = transform(mode.placed(z)) if transform else (mode.placed(z), 0.0)
    log_jacobian += mode.log_jacobian
    return points, density.log_densities(points) + log_jacobian - proposal.logpdf(z)


@np.errstate(all="ignore")
def adapt_proposal(
    density: Density, mode: Mode, rng: np.random.Generator, most_size: int = _MOST_SIZE
) -> ImportanceSample | None:
    """Start about a mode. Return None if the points do not cover the posterior."""
    transform = None
    samples: list[ImportanceSample] = []
    for _ in range(_ROUNDS if density.size <= most_size else 0):
        points, log_weights = proposed(density, mode, transform, rng)
        weights = special.softmax(log_weights)
        efficiency = float(1 / (_POINTS * weights @ weights))
        if not efficiency > 0:
            break
        # Truncated (Ionides 2008), so that one lucky point cannot take over.
        weights = np.minimum(weights, np.sort(weights)[-4])
        weights *= efficiency / weights.sum()
        if samples:
            last = samples[-1]
            points = np.vstack([points, last.points[:_POINTS]])
            weights = np.concatenate([weights, last.weights[:_POINTS]])
        shares = weights / weights.sum()
        if not (found := gaussianised(density, points, shares)):
            break
        transform, mode = found
        mode = replace(mode, point=shares @ transform.inverse(points))
        samples.append(ImportanceSample(transform, mode, points, weights, efficiency))
        # The first round must do better, as it knows nothing of the tails.
        if efficiency > (_AMPLE + 0.2 if len(samples) == 1 else _AMPLE):
            break
    return next((item for item in reversed(samples) if item.efficiency > _FEWEST), None)
