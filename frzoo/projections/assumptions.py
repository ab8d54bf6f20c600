"""Check the user's numbers, and read them from the command or the app. This needs no PyMC."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from frzoo.errors import InputError, chosen, listing, positive
from frzoo.models.effects.levels import label_of

POPULATION = ("growth_rate", "capacity", "efficiency", "death_rate")
# Each is a flag of the command and a field of the app: its label, and an example.
FIELDS = {
    "abundance": (
        "Impact: each group's abundance, with any standard error",
        "invader=120+-15, native=30",
    ),
    "population": (
        "Population dynamics: the four numbers that trials cannot give",
        "growth_rate=0.3, capacity=400, efficiency=0.1, death_rate=0.05",
    ),
}


def checked_abundance(given: Any) -> dict[str, tuple[float, float]]:
    """Return each level's mean and standard error. One for all levels has the name ""."""
    found = {}
    for level, value in (given if hasattr(given, "items") else {"": given}).items():
        name = ":".join(map(label_of, level if isinstance(level, tuple) else [level]))
        mean, error = value if np.shape(value) == (2,) else (value, 0)
        title = f"abundance of {name!r}" if name else "abundance"
        mean = positive(f"The {title}", mean)
        found[name] = mean, positive(f"The standard error of the {title}", error, or_zero=True)
    if not found:
        raise InputError("No abundance was given. Give one for each level to compare.")
    return found


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def _pairs(texts: Sequence[str]) -> dict[str, str]:
    """Split "a=1, b=2" by name. A comma that no name follows stays, to be refused."""
    parts = [x for text in texts for x in re.split(r"(?<=[\d.])\s*[,;]\s*(?=[^,;]*=)", text)]
    pairs = {name.strip(): value for name, _, value in (x.rpartition("=") for x in parts)}
    if len(pairs) < len(parts):
        raise InputError(f"A name is missing or given twice in {listing(map(repr, texts))}.")
    return pairs


def _impact_in(texts: Sequence[str]) -> dict[str, Any]:
    split = {k: list(map(_number, re.split(r"±|\+/?-", x))) for k, x in _pairs(texts).items()}
    return {"abundance": checked_abundance({k: x if x[1:] else x[0] for k, x in split.items()})}


def _population_in(texts: Sequence[str]) -> dict[str, Any]:
    given = {re.sub("[- ]", "_", name): _number(x) for name, x in _pairs(texts).items()}
    if missing := [name for name in POPULATION if name not in given]:
        raise InputError(f"A population also needs {listing(missing)}, as in {missing[0]}=0.3.")
    return {chosen("number", name, POPULATION): positive(name, x) for name, x in given.items()}


def requests_in(texts: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the keywords of each method, from the lines of those fields that have any."""
    readers = {"abundance": ("impact", _impact_in), "population": ("population", _population_in)}
    return {name: read(texts[x]) for x, (name, read) in readers.items() if texts.get(x)}
