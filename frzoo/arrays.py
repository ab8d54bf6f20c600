"""The kinds of arrays that numeric code passes about."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]
type Indices = NDArray[np.intp]
type Mask = NDArray[np.bool_]

# What a formula computes with: a number, an array, a traced value or a PyTensor variable.
type Quantity = Any

# Plain NumPy arithmetic on numbers, element by element. It returns one value or a tuple of them.
type Formula = Callable[..., Quantity]

# Parameter values by name: numbers, arrays by draw (and condition), or PyTensor variables.
type Values = Mapping[str, Quantity]


def by_draw(value: Quantity) -> Array:
    """Shape a number or a vector of draws as a column. A matrix has its columns already."""
    array = np.asarray(value, dtype=np.float64)
    return array if array.ndim == 2 else array.reshape(-1, 1)


def results_of(formula: Formula, *inputs: Quantity) -> tuple[Quantity, ...]:
    """Call a formula, and return a tuple however many values it has."""
    result = formula(*inputs)
    return result if isinstance(result, tuple) else (result,)
