"""Butcher tableaus of explicit Runge-Kutta methods for autonomous equations."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tableau:
    """Row `s` of `stages` weights the earlier slopes to reach stage `s`; `weights` end a step."""

    stages: tuple[tuple[float, ...], ...]
    weights: tuple[float, ...]


# First order. One step holds the rate at its starting value.
EULER = Tableau(stages=((),), weights=(1.0,))

# The classical fourth-order method (Kutta 1901).
RK4 = Tableau(
    stages=((), (1 / 2,), (0.0, 1 / 2), (0.0, 0.0, 1.0)),
    weights=(1 / 6, 1 / 3, 1 / 3, 1 / 6),
)
