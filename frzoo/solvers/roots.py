"""Find where a monotone formula crosses zero, with derivatives of the crossing."""

import math
from collections.abc import Callable

import numpy as np

from frzoo.arrays import Quantity
from frzoo.compiler.kernel import Kernel, trace
from frzoo.compiler.tracing import Traced, repeat

# Roots are sought between exp(-70) and exp(70), and 60 halvings of that range reach round-off.
_LOG_RANGE = 70.0
_HALVINGS = 60
FAR = math.exp(_LOG_RANGE)
_UNKNOWN = -1


def root_finder(formula: Callable[..., Quantity], *, parameters: int, constants: int) -> Kernel:
    """Return the kernel that finds x > 0 with formula(x, *parameters, *constants) = 0.

    The formula must rise with x. The result is `FAR` if it is negative throughout and 1 / `FAR`
    if it is positive throughout. Derivatives follow from the implicit function theorem.
    """

    def solve(*inputs: Traced) -> Traced:
        code, plain = inputs[0].code, [item.with_slopes({}) for item in inputs]

        def halve(x: Quantity, factor: Quantity) -> tuple[Quantity, Quantity]:
            return np.where(formula(x, *plain) < 0, x * factor, x / factor), np.sqrt(factor)

        root: Quantity = repeat(code.lift(_HALVINGS), halve, [1.0, FAR**0.5], varied=0)[0]
        slopes = code.lift(formula(root.with_slopes({_UNKNOWN: 1.0}), *inputs)).slopes
        rise = code.value(slopes.pop(_UNKNOWN, 0.0))
        crossed = (abs(np.log(root)) < _LOG_RANGE - 1).value * (rise > 0.0)
        return root.with_slopes(
            {k: crossed.choose(-1.0 / rise * v, 0.0) for k, v in slopes.items()}
        )

    return trace(solve, inputs=parameters + constants, varied=parameters)
