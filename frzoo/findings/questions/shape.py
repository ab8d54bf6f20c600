"""Which shape the response has, in each level of `by`."""

from collections.abc import Iterator

from frzoo.errors import listing
from frzoo.findings import shape_words as words
from frzoo.findings.finding import PROBABLE, SETTLED, Finding, hedge, in_group, interval
from frzoo.findings.shape_words import SHAPES, shape_name
from frzoo.formats import decimals, percent
from frzoo.models.responses.zoo import RESPONSES, SLIGHT
from frzoo.results.averaging import robust_prior, shapes, weighing
from frzoo.results.averaging.shapes import DOME, LINEAR, OTHER, WEAK
from frzoo.results.averaging.weighing import Verdict
from frzoo.results.result import Result

ORDER = 50


def _on_exponent(verdict: Verdict, explained: set[str]) -> str:
    names = [name for name, support in verdict.models.items() if support.exponent]
    if not names or verdict.known_shapes.index[0] not in ("II", "III"):
        return ""
    *figures, above = verdict.models[verdict.best(names)].exponent
    meaning = "" if "q" in explained else ", which is 0 in Holling's type II and 1 in type III,"
    explained.add("q")
    text = (
        f" The shape exponent q{meaning} is estimated at {interval(figures, decimals(2))}, and "
        f"exceeds 0 with a probability of {percent(above)}"
    )
    if above >= SETTLED and verdict.known_shapes.get("III", 0) < PROBABLE:
        return f"{text}, but that is not enough to prefer a sigmoid to the other shapes."
    if figures[2] < 0:
        return f"{text}. So the curve levels off more gradually than Holling's."
    return f"{text}."


def _sentence(result: Result, verdict: Verdict, explained: set[str]) -> str:
    """Say what a shape means, unless that is among what has been `explained`."""
    worded, shares = result.worded, verdict.known_shapes
    best, chance = shares.index[0], shares.iloc[0]
    if len(shares) == 1:
        return f"The response was taken to be {shape_name(best)}, and no other shape was tried."
    subject = "The response"
    if verdict.table["interferes"].any():
        subject = worded("The response of a lone $predator")
    rivals = shares.iloc[1 : max(2, (shares >= 0.01).sum())].items()
    if chance < PROBABLE:
        others = listing((f"{shape_name(k)} ({percent(x)})" for k, x in rivals), last="or")
        return (
            f"The trials leave the shape undecided. {subject} may be {shape_name(best)} "
            f"({percent(chance)}), or else {others}."
        )
    meaning = SHAPES[best][1] if best in SHAPES else ""
    details = verdict.table.groupby("detail")["probability"].sum()
    if best == "III" and details.get(WEAK, 0) > details.get("III", 0):
        meaning = "feeding is weakly sigmoid, so $prey are a little safer when they are rare"
    if meaning in explained:
        meaning = ""
    explained.add(meaning)
    against = listing(f"{percent(x)} for {shape_name(shape)}" for shape, x in rivals)
    return (
        f"{subject} is {hedge(chance)}{shape_name(best)}{worded(f': {meaning}') if meaning else ''}"
        f". That has a probability of {percent(chance)}, against {against}."
    )


def findings(result: Result) -> Iterator[Finding]:
    """Yield one for each level that some model describes."""
    opening, explained = "", set[str]()
    for verdict in result.verdicts:
        level, shares = verdict.level, verdict.known_shapes
        if not len(shares) or words.fault_in(result, verdict):
            continue
        if len(shares) > 1 and (cause := words.blind_spot(result, verdict)):
            sentence = result.worded(f"The trials cannot show a shape, since {cause}.")
            yield words.no_shape(level, sentence)
            continue
        sentence = in_group(level.at, _sentence(result, verdict, explained))
        sentence += _on_exponent(verdict, explained)
        if (unknown := verdict.shapes.get(OTHER, 0)) >= 0.01:
            sentence += (
                f" That leaves out the models without a known shape, which have {percent(unknown)} "
                "of the probability."
            )
        if not opening and (chance := words.chance_that_shapes_differ(result)):
            opening = f"The shapes {hedge(chance)}differ by {listing(level.at)}. "
            sentence = opening + sentence
        yield Finding("shape", level.about, level.label, shares.index[0], shares.iloc[0], sentence)


def methods(result: Result) -> str:
    """Say how the shapes were weighed."""
    verdicts = result.verdicts
    tried, table = verdicts[0].known_shapes.index, verdicts[0].table
    if len(tried) < 2:
        return ""
    rules = {
        f"as type III where q exceeded {SLIGHT}": WEAK in set(table["detail"]),
        f"as a dome (type IV) where feeding fell by {1 - shapes.FALLEN:.0%} from a peak within "
        "the densities tried": DOME in tried,
        f"as linear where the risk to each prey fell by under {1 - shapes.STRAIGHT:.0%} over "
        "them": LINEAR in tried and verdicts[0].lines,
    }
    parts = []
    if used := [text for text, applies in rules.items() if applies]:
        parts.append(f"A curve counted {listing(used)}.")
        if WEAK in set(table["detail"]):
            parts.append("Type II thus covers every other decelerating curve, negative q included.")
    if len(verdicts[0].models) > 1:
        odds = (f"{weighing.odds_of(x):g} for {shape_name(x)}" for x in sorted(tried))
        parts.append(
            "Shapes were weighed by their marginal likelihoods, from prior weights of "
            f"{listing(odds)}, however many models each had."
        )
    return " ".join(parts)


def details(result: Result) -> str:
    """Give the finer points of the priors, and say which models were only screened."""
    verdicts, parts = result.verdicts, []
    if len(verdicts[0].known_shapes) < 2:
        return ""
    if len(verdicts[0].models) > 1:
        parts.append(
            f"In weighing the shapes, default priors gave {robust_prior.TAIL:.0%} of their mass to "
            "lower curves of the same shape, so that slow feeding favoured no shape. In those, the "
            "logarithm of the attack rate was lower, and that of the handling time higher, by "
            f"{listing(robust_prior.LOG_FACTORS, last='or')}, and any other parameter that "
            "scales with the share eaten moved with them. Where the trials favoured those curves "
            f"by a Bayes factor of {robust_prior.DECISIVE}, any q is under that mixture too."
        )
        if {WEAK, "III"} <= set(verdicts[0].table["detail"]):
            parts.append(f"A third of the odds of type III went to q under {shapes.STRONG}.")
    if len(verdicts[0].models) > 1 and any(x.exponent for x in verdicts[0].models.values()):
        parts.append("The exponent q is from the best-supported model in which it was free.")
    if screened := [x for name, x in verdicts[0].models.items() if name not in result.ranked]:
        responses = listing(
            dict.fromkeys(RESPONSES[x.response].title for x in screened if x.response)
        )
        parts.append(
            f"Beside the models that were sampled, {len(screened)} were screened by importance "
            "sampling or, where that failed, bridge "
            f"sampling{f', with the responses {responses}' if responses else ''}."
        )
        if any(x.varies for x in screened):
            parts.append(result.worded("In some, the attack rate varied among $predators."))
    return " ".join(parts)
