"""Read a lab's table of trials as it is."""

import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Array, Mask
from frzoo.errors import InputError, unknown, warn
from frzoo.runtime.files import PathLike, readable
from frzoo.trials.limits import MOST_BYTES, check_bytes, check_rows, check_trials
from frzoo.trials.reading import layouts, names
from frzoo.trials.reading.cells import as_text, quoted, tidy
from frzoo.trials.reading.decoding import decode
from frzoo.trials.reading.delimited import split_text
from frzoo.trials.reading.headers import Table, comparable, holds_trials, table_in, unique_names
from frzoo.trials.reading.roles import (
    Roles,
    check_complete,
    describe,
    detect_roles,
    given_roles,
    is_numeric,
    rough_numbers,
)
from frzoo.trials.reading.values import Checker, read_values
from frzoo.trials.reading.workbooks import is_workbook, read_workbook
from frzoo.trials.table import COLUMNS, SOURCE, narrowest, remember_lines

_NO_PREDATOR = re.compile(r"controls?|ctrl|(no|without)[ _-]?pred(ators?)?|predator[ _-]free")
_NOT_ONE = re.compile(r"none|no|absent|false|zero|two|three|four|five|pair")


def _file_table(source: Any, options: Mapping[str, Any], wanted: set[str]) -> tuple[Table, str]:
    path = readable(source)
    check_bytes(path.stat().st_size)
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path} could not be read ({error.strerror}). Close it in other programs, and check "
            "that you may read it."
        ) from error
    check_bytes(len(data))
    if is_workbook(data):
        grid = read_workbook(data, options["sheet"], holds_trials)
    elif options["sheet"] is not None:
        raise InputError(f"{path.name} is a text file, which has no sheets. Leave out sheet=.")
    else:
        text, notes = decode(data, options["encoding"])
        grid = split_text(text, options["separator"])
        grid.notes += notes
    origin = path.name + (f", sheet {grid.name!r}" if grid.name else "")
    return table_in(grid, wanted, ragged=options["layout"] == "wide"), origin


def _frame_table(frame: pd.DataFrame) -> tuple[Table, pd.DataFrame]:
    """Return the cells of a DataFrame, and the frame itself under the same names and rows."""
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
    frame = frame.set_axis(titles, axis=1)
    columns = {name: [tidy(cell) for cell in frame[name]] for name in titles}
    return Table(columns, labels, "row", unnamed), frame


def _arrange(table: Table, given: Roles, layout: str | None) -> tuple[Table, Roles]:
    """Find each role's column, after giving every trial a row of its own."""
    outcome_given = bool(given.keys() & {"eaten", "remaining"})
    if layout == "wide" and outcome_given:
        raise InputError(
            'With layout="wide" the replicates are found by position. Leave out eaten= and '
            "remaining=."
        )
    replicated = [
        name for name in table.columns if name not in table.unnamed and names.replicate_role(name)
    ]
    # "eaten 1" and "eaten 2" are replicates, not rivals for one role.
    hidden = set(replicated) if len(replicated) > 1 and layout != "long" else set()
    visible = {
        name: cells
        for name, cells in table.columns.items()
        if name not in hidden or name in given.values()
    }
    roles = detect_roles(
        Table(visible, table.labels, table.noun, table.unnamed, notes=table.notes), given
    )
    if layout != "long" and not outcome_given:
        wide = layouts.replicate_columns(table, roles, forced=layout == "wide")
        outcome = roles.get("eaten") or roles.get("remaining")
        if wide and (layout == "wide" or outcome is None or outcome in wide[1]):
            offered, replicates, role = wide
            table, title = layouts.lengthen(table, replicates)
            others = {
                key: value for key, value in roles.items() if key in ("predators", "duration")
            }
            return table, {"offered": offered, role: title, **others}
        if table.headerless and "offered" not in roles:
            roles = layouts.two_columns(table, roles)
    layouts.refuse_means(table, roles)
    return table, roles


def _note_surprises(table: Table, roles: Roles) -> None:
    """Warn where a column that we did not use contradicts the number that we did."""
    for name, cells in table.columns.items():
        if name in roles.values():
            continue
        role, match = names.role_of(name)
        number = roles.get(role)
        if isinstance(number, float) and match == names.Match.STRONG and is_numeric(cells):
            if (rough_numbers(cells) != number).any():
                table.notes.append(
                    f"{role} = {number:g} was used for every trial, although {name!r} says "
                    f'otherwise. To use that column, pass {role}="{name}".'
                )
        elif "predators" not in roles:
            patterns = (
                [_NO_PREDATOR, _NOT_ONE] if names.is_about_predators(name) else [_NO_PREDATOR]
            )
            for cell in dict.fromkeys(map(as_text, cells)):
                if any(pattern.fullmatch(cell.casefold()) for pattern in patterns):
                    table.notes.append(
                        f"Every trial was given one predator, although {name!r} holds "
                        f"{quoted(cell)}. If that is right, pass predators=1. If not, add a "
                        "column 'predators' of numbers, with 0 for controls."
                    )
                    break


def _trimmed(column: pd.Series) -> pd.Series:
    if not (
        pd.api.types.is_string_dtype(column.dtype) or isinstance(column.dtype, pd.CategoricalDtype)
    ):
        return column
    if all(tidy(cell) == cell for cell in column if isinstance(cell, str)):
        return column
    cells = pd.Series([tidy(cell) for cell in column], dtype=object)
    return cells.astype(
        "category" if isinstance(column.dtype, pd.CategoricalDtype) else column.dtype
    )


def _assemble(
    checker: Checker, roles: Roles, values: dict[str, Array], kept: Mask, frame: pd.DataFrame | None
) -> pd.DataFrame:
    table = checker.table
    columns = {name: narrowest(pd.Series(values[name][kept])) for name in COLUMNS}
    for name in table.columns:
        if name in roles.values():
            continue
        if frame is not None and len(frame) == kept.size and name in frame:
            column = _trimmed(frame[name][kept].reset_index(drop=True))
        else:
            column = checker.labels(name, kept)
        # Row numbers that R or pandas wrote, and columns that hold nothing.
        numbering = name in table.unnamed and name == next(iter(table.columns)) and column.is_unique
        if numbering or (name in table.unnamed and column.isna().all()):
            continue
        if name in COLUMNS and np.array_equal(column, columns[name]):
            continue
        columns[f"{name} (original)" if name in columns else name] = column
    return pd.DataFrame(columns)


def read(
    source: Any, columns: Mapping[str, Any], options: Mapping[str, Any], *, counts: bool | None
) -> pd.DataFrame:
    """Read as `read_trials` does. `counts` says whether a count likelihood follows, if known."""
    for option, choices in (("layout", ("long", "wide")), ("decimal", (".", ","))):
        if options[option] not in (None, *choices):
            raise unknown(option, options[option], choices)
    frame = None
    if isinstance(source, pd.DataFrame):
        (table, frame), origin = _frame_table(source), "a DataFrame"
    else:
        wanted = {comparable(value) for value in columns.values() if isinstance(value, str)}
        table, origin = _file_table(source, options, wanted)
    table, roles = _arrange(table, given_roles(table, columns), options["layout"])
    check_complete(table, roles)
    _note_surprises(table, roles)
    roles.setdefault("predators", 1.0)
    checker = Checker(table, options["decimal"])
    values, kept = read_values(checker, roles, counts=counts)
    check_trials(int(kept.sum()))
    trials = _assemble(checker, roles, values, kept, frame)
    trials.attrs[SOURCE] = f"Read from {origin}: {describe(roles)}."
    if frame is None:
        remember_lines(trials, np.array(table.labels)[kept])
    for note in table.notes:
        warn(note)
    return trials


def read_trials(
    source: PathLike | pd.DataFrame,
    *,
    offered: str | None = None,
    eaten: str | None = None,
    remaining: str | None = None,
    predators: str | float | None = None,
    duration: str | float | None = None,
    sheet: str | int | None = None,
    layout: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Read feeding trials from a text file, a workbook or a DataFrame.

    The format, the header and the columns are found without help where that is safe. Where it is
    not, the error names the option that settles it. The limits are 50 MB and 50,000 trials.

    Parameters
    ----------
    source : str, path or pandas.DataFrame
        CSV, TSV, whitespace-separated text, xlsx, xls or ods.
    offered, eaten, remaining : str, optional
        Column names. Any two will do. Without a header they are "column 1", "column 2" and so on.
    predators : str or number, optional
        A column, or one number for all trials. It is 1 by default; 0 marks a control.
    duration : str or number, optional
        A column, or one number for all trials. It is never assumed. Rates come out in its unit.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0.
    layout : {"long", "wide"}, optional
        A row for each trial, or a row for each density with its replicates.
    separator : str, optional
        One character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        Such as "utf-8" or "cp1251".
    quiet : bool, default False
        Do not print which columns were used.

    Returns
    -------
    pandas.DataFrame
        ``offered``, ``eaten``, ``predators`` and ``duration``, then the other columns. Trials
        without an outcome are dropped, with a warning.
    """
    columns = dict(zip(names.ROLES, (offered, eaten, remaining, predators, duration), strict=True))
    options = {
        "sheet": sheet,
        "layout": layout,
        "separator": separator,
        "decimal": decimal,
        "encoding": encoding,
    }
    trials = read(source, columns, options, counts=None)
    if not quiet:
        # A console in a legacy code page must not stop the read over one character.
        console = getattr(sys.stdout, "encoding", None) or "utf-8"
        print(trials.attrs[SOURCE].encode(console, "replace").decode(console))
    return trials
