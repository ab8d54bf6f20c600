"""What an experimenter asks first: which shape, which rates, and what to do next."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from frzoo.analyses import bounds
from frzoo.arrays import Array
from frzoo.design.settling import settling_trials
from frzoo.errors import listing
from frzoo.models.effects.levels import label_of
from frzoo.models.responses.derived import MAXIMUM
from frzoo.reporting.content.formats import percent, plain, significant
from frzoo.results.comparison import ComparisonResult, Result, name_of
from frzoo.results.fit import FitResult
from frzoo.results.prediction import contrasts
from frzoo.results.shapes import OTHER, response_of, shapes_of
from frzoo.trials.kinds import columns_of
from frzoo.trials.table import with_predators

SETTLED, _PROBABLE = 0.95, 0.75
_MOST_GROUPS = 24
_SHAPES = {
    "linear": ("linear", "feeding rises in proportion to the prey, with no plateau"),
    "I": ("type I", "feeding rises in a straight line, up to a plateau"),
    "II": ("type II", "feeding rises ever more slowly towards a plateau"),
    "III": ("type III", "feeding is S-shaped, so prey are safer when they are rare"),
    "IV": ("type IV", "feeding peaks, and falls again among many prey"),
}
_TITLES = {
    "a": "Attack rate",
    "q": "Shape exponent",
    "h": "Handling time",
    MAXIMUM: "Maximum feeding rate",
}
# By whether the low end and the high end are open.
_BOUNDS = {(True, False): "upper", (False, True): "lower", (True, True): "none"}


def shape_name(shape: str) -> str:
    """Say "type II" for "II". A user's own response is a shape of its own."""
    return _SHAPES[shape][0] if shape in _SHAPES else repr(shape)


def _shape_table(result: Result) -> pd.DataFrame:
    """Return the probability of each model and shape together."""
    if isinstance(result, ComparisonResult):
        return result._by_shape
    return pd.DataFrame([shapes_of(result)], list(result._named))


def _on_shape(shares: pd.Series, result: Result) -> str:
    first = result._curves[0][0]
    worded = str if first._is_own else first._specification.process.worded
    several = any(x.interferes for fit, _ in result._curves if (x := response_of(fit)))
    subject = worded("The response of a lone predator" if several else "The response")
    best, chance = shares.index[0], shares.iloc[0]
    if len(shares) == 1:
        return f"The response was taken to be {shape_name(best)}, and no other shape was tried."
    rivals = shares.iloc[1:][(shares.iloc[1:] >= 0.01) | (np.arange(len(shares) - 1) == 0)]
    others = listing(f"{shape_name(shape)} ({percent(x)})" for shape, x in rivals.items())
    if chance < _PROBABLE:
        return (
            f"The trials leave the shape undecided. {subject} may be {shape_name(best)} "
            f"({percent(chance)}), or else {others.replace(' and ', ' or ')}."
        )
    meaning = worded(_SHAPES.get(best, ("", ""))[1])
    return (
        f"{subject} is {'probably ' * bool(chance < SETTLED)}{shape_name(best)}"
        f"{': ' * bool(meaning)}{meaning}. That has a probability of {percent(chance)}, against "
        f"{listing(f'{percent(x)} for {shape_name(shape)}' for shape, x in rivals.items())}."
    )


def _on_shapes(shares: pd.Series, result: Result) -> str:
    """Speak of the models whose shape is known, and say so if others matter."""
    named, unknown = shares.drop(OTHER, errors="ignore"), shares.get(OTHER, 0)
    if not named.sum():
        return ""
    aside = (
        f" That leaves out the models without a known shape, which have {percent(unknown)} of the "
        "probability."
    )
    return _on_shape(named / named.sum(), result) + aside * bool(unknown >= 0.01)


def _on_counting(table: pd.DataFrame, fits: Mapping[str, FitResult]) -> str:
    """Say how the responses that can take either of two shapes were shared out."""
    sums: dict[tuple[str, str, float, str], pd.Series] = {}
    for model, row in table.iterrows():
        if (response := response_of(fits[model])) and response.turns:
            key = (response.shape, *response.turns)
            sums[key] = sums.get(key, 0) + row
    return " ".join(
        f"{'The generalised response' if name == 'q' else f'The response with {name}'} counts for "
        f"{shape_name(below)} where its {name} is under {divide:g} ({percent(row[below])} of all "
        f"the probability), and for {shape_name(above)} where it is higher ({percent(row[above])})."
        for (below, name, divide, above), row in sums.items()
    )


def _estimate(draws: Array, ends: tuple[bool, bool]) -> dict[str, Any]:
    figures = {k: contrasts.described(draws, 0.95)[k] for k in ("median", "lower", "upper")}
    bound = _BOUNDS.get(ends) if np.ptp(draws) else "fixed"
    limit = {"upper": np.quantile(draws, 0.95), "lower": np.quantile(draws, 0.05)}.get(str(bound))
    value = significant(figures["median"])
    texts = {
        None: (value, f"{significant(figures['lower'])} to {significant(figures['upper'])}"),
        "upper": (f"at most {significant(limit)}", "the trials set no lower limit"),
        "lower": (f"at least {significant(limit)}", "the trials set no upper limit"),
        "none": ("unknown", "the trials set no limit"),
        "fixed": (value, "fixed"),
    }[bound]
    return figures | {"bound": bound, "limit": limit, "value": texts[0], "interval": texts[1]}


def _ends_of_maximum(
    fit: FitResult, label: str, values: Mapping[str, Array], ends: Mapping[str, tuple[bool, bool]]
) -> tuple[bool, bool]:
    """Return those of the handling time, reversed, where that is what sets the plateau."""
    name = label.replace(MAXIMUM, "h", 1)

    def follows(factor: float) -> bool:
        moved = fit._specification.process.derived({**values, name: values[name] * factor})
        return bool(abs(np.median(np.log10(moved[label] / values[label]))) > 1)

    below, above = ends.get(name, (False, False))
    return above and follows(bounds.FACTOR), below and follows(1 / bounds.FACTOR)


def _estimates(model: str, fit: FitResult) -> Iterator[dict[str, Any]]:
    specification = fit._specification
    process, groups = specification.process, contrasts.groups_of(specification, None)
    if response_of(fit) is None or len(groups) > _MOST_GROUPS:
        return
    found = contrasts.quantities_at(fit._fitted, groups)
    meanings = {item.name: item.meaning for item in process.parameters}
    labels = [x for stem in _TITLES for x in found if x.partition("[")[0] == stem]
    for number, group in enumerate(groups):
        values, ends = {k: v[:, number] for k, v in found.items()}, dict[str, tuple[bool, bool]]()
        for label in labels:
            stem = label.partition("[")[0]
            if stem == MAXIMUM:
                ends[label] = _ends_of_maximum(fit, label, values, ends)
            elif stem != "q":
                ends[label] = bounds.open_ends(fit, label, group, values[label])
            title = process.worded(_TITLES[stem])
            if "coefficient" in meanings.get(label, ""):
                title = title.replace("rate", "coefficient")
            yield {
                "model": model,
                "quantity": label,
                "title": f"{title} {label.removeprefix(MAXIMUM)}".strip(),
                "group": {name: label_of(value) for name, value in group.items()},
                "unit": specification.unit_of(label, always=True),
                **_estimate(values[label], ends.get(label, (False, False))),
            }


def _under(fit: FitResult, chance: float | None) -> str:
    title = f"the model “{fit._subject.description.title}”"
    return title if chance is None else f"{title} (probability {percent(chance)})"


def _on_estimates(fit: FitResult, chance: float | None, rows: list[dict[str, Any]]) -> str:
    specification = fit._specification
    typical = specification.process.scores or specification.effects.groupings
    return (
        f"Medians and 95% credible intervals under {_under(fit, chance)}"
        + specification.process.worded(", for the typical predator") * bool(typical)
        + "."
        + " A bound holds with a probability of 95%."
        * any(row["limit"] is not None for row in rows)
        + " Time is in the unit of the trials' duration." * (not specification.units.time)
    )


def _plain_models(fits: Mapping[str, FitResult], shape: str) -> list[str]:
    """Name the models that have just this shape. Other studies report their attack rate."""
    responses = {name: response_of(fit) for name, fit in fits.items()}
    return [name for name, x in responses.items() if x and not x.turns and x.shape == shape]


def _on_next(fit: FitResult, plan: pd.DataFrame, shapes: list[str]) -> str:
    process, trials = fit._specification.process, with_predators(fit._specification.trials)
    columns = columns_of("offered", process.kinds)
    parts = []
    for count, row in plan[columns].iterrows():
        prey = process.worded("one prey" if row.max() == 1 else f"{plain(row.max())} prey")
        alone = f" of {process.kinds[row.argmax()]!r} alone" if process.kinds else ""
        parts.append(f"{count} trials with {prey}{alone}")
    setting = ", ".join(
        f"{process.worded(name) if name == 'predators' else name} = {label_of(value)}"
        for name, value in plan.drop(columns=columns).to_dict("records")[0].items()
        if trials[name].nunique() > 1
    )
    return (
        f"To tell {shape_name(shapes[0])} from {shape_name(shapes[1])}, the best next step is "
        f"{listing(parts)}{f' ({setting})' * bool(setting)}."
    )


def answer_of(result: Result) -> dict[str, Any]:
    """Return the lead of every report, as sentences and as plain data."""
    table, fits, fit = _shape_table(result), result._named, result._leading
    shares, name = table.sum().sort_values(ascending=False, kind="stable"), name_of(fit, result)
    chances = table.sum(axis=1).to_dict() if len(table) > 1 else {}
    rows = [] if fit._is_own else list(_estimates(name, fit))
    about = {name: _on_estimates(fit, chances.get(name), rows)} if rows else {}
    others = _plain_models(fits, shares.index[0])
    for other in others[:1] if rows and name not in others else ():
        rows += _estimates(other, fits[other])
        under = _under(fits[other], chances[other])
        about[other] = f"To compare with other studies, the same under {under}."
    named, plan = shares.drop(OTHER, errors="ignore"), pd.DataFrame()
    if len(named) > 1 and named.iloc[0] < SETTLED * named.sum():
        plan = settling_trials(result._curves, list(named.index[:2]))
    return {
        "shape": _on_shapes(shares, result),
        "shape_probabilities": shares.to_dict(),
        "counting": _on_counting(table, fits),
        "estimates": rows,
        "captions": about,
        "next": _on_next(fit, plan, list(named.index)) if len(plan) else "",
        "next_trials": [
            {"trials": int(count), "setting": {k: label_of(v) for k, v in row.items()}}
            for count, row in zip(plan.index, plan.to_dict("records"), strict=True)
        ],
    }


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
