"""Keep the sampler away from parameter values at which more prey are lost than were offered.

The likelihood is zero there, and NUTS diverges at such a wall. One parameter is therefore given
a transform whose range ends there. Its prior is not renormalised, so the evidence is that
of the plain model.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.transforms import Transform

from frzoo.arrays import Array, Formula, Indices, Quantity, Values, by_draw
from frzoo.models.effects.predictors import ByLevel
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
    """Map the real line onto (lower, lower + width). As the width grows, this becomes exp."""

    name = "wall"
    ndim_supp = 0

    # The variable's inputs are its size, `lower`, `width`, and then those of the prior.
    def backward(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the parameter."""
        return inputs[1] + squeeze(pt.exp(value), inputs[2])

    def forward(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the coordinate."""
        return -pt.log(1 / (value - inputs[1]) - 1 / inputs[2])

    def log_jac_det(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the log Jacobian of `backward`."""
        return 2 * pt.log(squeeze(pt.exp(value), inputs[2])) - value


@dataclass(frozen=True)
class ShareLimit:
    """The parameter that carries the limit. `sign` is 1 if losses rise with it, and -1 if not."""

    name: str
    sign: int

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
        followed = {prior.follows for prior in specification.priors.values()}
        grid = np.geomspace(1e-8, 1e8, 33).reshape(-1, 1, 1)
        design = [column[some] for column in specification.conditions.columns.values()]
        for name in specification.effects.predictors:
            priors = {
                label: specification.priors.get(label) for label in _carriers(specification, name)
            }
            if followed & priors.keys() or not all(
                p and p.support[0] >= 0 for p in priors.values()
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
                    return cls(name, sign)
        return None

    def unit(self, specification: Specification) -> Array:
        """Return ones in the shape of the variable: the parameter is then a multiple of it."""
        vector = specification.effects.vectors.get(self.name)
        return np.ones(len(vector.labels) if vector else ())

    def moved_inside(self, specification: Specification, values: Values) -> dict[str, Array]:
        """Map the positive numbers in `values` to the right side of the limit."""
        carriers = _carriers(specification, self.name)
        unit = {**values, **dict.fromkeys(carriers, 1.0)}
        others = specification.effects.values(unit, specification.layout)
        formula, names = _root_formula(self, specification.process)
        inputs = [
            *(by_draw(others[name]) for name in names),
            *specification.conditions.columns.values(),
        ]
        roots = np.atleast_2d(evaluate(formula, *inputs)[0]) / by_draw(others[self.name])
        # Kept a hair inside, where round-off cannot give a share above 1.
        return {
            label: squeeze(values[label], roots[:, rows].min(axis=1) * (1 - 1e-12))
            if self.sign > 0
            else values[label] + roots[:, rows].max(axis=1) * (1 + 1e-12)
            for label, rows in carriers.items()
        }

    def add_parameters(
        self, specification: Specification, others: Values, trial: Values, variables: Values
    ) -> dict[str, Quantity]:
        """Add the limited variables to the open model. `others` has the parameters at `unit`."""
        formula, names = _root_formula(self, specification.process)
        (roots,) = graph(formula, *(others[name] for name in names), *trial.values())
        roots /= others[self.name]
        carriers, of_trial = _carriers(specification, self.name), specification.conditions.of_trial
        added = {}
        for label, rows in carriers.items():
            own = (
                roots[constant(np.flatnonzero(np.isin(of_trial, rows)))]
                if len(carriers) > 1
                else roots
            )
            added[label] = self._add(label, specification.priors[label], own, variables)
        return added

    def _add(self, label: str, prior: AnyPrior, roots: Quantity, variables: Values) -> Quantity:
        lower, upper = (constant(min(bound, FAR)) for bound in prior.support)
        if self.sign > 0:
            upper = pt.minimum(upper, _extreme(roots, roots.min()))
        else:
            lower = pt.maximum(lower, _extreme(roots, roots.max()))

        def starting_value(rv: Quantity, size: Quantity, *inputs: Quantity) -> Quantity:
            gap = support_point(to_pymc(prior, *inputs[2:])) - prior.support[0]
            return inputs[0] + squeeze(gap, inputs[1])

        return pm.CustomDist(
            label,
            lower,
            pt.maximum(upper - lower, math.exp(-300)),
            *inputs_of(prior, variables),
            dist=lambda *inputs: to_pymc(prior, *inputs[2:-1]),
            logp=lambda value, *inputs: pm.logp(to_pymc(prior, *inputs[2:]), value),
            support_point=starting_value,
            default_transform=ShareLimitTransform(),
            class_name="Limited",
        )


def _extreme(values: Quantity, extreme: Quantity) -> Quantity:
    """Average the values that tie. PyTensor would give each the whole gradient of the extreme."""
    ties = pt.where(pt.eq(values, extreme), constant(1.0), constant(0.0))
    return (ties * values).sum() / ties.sum()


def _carriers(specification: Specification, name: str) -> dict[str, Indices]:
    """Return the labelled numbers that scale a parameter, with the conditions of each."""
    if not isinstance(specification.effects.predictors[name], ByLevel):
        return {name: np.arange(len(specification.conditions))}
    codes = specification.layout.predictors[name]
    labels = specification.labels_of(name)
    return {label: np.flatnonzero(codes == code) for code, label in enumerate(labels)}


@cache
def _root_formula(limit: ShareLimit, process: Process) -> tuple[Formula, list[str]]:
    """Return the formula from (*others, *columns) to the limit, and the others' names."""
    names, share_of = [item.name for item in process.parameters], process.unlimited_share
    place = names.index(limit.name)
    assert share_of is not None

    def excess(unknown: Quantity, *inputs: Quantity) -> Quantity:
        return limit.sign * (share_of(*inputs[:place], unknown, *inputs[place:]) - 1)

    return root_finder(excess), names[:place] + names[place + 1 :]
