"""A result in one sentence."""

import itertools
import math

from frzoo.analyses import adequacy, differences
from frzoo.errors import listing
from frzoo.reporting.content.formats import factor, percent, significant
from frzoo.results.comparison import ComparisonResult
from frzoo.results.fit import FitResult

# Kass and Raftery (1995): the least Bayes factor for each strength of evidence.
CLEAR = 3
_STRENGTHS = ((150, "very strong"), (20, "strong"), (CLEAR, "positive"))


def _of_fit(fit: FitResult) -> str:
    summary = fit.summary().loc[fit._labels]
    estimates = [
        f"{name} is {significant(row['mean'])} "
        f"({significant(row['lower'])} to {significant(row['upper'])})"
        for name, row in summary.iterrows()
    ]
    label = fit._subject.description.label
    return f"Under {label}, {listing(estimates)}, as posterior means with 95% credible intervals."


def _of_comparison(comparison: ComparisonResult) -> str:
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


def verdict(result: FitResult | ComparisonResult) -> str:
    """Say what was found."""
    if isinstance(result, FitResult):
        return _of_fit(result)
    doubtful = [name for name, fit in result.fits.items() if not fit.evidence.converged]
    return _of_comparison(result) + f" The evidence of {listing(doubtful)} is unreliable." * bool(
        doubtful
    )


def _warnings(fit: FitResult) -> list[str]:
    refits = (differences.warnings_of(fit, column) for column in fit._run.differences)
    return [*fit.warnings, *itertools.chain(*refits)]


def cautions(result: FitResult | ComparisonResult) -> list[str]:
    """List the limits of the trials, every model that failed, and every warning."""
    first = result._curves[0][0]
    limits = [] if first._is_own else list(adequacy.limits_of(first._specification.trials))
    if isinstance(result, FitResult):
        return limits + _warnings(result)
    return [
        *limits,
        *(f"{name} could not be fitted. {cause}" for name, cause in result.failures.items()),
        *(
            f"{name}: {text}"
            for name in result.table.index
            for text in _warnings(result.fits[name])
        ),
    ]
