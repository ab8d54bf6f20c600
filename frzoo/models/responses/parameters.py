"""The parameters of the zoo and their default priors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from frzoo.models.keys import ParameterKey
from frzoo.models.priors.distributions import AnyPrior, Prior, log_normal
from frzoo.trials.table import DESIGN_COLUMNS, with_predators
from frzoo.trials.units import ARENA_SIZE


@dataclass(frozen=True)
class Scale:
    """Typical sizes in a design: geometric means over its distinct trials with predators.

    Default priors depend on these and `share` alone, so they ignore the outcomes and the units.
    """

    density: float  # prey per unit of space
    duration: float
    effort: float  # predators × duration
    space: float = 1.0  # of an arena
    share: float = 1.0  # of the prey that the user expects to be eaten
    natural: bool = False  # whether prey also die or grow

    @property
    def share_lost(self) -> float:
        """The share that is expected to go for any cause, with which the scatter grows."""
        return 1.0 if self.natural else self.share

    @classmethod
    def of(cls, trials: pd.DataFrame, *, arenas: bool = False) -> "Scale":
        """Measure a table of trials."""
        columns = [*DESIGN_COLUMNS, ARENA_SIZE] if arenas else list(DESIGN_COLUMNS)
        design = with_predators(trials)[columns].drop_duplicates()
        typical = np.exp(np.log(design.replace({"predators": {0: 1}})).mean())
        prey, predators, duration, space = [*typical, 1.0][:4]
        return cls(prey / space, duration, predators * duration, space)


@dataclass(frozen=True)
class Parameter:
    """A parameter, its range and its default prior.

    If `closed`, it may equal `lower`. It exceeds the parameter that `above` names.
    `in_controls` says that it also acts where there is no predator. `unit` is for `Units.written`.
    `kind` is the prey to which it belongs, where there are several.
    """

    name: str
    meaning: str
    default: Callable[[Scale], AnyPrior]
    lower: float = 0.0
    upper: float = math.inf
    closed: bool = True
    above: str | None = None
    in_controls: bool = False
    unit: str = ""
    kind: str = ""

    def of_kind(self, kind: str) -> "Parameter":
        """Return the copy for one kind of prey."""
        return replace(self, name=f"{self.name}[{kind}]", kind=kind)

    @property
    def stem(self) -> str:
        """The name without any kind of prey."""
        return ParameterKey.parse(self.name).name

    def allows(self, value: float) -> bool:
        """Tell whether a value lies in the parameter's range."""
        return self.lower < value < self.upper or (self.closed and value == self.lower != -math.inf)

    @property
    def range(self) -> str:
        """The range in words."""
        if self.lower == -math.inf:
            return "a finite number"
        start = f"a number {'of at least' if self.closed else 'above'} {self.lower:g}"
        return start + (f" and below {self.upper:g}" if self.upper < math.inf else "")


def _attack_prior(scale: Scale, exponent: int = 0) -> Prior:
    # What every response shares is the attack rate at the typical density, a × density^exponent.
    return log_normal(scale.share * scale.space / (scale.effort * scale.density**exponent), 2.0)


def _time_per_prey_prior(scale: Scale) -> Prior:
    return log_normal(scale.effort / (scale.share * scale.density * scale.space), 2.0)


ATTACK = Parameter(
    "a", "attack rate, per unit of time", _attack_prior, closed=False, unit="{space}/{time}"
)
SIGMOID_ATTACK = replace(
    ATTACK,
    meaning="attack coefficient, per $one_prey and unit of time",
    default=lambda scale: _attack_prior(scale, 1),
    unit="{base}²/($one_prey·{time})",
)
GENERALIZED_ATTACK = replace(
    ATTACK,
    meaning="attack coefficient: the attack rate at one $one_prey",
    default=lambda scale: replace(_attack_prior(scale), tilt=("q", -math.log(scale.density))),
    unit="{base}^(1+q)/($one_prey^q·{time})",
)
HANDLING = Parameter(
    "h", "handling time per $one_prey", _time_per_prey_prior, unit="{time}/$one_prey"
)
DIGESTION = Parameter(
    "digestion", "digestion time per $one_prey", _time_per_prey_prior, unit="{time}/$one_prey"
)
SHAPE = Parameter(
    "q",
    "shape exponent: 0 is type II and 1 is type III",
    lambda scale: Prior("Logistic", (0.5, 0.5), lower=-1.0),
    lower=-1.0,
    closed=False,
)
INTERFERENCE = Parameter(
    "c", "interference per other $predator", lambda scale: log_normal(0.5, 1.5)
)
INTERFERENCE_EXPONENT = Parameter(
    "m",
    "interference exponent: 0 is none and 1 is ratio dependence",
    lambda scale: Prior("HalfNormal", (1.0,)),
    lower=-math.inf,
)
INDEPENDENCE = Parameter(
    "phi",
    "how feeding and interference combine: 1 is Beddington–DeAngelis and 0 is Crowley–Martin",
    # Above 1 the rate has a pole, so only a prior of the user's goes there.
    lambda scale: Prior("Normal", (1.0, 1.5), upper=1.0),
    lower=-math.inf,
)
LEVELLING = Parameter(
    "b",
    "inverse of the density at which the attack rate is half its limit",
    lambda scale: log_normal(1 / scale.density, 1.5),
    unit="{space}/$one_prey",
)
INHIBITION = Parameter(
    "b",
    "inhibition: feeding peaks at the density 1/√b",
    lambda scale: log_normal((4 * scale.density) ** -2, 3.0),
    unit="({space}/$one_prey)²",
)
AT_ONCE = Parameter(
    "n",
    "$prey handled at once: 1 is type II, and many is type I",
    lambda scale: replace(log_normal(1.0, 1.5), lower=1.0),
    lower=1.0,
)
SWITCHING = Parameter(
    "r",
    "how sharply effort follows the commoner $one_prey",
    lambda scale: Prior("HalfNormal", (1.0,)),
)
SIGMA = Parameter(
    "sigma", "spread between trials, on the log scale", lambda _: log_normal(0.3, 1.0), closed=False
)
NOISE = Parameter(
    "noise",
    "spread between trials in which nothing is $eaten",
    lambda scale: log_normal(0.01 * scale.share_lost * scale.density * scale.space, 2.0),
    closed=False,
    unit="$prey",
)
DISPERSION = Parameter(
    "dispersion",
    "extra variation between trials",
    lambda scale: log_normal(0.1, 1.5),
    closed=False,
)
# A beta distribution's squared coefficient of variation is about its dispersion over its mean.
SHARE_DISPERSION = replace(
    DISPERSION, default=lambda scale: log_normal(0.1 * scale.share_lost, 1.5)
)

MORTALITY = Parameter(
    "mortality",
    "natural death rate, per unit of time",
    lambda scale: log_normal(0.1 / scale.duration, 1.5),
    in_controls=True,
    unit="1/{time}",
)
GROWTH_RATE = Parameter(
    "growth_rate",
    "growth of the $prey, per unit of time",
    lambda scale: log_normal(0.3 / scale.duration, 1.5),
    in_controls=True,
    unit="1/{time}",
)
CAPACITY = Parameter(
    "capacity",
    "density at which the $prey stop growing",
    lambda scale: log_normal(4 * scale.density, 1.5),
    closed=False,
    in_controls=True,
    unit="$prey/{space}",
)

# A user's own response gets these by name. To add one would change what released programs mean.
SHARED = {
    parameter.name: parameter
    for parameter in (ATTACK, HANDLING, DIGESTION, SHAPE, INTERFERENCE, INTERFERENCE_EXPONENT)
}
