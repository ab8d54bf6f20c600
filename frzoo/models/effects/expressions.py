"""The functions that a formula may call, evaluated from its syntax tree.

formulae would look a call up in Python's namespace. Here only this table is consulted, so a
formula from a file can do nothing but arithmetic on columns.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from formulae import expr
from scipy import constants

from frzoo.arrays import Array, Quantity
from frzoo.errors import InputError, listing
from frzoo.models.effects.levels import is_numeric

CATEGORY, ARRHENIUS = "C", "arrhenius"
# These are whole terms, and have no coefficient.
OFFSET, SCHOOLFIELD = CURVES = "offset", "schoolfield"
_BOLTZMANN = constants.value("Boltzmann constant in eV/K")
_HOTTEST = 100.0


def arrhenius(celsius: Quantity, reference: Quantity = 20.0) -> Quantity:
    """Return (1/T₀ - 1/T)/k, which an activation energy multiplies."""
    kelvin, base = celsius + constants.zero_Celsius, reference + constants.zero_Celsius
    return (kelvin - base) / (_BOLTZMANN * kelvin * base)


def checked_arrhenius(*temperatures: Array) -> Array:
    """Return the same, but refuse what looks like kelvin."""
    if max(map(np.max, temperatures)) > _HOTTEST:
        raise InputError("Some temperatures are above 100. Convert them to degrees Celsius.")
    return arrhenius(*temperatures)


_PLAIN: dict[str, Callable[..., Array]] = {
    "I": lambda x: x,
    "log": lambda x: np.log(x),
    "log10": lambda x: np.log10(x),
    "exp": lambda x: np.exp(x),
    "sqrt": lambda x: np.sqrt(x),
    ARRHENIUS: checked_arrhenius,
}
# These also get the values in the fitted trials. The standard deviation is R's, with n - 1.
_STATEFUL: dict[str, Callable[[Array, Array], Array]] = {
    "center": lambda x, fitted: x - fitted.mean(),
    "scale": lambda x, fitted: (x - fitted.mean()) / (fitted.std(ddof=1) or 1.0),
}
_OPERATORS: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
}


def function_of(node: Any) -> str | None:
    """Return the name of the function that a node calls, or refuse it."""
    if not isinstance(node, expr.Call):
        return None
    name = text_of(node.callee).removeprefix("np.")
    known = [*_STATEFUL, *_PLAIN, CATEGORY, *CURVES]
    if name not in known:
        raise InputError(
            f"{name} is not available. A formula may call {listing(known)}; "
            "compute anything else as a column of the table."
        )
    return name


def _children(node: Any) -> list[Any]:
    if isinstance(node, expr.Call):
        return list(node.args)
    names = ("left", "right", "expression", "value")
    leaf = isinstance(node, expr.Variable | expr.QuotedName | expr.Literal)
    return [] if leaf else [getattr(node, name) for name in names if hasattr(node, name)]


def is_curve(node: Any) -> bool:
    """Tell whether a node calls one of the `CURVES`, with its one argument."""
    return function_of(node) in CURVES and len(node.args) == 1


def column_of(node: Any) -> str | None:
    """Return the column that a node names, if it is a bare name."""
    if isinstance(node, expr.QuotedName):
        return node.expression.lexeme[1:-1]
    return node.name.lexeme if isinstance(node, expr.Variable) else None


def columns_in(node: Any) -> Iterator[str]:
    """Yield the columns that a node uses."""
    function_of(node)
    if (column := column_of(node)) is not None:
        yield column
    for child in _children(node):
        yield from columns_in(child)


def text_of(node: Any) -> str:
    """Write a node in one standard way, which names its coefficient."""
    parts = [text_of(child) for child in _children(node)]
    match node:
        case expr.Call():
            return f"{text_of(node.callee)}({', '.join(parts)})"
        case expr.Binary():
            return node.operator.lexeme.join(parts)
        case expr.Unary():
            return node.operator.lexeme + parts[0]
        case expr.Grouping():
            return f"({parts[0]})"
        case expr.Assign():
            return f"{text_of(node.name)}={parts[0]}"
        case expr.Literal():
            return repr(node.value)
    return str(column_of(node))


def evaluate(node: Any, table: pd.DataFrame, fitted: int) -> Array:
    """Evaluate a node on a table whose first `fitted` rows are the fitted trials."""
    if (column := column_of(node)) is not None:
        if not is_numeric(table[column]):
            raise InputError(f"{column!r} must hold only numbers here, and it holds other values.")
        return table[column].to_numpy(dtype=np.float64)
    if isinstance(node, expr.Literal) and type(node.value) in (int, float):
        return np.full(len(table), float(node.value))
    values = [evaluate(child, table, fitted) for child in _children(node)]
    name = function_of(node)
    if name in CURVES:
        raise InputError(
            f"{name} takes one argument, and is added as a term by itself, as in "
            f"'sex + {name}(x)'. It goes in no other function, interaction or random effect: for "
            "a curve of each group, fit the groups apart."
        )
    if isinstance(node, expr.Grouping | expr.Assign):
        return values[0]
    if isinstance(node, expr.Unary | expr.Binary) and node.operator.lexeme in _OPERATORS:
        return _OPERATORS[node.operator.lexeme](*[0.0] * (2 - len(values)), *values)
    if name in _STATEFUL and len(values) == 1:
        return _STATEFUL[name](values[0], values[0][:fitted])
    keywords = [text_of(child.name) for child in _children(node) if isinstance(child, expr.Assign)]
    if name == ARRHENIUS and len(values) == 2 and keywords in ([], ["reference"]):
        return checked_arrhenius(*values)
    if name in _PLAIN and len(values) == 1:
        return _PLAIN[name](values[0])
    raise InputError(
        f"{text_of(node)} is not understood. Functions take one argument, made of columns and "
        "numbers with + - * / and **; arrhenius and C may also take a reference."
    )
