"""The tables of the supplement that say what was done: the design, responses and priors."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from frzoo.errors import listing
from frzoo.formats import plain
from frzoo.models.keys import ParameterKey
from frzoo.models.own_models import Subject
from frzoo.models.responses.zoo import RESPONSES
from frzoo.reporting.content import experiment
from frzoo.reporting.content.model_text import curve_parameters, definitions, equations_of, name_of
from frzoo.reporting.content.naming import merged_levels, parameter_name
from frzoo.reporting.content.notation import equations_in, inline
from frzoo.reporting.documents.blocks import (
    MOST_ROWS,
    Row,
    Table,
    column_in_print,
    interval_in,
    level_in_print,
    rows_of,
)
from frzoo.reporting.figures.style import FigureStyle
from frzoo.results.result import Result

_MOST_COLUMNS = 14


def _design(result: Result, style: FigureStyle) -> Iterator[Table]:
    """Lay out densities across if they are few, and else give their range."""
    model = result.leading.specification
    counts = experiment.replicates_in(model).rename("count").reset_index()
    *keys, across, _ = counts.columns
    densities = sorted(counts[across].unique())
    wide = len(densities) <= _MOST_COLUMNS
    *titles, prey = (
        column_in_print(x.replace("offered_", model.worded("$prey ")), style)
        for x in (*keys, across)
    )
    rows = [[*titles, *(map(plain, densities) if wide else ("Densities", "From", "To", "Trials"))]]
    parts = counts.groupby(keys, observed=True, dropna=False) if keys else [((), counts)]
    for values, part in parts:
        own = part.set_index(across)["count"]
        cells = [own.get(x, 0) for x in densities]
        if not wide:
            cells = [len(own), own.index.min(), own.index.max(), own.sum()]
        pairs = zip(keys, values, strict=True)
        levels = ("" if pd.isna(x) else level_in_print(k, x, style) for k, x in pairs)
        rows.append([*levels, *(plain(x) if x else "–" for x in cells)])
    which = prey[0].lower() + prey[1:] if model.process.kinds else model.worded("$prey")
    caption = f"The number of trials, with a column for each number of {which} offered."
    if wide and not keys:
        rows = [[f"{which.capitalize()} offered", *rows[0]], ["Trials", *rows[1]]]
    if len(rows) <= MOST_ROWS:
        yield Table("design", caption if wide else f"The trials, by the {which} offered.", rows)


def _responses(result: Result) -> Iterator[Table]:
    models, first = result.specifications, result.leading.specification
    rows = {
        name_of(x): (equations_of(x), curve_parameters(x), x.process.description.citation)
        for x in models
    }
    for support in (x for verdict in result.verdicts for x in verdict.models.values()):
        if not first.process.kinds and (item := RESPONSES.get(support.response)):
            row = equations_in(f"F = {item.equation}"), list(item.parameters), item.citation
            rows.setdefault(item.title, row)
    known = set[str]()
    cells = [
        [name, "\n".join(equations), "; ".join(definitions(first, parameters, known)), source]
        for name, (equations, parameters, source) in rows.items()
    ]
    caption = "The responses that were sampled or screened, and each symbol where it is new."
    if any("eᵢ" in row[1] for row in cells):
        caption += f" A kind’s share of the effort is {inline('e')}."
    if len(rows) > 1:
        yield Table("responses", caption, [["Response", "Equation", "Symbols", "Source"], *cells])


def _prior_in_print(text: str, labels: Iterable[str], subject: Subject) -> str:
    """Typeset a distribution, whose mean may move with other parameters."""
    others = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))

    def other(found: re.Match[str]) -> str:
        name = parameter_name(found[0], subject)
        return f"× [{name}]" if found[0][1:] else name

    text = re.sub(rf"(?<=\d )(?:{others})(?=[ ,])", other, text)
    text = re.sub(
        rf"(?<=above )(?:{others})$", lambda x: f"[{parameter_name(x[0], subject)}]", text
    )
    text = re.sub(r"\b(\w+)=", lambda x: f"{inline(x[1])} = ", text).replace(" - ", " − ")
    return re.sub(r"\binf\b", "∞", text.replace("-inf", "−∞"))


def _priors(result: Result, figures: Row) -> Iterator[Table]:
    """Give one row to the levels and the models that share a prior."""
    rows: dict[tuple[str, str, str], dict[str, Any]] = {}
    for name, model in figures["models"].items():
        fit = result.ranked[name]
        fixed = {k: {"distribution": f"Fixed at {plain(x)}"} for k, x in model["fixed"].items()}
        priors = model["priors"] | fixed
        merged = merged_levels({label: prior["distribution"] for label, prior in priors.items()})
        for label, prior in priors.items():
            shown, text = merged[label]
            text = _prior_in_print(text, [x for x, _ in merged.values()], fit.subject)
            shown = parameter_name(shown, fit.subject)
            row = rows.setdefault((shown, _meaning(model, label), text), {**prior, "in": {}})
            row["in"][name if fit.is_custom else name_of(fit.specification)] = None
    names = [key[0] for key in rows]
    records = [
        {
            "Parameter": shown,
            "Meaning": meaning,
            "Models": listing(row["in"]) if names.count(shown) > 1 else "",
            "Prior": text,
            "Median (95% interval)": interval_in(row) if "median" in row else "",
        }
        for (shown, meaning, text), row in rows.items()
    ]
    records.sort(key=lambda record: names.index(record["Parameter"]))
    caption = (
        "The priors of the sampled models. Each holds for every model with that parameter, unless "
        "models are named. The arguments of a log-normal distribution are on the log scale."
    )
    yield Table("priors", caption, rows_of(records))


def _meaning(model: Row, label: str) -> str:
    meanings, key = model["meanings"], ParameterKey.parse(label)
    return meanings.get(label) or meanings.get(str(key.parent), "")


def setup_tables(result: Result, figures: Row, style: FigureStyle) -> Iterator[Table]:
    """Yield those that the result has."""
    if not result.leading.is_custom:
        yield from _design(result, style)
        yield from _responses(result)
    yield from _priors(result, figures)
