"""A result as tables of numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from frzoo.findings.collection import findings_of, table_of
from frzoo.models.effects.levels import label_of
from frzoo.models.keys import ParameterKey
from frzoo.reporting.content.report_data import indexed_rows, predictions_of
from frzoo.results.result import Result
from frzoo.trials.table import beside

_MOST_PREDICTIONS = 400
_LIMITS = ("median", "lower", "upper")
_OF_ESTIMATES = ("quantity", "group", *_LIMITS, "mean", "sd", "unit")
_CRITERIA = (
    "log_evidence",
    "log_evidence_error",
    "elpd_loo",
    "elpd_loo_se",
    "p_loo",
    "dic",
    "p_dic",
    "converged",
)


def _with_groups(rows: Sequence[Mapping[str, Any]], after: int) -> pd.DataFrame:
    """Give each covariate in the rows' groups a column, after so many of the others."""
    figures = pd.DataFrame(rows).drop(columns="group", errors="ignore")
    groups = pd.DataFrame([beside(row["group"], list(figures)) for row in rows])
    return pd.concat([figures.iloc[:, :after], groups, figures.iloc[:, after:]], axis=1)


def _estimates(result: Result, answer: Mapping[str, Any]) -> pd.DataFrame:
    """Return each model's quantities in each group, and then its other parameters."""
    rows = []
    limits = {(x["model"], x["quantity"], *x["group"].values()): x for x in answer["estimates"]}
    for name, fit in sorted(result.ranked.items(), key=lambda item: item[1] is not result.leading):
        own = [] if fit.is_custom else indexed_rows(fit.estimates(), labelled=False)
        shown = {row["quantity"] for row in own}
        own += [
            row
            for row in indexed_rows(fit.summary().rename_axis("quantity"))
            if row["quantity"] not in shown
            and (not own or ParameterKey.parse(row["quantity"]).name not in shown)
        ]
        for row in own:
            found = limits.get((name, row["quantity"], *map(label_of, row["group"].values())), {})
            bound = {"bound": found.get("bound"), "limit": found.get("limit")}
            rows.append({"model": name, **{k: row.get(k) for k in _OF_ESTIMATES}, **bound})
    return _with_groups(rows, 2)


def _comparison(result: Result, figures: Mapping[str, Any]) -> pd.DataFrame:
    rows = figures.get("comparison") or {
        name: {key: model[key] for key in _CRITERIA} for name, model in figures["models"].items()
    }
    verdicts = result.verdicts
    shares = pd.concat([verdict.table for verdict in verdicts]).groupby(["model", "shape"])["share"]
    shapes = shares.sum().unstack() / len(verdicts)
    table = pd.DataFrame.from_dict(rows, orient="index").join(shapes.fillna(0).add_prefix("share_"))
    failed = pd.Series(figures.get("failures", {}), name="failure", dtype=object)
    table = pd.concat([table, failed.to_frame()]) if len(failed) else table
    return table.rename_axis("model").reset_index()


def _effects(result: Result) -> pd.DataFrame:
    """Return a row for each measure of each effect. Shares are fractions."""
    rows = []
    for item in findings_of(result):
        if effect := item.effect:
            row = {"question": item.question, "about": item.about, "group": item.group}
            odds = {"probability": effect.probability, "log_bayes_factor": effect.log_factor}
            sizes = [
                {"measure": size.measure, **dict(zip(_LIMITS, size.figures, strict=True))}
                for size in effect.sizes
            ]
            rows += [{**row, **odds, **size} for size in sizes or [{}]]
    return pd.DataFrame(rows)


def _contrasts(result: Result, figures: Mapping[str, Any]) -> pd.DataFrame:
    name, rows = result.name_of(result.leading), []
    for column, found in figures["models"][name]["contrasts"].items():
        for row in found:
            (_, level), (_, versus), *others = row["group"].items()
            pair = {"model": name, "factor": column, "level": level, "versus": versus}
            rows.append(pair | row | {"group": dict(others)})
    return _with_groups(rows, 4)


def sheets_of(result: Result, figures: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """Return the estimates, the comparison, the predictions, the trials and what else there is."""
    fit = result.leading
    predicted = predictions_of(result, _MOST_PREDICTIONS, labelled=False)["predictions"]
    further = {"effects": _effects(result), "contrasts": _contrasts(result, figures)}
    further["combined"] = pd.DataFrame(figures["combined"])
    for projection in result.projections.values():
        further |= projection.tables
    return {
        "estimates": _estimates(result, figures["answer"]),
        "comparison": _comparison(result, figures),
        "predictions": _with_groups(predicted, 0),
        "trials": fit.trials if fit.is_custom else fit.specification.all_trials,
        # After those, since programs may take the others by their position.
        "findings": table_of(result),
        **{name: table for name, table in further.items() if len(table)},
    }


def draws_of(result: Result) -> pd.DataFrame:
    """Return a row for each draw of each model, with a column for each row of its summary."""
    parts = []
    for name, fit in result.ranked.items():
        values = {label: fit.draws[label] for label in fit.labels} | fit.implied()
        chain, draw = np.indices(next(iter(values.values())).shape).reshape(2, -1) + 1
        keys = {"model": name, "chain": chain, "draw": draw}
        parts.append(
            pd.DataFrame(keys | beside({k: v.ravel() for k, v in values.items()}, list(keys)))
        )
    return pd.concat(parts, ignore_index=True)
