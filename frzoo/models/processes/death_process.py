"""A response as the rate of a death process, in place of an ODE with scatter about it."""

from dataclasses import dataclass

import numpy as np

from frzoo.arrays import Quantity, Values
from frzoo.models.observation.likelihoods import MARKOV
from frzoo.models.processes.markov_process import MarkovProcess
from frzoo.models.processes.predation import ResponseProcess


@dataclass(frozen=True)
class DeathProcess(ResponseProcess, MarkovProcess):
    """With N prey left, the next is lost at the rate P F(N, P) + mortality × N."""

    tallies = False
    most_prey = 2000
    observation = MARKOV, "Markov death process"

    @property
    def methods(self) -> tuple[str, ...]:
        """Those of the dynamics, with chance in place of their differential equation."""
        rate = "PF + mortality N" if self.natural_parameters else "PF"
        return (f"$Prey were lost one at a time, at random, at the rate `{rate}`.",)

    def rate_inputs(self, values: Values, state: Values) -> list[Quantity]:
        """Return the equation's inputs, and then the prey left."""
        return [*self.equation.inputs(values, state), state["remaining"]]

    def rates(self, *inputs: Quantity) -> tuple[Quantity, float]:
        """Return the rate of the next loss. None is tallied."""
        *own, remaining = inputs
        each = self.equation.loss_rate(np.maximum(remaining, 1.0), *own)
        return self.equation.named(tuple(own))["duration"] * remaining * each, 0.0
