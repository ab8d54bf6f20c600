"""The trials to predict: what the user gives, filled in from the fitted ones."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frzoo.errors import InputError, chosen, listing, unknown, warn
from frzoo.models.effects.levels import in_order, label_of
from frzoo.models.specification import Specification
from frzoo.spelling import option
from frzoo.trials.plans import plan_trials
from frzoo.trials.prey_types import columns_of, kinds_of
from frzoo.trials.table import DESIGN_COLUMNS, checked_trials, with_columns, with_predators
from frzoo.trials.units import ARENA_UNIT, Units, convert_to_one_unit

MOST_SETTINGS = 6

# Values of covariates: a table of rows, or by column one value or several, which are crossed.
type At = Mapping[str, Any] | pd.DataFrame | None


def _design_columns(specification: Specification) -> list[str]:
    return [*columns_of("offered", specification.process.kinds), *DESIGN_COLUMNS[1:]]


def _offered_in(table: pd.DataFrame, kinds: tuple[str, ...]) -> Any:
    return {kind: table[f"offered_{kind}"] for kind in kinds} or table["offered"]


def _checked_offer(offered: Any, trials: pd.DataFrame) -> Any:
    """Return the prey to offer, by kind in the fitted order if there are several."""
    kinds = kinds_of(trials)
    if offered is None:
        names = columns_of("offered", kinds)
        return _offered_in(trials[names].drop_duplicates().sort_values(names), kinds)
    if not isinstance(offered, Mapping):
        return dict.fromkeys(kinds, offered) or offered
    if not kinds:
        raise InputError("The model has one kind of prey. Give offered as plain numbers.")
    given = {chosen("kind of prey", str(kind), kinds): x for kind, x in offered.items()}
    return dict.fromkeys(kinds, 0) | given


def covariates_in(
    specifications: Sequence[Specification], *, individuals: bool = False
) -> list[str]:
    """Return the columns, beyond those of every design, on which any of the models depends."""
    found = (
        (*item.process.single.columns, *item.effects.covariates(individuals=individuals))
        for item in specifications
    )
    usual = _design_columns(specifications[0]) if specifications else ()
    return [name for name in dict.fromkeys(itertools.chain(*found)) if name not in usual]


def is_pooled(specifications: Sequence[Specification], name: str) -> bool:
    """Tell whether a column has so many values that its median stands for them."""
    distinct = with_predators(specifications[0].trials)[name].nunique()
    return distinct > MOST_SETTINGS and not any(
        name in item.effects.categories for item in specifications
    )


def pooled_covariates(specifications: Sequence[Specification]) -> list[str]:
    """Return the covariates of which that is so."""
    return [name for name in covariates_in(specifications) if is_pooled(specifications, name)]


def matching(trials: pd.DataFrame, values: Mapping[str, Any]) -> pd.DataFrame:
    """Return the trials that have these values."""
    for name, value in values.items():
        trials = trials[np.array([label_of(x) == label_of(value) for x in trials[name]], bool)]
    return trials


def in_levels(model: Specification, trials: pd.DataFrame, group: Mapping[str, Any]) -> pd.DataFrame:
    """Return the trials that have a group's levels, whatever their continuous covariates."""
    return matching(trials, {name: group[name] for name in group.keys() & model.effects.categories})


def settings_of(
    specifications: Sequence[Specification],
    names: Sequence[str],
    given: Mapping[str, Any] | None = None,
) -> list[dict[str, Any]]:
    """Return the combinations of the named columns that stand for the fitted trials.

    They are those that occur together with the `given` values, if any do.
    """
    if not names:
        return [{}]
    everything = with_predators(specifications[0].trials)
    known = {
        name: value
        for name, value in (given or {}).items()
        if name != "offered" and not is_pooled(specifications, name)
    }
    alike = matching(everything, known)
    table = (alike if len(alike) else everything)[list(names)]
    medians = {
        name: everything[name].quantile(0.5, interpolation="lower")
        for name in names
        if is_pooled(specifications, name)
    }
    ranks = {name: {x: n for n, x in enumerate(in_order(everything[name]))} for name in names}
    rows = with_columns(table, medians).drop_duplicates().to_dict("records")
    return sorted(rows, key=lambda row: [ranks[name][row[name]] for name in names])


def rows_of(at: At, allowed: Sequence[str]) -> list[dict[str, Any]]:
    """Check `at`, and return its rows."""
    if at is None:
        return [{}]
    if not isinstance(at, Mapping | pd.DataFrame):
        raise InputError("at must be a dict by column, such as {'size': [20, 30]}, or a DataFrame.")
    for name in at:
        if not allowed:
            raise InputError(f"The model has no covariates, so at= cannot set {name!r}.")
        if name not in allowed:
            raise unknown("covariate", name, allowed)
    if isinstance(at, pd.DataFrame):
        rows = at.to_dict("records")
    else:
        columns = [list(x) if pd.api.types.is_list_like(x) else [x] for x in at.values()]
        rows = [dict(zip(at, values, strict=True)) for values in itertools.product(*columns)]
    if not rows:
        raise InputError("at is empty. Give at least one value for each of its columns.")
    return rows


def filled(
    specifications: Sequence[Specification], rows: list[dict[str, Any]], names: Sequence[str]
) -> list[dict[str, Any]]:
    """Complete each row with the settings of the named columns that it lacks."""
    return [
        row | fill
        for row in rows
        for fill in settings_of(specifications, [name for name in names if name not in row], row)
    ]


def _in_fitted_units(table: pd.DataFrame, fitted: Units) -> pd.DataFrame:
    table = table.copy() if fitted.space else table.drop(columns=ARENA_UNIT, errors="ignore")
    if table["duration"].dtype.kind == "m":
        table = checked_trials(table, several=True, signed=True)
    convert_to_one_unit(table, fitted.time, fitted.space)
    if (unit := Units.of(table).time) and not fitted.time:
        warn(
            f"These durations are in {unit}, and the fitted trials state no unit, so theirs is "
            f"taken to be the same. To convert, read those with their {option('time_unit')}."
        )
    return table


def _from_table(specifications: Sequence[Specification], table: pd.DataFrame) -> pd.DataFrame:
    needed = [*_design_columns(specifications[0]), *covariates_in(specifications)]
    if "predators" not in table and (specifications[0].trials["predators"] <= 1).all():
        table = with_columns(table, {"predators": 1})
    if missing := [name for name in needed if name not in table]:
        raise InputError(f"The trials to predict need the column {listing(map(repr, missing))}.")
    table = _in_fitted_units(table, specifications[0].units)
    offered = _offered_in(table, specifications[0].process.kinds)
    design = plan_trials(offered, predators=table["predators"], duration=table["duration"])
    design = design.set_axis(table.index)
    kept = [name for name in covariates_in(specifications, individuals=True) if name in table]
    return with_columns(design, {name: table[name].to_numpy() for name in kept})


def plan_for(
    specifications: Sequence[Specification],
    offered: ArrayLike | pd.DataFrame | None,
    predators: ArrayLike | None = None,
    duration: ArrayLike | None = None,
    at: At = None,
) -> pd.DataFrame:
    """Lay out the trials to predict."""
    if isinstance(offered, pd.DataFrame):
        if not (predators is None and duration is None and at is None):
            raise InputError("A table of trials says it all. Drop predators=, duration= and at=.")
        return _from_table(specifications, offered)
    offered = _checked_offer(offered, specifications[0].trials)
    given = {"predators": predators, "duration": duration}
    names = [name for name, value in given.items() if value is None] + covariates_in(specifications)
    rows = rows_of(at, covariates_in(specifications, individuals=True))
    parts = []
    for row in filled(specifications, rows, names):
        design = {name: row.pop(name, value) for name, value in given.items()}
        parts.append(with_columns(plan_trials(offered, **design), row))
    return pd.concat(parts, ignore_index=True)
