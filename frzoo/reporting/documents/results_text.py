"""The Results as prose, which cites its tables and figures."""

import math
from collections.abc import Iterator

from frzoo.errors import listing
from frzoo.findings.collection import findings_of
from frzoo.findings.finding import PROBABLE, Finding, named
from frzoo.findings.shape_words import shape_name
from frzoo.formats import percent, significant
from frzoo.reporting.content.answers import answer_of
from frzoo.reporting.content.caveats import CAVEATS
from frzoo.reporting.content.markup import cite
from frzoo.reporting.content.naming import titles_of, unit_in_print
from frzoo.reporting.content.notes import short_of_plateau
from frzoo.reporting.documents.blocks import Row
from frzoo.reporting.documents.main_tables import estimate_in_print, group_of, quantity_in_print
from frzoo.results.predictive_checks import RARE, checks_by_group
from frzoo.results.result import Result

# With more levels, their shapes are summed up.
_MOST_SHAPES = 2
_FIGURES = {"trend": "trends", "preference": "diet", "switching": "diet"}


def _citing(text: str, *keys: str) -> str:
    """Put a citation at the end of a paragraph."""
    return f"{text.removesuffix('.')}{cite(*keys)}."


def _shapes_together(result: Result, findings: list[Finding]) -> str:
    levels = {verdict.level.label: verdict.level for verdict in result.verdicts}
    by_answer: dict[str, list[Finding]] = {}
    for item in findings:
        by_answer.setdefault(item.answer if item.probability >= PROBABLE else "", []).append(item)
    sentences = []
    for answer, items in sorted(by_answer.items(), key=lambda pair: (not pair[0], -len(pair[1]))):
        where = f"in {len(items)} of the {len(levels)} groups"
        if len(items) == len(levels):
            where = f"in all {len(levels)} groups"
        elif len(items) <= _MOST_SHAPES:
            where = ", and ".join(f"for {named(levels[item.group].at)}" for item in items)
        chances = sorted(item.probability for item in items)
        span = " to ".join(dict.fromkeys(map(percent, (chances[0], chances[-1]))))
        sentences.append(
            f"The response is most probably {shape_name(answer)} {where} (probability {span})."
            if answer
            else f"The trials leave the shape undecided {where}."
        )
    return " ".join(sentences)


def _on_shapes(result: Result, findings: list[Finding]) -> Iterator[str]:
    keys = "response", "share", "shapes", "models"
    if not findings:
        yield _citing("The fitted curve is drawn with the trials", *keys[:2])
    elif findings[1:] and len(result.verdicts[0].known_shapes) < 2:
        shape = shape_name(findings[0].answer)
        text = f"The response was taken to be {shape} in every group, and no other shape was tried."
        yield _citing(text, *keys)
    elif len(findings) <= _MOST_SHAPES:
        yield from (_citing(item.sentence, *keys) for item in findings)
    else:
        yield _citing(_shapes_together(result, findings), "estimates", *keys)


def _on_quantity(rows: list[Row]) -> str:
    title, unit = quantity_in_print(rows[0]), unit_in_print(rows[0]["unit"])
    start, unit = f"the {title[0].lower()}{title[1:]}", f" {unit}" if unit else ""
    if len(rows) == 1 and rows[0]["group"]:
        start += f" at {named(rows[0]['group'])}"
    if len({estimate_in_print(row) for row in rows}) == 1:
        return (
            f"{start} is {estimate_in_print(rows[0])}{'' if rows[0]['bound'] == 'none' else unit}"
        )
    if len(rows) == 2:
        parts = (f"{estimate_in_print(x)}{unit} for {named(dict(group_of(x)))}" for x in rows)
        return f"{start} is {listing(parts)}"
    known = sorted((x for x in rows if x["bound"] is None), key=lambda row: row["median"])
    if len(known) < 2:
        return f"{start} is only bounded in most groups"
    rest = "" if len(known) == len(rows) else ", where the trials bound it on both sides"
    least, most = known[0]["value"], known[-1]["value"]
    if len(group_of(known[0])) == 1:
        low, high = (named(dict(group_of(known[n]))) for n in (0, -1))
        return f"{start} ranges from {least}{unit} for {low} to {most} for {high}{rest}"
    return f"{start} ranges from {least} to {most}{unit} among the groups{rest}"


def _on_rates(result: Result) -> Iterator[str]:
    """Give those of the first model, and say how any others stand."""
    answer, titles = answer_of(result), titles_of(result)
    for number, model in enumerate(answer["captions"]):
        if number:
            yield f"We also give the rates under the model “{titles[model]}”."
        else:
            by_title: dict[str, list[Row]] = {}
            for row in (x for x in answer["estimates"] if x["model"] == model):
                by_title.setdefault(quantity_in_print(row), []).append(row)
            first, *rest = map(_on_quantity, by_title.values())
            yield f"Under the model “{titles[model]}”, {first}{cite('estimates', 'rates')}."
            yield from (f"{text[0].upper()}{text[1:]}." for text in rest)
        yield answer["remarks"][model]


def _on_checks(result: Result) -> str:
    """Report the checks that the Methods announce. A finding has said so if no model passes."""
    fit = result.leading
    if fit.is_custom:
        return ""
    checks, title = checks_by_group(fit), titles_of(result)[result.name_of(fit)]
    scatter, trend = (
        f"p = {significant(p, 2)}" if p >= RARE else f"p < {RARE}" for p in checks[""]
    )
    failed = [name for name, chances in checks.items() if chances.min() < RARE]
    outcome = "failed" if "" in failed else "passed"
    text = (
        f"The model “{title}” {outcome} the posterior predictive tests ({scatter} for the scatter "
        f"and {trend} for the curve)"
    )
    if failed and outcome == "passed":
        return f"{text}, though not for {listing(failed, limit=3)}."
    return f"{text}."


def results_in_words(result: Result) -> Iterator[str]:
    """Yield paragraphs: any bad fit, the effects, the shapes, the rates and what follows."""
    findings = findings_of(result)
    shapes = [x for x in findings if x.question == "shape"]
    yield " ".join(x.sentence for x in shapes if math.isnan(x.probability))
    for item in (x for x in findings if x.question != "shape"):
        keys = ["effects", "response", _FIGURES.get(item.question, "")]
        if item.question == "combination":
            keys[1] = "combined"
        if item.question in ("difference", "trend"):
            keys.append(f"contrasts by {item.about}")
        net = item.question == "mortality" and item.answer == "yes"
        yield _citing(item.sentence, *keys) + (f" {CAVEATS['net']}" if net else "")
    yield from _on_shapes(result, [x for x in shapes if not math.isnan(x.probability)])
    yield " ".join(
        filter(None, [*_on_rates(result), *short_of_plateau(result), _on_checks(result)])
    )
    for name, item in result.projections.items():
        yield _citing(" ".join(item.sentences), f"projected {name}", name)
