"""The parts of a manuscript, in no particular format. Their text may carry `markup`."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from frzoo.findings.finding import interval, value_in_words
from frzoo.reporting.content.markup import ITALIC, marked
from frzoo.reporting.figures.panels import Drawing
from frzoo.reporting.figures.style import FigureStyle

type Row = Mapping[str, Any]

SUPPLEMENT = "Supplement"
# A table that would be longer is left out.
MOST_ROWS = 40


@dataclass(frozen=True)
class Text:
    """A paragraph in one of Word's styles."""

    text: str
    style: str = "Normal"


@dataclass(frozen=True)
class Table:
    """Rows of text under a caption. `key` is what `cite` takes, and `headers` count from 0."""

    key: str
    caption: str
    rows: Sequence[Sequence[str]]
    headers: Collection[int] = (0,)


@dataclass(frozen=True)
class Picture:
    """A figure, over its caption."""

    key: str
    drawing: Drawing


type Block = Text | Table | Picture


def heading(text: str, level: int = 1) -> Text:
    """Return a heading."""
    return Text(text, f"Heading {level}")


def rows_of(records: Sequence[Mapping[str, str]]) -> list[list[str]]:
    """Lay out records under their keys, without the columns that would be empty."""
    titles = dict.fromkeys(title for record in records for title in record)
    kept = [title for title in titles if any(record.get(title) for record in records)]
    return [kept, *([record.get(title, "") for title in kept] for record in records)]


def interval_in(row: Row, name: str = "") -> str:
    """Write a row's median, or the figure with this name, with its limits; "" if it is blank."""
    keys = (name, f"{name}_lower", f"{name}_upper") if name else ("median", "lower", "upper")
    return interval([row[key] for key in keys]) if pd.notna(row[keys[0]]) else ""


def level_in_print(column: str, value: Any, style: FigureStyle) -> str:
    """Write a level as the figures do."""
    text = style.renamed(value) or value_in_words(value)
    return marked(ITALIC if style.is_italic(column, value) else "", text)


def column_in_print(column: str, style: FigureStyle) -> str:
    """Write a column's name for the head of a table."""
    return style.renamed(column) or column[:1].upper() + column[1:]


def levels_in_print(levels: Iterable[tuple[str, Any]], style: FigureStyle) -> dict[str, str]:
    """Start a record with a cell for each column's level."""
    return {column_in_print(k, style): level_in_print(k, x, style) for k, x in levels}


def numbered(blocks: Sequence[Block]) -> dict[str, tuple[str, int]]:
    """Return what goes before each one's number, such as "Table S", and that number, by key."""
    counts, prefix, found = Counter[str](), "", {}
    for block in blocks:
        if isinstance(block, Text):
            prefix = "S" if block == heading(SUPPLEMENT) else prefix
        else:
            kind = f"{'Table' if isinstance(block, Table) else 'Figure'} {prefix}"
            counts[kind] += 1
            found[block.key] = kind, counts[kind]
    return found
