"""Bayesian model averaging (Hoeting et al. 1999), for the probability of each shape.

Shapes start at stated odds, however many models each has. So a shape's evidence is the mean
likelihood over all the prior mass, of any model, that has that shape.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from frzoo.arrays import Array
from frzoo.inference.evidence.bridge import Evidence
from frzoo.models.responses.parameters import SHAPE
from frzoo.models.specification import Specification
from frzoo.results.averaging import shapes
from frzoo.results.averaging.robust_prior import Weighted
from frzoo.results.averaging.shapes import (
    DOME,
    LINEAR,
    OTHER,
    WEAK,
    Level,
    plain_shape,
    response_of,
)
from frzoo.results.prediction.fitted_model import FittedModel

if TYPE_CHECKING:
    from frzoo.results.fit import Fit

# By level's label and by model, a `Support` as a dict.
type Screening = dict[str, dict[str, dict[str, Any]]]

ODDS = {"II": 0.425, "III": 0.425, LINEAR: 0.1, DOME: 0.05}
# Of type III. Our prior for q alone would leave a weak sigmoid an eighth, and miss it confidently.
WEAK_SHARE = 1 / 3
# So that the far tail of a user's prior is not blown up into a hypothesis.
_LEAST_MASS = 0.05
_PRIOR_DRAWS = 2000


@dataclass(frozen=True)
class Support:
    """What one model says of one level, as plain data that a file can keep.

    `prior` and `posterior` share the model out among the shapes; the latter is weighted by
    `robust_prior`, and need not sum to 1. `exponent` has the median of q, its 95% limits and the
    probability that it is above 0.
    """

    prior: dict[str, float]
    posterior: dict[str, float]
    interferes: bool = False
    log_evidence: float | None = None  # None where it was too far behind to be worth finding
    error: float = 0.0
    exponent: Sequence[float] = ()
    response: str = ""
    varies: bool = False  # among predators


def _shares(fit: FittedModel, level: Level, lines: bool, weights: Array) -> dict[str, float]:
    masks = shapes.shapes_by_draw(fit, level, lines=lines)
    return {shape: float(np.mean(weights[:, None] * mask)) for shape, mask in masks.items()}


def support_before(
    specification: Specification, level: Level, *, lines: bool, draws: Any = None
) -> Support:
    """Describe a model by its prior alone, of which there may be `draws` at hand."""
    draws = draws or specification.draw_priors(_PRIOR_DRAWS, np.random.default_rng(0))
    prior = FittedModel(specification, draws | specification.fixed, 0, None)
    response = response_of(specification)
    return Support(
        _shares(prior, level, lines, np.ones(1)),
        {},
        interferes=bool(response and response.interferes),
        response=response.name if response else "",
        varies=bool(specification.process.standardised),
    )


def support_after(
    before: Support,
    evidence: Evidence,
    fit: FittedModel,
    robust: Weighted,
    level: Level,
    *,
    lines: bool,
) -> Support:
    """Add what the trials say."""
    response, exponent = response_of(fit.specification), list[float]()
    if response and response.turns and response.turns[0] == SHAPE.name:
        # Ordinarily q is as in the model's own table. Priors far from the trials would bend it.
        q = shapes.parameters_in(robust.resampled if robust.is_slow else fit, level)[SHAPE.name]
        exponent = [*np.quantile(q, [0.5, 0.025, 0.975]).tolist(), float((q > 0).mean())]
    return replace(
        before,
        posterior=_shares(robust.fit, level, lines, robust.weights),
        log_evidence=evidence.log,
        error=evidence.error,
        exponent=exponent,
    )


def support_of(fit: "Fit", level: Level, *, lines: bool, alone: bool) -> Support:
    """Describe a model that was sampled, and may be weighed `alone`."""
    if response_of(fit.subject) is None:
        return Support({OTHER: 1.0}, {OTHER: 1.0}, False, fit.evidence.log, fit.evidence.error)
    draws = fit.specification.labelled(fit.idata["prior"].data_vars)
    draws = {name: x[0] for name, x in draws.items()}
    before = support_before(fit.specification, level, lines=lines, draws=draws)
    # With nothing to choose among, the weights would not be worth a further fit.
    robust = Weighted(fit.fitted, np.ones(1)) if alone and len(before.prior) == 1 else fit.robust
    return support_after(before, fit.evidence, fit.fitted, robust, level, lines=lines)


def odds_of(shape: str, tried: Collection[str] = ()) -> float:
    """Return a shape's prior odds. One that is not in `ODDS` starts level with type II."""
    whole = ODDS.get(plain_shape(shape), ODDS["II"])
    if plain_shape(shape) != "III" or not {WEAK, "III"} <= set(tried):
        return whole
    return whole * (WEAK_SHARE if shape == WEAK else 1 - WEAK_SHARE)


@dataclass(frozen=True)
class Verdict:
    """The models of one level. `odds` are the user's. `lines` is as for `shapes_by_draw`."""

    level: Level
    models: Mapping[str, Support]
    odds: Mapping[str, float]
    lines: bool

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each model and shape, with whether it interferes, and its probability."""
        rows = pd.DataFrame(
            {
                "model": name,
                "detail": shape,
                "shape": plain_shape(shape),
                "interferes": item.interferes,
                "prior": item.prior.get(shape, 0.0),
                "share": item.posterior.get(shape, 0.0),
                "log": -math.inf if item.log_evidence is None else item.log_evidence,
                "odds": self.odds.get(name, 1.0),
            }
            for name, item in self.models.items()
            for shape in item.prior | item.posterior
        )
        weights = rows["odds"] * rows["share"]
        if len(self.models) > 1:  # one model keeps its own prior
            masses = rows.groupby(["detail", "interferes"])["prior"].transform("sum")
            stated = [odds_of(shape, rows["detail"]) for shape in rows["detail"]]
            weights *= stated / np.maximum(masses, _LEAST_MASS)
        with np.errstate(divide="ignore"):
            return rows.assign(probability=softmax(rows["log"] + np.log(weights)))

    @cached_property
    def shapes(self) -> pd.Series:
        """The probability of each shape, the most probable first."""
        sums = self.table.groupby("shape", sort=False)["probability"].sum().clip(0, 1)
        return sums.sort_values(ascending=False, kind="stable")

    @property
    def known_shapes(self) -> pd.Series:
        """The same among the models that have a response. It is empty if none has any weight."""
        known = self.shapes.drop(OTHER, errors="ignore")
        return known / known.sum() if known.sum() else known[:0]

    @property
    def interference(self) -> float:
        """The probability that the predators interfere."""
        return min(float(self.table["probability"] @ self.table["interferes"]), 1.0)

    @property
    def log_evidence(self) -> pd.Series:
        """The log evidence by model."""
        return self.table.groupby("model")["log"].first()

    def by_model(self, shape: str, names: Collection[str]) -> pd.Series:
        """Return what each of some models gives to the probability of a shape that it has."""
        rows = self.table[(self.table["shape"] == shape) & self.table["model"].isin(names)]
        return rows.groupby("model", sort=False)["probability"].sum()

    def best(self, names: Collection[str]) -> str:
        """Name the one of some models that has the highest evidence."""
        return str(self.log_evidence[list(names)].idxmax())


def mean_shapes(verdicts: Sequence[Verdict]) -> pd.Series:
    """Return the probability of each shape, averaged over the levels."""
    means = pd.DataFrame([verdict.shapes for verdict in verdicts]).fillna(0.0).mean()
    return means.rename("probability").rename_axis("shape")
