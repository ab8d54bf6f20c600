"""What one cell holds: nothing, a number, or text."""

import datetime
import math
import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Array
from frzoo.trials.limits import check_rows
from frzoo.trials.table import places
from frzoo.trials.units import TIME_UNIT, unit_named

# None, trimmed text, a number, or whatever else a spreadsheet holds, such as a date.
type Cell = Any

# How far down a sheet we look for the start of its table.
SEARCHED_ROWS = 200
_EDGES = re.compile(r"^[\s\u200b-\u200f\u2060\ufeff]+|[\s\u200b-\u200f\u2060\ufeff]+$")
# Not "-" or "none", which may as well mean zero.
_MISSING = frozenset({"na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "null", "."})
_SHEET_ERROR = re.compile(r"#(?:[^\W\d]{2,}[\w/]*[!?]|[¡¿]\w[\w/]*[!?]|N/[ADB]|NV|#+)|Err:\d{3}")
# What an East Asian keyboard types for digits, signs and points.
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# Spreadsheets force a number to be text with '4 or ="4".
_FORCED_TEXT = re.compile(r"""'(.*)|="(.*)\"""")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d_]+)\.?")
_SPACED_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}([ \u00a0\u202f\u2009'’]\d{3})+([.,]\d+)?")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    point, comma = re.escape(decimal), re.escape(group)
    fraction = rf"{point}\d*" if decimal == "." else rf"{point}\d+"
    whole = rf"[1-9]\d{{0,2}}(?:{comma}\d{{3}})+|\d+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:{fraction})?|{point}\d+)(?:[eE][+-]?\d{{1,3}})?")


_CONVENTIONS = {".": (",", _pattern(".", ",")), ",": (".", _pattern(",", "."))}


@dataclass
class Grid:
    """The rows of a file that are not empty, each with its line number."""

    rows: list[list[Cell]]
    lines: list[int]
    separator: str | None = None  # None for a workbook
    name: str = ""  # of the sheet
    notes: list[str] = field(default_factory=list)

    def append(self, line: int, row: list[Cell]) -> None:
        """Add a row, unless that is beyond the limits."""
        self.rows.append(row)
        self.lines.append(line)
        check_rows(len(self.rows), len(row))

    def locate(self, positions: Iterable[int]) -> str:
        """Name the lines of the rows at these positions."""
        return places("line", [self.lines[position] for position in positions])


def tidy(cell: Cell) -> Cell:
    """Trim text, and turn every kind of blank into None."""
    if isinstance(cell, str):
        return (cell if cell.isalnum() else _EDGES.sub("", cell)) or None
    if isinstance(cell, float | np.floating) and math.isnan(cell):
        return None
    return None if cell is pd.NA or cell is pd.NaT else cell


def filled(row: Iterable[Cell]) -> list[Cell]:
    """Return the cells that are not blank."""
    return [cell for cell in row if cell is not None]


def is_sheet_error(cell: Cell) -> bool:
    """Tell whether a cell holds a formula's failure, such as #DIV/0!, in any language."""
    return isinstance(cell, str) and bool(_SHEET_ERROR.fullmatch(cell))


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is blank, says NA, or holds a formula's failure."""
    if isinstance(cell, str):
        return cell.casefold() in _MISSING or is_sheet_error(cell)
    return cell is None


def readings(cell: Cell) -> dict[str, float]:
    """Return a cell's value under each decimal mark that makes a number of it."""
    if not isinstance(cell, str):
        number = isinstance(cell, numbers.Number) and not isinstance(
            cell, bool | complex | np.timedelta64
        )
        return dict.fromkeys(".,", float(cell)) if number and math.isfinite(cell) else {}
    if cell.isdecimal() and len(cell) < 300:
        return dict.fromkeys(".,", float(cell))
    if forced := _FORCED_TEXT.fullmatch(cell):
        cell = forced[1] or forced[2] or ""
    text = cell.translate(NARROW).replace("−", "-")
    if _SPACED_GROUPS.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    values = {
        mark: float(text.replace(group, "").replace(mark, "."))
        for mark, (group, pattern) in _CONVENTIONS.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def is_number(cell: Cell) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return bool(readings(cell))


def count_numbers(row: Iterable[Cell]) -> int:
    """Count the numbers in a row."""
    return sum(map(is_number, row))


def split_unit(cell: Cell) -> tuple[Cell, str]:
    """Split "24 h" into its number and its unit of time. So with a timedelta, or 1:30."""
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(cell).total_seconds() / 3600, "h"
    clock = as_text(cell) if isinstance(cell, datetime.time | str) else ""
    if parts := _CLOCK.fullmatch(clock):
        return int(parts[1]) + int(parts[2]) / 60 + int(parts[3] or 0) / 3600, "h"
    found = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    if found and (unit := unit_named(found[2], TIME_UNIT)):
        return found[1], unit.symbol
    return cell, ""


def is_clock(cell: Cell) -> bool:
    """Tell whether a cell is written as a time of day is: 09:30, or 0930."""
    text = as_text(cell) if isinstance(cell, datetime.time | str) else ""
    return bool(_CLOCK.fullmatch(text) or re.fullmatch(r"0\d[0-5]\d", text))


def rough_numbers(cells: list[Cell]) -> Array:
    """Return values good enough to judge a column by, with NaN for what is no number."""
    return np.array([max(readings(split_unit(cell)[0]).values(), default=np.nan) for cell in cells])


def is_numeric(cells: list[Cell]) -> bool:
    """Tell a column of numbers, typing errors and all, from one of text."""
    present = [cell for cell in cells if not is_missing(cell)][:2000]
    return bool(present and np.isfinite(rough_numbers(present)).mean() >= 0.5)


def is_ambiguous(values: dict[str, float]) -> bool:
    """Tell whether the readings of a cell differ, as those of 1,234 do."""
    return len(set(values.values())) > 1


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """Return the decimal mark that the cells prove, if they prove exactly one."""
    texts = {cell for cell in cells if isinstance(cell, str)}
    marks = {mark for values in map(readings, texts) if len(values) == 1 for mark in values}
    return marks.pop() if len(marks) == 1 else None


def as_text(cell: Cell) -> str:
    """Write a cell as a user sees it in a spreadsheet."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def quoted(cell: Cell) -> str:
    """Quote a cell for a message."""
    text = as_text(cell)
    return repr(text if len(text) <= 40 else text[:39] + "…")
