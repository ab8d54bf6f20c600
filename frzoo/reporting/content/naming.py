"""What a paper calls a model, a parameter and a unit. The results carry `markup`."""

import re
from collections import Counter
from collections.abc import Mapping

from frzoo.errors import listing
from frzoo.models.effects.predictors import ByLevel, Linear, link_name
from frzoo.models.effects.wording import term_in_words
from frzoo.models.keys import ParameterKey
from frzoo.models.own_models import Subject
from frzoo.models.responses.derived import DERIVED
from frzoo.models.specification import Specification
from frzoo.reporting.content.markup import RAISED, TO_FILL_IN, marked
from frzoo.reporting.content.notation import inline
from frzoo.results.result import Result

_DERIVED = {"max_feeding_rate": "Maximum rate", "half_saturation": "Half-saturation density"}
UNKNOWN_TIME = marked(TO_FILL_IN, "[unit of time]")


def short_title(subject: Subject) -> str:
    """Name a model without its groups and covariates."""
    return (subject.process if isinstance(subject, Specification) else subject).description.title


def titles_of(result: Result) -> dict[str, str]:
    """Return the shortest title that tells each model from the others. A user's name stays."""
    subjects = {name: fit.subject for name, fit in result.ranked.items()}
    titles = {name: name for name in subjects}
    ours = {k: x for k, x in subjects.items() if "(" in k and x.description.label.startswith(k)}
    for title_of in (lambda x: x.description.title, short_title):
        counts = Counter(map(title_of, ours.values()))
        titles |= {k: title_of(x) for k, x in ours.items() if counts[title_of(x)] == 1}
    return titles


def with_titles(text: str, result: Result) -> str:
    """Put titles for the names of models, in a warning that was stored with those names."""
    titles = {name: title for name, title in titles_of(result).items() if name != title}
    pattern = "|".join(map(re.escape, sorted(titles, key=len, reverse=True)))
    return re.sub(rf"\b(?:{pattern})", lambda x: f"“{titles[x[0]]}”", text) if titles else text


def symbol_of(name: str) -> str:
    """Write a parameter of a process, with any kind of prey as its subscript."""
    key = ParameterKey.parse(name)
    kinds = f" for prey {listing(key.indices)}" if key.indices else ""
    if found := re.fullmatch(r"sd\((\w+)\)", key.name):
        return f"SD of log {inline(found[1])}"
    return (_DERIVED.get(key.name) or inline(key.name)) + kinds


def _of_random_effect(label: str) -> str:
    found = re.fullmatch(r"(sd|cor)\((.*)\|(.*)\)", label)
    if not found:
        return symbol_of(label)
    terms = (part.partition("_") for part in found[2].split(", "))
    names = listing(
        symbol_of(name) + (f" (slope of {term_in_words(term)})" if term else "")
        for name, _, term in terms
    )
    kind = "SD" if found[1] == "sd" else "Correlation"
    return f"{kind} of {names} by {term_in_words(found[3])}"


def parameter_name(label: str, subject: Subject) -> str:
    """Write a row of a summary, such as h_scale(size), without code."""
    if not isinstance(subject, Specification):
        return label
    for curve in subject.effects.thermal_curves:
        if meaning := {item.name: item.meaning for item in curve.unknowns}.get(label):
            return f"{meaning.capitalize()} of {symbol_of(curve.parameter.name)}"
    for name, predictor in subject.effects.predictors.items():
        if isinstance(predictor, ByLevel):
            for item, values in zip(predictor.unknowns, predictor.levels.keys, strict=True):
                if item.name == label:
                    return f"{symbol_of(name)} ({', '.join(values)})"
        elif isinstance(predictor, Linear) and label.startswith(f"{name}_"):
            term = term_in_words(label.removeprefix(f"{name}_"))
            return f"{term}, on {inline(link_name(predictor.parameter))}"
    key = ParameterKey.parse(label)
    if key.name in DERIVED and key.indices and not subject.process.kinds:
        levels = (x.levels for x in subject.effects.predictors.values() if isinstance(x, ByLevel))
        keys = {":".join(item): ", ".join(item) for x in levels for item in x.keys}
        return f"{symbol_of(key.name)} ({keys.get(key.indices[-1], key.indices[-1])})"
    return _of_random_effect(label)


def merged_levels(priors: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    """Return each label and its prior, both without the level where all levels are alike."""
    keys = {label: ParameterKey.parse(label) for label in priors}
    bare = {k: (key.name, priors[k].replace(key.suffix, "")) for k, key in keys.items()}
    distinct = Counter(name for name, _ in set(bare.values()))
    return {
        k: x if distinct[x[0]] == 1 and "_" not in x[0] else (k, priors[k]) for k, x in bare.items()
    }


def unit_in_print(unit: str) -> str:
    """Raise a unit's exponents, and mark an unknown unit of time for the author."""
    unit = re.sub(r"\^(?:\((.*?)\)|(\w))", lambda x: marked(RAISED, inline(x[1] or x[2])), unit)
    # The hour is spelled out, since h is the handling time.
    unit = re.sub(r"\bh\b", "hour", re.sub(r"^h/", "hours/", unit))
    return re.sub(r"\btime\b", UNKNOWN_TIME, unit)
