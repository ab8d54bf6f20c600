"""Tables of means: find the mean, its error and the number of trials behind it."""

import re
from dataclasses import replace

from frzoo.errors import InputError, listing
from frzoo.spelling import option
from frzoo.trials import names
from frzoo.trials.means import REPLICATES, SD, SE, restates_trials
from frzoo.trials.names import OUTCOMES
from frzoo.trials.reading.files.cells import Cell, as_text, is_number, rough_numbers
from frzoo.trials.reading.headers import Table
from frzoo.trials.reading.roles import Roles, free_columns, undecided

_NUMBER = r"[\d.,]+(?:[eE][+-]?\d+)?"
# After the error may come a test's letters or stars, and the number of trials.
_WITH_ERROR = re.compile(
    rf"(?P<mean>{_NUMBER})\s*[a-zA-Z]{{0,3}}\s*(?:\(?\s*(?:±|\+/?[-−])|\()\s*(?P<error>{_NUMBER})"
    r"\s*\)?\s*(?P<kind>S\.?[ED]\.?M?\b)?\s*[a-zA-Z*, ]{0,6}?"
    r"\s*(?:\(\s*(?:[nN]\s*=\s*)?(?P<n>\d+)\s*\))?"
)
_DASHES = frozenset("-–—−")


def _parts(cell: Cell) -> dict[str, Cell]:
    found = _WITH_ERROR.fullmatch(cell) if isinstance(cell, str) and len(cell) < 60 else None
    return found.groupdict() if found else {"mean": cell}


def _holds_errors(name: str, cells: list[Cell]) -> bool:
    """Tell whether a column has cells such as 12.3 ± 1.4. Brackets alone may hold anything."""
    written = [cell for cell in cells if "error" in _parts(cell)]
    signed = any(sign in cell for cell in written for sign in "±+")
    return bool(written) and (signed or names.mentions(name, names.ERRORS))


def _is_outcome(name: str) -> bool:
    return names.role_of(name)[0] in OUTCOMES or names.is_summary(name, names.STATISTICS)


def _unclear(name: str) -> InputError:
    return InputError(
        f"It is unclear whether the errors in {name!r} are standard errors or standard "
        f"deviations. Look it up in the source, and use {option('se', name)} or "
        f"{option('sd', name)}. Convert any other kind, such as a confidence interval, to one of "
        "those first."
    )


def _ask_about_shares(name: str, cells: list[Cell]) -> None:
    """Means under a bare header that never pass 1, and fall down the table, are hardly amounts."""
    means = rough_numbers(cells)
    if not names.is_share(name) and len(means) > 2 and (means <= 1).all() and means[-1] < means[0]:
        raise InputError(
            f"The means in {name!r} never pass 1, and may be shares of the prey offered. If so, "
            "add the word 'proportion' to that header. If they are amounts, use "
            f"{option('eaten', name)}."
        )


def _split(table: Table, given: Roles) -> tuple[Table, Roles]:
    """Give the errors and the numbers of trials in the outcome's cells columns of their own."""
    joined = [name for name, cells in table.columns.items() if _holds_errors(name, cells)]
    named = [given[role] for role in (*OUTCOMES, SE, SD) if role in given]
    if given.keys() & OUTCOMES or any(x in named for x in joined):
        joined = [x for x in joined if x in named]
    elif any(map(_is_outcome, table.columns)):
        joined = list(filter(_is_outcome, joined))
    if len(joined) > 1:
        raise InputError(
            f"{listing(map(repr, joined))} each hold means with errors. Choose one, as in "
            f"{option('eaten', joined[0])}. To fit them together, put them one below the other, "
            "with a column that names the treatment."
        )
    if not joined:
        return table, given
    (name,), roles = joined, dict(given)
    parts = list(map(_parts, table.columns[name]))
    kinds = [role for role in (SE, SD) if roles.get(role) == name]
    header = re.sub(r"(?<=\d)(?=S[ED])", " ", name)  # as in "± 2SE"
    stated = {names.error_kind(text) for text in (header, *(x.get("kind") or "" for x in parts))}
    if len(kinds := kinds or list(filter(None, stated))) != 1:
        raise _unclear(name)
    columns = {name: "mean", f"{name} (error)": "error"}
    roles[kinds[0]] = f"{name} (error)"
    if REPLICATES not in roles and any(part.get("n") for part in parts):
        columns[roles.setdefault(REPLICATES, f"{name} (n)")] = "n"
    if not roles.keys() & OUTCOMES:
        _ask_about_shares(name, [part.get("mean") for part in parts])
        roles[names.role_of_mean(name)] = name
    cells = {title: [part.get(key) for part in parts] for title, key in columns.items()}
    return replace(table, columns=table.columns | cells), roles


def _only(found: list[str], meaning: str, keyword: str) -> str | None:
    if len(found) > 1:
        raise undecided(found, meaning, keyword)
    return found[0] if found else None


def _replicates(table: Table, roles: Roles) -> list[str]:
    """Return the columns that may count the trials. "N" does only if another holds the prey."""
    free = free_columns(table, roles)
    found = list(filter(names.counts_trials, free))
    bare = [name for name in found if names.words_of(name) == ("n",)]
    offered = [x for x in free if x not in found and names.role_of(x)[0] == "offered"]
    if bare and not offered and "offered" not in roles:
        found.remove("N" if "N" in bare else bare[0])
    return found


def _are_trials(table: Table, roles: Roles, errors: list[str], means: list[str]) -> bool:
    """Tell whether a column of whole counts has mere summaries of itself beside it."""
    free = free_columns(table, roles)

    def column(*wanted: str) -> str | None:
        found = [roles[role] for role in wanted if role in roles]
        likely = [x for x in free if x not in (*errors, *means) and names.role_of(x)[0] in wanted]
        return next(iter(found or sorted(likely, key=lambda x: -names.role_of(x)[1])), None)

    if sum(bool(names.replicate_role(name)) for name in free if not names.counts_trials(name)) > 1:
        return True
    if (outcome := column(*OUTCOMES)) is None or outcome in means:
        return False
    if not errors:
        return True
    eaten = table.rough_numbers(outcome)
    whole = not (eaten % 1 > 0).any()
    if (prey := column("offered")) is None:
        return whole
    offered = table.rough_numbers(prey)
    counted = [roles.get(REPLICATES), *_replicates(table, roles)]
    if name := next((x for x in counted if isinstance(x, str)), None):
        return restates_trials(offered, eaten, *map(table.rough_numbers, (errors[0], name)))
    # Beside raw trials, a column of errors is filled once per density or repeats itself.
    if means or table.missing(errors[0]).any():
        return whole
    pairs = zip(offered, map(as_text, table.columns[errors[0]]), strict=True)
    return whole and len(set(pairs)) < len(offered)


def with_summaries(table: Table, given: Roles) -> tuple[Table, Roles]:
    """Add the roles of a table of means, if it is one."""
    table, roles = _split(table, given)
    summaries = [x for x in table.columns if names.is_summary(x, names.STATISTICS)]
    summaries = [x for x in summaries if any(map(is_number, table.columns[x]))]
    errors = [x for x in summaries if names.is_summary(x, names.ERRORS)]
    means = [x for x in summaries if names.is_summary(x, names.MEANS) and x not in errors]
    stated = roles.keys() & {SE, SD, REPLICATES}
    if not stated and (not (means or errors) or _are_trials(table, roles, errors, means)):
        return table, given
    roles, taken = dict(roles), [*table.unnamed, *roles.values()]
    if not roles.keys() & OUTCOMES and (
        mean := _only([x for x in means if x not in taken], "the mean eaten", "eaten")
    ):
        roles[names.role_of_mean(mean)] = mean
    if not roles.keys() & {SE, SD} and (errors := [x for x in errors if x not in taken]):
        if not any(map(names.error_kind, errors)):
            raise _unclear(errors[0])
        for kind in (SD, SE):
            own = [name for name in errors if names.error_kind(name) == kind]
            # Beside a full column of standard deviations, standard errors add nothing.
            if own and (SD not in roles or table.missing(roles[SD]).any()):
                roles[kind] = _only(own, "the error of the mean", kind[-2:])
    if REPLICATES not in roles:
        roles[REPLICATES] = _only(_replicates(table, roles), "the number of trials", REPLICATES)
    if roles[REPLICATES] is None:
        raise InputError(
            "The table holds means or standard errors, and no column says how many trials each "
            f"mean is of. Give that as a number or a column: {option('replicates', 5)} or "
            f"{option('replicates', 'n')}."
        )
    # A dash is how papers print an error that does not exist.
    dashed = {}
    for kind in roles.keys() & {SE, SD}:
        cells = table.columns[roles[kind]]
        dashed[roles[kind]] = [None if as_text(cell) in _DASHES else cell for cell in cells]
    return replace(table, columns=table.columns | dashed), roles
