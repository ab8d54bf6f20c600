"""Compile with Numba, and keep the result in PyTensor's disk cache."""

import hashlib
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from pytensor import config
from pytensor.link.numba.cache import compile_numba_function_src

from frzoo.solvers.tracing import Program

type Compiled = Callable[..., Any]


# Stated, since Numba would otherwise pass a caller's fast-math down. Rounding would then depend on
# which caller came first, and a seed would not repeat a fit.
_ARITHMETIC = {"fastmath": False, "error_model": "numpy"}


def jit(function: Callable[..., Any]) -> Compiled:
    """Compile a function that only other compiled functions call."""
    return numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_ARITHMETIC)


@jit
def _digamma(x: float) -> float:
    # Step up to where the asymptotic series is exact to 1e-13.
    if not x > 0.0:
        return math.nan
    total = 0.0
    while x < 10.0:
        total -= 1.0 / x
        x += 1.0
    s = 1.0 / (x * x)
    series = s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    return total + math.log(x) - 0.5 / x - series


def compile_program(program: Program) -> Compiled:
    """Compile the `evaluate` function of a traced formula."""
    names = {"math": math, "digamma": _digamma, "inf": math.inf, "nan": math.nan}
    return jit(compile_numba_function_src(program.source, "evaluate", names))


@cache
def _solver_sources() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def cache_key(description: str) -> str:
    """Name a compiled function by its description and by the code that generates it."""
    return hashlib.sha256(description.encode() + _solver_sources()).hexdigest()


def cached_entry(function: Compiled, arguments: str, key: str) -> Compiled:
    """Make a compiled function callable from Python, and cached on disk under `key`.

    Numba cannot cache closures or generated code by itself; PyTensor's locator lets it.
    """
    source = f"def frzoo_kernel({arguments}):\n    return function({arguments})"
    entry = compile_numba_function_src(
        source, "frzoo_kernel", {"function": function, "__name__": __name__}, cache_key=key
    )
    return numba.njit(
        entry, cache=config.numba__cache, nogil=True, no_cfunc_wrapper=True, **_ARITHMETIC
    )
