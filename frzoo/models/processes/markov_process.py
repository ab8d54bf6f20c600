"""Models in which prey are lost one at a time, at random, with exact distributions."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from types import ModuleType
from typing import Any, Unpack

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import entr

from frzoo.arrays import Array, Formula, Indices, Quantity, Values, by_draw
from frzoo.errors import InputError
from frzoo.models.custom_variables import Distribution
from frzoo.models.dynamics.solving import Accuracy
from frzoo.models.observation.around_mean import AroundMean
from frzoo.models.observation.outcomes import Outcomes
from frzoo.models.processes.process import GraphInputs, Process
from frzoo.solvers.formulas import evaluate
from frzoo.solvers.symbolic import constant, graph
from frzoo.spelling import option
from frzoo.trials.conditions import Conditions

# Draws × states of rates held at once.
_BLOCK = 2_000_000
# Work for the moments of one draw and condition, and the most for all draws together.
_LEAST_WORK, _TOTAL_WORK = 5e6, 2e9


def _solver() -> ModuleType:
    """Import the solver only when needed, since that starts Numba's compiler."""
    from frzoo.solvers.markov import ops

    return ops


@dataclass(frozen=True)
class _States:
    """The states of one chain per condition: a level is the prey lost, and a tally those eaten.

    `columns` has, by state, the prey `remaining` and `eaten`, and the columns of its `condition`.
    """

    layout: Indices
    condition: Indices
    columns: dict[str, Array]


@lru_cache(maxsize=16)
def _states(conditions: Conditions, tallies: bool) -> _States:
    layout, states, start = [], [], 0
    for n, offered in enumerate(conditions["offered"]):
        top, tallied = int(offered), tallies and conditions["predators"][n] > 0
        lost, eaten = np.tril_indices(top + 1) if tallied else (np.arange(top + 1), 0)
        layout.append((start, top, tallied))
        states.append(np.broadcast_arrays(n, top - lost, eaten))
        start += len(lost)
    condition, remaining, tally = np.hstack(states)
    columns = {name: column[condition] for name, column in conditions.columns.items()}
    counts = {"remaining": remaining.astype(np.float64), "eaten": tally.astype(np.float64)}
    return _States(np.array(layout, dtype=np.int64), condition, columns | counts)


class MarkovProcess(Process):
    """A process that the Markov solver solves."""

    # Whether the rates depend on how many prey were eaten, as opposed to lost.
    tallies: bool
    most_prey: int

    @abstractmethod
    def rate_inputs(self, values: Values, state: Values) -> list[Quantity]:
        """Return the inputs of `rates`, from the parameters and the columns of the states."""

    @abstractmethod
    def rates(self, *inputs: Quantity) -> tuple[Quantity, Quantity]:
        """Return, as a formula, the rates of the plain jump and of the tallied one."""

    def mixture(self, values: Values, nodes: Quantity, math: Any = np) -> tuple[Quantity, Quantity]:
        """Return the solver's scales and weights for one draw, with `math` as NumPy or PyTensor."""
        return np.ones(1), np.ones(1)

    def controls(self, values: Values, offered: Quantity) -> AroundMean | None:
        """Return the distribution of controls, if it is known better than the solver knows it."""
        return None

    def check_conditions(self, conditions: Conditions) -> None:
        """Refuse more prey than the solver takes."""
        if (most := conditions["offered"].max()) > self.most_prey:
            raise InputError(
                f"{self.description.label} takes at most {self.most_prey:,} prey per trial, but "
                f"one has {most:,.0f}. Use a response with {option('likelihood', 'betabinomial')} "
                "instead."
            )

    def outcomes(
        self, values: Values, conditions: Conditions, **accuracy: Unpack[Accuracy]
    ) -> Outcomes:
        """Solve for each draw in `values`. `steps` are the nodes of a continuous mixture."""
        self.check_conditions(conditions)
        rows = np.zeros((max(len(by_draw(value)) for value in values.values()), 1))
        values = {name: rows + by_draw(value) for name, value in values.items()}
        return _Counts(self, values, conditions, accuracy.get("steps"))

    def add_outcome(self, name: str, known: GraphInputs, **variable: Any) -> None:
        """Add the outcome variable to the open PyMC model. Its states fix the design."""
        values, conditions = known.values, known.conditions
        states = _states(conditions, self.tallies)
        trial_of_state = conditions.first_trial[states.condition]

        def chains(offered: Quantity, nodes: Quantity, *inputs: Quantity) -> list[Quantity]:
            given = dict(zip(values, inputs, strict=True))
            named = {k: v[constant(trial_of_state)] if v.ndim else v for k, v in given.items()}
            rates = graph(_rates_of(self), *self.rate_inputs(named, states.columns))
            design = constant(states.layout), constant(conditions.of_trial.astype(np.int64))
            return [*rates, *self.mixture(named, nodes, pt), *design]

        def log_density(eaten: Quantity, *inputs: Quantity) -> Quantity:
            chances = _solver().MarkovOp("probabilities")(*chains(*inputs), eaten.astype("int64"))
            exact = self.controls(dict(zip(values, inputs[2:], strict=True)), inputs[0])
            if exact is None:
                return pt.log(chances)
            alone = constant(conditions.by_trial["predators"] == 0)
            return pt.where(alone, exact.symbolic_log_density(eaten), pt.log(chances))

        def draw(*inputs: Quantity) -> Quantity:
            seed = pm.Uniform.dist(0, 2**31, shape=(1,)).astype("int64")
            return _solver().MarkovOp("simulate")(*chains(*inputs[:-1]), seed)

        def start(size: Quantity, offered: Quantity, *others: Quantity) -> Quantity:
            return (offered // 2).astype("int64")

        inputs = constant(conditions.by_trial["offered"]), known.steps, *values.values()
        Distribution("markov", draw, log_density, start).add_to_model(name, *inputs, **variable)


@cache
def _rates_of(process: MarkovProcess) -> Formula:
    """Return one formula for all equal processes, since graphs and kernels are kept by it."""
    return process.rates


@dataclass(frozen=True)
class _Counts(Outcomes):
    process: MarkovProcess
    values: dict[str, Array]
    conditions: Conditions
    nodes: int | None

    @property
    def _draws(self) -> int:
        return len(next(iter(self.values.values())))

    def _chains(self, nodes: int) -> Iterator[tuple[Quantity, ...]]:
        """Yield the solver's `rates` and `layout` for each draw."""
        states = _states(self.conditions, self.process.tallies)
        block_size = max(1, _BLOCK // len(states.condition))
        for start in range(0, self._draws, block_size):
            block = {name: value[start : start + block_size] for name, value in self.values.items()}
            named = {k: v[:, states.condition] if v.shape[1] > 1 else v for k, v in block.items()}
            rates = evaluate(
                _rates_of(self.process), *self.process.rate_inputs(named, states.columns)
            )
            # Every draw gets a row, even if the rates have no parameters.
            shape = (len(next(iter(block.values()))), len(states.condition))
            plain, tallied = (np.array(np.broadcast_to(item, shape), order="C") for item in rates)
            for row in range(len(plain)):
                draw = {name: value[row, 0] for name, value in block.items()}
                yield (plain[row], tallied[row], *self.process.mixture(draw, nodes)), states.layout

    @property
    def _exact_nodes(self) -> int:
        # Natural loss alone gives a polynomial that half as many nodes integrate.
        return self.nodes or int(self.conditions["offered"].max()) // 2 + 4

    def log_density(self, eaten: Array) -> Array:
        """Return the log-likelihood of an outcome per trial, or per draw and trial."""
        chain_of = self.conditions.of_trial.astype(np.int64)
        solve = _solver().entry("probabilities")
        rows = np.broadcast_to(eaten, (self._draws, chain_of.size))
        chances = [
            solve(*chains, chain_of, row.astype(np.int64))
            for chains, row in zip(self._chains(self._exact_nodes), rows, strict=True)
        ]
        trial = self.conditions.by_trial
        exact = self.process.controls(self.values, trial["offered"])
        with np.errstate(divide="ignore"):
            if exact is None:
                return np.log(chances)
            return np.where(trial["predators"] == 0, exact.log_density(eaten), np.log(chances))

    def _distributions(self) -> Iterator[Array]:
        work = max(_LEAST_WORK, _TOTAL_WORK / self._draws)
        # Sums over all counts are far smoother in the mixing variable than one probability is.
        return (_solver().entry("distributions")(*chains, work) for chains in self._chains(8))

    @cached_property
    def _moments(self) -> Array:
        counts, moments = np.arange(self.conditions["offered"].max() + 1), []
        for chances in self._distributions():
            mean = chances @ counts
            moments.append([mean, (chances * (counts - mean[:, None]) ** 2).sum(axis=1)])
        return np.array(moments)[:, :, self.conditions.of_trial]

    def mixtures(self, weights: Array) -> tuple[Array, Array]:
        """Return the mean entropies and probabilities of groups of draws."""
        entropies = np.zeros((len(weights), len(self.conditions)))
        mixed = np.zeros((*entropies.shape, int(self.conditions["offered"].max()) + 1))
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
            _solver().entry("simulate")(*chains, chain_of, rng.integers(2**31, size=1))
            for chains in self._chains(self._exact_nodes)
        ]
        return np.reshape(draws, (-1, len(self.conditions.of_trial)))
