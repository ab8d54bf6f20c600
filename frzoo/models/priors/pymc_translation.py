"""Translate between PyMC distributions and our priors."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.truncated import TruncatedRV
from pymc.logprob.abstract import MeasurableOp
from pymc.printing import str_for_dist
from pymc.pytensorf import rvs_in_graph
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from frzoo.arrays import Array, Quantity
from frzoo.errors import InputError
from frzoo.models.priors.distributions import FAMILIES, AnyPrior, OtherPrior, Prior
from frzoo.solvers.symbolic import constant

_LEAST_MASS = 1e-6


def _number(variable: Quantity) -> float:
    return float(np.squeeze(variable.eval(mode="FAST_COMPILE")))


def _recognise(variable: TensorVariable) -> Prior | None:
    op, inputs = variable.owner.op, variable.owner.inputs
    bounds: list[Quantity] = []
    if isinstance(op, pm.TruncatedNormal):
        *arguments, lower, upper = op.dist_params(variable.owner)
        return Prior("Normal", tuple(map(_number, arguments)), _number(lower), _number(upper))
    if isinstance(op, TruncatedRV):
        op, inputs, bounds = op.base_rv_op, inputs[:-2], inputs[-2:]
    for name, family in FAMILIES.items():
        if type(op) is getattr(pm, name).rv_type:
            # The first two inputs are the generator and the size.
            lower, upper = map(_number, bounds) if bounds else (-math.inf, math.inf)
            return Prior(name, family.from_graph(*map(_number, inputs[2:])), lower, upper)
    return None


def default_transform(variable: TensorVariable) -> Any:
    """Return the transform that PyMC would give a variable."""
    scratch = pm.Model(model=None)
    twin = scratch.register_rv(variable.owner.clone().outputs[variable.index], "twin")
    return scratch.rvs_to_transforms[twin]


def _support(variable: TensorVariable) -> tuple[float, float]:
    transform = default_transform(variable)
    if transform is None:
        return -math.inf, math.inf
    with np.errstate(all="ignore"):
        ends = [
            transform.backward(pm.math.constant(x), *variable.owner.inputs) for x in (-1e3, 1e3)
        ]
        lower, upper = sorted(map(_number, ends))
    return lower, upper


def _wrap(variable: TensorVariable, lower: float, upper: float) -> OtherPrior:
    least, most = _support(variable)
    support = max(least, lower), min(most, upper)
    if least < lower or most > upper:
        if isinstance(op := variable.owner.op, TruncatedRV):
            # PyMC cannot truncate twice. The last two inputs are the bounds, which `support` has.
            variable = op.base_rv_op.make_node(*variable.owner.inputs[:-2]).default_output()
        start, end = (bound if math.isfinite(bound) else None for bound in support)
        variable = pm.Truncated.dist(variable, lower=start, upper=end)
    return OtherPrior(str_for_dist(variable), support, variable)


def _belongs_to_a_model(variable: TensorVariable) -> bool:
    # Only a model gives a random variable a name.
    owned = (item for item in ancestors([variable]) if item.name and item.owner)
    return any(isinstance(item.owner.op, MeasurableOp) for item in owned)


def from_pymc(name: str, given: Any, lower: float, upper: float) -> AnyPrior:
    """Read the prior of parameter `name`, truncated to the parameter's range."""
    if isinstance(given, TensorVariable) and _belongs_to_a_model(given):
        raise InputError(
            f"The prior of {name!r} is, or depends on, a variable of another model, and a factory "
            "builds a model of its own. For a prior, use .dist, as in pm.LogNormal.dist(0, 1). To "
            "use that very variable, call frzoo.share_eaten inside your model."
        )
    owner = given.owner if isinstance(given, TensorVariable) else None
    if owner is None or not isinstance(owner.op, MeasurableOp):
        raise InputError(
            f"The prior of {name!r} must be a PyMC distribution such as pm.Exponential.dist(1), "
            f"or a number to fix it. It is {given!r}."
        )
    if given.ndim or not given.dtype.startswith("float"):
        raise InputError(f"The prior of {name!r} must be a continuous distribution of one number.")
    if isinstance(given.owner.op, pm.Flat | pm.HalfFlat):
        raise InputError(
            f"The prior of {name!r} is improper, and evidence needs a proper one. "
            "Use a wide one such as pm.Exponential.dist(0.01)."
        )
    try:
        prior = _recognise(given)
        if prior is None:
            return _wrap(given, lower, upper)
    except ZeroDivisionError:
        prior = None
    except NotImplementedError as error:
        raise InputError(
            f"The prior of {name!r} reaches outside ({lower:g}, {upper:g}) and PyMC cannot "
            "truncate it. Choose a distribution that lies within that range."
        ) from error
    if prior is not None and rvs_in_graph(given.owner.inputs):
        raise InputError(f"The prior of {name!r} has a random argument. Give it plain numbers.")
    if prior is None or not np.isfinite(prior.arguments).all() or math.isnan(prior.mass):
        raise InputError(
            f"The prior of {name!r} is not a valid distribution. Check its arguments: "
            "rates and standard deviations are positive, and lower bounds lie below upper ones."
        )
    kept = prior.within(lower, upper)
    if not kept.mass > _LEAST_MASS:
        raise InputError(
            f"The prior of {name!r}, {prior}, has next to no mass in ({lower:g}, {upper:g}), "
            "where the parameter lies. Priors are on the natural scale, not the log scale."
        )
    return kept


def _bounds(prior: Prior) -> tuple[float, float]:
    # PyMC's transform for a truncated variable sees these alone, and not the family's own.
    truncated = prior.above or math.isfinite(prior.lower) or math.isfinite(prior.upper)
    return prior.support if truncated else (-math.inf, math.inf)


def inputs_of(prior: AnyPrior, values: Mapping[str, Quantity]) -> list[Quantity]:
    """Return the graph inputs that `to_pymc` needs: the arguments, then any finite bounds."""
    if isinstance(prior, OtherPrior):
        return []
    arguments = [constant(float(argument)) for argument in prior.arguments]
    bounds = [constant(bound) for bound in _bounds(prior) if math.isfinite(bound)]
    for name, slope in prior.slopes:
        arguments[0] += constant(slope) * values[name]
    if prior.above:
        bounds[0] = pm.math.maximum(bounds[0], values[prior.above])
    return arguments + bounds


def can_stack(priors: Sequence[AnyPrior | None]) -> bool:
    """Tell whether priors differ in their numbers alone, and so can be one vector variable."""
    forms = {
        (prior.family, bool(prior.follows), *map(math.isfinite, _bounds(prior)))
        if isinstance(prior, Prior) and not prior.given
        else None
        for prior in priors
    }
    return len(forms) == 1 and None not in forms


def stacked_inputs(priors: Sequence[Any], followed: Quantity) -> list[Quantity]:
    """Return `inputs_of` for priors that can stack, as vectors."""
    rows = [[*prior.arguments, *filter(math.isfinite, _bounds(prior))] for prior in priors]
    inputs = [constant(column) for column in np.array(rows, dtype=np.float64).T]
    if followed is not None:
        inputs[0] += constant([prior.tilt[1] for prior in priors]) * followed
    return inputs


def lkj_shape(name: str, given: Any) -> float:
    """Read eta from the prior of a correlation matrix."""
    owner = getattr(given, "owner", None)
    if owner is None or not isinstance(owner.op, pm.LKJCorr):
        raise InputError(
            f"The prior of {name!r} is not understood. The correlations of a grouping take one "
            "prior together, as in {'cor(fish)': pm.LKJCorr.dist(n=2, eta=2)}."
        )
    eta = _number(owner.op.dist_params(owner)[1])
    if not 0 < eta < math.inf:
        raise InputError(f"In the prior of {name!r}, eta must be a positive number.")
    return eta


def dirichlet_shapes(given: Any) -> Array | None:
    """Read the shapes from a Dirichlet prior; None from anything else."""
    owner = getattr(given, "owner", None)
    if owner is None or not isinstance(owner.op, pm.Dirichlet):
        return None
    return np.ravel(owner.op.dist_params(owner)[0].eval(mode="FAST_COMPILE"))


def to_pymc(prior: AnyPrior, *inputs: Quantity) -> TensorVariable:
    """Build a fresh, unnamed PyMC variable."""
    if isinstance(prior, OtherPrior):
        return change_dist_size(prior.variable, new_size=(), expand=True)
    remaining = iter(inputs)
    arguments = {name: next(remaining) for name in FAMILIES[prior.family].arguments}
    variable = getattr(pm, prior.family).dist(**arguments)
    lower, upper = (next(remaining) if math.isfinite(b) else None for b in _bounds(prior))
    if lower is None and upper is None:
        return variable
    return pm.Truncated.dist(variable, lower=lower, upper=upper)
