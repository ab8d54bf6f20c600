"""Rescale random effects by their Laplace approximation (after Kleppe 2019).

The non-centred effects z suit individuals of whom the trials say little, and the centred ones
u = Lz suit those of whom they say much (Papaspiliopoulos et al. 2007). Either leaves a funnel in
the other case. Here the likelihood of each individual is taken as Gaussian in u, which gives a
Gaussian for z at any spread and correlation, and the sampler moves in units of that.
"""

from dataclasses import dataclass, replace

import numpy as np

from frzoo.arrays import Array, Indices, Quantity
from frzoo.inference.engines.density import Density
from frzoo.inference.engines.modes import LogDensity, Mode, climb, find_modes, spread
from frzoo.inference.reparameterisation.ridges import Ridges, has_ridges
from frzoo.models.building.share_limit import ShareLimitTransform
from frzoo.models.effects.groupings import Grouping, Triangle, correlation_factor, dot, solved
from frzoo.models.specification import Specification

_ROUNDS = 6
_STEP = 1e-4


def _cholesky(matrix: Triangle) -> Triangle:
    root: Triangle = []
    for i, row in enumerate(matrix):
        root.append([])
        for j, entry in enumerate(row):
            rest = entry - dot(root[i], root[j]) if j else entry
            root[i].append(np.sqrt(rest) if i == j else rest / root[j][j])
    return root


def _turned(rows: Triangle) -> Triangle:
    """Transpose, and reverse both eigenvectors so that the result is lower-triangular again."""
    return [[row[i] for row in rows[i:]][::-1] for i in reversed(range(len(rows)))]


@dataclass(frozen=True)
class _Factor:
    """L as a function of the coordinates at `places`: the free spreads, then the partials."""

    places: Indices
    ranges: tuple[tuple[float, float], ...]  # of each spread; a fixed one has no width

    @classmethod
    def of(cls, grouping: Grouping, specification: Specification, density: Density) -> "_Factor":
        names, priors = [item.name for item in grouping.unknowns], specification.priors
        variables = [name for name in names if name in priors]
        variables += [grouping.partials] if grouping.correlations else []
        return cls(
            np.array([n for name in variables for n in density.places(name)], dtype=np.intp),
            tuple(
                priors[name].support if name in priors else (specification.fixed[name],) * 2
                for name in names
            ),
        )

    def __call__(self, point: Quantity) -> Triangle:
        coordinates, spreads = (point[n] for n in self.places), []
        for lower, upper in self.ranges:
            gap = np.exp(next(coordinates)) if upper > lower else 0.0
            spreads.append(lower + (gap if upper == np.inf else (upper - lower) * gap / (1 + gap)))
        factor = correlation_factor([np.tanh(x / 2) for x in coordinates], len(spreads))
        return [[size * entry for entry in row] for size, row in zip(spreads, factor, strict=True)]


@dataclass(frozen=True)
class _Tier:
    """A grouping. `standardised` has the places of its effects, by individual and deviation.

    `parents` has each individual's place in the next tier, if it is nested in one.
    """

    grouping: Grouping
    factor: _Factor
    standardised: Indices
    parents: Indices | None = None

    def matrix(self, point: Array) -> Array:
        size = self.standardised.shape[1]
        return np.array([np.pad(row, (0, size - len(row))) for row in self.factor(point)])


def _summed(tiers: list[_Tier], point: Array) -> Array:
    """Return each innermost individual's deviations, summed over the tiers."""
    tier, *outer = tiers
    above = 0.0 if tier.parents is None else _summed(outer, point)[tier.parents]
    return above + point[tier.standardised] @ tier.matrix(point).T


def _nestings(specification: Specification, density: Density) -> list[list[_Tier]]:
    """Link each grouping to one that holds its individuals and moves the same coefficients."""
    layout, nestings = specification.layout, list[list[_Tier]]()
    last: Grouping | None = None
    for item in sorted(specification.groupings, key=lambda x: -len(x.levels.keys)):
        standardised = density.places(item.standardised).reshape(len(item.deviations), -1).T
        tier = _Tier(item, _Factor.of(item, specification, density), standardised)
        if last is not None and (parents := layout.parents(last, item)) is not None:
            nestings[-1][-1:] = replace(nestings[-1][-1], parents=parents), tier
        else:
            nestings.append([tier])
        last = item
    return nestings


@dataclass(frozen=True)
class _LaplaceRescaling:
    """The change for nested tiers, the innermost first.

    The log-likelihood of an innermost individual is a Gaussian in information form,
    u·(information + cross_derivative·x) - u·precision·u / 2, where u sums its deviations over
    the tiers, and x is the point at `shared`.
    """

    tiers: list[_Tier]
    shared: Indices
    precision: Array
    information: Array
    cross_derivative: Array
    ridges: Ridges | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return ("rescaled random effects", *(["shear along ridges"] if self.ridges else []))

    @classmethod
    def at(
        cls, density: Density, point: Array, tiers: list[_Tier], shared: Indices
    ) -> "_LaplaceRescaling":
        """Expand the likelihood about a point, by differences of its gradient."""
        standardised, inverse = tiers[0].standardised, np.linalg.inv(tiers[0].matrix(point))

        def slope(places: Indices, step: Array | float) -> Array:
            moved = point.copy()
            moved[places] += step
            return (density(moved)[1][standardised] + moved[standardised]) @ inverse

        def change(places: Indices, step: Array | float) -> Array:
            return (slope(places, _STEP * step) - slope(places, -_STEP * step)) / (2 * _STEP)

        matrices = -np.stack([change(standardised, column) for column in inverse.T], axis=-1)
        eigenvalues, eigenvectors = np.linalg.eigh(np.nan_to_num(matrices + matrices.mT) / 2)
        precision = (eigenvectors * np.maximum(eigenvalues, 0)[:, None]) @ eigenvectors.mT
        cross_derivative = np.zeros((*standardised.shape, len(shared)))
        for n in range(len(shared)):
            cross_derivative[..., n] = np.nan_to_num(change(shared[[n]], 1.0))
        information = slope(standardised, 0.0)
        information += np.einsum("jkl,jl->jk", precision, _summed(tiers, point))
        information -= cross_derivative @ point[shared]
        return cls(tiers, shared, precision, information, cross_derivative)

    def __call__(self, point: Quantity) -> tuple[Quantity, Quantity]:
        """Return the point with the model's own standardised effects, and the log Jacobian."""
        result = point.copy()
        informations = self.information + self.cross_derivative @ point[self.shared]
        by_deviation = [informations[:, k] for k in range(self.information.shape[1])]
        precision = [list(rows) for rows in self.precision.transpose(1, 2, 0)]
        totals, log_jacobian = _put_standardised(self.tiers, point, result, precision, by_deviation)
        if self.ridges:
            inner = self.tiers[0]
            steps = self.ridges.steps(totals, point[self.shared], inner.factor(point))
            for column, step in zip(inner.standardised.T, steps, strict=True):
                result[column] = result[column] + step
        return result, log_jacobian


def _put_standardised(
    tiers: list[_Tier],
    point: Quantity,
    result: Quantity,
    precision: list[list[Quantity]],
    informations: list[Quantity],
) -> tuple[list[Quantity], Quantity]:
    """Fill in `result`. Return the first tier's summed deviations, and the log Jacobian.

    Given the outer tiers, its standardised effects have the precision I + L'·precision·L and the
    information vector L'·information. The outer tiers see the likelihood with these marginalised.
    """
    tier, *outer = tiers
    lower, order = tier.factor(point), range(len(informations))
    columns = [[row[i] for row in lower[i:]] for i in order]
    weighted = [[dot(columns[j], precision[k][j:]) for k in order] for j in order]
    root = _cholesky(
        [[dot(columns[i], weighted[j][i:]) + (i == j) for j in order[: i + 1]] for i in order]
    )
    centres = solved(root, [dot(columns[i], informations[i:]) for i in order])
    above, log_jacobian = [0.0] * len(order), -sum(np.log(row[-1]).sum() for row in root)
    if tier.parents is not None:
        sums = (np.arange(len(outer[0].standardised))[:, None] == tier.parents).astype(np.float64)
        taken = [solved(root, [weighted[j][k] for j in order]) for k in order]
        left = [[sums @ (precision[j][k] - dot(taken[j], taken[k])) for k in order] for j in order]
        rest = [sums @ (informations[k] - dot(taken[k], centres)) for k in order]
        deviations, of_outer = _put_standardised(outer, point, result, left, rest)
        above, log_jacobian = [item[tier.parents] for item in deviations], log_jacobian + of_outer
        centres = [centres[i] - dot([taken[k][i] for k in order], above) for i in order]
    offsets = [centres[i] + point[tier.standardised[:, i]] for i in order]
    standardised = solved(_turned(root), offsets[::-1])[::-1]
    for i in order:
        result[tier.standardised[:, i]] = standardised[i]
    return [dot(lower[i], standardised) + above[i] for i in order], log_jacobian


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

    def log_densities(self, parts: Array) -> Array:
        return self.density.log_densities(np.array([self.whole(part) for part in parts]))

    def mode(self) -> Array:
        return self.whole(climb(self, self.base[self.free])[0])


@np.errstate(all="ignore")
def reparameterised(
    specification: Specification, density: Density, candidates: Array
) -> tuple[Density, list[Mode]]:
    """Fit the coordinates at the mode of the Laplace approximation, and return that mode."""
    nestings, everything = _nestings(specification, density), np.arange(density.size)
    tiers = [tier for nesting in nestings for tier in nesting]
    individual = np.concatenate([tier.standardised.ravel() for tier in tiers])
    population = np.setdiff1d(everything, individual)
    shared = np.setdiff1d(population, np.concatenate([tier.factor.places for tier in tiers]))
    # Spreads are held at first: the joint density peaks at spreads far above the probable ones.
    point = np.zeros(density.size)
    if shared.size:
        alike = _Slice(density, point, shared)
        if not (modes := find_modes(alike, candidates[:, shared])):
            return density, []
        point = alike.whole(modes[0].point)
    point = _Slice(density, point, np.union1d(shared, individual)).mode()
    if any(isinstance(x, ShareLimitTransform) for x in density.model.rvs_to_transforms.values()):
        # A limit that the population carries ties the individuals together.
        return density, [Mode(point, density(point)[0], np.eye(density.size) / 2)]
    for _ in range(_ROUNDS):
        moved = density
        for nesting in nestings:
            moved = moved.changed(_LaplaceRescaling.at(density, point, nesting, shared))
        point[individual] = 0.0
        mode = _Slice(moved, point, population).mode()
        point = _Slice(density, moved.original(mode[None])[0][0], individual).mode()
    # Individuals of crossed groupings stay correlated, so they are whitened together.
    free = population if len(nestings) == 1 else everything
    scale = np.eye(density.size)
    scale[np.ix_(free, free)] = spread(_Slice(moved, mode, free), mode[free])
    if len(nestings) == 1 and has_ridges(specification, tiers[0].grouping):
        change, totals = _LaplaceRescaling.at(density, point, tiers, shared), _summed(tiers, point)
        ridges = Ridges.at(
            specification, density, point, shared, tiers[0].grouping, totals, change.precision
        )
        moved = density.changed(replace(change, ridges=ridges))
    return moved, [Mode(mode, moved(mode)[0], scale)]
