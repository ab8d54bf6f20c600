"""Weigh fits of the same observations against each other."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax

from frzoo.arrays import Array, Indices
from frzoo.errors import InputError, listing, unknown, warn
from frzoo.models.effects.levels import label_of
from frzoo.models.specification import Specification
from frzoo.results.fit import FitResult, fitted_models
from frzoo.results.prediction import new_trials, predicting
from frzoo.trials.table import COLUMNS


def _observations(specification: Specification) -> Array:
    return specification.trials[list(COLUMNS)].to_numpy(dtype=np.float64)


def _common_order(specification: Specification, covariates: Sequence[str] = ()) -> Indices:
    """Sort the trials, so that tables that differ only in row order line up."""
    labels = [np.array(list(map(label_of, specification.trials[name]))) for name in covariates]
    return np.lexsort([*labels, *_observations(specification).T[::-1]])


def pointwise_loo(fits: Sequence[FitResult]) -> Array:
    """Return elpd by fit and trial, with the same trial in each column."""
    specifications = [fit._specification for fit in fits]
    covariates = [
        name
        for name in new_trials.covariates_in(specifications, individuals=True)
        if all(name in item.trials for item in specifications)
    ]
    return np.array(
        [fit.loo.elpd_i.to_numpy()[_common_order(fit._specification, covariates)] for fit in fits]
    )


def check_comparable(specifications: Mapping[str, Specification]) -> None:
    """Refuse models whose likelihoods are not of the same observations."""
    (first, reference), *others = specifications.items()
    expected = _observations(reference)[_common_order(reference)]
    for name, other in others:
        start = f"{first!r} and {name!r} cannot be compared"
        observed = _observations(other)[_common_order(other)]
        cause = ""
        if len(observed) != len(expected):
            cause = f"{len(expected)} and {len(observed)} trials"
        elif differing := [c for n, c in enumerate(COLUMNS) if (observed != expected)[:, n].any()]:
            cause = f"the trials differ in {listing(differing)}"
        if cause:
            raise InputError(
                f"{start}: they describe different data ({cause}). "
                "Build every model on the same table."
            )
        if other.process.counts != reference.process.counts:
            raise InputError(
                f"{start}: one gives probabilities of counts and the other a density of continuous "
                "amounts, which are on different scales. Use count likelihoods for all, or gamma."
            )


def checked_odds(prior_odds: Any, names: list[str]) -> dict[str, float]:
    """Return a prior weight for every model; one that is not named gets 1."""
    given = {} if prior_odds is None else prior_odds
    if not isinstance(given, Mapping):
        raise InputError(f"prior_odds must be a dict by model name, such as {{{names[0]!r}: 2}}.")
    for name, odds in given.items():
        if name not in names:
            raise unknown("model", name, names)
        if not isinstance(odds, numbers.Real) or not 0 < float(odds) < math.inf:
            raise InputError(f"The prior odds of {name!r} must be a positive number, not {odds!r}.")
    return {name: float(given.get(name, 1)) for name in names}


class ComparisonResult[F: FitResult]:
    """The numbers of a comparison. `frzoo.Comparison` adds plotting and saving."""

    def __init__(
        self, fits: Mapping[str, F], failures: Mapping[str, str], prior_odds: Mapping[str, float]
    ) -> None:
        self.fits, self.failures = dict(fits), dict(failures)
        self._prior_odds = {name: prior_odds[name] for name in fits}

    @property
    def table(self) -> pd.DataFrame:
        """A row per fitted model, the most probable first. The manual explains the columns."""
        odds = np.array(list(self._prior_odds.values()))
        log_evidence = np.array([fit.evidence.log for fit in self.fits.values()])
        pointwise = pointwise_loo(list(self.fits.values()))
        gaps = pointwise - pointwise[pointwise.sum(axis=1).argmax()]
        log_weights = log_evidence + np.log(odds)
        fits = self.fits.values()
        table = pd.DataFrame(
            {
                "probability": softmax(log_weights),
                "log_evidence": log_evidence,
                "log_evidence_error": [fit.evidence.error for fit in fits],
                "elpd_loo": [fit.loo.elpd for fit in fits],
                "elpd_loo_se": [fit.loo.se for fit in fits],
                "elpd_diff": gaps.sum(axis=1),
                "elpd_diff_se": np.sqrt(gaps.shape[1] * gaps.var(axis=1)),
                "p_loo": [fit.loo.p for fit in fits],
                "dic": [fit.dic for fit in fits],
                "p_dic": [fit._dic[1] for fit in fits],
                "prior_probability": odds / odds.sum(),
                "converged": [fit.evidence.converged for fit in fits],
                "warnings": [len(fit.warnings) for fit in fits],
            },
            index=pd.Index(list(self.fits), name="model"),
        )
        # By log weight: probabilities that underflow to 0 would tie.
        return table.iloc[np.argsort(-log_weights, kind="stable")]

    @property
    def best(self) -> str:
        """The name of the most probable model."""
        return str(self.table.index[0])

    def bayes_factor(self, first: str, second: str) -> float:
        """Return how many times more probable the data are under one model than another.

        Parameters
        ----------
        first, second : str
            Model names. A result above 1 favours `first`. Prior odds play no part.

        Returns
        -------
        float
            The ratio of marginal likelihoods; infinite beyond 1e308, where `table` has the logs.
        """
        for name in (first, second):
            if name in self.failures:
                raise InputError(f"{name!r} could not be fitted: {self.failures[name]}")
            if name not in self.fits:
                raise unknown("model", name, self.fits)
            if not self.fits[name].evidence.converged:
                warn(f"{name}: {self.fits[name].evidence.advice}")
        with np.errstate(over="ignore"):
            return float(np.exp(self.fits[first].evidence.log - self.fits[second].evidence.log))

    @property
    def _weighted_fits(self) -> list[tuple[FitResult, float]]:
        return [(self.fits[name], weight) for name, weight in self.table["probability"].items()]

    def predict(
        self,
        offered: ArrayLike | pd.DataFrame | None = None,
        *,
        predators: ArrayLike | None = None,
        duration: ArrayLike | None = None,
        at: new_trials.At = None,
        individual: str = "average",
        mortality: bool = True,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Predict from the mixture of the models, weighted by their probabilities.

        The parameters and the result are those of `Fit.predict`.
        """
        fits = self._weighted_fits
        specifications = [fit._specification for fit, _ in fits]
        plan = new_trials.plan_for(specifications, offered, predators, duration, at)
        return predicting.predict(
            fitted_models(fits), plan, level=level, mortality=mortality, individual=individual
        )


def specifications_of(result: FitResult | ComparisonResult) -> list[Specification]:
    """Return the models of a result, the most probable first."""
    return [fit._specification for fit, _ in result._weighted_fits]
