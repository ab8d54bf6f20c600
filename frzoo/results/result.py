"""What a fit and a comparison have in common. A fit is a mixture of one model.

As in pandas, the methods that plot, describe or save import the higher layers when they are called.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax

from frzoo.errors import flag, listing, warn
from frzoo.models.own_models import Subject
from frzoo.models.specification import Specification
from frzoo.models.vocabulary import Vocabulary
from frzoo.results.averaging.representatives import Representative, representatives
from frzoo.results.averaging.shapes import LINEAR, are_separable, has_line, levels_of
from frzoo.results.averaging.weighing import Support, Verdict, support_of
from frzoo.results.prediction import predicting
from frzoo.results.prediction.fitted_model import FittedModel
from frzoo.results.prediction.mixed_predators import by_mixture
from frzoo.results.prediction.new_trials import At, plan_for
from frzoo.results.prediction.preference import preference
from frzoo.runtime.files import PathLike, writable, write_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from frzoo.projections.impact import Impact
    from frzoo.projections.population import Population
    from frzoo.results.fit import Fit


class Displayed:
    """What shows as sentences and tables, in a terminal and in Jupyter."""

    def __repr__(self) -> str:
        from frzoo.reporting.pages import displays

        return displays.as_text(self)

    def _repr_html_(self) -> str:
        from frzoo.reporting.pages import displays

        return displays.as_html(self)


class Result(Displayed, ABC):
    """One or more fits of the same trials, with their probabilities."""

    # Whether the further fits behind the findings show their progress.
    progress = True
    prior_odds: Mapping[str, float] = MappingProxyType({})

    @property
    @abstractmethod
    def given(self) -> dict[str, "Fit"]:
        """The fits by name, in the order in which they were given."""

    @property
    @abstractmethod
    def leading(self) -> "Fit":
        """The fit whose curve and estimates stand for the result."""

    def _log_weight(self, name: str, fit: "Fit") -> float:
        return fit.evidence.log + math.log(self.prior_odds.get(name, 1.0))

    def _weighted(self, fits: Mapping[str, "Fit"]) -> list[tuple["Fit", float]]:
        weights = softmax([self._log_weight(name, fit) for name, fit in fits.items()])
        return list(zip(fits.values(), weights.tolist(), strict=True))

    @property
    def ranked(self) -> dict[str, "Fit"]:
        """The fits by name, the most probable first."""
        # By logarithms, since probabilities that underflow to 0 would tie.
        return dict(sorted(self.given.items(), key=lambda item: -self._log_weight(*item)))

    @property
    def weighted_fits(self) -> list[tuple["Fit", float]]:
        """The same with their probabilities."""
        return self._weighted(self.ranked)

    @property
    def predictive_fits(self) -> list[tuple["Fit", float]]:
        """The same without custom models, unless all are, and with probabilities that sum to 1."""
        with_curves = {name: fit for name, fit in self.ranked.items() if not fit.is_custom}
        return self._weighted(with_curves or self.ranked)

    @property
    def custom_models(self) -> list[str]:
        """The names of the user's own PyMC models, which have no curve."""
        return [name for name, fit in self.ranked.items() if fit.is_custom]

    @property
    def specifications(self) -> list[Specification]:
        """The models that have curves, the most probable first."""
        return [fit.specification for fit, _ in self.predictive_fits]

    @property
    def fitted_models(self) -> list[tuple[FittedModel, float]]:
        """The same with their draws and their probabilities."""
        return [(fit.fitted, weight) for fit, weight in self.predictive_fits]

    @property
    def subjects(self) -> list[Subject]:
        """The models, in the order in which they were given."""
        return [fit.subject for fit in self.given.values()]

    @property
    def worded(self) -> Vocabulary:
        """What fills in our sentences with the words of the most probable model."""
        return self.predictive_fits[0][0].subject.worded

    def name_of(self, fit: "Fit") -> str:
        """Return what one of the fits is called."""
        return next(name for name, item in self.given.items() if item is fit)

    def screened(self) -> Mapping[str, Any]:
        """Return, by level, the candidates that were weighed without being sampled."""
        return {}

    @cached_property
    def verdicts(self) -> list[Verdict]:
        """The shapes of each level, from the models that were sampled or screened."""
        verdicts = []
        for level in levels_of(self.subjects):
            screened = {k: Support(**x) for k, x in self.screened().get(level.label, {}).items()}
            lines = has_line(self.subjects) or any(LINEAR in x.prior for x in screened.values())
            sampled = {} if are_separable(self.subjects) else self.given
            how = {"lines": lines, "alone": len(screened | sampled) == 1}
            models = screened | {k: support_of(x, level, **how) for k, x in sampled.items()}
            verdicts.append(Verdict(level, models, self.prior_odds, lines))
        return verdicts

    @cached_property
    def representatives(self) -> list[Representative]:
        """The models whose rates are given."""
        return representatives(self.verdicts, self.given, apart=are_separable(self.subjects))

    def predict(
        self,
        offered: ArrayLike | pd.DataFrame | None = None,
        *,
        predators: ArrayLike | None = None,
        duration: ArrayLike | None = None,
        at: At = None,
        individual: str = "average",
        mortality: bool = True,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Predict the amount eaten in a trial.

        A comparison predicts from the mixture of its models, weighted by their probabilities.

        Parameters
        ----------
        offered : number, sequence or DataFrame, optional
            The prey at the start. By default, each number in the fitted trials. A table gives
            whole trials instead, with their covariates. Several kinds of prey take a dict by kind,
            in which one that is left out is absent; a plain number is offered of each.
        predators, duration : number or sequence, optional
            One value, or one for each entry of `offered`. By default, each value in the fitted
            trials, or the median if there are more than six.
        at : dict or DataFrame, optional
            Values of covariates, such as ``{"sex": "f", "size": [20, 30]}``. Those left out take
            each level, or the median of a number with more than six values.
        individual : {"average", "typical", "new"}, default "average"
            Under random effects or variation, whose mean to give where `at` names no individual:
            the population's, that of one with no deviation, or that of one not yet seen.
        mortality : bool, default True
            If False, natural mortality is switched off, which gives the net predation.
        level : float, default 0.95
            The probability of the equal-tailed intervals.

        Returns
        -------
        pandas.DataFrame
            offered, predators and duration; the expected amount (mean) with its credible interval
            (lower, upper); and the range and standard deviation of a new trial
            (predictive_lower, predictive_upper, predictive_sd). With several kinds of prey, each
            trial has a row for each, named in ``prey``.
        """
        plan = plan_for(self.specifications, offered, predators, duration, at)
        if self.custom_models:
            share = sum(weight for fit, weight in self.weighted_fits if fit.is_custom)
            warn(
                f"This average leaves out {listing(self.custom_models)}, with {share:.0%} of the "
                "probability, since frzoo cannot predict from your own models."
            )
        return predicting.predict(
            self.fitted_models, plan, level=level, mortality=mortality, individual=individual
        )

    def plot(
        self,
        *,
        ax: "Axes | None" = None,
        predators: float | None = None,
        duration: float | None = None,
        at: At = None,
        individual: str = "average",
        mortality: bool = True,
        level: float = 0.95,
    ) -> "Axes":
        """Plot the trials and the fitted curve, with its credible and predictive bands.

        A comparison shows its model-averaged curve, and the mean of each model. Where trials
        differ in predators, duration or covariates, each setting gets a colour. Several kinds of
        prey each get a curve alone, and one among the others.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        predators, duration : float, optional
            Show this setting alone.
        at : dict or DataFrame, optional
            The values of covariates to show, as for `predict`.
        individual : {"average", "typical", "new"}, default "average"
            Under random effects, whose curve to show. Thin lines are the fitted individuals.
        mortality : bool, default True
            If False, natural mortality is switched off, which shows the net predation.
        level : float, default 0.95
            The probability of the bands.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from frzoo.reporting.plots import curves, diet_plots, trial_settings

        settings = trial_settings.settings_in(self.specifications, predators, duration, at)
        view = curves.View(level=level, mortality=mortality, individual=individual)
        if self.specifications[0].process.kinds:
            return diet_plots.plot_kinds(self, settings, view, ax)
        return curves.plot_response(self, settings, view, ax)

    def preference(self, *, at: At = None, level: float = 0.95) -> pd.DataFrame:
        """Say which of several kinds of prey is preferred, and whether the predator switches.

        A comparison averages over its models.

        Parameters
        ----------
        at : dict or DataFrame, optional
            Values of covariates, as for `predict`.
        level : float, default 0.95
            The probability of the equal-tailed credible interval.

        Returns
        -------
        pandas.DataFrame
            median, lower, upper and probability. ``preference[kind]`` is the kind's share in the
            diet when all are equally common, with the probability that it is the favourite.
            ``switching`` is 0 if that preference holds at any ratio of the prey, and 1 if its odds
            move in proportion to the ratio. Its probability is that of more than 0.1.
        """
        return preference(self.fitted_models, at, level)

    def plot_diet(
        self,
        *,
        ax: "Axes | None" = None,
        predators: float | None = None,
        duration: float | None = None,
        at: At = None,
        level: float = 0.95,
    ) -> "Axes":
        """Plot a kind of prey's share in the diet against its share of those offered.

        A predator that switches gives an S. The parameters are those of `plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from frzoo.reporting.plots import curves, diet_plots, trial_settings

        settings = trial_settings.settings_in(self.specifications, predators, duration, at)
        return diet_plots.plot_diet(self, settings, curves.View(level=level), ax)

    def combined(self, *, level: float = 0.95) -> pd.DataFrame:
        """Predict the trials that mix species of predator, as if those hunted independently.

        A comparison averages over its models. `findings` says whether the trials differ from that.

        Parameters
        ----------
        level : float, default 0.95
            The probability of the equal-tailed credible interval.

        Returns
        -------
        pandas.DataFrame
            A row for each ``mixture``, setting and number ``offered``: the number of ``trials``;
            the ``expected`` mean, with its ``lower`` and ``upper`` limit; the ``observed`` mean;
            and the ``ratio`` of that to the expected.
        """
        from frzoo.analyses.multiple_predators import expected_of

        return by_mixture(self.specifications, expected_of(self), level)

    def impact(self, *, abundance: Any, at: At = None) -> "Impact":
        """Give each level's impact potential (Dick et al. 2017), and their ratios.

        That is the maximum feeding rate times the abundance, under the model whose rates are
        given. The latest call is kept with the result, and shown in its printout and reports.

        Parameters
        ----------
        abundance : dict
            By level, a number or else a mean with its standard error, such as
            ``{"invader": (120, 15), "native": 30}``. A model without groups takes just one.
        at : dict or DataFrame, optional
            Values of covariates, as for `predict`.

        Returns
        -------
        Impact
            With ``sentences``, ``plot()`` for the biplot, and two DataFrames: ``table`` by group,
            and ``ratios`` of each level to each later one. Both have a median, with 95% limits.
            Where the trials only bound the plateau, ``bound`` names the limit that holds.
        """
        from frzoo.projections import assumptions, collection

        checked = assumptions.checked_abundance(abundance)
        return collection.project(self, "impact", at, abundance=checked)

    def population(
        self,
        *,
        growth_rate: float,
        capacity: float,
        efficiency: float,
        death_rate: float,
        start: tuple[float, float] | None = None,
        duration: float | None = None,
        at: At = None,
    ) -> "Population":
        """Put each draw into the model of Rosenzweig and MacArthur (1963).

        The draws are those of the model whose rates are given. The latest call is kept with the
        result, and shown in its printout and reports.

        Parameters
        ----------
        growth_rate, death_rate : float
            Of the prey when rare, and of the predator, per unit of the trials' duration.
        capacity : float
            The prey without predators: per arena, or per unit of space if arenas have sizes.
        efficiency : float
            The predators that are born of each prey eaten.
        start, duration : optional
            For the plot: the prey and the predators at first, and how long to follow them. By
            default a few predators meet prey at their capacity, for about six cycles.
        at : dict or DataFrame, optional
            Values of covariates, as for `predict`.

        Returns
        -------
        Population
            With ``sentences``, ``plot()`` and a ``table`` by group. That has the probabilities
            that the predator ``persists``, and that it does so at a ``stable`` point. Given that
            it persists, it has the ``prey`` and the ``predators`` at equilibrium, with 95% limits,
            and the probability that those prey lie ``outside_trials``.
        """
        from frzoo.projections.assumptions import POPULATION
        from frzoo.projections.collection import project

        given = growth_rate, capacity, efficiency, death_rate
        numbers = dict(zip(POPULATION, given, strict=True))
        return project(self, "population", at, numbers=numbers, start=start, duration=duration)

    @property
    def projections(self) -> dict[str, Any]:
        """The latest impact and population that were asked for, by name."""
        from frzoo.projections import collection

        return collection.latest(self)

    @property
    def findings(self) -> pd.DataFrame:
        """The conclusions, a row for each, the weightiest first.

        The columns are the ``question``; the column or prey that it is ``about``, and the level or
        ``group``; the most probable ``answer``, with its ``probability``; and a ``sentence``. Tests
        of covariates need further fits, which are made once and saved with the result.
        """
        from frzoo.findings import collection

        return collection.table_of(self)

    @property
    def notes(self) -> tuple[str, ...]:
        """What limits the conclusions, such as a bad fit or a verdict that rests on the priors."""
        from frzoo.reporting.content.notes import notes_on

        return tuple(notes_on(self))

    @property
    def methods(self) -> str:
        """A paragraph for a paper: models, priors, sampler, seed, versions and citations."""
        from frzoo.reporting.content.methods import methods_of

        return methods_of(self)

    def refit_loo(self, *, progress: bool = True) -> None:
        """Make LOO exact for the trials with a high Pareto k, by fitting again without each.

        The new values replace the old in ``loo``, and are saved and reported with the fit.

        Parameters
        ----------
        progress : bool, default True
            Whether to show a line of progress for each fit.
        """
        from frzoo.analyses import refits

        for fit, _ in self.predictive_fits:
            refits.refit_loo(fit, progress=flag("progress", progress))
            if fit.loo.warning:
                warn("Some refits were unreliable and are not used. Fit with more draws.")

    def save(self, path: PathLike) -> Path:
        """Save to a NetCDF file that `frzoo.load` restores and that ArviZ opens alone.

        Parameters
        ----------
        path : str or path
            An existing file is replaced only once the new one is whole.

        Returns
        -------
        pathlib.Path
            Where it went: under another name, with a warning, if the write failed.
        """
        from frzoo.storage import netcdf

        return write_file(writable(path), netcdf.writer(self))

    def save_figure(self, path: PathLike, *, kind: str = "response", **style: Any) -> Path:
        """Save a figure for a paper, of the model whose rates are given.

        Parameters
        ----------
        path : str or path
            It ends in .pdf, .svg, .png or .tiff. Pixels come at 600 to the inch.
        kind : str, default "response"
            "response" is the trials with their curves, "rates" ``a`` and ``h`` by group, "share"
            the share eaten, "trends" the parameters against continuous covariates, and "diet" is
            for several kinds of prey. "combined", "impact" and "population" show those methods.
        width : float, optional
            In millimetres. By default 84 for one panel, and 174 for several.
        colour : bool, default False
            Whether to use colours, which are safe for the colour-blind, in place of grey.
        xlabel, ylabel : str, optional
            The labels of the axes of the prey offered and of the prey eaten.
        names : dict, optional
            New names for levels, columns or kinds of prey, by their old ones.
        italic : str or list of str, optional
            The columns, or single levels, whose names stand in italics.
        log : bool, default False
            Whether the prey offered have a logarithmic axis.

        Returns
        -------
        pathlib.Path
        """
        from frzoo.reporting.figures.saving import write_figure
        from frzoo.reporting.figures.style import FigureStyle

        return write_figure(self, writable(path), kind, FigureStyle(**style))
