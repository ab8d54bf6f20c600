"""A response under some dynamics: the ODE, and its solution to a tolerance."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypedDict

import numpy as np

from frzoo.arrays import Array, Quantity, Values
from frzoo.models.dynamics.equations import Dynamics
from frzoo.models.responses.parameters import Parameter
from frzoo.models.responses.zoo import Response
from frzoo.solvers.formulas import evaluate, zeros_for
from frzoo.solvers.runge_kutta import EULER, RK4, solve
from frzoo.solvers.symbolic import is_kinked
from frzoo.trials.units import ARENA_SIZE

# Below this level of u, fewer than one prey in ten million survives.
_EXHAUSTED = -17.0
_MOST_STEPS, _MOST_ROUGH_STEPS = 2**20, 2**12

TOLERANCE = 1e-7
# Enough for a picture or a particle, and several times cheaper.
ROUGH = 1e-4


class Accuracy(TypedDict, total=False):
    """The keywords of `Equation.solve`: a fixed number of `steps`, or else a `tolerance`."""

    steps: int | None
    tolerance: float


@dataclass(frozen=True, eq=False)
class Equation:
    """The ODE. Its `inputs` are the values of its `parameters`, then of its `columns`.

    With `arenas`, the response takes the prey per unit of space, and not per arena.
    """

    response: Response
    dynamics: Dynamics
    arenas: bool

    def __reduce__(self) -> tuple[object, ...]:
        return equation_of, (self.response, self.dynamics, self.arenas)

    @property
    def states(self) -> int:
        """How many numbers the state has."""
        return self.dynamics.states

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that it reads."""
        return self.dynamics.columns + ((ARENA_SIZE,) if self.arenas else ())

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters of the response, then of the dynamics."""
        return self.response.parameters + self.dynamics.parameters

    def inputs(self, values: Values, columns: Values) -> list[Quantity]:
        """Put named values in order."""
        own = [values[item.name] for item in self.parameters]
        return [*own, *(columns[name] for name in self.columns)]

    def named(self, inputs: tuple[Quantity, ...]) -> Values:
        """Return the inputs by name."""
        names = [*(item.name for item in self.parameters), *self.columns]
        return dict(zip(names, inputs, strict=True))

    def density(self, prey: Quantity, given: Values) -> Quantity:
        """Return the prey as the response takes them."""
        return prey * (1 / given[ARENA_SIZE]) if self.arenas else prey

    def loss_rate(self, prey: Quantity, *inputs: Quantity) -> Quantity:
        """Return the rate at which each prey is lost."""
        given, natural = self.named(inputs), self.dynamics.natural_loss
        # Interference terms have no meaning at P = 0, and controls eat nothing anyway.
        present = np.where(given["predators"] > 0, given["predators"], 1.0)
        own = inputs[: len(self.response.parameters)]
        density = self.density(prey, given)
        rate = given["predators"] * self.response.rate(density, present, *own) / prey
        return rate + natural(density, given) if natural else rate

    def _slopes(self, inputs: tuple[Quantity, ...], *state: Quantity) -> tuple[Quantity, ...]:
        return self.dynamics.slopes(
            lambda prey: self.loss_rate(prey, *inputs), self.named(inputs), *state
        )

    def final_state(self, *inputs: Quantity) -> tuple[Quantity, ...]:
        """Integrate over a trial. Unless the dynamics are steady, the steps follow the `inputs`."""
        tableau, steps = (EULER, 1) if self.dynamics.steady else (RK4, inputs[-1])
        inputs = inputs if self.dynamics.steady else inputs[:-1]
        start, duration = [zeros_for(inputs)] * self.states, self.named(inputs)["duration"]
        return solve(lambda *y: self._slopes(inputs, *y), tableau, start, duration, steps)

    @cached_property
    def default_steps(self) -> int | None:
        """Steps enough for ordinary parameters; None where the solution is exact."""
        if self.dynamics.steady:
            return None
        # A kink cuts the order of the method from four to two.
        return 2048 if is_kinked(self.response.rate, 2 + len(self.response.parameters)) else 128

    def solve(
        self, *inputs: Quantity, steps: int | None = None, tolerance: float = TOLERANCE
    ) -> Array:
        """Return `final_state` on arrays, with a first axis by state.

        With `steps=None`, each element doubles its steps until p is within `tolerance`.
        """
        if self.dynamics.steady:
            return evaluate(self.final_state, *inputs)
        if steps is not None:
            return evaluate(self.final_state, *inputs, steps)
        arrays = np.broadcast_arrays(*inputs)
        columns = np.array([array.ravel() for array in arrays], dtype=np.float64)
        with np.errstate(all="ignore"):
            return self._converge(columns, tolerance).reshape(-1, *arrays[0].shape)

    def _converge(self, columns: Array, tolerance: float) -> Array:
        """Judge each state as the logarithm of a share that is left."""
        # A coarse step can overshoot to p = 1 again and again, so agreement in p proves nothing.
        # Such a result counts only if the prey are still lost fast when almost none are left.
        inputs, each = tuple(columns), enumerate(_EXHAUSTED * np.eye(self.states))
        slopes = np.array([self._slopes(inputs, *state)[n] for n, state in each])
        can_run_out = slopes * self.named(inputs)["duration"] < -1
        rough = tolerance >= ROUGH
        steps = first = 2 if rough else 8
        u = self.solve(*columns, steps=steps)
        pending, previous_gap = np.arange(u.shape[1]), np.full(u.shape, np.inf)
        while pending.size and steps < (_MOST_ROUGH_STEPS if rough else _MOST_STEPS):
            steps *= 2
            coarse, fine = u[:, pending], self.solve(*columns[:, pending], steps=steps)
            gap = np.abs(fine - coarse)
            allowed = np.minimum(tolerance * np.exp(-fine), 0.1 if rough else 0.01)
            # Two gaps must be small: across a kink, one can be small by chance.
            settled = (gap <= allowed) & (previous_gap <= 32 * allowed)
            gone = can_run_out[:, pending] & (np.maximum(fine, coarse) < _EXHAUSTED)
            settled |= gone & (steps > 2 * first)
            settled |= np.isnan(fine) & np.isnan(coarse) & (steps > 64)
            u[:, pending], unsettled = fine, ~settled.all(axis=0)
            pending, previous_gap = pending[unsettled], gap[:, unsettled]
        return u


@cache
def equation_of(response: Response, dynamics: Dynamics, arenas: bool, /) -> Equation:
    """Return the one object for these, since graphs and kernels are kept by its methods."""
    return Equation(response, dynamics, arenas)
