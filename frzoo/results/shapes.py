"""The shape of a fitted response, which is what most experiments set out to learn."""

import numpy as np

from frzoo.arrays import Mask
from frzoo.models.processes.predation import ResponseProcess
from frzoo.models.responses.zoo import Response
from frzoo.results.fit import FitResult
from frzoo.results.prediction import contrasts

OTHER = "other"


def response_of(fit: FitResult) -> Response | None:
    """Return a fit's functional response, if it has one."""
    process = None if fit._is_own else fit._specification.process
    return process.response if isinstance(process, ResponseProcess) else None


def draws_by_shape(fit: FitResult) -> dict[str, Mask]:
    """Mark the draws of each shape, by draw and group. Where no parameter decides, it is 1 × 1."""
    response = response_of(fit)
    if response is None or response.turns is None:
        return {response.shape if response else OTHER: np.ones((1, 1), dtype=bool)}
    name, divide, beyond = response.turns
    groups = contrasts.groups_of(fit._specification, None)
    turned = contrasts.quantities_at(fit._fitted, groups, name)[name] > divide
    return {response.shape: ~turned, beyond: turned}


def shapes_of(fit: FitResult) -> dict[str, float]:
    """Share a fit among the shapes. Where a parameter decides, each draw counts for one."""
    return {shape: float(draws.mean()) for shape, draws in draws_by_shape(fit).items()}
