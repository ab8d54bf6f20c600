"""The bivariate Markov process of natural loss and predation."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from frzoo.arrays import Quantity, Values
from frzoo.errors import InputError, chosen, whole_number
from frzoo.models.dynamics.equations import REPLACED
from frzoo.models.natural_loss.assays import NATURAL_LOSS, AssayProcess
from frzoo.models.observation.around_mean import AroundMean
from frzoo.models.observation.likelihoods import LIKELIHOODS
from frzoo.models.priors.distributions import Prior, log_normal
from frzoo.models.processes.markov_process import MarkovProcess
from frzoo.models.processes.process import Description, Process, StepRange
from frzoo.models.responses.parameters import DISPERSION, Parameter
from frzoo.models.responses.zoo import ASSAY_CITATION
from frzoo.solvers.beta_quadrature import beta_rule

_NATURAL = ("mixture", "binomial", "beta")
_MOST_COMPONENTS = 6
_PREDATION = (
    Parameter(
        "alpha",
        "log attack rate per trial, at few prey",
        lambda scale: Prior("Normal", (0.0, 2.0)),
        lower=-math.inf,
    ),
    Parameter(
        "beta",
        "change in the log feeding rate with each prey eaten",
        lambda scale: Prior("Normal", (0.0, 1 / scale.density)),
        lower=-math.inf,
    ),
    Parameter(
        "delta",
        "how soon the feeding rate levels off with more prey",
        lambda scale: log_normal(1 / scale.density, 2.0),
        closed=False,
    ),
    Parameter(
        "epsilon",
        "exponent on the prey remaining",
        lambda scale: log_normal(1.0, 0.5),
        closed=False,
    ),
)


def reach(prey: Quantity, delta: Quantity, epsilon: Quantity) -> Quantity:
    """Return the factor by which the prey left raise the feeding rate."""
    return -np.expm1(-delta * prey**epsilon) / delta


def _least_of(count: int, name: str, meaning: str, above: str | None = None) -> Parameter:
    """Return a fraction whose prior is that of the least of `count` uniform numbers."""
    prior = Prior("Beta", (1.0, float(count))) if count > 1 else Prior("Uniform", (0.0, 1.0))
    return Parameter(name, meaning, lambda scale: prior, upper=1.0, above=above)


@cache
def _mixture_parameters(components: int) -> tuple[Parameter, ...]:
    """Give the ordered chances a uniform prior, and the weights a flat Dirichlet one."""
    found = []
    for k in range(1, components + 1):
        meaning = f"chance of natural loss in component {k}"
        above = f"phi{k - 1}" if k > 1 else None
        found.append(_least_of(components - k + 1, f"phi{k}", meaning, above))
    for k in range(1, components):
        meaning = f"share of {'all' if k == 1 else 'the remaining'} trials in component {k}"
        found.append(_least_of(components - k, f"w{k}", meaning))
    return tuple(found)


@dataclass(frozen=True)
class CompetingRisks(AssayProcess, MarkovProcess):
    """Equations 5 to 9 of the paper."""

    natural: str = "mixture"
    components: int = 2

    tallies = True
    most_prey = 100
    methods = ("These are the rates of a Markov process, with `N` prey left and `y` eaten.",)

    def __post_init__(self) -> None:
        chosen("natural", self.natural, _NATURAL)
        components = whole_number("components", self.components, minimum=1)
        if not 2 <= components <= _MOST_COMPONENTS:
            raise InputError(
                f"A mixture has 2 to {_MOST_COMPONENTS} components. For one, pass "
                'natural="binomial"; for a continuum, natural="beta".'
            )
        if self.natural != "mixture" and self.components != 2:
            raise InputError('components applies to natural="mixture" alone. Leave it out.')

    @property
    def description(self) -> Description:
        """The model in words."""
        kind = f"mixture of {self.components}" if self.natural == "mixture" else self.natural
        return Description(
            label=f"competing_risks ({kind})",
            title=f"Competing risks, with natural loss as a {kind}",
            equation="deaths = -log(1 - phi) N, "
            "predation = exp(alpha + beta y) (1 - exp(-delta N^epsilon)) / delta",
            citation=ASSAY_CITATION,
        )

    @property
    def recipe(self) -> dict[str, Any]:
        """The factory's name and options."""
        return {
            "factory": "competing_risks",
            "natural": self.natural,
            "components": int(self.components),
        }

    @property
    def _natural(self) -> tuple[Parameter, ...]:
        if self.natural == "mixture":
            return _mixture_parameters(self.components)
        if self.natural == "beta":
            return replace(NATURAL_LOSS, closed=False), DISPERSION
        return (NATURAL_LOSS,)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters of natural loss, then of predation."""
        return self._natural + (_PREDATION if self.assay.predation else ())

    @property
    def natural_parameters(self) -> tuple[str, ...]:
        """The parameters of natural mortality."""
        return tuple(item.name for item in self._natural)

    @property
    def step_range(self) -> StepRange | None:
        """The beta mixture is a quadrature, whose nodes are checked like an integrator's steps."""
        nodes = StepRange("quadrature nodes", 4, 24, 64, dear=True)
        return nodes if self.natural == "beta" else None

    def without_mortality(self, values: Values) -> tuple[Process, Values]:
        """Return the univariate process of predation alone."""
        return CompetingRisks(self.assay, "binomial"), {**values, NATURAL_LOSS.name: 0.0}

    def rate_inputs(self, values: Values, state: Values) -> list[Quantity]:
        """Return the parameters of predation, and then the prey left, those eaten and P."""
        own = [values[item.name] for item in _PREDATION if self.assay.predation]
        return [*own, state["remaining"], state["eaten"], state["predators"]]

    def rates(self, *inputs: Quantity) -> tuple[Quantity, Quantity]:
        """Return equations 7, without the solver's scale, and 8."""
        *values, remaining, eaten, predators = inputs
        if not values:
            return remaining, 0.0
        alpha, beta, delta, epsilon = values
        rate = np.exp(alpha + beta * eaten) * reach(np.maximum(remaining, 1.0), delta, epsilon)
        return remaining, np.where((remaining > 0) & (predators > 0), rate, 0.0)

    def controls(self, values: Values, offered: Quantity) -> AroundMean | None:
        """Under the beta they are beta-binomial. By quadrature they would double the nodes."""
        if self.natural != "beta":
            return None
        given = {"offered": offered, "dispersion": values["dispersion"]}
        return AroundMean(LIKELIHOODS["betabinomial"], REPLACED.shares, [-values["phi"]], given)

    def _components(self, values: Values) -> tuple[list[Quantity], list[Quantity]]:
        if self.natural == "binomial":
            return [values["phi"]], [1.0]
        weights, left = [], 1.0
        for k in range(1, self.components):
            weights.append(left * values[f"w{k}"])
            left = left - weights[-1]
        return [values[f"phi{k + 1}"] for k in range(self.components)], [*weights, left]

    def mixture(self, values: Values, nodes: Quantity, math: Any = np) -> tuple[Quantity, Quantity]:
        """Return each component's rate of natural loss, and its weight."""
        if self.natural == "beta":
            chances, weights = beta_rule(values["phi"], values["dispersion"], nodes, math)
        else:
            chances, weights = (math.stack(x).astype("float64") for x in self._components(values))
        with np.errstate(divide="ignore"):
            return -math.log1p(-chances), weights
