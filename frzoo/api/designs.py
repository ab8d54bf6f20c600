"""Designs and studies as users hold them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import pymc as pm
from numpy.typing import ArrayLike

from frzoo.design.runs import Laboratory
from frzoo.design.sequential import Experiment, candidate_trials, specifications_of
from frzoo.design.studies import StudyResult, simulate_study
from frzoo.errors import flag, whole_number
from frzoo.reporting.plots import design_plots
from frzoo.runtime.files import PathLike
from frzoo.runtime.jobs import Runner
from frzoo.runtime.progress import Progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SequentialDesign(Experiment):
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
    """

    def plot_utilities(self, *, goal: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Plot expected information against density, with a dot at each maximum.

        By default it shows every goal, or the total for each setting if there are several.
        """
        return design_plots.plot_utilities(self, goal, ax)

    def plot_posterior(self, parameter: str, *, ax: "Axes | None" = None) -> "Axes":
        """Plot a parameter's posterior in each model that has it."""
        return design_plots.plot_posterior(self, parameter, ax)

    def plot_probabilities(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot each model's probability after each trial."""
        return design_plots.plot_probabilities(self, ax)

    def _table(self) -> pd.DataFrame:
        return pd.concat([self.model_probabilities, self.log_evidence], axis=1).round(3)

    def __repr__(self) -> str:
        return f"Sequential design after {len(self.trials)} trials\n\n{self._table()}"

    def _repr_html_(self) -> str:
        heading = f"<p>Sequential design after {len(self.trials)} trials</p>"
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{heading}{self._table().to_html()}</div>'
        )


class Study(StudyResult):
    """Simulated experiments, from `run_study`.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each trial of each run. Keep it with ``to_csv``, and pass it here to come back.
    """

    def plot(
        self, *, measure: str = "log_precision", model: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot `curves` for "log_precision" or "probability", within two standard errors."""
        return design_plots.plot_study(self, measure, model, ax)

    def __repr__(self) -> str:
        return self.summary().round(3).to_string()

    def _repr_html_(self) -> str:
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{self.summary().round(3).to_html()}</div>'
        )


def run_study(
    models: Mapping[str, pm.Model],
    truths: Mapping[str, Any],
    *,
    densities: ArrayLike,
    duration: ArrayLike,
    predators: ArrayLike = 1,
    trials: int = 25,
    designs: Sequence[str] | Mapping[str, str | pd.DataFrame] | None = None,
    repeats: int = 10,
    particles: int = 500,
    seed: int = 1,
    folder: PathLike | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> Study:
    """Simulate experiments from known truths, to rank designs or to see how many trials are needed.

    Parameters
    ----------
    models, densities, duration, predators, particles
        As for `SequentialDesign`.
    truths : dict
        By model name: a dict of true parameters, or a list or DataFrame of several.
    trials : int, default 25
        Trials in each experiment.
    designs : sequence or dict, optional
        "random", or "static:" or "sequential:" with a goal, as in "sequential:total". A dict
        names each, and may also hold your own plans, which are run in order. By default, all seven.
    repeats : int, default 10
        Experiments for each design and truth. Errors need at least 2.
    seed : int, default 1
        Results depend on it, and not on the workers.
    folder : str or path, optional
        Where to keep each run as it ends. The same call then resumes a stopped study.
    workers : int, optional
        Local processes. By default, one for each core.
    client : distributed.Client, optional
        Use this Dask cluster instead. Its workers need the same release of frzoo.
    progress : bool, default True
        Whether to show a line of progress.

    Returns
    -------
    Study
    """
    laboratory = Laboratory(
        specifications_of(models),
        candidate_trials(densities, predators, duration),
        whole_number("particles", particles, minimum=50),
        whole_number("trials", trials, minimum=1),
        whole_number("seed", seed, minimum=0),
    )
    repeats = whole_number("repeats", repeats, minimum=1)
    runner = Runner.checked(folder, workers, client)
    with Progress("study", enabled=flag("progress", progress)) as line:
        return Study(
            simulate_study(
                laboratory,
                truths,
                designs,
                repeats,
                runner=runner,
                progress=line,
            )
        )
