"""Choose the models worth comparing from an experiment's design."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
import pymc as pm

from frzoo.errors import InputError, chosen, unknown
from frzoo.models.abbott import Abbott
from frzoo.models.assays import Assay
from frzoo.models.checks import controls_with_losses
from frzoo.models.competing_risks import CompetingRisks
from frzoo.models.factories import predation
from frzoo.models.process import Process
from frzoo.models.responses import ZOO, Response
from frzoo.models.specification import Specification
from frzoo.trials.table import checked_trials

ASSAY_PROCESSES: dict[str, Callable[..., Process]] = {
    "abbott": Abbott,
    "competing_risks": CompetingRisks,
}
_SHAPES = ("holling2", "holling3", "generalized_holling")


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _processes(
    given: Any, trials: pd.DataFrame, likelihoods: list[str], **options: bool
) -> list[Process]:
    """Return a factory's processes: one per likelihood, unless it has its own."""
    response = getattr(given, "response", None)
    if not isinstance(response, Response):
        name = chosen("response", getattr(given, "__name__", given), [*ZOO, *ASSAY_PROCESSES])
        if name in ASSAY_PROCESSES:
            return [ASSAY_PROCESSES[name](Assay.of(trials))]
        response = ZOO[name]
    return [predation(response, likelihood=name, **options) for name in likelihoods]


def candidates(
    trials: pd.DataFrame,
    *,
    responses: Sequence[Any] | None = None,
    likelihood: str | Sequence[str] | None = None,
    depletion: bool = True,
    mortality: bool | None = None,
    priors: Mapping[str, Any] | None = None,
) -> dict[str, pm.Model]:
    """Build each response under each likelihood. A prior goes to every model that can use it."""
    trials = checked_trials(trials)
    if responses is None:
        responses = list(_SHAPES)
        if trials.loc[trials["predators"] > 0, "predators"].nunique() > 1:
            responses += [name for name, response in ZOO.items() if response.interference]
    if likelihood is None:
        likelihood = ("binomial", "betabinomial") if depletion else ("poisson", "negbinomial")
    if mortality is None:
        mortality = bool(controls_with_losses(trials).any())
    options = {"depletion": depletion, "mortality": mortality}
    processes = [
        process
        for response in _as_list(responses)
        for process in _processes(response, trials, _as_list(likelihood), **options)
    ]
    if not processes:
        raise InputError("There is nothing to compare. Name at least one response and likelihood.")
    priors = {} if priors is None else priors
    if not isinstance(priors, Mapping):
        raise InputError("priors must be a dict by parameter name, such as {'h': 0.5}.")
    names = {process: [item.name for item in process.parameters] for process in processes}
    known = dict.fromkeys(name for own in names.values() for name in own)
    for name in priors:
        if name not in known:
            raise unknown("parameter", name, known)
    return {
        process.description.label: Specification.create(
            process, trials, {name: priors[name] for name in own if name in priors}
        ).build()
        for process, own in names.items()
    }
