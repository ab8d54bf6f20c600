"""Each posterior draw in a model of two populations, and what that says."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Array
from frzoo.errors import InputError, positive
from frzoo.findings.finding import in_group, interval, summary
from frzoo.formats import percent, plain
from frzoo.models.specification import Specification
from frzoo.projections.projection import Projection, groups_in, on_the_model, tried_in
from frzoo.projections.rosenzweig_macarthur import Equilibrium, Model
from frzoo.results.averaging.shapes import response_of
from frzoo.results.prediction import contrasts, predicting
from frzoo.results.prediction.contrasts import Row
from frzoo.results.prediction.fitted_model import FittedModel
from frzoo.results.result import Result
from frzoo.trials.units import densities

# A doubt is voiced from this probability, and an equilibrium is given from the second.
_NOTABLE, _SOME = 0.25, 0.01
_CYCLES, _PLOTTED = 6, 200
_SPECIES = ("prey", "predators")
_LIMITS = ("", "_lower", "_upper")


def _model(fit: FittedModel, group: Row, numbers: Mapping[str, float]) -> Model:
    response, space = response_of(fit.specification), fit.specification.scale.space
    if response is None:
        raise InputError("A population needs a feeding rate, which this model lacks. Fit holling2.")
    values = contrasts.quantities_at(fit, [group], response.parameters[0].name)
    own = [values[item.name][:, 0] for item in response.parameters]
    # Interference is by the others in an arena, of which there cannot be fewer than none.
    return Model(lambda N, P: response.rate(N, np.maximum(P * space, 1.0), *own), **numbers)


def _row(point: Equilibrium, tried: pd.Series) -> Row:
    persists = np.isfinite(point.prey)
    row: Row = {"persists": persists.mean(), "stable": point.stable.mean()}
    for name, draws in zip(_SPECIES, (point.prey, point.predators), strict=True):
        figures = summary(draws[persists]) if row["persists"] >= _SOME else [np.nan] * 3
        row |= {name + limit: x for limit, x in zip(_LIMITS, figures, strict=True)}
    outside = (point.prey < tried.min()) | (point.prey > tried.max())
    return row | {"outside_trials": outside[persists].mean() if persists.any() else np.nan}


def _at_equilibrium(row: Row, name: str) -> str:
    return interval([row[name + x] for x in _LIMITS]) if row["persists"] >= _SOME else "none"


def _texts(model: Specification, row: Row) -> Row:
    chances = {name.title(): percent(row[name]) for name in ("persists", "stable")}
    return chances | {model.worded(f"${x.title()}"): _at_equilibrium(row, x) for x in _SPECIES}


def _outcome(model: Specification, row: Row) -> str:
    text = model.worded(f"The $predator persists with a probability of {percent(row['persists'])}.")
    if row["persists"] < _SOME:
        return text
    return text + model.worded(
        f" The equilibrium{'' if row['persists'] > 1 - _SOME else ' then'} has "
        f"{_at_equilibrium(row, 'prey')} $prey and {_at_equilibrium(row, 'predators')} $predators "
        f"per {model.units.space or 'arena'}. The probability that the populations can settle "
        f"there, and do not cycle or collapse, is {percent(row['stable'])}."
    )


def _doubts(
    model: Specification, tried: pd.DataFrame, point: Equilibrium, row: Row
) -> Iterator[str]:
    response = response_of(model)
    span = f"{plain(densities(tried).min())} to {plain(densities(tried).max())}"
    if row["persists"] >= _SOME and row["outside_trials"] >= _NOTABLE:
        yield (
            f"The equilibrium lies outside the densities that were tried, {span}, with a "
            f"probability of {percent(row['outside_trials'])}. It then rests on extrapolation."
        )
    crowded = point.predators * model.scale.space > tried["predators"].max()
    if response and response.interferes and crowded.mean() >= _NOTABLE:
        yield model.worded(
            "The equilibrium may hold more $predators than any trial, which could interfere more."
        )
    if point.several.mean() >= _NOTABLE:
        yield "There may be a second equilibrium, so the outcome may depend on the start."


def _assumed(model: Specification, numbers: Mapping[str, float]) -> str:
    r, capacity, efficiency, d = map(plain, numbers.values())
    time = model.units.time or "unit of the trials’ duration"
    return model.worded(
        f"We assumed that the $prey grow at {r} per {time} to a capacity of {capacity} per "
        f"{model.units.space or 'arena'}, that each one $eaten makes {efficiency} $predators, and "
        f"that those die at {d} per {time}. These four numbers are not from the trials, and their "
        "uncertainty is in no interval."
    )


class Population(Projection):
    """`table` has each group's equilibrium, and the probabilities that it exists and is stable."""

    name, title = "population", "Population dynamics"
    caption = (
        "The probabilities that the predator persists, and that it does so at a stable point; and "
        "the equilibrium if it persists, with 95% credible intervals."
    )
    methods = (
        "We put each posterior draw of the response into the model of Rosenzweig and MacArthur "
        "(1963): dN/dt = rN(1 − N/K) − PF and dP/dt = ePF − dP. The growth rate r is net of any "
        "natural mortality. The predator persists if there is an equilibrium with both species, "
        "whose local stability we took from the Jacobian."
    )

    def __init__(
        self, result: Result, numbers: Row, start: Any, duration: Any, at: list[Row] | None
    ) -> None:
        """Check the user's numbers, and work it out."""
        self.numbers = numbers = {name: positive(name, x) for name, x in numbers.items()}
        r, capacity, efficiency, d = numbers.values()
        # A tenth of the most predators that the prey could support; a few of the slowest cycles.
        start = (capacity, efficiency * r * capacity / d / 40) if start is None else start
        slowest = max(2 * math.pi / math.sqrt(r * d), 2 / d)
        if np.shape(start) != (2,):
            raise InputError("start takes the prey and the predators, as in (400, 2).")
        self.start = [positive("start", x) for x in start]
        self.duration = _CYCLES * slowest if duration is None else positive("duration", duration)
        fit, model = result.leading, result.leading.specification
        groups, found, sentences = groups_in(fit, at), [], [_assumed(model, numbers)]
        for group in groups:
            point, tried = _model(fit.fitted, group, numbers).equilibrium(), tried_in(fit, group)
            row = _row(point, densities(tried))
            found.append((group, row, _texts(model, row)))
            sentences += [in_group(group, _outcome(model, row)), *_doubts(model, tried, point, row)]
        super().__init__(fit, found, [*sentences, *on_the_model(result, fit, groups)])

    def trajectories(self, group: Row) -> tuple[Array, Array]:
        """Return times, and the prey and the predators by draw and time, for some of the draws."""
        some = replace(self.fit.fitted, draws=predicting.thinned(self.fit.fitted.draws, _PLOTTED))
        times, count = np.linspace(0, self.duration, 600), len(some.draws[self.fit.labels[0]])
        return times, _model(some, group, self.numbers).trajectories(self.start, times, count)
