"""Random variables that are given by a way to draw and a log density, as with `pm.CustomDist`.

PyMC makes two classes for each `CustomDist`, and files its functions under them for good. That
keeps 70 kB for every model built, and slows each later one; and a model that cloudpickle takes to
another process loses its density. Here one class serves all, and the operation holds the functions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.custom import CustomSymbolicDistRV, dist_support_point
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import _change_dist_size, convert_dims, shape_from_dims
from pymc.logprob.abstract import _logprob
from pymc.printing import str_for_dist
from pymc.pytensorf import collect_default_updates
from pytensor.tensor.random.utils import normalize_size_param

from frzoo.arrays import Quantity


@dataclass(frozen=True)
class Distribution:
    """A distribution, from `draw(*inputs, size)` and `log_density(value, *inputs)`.

    `start(size, *inputs)` gives a value to start sampling from; by default, one is derived from
    `draw`. With a `length`, each value is a vector.
    """

    name: str
    draw: Callable[..., Quantity]
    log_density: Callable[..., Quantity]
    start: Callable[..., Quantity] | None = None
    length: int | None = None

    def variable(self, size: Any, *inputs: Quantity) -> Quantity:
        """Return an unnamed variable. Its operation takes the size, the inputs and generators."""
        size, tensors = normalize_size_param(size), list(map(pt.as_tensor_variable, inputs))
        blank_size = size.type() if isinstance(size, pt.TensorVariable) else size
        blanks = [item.type() for item in tensors]
        drawn = self.draw(*blanks, blank_size)
        updates = collect_default_updates(inputs=[blank_size, *blanks], outputs=[drawn])
        generators = ["[rng]"] * len(updates)
        takes = ",".join(["[size]", *["()"] * len(blanks), *generators])
        gives = ",".join([f"({self.length or ''})", *generators])
        operation = _CustomRV(
            [blank_size, *blanks, *updates],
            [drawn, *updates.values()],
            extended_signature=f"{takes}->{gives}",
            name=self.name,
        )
        operation.distribution = self
        return operation(size, *tensors, *updates)

    def add_to_model(self, name: str, *inputs: Quantity, dims: Any = None, **more: Any) -> Quantity:
        """Add a variable to the open model. `more` is for PyMC's `register_rv`."""
        model, dims, size = pm.modelcontext(None), convert_dims(dims), None
        if dims:
            size = shape_from_dims(dims[:-1] if self.length else dims, model)
        variable = model.register_rv(self.variable(size, *inputs), name, dims=dims, **more)
        # As PyMC does, so that a notebook shows its formula.
        variable.str_repr = partial(str_for_dist, variable)
        variable._repr_latex_ = partial(variable.str_repr, formatting="latex")
        return variable


class _CustomRV(CustomSymbolicDistRV):
    distribution: Distribution

    @property
    def _print_name(self) -> tuple[str, str]:
        return self.name, f"\\operatorname{{{self.name}}}"

    # Two variables that are drawn alike may differ in their density.
    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) and self.distribution is getattr(other, "distribution", None)

    __hash__ = CustomSymbolicDistRV.__hash__


@_logprob.register(_CustomRV)
def _log_density(op: _CustomRV, values: list[Quantity], *inputs: Quantity, **unused: Any) -> Any:
    return op.distribution.log_density(*values, *_parameters(op, inputs))


@_support_point.register(_CustomRV)
def _start(op: _CustomRV, variable: Quantity, *inputs: Quantity) -> Quantity:
    if op.distribution.start is None:
        return dist_support_point(op, variable, *inputs)
    return op.distribution.start(inputs[0], *_parameters(op, inputs))


@_change_dist_size.register(_CustomRV)
def _resized(op: _CustomRV, variable: Quantity, new_size: Any, expand: bool) -> Quantity:
    old_size = tuple(variable.shape)[: op.batch_ndim(variable.owner)] if expand else ()
    return op.distribution.variable((*new_size, *old_size), *op.dist_params(variable.owner))


def _parameters(op: _CustomRV, inputs: tuple[Quantity, ...]) -> tuple[Quantity, ...]:
    return inputs[1 : 1 + len(op.ndims_params)]
