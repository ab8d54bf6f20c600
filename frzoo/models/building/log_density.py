"""The graph of a model's log density on the unconstrained scale."""

import pymc as pm
import pytensor.tensor as pt

from frzoo.arrays import Quantity
from frzoo.models.building.recognition import is_edited
from frzoo.solvers.symbolic import without_stack_traces


@without_stack_traces
def log_density_of(model: pm.Model) -> Quantity:
    """Return what `model.logp()` does, but sooner if the model is as a factory built it.

    PyMC first rewrites the whole graph, in search of densities that it must derive. A factory's
    variables all have theirs, so those are simply added up.
    """
    if is_edited(model):
        return model.logp()
    terms = []
    for variable in model.basic_RVs:
        value, inputs = model.rvs_to_values[variable], variable.owner.inputs
        if transform := model.rvs_to_transforms[variable]:
            terms.append(transform.log_jac_det(value, *inputs).sum())
            value = transform.backward(value, *inputs)
        terms.append(pm.logp(variable, value, warn_rvs=False).sum())
    return model.replace_rvs_by_values([pt.add(*terms)])[0]
