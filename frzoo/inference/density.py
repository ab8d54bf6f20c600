"""A PyMC model's log density on the unconstrained scale, as a fast function of one vector."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile.mode import Mode, get_mode
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import Constant, graph_replace, vectorize_graph
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor import TensorConstant

from frzoo.arrays import Array, Indices, Quantity
from frzoo.errors import InputError
from frzoo.solvers.held import Held

_COMPILED: dict[Hashable, Callable[..., Any]] = {}
_MOST_COMPILED = 128


def _data_in(output: Quantity) -> dict[Quantity, Array]:
    """Return the variables of a graph that stand for data, with their values."""
    data = {}
    for item in ancestors([output]):
        if isinstance(item, SharedVariable):
            data[item] = np.array(item.get_value(), order="C")
        elif item.owner and isinstance(item.owner.op, Held):
            data[item] = np.array(item.owner.inputs[0].data, order="C")
    return data


def _structure(output: Quantity, inputs: Sequence[Quantity]) -> Hashable:
    """Describe a graph so that two which differ only in the values of their inputs are equal."""
    names: dict[Quantity, Hashable] = {item: (n, item.type) for n, item in enumerate(inputs)}

    def name(item: Quantity) -> Hashable:
        if isinstance(item, TensorConstant):
            return item.type, item.data.shape, item.data.tobytes()
        return (item.type, repr(item.data)) if isinstance(item, Constant) else names[item]

    nodes = []
    for position, node in enumerate(toposort([output], blockers=inputs)):
        nodes.append((node.op, *map(name, node.inputs)))
        names.update({item: ("node", position, n) for n, item in enumerate(node.outputs)})
    return tuple(nodes), name(output), tuple(item.type for item in inputs)


def _run_batched(outputs: Sequence[Quantity], batches: Mapping[Quantity, Array]) -> list[Array]:
    """Evaluate a graph for many points at once in NumPy, which needs no compile."""
    inputs = {item: pt.tensor(dtype=item.dtype, shape=(None, *item.type.shape)) for item in batches}
    function = pytensor.function(
        list(inputs.values()),
        vectorize_graph(list(outputs), replace=inputs),
        mode=Mode(linker="py", optimizer=None),
        on_unused_input="ignore",
    )
    with np.errstate(all="ignore"):
        results = function(*batches.values())
    size = len(next(iter(batches.values())))
    return [
        result if result.ndim > item.ndim else np.broadcast_to(result, (size, *result.shape)).copy()
        for item, result in zip(outputs, results, strict=True)
    ]


class Density:
    """The model's own density, Jacobians included.

    Data and prior constants are arguments of the compiled function. Models that differ only in
    those share it, in this process and through Numba's cache on disk.
    """

    def __init__(self, model: pm.Model) -> None:
        if model.discrete_value_vars:
            names = ", ".join(item.name for item in model.discrete_value_vars)
            raise InputError(
                f"The model must be continuous, but it has discrete variables: {names}."
            )
        self.model = model
        self._variables = model.value_vars
        start = model.initial_point(0) if any(item.ndim for item in self._variables) else {}
        self._shapes = [np.shape(start.get(item.name, 0.0)) for item in self._variables]
        self._ends = np.cumsum([math.prod(shape) for shape in self._shapes]).tolist()
        self.size: int = self._ends[-1]

        logp = model.logp()
        data = _data_in(logp)
        self._arguments, self._data = list(data), list(data.values())
        key = (_structure(logp, [*self._variables, *self._arguments]), tuple(self._shapes))
        if key not in _COMPILED:
            if len(_COMPILED) >= _MOST_COMPILED:
                del _COMPILED[next(iter(_COMPILED))]
            _COMPILED[key] = self._compile(logp)
        self._function = _COMPILED[key]

    def _compile(self, logp: Quantity) -> Callable[..., Any]:
        data = [item.type() for item in self._arguments]
        logp = rewrite_pregrad(graph_replace(logp, list(zip(self._arguments, data, strict=True))))
        slopes = pt.grad(logp, self._variables, disconnected_inputs="ignore")
        gradient = pt.concatenate([slope.ravel() for slope in slopes])
        point = pt.dvector("point")
        replacements = {}
        for item, shape, end in zip(self._variables, self._shapes, self._ends, strict=True):
            part = point[end - math.prod(shape) : end].reshape(shape) if shape else point[end - 1]
            replacements[item] = item.type.filter_variable(part.astype(item.dtype))
        outputs = graph_replace([logp, gradient], replacements, strict=False)
        mode = get_mode("NUMBA").including("local_check_parameter_to_ninf_switch")
        # With fast-math, fresh and cached code round differently, and NUTS magnifies that.
        with pytensor.config.change_flags(numba__fastmath=False):
            function = pytensor.function(
                [point, *data], outputs, mode=mode, on_unused_input="ignore"
            )
        # PyTensor's wrapper would cost more per call than the density does.
        return function.vm.jit_fn

    def places(self, name: str) -> Indices:
        """Return the coordinates of a free variable."""
        position = self._variables.index(self.model.rvs_to_values[self.model[name]])
        end = self._ends[position]
        return np.arange(end - math.prod(self._shapes[position]), end)

    def set(self, name: str, value: Quantity) -> None:
        """Change a named shared variable for this object alone, leaving the model as it is."""
        for position, item in enumerate(self._arguments):
            if item.name == name:
                self._data[position] = np.array(value, dtype=item.dtype)

    def __call__(self, point: Array) -> tuple[float, Array]:
        """Return the log density, -inf where it is undefined, and its gradient."""
        try:
            logp, gradient = self._function(point, *self._data)
        except ZeroDivisionError:
            return -math.inf, np.zeros(self.size)
        logp = logp.item()
        return (logp if logp < math.inf else -math.inf), gradient

    def constrain(self, points: Array) -> dict[str, Array]:
        """Return the free and deterministic variables for each row of `points`."""
        parts = np.split(points, self._ends[:-1], axis=1)
        batches = {
            item: part.reshape(len(points), *shape)
            for item, part, shape in zip(self._variables, parts, self._shapes, strict=True)
        }
        variables = self.model.free_RVs + self.model.deterministics
        results = _run_batched(self.model.replace_rvs_by_values(variables), batches)
        return {item.name: result for item, result in zip(variables, results, strict=True)}

    def unconstrain(self, values: Mapping[str, Array]) -> Array:
        """Return a row for each draw of the free variables."""
        outputs = []
        for item in self.model.free_RVs:
            transform = self.model.rvs_to_transforms[item]
            outputs.append(transform.forward(item, *item.owner.inputs) if transform else item)
        batches = {item: values[item.name].astype(item.dtype) for item in self.model.free_RVs}
        return np.hstack([part.reshape(len(part), -1) for part in _run_batched(outputs, batches)])
