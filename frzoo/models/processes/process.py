"""What inference needs to know about any way of turning parameters into outcomes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

import pandas as pd

from frzoo.arrays import Array, Formula, Quantity, Values
from frzoo.models.dynamics.solving import Accuracy
from frzoo.models.observation.outcomes import Outcomes
from frzoo.models.observation.supports import OUT_OF_OFFERED, Support
from frzoo.models.responses.derived import MAXIMUM
from frzoo.models.responses.parameters import CAPACITY, Parameter, Scale
from frzoo.models.vocabulary import PREDATION, Vocabulary
from frzoo.trials.conditions import Conditions
from frzoo.trials.means import USED_SD
from frzoo.trials.table import DESIGN_COLUMNS, counts_in
from frzoo.trials.units import ARENA_SIZE


@dataclass(frozen=True)
class StepRange:
    """The resolution of a solver: where `fit` starts, what the PyMC model has, and the limit.

    One that is `dear` costs so much that it is checked on fewer draws, and with less to spare.
    """

    noun: str
    fewest: int
    default: int
    most: int
    dear: bool = False


@dataclass(frozen=True)
class Description:
    """A model in words. `label` tells it from the other candidates in a comparison."""

    label: str
    title: str
    equation: str
    citation: str


@dataclass(frozen=True)
class Setup:
    """Trials, the parameters that are free, and those of them that have default priors."""

    trials: pd.DataFrame
    free: frozenset[str]
    defaults: frozenset[str]


@dataclass(frozen=True)
class GraphInputs:
    """What the outcome variable of a PyMC model is built from.

    `values` are the parameters, single or by trial. `trial` has the process's columns as the
    model's data, `conditions` the settings that they start with, and `steps` the solver's.
    """

    values: Values
    trial: Values
    conditions: Conditions
    steps: Quantity


class Process(ABC):
    """A model without its data and priors."""

    @property
    @abstractmethod
    def description(self) -> Description:
        """The model in words."""

    @property
    @abstractmethod
    def recipe(self) -> dict[str, Any]:
        """The factory's name and options, as plain data for a saved fit."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters, fixed ones included."""

    @property
    def support(self) -> Support:
        """The kind of number that an outcome is."""
        return OUT_OF_OFFERED

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that the model reads, beside the outcome and the covariates."""
        return DESIGN_COLUMNS

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of prey, if there are several."""
        return ()

    @property
    def tied(self) -> str:
        """Why a built model can take no other trials, if it cannot."""
        return "its means and their errors belong together" if self.of_means else ""

    @property
    def methods(self) -> tuple[str, ...]:
        """Templates of sentences and equations for a paper, with mathematics in backticks."""
        return ()

    @property
    def worded(self) -> Vocabulary:
        """What fills in our sentences with this model's words."""
        return PREDATION

    def spelled_out(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return priors, values or formulas under the names that `parameters` have."""
        return dict(given)

    @property
    def of_means(self) -> bool:
        """Whether a row may hold the mean of several trials."""
        return USED_SD in self.columns

    @property
    def single(self) -> "Process":
        """The process of one trial, which is what is predicted."""
        return self

    def scale_of(self, trials: pd.DataFrame) -> Scale:
        """Return the typical sizes to which default priors are scaled."""
        scale = Scale.of(counts_in(trials), arenas=ARENA_SIZE in self.columns)
        return replace(scale, natural=bool(self.natural_parameters))

    @property
    def step_range(self) -> StepRange | None:
        """The solver's resolution, or None if there is no solver error to measure."""
        return None

    @property
    def node_range(self) -> StepRange | None:
        """The resolution of a quadrature on top of the solver, if there is one."""
        return None

    def with_nodes(self, nodes: int) -> "Process":
        """Return the process whose `outcomes` take so many of those nodes."""
        return self

    @property
    def standardised(self) -> tuple[str, ...]:
        """The standard normal scores by which each trial's predator differs, if it does."""
        return ()

    @property
    def natural_parameters(self) -> tuple[str, ...]:
        """The parameters of natural mortality; none if the model has no such thing."""
        return ()

    def without_mortality(self, values: Values) -> tuple["Process", Values]:
        """Return the process and the values that give predation alone."""
        rates = (name for name in self.natural_parameters if name != CAPACITY.name)
        return self, {**values, **dict.fromkeys(rates, 0.0)}

    def check_conditions(self, conditions: Conditions) -> None:  # noqa: B027
        """Refuse trials, fitted or new, of which the model says nothing."""

    @abstractmethod
    def check(self, setup: Setup) -> None:
        """Refuse trials or priors that the model cannot take."""

    @abstractmethod
    def outcomes(
        self, values: Values, conditions: Conditions, **accuracy: Unpack[Accuracy]
    ) -> Outcomes:
        """Solve for each draw in `values`, with fixed `steps` or else to `tolerance`."""

    @abstractmethod
    def add_outcome(self, name: str, known: GraphInputs, **variable: Any) -> None:
        """Add the outcome variable to the open PyMC model. `variable` has its data and dims."""

    @property
    def unlimited_share(self) -> Formula | None:
        """The share lost, from (*parameters, *columns), if it can pass 1 and should not."""
        return None

    @property
    def headline(self) -> tuple[str, ...]:
        """The derived quantities that a summary shows."""
        return (MAXIMUM,)

    def derived(self, values: Values) -> dict[str, Array]:
        """Return quantities that follow from the parameters."""
        return {}
