"""Compare models on many data sets in one call."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from frzoo.api.fitting import compare_models
from frzoo.errors import InputError, collecting, flag, listing, warn
from frzoo.inference.sampling.posterior import Settings
from frzoo.models import records
from frzoo.models.building.pymc_model import build_model
from frzoo.models.factories.candidates import specify_candidates
from frzoo.models.specification import Specification
from frzoo.reporting.content.verdicts import cautions
from frzoo.runtime import cores
from frzoo.runtime.files import PathLike
from frzoo.runtime.jobs import Job, Runner, digest
from frzoo.runtime.progress import Progress
from frzoo.version import __version__

_FAILURE = "failure"


@cores.turn()
def _compare(specifications: Mapping[str, Specification], settings: Settings) -> dict[str, Any]:
    try:
        models = {name: build_model(item) for name, item in specifications.items()}
        result = compare_models(models, settings, progress=False)
        return {
            "table": result.table.reset_index().to_dict("records"),
            "estimates": [
                {"model": name, "parameter": label, **row}
                for name in result.table.index
                for label, row in result.fits[name].summary().to_dict("index").items()
            ],
            "warnings": cautions(result),
            "notes": list(result.notes),
        }
    except Exception as error:
        return {_FAILURE: str(error) or type(error).__name__}


def _stacked(results: Mapping[Hashable, Any], part: str, index: list[str]) -> pd.DataFrame:
    rows = [{"dataset": name} | row for name, result in results.items() for row in result[part]]
    return pd.DataFrame(rows or dict.fromkeys(index, ())).set_index(index)


class Comparisons:
    """The result of `frzoo.compare_many`.

    Attributes
    ----------
    table : pandas.DataFrame
        ``Comparison.table``, by data set and model.
    estimates : pandas.DataFrame
        ``Fit.summary()``, by data set, model and parameter.
    failures : dict
        By data set, why it has no result.
    warnings, notes : dict
        By data set, the warnings and the notes of those that have any.
    """

    def __init__(self, results: Mapping[Hashable, Any]) -> None:
        self.failures = {name: item[_FAILURE] for name, item in results.items() if _FAILURE in item}
        done = {name: item for name, item in results.items() if name not in self.failures}
        self.table = _stacked(done, "table", ["dataset", "model"])
        self.estimates = _stacked(done, "estimates", ["dataset", "model", "parameter"])
        self.warnings = {name: item["warnings"] for name, item in done.items() if item["warnings"]}
        self.notes = {name: item["notes"] for name, item in done.items() if item["notes"]}

    def __repr__(self) -> str:
        best = self.table.groupby("dataset", sort=False).head(1)
        shown = best.filter(["probability", "converged"]).reset_index("model")
        return (
            f"The most probable model of {len(best)} data sets. {len(self.warnings)} have "
            f"warnings, and {len(self.failures)} more failed.\n\n{shown!r}"
        )


def compare_many(
    datasets: Mapping[Any, pd.DataFrame] | DataFrameGroupBy,
    *,
    folder: PathLike | None = None,
    workers: int | None = None,
    client: Any = None,
    draws: int = 1000,
    chains: int = 4,
    seed: int = 1,
    progress: bool = True,
    engine: str | None = None,
    responses: Sequence[Any] | None = None,
    likelihood: str | Sequence[str] | None = None,
    depletion: bool = True,
    mortality: bool | None = None,
    priors: Mapping[str, Any] | None = None,
) -> Comparisons:
    """Run `compare` on each of many data sets. One that fails does not stop the others.

    Parameters
    ----------
    datasets : dict or DataFrameGroupBy
        Tables of trials by name, or a grouped table such as ``trials.groupby("study")``.
    folder : str or path, optional
        Where to keep each result as it ends. The same call then resumes, and tries failures again.
    workers : int, optional
        Local processes. By default, one for each core.
    client : distributed.Client, optional
        Use this Dask cluster instead. Its workers need the same release of frzoo.
    draws, chains, progress, engine
        As for `fit`.
    seed : int, default 1
        `compare` with this seed gives any one data set's fits again, with their draws and plots.
    responses, likelihood, depletion, mortality, priors
        As for `compare` with a table. One response and one likelihood fit a single model.

    Returns
    -------
    Comparisons
        With ``table``, ``estimates``, ``failures``, ``warnings`` and ``notes``.
    """
    if isinstance(datasets, DataFrameGroupBy):
        datasets = {name: table for name, table in datasets}  # noqa: C416 - dict() would call keys
    if not isinstance(datasets, Mapping) or not datasets:
        raise InputError(
            "compare_many takes a dict of tables by name, or a grouped table such as "
            'trials.groupby("study").'
        )
    settings = Settings.checked(draws, chains, seed, engine)
    runner = Runner.checked(folder, workers, client)
    specify = partial(
        specify_candidates,
        responses=responses,
        likelihood=likelihood,
        depletion=depletion,
        mortality=mortality,
        priors=priors,
    )
    jobs: dict[str, Job] = {}
    keys, results, early = {}, {}, {}
    with Progress(f"{len(datasets)} data sets", enabled=flag("progress", progress)) as line:
        line.stage("checking")
        for name, trials in datasets.items():
            try:
                with collecting() as caught:
                    models = specify(trials)
                described = [records.to_record(item) for item in models.values()]
            except InputError as error:
                results[name] = {_FAILURE: str(error)}
                continue
            early[name] = list(dict.fromkeys(caught))
            keys[name] = f"comparison-{digest(described, asdict(settings), __version__)}"
            jobs[keys[name]] = partial(_compare, models, settings)
        line.stage("fitting")
        found = runner.run(jobs, on_progress=line.share, keep=lambda item: _FAILURE not in item)
    for name, key in keys.items():
        results[name] = found[key] | {"warnings": early[name] + found[key].get("warnings", [])}
    result = Comparisons({name: results[name] for name in datasets})
    if result.failures:
        warn(
            f"There is no result for {listing(map(repr, result.failures))}: see failures. "
            f"The first cause is: {next(iter(result.failures.values()))}"
        )
    if result.warnings:
        warn(f"Read the warnings of {listing(map(repr, result.warnings))} before you use them.")
    return result
