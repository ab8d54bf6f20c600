"""Random effects: normal deviations of individuals, on the link scale.

The deviations of one grouping are the Cholesky factor of their covariance times standardised
random effects. Correlations have the LKJ prior, built from independent Beta-distributed partial
correlations (Lewandowski et al. 2009), so that its normalising constant is exact.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from frzoo.arrays import Array, Quantity
from frzoo.models.effects.coefficient_priors import Column
from frzoo.models.effects.design_matrices import Design
from frzoo.models.effects.formulas import INTERCEPT
from frzoo.models.effects.levels import Levels
from frzoo.models.effects.predictors import link_name, storable
from frzoo.models.priors.distributions import Prior
from frzoo.models.responses.parameters import Parameter, Scale

# Lower-triangular, as a list of rows of growing length.
type Triangle = list[list[Quantity]]


def correlation_factor(partials: Sequence[Quantity], size: int, math: Any = np) -> Triangle:
    """Return the Cholesky factor of a correlation matrix. With no partials it is the identity."""
    by_pair = dict(zip(combinations(range(size), 2), partials, strict=False))
    factor = []
    for row in range(size):
        entries: list[Quantity] = []
        left: Quantity = 1.0
        for column in range(row):
            entry = by_pair.get((column, row), 0.0)
            entries.append(entry * left)
            left = left * math.sqrt(1 - entry**2) if by_pair else left
        factor.append([*entries, left])
    return factor


def dot(first: Sequence[Quantity], second: Sequence[Quantity]) -> Quantity:
    """Sum the products of the entries that both have."""
    head, *rest = (x * y for x, y in zip(first, second, strict=False))
    return sum(rest, head)


def solved(rows: Triangle, targets: Sequence[Quantity]) -> list[Quantity]:
    """Solve a lower-triangular system by forward substitution."""
    result: list[Quantity] = []
    for row, target in zip(rows, targets, strict=True):
        result.append((target - dot(row, result) if result else target) / row[-1])
    return result


def _spread_prior(column: Column, scale: Scale) -> Prior:
    return Prior("HalfNormal", (1 / column.spread,))


@dataclass(frozen=True)
class Grouping:
    """The random effects that share their individuals. `eta` is LKJ's; None for no correlation."""

    levels: Levels
    dimension: str
    designs: tuple[tuple[Parameter, Design], ...]
    eta: float | None

    @property
    def name(self) -> str:
        """The grouping's columns."""
        return storable(self.levels.name)

    @property
    def columns(self) -> list[tuple[str, Parameter, Column]]:
        """For each deviation, its name, the parameter that it moves, and its column."""
        return [
            (storable(item.name if x.term == INTERCEPT else f"{item.name}_{x.label}"), item, x)
            for item, design in self.designs
            for x in design.columns
        ]

    @property
    def deviations(self) -> list[str]:
        """The variables that hold each individual's deviation."""
        return [f"{name}|{self.name}" for name, *_ in self.columns]

    @property
    def unknowns(self) -> list[Parameter]:
        """The standard deviations."""
        return [
            Parameter(
                f"sd({name}|{self.name})",
                f"spread of {link_name(item)}{'' if column.covers else ' slopes'} "
                f"by {self.levels.name}",
                partial(_spread_prior, column),
                closed=False,
            )
            for name, item, column in self.columns
        ]

    @property
    def correlations(self) -> dict[str, tuple[int, int]]:
        """By label, the pair of deviations that each correlation joins."""
        names = [name for name, *_ in self.columns]
        pairs = combinations(range(len(names)), 2) if self.eta is not None else ()
        return {f"cor({names[i]}, {names[j]}|{self.name})": (i, j) for i, j in pairs}

    @property
    def standardised(self) -> str:
        """The variable of standardised random effects, by deviation and individual."""
        return f"z({self.name})"

    @property
    def partials(self) -> str:
        """The variable of partial correlations, each mapped to (0, 1)."""
        return f"partial({self.name})"

    @property
    def partial_shapes(self) -> Array:
        """The shape of each one's symmetric Beta prior."""
        size = len(self.deviations)
        return np.array(
            [(self.eta or 1) + (size - 2 - i) / 2 for i, _ in self.correlations.values()]
        )

    def correlation_quantiles(self, levels: Sequence[float]) -> Array:
        """Return prior quantiles, which every correlation shares with the first partial one."""
        shape = self.partial_shapes[0]
        return 2 * stats.beta.ppf(levels, shape, shape) - 1

    def factor_from(self, shares: Sequence[Quantity], math: Any = np) -> Triangle:
        """Return the Cholesky factor of the correlations, from the variable `partials`."""
        return correlation_factor([2 * share - 1 for share in shares], len(self.deviations), math)

    def implied(
        self,
        spreads: Sequence[Quantity],
        shares: Sequence[Quantity],
        standardised: Sequence[Quantity],
        math: Any = np,
    ) -> dict[str, Quantity]:
        """Return the correlations and the deviations, from the variables that are sampled."""
        factor = self.factor_from(shares, math)
        correlations = {k: dot(factor[i], factor[j]) for k, (i, j) in self.correlations.items()}
        return correlations | self._scaled(spreads, factor, standardised)

    def _scaled(
        self, spreads: Sequence[Quantity], factor: Triangle, standardised: Sequence[Quantity]
    ) -> dict[str, Quantity]:
        rows = zip(self.deviations, spreads, factor, strict=True)
        return {name: spread * dot(row, standardised) for name, spread, row in rows}

    def _factor(self, values: Mapping[str, Array]) -> Array:
        """Return the Cholesky factor of the correlations, by draw."""
        size = len(self.deviations)
        draws = max(len(values[name]) for name in [*self.correlations, self.unknowns[0].name])
        matrix = np.tile(np.eye(size), (draws, 1, 1))
        for name, (i, j) in self.correlations.items():
            matrix[:, i, j] = matrix[:, j, i] = values[name][:, 0]
        return np.linalg.cholesky(matrix + 1e-12 * np.eye(size))

    def from_standardised(
        self, values: Mapping[str, Array], standardised: Sequence[Array]
    ) -> dict[str, Array]:
        """Return the deviations of other individuals. `values` has a column of draws by label."""
        spreads, factor = [values[item.name] for item in self.unknowns], self._factor(values)
        rows = [[factor[:, i, [j]] for j in range(i + 1)] for i in range(len(spreads))]
        return self._scaled(spreads, rows, standardised)

    def precision(self, values: Mapping[str, Array]) -> Array:
        """Return the inverse covariance of an individual's deviations, by draw."""
        spreads = np.hstack(np.broadcast_arrays(*(values[item.name] for item in self.unknowns)))
        factor = spreads[..., None] * self._factor(values)
        return np.linalg.inv(factor @ factor.mT)

    def log_kernel(self, values: Mapping[str, Array], deviations: Array) -> Array:
        """Return the log prior, less its constant, of deviations by draw, individual and kind."""
        spreads = np.hstack(np.broadcast_arrays(*(values[item.name] for item in self.unknowns)))
        standardised = np.linalg.solve(self._factor(values), (deviations / spreads[:, None]).mT)
        return -(standardised**2).sum(axis=1) / 2

    def draw_priors(
        self, values: Mapping[str, Quantity], size: int, rng: np.random.Generator
    ) -> dict[str, Array]:
        """Draw the correlations and the deviations, given draws of the standard deviations."""
        spreads = [np.reshape(values[item.name], (-1, 1)) for item in self.unknowns]
        shares = [rng.beta(shape, shape, (size, 1)) for shape in self.partial_shapes]
        standardised = list(rng.standard_normal((len(spreads), size, len(self.levels.keys))))
        drawn = self.implied(spreads, shares, standardised)
        return {k: value[:, 0] if k in self.correlations else value for k, value in drawn.items()}
