"""Several tables beside each other in one sheet."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from frzoo.errors import InputError
from frzoo.trials import names
from frzoo.trials.reading.files.cells import (
    Cell,
    Grid,
    as_text,
    count_numbers,
    filled,
    quoted,
    split_unit,
)
from frzoo.trials.reading.headers import (
    Table,
    as_headed,
    comparable,
    counts_replicates,
    find_header,
    table_in,
    unique_names,
)

_SEARCHED_TITLES = 20


@dataclass(frozen=True)
class Block:
    """One table. `names` are those that its columns have in the sheet as a whole."""

    title: str
    table: Table
    names: list[str]
    has_trials: bool

    def __str__(self) -> str:
        if self.title:
            return f"the table {quoted(self.title)}"
        return f"the table from column {quoted(self.names[0])}"


def _spans(rows: list[list[Cell]], header: list[Cell]) -> list[range]:
    """Cut at empty columns, and where the header starts over."""
    used = {n for row in rows for n, cell in enumerate(row) if cell is not None}
    spans = []
    for in_use, group in groupby(range(max(used) + 1), used.__contains__):
        run = list(group)
        heads = [comparable(as_text(header[n])) if n < len(header) else "" for n in run]
        starts = [n for n, head in zip(run, heads, strict=True) if head and head == heads[0]]
        spans += [range(*x) for x in pairwise([run[0], *starts[1:], run[-1] + 1]) if in_use]
    return spans


def _has_trials(table: Table, wanted: Collection[str]) -> bool:
    numeric = table.numeric_columns()
    named = [name for name in numeric if comparable(name) in wanted]
    others = [name for name in numeric if name not in named and name not in table.unnamed]
    roles = {names.role_of(name)[0] for name in others} & set(names.COUNTS)
    replicated = sum(bool(names.replicate_role(name)) for name in others) > 1
    return len(named) + len(roles | ({"eaten"} if replicated else set())) > 1


def _cut(grid: Grid, places: Sequence[int]) -> Grid:
    """Return these columns alone, without the rows that are then empty."""
    part = replace(grid, rows=[], lines=[], notes=[])
    for line, row in zip(grid.lines, grid.rows, strict=True):
        if filled(cells := [row[n] if n < len(row) else None for n in places]):
            part.append(line, cells)
    return part


def _table_if_any(grid: Grid, wanted: Collection[str]) -> Table:
    try:
        return table_in(grid, wanted, ragged=True)
    except InputError:
        return Table({}, [])


def _block(grid: Grid, span: range, header: list[str], wanted: Collection[str]) -> Block:
    own = _cut(grid, span)
    position = find_header(own, wanted)[0]
    above = filled(own.rows[position - 1]) if position else []
    title, table = " ".join(map(as_text, above)), _table_if_any(own, wanted)
    return Block(title, table, header[span.start : span.stop], _has_trials(table, wanted))


def _stands_apart(block: Block, main: Block) -> bool:
    """Tell a summary or a log from further columns of the same table."""
    own, heads = block.table.columns, set(map(comparable, main.table.columns))
    restates = any(comparable(name) in heads or names.is_statistic(name) for name in own)
    longer = not set(block.table.labels) <= set(main.table.labels)
    return len(own) > 1 and block.table.labels != main.table.labels and (restates or longer)


def blocks_in(grid: Grid, wanted: Collection[str]) -> list[Block]:
    """Return the tables of a sheet, or none if it is all one. `wanted` are named counts."""
    wanted = set(map(as_headed, wanted))
    position = find_header(grid, wanted)[0] if grid.rows else None
    if position is None:
        return []
    header = grid.rows[position]
    # Titles and footnotes may run across the gaps.
    spans = _spans([header, *(row for row in grid.rows if count_numbers(row))], header)
    if len(spans) < 2:
        return []
    whole = unique_names(header + [None] * spans[-1].stop)
    blocks = [_block(grid, span, whole, wanted) for span in spans]
    main = [block for block in blocks if block.has_trials]
    others = [block for block in blocks if not block.has_trials]
    several = len(main) > 1 or (main and all(_stands_apart(item, main[0]) for item in others))
    return blocks if several else []


def names_counts(grid: Grid, wanted: Collection[str], *, means: bool) -> bool:
    """Tell whether a sheet's headers speak of prey that were eaten, or of their `means`."""
    table = _table_if_any(grid, wanted)
    return _has_trials(table, wanted) or (means and any(map(names.is_statistic, table.columns)))


def _treatments(titles: list[Cell], header: list[Cell]) -> list[range]:
    """Return the columns under each title, where the same headers come again under each."""
    heads = [comparable(as_text(cell)) for cell in header]
    titled = [n for n, title in enumerate(titles[: len(heads)]) if title is not None and heads[n]]
    starts = next(
        (x for n in titled if len(x := [m for m in titled if heads[m] == heads[n]]) > 1), []
    )
    if not starts or not starts[0]:
        return []
    width = next(
        (n for n in range(1, starts[1] - starts[0]) if not heads[starts[0] + n]),
        starts[1] - starts[0],
    )
    spans = [range(start, start + width) for start in starts]
    alike = all(heads[x.start : x.stop] == heads[spans[0].start : spans[0].stop] for x in spans)
    return spans if alike else []


def under_titles(grid: Grid, wanted: Collection[str]) -> list[Block]:
    """Return a table for each treatment whose title spans its columns, beside shared ones."""
    if any(as_headed(name) != name for name in wanted):  # "mean (2)" picks one treatment
        return []
    for position, (titles, header) in enumerate(pairwise(grid.rows[:_SEARCHED_TITLES])):
        if count_numbers(titles) > len(titles) / 2 or not (spans := _treatments(titles, header)):
            continue
        if count_numbers(header) and not counts_replicates(
            ["", *header[spans[0].start : spans[0].stop]]
        ):
            continue
        size = max(map(len, grid.rows[position:]))
        titles, header, *rows = (row + [None] * (size - len(row)) for row in grid.rows[position:])
        shared = [n for n in range(size) if not any(n in span for span in spans)]
        header = [
            title if head is None else head for title, head in zip(titles, header, strict=True)
        ]
        below = replace(grid, rows=[header, *rows], lines=grid.lines[position + 1 :])
        blocks = []
        for span in spans:
            table = table_in(_cut(below, sorted([*shared, *span])), wanted, ragged=True)
            table.title = as_text(titles[span.start])
            blocks.append(Block(table.title, table, list(table.columns), True))
        # "Eaten" and "remaining" above the same replicates are one table, said twice.
        outcomes = {names.role_of(block.title)[0] for block in blocks}
        return blocks[:1] if outcomes == set(names.OUTCOMES) else blocks
    return []


def _count_in(title: str) -> tuple[str, int] | None:
    """Return the noun and the number of "3 crabs". A control has no predators."""
    if re.fullmatch(r"(?i)controls?|no predators?", title):
        return "predators", 0
    if re.fullmatch(r"(?i)(with )?(a )?predator", title):
        return "predators", 1
    if found := re.fullmatch(r"(\d{1,6}) ([^\W\d_]{3,})", title):
        noun = found[2].casefold().removesuffix("s") + "s"
        return "predators" if names.is_about_predators(noun) else noun, int(found[1])
    return None


def add_titles(blocks: list[Block]) -> None:
    """Give each table a column of what its title states: a duration, or how many of something."""
    counts = [_count_in(block.title) for block in blocks]
    nouns = {item[0] for item in counts if item}
    cells: list[Cell] = [item[1] if item else None for item in counts]
    if all(split_unit(block.title)[1] for block in blocks):
        nouns, cells = {"duration"}, [block.title for block in blocks]
    if None in cells or len(nouns := nouns - {"predators"} or nouns) != 1:
        return
    (name,) = nouns
    for block, cell in zip(blocks, cells, strict=True):
        if name not in (names.role_of(column)[0] or column for column in block.table.columns):
            block.table.columns[name] = [cell] * len(block.table.labels)
