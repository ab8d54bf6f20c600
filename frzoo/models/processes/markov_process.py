"""Models in which prey are lost one at a time, at random, with exact distributions."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy.special import entr

from frzoo.arrays import Array, Indices, Quantity, Values, by_draw
from frzoo.compiler.kernel import Kernel, evaluate
from frzoo.compiler.symbolic import apply, constant
from frzoo.errors import InputError
from frzoo.models.dynamics.solving import TOLERANCE
from frzoo.models.observation.outcomes import Outcomes
from frzoo.models.processes.process import Process
from frzoo.solvers.markov_ops import MarkovOp, entry
from frzoo.trials.conditions import Conditions

# Draws × states of rates held at once.
_BLOCK = 2_000_000
# Work for the moments of one draw and condition, and the most for all draws together.
_LEAST_WORK, _TOTAL_WORK = 5e6, 2e9


@dataclass(frozen=True)
class Lattice:
    """The states of one chain per condition: a level is the prey lost, and a tally those eaten."""

    layout: Indices
    remaining: Array
    eaten: Array
    predators: Array
    duration: Array

    @property
    def condition(self) -> Indices:
        """The condition of each state."""
        sizes = np.diff(self.layout[:, 0], append=len(self.remaining))
        return np.repeat(np.arange(len(sizes)), sizes)

    @property
    def columns(self) -> tuple[Array, ...]:
        """What the rates may depend on, by state."""
        return self.remaining, self.eaten, self.predators, self.duration


@lru_cache(maxsize=16)
def _lattice(conditions: Conditions, tallies: bool) -> Lattice:
    layout, states, start = [], [], 0
    for offered, predators, duration in zip(*conditions.columns, strict=True):
        top, tallied = int(offered), tallies and predators > 0
        lost, eaten = np.tril_indices(top + 1) if tallied else (np.arange(top + 1), 0)
        layout.append((start, top, tallied))
        states.append(np.broadcast_arrays(offered - lost, eaten, predators, duration))
        start += len(lost)
    return Lattice(np.array(layout, dtype=np.int64), *np.hstack(states))


class CountingProcess(Process):
    """A process that the Markov solver solves."""

    # Whether the rates depend on how many prey were eaten, as opposed to lost.
    tallies: bool
    most_prey: int

    @abstractmethod
    def rates(self, values: Values) -> tuple[Kernel, list[Quantity]]:
        """Return the kernel from (*values, *Lattice.columns) to the two rates, and those values."""

    def mixture(self, values: Values, nodes: int) -> tuple[Array, Array]:
        """Return the solver's scales and weights for one draw."""
        return np.ones(1), np.ones(1)

    def symbolic_mixture(self, values: Values, nodes: Quantity) -> tuple[Quantity, Quantity]:
        """Return the same for the PyMC model."""
        return constant(np.ones(1)), constant(np.ones(1))

    def check_prey(self, offered: Array | pd.Series) -> None:
        """Refuse more prey than the solver takes."""
        if offered.max() > self.most_prey:
            raise InputError(
                f"{self.description.label} takes at most {self.most_prey:,} prey per trial, but "
                f'one has {offered.max():,.0f}. Use a response with likelihood="betabinomial" '
                "instead."
            )

    def outcomes(
        self,
        values: Values,
        conditions: Conditions,
        *,
        steps: int | None = None,
        tolerance: float = TOLERANCE,
    ) -> Outcomes:
        """Solve for each draw in `values`. `steps` are the nodes of a continuous mixture."""
        self.check_prey(conditions.offered)
        rows = np.zeros((max(len(by_draw(value)) for value in values.values()), 1))
        return _Counts(self, {k: rows + by_draw(v) for k, v in values.items()}, conditions, steps)

    def add_outcome(
        self, values: Values, conditions: Conditions, steps: Quantity, **variable: Any
    ) -> None:
        """Add the outcome variable to the open PyMC model."""
        lattice = _lattice(conditions, self.tallies)

        def chains(offered: Quantity, nodes: Quantity, *inputs: Quantity) -> list[Quantity]:
            named = {
                name: value[constant(conditions.first_trial[lattice.condition])]
                if value.ndim
                else value
                for name, value in zip(values, inputs, strict=True)
            }
            kernel, arguments = self.rates(named)
            rates = apply(kernel, *arguments, *map(constant, lattice.columns))
            design = constant(lattice.layout), constant(conditions.of_trial.astype(np.int64))
            return [*rates, *self.symbolic_mixture(named, nodes), *design]

        def log_density(eaten: Quantity, *inputs: Quantity) -> Quantity:
            return pt.log(MarkovOp("probabilities")(*chains(*inputs), eaten.astype("int64")))

        def draw(*inputs: Quantity) -> Quantity:
            seed = pm.Uniform.dist(0, 2**31, shape=(1,)).astype("int64")
            return MarkovOp("simulate")(*chains(*inputs[:-1]), seed)

        pm.CustomDist(
            variable.pop("name"),
            constant(conditions.offered[conditions.of_trial]),
            steps,
            *(
                item[constant(conditions.of_trial)] if item.ndim else item
                for item in values.values()
            ),
            dist=draw,
            logp=log_density,
            support_point=lambda rv, size, offered, *others: (offered // 2).astype("int64"),
            class_name="markov",
            **variable,
        )


@dataclass(frozen=True)
class _Counts(Outcomes):
    process: CountingProcess
    values: dict[str, Array]
    conditions: Conditions
    nodes: int | None

    @property
    def _draws(self) -> int:
        return len(next(iter(self.values.values())))

    def _chains(self, nodes: int) -> Iterator[tuple[Quantity, ...]]:
        """Yield the solver's first five arguments for each draw."""
        lattice = _lattice(self.conditions, self.process.tallies)
        stride = max(1, _BLOCK // len(lattice.remaining))
        for start in range(0, self._draws, stride):
            block = {name: value[start : start + stride] for name, value in self.values.items()}
            kernel, arguments = self.process.rates(
                {k: v[:, lattice.condition] if v.shape[1] > 1 else v for k, v in block.items()}
            )
            # The first value gives the draws' axis even if the rates have no parameters.
            rows = np.zeros((len(next(iter(block.values()))), 1))
            plain, tallied = evaluate(
                kernel, *arguments, rows + lattice.remaining, *lattice.columns[1:]
            )
            for row in range(len(plain)):
                mixture = self.process.mixture(
                    {name: v[row, 0] for name, v in block.items()}, nodes
                )
                yield plain[row], tallied[row], *mixture, lattice.layout

    @property
    def _exact_nodes(self) -> int:
        # Without predation, the distribution is a polynomial that half as many nodes integrate.
        return self.nodes or int(self.conditions.offered.max()) // 2 + 4

    def log_density(self, eaten: Array) -> Array:
        """Return the log-likelihood of an outcome per trial, or per draw and trial."""
        chain_of, solve = self.conditions.of_trial.astype(np.int64), entry("probabilities")
        rows = np.broadcast_to(eaten, (self._draws, chain_of.size))
        chances = [
            solve(*chains, chain_of, row.astype(np.int64))
            for chains, row in zip(self._chains(self._exact_nodes), rows, strict=True)
        ]
        with np.errstate(divide="ignore"):
            return np.log(chances)

    def _distributions(self) -> Iterator[Array]:
        work = max(_LEAST_WORK, _TOTAL_WORK / self._draws)
        # Sums over all counts are far smoother in the mixing variable than one probability is.
        return (entry("distributions")(*chains, work) for chains in self._chains(8))

    @cached_property
    def _moments(self) -> Array:
        counts, moments = np.arange(self.conditions.offered.max() + 1), []
        for chances in self._distributions():
            mean = chances @ counts
            moments.append([mean, (chances * (counts - mean[:, None]) ** 2).sum(axis=1)])
        return np.array(moments)[:, :, self.conditions.of_trial]

    def mixtures(self, weights: Array) -> tuple[Array, Array]:
        """Return the mean entropies and probabilities of groups of draws."""
        entropies = np.zeros((len(weights), len(self.conditions.offered)))
        mixed = np.zeros((*entropies.shape, int(self.conditions.offered.max()) + 1))
        for (group, draw), chances in zip(
            np.ndindex(weights.shape), self._distributions(), strict=True
        ):
            entropies[group] += weights[group, draw] * entr(chances).sum(axis=1)
            mixed[group] += weights[group, draw] * chances
        return entropies[:, self.conditions.of_trial], mixed[:, self.conditions.of_trial]

    def mean(self) -> Array:
        """Return the expected count."""
        return self._moments[:, 0]

    def variance(self) -> Array:
        """Return the variance of the count."""
        return self._moments[:, 1]

    def draw(self, rng: np.random.Generator, repeats: int = 1) -> Array:
        """Simulate the count."""
        chain_of = np.tile(self.conditions.of_trial, repeats).astype(np.int64)
        draws = [
            entry("simulate")(*chains, chain_of, rng.integers(2**31, size=1))
            for chains in self._chains(self._exact_nodes)
        ]
        return np.reshape(draws, (-1, len(self.conditions.of_trial)))
