"""A response as the rate of a death process, in place of an ODE with scatter about it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from frzoo.arrays import Quantity, Values
from frzoo.compiler.kernel import Kernel, trace
from frzoo.models.dynamics.solving import Dynamics
from frzoo.models.observation.likelihoods import MARKOV
from frzoo.models.processes.markov_process import CountingProcess
from frzoo.models.processes.predation import ResponseProcess
from frzoo.models.processes.process import Setup


@cache
def _rate_kernel(dynamics: Dynamics) -> Kernel:
    def rates(*inputs: Quantity) -> tuple[Quantity, float]:
        *values, remaining, _, predators, duration = inputs
        rate = duration * remaining * dynamics.loss_rate(remaining, predators, values)
        return np.where(remaining > 0, rate, 0.0), 0.0

    size = len(dynamics.parameters)
    return trace(rates, inputs=size + 4, varied=size)


@dataclass(frozen=True)
class Deaths(ResponseProcess, CountingProcess):
    """With N prey left, the next is lost at the rate P F(N, P) + mortality × N."""

    tallies = False
    most_prey = 2000

    @property
    def scatter(self) -> tuple[str, str]:
        """The likelihood's name and title."""
        return MARKOV, "Markov death process"

    def check(self, setup: Setup) -> None:
        """Refuse trials or priors that the model cannot take."""
        super().check(setup)
        self.check_prey(setup.trials["offered"])

    def rates(self, values: Values) -> tuple[Kernel, list[Quantity]]:
        """Return the kernel of the rates, and its values."""
        return _rate_kernel(self.dynamics), self._ordered(values)
