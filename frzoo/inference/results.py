"""A fitted model and the figures that follow from its draws."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from arviz_stats.base import array_stats
from numpy.typing import ArrayLike

from frzoo.arrays import Array, Quantity
from frzoo.errors import InputError, unknown, warn
from frzoo.inference import criteria, diagnostics, prediction
from frzoo.inference.bridge import Evidence
from frzoo.inference.moment_matching import Matched, with_matches
from frzoo.models.specification import Specification


@dataclass(frozen=True)
class Run:
    """How the draws were made.

    `missed_share` is the mass at peaks that they never reached. `edited` says that the user added
    variables to the factory's model. `matched` holds the trials whose LOO was mended.
    """

    seed: int
    steps: int | None
    solver_error: float
    target_accept: float
    missed_share: float
    edited: bool
    matched: Matched = ()


def _summarise(draws: Array, tails: tuple[float, float]) -> dict[str, float]:
    lower, median, upper = np.quantile(draws, [tails[0], 0.5, tails[1]])
    row = {
        "mean": draws.mean(),
        "sd": draws.std(ddof=1),
        "median": median,
        "lower": lower,
        "upper": upper,
    }
    with np.errstate(all="ignore"):
        return row | {
            "mcse": float(array_stats.mcse(draws)),
            "ess_bulk": float(array_stats.ess(draws)),
            "ess_tail": float(array_stats.ess(draws, method="tail", prob=(0.05, 0.95))),
            "r_hat": float(array_stats.rhat(draws)) if len(draws) > 1 else np.nan,
        }


class FitResult:
    """The numbers of a fit. `frzoo.Fit` adds plotting and saving."""

    def __init__(
        self,
        specification: Specification,
        idata: xr.DataTree,
        evidence: Evidence,
        dic: tuple[float, float],
        run: Run,
        model: pm.Model | None = None,
    ) -> None:
        self._specification, self._run, self._model = specification, run, model
        self.idata, self.evidence, self._dic = idata, evidence, dic

    @property
    def model(self) -> pm.Model:
        """The PyMC model."""
        if self._model is None:
            if self._run.edited:
                warn("A saved fit does not keep what you added to its model. Add it again.")
            self._model = self._specification.build()
        return self._model

    @property
    def trials(self) -> pd.DataFrame:
        """A copy of the trials that were fitted."""
        return self._specification.trials.copy()

    @property
    def seed(self) -> int:
        """The seed that repeats this fit."""
        return self._run.seed

    @property
    def steps(self) -> int | None:
        """The integrator steps that were sampled with; None if the solution is exact."""
        return self._run.steps

    @property
    def solver_error(self) -> float:
        """The most by which those steps moved the log-likelihood of a draw."""
        return self._run.solver_error

    @cached_property
    def _psis(self) -> Any:
        return criteria.psis_loo(self._specification, self.idata)

    @cached_property
    def loo(self) -> Any:
        """ArviZ's PSIS-LOO, pointwise by trial: see ``elpd``, ``se``, ``p`` and ``pareto_k``."""
        return with_matches(self._psis, self._run.matched)

    @property
    def dic(self) -> float:
        """The deviance information criterion; lower is better."""
        return self._dic[0]

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the fit, and what to do. Empty if every check passed."""
        return tuple(diagnostics.warnings_of(self))

    @property
    def _values(self) -> dict[str, Quantity]:
        """Every parameter: draws by chain for the free ones, and numbers for the fixed."""
        posterior = self.idata["posterior"]
        free = {name: posterior[name].to_numpy() for name in self._specification.priors}
        return {**free, **self._specification.fixed}

    @property
    def _weighted_fits(self) -> list[tuple["FitResult", float]]:
        return [(self, 1.0)]

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Summarise the posterior.

        Parameters
        ----------
        level : float, default 0.95
            The probability of the equal-tailed credible interval.

        Returns
        -------
        pandas.DataFrame
            A row for each free parameter and for ``max_feeding_rate``, the plateau of a lone
            predator in prey per unit of time. The columns are mean, sd, median, lower, upper,
            mcse (the Monte Carlo error of the mean), ess_bulk, ess_tail and r_hat.
        """
        tails = prediction.tails(level)
        values = self._values
        quantities = {**values, **self._specification.process.derived(values)}
        rows = {
            name: _summarise(draws, tails)
            for name, draws in quantities.items()
            if name in self._specification.priors or np.ptp(draws) > 0
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def predict(
        self,
        offered: ArrayLike | None = None,
        *,
        predators: ArrayLike | None = None,
        duration: ArrayLike | None = None,
        mortality: bool = True,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Predict the amount eaten in a trial.

        Parameters
        ----------
        offered : number or sequence, optional
            The prey at the start. By default, each number in the fitted trials.
        predators, duration : number or sequence, optional
            One value, or one for each entry of `offered`. By default, each value in the fitted
            trials, or the median if there are more than six.
        mortality : bool, default True
            If False, natural mortality is switched off, which gives the net predation.
        level : float, default 0.95
            The probability of the equal-tailed intervals.

        Returns
        -------
        pandas.DataFrame
            offered, predators and duration; the expected amount (mean) with its credible interval
            (lower, upper); and the range and standard deviation of a new trial
            (predictive_lower, predictive_upper, predictive_sd).
        """
        plan = prediction.plan_for(self._specification.trials, offered, predators, duration)
        return prediction.predict(self._weighted_fits, plan, level=level, mortality=mortality)

    def as_prior(self, parameter: str) -> Quantity:
        """Return the Gamma distribution with a parameter's posterior mean and variance.

        This passes what one experiment found on to the next (Papanikolaou et al. 2016, 2020).
        Both must use the same unit of time.

        Parameters
        ----------
        parameter : str
            A free parameter that is positive.

        Returns
        -------
        pytensor.tensor.TensorVariable
            A PyMC distribution for a factory's `priors`.
        """
        if parameter in self._specification.fixed:
            value = self._specification.fixed[parameter]
            raise InputError(f"{parameter} was fixed at {value:g}. Pass that number as its prior.")
        if parameter not in self._specification.priors:
            raise unknown("parameter", parameter, self._specification.priors)
        draws = self._values[parameter]
        if self._specification.priors[parameter].support[0] < 0:
            raise InputError(
                f"{parameter} can be negative, and a Gamma cannot. "
                f"Use pm.Normal.dist({draws.mean():.4g}, {draws.std(ddof=1):.4g}) instead."
            )
        rate = draws.mean() / draws.var(ddof=1)
        return pm.Gamma.dist(alpha=draws.mean() * rate, beta=rate)
