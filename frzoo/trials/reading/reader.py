"""Read a lab's table of trials as it is."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Mask
from frzoo.errors import InputError, listing, unknown
from frzoo.spelling import option
from frzoo.trials import names, suspects
from frzoo.trials.limits import check_trials
from frzoo.trials.means import REPLICATES
from frzoo.trials.names import COUNTS, OUTCOMES
from frzoo.trials.predator_species import PREFIX, SPECIES, add_totals, count_columns
from frzoo.trials.prey_types import columns_of, kinds_of
from frzoo.trials.reading import layouts
from frzoo.trials.reading.covariates import assemble, note_surprises
from frzoo.trials.reading.headers import Table, comparable, frame_table, table_in
from frzoo.trials.reading.measures import column_of_units, units_in
from frzoo.trials.reading.roles import KINDS, Roles, check_complete, describe, given_roles, uses_of
from frzoo.trials.reading.rows import collapsing
from frzoo.trials.reading.rows.selection import Condition
from frzoo.trials.reading.rows.stacking import TABLE, Reading, stacked
from frzoo.trials.reading.side_by_side import Block, add_titles, blocks_in, under_titles
from frzoo.trials.reading.sources import Source
from frzoo.trials.reading.species import predator_columns, prey_type_columns
from frzoo.trials.reading.values import Checker, read_values
from frzoo.trials.table import doubt_about, narrowest
from frzoo.trials.units import ARENA_UNIT, TIME_UNIT, convert_to_one_unit, unit_named

_SIDE_BY_SIDE = "side-by-side"
LAYOUTS = ("long", "wide", _SIDE_BY_SIDE)


def _without_sums(trials: pd.DataFrame) -> pd.DataFrame:
    """Put the columns of the kinds in place of their sums."""
    trials = trials.drop(columns=list(prey_type_columns.SUMS))
    ours = [name for role in prey_type_columns.SUMS for name in columns_of(role, kinds_of(trials))]
    return pd.concat([trials[ours].apply(narrowest), trials.drop(columns=ours)], axis=1)


@dataclass(frozen=True)
class Reader:
    """What the user said, in `reading_options`, with the `columns` among them by role."""

    columns: Mapping[str, Any]
    options: Mapping[str, Any]

    def __post_init__(self) -> None:
        for name, choices in (("layout", LAYOUTS), ("decimal", (".", ","))):
            if self.options[name] not in (None, *choices):
                raise unknown(name, self.options[name], choices)

    def named(self, *roles: str) -> set[str]:
        """Return the columns that the user gave for these roles, or for any."""
        given = (self.columns[role] for role in roles or self.columns)
        each = chain(*(item.values() if isinstance(item, Mapping) else [item] for item in given))
        return {comparable(value) for value in each if isinstance(value, str)}

    @cached_property
    def condition(self) -> Condition | None:
        """That of `where`."""
        return None if self.options["where"] is None else Condition(self.options["where"])

    def selected(
        self, table: Table, title: str, aside: Collection[str] = ()
    ) -> tuple[Table, Roles, Mask | None]:
        """Return the rows that meet the condition, their roles, and which rows those were.

        Rows are left out before anything else, since they may hold anything. Only a condition on
        a role, such as ``offered > 5``, has to wait until the roles are known.
        """
        if self.condition is None:
            return *self.arranged(table, aside), None
        known = set(map(comparable, [*table.columns, TABLE]))
        roles: Roles = {}
        if not known.issuperset(map(comparable, self.condition.columns)):
            with suppress(InputError):
                table, roles = self.arranged(replace(table, notes=list(table.notes)), aside)
        others = {role: table.columns[x] for role, x in roles.items() if isinstance(x, str)}
        others[TABLE] = [title] * len(table.labels)
        for name in self.condition.columns if self.options["stacking"] else ():
            if comparable(name) not in map(comparable, [*table.columns, *others]):
                others[name] = [None] * len(table.labels)
                table.notes.append(
                    f"There is no column {name!r}, so the condition takes it as blank."
                )
        rows = self.condition.rows(table, others, self.options["decimal"])
        table = table.take(np.flatnonzero(rows).tolist())
        if rows.any() and not roles:
            table, roles = self.arranged(table, aside)
        return table, roles, rows

    def table(self, table: Table, title: str, aside: Collection[str] = ()) -> Reading:
        """Read one table. The columns `aside` belong to another."""
        whole = table
        table, roles, rows = self.selected(whole, title, aside)
        if (key := listed(self.options["collapse"])) and not self.options["repeated"]:
            table = collapsing.with_animals(table, whole, key)
        if rows is None:
            return self.rows(table, roles)
        if not rows.any():
            return Reading(pd.DataFrame(), [], "", {}, "", [], [], True, len(rows))
        return replace(self.rows(table, roles), unselected=int((~rows).sum()))

    def arranged(self, table: Table, aside: Collection[str] = ()) -> tuple[Table, Roles]:
        """Find the roles, and give each trial a row."""
        covariates = set(map(comparable, self.options["covariates"]))
        aside = [*aside, *(x for x in table.columns if comparable(x) in covariates)]
        checker = Checker(table, self.options["decimal"])
        found = predator_columns.split_off(checker, self.columns["predators"], aside)
        if found is None:
            return self.of_one_species(table, aside)
        if self.options["collapse"]:
            raise InputError(
                f"{option('collapse')} counts the predators itself. Give a row for each tank."
            )
        table, species = found
        total = replace(self, columns={**self.columns, "predators": predator_columns.SUM})
        table, roles = total.of_one_species(table, [*aside, *(PREFIX + x for x in species)])
        return table, roles | {SPECIES: species}

    def of_one_species(self, table: Table, aside: Collection[str]) -> tuple[Table, Roles]:
        """Do the same for one species of predator."""
        pairs = prey_type_columns.given_pairs(table, self.columns)
        if not (pairs or self.named(*COUNTS) or self.options["layout"] == "wide"):
            pairs, doubtful = prey_type_columns.found_pairs(table)
            if pairs and doubtful:
                with suppress(InputError):
                    return self.of_one_kind(replace(table, notes=list(table.notes)), aside)
        if not pairs:
            return self.of_one_kind(table, aside)
        if self.options["repeated"] or self.options["growth"]:
            raise InputError(
                "Several kinds of prey cannot be read with repeated counts or with growth. Name "
                "the columns of one kind."
            )
        checker = Checker(table, self.options["decimal"], signed=self.options["amounts"])
        table, own = prey_type_columns.split_off(checker, pairs)
        sums = replace(self, columns={**self.columns, "remaining": None, **prey_type_columns.SUMS})
        table, roles = sums.of_one_kind(table, aside)
        table = replace(table, columns=own | table.columns)
        return table, roles | {KINDS: pairs}

    def of_one_kind(self, table: Table, aside: Collection[str]) -> tuple[Table, Roles]:
        """Do the same for one kind of prey."""
        given, repeated = given_roles(table, self.columns), self.options["repeated"]
        running = list(filter(names.is_running_total, table.columns))
        if repeated and len(running) == 1 and not given.keys() & OUTCOMES:
            given["eaten"] = running[0]
        table, roles = layouts.arrange(table, given, self.options["layout"], aside)
        check_complete(table, roles)
        if repeated and not isinstance(roles["duration"], str):
            raise InputError(
                f"{option('repeated')} needs the time of each count since the arena's start. Name "
                f"its column, as in {option('duration', 'hours')}."
            )
        note_surprises(table, roles)
        return table, roles

    def rows(self, table: Table, roles: Roles) -> Reading:
        """Read the values of a table whose roles are known."""
        counted, roles = "predators" in roles, {"predators": 1.0} | roles
        how, uses, several = describe(roles), uses_of(roles), roles.get(KINDS)
        species = roles.pop(SPECIES, {})
        taken = "" if roles.pop(KINDS, None) else doubt_about(roles)
        given = self.options
        checker = Checker(table, given["decimal"], signed=given["growth"] or given["amounts"])
        values, kept, times = read_values(checker, roles, given)
        check_trials(int(kept.sum()))
        if given["repeated"] and REPLICATES in roles:
            raise InputError(
                f"{option('repeated')} needs each arena's own counts, and these are means."
            )
        if several and REPLICATES in roles:
            raise InputError(
                "Several kinds of prey need the counts of each trial, and these are means."
            )
        units = units_in(table, np.flatnonzero(kept).tolist(), roles, given, times)
        of_units = [column_of_units(table, name, given) for name in units]
        trials = assemble(checker, [*roles.values(), *of_units], values, units, kept)
        if several:
            trials = _without_sums(trials)
        if len(species) > 1:
            trials[SPECIES] = None
            add_totals(trials)
        try:
            convert_to_one_unit(trials, given[TIME_UNIT], given[ARENA_UNIT])
        except InputError:
            # Areas beside volumes may yet be fitted apart, unless one unit was asked for.
            if unit_named(given[ARENA_UNIT], ARENA_UNIT):
                raise
        ours = {
            *values,
            *units,
            collapsing.ANIMALS,
            *([SPECIES, *count_columns(trials)] if species else ()),
            *(x for role in COUNTS for x in columns_of(role, kinds_of(trials))),
        }
        unused = [name for name in trials if name not in ours]
        lines = list(compress(table.labels, kept)) if table.noun == "line" else None
        how = "; ".join([how, *checker.conversions])
        found = Reading(trials, lines, how, uses, taken, table.notes, unused, counted)
        self._ask_about(found, has_unit=any(times))
        return found if given["repeated"] else replace(found, incomplete=int((~kept).sum()))

    def _ask_about(self, found: Reading, *, has_unit: bool) -> None:
        trials, notes, settled = found.trials, found.notes, set[str]()
        for name in ("covariates", "repeated", "collapse", "each", "modelled"):
            settled.update(map(comparable, listed(self.options[name])))
        doubtful = [name for name in found.unused if comparable(name) not in settled]
        if not has_unit:
            suspects.ask_about_units(trials, doubtful)
        suspects.ask_about_errors(trials, doubtful)
        if not (found.counted or self.options["collapse"]):
            suspects.ask_about_predators(trials, doubtful)
            notes += predator_columns.unread_mixtures(trials, doubtful)
        if count_columns(trials):
            predator_columns.ask_about_numbers(trials, doubtful)
        settled.update(map(comparable, self.condition.columns if self.condition else ()))
        notes += suspects.exclusions(trials, [x for x in doubtful if comparable(x) not in settled])

    def _blocks(self, blocks: list[Block], notes: list[str], title: str) -> Reading:
        titles = [block.title for block in blocks]
        if not all(titles) or len(set(titles)) < len(titles):
            titles = [f"table {n + 1}" for n in range(len(blocks))]
        add_titles(blocks if blocks[1:] else [])
        durations = {
            x for block in blocks for x in block.table.columns if names.role_of(x)[0] == "duration"
        }
        reader, parts = self.with_units() if len(durations) > 1 else self, {}
        for name, block in zip(titles, blocks, strict=True):
            try:
                parts[name] = reader.table(block.table, name if blocks[1:] else title)
            except InputError as error:
                raise type(error)(f"In {block}: {error}") from None
        found = stacked(parts, "tables side by side", self.options) if blocks[1:] else parts[name]
        return replace(found, notes=notes + found.notes)

    def with_units(self) -> "Reader":
        """Return a reader that keeps the units in headers, as tables need to be stacked."""
        return replace(self, options={**self.options, "infer_units": True, "stacking": True})

    def source(self, source: Source) -> Reading:
        """Read a DataFrame, or whatever tables a sheet holds."""
        layout, named, grid = self.options["layout"], self.named(*COUNTS), source.content
        if isinstance(grid, pd.DataFrame):
            if layout == _SIDE_BY_SIDE:
                raise InputError(
                    "Tables side by side are read from their file. Pass its path instead."
                )
            return self.table(frame_table(grid), source.title)
        blocks = blocks_in(grid, named)
        own = [block for block in blocks if block.has_trials]
        if len(own) < 2 and (treatments := under_titles(grid, named)):
            return self._blocks(treatments, grid.notes, source.title)
        if layout == _SIDE_BY_SIDE and len(own) < 2:
            raise InputError(
                "No two tables of trials stand side by side. Give each a header of its own, with "
                f"an empty column between them, or leave out {option('layout')}."
            )
        if blocks and (layout == _SIDE_BY_SIDE or not named):
            notes = [
                f"Left out {x}, which has no counts of prey." for x in blocks if not x.has_trials
            ]
            return self._blocks(own, grid.notes + notes, source.title)
        table = table_in(grid, self.named(), ragged=layout == "wide" or bool(blocks))
        others = [block for block in blocks if named.isdisjoint(map(comparable, block.names))]
        if unread := listing(str(block) for block in others if block.has_trials):
            table.notes.append(
                f"Only the columns that you named were read, and not {unread} beside them. To "
                "stack all the tables, name no columns, or use "
                f"{option('layout', _SIDE_BY_SIDE)}."
            )
        return self.table(
            table, source.title, aside=[name for block in others for name in block.names]
        )


def listed(given: Any) -> list[Any]:
    """Return the columns that an option names, as a list."""
    if isinstance(given, list | tuple):
        return list(given)
    return [] if given is None or isinstance(given, bool) else [given]
