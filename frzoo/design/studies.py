"""Simulate designs from known truths, to see how fast each one learns."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pymc as pm
from numpy.typing import ArrayLike

from frzoo.design.joint_posterior import GOALS
from frzoo.design.runs import Laboratory
from frzoo.design.sequential import candidate_trials, specifications_of
from frzoo.errors import InputError, chosen, flag, listing, whole_number
from frzoo.formats import for_notebook
from frzoo.models.simulation import true_values
from frzoo.references import with_references
from frzoo.runtime.files import PathLike
from frzoo.runtime.jobs import Runner, digest
from frzoo.runtime.progress import Progress
from frzoo.trials.table import DESIGN_COLUMNS, checked_trials, narrowest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RULES = ("random", *(f"{kind}:{goal}" for kind in ("static", "sequential") for goal in GOALS))
MEASURES = ("log_precision", "probability")
_RUN = ["design", "model", "truth", "repeat"]


def _designs(given: Any, models: int) -> dict[str, tuple[str, Any]]:
    """Return each design's rule, and its plan if the user gave one."""
    if given is None:
        given = [rule for rule in RULES if models > 1 or rule.endswith(("random", "estimation"))]
    if not isinstance(given, Mapping):
        rules = [given] if isinstance(given, str) else list(given)
        given = {chosen("design", rule, RULES): rule for rule in rules}
    if not given:
        raise InputError("designs is empty. Leave it out to try them all.")
    return {
        name: ("given", checked_trials(item)[list(DESIGN_COLUMNS)].to_numpy(dtype=float).tolist())
        if isinstance(item, pd.DataFrame)
        else (chosen("design", item, RULES), None)
        for name, item in given.items()
    }


def _truths(laboratory: Laboratory, given: Any) -> list[tuple[str, int, dict[str, float]]]:
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            'truths must be a dict by model name, such as {"II": {"a": 0.1, "h": 0.7}}.'
        )
    truths = []
    for model, settings in given.items():
        specification = laboratory.specifications[chosen("model", model, laboratory.specifications)]
        if isinstance(settings, pd.DataFrame):
            settings = settings.to_dict("records")
        elif not isinstance(settings, list | tuple):
            settings = [settings]
        for number, values in enumerate(settings):
            truths.append((model, number, true_values(specification, values)))
    return truths


def _simulated(
    laboratory: Laboratory,
    truths: Any,
    designs: Any,
    repeats: int,
    runner: Runner,
    progress: Progress,
) -> pd.DataFrame:
    """Run every design on every truth, and return a row for each trial of each run."""
    designs, truths = _designs(designs, len(laboratory.specifications)), _truths(laboratory, truths)
    execute = partial(runner.run, on_progress=progress.share)
    static = {
        rule: f"plan-{digest(laboratory.fingerprint, rule)}"
        for rule, _ in designs.values()
        if rule.startswith("static")
    }
    plans = {}
    if static:
        progress.stage("choosing static designs")
        found = execute({key: partial(laboratory.static_design, x) for x, key in static.items()})
        plans = {rule: found[key] for rule, key in static.items()}

    jobs, labels = {}, []
    for repeat, (model, number, values), name in product(range(repeats), truths, designs):
        rule, plan = designs[name]
        # Equal truths in a list must still get different runs.
        run = rule, plans.get(rule, plan), model, values, (number, repeat)
        key = f"run-{digest(laboratory.fingerprint, *run)}"
        jobs[key] = partial(laboratory.run, *run)
        labels.append((key, (name, model, number, repeat)))
    progress.stage(f"simulating {len(jobs)} experiments")
    results = execute(jobs)

    names = list(laboratory.specifications)
    rows = np.vstack([results[key] for key, _ in labels])
    table = pd.DataFrame(
        [(*label, trial + 1) for key, label in labels for trial in range(len(results[key]))],
        columns=[*_RUN, "trial"],
    ).join(pd.DataFrame(rows[:, :3], columns=list(DESIGN_COLUMNS)).apply(narrowest))
    chances = rows[:, 5:]
    table["eaten"], table["log_precision"] = rows[:, 3].astype(np.int64), rows[:, 4]
    table["probability"] = chances[np.arange(len(table)), table["model"].map(names.index)]
    table[[f"probability of {name}" for name in names]] = chances
    return table


class Study:
    """Simulated experiments, from `run_study`.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each trial of each run. Keep it with ``to_csv``, and pass it here to come back.

    Examples
    --------
    >>> import frzoo as fz
    >>> import pandas as pd
    >>> plan = fz.plan_trials([4, 16, 64], duration=24)
    >>> models = {"II": fz.holling2(plan), "III": fz.holling3(plan)}
    >>> small = {"densities": [4, 16, 64], "duration": 24, "trials": 3, "repeats": 2}
    >>> study = fz.run_study(models, {"II": {"a": 0.1, "h": 0.7}}, **small, progress=False)
    >>> study.table.to_csv("study.csv", index=False)
    >>> later = fz.Study(pd.read_csv("study.csv"))
    >>> later.summary().shape == study.summary().shape
    True
    """

    def __init__(self, table: pd.DataFrame) -> None:
        columns = getattr(table, "columns", ())
        missing = [name for name in (*_RUN, "trial", *MEASURES) if name not in columns]
        if missing:
            raise InputError(f"A study's table needs the columns {listing(missing)}.")
        self.table = table

    def curves(self, *, model: str | None = None) -> pd.DataFrame:
        """Return the mean of each measure by design and trial, with its Monte Carlo error.

        Parameters
        ----------
        model : str, optional
            Use only the runs in which this model was true.

        Returns
        -------
        pandas.DataFrame
            log_precision and probability, each with an ``_error`` column. Every design meets the
            same truths, so the error counts the variation between repeats of a truth alone.
        """
        table = self.table
        if model is not None:
            table = table[table["model"] == chosen("model", model, table["model"].unique())]
        by_truth = table.groupby(["design", "trial", "model", "truth"], sort=False)[list(MEASURES)]
        means = by_truth.mean().groupby(["design", "trial"], sort=False)
        variances = (by_truth.sem() ** 2).groupby(["design", "trial"], sort=False)
        errors = np.sqrt(variances.sum(min_count=1)) / variances.count()
        curves = means.mean().join(errors.add_suffix("_error"))
        return curves[[name + part for name in MEASURES for part in ("", "_error")]]

    def summary(self, *, model: str | None = None) -> pd.DataFrame:
        """Return `curves` at each design's last trial."""
        return self.curves(model=model).groupby("design", sort=False).tail(1).reset_index("trial")

    def trials_needed(
        self, measure: str, target: float | str, *, model: str | None = None
    ) -> pd.Series:
        """Return the trials after which each design's mean first reaches a target.

        Parameters
        ----------
        measure : {"log_precision", "probability"}
            The log D-posterior precision of the true model, or its probability.
        target : float or str
            A value, or a design's name for the value that it ends with.
        model : str, optional
            As for `curves`.

        Returns
        -------
        pandas.Series
            By design; missing where the target is never reached.
        """
        curves = self.curves(model=model)[chosen("measure", measure, MEASURES)]
        designs = curves.index.unique("design")
        if isinstance(target, str):
            target = curves[chosen("design", target, designs)].iloc[-1]
        reached = curves[curves >= target].reset_index().groupby("design")["trial"].min()
        return reached.reindex(designs).astype("Int64").rename("trials")

    def plot(
        self, *, measure: str = "log_precision", model: str | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot `curves` for "log_precision" or "probability", within two standard errors."""
        from frzoo.reporting.plots import design_plots

        return design_plots.plot_study(self, measure, model, ax)

    def __repr__(self) -> str:
        return self.summary().round(3).to_string()

    def _repr_html_(self) -> str:
        return for_notebook(self.summary().round(3).to_html())


@with_references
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

    This is the simulation study of Moffat et al. (2020), for any models and truths.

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

    Examples
    --------
    >>> import frzoo as fz
    >>> plan = fz.plan_trials([4, 16, 64], duration=24)
    >>> models = {"II": fz.holling2(plan), "III": fz.holling3(plan)}
    >>> truths = {"II": {"a": 0.1, "h": 0.7}}
    >>> small = {"densities": [4, 16, 64], "duration": 24, "trials": 3, "repeats": 2}
    >>> study = fz.run_study(models, truths, **small, workers=1, progress=False)
    >>> isinstance(study, fz.Study)
    True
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
        return Study(_simulated(laboratory, truths, designs, repeats, runner, line))
