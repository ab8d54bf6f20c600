"""Coefficients whose normal priors depend on each other, as PyMC variables.

They are sampled in standardised coordinates: in kelvin, those of T and T² lie on a ridge too thin
for any sampler.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from frzoo.arrays import Array, Quantity, Values
from frzoo.models.custom_variables import Distribution
from frzoo.models.effects.predictors import Vector
from frzoo.models.priors.distributions import Prior
from frzoo.solvers.symbolic import constant


def are_joint(priors: Sequence[Any]) -> bool:
    """Tell whether priors are all plain normals, and some are conditional on other coefficients."""
    normal = all(
        isinstance(x, Prior) and x.family == "Normal" and x.support == (-math.inf, math.inf)
        for x in priors
    )
    return normal and any(prior.given for prior in priors)


class Standardised(Transform):
    """Map a standard normal number to a normal variable, whose inputs end with mu and sigma."""

    name = "standardised"
    ndim_supp = 0

    def backward(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the coefficient."""
        return inputs[-2] + inputs[-1] * value

    def forward(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the coordinate."""
        return (value - inputs[-2]) / inputs[-1]

    def log_jac_det(self, value: Quantity, *inputs: Quantity) -> Quantity:
        """Return the log Jacobian of `backward`."""
        return pt.log(inputs[-1]) + 0 * value


class _Chained(Standardised):
    """The same for a vector x, of which x @ `chain` is independent. That has a determinant of 1."""

    def __init__(self, chain: Array) -> None:
        self.chain, self.inverse = constant(chain), constant(np.linalg.inv(chain))

    def backward(self, value: Quantity, *inputs: Quantity) -> Quantity:
        return super().backward(value, *inputs[:3]) @ self.inverse

    def forward(self, value: Quantity, *inputs: Quantity) -> Quantity:
        return super().forward(value @ self.chain, *inputs[:3])

    def log_jac_det(self, value: Quantity, *inputs: Quantity) -> Quantity:
        return super().log_jac_det(value, *inputs[:3])


def add_vector(name: str, vector: Vector, priors: Sequence[Any], variables: Values) -> Quantity:
    """Add the coefficients of one term to the open model, as one variable."""
    chain, means = np.eye(len(priors)), []
    for place, prior in enumerate(priors):
        mean = constant(prior.arguments[0])
        for label, slope in prior.slopes:
            if label in vector.labels:
                chain[vector.labels.index(label), place] = -slope
            else:
                mean = mean + constant(slope) * variables[label]
        means.append(mean)
    transform = _Chained(chain)
    inputs = pt.stack(means), constant([prior.arguments[1] for prior in priors])
    return Distribution(
        "ConditionalNormal",
        draw=lambda mu, sigma, size: pm.Normal.dist(mu, sigma, size=size) @ transform.inverse,
        log_density=lambda x, mu, sigma: pm.logp(pm.Normal.dist(mu, sigma), x @ transform.chain),
    ).add_to_model(name, *inputs, default_transform=transform, dims=vector.dimension)
