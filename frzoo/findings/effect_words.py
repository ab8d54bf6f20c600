"""The phrases that differences, trends and interactions share."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from frzoo.analyses import effect_tests
from frzoo.analyses.effect_sizes import Eaten
from frzoo.analyses.effect_tests import ALL, INTERACTING, About, EffectTest
from frzoo.arrays import Array
from frzoo.errors import listing
from frzoo.findings.finding import PROBABLE, Size, hedge, interval, ratio, summary
from frzoo.formats import percent, plain
from frzoo.models.vocabulary import Vocabulary
from frzoo.results.fit import Fit
from frzoo.results.result import Result
from frzoo.trials.table import with_predators

_NAMES = {
    "a": "the attack rate",
    "h": "the handling time",
    "c": "interference",
    "m": "interference",
}


def tested_fit(result: Result) -> Fit:
    """Return the fit whose effects are tested: the most probable of those that have any."""
    fits = [fit for fit, _ in result.predictive_fits]
    with_effects = (x for x in fits if not x.is_custom and effect_tests.effects_in(x.specification))
    return next(with_effects, fits[0])


def tests_in(result: Result) -> dict[About, EffectTest]:
    """Return the test of each effect, whether or not it could be made."""
    return effect_tests.tests_of(tested_fit(result), progress=result.progress)


def tested(result: Result, size: int) -> Iterator[tuple[About, EffectTest]]:
    """Yield the tests that were made of single columns, or of pairs."""
    for about, test in tests_in(result).items():
        if len(about) == size and not test.obstacle:
            yield about, test


def doubt(claim: str, effect: str, chance: float) -> str:
    """Say that there is no evidence for a claim, or that it is open."""
    if 1 - chance < PROBABLE:
        return f"The trials leave open whether {claim} (probability {percent(chance)})."
    return f"There is no evidence that {claim} (probability of no {effect} {percent(1 - chance)})."


def at_both_ends(
    eaten: Eaten,
    draws: Array,
    write: Callable[[Array], str],
    worded: Vocabulary,
    also: Collection[int] = (),
) -> str:
    """Write a figure with few prey and with many, from draws with a column for each number."""
    return listing(
        write(draws[:, n]) + worded(f" with {plain(eaten.offered[n])} $prey")
        for n in sorted({*eaten.ends, *also})
    )


def ratio_eaten(eaten: Eaten, n: int, pair: str, worded: Vocabulary) -> str:
    """Title a ratio of the numbers eaten, with the nth number of prey."""
    return f"{worded('Ratio $eaten')}, {pair}, {worded(f'with {plain(eaten.offered[n])} $prey')}"


def sizes(eaten: Eaten, log_ratios: Array, pair: str, worded: Vocabulary) -> list[Size]:
    """Return a ratio of the numbers eaten with few prey and with many."""
    return [
        Size(ratio_eaten(eaten, n, pair, worded), summary(np.exp(log_ratios[:, n])))
        for n in eaten.ends
    ]


def multipliers(test: EffectTest, worded: Vocabulary, *, reverse: bool = False) -> list[Size]:
    """Return the factor by which an effect moves each parameter, if it acts on all."""
    ratios = test.ratios
    if reverse:
        ratios = {name: [1 / mid, 1 / high, 1 / low] for name, (mid, low, high) in ratios.items()}
    return [Size(worded(_NAMES.get(name, name)), figures) for name, figures in ratios.items()]


def as_ratios(factors: list[Size], pair: str) -> list[Size]:
    """Title the same for a table."""
    return [replace(x, measure=f"Ratio of {x.measure}, {pair}") for x in factors]


def times(log_ratios: Array) -> str:
    """Write a ratio with its interval."""
    return interval(summary(np.exp(log_ratios)))


def upper_bound(log_ratios: Array) -> str:
    """Write a ratio's one-sided 95% bound."""
    return ratio(float(np.exp(np.quantile(log_ratios, 0.95))))


def direction(log_ratios: Array) -> int | None:
    """Return the sign that holds at every density where there is one; None if they conflict."""
    above = (log_ratios > 0).mean(axis=0)
    signs = {int(np.sign(x - 0.5)) for x in above if abs(x - 0.5) > 0.45}
    return None if len(signs) > 1 else next(iter(signs), 0)


def through(test: EffectTest, worded: Vocabulary, *, reverse: bool = False) -> str:
    """Say in which parameters an effect lies, and by how much it multiplies them."""
    if not test.log_factors:
        return ""
    shares = dict(zip(test.log_factors, softmax(list(test.log_factors.values())), strict=True))
    together = shares.pop(ALL, 0.0) + shares.pop(INTERACTING, 0.0)
    text, start = "", "It"
    if shares:
        ways = {f"{worded(_NAMES.get(k, k))} alone": x for k, x in shares.items()}
        names = worded(listing(_NAMES.get(k, k) for k in shares))
        ways[f"both {names}" if len(shares) == 2 else f"more than one of {names}"] = together
        likely = sorted((item for item in ways.items() if item[1] >= 0.1), key=lambda x: -x[1])
        best, chance = likely[0]
        text = f" The effect {hedge(chance)}lies in {best} (probability {percent(chance)})."
        if chance < PROBABLE:
            options = listing((f"{k} (probability {percent(x)})" for k, x in likely), last="or")
            text = f" It is not settled whether the effect lies in {options}."
        if together < PROBABLE:
            start = f"If it acts on {'both' if len(shares) == 2 else 'all'}, it"
    found = multipliers(test, worded, reverse=reverse)
    factors = [f"{item.measure} by {interval(item.figures)}" for item in found]
    return f"{text} {start} multiplies {listing(factors)}." if factors else text


def methods(result: Result) -> str:
    """Say how effects were tested."""
    model = tested_fit(result).specification
    prior = (
        f"a Student t prior with {effect_tests.FREEDOM} degrees of freedom and a scale of "
        f"{effect_tests.SCALE}"
    )
    if model.groupings:
        prior = "a standard normal prior"
    own = ", unless we chose another" if model.priors.keys() - model.defaults else ""
    averaged = ""
    if any(len(test.log_factors) > 1 for test in tests_in(result).values()):
        averaged = " Each averages over an effect on one parameter alone and on all."
    return (
        "We tested effects on feeding by Bayes factors, from even prior odds, under the model "
        f"“{model.process.description.title}”.{averaged} In these tests, an effect on the "
        f"log scale had {prior}{own}."
    )


def details(result: Result) -> str:
    """Say how the tests and the sizes were computed."""
    model = tested_fit(result).specification
    way = "importance sampling"
    if model.groupings:
        way = "the Savage–Dickey density ratio (Dickey 1971), in a normal approximation"
    shared = model.effects.options.by and "q" in model.effects.predictors
    terms = {
        "geometric means over the other covariates": len(model.effects.covariates()) > 1,
        "for the fewest $predators tried": with_predators(model.trials)["predators"].nunique() > 1,
        "without $natural_loss": model.process.natural_parameters,
    }
    how = listing(text for text, applies in terms.items() if applies)
    return (
        f"The Bayes factors for effects came from {way}"
        f"{', with one q for all levels' if shared else ''}. Their priors are for the difference "
        "between two levels, or per standard deviation of a covariate."
        + (model.worded(f" The numbers $eaten in ratios are {how}.") if how else "")
    )
