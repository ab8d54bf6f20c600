"""Choose the models worth comparing from an experiment's design."""

import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd
import pymc as pm

from frzoo.errors import InputError, chosen, collecting, unknown
from frzoo.models.building.pymc_model import build_model
from frzoo.models.factories.assembly import needs_adaptive_quadrature, process_for, specify
from frzoo.models.factories.response_sets import (
    further_responses,
    identifiable_responses,
    usual_responses,
)
from frzoo.models.natural_loss.abbott import Abbott
from frzoo.models.natural_loss.assays import Assay
from frzoo.models.natural_loss.competing_risks import CompetingRisks
from frzoo.models.options import ALL, GROWTHS, ModelOptions, as_list
from frzoo.models.processes.checks import controls_with_losses
from frzoo.models.processes.predation import ResponseProcess
from frzoo.models.processes.process import Process
from frzoo.models.responses.zoo import RESPONSES, Response
from frzoo.models.specification import Specification
from frzoo.spelling import option
from frzoo.trials.experiment import Experiment
from frzoo.trials.table import checked_trials, counts_in

ASSAY_PROCESSES: dict[str, Callable[..., Process]] = {
    "abbott": Abbott,
    "competing_risks": CompetingRisks,
}


def usual_likelihoods(*, depletion: bool, growth: Any) -> tuple[str, ...]:
    """Return the likelihoods to compare, the simplest first."""
    if growth:
        return ("lognormal",)
    return ("binomial", "betabinomial") if depletion else ("poisson", "negbinomial")


def _completed(trials: pd.DataFrame, options: ModelOptions) -> ModelOptions:
    """Fill in what the trials decide."""
    responses, mortality = options.responses, options.mortality
    if responses is None:
        responses = usual_responses(trials)
    elif as_list(responses) == [ALL]:
        responses = identifiable_responses(trials, options.priors or {})
    if mortality is None:
        mortality = not options.growth and bool(controls_with_losses(counts_in(trials)).any())
    usual = usual_likelihoods(depletion=options.depletion, growth=options.growth)
    likelihood = usual if options.likelihood is None else options.likelihood
    return replace(options, responses=responses, mortality=mortality, likelihood=likelihood)


def _assay(name: str, trials: pd.DataFrame, options: ModelOptions) -> Process:
    process = ASSAY_PROCESSES[name]
    if options.parasitoid or options.growth or Experiment.of(trials).kinds:
        raise InputError(
            f"{name} is a model of one kind of prey that is eaten and does not grow. Leave it out."
        )
    if options.by or options.formulas or Experiment.of(trials).species:
        raise InputError(
            f"{name} takes no groups, species or covariates. Fit each by itself, or use a "
            f"response with {option('mortality', True)}."
        )
    if options.share_eaten != 1:
        raise InputError(f"The priors of {name} ignore {option('share_eaten')}. Leave one out.")
    return process(Assay.of(trials))


def _processes(trials: pd.DataFrame, options: ModelOptions) -> list[Process]:
    """Return each response under each likelihood, and then those with predators that vary."""
    plain, varied, likelihoods = [], [], as_list(options.likelihood)
    growths = GROWTHS if options.growth is True else as_list(options.growth) or [None]
    for given, growth in itertools.product(as_list(options.responses), growths):
        response = getattr(given, "response", None)
        if not isinstance(response, Response):
            name = getattr(given, "__name__", given)
            if chosen("response", name, [*RESPONSES, *ASSAY_PROCESSES]) in ASSAY_PROCESSES:
                plain.append(_assay(name, trials, options))
                continue
            response = RESPONSES[name]
        own = [replace(options, growth=growth, likelihood=x, variation=None) for x in likelihoods]
        plain += [process_for(response, trials, item) for item in own]
        sets = [as_list(options.variation)] if options.variation else []
        if options.variation is True:
            stems = {item.name for item in response.parameters}  # the linear response has no h
            sets = [names for names in (["a"], ["h"], ["a", "h"]) if stems.issuperset(names)]
        varied += [
            process_for(response, trials, replace(item, variation=names))
            for item, names in itertools.product(own[:1], sets)
        ]
    return plain + varied


def specify_candidates(trials: pd.DataFrame, **given: Any) -> dict[str, Specification]:
    """Set out the candidates that `ModelOptions` select. Priors and formulas go where they fit."""
    options = ModelOptions.checked(given, comparison=True)
    if options.growth is None:
        options = replace(options, growth=Experiment.of(trials).growing)
    trials = checked_trials(trials, several=True, signed=options.signed)
    processes = _processes(trials, _completed(trials, options))
    if not processes:
        raise InputError("There is nothing to compare. Name at least one response and likelihood.")
    priors, formulas = options.priors or {}, options.formulas or {}
    known = dict.fromkeys(item.stem for process in processes for item in process.parameters)
    for key in [*priors, *formulas]:
        if owner(key, known) is None:
            raise unknown("parameter", key, known)
    models: dict[str, Specification] = {}
    for process in processes:
        twin = models.get(process.description.label)
        if twin and isinstance(process, ResponseProcess) and twin.process != process:
            raise InputError(f"Two responses are called {process.response.name}. Rename yours.")
        stems = ["", *(item.stem for item in process.parameters)]
        own = replace(
            options,
            priors={k: x for k, x in priors.items() if owner(k, known) in stems},
            formulas={k: x for k, x in formulas.items() if owner(k, known) in stems},
        )
        models[process.description.label] = specify(process, trials, own)
    return models


def further_candidates(
    usual: Mapping[str, Specification], options: Mapping[str, Any]
) -> dict[str, Specification]:
    """Return the models to screen beside the `usual` ones, unless the user chose the responses.

    They are the other shapes, and each response with an attack rate that varies among predators.
    Without the latter, a dome whose predators differ passes for a sigmoid.
    """
    if options.get("responses") is not None:
        return {}
    first = next(iter(usual.values()))
    trials, found = first.all_trials, dict[str, Specification]()
    chosen_options: dict[str, Any] = {
        **options,
        "responses": usual_responses(trials) + further_responses(trials),
    }
    ours = options.get("likelihood") is None and options.get("variation") is None
    cheap = ours and not (
        first.effects.groupings
        or needs_adaptive_quadrature(first.process.recipe["likelihood"], trials)
    )
    for variation in ["a", None] if cheap else [options.get("variation")]:
        chosen_options["variation"] = variation
        # Not every table can take variation. The usual models have given the warnings.
        with suppress(InputError), collecting():
            found = found or specify_candidates(trials, **chosen_options)
    return {name: item for name, item in found.items() if name not in usual}


def candidates(trials: pd.DataFrame, **options: Any) -> dict[str, pm.Model]:
    """Build the models of `specify_candidates`."""
    return {name: build_model(item) for name, item in specify_candidates(trials, **options).items()}


def owner(label: Any, names: Iterable[str]) -> str | None:
    """Return the parameter behind a label such as "sd(h|fish)"; "" for a correlation."""
    if str(label).startswith("cor("):
        return ""
    pattern = r"(sd\()?{}($|[\[_|])"
    found = [name for name in names if re.match(pattern.format(re.escape(name)), str(label))]
    return max(found, key=len, default=None)
