"""The Markov solver's entry points, compiled for NumPy and as PyTensor operations."""

import inspect
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op, graph_replace, node_rewriter
from pytensor.graph.rewriting.basic import dfs_rewriter
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from frzoo.arrays import Quantity
from frzoo.solvers import markov, markov_graph
from frzoo.solvers.numba_cache import Compiled, cache_key, cached_entry, jit

_OUTPUTS = {"probabilities": ["float64"], "gradients": ["float64"] * 4, "simulate": ["int64"]}
_RATE_ARGUMENTS = _LAYOUT = 4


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
        """Run the series backwards. Second derivatives come from the plain graph."""
        slopes = [grad_not_implemented(self, n, item) for n, item in enumerate(inputs)]
        if self.function == "probabilities":
            slopes[:_RATE_ARGUMENTS] = MarkovOp("gradients")(*inputs, *cotangents)
        elif self.function == "gradients":
            copies = [item if n == _LAYOUT else item.type() for n, item in enumerate(inputs)]
            pairs = zip(_plain_graph(self.function, copies), cotangents, strict=True)
            known = {k: v for k, v in pairs if not isinstance(v.type, DisconnectedType)}
            varied = [*copies[:_RATE_ARGUMENTS], copies[-1]]
            found = pt.grad(None, varied, known_grads=known, disconnected_inputs="ignore")
            originals = {k: v for k, v in zip(copies, inputs, strict=True) if k is not v}
            *slopes[:_RATE_ARGUMENTS], slopes[-1] = graph_replace(found, originals, strict=False)
        return slopes


def _plain_graph(
    name: str, inputs: Sequence[Quantity], fastest: float | None = None
) -> list[Quantity]:
    # Copies, since one rate may be computed from another.
    rates = plain, tallied, scales, weights = [item.copy() for item in inputs[:_RATE_ARGUMENTS]]
    layout, chain_of, levels, *cotangent = inputs[_LAYOUT:]
    chances = markov_graph.probabilities(
        plain, tallied, scales, weights, layout.data, chain_of, levels, fastest=fastest
    )
    if name == "probabilities":
        return [chances]
    return pt.grad(None, rates, known_grads={chances: cotangent[0]})


@node_rewriter([MarkovOp])
def _for_jax(fgraph: Any, node: Apply) -> list[Quantity] | None:
    if node.op.function == "simulate":
        return None
    most_prey = node.inputs[_LAYOUT].data[:, 1].max()
    return _plain_graph(node.op.function, node.inputs, 300.0 + 10 * most_prey)


# JAX cannot call Numba's code, and differentiates only loops of a fixed length.
optdb.register("frzoo_markov_graph", dfs_rewriter(_for_jax), "jax", position=-0.02)


@register_funcify_and_cache_key(MarkovOp)
def _lower_to_numba(op: MarkovOp, node: Apply, **options: Any) -> tuple[Compiled, str]:
    # Copies are contiguous and writable, so every graph shares one compiled version.
    names = [f"x{n}" for n in range(len(node.inputs))]
    copies = ", ".join(f"{name}.copy()" for name in names)
    source = f"def markov_op({', '.join(names)}):\n    return run({copies})"
    function = compile_numba_function_src(source, "markov_op", {"run": entry(op.function)})
    return numba_njit(function), cache_key(source + op.function)
