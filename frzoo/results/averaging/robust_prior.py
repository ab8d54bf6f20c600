"""A mixture that gives the default priors a heavy tail towards slow feeding.

The defaults expect a fair share of the prey to be eaten. Where a thousandth is, as of plankton,
`a` and `h` lie far out in their tails, and a sigmoid would win merely by lying less far out. So
shapes are weighed under a mixture in which the whole curve may be lower: `a` is divided by a
factor and `h` multiplied by it, which leaves the shape as it is.
"""

from dataclasses import dataclass, replace

import numpy as np

from frzoo.arrays import Array
from frzoo.errors import InputError
from frzoo.inference.evidence import importance
from frzoo.models.priors.distributions import Prior
from frzoo.models.responses.parameters import ATTACK, HANDLING
from frzoo.models.specification import Specification
from frzoo.results.prediction import predicting
from frzoo.results.prediction.fitted_model import FittedModel

# The prior probability of a lower curve, and the logs of its equally probable factors.
TAIL = 0.2
LOG_FACTORS = np.arange(2, 15, 2)
# The components, of which the first is the default. Its weight is 1, so that for ordinary feeding
# the odds against a model with the user's own priors stay those of the table of models.
SHIFTS = np.append(0, LOG_FACTORS)
LOG_WEIGHTS = np.where(SHIFTS, np.log(TAIL / (1 - TAIL) / len(LOG_FACTORS)), 0.0)
# A Bayes factor.
STRONG = 20
_SIGNS = {ATTACK.name: -1, HANDLING.name: 1}


@dataclass(frozen=True)
class Weighted:
    """Draws and their weights, whose mean is the evidence under the mixture over the model's."""

    fit: FittedModel
    weights: Array

    @property
    def effective(self) -> float:
        """The effective number of draws."""
        return float(self.weights.sum() ** 2 / (self.weights**2).sum())

    @property
    def is_slow(self) -> bool:
        """Whether the trials strongly favour the lower curves over the default priors."""
        return bool(self.weights.mean() > STRONG)

    @property
    def resampled(self) -> FittedModel:
        """The model with draws of equal weight."""
        rows = importance.resampled(np.log(self.weights), len(self.weights))
        return replace(self.fit, draws=predicting.picked(self.fit.draws, rows))


def _signs(model: Specification) -> dict[str, int]:
    """Say by label which way each prior moves. The user's own priors stand."""
    defaults = (item for item in model.effects.unknowns if item.name in model.defaults)
    return {item.name: _SIGNS[item.stem] for item in defaults if item.stem in _SIGNS}


def lowered(model: Specification, shift: float) -> Specification:
    """Return the model under one component."""
    priors = dict(model.priors)
    for name, sign in _signs(model).items():
        if not (isinstance(prior := priors[name], Prior) and prior.family == "LogNormal"):
            raise InputError(f"The prior of {name} is not log-normal, and cannot be shifted.")
        mu, sigma = prior.arguments
        priors[name] = replace(prior, arguments=(mu + sign * float(shift), sigma))
    return replace(model, priors=priors)


def log_ratios(fit: FittedModel) -> Array:
    """Return the log of each component over the model's priors, by component and draw."""
    logs = np.zeros((len(SHIFTS), 1))
    for name, sign in _signs(fit.specification).items():
        prior, back = fit.specification.priors[name], -sign * SHIFTS[:, None]
        densities = prior.log_density(fit.draws[name] * np.exp(back), fit.draws) + back
        logs = logs + densities - densities[0]
    return logs if logs.any() else np.zeros((1, 1))
