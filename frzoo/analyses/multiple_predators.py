"""The test for an emergent multiple predator effect, against what independence predicts.

The total eaten in the mixed trials is set against its expectation in each posterior draw. Species
that meet may scatter more than either does alone, so the fitted likelihood is not trusted here. The
total has a quasi-likelihood instead: Student's t, with a variance in proportion to its mean that
comes from the mixed trials themselves. The ratio has the prior of any other effect on feeding.
"""

import numpy as np
import pandas as pd
from scipy import special, stats

from frzoo.analyses.effect_tests import FREEDOM, SCALE
from frzoo.arrays import Array
from frzoo.results.caching import cached_on_result
from frzoo.results.prediction import mixed_predators
from frzoo.results.prediction.contrasts import Row
from frzoo.results.result import Result
from frzoo.trials.means import SD, replicates_in
from frzoo.trials.predator_species import SPECIES
from frzoo.trials.table import with_predators

# The scatter of single species counts as so many mixed trials, which matters only if those are few.
_BORROWED = 2
_LOG_RATIOS = np.linspace(-5, 5, 2000)


@cached_on_result
def expected_of(result: Result) -> Array:
    """Return the mean lost by draw and mixed trial."""
    trials = mixed_predators.mixed_trials(result.leading.specification)
    return mixed_predators.expected_in(result.fitted_models, trials)


def _dispersion(trials: pd.DataFrame, means: Array) -> tuple[float, float]:
    """Return the variance over the mean, and its degrees of freedom (Satterthwaite's)."""
    n, eaten = replicates_in(trials), trials["eaten"].to_numpy(np.float64)
    within = (n - 1) * trials[SD].to_numpy() ** 2 if SD in trials else np.full(len(n), np.nan)
    # A mean without an error is one observation.
    observations = np.where(np.isnan(within), 1, n)
    ratio = max(n @ eaten, 0) / (n @ means)
    squares = (n * (eaten - ratio * means)) ** 2 / observations + np.nan_to_num(within)
    count = (n @ means) ** 2 / ((n * means) ** 2 / observations).sum()
    if count < 1.001 or not ratio:
        return 0.0, float(count - 1)
    return float(squares.sum() / (n @ eaten) * count / (count - 1)), float(count - 1)


class Combination:
    """The test of one mixture, in a `group` of any other factors.

    `means` are those expected by draw and trial, and `alone` is the dispersion of single species.

    Attributes
    ----------
    expected
        Draws of the mean over the trials.
    probabilities, log_factor
        Those of "more", "fewer" and "independent"; and the log Bayes factor for an effect.
    ratio
        The median and the 95% limits of the observed over the expected, if there is an effect.
    """

    def __init__(self, mixture: str, group: Row, trials: pd.DataFrame, means: Array, alone: float):
        self.mixture, self.group, self.trials = mixture, group, trials
        n = replicates_in(trials)
        self.expected = means @ n / n.sum()
        own, freedom = _dispersion(trials, means.mean(axis=0))
        dispersion = ((own or alone) * freedom + alone * _BORROWED) / (freedom + _BORROWED)
        totals = np.exp(np.append(_LOG_RATIOS, 0.0))[:, None] * (means @ n)
        scales = np.sqrt(dispersion * totals)
        logs = stats.t.logpdf(n @ trials["eaten"], freedom + _BORROWED, totals, scales)
        *with_effect, without = special.logsumexp(logs, axis=1)
        joint = with_effect + special.log_softmax(stats.t.logpdf(_LOG_RATIOS, FREEDOM, 0, SCALE))
        sides = [special.logsumexp(joint[sign * _LOG_RATIOS > 0]) for sign in (1, -1)]
        chances = special.softmax([*sides, without]).tolist()
        self.probabilities = dict(zip(("more", "fewer", "independent"), chances, strict=True))
        self.log_factor = float(special.logsumexp(joint) - without)
        weights = special.softmax(joint)
        limits = np.interp([0.5, 0.025, 0.975], np.cumsum(weights) - weights / 2, _LOG_RATIOS)
        self.ratio = np.exp(limits).tolist()


@cached_on_result
def combinations_of(result: Result) -> list[Combination]:
    """Test each mixture, at each level of any other factors."""
    fit = result.leading
    if fit.is_custom or fit.specification.mixed is None:
        return []
    model, expected = fit.specification, expected_of(result)
    singles, trials = with_predators(model.trials), mixed_predators.mixed_trials(model)
    means = mixed_predators.expected_in([(fit.fitted, 1.0)], singles, draws=20).mean(axis=0)
    alone = _dispersion(singles, means)[0]
    factors = [name for name in model.effects.factors if name != SPECIES]
    return [
        Combination(mixture, group, part, expected[:, part.index], alone)
        for mixture, group, part in mixed_predators.mixtures_in(trials, factors)
    ]
