"""The likelihood of a trial, with its own predator's random effects marginalised by quadrature.

NUTS would otherwise need a variable for each trial. With few prey, all trials share one lattice of
nodes, so equal trials share their solves. With many, or with amounts, a trial's likelihood is a
narrow ridge, and adaptive quadrature (Liu and Pierce 1994) gives each trial nodes about its mode.

Where a and h both vary, both rules put most nodes along the diagonal on which a rises and h falls,
since the share eaten changes fastest there. No ridge runs within 45° of that line, so what is left
after integrating along it varies slowly, and few nodes are needed across it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from frzoo.arrays import Formula, Quantity, Values
from frzoo.models.observation.likelihoods import Likelihood, by_name, log_choose
from frzoo.models.responses.parameters import NOISE
from frzoo.solvers import normal_quadrature

_ROUNDS, _DIFFERENCE, _LONGEST_MOVE = 6, 1e-3, 3.0
_TINY = 1e-100


@cache
def _term(likelihood: Likelihood, shares: Formula) -> Formula:
    names = [*(item.name for item in likelihood.parameters), "offered", "eaten", "log_ways"]

    def term(u: Quantity, *inputs: Quantity) -> Quantity:
        *own, log_weight = inputs
        given = dict(zip(["p", "log_left", *names], [*shares(u), *own], strict=True))
        return np.exp(by_name(likelihood.log_density, given) + log_weight)

    return term


@cache
def _target(likelihood: Likelihood, *, unlimited: bool) -> Formula:
    """Return the formula for the log hazard, log(-u), that a trial points to, and its precision."""
    names = [*(item.name for item in likelihood.parameters), "offered", "eaten"]

    def target(*inputs: Quantity) -> tuple[Quantity, Quantity]:
        given = dict(zip(names, inputs, strict=True))
        offered, half = given["offered"], 0.5 * likelihood.support.counts
        p = (given["eaten"] + half) / (offered + (0 if unlimited else 2 * half))
        if likelihood.support.signed:  # an amount within the noise says only that p is small
            p = np.maximum(p, given[NOISE.name] / offered / 2)
        p = p if unlimited else np.minimum(p, 1 - 1e-6)
        hazard = p if unlimited else -np.log1p(-p)
        slope = offered * hazard * (1.0 if unlimited else 1 - p)
        return np.log(hazard), slope**2 / by_name(likelihood.variance, given | {"p": p})

    return target


def _towards_mode(
    score: Quantity, u: Quantity, further: Quantity, target: Quantity, precision: Quantity
) -> tuple[Quantity, Quantity]:
    """Take one damped Gauss-Newton step. Return the new score, and the width of the mode."""
    here = np.log(_TINY - u)
    slope = (np.log(_TINY - further) - here) / _DIFFERENCE
    curvature = 1 + precision * slope**2
    move = (precision * slope * (target - here) - score) / curvature
    return score + move / np.sqrt(1 + (move / _LONGEST_MOVE) ** 2), 1 / np.sqrt(curvature)


def _turned(along: Quantity, across: Quantity) -> list[Quantity]:
    """Return the scores of a and h, from those along the diagonal and across it."""
    return [(across + along) * 0.5**0.5, (across - along) * 0.5**0.5]


@dataclass(frozen=True)
class Integral:
    """The integral for some trials, in NumPy or in PyTensor.

    `apply` runs a formula, and `solve` gives the final state from a score for each deviation.
    Scores have a last axis of nodes, as do the results of `solve` and the values in `given`.
    """

    likelihood: Likelihood
    shares: Formula
    unlimited: bool
    math: Any
    apply: Callable[..., Sequence[Quantity]]
    solve: Callable[..., Quantity]
    given: Values

    @property
    def _inputs(self) -> list[Quantity]:
        names = [*(item.name for item in self.likelihood.parameters), "offered", "eaten"]
        return [self.given[name] for name in names]

    def _own_nodes(self, size: int, nodes: Quantity) -> tuple[list[Quantity], Quantity]:
        math = self.math
        (across,), log_weights = normal_quadrature.line(nodes // 2, math)
        if size == 1:
            across, log_weights = math.zeros(1), math.zeros(1)

        def turned(along: Quantity, across: Quantity) -> list[Quantity]:
            return [along] if size == 1 else _turned(along, across)

        target = self.apply(_target(self.likelihood, unlimited=self.unlimited), *self._inputs)
        centre = 0 * across
        for _ in range(_ROUNDS):
            u, further = (self.solve(*turned(centre + x, across)) for x in (0.0, _DIFFERENCE))
            centre, width = self.apply(_towards_mode, centre, u, further, *target)
        along, own = normal_quadrature.about(centre, width, nodes, math)
        shape = (*(centre.shape[n] for n in range(centre.ndim - 1)), -1)
        scores = [x.reshape(shape) for x in turned(along, across[:, None])]
        return scores, (own + log_weights[:, None]).reshape(shape)

    def log_density(self, size: int, nodes: Quantity, *, adaptive: bool) -> Quantity:
        """Return the log-likelihood of each trial, for `size` deviations."""
        if adaptive:
            scores, log_weights = self._own_nodes(size, nodes)
        elif size == 1:
            scores, log_weights = normal_quadrature.line(nodes, self.math)
        else:
            diagonals, log_weights = normal_quadrature.disc(nodes, self.math)
            scores = _turned(*diagonals)
        (log_ways,) = self.apply(log_choose, self.given["offered"], self.given["eaten"])
        inputs = self.solve(*scores), *self._inputs, log_ways, log_weights
        (terms,) = self.apply(_term(self.likelihood, self.shares), *inputs)
        return self.math.log(terms.sum(axis=-1))
