"""The tables of the supplement that give results."""

from collections.abc import Iterator
from contextlib import suppress

from frzoo.errors import InputError, collecting
from frzoo.findings.finding import interval
from frzoo.findings.shape_words import has_verdict, shape_name
from frzoo.formats import decimals, factor, flagged, formatter, p_value, percent, plain, significant
from frzoo.inference.classical.logistic_test import shape_test
from frzoo.models.responses.zoo import RESPONSES
from frzoo.reporting.content.answers import has_bounds
from frzoo.reporting.content.caveats import CAVEATS
from frzoo.reporting.content.naming import parameter_name, symbol_of, titles_of, unit_in_print
from frzoo.reporting.content.notation import inline
from frzoo.reporting.documents.blocks import (
    MOST_ROWS,
    Row,
    Table,
    column_in_print,
    interval_in,
    level_in_print,
    levels_in_print,
    rows_of,
)
from frzoo.reporting.documents.setup_tables import setup_tables
from frzoo.reporting.figures.style import FigureStyle
from frzoo.results.result import Result


def _with_error(row: Row, *columns: str) -> str:
    """Write a figure and its error, each in the format of its column."""
    return " ± ".join(formatter(name)(row[name]) for name in columns)


def _diagnostics(result: Result, figures: Row) -> Iterator[Table]:
    titles, records = titles_of(result), []
    for name, model in figures["models"].items():
        sampled = [model["parameters"][label] for label in result.ranked[name].labels]
        record = {
            "Model": titles[name],
            "Largest R-hat": formatter("r_hat")(max(x["r_hat"] for x in sampled)),
            "Least bulk ESS": formatter("ess_bulk")(min(x["ess_bulk"] for x in sampled)),
            "Least tail ESS": formatter("ess_tail")(min(x["ess_tail"] for x in sampled)),
            "Divergences": str(model["sampling"]["divergences"]),
            "Largest Pareto k": f"{model['sampling']['largest_pareto_k']:.2f}",
            "Warnings": str(len(model["warnings"]) or ""),
        }
        records.append(record)
    caption = (
        "Checks on the computation. ESS is the effective sample size. A Pareto k above about 0.7 "
        "makes cross-validation unreliable."
    )
    yield Table("diagnostics", caption, rows_of(records))


def _models(result: Result, figures: Row) -> Iterator[Table]:
    titles, records = titles_of(result), []
    for name, row in figures["comparison"].items():
        evidence = _with_error(row, "log_evidence", "log_evidence_error")
        record = {
            "Model": titles[name],
            "Probability": percent(row["probability"]),
            "Log evidence": flagged(evidence, row["converged"]),
            "Bayes factor": factor(row["log_bayes_factor"]) if row["log_bayes_factor"] else "1",
            "Δelpd": _with_error(row, "elpd_diff", "elpd_diff_se"),
        }
        records.append(record)
    caption = (
        "The models that were sampled. The log evidence has its Monte Carlo error, and the gap in "
        "elpd its standard error. The Bayes factor is that of the first model over each. "
        + " ".join(CAVEATS[x] for x in ("probabilities", "factors", "elpd"))
    )
    yield Table("models", caption, rows_of(records))
    by_model = {name: {"Model": title} for name, title in titles.items()}
    for row in figures["sensitivity"]:
        width = "As fitted" if row["scale"] == 1 else f"{plain(row['scale'])} × as wide"
        rough = "" if row["converged"] else "≈ "
        by_model[row["model"]][width] = rough + percent(row["probability"])
    caption = "The probabilities of the models, with the scale of every prior halved or doubled."
    if not all(row["converged"] for row in figures["sensitivity"]):
        caption += f" {CAVEATS['rough']}"
    if len(titles) > 1:
        yield Table("sensitivity", caption, rows_of(list(by_model.values())))


def _shapes(result: Result, style: FigureStyle) -> Iterator[Table]:
    verdicts = [item for item in result.verdicts if has_verdict(result, item)]
    if not verdicts or len(verdicts[0].known_shapes) < 2:
        return
    rows = []
    for verdict in verdicts:
        row = levels_in_print(verdict.level.at.items(), style)
        for shape, chance in verdict.known_shapes.sort_index().items():
            row[shape_name(shape).removeprefix("type ")] = percent(chance)
        if free := [name for name, support in verdict.models.items() if support.exponent]:
            best = verdict.models[verdict.best(free)]
            row[inline("q")] = interval(best.exponent[:3], decimals(2))
            row[f"{inline('q')} is from"] = RESPONSES[best.response].title if best.response else ""
        rows.append(row)
    caption = (
        "The probability of each shape, over the models that were sampled or screened. Any "
        "exponent is from the best-supported response in which it was free."
    )
    yield Table("shapes", caption, rows_of(rows))


def _parameters(result: Result, model: Row, title: str) -> Iterator[Table]:
    records = [
        {
            "Parameter": parameter_name(name, result.leading.subject),
            "Median (95% interval)": interval_in(row),
            "Unit": unit_in_print(row.get("unit", "")),
        }
        for name, row in model["parameters"].items()
    ]
    caption = f"The posterior of every parameter under the model “{title}”."
    if has_bounds(result):
        caption += " Where the trials set no limit, that end of an interval comes from the prior."
    yield Table("parameters", caption, rows_of(records))


def _contrasts(model: Row, title: str, style: FigureStyle) -> Iterator[Table]:
    for column, rows in model["contrasts"].items():
        by_pair: dict[str, list[list[str]]] = {}
        for row in rows:
            (_, own), (_, versus), *others = row["group"].items()
            pair = " against ".join(level_in_print(column, x, style) for x in (own, versus))
            pair += "".join(f", for {k} {level_in_print(k, x, style)}" for k, x in others)
            line = [
                symbol_of(row["quantity"]),
                interval_in(row, "difference"),
                unit_in_print(row.get("unit", "")),
                interval_in(row, "ratio"),
                percent(row["probability_of_direction"]),
            ]
            by_pair.setdefault(pair, []).append(line)
        cells = [["Quantity", "Difference", "Unit", "Ratio", "Probability"]]
        for pair, lines in by_pair.items():
            cells += [[pair], *lines]
        caption = (
            f"Contrasts by {column} under the model “{title}”: medians with 95% credible "
            "intervals, and the probability that the difference has this sign."
        )
        if any(row["quantity"] == "half_saturation" for row in rows):
            caption += " At the half-saturation density, feeding is at half its maximum rate."
        yield Table(f"contrasts by {column}", caption, cells)


def _differences(result: Result, figures: Row) -> Iterator[Table]:
    titles = titles_of(result)
    for name, model in figures["models"].items():
        records = [
            {
                "Factor": column,
                "Difference in": "feeding" if parameter == "any" else symbol_of(parameter),
                "Bayes factor": flagged(factor(row["log_bayes_factor"]), row["converged"]),
                "Δelpd": _with_error(row, "elpd_diff", "elpd_diff_se"),
            }
            for column, tests in model["differences"].items()
            for parameter, row in tests.items()
        ]
        if records:
            caption = (
                "The evidence for a difference in each parameter against none, with the others "
                f"free to differ, under the model “{titles[name]}”. {CAVEATS['no effect']}"
            )
            yield Table(f"differences {name}", caption, rows_of(records))


def _juliano(result: Result, style: FigureStyle) -> Iterator[Table]:
    """Yield it for single trials of prey that were not replaced, and that nothing else kills."""
    model = result.leading.specification
    recipe, trials = model.process.recipe, model.trials[model.trials["predators"] > 0]
    if model.process.kinds or model.process.natural_parameters or not recipe.get("depletion"):
        return
    by = [*model.effects.factors, "predators", "duration"]
    by = [name for name in dict.fromkeys(by) if trials[name].nunique() > 1]
    # A factor may itself be called "type".
    answer = "Type of response" if "Type" in [column_in_print(x, style) for x in by] else "Type"
    rows: list[dict[str, str]] = []
    for values, part in trials.groupby(by, observed=True) if by else [((), trials)]:
        with suppress(InputError), collecting() as doubts:
            test = shape_test(part)
            verdict = test.table.iloc[0]
            row = levels_in_print(zip(by, values, strict=True), style)
            row |= dict.fromkeys(("Linear", "Quadratic", "Cubic"), "")
            for name, term in test.coefficients.loc["all", verdict["degree"]][1:].iterrows():
                p = p_value(term["p_value"])
                row[name.capitalize()] = f"{significant(term['estimate'], 2)} ({p})"
            rows.append(row | {answer: verdict["shape"] + ("*" if doubts else "")})
    caption = (
        "The logistic regression of Juliano (2001), of the share eaten on a polynomial in the "
        "number offered, without top terms that were not significant. A negative linear term "
        "means type II, and a positive one with a negative quadratic term type III. It assumes "
        "binomial scatter, and our verdicts do not rest on it."
    )
    if any(row[answer].endswith("*") for row in rows):
        caption += " An asterisk marks a type that changes once overdispersion is allowed for."
    if 0 < len(rows) <= MOST_ROWS:
        yield Table("juliano", caption, rows_of(rows))


def supplement_tables(result: Result, figures: Row, style: FigureStyle) -> Iterator[Table]:
    """Yield those that the result has, in the order in which the main text cites them."""
    leading = result.name_of(result.leading)
    model, title = figures["models"][leading], titles_of(result)[leading]
    yield from setup_tables(result, figures, style)
    yield from _diagnostics(result, figures)
    yield from _contrasts(model, title, style)
    yield from _differences(result, figures)
    yield from _shapes(result, style)
    yield from _models(result, figures) if "comparison" in figures else ()
    yield from _parameters(result, model, title)
    yield from () if result.leading.is_custom else _juliano(result, style)
    for name, item in result.projections.items():
        rows = [[column_in_print(x, style) for x in item.shown], *item.shown.to_numpy().tolist()]
        yield Table(f"projected {name}", item.caption, rows)
