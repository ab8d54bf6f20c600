"""The bootstrap of a maximum-likelihood fit."""

from collections.abc import Callable, Mapping
from functools import partial
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frzoo.arrays import Array
from frzoo.errors import InputError, flag, listing, seed_or_random, warn, whole_number
from frzoo.inference.classical import resampling
from frzoo.inference.classical.log_likelihood import LogLikelihood
from frzoo.inference.classical.maximising import quicker
from frzoo.results.prediction import predicting
from frzoo.results.prediction.new_trials import At, plan_for
from frzoo.runtime.jobs import Runner
from frzoo.runtime.progress import Progress
from frzoo.trials.prey_types import by_kind
from frzoo.trials.table import with_results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PER_JOB = 50
_MOST_FAILED, _MOST_TIED = 0.05, 0.45


def _tops(
    likelihood: LogLikelihood, start: Array, repeats: Array, workers: int | None, *, progress: bool
) -> Array:
    jobs = {
        str(n): partial(resampling.refitted, likelihood, start, repeats[n : n + _PER_JOB])
        for n in range(0, len(repeats), _PER_JOB)
    }
    with Progress("bootstrap", enabled=progress) as line:
        line.stage(f"fitting {len(repeats)} resamples")
        found = Runner.checked(None, workers, None).run(jobs, on_progress=line.share)
    return np.vstack(list(found.values()))


class Bootstrap:
    """The result of ``fit_mle(model).bootstrap()``.

    Attributes
    ----------
    resamples, failed : int
        How many were drawn, and how many of those had no maximum and are left out.
    seed : int
        The seed that repeats them.
    """

    def __init__(
        self,
        likelihood: LogLikelihood,
        point: Array,
        profile_intervals: Callable[[], Mapping[str, tuple[float, float]]],
        *,
        resamples: int,
        seed: int | None,
        workers: int | None,
        progress: bool,
    ) -> None:
        specification = self.specification = likelihood.specification
        if specification.of_means:
            raise InputError(
                "The bootstrap resamples single trials, and this table has means. Use the profile "
                "intervals of summary()."
            )
        self.resamples = whole_number("resamples", resamples, minimum=20)
        self.seed = seed_or_random(seed)
        self._strata = strata = resampling.strata_of(specification)
        alike = np.column_stack([strata, specification.conditions.of_trial, specification.eaten])
        _, first, twin = np.unique(alike, axis=0, return_index=True, return_inverse=True)
        outcomes = np.unique(np.column_stack([strata, specification.eaten]), axis=0)[:, 0]
        agreed = np.bincount(outcomes.astype(np.intp))[strata] == 1
        self._tied = float(agreed[specification.trials["predators"] > 0].mean())
        drawn = resampling.resampled(strata, self.resamples, np.random.default_rng(self.seed))
        repeats = np.vstack([drawn, resampling.jackknifed(strata, first)])
        tops = _tops(
            quicker(likelihood, point), point, repeats, workers, progress=flag("progress", progress)
        )
        drawn, jackknife = np.split(tops, [self.resamples])
        drawn = drawn[~np.isnan(drawn).any(axis=1)]
        self.failed = self.resamples - len(drawn)
        if len(drawn) < self.resamples / 2:
            raise InputError(
                f"{self.failed} of {self.resamples} resamples had no maximum that could be found. "
                "Use a simpler model, or the credible intervals of frzoo.fit."
            )
        if self.failed > _MOST_FAILED * self.resamples:
            warn(
                f"{self.failed} of {self.resamples} resamples failed and are left out, so the "
                "intervals may be too narrow. Check them against the profile intervals."
            )
        jackknife = np.where(np.isnan(jackknife), point, jackknife)
        self._values = likelihood.values(np.vstack([point, drawn, jackknife]))
        self._twins = twin.ravel()
        self._names = [item.name for item in likelihood.parameters]
        self._parameters = self._of(np.column_stack([self._values[name] for name in self._names]))
        limits = profile_intervals()
        self._open = [
            item.name
            for item in likelihood.parameters
            if not item.lower < limits[item.name][0] <= limits[item.name][1] < item.upper
        ]

    def _of(self, statistics: Array) -> resampling.Resamples:
        """Split statistics that have a row for each of `_values`."""
        whole, drawn, jackknife = np.split(statistics, [1, 1 + self.resamples - self.failed])
        return resampling.Resamples(whole[0], drawn, jackknife[self._twins], self._strata)

    @property
    def draws(self) -> pd.DataFrame:
        """The estimates from each resample that did not fail."""
        return pd.DataFrame(self._parameters.drawn, columns=self._names, copy=True)

    def _summary(self, level: float) -> tuple[pd.DataFrame, list[str]]:
        names, found = self._names, self._parameters
        (lower, upper), levels = found.limits(predicting.tails(level))
        spread = found.drawn.std(axis=0, ddof=1)
        columns = {
            "estimate": found.estimates,
            "standard_error": spread,
            "lower": lower,
            "upper": upper,
        }
        extreme = (np.minimum(levels, 1 - levels) * len(found.drawn) < 1).any(axis=0)
        text = (
            f"A limit of {listing(np.array(names)[extreme])} is the most extreme resample, and so "
            "is unstable. Take more resamples or, at the edge of a range, the profile interval."
        )
        doubts = [text] if extreme.any() else []
        if self._open:
            doubts.append(
                f"The trials set no limit on {listing(self._open)} on one side, by the profile "
                "likelihood, so the bootstrap cannot be trusted there. Report the profile interval."
            )
        # Resamples of trials that all agree are the trials again, and show nothing of their noise.
        if (tied := self._tied) > _MOST_TIED:
            doubts.append(
                f"{tied:.0%} of the trials have replicates that all agree, which resampling cannot "
                "vary, so these intervals are too narrow. Report the profile intervals."
            )
        return self.specification.with_units(pd.DataFrame(columns, names)), doubts

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Return the estimates with their BCa intervals.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        pandas.DataFrame
            estimate, standard_error, lower and upper.
        """
        table, doubts = self._summary(level)
        for text in doubts:
            warn(text)
        return table

    def band(self, plan: pd.DataFrame, level: float, *, mortality: bool = True) -> pd.DataFrame:
        """Return `predict` for whole rows of trials."""
        specification, layout = self.specification, self.specification.layout_of(plan)
        outcomes = predicting.outcomes_for(specification, self._values, layout, mortality=mortality)
        found = self._of(outcomes.mean())
        lower, upper = found.limits(predicting.tails(level))[0]
        return with_results(by_kind(plan), mean=found.estimates, lower=lower, upper=upper)

    def predict(
        self,
        offered: ArrayLike | pd.DataFrame | None = None,
        *,
        predators: ArrayLike | None = None,
        duration: ArrayLike | None = None,
        at: At = None,
        mortality: bool = True,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Return the mean of a trial at the estimates, with its BCa interval (lower, upper).

        The parameters are those of `Fit.predict`.
        """
        plan = plan_for([self.specification], offered, predators, duration, at)
        return self.band(plan, level, mortality=mortality)

    def plot(
        self,
        *,
        ax: "Axes | None" = None,
        predators: float | None = None,
        duration: float | None = None,
        at: At = None,
        level: float = 0.95,
    ) -> "Axes":
        """Plot the trials, and the fitted curve with its pointwise BCa band.

        The parameters and the result are those of `Fit.plot`.
        """
        from frzoo.reporting.plots import bootstrap_plots, trial_settings

        settings = trial_settings.settings_in([self.specification], predators, duration, at)
        return bootstrap_plots.plot_band(self, settings, level, ax)

    def _texts(self) -> tuple[str, pd.DataFrame, str]:
        table, doubts = self._summary(0.95)
        heading = (
            f"{self.specification.description.title}: 95% BCa intervals from {self.resamples} "
            f"resamples, of which {self.failed} failed ({self._strata.max() + 1} strata, seed "
            f"{self.seed})."
        )
        return heading, table, " ".join(doubts)

    def __repr__(self) -> str:
        heading, table, doubt = self._texts()
        return f"{heading}\n\n{table.to_string(float_format='{:.4g}'.format)}\n\n{doubt}".rstrip()

    def _repr_html_(self) -> str:
        heading, table, doubt = self._texts()
        shown = table.to_html(float_format="{:.4g}".format)
        return f"<p>{escape(heading)}</p>{shown}<p>{escape(doubt)}</p>"
