"""A paper's Methods: those of the main text, and the details for a supplement."""

import math
from collections.abc import Iterable, Iterator

from frzoo.analyses import bounds
from frzoo.analyses.refits import EXACT, REFITS
from frzoo.compiler.engines import PLAIN
from frzoo.errors import listing
from frzoo.findings.collection import methods_behind
from frzoo.formats import plain
from frzoo.reporting.content.answers import answer_of, has_bounds
from frzoo.reporting.content.experiment import experiment_in_words
from frzoo.reporting.content.markup import cite, unmarked
from frzoo.reporting.content.model_text import models_in_words
from frzoo.reporting.content.naming import merged_levels, with_titles
from frzoo.results.averaging.representatives import REJECTED
from frzoo.results.averaging.robust_prior import moving_priors
from frzoo.results.averaging.shapes import OTHER
from frzoo.results.comparison import Comparison
from frzoo.results.diagnostics import divergences
from frzoo.results.fit import Fit
from frzoo.results.predictive_checks import RARE
from frzoo.results.result import Result
from frzoo.solvers.resolution import STEPS

_CITATIONS = {
    "PyMC": " (Abril-Pla et al. 2023)",
    "ArviZ": " (Martin et al. 2026)",
}


def _distinct(items: Iterable[object], last: str = "or") -> str:
    return listing(dict.fromkeys(map(str, items)), limit=100, last=last)


def _priors(fits: dict[str, Fit]) -> str:
    """Give each prior a sentence, and one to all the levels that share it."""
    users: dict[tuple[str, str], dict[str, None]] = {}
    for name, fit in fits.items():
        for pair in merged_levels(fit.subject.prior_texts).values():
            users.setdefault(pair, {})[name] = None
    labels = [label for label, _ in users]
    return " ".join(
        f"We took {label} {text}{f' in {listing(names)}' if labels.count(label) > 1 else ''}."
        for (label, text), names in sorted(users.items(), key=lambda x: labels.index(x[0][0]))
    )


def _fitting(fits: list[Fit]) -> str:
    summaries = [fit.summary().loc[fit.labels] for fit in fits]
    r_hat = max(table["r_hat"].max() for table in summaries)
    count = sum(divergences(fit.idata) for fit in fits)
    chosen = any(x.is_custom or x.subject.priors.keys() - x.specification.defaults for x in fits)
    priors = "the stated priors" if chosen else "weak priors that were scaled to the design"
    models = [x.specification for x in fits if not x.is_custom]
    if shares := sorted({x.share_eaten for x in models if x.share_eaten != 1 and moving_priors(x)}):
        expected = f"a share of about {listing(map(plain, shares), last='or')}"
        priors += fits[0].subject.worded(f", with defaults that expected {expected} to be $eaten")
    checks = [f"the largest R-hat was {r_hat:.3f}"] if math.isfinite(r_hat) else []
    checks += [
        "the smallest bulk effective sample size was "
        f"{min(table['ess_bulk'].min() for table in summaries):,.0f}",
        "there was 1 divergence" if count == 1 else f"there were {count or 'no'} divergences",
    ]
    return (
        f"We fitted {f'{len(fits)} Bayesian models' if fits[1:] else 'one Bayesian model'} with "
        f"{_software(fits, 'frzoo', 'PyMC')}, under {priors}{cite('priors')}. Among the posterior "
        f"draws, {listing(checks)}{cite('diagnostics')}. We report medians, with equal-tailed 95% "
        "credible intervals in parentheses."
    )


def _checking(result: Result) -> str:
    if result.leading.is_custom:
        return ""
    groups = ", overall and in each group" if result.leading.specification.groups else ""
    return (
        "We checked the fit with posterior predictive tests (Gelman et al. 1996) of the scatter "
        f"and of departures from the curve at each density{groups}, and took p < {RARE} for a "
        "bad fit."
    )


def _on_estimates(result: Result) -> Iterator[str]:
    """Describe those steps from the fits to the rates that were taken."""
    answer = answer_of(result)
    if len(result.ranked) > 1 and len(answer["shape_probabilities"].keys() - {OTHER}) > 1:
        yield (
            "Rates are from the simplest model of the most probable shape, unless another beat it "
            f"by a Bayes factor of {REJECTED}."
        )
    if has_bounds(result):
        yield (
            "A parameter is reported as a bound where the trials fitted almost as well, within "
            f"{bounds.DROP:.2f} in log-likelihood, with it moved by a factor of {bounds.FACTOR}."
        )


def _sampling(fits: list[Fit]) -> Iterator[str]:
    sizes = [fit.idata["posterior"].sizes for fit in fits]
    yield (
        "Posteriors were sampled with the No-U-Turn sampler (Hoffman and Gelman 2014), in "
        f"{_distinct(size['chain'] for size in sizes)} chains of "
        f"{_distinct(size['draw'] for size in sizes)} draws after "
        f"{_distinct(fit.run.tune for fit in fits)} of warm-up (seed "
        f"{_distinct(fit.seed for fit in fits)})."
    )
    if any(fit.run.thinning > 1 for fit in fits):
        yield "Chains that mixed slowly were run for longer, and thinned to that length."
    yield "R-hat and effective sample sizes follow Vehtari et al. (2021)."
    if steps := sorted(fit.steps for fit in fits if fit.steps and fit.step_kind == STEPS):
        yield (
            "Depletion was integrated by the fourth-order Runge–Kutta method in "
            f"{_distinct(steps)} steps. Finer steps moved the log-likelihood by at most "
            f"{max(fit.solver_error for fit in fits):.1g}."
        )


def _loo_repairs(fit: Fit) -> Iterable[str]:
    """Name them. Formats 1 and 2 kept the values, and only whether each was exact."""
    repaired = (k for *_, k in fit.run.matched if k <= fit.loo.good_k)
    unnamed = (REFITS if k == EXACT else "further importance sampling" for k in repaired)
    return fit.run.loo_repairs or unnamed


def _criteria(fits: dict[str, Fit], result: Result) -> str:
    error = max(fit.evidence.error for fit in fits.values())
    text = (
        "Marginal likelihoods were estimated by Warp-III bridge sampling (Meng and Wong 1996; Meng "
        f"and Schilling 2002), with Monte Carlo errors of up to {error:.1g} in their logarithms"
    )
    if doubtful := [name for name, fit in fits.items() if not fit.evidence.converged]:
        text += f", though that of {listing(doubtful)} did not converge"
    text += (
        ". Predictive accuracy was estimated by Pareto-smoothed leave-one-out cross-validation "
        "(Vehtari et al. 2017)"
    )
    if repairs := _distinct((name for fit in fits.values() for name in _loo_repairs(fit)), "and"):
        text += f", with {repairs} for influential trials"
    if isinstance(result, Comparison):
        odds = result.prior_odds
        given = listing((f"{value:g} for {name}" for name, value in odds.items()), limit=100)
        equal = len(set(odds.values())) == 1
        stated = "equal prior odds" if equal else f"prior odds of {given}"
        text += f". The probabilities of single models are from {stated}"
    return text + "."


def _software(fits: list[Fit], *names: str) -> str:
    parts = []
    for name in names:
        users = [fit for fit in fits if name != "nutpie" or fit.run.engine != PLAIN]
        if versions := _distinct(fit.run.versions.get(name, "(version unknown)") for fit in users):
            parts.append(f"{name} {versions}{_CITATIONS.get(name, '')}")
    return listing(parts)


def sections_of(result: Result) -> dict[str, list[str]]:
    """Return the paragraphs of the main text by heading, from what was recorded at the time."""
    judging = [methods_behind(result), *_on_estimates(result)]
    judging += [item.methods for item in result.projections.values()]
    return {
        "Experimental design": [experiment_in_words(result.predictive_fits[0][0].subject)],
        "Models": models_in_words(result),
        "Statistical analysis": [
            f"{_fitting(list(result.given.values()))} {_checking(result)}".strip(),
            " ".join(filter(None, judging)),
        ],
    }


def details_of(result: Result) -> list[str]:
    """Return the paragraphs of the supplement."""
    fits = result.given
    every = list(fits.values())
    software = f"We also used {_software(every, 'nutpie', 'ArviZ')}."
    computing = " ".join(
        [*_sampling(every), with_titles(_criteria(fits, result), result), software]
    )
    return [computing, methods_behind(result, "details")]


def methods_of(result: Result) -> str:
    """Return both as one plain paragraph, with the priors."""
    main = (text for texts in sections_of(result).values() for text in texts)
    return unmarked(" ".join(filter(None, [*main, _priors(result.given), *details_of(result)])))
