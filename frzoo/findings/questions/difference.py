"""Whether the levels of a factor differ in feeding: who ate more, and by how much."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from frzoo.analyses import effect_sizes, effect_tests
from frzoo.analyses.effect_sizes import Eaten
from frzoo.analyses.effect_tests import EffectTest
from frzoo.arrays import Array
from frzoo.findings import effect_words as words
from frzoo.findings.finding import (
    PROBABLE,
    SETTLED,
    Effect,
    Finding,
    Size,
    hedge,
    value_in_words,
    yes_or_no,
)
from frzoo.findings.shape_words import chance_that_shapes_differ
from frzoo.formats import percent, plain, significant
from frzoo.models.vocabulary import Vocabulary
from frzoo.results.result import Result

ORDER = 10
_MOST_LISTED, _MOST_TABULATED = 12, 5


def _names(eaten: Eaten) -> list[str]:
    return [value_in_words(value) for value in eaten.cells.iloc[:, 0].tolist()]


def _on_ratio(
    eaten: Eaten, gaps: Array, pair: str, worded: Vocabulary, also: Collection[int] = ()
) -> str:
    figures = words.at_both_ends(eaten, gaps, words.times, worded, also)
    return f" The fitted ratio of the numbers {worded('$eaten')}, {pair}, is {figures}."


def _higher_over_lower(eaten: Eaten) -> tuple[Array, str, str, bool]:
    """Return the log ratios of two levels, the lower, the higher, and whether that came first."""
    gaps, (first, second) = eaten.logs[..., 1] - eaten.logs[..., 0], _names(eaten)
    if (words.direction(gaps) or np.median(gaps)) < 0:
        return -gaps, second, first, True
    return gaps, first, second, False


def _sizes(eaten: Eaten, test: EffectTest, worded: Vocabulary) -> list[Size]:
    """Set each level against the one that ate least, or the highest alone if there are many."""
    names = _names(eaten)
    if len(names) < 2:
        return []
    if len(names) == 2:
        gaps, first, second, reverse = _higher_over_lower(eaten)
        pair, factors = f"{second} to {first}", words.multipliers(test, worded, reverse=reverse)
        return words.sizes(eaten, gaps, pair, worded) + words.as_ratios(factors, pair)
    *others, lowest = np.argsort(-np.median(eaten.logs[:, -1], axis=0))
    found = []
    for n in others if len(names) <= _MOST_TABULATED else others[:1]:
        gaps = eaten.logs[..., n] - eaten.logs[..., lowest]
        found += words.sizes(eaten, gaps, f"{names[n]} to {names[lowest]}", worded)
    return found


def _of_two(column: str, eaten: Eaten, test: EffectTest, chance: float, worded: Vocabulary) -> str:
    gaps, first, second, reverse = _higher_over_lower(eaten)
    start, also = f"Feeding {hedge(chance)}differs between {column} {second} and {first}", []
    if words.direction(gaps) is None:
        start += ", whose curves cross"
        also = np.median(gaps, axis=0).argsort()[[0, -1]].tolist()
    elif words.direction(gaps):
        start = f"Feeding is {hedge(chance)}higher for {column} {second} than for {first}"
        clarity = (gaps > 0).mean(axis=0)
        if clarity[eaten.ends].max() < 0.99:
            also = [int(clarity.argmax())]
    return (
        f"{start} (probability of a difference {percent(chance)})."
        + _on_ratio(eaten, gaps, f"{second} to {first}", worded, also)
        + words.through(test, worded, reverse=reverse)
    )


def _of_many(column: str, eaten: Eaten, test: EffectTest, chance: float, worded: Vocabulary) -> str:
    names, medians = _names(eaten), np.median(eaten.logs, axis=0)
    order = np.argsort(-medians[-1])
    gaps = eaten.logs[..., order[0]] - eaten.logs[..., order[-1]]
    text = (
        f"Feeding {hedge(chance)}differs by {column} (probability {percent(chance)}). "
        + worded("With many $prey, ")
        + f"it is highest for {names[order[0]]} and lowest for {names[order[-1]]}. "
        + worded("The fitted ratio of their numbers $eaten is ")
        + f"{words.at_both_ends(eaten, gaps, words.times, worded)}."
    )
    if len(names) > _MOST_LISTED:
        return text + words.through(test, worded)
    for end in eaten.ends:
        offered, order = eaten.offered[end], np.argsort(-medians[end])
        marks = effect_sizes.letters(effect_sizes.told_apart(eaten.logs[:, end, order]))
        parts = (
            f"{significant(np.exp(medians[end, n]), 2)} for {names[n]} ({mark})"
            for n, mark in zip(order, marks, strict=True)
        )
        text += (
            worded(f" Of {plain(offered)} $prey, the fitted number $eaten is ")
            + f"{', '.join(parts)}."
        )
    return f"{text} Levels differ unless they share a letter.{words.through(test, worded)}"


def _without_evidence(column: str, eaten: Eaten, chance: float, worded: Vocabulary) -> str:
    text = words.doubt(f"feeding differs by {column}", "difference", chance)
    if len(eaten.cells) < 2:
        return text
    if len(eaten.cells) == 2:
        gaps, first, second, _ = _higher_over_lower(eaten)
        text += _on_ratio(eaten, gaps, f"{second} to {first}", worded)
    bounds = words.at_both_ends(eaten, np.ptp(eaten.logs, axis=2), words.upper_bound, worded)
    return f"{text} The trials allow levels to differ by a factor of at most {bounds} (95% bounds)."


def findings(result: Result) -> Iterator[Finding]:
    """Yield one for each factor on which feeding may depend."""
    fit, worded = words.tested_fit(result), result.worded
    for (column,), test in words.tested(result, 1):
        effects, chance = fit.specification.effects, test.probability
        if column not in effects.categories:
            continue
        log_factor = test.log_factor
        # The test takes one q for all levels, and so cannot see this.
        if effects.options.by == (column,) and (in_shape := chance_that_shapes_differ(result)):
            if in_shape >= SETTLED and in_shape > chance:
                chance, log_factor = in_shape, math.nan
            test = EffectTest({}, 0.0, {})
        eaten = effect_sizes.marginal(effect_sizes.in_cells(fit, (column,)), [column])
        if chance < PROBABLE:
            sentence = _without_evidence(column, eaten, chance, worded)
        elif len(eaten.cells) < 2:
            sentence = (
                f"Feeding {hedge(chance)}differs by {column} (probability {percent(chance)}). The "
                "trials cannot say by how much, since a level had one density, or ate nothing or "
                "everything."
            )
        else:
            describe = _of_two if len(eaten.cells) == 2 else _of_many
            sentence = describe(column, eaten, test, chance, worded)
        effect = Effect(f"Difference by {column}", chance, _sizes(eaten, test, worded), log_factor)
        yield yes_or_no("difference", column, "", effect, sentence)


methods = words.methods


def details(result: Result) -> str:
    """Add how letters were given."""
    model = words.tested_fit(result).specification
    many = any(len(effect_tests.values_of(model, x)) > 2 for (x,), _ in words.tested(result, 1))
    letters = (
        " Levels share a letter where the 95% interval of their ratio includes 1 (Piepho 2004)."
    )
    return words.details(result) + (letters if many else "")
