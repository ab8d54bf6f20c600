"""A compiled function of several numbers with its derivatives, callable on NumPy arrays."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from frzoo.arrays import Array, Formula, Quantity, results_of
from frzoo.compiler import native
from frzoo.compiler.ir import DECLARATIONS, FLOATS, INTEGERS, TESTS, Operand, Value
from frzoo.compiler.tracing import Recording, Traced

# Columns per call: the work arrays of a block stay in the processor's cache.
_BLOCK = 4096
_FEATURES = native.host_features().split(",")
_REGISTER = 8 if "+avx512f" in _FEATURES else 4 if "+avx" in _FEATURES else 2
# Longer vectors cost time to compile, and gain little in straight code. But each step of a loop
# waits for the last, so a loop keeps the processor busy only with several registers side by side.
LANES, WIDE_LANES = min(2 * _REGISTER, 8), 4 * _REGISTER
_LOAD, _STORE = (f"@llvm.masked.{name}.vLANESf64.p0" for name in ("load", "store"))
_FUNCTION = f"""{DECLARATIONS}
declare {FLOATS} {_LOAD}(ptr, i32, {TESTS}, {FLOATS})
declare void {_STORE}({FLOATS}, ptr, i32, {TESTS})
define void @run(ptr %x, ptr %out, i64 %size) {{
entry:
br label %columns
columns:
%first = phi i64 [0, %entry], [%next, %stored]
%left = sub i64 %size, %first
%left.one = insertelement {INTEGERS} poison, i64 %left, i64 0
%left.all = shufflevector {INTEGERS} %left.one, {INTEGERS} poison, <LANES x i32> zeroinitializer
%inside = icmp sgt {INTEGERS} %left.all, <POSITIONS>
BODY
br label %stored
stored:
%next = add i64 %first, LANES
%more = icmp slt i64 %next, %size
br i1 %more, label %columns, label %done
done:
ret void
}}
"""


def _place(code: Recording, matrix: str, row: int) -> str:
    offset = code.emit(f"add i64 %first, {code.emit(f'mul i64 %size, {row}')}")
    return code.emit(f"getelementptr double, ptr {matrix}, i64 {offset}")


def _source(code: Recording, rows: list[Operand]) -> str:
    stores = [
        f"call void {_STORE}({FLOATS} {code.value(value)}, ptr {_place(code, '%out', row)}, "
        f"i32 8, {TESTS} %inside)"
        for row, value in enumerate(rows)
    ]
    return _FUNCTION.replace("BODY", "\n".join(code.lines + stores))


@dataclass(frozen=True)
class Kernel:
    """The source of `run(x, out, size)`, which maps each column of `x` to a column of `out`.

    The first source gives the outputs. The second follows each with its derivatives in the first
    `varied` inputs.
    """

    sources: tuple[str, str]
    inputs: int
    outputs: int
    varied: int
    has_loop: bool

    def rows(self, derivatives: bool) -> int:
        """Return the number of rows of results."""
        return self.outputs * (1 + self.varied * derivatives)

    def address(self, derivatives: bool, columns: int) -> int:
        """Return where the machine code lies that suits so many columns."""
        wide = self.has_loop and columns >= WIDE_LANES
        return _address(self.sources[derivatives], WIDE_LANES if wide else LANES)


def with_lanes(source: str, lanes: int) -> str:
    """Return a kernel's source for vectors of a given length."""
    positions = ", ".join(f"i64 {n}" for n in range(lanes))
    return source.replace("LANES", str(lanes)).replace("POSITIONS", positions)


@cache
def _address(source: str, lanes: int) -> int:
    return native.address_of(with_lanes(source, lanes), "run")


@lru_cache(maxsize=1024)
def trace(formula: Formula, inputs: int, varied: int) -> Kernel:
    """Record a formula."""
    code, arguments = Recording("columns", varied), []
    for row in range(inputs):
        place = _place(code, "%x", row)
        load = (
            f"call {FLOATS} {_LOAD}(ptr {place}, i32 8, {TESTS} %inside, {FLOATS} {code.value(1)})"
        )
        slopes: dict[int, Operand] = {row: 1.0} if row < varied else {}
        arguments.append(Traced(code, Value(code, code.emit(load)), slopes))
    outputs = [code.lift(item) for item in results_of(formula, *arguments)]
    rows = [[item.value, *(item.slopes.get(n, 0.0) for n in range(varied))] for item in outputs]
    everything = _source(code, [part for row in rows for part in row])
    values = trace(formula, inputs, 0).sources[0] if varied else everything
    return Kernel((values, everything), inputs, len(outputs), varied, code.block != "columns")


def run(kernel: Kernel, *inputs: Quantity, derivatives: bool = False) -> Array:
    """Run a kernel on arrays that broadcast together. The first axis counts the rows of results."""
    if len(inputs) != kernel.inputs:
        raise TypeError(f"The kernel takes {kernel.inputs} inputs, not {len(inputs)}.")
    function, rows = native.STEP(kernel.address(derivatives, _BLOCK)), kernel.rows(derivatives)
    shape = np.broadcast_shapes(*map(np.shape, inputs))
    results, start = np.empty((rows, np.prod(shape, dtype=int))), 0
    blocks = np.nditer(
        [np.asarray(item, dtype=np.float64) for item in inputs],
        ["external_loop", "buffered", "zerosize_ok"],
        order="C",
        buffersize=_BLOCK,
    )
    for block in blocks:
        x = np.array(block, ndmin=2, order="C")
        out = np.empty((rows, x.shape[1]))
        function(x.ctypes.data, out.ctypes.data, x.shape[1])
        results[:, start : start + x.shape[1]] = out
        start += x.shape[1]
    return results.reshape(rows, *shape)
