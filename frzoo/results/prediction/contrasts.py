"""Parameters and derived quantities by group, and the contrasts between groups."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Array, by_draw
from frzoo.errors import InputError, chosen, listing, unknown, warn
from frzoo.models.effects.levels import label_of
from frzoo.models.responses.parameters import DISPERSION
from frzoo.models.specification import Specification
from frzoo.results.prediction import amounts, individuals, new_trials
from frzoo.results.prediction.fitted_model import FittedModel
from frzoo.results.prediction.predicting import tails
from frzoo.spelling import option
from frzoo.trials.table import OUTCOME, beside, counts_in, with_predators
from frzoo.trials.units import densities
from frzoo.trials.weaknesses import one_sided

type Row = dict[str, Any]

# That the rates, an impact or a population are given for.
MOST_GROUPS = 24


def quantities_at(fit: FittedModel, rows: Sequence[Row], wanted: Any = None) -> dict[str, Array]:
    """Return each quantity by draw and row. An individual that is not named is the typical one.

    If a parameter is all that is `wanted`, what follows from the parameters is left out.
    """
    process, effects = fit.specification.process, fit.specification.effects
    table = pd.DataFrame([dict.fromkeys(process.columns, 1) | row for row in rows])
    layout, groupings = fit.specification.layout_of(table), individuals.unnamed(effects, table)
    scores = np.zeros(individuals.dimensions(fit.specification, groupings))
    values = effects.values(
        individuals.with_standardised(fit.specification, fit.draws, groupings, scores), layout
    )
    columns = {item.name: by_draw(values[item.name]) for item in process.parameters}
    shape = (fit.draws[fit.specification.labels[0]].size, len(layout.conditions))
    derived = {} if wanted in list(columns) else process.derived(columns)
    return {
        name: np.broadcast_to(draws, shape)[:, layout.conditions.of_trial]
        for name, draws in (columns | derived).items()
    }


def groups_of(
    specification: Specification,
    at: new_trials.At,
    without: str | None = None,
    also: Sequence[str] = (),
) -> list[Row]:
    """Return the rows of `at`, with its missing covariates filled in. It may `also` set more."""
    allowed, needed = (
        [name for name in specification.effects.covariates(individuals=named) if name != without]
        for named in (True, False)
    )
    return new_trials.filled([specification], new_trials.rows_of(at, [*allowed, *also]), needed)


def indexed(keys: list[Row], figures: list[Row]) -> pd.DataFrame:
    """Build the index apart from the figures, since a covariate may have the name of one."""
    index = pd.MultiIndex.from_frame(pd.DataFrame(keys))
    return pd.DataFrame(figures, index if index.nlevels > 1 else index.get_level_values(0))


def described(draws: Array, level: float) -> Row:
    """Return the mean, the spread and the quantiles of draws."""
    low, high = tails(level)
    lower, median, upper = np.quantile(draws, [low, 0.5, high])
    spread = {"mean": draws.mean(), "sd": draws.std(ddof=1)}
    return spread | {"median": median, "lower": lower, "upper": upper}


def estimates(fit: FittedModel, at: new_trials.At, level: float) -> pd.DataFrame:
    """Summarise each quantity in each group."""
    rows = groups_of(fit.specification, at)
    keys, figures = [], []
    for name, draws in quantities_at(fit, rows).items():
        for row, column in zip(rows, draws.T, strict=True):
            keys.append({"quantity": name} | beside(row, ["quantity"]))
            figures.append(described(column, level))
    return fit.specification.with_units(indexed(keys, figures))


def checked_column(specification: Specification, column: Any, *, individuals: bool) -> str:
    """Return the covariate that is meant, which may go unsaid if there is only one."""
    known = specification.effects.covariates(individuals=True)
    if not known:
        raise InputError(
            f"Nothing differs among trials in this model. Build it with {option('by')} or "
            f"{option('formulas')}."
        )
    if column is not None:
        return chosen("covariate", column, known)
    usual = specification.effects.covariates(individuals=individuals) or known
    if len(usual) > 1:
        raise InputError(f"Name the covariate: {listing(map(repr, usual), last='or')}.")
    return usual[0]


def _levels(specification: Specification, column: str, levels: Any) -> list[Any]:
    if levels is None:
        if new_trials.is_pooled([specification], column):
            low, high = np.nanquantile(specification.trials[column], [0.25, 0.75])
            raise InputError(
                f"{column} is continuous. Say which values to contrast, as in "
                f"levels=[{low:.3g}, {high:.3g}]."
            )
        return [row[column] for row in new_trials.settings_of([specification], [column])]
    if not pd.api.types.is_list_like(levels) or len(set(levels)) < max(2, len(levels)):
        raise InputError(f"levels must list at least two different values of {column}.")
    return list(levels)


def _compared(draws: Array, baseline: Array, quantiles: list[float]) -> Row:
    positive = (draws > 0).all() and (baseline > 0).all()
    figures: Row = {}
    for name, values in (("difference", draws - baseline), ("ratio", draws / baseline)):
        found = np.quantile(values, quantiles) if positive or name != "ratio" else [np.nan] * 3
        figures |= dict(zip((name, f"{name}_lower", f"{name}_upper"), found, strict=True))
    above = (draws > baseline).mean()
    return figures | {"probability_of_direction": max(above, 1 - above)}


def uninformed(specification: Specification, row: Row) -> bool:
    """Tell whether a row lies in a level whose trials leave its curve to the priors."""
    effects, trials = specification.effects, specification.trials.reset_index(drop=True)
    own = new_trials.in_levels(specification, trials, row).index
    # One density will do for one parameter, if other levels tell the rest.
    varying = {name for name in effects.predictors if effects.covariates_of(name)}
    apart = len(varying - {DISPERSION.name}) > 1
    return any(
        one_sided(trials[rows])
        or (apart and densities(counts_in(with_predators(trials[rows]))).nunique() == 1)
        for rows in specification.groups.values()
        if len(own) and rows[own].all()
    )


def contrast(
    fit: FittedModel, column: Any, levels: Any, quantities: Any, at: new_trials.At, level: float
) -> pd.DataFrame:
    """Set each level against each earlier one, in every setting of the other covariates."""
    specification = fit.specification
    column = checked_column(specification, column, individuals=False)
    asked = [quantities] if isinstance(quantities, str) else list(quantities or ())
    of_trials = OUTCOME in asked or (isinstance(at, Mapping | pd.DataFrame) and "offered" in at)
    levels = _levels(specification, column, levels)
    others = groups_of(specification, at, column, amounts.settable(specification) * of_trials)
    if of_trials and "offered" not in others[0]:
        ends = amounts.common_range(specification)
        others = [row | {"offered": offered} for row in others for offered in ends]
    rows = [row | {column: value} for row in others for value in levels]
    found = quantities_at(fit, rows) | ({OUTCOME: amounts.eaten_at(fit, rows)} if of_trials else {})
    by_level = {name: draws.reshape(len(draws), len(others), -1) for name, draws in found.items()}
    differing = [k for k, v in by_level.items() if not np.allclose(v, v[..., :1], 1e-9, 0)]
    names = asked or differing
    for name in names:
        if name not in found:
            raise unknown("quantity", name, [*found, OUTCOME])
        if name not in differing:
            raise InputError(f"In this model, {name} does not depend on {column}. Leave it out.")
    if not names:
        raise InputError(
            f"For the typical individual, nothing depends on {column}. Name one with at=."
        )
    blank = np.array(
        [[uninformed(specification, row | {column: x}) for x in levels] for row in others]
    )
    if blank.any():
        which = listing(
            repr(label_of(x)) for x, rows in zip(levels, blank.T, strict=True) if rows.any()
        )
        warn(
            f"Contrasts with {column} {which} are left blank, since they would come from the "
            "priors: those trials had one density, or ate nothing or everything. Add other trials."
        )
    keys, figures = [], []
    pairs = combinations(range(len(levels)), 2)
    for name, (number, row), (first, second) in product(names, enumerate(others), pairs):
        own, rest = (beside(x, ("quantity", "versus")) for x in ({column: levels[second]}, row))
        keys.append({"quantity": name, **own, "versus": levels[first], **rest})
        draws, baseline = by_level[name][:, number, [second, first]].T
        with np.errstate(all="ignore"):
            compared = _compared(draws, baseline, [0.5, *tails(level)])
        untold = blank[number, [first, second]].any()
        figures.append(dict.fromkeys(compared, np.nan) if untold else compared)
    return fit.specification.with_units(indexed(keys, figures))
