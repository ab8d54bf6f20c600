"""Write LLVM instructions on short vectors of floats, with Python's operators.

The word LANES stands for the length of the vectors, which is filled in when the text is compiled.
"""

import struct
from collections.abc import Callable, Sequence

FLOATS, INTEGERS, TESTS = (f"<LANES x {kind}>" for kind in ("double", "i64", "i1"))
_INTRINSICS = {"fmuladd": 3, "rint": 1, "sqrt": 1, "fabs": 1, "tanh": 1, "atan": 1}
DECLARATIONS = "\n".join(
    f"declare {FLOATS} @llvm.{name}.vLANESf64({', '.join([FLOATS] * count)})"
    for name, count in _INTRINSICS.items()
)

type Operand = Value | float


class Code:
    """The body of a function. A repeated instruction is written once."""

    def __init__(self, block: str) -> None:
        self.lines: list[str] = []
        self.block = block
        self._names: dict[str, str] = {}

    def emit(self, instruction: str) -> str:
        """Return the name of an instruction's result."""
        if instruction not in self._names:
            self._names[instruction] = f"%v{len(self._names)}"
            self.lines.append(f"{self._names[instruction]} = {instruction}")
        return self._names[instruction]

    def value(self, operand: Operand) -> "Value":
        """Put a number in every lane."""
        if isinstance(operand, Value):
            return operand
        return Value(self, f"splat (double 0x{struct.pack('>d', operand).hex()})")

    def loop(
        self,
        count: Operand,
        body: Callable[[list["Value"]], Sequence["Value"]],
        start: Sequence["Value"],
    ) -> list["Value"]:
        """Apply `body` at least once, and as often as the first lane of `count` says."""
        limit = self.emit(f"extractelement {FLOATS} {self.value(count)}, i64 0")
        before, head = self.block, f"loop{len(self.lines)}"
        self.lines += [f"br label %{head}", f"{head}:"]
        self.block, position = head, len(self.lines)
        end = body([Value(self, f"%{head}.{n}") for n in range(len(start))])
        done = self.emit(f"fadd double %{head}.done, 1.0")
        again = self.emit(f"fcmp olt double {done}, {limit}")
        carried = [("done", "double", "0.0", done)]
        carried += [(str(n), FLOATS, str(start[n]), str(last)) for n, last in enumerate(end)]
        self.lines[position:position] = [
            f"%{head}.{name} = phi {kind} [{first}, %{before}], [{last}, %{self.block}]"
            for name, kind, first, last in carried
        ]
        self.block = f"{head}.end"
        self.lines += [f"br i1 {again}, label %{head}, label %{self.block}", f"{self.block}:"]
        return list(end)


class Value:
    """A float in each lane. A comparison gives 1 or 0."""

    # What is known of how it was made.
    logarithm: "Value | None" = None
    factors: tuple["Value", ...] = ()

    def __init__(self, code: Code, name: str) -> None:
        self.code, self._name = code, name

    def __str__(self) -> str:
        return self._name

    def _binary(self, operation: str, other: Operand) -> "Value":
        instruction = f"{operation} {FLOATS} {self}, {self.code.value(other)}"
        return Value(self.code, self.code.emit(instruction))

    def __add__(self, other: Operand) -> "Value":
        return self._binary("fadd", other)

    def __sub__(self, other: Operand) -> "Value":
        return self._binary("fsub", other)

    def __mul__(self, other: Operand) -> "Value":
        return self._binary("fmul", other)

    def __truediv__(self, other: Operand) -> "Value":
        return self._binary("fdiv", other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float) -> "Value":
        return self.code.value(other) - self

    def __rtruediv__(self, other: float) -> "Value":
        return self.code.value(other) / self

    def __neg__(self) -> "Value":
        return self * -1.0

    def compare(self, predicate: str, other: Operand) -> "Value":
        """Compare by one of LLVM's predicates, such as "oeq"."""
        test = self._binary(f"fcmp {predicate}", other)
        return Value(self.code, self.code.emit(f"uitofp {TESTS} {test} to {FLOATS}"))

    def __lt__(self, other: Operand) -> "Value":
        return self.compare("olt", other)

    def __gt__(self, other: Operand) -> "Value":
        return self.compare("ogt", other)

    def equals(self, other: Operand) -> "Value":
        """Compare for equality."""
        return self.compare("oeq", other)

    def choose(self, yes: Operand, no: Operand) -> "Value":
        """Return `yes` where this is not 0, and `no` elsewhere."""
        branches = ", ".join(f"{FLOATS} {self.code.value(item)}" for item in (yes, no))
        test = self._binary("fcmp une", 0.0)
        return Value(self.code, self.code.emit(f"select {TESTS} {test}, {branches}"))

    def call(self, intrinsic: str, *others: Operand) -> "Value":
        """Apply one of LLVM's functions."""
        arguments = ", ".join(f"{FLOATS} {self.code.value(item)}" for item in (self, *others))
        instruction = f"call {FLOATS} @llvm.{intrinsic}.vLANESf64({arguments})"
        return Value(self.code, self.code.emit(instruction))

    def on_bits(self, *operations: tuple[str, int]) -> "Value":
        """Apply integer operations to the bits of the float."""
        bits = self.code.emit(f"bitcast {FLOATS} {self} to {INTEGERS}")
        for operation, operand in operations:
            bits = self.code.emit(f"{operation} {INTEGERS} {bits}, splat (i64 {operand})")
        return Value(self.code, self.code.emit(f"bitcast {INTEGERS} {bits} to {FLOATS}"))
