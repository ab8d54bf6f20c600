"""The kinds of dynamics. Each is an ODE whose state starts at 0, and what that state means."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from frzoo.arrays import Quantity, Values
from frzoo.errors import InputError, listing
from frzoo.models.responses.parameters import CAPACITY, GROWTH_RATE, MORTALITY, Parameter
from frzoo.models.vocabulary import GROWING_PREY, PARASITISM, PREDATION, Vocabulary
from frzoo.trials.table import DESIGN_COLUMNS

# Where prey run out in finite time, u falls without limit. Below this level, where p is 1 to
# round-off, the loss rate is held, so u and its derivatives stay finite.
_FLOOR = -40.0

# From the prey present to the rate at which each is lost.
type Loss = Callable[[Quantity], Quantity]


@dataclass(frozen=True, eq=False)
class Dynamics:
    """How the prey change during a trial.

    Attributes
    ----------
    options, notes
        The factory's keywords that select it, which a saved fit stores, and its words in a label.
    slopes
        (loss, given, *state) gives a tuple of slopes. `given` has `columns` and `parameters`.
    shares
        (*state) at the end gives the share p that is gone, and log(1 - p).
    steady
        Whether the slopes never change, so that one step is exact.
    unlimited
        Whether p can exceed 1.
    natural_loss
        (density, given) gives what adds to the predators' part of `loss`.
    growing
        Whether p can be negative. The likelihood is then of the prey left.
    vocabulary, methods
        The words for our sentences, and those of `Process.methods`.
    """

    options: Mapping[str, Any]
    notes: tuple[str, ...]
    slopes: Callable[..., tuple[Quantity, ...]]
    shares: Callable[..., tuple[Quantity, Quantity]]
    steady: bool = False
    unlimited: bool = False
    states: int = 1
    columns: tuple[str, ...] = DESIGN_COLUMNS
    parameters: tuple[Parameter, ...] = ()
    natural_loss: Callable[[Quantity, Values], Quantity] | None = None
    growing: bool = False
    vocabulary: Vocabulary = PREDATION
    methods: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        # By its options, so that a worker process finds the kernels that it has already compiled.
        return dynamics_for, (dict(self.options),)


def prey_left(offered: Quantity, u: Quantity) -> Quantity:
    """Return the prey present, from u = log(N / N0)."""
    return offered * np.exp(np.maximum(u, _FLOOR))


def _depleting(loss: Loss, given: Values, u: Quantity) -> tuple[Quantity]:
    return (-loss(prey_left(given["offered"], u)),)


# The state is u = log(N / N0), which keeps N positive and gives log(1 - p) exactly.
DEPLETED = Dynamics(
    {"depletion": True, "mortality": False},
    (),
    _depleting,
    lambda u: (-np.expm1(u), u),
    methods=(
        "$Prey were not replaced, so their number fell with the time `t` as",
        "`dN / dt = -PF`",
    ),
)
# The state is minus the share eaten.
REPLACED = Dynamics(
    {"depletion": False, "mortality": False},
    ("no depletion",),
    lambda loss, given, change: (-loss(given["offered"]),),
    lambda change: (-change, np.log1p(change)),
    steady=True,
    unlimited=True,
    methods=("$Prey were replaced, so `N` was held constant.",),
)


def _dying(dynamics: Dynamics, *methods: str) -> Dynamics:
    return replace(
        dynamics,
        options={**dynamics.options, "mortality": True},
        notes=(*dynamics.notes, "mortality"),
        parameters=(*dynamics.parameters, MORTALITY),
        natural_loss=lambda density, given: given[MORTALITY.name],
        methods=(*methods, "The counts were of all $prey lost, to either cause."),
    )


# A host stays in the arena and may be attacked again, so the hazard never changes (Rogers 1972).
PARASITISED = Dynamics(
    {**DEPLETED.options, "parasitoid": True},
    ("parasitoid",),
    REPLACED.slopes,
    DEPLETED.shares,
    steady=True,
    vocabulary=PARASITISM,
    methods=(
        "Hosts could be attacked again. So by Rogers’ random parasite equation (Rogers 1972), the "
        "number `Nₑ` parasitised in the time `T` was",
        "`Nₑ = N(1 - exp(-PFT/N))`",
    ),
)
_HOSTS_REPLACED = replace(
    REPLACED,
    options={**REPLACED.options, "parasitoid": True},
    notes=(*PARASITISED.notes, *REPLACED.notes),
    vocabulary=PARASITISM,
)


def _growing(
    name: str, term: str, rate: Callable[..., Quantity], *parameters: Parameter
) -> Dynamics:
    return replace(
        DEPLETED,
        options={**DEPLETED.options, "growth": name},
        notes=(f"{name} growth",),
        parameters=parameters,
        natural_loss=lambda density, given: -rate(density, *(given[x.name] for x in parameters)),
        growing=True,
        vocabulary=GROWING_PREY,
        methods=(
            f"Growth was {name}, and was fitted together with any controls (Rosenbaum and Rall "
            "2018). So the prey changed with the time `t` as",
            f"`dN / dt = -PF + {term}`",
        ),
    )


DYNAMICS = [
    DEPLETED,
    REPLACED,
    _dying(
        DEPLETED,
        "$Prey were not replaced and also died naturally, so they fell with the time `t` as",
        "`dN / dt = -PF - mortality N`",
    ),
    _dying(REPLACED, *REPLACED.methods, "They also died naturally, at the rate `mortality N`."),
    PARASITISED,
    _HOSTS_REPLACED,
    _growing(
        "logistic",
        "growth_rate N (1 - N/capacity)",
        lambda N, r, K: r * (1 - N / K),
        GROWTH_RATE,
        CAPACITY,
    ),
    _growing("exponential", "growth_rate N", lambda N, r: r, GROWTH_RATE),
]


def dynamics_for(options: Mapping[str, Any]) -> Dynamics:
    """Return the dynamics that a factory's keywords select. One that is left out is False."""

    def switched_on(keywords: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in keywords.items() if value}

    for dynamics in DYNAMICS:
        if switched_on(dynamics.options) == switched_on(options):
            return dynamics
    unusual = {k: v for k, v in options.items() if v != DEPLETED.options.get(k, v and None)}
    given = listing(f"{name}={value!r}" for name, value in unusual.items())
    raise InputError(f"{given} cannot be combined. Drop one.")
