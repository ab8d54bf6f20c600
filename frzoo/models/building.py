"""The PyMC model of a specification."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from frzoo.arrays import Quantity
from frzoo.compiler.symbolic import constant
from frzoo.errors import InputError
from frzoo.models.effects.groupings import Grouping
from frzoo.models.effects.predictors import Backend, Vector
from frzoo.models.priors.distributions import OtherPrior
from frzoo.models.priors.pymc_translation import can_stack, inputs_of, stacked_inputs, to_pymc
from frzoo.models.share_limit import Wall
from frzoo.models.specification import Specification
from frzoo.trials.table import OUTCOME, TRIAL

_STEPS, _ATTRIBUTE, _VARIABLES = "frzoo_steps", "frzoo_specification", "frzoo_variables"
PYTENSOR = Backend(pt, constant)


class _Variables(dict[str, Quantity]):
    """Variables of the open model by name or label, each added when it is first needed."""

    def __init__(self, specification: Specification, model: pm.Model) -> None:
        self._specification, self._model = specification, model
        self._vectors = specification.effects.vectors
        self._places = {
            label: (name, position)
            for name, vector in self._vectors.items()
            for position, label in enumerate(vector.labels)
        }

    def _is_one_variable(self, vector: Vector) -> bool:
        return can_stack([self._specification.priors.get(label) for label in vector.labels])

    def _vector(self, name: str, vector: Vector) -> Quantity:
        if any(label in self for label in vector.labels) or not self._is_one_variable(vector):
            stacked = pt.stack([self[label] for label in vector.labels])
            return pm.Deterministic(name, stacked, dims=vector.dimension)
        priors = [self._specification.priors[label] for label in vector.labels]
        followed = [prior.follows for prior in priors if prior.follows]
        # Levels follow one shared number, or each its own level of another vector.
        source = self._places.get(followed[0], followed)[0] if followed else None
        variable = to_pymc(priors[0], *stacked_inputs(priors, self[source] if source else None))
        return self._model.register_rv(variable, name, dims=(vector.dimension,))

    def __missing__(self, name: str) -> Quantity:
        owner, position = self._places.get(name, ("", 0))
        if name in self._vectors:
            self[name] = self._vector(name, self._vectors[name])
        elif name in self._specification.fixed:
            self[name] = constant(self._specification.fixed[name])
        elif owner and self._is_one_variable(self._vectors[owner]):
            return self[owner][position]
        else:
            prior = self._specification.priors[name]
            self[name] = self._model.register_rv(to_pymc(prior, *inputs_of(prior, self)), name)
        return self[name]


def _add_grouping(grouping: Grouping, variables: _Variables) -> None:
    spreads, shapes = [variables[item.name] for item in grouping.unknowns], grouping.partial_shapes
    shares = []
    if shapes.size:
        partials = pm.Beta(grouping.partials, constant(shapes), constant(shapes), shape=shapes.size)
        shares = [partials[n] for n in range(shapes.size)]
    scores = pm.Normal(grouping.scores, shape=(len(spreads), len(grouping.levels.keys)))
    rows = [scores[n] for n in range(len(spreads))]
    for name, value in grouping.implied(spreads, shares, rows, pt).items():
        dims = grouping.dimension if value.ndim else None
        variables[name] = pm.Deterministic(name, value, dims=dims)


def steps_of(model: pm.Model) -> Quantity:
    """Return the shared variable that holds the resolution of a model's solver."""
    return getattr(model, _STEPS)


def build_model(specification: Specification) -> pm.Model:
    """Build the model."""
    for prior in specification.priors.values():
        if isinstance(prior, OtherPrior):
            prior.require_variable()
    effects, layout, wall = specification.effects, specification.layout, Wall.of(specification)
    coords = {
        TRIAL: np.arange(len(specification.trials)),
        **{vector.dimension: vector.coordinates for vector in effects.vectors.values()},
        **{grouping.dimension: grouping.levels.labels for grouping in effects.groupings},
    }
    # A model opened by the caller must not become this one's parent.
    with pm.Model(coords=coords, model=None) as model:
        variables = _Variables(specification, model)
        for grouping in effects.groupings:
            _add_grouping(grouping, variables)
        if wall is not None:
            variables[wall.name] = constant(wall.unit(specification))
            others = effects.parameters(variables, layout, PYTENSOR)
            del variables[wall.name]
            variables.update(wall.add_parameters(specification, others, variables))
        values = effects.parameters(variables, layout, PYTENSOR)
        for predictor in effects.predictors.values():
            for name, value in predictor.implied(variables, PYTENSOR).items():
                pm.Deterministic(name, value[0] if value.ndim else value)
        steps = pytensor.shared(np.array(specification.model_steps or 1), name="steps")
        setattr(model, _STEPS, steps)
        observed = pytensor.shared(specification.eaten) if OUTCOME in specification.trials else None
        specification.process.add_outcome(
            values, layout.conditions, steps, name=OUTCOME, observed=observed, dims=TRIAL
        )
    setattr(model, _ATTRIBUTE, specification)
    setattr(model, _VARIABLES, set(model.named_vars))
    return model


def is_edited(model: pm.Model) -> bool:
    """Tell whether the user has added variables to a factory's model."""
    return set(model.named_vars) != getattr(model, _VARIABLES)


def is_ours(model: pm.Model) -> bool:
    """Tell whether a factory built a model."""
    return hasattr(model, _ATTRIBUTE)


def specification_of(model: Any) -> Specification:
    """Return what a factory built `model` from."""
    specification = getattr(model, _ATTRIBUTE, None) if isinstance(model, pm.Model) else None
    if specification is None:
        hint = " Use pm.sample for other PyMC models." if isinstance(model, pm.Model) else ""
        raise InputError(
            "Expected a model from one of frzoo's factories, such as frzoo.holling2(trials), "
            f"but got a {type(model).__name__}.{hint}"
        )
    return specification
