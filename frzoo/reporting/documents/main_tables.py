"""The two tables of the main text: the rates, and the effects."""

import math
from collections.abc import Iterator

from frzoo.findings.collection import findings_of
from frzoo.findings.finding import Finding, interval
from frzoo.findings.shape_words import shape_name
from frzoo.formats import factor, percent
from frzoo.models.effects.levels import label_of
from frzoo.models.keys import ParameterKey
from frzoo.models.responses.derived import MAXIMUM
from frzoo.reporting.content.answers import answer_of, has_bounds
from frzoo.reporting.content.caveats import CAVEATS
from frzoo.reporting.content.naming import symbol_of, titles_of, unit_in_print
from frzoo.reporting.documents.blocks import Row, Table, levels_in_print, rows_of
from frzoo.reporting.figures.style import FigureStyle
from frzoo.results.result import Result
from frzoo.trials.prey_types import PREY

type Group = tuple[tuple[str, str], ...]


def estimate_in_print(row: Row) -> str:
    """Write a median with its interval, or else the bound."""
    if row["bound"] in (None, "fixed"):
        return f"{row['value']} ({row['interval']})"
    return row["value"]


def quantity_in_print(row: Row) -> str:
    """Say "Attack rate a", for any kind of prey."""
    key = ParameterKey.parse(row["quantity"])
    title = row["title"].removesuffix(key.suffix).strip()
    return title if key.name == MAXIMUM else title.removesuffix(key.name) + symbol_of(key.name)


def group_of(row: Row) -> Group:
    """Return a row's levels by column, with any kind of prey."""
    kinds = ParameterKey.parse(row["quantity"]).indices
    return (*row["group"].items(), *((PREY, kind) for kind in kinds))


def _shape_of(result: Result, group: Group) -> str:
    shapes = {x.group: x for x in findings_of(result) if x.question == "shape"}
    for verdict in result.verdicts:
        at = {name: label_of(value) for name, value in verdict.level.at.items()}
        found = shapes.get(verdict.level.label)
        if at and at.items() <= set(group) and found and len(verdict.known_shapes) > 1:
            asserted = math.isfinite(found.probability)
            name = shape_name(found.answer).removeprefix("type ")
            return f"{name} ({percent(found.probability)})" if asserted else "none"
    return ""


def _of_model(result: Result, model: str, style: FigureStyle) -> list[list[str]]:
    rows = [row for row in answer_of(result)["estimates"] if row["model"] == model]
    longest = max(len(group_of(row)) for row in rows)
    groups = dict.fromkeys(group_of(row) for row in rows if len(group_of(row)) == longest)
    records = []
    for group in groups:
        record = levels_in_print(group, style) | {"Shape (probability)": _shape_of(result, group)}
        for row in rows:
            unit = f" ({unit_in_print(row['unit'])})" if row["unit"] else ""
            title = quantity_in_print(row) + unit
            record.setdefault(title, "")
            # What the kinds of prey share stands in the row of each.
            if set(group_of(row)) <= set(group):
                record[title] = estimate_in_print(row)
        records.append(record)
    return rows_of(records)


def rates_table(result: Result, style: FigureStyle) -> Iterator[Table]:
    """Yield it if there are rates. Each model has a header of its own, since their units differ."""
    answer, titles = answer_of(result), titles_of(result)
    models, rows, headers = list(answer["captions"]), list[list[str]](), list[int]()
    for model in models:
        if models[1:]:
            rows.append([f"{titles[model]}. {answer['remarks'][model]}".strip()])
        headers.append(len(rows))
        rows += _of_model(result, model, style)
    if models:
        under = "" if models[1:] else f" under the model “{titles[models[0]]}”"
        caption = [f"Estimates{under}: medians, with 95% credible intervals."]
        fit = result.ranked[models[0]]
        if fit.specification.individuals_vary:
            caption.append(fit.subject.worded("They are for the typical $predator."))
        if has_bounds(result):
            caption.append(CAVEATS["bounds"])
        caption += [] if models[1:] else [answer["remarks"][models[0]]]
        yield Table("estimates", " ".join(filter(None, caption)), rows, headers)


def effects_table(findings: list[Finding]) -> Iterator[Table]:
    """Yield it if any finding is of an effect."""
    records: list[dict[str, str]] = []
    for effect in (item.effect for item in findings if item.effect):
        odds = factor(effect.log_factor) if math.isfinite(effect.log_factor) else ""
        chance = percent(effect.probability)
        about = {"Effect": effect.title, "Probability": chance, "Bayes factor": odds}
        sizes = [{"Measure": x.measure, "Size": interval(x.figures, x.write)} for x in effect.sizes]
        first, *others = sizes or [{}]
        records += [about | first, *others]
    if records:
        cells = rows_of(records)
        caption = "The probability of each effect, and its size with a 95% credible interval."
        if "Bayes factor" in cells[0]:
            caption += f" Bayes factors are for an effect against none. {CAVEATS['no effect']}"
        if any(item.question in ("difference", "trend") for item in findings):
            caption += " Any ratio of parameters is under the test’s prior, unlike in other tables."
        yield Table("effects", caption, cells)
