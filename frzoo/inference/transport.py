"""Coordinates in which individuals are independent of the population's parameters.

A model's scores z suit individuals of whom the trials say little, and their deviations u = Lz suit
those of whom they say much. Either leaves a funnel in the other case. Here the likelihood of each
individual is taken as Gaussian in u, which gives a Gaussian for z at any spread and correlation,
and the sampler moves in units of that. It is a change of variables with its Jacobian, so a poor
approximation costs speed and never correctness.
"""

from dataclasses import dataclass

import numpy as np

from frzoo.arrays import Array, Indices
from frzoo.inference.density import Density
from frzoo.inference.modes import LogDensity, Mode, climb, find_modes, spread
from frzoo.models.effects.groupings import Grouping, correlation_factor
from frzoo.models.specification import Specification

_ROUNDS = 6
_STEP = 1e-4
# A complex step gives a derivative that is exact to round-off.
_TINY = 1e-30j


def _swap(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


@dataclass(frozen=True)
class _Factor:
    """L as a function of the coordinates at `places`: the free spreads, then the partials."""

    places: Indices
    ranges: tuple[tuple[float, float], ...]  # of each spread; a fixed one has no width

    @classmethod
    def of(cls, grouping: Grouping, specification: Specification, density: Density) -> "_Factor":
        names, priors = [item.name for item in grouping.unknowns], specification.priors
        variables = [name for name in names if name in priors]
        variables += [grouping.partials] * bool(grouping.correlations)
        return cls(
            np.array([n for name in variables for n in density.places(name)], dtype=np.intp),
            tuple(
                priors[name].support if name in priors else (specification.fixed[name],) * 2
                for name in names
            ),
        )

    def __call__(self, point: Array) -> tuple[Array, Array]:
        """Return L, and its derivative in each coordinate."""
        count, size = len(self.places), len(self.ranges)
        rows = iter(point[self.places, None] + _TINY * np.eye(count, count + 1))
        spreads = []
        for lower, upper in self.ranges:
            gap = np.exp(next(rows)) if upper > lower else 0.0
            spreads.append(lower + (gap if upper == np.inf else (upper - lower) * gap / (1 + gap)))
        factor = np.zeros((count + 1, size, size), dtype=complex)
        for i, row in enumerate(correlation_factor([np.tanh(x / 2) for x in rows], size)):
            for j, entry in enumerate(row):
                factor[:, i, j] = spreads[i] * entry
        return factor[-1].real, factor[:-1].imag / _TINY.imag


@dataclass(frozen=True)
class _Individuals:
    """One grouping. Each log-likelihood is u·(pull + response·x) - u·precision·u / 2.

    `scores` has their places by individual and deviation, and x is the point at `shared`.
    """

    factor: _Factor
    scores: Indices
    shared: Indices
    precision: Array
    pull: Array
    response: Array

    @classmethod
    def at(
        cls, density: Density, point: Array, factor: _Factor, scores: Indices, shared: Indices
    ) -> "_Individuals":
        """Expand the likelihood about a point, by differences of its gradient."""
        lower = factor(point)[0]
        inverse = np.linalg.inv(lower)

        def slope(places: Indices, step: Array | float) -> Array:
            moved = point.copy()
            moved[places] += step
            return (density(moved)[1][scores] + moved[scores]) @ inverse

        def change(places: Indices, step: Array | float) -> Array:
            return (slope(places, _STEP * step) - slope(places, -_STEP * step)) / (2 * _STEP)

        matrices = -np.stack([change(scores, column) for column in inverse.T], axis=-1)
        strengths, axes = np.linalg.eigh(np.nan_to_num(matrices + _swap(matrices)) / 2)
        precision = (axes * np.maximum(strengths, 0)[:, None]) @ _swap(axes)
        response = np.zeros((*scores.shape, len(shared)))
        for n in range(len(shared)):
            response[..., n] = np.nan_to_num(change(shared[[n]], 1.0))
        pull = slope(scores, 0.0) + np.einsum("jkl,jl->jk", precision, point[scores] @ lower.T)
        return cls(factor, scores, shared, precision, pull - response @ point[shared], response)

    def place(self, point: Array) -> tuple[float, tuple[Array, ...]]:
        """Turn this grouping's coordinates into scores. Return the log Jacobian and the working."""
        lower, slopes = self.factor(point)
        pull, weighted = self.pull + self.response @ point[self.shared], self.precision @ lower
        root = np.linalg.cholesky(lower.T @ weighted + np.eye(len(lower)))
        inverse = np.linalg.inv(root)
        centre = inverse @ (pull @ lower)[..., None]
        scores = _swap(inverse) @ (centre + point[self.scores][..., None])
        point[self.scores] = scores[..., 0]
        log_jacobian = -np.log(root.diagonal(axis1=1, axis2=2)).sum()
        return log_jacobian, (lower, slopes, pull, weighted, root, inverse, centre, scores)

    def pull_back(self, gradient: Array, working: tuple[Array, ...]) -> None:
        """Carry a gradient back through `place`, adding that of the log Jacobian."""
        lower, slopes, pull, weighted, root, inverse, centre, scores = working
        own = inverse @ gradient[self.scores][..., None]
        by_pull = _swap(inverse) @ own
        # The derivative of a Cholesky factor (Murray 2016).
        size = len(lower)
        inner = -_swap(root) @ (scores @ _swap(own) + by_pull @ _swap(centre)) - np.eye(size)
        by_matrix = _swap(inverse) @ (inner * (np.tri(size) - np.eye(size) / 2)) @ inverse
        by_lower = (weighted @ (by_matrix + _swap(by_matrix))).sum(axis=0) + pull.T @ by_pull[
            ..., 0
        ]
        gradient[self.scores] = own[..., 0]
        gradient[self.factor.places] += (slopes * by_lower).sum(axis=(1, 2))
        gradient[self.shared] += np.tensordot(by_pull[..., 0] @ lower.T, self.response, 2)


@dataclass(frozen=True)
class Transported:
    """A density in those coordinates. With no groupings they are the model's own."""

    density: LogDensity
    groupings: tuple[_Individuals, ...] = ()

    def original(self, points: Array) -> Array:
        """Map rows back to the model's own coordinates."""
        result = points.copy()
        for grouping in self.groupings:
            for row in result:
                grouping.place(row)
        return result

    def __call__(self, point: Array) -> tuple[float, Array]:
        """Return the log density and its gradient."""
        if not self.groupings:
            return self.density(point)
        point = point.copy()
        try:
            steps = [grouping.place(point) for grouping in self.groupings]
        except np.linalg.LinAlgError:
            return -np.inf, np.zeros(point.size)
        value, gradient = self.density(point)
        for grouping, (log_jacobian, working) in zip(self.groupings, steps, strict=True):
            value += log_jacobian
            grouping.pull_back(gradient, working)
        return (value if value < np.inf else -np.inf), gradient


@dataclass(frozen=True)
class _Slice:
    """A density with all but the `free` coordinates held as in `base`."""

    density: LogDensity
    base: Array
    free: Indices

    def whole(self, part: Array) -> Array:
        point = self.base.copy()
        point[self.free] = part
        return point

    def __call__(self, part: Array) -> tuple[float, Array]:
        value, gradient = self.density(self.whole(part))
        return value, gradient[self.free]

    def peak(self) -> Array:
        return self.whole(climb(self, self.base[self.free])[0])


@np.errstate(all="ignore")
def find_transport(
    specification: Specification, density: Density, candidates: Array
) -> tuple[Transported, list[Mode]]:
    """Fit the coordinates at the peak of the Laplace approximation, and return that peak."""
    groupings, everything = specification.effects.groupings, np.arange(density.size)
    if not groupings:
        return Transported(density), find_modes(density, candidates)
    factors = [_Factor.of(item, specification, density) for item in groupings]
    scores = [density.places(item.scores).reshape(len(item.deviations), -1).T for item in groupings]
    individual = np.concatenate([item.ravel() for item in scores])
    population = np.setdiff1d(everything, individual)
    shared = np.setdiff1d(population, np.concatenate([item.places for item in factors]))
    # Spreads are held at first: the joint density peaks at spreads far above the probable ones.
    point = np.zeros(density.size)
    if shared.size:
        alike = _Slice(density, point, shared)
        if not (modes := find_modes(alike, candidates[:, shared])):
            return Transported(density), []
        point = alike.whole(modes[0].point)
    point = _Slice(density, point, np.union1d(shared, individual)).peak()
    for _ in range(_ROUNDS):
        pairs = zip(factors, scores, strict=True)
        parts = tuple(_Individuals.at(density, point, *pair, shared) for pair in pairs)
        moved = Transported(density, parts)
        point[individual] = 0.0
        peak = _Slice(moved, point, population).peak()
        point = _Slice(density, moved.original(peak[None])[0], individual).peak()
    # Individuals of different groupings stay correlated, so they are whitened together.
    free = population if len(groupings) == 1 else everything
    scale = np.eye(density.size)
    scale[np.ix_(free, free)] = spread(_Slice(moved, peak, free), peak[free])
    return moved, [Mode(peak, moved(peak)[0], scale)]
