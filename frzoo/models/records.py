"""A specification as plain JSON data and back. Nothing in a record is ever run as code."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from frzoo.errors import InputError, chosen
from frzoo.models.effects.from_options import effects_of
from frzoo.models.effects.structure import EffectOptions
from frzoo.models.factories.assembly import predation
from frzoo.models.factories.candidates import ASSAY_PROCESSES
from frzoo.models.natural_loss.assays import Assay
from frzoo.models.own_models import OwnModel, Subject
from frzoo.models.priors.distributions import FAMILIES, AnyPrior, OtherPrior, Prior
from frzoo.models.priors.pymc_translation import from_pymc
from frzoo.models.processes.predation import ResponseProcess
from frzoo.models.processes.process import Process
from frzoo.models.responses.zoo import RESPONSES, Response
from frzoo.models.specification import Specification
from frzoo.trials.records import table_from_record, table_to_record


def _prior_to_record(prior: AnyPrior) -> dict[str, Any]:
    if isinstance(prior, OtherPrior):
        return {"name": prior.name, "support": prior.support}
    return asdict(prior)


def _with_tuples(record: dict[str, Any]) -> dict[str, Any]:
    def frozen(item: Any) -> Any:
        return tuple(map(frozen, item)) if isinstance(item, list) else item

    return {key: frozen(item) for key, item in record.items()}


def _prior_from_record(record: dict[str, Any]) -> AnyPrior:
    if "family" not in record:
        return OtherPrior(record["name"], tuple(record["support"]))
    chosen("prior family", record["family"], FAMILIES)
    return Prior(**_with_tuples(record))


def _rates(response: Response, inputs: Sequence[Sequence[float]]) -> np.ndarray:
    with np.errstate(all="ignore"):
        return response.rate(*np.array(inputs)) * np.ones(len(inputs[0]))


def _own_response_record(specification: Specification) -> dict[str, Any] | None:
    """Sample a user's rate, to recognise the function when it is given again."""
    process = specification.process
    if not isinstance(process, ResponseProcess) or process.response.is_ours:
        return None
    response = process.response
    rng = np.random.default_rng(0)
    prey = specification.trials["offered"].max() * np.geomspace(1e-3, 1, 24)
    inputs = [prey, np.resize([1.0, 2.0, 5.0], prey.size)]
    scale = specification.scale
    inputs += [item.default(scale).draw(prey.size, rng, {}) for item in response.parameters]
    probes = np.array(inputs).tolist()
    return {
        "parameters": [item.name for item in response.parameters],
        "inputs": probes,
        "rates": _rates(response, probes).tolist(),
    }


def _own_response(name: str, record: dict[str, Any], factories: Sequence[Any]) -> Response:
    given = {factory.response.name: factory.response for factory in factories}
    if name not in given:
        raise InputError(
            f"The file uses your own response {name!r}, and saved fits hold no code. Define it "
            f"again with @frzoo.response and pass it: frzoo.load(path, responses=[{name}])."
        )
    response = given[name]
    same = [item.name for item in response.parameters] == record["parameters"] and np.allclose(
        _rates(response, record["inputs"]), record["rates"], rtol=1e-6, atol=0, equal_nan=True
    )
    if not same:
        raise InputError(
            f"The response {name!r} that you passed differs from the one that was fitted, whose "
            f"parameters were {', '.join(record['parameters'])}. Pass the original, or fit again."
        )
    return response


def _process(record: dict[str, Any], trials: pd.DataFrame, factories: Sequence[Any]) -> Process:
    options = dict(record["recipe"])
    name = options.pop("factory")
    if name in ASSAY_PROCESSES:
        return ASSAY_PROCESSES[name](Assay.of(trials), **options)
    own = record["own_response"]
    return predation(_own_response(name, own, factories) if own else RESPONSES[name], **options)


def to_record(specification: Subject) -> dict[str, Any]:
    """Describe a specification, or what is known of a user's own model."""
    if isinstance(specification, OwnModel):
        observed = {name: values.tolist() for name, values in specification.observed.items()}
        return {"own_model": vars(specification) | {"observed": observed}}
    return {
        "recipe": specification.process.recipe,
        "own_response": _own_response_record(specification),
        "priors": {name: _prior_to_record(prior) for name, prior in specification.priors.items()},
        "fixed": specification.fixed,
        "defaults": sorted(specification.defaults),
        "steps": specification.steps,
        "other_data": specification.other_data,
        "effects": asdict(specification.effects.options),
        "trials": table_to_record(specification.trials),
        **({} if specification.mixed is None else {"mixed": table_to_record(specification.mixed)}),
        **({} if specification.share_eaten == 1 else {"share_eaten": specification.share_eaten}),
    }


def from_record(
    record: dict[str, Any], *, responses: Sequence[Any], priors: Mapping[str, Any]
) -> Subject:
    """Rebuild a specification, given the responses and priors that a record cannot hold."""
    if own := record.get("own_model"):
        return OwnModel(**own | {"observed": {k: np.array(v) for k, v in own["observed"].items()}})
    trials = table_from_record(record["trials"])
    process = _process(record, trials, responses)
    restored = {name: _prior_from_record(prior) for name, prior in record["priors"].items()}
    options = EffectOptions(**_with_tuples(record.get("effects", {})))
    effects = effects_of(process.parameters, trials, options, record["fixed"])
    if {item.name for item in effects.unknowns} != {*restored, *record["fixed"]}:
        raise ValueError("its priors are not those of its model")
    for item in effects.unknowns:
        # One prior may have been given for all the levels of a variable.
        given = priors.get(item.name, priors.get(item.stem))
        if isinstance(restored.get(item.name), OtherPrior) and given is not None:
            prior = from_pymc(item.name, given, item.lower, item.upper)
            if str(prior) != str(restored[item.name]):
                raise InputError(
                    f"The prior of {item.name} was {restored[item.name]}, not {prior}. "
                    "Pass the original, or fit again."
                )
            restored[item.name] = prior
    return Specification(
        process,
        effects,
        trials,
        restored,
        record["fixed"],
        frozenset(record["defaults"]),
        record["steps"],
        record.get("other_data", ""),
        table_from_record(record["mixed"]) if "mixed" in record else None,
        record.get("share_eaten", 1.0),
    )
