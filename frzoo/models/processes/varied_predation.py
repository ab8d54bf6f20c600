"""Predation in which each trial has a predator of its own, with its own a, h or both."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import rv_size_is_none

from frzoo.arrays import Array, Quantity, Values, by_draw
from frzoo.errors import listing
from frzoo.models.custom_variables import Distribution
from frzoo.models.dynamics.solving import ROUGH, Accuracy
from frzoo.models.observation.around_mean import AroundMean
from frzoo.models.observation.marginal import Integral
from frzoo.models.observation.outcomes import Outcomes
from frzoo.models.priors.distributions import Prior
from frzoo.models.processes.predation import Predation
from frzoo.models.processes.process import Description, GraphInputs, StepRange
from frzoo.models.responses.parameters import Parameter
from frzoo.solvers import normal_quadrature
from frzoo.solvers.formulas import evaluate
from frzoo.solvers.resolution import NODES, resolution
from frzoo.solvers.symbolic import graph
from frzoo.trials.conditions import Conditions

_IN_WORDS = {"a": "attack rate", "h": "handling time"}
VARIABLE = tuple(_IN_WORDS)
# Up to so many prey, or prey eaten, no likelihood is too narrow for a shared lattice.
FEW_PREY = 300
# Terms of the quadrature in one block.
_BLOCK = 1_000_000


def _spread(name: str) -> Parameter:
    meaning = f"spread of log({name}) among $predators"
    return Parameter(f"sd({name})", meaning, lambda scale: Prior("HalfNormal", (1.0,)))


@dataclass(frozen=True)
class VariedPredation(Predation):
    """The parameters in `variation` are log-normal among trials, about the typical predator's."""

    variation: tuple[str, ...] = ()
    adaptive: bool = False
    nodes: int | None = None

    @property
    def description(self) -> Description:
        """The model in words."""
        plain, names = super().description, listing(self.variation)
        words = listing(_IN_WORDS[name] for name in self.variation)
        title = plain.title + self.worded(f", with {words} varying among $predators")
        return replace(plain, label=f"{plain.label[:-1]}, varying {names})", title=title)

    @property
    def methods(self) -> tuple[str, ...]:
        """Also what varies."""
        text = (
            "Each trial had a $predator of its own, whose varying parameters were log-normal. "
            "These were marginalised by quadrature, so cross-validation is for a new $predator."
        )
        return (*super().methods, text)

    @property
    def recipe(self) -> dict[str, Any]:
        """The factory's name and options."""
        return super().recipe | {"variation": list(self.variation), "adaptive": self.adaptive}

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those of the typical predator, and then the spreads."""
        return (*super().parameters, *map(_spread, self.variation))

    @property
    def standardised(self) -> tuple[str, ...]:
        """The keys under which `outcomes` takes the standard scores of one predator."""
        return tuple(f"z({name})" for name in self.variation)

    @property
    def node_range(self) -> StepRange:
        """The nodes across one deviation, or along the diagonal of two."""
        # Two deviations about each trial's own mode cost the square of the nodes.
        default, most = (32, 128) if self.adaptive and len(self.variation) == 2 else (48, 1024)
        return StepRange(NODES, 12, self.nodes or default, most)

    def with_nodes(self, nodes: int) -> "VariedPredation":
        """Return the same with another quadrature."""
        return replace(self, nodes=nodes)

    def of_individual(self, values: Values, scores: Any, math: Any = np) -> Values:
        """Return the parameters of a predator with these standard scores."""
        pairs = zip(self.variation, scores, strict=True)
        return {**values, **{x: values[x] * math.exp(values[f"sd({x})"] * z) for x, z in pairs}}

    def integral(
        self, math: Any, apply: Any, solve: Any, given: Values, nodes: Quantity
    ) -> Quantity:
        """Return the log-likelihood, as `Integral` works it out."""
        dynamics = self.dynamics
        found = Integral(
            self.likelihood, dynamics.shares, dynamics.unlimited, math, apply, solve, given
        )
        return found.log_density(len(self.variation), nodes, adaptive=self.adaptive)

    def outcomes(
        self, values: Values, conditions: Conditions, **accuracy: Unpack[Accuracy]
    ) -> Outcomes:
        """Return those of the predator whose `scores` are in `values`, or else of any predator."""
        own = {item.name: by_draw(values[item.name]) for item in self.parameters}
        if self.standardised[0] not in values:
            return _Population(self, own, conditions, accuracy)
        own = dict(self.of_individual(own, [by_draw(values[key]) for key in self.standardised]))
        return super().outcomes(own, conditions, **accuracy)

    def add_outcome(self, name: str, known: GraphInputs, **variable: Any) -> None:
        """Add the outcome variable to the open PyMC model."""
        names = [*(item.name for item in self.parameters), *self.columns]

        def solved(given: Values, scores: Any, steps: Quantity) -> Quantity:
            inputs = self.equation.inputs(self.of_individual(given, scores, pt), given)
            return self._final_state(inputs, steps)[0]

        def log_density(
            eaten: Quantity, steps: Quantity, nodes: Quantity, *inputs: Quantity
        ) -> Quantity:
            pairs = zip([*names, "eaten"], [*inputs, eaten], strict=True)
            given = {key: value[..., None] for key, value in pairs}
            # Resampling may have given the two resolutions an axis.
            steps, nodes = steps.flatten()[0], nodes.flatten()[0]
            return self.integral(pt, graph, lambda *z: solved(given, z, steps), given, nodes)

        def draw(steps: Quantity, nodes: Quantity, *inputs: Quantity) -> Quantity:
            given, size = dict(zip(names, inputs[:-1], strict=True)), inputs[-1]
            shape = pt.broadcast_shape(*given.values()) if rv_size_is_none(size) else size
            scores = [pm.Normal.dist(size=shape) for _ in self.variation]
            u = solved(given, scores, steps.flatten()[0])
            return AroundMean(self.likelihood, self.dynamics.shares, [u], given).symbolic_draw(size)

        nodes, given = resolution(self.node_range.default, NODES), {**known.values, **known.trial}
        inputs = known.steps, nodes, *(given[key] for key in names)
        Distribution("varied", draw, log_density).add_to_model(name, *inputs, **variable)


def _block_of(values: Values, draws: slice) -> Values:
    """Take some draws of what differs by draw, and give everything a last axis for the nodes."""
    taken = {k: v[draws] if v.ndim > 1 and len(v) > 1 else v for k, v in values.items()}
    return {name: value[..., None] for name, value in taken.items()}


@dataclass(frozen=True)
class _Population(Outcomes):
    """The outcomes of a predator that is not known. `values` are by draw and any condition."""

    process: VariedPredation
    values: dict[str, Array]
    conditions: Conditions
    accuracy: Accuracy

    @property
    def _draws(self) -> int:
        return max(map(len, self.values.values()))

    def _at(self, rows: Any) -> tuple[dict[str, Array], dict[str, Array]]:
        """Return the values and the columns of some conditions."""
        values = {k: v[:, rows] if v.shape[1] > 1 else v for k, v in self.values.items()}
        return values, {k: v[rows] for k, v in self.conditions.columns.items()}

    def _blocks(self, eaten: Array, rows: Array, nodes: int) -> Iterator[Array]:
        process, equation = self.process, self.process.equation
        own, shared = (rows, slice(None)) if process.adaptive else (slice(None), rows)
        solving, scoring = (values | columns for values, columns in map(self._at, (own, rows)))
        across = min(nodes, 64 if process.adaptive else 16) if len(process.variation) == 2 else 1
        block_size = max(1, _BLOCK // (rows.size * nodes * across))
        for start in range(0, self._draws, block_size):
            draws = slice(start, start + block_size)
            inputs, given = _block_of(solving, draws), _block_of(scoring | {"eaten": eaten}, draws)

            def solve(*scores: Array, inputs: Values = inputs) -> Array:
                own = equation.inputs(process.of_individual(inputs, scores), inputs)
                return equation.solve(*own, **self.accuracy)[0][:, shared]

            yield process.integral(np, evaluate, solve, given, nodes)

    @np.errstate(all="ignore")
    def log_density(self, eaten: Array) -> Array:
        """Return the log-likelihood of an outcome per trial. Equal trials are integrated once."""
        pairs = np.array([self.conditions.of_trial, eaten])
        (rows, outcomes), twins = np.unique(pairs, axis=1, return_inverse=True)
        blocks = self._blocks(outcomes, rows.astype(np.intp), self.process.node_range.default)
        return np.vstack(list(blocks))[:, twins.ravel()]

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        process, first, second = self.process, np.zeros(1), np.zeros(1)
        nodes, weights = normal_quadrature.for_means(len(process.standardised))
        steps = self.accuracy.get("steps")
        for scores, weight in zip(nodes, weights, strict=True):
            values = self.values | dict(zip(process.standardised, scores, strict=True))
            own = process.outcomes(values, self.conditions, steps=steps, tolerance=ROUGH)
            mean = own.mean()
            first, second = first + weight * mean, second + weight * (own.variance() + mean**2)
        return first, np.maximum(second - first**2, 0.0)

    def mean(self) -> Array:
        """Return the expected amount, over the predators."""
        return self._moments[0]

    def variance(self) -> Array:
        """Return the variance of the amount, within and among the predators."""
        return self._moments[1]

    def draw(self, rng: np.random.Generator, repeats: int = 1) -> Array:
        """Simulate the amount, with a new predator in each trial."""
        trials, drawn = self.conditions.of_trial, []
        values, columns = self._at(trials)
        each = Conditions(columns, np.arange(trials.size))
        shape = self._draws, trials.size
        for _ in range(repeats):
            scores = {name: rng.standard_normal(shape) for name in self.process.standardised}
            own = self.process.outcomes(values | scores, each, **self.accuracy)
            drawn.append(own.draw(rng))
        return np.concatenate(drawn)
