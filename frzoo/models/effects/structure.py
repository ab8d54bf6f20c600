"""All of a model's predictors and groupings, from its labelled numbers to its parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Array, Indices, Mask, Quantity, Values, by_draw
from frzoo.models.effects.groupings import Grouping
from frzoo.models.effects.known_curves import Schoolfield
from frzoo.models.effects.predictors import (
    Backend,
    ByLevel,
    Linear,
    Shared,
    Vector,
    centre_and_spread,
    unlink,
)
from frzoo.models.keys import ParameterKey
from frzoo.models.priors.distributions import AnyPrior, Prior
from frzoo.models.responses.parameters import Parameter, Scale
from frzoo.trials.conditions import Conditions
from frzoo.trials.prey_types import PREY

NUMPY = Backend(np, np.asarray)


@dataclass(frozen=True)
class EffectOptions:
    """What the user asked for, as plain data.

    `intercepts` names the parameters whose prior is on the intercept, and `etas` has LKJ priors
    by grouping. `pooled` maps parameters to a column on which they must not depend after all.
    """

    by: tuple[str, ...] = ()
    formulas: dict[str, Any] = field(default_factory=dict)
    correlated: bool = True
    intercepts: tuple[str, ...] = ()
    etas: dict[str, float] = field(default_factory=dict)
    pooled: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    """The distinct conditions of a table, with what each predictor and grouping needs of them.

    `individuals` lacks a grouping whose columns the table lacks.
    """

    conditions: Conditions
    predictors: dict[str, Any]
    individuals: dict[str, Indices]
    slopes: dict[tuple[str, str], Array]

    def holders(self, inner: Grouping, outer: Grouping) -> Indices | None:
        """Return the outer individual of each inner one, if they nest."""
        pairs = np.unique([self.individuals[item.name] for item in (inner, outer)], axis=1)
        return pairs[1] if pairs.shape[1] == len(inner.levels.keys) else None

    def parents(self, inner: Grouping, outer: Grouping) -> Indices | None:
        """Return the same, if the two also have the same terms."""
        first, second = (
            [(key[1], x.tolist()) for key, x in self.slopes.items() if key[0] == item.name]
            for item in (inner, outer)
        )
        return self.holders(inner, outer) if first == second else None


def rows_affected(parameter: Parameter, table: pd.DataFrame) -> Mask:
    """Mark the trials whose outcome depends on a parameter. Controls may lack other covariates."""
    return (table["predators"] > 0).to_numpy() | parameter.in_controls


@dataclass(frozen=True, eq=False)
class Effects:
    """A predictor for each parameter."""

    predictors: dict[str, Shared]
    groupings: tuple[Grouping, ...] = ()
    options: EffectOptions = field(default_factory=EffectOptions)

    @property
    def vary(self) -> bool:
        """Whether any parameter differs among trials."""
        return any(type(item) is not Shared for item in self.predictors.values())

    def covariates_of(self, name: str, *, individuals: bool = False) -> list[str]:
        """Return the columns on which a parameter depends, perhaps with those that group it."""
        predictor = self.predictors[name]
        columns: list[str] = []
        if isinstance(predictor, ByLevel):
            columns += predictor.levels.columns
        if isinstance(predictor, Linear):
            columns += predictor.covariates
        for grouping in self.groupings:
            for item, design in grouping.designs:
                if item.name == name:
                    columns += [*design.covariates, *grouping.levels.columns * individuals]
        return list(dict.fromkeys(columns))

    def covariates(self, *, individuals: bool = False) -> list[str]:
        """Return those columns for all parameters."""
        found = (self.covariates_of(name, individuals=individuals) for name in self.predictors)
        return list(dict.fromkeys(column for columns in found for column in columns))

    @property
    def factors(self) -> list[str]:
        """The covariates whose levels are set against each other."""
        return [name for name in self.covariates() if name in self.categories]

    @property
    def thermal_curves(self) -> list[Schoolfield]:
        """Those of all parameters, each of which has at most one."""
        linear = (item for item in self.predictors.values() if isinstance(item, Linear))
        return [x for item in linear for x in item.curves if isinstance(x, Schoolfield)]

    def curves_along(self, column: str) -> dict[str, Schoolfield]:
        """Return the thermal curves along a column, by the name of their parameter."""
        return {x.parameter.name: x for x in self.thermal_curves if column in x.design.covariates}

    def first_to_depend_on(self, column: str) -> str:
        """Name the first parameter that depends on a column, or else the very first."""
        return min(self.predictors, key=lambda name: column not in self.covariates_of(name))

    @property
    def categories(self) -> set[str]:
        """The columns whose values are levels, even if they are numbers."""
        items = self.predictors.values()
        designs = [item.design for item in items if isinstance(item, Linear)]
        designs += [design for grouping in self.groupings for _, design in grouping.designs]
        levels = [item.levels for item in items if isinstance(item, ByLevel)]
        levels += [grouping.levels for grouping in self.groupings]
        return set().union(*(d.categories for d in designs), *(item.columns for item in levels))

    @cached_property
    def unknowns(self) -> tuple[Parameter, ...]:
        """Every labelled number that has a prior or is fixed."""
        parts: list[Shared | Grouping] = [*self.predictors.values(), *self.groupings]
        items = [item for part in parts for item in part.unknowns]
        if not self.vary:
            return tuple(items)
        return tuple(replace(item, default=partial(self._default, item)) for item in items)

    def _default(self, item: Parameter, scale: Scale) -> AnyPrior:
        """Point a tilted prior at the right level, or spread it over what it followed."""
        prior = item.default(scale)
        if not isinstance(prior, Prior) or prior.tilt is None:
            return prior
        name = item.name.replace(f"[{item.kind}]", "", bool(item.kind))
        followed, slope = prior.tilt
        labels = {unknown.name for unknown in self.predictors[followed].unknowns}
        for label in (followed + ParameterKey.parse(name).suffix, followed):
            if label in labels:
                return replace(prior, tilt=(label, slope))
        usual = self.predictors[followed].parameter.default(scale)
        shift, spread = centre_and_spread(usual, lambda x: slope * x)
        centre, own = prior.arguments
        return Prior(prior.family, (centre + shift, float(np.hypot(own, spread))))

    @cached_property
    def vectors(self) -> dict[str, Vector]:
        """The variables that gather several labelled numbers."""
        found = {k: v for item in self.predictors.values() for k, v in item.vectors.items()}
        of_kinds = [item for item in self.predictors.values() if item.parameter.kind]
        for stem in dict.fromkeys(item.parameter.stem for item in of_kinds):
            own = [item for item in of_kinds if item.parameter.stem == stem]
            if all(type(item) is Shared for item in own):
                kinds = tuple(item.parameter.kind for item in own)
                found[stem] = Vector(PREY, kinds, tuple(item.parameter.name for item in own))
        return found

    def layout(self, table: pd.DataFrame, names: Sequence[str]) -> Layout:
        """Find the distinct conditions of trials, of which a model reads the named columns."""
        rows = {
            name: rows_affected(item.parameter, table) for name, item in self.predictors.items()
        }
        predictors = {k: item.layout(table, rows[k]) for k, item in self.predictors.items()}
        individuals, slopes = {}, {}
        for grouping in self.groupings:
            for item, design in grouping.designs:
                slopes[grouping.name, item.name] = design.matrix(table, rows[item.name])
            if all(column in table for column in grouping.levels.columns):
                affected = np.any([rows[item.name] for item, _ in grouping.designs], axis=0)
                cure = ' For another one, leave it out and pass individual="new".'
                individuals[grouping.name] = grouping.levels.codes(table, affected, cure=cure)
        parts: list[Any] = [{k: v for k, v in predictors.items() if v is not None}]
        parts += [individuals, slopes]
        columns = [table[list(names)].to_numpy(dtype=np.float64)]
        columns += [values for part in parts for values in part.values()]
        conditions = Conditions.of_rows(np.column_stack(columns), names)
        first = conditions.first_trial
        return Layout(conditions, *({k: v[first] for k, v in part.items()} for part in parts))

    def parameters(
        self, variables: Mapping[str, Quantity], layout: Layout, backend: Backend
    ) -> dict[str, Quantity]:
        """Return each parameter, by condition where it varies.

        Where the layout names no individuals, their deviations are taken as they come.
        """
        values = {
            name: item.value(variables, layout.predictors.get(name), backend)
            for name, item in self.predictors.items()
        }
        for grouping in self.groupings:
            deviations = (variables[name] for name in grouping.deviations)
            if (codes := layout.individuals.get(grouping.name)) is not None:
                deviations = (item[..., backend.data(codes)] for item in deviations)
            for item, _ in grouping.designs:
                for column in layout.slopes[grouping.name, item.name].T:
                    values[item.name] = values[item.name] + next(deviations) * backend.data(column)
        for name, predictor in self.predictors.items():
            if isinstance(predictor, Linear):
                values[name] = unlink(predictor.parameter, values[name], backend.math)
        return values

    def variables(self, labelled: Values) -> dict[str, Array]:
        """Shape labelled draws for the NumPy backend, and add the vectors that gather them."""
        columns = {name: by_draw(value) for name, value in labelled.items()}
        return columns | {
            name: np.hstack(np.broadcast_arrays(*(columns[label] for label in vector.labels)))
            for name, vector in self.vectors.items()
        }

    def values(self, labelled: Values, layout: Layout) -> Values:
        """Return the process's parameters by draw and, where they vary, by condition."""
        if not self.vary:
            return labelled
        with np.errstate(over="ignore"):
            return self.parameters(self.variables(labelled), layout, NUMPY)
