"""Gauss-Jacobi quadrature for a beta distribution, differentiable in its parameters."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from frzoo.arrays import Quantity
from frzoo.solvers.formulas import evaluate
from frzoo.solvers.symbolic import graph


def _recurrence(mean: Quantity, dispersion: Quantity, k: Quantity) -> tuple[Quantity, Quantity]:
    """Return row k of the Jacobi matrix: its diagonal, and the entry that joins it to row k + 1."""
    r, s = mean / dispersion, (1 - mean) / dispersion

    # The terms of the distribution's continued fraction, which are all positive.
    def odd(n: Quantity) -> Quantity:
        m = np.maximum(n, 1)
        later = (r + m) * (r + s + m - 1) / ((r + s + 2 * m - 1) * (r + s + 2 * m))
        return np.where(n > 0, later, mean)

    def even(n: Quantity) -> Quantity:
        m = np.maximum(n, 1)
        return n * (s + m - 1) / ((r + s + 2 * m - 2) * (r + s + 2 * m - 1))

    return odd(k) + even(k), np.sqrt(odd(k) * even(k + 1))


def beta_rule(
    mean: Quantity, dispersion: Quantity, size: Quantity, math: Any = np
) -> tuple[Quantity, Quantity]:
    """Return nodes and weights (Golub and Welsch 1969), with `math` as NumPy or PyTensor.

    The beta's parameters are mean / dispersion and (1 - mean) / dispersion.
    """
    run: Any = graph if math is pt else evaluate
    diagonal, beside = run(_recurrence, mean, dispersion, math.arange(size))
    below = math.eye(size, k=-1) * beside
    matrix = math.eye(size) * diagonal + below + below.T
    # An eigensolver raises on NaN, where a sampler wants it passed on.
    spoilt = 0 * matrix.sum()
    nodes, vectors = math.linalg.eigh(math.where(math.isnan(spoilt), 0.0, matrix))
    # Round-off can push a node of a U-shaped beta just outside.
    return math.clip(nodes, 0.0, 1 - 1e-15), vectors[0] ** 2 + spoilt
