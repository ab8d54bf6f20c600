"""Simulate trials from known parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from frzoo.arrays import Quantity
from frzoo.errors import InputError, listing, warn, whole_number
from frzoo.models.building.recognition import specification_of
from frzoo.models.effects import from_options
from frzoo.models.effects.structure import Effects
from frzoo.models.priors.distributions import Prior
from frzoo.models.responses.parameters import Parameter
from frzoo.models.specification import Specification, checked_mapping, checked_value
from frzoo.trials.experiment import GROWING
from frzoo.trials.prey_types import columns_of
from frzoo.trials.table import OUTCOME, with_columns

_CORRELATION = Parameter("", "", lambda scale: Prior("Uniform", (-1, 1)), -1, 1, closed=False)


def true_values(specification: Specification, parameters: Mapping[str, Any]) -> dict[str, float]:
    """Return a checked value for every labelled number, from those given and those fixed."""
    effects, process = specification.effects, specification.process
    correlations = [label for grouping in effects.groupings for label in grouping.correlations]
    given = process.spelled_out(checked_mapping(process, parameters, "parameters"))
    given = specification.fixed | from_options.by_label(effects, given, also=correlations)
    unknowns = list(effects.unknowns)
    unknowns += [replace(_CORRELATION, name=label) for label in correlations]
    if missing := [item.name for item in unknowns if item.name not in given]:
        raise InputError(
            f"Simulation needs a value for {listing(missing)}. Add it to the parameters."
        )
    return {item.name: checked_value(item, given[item.name]) for item in unknowns}


def _with_individuals(
    effects: Effects, values: Mapping[str, float], rng: np.random.Generator
) -> dict[str, Quantity]:
    result: dict[str, Quantity] = dict(values)
    for grouping in effects.groupings:
        standardised = rng.standard_normal((len(grouping.deviations), 1, len(grouping.levels.keys)))
        try:
            result |= grouping.from_standardised(effects.variables(values), list(standardised))
        except np.linalg.LinAlgError:
            raise InputError(
                f"No individuals can have the correlations given for {grouping.name} all at "
                "once. Bring them closer to 0."
            ) from None
    return result


def simulate(
    model: pm.Model, parameters: Mapping[str, Any], *, seed: int | None = None
) -> pd.DataFrame:
    """Simulate an outcome for each of a model's trials.

    Parameters
    ----------
    model : pymc.Model
        From a factory, built on a plan or on real trials.
    parameters : dict
        The true value of every parameter that the model does not fix, named as in `Fit.summary`.
        One that differs by level or by kind of prey takes a dict. Individuals are drawn afresh.
    seed : int, optional
        The same seed gives the same outcomes.

    Returns
    -------
    pandas.DataFrame
        A copy of the trials, with the simulated outcomes in ``eaten``. Where rows are means, so
        are these, with their ``eaten_sd``.

    Examples
    --------
    >>> import frzoo as fz
    >>> plan = fz.plan_trials([5, 20, 80], duration=24, replicates=4)
    >>> trials = fz.simulate(fz.holling2(plan), {"a": 0.1, "h": 0.7}, seed=1)
    >>> list(trials.columns)
    ['offered', 'eaten', 'predators', 'duration']
    """
    specification = specification_of(model)
    if specification.mixed is not None:
        warn("Trials that mix species of predator are not simulated, and are left out.")
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed, minimum=0))
    effects, process = specification.effects, specification.process
    given = process.spelled_out(checked_mapping(process, parameters, "parameters"))
    # The truth may be stated by intercept, whichever way the priors were.
    intercepts = from_options.intercepts_in([*specification.fixed, *given], effects.options)
    options = replace(effects.options, intercepts=intercepts)
    effects = from_options.effects_of(
        process.parameters, specification.trials, options, specification.fixed
    )
    specification = replace(specification, effects=effects)
    values = _with_individuals(effects, true_values(specification, given), rng)
    trials = specification.simulated(values, rng)
    last = columns_of("offered", process.kinds)[-1]
    for name in reversed(columns_of(OUTCOME, process.kinds)):
        outcomes = trials.pop(name)
        trials.insert(trials.columns.get_loc(last) + 1, name, outcomes.to_numpy())
    trials.attrs = {}
    return with_columns(trials, {GROWING: True}) if process.support.growing else trials
