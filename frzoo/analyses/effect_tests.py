"""Bayes factors for the effect of a covariate on feeding, and for an interaction of two.

The effect may lie in any one parameter or in all, and the evidence is averaged over those
hypotheses. Its size has a Student t prior, which fits the differences between curves of one pair of
species in one paper of the FoRAGE database. Variants are fitted under normal priors and reweighted.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from frzoo.analyses.screening.one_model import screen
from frzoo.arrays import Array, Values
from frzoo.errors import InputError
from frzoo.inference.evidence.bridge import Evidence
from frzoo.models.effects.predictors import ByLevel, Linear
from frzoo.models.nested import feeding_parameters, variant
from frzoo.models.specification import Specification
from frzoo.results.fit import Fit
from frzoo.results.fitting import settings_of
from frzoo.results.prediction import contrasts, new_trials
from frzoo.results.prediction.fitted_model import FittedModel
from frzoo.runtime.progress import Progress
from frzoo.trials.table import with_predators

FREEDOM, SCALE = 3, 0.65
# The hypotheses beside those that name one parameter.
ALL, INTERACTING = "all", "all, with interactions"
_PRIOR_DRAWS = 20_000

# One column, or the two of an interaction.
type About = tuple[str, ...]


@dataclass(frozen=True)
class EffectTest:
    """The log Bayes factor of each hypothesis against no effect, or else the `obstacle` to that.

    `ratios` has each parameter's median and 95% limits, at the last of `values_of` over the first.
    """

    log_factors: dict[str, float]
    error: float
    ratios: dict[str, Sequence[float]]
    obstacle: str = ""

    @property
    def log_factor(self) -> float:
        """The log Bayes factor for any effect."""
        logs = list(self.log_factors.values())
        return float(special.logsumexp(logs) - math.log(len(logs)))

    @property
    def probability(self) -> float:
        """The probability of an effect, from even odds."""
        return float(special.expit(self.log_factor))


def _blocks(model: Specification, about: About) -> Iterator[tuple[str, list[str]]]:
    """Yield each feeding parameter that depends on the columns, with each block of its labels."""
    for name in feeding_parameters(model):
        predictor = model.effects.predictors[name]
        if isinstance(predictor, ByLevel) and len(about) == 1:
            if about[0] in predictor.levels.columns:
                yield name, model.labels_of(name)
        elif isinstance(predictor, Linear):
            columns = [x for x in predictor.design.columns if x.covariates.issuperset(about)]
            for covariates in dict.fromkeys(x.covariates for x in columns):
                yield name, [predictor.label(x) for x in columns if x.covariates == covariates]
            if len(about) == 1 and (curve := model.effects.curves_along(about[0]).get(name)):
                yield name, [item.name for item in curve.unknowns]


def effects_in(model: Specification) -> list[About]:
    """List the columns on which feeding depends, and then the pairs that may interact."""
    columns = [(name,) for name in model.effects.covariates() if any(_blocks(model, (name,)))]
    by = set(model.effects.options.by)
    return columns + [
        (first, second)
        for (first,), (second,) in itertools.combinations(columns, 2)
        if {first, second} <= by or any(_blocks(model, (first, second)))
    ]


def values_of(model: Specification, column: str) -> list[Any]:
    """Return a factor's levels, or a low and a high value of a number."""
    if column in model.effects.categories:
        return [row[column] for row in new_trials.settings_of([model], [column])]
    values = with_predators(model.trials)[column]
    inner = values.quantile([0.1, 0.9], interpolation="nearest").tolist()
    many = new_trials.is_pooled([model], column) and inner[0] < inner[1]
    return inner if many else [values.min(), values.max()]


def _are_effects(model: Specification, name: str, labels: list[str]) -> bool:
    predictor = model.effects.predictors[name]
    return isinstance(predictor, Linear) and set(labels) <= {
        predictor.label(x) for x in predictor.design.columns if not x.covers
    }


def log_prior_ratio(model: Specification, draws: Values, about: About) -> float:
    """Return what the log evidence gains if an effect's default priors are Student t."""
    total: Any = np.zeros(1)
    for name, labels in _blocks(model, about):
        priors: dict[str, Any] = {label: model.priors.get(label) for label in labels}
        if model.defaults.issuperset(labels) and _are_effects(model, name, labels):
            z = np.array(
                [(draws[k] - x.location(draws)) / x.arguments[1] for k, x in priors.items()]
            )
            student = stats.multivariate_t(shape=SCALE**2 * np.eye(len(z)), df=FREEDOM)
            total = total + student.logpdf(z.T) - stats.norm.logpdf(z).sum(axis=0)
    return float(special.logsumexp(total) - math.log(total.size))


def hypotheses(full: Specification, about: About) -> tuple[Specification, dict[str, Specification]]:
    """Return the model without an effect, and each one with it."""
    column, feeding = about[-1], feeding_parameters(full)

    def model(within: Sequence[str], *, interacting: bool = False) -> Specification:
        def interactions(name: str, columns: frozenset[str]) -> bool:
            allowed = name in within and (interacting or len(about) > 1)
            return name in feeding and (allowed or not columns.issuperset(about))

        without = [name for name in feeding if name not in within and len(about) == 1]
        return variant(full, column, without, interactions)

    null, widest = model(()), model(feeding, interacting=True)
    names = dict.fromkeys(name for name, _ in _blocks(widest, about))
    stems = {name: full.effects.predictors[name].parameter.stem for name in names}
    found = {ALL: model(feeding), INTERACTING: widest} | {
        stem: model([name for name in names if stems[name] == stem]) for stem in stems.values()
    }
    distinct = {frozenset(item.labels): key for key, item in reversed(found.items())}
    larger = [key for key in found if len(found[key].labels) > len(null.labels)]
    return null, {key: found[key] for key in larger if key in distinct.values()}


def _log_density_at_zero(draws: Array, reference: Array) -> float:
    """Return a normal approximation to it, in coordinates that whiten the `reference` rows."""
    whitening = np.linalg.inv(np.linalg.qr(reference - reference.mean(axis=0), mode="r"))
    rows = draws @ whitening * math.sqrt(len(reference))
    normal = stats.multivariate_normal(rows.mean(axis=0), np.cov(rows.T), allow_singular=True)
    return float(normal.logpdf(np.zeros(rows.shape[1])))


class _Variants:
    """Fits the variants of one model, each of them once."""

    def __init__(self, fit: Fit) -> None:
        self._fit, self._done = fit, dict[str, tuple[Evidence, FittedModel]]()

    def fitted(self, model: Specification) -> tuple[Evidence, FittedModel]:
        if model.priors == self._fit.specification.priors:
            return self._fit.evidence, self._fit.fitted
        if (key := str(sorted(map(str, model.priors.items())))) not in self._done:
            self._done[key] = screen(model, settings_of(self._fit))
        return self._done[key]

    def by_refitting(self, about: About, model: Specification) -> tuple[float, float]:
        evidence, fit = self.fitted(model)
        return evidence.log + log_prior_ratio(model, fit.draws, about), evidence.error

    def by_density_ratio(self, widest: Specification, model: Specification) -> tuple[float, float]:
        """Use the Savage-Dickey ratio (Dickey 1971), since each refit would take minutes."""
        coefficients = (
            label for name in widest.effects.predictors for label in widest.labels_of(name)
        )
        dropped = [x for x in coefficients if x in widest.priors and x not in model.priors]
        if not dropped:
            return 0.0, 0.0
        plain = replace(widest, effects=replace(widest.effects, groupings=()))
        drawn = plain.draw_priors(_PRIOR_DRAWS, np.random.default_rng(0))
        before, after = (
            np.column_stack([draws[label] for label in dropped])
            for draws in (drawn, self.fitted(widest)[1].draws)
        )
        return _log_density_at_zero(after, before) - _log_density_at_zero(before, before), 0.0


def _ratios(fit: FittedModel, column: str) -> dict[str, Sequence[float]]:
    model = fit.specification
    group, values = contrasts.groups_of(model, None, column)[0], values_of(model, column)
    if len(values) > 2:
        return {}
    names = list(dict.fromkeys(name for name, _ in _blocks(model, (column,))))
    found = contrasts.quantities_at(fit, [group | {column: x} for x in values], names[0])
    return {
        name: np.quantile(found[name][:, 1] / found[name][:, 0], [0.5, 0.025, 0.975]).tolist()
        for name in names
        if model.effects.predictors[name].parameter.lower == 0
    }


def _tested(full: Specification, about: About, variants: _Variants, line: Progress) -> EffectTest:
    null, models = hypotheses(full, about)
    if not models:
        cause = "The design, or the priors that you gave, cannot tell it from the other effects."
        return EffectTest({}, 0.0, {}, cause)
    widest = max(models.values(), key=lambda model: len(model.labels))
    shortcut = bool(full.effects.groupings) and set(null.priors) <= set(widest.priors)
    # No value of a curve's numbers, unlike a coefficient of 0, gives the model without it.
    shortcut &= len(widest.effects.thermal_curves) == len(null.effects.thermal_curves)
    evidence = partial(variants.by_refitting, about)
    if shortcut:
        evidence = partial(variants.by_density_ratio, widest)
    (baseline, error), logs, errors = evidence(null), {}, {}
    for number, (name, model) in enumerate(models.items(), start=1):
        line.share(number / (len(models) + 1))
        logs[name], errors[name] = evidence(model)
    error = math.hypot(error, special.softmax(list(logs.values())) @ np.array([*errors.values()]))
    at_hand = len(about) == 1 and ALL in models and (models[ALL] is widest or not shortcut)
    ratios = _ratios(variants.fitted(models[ALL])[1], about[0]) if at_hand else {}
    return EffectTest({name: float(x - baseline) for name, x in logs.items()}, error, ratios)


def tests_of(fit: Fit, *, progress: bool) -> dict[About, EffectTest]:
    """Test each effect on feeding that has not been tested, and keep the answers in the fit."""
    variants, found = _Variants(fit), {}
    for about in [] if fit.is_custom else effects_in(fit.specification):
        key = ":".join(about)
        if key not in fit.run.tests:
            try:
                with Progress(f"effect of {' × '.join(about)}", enabled=progress) as line:
                    line.stage("testing")
                    test = _tested(fit.specification, about, variants, line)
            except (InputError, RuntimeError) as error:
                test = EffectTest({}, 0.0, {}, str(error))
            fit.run = replace(fit.run, tests=fit.run.tests | {key: asdict(test)})
        found[about] = EffectTest(**fit.run.tests[key])
    return found
