"""Quadrature over standard normal variables. `math` is NumPy or PyTensor's tensor module.

The trapezoid rule converges geometrically on these integrands (Trefethen and Weideman 2014), and
resolves a mode or a cliff with fewer nodes than Gauss-Hermite, which suits smooth means.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import special, stats

from frzoo.arrays import Array, Quantity

_HERMITE_NODES = {1: 15, 2: 7, 3: 5}
_SOBOL_POWER = 8


@cache
def for_means(size: int) -> tuple[Array, Array]:
    """Return rows of scores, and their weights."""
    if size not in _HERMITE_NODES:
        half = special.ndtri(stats.qmc.Sobol(size, rng=0).random_base2(_SOBOL_POWER - 1))
        return np.vstack([half, -half]), np.full(2 * len(half), 0.5 / len(half))
    nodes, weights = np.polynomial.hermite_e.hermegauss(_HERMITE_NODES[size])
    grid = np.indices((len(nodes),) * size).reshape(size, -1).T
    return nodes[grid], (weights / weights.sum())[grid].prod(axis=1)


def _steps(nodes: Quantity, math: Any) -> Quantity:
    """Return the midpoints of equal steps from -1 to 1."""
    return (2 * math.arange(nodes, dtype="float64") + 1) / nodes - 1


def _normalised(log_weights: Quantity, math: Any) -> Quantity:
    return log_weights - math.log(math.exp(log_weights).sum())


def line(nodes: Quantity, math: Any) -> tuple[list[Quantity], Quantity]:
    """Return one vector of scores, and log weights that sum to 1."""
    scores = math.minimum(3.5 + nodes / 16, 7.5) * _steps(nodes, math)
    return [scores], _normalised(-(scores**2) / 2, math)


def disc(nodes: Quantity, math: Any) -> tuple[list[Quantity], Quantity]:
    """Return two vectors of scores, and log weights that sum to 1.

    The first score takes `nodes` distinct values, which lie closest about 0. The second takes about
    a dozen, so the integrand must vary slowly in it once the first is integrated out.
    """
    # The constants gave the least error for their cost, with spreads from 0.03 to 2.5. The reach
    # and the dozen grow with the nodes, so that a comparison with a finer rule checks them too.
    root = math.sqrt(nodes * np.float64(1))
    reach = 4.4 + 0.08 * root
    angles = math.arcsinh(reach / 2) * _steps(nodes, math)
    first, second = 2 * math.sinh(angles), reach * _steps(math.floor(8 + root / 2), math)
    row, place = (first**2 + second[:, None] ** 2 <= reach**2).nonzero()
    first, second, spacing = first[place], second[row], math.cosh(angles)[place]
    return [first, second], _normalised(math.log(spacing) - (first**2 + second**2) / 2, math)


def about(
    centre: Quantity, width: Quantity, nodes: Quantity, math: Any
) -> tuple[Quantity, Quantity]:
    """Return scores along a new last axis, and log weights, for modes at each `centre`.

    The scores are even within two widths of the mode, and spread out from there over the normal.
    """
    centre, scale = centre[..., None], 2 * width[..., None]
    far = (5 + math.sqrt(1 + centre**2)) / scale
    reach = math.log(far + math.sqrt(1 + far**2))
    rise = math.exp(reach * _steps(nodes, math))
    scores = centre + scale * (rise - 1 / rise) / 2
    spacing = scale * (rise + 1 / rise) * reach / nodes
    return scores, math.log(spacing / np.sqrt(2 * np.pi)) - scores**2 / 2
