"""A likelihood about a solved mean, in NumPy and in PyMC."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from frzoo.arrays import Array, Quantity
from frzoo.compiler.kernel import Kernel, evaluate, trace
from frzoo.compiler.symbolic import apply
from frzoo.models.observation.likelihoods import Likelihood
from frzoo.models.observation.outcomes import Outcomes
from frzoo.solvers.entropies import mix

# Unbounded counts are summed up to here: only the tail of a vague prior goes beyond.
_HIGHEST_COUNT = 50_000


def _share_gone(change: Quantity, depletion: bool, math: Any = np) -> Quantity:
    return -math.expm1(change) if depletion else -change


@cache
def _density_kernel(likelihood: Likelihood, depletion: bool) -> Kernel:
    def log_density(
        change: Quantity, dispersion: Quantity, eaten: Quantity, offered: Quantity
    ) -> Quantity:
        p = _share_gone(change, depletion)
        log_left = change if depletion else np.log1p(change)
        possible = (eaten >= 0) & (p >= 0)
        if likelihood.bounded:
            possible = possible & (eaten <= offered) & (p <= 1)
        value = likelihood.log_density(eaten, offered, p, log_left, dispersion)
        return np.where(possible, value, -np.inf)

    return trace(log_density, inputs=4, varied=2)


class _PyMCGenerator:
    """The methods of NumPy's generator that likelihoods use, giving PyMC variables."""

    def __init__(self, size: Quantity) -> None:
        self.size = size

    def beta(self, a: Quantity, b: Quantity) -> Quantity:
        return pm.Beta.dist(a, b, size=self.size)

    def binomial(self, n: Quantity, p: Quantity) -> Quantity:
        return pm.Binomial.dist(n.astype("int64"), p, size=self.size)

    def gamma(self, shape: Quantity, scale: Quantity) -> Quantity:
        return pm.Gamma.dist(shape, 1 / scale, size=self.size)

    def poisson(self, mean: Quantity) -> Quantity:
        return pm.Poisson.dist(mean, size=self.size)


@dataclass(frozen=True)
class Scatter(Outcomes):
    """Outcomes about `change`: log(1 - p) with `depletion`, and -p without."""

    likelihood: Likelihood
    depletion: bool
    change: Quantity
    offered: Quantity
    dispersion: Quantity

    def _share(self, change: Quantity, math: Any = np) -> Quantity:
        p = _share_gone(change, self.depletion, math)
        return math.minimum(p, 1.0) if self.likelihood.bounded else p

    @property
    def impossible(self) -> bool:
        """Whether some mean exceeded the prey offered, and was cut to it."""
        return (
            self.likelihood.bounded and not self.depletion and bool((self.change < -1 - 1e-9).any())
        )

    def log_density(self, eaten: Array) -> Array:
        """Return the log-likelihood of an outcome per trial, or per draw and trial."""
        kernel = _density_kernel(self.likelihood, self.depletion)
        return evaluate(kernel, self.change, self.dispersion, eaten, self.offered)[0]

    def mean(self) -> Array:
        """Return the expected amount."""
        return self.offered * self._share(self.change)

    def variance(self) -> Array:
        """Return the variance of the amount."""
        return self.likelihood.variance(self.offered, self._share(self.change), self.dispersion)

    def draw(self, rng: np.random.Generator, repeats: int = 1) -> Array:
        """Simulate the amount, with `repeats` rows for each draw."""
        offered = self.offered.astype(np.int64) if self.likelihood.bounded else self.offered
        arguments = offered, self._share(self.change), self.dispersion
        return np.concatenate([self.likelihood.draw(rng, *arguments) for _ in range(repeats)])

    def mixtures(self, weights: Array) -> tuple[Array, Array]:
        """Return the mean entropies and probabilities of groups of draws."""
        if self.likelihood.ratio is None:
            raise TypeError("Only counts have probabilities to sum.")
        highest = self.offered
        if not self.likelihood.bounded:
            highest = np.minimum(self.mean() + 40 * np.sqrt(self.variance()) + 20, _HIGHEST_COUNT)
        arguments = self.offered, self._share(self.change), self.dispersion
        return mix(self.likelihood.ratio, weights, self.mean(), highest, *arguments)

    def add_to_model(self, *, name: str, **variable: Any) -> None:
        """Add the outcome variable to the open model. The fields are PyTensor variables here."""
        kernel = _density_kernel(self.likelihood, self.depletion)

        def log_density(
            eaten: Quantity, change: Quantity, offered: Quantity, dispersion: Quantity
        ) -> Quantity:
            return apply(kernel, change, dispersion, eaten, offered)[0]

        def draw(
            change: Quantity, offered: Quantity, dispersion: Quantity, size: Quantity
        ) -> Quantity:
            return self.likelihood.draw(
                _PyMCGenerator(size), offered, self._share(change, pt), dispersion
            )

        pm.CustomDist(
            name,
            self.change,
            self.offered,
            self.dispersion,
            dist=draw,
            logp=log_density,
            class_name=self.likelihood.name,
            **variable,
        )
