"""Tell whether models describe the same observations, and line their trials up."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from frzoo.arrays import Array, Indices
from frzoo.errors import InputError, is_positive, listing, unknown
from frzoo.models.effects.levels import label_of
from frzoo.models.own_models import Subject
from frzoo.models.specification import Specification
from frzoo.results.fit import Fit
from frzoo.results.prediction import new_trials
from frzoo.trials.means import NO_SD, REPLICATES, USED_SD
from frzoo.trials.prey_types import columns_of
from frzoo.trials.table import COLUMNS


def _compared(specification: Specification) -> list[str]:
    kinds = tuple(sorted(specification.process.kinds))
    prey = [*columns_of("offered", kinds), *columns_of("eaten", kinds)]
    return [*prey, *COLUMNS[2:], REPLICATES, USED_SD]


def _observations(specification: Specification) -> Array:
    table = specification.design
    if not specification.of_means:
        table = table.assign(**{REPLICATES: 1, USED_SD: NO_SD})
    return table[_compared(specification)].to_numpy(dtype=np.float64)


@lru_cache(maxsize=32)
def _common_order(specification: Specification, covariates: tuple[str, ...] = ()) -> Indices:
    """Sort the trials, so that tables that differ only in row order line up."""
    labels = [np.array(list(map(label_of, specification.trials[name]))) for name in covariates]
    return np.lexsort([*labels, *_observations(specification).T[::-1]])


def _twin(subject: Subject, subjects: Iterable[Subject]) -> Specification | None:
    """Return the specification whose rows a model follows: its own, or one with its outcomes."""
    known = (item for item in (subject, *subjects) if isinstance(item, Specification))
    return next((item for item in known if np.array_equal(item.eaten, subject.eaten)), None)


def pointwise_loo(fits: Sequence[Fit]) -> Array:
    """Return elpd by fit and trial, with the same trial in each column."""
    specifications = [fit.specification for fit in fits if not fit.is_custom]
    covariates = [
        name
        for name in new_trials.covariates_in(specifications, individuals=True)
        if all(name in item.trials for item in specifications)
    ]
    twins = (_twin(fit.subject, specifications) for fit in fits)
    orders = [_common_order(item, tuple(covariates)) if item else slice(None) for item in twins]
    return np.array([fit.loo.elpd_i.to_numpy()[n] for fit, n in zip(fits, orders, strict=True)])


def _difference(first: Subject, second: Subject, subjects: Iterable[Subject]) -> str:
    """Say how the observations of two models differ, if they do."""
    if first.eaten.size != second.eaten.size:
        return f"{first.eaten.size} and {second.eaten.size} trials"
    if len({getattr(item, "terms", item.eaten.size) for item in (first, second)}) > 1:
        return "one observes jointly what the other observes one by one"
    twins = [_twin(item, subjects) for item in (first, second)]
    if len({getattr(item, "other_data", "") for item in (first, second)}) > 1:
        return "they differ in the observations that were added to them"
    if twins[0] is None or twins[1] is None:
        same = np.array_equal(first.eaten, second.eaten)
        return "" if same else "the observed numbers, or their order, differ"
    if (names := _compared(twins[0])) != _compared(twins[1]):
        return "the kinds of prey differ"
    expected, observed = (_observations(item)[_common_order(item)] for item in twins if item)
    differing = [name for n, name in enumerate(names) if (observed != expected)[:, n].any()]
    return f"the trials differ in {listing(differing)}" if differing else ""


def check_comparable(subjects: Mapping[str, Subject]) -> None:
    """Refuse models whose likelihoods are not of the same observations."""
    (first, reference), *others = subjects.items()
    for name, other in others:
        start = f"{first!r} and {name!r} cannot be compared"
        if cause := _difference(reference, other, subjects.values()):
            raise InputError(
                f"{start}: they describe different data ({cause}). "
                "Build every model on the same table."
            )
        if other.counts != reference.counts:
            raise InputError(
                f"{start}: one gives probabilities of counts and the other a density of continuous "
                "amounts, which are on different scales. Use counts for all, or for none."
            )


def checked_odds(prior_odds: Any, names: list[str]) -> dict[str, float]:
    """Return a prior weight for every model; one that is not named gets 1."""
    given = {} if prior_odds is None else prior_odds
    if not isinstance(given, Mapping):
        raise InputError(f"prior_odds must be a dict by model name, such as {{{names[0]!r}: 2}}.")
    for name, odds in given.items():
        if name not in names:
            raise unknown("model", name, names)
        if not is_positive(odds):
            raise InputError(f"The prior odds of {name!r} must be a positive number, not {odds!r}.")
    return {name: float(given.get(name, 1)) for name in names}
