"""The models in words and equations, with each symbol defined where it first appears."""

from collections.abc import Iterable, Iterator
from itertools import batched

from frzoo.errors import listing
from frzoo.models.dynamics.equations import DEPLETED
from frzoo.models.effects.predictors import ByLevel, link_name
from frzoo.models.effects.wording import formula_in_words
from frzoo.models.processes.predation import Predation, ResponseProcess
from frzoo.models.responses.parameters import Parameter
from frzoo.models.responses.zoo import HOLLING2
from frzoo.models.specification import Specification
from frzoo.reporting.content.answers import answer_of
from frzoo.reporting.content.markup import DISPLAY, cite
from frzoo.reporting.content.naming import symbol_of
from frzoo.reporting.content.notation import equations_in, inline, with_maths
from frzoo.results.result import Result

_ROGERS = "`Nₑ = N₀(1 - exp(a(hNₑ - PT)))`"

_IN_A_SENTENCE = 4


def equations_of(model: Specification) -> list[str]:
    """Return the response, and what it abbreviates, for display."""
    text = model.process.description.equation
    if model.process.kinds:
        text = text.replace("F = ", "Fᵢ = ").replace(" on kind i", "")
    return equations_in(text) if text else []


def name_of(model: Specification) -> str:
    """Name a model's response, or the whole of one that has none."""
    process = model.process
    title = process.response.title if isinstance(process, ResponseProcess) else ""
    return title or process.description.title


def definitions(model: Specification, items: Iterable[Parameter], known: set[str]) -> list[str]:
    """Say "a is the attack rate" of each that is not yet `known`."""
    parts = []
    for item in items:
        name, _, gloss = model.worded(item.meaning).partition(": ")
        name = name.removesuffix(", per unit of time")
        article = "" if name.startswith("how") else "the "
        text = f"{symbol_of(item.stem)} is {article}{name}" + (f" ({gloss})" if gloss else "")
        if text not in known:
            known.add(text)
            parts.append(text)
    return parts


def curve_parameters(model: Specification) -> list[Parameter]:
    """Return the parameters that stand in the model's equation."""
    process = model.process
    if not isinstance(process, ResponseProcess):
        return [item for item in process.parameters if "dispersion" not in item.name]
    own = process.equation.parameters
    return [x for x in own if x not in process.dynamics.parameters and "_rest" not in x.stem]


def _shown(result: Result) -> list[Specification]:
    """Return a model of each response whose rates, interference or exponent the Results give."""
    names = list(answer_of(result)["captions"])
    for verdict in result.verdicts:
        sampled = {k: x for k, x in verdict.models.items() if k in result.ranked}
        free = [k for k, x in sampled.items() if x.exponent]
        hindering = [k for k in sampled if k in set(verdict.table.query("interferes")["model"])]
        names += [verdict.best(some) for some in (hindering, free) if some]
    fits = [result.leading, *(result.ranked[x] for x in names)]
    models = (fit.specification for fit in fits if not fit.is_custom)
    return list({name_of(model): model for model in models}.values())


def _on_responses(shown: list[Specification], known: set[str]) -> Iterator[str]:
    for number, model in enumerate(shown):
        citation, equations = model.process.description.citation, equations_of(model)
        title = name_of(model)
        name = f"the model “{title}”" if "," in title else f"the {title} model"
        name += f" ({citation})" if citation else ""
        defined = definitions(model, curve_parameters(model), known)
        parts = ". Here ".join(map(listing, batched(defined, _IN_A_SENTENCE)))
        if not equations:
            yield f"We fitted {name}. In it, {parts}." if parts else f"We fitted {name}."
            continue
        subject = "it"
        if not isinstance(model.process, ResponseProcess):
            subject = model.worded(with_maths("the loss among `N` $prey"))
        elif not number:
            space = f" per {model.units.space}" if model.units.space else ""
            rate, among = ("`Fᵢ`", "`Nᵢ` $prey of kind `i`") if model.process.kinds else ("`F`", "")
            subject = f"the $feeding_rate {rate} of each of `P` $predators among "
            subject = model.worded(with_maths(f"{subject}{among or '`N` $prey'}{space}"))
        yield f"In {name}, {subject} is"
        yield from equations
        if model.process.kinds and not number:
            effort = ", `e` its share of the effort" if "eᵢ" in "".join(equations) else ""
            met = "the sum is over the kinds `k`, `g` is the rate at which one is met"
            parts = with_maths(f"{met}{effort}, ") + parts
        yield f"where {parts}." if parts else ""


def _is_rogers(model: Specification) -> bool:
    process = model.process
    plain = type(process) is Predation and process.response is HOLLING2
    return plain and isinstance(process, Predation) and process.dynamics is DEPLETED


def _on_dynamics(result: Result, known: set[str]) -> Iterator[str]:
    """Say it of the models that are shown, and then what holds only of others."""
    shown, said = _shown(result), set[str]()
    for model in (*shown, *result.specifications):
        fresh = [text for text in model.methods if text not in said]
        if fresh and said and not all(fresh[0] in x.methods for x in result.specifications):
            fresh[0] = f"In some models, {fresh[0][0].lower()}{fresh[0][1:]}"
        said.update(model.methods)
        if model.process.kinds:
            fresh = [text.replace("dN / dt = -PF", "dNᵢ / dt = -PFᵢ") for text in fresh]
        yield from (with_maths(model.worded(text)) for text in fresh)
        if isinstance(model.process, ResponseProcess):
            parts = listing(definitions(model, model.process.dynamics.parameters, known))
            yield f"Here {parts}." if parts else ""
    first = shown[0]
    if first.units.space:
        yield with_maths("In an arena of size `A`, the rate `PF` is divided by `A`.")
    if any(map(_is_rogers, shown)):
        text = "For type II, the solution is Rogers’ random predator equation (Rogers 1972)"
        if first.units.space:
            yield f"{text}."
        else:
            yield with_maths(f"{text} for the number `Nₑ` eaten out of `N₀` in the time `T`:")
            yield with_maths(_ROGERS)


def _on_likelihoods(models: list[Specification]) -> str:
    processes = [x.process.single for x in models]
    own = {x.likelihood.title: x.likelihood for x in processes if isinstance(x, Predation)}
    if not own:
        return ""
    ordered = sorted(own, key=lambda title: len(own[title].parameters))
    text = f"The likelihood was {listing(ordered, last='or')}."
    for title, item in own.items():
        parts = (
            f"the {models[0].worded(x.meaning)} ({symbol_of(x.name)})" for x in item.parameters
        )
        if item.variance_in_words:
            text += (
                f" The {title} allows for overdispersion: its variance is {item.variance_in_words}."
            )
        elif item.parameters:
            text += f" We estimated {listing(parts)}."
    if models[0].of_means:
        text += (
            " Each mean entered through the total of its trials, and each standard deviation "
            "through its distribution given that total."
        )
    return text


def _on_effects(model: Specification) -> Iterator[str]:
    effects, formulas = model.effects, dict[str, list[str]]()
    apart = [name for name, item in effects.predictors.items() if isinstance(item, ByLevel)]
    if apart:
        by = effects.options.by
        cell = f"{'combination' if by[1:] else 'level'} of {listing(by)}"
        every = "Every parameter"
        if len(apart) < len(effects.predictors):
            every = f"Each of {listing(map(symbol_of, apart))}" if apart[1:] else symbol_of(*apart)
        yield f"{every} had its own value for each {cell}."
    for name, formula in effects.options.formulas.items():
        if name in effects.predictors and (terms := formula_in_words(str(formula))):
            link = inline(link_name(effects.predictors[name].parameter))
            formulas.setdefault(terms, []).append(link)
    for terms, links in formulas.items():
        yield f"The linear predictor of {listing(links)} had these terms: {terms}."
    if curves := effects.thermal_curves:
        yield from map(with_maths, curves[0].METHODS)


def _as_paragraphs(parts: Iterable[str]) -> list[str]:
    """Join the sentences between equations."""
    paragraphs: list[str] = []
    for part in filter(None, parts):
        if paragraphs and DISPLAY not in (part[0], paragraphs[-1][0]):
            paragraphs[-1] += f" {part}"
        else:
            paragraphs.append(part)
    return paragraphs


def models_in_words(result: Result) -> list[str]:
    """Return paragraphs and equations."""
    own = ""
    if result.custom_models:
        own = f"We wrote {listing(f'“{x}”' for x in result.custom_models)} in PyMC."
    if result.leading.is_custom:
        return [own]
    known, models, shown = set[str](), result.specifications, _shown(result)
    others = [x for x in dict.fromkeys(map(name_of, models)) if x not in map(name_of, shown)]
    also = f"We also fitted the {listing(others)} model{'s' if others[1:] else ''}"
    return _as_paragraphs(
        [
            *_on_responses(shown, known),
            f"{also}{cite('responses')}." if others else "",
            *_on_dynamics(result, known),
            _on_likelihoods(models[::-1]),
            *_on_effects(result.leading.specification),
            own,
        ]
    )
