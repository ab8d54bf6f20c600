"""Whether a parameter depends on a covariate at all, by refitting without it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from frzoo.errors import InputError
from frzoo.models.building.pymc_model import build_model
from frzoo.models.pooling import pooled
from frzoo.results.comparison import pointwise_loo
from frzoo.results.fit import FitResult
from frzoo.results.fitting import run_fit, settings_of
from frzoo.results.prediction.contrasts import checked_column
from frzoo.runtime.progress import Progress

ANY = "any"


def _weighed(full: FitResult, reduced: FitResult) -> dict[str, Any]:
    gaps = np.subtract(*pointwise_loo([full, reduced]))
    return {
        "log_bayes_factor": full.evidence.log - reduced.evidence.log,
        "log_bayes_factor_error": math.hypot(full.evidence.error, reduced.evidence.error),
        "elpd_diff": float(gaps.sum()),
        "elpd_diff_se": math.sqrt(gaps.size * gaps.var()),
        "converged": full.evidence.converged and reduced.evidence.converged,
        "warnings": list(reduced.warnings),
    }


def find(fit: FitResult, column: str | None, *, progress: bool) -> str:
    """Weigh a fit against those without a covariate, keep that in the fit, and name the column."""
    specification, effects = fit._specification, fit._specification.effects
    column = checked_column(specification, column, individuals=True)
    if column in fit._run.differences:
        return column
    settings = settings_of(fit)
    names = [k for k in effects.predictors if column in effects.covariates_of(k, individuals=True)]
    questions = {name: [name] for name in names} | ({ANY: names} if len(names) > 1 else {})
    models = {
        key: build_model(pooled(specification, these, column)) for key, these in questions.items()
    }
    rows = {}
    for key, model in models.items():
        label = f"without {column}" + ("" if key == ANY else f" in {key}")
        with Progress(label, enabled=progress) as line:
            rows[key] = _weighed(fit, run_fit(model, settings, line))
    fit._run = replace(fit._run, differences=fit._run.differences | {column: rows})
    return column


def warnings_of(fit: FitResult, column: str) -> list[str]:
    """Return the warnings of the fits without the covariate."""
    return [
        f"Without {column}{'' if key == ANY else f' in {key}'}: {message}"
        for key, row in fit._run.differences[column].items()
        for message in row["warnings"]
    ]


def table_of(fit: FitResult, column: str) -> pd.DataFrame:
    """Return what `find` kept."""
    table = pd.DataFrame.from_dict(fit._run.differences[column], orient="index")
    with np.errstate(over="ignore"):
        table.insert(0, "bayes_factor", np.exp(table["log_bayes_factor"]))
    return table.assign(warnings=table["warnings"].map(len)).rename_axis("parameter")


def find_all(fit: FitResult, columns: Sequence[str], *, progress: bool) -> list[str]:
    """Test for a difference by each column. Return why not, for those where that fails."""
    failures = []
    for column in columns:
        try:
            find(fit, column, progress=progress)
        except (InputError, RuntimeError) as error:
            failures.append(f"There is no test of a difference by {column}. {error}")
    return failures
