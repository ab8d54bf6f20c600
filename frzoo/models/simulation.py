"""Simulate trials from known parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pymc as pm

from frzoo.errors import InputError, listing, whole_number
from frzoo.models.specification import (
    OUTCOME,
    Specification,
    by_parameter,
    checked_value,
    specification_of,
)


def true_values(specification: Specification, parameters: Mapping[str, float]) -> dict[str, float]:
    """Return a checked value for every parameter, from those given and those fixed."""
    process = specification.process
    given = {**specification.fixed, **by_parameter(process, parameters, "parameters")}
    if missing := [item.name for item in process.parameters if item.name not in given]:
        raise InputError(
            f"Simulation needs a value for {listing(missing)}. Add it to the parameters."
        )
    return {item.name: checked_value(item, given[item.name]) for item in process.parameters}


def simulate(
    model: pm.Model, parameters: Mapping[str, float], *, seed: int | None = None
) -> pd.DataFrame:
    """Simulate an outcome for each of a model's trials.

    Parameters
    ----------
    model : pymc.Model
        From a factory, built on a plan or on real trials.
    parameters : dict
        The true value of every parameter that the model does not fix.
    seed : int, optional
        The same seed gives the same outcomes.

    Returns
    -------
    pandas.DataFrame
        A copy of the trials, with the simulated outcomes in ``eaten``.
    """
    specification = specification_of(model)
    outcomes = specification.process.outcomes(
        true_values(specification, parameters), specification.conditions
    )
    if outcomes.impossible:
        raise InputError(
            "With these parameters the model expects more prey to be lost than were offered. "
            'Lower the rates, let the prey deplete, or use likelihood="poisson" for replaced prey.'
        )
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed, minimum=0))
    trials = specification.trials.drop(columns=OUTCOME, errors="ignore")
    trials.insert(trials.columns.get_loc("offered") + 1, OUTCOME, outcomes.draw(rng)[0])
    trials.attrs = {}
    return trials
