"""What inference needs to know about any way of turning parameters into outcomes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from frzoo.arrays import Array, Indices, Quantity
from frzoo.models.dynamics import TOLERANCE
from frzoo.models.parameters import Parameter

if TYPE_CHECKING:
    from frzoo.models.specification import Specification

# Parameter values by name: numbers, arrays by draw (and condition), or PyTensor variables.
type Values = Mapping[str, Quantity]


def by_draw(value: Quantity) -> Array:
    """Shape a number or a vector of draws as a column. A matrix has its columns already."""
    array = np.asarray(value, dtype=np.float64)
    return array if array.ndim == 2 else array.reshape(-1, 1)


@dataclass(frozen=True)
class StepRange:
    """The resolution of a solver: where `fit` starts, what the PyMC model has, and the limit."""

    noun: str
    fewest: int
    default: int
    most: int


@dataclass(frozen=True, eq=False)
class Conditions:
    """The distinct settings in a table, each solved once. `of_trial` indexes them by trial."""

    offered: Array
    predators: Array
    duration: Array
    of_trial: Indices

    @classmethod
    def of_rows(cls, table: Array) -> "Conditions":
        """Find the distinct settings among rows of offered, predators, duration and covariates."""
        distinct, of_trial = np.unique(table, axis=0, return_inverse=True)
        offered, predators, duration = np.ascontiguousarray(distinct.T[:3])
        return cls(offered, predators, duration, of_trial.ravel())

    @cached_property
    def first_trial(self) -> Indices:
        """A trial of each setting."""
        return np.unique(self.of_trial, return_index=True)[1]

    @property
    def columns(self) -> tuple[Array, Array, Array]:
        """Offered, predators and duration."""
        return self.offered, self.predators, self.duration


class Outcomes(ABC):
    """Distributions of the amount eaten. Every result has a row per draw and a column per trial."""

    @abstractmethod
    def log_density(self, eaten: Array) -> Array:
        """Return the log-likelihood of an outcome per trial, or per draw and trial."""

    @abstractmethod
    def mean(self) -> Array:
        """Return the expected amount."""

    @abstractmethod
    def variance(self) -> Array:
        """Return the variance of the amount."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, repeats: int = 1) -> Array:
        """Simulate the amount, with `repeats` rows for each draw."""

    @abstractmethod
    def mixtures(self, weights: Array) -> tuple[Array, Array]:
        """Average over groups of consecutive draws, with a row of `weights` for each group.

        Return the mean entropy by group and trial, and the mean probabilities by group, trial
        and count.
        """

    @property
    def impossible(self) -> bool:
        """Whether some mean exceeded the prey offered, and was cut to it."""
        return False


@dataclass(frozen=True)
class Description:
    """A model in words. `label` tells it from the other candidates in a comparison."""

    label: str
    title: str
    equation: str
    citation: str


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
    def counts(self) -> bool:
        """Whether outcomes are counts, as opposed to continuous amounts."""
        return True

    @property
    def bounded(self) -> bool:
        """Whether outcomes are counts out of the prey offered."""
        return True

    @property
    def step_range(self) -> StepRange | None:
        """The solver's resolution, or None if there is no solver error to measure."""
        return None

    @property
    def natural_parameters(self) -> tuple[str, ...]:
        """The parameters of natural mortality; none if the model has no such thing."""
        return ()

    def without_mortality(self, values: Values) -> tuple["Process", Values]:
        """Return the process and the values that give predation alone."""
        return self, {**values, **dict.fromkeys(self.natural_parameters, 0.0)}

    @abstractmethod
    def check(self, specification: "Specification") -> None:
        """Refuse trials or priors that the model cannot take."""

    @abstractmethod
    def outcomes(
        self,
        values: Values,
        conditions: Conditions,
        *,
        steps: int | None = None,
        tolerance: float = TOLERANCE,
    ) -> Outcomes:
        """Solve for each draw in `values`, with fixed `steps` or else to `tolerance`."""

    @abstractmethod
    def add_outcome(
        self, values: Values, conditions: Conditions, steps: Quantity, **variable: Any
    ) -> None:
        """Add the outcome variable to the open PyMC model. `variable` has its name and data."""

    @property
    def has_wall(self) -> bool:
        """Whether some parameter values give a mean above the prey offered, and no likelihood."""
        return False

    def share_lost(
        self, values: Values, offered: Quantity, predators: Quantity, duration: Quantity
    ) -> Quantity:
        """Return, in plain arithmetic, the share that the wall keeps below 1."""
        raise NotImplementedError

    def derived(self, values: Values) -> dict[str, Array]:
        """Return quantities that follow from the parameters."""
        return {}
