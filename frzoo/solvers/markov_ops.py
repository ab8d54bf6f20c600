"""The Markov solver's entry points, compiled for NumPy and as PyTensor operations."""

import inspect
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from frzoo.arrays import Quantity
from frzoo.compiler.numba_cache import Compiled, cache_key, cached_entry, jit
from frzoo.solvers import markov

_OUTPUTS = {"probabilities": ["float64"], "gradients": ["float64"] * 4, "simulate": ["int64"]}
_RATE_ARGUMENTS = 4


@cache
def entry(name: str) -> Compiled:
    """Return a function of `markov`, compiled."""
    function = getattr(markov, name)
    arguments = ", ".join(inspect.signature(function).parameters)
    return cached_entry(jit(function), arguments, cache_key(f"markov.{name}"))


class MarkovOp(Op):
    """A function of `markov`, by name. `probabilities` is differentiable."""

    __props__ = ("function",)
    thread_safe = True

    def __init__(self, function: str) -> None:
        self.function = function

    def make_node(self, *inputs: Quantity) -> Apply:
        """Give one vector for each result."""
        outputs = [pt.vector(dtype=dtype) for dtype in _OUTPUTS[self.function]]
        return Apply(self, [pt.as_tensor_variable(item) for item in inputs], outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: list[list[Any]]) -> None:
        """Run outside Numba's backend."""
        results = entry(self.function)(*(np.array(item, order="C") for item in inputs))
        for storage, result in zip(
            outputs, results if len(outputs) > 1 else [results], strict=True
        ):
            storage[0] = result

    def pullback(
        self,
        inputs: Sequence[Quantity],
        outputs: Sequence[Quantity],
        cotangents: Sequence[Quantity],
    ) -> list[Quantity]:
        """Run the series backwards."""
        slopes = [grad_not_implemented(self, n, item) for n, item in enumerate(inputs)]
        if self.function == "probabilities":
            slopes[:_RATE_ARGUMENTS] = MarkovOp("gradients")(*inputs, *cotangents)
        return slopes


@register_funcify_and_cache_key(MarkovOp)
def _lower_to_numba(op: MarkovOp, node: Apply, **options: Any) -> tuple[Compiled, str]:
    # Copies are contiguous and writable, so every graph shares one compiled version.
    names = [f"x{n}" for n in range(len(node.inputs))]
    copies = ", ".join(f"{name}.copy()" for name in names)
    source = f"def markov_op({', '.join(names)}):\n    return run({copies})"
    function = compile_numba_function_src(source, "markov_op", {"run": entry(op.function)})
    return numba_njit(function), cache_key(source + op.function)
