"""Every figure of a report as plain data. The page and the JSON file are both made from it."""

import contextlib
import itertools
import json
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from frzoo.analyses import sensitivity
from frzoo.analyses.multiple_predators import combinations_of
from frzoo.errors import InputError, collecting
from frzoo.findings.collection import findings_of, records_of
from frzoo.models.effects.formulas import INTERCEPT
from frzoo.models.effects.levels import label_of
from frzoo.models.effects.predictors import Linear, link_name
from frzoo.models.keys import ParameterKey
from frzoo.models.own_models import Subject
from frzoo.models.priors.distributions import Prior
from frzoo.models.responses.derived import DERIVED
from frzoo.models.responses.mixtures import MEANINGS, PREFERENCE, SWITCH
from frzoo.models.specification import Specification, has_mortality
from frzoo.reporting.content.answers import answer_of
from frzoo.reporting.content.experiment import counted
from frzoo.reporting.content.methods import methods_of
from frzoo.reporting.content.notes import notes_on
from frzoo.reporting.content.verdicts import cautions, verdict
from frzoo.results.comparison import Comparison
from frzoo.results.diagnostics import divergences
from frzoo.results.fit import Fit
from frzoo.results.prediction import contrasts, new_trials, predicting
from frzoo.results.prediction.preference import preference
from frzoo.results.result import Result
from frzoo.trials.means import REPLICATES, has_means
from frzoo.trials.prey_types import by_kind, columns_of, kinds_of, totals
from frzoo.trials.table import DESIGN_COLUMNS, SOURCE
from frzoo.trials.units import ARENA_SIZE
from frzoo.version import __version__

_MOST_PREDICTIONS, _MOST_GROUPS = 24, 8
_LEVELS = [0.5, 0.025, 0.975]


def _prior_row(distribution: str, quantiles: Iterable[float], *, default: bool) -> dict[str, Any]:
    limits = dict(zip(("median", "lower", "upper"), quantiles, strict=True))
    return {"distribution": distribution, "default": default, **limits}


def _priors(fit: Fit) -> dict[str, Any]:
    specification, rows = fit.specification, {}
    drawn = specification.labelled(fit.idata["prior"].data_vars)
    for name, prior in specification.priors.items():
        if isinstance(prior, Prior) and not prior.follows:
            quantiles = prior.quantile(_LEVELS)
        else:
            quantiles = np.quantile(drawn[name], _LEVELS)
        rows[name] = _prior_row(str(prior), quantiles, default=name in specification.defaults)
    for grouping in specification.groupings:
        default = grouping.name not in specification.effects.options.etas
        for name in grouping.correlations:
            quantiles = grouping.correlation_quantiles(_LEVELS)
            rows[name] = _prior_row(f"LKJ(eta={grouping.eta:g})", quantiles, default=default)
    return rows


def _meanings(fit: Fit) -> dict[str, str]:
    process, effects = fit.specification.process, fit.specification.effects
    meanings = {x.name: process.worded(x.meaning) for x in (*process.parameters, *effects.unknowns)}
    for name, predictor in effects.predictors.items():
        if isinstance(predictor, Linear):
            if predictor.covariates:
                meanings[name] += "; at the mean of the covariates"
            meanings[f"{name}_{INTERCEPT}"] = f"{link_name(predictor.parameter)} at the baseline"
    for grouping in effects.groupings:
        meanings |= dict.fromkeys(grouping.correlations, f"correlation by {grouping.levels.name}")
    meanings |= {
        name: MEANINGS[stem]
        for name in process.headline
        if (stem := ParameterKey.parse(name).name) in MEANINGS
    }
    return meanings | {name: process.worded(text) for name, text in DERIVED.items()}


def _group(values: dict[str, Any], labelled: bool) -> dict[str, Any]:
    return {k: label_of(v) if labelled else v for k, v in values.items() if pd.notna(v)}


def indexed_rows(table: pd.DataFrame, *, labelled: bool = True) -> list[dict[str, Any]]:
    """Turn a table into rows with a quantity, a group and figures. Labels are text."""
    keys = table.index.to_frame(index=False).to_dict("records")
    return [
        {"quantity": key.pop("quantity"), "group": _group(key, labelled)} | row
        for key, row in zip(keys, table.to_dict("records"), strict=True)
    ]


def _contrasts(fit: Fit) -> dict[str, Any]:
    """Return the contrasts of each factor's levels."""
    found = {}
    for name in fit.specification.effects.factors:
        # A covariate of random slopes alone moves nothing in the typical individual.
        with contextlib.suppress(InputError), collecting():  # the cautions name any blank level
            if len(table := fit.contrast(name).dropna(subset="difference")):
                found[name] = indexed_rows(table)
    return found


def _of_specification(fit: Fit) -> dict[str, Any]:
    groups = len(contrasts.groups_of(fit.specification, None))
    return {
        "options": fit.specification.process.recipe,
        "meanings": _meanings(fit),
        "estimates": indexed_rows(fit.estimates()) if groups <= _MOST_GROUPS else [],
        "contrasts": _contrasts(fit) if 1 < groups <= _MOST_GROUPS else {},
        "differences": fit.run.differences,
        "fixed": fit.specification.fixed,
        "priors": _priors(fit),
    }


def _of_own_model(fit: Fit) -> dict[str, Any]:
    """Return the same keys. A prior's quantiles are over all the elements of its variable."""
    drawn = fit.idata.children.get("prior", {})
    priors: dict[str, Any] = {}
    for name, text in fit.subject.priors.items():
        quantiles = np.quantile(drawn[name], _LEVELS) if name in drawn else [np.nan] * 3
        priors[name] = _prior_row(str(text), quantiles, default=False)
    empty = ("options", "meanings", "contrasts", "differences", "fixed")
    return {key: {} for key in empty} | {"estimates": [], "priors": priors}


def _of_fit(fit: Fit) -> dict[str, Any]:
    description, sizes = fit.subject.description, fit.idata["posterior"].sizes
    draws = pd.DataFrame({name: fit.draws[name].ravel() for name in fit.labels})
    return {
        **vars(description),
        **(_of_own_model(fit) if fit.is_custom else _of_specification(fit)),
        "parameters": fit.summary().to_dict("index"),
        "correlation": draws.corr().to_dict("index"),
        "log_evidence": fit.evidence.log,
        "log_evidence_error": fit.evidence.error,
        "converged": fit.evidence.converged,
        "elpd_loo": fit.loo.elpd,
        "elpd_loo_se": fit.loo.se,
        "p_loo": fit.loo.p,
        "dic": fit.dic,
        "p_dic": fit.deviance[1],
        "sampling": {
            "chains": sizes["chain"],
            "draws": sizes["draw"],
            "tune": fit.run.tune,
            "thinned_by": fit.run.thinning,
            "engine": fit.run.engine,
            "seed": fit.seed,
            "target_accept": fit.run.target_accept,
            "reparameterisations": list(fit.run.reparameterisations),
            "remedies": list(fit.run.remedies),
            "loo_repairs": list(fit.run.loo_repairs),
            "divergences": divergences(fit.idata),
            "steps": fit.steps,
            "nodes": fit.run.nodes,
            "step_kind": fit.step_kind,
            "solver_error": fit.solver_error,
            "largest_pareto_k": float(fit.loo.pareto_k.max()),
        },
        "warnings": list(fit.warnings),
    }


def _commonest(
    model: Specification, covariates: list[str], most: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the commonest conditions of a design, and what was observed of each kind."""
    kinds, trials = model.process.kinds, model.trials
    columns = [*covariates, "duration", "predators", *columns_of("offered", kinds)]
    counts = trials[REPLICATES] if model.process.of_means else 1
    sums = trials[columns_of("eaten", kinds)].mul(counts, axis=0).assign(trials=counts)
    groups = sums.groupby([trials[name] for name in columns], observed=True, dropna=False)
    seen = groups.sum().reset_index(drop=True)
    seen = seen.nlargest(most // max(len(kinds), 1), "trials").sort_index()
    counts = seen.pop("trials")
    observed = {
        "trials": counts.repeat(seen.shape[1]),
        "observed": seen.div(counts, axis=0).to_numpy().ravel(),
    }
    return groups.size().index.to_frame(index=False).loc[seen.index], pd.DataFrame(observed)


def predictions_of(
    result: Result, most: int = _MOST_PREDICTIONS, *, labelled: bool = True
) -> dict[str, Any]:
    """Predict the commonest conditions, with natural mortality and, if there is any, without."""
    if result.predictive_fits[0][0].is_custom:
        return {"predictions": [], "net_predation": []}
    specifications = result.specifications
    covariates = new_trials.covariates_in(specifications)
    plan, seen = _commonest(specifications[0], covariates, most)

    def predicted(rows: pd.DataFrame, *, mortality: bool) -> list[dict[str, Any]]:
        table = predicting.predict(result.fitted_models, rows, level=0.95, mortality=mortality)
        figures = table[[*DESIGN_COLUMNS, *predicting.FIGURES]]
        figures = figures.assign(**{k: v.to_numpy() for k, v in seen.items() if mortality})
        groups = by_kind(rows).drop(columns=list(DESIGN_COLUMNS)).to_dict("records")
        groups = groups or [{}] * len(figures)  # before 3.1, pandas gives no rows without columns
        return [
            row | {"group": _group(group, labelled)}
            for row, group in zip(figures.to_dict("records"), groups, strict=True)
            if row["offered"]
        ]

    active = plan[plan["predators"] > 0]
    net = len(active) and has_mortality(specifications)
    return {
        "predictions": predicted(plan, mortality=True),
        "net_predation": predicted(active, mortality=False) if net else [],
    }


def _of_data(subject: Subject) -> dict[str, Any]:
    trials = totals(subject.trials)
    units = subject.units
    return {
        "trials": len(trials),
        "replicates": int(trials[REPLICATES].sum()) if has_means(trials) else len(trials),
        "in_words": counted(subject),
        "kinds": list(kinds_of(subject.trials)),
        "time_unit": units.time,
        "arena_unit": units.space,
        ARENA_SIZE: np.unique(trials[ARENA_SIZE]).tolist() if units.space else [],
        "controls": int(np.sum(trials.get("predators") == 0)),
        **{name: np.unique(trials.get(name, [])).tolist() for name in DESIGN_COLUMNS},
        "source": trials.attrs.get(SOURCE, ""),
    }


def _of_shapes(comparison: Comparison) -> list[dict[str, Any]]:
    """Return a row for each level and each model that was weighed, sampled or not."""
    return [
        {
            "group": verdict.level.label,
            "model": name,
            "sampled": name in comparison.fits,
            "log_evidence": support.log_evidence,
            "probabilities": verdict.table[verdict.table["model"] == name]
            .groupby("shape")["probability"]
            .sum()
            .to_dict(),
        }
        for verdict in comparison.verdicts
        for name, support in verdict.models.items()
    ]


def figures_of(result: Result) -> dict[str, Any]:
    """Collect the figures of a fit or a comparison. Models come in order of probability."""
    findings = findings_of(result)
    diet = [item.sentence for item in findings if item.question in (PREFERENCE, SWITCH)]
    figures: dict[str, Any] = {
        "frzoo_version": __version__,
        "findings": records_of(result),
        "answer": answer_of(result),
        "verdict": verdict(result),
    }
    if isinstance(result, Comparison):
        table = result.table
        table["log_bayes_factor"] = table["log_evidence"].iloc[0] - table["log_evidence"]
        figures |= {"comparison": table.to_dict("index"), "failures": result.failures}
        scaled = sensitivity.across_scales(result, refit=False).drop(columns="bayes_factor")
        evidence = scaled["log_evidence"]
        scaled["log_bayes_factor"] = evidence.groupby("scale").transform("first") - evidence
        figures["shapes"] = _of_shapes(result)
        figures["sensitivity"] = scaled.reset_index().to_dict("records")
    return figures | {
        "diet": [" ".join(pair) for pair in itertools.batched(diet, 2)],
        "preference": indexed_rows(preference(result.fitted_models, None, 0.95)) if diet else [],
        "combined": result.combined().to_dict("records") if combinations_of(result) else [],
        "projections": {
            name: {"sentences": list(item.sentences)}
            | {key: table.to_dict("records") for key, table in item.tables.items()}
            for name, item in result.projections.items()
        },
        "warnings": cautions(result),
        "notes": notes_on(result),
        "methods": methods_of(result),
        "data": _of_data(result.predictive_fits[0][0].subject),
        **predictions_of(result),
        "models": {name: _of_fit(fit) for name, fit in result.ranked.items()},
    }


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(figures: dict[str, Any]) -> str:
    """Write strict JSON, in which a figure that does not exist is null."""
    text = json.dumps(_strict(figures), indent=2, ensure_ascii=False, allow_nan=False, default=str)
    return text + "\n"
