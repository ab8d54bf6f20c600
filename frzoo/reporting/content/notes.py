"""What a reviewer would ask about a result, in plain sentences."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from frzoo.analyses import adequacy, sensitivity
from frzoo.compiler import engines
from frzoo.errors import InputError, listing
from frzoo.models.factories.of_responses import varied
from frzoo.reporting.content.formats import factor
from frzoo.reporting.content.verdicts import CLEAR
from frzoo.results.comparison import ComparisonResult
from frzoo.results.fit import FitResult
from frzoo.trials.table import SOURCE

_RARE = 0.005
_NEAR_PLATEAU = 0.7
_IF_VARIED = " If each trial had its own predator, compare with variation=True."


def _could_vary(fit: FitResult) -> bool:
    process = fit._specification.process
    with suppress(InputError):
        return not process.scores and bool(varied(process, "a", adaptive=False))
    return False


def _on_misfit(fit: FitResult, subject: str, scatter: float, trend: float) -> Iterator[str]:
    start, chance = f"{subject} fits badly:", f"(posterior predictive p < {_RARE})"
    if scatter < _RARE:
        wider = {"dispersion", "sigma"}.isdisjoint(fit._specification.effects.predictors)
        yield (
            f"{start} the trials scatter more than it allows {chance}, so its intervals are too "
            f"narrow. {'Use a likelihood with dispersion, or look' if wider else 'Look'} for an "
            "outlier or a missing covariate." + _IF_VARIED * _could_vary(fit)
        )
    elif trend < _RARE:
        yield (
            f"{start} at some densities the trials lie off its curve {chance}. Try other "
            'responses, as compare does with responses="all".'
        )
    elif scatter > 1 - _RARE and not fit._specification.process.of_means:
        yield (
            f"The trials scatter less than the likelihood expects {chance}, so the intervals may "
            "be wider than they need be. Check that the rows are single trials, and not means."
            + _IF_VARIED
            * (_could_vary(fit) and "dispersion" in fit._specification.effects.predictors)
        )


def _on_plateau(fit: FitResult, trials: pd.DataFrame) -> Iterator[str]:
    share = adequacy.plateau_reached(fit, trials)
    if share is not None and share < _NEAR_PLATEAU:
        yield (
            f"The densities never reach the plateau: at the highest, a predator eats at "
            f"{share:.0%} of its maximum rate. That rate and the handling time are extrapolated. "
            "Offer more prey."
        )


def _on_fit(fit: FitResult, subject: str) -> Iterator[str]:
    if fit._is_own:
        return
    yield from fit._specification.treatments
    worded = fit._specification.process.worded
    trials, levels = fit._specification.trials, fit._specification.groups
    groups = {"": np.ones(len(trials), dtype=bool)} | {f"In {k}: ": v for k, v in levels.items()}
    with engines.using(fit._run.engine_asked):
        checks = adequacy.predictive_checks(fit, list(groups.values()))
    misfits = {k: list(_on_misfit(fit, subject, *x)) for k, x in zip(groups, checks, strict=True)}
    for place, texts in misfits.items():
        # What a level accounts for is not said of the whole as well.
        if place or texts not in list(misfits.values())[1:]:
            yield from (place + worded(text) for text in texts)
    if untold := adequacy.told_by_priors(fit):
        yield (
            f"The trials hardly narrow the prior of {listing(untold)}, so what is reported for "
            f"{'it' if len(untold) == 1 else 'them'} is mostly the prior."
        )
    for place, rows in list(groups.items())[bool(levels) :]:
        yield from (place + worded(text) for text in _on_plateau(fit, trials[rows]))
    source = trials.attrs.get(SOURCE, "")
    if re.search("(?i)eaten from '[^']*parasiti[sz]", source) and worded("eaten") == "eaten":
        yield (
            "The table counts hosts that were parasitised, and this model removes each as if it "
            "were eaten. If they stayed in the arena, pass parasitoid=True."
        )


def _lead(table: pd.DataFrame, name: str) -> float:
    """Return the log Bayes factor of a model over its closest rival."""
    return table.loc[name, "log_evidence"] - table["log_evidence"].drop(name).max()


def _on_verdict(comparison: ComparisonResult) -> Iterator[str]:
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


def notes_on(result: FitResult | ComparisonResult) -> list[str]:
    """List what limits the conclusions. Of a comparison's models, the best is examined."""
    if isinstance(result, FitResult):
        return list(_on_fit(result, "The model"))
    about_verdict = list(_on_verdict(result)) if len(result.fits) > 1 else []
    if result._own:
        about_verdict.append(
            f"Curves and predictions leave out your own models ({listing(result._own)}), and "
            "their priors are not varied."
        )
    return about_verdict + list(_on_fit(result.fits[result.best], "Even the best model"))
