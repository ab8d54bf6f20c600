"""The columns that are kept beside the counts: as numbers where they are, and else as labels."""

import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Array, Mask
from frzoo.errors import listing
from frzoo.spelling import option
from frzoo.trials import names
from frzoo.trials.means import REPLICATES, SD
from frzoo.trials.reading.files.cells import (
    NARROW,
    Cell,
    as_text,
    is_missing,
    is_numeric,
    is_sheet_error,
    quoted,
)
from frzoo.trials.reading.headers import Table
from frzoo.trials.reading.roles import Roles
from frzoo.trials.reading.values import Checker, mark_for, parse
from frzoo.trials.table import COLUMNS, narrowest
from frzoo.trials.units import ARENA_SIZE

_SPACES, _UNSEEN = re.compile(r"[^\S\n]+"), re.compile("[\u00ad\u200b\u2060\ufeff]")
# What a word processor puts in place of what was typed.
_AS_TYPED = NARROW | str.maketrans("‘’“”‐‑–—", "''\"\"----")
# A column is meant to hold numbers if at least this share of it does.
_MOSTLY = 2 / 3
_NO_PREDATOR = re.compile(r"controls?|ctrl|(no|without)[ _-]?pred(ators?)?|predator[ _-]free")
_NOT_ONE = re.compile(
    f"{_NO_PREDATOR.pattern}|none|no|absent|false|zero|two|three|four|five|pair|([2-9]|\\d\\d+) "
    "[a-z]+"
)


def one_spelling(cells: list[Cell]) -> list[Cell]:
    """Give labels that look alike the commonest of their spellings, with plain spaces."""
    plain = {
        cell: _SPACES.sub(" ", _UNSEEN.sub("", unicodedata.normalize("NFC", cell)))
        for cell in cells
        if isinstance(cell, str)
    }
    usual: dict[str, str] = {}
    for text, _ in Counter(plain[cell] for cell in cells if isinstance(cell, str)).most_common():
        usual.setdefault(text.translate(_AS_TYPED), text)
    return [usual[plain[x].translate(_AS_TYPED)] if isinstance(x, str) else x for x in cells]


def _note_cases(table: Table, name: str, cells: list[Cell]) -> None:
    texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str) and len(cell) > 2)
    counts = Counter(text.casefold() for text in texts)
    if twins := [text for text in texts if counts[text.casefold()] > 1]:
        table.notes.append(
            f"{name!r} has {listing(map(quoted, twins), limit=4)}, which count as different "
            "levels. If they are one, spell them alike."
        )


def _is_numbering(texts: set[str], values: set[float]) -> bool:
    """Tell whether numbers are labels: 007 is, and so are 1.1 and 1.10 side by side."""
    return any(
        (len(text) > 1 and text.isdecimal() and text[0] == "0")
        or (re.fullmatch(r"\d+[.,][1-9]", text) and text + "0" in texts)
        for text in texts
    ) or any(abs(value) > 2**53 for value in values)


def covariate(table: Table, name: str, kept: Mask, decimal: str | None) -> pd.Series:
    """Read the kept rows of a column. One that a DataFrame has typed keeps its type."""
    rows = np.flatnonzero(kept).tolist()
    cells = [table.columns[name][row] for row in rows]
    if failed := [row for row, cell in zip(rows, cells, strict=True) if is_sheet_error(cell)]:
        table.notes.append(
            f"{name!r} is taken as missing in {table.locate(failed)}, where a formula failed "
            f"({quoted(table.columns[name][failed[0]])})."
        )
    labels = one_spelling([None if is_sheet_error(cell) else cell for cell in cells])
    _note_cases(table, name, labels)
    if name in table.typed and not failed:
        column = table.typed[name][kept].reset_index(drop=True)
        if all(old == new for old, new in zip(column, labels, strict=True) if isinstance(old, str)):
            return column
        is_category = isinstance(column.dtype, pd.CategoricalDtype)
        return pd.Series(labels, dtype=object).astype("category" if is_category else column.dtype)
    values, doubtful = parse(labels, decimal or mark_for(table, labels, counts=False), strict=False)
    present, numeric = np.array([not is_missing(cell) for cell in labels]), np.isfinite(values)
    texts = {as_text(cell) for cell, there in zip(labels, present, strict=True) if there}
    if texts and not _is_numbering(texts, set(values[numeric])):
        if (numeric == present).all():
            return narrowest(pd.Series(values))
        stray = np.flatnonzero(present & ~numeric)
        if doubtful.any() or (numeric.sum() >= _MOSTLY * present.sum() and (values % 1 > 0).any()):
            cure = "correct that or write NA"
            if doubtful.any():
                cure = f"use {option('decimal', '.')} or {option('decimal', ',')}"
            table.notes.append(
                f"{name!r} is kept as text, because of {quoted(labels[stray[0]])} in "
                f"{table.locate([rows[n] for n in stray])}. To use it as numbers, {cure}."
            )
    if any(isinstance(cell, str) for cell in labels):
        labels = [None if cell is None else as_text(cell) for cell in labels]
    return pd.Series(labels)


def note_surprises(table: Table, roles: Roles) -> None:
    """Warn where a column that we did not use contradicts the number that we did."""
    for name, cells in table.columns.items():
        if name in roles.values():
            continue
        role, match = names.role_of(name)
        number = roles.get(role)
        if isinstance(number, float) and match == names.Match.STRONG and is_numeric(cells):
            if (table.rough_numbers(name) != number).any():
                table.notes.append(
                    f"{role} = {number:g} was used for every trial, although {name!r} says "
                    f"otherwise. To use that column, use {option(role, name)}."
                )
        elif "predators" not in roles:
            pattern = _NOT_ONE if names.is_about_predators(name) else _NO_PREDATOR
            texts = dict.fromkeys(map(as_text, cells))
            if cell := next((text for text in texts if pattern.fullmatch(text.casefold())), None):
                table.notes.append(
                    f"Every trial was given one predator, although {name!r} holds "
                    f"{quoted(cell)}. If that is right, use {option('predators', 1)}. If "
                    "not, add a column 'predators' of numbers, with 0 for controls."
                )


def assemble(
    checker: Checker,
    used: list[Any],
    values: dict[str, Array],
    units: dict[str, list[str]],
    kept: Mask,
) -> pd.DataFrame:
    """Join the checked values and their units to the columns that were not `used`."""
    table = checker.table
    ours = [name for name in (*COLUMNS, SD, REPLICATES, ARENA_SIZE) if name in values]
    columns = {name: narrowest(pd.Series(values[name][kept])) for name in ours}
    columns |= {name: pd.Series(symbols) for name, symbols in units.items()}
    for name in (x for x in table.columns if x not in used):
        column = covariate(table, name, kept, checker.decimal)
        # Row numbers that R or pandas wrote, and columns that hold nothing.
        numbering = name in table.unnamed and name == next(iter(table.columns)) and column.is_unique
        if numbering or (name in table.unnamed and column.isna().all()):
            continue
        if name in COLUMNS and np.array_equal(column, columns[name]):
            continue
        columns[f"{name} (original)" if name in columns else name] = column
    return pd.DataFrame(columns)
