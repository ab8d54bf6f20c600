"""Every figure of a report as plain data. The page and the JSON file are both made from it."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from frzoo.inference import prediction
from frzoo.inference.comparison import ComparisonResult
from frzoo.inference.diagnostics import divergences
from frzoo.inference.nuts import TUNE
from frzoo.inference.results import FitResult
from frzoo.models.priors import Prior
from frzoo.reporting.plots import has_mortality
from frzoo.reporting.verdicts import cautions, verdict
from frzoo.trials.table import COLUMNS, DESIGN_COLUMNS, SOURCE
from frzoo.version import __version__

_MOST_PREDICTIONS = 24


def _priors(fit: FitResult) -> dict[str, Any]:
    specification, levels = fit._specification, [0.025, 0.5, 0.975]
    rows: dict[str, Any] = {}
    for name, prior in specification.priors.items():
        if isinstance(prior, Prior) and prior.follows is None:
            lower, median, upper = prior.quantile(levels)
        else:
            lower, median, upper = np.quantile(fit.idata["prior"][name], levels)
        rows[name] = {
            "distribution": str(prior),
            "default": name in specification.defaults,
            "median": median,
            "lower": lower,
            "upper": upper,
        }
    return rows


def _of_fit(fit: FitResult) -> dict[str, Any]:
    specification = fit._specification
    description, sizes = specification.process.description, fit.idata["posterior"].sizes
    draws = pd.DataFrame({name: fit._values[name].ravel() for name in specification.priors})
    resolution = specification.process.step_range
    meanings = {item.name: item.meaning for item in specification.process.parameters}
    return {
        **vars(description),
        "options": specification.process.recipe,
        "meanings": meanings
        | {"max_feeding_rate": "most prey a lone predator eats per unit of time"},
        "parameters": fit.summary().to_dict("index"),
        "fixed": specification.fixed,
        "correlation": draws.corr().to_dict("index"),
        "priors": _priors(fit),
        "log_evidence": fit.evidence.log,
        "log_evidence_error": fit.evidence.error,
        "elpd_loo": fit.loo.elpd,
        "elpd_loo_se": fit.loo.se,
        "p_loo": fit.loo.p,
        "dic": fit.dic,
        "p_dic": fit._dic[1],
        "sampling": {
            "chains": sizes["chain"],
            "draws": sizes["draw"],
            "tune": TUNE,
            "seed": fit.seed,
            "target_accept": fit._run.target_accept,
            "divergences": divergences(fit),
            "steps": fit.steps,
            "step_kind": resolution.noun if resolution else None,
            "solver_error": fit.solver_error,
            "largest_pareto_k": float(fit.loo.pareto_k.max()),
        },
        "warnings": list(fit.warnings),
    }


def _commonest(trials: pd.DataFrame) -> pd.DataFrame:
    """Return the commonest conditions of a design, with what was observed in them."""
    groups = trials[list(COLUMNS)].groupby(list(DESIGN_COLUMNS))["eaten"]
    rows = groups.agg(trials="size", observed="mean").nlargest(_MOST_PREDICTIONS, "trials")
    return rows.reset_index().sort_values(["duration", "predators", "offered"], ignore_index=True)


def _predictions(result: FitResult | ComparisonResult) -> dict[str, Any]:
    fits = result._weighted_fits
    rows = _commonest(fits[0][0].trials)
    figures = {"predictions": prediction.predict(fits, rows, level=0.95).to_dict("records")}
    plan = rows.loc[rows["predators"] > 0, list(DESIGN_COLUMNS)]
    figures["net_predation"] = []
    if len(plan) and has_mortality([fit._specification for fit, _ in fits]):
        net = prediction.predict(fits, plan, level=0.95, mortality=False)
        figures["net_predation"] = net.to_dict("records")
    return figures


def _of_data(trials: pd.DataFrame) -> dict[str, Any]:
    return {
        "trials": len(trials),
        "controls": int((trials["predators"] == 0).sum()),
        **{name: np.unique(trials[name]).tolist() for name in DESIGN_COLUMNS},
        "source": trials.attrs.get(SOURCE, ""),
    }


def figures_of(result: FitResult | ComparisonResult) -> dict[str, Any]:
    """Collect the figures of a fit or a comparison. Models come in order of probability."""
    figures: dict[str, Any] = {"frzoo_version": __version__, "verdict": verdict(result)}
    if isinstance(result, FitResult):
        fits = {result._specification.process.description.label: result}
    else:
        table = result.table
        fits = {name: result.fits[name] for name in table.index}
        table["log_bayes_factor"] = table["log_evidence"].iloc[0] - table["log_evidence"]
        figures |= {"comparison": table.to_dict("index"), "failures": result.failures}
    return figures | {
        "warnings": cautions(result),
        "data": _of_data(next(iter(fits.values())).trials),
        **_predictions(result),
        "models": {name: _of_fit(fit) for name, fit in fits.items()},
    }


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(figures: dict[str, Any]) -> str:
    """Write strict JSON, in which a figure that does not exist is null."""
    return json.dumps(_strict(figures), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
