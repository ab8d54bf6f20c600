"""The choice of model in one sentence, and the warnings that matter."""

import itertools
import math

import numpy as np

from frzoo.analyses import differences
from frzoo.analyses.residuals import Pattern, patterns_in
from frzoo.errors import listing
from frzoo.findings import share_eaten
from frzoo.formats import factor, p_value, percent, significant
from frzoo.inference.engines.modes import LARGEST_MISSED_SHARE
from frzoo.models.effects.levels import FEWEST_TRIALS, is_numeric
from frzoo.models.specification import Specification
from frzoo.results.averaging.shapes import response_of
from frzoo.results.comparison import Comparison
from frzoo.results.fit import Fit
from frzoo.results.result import Result
from frzoo.spelling import option
from frzoo.trials.table import with_predators
from frzoo.trials.weaknesses import limits_of, not_counts

# Kass and Raftery (1995): the least Bayes factor for each strength of evidence.
CLEAR = 3
_STRENGTHS = ((150, "very strong"), (20, "strong"), (CLEAR, "positive"))
# A model less probable than this moves nothing that is read.
_NEGLIGIBLE = 0.01
# How far off, as a logarithm, an evidence with a fault is allowed to be.
_DOUBT = 5.0
_MOST_LEVELS = 12


def _of_fit(fit: Fit) -> str:
    summary = fit.summary().loc[fit.labels]
    estimates = [
        f"{name} is {significant(row['mean'])} {row.get('unit', '')}".rstrip()
        + f" ({significant(row['lower'])} to {significant(row['upper'])})"
        for name, row in summary.iterrows()
    ]
    label = fit.subject.description.label
    return f"Under {label}, {listing(estimates)}, as posterior means with 95% credible intervals."


def _of_comparison(comparison: Comparison) -> str:
    table = comparison.table
    if len(table) == 1:
        return f"Only {table.index[0]} was fitted, so there is nothing to weigh it against."
    best, second = table.index[:2]
    chances = [percent(chance) for chance in table["probability"].iloc[:2]]
    log_factor = table.loc[best, "log_evidence"] - table.loc[second, "log_evidence"]
    strength = next((word for least, word in _STRENGTHS if log_factor >= math.log(least)), None)
    if strength:
        return (
            f"The trials favour {best}, with a probability of {chances[0]} and {strength} evidence "
            f"against the runner-up, {second} (Bayes factor {factor(log_factor)})."
        )
    if log_factor < 0:
        return (
            f"Only the prior odds put {best} ahead, at {chances[0]}: the trials favour {second}, "
            f"by a Bayes factor of {factor(-log_factor)}."
        )
    return (
        f"The trials do not clearly separate {best}, with a probability of {chances[0]}, from "
        f"{second}, with {chances[1]} (Bayes factor {factor(log_factor)})."
    )


def weighty(comparison: Comparison) -> list[str]:
    """Name the models that bear on the result, or might if their evidence is in error."""
    table = comparison.table
    missed = [comparison.fits[name].run.missed_share > LARGEST_MISSED_SHARE for name in table.index]
    slack = 3 * table["log_evidence_error"] + _DOUBT * (~table["converged"] | np.array(missed))
    return list(table.index[table["probability"] >= _NEGLIGIBLE * np.exp(-slack)])


def verdict(result: Result) -> str:
    """Say what was found."""
    if not isinstance(result, Comparison):
        return _of_fit(result.leading)
    doubtful = [name for name in weighty(result) if not result.fits[name].evidence.converged]
    if doubtful:
        return f"{_of_comparison(result)} The evidence of {listing(doubtful)} is unreliable."
    return _of_comparison(result)


def _option_for(pattern: Pattern, specification: Specification, earlier: list[Pattern]) -> str:
    """Write the argument that would put a column into the model, beside the `earlier` ones."""
    column, trials = pattern.column, with_predators(specification.trials)
    factors = [item.column for item in earlier if 0 < item.levels <= _MOST_LEVELS]
    by = [*specification.effects.options.by, *factors, column]
    enough = trials.groupby(by, observed=True).size().min() >= FEWEST_TRIALS
    if 0 < pattern.levels <= _MOST_LEVELS and enough:
        return option("by", by if len(by) > 1 else column)
    name = column if column.isidentifier() else f"`{column}`"
    values = trials[column].dropna().unique()
    # Animals and tanks are numbered from 0 or 1, and a slope along those numbers means nothing.
    numbered = is_numeric(trials[column]) and set(values) <= set(range(len(values) + 1))
    term = name if is_numeric(trials[column]) and not numbered else f"(1|{name})"
    known = specification.effects.options.formulas
    start = "*".join(f"C({x})" if x.isidentifier() else f"C(`{x}`)" for x in by[:-1]) or "1"
    names = [x for x in ("a", "h") if any(p.stem == x for p in specification.process.parameters)]
    formulas = known | {x: f"{known.get(x, start)} + {term}" for x in names}
    return option("formulas", formulas)


def _on_unused_columns(fit: Fit) -> list[str]:
    if response_of(fit.subject) is None:
        return []
    patterns = patterns_in(fit)
    return [
        f"Feeding varies with the column {item.column!r}, which the model does not use "
        f"({p_value(item.p)} in the residuals). So these figures pool trials that differ, and may "
        f"describe none of them. Use {_option_for(item, fit.specification, patterns[:number])}."
        for number, item in enumerate(patterns)
    ]


def _warnings(fit: Fit) -> list[str]:
    refits = (differences.warnings_of(fit, column) for column in fit.run.differences)
    return [*fit.warnings, *itertools.chain(*refits)]


def _limits(specification: Specification) -> list[str]:
    trials = specification.trials
    worded = specification.worded
    overall = list(limits_of(trials))
    if specification.process.support.counts:
        overall += not_counts(trials)
    return list(map(worded, overall)) or [
        f"In {name}: {worded(text)}"
        for name, rows in specification.groups.items()
        for text in limits_of(trials[rows])
    ]


def minor_warnings(result: Result) -> list[str]:
    """List the warnings of the models that are too improbable to matter."""
    names = result.fits.keys() - weighty(result) if isinstance(result, Comparison) else set()
    fits = {name: fit for name, fit in result.ranked.items() if name in names}
    return [f"{name}: {text}" for name, fit in fits.items() for text in fit.warnings]


def cautions(result: Result) -> list[str]:
    """List the limits of the trials, every model that failed, and the warnings that matter."""
    first = result.predictive_fits[0][0]
    limits = [] if first.is_custom else _limits(first.specification) + _on_unused_columns(first)
    limits += filter(None, [share_eaten.advice(result.leading, compared=len(result.given) > 1)])
    if not isinstance(result, Comparison):
        return limits + _warnings(first)
    return [
        *limits,
        *(f"{name} could not be fitted. {cause}" for name, cause in result.failures.items()),
        *(f"{name}: {text}" for name in weighty(result) for text in _warnings(result.fits[name])),
    ]
