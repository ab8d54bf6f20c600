"""A fitted model and the figures that follow from its draws."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from frzoo.arrays import Array, Quantity
from frzoo.errors import InputError, flag, unknown, warn
from frzoo.inference.evidence.bridge import Evidence
from frzoo.inference.loo import criteria
from frzoo.inference.loo.repairs import with_repairs
from frzoo.inference.sampling.mixing import mixing_table
from frzoo.models.building.pymc_model import build_model
from frzoo.models.own_models import OwnModel, Subject
from frzoo.models.specification import Specification
from frzoo.results import diagnostics, summaries
from frzoo.results.averaging.robust_prior import Weighted
from frzoo.results.prediction import contrasts, gradients, new_trials, predicting
from frzoo.results.prediction.fitted_model import FittedModel
from frzoo.results.result import Result
from frzoo.results.run import Run
from frzoo.solvers.resolution import STEPS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit(Result):
    """A fitted model, from `frzoo.fit` or `frzoo.load`.

    Attributes
    ----------
    idata : xarray.DataTree
        For ArviZ: posterior, prior, posterior_predictive, prior_predictive, log_likelihood,
        log_prior, sample_stats, observed_data and constant_data. A factory's outcome is
        ``eaten``, along ``trial``.
    evidence : Evidence
        The marginal likelihood by bridge sampling: ``log``, ``error`` and ``converged``.

    Examples
    --------
    >>> import frzoo as fz
    >>> fit = fz.fit(fz.holling2(fz.load_dataset("propylea")), seed=1, progress=False)
    >>> fit.predict([10, 100])["mean"].round().tolist()
    [9.0, 31.0]
    """

    def __init__(
        self,
        subject: Subject,
        idata: xr.DataTree,
        evidence: Evidence,
        dic: tuple[float, float],
        run: Run,
        model: pm.Model | bytes | None = None,
    ) -> None:
        self.subject, self.run, self._model = subject, run, model
        self.idata, self.evidence, self.deviance = idata, evidence, dic
        self._summaries: dict[tuple[float, float], pd.DataFrame] = {}
        self.reweighted: dict[tuple[str, Evidence], Evidence] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A user's response and a PyMC model hold functions that pickle cannot find by name.
        model = self._model if self.run.edited else None
        if isinstance(model, pm.Model):
            model = cloudpickle.dumps(model)
        parts = self.idata, self.evidence, self.deviance, self.run, model
        return _restored, (cloudpickle.dumps(self.subject), *parts)

    @property
    def is_custom(self) -> bool:
        """Whether the model is the user's own, which no specification describes."""
        return isinstance(self.subject, OwnModel)

    @property
    def specification(self) -> Specification:
        """The model's description. A custom model has none, which is an error for the user."""
        if isinstance(self.subject, OwnModel):
            raise InputError(
                "This needs a response that frzoo knows, and the model is your own, or was changed "
                "beyond its data and fixed values. Work from its idata, for example with "
                "pm.sample_posterior_predictive."
            )
        return self.subject

    @property
    def model(self) -> pm.Model:
        """The PyMC model."""
        if isinstance(self._model, bytes):
            self._model = cloudpickle.loads(self._model)
        if self._model is None:
            if self.is_custom:
                raise InputError(
                    "A saved fit holds no code, and so not your own model. Build it again."
                )
            if self.run.edited:
                warn("A saved fit does not keep what you added to its model. Add it again.")
            self._model = build_model(self.specification)
        return self._model

    @property
    def trials(self) -> pd.DataFrame:
        """A copy of the trials that were fitted; of your own model, the observed numbers."""
        return self.subject.trials.copy()

    @property
    def seed(self) -> int:
        """The seed that repeats this fit."""
        return self.run.seed

    @property
    def steps(self) -> int | None:
        """The integrator steps that were sampled with; None if the solution is exact."""
        return self.run.steps

    @property
    def step_kind(self) -> str | None:
        """What `steps` counts."""
        resolution = None if self.is_custom else self.specification.process.step_range
        return (resolution.noun if resolution else STEPS) if self.steps else None

    @property
    def solver_error(self) -> float:
        """The most by which those steps moved the log-likelihood of a draw."""
        return self.run.solver_error

    @cached_property
    def psis(self) -> Any:
        """LOO before any repair of influential trials."""
        return criteria.psis_loo(self.subject, self.idata)

    @cached_property
    def loo(self) -> Any:
        """ArviZ's PSIS-LOO, pointwise by trial: see ``elpd``, ``se``, ``p`` and ``pareto_k``."""
        return with_repairs(self.psis, self.run.matched)

    @property
    def dic(self) -> float:
        """The deviance information criterion; lower is better."""
        return self.deviance[0]

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the fit, and what to do. Empty if every check passed."""
        return (
            *diagnostics.of_sampling(self.idata, self.mixing, self.run),
            *diagnostics.of_criteria(self.subject, self.evidence, self.loo),
        )

    @cached_property
    def mixing(self) -> pd.DataFrame:
        """R-hat and the effective sample sizes of everything that is free."""
        return mixing_table(self.subject, self.draws)

    @property
    def labels(self) -> list[str]:
        """The free numbers, without those of individuals."""
        return list(self.draws) if self.is_custom else self.specification.labels

    @cached_property
    def draws(self) -> dict[str, Array]:
        """What is free, by label, chain and draw."""
        return self.subject.labelled(self.idata["posterior"].data_vars)

    @cached_property
    def fitted(self) -> FittedModel:
        """The model with its draws, from which to predict."""
        joined = {name: np.concatenate(values) for name, values in self.draws.items()}
        return FittedModel(
            self.specification,
            joined | self.specification.fixed,
            self.seed,
            self.run.engine_asked,
        )

    @cached_property
    def robust(self) -> Weighted:
        """The draws with which shapes are weighed."""
        from frzoo.analyses.screening import robust_evidence

        return robust_evidence.of_fit(self)

    def implied(self) -> dict[str, Array]:
        """Return what a summary shows beside the free numbers."""
        if isinstance(self.subject, OwnModel):
            return summaries.deterministics(self.subject, self.idata["posterior"])
        return summaries.implied(self.fitted, self.idata["posterior"])

    @property
    def leading(self) -> "Fit":
        """The fit itself."""
        return self

    @property
    def given(self) -> dict[str, "Fit"]:
        """The fit itself, by its model's label."""
        return {self.subject.description.label: self}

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
            mcse (the Monte Carlo error of the mean), ess_bulk, ess_tail and r_hat; and unit, if
            the trials state theirs.
        """
        tails = predicting.tails(level)
        if tails not in self._summaries:
            quantities = {name: self.draws[name] for name in self.labels} | self.implied()
            rows = {name: summaries.row_of(draws, level) for name, draws in quantities.items()}
            table = pd.DataFrame.from_dict(rows, orient="index")
            self._summaries[tails] = self.subject.with_units(table)
        return self._summaries[tails].copy()

    def estimates(self, *, at: new_trials.At = None, level: float = 0.95) -> pd.DataFrame:
        """Summarise the parameters, and what follows from them, in each group.

        Parameters
        ----------
        at : dict or DataFrame, optional
            Values of covariates, as for `predict`. Unless it names an individual, the figures are
            those of the typical one.
        level : float, default 0.95
            The probability of the equal-tailed credible interval.

        Returns
        -------
        pandas.DataFrame
            mean, sd, median, lower and upper, indexed by quantity and covariates. The quantities
            are the parameters, ``max_feeding_rate``, ``half_saturation`` and ``a/h``.
        """
        return contrasts.estimates(self.fitted, at, level)

    def contrast(
        self,
        column: str | None = None,
        *,
        levels: Sequence[Any] | None = None,
        quantities: str | Sequence[str] | None = None,
        at: new_trials.At = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Set the levels of a covariate against each other.

        Parameters
        ----------
        column : str, optional
            The covariate, if the model has several.
        levels : sequence, optional
            Its values, each of which is set against the earlier ones. By default, all its levels.
        quantities : str or sequence of str, optional
            Names from `estimates`. By default, all that depend on the covariate. ``"eaten"`` is
            the mean number eaten in a trial, without natural mortality.
        at : dict or DataFrame, optional
            Values of the other covariates, as for `predict`. For ``"eaten"`` it may also set
            ``offered``, ``predators`` and ``duration``. By default those are the fewest and the
            most prey that all groups met, the fewest predators, and the commonest duration.
        level : float, default 0.95
            The probability of the equal-tailed credible intervals.

        Returns
        -------
        pandas.DataFrame
            The median difference and ratio, each with a lower and an upper limit, and the
            probability that the difference has the sign of its median. The index holds the
            quantity, the level, the level that it is set against, and any other covariates. A
            contrast that would merely be the prior's is NaN, with a warning.
        """
        return contrasts.contrast(self.fitted, column, levels, quantities, at, level)

    def optimum(
        self,
        covariate: str,
        *,
        parameter: str | None = None,
        at: new_trials.At = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Find where a parameter peaks along a covariate, within the range that was tried.

        Parameters
        ----------
        covariate : str
            A column of numbers in the parameter's formula. A peak needs a curved term, such as
            ``schoolfield(temperature)`` or ``I(temperature^2)``.
        parameter : str, optional
            A name from `estimates`; by default, the first parameter that depends on the covariate.
            Under ``schoolfield``, the optimum of ``h`` is where it is least.
        at : dict or DataFrame, optional
            Values of the other covariates, as for `predict`.
        level : float, default 0.95
            The probability of the equal-tailed credible interval.

        Returns
        -------
        pandas.DataFrame
            The probability that the highest value lies inside the range. Given that it does, the
            mean, sd, median, lower and upper of its position; and the ``breadth`` over which it
            keeps 80% of its height, with limits. A breadth that may pass the range tried has no
            upper limit. Indexed as `estimates` is.
        """
        parameter = parameter or self.specification.effects.first_to_depend_on(covariate)
        return gradients.optimum(self.fitted, covariate, parameter, at, level)

    def plot_effect(
        self,
        covariate: str,
        *,
        parameter: str | None = None,
        at: new_trials.At = None,
        level: float = 0.95,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot a parameter against a covariate, with its credible band.

        Under random effects the line is the typical individual's, and points are the fitted ones.

        Parameters
        ----------
        covariate : str
            A column of numbers in a formula.
        parameter : str, optional
            A name from `estimates`. By default, the first parameter that depends on the covariate.
        at : dict or DataFrame, optional
            Values of the other covariates, as for `predict`.
        level : float, default 0.95
            The probability of the band.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from frzoo.reporting.plots import effect_plots

        parameter = parameter or self.specification.effects.first_to_depend_on(covariate)
        return effect_plots.plot_effect(self, covariate, parameter, at, level, ax)

    def differs(self, column: str | None = None, *, progress: bool = True) -> pd.DataFrame:
        """Ask of each parameter whether it depends on a covariate at all.

        The model is fitted again without the covariate in each parameter in turn, and then in all
        that concern feeding. Where you gave no priors, a difference has a Student t prior with a
        scale of 0.65 on the log scale. The answer is saved with the fit, and shown in its report.

        Parameters
        ----------
        column : str, optional
            The covariate or the grouping, if the model has several.
        progress : bool, default True
            Whether to show a line of progress for each fit.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, and "any". A bayes_factor above 1 and an elpd_diff above 0
            favour a difference. The other columns give their errors, whether both evidences
            converged, and the number of warnings.
        """
        from frzoo.analyses import differences

        column = differences.find(self, column, progress=flag("progress", progress))
        for message in differences.warnings_of(self, column):
            warn(message)
        return differences.table_of(self, column)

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
        if not self.is_custom and parameter in self.specification.fixed:
            value = self.specification.fixed[parameter]
            raise InputError(f"{parameter} was fixed at {value:g}. Pass that number as its prior.")
        known = self.draws if self.is_custom else self.specification.priors
        if parameter not in known:
            raise unknown("parameter", parameter, known)
        draws = self.draws[parameter]
        if (draws.min() if self.is_custom else self.specification.priors[parameter].support[0]) < 0:
            raise InputError(
                f"{parameter} can be negative, and a Gamma cannot. "
                f"Use pm.Normal.dist({draws.mean():.4g}, {draws.std(ddof=1):.4g}) instead."
            )
        rate = draws.mean() / draws.var(ddof=1)
        return pm.Gamma.dist(alpha=draws.mean() * rate, beta=rate)


def _restored(subject: bytes, *parts: Any) -> Fit:
    return Fit(cloudpickle.loads(subject), *parts)
