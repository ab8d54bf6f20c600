"""The fixed-step integrator: one engine for every tableau."""

from collections.abc import Callable, Sequence

from frzoo.arrays import Quantity
from frzoo.solvers.formulas import repeat
from frzoo.solvers.tableaus import Tableau

type State = Sequence[Quantity]


def solve(
    field: Callable[..., State], tableau: Tableau, start: State, duration: Quantity, steps: Quantity
) -> tuple[Quantity, ...]:
    """Inside a formula, solve dy/dt = field(*y) in equal steps.

    Derivatives take the same steps as y, so they are exactly those of the numerical solution.
    """
    dt = duration / steps

    def step(*y: Quantity) -> State:
        slopes: list[State] = []

        def advanced(weights: Sequence[float]) -> State:
            used = [(w * dt, slope) for w, slope in zip(weights, slopes, strict=True) if w]
            return [sum((w * slope[n] for w, slope in used), y[n]) for n in range(len(y))]

        for weights in tableau.stages:
            slopes.append(field(*advanced(weights)))
        return advanced(tableau.weights)

    return tuple(
        step(*start) if isinstance(steps, int) and steps == 1 else repeat(steps, step, start)
    )
