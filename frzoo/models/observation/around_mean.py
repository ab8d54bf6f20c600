"""A likelihood about a solved mean, in NumPy and in PyMC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm

from frzoo.arrays import Array, Formula, Quantity, Values
from frzoo.models.custom_variables import Distribution
from frzoo.models.observation.likelihoods import Likelihood, by_name
from frzoo.models.observation.outcomes import Outcomes
from frzoo.solvers.entropies import mix
from frzoo.solvers.formulas import evaluate
from frzoo.solvers.symbolic import Symbolic, graph

# Unbounded counts are summed up to here: only the tail of a vague prior goes beyond.
_HIGHEST_COUNT = 50_000


def _names(likelihood: Likelihood) -> list[str]:
    return [*(item.name for item in likelihood.parameters), *likelihood.columns]


@cache
def _density(likelihood: Likelihood, shares: Formula) -> Formula:
    """Return the formula from (*state, *parameters, *columns, eaten) to the log density."""
    names = [*_names(likelihood), "eaten"]

    def log_density(*inputs: Quantity) -> Quantity:
        given = dict(zip(names, inputs[-len(names) :], strict=True))
        p, log_left = shares(*inputs[: -len(names)])
        possible = (given["eaten"] >= 0) & (p >= 0)
        if likelihood.support.growing:
            possible = given["eaten"] <= given["offered"]
        elif likelihood.support.signed:
            possible = p >= 0
        if likelihood.support.bounded:
            possible = possible & (given["eaten"] <= given["offered"]) & (p <= 1)
        value = by_name(likelihood.log_density, given | {"p": p, "log_left": log_left})
        return np.where(possible, value, -np.inf)

    return log_density


def _pymc_generator(size: Quantity) -> SimpleNamespace:
    """Return the methods of NumPy's generator that likelihoods use, giving PyMC variables."""
    return SimpleNamespace(
        beta=partial(pm.Beta.dist, size=size),
        binomial=partial(pm.Binomial.dist, size=size),
        gamma=lambda shape, scale: pm.Gamma.dist(shape, 1 / scale, size=size),
        lognormal=partial(pm.LogNormal.dist, size=size),
        normal=partial(pm.Normal.dist, size=size),
        poisson=partial(pm.Poisson.dist, size=size),
    )


@dataclass(frozen=True)
class AroundMean(Outcomes):
    """Outcomes about the share that `shares` reads from a final `state`.

    `given` has the likelihood's parameters and columns.
    """

    likelihood: Likelihood
    shares: Formula
    state: Sequence[Quantity]
    given: Values

    @property
    def inputs(self) -> list[Quantity]:
        """The state, and then the values of `given` that the likelihood needs."""
        return [*self.state, *(self.given[name] for name in _names(self.likelihood))]

    @property
    def _share(self) -> Quantity:
        with np.errstate(all="ignore"):
            return self.shares(*self.state)[0]

    @property
    def named(self) -> dict[str, Quantity]:
        """All that a likelihood's formulas may take, by name."""
        p = np.minimum(self._share, 1.0) if self.likelihood.support.bounded else self._share
        return {**self.given, "p": p}

    @property
    def impossible(self) -> bool:
        """Whether some mean exceeded the prey offered, and was cut to it."""
        return self.likelihood.support.bounded and bool((self._share > 1 + 1e-9).any())

    def log_density(self, eaten: Array) -> Array:
        """Return the log-likelihood of an outcome per trial, or per draw and trial."""
        return evaluate(_density(self.likelihood, self.shares), *self.inputs, eaten)[0]

    def mean(self) -> Array:
        """Return the expected amount."""
        return by_name(self.likelihood.mean, self.named)

    def variance(self) -> Array:
        """Return the variance of the amount."""
        return by_name(self.likelihood.variance, self.named)

    def draw(self, rng: np.random.Generator, repeats: int = 1) -> Array:
        """Simulate the amount, with `repeats` rows for each draw."""
        given = self.named | {"generator": rng}
        return np.concatenate([by_name(self.likelihood.draw, given) for _ in range(repeats)])

    def mixtures(self, weights: Array) -> tuple[Array, Array]:
        """Return the mean entropies and probabilities of groups of draws."""
        if self.likelihood.ratio is None:
            return super().mixtures(weights)
        given, mean = self.named, self.mean()
        highest = given["offered"]
        if not self.likelihood.support.bounded:
            highest = np.minimum(mean + 40 * np.sqrt(self.variance()) + 20, _HIGHEST_COUNT)
        arguments = given["offered"], given["p"], given.get("dispersion", 0.0)
        return mix(self.likelihood.ratio, weights, mean, highest, *arguments)

    def symbolic_log_density(self, eaten: Quantity) -> Quantity:
        """Return `log_density` where the fields are PyTensor variables."""
        return graph(_density(self.likelihood, self.shares), *self.inputs, eaten)[0]

    def with_inputs(self, inputs: Sequence[Quantity]) -> "AroundMean":
        """Return the same distribution on other `inputs`."""
        given = zip(_names(self.likelihood), inputs[len(self.state) :], strict=True)
        return replace(self, state=inputs[: len(self.state)], given=dict(given))

    def symbolic_draw(self, size: Quantity) -> Quantity:
        """Return `draw` as a PyMC variable."""
        p = replace(self, state=list(map(Symbolic, self.state))).named["p"].variable
        given = {**self.given, "p": p, "generator": _pymc_generator(size)}
        return by_name(self.likelihood.draw, given)

    def add_to_model(self, name: str, **variable: Any) -> None:
        """Add the outcome variable to the open model. The fields are PyTensor variables here."""
        # The variable keeps these functions, which must not keep the model's graph.
        blank = self.with_inputs([None] * len(self.inputs))
        Distribution(
            self.likelihood.name,
            draw=lambda *inputs: blank.with_inputs(inputs[:-1]).symbolic_draw(inputs[-1]),
            log_density=lambda eaten, *x: blank.with_inputs(x).symbolic_log_density(eaten),
        ).add_to_model(name, *self.inputs, **variable)
