"""What a reviewer would ask about a result, in plain sentences."""

import math
import re
from collections.abc import Iterator

import pandas as pd

from frzoo.analyses import adequacy, sensitivity
from frzoo.errors import listing
from frzoo.findings.effect_words import tests_in
from frzoo.findings.finding import in_group
from frzoo.formats import factor
from frzoo.models.factories.conflicts import conflict_in
from frzoo.models.specification import Specification
from frzoo.models.vocabulary import PARASITISM
from frzoo.reporting.content.verdicts import CLEAR
from frzoo.results.averaging.representatives import best_adequate
from frzoo.results.averaging.shapes import DOME, LINEAR, levels_of, response_of
from frzoo.results.comparison import Comparison
from frzoo.results.fit import Fit
from frzoo.results.predictive_checks import RARE, checks_by_group
from frzoo.results.result import Result
from frzoo.spelling import option
from frzoo.trials.table import SOURCE

_NEAR_PLATEAU = 0.7


def _if_varied(fit: Fit) -> str:
    process = fit.specification.process
    if process.standardised or not response_of(fit.subject):
        return ""
    if conflict_in(process.recipe | {"variation": True}):
        return ""
    return f" If each trial had its own $predator, compare with {option('variation', True)}."


def _on_misfit(fit: Fit, subject: str, scatter: float, trend: float) -> Iterator[str]:
    start, chance = f"{subject} fits badly:", f"(posterior predictive p < {RARE})"
    parameters = fit.specification.effects.predictors
    if scatter < RARE:
        wider = {"dispersion", "sigma"}.isdisjoint(parameters)
        yield (
            f"{start} the trials scatter more than it allows {chance}, so its intervals are too "
            f"narrow. {'Use a likelihood with dispersion, or look' if wider else 'Look'} for an "
            f"outlier or a missing covariate.{_if_varied(fit)}"
        )
    elif trend < RARE:
        yield (
            f"{start} at some densities the trials lie off its curve {chance}. Try other "
            f"responses, as compare does with {option('responses', 'all')}."
        )
    elif scatter > 1 - RARE and not fit.specification.of_means:
        yield (
            f"The trials scatter less than the likelihood expects {chance}, so the intervals may "
            "be wider than they need be. Check that the rows are single trials, and not means."
            + (_if_varied(fit) if "dispersion" in parameters else "")
        )


def short_of_plateau(result: Result) -> Iterator[str]:
    """Say which curves saturate in the model, and are still rising in the trials."""
    for item in result.representatives:
        fit = result.ranked[item.model]
        for level in item.levels if item.shape != DOME else ():
            trials = level.of(fit.specification.trials)
            share = adequacy.plateau_reached(fit, trials)
            if item.shape == LINEAR and len(result.ranked) > 1:
                text = "The trials show no plateau, and so give no handling time."
            elif share is not None and share < _NEAR_PLATEAU:
                text = (
                    "The densities never reach the plateau: at the highest, a $predator $eats at "
                    f"{share:.0%} of its maximum rate. That rate and the handling time are "
                    "extrapolated."
                )
            else:
                continue
            if adequacy.still_rising(trials):
                yield in_group(level.at, fit.specification.worded(text))


def _on_tests(result: Result) -> Iterator[str]:
    for about, test in tests_in(result).items():
        if test.obstacle:
            yield f"The effect of {' × '.join(about)} was not tested. {test.obstacle}"


def _on_origins(specification: Specification) -> Iterator[str]:
    for grouping in specification.groupings:
        columns = (x for _, design in grouping.designs for x in design.columns)
        far = [x.label for x in columns if abs(x.mean) > 2 * x.spread and not x.covers]
        if names := listing(dict.fromkeys(far)):
            yield (
                f"The spread among {grouping.name} and its prior are those where {names} is "
                "0, far from the trials. Wrap that covariate in center()."
            )


def _on_fit(fit: Fit, leading: Fit, subject: str) -> Iterator[str]:
    if fit.is_custom:
        return
    yield from fit.specification.treatments
    yield from _on_origins(fit.specification)
    if fit.specification.process.unlimited_share:
        yield (
            "The prey were replaced, but this likelihood counts out of those offered, and so caps "
            f"what can be eaten. The usual choice is {option('likelihood', 'poisson')}."
        )
    worded, trials = fit.specification.worded, fit.specification.trials
    checks = {f"In {k}: " if k else "": x for k, x in checks_by_group(fit).items()}
    misfits = {k: list(_on_misfit(fit, subject, *x)) for k, x in checks.items()}
    for place, texts in misfits.items():
        # What a level accounts for is not said of the whole as well.
        if place or texts not in list(misfits.values())[1:]:
            yield from (place + worded(text) for text in texts)
    if untold := adequacy.told_by_priors(leading):
        yield (
            f"The trials hardly narrow the prior of {listing(untold)}, so what is reported for "
            f"{'it' if len(untold) == 1 else 'them'} is mostly the prior."
        )
    source = trials.attrs.get(SOURCE, "")
    if re.search("(?i)eaten from '[^']*parasiti[sz]", source) and worded is not PARASITISM:
        yield (
            "The table counts hosts that were parasitised, and this model removes each as if it "
            f"were eaten. If they stayed in the arena, use {option('parasitoid', True)}."
        )


def _lead(table: pd.DataFrame, name: str) -> float:
    """Return the log Bayes factor of a model over its closest rival."""
    return table.loc[name, "log_evidence"] - table["log_evidence"].drop(name).max()


def _on_verdict(comparison: Comparison) -> Iterator[str]:
    table, best = comparison.table, comparison.best
    clear = _lead(table, best) >= math.log(CLEAR)
    changes = []
    for scale, rows in sensitivity.across_scales(comparison, refit=False).groupby("scale"):
        rows = rows.droplevel("scale")
        lead, priors = _lead(rows, best), f"with priors {scale:g} times as wide"
        if (winner := rows["probability"].idxmax()) != best:
            changes.append(f"{priors}, {winner} leads")
        elif (lead >= math.log(CLEAR)) != clear:
            changes.append(f"{priors}, the Bayes factor over the runner-up is {factor(lead)}")
    if changes:
        yield f"The choice of model depends on the priors: {'; '.join(changes)}. Report that range."
    gap, error = table.loc[table["log_evidence"].idxmax(), ["elpd_diff", "elpd_diff_se"]]
    if gap < 0:
        ending = (
            "LOO asks which model predicts better, and depends less on the priors. Report both."
            if -gap > 2 * error
            else "That gap is within noise."
        )
        yield (
            f"LOO and evidence disagree: LOO prefers {table['elpd_loo'].idxmax()}, by {-gap:.1f} ± "
            f"{error:.1f}. {ending}"
        )


def notes_on(result: Result) -> list[str]:
    """List what limits the conclusions. Of a comparison's models, the best is examined."""
    more = result.worded("Offer more $prey.")
    shared = [*_on_tests(result), *(f"{text} {more}" for text in short_of_plateau(result))]
    if not isinstance(result, Comparison):
        return [*_on_fit(result.leading, result.leading, "The model"), *shared]
    about_verdict = list(_on_verdict(result)) if len(result.fits) > 1 else []
    if result.custom_models:
        about_verdict.append(
            f"Curves and predictions leave out your own models ({listing(result.custom_models)}), "
            "and their priors are not varied."
        )
    best = result.best
    if not result.custom_models:
        logs = result.table["log_evidence"] + result.table["prior_probability"].map(math.log)
        best = best_adequate(logs, result.fits, levels_of(result.subjects))
    of_best = _on_fit(result.fits[best], result.leading, "Even the best model")
    return [*about_verdict, *of_best, *shared]
