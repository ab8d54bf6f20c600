"""The fields of the page, and the keywords that they stand for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from frzoo.app.recipe import Recipe
from frzoo.errors import InputError, listing, whole_number
from frzoo.models.options import ALL, DEFAULTS, OPTIONS, as_list, formulas_in
from frzoo.models.responses.zoo import RESPONSES
from frzoo.projections.assumptions import FIELDS, requests_in
from frzoo.trials.names import COUNTS
from frzoo.trials.reading.files.workbooks import ALL_SHEETS

# What a column can be said to hold, by the keyword that takes its name.
ROLES = {
    "offered": "Prey offered",
    "eaten": "Prey eaten",
    "remaining": "Prey remaining",
    "predators": "Number of predators",
    "duration": "Duration",
    "by": "Group to compare",
    "se": "Standard error of a mean",
    "sd": "Standard deviation",
    "replicates": "Trials behind a mean",
    "arena_size": "Arena size",
    "arena_unit": "Unit of the arena",
    "time_unit": "Unit of time",
    "repeated": "Arena that was counted repeatedly",
    "collapse": "Tank that has a row for each animal",
    "covariates": "No role, whatever it looks like",
    "each": "Curve, to fit each by itself",
    "replaced": "Whether a curve's prey were replaced",
}
_SEVERAL = ("by", "each", "repeated", "collapse", "covariates")
# Fields of one line, with an example. A column that is given the same role wins.
TEXTS = {
    "duration": ("Duration of every trial", "24"),
    "predators": ("Predators in every trial", "1"),
    "where": ("Keep only the rows where", "exclude != 'yes'"),
    "replicates": ("Trials behind every mean", "5"),
    "arena_size": ("Size of every arena", "64"),
    "arena_unit": ("Unit of the arena", "cm2"),
    "separator": ("Separator", "tab"),
    "decimal": ("Decimal mark", ","),
    "encoding": ("Encoding", "utf-8"),
    "seed": ("Seed of the random numbers", "1"),
}
LINES = {
    "priors": ("Priors, a line for each parameter", "h = LogNormal(-0.7, 0.5), or q = 0"),
    "formulas": ("Covariates, a line for each parameter", "h ~ scale(size)"),
    **FIELDS,
}
# Each number among the options of a model has a field, and each switch a box: its label, and the
# keyword's value if it is ticked.
_EXAMPLES: dict[Any, str] = {int: "64", float: "0.001"}
_TYPES: dict[str, Any] = {name: (item.flag or {}).get("type") for name, item in OPTIONS.items()}
_NUMBERS = {name: kind for name, kind in _TYPES.items() if kind in _EXAMPLES}
TEXTS |= {name: (OPTIONS[name].label, _EXAMPLES[kind]) for name, kind in _NUMBERS.items()}
BOXES: dict[str, tuple[str, Any]] = {
    "responses": ("Compare every response that the trials can tell", ALL),
    **{
        name: (item.label, not getattr(DEFAULTS, name))
        for name, item in OPTIONS.items()
        if item.flag is None or "const" in item.flag
    },
    "repeated": ("Rows are separate trials, however they look", False),
    "collapse": ("Rows are whole tanks, however they look", False),
}
MENUS = {
    "time_unit": (
        "Unit of time",
        {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "week": "weeks"},
    ),
    "layout": (
        "Layout",
        {
            "long": "A row for each trial",
            "wide": "A row for each density",
            "side-by-side": "Tables side by side",
        },
    ),
    "likelihood": (
        "Scatter of the trials",
        {
            "binomial": "Counts: binomial",
            "betabinomial": "Counts: beta-binomial",
            "poisson": "Replaced prey: Poisson",
            "negbinomial": "Replaced prey: negative binomial",
            "gamma": "Amounts: gamma",
            "lognormal": "Amounts: lognormal",
            "normal": "Amounts with zeros or negatives: normal",
            "beta": "Shares of the offer: beta",
        },
    ),
}
MODELS = {name: response.title for name, response in RESPONSES.items()}
MODELS_LABEL, SHEET_LABEL = "Responses to compare", "Sheet"
# Every field, as it is in a new analysis.
BLANK: dict[str, Any] = {
    **dict.fromkeys((*TEXTS, *LINES, *MENUS, "sheet"), ""),
    **dict.fromkeys(BOXES, False),
    "models": [],
}
OF_MODELS = [*(name for name in OPTIONS if name in BLANK), "seed"]
FIGURE: dict[str, Any] = {
    "kind": "response",
    "width": None,
    "colour": True,
    "xlabel": "",
    "ylabel": "",
    "names": {},
    "italic": [],
    "log": False,
}
# The reader needs these options of the models too.
_OF_BOTH = ("depletion", "growth")


def _of_columns(roles: Mapping[str, str]) -> dict[str, Any]:
    """Several columns of prey are several kinds, paired in order and named as the first of each."""
    named = {role: [x for x in roles if roles[x] == role] for role in ROLES}
    kinds = next((named[role] for role in COUNTS if len(named[role]) > 1), [])
    found: dict[str, Any] = {}
    for role, columns in named.items():
        if role in _SEVERAL:
            found[role] = columns
        elif role in COUNTS and kinds and len(columns) == len(kinds):
            found[role] = dict(zip((x.replace("/", " per ") for x in kinds), columns, strict=True))
        elif role == "predators" and len(columns) > 1:
            found[role] = {column: column for column in columns}
        elif len(columns) > 1 or (columns and kinds and role in COUNTS):
            cure = "Keep one"
            if role in COUNTS:
                cure = "Mark one column of each sort for every kind of prey"
            raise InputError(f"“{ROLES[role]}” is marked on {listing(map(repr, columns))}. {cure}.")
        elif columns:
            found[role] = columns[0]
    return {role: value for role, value in found.items() if value}


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def recipe_of(files: Sequence[Path], fields: Mapping[str, Any], roles: Mapping[str, str]) -> Recipe:
    """Turn the fields, and the roles that were given to columns, into keywords."""
    given: dict[str, Any] = {x: fields[x].strip() for x in (*TEXTS, *MENUS) if fields[x].strip()}
    given |= {"sheet": fields["sheet"]} if fields["sheet"] else {}
    given |= {"responses": fields["models"]} if fields["models"] else {}
    given |= {x: value for x, (_, value) in BOXES.items() if fields[x]} | _of_columns(roles)
    if "replaced" in given and "each" not in given:
        raise InputError(
            f"“{ROLES['replaced']}” goes with a column of curves. For one curve, tick "
            f"“{BOXES['depletion'][0]}”."
        )
    for name in {*_NUMBERS, "seed"} & given.keys():
        with suppress(ValueError):  # the check then names the field
            given[name] = _NUMBERS.get(name, int)(given[name])
        check = OPTIONS[name].check if name in OPTIONS else partial(whole_number, minimum=0)
        given[name] = check(f"“{TEXTS[name][0]}”", given[name])
    comparing = {name: given[name] for name in (*OPTIONS, "replaced") if name in given}
    comparing["seed"] = given.pop("seed", 1)
    given = {name: x for name, x in given.items() if name in _OF_BOTH or name not in comparing}
    if formulas := formulas_in(_lines(fields["formulas"])):
        comparing["formulas"] = formulas
    if comparing.get("likelihood") == "normal":
        given["amounts"] = True
    requests = requests_in({name: _lines(fields[name]) for name in FIELDS})
    if requests and "each" in given:
        raise InputError("Impact and populations are for one curve. Empty their fields.")
    return Recipe(tuple(files), given, comparing, tuple(_lines(fields["priors"])), requests)


def names_in(answer: Mapping[str, Any]) -> list[str]:
    """List the columns and the levels of a result that a figure may rename."""
    groups = answer.get("groups", {})
    return list(dict.fromkeys(x for column, levels in groups.items() for x in (column, *levels)))


def look_for(answer: Mapping[str, Any], figure: Mapping[str, Any]) -> dict[str, Any]:
    """Complete the fields of a figure, without the kinds and the names that a result lacks."""
    look, groups = FIGURE | dict(figure), answer.get("groups", {})
    known = names_in(answer)
    return look | {
        "kind": look["kind"] if look["kind"] in answer.get("kinds", ()) else FIGURE["kind"],
        "italic": [column for column in look["italic"] if column in groups],
        "names": {
            old: new.strip() for old, new in look["names"].items() if new.strip() and old in known
        },
    }


def style_of(look: Mapping[str, Any]) -> dict[str, Any]:
    """Return the same as the keywords of `FigureStyle`."""
    given = {name: x for name, x in look.items() if x and name != "kind"}
    return given | ({} if look["width"] is None else {"width": look["width"]})


def as_field(name: str, value: Any) -> str:
    """Write an option as the page shows it, for advice to someone who sees no Python."""
    columns = [x for x in as_list(value) if isinstance(x, str) and not x[:1].isdecimal()]
    if name in BOXES and (value == BOXES[name][1] or name not in ROLES):
        unticked = isinstance(value, bool) and value != BOXES[name][1]
        return f"{'no tick in ' if unticked else ''}the box “{BOXES[name][0]}”"
    if name in MENUS or name == "sheet":
        label, options = MENUS.get(name, (SHEET_LABEL, {ALL_SHEETS: "All, stacked"}))
        choice = f"“{options.get(value, value)}” under " if isinstance(value, str) else "the list "
        return f"{choice}“{label}”"
    if name in ROLES and (name not in TEXTS or (columns and name != "arena_unit")):
        which = listing(f"“{column}”" for column in columns if column != "column")
        return f"the role “{ROLES[name]}”{f' for {which}' if which else ''}"
    if name not in TEXTS | LINES:
        return f"“{MENUS['likelihood'][1]['normal'] if name == 'amounts' else name}”"
    if isinstance(value, Mapping):
        value = "” and “".join(
            f"{k} {'~' if name == 'formulas' else '='} {x}" for k, x in value.items()
        )
    label = (TEXTS | LINES)[name][0]
    return f"the field “{label}”" if value is None else f"“{value}” in the field “{label}”"
