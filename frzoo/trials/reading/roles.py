"""Decide which column plays which role, from names and values together."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from frzoo.arrays import Array
from frzoo.errors import InputError, NoDurationError, NoTrialsError, listing, unknown
from frzoo.spelling import option
from frzoo.trials import names
from frzoo.trials.means import REPLICATES, SD, SE
from frzoo.trials.names import OUTCOMES, Match
from frzoo.trials.predator_species import SPECIES
from frzoo.trials.reading.files.cells import (
    is_clock,
    is_missing,
    is_number,
    is_numeric,
    quoted,
    readings,
    split_unit,
)
from frzoo.trials.reading.headers import Table, as_headed, comparable
from frzoo.trials.table import COLUMNS
from frzoo.trials.units import ARENA_SIZE

# By role: a column's name or, for some, a number.
type Roles = dict[str, Any]
# No role, but the roles of each of several kinds of prey. Likewise, `SPECIES` has the column that
# gives each of several species of predator.
KINDS = "kinds"

_MEANING = {
    "offered": "the prey offered",
    "eaten": "the prey eaten",
    "remaining": "the prey remaining",
    "predators": "the number of predators",
    "duration": "the duration",
    REPLICATES: "the number of trials",
    SE: "the standard error",
    SD: "the standard deviation",
    ARENA_SIZE: "the size of the arena",
}
# With so many on offer, nothing but 0 and 1 is hardly a count.
_MANY_PREY = 5
_AMOUNT = frozenset({"density", "offered", "abundance"})


def counts_up(values: Array) -> bool:
    """Tell whether values run 1, 2, 3, ..., as row numbers do."""
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


@dataclass(frozen=True)
class _Doubt:
    """What else a column may be, and the likelier choice for its role, if there is one."""

    text: str
    instead: Any = None


def _doubt_of_outcome(table: Table, name: str, roles: Roles, match: Match) -> _Doubt | None:
    values, offered = table.rough_numbers(name), _rough_offered(table, roles)
    known = values[np.isfinite(values)]
    with np.errstate(invalid="ignore"):
        kind = _no_count(known, offered)
    if match > Match.WEAK:  # "Pkilled" may be a proportion. "Mass eaten" may be small.
        return _Doubt(kind) if kind == "a share" and "p" in names.words_of(name) else None
    if kind and len(np.unique(known)) > 1:
        return _Doubt(kind)
    # "Dead" may count the predators that died, beside a column that we do not recognise.
    for other in filter(_is_unknown, free_columns(table, roles, name)):
        rival = table.rough_numbers(other)
        restates = (rival + values == offered).all() or (rival == offered).all()
        if not restates and (rival <= offered).all() and _rises_with(rival, offered):
            return _Doubt(f"something else, with the outcome in {other!r}")
    return None


def _rises_with(values: Array, offered: Array) -> bool:
    varied = np.isfinite(values + offered).all() and np.ptp(values) > 0 and np.ptp(offered) > 0
    return bool(varied and np.corrcoef(values, offered)[0, 1] > 0.5)


def _doubt_of_offered(table: Table, name: str, roles: Roles, match: Match) -> _Doubt | None:
    if not (outcome := roles.get("eaten") or roles.get("remaining")):
        return None
    values, counts = table.rough_numbers(name), table.rough_numbers(outcome)
    exceeded = (counts > values).mean() > 0.2
    subject, of_outcome = names.subject_of(name), names.subject_of(outcome)
    for other in free_columns(table, roles, name):
        alike = names.subject_of(other) == of_outcome and subject.isdisjoint(of_outcome)
        covers = (table.rough_numbers(other) >= counts).all()
        if covers and ((subject and of_outcome and alike) or (exceeded and _is_unknown(other))):
            return _Doubt(f"the number of predators, with the prey in {other!r}", other)
    if (values <= 1).all() and (values % 1 > 0).any() and exceeded:
        return _Doubt("a share, from which the numbers offered cannot be known")
    return _Doubt("a label") if match == Match.WEAK and (exceeded or counts_up(values)) else None


def _doubt(table: Table, name: str, role: str, roles: Roles, match: Match) -> _Doubt | None:
    """Say what else a vaguely named column may be, unless its values settle it."""
    if role in OUTCOMES:
        return _doubt_of_outcome(table, name, roles, match)
    if role == "offered":
        return _doubt_of_offered(table, name, roles, match)
    values, words = table.rough_numbers(name), names.words_of(name)
    distinct = np.unique(values[np.isfinite(values)])
    if role == "predators":
        textbook = words in (("p",), ("np",)) and (distinct % 1 == 0).all() and len(distinct) <= 8
        settled = textbook or set(distinct) <= {0, 1}
        return None if settled else _Doubt("a label for each individual")
    if any(map(is_clock, table.columns[name])) or words == ("time", "in"):
        return _Doubt("a time of day", 24)
    clock = ((distinct >= 500) & (distinct <= 2400) & (distinct % 100 < 60)).all()
    vague = len(distinct) > 4 or counts_up(distinct) or (clock and len(distinct) > 1)
    return _Doubt("a time of day, an order or a temperature") if vague or words == ("t",) else None


def _question(name: str, role: str, doubt: _Doubt) -> InputError:
    """Build the error that asks about a column. Its first option is the likelier answer."""
    meaning = _MEANING[role]
    start = f"{name!r} may be {meaning}, or {doubt.text}."
    cure = f"If it is {meaning}, use {option(role, name)}."
    if doubt.instead is not None:
        cure = f"If it is not {meaning}, give that, as in {option(role, doubt.instead)}. {cure}"
    elif role == "predators":
        cure += f" If not, use {option(role, 1)}."
    elif role == "duration":
        cure += f" If not, use a number, as in {option(role, 24)}."
    else:
        cure += " If not, use the right column instead."
    if role == "duration":
        return NoDurationError(f"No column gives the duration for certain. {start} {cure}")
    return InputError(f"{start} {cure}")


def free_columns(table: Table, roles: Roles, *besides: str) -> list[str]:
    """Return the columns of numbers that have a name and no role."""
    return table.numeric_columns(besides=[*besides, *roles.values(), *table.unnamed])


def _is_unknown(name: str) -> bool:
    return not (names.role_of(name)[0] or names.is_covariate(name))


def _candidates(table: Table, roles: Roles, *wanted: str) -> dict[str, Match]:
    """Return the unused columns of numbers whose names suggest one of these roles."""
    return {
        name: match
        for name, cells in table.columns.items()
        if name not in table.unnamed and name not in roles.values()
        for role, match in [names.role_of(as_headed(name))]
        # Under a telling name, one number is enough: the text beside it is then a fault to report.
        if role in wanted
        and (is_numeric(cells) or (match == Match.STRONG and any(map(is_number, cells))))
    }


def _no_count(values: Array, offered: Array, counts: Array | None = None) -> str | None:
    """Say what values look like, if not like prey. `counts` are those that they may restate."""
    known = np.isfinite(values)
    if known.mean() < 0.5:
        return "a note that is mostly blank"
    if np.isin(values[known], (0, 1)).all() and (offered >= _MANY_PREY).any():
        return "a flag"
    if values[known].max() <= 1 and (values % 1 > 0).any() and not (offered % 1 > 0).any():
        return "a share"
    for part in () if counts is None or np.isinf(offered).any() else (counts, offered - counts):
        # A count out of 100 is its own percentage.
        if (
            np.isclose(values * offered, 100 * part, 0, 0.51 * offered)[known].all()
            and (offered != 100).any()
        ):
            return "a share"
    return None


def _rough_offered(table: Table, roles: Roles) -> Array:
    found = _candidates(table, roles, "offered")
    name = roles.get("offered") or max(found, key=found.__getitem__, default=None)
    return table.rough_numbers(name) if name else np.full(len(table.labels), np.inf)


@np.errstate(invalid="ignore")
def _outdone(table: Table, roles: Roles, *wanted: str) -> set[str]:
    """Return the candidates whose values are no counts, while those of another candidate are."""
    matches, offered = _candidates(table, roles, *wanted), _rough_offered(table, roles)
    if wanted == ("offered",):
        offered = np.full(offered.size, np.inf)
    values = {name: table.rough_numbers(name) for name in matches}
    found = set()
    for name, other in permutations(matches, 2):
        ours, theirs = values[name], values[other]
        named_worse = matches[other] == Match.WEAK < matches[name] or name in COLUMNS
        agreed = ((ours + theirs == offered) | (ours == theirs))[np.isfinite(ours)].mean() > 0.5
        outranks = not (named_worse or agreed or _no_count(theirs, offered))
        if outranks and _no_count(ours, offered, theirs):
            found.add(name)
    return found


def undecided(columns: list[str], meaning: str, keyword: str) -> InputError:
    """Build the error for several columns that could play one role."""
    return InputError(
        f"{listing(map(repr, columns))} could each be {meaning}. Choose one, as in "
        f"{option(keyword, columns[0])}."
    )


def _detect(table: Table, role: str, roles: Roles, aside: Collection[str]) -> str | None:
    matches = {k: v for k, v in _candidates(table, roles, role).items() if k not in aside}
    if not matches:
        return None
    # A likely name is a rival to a strong one, but a weak name is not.
    least = min(max(matches.values()), Match.LIKELY)
    first, *others = sorted((n for n in matches if matches[n] >= least), key=lambda n: -matches[n])
    rivals = [name for name in others if table.columns[name] != table.columns[first]]
    ours = (
        role in matches
        and f"{role} (2)" not in matches
        and {"offered", "eaten"} <= table.columns.keys()
    )
    subjects = {names.subject_of(name) for name in (first, *rivals)} - {frozenset()}
    if role in OUTCOMES and len(subjects) > 1 and not ours:
        raise InputError(
            f"{listing(map(repr, [first, *rivals]))} could each be {_MEANING[role]}. If they are "
            "kinds of prey, each needs a column of the numbers offered, named as they are; a ratio "
            "or a total is not enough. If they are treatments, put them one below the other. If "
            f"one alone is the outcome, use {option(role, first)}."
        )
    if rivals and not ours:
        raise undecided([first, *rivals], _MEANING[role], role)
    if rivals:
        other = next(name for name in (*rivals, first) if name != role)
        table.notes.append(
            f"Took {role!r} for {_MEANING[role]}. For {other!r}, use {option(role, other)}."
        )
        return role
    if matches[first] < Match.STRONG and (
        doubt := _doubt(table, first, role, roles, matches[first])
    ):
        raise _question(first, role, doubt)
    return first


def given_roles(table: Table, options: Mapping[str, Any]) -> Roles:
    """Resolve what the user said about each role."""
    roles: Roles = {}
    for role, value in options.items():
        if value is None:
            continue
        may_be_number = role in ("predators", "duration", REPLICATES, ARENA_SIZE)
        alike = [name for name in table.columns if comparable(name) == comparable(value)]
        if alike and (isinstance(value, str) or not may_be_number):
            roles[role] = value if value in table.columns else alike[0]
        elif may_be_number and (
            number := readings(split_unit(value)[0] if role == "duration" else value)
        ):
            roles[role] = number.get(".", number.get(","))
        elif may_be_number and not isinstance(value, str):
            raise InputError(f"{role} must be a number or the name of a column, not {value!r}.")
        else:
            raise InputError(f"For {_MEANING[role]}: {unknown('column', value, table.columns)}")
    for name in {value for value in roles.values() if isinstance(value, str)}:
        shared = [role for role in roles if roles[role] == name]
        # One cell may hold a mean and its error.
        if len(set(shared) - {SE, SD}) > 1:
            raise InputError(f"{name!r} was given as {listing(shared)}. Give each its own column.")
    return roles


def _other_deaths(table: Table, roles: Roles) -> set[str]:
    """Return a vague column of deaths, if the prey that remain show that it is not theirs."""
    left, offered = _candidates(table, roles, "remaining"), _rough_offered(table, roles)
    if len(left) != 1 or not np.isfinite(offered).all():
        return set()
    lost = offered - table.rough_numbers(next(iter(left)))
    vague = (x for x, match in _candidates(table, roles, "eaten").items() if match == Match.WEAK)
    return {x for x in vague if not np.isclose(table.rough_numbers(x), lost).any()}


def detect_roles(table: Table, given: Roles) -> Roles:
    """Add the roles that the names reveal. Naming one outcome column sets the other aside."""
    roles = dict(given)
    outcome_given = "eaten" in given or "remaining" in given
    aside = _outdone(table, roles, *OUTCOMES) | _outdone(table, roles, "offered")
    aside |= _other_deaths(table, roles)
    for role in (*OUTCOMES, "offered", "predators", "duration"):
        if role in roles or (outcome_given and role in OUTCOMES):
            continue
        if name := _detect(table, role, roles, aside):
            roles[role] = name
    return roles


def _passed_over(table: Table, *wanted: str) -> str:
    """Explain why a column that looks right was not used."""
    for name, cells in table.columns.items():
        if names.role_of(name)[0] in wanted and not is_numeric(cells):
            example = next((cell for cell in cells if not is_missing(cell)), None)
            if example is None:
                return f" {name!r} is empty."
            return f" {name!r} holds {quoted(example)} and the like, not numbers."
        if "eaten" in wanted and names.is_share(name) and is_numeric(cells):
            return (
                f" {name!r} is a proportion or a rate, not a count: if it is of the prey, "
                f"{option(names.role_of_mean(name), name)} converts it."
            )
        if "offered" in wanted and names.is_share(name) and names.mentions(name, _AMOUNT):
            if names.is_per_space(name):
                return f" {name!r} is a density, which will do if the outcome has the same unit."
            return f" {name!r} is a share, from which the numbers cannot be known."
        if "duration" in wanted and names.mentions(name, names.TIME_UNITS) and is_numeric(cells):
            return f" {name!r} may be a time of another kind."
    return ""


def check_complete(table: Table, roles: Roles) -> None:
    """Refuse a table that lacks a role, and say how to give it."""
    problems = []
    if not roles.keys() & OUTCOMES:
        for name, cells in table.columns.items():
            if names.role_of(name)[0] in OUTCOMES and all(map(is_missing, cells)):
                raise NoTrialsError(f"{name!r} is blank on every row. Enter the outcomes.")
        problems.append(
            "No column gives the prey eaten or "
            f"remaining.{_passed_over(table, 'eaten', 'remaining')} Name it, as in "
            f"{option('eaten', 'column')} or {option('remaining', 'column')}. If each row holds a "
            f"density and its replicates, use {option('layout', 'wide')}."
        )
    if "offered" not in roles and not roles.keys() >= {"eaten", "remaining"}:
        problems.append(
            f"No column gives the prey offered.{_passed_over(table, 'offered')} Name it, as in "
            f"{option('offered', 'column')}."
        )
    if problems:
        problems.append(f"The columns are {listing(map(repr, table.columns), limit=30)}.")
    if "duration" not in roles:
        problems.append(
            f"No column gives the duration of the trials.{_passed_over(table, 'duration')} Give "
            f"it in the unit that you want rates in, as in {option('duration', 24)}, or use "
            f"{option('duration', 'column')}."
        )
    if problems:
        raise (InputError if "duration" in roles else NoDurationError)("\n".join(problems))


def describe(roles: Roles) -> str:
    """Say which columns were used."""
    if species := roles.get(SPECIES):
        rest = {k: v for k, v in roles.items() if k not in (SPECIES, "predators")}
        columns = listing(map(repr, dict.fromkeys(species.values())))
        return f"{describe(rest)}; predators {listing(map(repr, species))} from {columns}"
    if KINDS in roles:
        rest = {k: v for k, v in roles.items() if k not in (KINDS, "offered", "eaten")}
        kinds = (
            f"{kind!r} " + listing(f"{x} from {own[x]!r}" for x in names.OPTIONS if x in own)
            for kind, own in roles[KINDS].items()
        )
        return f"{'; '.join(kinds)}; {describe(rest)}"
    if roles == dict(zip(COLUMNS, COLUMNS, strict=True)):
        return f"columns {listing(COLUMNS)}"
    parts = [
        f"{option} from {roles[role]!r}"
        if isinstance(roles[role], str)
        else f"{option} = {roles[role]:g}"
        for option, role in names.OPTIONS.items()
        if role in roles
    ]
    return ", ".join(parts)


def uses_of(roles: Roles) -> dict[str, str]:
    """Say what each column with a role holds."""
    uses = {name: _MEANING[role] for role, name in roles.items() if isinstance(name, str)}
    for kind, own in roles.get(KINDS, {}).items():
        uses |= {name: f"{_MEANING[role]} of {kind!r}" for role, name in own.items()}
    return uses | dict.fromkeys(roles.get(SPECIES, {}).values(), "the species of predator")
