"""A compiled function of several numbers with its derivatives, callable on NumPy arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from frzoo.arrays import Array, Quantity
from frzoo.solvers.compiling import Compiled, cache_key, cached_entry, compile_program, jit
from frzoo.solvers.tracing import Program, trace

# Columns per call: the work arrays of a block stay in the processor's cache.
_BLOCK = 512


class Kernel(Protocol):
    """A frozen dataclass that builds `run(x, steps, derivatives)`.

    `run` maps each column of `x` to a column of results. Each output takes `1 + varied` rows:
    its value, then its derivatives in the first `varied` inputs.
    """

    @property
    def outputs(self) -> int:
        """The number of outputs."""

    @property
    def varied(self) -> int:
        """The number of leading inputs with derivatives."""

    def build(self) -> Compiled:
        """Return the Numba function."""

    def __hash__(self) -> int: ...


@cache
def compiled(kernel: Kernel) -> Compiled:
    """Return a kernel's function, from memory or the disk cache where possible."""
    return cached_entry(kernel.build(), "x, steps, derivatives", cache_key(repr(kernel)))


def evaluate(kernel: Kernel, *inputs: Quantity, steps: int = 1) -> Array:
    """Run a kernel on arrays that broadcast together. The first axis counts its outputs."""
    run = compiled(kernel)
    arrays = np.broadcast_arrays(*inputs)
    size = arrays[0].size
    results = np.empty((kernel.outputs, size))
    for start in range(0, size, _BLOCK):
        block = slice(start, start + _BLOCK)
        x = np.array([array.flat[block] for array in arrays], dtype=np.float64)
        results[:, block] = run(x, int(steps), False)[:: 1 + kernel.varied]
    return results.reshape(kernel.outputs, *arrays[0].shape)


@dataclass(frozen=True)
class Formula:
    """The kernel that evaluates a formula as it stands."""

    program: Program

    @classmethod
    def of(cls, formula: Callable[..., Quantity], *, inputs: int, varied: int) -> "Formula":
        """Trace a formula whose first `varied` inputs need derivatives."""
        return cls(trace(formula, inputs=inputs, varied=varied))

    @property
    def outputs(self) -> int:
        """The number of outputs."""
        return self.program.outputs

    @property
    def varied(self) -> int:
        """The number of leading inputs with derivatives."""
        return self.program.varied

    def build(self) -> Compiled:
        """Return the Numba function."""
        formula = compile_program(self.program)
        rows = self.outputs * (1 + self.varied)

        @jit
        def run(x: Array, steps: int, derivatives: bool) -> Array:
            out = np.empty((rows, x.shape[1]))
            formula(x, out, derivatives)
            return out

        return run
