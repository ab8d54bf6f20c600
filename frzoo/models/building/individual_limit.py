"""Keep each individual's random intercept below the value at which it eats more than is offered.

`share_limit` would move the intercept of the whole population to keep the keenest individual
inside. That ties all the individuals together, and with many of them NUTS crawls. Here each moves
by itself, so the random effects can still be rescaled one by one. No prior is renormalised, so
the two ways give one posterior.
"""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from frzoo.arrays import Indices, Quantity, Values
from frzoo.models.building.share_limit import ShareLimit, extreme_of
from frzoo.models.custom_variables import Distribution
from frzoo.models.effects.formulas import INTERCEPT
from frzoo.models.effects.groupings import Grouping, Triangle, solved
from frzoo.models.effects.predictors import link, unlink
from frzoo.models.specification import Specification
from frzoo.solvers.symbolic import constant
from frzoo.trials.table import DESIGN_COLUMNS, OUTCOME

# The transform bends over about this many conditional standard deviations. A width on the scale of
# the parameter would leave a funnel where the individuals hardly differ.
_WIDTH = 0.5
# With fewer individuals, or where the typical one eats a larger share, NUTS diverges here and does
# well with the population's limit.
_FEWEST_INDIVIDUALS, _LARGEST_SHARE = 15, 0.8


def _largest_share(specification: Specification, name: str) -> float:
    """Return the largest share eaten in any condition, with the individuals pooled."""
    trials, effects = specification.trials, specification.effects
    if OUTCOME not in trials:
        return 1.0
    factors = [x for x in effects.covariates_of(name) if x in effects.categories]
    sums = trials.groupby([*DESIGN_COLUMNS, *factors], observed=True)[[OUTCOME, "offered"]].sum()
    return float((sums[OUTCOME] / sums["offered"]).max())


def _width(direction: Quantity) -> Quantity:
    return _WIDTH / pt.sqrt((direction**2).sum())


@dataclass(frozen=True, eq=False)
class IndividualLimit(Transform):
    """A transform of standardised effects, which moves the deviation at `place` and no other.

    The variable's inputs are its size, the Cholesky factor of the covariance, the direction of
    that move, each parameter without the grouping's deviations, and the columns, all by trial.
    """

    specification: Specification
    limit: ShareLimit
    grouping: Grouping
    place: int

    name = "wall"
    ndim_supp = 0

    @classmethod
    def of(cls, specification: Specification, limit: ShareLimit) -> "IndividualLimit | None":
        """Return the transform, if the parameter that carries the limit has a random intercept."""
        groupings = [
            x for x in specification.groupings if len(x.levels.keys) >= _FEWEST_INDIVIDUALS
        ]
        if not groupings or _largest_share(specification, limit.name) > _LARGEST_SHARE:
            return None
        for grouping in groupings:
            for place, (_, item, column) in enumerate(grouping.columns):
                logarithmic = item.lower == 0 and item.upper == np.inf
                if item.name == limit.name and column.term == INTERCEPT and logarithmic:
                    return cls(specification, limit, grouping, place)
        return None

    @property
    def _individuals(self) -> Indices:
        layout = self.specification.layout
        return layout.individuals[self.grouping.name][layout.conditions.of_trial]

    def _excess(self, standardised: Quantity, *inputs: Quantity) -> Quantity:
        """Return how many widths beyond the limit each individual's worst trial lies."""
        process, layout = self.specification.process, self.specification.layout
        names = [item.name for item in process.parameters]
        values = dict(zip(names, inputs[3:], strict=False))
        by_trial = (inputs[1] @ standardised)[:, constant(self._individuals)]
        deviations = (by_trial[n] for n in range(len(self.grouping.deviations)))
        for item, _ in self.grouping.designs:
            total = link(item, values[item.name], pt)
            for column in layout.slopes[self.grouping.name, item.name].T:
                total = total + next(deviations) * constant(column[layout.conditions.of_trial])
            values[item.name] = unlink(item, total, pt)
        columns = inputs[3 + len(names) :][: len(process.columns)]
        roots = self.limit.roots(process, values, columns)
        first = layout.conditions.first_trial
        own = [first[self._individuals[first] == n] for n in range(len(self.grouping.levels.keys))]
        padded = np.array([np.resize(trials, max(map(len, own))) for trials in own])
        excess = -self.limit.sign * pt.log(roots)[constant(padded)]
        return extreme_of(excess, excess.max(axis=-1)) / _width(inputs[2])

    def _moved(self, standardised: Quantity, direction: Quantity, widths: Quantity) -> Quantity:
        return standardised + direction[:, None] * (self.limit.sign * _width(direction) * widths)

    def backward(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the standardised effects."""
        return self._moved(value, inputs[2], -pt.softplus(self._excess(value, *inputs)))

    def forward(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the coordinates."""
        return self._moved(value, inputs[2], -pt.log1mexp(self._excess(value, *inputs)))

    def log_jac_det(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the log Jacobian of `backward`, shared out among each individual's effects."""
        slopes = -pt.softplus(self._excess(value, *inputs))
        return pt.zeros_like(value) + slopes / len(self.grouping.deviations)

    def add_variable(self, factor: Triangle, others: Values, trial: Values) -> Quantity:
        """Add the standardised effects to the open model."""
        size = len(factor)
        shape = size, len(self.grouping.levels.keys)
        entries = [x for row in factor for x in [*row, *[0.0] * (size - len(row))]]
        direction = solved(factor, [constant(float(n == self.place)) for n in range(size)])

        return Distribution(
            "LimitedEffects",
            draw=lambda *inputs: pm.Normal.dist(size=shape),
            log_density=lambda value, *inputs: pm.logp(pm.Normal.dist(), value),
            start=lambda *inputs: self.backward(constant(np.zeros(shape)), *inputs),
        ).add_to_model(
            self.grouping.standardised,
            pt.stack(entries).reshape((size, size)),
            pt.stack(direction),
            *(others[item.name] for item in self.specification.process.parameters),
            *trial.values(),
            default_transform=self,
        )
