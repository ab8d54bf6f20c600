"""A mixture that gives the default priors a heavy tail towards slow feeding.

The defaults expect a fair share of the prey to be eaten. Where a thousandth is, as of plankton,
`a` and `h` lie far out in their tails, and a sigmoid would win merely by lying less far out. So
shapes are weighed under a mixture of the defaults for several values of `share_eaten`. Those divide
`a` by a factor and multiply `h` by it, which lowers the curve and leaves its shape as it is.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from frzoo.arrays import Array
from frzoo.inference.evidence import importance
from frzoo.models.priors.distributions import Prior
from frzoo.models.specification import Specification
from frzoo.results.prediction import predicting
from frzoo.results.prediction.fitted_model import FittedModel

# The prior probability of a lower curve, and the logs of its equally probable factors.
TAIL = 0.2
LOG_FACTORS = np.arange(2, 15, 2)
# The components, of which the first is the default. Its weight is 1, so that for ordinary feeding
# the odds against a model with the user's own priors stay those of the table of models.
SHIFTS, _ODDS = np.append(0, LOG_FACTORS), TAIL / (1 - TAIL)
LOG_WEIGHTS = np.where(SHIFTS, np.log(_ODDS / len(LOG_FACTORS)), 0.0)
# Feeding counts as slow from this Bayes factor for the lower curves.
DECISIVE = 100
# No parameter has this label.
_SHIFT = ""
# The families whose first argument is a location.
_LOCATED = ("LogNormal", "Normal")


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
        """Whether the trials decisively favour the lower curves over the default priors."""
        return bool((self.weights.mean() - 1) / _ODDS > DECISIVE)

    @property
    def resampled(self) -> FittedModel:
        """The model with draws of equal weight."""
        rows = importance.resampled(np.log(self.weights), len(self.weights))
        return replace(self.fit, draws=predicting.picked(self.fit.draws, rows))


def moving_priors(model: Specification) -> dict[str, tuple[Prior, float]]:
    """Return each default prior that moves, and how far its location does for a shift of 1."""
    scales, found = (model.scale, replace(model.scale, share=model.scale.share / math.e)), {}
    for item in model.effects.unknowns:
        prior = model.priors.get(item.name)
        if item.name in model.defaults and isinstance(prior, Prior) and prior.family in _LOCATED:
            usual, lower = (item.default(scale) for scale in scales)
            if usual != lower and isinstance(usual, Prior) and isinstance(lower, Prior):
                found[item.name] = prior, lower.arguments[0] - usual.arguments[0]
    return found


def lowered(model: Specification, shift: float) -> Specification:
    """Return the model under one component."""
    priors = {
        name: replace(x, arguments=(float(x.arguments[0] + slope * shift), *x.arguments[1:]))
        for name, (x, slope) in moving_priors(model).items()
    }
    return replace(model, priors=model.priors | priors)


def log_ratios(fit: FittedModel) -> Array:
    """Return the log of each component over the model's priors, by component and draw."""
    logs, values = np.zeros((1, 1)), {**fit.draws, _SHIFT: SHIFTS[:, None]}
    for name, (prior, slope) in moving_priors(fit.specification).items():
        moving = replace(prior, given=(*prior.given, (_SHIFT, slope)))
        densities = moving.log_density(fit.draws[name], values)
        logs = logs + densities - densities[0]
    return logs
