"""Whether species of predator together ate more, fewer or as many prey as independence predicts."""

from collections.abc import Iterator

import numpy as np

from frzoo.analyses.effect_tests import FREEDOM, SCALE
from frzoo.analyses.multiple_predators import Combination, combinations_of
from frzoo.errors import listing
from frzoo.findings.finding import (
    PROBABLE,
    Effect,
    Finding,
    Size,
    hedge,
    in_group,
    interval,
    ratio,
    summary,
    titled,
)
from frzoo.formats import design_values, percent, significant
from frzoo.models.effects.levels import label_of
from frzoo.models.specification import has_mortality
from frzoo.results.averaging.shapes import response_of
from frzoo.results.prediction.mixed_predators import mixed_trials, mixtures_in
from frzoo.results.result import Result
from frzoo.trials.means import replicates_in
from frzoo.trials.predator_species import PREFIX, SPECIES

ORDER = 5
_NAMES = {"more": "risk enhancement", "fewer": "risk reduction"}


def _doubts(result: Result, item: Combination) -> Iterator[str]:
    """Say where the trials of single species are a poor guide, as in a substitutive design."""
    trials, crowded, beyond = result.leading.specification.trials, [], []
    modelled = any(x.interferes for m in result.specifications if (x := response_of(m)))
    for name, alone in trials.groupby(SPECIES):
        own, mixed = (set(table[f"{PREFIX}{name}"]) - {0} for table in (alone, item.trials))
        if mixed and own != mixed and not (modelled and len(own) > 1):
            crowded.append(name)
        pairs = ((alone[x], item.trials[x]) for x in ("offered", "duration"))
        if mixed and not all(new.between(old.min(), old.max()).all() for old, new in pairs):
            beyond.append(name)
    if crowded:
        yield (
            f" Alone, the numbers of {listing(crowded)} were not all as in this mixture. "
            "Interference within a species was not estimated, and could pass for an effect."
        )
    if beyond:
        yield f" The expectation extrapolates beyond the trials of {listing(beyond)} alone."


def _sentence(result: Result, item: Combination, answer: str, lost: str) -> str:
    worded, chance = result.worded, item.probabilities[answer]
    who = in_group(item.group, f"The mixture of {item.mixture}")
    if chance < PROBABLE:
        text = (
            f"{who} may or may not differ from species that hunt independently (probability of a "
            f"difference {percent(1 - item.probabilities['independent'])})."
        )
    elif answer in _NAMES:
        text = (
            f"{who} {hedge(chance)}takes {answer} {worded('$prey')} than if its species hunted "
            f"independently, which is {_NAMES[answer]} (probability {percent(chance)})."
        )
    else:
        text = (
            f"{who} shows no sign of differing from species that hunt independently (probability "
            f"of no difference {percent(chance)})."
        )
    n = replicates_in(item.trials)
    return (
        f"{text} {'In its one trial' if n.sum() == 1 else f'On average over {n.sum()} trials'}, "
        f"{significant(np.average(item.trials['eaten'], weights=n))} {worded('$prey')} were "
        f"{lost}, where {interval(summary(item.expected))} were expected. The estimated ratio is "
        f"{interval(item.ratio, ratio)}.{''.join(_doubts(result, item))}"
    )


def findings(result: Result) -> Iterator[Finding]:
    """Yield one for each mixture, at each level of any other factor."""
    for item in combinations_of(result):
        answer = max(item.probabilities, key=item.probabilities.__getitem__)
        lost = "lost" if has_mortality(result.specifications) else result.worded("$eaten")
        size = Size(f"Number {lost} over that expected", item.ratio, ratio)
        title, chances = titled(f"Mixing {item.mixture}", item.group), item.probabilities
        effect = Effect(title, 1 - chances["independent"], [size], item.log_factor)
        label = ":".join([item.mixture, *map(label_of, item.group.values())])
        sentence = _sentence(result, item, answer, lost)
        yield Finding("combination", SPECIES, label, answer, chances[answer], sentence, effect)


def methods(result: Result) -> str:
    """Say what was expected, and how it was tested."""
    trials = mixed_trials(result.leading.specification)
    parts = (f"{replicates_in(own).sum()} trials of {name}" for name, _, own in mixtures_in(trials))
    offered, durations = (design_values(sorted(set(trials[x]))) for x in ("offered", "duration"))
    time = result.leading.specification.units.time or "units of time"
    return (
        f"Beside those of single species, there were {listing(parts)}, with {offered} "
        f"{result.worded('$prey')} for {durations} {time}. We did not fit these, but "
        "predicted them from the posterior by adding the species’ rates at each moment (McCoy et "
        "al. 2012; Sentis and Boukal 2018). Independence and an effect had even prior odds."
    )


def details(result: Result) -> str:
    """Give the likelihood and the prior."""
    return (
        "The total eaten by a mixture had a Student t quasi-likelihood, whose variance was in "
        "proportion to its mean and was estimated from the mixed trials. Under an effect, the "
        f"logarithm of its ratio to the expected total had a Student t prior with {FREEDOM} "
        f"degrees of freedom and a scale of {SCALE}. The ratio that we report is under that prior."
    )
