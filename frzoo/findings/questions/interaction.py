"""Whether the effect of one covariate depends on another."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from frzoo.analyses import effect_sizes
from frzoo.analyses.effect_sizes import Eaten
from frzoo.arrays import Array
from frzoo.errors import listing
from frzoo.findings import effect_words as words
from frzoo.findings.finding import (
    PROBABLE,
    Effect,
    Finding,
    Size,
    hedge,
    summary,
    value_in_words,
    yes_or_no,
)
from frzoo.formats import percent, plain
from frzoo.results.result import Result

ORDER = 20

# Two values of the covariate that acts, and two of the one on which its effect may depend.
type Square = tuple[tuple[str, str], tuple[str, str]]


def _effects(eaten: Eaten) -> dict[Square, Array]:
    """Return the two log ratios of each complete 2 × 2 table, along a last axis."""
    keys = [tuple(map(value_in_words, row)) for row in eaten.cells.to_numpy(object)]
    logs = dict(zip(keys, np.moveaxis(eaten.logs, -1, 0), strict=True))
    acting, others = (dict.fromkeys(values) for values in zip(*keys, strict=True))
    return {
        ((low, high), pair): np.stack([logs[high, x] - logs[low, x] for x in pair], axis=-1)
        for low, high in combinations(acting, 2)
        for pair in combinations(others, 2)
        if all((value, x) in logs for value in (low, high) for x in pair)
    }


def findings(result: Result) -> Iterator[Finding]:
    """Yield one for each pair of covariates whose interaction can be tested."""
    fit, worded = words.tested_fit(result), result.worded
    for about, test in words.tested(result, 2):
        cells, chance = effect_sizes.in_cells(fit, about), test.probability
        other, acting = sorted(about, key=lambda name: -cells.cells[name].nunique())
        effects, sizes = {}, list[Size]()
        if len(cells.cells):
            effects = _effects(effect_sizes.marginal(cells, [acting, other]))
        gaps = {square: np.diff(ratios)[..., 0] for square, ratios in effects.items()}
        sentence = words.doubt(f"the effect of {acting} depends on {other}", "interaction", chance)
        if chance >= PROBABLE:
            sentence = (
                f"The effect of {acting} {hedge(chance)}depends on {other} (probability "
                f"{percent(chance)})."
            )
        if gaps and chance >= PROBABLE:
            clarity = {k: np.abs(x.mean(axis=0)) / (x.std(axis=0) + 1e-9) for k, x in gaps.items()}
            (low, high), pair = square = max(clarity, key=lambda key: clarity[key].max())
            end = int(clarity[square].argmax())
            measure = words.ratio_eaten(cells, end, f"{high} to {low}", worded)
            sizes = [
                Size(f"{measure}, for {other} {level}", summary(np.exp(draws)))
                for level, draws in zip(pair, effects[square][:, end].T, strict=True)
            ]
            first, second = map(words.times, effects[square][:, end].T)
            offered = plain(cells.offered[end])
            sentence += worded(f" With {offered} $prey, the ratio of the numbers $eaten, ")
            sentence += (
                f"{high} to {low}, is {first} for {other} {pair[0]} and {second} for {pair[1]}."
            )
        elif gaps:
            largest = np.abs(list(gaps.values())).max(axis=0)
            bounds = words.at_both_ends(cells, largest, words.upper_bound, worded)
            sentence += (
                f" The trials allow that effect, as a ratio of the numbers {worded('$eaten')}, to "
                f"vary with {other} by a factor of up to {bounds} (95% bounds)."
            )
        effect = Effect(f"Interaction of {listing(about)}", chance, sizes, test.log_factor)
        yield yes_or_no("interaction", ":".join(about), "", effect, sentence)
