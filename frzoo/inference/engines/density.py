"""A PyMC model's log density on the unconstrained scale, as a function of one vector."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm

from frzoo.arrays import Array, Indices, Quantity
from frzoo.errors import InputError
from frzoo.models.building.log_density import log_density_of
from frzoo.solvers.resolution import STEPS, resolutions_in

# A change of variables, in NumPy arithmetic on a vector: from new coordinates to the former ones
# and the log of the Jacobian.
type Change = Callable[[Quantity], tuple[Quantity, Quantity]]
# From rows of inputs to each output, by row.
type Rows = Callable[[Array], list[Array]]
type Shapes = Sequence[tuple[int, ...]]
# Runs a chain, given an event that stops it, what to tell of its progress, and NUTS's options.
# It returns the kept draws and their statistics.
type Chain = Callable[..., tuple[Array, dict[str, Array]]]


def split(vector: Any, shapes: Shapes) -> list[Any]:
    """Cut the last axis into arrays of the given shapes."""
    ends = np.cumsum([0, *map(math.prod, shapes)]).tolist()
    return [
        vector[..., start:end].reshape((*vector.shape[:-1], *shape))
        for start, end, shape in zip(ends, ends[1:], shapes, strict=False)
    ]


def _coordinates_of(model: pm.Model) -> list[Quantity]:
    pairs = ((item, model.rvs_to_transforms[item]) for item in model.free_RVs)
    return [way.forward(item, *item.owner.inputs) if way else item for item, way in pairs]


class Density(ABC):
    """The model's own density, Jacobians included. An engine says how its graphs are evaluated."""

    engine: ClassVar[str]
    # Whether chains run without Python, and so side by side.
    native: ClassVar[bool]

    def __init__(self, model: pm.Model) -> None:
        if model.discrete_value_vars:
            names = ", ".join(item.name for item in model.discrete_value_vars)
            raise InputError(
                f"The model must be continuous, but it has discrete variables: {names}."
            )
        self.model, self.variables = model, model.value_vars
        self.shapes = [item.type.shape for item in self.variables]
        if any(None in shape for shape in self.shapes):
            start = model.initial_point(0)
            self.shapes = [np.shape(start[item.name]) for item in self.variables]
        self.size = sum(map(math.prod, self.shapes))
        self.logp = log_density_of(model)
        self._named = model.free_RVs + model.deterministics
        self._values = cache(partial(model.replace_rvs_by_values, self._named))
        self._coordinates = cache(partial(_coordinates_of, model))
        # From a noun to the variables that hold that resolution of a solver.
        self.resolutions = cache(partial(resolutions_in, [self.logp, *model.deterministics]))
        self.changes: tuple[Change, ...] = ()
        self.given: dict[Quantity, Array] = {}
        # What is prepared for these coordinates and this resolution.
        self._prepared: dict[str, Any] = {}

    def _altered(self, **fields: Any) -> Self:
        result = copy.copy(self)
        vars(result).update(fields, _prepared={})
        return result

    def _once(self, key: str, prepare: Callable[[], Any]) -> Any:
        if key not in self._prepared:
            self._prepared[key] = prepare()
        return self._prepared[key]

    def changed(self, change: Change) -> Self:
        """Return this density in new coordinates."""
        return self._altered(changes=(change, *self.changes))

    @property
    def untransformed(self) -> Self:
        """The density without its changes of variables."""
        return self._once("own", lambda: self._altered(changes=()))

    def with_steps(self, steps: int | None, noun: str = STEPS) -> Self:
        """Return this density with another resolution. The model keeps its own."""
        given = dict.fromkeys(self.resolutions(noun) if steps else (), np.array(steps))
        same = all(self.given.get(item, item.get_value()) == steps for item in given)
        return self if same else self._altered(given=self.given | given)

    def places(self, name: str) -> Indices:
        """Return the model's own coordinates of a free variable."""
        position = self.variables.index(self.model.rvs_to_values[self.model[name]])
        return split(np.arange(self.size), self.shapes)[position].ravel()

    def own_point(self, point: Quantity) -> tuple[Quantity, Quantity]:
        """Return the model's own coordinates of a vector, and the log Jacobian."""
        total = 0.0
        for change in self.changes:
            point, log_jacobian = change(point)
            total = total + log_jacobian
        return point, total

    @abstractmethod
    def _rows(
        self, inputs: Sequence[Quantity], shapes: Shapes, outputs: Sequence[Quantity]
    ) -> Rows:
        """Prepare a graph for rows that hold its inputs end to end."""

    @abstractmethod
    def _with_gradient(self, point: Array) -> tuple[float, Array]: ...

    @abstractmethod
    def _log_densities(self, points: Array) -> Array: ...

    @abstractmethod
    def original(self, points: Array) -> list[Array]:
        """Map rows to the model's own coordinates, and give the log Jacobian of each."""

    @abstractmethod
    def chain(self, start: Array) -> Chain:
        """Prepare one chain of NUTS, for any thread to run."""

    def __call__(self, point: Array) -> tuple[float, Array]:
        """Return the log density, -inf where it is undefined, and its gradient."""
        value, gradient = self._with_gradient(point)
        return (float(value) if value < math.inf else -math.inf), gradient

    def log_densities(self, points: Array) -> Array:
        """Return the log density of each row."""
        values = self._log_densities(points)
        return np.where(values < math.inf, values, -math.inf)

    def evaluator(self, outputs: Sequence[Quantity]) -> Rows:
        """Prepare graphs of the model's value variables, for rows of these coordinates."""
        rows = self._rows(self.variables, self.shapes, outputs)
        return lambda points: rows(self.original(points)[0] if self.changes else points)

    def constrain(self, points: Array) -> dict[str, Array]:
        """Return the free and deterministic variables for each row of `points`."""
        results = self._once("constrain", lambda: self.evaluator(self._values()))(points)
        return {k.name: v.astype(k.dtype) for k, v in zip(self._named, results, strict=True)}

    def at_values(self, outputs: Sequence[Quantity], values: Mapping[str, Array]) -> list[Array]:
        """Evaluate graphs of the free variables for draws of them, on their natural scale."""
        free = self.model.free_RVs
        draws = [np.asarray(values[item.name], dtype=np.float64) for item in free]
        rows = self._rows(free, [item.shape[1:] for item in draws], outputs)
        return rows(np.hstack([item.reshape(len(item), -1) for item in draws]))

    def unconstrain(self, values: Mapping[str, Array]) -> Array:
        """Return a row of the model's own coordinates for each draw of the free variables."""
        results = self.at_values(self._coordinates(), values)
        return np.hstack([item.reshape(len(item), -1) for item in results])
