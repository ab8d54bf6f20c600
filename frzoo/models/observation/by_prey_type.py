"""The outcomes of several kinds of prey, which are independent given the curve."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytensor.tensor as pt

from frzoo.arrays import Array, Quantity
from frzoo.models.custom_variables import Distribution
from frzoo.models.observation.around_mean import AroundMean
from frzoo.models.observation.outcomes import Outcomes


def _interleaved(parts: Iterable[Array]) -> Array:
    stacked = np.stack(np.broadcast_arrays(*parts), axis=-1)
    return stacked.reshape(len(stacked), -1)


@dataclass(frozen=True)
class ByKind(Outcomes):
    """A part for each kind. The log density is that of a whole trial, and `eaten` ends in kinds."""

    parts: Sequence[AroundMean]

    def summed(self, score: Callable[..., Quantity], eaten: Quantity, math: Any) -> Quantity:
        """Add up a score over the kinds that were offered."""
        terms = []
        for n, part in enumerate(self.parts):
            # An absent kind is scored as one prey eaten out of two, so that its slopes are finite.
            there = part.given["offered"] > 0
            given = {**part.given, "offered": math.where(there, part.given["offered"], 2.0)}
            term = score(replace(part, given=given), math.where(there, eaten[..., n], 1.0))
            terms.append(math.where(there, term, 0.0))
        return sum(terms[1:], terms[0])

    def log_density(self, eaten: Array) -> Array:
        """Return the log-likelihood of each trial."""
        return self.summed(AroundMean.log_density, eaten, np)

    def mean(self) -> Array:
        """Return the expected amount of each kind in each trial."""
        return _interleaved(part.mean() for part in self.parts)

    def variance(self) -> Array:
        """Return its variance."""
        return _interleaved(part.variance() for part in self.parts)

    def draw(self, rng: np.random.Generator, repeats: int = 1) -> Array:
        """Simulate it."""
        return _interleaved(x.draw(rng, repeats) * (x.given["offered"] > 0) for x in self.parts)

    @property
    def impossible(self) -> bool:
        """Whether some mean exceeded the prey offered, and was cut to it."""
        return any(part.impossible for part in self.parts)

    def add_to_model(self, name: str, **variable: Any) -> None:
        """Add one variable whose last axis is joint, so that any LOO drops whole trials."""
        size = len(self.parts[0].inputs)
        blank = self.parts[0].with_inputs([None] * size)

        def of(inputs: Sequence[Quantity]) -> "ByKind":
            return ByKind(
                [blank.with_inputs(inputs[n : n + size]) for n in range(0, len(inputs), size)]
            )

        def draw(*inputs: Quantity) -> Quantity:
            parts = of(inputs[:-1]).parts
            drawn = [x.symbolic_draw(inputs[-1]) * (x.given["offered"] > 0) for x in parts]
            return pt.stack(drawn, axis=-1)

        def log_density(eaten: Quantity, *inputs: Quantity) -> Quantity:
            return of(inputs).summed(AroundMean.symbolic_log_density, eaten, pt)

        jointly = Distribution(blank.likelihood.name, draw, log_density, length=len(self.parts))
        jointly.add_to_model(name, *(x for part in self.parts for x in part.inputs), **variable)
