"""Bend each coordinate so that a skewed posterior becomes close to Gaussian.

When trials barely bound a parameter on one side, such as a handling time near zero, its
logarithm has one long tail and its ridge with the others curves. NUTS then diverges or crawls.
Removing each coordinate's skew straightens the ridge too. The density is the same one, changed
in variables with its Jacobian, so a poor bend costs speed and never correctness.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from frzoo.arrays import Array, Quantity
from frzoo.inference.engines.density import Density
from frzoo.inference.engines.modes import Mode, shrunk_covariance

_LEVELS = np.linspace(-2.75, 2.75, 45)


def _hyperbola(y: Quantity, shape: Array) -> tuple[Quantity, Quantity]:
    """Return a rising curve with straight tails, and its slope."""
    shift, stretch, skew, corner, softness = shape
    offset = y - corner
    radius = np.sqrt(offset**2 + softness**2)
    return shift + stretch * (y + skew * radius), stretch + stretch * skew * offset / radius


def _fit_shape(draws: Array) -> Array:
    centre, spread = np.median(draws), draws.std()
    target = (np.quantile(draws, special.ndtr(_LEVELS)) - centre) / spread
    # Weights in proportion to the precision of each sample quantile, in standard normal units.
    weights = stats.norm.pdf(_LEVELS) / np.sqrt(special.ndtr(_LEVELS) * special.ndtr(-_LEVELS))
    weights /= np.maximum(np.gradient(target, _LEVELS), 0.05)
    shape = optimize.least_squares(
        lambda shape: weights * (_hyperbola(_LEVELS, shape)[0] - target),
        [0.0, 1.0, 0.0, 0.0, 1.0],
        bounds=([-np.inf, 0.05, -0.95, -2.0, 0.5], [np.inf, 20.0, 0.95, 2.0, 2.0]),
    ).x
    return np.array([centre + spread * shape[0], spread * shape[1], *shape[2:]])


@dataclass(frozen=True)
class Bend:
    """The change of variables."""

    shape: Array

    def __call__(self, y: Quantity) -> tuple[Quantity, Quantity]:
        """Return the former coordinates and the log Jacobian."""
        point, slope = _hyperbola(y, self.shape)
        return point, np.log(slope).sum()


def straightened(density: Density, points: Array) -> tuple[Bend, Mode] | None:
    """Fit to earlier draws. Also return the Gaussian that fits after; None if they are stuck."""
    scores = special.ndtri(stats.rankdata(points, axis=0) / (len(points) + 1))
    covariance = shrunk_covariance(scores)
    if np.linalg.eigvalsh(covariance).min() < 1e-6:
        return None
    bend = Bend(np.array([_fit_shape(column) for column in points.T]).T)
    # The best of the scores, since the middle of a curved ridge can lie off it.
    sample = scores[:: 1 + len(scores) // 100]
    values = density.changed(bend).heights(sample)
    return bend, Mode(sample[values.argmax()], values.max(), np.linalg.cholesky(covariance))
