"""Tables that are not one named row per trial: no header, or wide."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from frzoo.errors import InputError, listing
from frzoo.spelling import option
from frzoo.trials import names
from frzoo.trials.means import REPLICATES
from frzoo.trials.names import OUTCOMES
from frzoo.trials.reading.files.cells import split_unit
from frzoo.trials.reading.headers import Table
from frzoo.trials.reading.roles import Roles, counts_up, detect_roles
from frzoo.trials.reading.summaries import with_summaries
from frzoo.trials.units import ARENA_SIZE


def two_columns(table: Table, roles: Roles) -> Roles:
    """Tell offered from eaten in two columns without a header: the offered are never fewer."""
    columns = table.numeric_columns(besides=roles.values())
    if len(table.columns) != 2 or len(columns) != 2:
        return roles
    for offered, eaten in (columns, columns[::-1]):
        limits = table.rough_numbers(offered)
        numbering = len(limits) > 5 and counts_up(limits)
        if not (table.rough_numbers(eaten) > limits).any() and not numbering:
            table.notes.append(
                f"There is no header, so {offered!r} was taken for the prey offered and {eaten!r} "
                f"for the prey eaten. If it counts survivors, use {option('offered', offered)} "
                f"and {option('remaining', eaten)}."
            )
            return roles | {"offered": offered, "eaten": eaten}
    return roles


def _looks_wide(table: Table, offered: str, replicates: list[str]) -> bool:
    """Tell replicates from, say, unnamed columns of eaten, predators and duration."""
    densities = table.rough_numbers(offered)
    values = np.array([table.rough_numbers(name) for name in replicates])
    complete = values[np.isfinite(values).all(axis=1)]
    return (
        len(replicates) >= 3
        and len(set(densities)) == len(densities) > 2
        and not (values > densities).any()
        and not (np.ptp(complete, axis=1) == 0).any()
        and not (values[0] + values[1] == densities).all()
    )


def replicate_columns(
    table: Table, roles: Roles, *, forced: bool
) -> tuple[str, list[str], str] | None:
    """Return the density column, its replicates and their role, if the layout is wide."""
    taken = [name for role, name in roles.items() if role not in names.OUTCOMES]
    numeric = table.numeric_columns(besides=taken)
    offered = roles.get("offered")
    if offered is None and numeric and (forced or table.headerless):
        offered = numeric.pop(0)
    if offered is None:
        return None
    later = list(table.columns)[list(table.columns).index(offered) + 1 :]
    later = [name for name in later if name in numeric]
    kinds = {name: None if name in table.unnamed else names.replicate_role(name) for name in later}
    named = [name for name in later if kinds[name]]
    if len(named) > 1 and len({kinds[name] for name in named}) == 1:
        return offered, named, str(kinds[named[0]])
    # One heading, perhaps merged, above all the replicates.
    run = [name for n, name in enumerate(later) if n == 0 or name in table.unnamed]
    role = "remaining" if run and run[0] == roles.get("remaining") else "eaten"
    if len(run) > 1 and _looks_wide(table, offered, run):
        return offered, run, role
    if not forced:
        return None
    return offered, [name for name in later if not names.is_statistic(name)], role


def lengthen(table: Table, replicates: list[str], heading: str) -> tuple[Table, str]:
    """Give each replicate a row of its own. Return the table and the name of the new column."""
    if not replicates:
        raise InputError(
            "The wide layout needs columns of counts after the density. Drop "
            f"{option('layout', 'wide')}."
        )
    if all(split_unit(name)[1] for name in replicates):
        raise InputError(
            f"{listing(map(repr, replicates))} are times, and not replicates. Give each count a "
            f"row, with its time in a column, and name the arena's column in {option('repeated')}."
        )
    cells = []
    for row in range(len(table.labels)):
        # Blanks at the end of a row only mean that it has fewer replicates.
        filled = [n for n, name in enumerate(replicates) if table.columns[name][row] is not None]
        cells += [(row, name) for name in replicates[: max(filled, default=0) + 1]]
    long = table.take([row for row, _ in cells])
    if len(cells) > len(table.labels):  # columns whose rows repeat are read from their cells
        long.typed = {}
    for name in table.columns:
        if name in replicates or names.is_statistic(name):
            del long.columns[name]
    title = f"{replicates[0]} to {replicates[-1]}" + (f", {heading}" if heading else "")
    long.columns[title] = [table.columns[name][row] for row, name in cells]
    return long, title


def _heading(table: Table, replicates: list[str]) -> str:
    """Return the title above bare replicates, if it says that they are not the numbers eaten."""
    title = table.title
    role, is_share = names.role_of_mean(title), names.is_proportion(title)
    bare = not any(names.role_of(re.sub(r"\d+", "", name))[0] for name in replicates)
    if not (bare and (role == "remaining" or is_share)):
        return ""
    meaning = f"a share of the prey {role}" if is_share else f"the prey {role}"
    table.notes.append(
        f"By the title {title!r}, the replicates were taken for {meaning}. If that is wrong, head "
        "them 'eaten 1', 'eaten 2' and so on."
    )
    return title


def arrange(
    table: Table, given: Roles, layout: str | None, aside: Collection[str]
) -> tuple[Table, Roles]:
    """Find each role's column, but for those `aside`, and give every trial a row of its own."""
    if layout != "wide":
        table, given = with_summaries(table, given)
    outcome_given = bool(given.keys() & OUTCOMES)
    if layout == "wide" and outcome_given:
        raise InputError(
            f"With {option('layout', 'wide')} the replicates are found by position. Leave out "
            f"{option('eaten')} and {option('remaining')}."
        )
    replicated = [
        name for name in table.columns if name not in table.unnamed and names.replicate_role(name)
    ]
    # "eaten 1" and "eaten 2" are replicates, not rivals for one role.
    hidden = set(replicated) if len(replicated) > 1 and layout != "long" else set()
    visible = {
        name: cells
        for name, cells in table.columns.items()
        if name not in (*hidden, *aside) or name in given.values()
    }
    roles = detect_roles(replace(table, columns=visible), given)
    if layout != "long" and not outcome_given and REPLICATES not in given:
        wide = replicate_columns(table, roles, forced=layout == "wide")
        outcome = roles.get("eaten") or roles.get("remaining")
        if wide and (layout == "wide" or outcome is None or outcome in wide[1]):
            offered, replicates, role = wide
            heading = _heading(table, replicates)
            role = names.role_of_mean(heading) if heading else role
            table, title = lengthen(table, replicates, heading)
            others = {k: v for k, v in roles.items() if k in ("predators", "duration", ARENA_SIZE)}
            return table, {"offered": offered, role: title, **others}
        if table.headerless and "offered" not in roles:
            roles = two_columns(table, roles)
    return table, roles
