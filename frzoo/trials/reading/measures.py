"""Find the unit of each row's duration and arena, from every place that may state it."""

from collections.abc import Mapping
from typing import Any

from frzoo.errors import InputError
from frzoo.spelling import option
from frzoo.trials import names
from frzoo.trials.reading.files.cells import filled, is_clock, split_unit
from frzoo.trials.reading.headers import Table, comparable
from frzoo.trials.reading.roles import Roles
from frzoo.trials.units import ARENA_SIZE, ARENA_UNIT, TIME_UNIT, UNNAMED, checked_unit, unit_named


def _in_header(name: str, column: str) -> str:
    words = names.words_of(name.replace("^", "").replace("**", ""))
    symbols = {unit.symbol for word in words if (unit := unit_named(word, column))} - {UNNAMED}
    return symbols.pop() if len(symbols) == 1 else ""


def column_of_units(table: Table, column: str, given: Mapping[str, Any]) -> str | None:
    """Return the column that the option names, or else one that is headed and filled as such."""
    if given[column] is not None and not unit_named(given[column], column):
        alike = (x for x in table.columns if comparable(x) == comparable(given[column]))
        return next(alike, None)
    for name, cells in table.columns.items():
        headed = bool({"unit", "units"} & set(names.words_of(name)))
        if headed and name not in given["covariates"] and (present := filled(cells)):
            known = sum(bool(unit_named(cell, column)) for cell in present)
            if known > len(present) / 2 or name == column == ARENA_UNIT:
                return name
    return None


def _units(
    table: Table, own: dict[int, str], source: Any, column: str, given: Mapping[str, Any]
) -> list[str]:
    """Return each row's unit. `own` has by row those in the cells, which go before the header's.

    An option that names a unit is what the table is converted to, and fills in where it is silent.
    """
    header = _in_header(f"{source} {table.units.get(source, '')}", column)
    name = column_of_units(table, column, given)
    if name is None:
        asked = "" if given[column] is None else checked_unit(given[column], column).symbol
        written = set(own.values()) - {""}
        usual = header or asked or (written.pop() if len(written) == 1 else "")
        if "" in own.values() and usual and not (header or asked):
            table.notes.append(
                f"{source!r} has no unit in some cells, and they were taken to be in {usual}, as "
                "the others are. If not, add their unit."
            )
        return [unit or usual for unit in own.values()]
    units = []
    for row, unit in own.items():
        try:
            units.append(checked_unit(table.columns[name][row], column).symbol)
        except InputError as error:
            raise InputError(f"In {table.locate([row])} of {name!r}: {error}") from None
        if (unit or header) not in ("", units[-1]) and isinstance(source, str):
            raise InputError(
                f"In {table.locate([row])}, {source!r} is in {unit or header}, and {name!r} says "
                f"{units[-1]}. Correct one or, if that column is about something else, use "
                f"{option('covariates', name)}."
            )
    return [unit or stated for unit, stated in zip(own.values(), units, strict=True)]


def time_units(table: Table, rows: list[int], roles: Roles, given: Mapping[str, Any]) -> list[str]:
    """Return the unit of each row's duration, or "" for all if none is stated."""
    source = roles["duration"]
    is_column = isinstance(source, str)
    cells = [table.columns[source][row] if is_column else given["duration"] for row in rows]
    if short := [x for x in cells if isinstance(x, str) and x.count(":") == 1 and is_clock(x)]:
        if is_column and (
            _in_header(source, TIME_UNIT) in ("min", "s") or "ss" in names.words_of(source)
        ):
            raise InputError(
                f"{source!r} holds {short[0]!r}, which may be minutes and seconds. Write it as "
                f"0:{short[0].zfill(5)}, or as a plain number."
            )
        table.notes.append(
            f"Durations such as {short[0]!r} were read as hours and minutes since the trial's "
            "start. If they are times of day, add a column of the time elapsed."
        )
    own = {row: split_unit(cell)[1] for row, cell in zip(rows, cells, strict=True)}
    units = _units(table, own, source, TIME_UNIT, given)
    if any(units) and not all(units):
        where = table.locate([row for row, unit in zip(rows, units, strict=True) if not unit])
        raise InputError(f"{source!r} changes its unit, and has none in {where}. Add it.")
    return units


def units_in(
    table: Table, rows: list[int], roles: Roles, given: Mapping[str, Any], times: list[str]
) -> dict[str, list[str]]:
    """Return the columns of units for these rows, as far as they are known and wanted."""
    # A unit that nobody asked for adds no column, which a program might not expect.
    asked = given[TIME_UNIT] or ARENA_SIZE in roles or given["infer_units"]
    source = roles["duration"]
    cells = table.columns[source] if isinstance(source, str) else []
    stated = not cells or column_of_units(table, TIME_UNIT, given) or len(set(times)) > 1
    stated = stated or any(split_unit(cell)[1] for cell in cells)
    found = {TIME_UNIT: times} if any(times) and (asked or stated) else {}
    if ARENA_SIZE in roles:
        if dense := [roles[x] for x in names.COUNTS if x in roles and names.is_per_space(roles[x])]:
            raise InputError(
                f"{dense[0]!r} is a density, and {option('arena_size')} needs the numbers in each "
                "arena. Add a column of those, or leave that option out."
            )
        units = _units(table, dict.fromkeys(rows, ""), roles[ARENA_SIZE], ARENA_UNIT, given)
        found[ARENA_UNIT] = [unit or UNNAMED for unit in units]
    elif given[ARENA_UNIT] is not None:
        raise InputError("arena_unit needs arena_size too: a column, or one number for all trials.")
    return found
