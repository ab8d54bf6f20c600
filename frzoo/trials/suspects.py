"""Unused columns that could change the rates: they are asked about, and never passed over.

Predators are usually named by their taxon, and no list of names could hold them all. So a column is
suspect unless its name says what else it is, or its values rule it out.
"""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from frzoo.errors import InputError, listing
from frzoo.spelling import option
from frzoo.trials import names
from frzoo.trials.means import REPLICATES, SD
from frzoo.trials.prey_types import totals
from frzoo.trials.units import TIME_UNIT, unit_named

# On log-log axes, the least slope of feeding on the number of predators, however they interfere.
_LEAST_SLOPE = 0.5
# A column is cleared if no slope is this many times as likely as that one.
_ODDS = 5.0
# Numbers of predators seldom span more than this factor, and so many in a row are labels.
_WIDEST, _MOST_LABELLED = 100, 5
_YEARS = range(1900, 2101)


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" and bool(column.notna().mean() > 0.5)


def _is_unrelated(numbers: pd.Series, trials: pd.DataFrame) -> bool | None:
    """Tell whether feeding does not rise with these numbers; None if the design cannot show it."""
    offered, eaten = trials["offered"], trials["eaten"].clip(lower=0)
    half = 0.5 * eaten[eaten > 0].min() if eaten.any() else 0.5
    share = (eaten + half) / (offered + 2 * half)
    hazard = share if (share >= 1).any() else -np.log1p(-share)
    logs = pd.DataFrame({"x": np.log(numbers.clip(lower=0.1)), "y": np.log(hazard)}).dropna()
    settings = [np.round(2 * np.log(offered)), trials["duration"]]
    cells = logs.groupby([key[logs.index] for key in settings])
    within = logs - cells.transform("mean")
    spread, freedom = (within["x"] ** 2).sum(), len(logs) - cells.ngroups - 1
    if spread < 1e-9 or freedom < 1:
        return None
    slope = within["x"] @ within["y"] / spread
    variance = ((within["y"] - slope * within["x"]) ** 2).sum() / freedom / spread
    return bool((_LEAST_SLOPE - slope) ** 2 - slope**2 > 2 * np.log(_ODDS) * variance)


def _may_count_predators(name: str, trials: pd.DataFrame) -> bool:
    numbers, distinct = trials[name], np.unique(trials[name].dropna())
    if names.is_covariate(name) or distinct[0] < 0 or set(distinct) in ({0}, {1}):
        return False
    counted = names.is_about_predators(name) or names.is_a_count(name)
    if not counted and ((distinct % 1 > 0).any() or all(x in _YEARS for x in distinct)):
        return False
    if not counted and distinct[-1] > _WIDEST * distinct[distinct > 0][0]:
        return False
    if any(numbers.equals(trials[x]) for x in ("offered", "eaten", "duration")):
        return False
    if len(distinct) > 1 and (numbers + trials["eaten"] == trials["offered"]).all():
        return False
    labels = len(distinct) >= _MOST_LABELLED and bool((np.diff(distinct) == 1).all())
    unrelated = _is_unrelated(numbers, trials)
    return not labels if unrelated is None else not (unrelated or (labels and numbers.is_unique))


def ask_about_predators(trials: pd.DataFrame, unused: Collection[str]) -> None:
    """Refuse to assume one predator while a column may count them."""
    trials = totals(trials).reset_index(drop=True)
    if "eaten" not in trials:
        return
    found = [x for x in unused if _is_numeric(trials[x]) and _may_count_predators(x, trials)]
    if found:
        values = listing((f"{x:g}" for x in np.unique(trials[found[0]].dropna())), limit=5)
        message = (
            f"No column is known to give the number of predators, and {found[0]!r} may: it holds "
            f"{values}. If it does, read the table with {option('predators', found[0])}. If each "
            f"trial had one predator, with {option('predators', 1)}."
        )
        if found[1:]:
            message += (
                f" The same goes for {listing(map(repr, found[1:]))}. If several count predators, "
                "add a column of their sum."
            )
        raise InputError(message)


def ask_about_errors(trials: pd.DataFrame, unused: Collection[str]) -> None:
    """Refuse to fit means without errors while a column may hold them."""
    if REPLICATES in unused or SD in unused or SD not in trials or trials[SD].notna().any():
        return
    for name in unused:
        column = trials[name]
        if names.is_covariate(name) or not _is_numeric(column) or column.nunique() < 2:
            continue
        smaller = ((column >= 0) & (column <= trials["eaten"])).sum() > 0.7 * column.count()
        if smaller and ((column % 1 > 0).any() or not names.is_a_count(name)):
            raise InputError(
                f"The rows are means, and {name!r} may hold their errors. If it does, use "
                f"{option('se', name)} or {option('sd', name)}, as its source says. If not, use "
                f"{option('covariates', name)}."
            )


def ask_about_units(trials: pd.DataFrame, unused: Collection[str]) -> None:
    """Refuse to mix durations while a column seems to give them different units."""
    for name in unused:
        texts = {cell for cell in trials[name] if isinstance(cell, str)}
        units = {unit_named(text, TIME_UNIT) for text in texts}
        if len(units) > 1 and None not in units:
            raise InputError(
                f"{name!r} holds {listing(map(repr, sorted(texts)))}, which may be the units of "
                f"the durations. If so, use {option('time_unit', name)}. If not, use "
                f"{option('covariates', name)}."
            )


def _without(name: str, marks: list[object]) -> str:
    """Write the option that leaves out the rows with these marks."""
    column = name if name.isidentifier() else f"`{name}`"
    test = f"not in {marks!r}" if marks[1:] else f"!= {marks[0]!r}"
    return option("where", f"{column} {test}")


def exclusions(trials: pd.DataFrame, unused: Collection[str]) -> Iterator[str]:
    """Warn of each column that seems to mark rows as not to be used."""
    for name in unused:
        cells = list(map(_plain, trials[name].dropna().tolist()))
        marks = [x for x in dict.fromkeys(cells) if names.says_exclude(name, str(x))]
        if 0 < (rows := sum(cell in marks for cell in cells)) < len(trials):
            yield (
                f"{name!r} seems to mark {rows} of the {len(trials)} rows as not to be used, and "
                f"they were kept. To leave them out, use {_without(name, marks)}. To keep them "
                f"without this warning, use {option('covariates', name)}."
            )


def _plain(cell: object) -> object:
    """Return a cell as it would be typed in a condition."""
    if isinstance(cell, float | int) and not isinstance(cell, bool):
        return int(cell) if float(cell).is_integer() else cell
    return str(cell)
