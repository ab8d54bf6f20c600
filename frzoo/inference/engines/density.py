"""A PyMC model's log density on the unconstrained scale, as a fast function of one vector."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pymc as pm

from frzoo.arrays import Array, Indices, Quantity
from frzoo.compiler.graphs import record
from frzoo.compiler.playback import Player
from frzoo.compiler.tape import Tape, Taped
from frzoo.errors import InputError

# A change of variables: from new coordinates to the former ones and the log of the Jacobian.
type Change = Callable[[Quantity], tuple[Quantity, Quantity]]


def _split(vector: Any, shapes: Sequence[tuple[int, ...]]) -> list[Any]:
    """Cut the last axis into arrays of the given shapes."""
    ends = np.cumsum([0, *map(math.prod, shapes)])
    return [
        vector[..., start:end].reshape((*vector.shape[:-1], *shape))
        for start, end, shape in zip(ends, ends[1:], shapes, strict=False)
    ]


def _many(tape: Tape, outputs: Sequence[Quantity], points: Array) -> list[Array]:
    slots = [tape.slots(item) for item in outputs]
    flat = np.concatenate([item.ravel() for item in slots])
    rows = Player(tape, points.shape[1], flat, gradient=False)(points)
    return _split(rows, [item.shape for item in slots])


class Density:
    """The model's own density, Jacobians included, read from its graph onto a tape."""

    def __init__(self, model: pm.Model) -> None:
        if model.discrete_value_vars:
            names = ", ".join(item.name for item in model.discrete_value_vars)
            raise InputError(
                f"The model must be continuous, but it has discrete variables: {names}."
            )
        self.model, self._variables = model, model.value_vars
        self._shapes = [item.type.shape for item in self._variables]
        if any(None in shape for shape in self._shapes):
            start = model.initial_point(0)
            self._shapes = [np.shape(start[item.name]) for item in self._variables]
        self.size = sum(map(math.prod, self._shapes))
        self._logp = model.logp()
        self._named = model.free_RVs + model.deterministics
        self._values = cache(partial(model.replace_rvs_by_values, self._named))
        self._changes: tuple[Change, ...] = ()
        self._given: dict[Quantity, Array] = {}

    def _altered(self, **fields: Any) -> "Density":
        result = copy.copy(self)
        for name in ("_taped", "_with_gradient", "_alone"):
            vars(result).pop(name, None)
        vars(result).update(fields)
        return result

    def changed(self, change: Change) -> "Density":
        """Return this density in new coordinates."""
        return self._altered(_changes=(change, *self._changes))

    def given(self, shared: Quantity, value: Quantity) -> "Density":
        """Return this density with another value of a shared variable. The model keeps its own."""
        return self._altered(_given={**self._given, shared: np.array(value, shared.dtype)})

    def places(self, name: str) -> Indices:
        """Return the model's own coordinates of a free variable."""
        position = self._variables.index(self.model.rvs_to_values[self.model[name]])
        return _split(np.arange(self.size), self._shapes)[position].ravel()

    def _own_point(self, tape: Tape) -> tuple[Taped, Quantity]:
        point, total = tape.new(self.size), 0.0
        for change in self._changes:
            point, log_jacobian = change(point)
            total = total + log_jacobian
        return point, total

    def _record(self, tape: Tape, outputs: Sequence[Quantity], point: Taped) -> list[Quantity]:
        parts = zip(self._variables, _split(point, self._shapes), strict=True)
        return record(tape, outputs, self._given | dict(parts))

    @cached_property
    def _taped(self) -> Callable[..., Player]:
        tape = Tape()
        point, log_jacobian = self._own_point(tape)
        total = tape.slots(self._record(tape, [self._logp], point)[0] + log_jacobian)
        return partial(Player, tape, self.size, total)

    def player(self) -> Player:
        """Return native code for the gradient and then the value, for use by one thread."""
        return self._taped(gradient=True)

    @cached_property
    def _with_gradient(self) -> Player:
        return self.player()

    @cached_property
    def _alone(self) -> Player:
        return self._taped(gradient=False)

    def __call__(self, point: Array) -> tuple[float, Array]:
        """Return the log density, -inf where it is undefined, and its gradient."""
        (results,) = self._with_gradient(point)
        return (float(results[-1]) if results[-1] < math.inf else -math.inf), results[:-1]

    def heights(self, points: Array) -> Array:
        """Return the log density of each row."""
        values = self._alone(points)[:, 0]
        return np.where(values < math.inf, values, -math.inf)

    def original(self, points: Array) -> Array:
        """Map rows to the model's own coordinates."""
        tape = Tape()
        return _many(tape, [self._own_point(tape)[0]], points)[0]

    def constrain(self, points: Array) -> dict[str, Array]:
        """Return the free and deterministic variables for each row of `points`."""
        tape = Tape()
        results = _many(tape, self._record(tape, self._values(), self._own_point(tape)[0]), points)
        return {k.name: v.astype(k.dtype) for k, v in zip(self._named, results, strict=True)}

    def unconstrain(self, values: Mapping[str, Array]) -> Array:
        """Return a row of the model's own coordinates for each draw of the free variables."""
        free, outputs = self.model.free_RVs, []
        for item in free:
            transform = self.model.rvs_to_transforms[item]
            outputs.append(transform.forward(item, *item.owner.inputs) if transform else item)
        draws = [np.asarray(values[item.name], dtype=np.float64) for item in free]
        rows, tape = np.hstack([item.reshape(len(item), -1) for item in draws]), Tape()
        parts = _split(tape.new(rows.shape[1]), [item.shape[1:] for item in draws])
        results = _many(tape, record(tape, outputs, dict(zip(free, parts, strict=True))), rows)
        return np.hstack([item.reshape(len(rows), -1) for item in results])
