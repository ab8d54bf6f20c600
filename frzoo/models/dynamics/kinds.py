"""The kinds of dynamics. Each is an ODE whose state starts at 0, and what that state means."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from frzoo.arrays import Quantity, Values
from frzoo.errors import InputError, listing
from frzoo.models.responses.parameters import MORTALITY, Parameter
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
        (prey, given) gives what adds to the predators' part of `loss`.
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

    def __reduce__(self) -> tuple[Any, ...]:
        # By its options, so that a worker process finds the kernels that it has already compiled.
        return dynamics_for, (dict(self.options),)


def _depleting(loss: Loss, given: Values, u: Quantity) -> tuple[Quantity]:
    return (-loss(given["offered"] * np.exp(np.maximum(u, _FLOOR))),)


# The state is u = log(N / N0), which keeps N positive and gives log(1 - p) exactly.
DEPLETED = Dynamics(
    {"depletion": True, "mortality": False}, (), _depleting, lambda u: (-np.expm1(u), u)
)
# The state is minus the share eaten.
REPLACED = Dynamics(
    {"depletion": False, "mortality": False},
    ("no depletion",),
    lambda loss, given, change: (-loss(given["offered"]),),
    lambda change: (-change, np.log1p(change)),
    steady=True,
    unlimited=True,
)


def _dying(dynamics: Dynamics) -> Dynamics:
    return replace(
        dynamics,
        options={**dynamics.options, "mortality": True},
        notes=(*dynamics.notes, "mortality"),
        parameters=(*dynamics.parameters, MORTALITY),
        natural_loss=lambda prey, given: given[MORTALITY.name],
    )


DYNAMICS = [DEPLETED, REPLACED, _dying(DEPLETED), _dying(REPLACED)]


def dynamics_for(options: Mapping[str, Any]) -> Dynamics:
    """Return the dynamics that a factory's keywords select. One that is left out is False."""

    def switched_on(keywords: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in keywords.items() if value}

    for dynamics in DYNAMICS:
        if switched_on(dynamics.options) == switched_on(options):
            return dynamics
    given = listing(f"{name}={value!r}" for name, value in switched_on(options).items())
    raise InputError(f"{given} cannot be combined. Drop one.")
