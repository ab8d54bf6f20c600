"""Keep the sampler away from parameter values at which more prey are lost than were offered.

The likelihood is zero there, and NUTS diverges at such a wall. One parameter is therefore given
a transform whose range ends there. Its prior is not renormalised, so the evidence is that
of the plain model.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.transforms import Transform

from frzoo.arrays import Array, Formula, Indices, Quantity, Values, by_draw
from frzoo.models.custom_variables import Distribution
from frzoo.models.effects.predictors import ByLevel, Linear
from frzoo.models.priors.distributions import AnyPrior
from frzoo.models.priors.pymc_translation import inputs_of, to_pymc
from frzoo.models.processes.process import Process
from frzoo.models.specification import Specification
from frzoo.solvers.formulas import evaluate
from frzoo.solvers.roots import FAR, root_finder
from frzoo.solvers.symbolic import constant, graph


def squeeze(gap: Quantity, width: Quantity) -> Quantity:
    """Map a positive `gap` into (0, `width`), leaving it nearly alone while it is small."""
    return 1 / (1 / width + 1 / gap)


class ShareLimitTransform(Transform):
    """Map the real line onto (lower, lower + width). As the width grows, this becomes exp.

    A `logarithmic` variable is the logarithm of that.
    """

    name = "wall"
    ndim_supp = 0

    def __init__(self, logarithmic: bool) -> None:
        self.logarithmic = logarithmic

    # The variable's inputs are its size, `lower`, `width`, and then those of the prior.
    def backward(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the parameter."""
        factor = inputs[1] + squeeze(pt.exp(value), inputs[2])
        return pt.log(factor) if self.logarithmic else factor

    def forward(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the coordinate."""
        factor = pt.exp(value) if self.logarithmic else value
        return -pt.log(1 / (factor - inputs[1]) - 1 / inputs[2])

    def log_jac_det(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the log Jacobian of `backward`."""
        of_factor = 2 * pt.log(squeeze(pt.exp(value), inputs[2])) - value
        return of_factor - self.backward(value, *inputs) if self.logarithmic else of_factor


@dataclass(frozen=True)
class ShareLimit:
    """The parameter that carries the limit. `sign` is 1 if losses rise with it, and -1 if not.

    `variable` scales it: the parameter itself or, under a formula, what stands for the intercept.
    """

    name: str
    sign: int
    variable: str

    @property
    def logarithmic(self) -> bool:
        """Whether the variable is a coefficient, and so the logarithm of a factor."""
        return self.variable != self.name

    @classmethod
    def of(cls, specification: Specification) -> "ShareLimit | None":
        """Choose the first positive, free parameter on which losses depend monotonically."""
        process = specification.process
        if not (share_of := process.unlimited_share):
            return None
        draws = specification.draw_priors(32, np.random.default_rng(0))
        some = slice(None, None, 1 + len(specification.conditions) // 50)
        values = {
            name: by_draw(value)[:, some]
            for name, value in specification.effects.values(draws, specification.layout).items()
        }
        followed = {name for prior in specification.priors.values() for name in prior.follows}
        grid = np.geomspace(1e-8, 1e8, 33).reshape(-1, 1, 1)
        design = [column[some] for column in specification.conditions.columns.values()]
        for name, predictor in specification.effects.predictors.items():
            variable, carriers = _carriers(specification, name)
            free = carriers and carriers.keys() <= specification.priors.keys() - followed
            if not free or (
                min(specification.priors[label].support[0] for label in carriers) < 0
                if variable == name
                else predictor.parameter.lower != 0
            ):
                continue
            with np.errstate(all="ignore"):
                own = (grid if x.name == name else values[x.name] for x in process.parameters)
                share = share_of(*own, *design)
                if np.ndim(share) < grid.ndim:
                    continue
                steps = np.diff(share, axis=0) / (share[1:] + 1e-300)
            for sign in (1, -1):
                if (sign * steps > -1e-9).all() and (sign * steps > 1e-9).any():
                    return cls(name, sign, variable)
        return None

    def unit(self, specification: Specification) -> Array:
        """Return the value of the variable at which its factors are all 1."""
        vector = specification.effects.vectors.get(self.variable)
        return np.full(len(vector.labels) if vector else (), 0.0 if self.logarithmic else 1.0)

    def moved_inside(self, specification: Specification, values: Values) -> dict[str, Array]:
        """Map the variable's numbers in `values` to the right side of the limit."""
        _, carriers = _carriers(specification, self.name)
        there, back = (np.exp, np.log) if self.logarithmic else (np.asarray, np.asarray)
        unit = {**values, **dict.fromkeys(carriers, back(1.0))}
        others = specification.effects.values(unit, specification.layout)
        formula, names = _root_formula(self, specification.process)
        inputs = [by_draw(others[name]) for name in names]
        inputs += specification.conditions.columns.values()
        roots = np.atleast_2d(evaluate(formula, *inputs)[0]) / by_draw(others[self.name])
        # Kept a hair inside, where round-off cannot give a share above 1.
        return {
            label: back(
                squeeze(there(values[label]), roots[:, rows].min(axis=1) * (1 - 1e-12))
                if self.sign > 0
                else there(values[label]) + roots[:, rows].max(axis=1) * (1 + 1e-12)
            )
            for label, rows in carriers.items()
        }

    def roots(self, process: Process, values: Values, columns: Sequence[Quantity]) -> Quantity:
        """Return the factor on the parameter at which each trial's share is 1, as a graph."""
        formula, names = _root_formula(self, process)
        return graph(formula, *(values[name] for name in names), *columns)[0] / values[self.name]

    def add_parameters(
        self, specification: Specification, others: Values, trial: Values, variables: Values
    ) -> dict[str, Quantity]:
        """Add the limited variables to the open model. `others` has the parameters at `unit`."""
        roots = self.roots(specification.process, others, list(trial.values()))
        carriers = _carriers(specification, self.name)[1]
        of_trial = specification.conditions.of_trial
        added = {}
        for label, rows in carriers.items():
            trials = np.flatnonzero(np.isin(of_trial, rows))
            own = roots[constant(trials)] if len(carriers) > 1 else roots
            added[label] = self._add(label, specification.priors[label], own, variables)
        return added

    def _add(self, label: str, prior: AnyPrior, roots: Quantity, variables: Values) -> Quantity:
        bounds = np.exp(prior.support) if self.logarithmic else prior.support
        lower, upper = (constant(min(bound, FAR)) for bound in bounds)
        if self.sign > 0:
            upper = pt.minimum(upper, extreme_of(roots, roots.min()))
        else:
            lower = pt.maximum(lower, extreme_of(roots, roots.max()))

        transform = ShareLimitTransform(self.logarithmic)

        def starting_value(size: Quantity, *inputs: Quantity) -> Quantity:
            usual = support_point(to_pymc(prior, *inputs[2:]))
            gap = (pt.exp(usual) if self.logarithmic else usual) - bounds[0]
            return transform.backward(pt.log(gap), size, *inputs)

        inputs = lower, pt.maximum(upper - lower, math.exp(-300)), *inputs_of(prior, variables)
        return Distribution(
            "Limited",
            draw=lambda *inputs: to_pymc(prior, *inputs[2:-1]),
            log_density=lambda value, *inputs: pm.logp(to_pymc(prior, *inputs[2:]), value),
            start=starting_value,
        ).add_to_model(label, *inputs, default_transform=transform)


def extreme_of(values: Quantity, extreme: Quantity) -> Quantity:
    """Average those that tie on the last axis. PyTensor would give each the whole gradient."""
    ties = pt.where(pt.eq(values, extreme[..., None]), constant(1.0), constant(0.0))
    return (ties * values).sum(axis=-1) / ties.sum(axis=-1)


def _carriers(specification: Specification, name: str) -> tuple[str, dict[str, Indices]]:
    """Return the variable that scales a parameter, and its labels with the conditions of each."""
    predictor = specification.effects.predictors[name]
    layout: Any = specification.layout.predictors.get(name)
    if isinstance(predictor, ByLevel):
        labels = specification.labels_of(name)
        return name, {label: np.flatnonzero(layout == code) for code, label in enumerate(labels)}
    if not isinstance(predictor, Linear) or predictor.centred:
        return name, {name: np.arange(len(specification.conditions))}
    for variable, columns in predictor.terms.items():
        if columns[0].covers:
            places = {predictor.label(x): predictor.design.columns.index(x) for x in columns}
            return variable, {label: np.flatnonzero(layout[:, n]) for label, n in places.items()}
    return name, {}


@cache
def _root_formula(limit: ShareLimit, process: Process) -> tuple[Formula, list[str]]:
    """Return the formula from (*others, *columns) to the limit, and the others' names."""
    names, share_of = [item.name for item in process.parameters], process.unlimited_share
    place = names.index(limit.name)
    assert share_of is not None

    def excess(unknown: Quantity, *inputs: Quantity) -> Quantity:
        return limit.sign * (share_of(*inputs[:place], unknown, *inputs[place:]) - 1)

    return root_finder(excess), names[:place] + names[place + 1 :]
