"""Choose the models worth comparing from an experiment's design."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import pymc as pm

from frzoo.errors import InputError, unknown
from frzoo.models.factories import predation
from frzoo.models.responses import ZOO, Response
from frzoo.models.specification import Specification
from frzoo.trials.table import checked_trials

_SHAPES = ("holling2", "holling3", "generalized_holling")


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _response(given: Any) -> Response:
    if isinstance(getattr(given, "response", None), Response):
        return given.response
    if not isinstance(given, str) or given not in ZOO:
        raise unknown("response", given, ZOO)
    return ZOO[given]


def candidates(
    trials: pd.DataFrame,
    *,
    responses: Sequence[Any] | None = None,
    likelihood: str | Sequence[str] | None = None,
    depletion: bool = True,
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
    processes = [
        predation(_response(response), likelihood=name, depletion=depletion)
        for response in _as_list(responses)
        for name in _as_list(likelihood)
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
