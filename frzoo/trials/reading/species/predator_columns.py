"""Read several species of predator, from a column for each or from labels such as "crab + fish"."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Array
from frzoo.errors import InputError, listing
from frzoo.spelling import option
from frzoo.trials import names
from frzoo.trials.predator_species import PREFIX
from frzoo.trials.reading.files.cells import as_text, is_missing, is_numeric
from frzoo.trials.reading.headers import Table, comparable
from frzoo.trials.reading.roles import given_roles
from frzoo.trials.reading.values import Checker

# The column of their sum, by which the rest of a table is read as any other.
SUM = "all species"
_JOINS = re.compile(r"\s*(?:[+&,;/]|\band\b|\bwith\b)\s*", re.IGNORECASE)
_PART = re.compile(r"(?:(\d+)(?: ?[x×*] | |[x×*]))?(.+?)(?: [x×*] ?(\d+))?(?: only| alone)?", re.I)
# A control's label says in one or more of these ways that there was no predator, and little else.
_NOBODY = (
    r"none|(?:negative |mortality )?(?:controls?+|ctrl|blank)(?: ?(?:\d+|[a-z]))?|(?:only )?prey"
    r"|(?:no|without) ?(?:pred|consumer|parasitoid)\w*|pred\w* free"
)
_ASIDE = r"only|alone|added|present|cage|tank|arena|group|treatment"
_CONTROL = re.compile(rf"0|no|(?:{_NOBODY})(?: (?:{_NOBODY}|{_ASIDE}))*")
# Any other label with such a word, as "no refuge" or "crab control", is too vague to be read.
_VAGUE = re.compile(
    r"^\d+$|\b(?:both|all|mix|mixed|mixture|combined|together"
    r"|no|none|without|prey|free|empty|control\w*|ctrl\w*|blank)\b",
    re.I,
)
_NUMBER = re.compile(r"\b(?:\d+|one|two|three|four|five|six|pair)\b", re.I)
_ENDINGS = "ies|es|ae|[saey]"
_TREATMENTS = frozenset({"species", "treatment"})


def _is_control(label: str, sole: str | None) -> bool:
    """Tell whether a label plainly means no predator.

    `sole` is the stem of the table's only species, if it has but one. "No crab" then does too.
    """
    text = label.casefold()
    if sole:
        text = re.sub(rf"\b{re.escape(sole)}(?:{_ENDINGS})?\b", "predator", text)
    return bool(_CONTROL.fullmatch(" ".join(re.findall(r"[^\W_]+", text))))


def _is_vague(name: str) -> bool:
    return bool(_VAGUE.search(name.replace("_", " ")))


def _counts_in(label: str, sole: str | None = None) -> Counter[str]:
    """Read "2 crabs + fish", with the names as they are written."""
    counts = Counter[str]()
    for part in [] if _is_control(label, sole) else filter(None, _JOINS.split(label)):
        found: Any = _PART.fullmatch(" ".join(part.split()))
        counts[found[2]] += int(found[1] or found[3] or 1)
    return +counts  # without any species that is counted as 0


def _stem(name: str) -> str:
    """Reduce a name to what its singular and its plural share."""
    return re.sub(f"(?:{_ENDINGS})$", "", name.casefold())


def _from_labels(table: Table, column: str) -> dict[str, Array]:
    labels = list(map(as_text, table.columns[column]))
    if blank := np.flatnonzero(table.missing(column)).tolist():
        where = table.locate(blank)
        raise InputError(f"{column!r} is blank in {where}. Name the predators, or write 'none'.")
    stems = {_stem(x) for label in set(labels) for x in _counts_in(label) if not _is_vague(x)}
    sole = stems.pop() if len(stems) == 1 else None
    spelling, found = dict[str, str](), dict[str, Array]()
    for number, label in enumerate(labels):
        for name, count in _counts_in(label, sole).items():
            species = spelling.setdefault(_stem(name), name)
            found.setdefault(species, np.zeros(len(labels)))[number] += count
    for stem, name in spelling.items():
        within = sum(other in stem for other in spelling) - 1
        if _is_vague(name) or within > 1 or (within and _NUMBER.search(name)):
            raise InputError(
                f"{column!r} holds {name!r}, which does not say clearly how many there were of "
                "each species. Write it as 'crab + fish', '2 crab' or 'none', or use columns."
            )
    return found


def _from_columns(checker: Checker, columns: Mapping[str, str]) -> dict[str, Array]:
    table, every = checker.table, np.ones(len(checker.table.labels), dtype=bool)
    counts = {
        species: checker.numbers("predators", name, every, required=False)
        for species, name in columns.items()
    }
    blank = np.all([table.missing(name) for name in columns.values()], axis=0)
    checker.report(blank, "No species is counted in {where}. For a control, write 0.")
    if checker.problems:
        raise InputError("\n".join(checker.problems))
    return {species: np.nan_to_num(values) for species, values in counts.items()}


def _given_columns(table: Table, given: Mapping[Any, Any]) -> dict[str, str]:
    found = {k: given_roles(table, {"predators": x}).get("predators") for k, x in given.items()}
    columns = {str(species): name for species, name in found.items() if isinstance(name, str)}
    if len(set(columns.values())) < max(len(given), 2):
        example = option("predators", {"crab": "n_crab", "fish": "n_fish"})
        raise InputError(f"Give two or more species, each with its own column, as in {example}.")
    return columns


def _headed_columns(table: Table, aside: Collection[str]) -> dict[str, str]:
    """Find columns such as predators_crab, unless some other column counts the predators."""
    numeric = table.numeric_columns(besides=aside)
    own = {x[len(PREFIX) :]: x for x in numeric if x.casefold().startswith(PREFIX)}
    numbers = np.nan_to_num([table.rough_numbers(name) for name in own.values()])
    others = [x for x in numeric if names.role_of(x)[0] == "predators" and x not in own.values()]
    agree = all(np.array_equal(table.rough_numbers(x), numbers.sum(axis=0)) for x in others)
    # Counts at the start and at the end, or of the living and the dead, are never each alone.
    alone = (numbers > 0) & ((numbers > 0).sum(axis=0) == 1)
    return own if len(own) > 1 and agree and alone.any(axis=1).sum() > 1 else {}


def _label_column(table: Table, given: Any, aside: Collection[str]) -> str | None:
    """Return the column of text that was named, or that is headed "predators" and has mixtures."""
    for name, cells in table.columns.items():
        if name in aside or is_numeric(cells) or all(map(is_missing, cells)):
            continue
        named = isinstance(given, str) and comparable(given) == comparable(name)
        headed = given is None and comparable(name) == "predators" and _has_mixtures(cells)
        if named or headed:
            return name
    return None


def _has_mixtures(cells: Collection[Any]) -> bool:
    """Tell whether some label joins others."""
    sets = {frozenset(_counts_in(x.casefold())) for x in set(cells) if isinstance(x, str)}
    return any(len(x) > 1 and all(frozenset([name]) in sets for name in x) for x in sets)


def split_off(
    checker: Checker, given: Any, aside: Collection[str]
) -> tuple[Table, dict[str, str]] | None:
    """Return the table with `SUM` and our columns, and the column that gave each species."""
    table = checker.table
    if isinstance(given, Mapping):
        columns = _given_columns(table, given)
    else:
        columns = _headed_columns(table, aside) if given is None else {}
    if columns:
        counts = _from_columns(checker, columns)
    elif label := _label_column(table, given, aside):
        counts = _from_labels(table, label)
        columns = dict.fromkeys(counts, label)
    else:
        return None
    kept = {
        f"original {name}" if name.startswith(PREFIX) else name: cells
        for name, cells in table.columns.items()
        if name not in columns.values()
    }
    total = sum(counts.values(), np.zeros(len(table.labels)))
    ours: dict[str, Any] = {PREFIX + name: values.tolist() for name, values in counts.items()}
    kept |= (ours if len(ours) > 1 else {}) | {SUM: total.tolist()}
    return replace(table, columns=kept), columns


def ask_about_numbers(trials: pd.DataFrame, unused: Collection[str]) -> None:
    """Refuse a count of all the predators that the species do not add up to."""
    for name in unused:
        role = names.role_of(name.removesuffix(" (original)"))[0]
        counts = role == "predators" and trials[name].dtype.kind in "iuf"
        if counts and (trials[name] != trials["predators"]).any():
            raise InputError(
                f"{name!r} may count the predators, and the species do not add up to it. Give "
                "their numbers too, as in '2 crab' and '1 crab + 1 fish'. If it is no such count, "
                f"use {option('covariates', name)}."
            )


def unread_mixtures(trials: pd.DataFrame, unused: Collection[str]) -> Iterator[str]:
    """Warn of each column that may name predators which were put together."""
    for name in unused:
        about = names.is_about_predators(name) or names.mentions(name, _TREATMENTS)
        if about and _has_mixtures(trials[name].tolist()):
            labels = listing(map(repr, trials[name].dropna().unique()), limit=4)
            yield (
                f"{name!r} holds {labels}, and one predator in every trial was assumed. If these "
                f"name the predators, use {option('predators', name)}. If not, use "
                f"{option('covariates', name)}."
            )
