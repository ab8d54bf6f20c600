"""The trials of one table, how several are stacked, and the last steps of reading them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frzoo.errors import InputError, listing, unknown, warn
from frzoo.spelling import option
from frzoo.trials.experiment import GROWING, INTERVALS
from frzoo.trials.limits import check_trials
from frzoo.trials.prey_types import kinds_of, totals
from frzoo.trials.reading.headers import comparable, unique_names
from frzoo.trials.reading.rows import collapsing, repeats
from frzoo.trials.table import COLUMNS, LEFT_OUT, SOURCE, TAKEN, remember_lines
from frzoo.trials.units import ARENA_UNIT, TIME_UNIT, convert_to_one_unit

TABLE = "table"


@dataclass(frozen=True)
class Reading:
    """The trials of one table, and what is said of them.

    Attributes
    ----------
    lines
        The line of each trial in its file, if all are from one.
    how, uses, taken
        The columns' roles in a sentence, and by column; and those of the counts, for an error.
    unused
        The columns that have no role.
    counted
        Whether the number of predators was given, and not assumed.
    unselected, incomplete
        How many rows did not meet the condition, and how many lacked prey or an outcome.
    """

    trials: pd.DataFrame
    lines: list[Any] | None
    how: str
    uses: dict[str, str]
    taken: str
    notes: list[str]
    unused: list[str]
    counted: bool
    unselected: int = 0
    incomplete: int = 0


def stacked(parts: Mapping[str, Reading], kind: str, options: Mapping[str, Any]) -> Reading:
    """Put tables one below the other, in one unit, with their titles in a column."""
    readings = list(parts.values())
    filled = {title: x for title, x in parts.items() if len(x.trials)} or parts
    if len({kinds_of(item.trials) for item in filled.values()}) > 1:
        raise InputError(f"These {kind} do not have the same kinds of prey. Read them apart.")
    trials = pd.concat([item.trials for item in filled.values()], ignore_index=True)
    check_trials(len(trials))
    column = unique_names([*trials.columns, TABLE])[-1]
    trials[column] = np.repeat(list(filled), [len(item.trials) for item in filled.values()])
    if len(trials):
        convert_to_one_unit(trials, options[TIME_UNIT], options[ARENA_UNIT])
    notes = [note for item in readings for note in item.notes]
    assumed = [title for title, item in filled.items() if not item.counted]
    if 0 < len(assumed) < len(filled):
        notes.append(
            f"Only some tables give the number of predators, and one was assumed in "
            f"{listing(map(repr, assumed))}. If that is wrong, add the column there."
        )
    how = "; ".join(dict.fromkeys(item.how for item in filled.values()))
    known = all(item.lines is not None for item in readings)
    return Reading(
        trials,
        [line for item in readings for line in item.lines or ()] if known else None,
        f"{len(parts)} {kind}, named in {column!r}, with {how}",
        {name: use for item in readings for name, use in item.uses.items()},
        readings[0].taken,
        list(dict.fromkeys(notes)),
        list(dict.fromkeys(name for item in readings for name in item.unused)),
        not assumed,
        sum(item.unselected for item in readings),
        sum(item.incomplete for item in readings),
    )


def _key(trials: pd.DataFrame, keyword: str, given: Any) -> list[str]:
    """Return the columns that an option names."""
    columns = {comparable(name): name for name in trials if name not in COLUMNS}
    listed = list(given) if isinstance(given, list | tuple) else [given]
    for name in listed:
        if comparable(name) not in columns:
            cause = unknown("column", name, columns.values())
            raise InputError(f"For the arena in {option(keyword)}: {cause}")
    return list(dict.fromkeys(columns[comparable(name)] for name in listed))


def _by_interval(
    trials: pd.DataFrame, key: list[str], *, depletion: bool
) -> tuple[pd.DataFrame, str]:
    """Return a row for each interval, with the index of its count, and say what was done."""
    key = repeats.arena_columns(trials, key)
    trials = repeats.intervals(trials, key, depletion=depletion)
    trials[INTERVALS] = "depleted" if depletion else "replaced"
    empty = int((trials["offered"] == 0).sum())
    how = f"; a row for each interval between the counts of one {' and '.join(map(repr, key))}"
    if empty:
        how += f", less {empty} that began with no prey"
    return trials[trials["offered"] > 0], how


def _left_out(found: Reading, where: Any) -> list[str]:
    """Return the sentences for a paper's Methods."""
    total = len(found.trials) + found.unselected + found.incomplete
    reasons = {
        f"did not meet the condition “{where}”": found.unselected,
        "had no prey or no outcome": found.incomplete,
    }
    parts = [f"{count} that {reason}" for reason, count in reasons.items() if count]
    return [f"Of {total} rows, we left out {listing(parts)}."] if parts else []


def finished(found: Reading, origin: str, options: Mapping[str, Any]) -> pd.DataFrame:
    """Collapse tanks, turn repeated counts into intervals, say what was done, and warn."""
    trials, how, used = found.trials, "", list[str]()
    if trials.empty:
        raise InputError(
            f"No row meets the condition {options['where']!r}. Check it against the cells as they "
            "are written."
        )
    if options["where"] is not None and not found.unselected and not options["each"]:
        found.notes.append(
            f"Every row meets the condition {options['where']!r}, so none is left out."
        )
    done = _left_out(found, options["where"])

    def remember(trials: pd.DataFrame) -> None:
        if found.lines:
            remember_lines(trials, [found.lines[row] for row in trials.index])

    remember(trials)
    # Tanks are numbered afresh in each table.
    tables = [TABLE] if TABLE in trials and TABLE not in found.unused else []
    if options["collapse"]:
        used += (key := _key(trials, "collapse", options["collapse"]))
        key = list(dict.fromkeys([*tables, *key, *(["duration"] if options["repeated"] else [])]))
        trials, text = collapsing.collapsed(trials, key, counted=found.counted)
        remember(trials)
        done.append(f"{text}.")
    elif options["collapse"] is None and (doubt := collapsing.suspicion(trials)):
        found.notes.append(doubt)
    if options["repeated"]:
        used += (key := _key(trials, "repeated", options["repeated"]))
        key = list(dict.fromkeys([*tables, *key]))
        trials, how = _by_interval(trials, key, depletion=options["depletion"])
    elif options["repeated"] is None and (doubt := repeats.suspicion(totals(trials))):
        found.notes.append(doubt)
    remember(trials := trials.copy())
    trials = trials.reset_index(drop=True)
    assumed = not (found.counted or options["collapse"])
    said = [
        f"Read from {origin}: {found.how}{how}.",
        *done,
        *remarks(found.unused, used, assumed=assumed),
    ]
    texts = {SOURCE: " ".join(said), LEFT_OUT: " ".join(done), TAKEN: found.taken}
    trials.attrs |= {name: text for name, text in texts.items() if text}
    if options["growth"]:
        trials[GROWING] = True
    for note in found.notes:
        warn(note)
    return trials


def remarks(unused: Collection[str], used: Collection[str], *, assumed: bool) -> list[str]:
    """Say what was assumed, and which columns have no role."""
    found = ["One predator in every trial was assumed."] if assumed else []
    if spare := [name for name in unused if name not in used]:
        found.append(f"Not used, unless a model names them: {listing(map(repr, spare))}.")
    return found
