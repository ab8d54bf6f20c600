"""The projections of a result. Only the user's numbers are saved, and the rest is worked out."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from frzoo.errors import InputError
from frzoo.projections.impact import Impact
from frzoo.projections.population import Population
from frzoo.results.caching import cached_on_result
from frzoo.results.prediction import new_trials
from frzoo.results.result import Result

_MAKERS = {kind.name: kind for kind in (Impact, Population)}


@cached_on_result
def _projection(result: Result, name: str, as_json: str) -> Any:
    return _MAKERS[name](result, **json.loads(as_json))


def project(result: Result, name: str, at: new_trials.At, **keywords: Any) -> Any:
    """Make a projection, and keep its numbers for the result's printout, reports and file."""
    fit = result.leading
    covariates = fit.specification.effects.covariates(individuals=True)
    rows = None if at is None else new_trials.rows_of(at, covariates)
    text = json.dumps(keywords | {"at": rows}, default=lambda x: getattr(x, "tolist", x.__str__)())
    made = _projection(result, name, text)
    fit.run = replace(fit.run, projections=fit.run.projections | {name: json.loads(text)})
    return made


def project_all(result: Result, requests: Mapping[str, Any]) -> Iterator[str]:
    """Make those that were asked for before the fit. Yield each refusal, which must not lose it."""
    for name, keywords in requests.items():
        try:
            getattr(result, name)(**keywords)
        except InputError as error:
            yield f"The {name} was left out. {error}"


def latest(result: Result) -> dict[str, Any]:
    """Return the latest of each kind, by its name."""
    kept = result.leading.run.projections
    return {x: _projection(result, x, json.dumps(kept[x])) for x in _MAKERS if x in kept}
