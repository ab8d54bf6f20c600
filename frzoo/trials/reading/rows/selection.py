"""Select rows by a condition such as ``exclude != 'yes' and size > 20``.

The text is parsed, and its syntax tree is walked here. It is never evaluated as Python.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from frzoo.arrays import Mask
from frzoo.errors import InputError, silenced, unknown
from frzoo.spelling import option
from frzoo.trials.reading.covariates import one_spelling
from frzoo.trials.reading.files.cells import Cell, as_text, is_missing
from frzoo.trials.reading.headers import Table, comparable
from frzoo.trials.reading.values import mark_for, parse

_LONGEST = 2000
_TOKEN = re.compile(
    r"""(?P<kept>'[^']*'|"[^"]*"|\d[\w.]*|[<>=!]=|\b(?:and|or|not|in)\b)"""
    r"|`(?P<quoted>[^`]*)`|(?P<name>[^\W\d][\w.]*)|(?P<sign>&&?|\|\|?|!|=|%in%)"
)
# As R and spreadsheets write them. Python's own & and | would bind before the comparisons.
_SIGNS = {"&": " and ", "|": " or ", "!": " not ", "=": "==", "%": " in "}
_CONSTANTS = {
    "NA": "''",
    "TRUE": "'true'",
    "True": "'true'",
    "FALSE": "'false'",
    "False": "'false'",
}
_ORDERS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


def _text(cell: Cell) -> str:
    """Return what is compared with text: no case, no midnight after a date, and "" for a blank."""
    return "" if is_missing(cell) else comparable(as_text(cell)).removesuffix(" 00:00:00")


class Condition:
    """A parsed condition. `columns` are the names that it uses."""

    def __init__(self, text: object) -> None:
        self.text, self.columns = text, list[str]()
        if not isinstance(text, str) or len(text) > _LONGEST:
            raise self._fault(f"It must be text, of up to {_LONGEST:,} characters.")
        try:
            with silenced():
                self._tree = ast.parse(_TOKEN.sub(self._translated, text).strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._fault() from None

    def _translated(self, token: re.Match[str]) -> str:
        if token["kept"]:
            return token["kept"].replace("\\", "\\\\")
        if token["sign"]:
            return _SIGNS[token["sign"][0]]
        if token["name"] in _CONSTANTS:
            return _CONSTANTS[token["name"]]
        self.columns.append(token["name"] or token["quoted"])
        return f" _{len(self.columns) - 1} "

    def _fault(self, cause: str = "") -> InputError:
        example = option("where", "exclude != 'yes' and `prey size` > 20")
        return InputError(
            f"The condition {self.text!r:.200} is not understood. "
            f"{cause or 'Compare columns with numbers or with quoted text.'} An example is "
            f"{example}."
        )

    def rows(self, table: Table, others: Mapping[str, list[Cell]], decimal: str | None) -> Mask:
        """Mark the rows that meet it. `others` are columns beside those of the table."""
        known = {comparable(name): x for name, x in {**others, **table.columns}.items()}
        operands = {}
        for number, name in enumerate(self.columns):
            if comparable(name) not in known:
                cause = unknown("column", name, dict.fromkeys([*table.columns, *others]))
                raise InputError(f"In {option('where')}: {cause} Put quotes round text.")
            cells = one_spelling(table.columns.get(name, known[comparable(name)]))
            mark = decimal or mark_for(table, cells, counts=False)
            numbers = parse(cells, mark, strict=False)[0]
            operands[f"_{number}"] = numbers, np.array(list(map(_text, cells)), dtype=str)
        try:
            return np.broadcast_to(self._met(self._tree, operands), len(table.labels))
        except RecursionError:
            raise self._fault() from None

    def _met(self, node: ast.expr, operands: Mapping[str, Any]) -> Any:
        match node:
            case ast.BoolOp(op=op, values=values):
                join = np.logical_and if isinstance(op, ast.And) else np.logical_or
                return reduce(join, (self._met(item, operands) for item in values))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return np.logical_not(self._met(operand, operands))
            case ast.Compare(left=left, ops=ops, comparators=others):
                steps = zip([left, *others], ops, others, strict=False)
                return reduce(np.logical_and, (self._compared(*step, operands) for step in steps))
        raise self._fault()

    def _operand(self, node: ast.expr, operands: Mapping[str, Any]) -> tuple[Any, Any]:
        """Return the numbers, NaN where there is none, and the texts."""
        match node:
            case ast.Name(id=name) if name in operands:
                return operands[name]
            case ast.Constant(value=str(text)):
                return np.nan, np.array(_text(text))
            case ast.Constant(value=int(number) | float(number)) if abs(number) < 1e300:
                return float(number), np.array(_text(number))
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int(x) | float(x))):
                return self._operand(ast.Constant(-x), operands)
        raise self._fault()

    def _compared(
        self, left: ast.expr, op: ast.cmpop, right: ast.expr, operands: Mapping[str, Any]
    ) -> Any:
        if isinstance(op, ast.In | ast.NotIn):
            items = right.elts if isinstance(right, ast.List | ast.Tuple | ast.Set) else [right]
            equal = (self._compared(left, ast.Eq(), item, operands) for item in items)
            return reduce(np.logical_or, equal, np.False_) == isinstance(op, ast.In)
        first, first_text = self._operand(left, operands)
        second, second_text = self._operand(right, operands)
        if isinstance(op, ast.Eq | ast.NotEq):
            return ((first == second) | (first_text == second_text)) == isinstance(op, ast.Eq)
        if type(op) not in _ORDERS:
            raise self._fault()
        quoted = [x.value for x in (left, right) if isinstance(x, ast.Constant)]
        if not any(isinstance(value, str) for value in quoted):
            return _ORDERS[type(op)](first, second)
        if not all(re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)) for value in quoted):
            raise self._fault("Only numbers, and dates such as '2024-05-31', have an order.")
        texts = {*np.ravel(first_text), *np.ravel(second_text)} - {""}
        if not all(re.match(r"\d{4}-\d\d-\d\d", text) for text in texts):
            raise self._fault("The column's dates must be written as 2024-05-31.")
        return _ORDERS[type(op)](first_text, second_text) & (first_text != "") & (second_text != "")
