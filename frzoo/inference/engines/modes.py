"""Find the modes of a density, and the Gaussian that fits each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import optimize

from frzoo.arrays import Array, Quantity

LARGEST_MISSED_SHARE = 0.02
_CLIMBS = 8
# On the unconstrained scale, a flatter direction than this is taken to be this flat.
_WIDEST = 3.0


class LogDensity(Protocol):
    """A function to climb."""

    def __call__(self, point: Array, /) -> tuple[float, Array]:
        """Return the value and the gradient."""

    def log_densities(self, points: Array, /) -> Array:
        """Return the value at each row."""


@dataclass(frozen=True)
class Mode:
    """A centre, and a matrix that maps standard normal vectors to the spread about it."""

    point: Array
    log_density: float
    scale: Array

    @property
    def log_jacobian(self) -> float:
        """That of the map from standard normal vectors."""
        return float(np.linalg.slogdet(self.scale)[1])

    @property
    def log_mass(self) -> float:
        """The Laplace estimate of the mass, up to a constant that all modes share."""
        return self.log_density + self.log_jacobian

    def distance(self, points: Array) -> Array:
        """Return how many standard deviations away each row lies."""
        return np.linalg.norm(np.linalg.solve(self.scale, (points - self.point).T), axis=0)

    def is_near(self, point: Array) -> bool:
        """Tell whether a point lies within one standard deviation."""
        return self.distance(point[None])[0] < 1

    def unwhitened(self, z: Quantity) -> tuple[Quantity, float]:
        """Map a standard normal vector to the Gaussian, and give the log Jacobian."""
        return self.point + self.scale @ z, self.log_jacobian

    def placed(self, z: Array) -> Array:
        """Map rows as `unwhitened` does."""
        return self.point + z @ self.scale.T

    def around(self, size: int, rng: np.random.Generator) -> Array:
        """Draw rows from the Gaussian."""
        return self.placed(rng.standard_normal((size, self.point.size)))

    def neighbourhood(self, size: int, rng: np.random.Generator) -> Array:
        """Return the centre, followed by `size` draws from the Gaussian."""
        return np.vstack([self.point, self.around(size, rng)])


def climb(density: LogDensity, start: Array, known: Sequence[Mode] = ()) -> tuple[Array, float]:
    """Return the mode above `start`, and its value. A climb that nears a known one ends there."""
    # A finite penalty makes the line search step back, where an infinite one stops it.
    penalty = 2 * abs(density(start)[0]) + 1e3

    def objective(point: Array) -> tuple[float, Array]:
        value, gradient = density(np.array(point))
        if value > -penalty and np.isfinite(gradient).all():
            return -value, -gradient
        return penalty, np.zeros_like(point)

    def stop_if_known(point: Array) -> None:
        if any(mode.is_near(point) for mode in known):
            raise StopIteration

    options = {"ftol": 1e-13, "gtol": 1e-7, "maxiter": 1000}
    result = optimize.minimize(
        objective, start, jac=True, method="L-BFGS-B", options=options, callback=stop_if_known
    )
    return result.x, -float(result.fun)


def curvature(density: LogDensity, point: Array, directions: Array) -> Array:
    """Return minus the Hessian, from differences of the gradient along the given columns."""
    changes = [density(point - step)[1] - density(point + step)[1] for step in directions.T]
    matrix = np.linalg.solve(directions.T, np.array(changes) / 2)
    return (matrix + matrix.T) / 2


def spread(density: LogDensity, point: Array) -> Array:
    """Return the scale of the Gaussian that fits a mode."""
    scale = 1e-3 * np.eye(point.size)
    # The second pass takes steps of the posterior's own size, which smooths over kinks.
    for _ in range(2):
        with np.errstate(all="ignore"):
            matrix = curvature(density, point, scale / 4)
        if not np.isfinite(matrix).all():
            break
        eigenvalues, eigenvectors = np.linalg.eigh(matrix)
        scale = eigenvectors / np.sqrt(np.maximum(np.abs(eigenvalues), _WIDEST**-2))
    return scale


def best_starts(density: LogDensity, candidates: Array) -> Array:
    """Return the few rows that are worth climbing from, the highest first."""
    values = density.log_densities(candidates)
    best = np.argsort(-values)[:_CLIMBS]
    return candidates[best[values[best] > -np.inf]]


def find_modes(density: LogDensity, candidates: Array) -> list[Mode]:
    """Climb from the best of the candidates. Return the distinct modes, the heaviest first."""
    candidates = np.array(candidates[np.isfinite(candidates).all(axis=1)], order="C")
    modes: list[Mode] = []
    for start in best_starts(density, candidates):
        point, value = climb(density, start, modes)
        if all(value > mode.log_density for mode in modes if mode.is_near(point)):
            modes = [mode for mode in modes if not mode.is_near(point)]
            modes.append(Mode(point, value, spread(density, point)))
    top = max((mode.log_density for mode in modes), default=0.0)
    # A climb that stalled far below the top is no mode, however flat it is there.
    modes = [mode for mode in modes if mode.log_density > top - 20]
    return sorted(modes, key=lambda mode: -mode.log_mass)


def missed_share(modes: list[Mode], points: Array) -> float:
    """Estimate the share of the mass at modes that the draws never came near."""
    masses = np.exp([mode.log_mass - modes[0].log_mass for mode in modes])
    reach = np.sqrt(points.shape[1]) + 2
    missed = [mode.distance(points).min() > reach for mode in modes]
    return float(masses[missed].sum() / masses.sum())


def shrunk_covariance(rows: Array) -> Array:
    """Estimate a covariance, shrinking correlations as far as helps one half predict the other."""
    first, second = (np.atleast_2d(np.cov(half.T)) for half in np.array_split(rows, 2))

    def shrunk(matrix: Array, share: float) -> Array:
        return (1 - share) * matrix + share * np.diag(matrix.diagonal())

    def misfit(share: float) -> float:
        sign, log_size = np.linalg.slogdet(fitted := shrunk(first, share))
        return log_size + np.trace(np.linalg.solve(fitted, second)) if sign > 0 else np.inf

    return shrunk(np.atleast_2d(np.cov(rows.T)), min((0, 0.01, 0.1, 0.3, 0.6, 0.9, 1), key=misfit))
