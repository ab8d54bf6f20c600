"""Kernels as differentiable PyTensor operations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from llvmlite.binding import add_symbol
from numba import types
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from frzoo.arrays import Quantity
from frzoo.compiler.kernel import Kernel, evaluate
from frzoo.compiler.numba_cache import Compiled, cache_key


class KernelOp(Op):
    """Run a kernel on scalars and equally long vectors. There is one output per row of results.

    The derivatives are outputs too, so a log density and its gradient share one solve.
    """

    __props__ = ("kernel",)

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel

    def __str__(self) -> str:
        return repr(self.kernel)

    def make_node(self, *inputs: Quantity) -> Apply:
        """Check the ranks of the inputs."""
        tensors = [pt.as_tensor_variable(item) for item in inputs]
        if len(tensors) != self.kernel.inputs or max(tensor.ndim for tensor in tensors) != 1:
            raise TypeError("A kernel takes scalars and at least one vector.")
        return Apply(self, tensors, [pt.dvector() for _ in range(self.kernel.rows(True))])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: list[list[Any]]) -> None:
        """Run outside Numba's backend."""
        rows = evaluate(self.kernel, *inputs, derivatives=True)
        for storage, row in zip(outputs, rows, strict=True):
            storage[0] = row

    def pullback(
        self,
        inputs: Sequence[Quantity],
        outputs: Sequence[Quantity],
        cotangents: Sequence[Quantity],
    ) -> list[Quantity]:
        """Weight the kernel's own derivatives."""
        width = 1 + self.kernel.varied
        rows = [r for r, c in enumerate(cotangents) if not isinstance(c.type, DisconnectedType)]
        gradients = [grad_not_implemented(self, n, item) for n, item in enumerate(inputs)]
        if any(row % width for row in rows):
            return gradients  # second derivatives
        for column in range(self.kernel.varied):
            gradient = pt.add(*(cotangents[row] * outputs[row + 1 + column] for row in rows))
            gradients[column] = gradient if inputs[column].ndim else gradient.sum()
        return gradients


@register_funcify_and_cache_key(KernelOp)
def _lower_to_numba(op: KernelOp, node: Apply, **options: Any) -> tuple[Compiled, str]:
    # Explicit loops: Numba compiles slice assignment many times more slowly.
    ranks = [tensor.ndim for tensor in node.inputs]
    vectors = [f"x{row}" for row, rank in enumerate(ranks) if rank]
    lines = [
        f"def kernel_op({', '.join(f'x{row}' for row in range(len(ranks)))}):",
        f"    size = len({vectors[0]})",
        *(f"    assert len({vector}) == size" for vector in vectors[1:]),
        f"    x = np.empty(({len(ranks)}, size))",
        "    for i in range(size):",
        *(
            f"        x[{row}, i] = x{row}[{'i' if rank else '()'}]"
            for row, rank in enumerate(ranks)
        ),
        f"    out = np.empty(({len(node.outputs)}, size))",
        "    run(x.ctypes, out.ctypes, size)",
        f"    return {', '.join(f'out[{row}]' for row in range(len(node.outputs)))}",
    ]
    source = "\n".join(lines)
    # Called by name, since an address would keep Numba from caching the caller.
    symbol = f"frzoo_{cache_key(op.kernel.sources[True])}"
    add_symbol(symbol, op.kernel.address(True))
    floats = types.CPointer(types.float64)
    names = {
        "np": np,
        "run": types.ExternalFunction(symbol, types.void(floats, floats, types.int64)),
    }
    function = compile_numba_function_src(source, "kernel_op", names)
    return numba_njit(function), cache_key(source + symbol)


def constant(value: Quantity) -> Quantity:
    """Put data in a graph in its own type. PyTensor would narrow a Python float to 32 bits."""
    return pt.constant(np.array(value))


def apply(kernel: Kernel, *inputs: Quantity) -> list[Quantity]:
    """Return a kernel's outputs as PyTensor vectors."""
    rows = KernelOp(kernel)(*inputs, return_list=True)
    return rows[:: 1 + kernel.varied]
