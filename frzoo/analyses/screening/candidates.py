"""Screen the candidates that were not sampled, and each level of `by` on its own trials."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from frzoo.analyses.screening.one_model import screen
from frzoo.analyses.screening.robust_evidence import weighted
from frzoo.errors import InputError
from frzoo.inference.sampling.posterior import Settings
from frzoo.models.nested import of_level
from frzoo.models.own_models import Subject
from frzoo.models.specification import Specification
from frzoo.results.averaging.shapes import Level, are_separable, has_line, levels_of, response_of
from frzoo.results.averaging.weighing import Screening, Verdict, support_after, support_before
from frzoo.runtime.progress import Progress

# A response this far behind in log evidence, with dispersion, is not tried under other likelihoods.
_HOPELESS = 15
# A shape this probable gets a model that is sampled.
MATTERS = 0.2


def _screened(
    models: Mapping[str, Specification],
    levels: Sequence[Level],
    known: Sequence[tuple[Subject, float]],
    settings: Settings,
    progress: Progress,
    *,
    lines: bool,
) -> list[dict[str, Any]]:
    """Return the support by level and model. `known` has the log evidence of further models."""
    leads: dict[Any, float] = {}
    for subject, log in known:
        leads[response_of(subject)] = max(log, leads.get(response_of(subject), log))
    found: list[dict[str, Any]] = [{} for _ in levels]
    # Dispersion first, since it shows best what a response can do.
    order = sorted(
        models,
        key=lambda x: (bool(models[x].process.standardised), -len(models[x].process.parameters)),
    )
    for number, name in enumerate(order):
        progress.share(number / len(order))
        model, floor = models[name], max(leads.values(), default=-math.inf) - _HOPELESS
        supports = [support_before(model, level, lines=lines) for level in levels]
        if leads.get(response_of(model), math.inf) > floor:
            # Trials may rule a model out altogether.
            with suppress(InputError):
                evidence, fit = screen(model, settings, floor)
                robust = weighted(fit, evidence.log, settings if evidence.log > floor else None)
                supports = [
                    support_after(before, evidence, fit, robust, level, lines=lines)
                    for before, level in zip(supports, levels, strict=True)
                ]
                best = max(evidence.log, leads.get(response_of(model), -math.inf))
                leads[response_of(model)] = best
        for own, support in zip(found, supports, strict=True):
            own[name] = asdict(support)
    return found


def screen_candidates(
    fitted: Mapping[str, tuple[Subject, float]],
    further: Mapping[str, Specification],
    settings: Settings,
    *,
    progress: bool,
) -> Screening:
    """Screen what is needed beside the `fitted` models, which come with their log evidence."""
    subjects = {name: subject for name, (subject, _) in fitted.items()} | dict(further)
    models = list(subjects.values())
    levels, lines, separable = levels_of(models), has_line(models), are_separable(models)
    if not (further or separable):
        return {}
    with Progress("other shapes" if further else "shapes", enabled=progress) as line:
        if not separable:
            line.stage("screening")
            found = _screened(further, levels, list(fitted.values()), settings, line, lines=lines)
            return {level.label: own for level, own in zip(levels, found, strict=True)}
        screening = {}
        for level in levels:
            line.stage(f"screening {level.about} {level.label!r}")
            parts = {
                name: of_level(item, level.label, level.rows)
                for name, item in subjects.items()
                if isinstance(item, Specification)
            }
            whole = Level(level.rows[level.rows])
            (screening[level.label],) = _screened(parts, [whole], [], settings, line, lines=lines)
        return screening


def worth_sampling(verdicts: Sequence[Verdict], models: Mapping[str, Subject]) -> list[str]:
    """Name the models that give most to each shape that matters, among those made for it."""
    names = []
    for verdict in verdicts:
        for shape in verdict.shapes.index[verdict.shapes >= MATTERS]:
            shares = verdict.by_model(shape, models)
            suited = [
                name
                for name, model in models.items()
                if isinstance(model, Specification) and (response := response_of(model))
                if shape in (response.shape, *(response.turns or ()))
                if shares.get(name, 0) > 0 and not model.process.standardised
            ]
            names += [shares[suited].idxmax()] if suited else []
    return list(dict.fromkeys(names))
