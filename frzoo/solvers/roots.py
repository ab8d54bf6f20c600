"""Find where a monotone formula crosses zero, with derivatives of the crossing."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from frzoo.arrays import Array, Quantity
from frzoo.solvers.compiling import Compiled, compile_program, jit
from frzoo.solvers.tracing import Program, trace

# Roots are sought between exp(-70) and exp(70), and 60 halvings of that range reach round-off.
_LOG_RANGE = 70.0
_HALVINGS = 60


@dataclass(frozen=True)
class Root:
    """The kernel that finds x > 0 with formula(x, *parameters, *constants) = 0, by bisection.

    The formula must rise with x. The result is `FAR` if it is negative throughout and 1 / `FAR`
    if it is positive throughout. Derivatives follow from the implicit function theorem.
    """

    FAR = math.exp(_LOG_RANGE)

    formula: Program

    @classmethod
    def of(cls, formula: Callable[..., Quantity], *, parameters: int, constants: int) -> "Root":
        """Trace a formula whose first input is the unknown."""
        return cls(trace(formula, inputs=1 + parameters + constants, varied=1 + parameters))

    @property
    def outputs(self) -> int:
        """One: the root."""
        return 1

    @property
    def varied(self) -> int:
        """The number of parameters."""
        return self.formula.varied - 1

    def build(self) -> Compiled:
        """Return the Numba function."""
        formula = compile_program(self.formula)
        inputs, varied = self.formula.inputs, self.varied

        @jit
        def run(x: Array, steps: int, derivatives: bool) -> Array:
            size = x.shape[1]
            arguments = np.ones((inputs, size))
            for row in range(1, inputs):
                for i in range(size):
                    arguments[row, i] = x[row - 1, i]
            excess = np.empty((2 + varied, size))
            stride = _LOG_RANGE
            for _ in range(_HALVINGS):
                stride /= 2
                up = math.exp(stride)
                formula(arguments, excess, False)
                for i in range(size):
                    arguments[0, i] *= up if excess[0, i] < 0 else 1 / up
            formula(arguments, excess, derivatives)
            out = np.zeros((1 + varied, size))
            for i in range(size):
                out[0, i] = arguments[0, i]
                if derivatives and abs(math.log(out[0, i])) < _LOG_RANGE - 1 and excess[1, i] > 0:
                    for column in range(1, 1 + varied):
                        out[column, i] = -excess[1 + column, i] / excess[1, i]
            return out

        return run
