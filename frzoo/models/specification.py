"""Everything that defines a model, and the PyMC model built from it."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor

from frzoo.arrays import Array, Quantity
from frzoo.errors import InputError, unknown
from frzoo.models.parameters import Parameter, Scale
from frzoo.models.priors import AnyPrior, OtherPrior, Prior
from frzoo.models.process import Conditions, Process, Values
from frzoo.models.pymc_priors import from_pymc, inputs_of, to_pymc
from frzoo.models.wall import Wall
from frzoo.solvers.held import held

OUTCOME = "eaten"
TRIAL = "trial"
STEPS = "integrator_steps"
_ATTRIBUTE = "frzoo_specification"


def checked_value(parameter: Parameter, value: Any) -> float:
    """Return a number given for a parameter, or refuse it."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not parameter.allows(float(value))
    ):
        raise InputError(f"{parameter.name} must be {parameter.range}, not {value!r}.")
    return float(value)


def by_parameter(process: Process, given: Any, argument: str) -> Mapping[str, Any]:
    """Check that an argument maps names of the model's parameters to something."""
    names = [parameter.name for parameter in process.parameters]
    if not isinstance(given, Mapping):
        raise InputError(
            f"{argument} must be a dict by parameter name, such as {{{names[0]!r}: ...}}."
        )
    for name in given:
        if name not in names:
            cause = unknown("parameter", name, names)
            raise InputError(f"In the {argument} of {process.description.label}: {cause}")
    return given


def _keep_order(process: Process, priors: dict[str, AnyPrior], fixed: Mapping[str, float]) -> None:
    """Truncate the priors of ordered parameters, so that each stays normalised and in order."""
    for item in reversed([item for item in process.parameters if item.above]):
        earlier = str(item.above)
        pair = [priors.get(name) for name in (earlier, item.name)]
        if any(isinstance(prior, OtherPrior) for prior in pair):
            raise InputError(
                f"{earlier} and {item.name} are ordered, which needs priors of a common family "
                "such as Beta or Uniform."
            )
        below, own = pair
        ceiling = own.support[1] if own else fixed[item.name]
        if (below.support[0] if below else fixed[earlier]) >= ceiling:
            raise InputError(f"{earlier} must lie below {item.name}. Swap their priors or values.")
        if isinstance(below, Prior):
            priors[earlier] = below.within(-math.inf, ceiling)
        if isinstance(own, Prior):
            priors[item.name] = replace(own, above=earlier)


@dataclass(frozen=True, eq=False)
class Specification:
    """Trials, a process and priors.

    `defaults` names the priors that the user left to us. `steps` is the user's choice of
    integrator steps, or None to leave that to us too.
    """

    process: Process
    trials: pd.DataFrame
    priors: dict[str, AnyPrior]
    fixed: dict[str, float]
    defaults: frozenset[str]
    steps: int | None = None

    @classmethod
    def create(
        cls, process: Process, trials: pd.DataFrame, priors: Any, steps: int | None = None
    ) -> "Specification":
        """Complete the user's priors with defaults, and check the whole."""
        given = by_parameter(process, {} if priors is None else priors, "priors")
        scale = Scale.of(trials)
        chosen: dict[str, AnyPrior] = {}
        fixed = {}
        for parameter in process.parameters:
            name = parameter.name
            if name not in given:
                chosen[name] = parameter.default(scale)
            elif isinstance(given[name], numbers.Real):
                fixed[name] = checked_value(parameter, given[name])
            else:
                chosen[name] = from_pymc(name, given[name], parameter.lower, parameter.upper)
        _keep_order(process, chosen, fixed)
        result = cls(process, trials, chosen, fixed, frozenset(chosen.keys() - given.keys()), steps)
        process.check(result)
        return result

    @cached_property
    def conditions(self) -> Conditions:
        """The distinct settings among the trials."""
        return Conditions.of(self.trials)

    @property
    def eaten(self) -> Array:
        """The outcomes."""
        return self.trials[OUTCOME].to_numpy(np.int64 if self.process.counts else np.float64)

    @property
    def model_steps(self) -> int | None:
        """The integrator steps in the PyMC model; None if its solution is exact."""
        steps = self.process.step_range
        return (self.steps or steps.default) if steps else None

    def _priors_in_order(self) -> list[tuple[str, AnyPrior]]:
        # A prior needs the parameter that it follows. The sort is stable, and so keeps chains.
        return sorted(self.priors.items(), key=lambda item: item[1].follows is not None)

    def draw_priors(self, size: int, rng: np.random.Generator) -> dict[str, Quantity]:
        """Draw every free parameter from its prior; fixed ones come as numbers."""
        values: dict[str, Quantity] = dict(self.fixed)
        for name, prior in self._priors_in_order():
            values[name] = prior.draw(size, rng, values)
        return values

    def log_likelihood(self, values: Values, steps: int | None) -> Array:
        """Return the log-likelihood by draw and trial."""
        outcomes = self.process.outcomes({**self.fixed, **values}, self.conditions, steps=steps)
        return outcomes.log_density(self.eaten)

    def is_edited(self, model: pm.Model) -> bool:
        """Tell whether the user has added variables to the model that this built."""
        return set(model.named_vars) != {*self.priors, OUTCOME}

    def build(self) -> pm.Model:
        """Build the PyMC model."""
        for prior in self.priors.values():
            if isinstance(prior, OtherPrior):
                prior.require_variable()
        wall = Wall.of(self)
        # A model opened by the caller must not become this one's parent.
        with pm.Model(coords={TRIAL: np.arange(len(self.trials))}, model=None) as model:
            values = {name: held(value) for name, value in self.fixed.items()}
            for name, prior in self._priors_in_order():
                if wall is None or name != wall.name:
                    values[name] = model.register_rv(
                        to_pymc(prior, *inputs_of(prior, values)), name
                    )
            if wall is not None:
                values[wall.name] = wall.add_parameter(self, dict(values))
            steps = pytensor.shared(np.array(self.model_steps or 1), name=STEPS)
            observed = pytensor.shared(self.eaten) if OUTCOME in self.trials else None
            self.process.add_outcome(
                values, self.conditions, steps, name=OUTCOME, observed=observed, dims=TRIAL
            )
        setattr(model, _ATTRIBUTE, self)
        return model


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
