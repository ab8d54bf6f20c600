"""Weigh fits of the same observations against each other."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import softmax

from frzoo.errors import InputError, flag, listing, unknown, warn
from frzoo.results.averaging.weighing import Screening, mean_shapes
from frzoo.results.comparable import pointwise_loo
from frzoo.results.fit import Fit
from frzoo.results.fitting import settings_like
from frzoo.results.result import Result


class Comparison(Result):
    """Fits of the same trials, from `frzoo.compare` or `frzoo.load`.

    Attributes
    ----------
    fits : dict
        The fits by model name.
    failures : dict
        By name, why a model could not be fitted. Probabilities are shared among the others.

    Examples
    --------
    >>> import frzoo as fz
    >>> trials = fz.load_dataset("propylea")
    >>> result = fz.compare([fz.holling2(trials), fz.holling3(trials)], seed=1, progress=False)
    >>> result.table["probability"].round(2).tolist()
    [1.0, 0.0]
    """

    def __init__(
        self,
        fits: Mapping[str, Fit],
        failures: Mapping[str, str],
        prior_odds: Mapping[str, float],
        screening: Screening | None = None,
    ) -> None:
        self.screening = screening
        self.fits, self.failures = dict(fits), dict(failures)
        self.prior_odds = {name: prior_odds[name] for name in fits}

    @property
    def table(self) -> pd.DataFrame:
        """A row per fitted model, the most probable first. The manual explains the columns."""
        fits, odds = list(self.fits.values()), np.array(list(self.prior_odds.values()))
        log_evidence = np.array([fit.evidence.log for fit in fits])
        pointwise = pointwise_loo(fits)
        gaps = pointwise - pointwise[pointwise.sum(axis=1).argmax()]
        table = pd.DataFrame(
            {
                "probability": softmax(log_evidence + np.log(odds)),
                "log_evidence": log_evidence,
                "log_evidence_error": [fit.evidence.error for fit in fits],
                "elpd_loo": [fit.loo.elpd for fit in fits],
                "elpd_loo_se": [fit.loo.se for fit in fits],
                "elpd_diff": gaps.sum(axis=1),
                "elpd_diff_se": np.sqrt(gaps.shape[1] * gaps.var(axis=1)),
                "p_loo": [fit.loo.p for fit in fits],
                "dic": [fit.dic for fit in fits],
                "p_dic": [fit.deviance[1] for fit in fits],
                "prior_probability": odds / odds.sum(),
                "converged": [fit.evidence.converged for fit in fits],
                "warnings": [len(fit.warnings) for fit in fits],
            },
            index=pd.Index(list(self.fits), name="model"),
        )
        return table.loc[list(self.ranked)]

    @property
    def best(self) -> str:
        """The name of the most probable model."""
        return next(iter(self.ranked))

    def screened(self) -> Screening:
        """Return the candidates that were not sampled. Those of an older file are screened now."""
        from frzoo.analyses.screening.candidates import screen_candidates

        if self.screening is None:
            fitted = {k: (fit.subject, fit.evidence.log) for k, fit in self.fits.items()}
            settings = settings_like(next(iter(self.fits.values())))
            self.screening = screen_candidates(fitted, {}, settings, progress=self.progress)
        return self.screening

    @property
    def given(self) -> dict[str, Fit]:
        """The fits by name, in the order in which they were given."""
        return self.fits

    @property
    def shape_probabilities(self) -> pd.Series:
        """The probability of each shape, such as "II" and "III", over all the models weighed.

        With ``by=`` it is the mean over the levels, and `findings` has each level's own.
        """
        return mean_shapes(self.verdicts)

    @property
    def leading(self) -> Fit:
        """The fit whose curve and estimates stand for the comparison."""
        names = {item.model for item in self.representatives}
        return self.fits[names.pop()] if len(names) == 1 else self.predictive_fits[0][0]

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

    def sensitivity(
        self,
        *,
        scales: Sequence[float] = (0.5, 1.0, 2.0),
        parameters: str | Sequence[str] | None = None,
        reference: str | None = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """Repeat the comparison with wider and narrower priors.

        The draws are reweighted where that is reliable, and a model is fitted again where not.

        Parameters
        ----------
        scales : sequence of float, default (0.5, 1, 2)
            Factors on the scale of each prior, such as the mean of an exponential or the σ of a
            log-normal.
        parameters : str or sequence of str, optional
            Change only the priors of these.
        reference : str, optional
            The model whose Bayes factor over each is given. By default, the best.
        progress : bool, default True
            Whether to show a line of progress for each fit.

        Returns
        -------
        pandas.DataFrame
            bayes_factor, probability, log_evidence, log_evidence_error and converged, by scale
            and model.
        """
        from frzoo.analyses import sensitivity

        table = sensitivity.across_scales(
            self, scales, parameters, reference, refit=True, progress=flag("progress", progress)
        )
        if self.custom_models:
            warn(
                f"The priors of {listing(self.custom_models)} stay as they are. Vary them in "
                "your model."
            )
        if doubtful := [f"{name} at {scale:g}" for scale, name in table.index[~table["converged"]]]:
            warn(f"The evidence is unreliable for {listing(doubtful)}. Fit with more draws.")
        return table
