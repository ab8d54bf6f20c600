"""The experiment as it was run, for a paper's Methods."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from frzoo.errors import listing
from frzoo.findings.finding import value_in_words
from frzoo.formats import plain
from frzoo.models.effects.levels import in_order
from frzoo.models.own_models import Subject
from frzoo.models.specification import Specification
from frzoo.reporting.content.markup import cite
from frzoo.reporting.content.naming import UNKNOWN_TIME
from frzoo.results.prediction.new_trials import is_pooled
from frzoo.trials.means import REPLICATES
from frzoo.trials.prey_types import columns_of, totals
from frzoo.trials.reading.rows.repeats import START
from frzoo.trials.table import LEFT_OUT, with_predators
from frzoo.trials.units import ARENA_SIZE

_MOST_NAMED, _MOST_LISTED = 8, 12


def counted(subject: Subject, noun: str = "trials") -> str:
    """Say how many trials a model describes."""
    if subject.of_means:
        return f"{len(subject.trials)} means of {subject.trials[REPLICATES].sum()} {noun}"
    return f"{len(subject.trials)} {noun}"


def arenas_of(model: Specification) -> pd.DataFrame:
    """Return the rows with which an arena began, and in `REPLICATES` how many each stands for."""
    trials = model.trials
    first = trials[trials[START] == 0] if START in trials else trials
    return first if model.of_means else first.assign(**{REPLICATES: 1})


def replicates_in(model: Specification) -> pd.Series:
    """Count the arenas by group, predators, duration and the prey offered, which come last."""
    arenas = arenas_of(model)
    few = (x for x in model.effects.covariates() if not is_pooled([model], x))
    keys = [*few, "predators", "duration"]
    keys = [x for x in dict.fromkeys(keys) if arenas[x].nunique(dropna=False) > 1]
    keys = [x for x in keys if x != "duration" or arenas[x].nunique() <= _MOST_NAMED]
    keys += columns_of("offered", model.process.kinds)
    return arenas.groupby(keys, observed=True, dropna=False)[REPLICATES].sum()


def _values(column: pd.Series) -> str:
    values = [plain(x) if x % 1 == 0 else f"{float(f'{x:.3g}'):g}" for x in np.unique(column)]
    if len(values) > _MOST_LISTED:
        return f"from {values[0]} to {values[-1]}"
    return listing(values, last="or")


def _on_offer(model: Specification) -> Iterator[str]:
    worded, kinds, trials = model.worded, model.process.kinds, model.trials
    arenas, start = arenas_of(model), "In each"
    active, controls = with_predators(arenas), arenas[arenas["predators"] == 0]
    if 0 < len(controls) < len(arenas):
        count, start = controls[REPLICATES].sum(), "In each of the others"
        verb = "was a control" if count == 1 else "were controls"
        prey = f"{_values(totals(controls)['offered'])} $prey"
        if set(totals(controls)["offered"]) == set(totals(active)["offered"]):
            prey = "the same densities"
        yield worded(f"Of these, {count} {verb}, with {prey} and no $predator.")
    present = (active[columns_of("offered", kinds)] > 0).sum(axis=1)
    alone = active.loc[present == 1, REPLICATES].sum() if kinds else 0
    hunters = worded(f"{_values(active['predators'])} $predators were")
    if set(active["predators"]) == {1}:
        hunters = worded("one $predator was")
    offered = worded(f"{_values(active['offered'])} $prey") if not kinds else ""
    if kinds:
        offered = worded(f"{'up to ' if alone else ''}{len(kinds)} kinds of $prey")
    unit = model.units.time or UNKNOWN_TIME
    if START not in trials:
        yield f"{start}, {hunters} offered {offered} for {_values(trials['duration'])} {unit}."
    else:
        times = _values((trials[START] + trials["duration"]).round(9)).replace(" or ", " and ")
        yield f"{start}, {hunters} offered {offered}."
        yield (
            f"Arenas were counted repeatedly, at {times} {unit}. Each of the {len(trials)} "
            "intervals between counts was modelled given the count before it."
        )
    if alone:
        yield f"In {alone} trials, one kind was offered alone."
    for kind in kinds:
        numbers = _values(active[f"offered_{kind}"])
        yield f"{worded('$Prey')} {kind} numbered {numbers}."
    if model.units.space:
        yield f"Arenas measured {_values(trials[ARENA_SIZE])} {model.units.space}."


def _on_covariates(model: Specification) -> Iterator[str]:
    trials, factors = with_predators(model.trials), model.effects.factors
    for name in model.effects.covariates(individuals=True):
        values = in_order(trials[name])
        if name in factors:
            named = (
                f": {listing(map(value_in_words, values))}" if len(values) <= _MOST_NAMED else ""
            )
            yield f"The factor “{name}” had {len(values)} levels{named}."
        elif name in model.effects.covariates():
            yield f"The covariate “{name}” ran from {plain(values[0])} to {plain(values[-1])}."
        else:
            yield f"Trials were grouped by “{name}”, with {len(values)} levels."


def _on_replicates(model: Specification) -> Iterator[str]:
    counts = replicates_in(model)
    if "predators" in counts.index.names:
        counts = counts[counts.index.get_level_values("predators") > 0]
    number = " to ".join(map(plain, sorted({counts.min(), counts.max()})))
    cell = "combination of densities" if model.process.kinds else "density"
    offers, crossed = columns_of("offered", model.process.kinds), True
    if counts.index.nlevels > len(offers):
        treatments = counts.index.droplevel(offers).nunique()
        densities = len(counts.index.to_frame()[offers].drop_duplicates())
        crossed = len(counts) == treatments * densities
        cell += " in each treatment" if treatments > 1 else ""
    replicates = "was one trial" if number == "1" else f"were {number} replicates"
    yield f"There {replicates} at each {cell}{cite('design')}."
    if not crossed:
        yield "Not every treatment had every density."


def experiment_in_words(subject: Subject) -> str:
    """Give the offers, the groups, the controls, the replicates and what was left out."""
    noun = subject.worded("$feeding_trials")
    if not isinstance(subject, Specification):
        return f"We analysed {counted(subject, 'observations')}."
    size = f"{len(arenas_of(subject))} {noun}" if START in subject.trials else ""
    if subject.of_means:
        size = f"{subject.trials[REPLICATES].sum()} {noun}, reported as {len(subject.trials)} means"
    sentences = [
        f"We analysed {size or counted(subject, noun)}.",
        *_on_offer(subject),
        *_on_covariates(subject),
        *_on_replicates(subject),
        subject.trials.attrs.get(LEFT_OUT, ""),
    ]
    return " ".join(filter(None, sentences))
