"""Type aliases for numeric code."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]
type Indices = NDArray[np.intp]
type Mask = NDArray[np.bool_]

# What a formula computes with: a number, an array, a traced value or a PyTensor variable.
type Quantity = Any
