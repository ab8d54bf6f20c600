"""The ways in which one parameter can vary.

A model's unknowns are single numbers with labels, such as "a[G.pulex]" or "h_scale(size)".
`Vector`s gather them into the variables of the PyMC model.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from frzoo.arrays import Array, Mask, Quantity
from frzoo.models.effects.coefficient_priors import Column
from frzoo.models.effects.design_matrices import Design
from frzoo.models.effects.formulas import INTERCEPT
from frzoo.models.effects.known_curves import Offset
from frzoo.models.effects.levels import Levels
from frzoo.models.priors.distributions import AnyPrior, Prior
from frzoo.models.responses.parameters import Parameter, Scale


@dataclass(frozen=True)
class Backend:
    """NumPy, where a variable has a row per draw, or PyTensor, where it is one draw."""

    math: Any
    data: Callable[[Any], Quantity]


@dataclass(frozen=True)
class Vector:
    """A variable of the PyMC model that holds several labelled numbers."""

    dimension: str
    coordinates: tuple[str, ...]
    labels: tuple[str, ...]


def storable(name: str) -> str:
    """Make a name that PyMC and NetCDF take."""
    return name.replace("/", "÷")


def link(parameter: Parameter, value: Quantity, math: Any = np) -> Quantity:
    """Map a parameter's range onto the real line."""
    if parameter.upper < np.inf:
        return math.log((value - parameter.lower) / (parameter.upper - value))
    return value if parameter.lower == -np.inf else math.log(value - parameter.lower)


def unlink(parameter: Parameter, value: Quantity, math: Any = np) -> Quantity:
    """Invert `link`."""
    if parameter.upper < np.inf:
        return parameter.lower + (parameter.upper - parameter.lower) / (1 + math.exp(-value))
    return value if parameter.lower == -np.inf else parameter.lower + math.exp(value)


def link_name(parameter: Parameter) -> str:
    """Write the link."""
    name, lower = parameter.name, parameter.lower
    if parameter.upper < np.inf:
        return f"logit({name})"
    shift = f" {'+' if lower < 0 else '-'} {abs(lower):g}" if lower else ""
    return name if lower == -np.inf else f"log({name}{shift})"


def centre_and_spread(prior: AnyPrior, transform: Callable[[Array], Array]) -> tuple[float, float]:
    """Return the normal distribution that has the middle 68% of a transformed prior."""
    if isinstance(prior, Prior):
        ends = prior.quantile(ndtr([-1, 1]))
    else:
        ends = np.quantile(prior.draw(1000, np.random.default_rng(0), {}), ndtr([-1, 1]))
    lower, upper = transform(ends)
    return float(lower + upper) / 2, float(upper - lower) / 2


@dataclass(frozen=True)
class Shared:
    """One value for all trials. The other predictors keep its interface."""

    parameter: Parameter

    @property
    def unknowns(self) -> list[Parameter]:
        """The numbers that have priors."""
        return [self.parameter]

    @property
    def vectors(self) -> dict[str, Vector]:
        """The variables that gather some of them."""
        return {}

    def layout(self, table: pd.DataFrame, rows: Mask) -> Array | None:
        """Return what the parameter depends on, by trial."""
        return None

    def implied(self, variables: Mapping[str, Quantity], backend: Backend) -> dict[str, Quantity]:
        """Return numbers worth reporting that follow from the unknowns."""
        return {}

    def value(self, variables: Mapping[str, Quantity], layout: Any, backend: Backend) -> Quantity:
        """Return the parameter for each row of `layout`."""
        return variables[self.parameter.name]


@dataclass(frozen=True)
class ByLevel(Shared):
    """A value of its own, with the usual prior, for each level."""

    levels: Levels
    dimension: str

    @property
    def unknowns(self) -> list[Parameter]:
        """The parameter of each level."""
        name = self.parameter.name
        return [replace(self.parameter, name=f"{name}[{label}]") for label in self.levels.labels]

    @property
    def vectors(self) -> dict[str, Vector]:
        """The parameter, along the levels."""
        labels = tuple(item.name for item in self.unknowns)
        return {self.parameter.name: Vector(self.dimension, tuple(self.levels.labels), labels)}

    def layout(self, table: pd.DataFrame, rows: Mask) -> Any:
        """Return each trial's level."""
        return self.levels.codes(table, rows)

    def value(self, variables: Mapping[str, Quantity], layout: Any, backend: Backend) -> Quantity:
        """Pick each row's level."""
        return variables[self.parameter.name][..., backend.data(layout)]


@dataclass(frozen=True)
class Linear(Shared):
    """A linear predictor on the link scale.

    If `centred`, the unknown with the usual name and prior is the parameter at the mean of the
    design's columns, and the intercept follows from it. Otherwise it is the other way round.
    """

    design: Design
    centred: bool
    curves: tuple[Offset, ...] = ()

    @property
    def covariates(self) -> list[str]:
        """The columns that the formula's fixed terms use."""
        return list(dict.fromkeys(name for item in self._designs for name in item.covariates))

    @property
    def _designs(self) -> list[Design]:
        return [self.design, *(item.design for item in self.curves)]

    def label(self, column: Column) -> str:
        """Name a column's coefficient."""
        return storable(f"{self.parameter.name}_{column.label}")

    @property
    def _columns(self) -> list[Column]:
        return [c for c in self.design.columns if not (self.centred and c.term == INTERCEPT)]

    def _coefficient(self, column: Column) -> Parameter:
        def default(scale: Scale) -> Prior:
            sd, slopes = self.design.conditional_prior(column)
            given = tuple((self.label(other), slope) for other, slope in slopes)
            if not column.covers:
                return Prior("Normal", (0.0, sd), given=given)
            usual = self.parameter.default(scale)
            arguments = centre_and_spread(usual, lambda x: link(self.parameter, x))
            # Where the unit of the parameter depends on another one, so must this prior.
            follows = usual.follows if scale.space != 1 and self.parameter.unit else ()
            tilt = (follows[0], math.log(scale.space)) if follows else None
            return Prior("Normal", arguments, tilt=tilt, given=given)

        scale = link_name(self.parameter)
        meaning = f"{scale} at the baseline" if column.covers else f"effect on {scale}"
        return Parameter(self.label(column), meaning, default, lower=-math.inf)

    @property
    def unknowns(self) -> list[Parameter]:
        """The coefficients, and what shapes the curves."""
        coefficients = list(map(self._coefficient, self._columns))
        coefficients += [item for curve in self.curves for item in curve.unknowns]
        return [self.parameter, *coefficients] if self.centred else coefficients

    @property
    def terms(self) -> dict[str, list[Column]]:
        """The columns by variable. A term with one column is a scalar under that column's name."""
        terms: dict[str, list[Column]] = {}
        for column in self._columns:
            terms.setdefault(storable(f"{self.parameter.name}_{column.term}"), []).append(column)
        return {k if len(v) > 1 else self.label(v[0]): v for k, v in terms.items()}

    @property
    def vectors(self) -> dict[str, Vector]:
        """The terms with several columns."""
        return {
            name: Vector(
                f"{name}_level",
                tuple(_level_part(column) for column in columns),
                tuple(map(self.label, columns)),
            )
            for name, columns in self.terms.items()
            if len(columns) > 1
        }

    @property
    def aliases(self) -> dict[str, list[str]]:
        """The coefficients of each term, under the term's name."""
        return {
            storable(f"{self.parameter.name}_{columns[0].term}"): list(map(self.label, columns))
            for columns in self.terms.values()
        }

    def layout(self, table: pd.DataFrame, rows: Mask) -> Array:
        """Return the design matrix, and then a column for the argument of each curve."""
        return np.hstack([item.matrix(table, rows) for item in self._designs])

    @property
    def _means(self) -> Array:
        return np.array([column.mean for item in self._designs for column in item.columns])

    def value(self, variables: Mapping[str, Quantity], layout: Any, backend: Backend) -> Quantity:
        """Return the parameter on its link scale, before any individual's deviation.

        The curves are left out if `layout` has no columns for them.
        """
        total, size = 0.0, len(self.design.columns)
        if self.centred:
            total = link(self.parameter, variables[self.parameter.name], backend.math)
        for place, curve in enumerate(self.curves, start=size):
            if place < layout.shape[1]:
                total = total + curve.value(variables, backend.data(layout[:, place]), backend.math)
            if self.centred:
                middle = backend.data(self._means[[place]])
                total = total - curve.value(variables, middle, backend.math)
        rows = layout[:, :size] - self._means[:size] * self.centred
        for name, columns in self.terms.items():
            block = rows.T[[self.design.columns.index(column) for column in columns]]
            if len(columns) > 1:
                total = total + variables[name] @ backend.data(block)
            else:
                total = total + variables[name] * backend.data(block[0])
        return total

    @property
    def implied_name(self) -> str:
        """The intercept, or else the parameter at the mean of the design."""
        return f"{self.parameter.name}_{INTERCEPT}" if self.centred else self.parameter.name

    def implied(self, variables: Mapping[str, Quantity], backend: Backend) -> dict[str, Quantity]:
        """Return the number that `implied_name` names."""
        name = self.implied_name
        if self.centred:
            origin = np.array([[column.term == INTERCEPT for column in self.design.columns]])
            return {name: self.value(variables, origin, backend)}
        typical = self.value(variables, self._means[None], backend)
        return {name: unlink(self.parameter, typical, backend.math)}


def _level_part(column: Column) -> str:
    """Shorten "sex[m]" to "m". An interaction keeps its whole label."""
    start = f"{column.term}["
    return column.label[len(start) : -1] if column.label.startswith(start) else column.label
