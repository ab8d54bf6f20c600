"""Find a pair of columns for each kind of prey, and read them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from frzoo.errors import InputError, listing
from frzoo.spelling import option
from frzoo.trials import names
from frzoo.trials.names import COUNTS
from frzoo.trials.reading.headers import Table
from frzoo.trials.reading.roles import Roles, given_roles
from frzoo.trials.reading.values import Checker, reconcile

# The columns of the sums over kinds, by which the rest of a table is read as any other.
SUMS = {"offered": "all kinds offered", "eaten": "all kinds eaten"}
_SHORT = {"e": "eaten", "nconsumed": "eaten", "nprey": "offered"}
_NO_PREY = names.SHARES | names.STATISTICS | names.MEASURES
_PIECES = re.compile(r"[^\W\d_]+|\d+|%")

type Pairs = dict[str, Roles]


def _role_and_kind(name: str) -> tuple[str, str]:
    """Split "Crabs eaten" or "NE2" into its two parts, either of which may be empty."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    start = re.match(r"n[_.]?0", text, re.IGNORECASE)
    ours, others = ["n0"] if start else [], list[str]()
    for piece in _PIECES.findall(text[start.end() if start else 0 :]):
        word = _SHORT.get(piece.casefold(), piece.casefold())
        if word in names.ABOUT_COUNTS:
            ours.append(word)
        else:
            others.append(piece)
    if names.mentions(name, _NO_PREY) or names.is_about_predators(name):
        return "", ""
    role = names.role_of(" ".join(ours))[0]
    return role if role in COUNTS else "", " ".join(others)


def found_pairs(table: Table) -> tuple[Pairs, bool]:
    """Return the columns by kind, and whether to try the table as one kind first."""
    roles: dict[str, dict[str, list[str]]] = {}
    spelling: dict[str, str] = {}
    for name in table.numeric_columns(besides=table.unnamed):
        role, kind = _role_and_kind(name)
        kind = spelling.setdefault(kind.casefold(), kind)
        roles.setdefault(kind, {}).setdefault(role, []).append(name)
    plain = len(roles.pop("", {}).keys() & set(COUNTS)) > 1
    pairs = {}
    for kind, own in roles.items():
        # "Crabs" beside "crabs eaten" is the number offered.
        if (bare := own.pop("", None)) and len(own) == 1:
            own.setdefault("offered", bare)
        if len(own) > 1 and all(len(columns) == 1 for columns in own.values()):
            pairs[kind] = {role: columns[0] for role, columns in own.items()}
    unpaired = [x for k, own in roles.items() if k not in pairs for x in own.get("eaten", ())]
    if len(pairs) > 1 and unpaired:
        table.notes.append(
            f"{listing(map(repr, unpaired))} has no column of prey offered, and so was not read "
            "as a kind of prey. If it is one, name the columns of each kind in "
            f"{option('offered')} and {option('eaten')}."
        )
    # With equal numbers offered, "eaten 1" and "eaten 2" would pass for replicates of one kind.
    numbered = all(any(map(names.replicate_role, own.values())) for own in pairs.values())
    return pairs if len(pairs) > 1 else {}, plain or not numbered


def given_pairs(table: Table, columns: Mapping[str, Any]) -> Pairs:
    """Return the same from the user's dicts, if there are any."""
    given = {role: columns[role] for role in COUNTS if columns[role] is not None}
    if not any(isinstance(item, Mapping) for item in given.values()):
        return {}
    kinds = [set(item) if isinstance(item, Mapping) else set() for item in given.values()]
    if len(given) < 2 or len(kinds[0]) < 2 or any(item != kinds[0] for item in kinds):
        raise InputError(
            "For several kinds of prey, give two of offered, eaten and remaining, each with the "
            "same kinds: {'crabs': 'N1', 'clams': 'N2'} in Python, or crabs=N1,clams=N2 on the "
            "command line."
        )
    pairs = {
        str(kind): given_roles(table, {role: item[kind] for role, item in given.items()})
        for kind in next(iter(given.values()))
    }
    used = [name for roles in pairs.values() for name in roles.values()]
    if twice := [name for name in used if used.count(name) > 1]:
        raise InputError(
            f"{twice[0]!r} was given for two kinds of prey. Give each its own columns."
        )
    return pairs


def _cells(values: Any) -> list[float | None]:
    return [None if np.isnan(x) else float(x) for x in values]


def split_off(checker: Checker, pairs: Pairs) -> tuple[Table, dict[str, Any]]:
    """Return the table with `SUMS` in place of the pairs, and their numbers under our names."""
    table, found = checker.table, {}
    for kind, roles in pairs.items():
        sources = [roles[role] for role in COUNTS if role in roles]
        blank = np.array([table.missing(name) for name in sources])
        zero = np.array([table.rough_numbers(name) == 0 for name in sources])
        absent = (blank | zero).all(axis=0)
        # A blank beside a 0 is a gap, unless the 0 is the number offered.
        absent &= blank.all(axis=0) | ~(blank[0] if "offered" in roles else blank.any(axis=0))
        values = {
            role: checker.numbers(role, name, ~absent, required=role == "offered")
            for role, name in roles.items()
        }
        reconcile(checker, roles, values, ~absent)
        found[kind] = {role: np.where(absent, 0.0, values[role]) for role in SUMS}
    if checker.problems:
        raise InputError("\n".join(checker.problems))
    own = {f"{role}_{kind}": _cells(x[role]) for role in SUMS for kind, x in found.items()}
    columns = {name: _cells(sum(x[role] for x in found.values())) for role, name in SUMS.items()}
    used = {name for roles in pairs.values() for name in roles.values()}
    for name, column in table.columns.items():
        if name not in used:
            taken = name in SUMS.values() or name.startswith(("offered_", "eaten_"))
            columns[f"original {name}" if taken else name] = column
    return replace(table, columns=columns), own
