"""Gauss-Jacobi quadrature for a beta distribution, differentiable in its parameters."""

from dataclasses import dataclass

import numpy as np

from frzoo.arrays import Array, Quantity
from frzoo.solvers.compiling import Compiled, compile_program, jit
from frzoo.solvers.tracing import trace


def _recurrence(mean: Quantity, dispersion: Quantity, k: Quantity) -> tuple[Quantity, Quantity]:
    """Return row k of the Jacobi matrix: its diagonal, and the entry that joins it to row k + 1."""
    r, s = mean / dispersion, (1 - mean) / dispersion

    # The terms of the distribution's continued fraction, which are all positive.
    def odd(n: Quantity) -> Quantity:
        later = (r + n) * (r + s + n - 1) / ((r + s + 2 * n - 1) * (r + s + 2 * n))
        return np.where(n > 0, later, mean)

    def even(n: Quantity) -> Quantity:
        return np.where(n > 0, n * (s + n - 1) / ((r + s + 2 * n - 2) * (r + s + 2 * n - 1)), 0.0)

    return odd(k) + even(k), np.sqrt(odd(k) * even(k + 1))


@dataclass(frozen=True)
class BetaQuadrature:
    """The kernel from (mean, dispersion, k) to node k and its weight (Golub and Welsch 1969).

    The columns of one call are one rule, with k = 0, 1, 2, ... The beta's parameters are
    mean / dispersion and (1 - mean) / dispersion.
    """

    outputs = 2
    varied = 2

    def build(self) -> Compiled:
        """Return the Numba function."""
        recurrence = compile_program(trace(_recurrence, inputs=3, varied=2))

        @jit
        def run(x: Array, steps: int, derivatives: bool) -> Array:
            size = x.shape[1]
            rows, out = np.zeros((6, size)), np.zeros((6, size))
            recurrence(x, rows, derivatives)
            matrix = np.zeros((size, size))
            for k in range(size):
                if not np.isfinite(rows[0, k] + rows[3, k]):
                    out[0, 0] = out[3, 0] = np.nan
                    return out
                matrix[k, k] = rows[0, k]
                if k + 1 < size:
                    matrix[k, k + 1] = matrix[k + 1, k] = rows[3, k]
            nodes, vectors = np.linalg.eigh(matrix)
            for i in range(size):
                # Round-off can push a node of a U-shaped beta just outside.
                out[0, i], out[3, i] = min(max(nodes[i], 0.0), 1 - 1e-15), vectors[0, i] ** 2
                # First-order perturbation of the eigenvalues and the vectors' first entries.
                for column in range(1, 3 if derivatives else 1):
                    for j in range(size):
                        change = 0.0
                        for k in range(size):
                            change += rows[column, k] * vectors[k, i] * vectors[k, j]
                        for k in range(size - 1):
                            cross = (
                                vectors[k, i] * vectors[k + 1, j]
                                + vectors[k + 1, i] * vectors[k, j]
                            )
                            change += rows[3 + column, k] * cross
                        if j == i:
                            out[column, i] = change
                        else:
                            turn = change / (nodes[i] - nodes[j])
                            out[3 + column, i] += 2 * vectors[0, i] * vectors[0, j] * turn
            return out

        return run
