"""Find the table in a grid: its header, and the rows that are trials."""

import re
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from frzoo.arrays import Array, Mask
from frzoo.errors import InputError, NoTrialsError, listing
from frzoo.trials.limits import check_rows
from frzoo.trials.names import TIME_UNITS, Match, role_of, words_of
from frzoo.trials.reading.files.cells import (
    SEARCHED_ROWS,
    Cell,
    Grid,
    as_text,
    count_numbers,
    filled,
    is_missing,
    is_number,
    is_numeric,
    quoted,
    rough_numbers,
    tidy,
)
from frzoo.trials.reading.files.delimited import SPACES
from frzoo.trials.table import places

_SUMMARY = re.compile(r"((grand|sub)[ -]?)?(totals?|sum|mean|variance|std\.? ?dev|stdev):?")
_RATING = re.compile(r"(average|median):?")
_MINOR_SUMMARY = re.compile(r"(s\.?[de]\.?m?|n|count|min|max):?")
_UNITS = (
    TIME_UNITS
    | {"ml", "l", "cm2", "m2", "mm", "cm", "mg", "g"}
    | {"n", "count", "counts", "number", "individuals", "ind", "prey", "no", "c"}
)


@dataclass
class Table:
    """Columns of cells by name. `labels` say where each row came from, as `noun`s."""

    columns: dict[str, list[Cell]]
    labels: list[Hashable]
    noun: str = "line"
    unnamed: set[str] = field(default_factory=set)
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    # What stands above the header, and by column what stands in a row of units below it.
    title: str = ""
    units: dict[str, str] = field(default_factory=dict)
    # The columns of a DataFrame as they came, so that covariates can keep their types.
    typed: dict[str, pd.Series] = field(default_factory=dict)

    @property
    def headerless(self) -> bool:
        """Whether no column has a name of its own."""
        return self.unnamed >= self.columns.keys()

    def locate(self, rows: Collection[int]) -> str:
        """Name the rows at these positions."""
        return places(self.noun, [self.labels[row] for row in rows])

    def rough_numbers(self, name: str) -> Array:
        """Return values good enough to judge a column by, with NaN for what is no number."""
        return rough_numbers(self.columns[name])

    def missing(self, name: str) -> Mask:
        """Mark the rows in which a column has no value."""
        return np.array([is_missing(cell) for cell in self.columns[name]])

    def numeric_columns(self, besides: Collection[object] = ()) -> list[str]:
        """Name the columns of numbers, other than those `besides`."""
        others = (name for name in self.columns if name not in besides)
        return [name for name in others if is_numeric(self.columns[name])]

    def take(self, rows: list[int]) -> "Table":
        """Return the rows at these positions."""
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        typed = {name: column.iloc[rows] for name, column in self.typed.items()}
        return replace(self, columns=columns, labels=[self.labels[x] for x in rows], typed=typed)


def comparable(name: object) -> str:
    """Reduce a name to what matters when a user types it."""
    return " ".join(str(name).casefold().split())


def unique_names(cells: list[Cell]) -> list[str]:
    """Name every column, and tell repeated names apart."""
    names: dict[str, None] = {}
    for position, cell in enumerate(cells, start=1):
        base = name = as_text(cell) or f"column {position}"
        count = 1
        while name in names:
            count += 1
            name = f"{base} ({count})"
        names[name] = None
    return list(names)


def as_headed(name: str) -> str:
    """Undo `unique_names`: "killed (2)" is a second "killed"."""
    return re.sub(r" \(\d+\)$", "", name)


def _header_score(row: list[Cell], wanted: Collection[str]) -> int:
    texts = [cell for cell in row if isinstance(cell, str) and len(cell) < 80]
    if len(filled(row)) < 2:
        return 0
    roles: dict[str, Match] = {}
    for role, match in map(role_of, texts):
        roles[role] = max(match, roles.get(role, Match.NONE))
    return sum(roles.values()) + 4 * len({comparable(text) for text in texts} & set(wanted))


def counts_replicates(row: list[Cell]) -> bool:
    """Tell whether a row is a header that numbers the replicates from 1."""
    rest = [as_text(cell) for cell in filled(row[1:])]
    return (
        not is_number(row[0]) and len(rest) > 1 and rest == [str(n + 1) for n in range(len(rest))]
    )


def find_header(grid: Grid, wanted: Collection[str] = ()) -> tuple[int | None, int]:
    """Return the position of the header, if there is one, and that of the first row below it."""
    rows = grid.rows[:SEARCHED_ROWS]
    numbers = [count_numbers(row) for row in rows]
    scores = [
        _header_score(row, wanted) if numbers[n] == 0 or counts_replicates(row) else 0
        for n, row in enumerate(rows)
    ]
    # A title may use the same words as the header, but it does not stand right above numbers.
    above_data = [n for n, score in enumerate(scores) if score and any(numbers[n + 1 : n + 3])]
    if above_data:
        best = max(above_data, key=lambda n: (scores[n], numbers[n + 1] > 0, -n))
        return best, best + 1
    first = next((n for n, count in enumerate(numbers) if count >= 2), None)
    if first is None:
        return 0, 1
    if counts_replicates(rows[first]) or (
        numbers[first] < len(rows[first]) and _header_score(rows[first], wanted) >= Match.STRONG
    ):
        return first, first + 1
    named = first > 0 and not numbers[first - 1] and len(filled(rows[first - 1])) > 1
    if named and grid.separator == SPACES and len(rows[first - 1]) != len(rows[first]):
        named = False  # a title, split into its words
    # A row with a missing outcome has one number, and is a trial all the same.
    while not named and first > 0 and is_number(rows[first - 1][0]):
        first -= 1
    return (first - 1 if named else None), first


def _is_note(row: list[Cell], grid: Grid) -> bool:
    cells = filled(row)
    if not isinstance(cells[0], str) or is_number(cells[0]) or all(map(is_missing, cells)):
        return False
    comment = cells[0] == "#" or cells[0].startswith("# ")
    if grid.separator == SPACES:
        return len(cells) == 1 or comment or not count_numbers(row)
    return len(cells) == 1 or (comment and count_numbers(row) < 2)


def _is_units(row: list[Cell]) -> bool:
    return all(
        isinstance(cell, str)
        and (cell[0] + cell[-1] in ("()", "[]") or set(words_of(cell)) <= _UNITS)
        for cell in filled(row)
    )


def _says(row: list[Cell], pattern: re.Pattern[str]) -> bool:
    return any(
        isinstance(cell, str) and len(cell) < 13 and pattern.fullmatch(cell.casefold())
        for cell in row
    )


def _trial_rows(grid: Grid, header: list[Cell], start: int, notes: list[str]) -> list[int]:
    """Return the positions of the rows that are trials, and note the others."""
    kept: list[int] = []
    skipped: dict[str, list[int]] = {}
    summary = False
    for position in range(start, len(grid.rows)):
        row = grid.rows[position]
        if header and row[: len(header)] == header[: len(row)]:
            continue  # the header again, where two files were joined
        # "SE" or "n" alone may be a label, but not right below a mean.
        # "Average" further along a row is more likely a rating of size or condition.
        summary = (
            _says(row, _SUMMARY)
            or _says(filled(row)[:1], _RATING)
            or (summary and _says(row, _MINOR_SUMMARY))
        )
        if summary:
            kind = "a total or an average"
        elif _is_note(row, grid) or (header and position == start and _is_units(row)):
            kind = "a note"
        else:
            kept.append(position)
            continue
        skipped.setdefault(kind, []).append(position)
    for kind, positions in skipped.items():
        example = quoted(" ".join(map(as_text, filled(grid.rows[positions[0]]))))
        notes.append(f"Skipped {grid.locate(positions)} as {kind}, not a trial ({example}).")
    return kept


def _check_widths(grid: Grid, positions: list[int], width: int) -> None:
    """Refuse rows of text in which values may have slid into the wrong column."""
    if grid.separator == SPACES:
        bad = [n for n in positions if len(grid.rows[n]) != width]
        cure = "Write NA for a missing value, and put quotes round names and labels with spaces."
    else:
        bad = [n for n in positions if filled(grid.rows[n][width:])]
        cure = f"Quote any text or number that holds a {grid.separator!r}, or name the column."
    if bad:
        sizes = listing(sorted({len(grid.rows[n]) for n in bad}), last="or")
        where = grid.locate(bad)
        raise InputError(f"The header has {width} cells, but there are {sizes} in {where}. {cure}")


def table_in(grid: Grid, wanted: Collection[str], *, ragged: bool) -> Table:
    """Cut the table out of a grid. `wanted` are names that the user gave."""
    if not grid.rows:
        raise NoTrialsError("The file is empty. It needs a header and a row for each trial.")
    position, start = find_header(grid, wanted)
    header = [] if position is None else grid.rows[position]
    notes = list(grid.notes)
    above = [n for n in range(position or 0) if count_numbers(grid.rows[n]) >= 2]
    if len(above) > 1:
        notes.append(f"Skipped {grid.locate(above)}, above the header.")
    kept = _trial_rows(grid, header, start, notes)
    if not kept:
        raise NoTrialsError(" ".join(["The file has no trials. It needs a row for each.", *notes]))
    if header and grid.separator and not ragged:
        _check_widths(grid, kept, len(header))
    width = max(len(header), *(len(grid.rows[n]) for n in kept))
    cells = header + [None] * (width - len(header))
    table = Table({}, [grid.lines[n] for n in kept], separator=grid.separator, notes=notes)
    if position:
        table.title = " ".join(map(as_text, filled(grid.rows[position - 1])))
    if header and start not in kept and _is_units(grid.rows[start]):
        table.units = dict(zip(unique_names(cells), map(as_text, grid.rows[start]), strict=False))
    for place, name in enumerate(unique_names(cells)):
        column = [grid.rows[n][place] if place < len(grid.rows[n]) else None for n in kept]
        if cells[place] is not None:
            table.columns[name] = column
        elif filled(column):
            title = name if header else f"column {len(table.columns) + 1}"
            table.columns[title] = column
            table.unnamed.add(title)
    return table


def frame_table(frame: pd.DataFrame) -> Table:
    """Return the cells of a DataFrame."""
    check_rows(*frame.shape)
    frame = frame.dropna(how="all")
    if frame.empty:
        raise InputError("The table has no trials. Check any filter that you applied to it.")
    labels = list(frame.index)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    titles = unique_names([tidy(as_text(name)) for name in frame.columns])
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    unnamed = {name for name in titles if numbered or re.fullmatch(r"Unnamed: \d+", name)}
    typed = dict(frame.set_axis(titles, axis=1).items())
    columns = {name: [tidy(cell) for cell in column] for name, column in typed.items()}
    return Table(columns, labels, "row", unnamed, typed=typed)
