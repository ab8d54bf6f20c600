"""Turn a formula in plain NumPy arithmetic into source code for its value and derivatives.

A formula is called once with `Traced` values. Each operation appends a line for its result and,
by the chain rule, a line for each derivative (forward-mode differentiation).
"""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from frzoo.arrays import Quantity

# By ufunc name: the value, then its partial derivative in each argument. {r} is the result.
_SMOOTH = {
    "add": ("{0} + {1}", "1.0", "1.0"),
    "subtract": ("{0} - {1}", "1.0", "-1.0"),
    "multiply": ("{0} * {1}", "{1}", "{0}"),
    "divide": ("{0} / {1}", "1.0 / {1}", "-{r} / {1}"),
    "negative": ("-{0}", "-1.0"),
    "positive": ("{0}", "1.0"),
    "square": ("{0} * {0}", "2.0 * {0}"),
    "power": (
        "{0} ** {1}",
        "{1} * {r} / {0} if {0} else {1} * {0} ** ({1} - 1.0)",
        "{r} * math.log({0}) if {r} else 0.0",
    ),
    "sqrt": ("math.sqrt({0})", "0.5 / {r}"),
    "exp": ("math.exp({0})", "{r}"),
    "expm1": ("math.expm1({0})", "math.exp({0})"),
    "log": ("math.log({0})", "1.0 / {0}"),
    "log1p": ("math.log1p({0})", "1.0 / (1.0 + {0})"),
    "tanh": ("math.tanh({0})", "1.0 - {r} * {r}"),
    "arctan": ("math.atan({0})", "1.0 / (1.0 + {0} * {0})"),
    "absolute": ("abs({0})", "math.copysign(1.0, {0})"),
    "gammaln": ("math.lgamma({0})", "digamma({0})"),
}
_COMPARISONS = {
    "greater": ">",
    "greater_equal": ">=",
    "less": "<",
    "less_equal": "<=",
    "equal": "==",
    "not_equal": "!=",
    "bitwise_and": "and",
    "bitwise_or": "or",
}
_ALLOWED = (
    "+, -, *, /, **, comparisons, and NumPy's exp, expm1, log, log1p, sqrt, tanh, arctan, abs, "
    "minimum, maximum and where"
)


class UntraceableError(TypeError):
    """A formula does something that cannot be compiled."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}. A formula may use {_ALLOWED}.")


@dataclass(frozen=True)
class Program:
    """Source of `evaluate(x, out, derivatives)`, which runs a formula on each column of `x`.

    Output `o` goes to row `o * (1 + varied)` of `out`. Its derivatives in the first `varied`
    inputs follow it, if asked for.
    """

    source: str
    inputs: int
    outputs: int
    varied: int


class _Tape:
    """The lines written so far, by expression, so that a repeated one is computed once."""

    def __init__(self) -> None:
        self.values: dict[str, str] = {}
        self.slopes: dict[str, str] = {}
        self.branches = False

    def value(self, expression: str) -> str:
        return self.values.setdefault(expression, f"v{len(self.values)}")

    def slope(self, expression: str) -> str:
        if expression == "1.0" or expression.isidentifier():
            return expression
        return self.slopes.setdefault(expression, f"d{len(self.slopes)}")

    def lift(self, operand: object) -> "Traced":
        if isinstance(operand, Traced):
            return operand
        if isinstance(operand, np.ndarray) and operand.ndim == 0:
            operand = operand.item()
        if not isinstance(operand, numbers.Real):
            raise UntraceableError(f"A {type(operand).__name__} is not a single number")
        return Traced(self, f"({float(operand)!r})", {})


class Traced(NDArrayOperatorsMixin):
    """A stand-in for a number that records what is done to it."""

    def __init__(self, tape: _Tape, name: str, slopes: dict[int, str]) -> None:
        self._tape, self._name, self._slopes = tape, name, slopes

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any
    ) -> "Traced":
        # `x += y` arrives with out=x; returning the new value rebinds the name, as for a float.
        name = ufunc.__name__
        if method != "__call__":
            raise UntraceableError(f"np.{name}.{method} is not supported")
        if name == "power" and isinstance(inputs[1], numbers.Real) and inputs[1] == 2:
            name, inputs = "square", inputs[:1]
        operands = [self._tape.lift(operand) for operand in inputs]
        if name in _SMOOTH:
            return self._chain(_SMOOTH[name], operands)
        if name in _COMPARISONS:
            test = f"{operands[0]._name} {_COMPARISONS[name]} {operands[1]._name}"
            return Traced(self._tape, self._tape.value(test), {})
        if name in ("minimum", "maximum"):
            first, second = operands
            return self._choose(
                first > second if name == "minimum" else first < second, second, first
            )
        raise UntraceableError(f"np.{name} is not supported")

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> "Traced":
        if function is not np.where or len(args) != 3:
            raise UntraceableError(f"np.{function.__name__} is not supported")
        return self._choose(*map(self._tape.lift, args))

    def __bool__(self) -> NoReturn:
        raise UntraceableError("Python's if, min and max cannot be compiled")

    def __float__(self) -> NoReturn:
        raise UntraceableError("The math module and float() cannot be compiled")

    def _chain(self, rule: Sequence[str], operands: Sequence["Traced"]) -> "Traced":
        tape = self._tape
        names = [operand._name for operand in operands]
        result = tape.value(rule[0].format(*names))
        terms: dict[int, list[str]] = {}
        for operand, template in zip(operands, rule[1:], strict=True):
            for key, slope in operand._slopes.items():
                factors = (tape.slope(template.format(*names, r=result)), slope)
                product = " * ".join(factor for factor in factors if factor != "1.0")
                terms.setdefault(key, []).append(product or "1.0")
        return Traced(tape, result, {key: tape.slope(" + ".join(t)) for key, t in terms.items()})

    def _choose(self, test: "Traced", yes: "Traced", no: "Traced") -> "Traced":
        # Derivatives are chosen, not weighted, so a NaN in the other branch does no harm.
        tape = self._tape
        tape.branches = True
        slopes = {
            key: tape.slope(
                f"{yes._slopes.get(key, '0.0')} if {test._name} else {no._slopes.get(key, '0.0')}"
            )
            for key in sorted(yes._slopes.keys() | no._slopes.keys())
        }
        return Traced(tape, tape.value(f"{yes._name} if {test._name} else {no._name}"), slopes)


def _record(
    formula: Callable[..., Quantity], inputs: int, varied: int
) -> tuple[_Tape, list[Traced]]:
    tape = _Tape()
    arguments = [
        Traced(tape, tape.value(f"x[{row}, i]"), {row: "1.0"} if row < varied else {})
        for row in range(inputs)
    ]
    result = formula(*arguments)
    return tape, [tape.lift(item) for item in (result if isinstance(result, tuple) else (result,))]


def has_branches(formula: Callable[..., Quantity], *, inputs: int) -> bool:
    """Tell whether a formula switches between expressions, and so may have a kink."""
    return _record(formula, inputs, 0)[0].branches


def trace(formula: Callable[..., Quantity], *, inputs: int, varied: int) -> Program:
    """Record a formula, which returns one value or a tuple of them."""
    tape, outputs = _record(formula, inputs, varied)
    values = [f"{name} = {expression}" for expression, name in tape.values.items()]
    slopes = [f"{name} = {expression}" for expression, name in tape.slopes.items()]
    for position, output in enumerate(outputs):
        row = position * (1 + varied)
        values.append(f"out[{row}, i] = {output._name}")
        slopes += [
            f"out[{row + 1 + key}, i] = {output._slopes.get(key, '0.0')}" for key in range(varied)
        ]
    lines = [
        "def evaluate(x, out, derivatives):",
        "    for i in range(x.shape[1]):",
        *(f"        {line}" for line in values),
        "        if derivatives:",
        *(f"            {line}" for line in slopes or ["pass"]),
    ]
    return Program("\n".join(lines), inputs, len(outputs), varied)
