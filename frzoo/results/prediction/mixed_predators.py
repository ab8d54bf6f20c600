"""What several species of predator would eat together if they hunted independently.

Their rates add, dN/dt = -Σ PⱼFⱼ(N, Pⱼ), so each depletes the prey of the others (McCoy et al. 2012;
Sentis and Boukal 2018). Multiplying the separate chances of survival would ignore that a response
is not linear, and so find effects where there are none.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from frzoo.arrays import Array, Quantity, Values, by_draw
from frzoo.compiler import engines
from frzoo.errors import InputError
from frzoo.formats import plain
from frzoo.models.dynamics.solving import ROUGH, TOLERANCE, equation_of
from frzoo.models.observation.likelihoods import LIKELIHOODS
from frzoo.models.processes.predation import Predation, ResponseProcess
from frzoo.models.processes.varied_predation import VariedPredation
from frzoo.models.responses.zoo import Response
from frzoo.models.specification import Specification
from frzoo.results.prediction import individuals, new_trials, predicting
from frzoo.results.prediction.contrasts import Row
from frzoo.results.prediction.fitted_model import FittedModel
from frzoo.solvers.normal_quadrature import for_means
from frzoo.spelling import option
from frzoo.trials.conditions import Conditions
from frzoo.trials.means import replicates_in
from frzoo.trials.predator_species import PREFIX, SPECIES, count_columns, species_of
from frzoo.trials.table import beside, with_columns


@cache
def _together(response: Response, species: int) -> Response:
    """Return the response of a whole mixture, whose parameters are each species' own and its P."""
    own = (replace(response.parameters[0], name="predators"), *response.parameters)

    def rate(N: Quantity, _: Quantity, *values: Quantity) -> Quantity:
        each = (values[n : n + len(own)] for n in range(0, len(values), len(own)))
        return sum(P * response.rate(N, np.where(P > 0, P, 1.0), *rest) for P, *rest in each)

    parameters = tuple(replace(x, name=f"{x.name} {n}") for n in range(species) for x in own)
    return replace(response, name=f"{response.name} together", rate=rate, parameters=parameters)


def _of_species(
    model: Specification, draws: Values, table: pd.DataFrame, species: str, scores: Array
) -> dict[str, Array]:
    """Return the parameters by draw and row, of the individual with these standard scores."""
    alone = model.trials[model.trials[SPECIES] == species]
    table = with_columns(table.fillna(alone.median(numeric_only=True)), {SPECIES: species})
    layout, process = model.layout_of(table), model.process
    own = individuals.with_standardised(model, draws, list(model.groupings), scores)
    values = model.effects.values(own, layout)
    values = {item.name: by_draw(values[item.name]) for item in process.parameters}
    if isinstance(process, VariedPredation):
        values = process.of_individual(values, [own[name] for name in process.standardised])
    return {k: v[:, layout.conditions.of_trial] if v.shape[1] > 1 else v for k, v in values.items()}


def _means(fit: FittedModel, table: pd.DataFrame, draws: Values) -> Array:
    """Return the mean lost by draw and row. Individuals that vary are averaged over."""
    model, process = fit.specification, fit.specification.process.single
    assert isinstance(process, ResponseProcess)
    counts = {x: table[PREFIX + x].to_numpy(np.float64) for x in species_of(model.trials)}
    counts = {name: values for name, values in counts.items() if values.any()}
    response = _together(process.response, len(counts))
    likelihood = process.likelihood if isinstance(process, Predation) else LIKELIHOODS["binomial"]
    mixture = Predation(
        equation_of(response, process.dynamics, process.equation.arenas), likelihood
    )
    columns = {x: table[x].to_numpy(np.float64) for x in mixture.columns}
    conditions = Conditions(columns | {"predators": np.ones(len(table))}, np.arange(len(table)))
    size = individuals.dimensions(model, list(model.groupings))
    nodes, weights = for_means(size * len(counts)) if size else (np.zeros((1, 0)), np.ones(1))
    total = np.zeros(1)
    for node, weight in zip(nodes, weights, strict=True):
        scores = zip(counts, node.reshape(len(counts), size), strict=True)
        each = [_of_species(model, draws, table, name, own) for name, own in scores]
        # What belongs to the trial, such as natural mortality, is the mean over the species.
        values = {name: sum(own[name] for own in each) / len(each) for name in each[0]}
        for number, (own, count) in enumerate(zip(each, counts.values(), strict=True)):
            values |= {f"{k} {number}": v for k, v in (own | {"predators": count[None]}).items()}
        outcomes = mixture.outcomes(values, conditions, tolerance=ROUGH if size else TOLERANCE)
        total = total + weight * outcomes.mean()
    return total


def expected_in(
    fits: Sequence[tuple[FittedModel, float]], trials: pd.DataFrame, draws: int = 1000
) -> Array:
    """Return the mean lost by draw and trial. Each model has draws in proportion to its weight."""
    parts = []
    for fit, weight in fits:
        if count := round(weight * draws):
            model = fit.specification
            columns = *count_columns(trials), *setting_columns([model]), "offered", "predators"
            names = list(dict.fromkeys(columns))
            distinct = trials.groupby(names, observed=True, dropna=False).ngroup().to_numpy()
            table = trials[names].iloc[np.unique(distinct, return_index=True)[1]]
            picks = np.linspace(0, len(fit.draws[model.labels[0]]) - 1, count).astype(np.intp)
            with engines.using(fit.engine):
                means = _means(fit, table, predicting.picked(fit.draws, picks))
            parts.append(np.broadcast_to(means, (count, len(table)))[:, distinct])
    return np.vstack(parts)


def setting_columns(models: Sequence[Specification]) -> list[str]:
    """Name the columns that decide what a mixture is expected to eat of the prey offered."""
    return [name for name in (*new_trials.covariates_in(models), "duration") if name != SPECIES]


def mixed_trials(model: Specification) -> pd.DataFrame:
    """Return those that were set aside, or say that there are none."""
    if model.mixed is None:
        example = option("predators", {"crab": "n_crab", "fish": "n_fish"})
        raise InputError(
            f"No trial has several species of predator. Read the table with {example}, or name a "
            "column of labels such as 'crab + fish'."
        )
    return model.mixed.reset_index(drop=True)


def mixtures_in(
    trials: pd.DataFrame, names: Sequence[str] = (), renamed: Callable[[str], str | None] = str
) -> Iterator[tuple[str, Row, pd.DataFrame]]:
    """Yield each mixture, as "1 crab + 2 fish", with each setting of `names` and its trials."""
    columns = [*count_columns(trials), *names]
    for values, part in trials.groupby(columns, observed=True, dropna=False):
        setting = dict(zip(columns, values, strict=True))
        counts = {name: setting.pop(PREFIX + name) for name in species_of(trials)}
        present = (f"{plain(x)} {renamed(name) or name}" for name, x in counts.items() if x)
        yield " + ".join(present), setting, part


def by_mixture(models: Sequence[Specification], expected: Array, level: float) -> pd.DataFrame:
    """Set the expected against the observed, for each mixture and density."""
    names, rows = [*setting_columns(models), "offered"], []
    for mixture, setting, part in mixtures_in(mixed_trials(models[0]), names):
        n = replicates_in(part)
        draws, observed = expected[:, part.index[0]], np.average(part["eaten"], weights=n)
        lower, upper = np.quantile(draws, predicting.tails(level))
        figures = {"trials": n.sum(), "expected": draws.mean(), "lower": lower, "upper": upper}
        figures |= {"observed": observed, "ratio": observed / draws.mean()}
        rows.append({"mixture": mixture, **beside(setting, ["mixture", *figures]), **figures})
    return pd.DataFrame(rows)
