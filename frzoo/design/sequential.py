"""An experiment in progress: its trials so far, its posterior, and the next trial to run."""

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import joblib
import numpy as np
import pandas as pd
import pymc as pm
from numpy.typing import ArrayLike

from frzoo.arrays import Array
from frzoo.design.exchange import choose_trials
from frzoo.design.joint_posterior import GOALS, JointPosterior
from frzoo.design.particles import Particles, Record
from frzoo.errors import InputError, chosen, seed_or_random, whole_number
from frzoo.formats import for_notebook
from frzoo.models.building.recognition import is_edited, specification_of
from frzoo.models.processes import checks
from frzoo.models.specification import Specification
from frzoo.references import with_references
from frzoo.results.comparable import check_comparable, checked_odds
from frzoo.spelling import option
from frzoo.trials.limits import check_trials
from frzoo.trials.means import has_means
from frzoo.trials.plans import plan_trials
from frzoo.trials.table import COLUMNS, DESIGN_COLUMNS, OUTCOME, checked_trials
from frzoo.trials.units import ARENA_SIZE, has_arenas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def specifications_of(models: Any) -> dict[str, Specification]:
    """Check that named models are of counts, and all built on plans or all on the same trials."""
    if not isinstance(models, Mapping) or not models or not all(isinstance(n, str) for n in models):
        raise InputError('models must be a dict by name, such as {"II": frzoo.holling2(plan)}.')
    specifications = {name: specification_of(model) for name, model in models.items()}
    for name, item in specifications.items():
        if item.process.kinds or item.process.support.growing or item.process.standardised:
            raise InputError(
                f"Design cannot take several kinds of prey, growth or variation, as {name!r} has. "
                "Try out plans with frzoo.simulate instead."
            )
        if not item.process.support.counts:
            raise InputError(f"{name!r} is a model of continuous amounts, and design needs counts.")
        if item.process.of_means:
            raise InputError(
                f"Design needs the count of each trial, and {name!r} is of means. Fit them, and "
                "pass that on with as_prior to models built on a plan."
            )
        if item.units.space and item.trials[ARENA_SIZE].nunique() > 1:
            raise InputError(
                "Design needs arenas of one size. Build the models on trials of the size to come."
            )
        if item.effects.vary:
            raise InputError(
                f"Design cannot use {option('by')} or {option('formulas')}, which {name!r} has. "
                "Design for one group at a time, with models built on its trials."
            )
        if is_edited(models[name]):
            raise InputError(
                f"Design cannot use the variables that were added to {name!r}. Build it afresh."
            )
    piloted = {OUTCOME in item.trials for item in specifications.values()}
    if len(piloted) > 1:
        raise InputError(
            "Some models were built on a plan and some on trials. Use one table for all."
        )
    if piloted.pop():
        check_comparable(specifications)
    return specifications


def candidate_trials(densities: Any, predators: Any, duration: Any) -> Array:
    """Return every combination, as rows of offered, predators and duration."""
    options = [pd.unique(np.ravel(item)) for item in (duration, predators, densities)]
    check_trials(int(np.prod([len(item) for item in options])))
    rows = list(itertools.product(*options))
    if not rows:
        raise InputError("densities, predators and duration each need at least one value.")
    durations, numbers, offered = zip(*rows, strict=True)
    plan = plan_trials(offered, predators=numbers, duration=durations)
    if (plan["offered"] % 1 > 0).any():
        raise InputError("densities must be whole numbers of prey, such as range(1, 301).")
    return plan.to_numpy(dtype=np.float64)


def as_plan(rows: Array) -> pd.DataFrame:
    """Turn rows of offered, predators and duration into a table."""
    return checked_trials(pd.DataFrame(rows, columns=list(DESIGN_COLUMNS)))


@with_references
class SequentialDesign:
    """Choose each trial in the light of those before it (Moffat et al. 2020).

    Parameters
    ----------
    models : dict
        Count models by name, all built on the same pilot trials or all on plans.
    densities : sequence of int
        The numbers of prey that could be offered, such as ``range(1, 301)``.
    duration, predators : number or sequence
        What a trial could have; one predator by default. Every combination is a candidate.
    particles : int, default 500
        Weighted draws that stand for each model's posterior.
    prior_odds : dict, optional
        Prior weights by model name. A model that is not named has weight 1.
    seed : int, optional
        The same seed and observations give the same suggestions.

    Examples
    --------
    >>> import frzoo as fz
    >>> plan = fz.plan_trials([4, 16, 64], duration=24)
    >>> models = {"II": fz.holling2(plan), "III": fz.holling3(plan)}
    >>> experiment = fz.SequentialDesign(models, densities=range(1, 101), duration=24, seed=1)
    >>> experiment.observe(50, 22)
    >>> 1 <= experiment.suggest() <= 100
    True
    """

    def __init__(
        self,
        models: Mapping[str, pm.Model],
        *,
        densities: ArrayLike,
        duration: ArrayLike,
        predators: ArrayLike = 1,
        particles: int = 500,
        prior_odds: Mapping[str, float] | None = None,
        seed: int | None = None,
    ) -> None:
        specifications = specifications_of(models)
        odds = checked_odds(prior_odds, list(specifications))
        self.seed = seed_or_random(seed)
        self._start(
            specifications,
            candidate_trials(densities, predators, duration),
            whole_number("particles", particles, minimum=50),
            np.log(list(odds.values())),
            joblib.cpu_count(),
        )

    def _start(
        self,
        specifications: Mapping[str, Specification],
        candidates: Array,
        particles: int,
        log_odds: Array,
        threads: int,
    ) -> None:
        self.specifications, self._candidates = dict(specifications), candidates
        self._names = list(specifications)
        self._rng = np.random.default_rng(self.seed)
        by_model = tuple(
            Particles.from_prior(item, particles, self._rng) for item in specifications.values()
        )
        # A model that cannot take a candidate says so now, and not at the bench.
        extremes = candidates[np.unique([*candidates.argmax(axis=0), *candidates.argmin(axis=0)])]
        for item in by_model:
            conditions = item.specification.conditions_at(extremes)
            item.specification.process.outcomes(
                item.values(item.points[:, :1]), conditions, steps=1
            )
        self._posterior = JointPosterior(
            by_model, log_odds, Record(np.empty((0, 3)), np.empty((1, 0))), threads
        )
        self._history = [self._posterior.probabilities[0]]
        self._utilities: Array | None = None
        pilot = by_model[0].specification.trials
        if OUTCOME in pilot:
            self.update(pilot)

    def update(self, trials: pd.DataFrame) -> None:
        """Update every posterior with trials that have been checked."""
        posterior, history = self._posterior, []
        for offered, eaten, predators, duration in trials[list(COLUMNS)].to_numpy(dtype=np.float64):
            trial = Record(np.array([[offered, predators, duration]]), np.array([[eaten]]))
            posterior = posterior.given(trial, self._rng)
            if not any(np.isfinite(item.log_evidence[0]) for item in posterior.models):
                raise InputError(
                    f"No model allows {eaten:g} of {offered:g} prey to be eaten, so nothing was "
                    "recorded. Check the count, the fixed parameters and the priors."
                )
            history.append(posterior.probabilities[0])
        self._posterior, self._utilities = posterior, None
        self._history += history

    def _only(self, name: str, value: ArrayLike | None) -> ArrayLike:
        options = np.unique(self._candidates[:, DESIGN_COLUMNS.index(name)])
        if value is None and len(options) > 1:
            raise InputError(f"The candidates differ in {name}, so say which was used: {name}=...")
        return options[0] if value is None else value

    def observe(
        self,
        offered: ArrayLike,
        eaten: ArrayLike,
        *,
        predators: ArrayLike | None = None,
        duration: ArrayLike | None = None,
    ) -> None:
        """Record one trial or several. They need not be among the candidates.

        Parameters
        ----------
        offered, eaten : number or sequence
            The prey at the start, and those eaten.
        predators, duration : number or sequence, optional
            Needed only where the candidates differ in them.
        """
        plan = plan_trials(
            offered,
            predators=self._only("predators", predators),
            duration=self._only("duration", duration),
        )
        if np.ndim(eaten) > 1 or np.size(eaten) != len(plan):
            raise InputError(f"eaten needs one count for each of the {len(plan)} trials.")
        self.observe_table(plan.assign(eaten=np.ravel(eaten)))

    def observe_table(self, trials: pd.DataFrame) -> None:
        """Do what `observe` does, for a table."""
        trials = checked_trials(trials)
        if has_means(trials) or (has_arenas(trials) and trials[ARENA_SIZE].nunique() > 1):
            raise InputError("Design needs the count of each trial, in arenas of one size.")
        for item in self._posterior.models:
            process = item.specification.process
            checks.outcomes_fit(process, trials)
            checks.losses_have_a_cause(process, trials)
        self.update(trials)

    @property
    def trials(self) -> pd.DataFrame:
        """The trials so far, the pilot's included."""
        record = self._posterior.record
        if not len(record.design):
            return pd.DataFrame(columns=list(COLUMNS))
        return as_plan(record.design).assign(eaten=record.eaten[0].astype(np.int64))[list(COLUMNS)]

    @property
    def model_probabilities(self) -> pd.Series:
        """The probability of each model now."""
        return pd.Series(self._history[-1], index=self._names, name="probability")

    @property
    def log_evidence(self) -> pd.Series:
        """Each model's log marginal likelihood of the trials so far."""
        values = [item.log_evidence[0] for item in self._posterior.models]
        return pd.Series(values, index=self._names, name="log_evidence")

    @property
    def history(self) -> pd.DataFrame:
        """The model probabilities after each trial. Row 0 has those before the first."""
        return pd.DataFrame(self._history, columns=self._names).rename_axis("trial")

    def particles_of(self, model: str) -> Particles:
        """Return a model's weighted particles."""
        return self._posterior.models[self._names.index(chosen("model", model, self._names))]

    def posterior(self, model: str) -> pd.DataFrame:
        """Return a model's posterior as equally weighted draws.

        Parameters
        ----------
        model : str
            Its name.

        Returns
        -------
        pandas.DataFrame
            A column for each free parameter, and as many rows as there are particles.
        """
        particles = self.particles_of(model)
        even = particles.copies(1, particles.points.shape[1], np.random.default_rng(self.seed))
        return pd.DataFrame(even.values(even.points))[list(particles.specification.priors)]

    @property
    def varying(self) -> list[str]:
        """The columns in which the candidates differ, after "offered"."""
        spreads = dict(zip(DESIGN_COLUMNS, np.ptp(self._candidates, axis=0), strict=True))
        return [name for name, spread in spreads.items() if spread or name == "offered"]

    def utilities(self) -> pd.DataFrame:
        """Return what each candidate trial is expected to tell, in nats.

        Returns
        -------
        pandas.DataFrame
            Indexed by ``offered``, and by predators and duration where those vary. The columns are
            the mutual information between the count and the parameters (estimation), the model
            (discrimination) and both (total).
        """
        if self._utilities is None:
            self._utilities = self._posterior.information(self._candidates)[:, 0].T
        index = as_plan(self._candidates).set_index(self.varying).index
        return pd.DataFrame(self._utilities, index=index, columns=list(GOALS), copy=True)

    def _checked_goal(self, goal: str) -> str:
        if chosen("goal", goal, GOALS) == "discrimination" and len(self._names) < 2:
            raise InputError('Discrimination needs at least two models. Use goal="estimation".')
        return goal

    def best_candidate(self, goal: str) -> Array:
        """Return the most informative candidate, as one row."""
        return self._candidates[[self.utilities()[self._checked_goal(goal)].argmax()]]

    def suggest(self, goal: str = "total") -> Any:
        """Return the most informative next trial.

        Parameters
        ----------
        goal : {"total", "estimation", "discrimination"}, default "total"
            To learn both, the parameters, or which model is right.

        Returns
        -------
        int or dict
            The prey to offer. If the candidates also differ in predators or duration, a dict of
            offered, predators and duration, for ``design.observe(**trial, eaten=...)``.
        """
        (trial,) = as_plan(self.best_candidate(goal)).to_dict("records")
        return trial if len(self.varying) > 1 else trial["offered"]

    def suggest_batch(self, size: int, *, goal: str = "total") -> pd.DataFrame:
        """Return trials that are jointly the most informative, to run without looking in between.

        Before any trial has been observed, this is a static design. It takes seconds per trial.

        Parameters
        ----------
        size : int
            How many trials.
        goal : str, default "total"
            As for `suggest`.

        Returns
        -------
        pandas.DataFrame
            A plan: offered, predators and duration.
        """
        if whole_number("size", size, minimum=1) == 1:
            return as_plan(self.best_candidate(goal))
        # Its own generator, so that asking changes nothing that follows.
        rng = np.random.default_rng([self.seed, len(self._history)])
        return as_plan(
            choose_trials(self._posterior, self._candidates, size, self._checked_goal(goal), rng)
        )

    def plot_utilities(self, *, goal: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Plot expected information against density, with a dot at each maximum.

        By default it shows every goal, or the total for each setting if there are several.
        """
        from frzoo.reporting.plots import design_plots

        return design_plots.plot_utilities(self, goal, ax)

    def plot_posterior(self, parameter: str, *, ax: "Axes | None" = None) -> "Axes":
        """Plot a parameter's posterior in each model that has it."""
        from frzoo.reporting.plots import design_plots

        return design_plots.plot_posterior(self, parameter, ax)

    def plot_probabilities(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot each model's probability after each trial."""
        from frzoo.reporting.plots import design_plots

        return design_plots.plot_probabilities(self, ax)

    def _table(self) -> pd.DataFrame:
        return pd.concat([self.model_probabilities, self.log_evidence], axis=1).round(3)

    def __repr__(self) -> str:
        return f"Sequential design after {len(self.trials)} trials\n\n{self._table()}"

    def _repr_html_(self) -> str:
        heading = f"<p>Sequential design after {len(self.trials)} trials</p>"
        return for_notebook(heading + self._table().to_html())
