"""The trapezoid rule in a few dimensions (Trefethen and Weideman 2014).

It gives an evidence without MCMC, against which bridge sampling can be checked.

The lattice is even in asinh of the whitened coordinates, so it is fine at the mode and still
reaches far tails. It grows outwards from the modes, and only as far as the density matters.
"""

import math

import numpy as np
from scipy import ndimage, special

from frzoo.arrays import Array, Indices
from frzoo.inference.engines.modes import LogDensity, Mode
from frzoo.inference.evidence.bridge import Evidence

MOST_DIMENSIONS = 3
# Points per axis at the finest, by the number of dimensions.
_FINEST = {1: 2**14 + 1, 2: 2**10 + 1, 3: 2**7 + 1}
_COARSEST = 2**5 + 1
# The lattice ends _STRETCH × sinh(_REACH) = 400 standard deviations out.
_REACH, _STRETCH = 6.0, 2.0
_NEGLIGIBLE, _ENOUGH = 16.0, 1e-3
_DRAWS = 1000


def _placed(mode: Mode, cells: Indices, size: int) -> tuple[Array, Array]:
    """Return the points at rows of lattice indices, and the log of the stretch there."""
    angles = _REACH * (2 * cells / (size - 1) - 1)
    return mode.placed(_STRETCH * np.sinh(angles)), np.log(_STRETCH * np.cosh(angles)).sum(axis=1)


def _flood(density: LogDensity, modes: list[Mode], values: Array) -> None:
    """Fill in, where `values` is NaN, every neighbour of a point that matters."""
    size, wanted = len(values), np.zeros(values.shape, dtype=bool)
    for mode in modes:
        angles = np.arcsinh(np.linalg.solve(modes[0].scale, mode.point - modes[0].point) / _STRETCH)
        cell = np.clip(np.rint((angles / _REACH + 1) * (size - 1) / 2), 0, size - 1)
        wanted[tuple(cell.astype(int))] = True
    while True:
        wanted = ndimage.maximum_filter(wanted, 5) & np.isnan(values)
        if wanted.any():
            points, stretch = _placed(modes[0], np.argwhere(wanted), size)
            values[wanted] = density.log_densities(points) + stretch
        wanted = values > np.nanmax(values) - _NEGLIGIBLE
        if not np.isnan(values[ndimage.maximum_filter(wanted, 3)]).any():
            return


def integrate(
    density: LogDensity, modes: list[Mode], rng: np.random.Generator
) -> tuple[Evidence, Array]:
    """Halve the spacing until the integral settles. Also return points drawn by their weights."""
    rank = modes[0].point.size
    values, totals = np.full((_COARSEST,) * rank, np.nan), [math.inf]
    while True:
        _flood(density, modes, values)
        known, size = np.isfinite(values), len(values)
        cell = rank * math.log(2 * _REACH / (size - 1)) + modes[0].log_jacobian
        totals.append(special.logsumexp(values[known]) + cell)
        if abs(totals[-1] - totals[-2]) < _ENOUGH or size >= _FINEST[rank]:
            break
        coarse, values = values, np.full((2 * size - 1,) * rank, np.nan)
        values[(slice(None, None, 2),) * rank] = coarse
    cells, weights = np.argwhere(known), special.softmax(values[known])
    outermost = weights[np.isin(cells, (0, size - 1)).any(axis=1)].sum()
    fault = "the posterior reaches beyond the grid" if outermost > _ENOUGH / 10 else ""
    draws = _placed(modes[0], rng.choice(cells, _DRAWS, p=weights), size)[0]
    return Evidence.checked(totals[-1], abs(totals[-1] - totals[-2]), fault), draws
