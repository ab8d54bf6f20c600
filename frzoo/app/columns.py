"""What a file's columns hold, and which of them look like groups to compare."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from frzoo.errors import InputError, collecting, listing
from frzoo.formats import plain
from frzoo.models.effects.levels import FEWEST_TRIALS
from frzoo.trials.prey_types import totals
from frzoo.trials.reading.files.cells import as_text
from frzoo.trials.reading.files.opening import file_grids
from frzoo.trials.reading.headers import Table, table_in
from frzoo.trials.reading.read_trials import reading_options
from frzoo.trials.reading.sources import sources_in
from frzoo.trials.table import with_predators

MOST_COLUMNS, _MOST_LEVELS, _MOST_GROUPS = 60, 6, 12


def sheets_in(file: Path) -> list[str]:
    """Name the sheets of a workbook that have any cells."""
    with suppress(InputError), collecting():
        return [x.name for x in file_grids(file, reading_options({})) if x.name and x.rows]
    return []


def _content(table: Table, name: str) -> str:
    values = list(dict.fromkeys(as_text(x) for x in table.columns[name] if x is not None))
    numbers = table.rough_numbers(name)
    if len(values) > _MOST_LEVELS and np.isfinite(numbers).mean() > 0.5:
        return f"{plain(np.nanmin(numbers))} to {plain(np.nanmax(numbers))} ({len(values)} values)"
    return listing((value[:30] for value in values), limit=_MOST_LEVELS) or "empty"


def columns_in(file: Path, keywords: dict[str, Any]) -> dict[str, str]:
    """Return the levels or the range under each header, even if the trials cannot be read yet."""
    with suppress(InputError), collecting():
        grid: Any = sources_in(file, reading_options(keywords), ())[0].content
        table = table_in(grid, (), ragged=True)
        return {name: _content(table, name) for name in list(table.columns)[:MOST_COLUMNS]}
    return {}


def likely_groups(trials: pd.DataFrame, columns: list[str]) -> list[str]:
    """Choose columns that split the trials into a few curves, each with replicates.

    One that only numbers the replicates has a trial at each density, and so is passed over.
    """
    rows, found, groups = totals(with_predators(trials)), list[str](), 1
    # The coarsest first, so that a column which only names their combinations adds nothing.
    for name in sorted(columns, key=lambda name: rows[name].nunique()):
        if rows[name].isna().any() or not 1 < rows[name].nunique() <= _MOST_GROUPS:
            continue
        offered = rows.groupby([*found, name], observed=True)["offered"]
        replicated = "replicates" in rows or (offered.size() > offered.nunique()).all()
        curves = offered.nunique().min() >= 3 and offered.size().min() >= FEWEST_TRIALS
        counter = set(rows[name]) == set(range(1, rows[name].nunique() + 1))
        if groups < offered.ngroups <= _MOST_GROUPS and replicated and curves and not counter:
            found, groups = [*found, name], offered.ngroups
    return sorted(found, key=columns.index)
