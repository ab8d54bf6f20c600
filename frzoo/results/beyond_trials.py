"""The methods of a result that reach beyond its trials. The higher layers do their work."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from frzoo.errors import InputError, positive
from frzoo.results.prediction.mixed_predators import by_mixture
from frzoo.results.prediction.new_trials import At

if TYPE_CHECKING:
    from frzoo.projections.impact import Impact
    from frzoo.projections.population import Population


class BeyondTrials:
    """A base of `Result`."""

    def combined(self: Any, *, level: float = 0.95) -> pd.DataFrame:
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

    def impact(self: Any, *, abundance: Any, at: At = None) -> "Impact":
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
        self: Any,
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
        from frzoo.projections import collection
        from frzoo.projections.assumptions import POPULATION

        given = zip(POPULATION, (growth_rate, capacity, efficiency, death_rate), strict=True)
        if start is not None and not (pd.api.types.is_list_like(start) and len(start) == 2):
            raise InputError("start takes the prey and the predators, as in (400, 2).")
        return collection.project(
            self,
            "population",
            at,
            numbers={name: positive(name, value) for name, value in given},
            start=None if start is None else [positive("start", x) for x in start],
            duration=None if duration is None else positive("duration", duration),
        )
