"""The PyMC model of a specification."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from frzoo.arrays import Quantity
from frzoo.models.building.data_containers import TrialData
from frzoo.models.building.individual_limit import IndividualLimit
from frzoo.models.building.joint_priors import Standardised, add_vector, are_joint
from frzoo.models.building.recognition import stamp
from frzoo.models.building.share_limit import ShareLimit
from frzoo.models.effects.groupings import Grouping, Triangle
from frzoo.models.effects.predictors import Backend, Vector
from frzoo.models.priors.distributions import OtherPrior
from frzoo.models.priors.pymc_translation import can_stack, inputs_of, stacked_inputs, to_pymc
from frzoo.models.processes.process import GraphInputs
from frzoo.models.specification import Specification
from frzoo.runtime import cores
from frzoo.solvers.resolution import resolution
from frzoo.solvers.symbolic import constant, without_stack_traces
from frzoo.trials.prey_types import PREY
from frzoo.trials.table import OUTCOME, TRIAL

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
        priors = [self._specification.priors.get(label) for label in vector.labels]
        return can_stack(priors) or are_joint(priors)

    def _vector(self, name: str, vector: Vector) -> Quantity:
        if any(label in self for label in vector.labels) or not self._is_one_variable(vector):
            stacked = pt.stack([self[label] for label in vector.labels])
            return pm.Deterministic(name, stacked, dims=vector.dimension)
        priors = [self._specification.priors[label] for label in vector.labels]
        if are_joint(priors):
            return add_vector(name, vector, priors, self)
        followed = [label for prior in priors for label in prior.follows]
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
            options = {"default_transform": Standardised()} if are_joint([prior]) else {}
            variable = to_pymc(prior, *inputs_of(prior, self))
            self[name] = self._model.register_rv(variable, name, **options)
        return self[name]


def _add_grouping(
    grouping: Grouping, variables: _Variables, limited: Callable[[Triangle], Quantity] | None = None
) -> None:
    """Add a grouping's variables. `limited` adds standardised effects that have a limit."""
    spreads, shapes = [variables[item.name] for item in grouping.unknowns], grouping.partial_shapes
    shares = []
    if shapes.size:
        partials = pm.Beta(grouping.partials, constant(shapes), constant(shapes), shape=shapes.size)
        shares = [partials[n] for n in range(shapes.size)]
    if limited:
        factor = grouping.factor_from(shares, pt)
        standardised = limited(
            [[x * y for y in row] for x, row in zip(spreads, factor, strict=True)]
        )
    else:
        shape = len(spreads), len(grouping.levels.keys)
        standardised = pm.Normal(grouping.standardised, shape=shape)
    rows = [standardised[n] for n in range(len(spreads))]
    for name, value in grouping.implied(spreads, shares, rows, pt).items():
        dims = grouping.dimension if value.ndim else None
        variables[name] = pm.Deterministic(name, value, dims=dims)


@cores.turn()
@without_stack_traces
def build_model(specification: Specification) -> pm.Model:
    """Build the model."""
    for prior in specification.priors.values():
        if isinstance(prior, OtherPrior):
            prior.require_variable()
    process, effects, layout = specification.process, specification.effects, specification.layout
    limit = ShareLimit.of(specification)
    individual = IndividualLimit.of(specification, limit) if limit else None
    coords = {
        TRIAL: np.arange(len(specification.trials)),
        **({PREY: process.kinds} if process.kinds else {}),
        **{vector.dimension: vector.coordinates for vector in effects.vectors.values()},
        **{grouping.dimension: grouping.levels.labels for grouping in effects.groupings},
    }
    # A model opened by the caller must not become this one's parent.
    with pm.Model(coords=coords, model=None) as model:
        variables = _Variables(specification, model)
        for grouping in effects.groupings:
            if not (individual and grouping is individual.grouping):
                _add_grouping(grouping, variables)
        data = TrialData(specification)

        def by_trial() -> dict[str, Quantity]:
            values = effects.parameters(variables, layout, PYTENSOR)
            of_trial = layout.conditions.of_trial
            return {k: v[constant(of_trial)] if v.ndim else v for k, v in values.items()}

        if individual:
            grouping = individual.grouping
            zeros = constant(np.zeros(len(grouping.levels.keys)))
            variables.update(dict.fromkeys(grouping.deviations, zeros))
            limited = partial(individual.add_variable, others=by_trial(), trial=data.design)
            _add_grouping(grouping, variables, limited)
        elif limit:
            variables[limit.variable] = constant(limit.unit(specification))
            others = by_trial()
            del variables[limit.variable]
            variables.update(limit.add_parameters(specification, others, data.design, variables))
        values = by_trial()
        for predictor in effects.predictors.values():
            for name, value in predictor.implied(variables, PYTENSOR).items():
                pm.Deterministic(name, value[0] if value.ndim else value)
        noun = process.step_range.noun if process.step_range else ""
        steps = resolution(specification.model_steps or 1, noun)
        known = GraphInputs(values, data.design, layout.conditions, steps)
        dims = (TRIAL, PREY) if process.kinds else TRIAL
        process.add_outcome(OUTCOME, known, observed=data.observed, dims=dims)
    stamp(model, specification, data.register(model))
    return model
