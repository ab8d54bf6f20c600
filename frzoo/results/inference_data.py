"""Assemble the ArviZ groups of a fit."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import xarray as xr
from arviz_base import from_dict

from frzoo.arrays import Array
from frzoo.inference.engines.nutpie_chains import Chains
from frzoo.models.specification import Specification
from frzoo.trials.table import DESIGN_COLUMNS, OUTCOME, TRIAL
from frzoo.version import __version__

_PRIOR_DRAWS = 1000
# Draws × trials per block, which bounds the temporary arrays of a large experiment.
_BLOCK = 2_000_000


def _simulate_and_score(
    specification: Specification,
    draws: Mapping[str, Array],
    steps: int | None,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    size, eaten = len(next(iter(draws.values()))), specification.eaten
    simulated = np.empty((size, eaten.size), dtype=eaten.dtype)
    scores = np.empty((size, eaten.size))
    stride = max(1, _BLOCK // eaten.size)
    for start in range(0, size, stride):
        rows = slice(start, start + stride)
        outcomes = specification.outcomes({name: draws[name][rows] for name in draws}, steps)
        simulated[rows], scores[rows] = outcomes.draw(rng), outcomes.log_density(eaten)
    return simulated, scores


def assemble(
    model: pm.Model,
    specification: Specification,
    chains: Chains,
    posterior: Mapping[str, Array],
    steps: int | None,
    rng: np.random.Generator,
) -> xr.DataTree:
    """Return the posterior and prior, their predictions, the likelihood and the data."""

    def by_chain(values: Array) -> Array:
        return values.reshape(*chains.points.shape[:2], *values.shape[1:])

    labelled = specification.labelled(posterior)
    simulated, scores = _simulate_and_score(specification, labelled, steps, rng)
    prior = specification.variables(specification.draw_priors(_PRIOR_DRAWS, rng))
    # Parameter order, not the order in which the PyMC model needed them.
    order = [*specification.effects.predictors, *prior, *posterior]
    posterior = {name: posterior[name] for name in order if name in posterior}
    design = {name: specification.trials[name].to_numpy() for name in DESIGN_COLUMNS}
    groups = {
        "posterior": {name: by_chain(values) for name, values in posterior.items()},
        "log_likelihood": {OUTCOME: by_chain(scores)},
        "posterior_predictive": {OUTCOME: by_chain(simulated)},
        "sample_stats": chains.stats,
        "prior": {name: values[None] for name, values in prior.items()},
        "observed_data": {OUTCOME: specification.eaten},
        "constant_data": design,
    }
    dims = {name: list(names) for name, names in model.named_vars_to_dims.items()}
    idata = from_dict(
        groups,
        dims={**dims, **{name: [TRIAL] for name in design}},
        coords={name: list(values) for name, values in model.coords.items() if values is not None},
    )
    idata["posterior"].attrs.update(
        inference_library="frzoo", inference_library_version=__version__
    )
    return idata
