"""A response as an ODE in u = log(N / N0), which keeps N positive and gives log(1 - p) exactly."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from frzoo.arrays import Array, Quantity
from frzoo.compiler.kernel import Kernel, evaluate, trace
from frzoo.models.responses.parameters import MORTALITY, Parameter
from frzoo.models.responses.zoo import Response
from frzoo.solvers.runge_kutta import integrator
from frzoo.solvers.tableaus import EULER, RK4

# Where prey run out in finite time, u falls without limit. Below this level, where p is 1 to
# round-off, the loss rate is held, so u and its derivatives stay finite.
_FLOOR = -40.0
# Below this level, fewer than one prey in ten million survives.
_EXHAUSTED = -17.0
_MOST_STEPS, _MOST_ROUGH_STEPS = 2**20, 2**12

TOLERANCE = 1e-7
# Enough for a picture or a particle, and several times cheaper.
ROUGH = 1e-4


@dataclass(frozen=True)
class Dynamics:
    """The fall in prey over a trial. Without `depletion`, u is minus the share eaten."""

    response: Response
    depletion: bool
    mortality: bool = False

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters, in the order in which every method takes their values."""
        return self.response.parameters + ((MORTALITY,) if self.mortality else ())

    def loss_rate(
        self, prey: Quantity, predators: Quantity, values: Sequence[Quantity]
    ) -> Quantity:
        """Return the rate at which each prey is lost."""
        # Interference terms have no meaning at P = 0, and controls eat nothing anyway.
        present = np.where(predators > 0, predators, 1.0)
        own = values[: len(self.response.parameters)]
        rate = predators * self.response.rate(prey, present, *own) / prey
        return rate + values[-1] if self.mortality else rate

    def _field(self, u: Quantity, *arguments: Quantity) -> tuple[Quantity]:
        *values, offered, predators = arguments
        return (-self.loss_rate(offered * np.exp(np.maximum(u, _FLOOR)), predators, values),)

    @property
    def integrator(self) -> Kernel:
        """The kernel from (*values, offered, predators, duration, steps) to u."""
        return _integrator(self)

    @property
    def default_steps(self) -> int | None:
        """Steps enough for ordinary parameters; None where the solution is exact."""
        if not self.depletion:
            return None
        # A kink cuts the order of the method from four to two.
        kinked = _is_kinked(self.response)
        return 2048 if kinked else 128

    def solve(self, *inputs: Quantity, steps: int | None, tolerance: float = TOLERANCE) -> Array:
        """Return u for (*values, offered, predators, duration).

        With `steps=None`, each element doubles its steps until p is within `tolerance`.
        """
        if not self.depletion or steps is not None:
            return evaluate(self.integrator, *inputs, steps if self.depletion and steps else 1)[0]
        arrays = np.broadcast_arrays(*inputs)
        columns = np.array([array.ravel() for array in arrays], dtype=np.float64)
        with np.errstate(all="ignore"):
            return self._converge(columns, tolerance).reshape(arrays[0].shape)

    def _converge(self, columns: Array, tolerance: float) -> Array:
        # A coarse step can overshoot to p = 1 again and again, so agreement in p proves nothing.
        # Such a result counts only if the prey are still lost fast when almost none are left.
        can_run_out = self._field(_EXHAUSTED, *columns[:-1])[0] * columns[-1] < -1
        rough = tolerance >= ROUGH
        steps = first = 2 if rough else 8
        u = self.solve(*columns, steps=steps)
        pending = np.arange(u.size)
        previous_gap = np.full(u.size, np.inf)
        while pending.size and steps < (_MOST_ROUGH_STEPS if rough else _MOST_STEPS):
            steps *= 2
            coarse, fine = u[pending], self.solve(*columns[:, pending], steps=steps)
            gap = np.abs(fine - coarse)
            allowed = np.minimum(tolerance * np.exp(-fine), 0.1 if rough else 0.01)
            # Two gaps must be small: across a kink, one can be small by chance.
            settled = (gap <= allowed) & (previous_gap <= 32 * allowed)
            settled |= (
                can_run_out[pending] & (np.maximum(fine, coarse) < _EXHAUSTED) & (steps > 2 * first)
            )
            settled |= np.isnan(fine) & np.isnan(coarse) & (steps > 64)
            u[pending] = fine
            pending, previous_gap = pending[~settled], gap[~settled]
        return u


@cache
def _is_kinked(response: Response) -> bool:
    return trace(response.rate, inputs=2 + len(response.parameters), varied=0).branches


@cache
def _integrator(dynamics: Dynamics) -> Kernel:
    return integrator(
        dynamics._field,
        RK4 if dynamics.depletion else EULER,
        states=1,
        parameters=len(dynamics.parameters),
        constants=2,
    )
