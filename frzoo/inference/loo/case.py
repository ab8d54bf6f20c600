"""What a repair of LOO is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import xarray as xr

from frzoo.arrays import Array
from frzoo.inference.sampling.posterior import Posterior
from frzoo.models.own_models import Subject

# (trial, elpd, Pareto k) for each trial that a repair has brought under the threshold, or that
# `limits` has put over it.
type Repaired = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Case:
    """`of_trials` gives some trials' log-likelihood for rows of the sampler's coordinates."""

    subject: Subject
    posterior: Posterior
    idata: xr.DataTree
    of_trials: Callable[..., Array]
