"""The fixed-step integrator: one engine for every tableau, with forward sensitivities."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from frzoo.arrays import Array, Quantity
from frzoo.solvers.compiling import Compiled, compile_program, jit
from frzoo.solvers.tableaus import Tableau
from frzoo.solvers.tracing import Program, trace


@dataclass(frozen=True)
class Integrator:
    """The kernel that solves dy/dt = field(*y, *parameters, *constants) from y = 0.

    Its inputs are the parameters, the constants and the duration; its outputs are y at the end.
    The sensitivities dy/dparameter take the same steps as y, which makes them the exact
    derivatives of the numerical solution.
    """

    field: Program
    tableau: Tableau

    @classmethod
    def of(
        cls,
        field: Callable[..., tuple[Quantity, ...]],
        tableau: Tableau,
        *,
        states: int,
        parameters: int,
        constants: int,
    ) -> "Integrator":
        """Trace a field that returns one rate per state."""
        varied = states + parameters
        return cls(trace(field, inputs=varied + constants, varied=varied), tableau)

    @property
    def outputs(self) -> int:
        """The number of states."""
        return self.field.outputs

    @property
    def varied(self) -> int:
        """The number of parameters."""
        return self.field.varied - self.outputs

    def build(self) -> Compiled:
        """Return the Numba function."""
        field = compile_program(self.field)
        states, width, field_width = self.outputs, 1 + self.varied, 1 + self.field.varied
        duration = self.field.inputs - states
        stages = len(self.tableau.weights)
        # The weights come last: ending a step is then the same sum as reaching a stage.
        butcher = np.array(
            [[*row, *[0.0] * (stages - len(row))] for row in self.tableau.stages[1:]]
            + [self.tableau.weights]
        )

        @jit
        def run(x: Array, steps: int, derivatives: bool) -> Array:
            size = x.shape[1]
            used = width if derivatives else 1
            y = np.zeros((states * width, size))
            probe = np.zeros((states * width, size))
            slopes = np.empty((stages, states * width, size))
            rates = np.empty((states * field_width, size))
            arguments = np.empty((states + duration, size))
            for row in range(duration):
                for i in range(size):
                    arguments[states + row, i] = x[row, i]
            step_share = 1.0 / steps

            for count in range(steps * stages):
                stage = count % stages
                for state in range(states):
                    for i in range(size):
                        arguments[state, i] = probe[state * width, i]
                field(arguments, rates, derivatives)
                for i in range(size):
                    dt = x[duration, i] * step_share
                    for state in range(states):
                        top = state * field_width
                        slopes[stage, state * width, i] = dt * rates[top, i]
                        for column in range(1, used):
                            slope = rates[top + states + column, i]
                            for other in range(states):
                                slope += (
                                    rates[top + 1 + other, i] * probe[other * width + column, i]
                                )
                            slopes[stage, state * width + column, i] = dt * slope
                    for state in range(states):
                        for row in range(state * width, state * width + used):
                            value = y[row, i]
                            for earlier in range(stage + 1):
                                value += butcher[stage, earlier] * slopes[earlier, row, i]
                            probe[row, i] = value
                            if stage == stages - 1:
                                y[row, i] = value
            return y

        return run
