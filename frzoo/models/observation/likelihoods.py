"""How the amount eaten scatters about its mean, `offered × p`.

Densities are plain arithmetic, which the tracer compiles. They take log(1 - p) beside p, since
it stays exact where p rounds to 1. A `draw` takes NumPy's generator or its PyMC look-alike.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from frzoo.arrays import Quantity

# Generators refuse a beta or gamma argument of exactly 0.
_TINY = 1e-100


@dataclass(frozen=True)
class Likelihood:
    """A family of distributions. A `bounded` one cannot exceed the prey offered."""

    name: str
    title: str
    log_density: Callable[..., Quantity]  # (eaten, offered, p, log_left, dispersion)
    variance: Callable[..., Quantity]  # (offered, p, dispersion)
    draw: Callable[..., Quantity]  # (generator, offered, p, dispersion)
    ratio: Callable[..., Quantity] | None = None  # (y, offered, p, dispersion): f(y + 1) / f(y)
    counts: bool = True
    bounded: bool = False
    dispersed: bool = False

    def __reduce__(self) -> tuple[Callable[[str], "Likelihood"], tuple[str]]:
        # By name, so that a worker process finds the kernels that it has already compiled.
        return _by_name, (self.name,)


def _by_name(name: str) -> Likelihood:
    return LIKELIHOODS[name]


def _times(count: Quantity, log_value: Quantity) -> Quantity:
    """Multiply, taking 0 × infinity as 0."""
    return np.where(count > 0, count * log_value, 0.0)


def _log_choose(n: Quantity, k: Quantity) -> Quantity:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _log_rising(log_x: Quantity, n: Quantity) -> Quantity:
    """Return log Γ(x + n) / Γ(x), for x that underflows and for x so large that the two cancel."""
    x = np.exp(log_x)
    stirling = n * log_x + (x + n - 0.5) * np.log1p(n / x) - n - n / (12 * x * (x + n))
    direct = log_x + gammaln(x + n) - gammaln(x + 1)
    return np.where(n > 0, np.where(x > 1e3, stirling, direct), 0.0)


def _binomial(
    eaten: Quantity, offered: Quantity, p: Quantity, log_left: Quantity, dispersion: Quantity
) -> Quantity:
    return (
        _log_choose(offered, eaten) + _times(eaten, np.log(p)) + _times(offered - eaten, log_left)
    )


def _betabinomial(
    eaten: Quantity, offered: Quantity, p: Quantity, log_left: Quantity, dispersion: Quantity
) -> Quantity:
    log_precision = -np.log(dispersion)
    return (
        _log_choose(offered, eaten)
        + _log_rising(np.log(p) + log_precision, eaten)
        + _log_rising(log_left + log_precision, offered - eaten)
        - _log_rising(log_precision, offered)
    )


def _poisson(
    eaten: Quantity, offered: Quantity, p: Quantity, log_left: Quantity, dispersion: Quantity
) -> Quantity:
    return _times(eaten, np.log(offered * p)) - offered * p - gammaln(eaten + 1)


def _negbinomial(
    eaten: Quantity, offered: Quantity, p: Quantity, log_left: Quantity, dispersion: Quantity
) -> Quantity:
    odds = offered * p * dispersion
    return (
        _log_rising(-np.log(dispersion), eaten)
        - gammaln(eaten + 1)
        + _times(eaten, np.log(odds))
        - (eaten + 1 / dispersion) * np.log1p(odds)
    )


def _gamma(
    eaten: Quantity, offered: Quantity, p: Quantity, log_left: Quantity, dispersion: Quantity
) -> Quantity:
    scaled = eaten / (offered * p * dispersion)
    return np.log(scaled) / dispersion - scaled - np.log(eaten) - gammaln(1 / dispersion)


def _draw_betabinomial(
    generator: Quantity, offered: Quantity, p: Quantity, dispersion: Quantity
) -> Quantity:
    chance = generator.beta(p / dispersion + _TINY, (1 - p) / dispersion + _TINY)
    return generator.binomial(offered, chance)


def _draw_gamma(
    generator: Quantity, offered: Quantity, p: Quantity, dispersion: Quantity
) -> Quantity:
    return generator.gamma(1 / dispersion, offered * p * dispersion + _TINY)


LIKELIHOODS = {
    likelihood.name: likelihood
    for likelihood in (
        Likelihood(
            "binomial",
            "binomial",
            _binomial,
            lambda offered, p, dispersion: offered * p * (1 - p),
            lambda generator, offered, p, dispersion: generator.binomial(offered, p),
            lambda y, offered, p, dispersion: (offered - y) * p / ((y + 1) * (1 - p)),
            bounded=True,
        ),
        Likelihood(
            "betabinomial",
            "beta-binomial",
            _betabinomial,
            lambda offered, p, dispersion: (
                offered * p * (1 - p) * (1 + offered * dispersion) / (1 + dispersion)
            ),
            _draw_betabinomial,
            lambda y, offered, p, dispersion: (
                (offered - y)
                * (p + y * dispersion)
                / ((y + 1) * (1 - p + (offered - y - 1) * dispersion))
            ),
            bounded=True,
            dispersed=True,
        ),
        Likelihood(
            "poisson",
            "Poisson",
            _poisson,
            lambda offered, p, dispersion: offered * p,
            lambda generator, offered, p, dispersion: generator.poisson(offered * p),
            lambda y, offered, p, dispersion: offered * p / (y + 1),
        ),
        Likelihood(
            "negbinomial",
            "negative binomial",
            _negbinomial,
            lambda offered, p, dispersion: offered * p * (1 + offered * p * dispersion),
            lambda generator, *arguments: generator.poisson(_draw_gamma(generator, *arguments)),
            lambda y, offered, p, dispersion: (
                offered * p * (1 + y * dispersion) / ((y + 1) * (1 + offered * p * dispersion))
            ),
            dispersed=True,
        ),
        Likelihood(
            "gamma",
            "gamma",
            _gamma,
            lambda offered, p, dispersion: (offered * p) ** 2 * dispersion,
            _draw_gamma,
            counts=False,
            dispersed=True,
        ),
    )
}

# Not scatter about a solved mean, but a process of its own: see `deaths`.
MARKOV = "markov"
LIKELIHOOD_NAMES = (*LIKELIHOODS, MARKOV)
