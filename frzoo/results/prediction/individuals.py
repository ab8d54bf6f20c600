"""Stand-ins for the individuals that a table of new trials does not name."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special, stats

from frzoo.arrays import Array, Values
from frzoo.models.effects.groupings import Grouping
from frzoo.models.effects.structure import Effects

INDIVIDUALS = ("average", "typical", "new")
# Gauss-Hermite nodes per dimension, by the number of dimensions. Beyond, Sobol points take over.
_NODES = {1: 15, 2: 7, 3: 5}
_SOBOL_POWER = 8


def unnamed(effects: Effects, table: pd.DataFrame) -> list[Grouping]:
    """Return the groupings whose individuals the table leaves open."""
    return [g for g in effects.groupings if not all(name in table for name in g.levels.columns)]


def dimensions(groupings: list[Grouping]) -> int:
    """Count the deviations that describe one individual."""
    return sum(len(grouping.deviations) for grouping in groupings)


def with_scores(
    effects: Effects, values: Values, groupings: list[Grouping], scores: Array
) -> Values:
    """Put in an individual with these standard normal scores: one, or a row of draws, for each."""
    columns, rows = effects.variables(values), iter(scores)
    result = dict(values)
    for grouping in groupings:
        own = [np.reshape(next(rows), (-1, 1)) for _ in grouping.deviations]
        result |= grouping.from_scores(columns, own)
    return result


@cache
def quadrature(size: int) -> tuple[Array, Array]:
    """Return rows of scores, and weights, that average over a standard normal population."""
    if size not in _NODES:
        half = special.ndtri(stats.qmc.Sobol(size, rng=0).random_base2(_SOBOL_POWER - 1))
        return np.vstack([half, -half]), np.full(2 * len(half), 0.5 / len(half))
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES[size])
    grid = np.indices((len(nodes),) * size).reshape(size, -1).T
    return nodes[grid], (weights / weights.sum())[grid].prod(axis=1)
