"""The fixed-step integrator: one engine for every tableau."""

from collections.abc import Callable, Sequence

from frzoo.arrays import Quantity
from frzoo.compiler.kernel import Kernel, trace
from frzoo.compiler.tracing import repeat
from frzoo.solvers.tableaus import Tableau


def integrator(
    field: Callable[..., tuple[Quantity, ...]],
    tableau: Tableau,
    *,
    states: int,
    parameters: int,
    constants: int,
) -> Kernel:
    """Return the kernel that solves dy/dt = field(*y, *parameters, *constants) from y = 0.

    Its inputs are the parameters, the constants, the duration and the number of steps, and its
    outputs are y at the end. Derivatives take the same steps as y, so they are exactly those of
    the numerical solution.
    """

    def solve(*inputs: Quantity) -> tuple[Quantity, ...]:
        *arguments, duration, steps = inputs
        dt = duration / steps

        def step(*y: Quantity) -> list[Quantity]:
            slopes: list[tuple[Quantity, ...]] = []

            def advanced(weights: Sequence[float]) -> list[Quantity]:
                used = [(w * dt, slope) for w, slope in zip(weights, slopes, strict=True) if w]
                return [sum((w * slope[n] for w, slope in used), y[n]) for n in range(states)]

            for weights in tableau.stages:
                slopes.append(field(*advanced(weights), *arguments))
            return advanced(tableau.weights)

        return tuple(repeat(steps, step, [0.0] * states, varied=parameters))

    return trace(solve, inputs=parameters + constants + 2, varied=parameters)
