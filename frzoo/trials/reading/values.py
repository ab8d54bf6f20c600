"""Turn the chosen columns into checked numbers, and report every fault at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from frzoo.arrays import Array, Mask
from frzoo.errors import InputError, NoTrialsError, listing
from frzoo.spelling import Advice, option
from frzoo.trials import names
from frzoo.trials.means import NO_REPLICATES, REPLICATES, SD, SE
from frzoo.trials.names import COUNTS, OUTCOMES
from frzoo.trials.reading import conversions
from frzoo.trials.reading.files.cells import (
    Cell,
    as_text,
    decimal_mark,
    is_ambiguous,
    is_missing,
    quoted,
    readings,
    split_unit,
)
from frzoo.trials.reading.headers import Table
from frzoo.trials.reading.measures import time_units
from frzoo.trials.reading.roles import Roles
from frzoo.trials.table import RULES, doubt_about

_IF_NEGATIVE = Advice(
    " If these are amounts that were weighed before and after, use %s and fit them with %s. If "
    "the prey can grow, use %s.",
    ("amounts", True),
    ("likelihood", "normal"),
    ("growth", True),
)
# A negative amount up to this share of the largest is taken for an error of weighing.
_NOISE = 0.25


def mark_for(table: Table, cells: list[Cell], *, counts: bool) -> str | None:
    """Work out what 1,234 or 1.234 means in a column, or return None if nothing tells."""
    if mark := decimal_mark(cells):
        return mark
    texts = {cell for cell in cells if isinstance(cell, str)}
    doubtful = [text for text in texts if is_ambiguous(readings(text))]
    if not doubtful:
        return "."
    signs = {sign for text in doubtful for sign in ".," if sign in text}
    # No format writes 500 without decimals and 1,000 with three, so that mark groups thousands.
    plain = any(as_text(cell).isdecimal() for cell in cells)
    grouped = plain and any(text.endswith("0") for text in doubtful)
    if counts and grouped and len(signs) == 1:
        return "." if signs == {","} else ("," if table.separator != "," else None)
    if mark := decimal_mark(cell for column in table.columns.values() for cell in column):
        return mark
    return "." if signs == {"."} and table.separator == "," else None


def parse(cells: list[Cell], mark: str | None, *, strict: bool) -> tuple[Array, Mask]:
    """Return the values, NaN where there is none, and which of those cells were ambiguous."""
    values, doubtful = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool)
    for row, options in enumerate(map(readings, cells)):
        if mark in options:
            values[row] = options[mark]
        elif is_ambiguous(options):
            doubtful[row] = True
        elif options and not strict:
            values[row] = next(iter(options.values()))
    return values, doubtful


class Checker:
    """Reads the columns of one table, collecting faults in `problems`."""

    def __init__(self, table: Table, decimal: str | None, *, signed: bool = False) -> None:
        self.table, self.decimal, self.signed = table, decimal, signed
        self.problems: list[str] = []
        self.conversions: list[str] = []

    def is_negative(self, eaten: Array) -> Mask:
        """Mark what is below 0, unless it may be: by growth, or as noise in weighed amounts."""
        fractional = (eaten % 1 > 0).sum() > (np.abs(eaten) > 0).sum() / 2
        weighed = fractional and -np.nanmin(eaten) <= _NOISE * np.nanmax(eaten)
        return (eaten < 0) & (not (self.signed or weighed))

    def report(self, rows: Mask, message: str, cells: list[Cell] | None = None) -> None:
        """Note a fault. `message` has the placeholder {where}; `cells` supply examples."""
        positions = np.flatnonzero(rows).tolist()
        if positions:
            where = self.table.locate(positions)
            if cells is not None:
                examples = dict.fromkeys(quoted(cells[n]) for n in positions)
                where += f" ({listing(examples, limit=4)})"
            self.problems.append(where.join(message.rsplit("{where}", 1)))

    def numbers(self, role: str, name: str, kept: Mask, *, required: bool) -> Array:
        """Read one role's column, checking the `kept` rows."""
        cells = written = self.table.columns[name]
        if role == "duration":
            cells = [split_unit(cell)[0] for cell in written]
        mark = self.decimal or mark_for(self.table, cells, counts=role in COUNTS)
        values, doubtful = parse(cells, mark, strict=self.decimal is not None)
        missing = np.array(list(map(is_missing, cells)))
        test, fault = RULES[role]
        self.report(
            kept & doubtful,
            f"{name!r} is ambiguous in {{where}}: the mark may start decimals or group thousands. "
            f"Say which mark is the decimal one, with {option('decimal', '.')} or "
            f"{option('decimal', ',')}.",
            written,
        )
        cure = "Write NA if the outcome is unknown" if role in OUTCOMES else "Correct it"
        if role in OUTCOMES and any(as_text(cell).endswith("%") for cell in cells):
            cure = "Put the % sign in the header and not in the cells"
        self.report(
            kept & np.isnan(values) & ~missing & ~doubtful,
            f"{name!r} is not a number in {{where}}. {cure}, and keep notes in another column.",
            written,
        )
        self.report(
            kept & missing & required,
            f"{name!r} is blank in {{where}}. Fill it in on every row, or delete the trial.",
        )
        wrong = self.is_negative(values) if role == "eaten" else np.isfinite(values) & ~test(values)
        self.report(
            kept & wrong,
            f"{name!r} is {fault} in {{where}}. Correct it or delete the trial."
            + (str(_IF_NEGATIVE) if role == "eaten" else ""),
            written,
        )
        return np.where(wrong, np.nan, values)


def _constant(role: str, value: float, size: int) -> Array:
    test, fault = RULES[role]
    if not test(value):
        raise InputError(f"{role} cannot be {fault}, but {value:g} was given.")
    return np.full(size, value)


def reconcile(checker: Checker, roles: Roles, values: dict[str, Array], kept: Mask) -> None:
    """Derive whichever of offered and eaten is missing, and check the three against each other."""
    if "remaining" not in values:
        return
    remaining = values.pop("remaining")
    if "offered" not in values:
        values["offered"] = values["eaten"] + remaining
    elif "eaten" not in values:
        # Rounded, so that 0.3 - 0.1 is the 0.2 that the user would have typed.
        values["eaten"] = np.round(values["offered"] - remaining, 12)
        checker.report(
            kept & checker.is_negative(values["eaten"]),
            "More prey remain than were offered in {where}. Correct the count, or write NA."
            + str(_IF_NEGATIVE),
        )
    else:
        gap = np.abs(values["eaten"] + remaining - values["offered"])
        checker.report(
            kept & (gap > 1e-6 * values["offered"]),
            f"{roles['eaten']!r} plus {roles['remaining']!r} is not {roles['offered']!r} in "
            "{where}. Correct the counts, or trust one column: "
            f"{option('eaten', roles['eaten'])} or {option('remaining', roles['remaining'])}.",
        )


def _check_last_row(checker: Checker, values: dict[str, Array], kept: Mask) -> None:
    rows = np.flatnonzero(kept)
    sums = [
        values[role][rows[:-1]].sum() == values[role][rows[-1]] for role in ("offered", "eaten")
    ]
    if len(rows) > 5 and all(sums):
        checker.report(
            np.arange(kept.size) == rows[-1],
            "The counts in {where} are the sums of all above. Delete the row if it is a total, "
            "or move it up if it is a trial.",
        )


def _all_zero(table: Table, roles: Roles, *wanted: str) -> Mask:
    """Mark the rows with 0 in every one of these roles that has a column, blanks aside."""
    columns = [roles[role] for role in wanted if isinstance(roles.get(role), str)]
    return np.all([(table.rough_numbers(x) == 0) | table.missing(x) for x in columns], axis=0)


def _rows_to_keep(table: Table, roles: Roles, *, repeated: bool) -> Mask:
    """Drop the rows without an outcome or without prey, and any count at the start of a series."""
    outcomes = [role for role in OUTCOMES if role in roles]
    needed = outcomes[:1] if "offered" in roles else outcomes
    blank = np.any([table.missing(roles[role]) for role in needed], axis=0)
    if blank.all():
        raise NoTrialsError(f"{roles[outcomes[0]]!r} is blank on every row. Enter the outcomes.")
    first = table.rough_numbers(roles["offered" if "offered" in roles else outcomes[0]])
    empty = _all_zero(table, roles, *COUNTS) & (first == 0) & ~blank
    for rows, kind in ((blank, "without an outcome"), (empty, "with no prey, which say nothing")):
        if rows.any():
            table.notes.append(
                f"Dropped the trials {kind}, in {table.locate(np.flatnonzero(rows))}."
            )
    kept = ~blank & ~empty
    if repeated and isinstance(roles["duration"], str):
        if "eaten" in roles:
            untouched = _all_zero(table, roles, "eaten")
        else:
            untouched = table.rough_numbers(roles["remaining"]) == first
        kept &= ~(untouched & (table.rough_numbers(roles["duration"]) == 0))
    if not kept.any():
        raise NoTrialsError(" ".join(["No trial has both prey and an outcome.", *table.notes]))
    return kept


def _complete_means(checker: Checker, values: dict[str, Array], kept: Mask, outcome: str) -> Mask:
    """Give every row its replicates and its standard deviation. Mark the single trials."""
    uncounted, blank = kept & np.isnan(values[REPLICATES]), np.full(kept.size, np.nan)
    sd, se = values.get(SD, blank), values.pop(SE, blank)
    is_mean = np.isfinite(sd) | np.isfinite(se) | (values[outcome] % 1 > 0)
    checker.report(uncounted & is_mean, NO_REPLICATES.format("{where}"))
    values[SD] = np.where(np.isnan(sd), se * np.sqrt(values[REPLICATES]), sd)
    values[REPLICATES] = np.nan_to_num(values[REPLICATES], nan=1)
    return uncounted & ~is_mean


def _convert(
    checker: Checker, roles: Roles, values: dict[str, Array], kept: Mask, times: list[str]
) -> None:
    """Turn shares and rates, with their errors, into the amounts in a trial."""
    errors = [role for role in (SE, SD) if role in roles]
    for role in errors:
        if (count := conversions.errors_in(roles[role])) != 1:
            values[role] = values[role] / count
            checker.conversions.append(f"{roles[role]!r} was divided by {count:g}")
    for role in (x for x in OUTCOMES if x in roles):
        own = {name: column[kept] for name, column in values.items()}
        factor, text = conversions.to_amounts(roles[role], own[role], own, times)
        if text:
            word = names.per_predator(roles[role])
            if word and not names.names_an_individual(word) and (own["predators"] > 1).any():
                checker.table.notes.append(
                    f"{word!r} in {roles[role]!r} was taken to mean a predator, so the figures "
                    "were multiplied by their number. If it means the arena, write 'per arena'."
                )
            for name in (role, *errors):
                values[name][kept] *= factor
            errors = []
            if REPLICATES not in roles:
                exact = values[role][kept]
                values[role][kept] = conversions.as_counts(exact, factor)
                text += "" if np.allclose(exact, values[role][kept]) else ", and rounded"
            checker.conversions.append(text)


def read_values(
    checker: Checker, roles: Roles, given: Mapping[str, Any]
) -> tuple[dict[str, Array], Mask, list[str]]:
    """Return offered, eaten, predators and duration, the rows with an outcome, and their units."""
    table, counts = checker.table, given["counts"]
    outcomes = [role for role in OUTCOMES if role in roles]
    kept = _rows_to_keep(table, roles, repeated=bool(given["repeated"]))
    values, optional = {}, (*outcomes, SE, SD, REPLICATES)
    for role, source in roles.items():
        if isinstance(source, str):
            values[role] = checker.numbers(role, source, kept, required=role not in optional)
        else:
            values[role] = _constant(role, source, kept.size)
    times = time_units(table, np.flatnonzero(kept).tolist(), roles, given)
    if not checker.problems:
        _convert(checker, roles, values, kept, times)
    single = _complete_means(checker, values, kept, outcomes[0]) if REPLICATES in roles else kept
    fractional = {role: single & (values[role] % 1 > 0) for role in COUNTS if role in values}
    reconcile(checker, roles, values, kept)
    _check_last_row(checker, values, kept)
    # Alone, a fraction is left to the factory, which knows the likelihood.
    if not checker.signed and (counts or (counts is None and checker.problems)):
        suited = "normal" if (values["eaten"][kept] <= 0).any() else "gamma"
        for role in outcomes:
            checker.report(
                fractional[role],
                f"{roles[role]!r} is fractional in {{where}}, which a count cannot be. Correct it "
                f"or, for continuous amounts, use {option('likelihood', suited)}.",
                table.columns[roles[role]],
            )
    if checker.problems:
        raise InputError("\n".join([*filter(None, [doubt_about(roles)]), *checker.problems]))
    return values, kept, times
