"""What an experimenter asks after the findings: which rates, and what to do next."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from frzoo.analyses import bounds
from frzoo.analyses.screening.candidates import MATTERS
from frzoo.arrays import Array
from frzoo.design.settling import settling_trials
from frzoo.errors import listing
from frzoo.findings.collection import findings_of
from frzoo.findings.finding import PROBABLE, SETTLED
from frzoo.findings.questions import shape
from frzoo.findings.shape_words import has_verdict, shape_name
from frzoo.formats import factor, plain, supported
from frzoo.models.effects.levels import label_of
from frzoo.models.keys import ParameterKey
from frzoo.models.responses.derived import MAXIMUM
from frzoo.models.responses.parameters import GENERALIZED_ATTACK, SIGMOID_ATTACK
from frzoo.reporting.content.caveats import CAVEATS
from frzoo.reporting.content.naming import titles_of
from frzoo.reporting.content.verdicts import CLEAR
from frzoo.results.averaging.representatives import faults_of, representative
from frzoo.results.averaging.shapes import Level, response_of
from frzoo.results.averaging.weighing import mean_shapes
from frzoo.results.caching import cached_on_result
from frzoo.results.fit import Fit
from frzoo.results.prediction import contrasts
from frzoo.results.result import Result
from frzoo.trials.prey_types import columns_of
from frzoo.trials.table import with_predators

_TITLES = {
    "a": "Attack rate",
    "q": "Shape exponent",
    "h": "Handling time",
    MAXIMUM: "Maximum $feeding_rate",
}
_IN_PLACE_OF_INTERVAL = {
    "upper": "the trials set no lower limit",
    "lower": "the trials set no upper limit",
    "none": "the trials set no limit",
    "fixed": "fixed",
}
_COEFFICIENTS = (SIGMOID_ATTACK, GENERALIZED_ATTACK)


def _estimate(draws: Array, ends: tuple[bool, bool]) -> dict[str, Any]:
    figures = {k: contrasts.described(draws, 0.95)[k] for k in ("median", "lower", "upper")}
    limits, (value, lower, upper) = bounds.limits_of(draws, ends), supported(*figures.values())
    bound, text = limits["bound"] if np.ptp(draws) else "fixed", bounds.in_words(limits) or value
    span = _IN_PLACE_OF_INTERVAL.get(bound, f"{lower} to {upper}")
    return figures | {"bound": bound, "limit": limits.get(bound), "value": text, "interval": span}


def estimates_of(model: str, fit: Fit, levels: list[Level]) -> Iterator[dict[str, Any]]:
    """Yield a row for each rate of each group in these levels, with any bound."""
    specification = fit.specification
    process, groups = specification.process, contrasts.groups_of(specification, None)
    if len(groups) > contrasts.MOST_GROUPS:
        return
    groups = [x for x in groups if any(level.at.items() <= x.items() for level in levels)]
    found = contrasts.quantities_at(fit.fitted, groups)
    keys = {label: ParameterKey.parse(label) for label in found}
    labels = [label for name in _TITLES for label, key in keys.items() if key.name == name]
    response = response_of(specification)
    for number, group in enumerate(groups):
        values, ends = {k: v[:, number] for k, v in found.items()}, dict[str, tuple[bool, bool]]()
        for label in labels:
            stem = keys[label].name
            if stem == MAXIMUM:
                ends[label] = bounds.ends_of_maximum(fit, label, values, ends)
            elif stem != "q":
                ends[label] = bounds.open_ends(fit, label, group, values[label])
            title = process.worded(_TITLES[stem])
            if stem == "a" and response and response.parameters[0] in _COEFFICIENTS:
                title = "Attack coefficient"
            yield {
                "model": model,
                "quantity": label,
                "title": f"{title} {keys[label].suffix if stem == MAXIMUM else label}".strip(),
                "group": {name: label_of(value) for name, value in group.items()},
                "unit": specification.unit_of(label, always=True),
                **_estimate(values[label], ends.get(label, (False, False))),
            }


def _title(result: Result, name: str) -> str:
    return f"the model “{titles_of(result)[name]}”"


def _caption(result: Result, name: str, rows: list[dict[str, Any]]) -> str:
    model = result.ranked[name].specification
    text = f"Medians and 95% credible intervals under {_title(result, name)}"
    text += model.worded(", for the typical $predator.") if model.individuals_vary else "."
    if any(row["limit"] is not None for row in rows):
        text += f" {CAVEATS['bounds']}"
    if not model.units.time:
        text += " Time is in the unit of the trials' duration."
    return text


def _offered(result: Result) -> Iterator[tuple[str, list[Level], str]]:
    """Yield each model whose rates are given, its levels, and how it stands among the others."""
    for item in result.representatives:
        remark, odds = "", f"(Bayes factor {factor(item.log_factor)})"
        if item.model == item.plain != item.best and item.log_factor >= math.log(CLEAR):
            remark = f" This model is tenable, but {_title(result, item.best)} fits better {odds}."
        yield item.model, item.levels, remark
        # Other studies report the rates of type II, whatever they found.
        if item.shape == "II" and item.plain and item.plain != item.model:
            remark = (
                f" The trials reject this model in favour of {_title(result, item.best)} {odds}. "
                "Use these rates only to compare with other studies."
            )
            yield item.plain, item.levels, remark
    for verdict in result.verdicts:
        shares = verdict.known_shapes
        if MATTERS <= shares.get("II", 0) < shares.max() < PROBABLE:
            item = representative("II", [verdict], result.ranked, apart=False)
            yield item.model, item.levels, " These hold if the shape is type II."


def _rates(result: Result) -> Iterator[tuple[str, list[dict[str, Any]], str]]:
    """Yield the same with rows of estimates, and say so if a model fits badly."""
    given = set()
    for name, levels, remark in _offered(result):
        fit, levels = result.ranked[name], [x for x in levels if (name, x.label) not in given]
        given |= {(name, level.label) for level in levels}
        if any(faults_of(fit, level) for level in levels):
            remark = " The trials reject this model, so these rates may mislead."
        yield name, list(estimates_of(name, fit, levels)), remark


def _on_next(fit: Fit, plan: pd.DataFrame, shapes: list[str]) -> str:
    process, trials = fit.specification.process, with_predators(fit.specification.trials)
    columns = columns_of("offered", process.kinds)
    parts = []
    for count, row in plan[columns].iterrows():
        prey = process.worded("one $one_prey" if row.max() == 1 else f"{plain(row.max())} $prey")
        alone = f" of {process.kinds[row.argmax()]!r} alone" if process.kinds else ""
        parts.append(f"{count} trials with {prey}{alone}")
    setting = ", ".join(
        f"{process.worded('$predators') if name == 'predators' else name} = {label_of(value)}"
        for name, value in plan.drop(columns=columns).to_dict("records")[0].items()
        if trials[name].nunique() > 1
    )
    return (
        f"To tell {shape_name(shapes[0])} from {shape_name(shapes[1])}, the best next step is "
        f"{listing(parts)}{f' ({setting})' if setting else ''}."
    )


def _next_step(result: Result) -> tuple[str, pd.DataFrame]:
    """Plan trials for the level whose shape is least settled."""
    unsettled = [
        verdict
        for verdict in result.verdicts
        if has_verdict(result, verdict) and verdict.known_shapes.iloc[0] < SETTLED
    ]
    if not unsettled:
        return "", pd.DataFrame()
    verdict = min(unsettled, key=lambda item: item.known_shapes.iloc[0])
    fits = {name: fit for name, fit in result.ranked.items() if response_of(fit.subject)}
    plan, shapes = settling_trials(fits, verdict), list(verdict.known_shapes.index)
    return _on_next(result.leading, plan, shapes) if len(plan) else "", plan


@cached_on_result
def answer_of(result: Result) -> dict[str, Any]:
    """Return the rates and the next step, which follow the findings in every report."""
    rows: dict[str, list[dict[str, Any]]] = {}
    remarks: dict[str, str] = {}
    for name, own, remark in _rates(result):
        rows[name], remarks[name] = rows.get(name, []) + own, remarks.get(name) or remark
    advice, plan = _next_step(result)
    shapes = [item for item in findings_of(result) if item.question == "shape"]
    return {
        "shape": " ".join(item.sentence for item in shapes),
        "shape_probabilities": mean_shapes(result.verdicts).to_dict(),
        "counting": f"{shape.methods(result)} {shape.details(result)}".strip() if shapes else "",
        "estimates": [row for own in rows.values() for row in own],
        "captions": {k: _caption(result, k, own) + remarks[k] for k, own in rows.items() if own},
        "remarks": {name: remarks[name].strip() for name, own in rows.items() if own},
        "next": advice,
        "next_trials": [
            {"trials": int(count), "setting": {k: label_of(v) for k, v in row.items()}}
            for count, row in zip(plan.index, plan.to_dict("records"), strict=True)
        ],
    }


def has_bounds(result: Result) -> bool:
    """Tell whether the trials leave any of the rates open at an end."""
    return any(row["bound"] not in (None, "fixed") for row in answer_of(result)["estimates"])


def group_in_words(row: Mapping[str, Any]) -> str:
    """Say "sex f, size 20" for the group of a row of figures."""
    return ", ".join(f"{name} {value}" for name, value in row["group"].items())


def estimate_tables(answer: Mapping[str, Any]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Lay out each model's estimates as text, with their caption."""
    for model, caption in answer["captions"].items():
        table = pd.DataFrame(
            [
                (group_in_words(x), x["title"], x["value"], x["interval"], x["unit"])
                for x in answer["estimates"]
                if x["model"] == model
            ],
            columns=["Group", "Quantity", "Median", "95% interval", "Unit"],
        )
        yield caption, table if table["Group"].any() else table.drop(columns="Group")
