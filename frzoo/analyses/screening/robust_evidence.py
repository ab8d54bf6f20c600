"""The posterior under `robust_prior`, by multiple importance sampling (Veach and Guibas 1995).

For ordinary feeding, the model's own draws are simply reweighted. For very slow feeding, a few of
them would take nearly all the weight, and a shape's probability would move by ten points with the
seed. The model is then screened under the components that matter, and all the draws are pooled.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from frzoo.analyses.screening.one_model import screen
from frzoo.errors import InputError
from frzoo.inference.sampling.posterior import Settings
from frzoo.models.specification import Specification
from frzoo.results.averaging.robust_prior import LOG_WEIGHTS, SHIFTS, Weighted, log_ratios, lowered
from frzoo.results.fit import Fit
from frzoo.results.fitting import settings_like
from frzoo.results.prediction.fitted_model import FittedModel
from frzoo.trials.prey_types import totals
from frzoo.trials.table import with_predators

# The effective draws that are wanted, as a share of the model's own.
_ENOUGH = 0.4
# A share eaten for which further draws are always taken.
_TINY = 0.01


def _pooled(first: FittedModel, second: FittedModel) -> FittedModel:
    drawn = first.draws.keys() - first.specification.fixed.keys()
    joined = {name: np.concatenate([first.draws[name], second.draws[name]]) for name in drawn}
    return replace(first, draws={**first.draws, **joined})


def mean_share(trials: pd.DataFrame) -> float:
    """Return the share of its prey that a trial with predators lost, on average."""
    rows = totals(with_predators(trials))
    return float((rows["eaten"].abs() / rows["offered"]).mean())


def _nearest_component(model: Specification) -> int:
    """Return the one that expects the share that was eaten, or 0 if that is not tiny."""
    share = mean_share(model.trials) / model.share_eaten
    return int(abs(SHIFTS + math.log(share)).argmin()) if 0 < share < _TINY else 0


def weighted(fit: FittedModel, log_evidence: float, settings: Settings | None) -> Weighted:
    """Weigh a model's draws. Further ones are taken where needed, unless `settings` is None."""
    # By component: the number of its draws, and its log evidence less the model's own.
    sizes, gains, newest = dict[int, int](), {0: 0.0}, 0
    nearest = _nearest_component(fit.specification)
    while True:
        logs = log_ratios(fit)
        sizes[newest] = logs.shape[1] - sum(sizes.values())
        terms = [np.log(sizes[k] / logs.shape[1]) + logs[k] - gains[k] for k in sizes]
        parts = LOG_WEIGHTS[: len(logs), None] + logs - logsumexp(terms, axis=0)
        found = Weighted(fit, np.exp(logsumexp(parts, axis=0)))
        newest = int(logsumexp(2 * parts, axis=1).argmax())  # what adds most to the variance
        enough = found.effective >= _ENOUGH * sizes[0] or newest in sizes
        # Even weights prove nothing where no draw comes near the lower curves.
        if len(logs) > 1 and nearest not in sizes:
            enough, newest = False, nearest
        if enough or settings is None:
            return found
        try:
            evidence, further = screen(lowered(fit.specification, SHIFTS[newest]), settings)
        except (InputError, RuntimeError):  # a prior that a file lost, or no evidence to be had
            return found
        fit, gains[newest] = _pooled(fit, further), evidence.log - log_evidence


def of_fit(fit: Fit) -> Weighted:
    """Weigh a fit's draws. A model that the user edited cannot be built again."""
    return weighted(fit.fitted, fit.evidence.log, None if fit.run.edited else settings_like(fit))
