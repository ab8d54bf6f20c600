"""Measure what a fixed number of integrator steps does to the log-likelihood."""

import numpy as np

from frzoo.arrays import Values
from frzoo.models.specification import Specification

TOLERANCE = 0.01
# Solves per check: every draw for a usual design, and evenly spaced ones for a large one.
_BUDGET, _FEWEST_DRAWS = 50_000, 100


class SolverCheck:
    """Compare fixed steps, on labelled draws, with the solution that step doubling converges to."""

    def __init__(self, specification: Specification, draws: Values) -> None:
        size = len(next(iter(draws.values())))
        kept = max(_BUDGET // len(specification.conditions.offered), _FEWEST_DRAWS)
        kept = min(kept, max(_FEWEST_DRAWS, 100 * _BUDGET // len(specification.trials)))
        rows = np.linspace(0, size - 1, min(size, kept)).astype(int)
        self._specification = specification
        self._draws = {name: values[rows] for name, values in draws.items()}
        self._exact = self._total(None)

    def _total(self, steps: int | None) -> np.ndarray:
        return self._specification.log_likelihood(self._draws, steps).sum(axis=1)

    def error(self, steps: int) -> float:
        """Return the largest error of any draw's log-likelihood."""
        total = self._total(steps)
        with np.errstate(invalid="ignore"):
            gaps = np.where(total == self._exact, 0.0, np.abs(total - self._exact))
        return float(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).max())

    def enough_steps(self, steps: int, most: int) -> int:
        """Double `steps` to a tenth of the tolerance, since new draws may reach further."""
        while steps < most and self.error(steps) > TOLERANCE / 10:
            steps *= 2
        return steps
