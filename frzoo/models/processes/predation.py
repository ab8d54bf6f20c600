"""The ODE models: a response, solved over each trial, under a likelihood."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from frzoo.arrays import Array, Quantity, Values, by_draw
from frzoo.compiler.symbolic import apply, constant
from frzoo.models.dynamics.solving import TOLERANCE, Dynamics
from frzoo.models.observation.around_mean import Scatter
from frzoo.models.observation.likelihoods import Likelihood
from frzoo.models.observation.outcomes import Outcomes
from frzoo.models.processes import checks
from frzoo.models.processes.process import Description, Process, Setup, StepRange
from frzoo.models.responses.derived import derived_from
from frzoo.models.responses.parameters import DISPERSION, MORTALITY, Parameter
from frzoo.trials.conditions import Conditions

FEWEST_STEPS, MOST_STEPS = 16, 4096


@dataclass(frozen=True)
class ResponseProcess(Process):
    """A process driven by a functional response."""

    dynamics: Dynamics

    @property
    @abstractmethod
    def scatter(self) -> tuple[str, str]:
        """The likelihood's name and title."""

    @property
    def description(self) -> Description:
        """The model in words."""
        response, (name, title) = self.dynamics.response, self.scatter
        notes = ["no depletion"] * (not self.dynamics.depletion) + [
            "mortality"
        ] * self.dynamics.mortality
        return Description(
            label=f"{response.name} ({', '.join([name, *notes])})",
            title=", ".join([response.title, title, *notes]),
            equation=f"F = {response.equation}",
            citation=response.citation,
        )

    @property
    def recipe(self) -> dict[str, Any]:
        """The factory's name and options."""
        return {
            "factory": self.dynamics.response.name,
            "likelihood": self.scatter[0],
            "depletion": self.dynamics.depletion,
            "mortality": self.dynamics.mortality,
        }

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters of the dynamics."""
        return self.dynamics.parameters

    @property
    def natural_parameters(self) -> tuple[str, ...]:
        """The parameters of natural mortality."""
        return (MORTALITY.name,) if self.dynamics.mortality else ()

    def check(self, setup: Setup) -> None:
        """Refuse trials or priors that the model cannot take."""
        checks.outcomes_fit(self, setup.trials, depletion=self.dynamics.depletion)
        checks.controls_fit(self, setup.trials)
        checks.mortality_is_observed(self, setup)
        checks.response_is_identified(self.dynamics.response, setup)
        checks.replacement_is_declared(self, depletion=self.dynamics.depletion)

    def _ordered(self, values: Values) -> list[Quantity]:
        return [values[parameter.name] for parameter in self.dynamics.parameters]

    def derived(self, values: Values) -> dict[str, Array]:
        """Return those of `DERIVED` that the response has."""
        return derived_from(self.dynamics.response, values)


@dataclass(frozen=True)
class Predation(ResponseProcess):
    """Deterministic predation, with outcomes scattered about it."""

    likelihood: Likelihood

    @property
    def scatter(self) -> tuple[str, str]:
        """The likelihood's name and title."""
        return self.likelihood.name, self.likelihood.title

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters of the dynamics, then of the likelihood."""
        spread = replace(DISPERSION, in_controls=self.dynamics.mortality)
        return self.dynamics.parameters + ((spread,) if self.likelihood.dispersed else ())

    @property
    def counts(self) -> bool:
        """Whether outcomes are counts."""
        return self.likelihood.counts

    @property
    def bounded(self) -> bool:
        """Whether outcomes are counts out of the prey offered."""
        return self.likelihood.bounded

    @property
    def step_range(self) -> StepRange | None:
        """The integrator's steps."""
        default = self.dynamics.default_steps
        return StepRange("integrator steps", FEWEST_STEPS, default, MOST_STEPS) if default else None

    @property
    def has_wall(self) -> bool:
        """Whether the mean can exceed what the likelihood allows."""
        return self.bounded and not self.dynamics.depletion

    def share_lost(
        self, values: Values, offered: Quantity, predators: Quantity, duration: Quantity
    ) -> Quantity:
        """Return the share lost if the density stays at `offered`."""
        return duration * self.dynamics.loss_rate(offered, predators, self._ordered(values))

    def outcomes(
        self,
        values: Values,
        conditions: Conditions,
        *,
        steps: int | None = None,
        tolerance: float = TOLERANCE,
    ) -> Outcomes:
        """Solve for each draw in `values`, with fixed `steps` or else to `tolerance`."""
        columns = map(by_draw, self._ordered(values))
        change = self.dynamics.solve(
            *columns, *conditions.columns, steps=steps, tolerance=tolerance
        )
        dispersion = by_draw(values.get("dispersion", 0.0))
        change = np.broadcast_arrays(change, dispersion)[0]
        return Scatter(
            self.likelihood,
            self.dynamics.depletion,
            change[:, conditions.of_trial],
            conditions.offered[conditions.of_trial],
            dispersion[:, conditions.of_trial] if dispersion.shape[1] > 1 else dispersion,
        )

    def add_outcome(
        self, values: Values, conditions: Conditions, steps: Quantity, **variable: Any
    ) -> None:
        """Add the outcome variable to the open PyMC model."""
        design = map(constant, conditions.columns)
        (change,) = apply(self.dynamics.integrator, *self._ordered(values), *design, steps)
        dispersion, of_trial = (
            values.get("dispersion", constant(0.0)),
            constant(conditions.of_trial),
        )
        Scatter(
            self.likelihood,
            self.dynamics.depletion,
            change[of_trial],
            constant(conditions.offered[conditions.of_trial]),
            dispersion[of_trial] if dispersion.ndim else dispersion,
        ).add_to_model(**variable)
