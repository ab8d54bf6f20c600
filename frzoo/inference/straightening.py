"""Bend each coordinate so that a skewed posterior becomes close to Gaussian.

When trials barely bound a parameter on one side, such as a handling time near zero, its
logarithm has one long tail and its ridge with the others curves. NUTS then diverges or crawls.
Removing each coordinate's skew straightens the ridge too. The density is the same one, changed
in variables with its Jacobian, so a poor bend costs speed and never correctness.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from frzoo.arrays import Array
from frzoo.inference.modes import LogDensity, Mode, heights

_LEVELS = np.linspace(-2.75, 2.75, 45)


def _hyperbola(y: Array, shape: Array) -> tuple[Array, Array, Array]:
    """Return a rising curve with straight tails, its slope, and its second derivative."""
    shift, stretch, skew, corner, softness = shape
    offset = y - corner
    radius = np.hypot(offset, softness)
    bend = stretch * skew / radius
    return (
        shift + stretch * (y + skew * radius),
        stretch + bend * offset,
        bend * (softness / radius) ** 2,
    )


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
class Straightened:
    """A density in new coordinates y. With `shape=None` they are the old ones."""

    density: LogDensity
    shape: Array | None = None

    @classmethod
    def fitted(cls, density: LogDensity, points: Array) -> tuple["Straightened", Mode] | None:
        """Fit to earlier draws. Also return the Gaussian that fits in y; None if they are stuck."""
        scores = special.ndtri(stats.rankdata(points, axis=0) / (len(points) + 1))
        covariance = np.atleast_2d(np.cov(scores.T))
        if np.linalg.eigvalsh(covariance).min() < 1e-6:
            return None
        result = cls(density, np.array([_fit_shape(column) for column in points.T]).T.copy())
        # The best of the scores, since the middle of a curved ridge can lie off it.
        sample = scores[:: 1 + len(scores) // 100]
        values = heights(result, sample)
        return result, Mode(sample[values.argmax()], values.max(), np.linalg.cholesky(covariance))

    def original(self, y: Array) -> Array:
        """Map back to the density's own coordinates."""
        return y if self.shape is None else _hyperbola(y, self.shape)[0]

    def __call__(self, y: Array) -> tuple[float, Array]:
        """Return the log density of y and its gradient."""
        if self.shape is None:
            return self.density(y)
        point, slope, bend = _hyperbola(y, self.shape)
        value, gradient = self.density(point)
        return value + np.log(slope).sum(), gradient * slope + bend / slope
