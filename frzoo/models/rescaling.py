"""The same model with wider or narrower priors."""

import math
from collections.abc import Collection
from dataclasses import replace

from frzoo.models.priors.distributions import Prior
from frzoo.models.responses.parameters import Parameter
from frzoo.models.specification import Specification


def _arguments(prior: Prior, factor: float, parameter: Parameter) -> tuple[float, ...]:
    *first, last = prior.arguments
    match prior.family:
        case "Beta":
            return prior.arguments
        case "Exponential":
            return (last / factor,)
        case "Gamma" if first[0] > 1:  # the mean stays, and it grows no flatter than an exponential
            shape = max(first[0] / factor**2, 1)
            return shape, last * shape / first[0]
        case "Gamma":
            return first[0], last / factor
        case "Uniform" if parameter.upper < math.inf:
            return prior.arguments
        case "Uniform":
            anchor = first[0] if first[0] <= parameter.lower else (first[0] + last) / 2
            lower, upper = (anchor + factor * (bound - anchor) for bound in prior.arguments)
            return max(lower, parameter.lower), upper
    return *first, last * factor


def rescaled(specification: Specification, factor: float, names: Collection[str]) -> Specification:
    """Multiply the scale of each labelled number's prior, if it is among `names`."""
    priors = dict(specification.priors)
    for item in specification.effects.unknowns:
        prior = priors.get(item.name)
        if item.name in names and isinstance(prior, Prior):
            priors[item.name] = replace(prior, arguments=_arguments(prior, factor, item))
    return replace(specification, priors=priors)
