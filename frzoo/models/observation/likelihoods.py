"""How the amount eaten scatters about its mean, `offered × p`.

Each function names what it needs among `p`, `log_left`, the likelihood's parameters and the
table's columns. `log_left` is log(1 - p), which stays exact where p rounds to 1.

Densities are formulas. Both branches of a `where` must have finite derivatives, since PyTensor and
JAX weight them by 0 and 1. A `draw` takes NumPy's `generator` or its PyMC look-alike.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import gammaln

from frzoo.arrays import Formula, Quantity, Values
from frzoo.models.observation.supports import (
    AMOUNTS,
    COUNTS,
    OUT_OF_OFFERED,
    REAL_NUMBERS,
    SHARES,
    Support,
)
from frzoo.models.responses.parameters import DISPERSION, NOISE, SHARE_DISPERSION, SIGMA, Parameter

# Generators refuse a beta or gamma argument of exactly 0, and a Poisson mean near 2**63.
_TINY, _HUGE = 1e-100, 1e18
_ALL = "**"


@cache
def _arguments(function: Formula) -> dict[str, bool]:
    """Return the names of a function's arguments, and whether each is required."""
    named = inspect.signature(function).parameters.items()
    return {_ALL if v.kind is v.VAR_KEYWORD else k: v.default is v.empty for k, v in named}


def by_name(function: Formula, given: Values) -> Quantity:
    """Call a function with the values that its arguments name."""
    wanted = _arguments(function)
    if _ALL in wanted:
        return function(**given)
    return function(**{k: given[k] for k, must in wanted.items() if must or k in given})


def _listed(name: str) -> "Likelihood":
    return LIKELIHOODS[name]


@dataclass(frozen=True)
class Likelihood:
    """A family of distributions."""

    name: str
    title: str
    support: Support
    log_density: Formula
    variance: Formula
    draw: Callable[..., Quantity]
    ratio: Formula | None = None  # for design, by position: (y, offered, p, dispersion)
    parameters: tuple[Parameter, ...] = ()
    single: "Likelihood | None" = None  # of one trial, if this one is of means
    mean: Formula = lambda offered, p: offered * p
    lookup: Callable[[str], "Likelihood"] = _listed  # finds it again by name, after pickling
    variance_in_words: str = ""

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that it reads, beside the outcome."""
        functions = self.log_density, self.variance, self.draw
        required = [k for item in functions for k, must in _arguments(item).items() if must]
        supplied = {_ALL, "eaten", "p", "log_left", "generator"}
        supplied |= {item.name for item in self.parameters}
        return tuple(name for name in dict.fromkeys(["offered", *required]) if name not in supplied)

    def __reduce__(self) -> tuple[Any, ...]:
        # By name, so that a worker process finds the kernels that it has already compiled.
        return self.lookup, (self.name,)


def _log_if(count: Quantity, value: Quantity) -> Quantity:
    """Return the logarithm of a value that matters only where `count` is positive."""
    return np.log(np.where(count > 0, value, 1.0))


def log_choose(n: Quantity, k: Quantity) -> Quantity:
    """Return the logarithm of the binomial coefficient."""
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _log_rising(log_x: Quantity, n: Quantity) -> Quantity:
    """Return log Γ(x + n) / Γ(x), for x that underflows and for x so large that the two cancel."""
    x = np.exp(log_x)
    large = np.maximum(x, 1.0)
    stirling = (
        n * log_x + (large + n - 0.5) * np.log1p(n / large) - n - n / 12 / large / (large + n)
    )
    direct = log_x + gammaln(x + np.maximum(n, 1.0)) - gammaln(x + 1)
    return np.where(n > 0, np.where(x > 1e3, stirling, direct), 0.0)


def _binomial(
    eaten: Quantity, offered: Quantity, p: Quantity, log_left: Quantity, log_ways: Quantity = None
) -> Quantity:
    """Return the log probability. A sum over many p may give `log_ways`, which is dear, once."""
    left = (offered - eaten) * np.where(offered > eaten, log_left, 0.0)
    if log_ways is None:
        log_ways = log_choose(offered, eaten)
    return log_ways + eaten * _log_if(eaten, p) + left


def log_betabinomial(
    eaten: Quantity, offered: Quantity, p: Quantity, log_left: Quantity, dispersion: Quantity
) -> Quantity:
    """Return the log probability of a count with mean `offered` × p."""
    log_precision = -np.log(dispersion)
    return (
        log_choose(offered, eaten)
        + _log_rising(_log_if(eaten, p) + log_precision, eaten)
        + _log_rising(log_left + log_precision, offered - eaten)
        - _log_rising(log_precision, offered)
    )


def _poisson(eaten: Quantity, offered: Quantity, p: Quantity) -> Quantity:
    return eaten * _log_if(eaten, offered * p) - offered * p - gammaln(eaten + 1)


def _negbinomial(eaten: Quantity, offered: Quantity, p: Quantity, dispersion: Quantity) -> Quantity:
    odds = offered * p * dispersion
    return (
        _log_rising(-np.log(dispersion), eaten)
        - gammaln(eaten + 1)
        + eaten * _log_if(eaten, odds)
        - (eaten + 1 / dispersion) * np.log1p(odds)
    )


def _gamma(eaten: Quantity, offered: Quantity, p: Quantity, dispersion: Quantity) -> Quantity:
    scaled = eaten / (offered * p * dispersion)
    return np.log(scaled) / dispersion - scaled - np.log(eaten) - gammaln(1 / dispersion)


def _lognormal(eaten: Quantity, offered: Quantity, p: Quantity, sigma: Quantity) -> Quantity:
    score = np.log(eaten / (offered * p)) / sigma
    return -(score**2) / 2 - np.log(eaten * sigma * np.sqrt(2 * np.pi))


def _normal_variance(
    offered: Quantity, p: Quantity, noise: Quantity, dispersion: Quantity
) -> Quantity:
    """Add an error of measurement to the variance of the gamma, which grows with the mean."""
    return noise**2 + (offered * p) ** 2 * dispersion


def log_normal_density(x: Quantity, mean: Quantity, variance: Quantity) -> Quantity:
    """Return that of the normal distribution."""
    return -((x - mean) ** 2 / variance + np.log(2 * np.pi * variance)) / 2


def _normal(
    eaten: Quantity, offered: Quantity, p: Quantity, noise: Quantity, dispersion: Quantity
) -> Quantity:
    return log_normal_density(eaten, offered * p, _normal_variance(offered, p, noise, dispersion))


def _beta(
    eaten: Quantity, offered: Quantity, p: Quantity, log_left: Quantity, dispersion: Quantity
) -> Quantity:
    """Return the density of the amount, and not of the share, so that it compares with others."""
    first, second = p / dispersion, np.exp(log_left) / dispersion
    # Γ(x) = Γ(x + 1) / x, whose logarithm stays finite where `second` underflows.
    normaliser = gammaln(1 / dispersion) - gammaln(first) - gammaln(second + 1) + log_left
    return (
        normaliser
        + (first - 1) * np.log(eaten / offered)
        + (second - 1) * np.log1p(-eaten / offered)
        - np.log(offered * dispersion)
    )


def _draw_share(generator: Quantity, p: Quantity, dispersion: Quantity) -> Quantity:
    return generator.beta(p / dispersion + _TINY, (1 - p) / dispersion + _TINY)


def _draw_binomial(generator: Quantity, offered: Quantity, p: Quantity) -> Quantity:
    return generator.binomial(offered.astype("int64"), p)


def _draw_betabinomial(
    generator: Quantity, offered: Quantity, p: Quantity, dispersion: Quantity
) -> Quantity:
    return _draw_binomial(generator, offered, _draw_share(generator, p, dispersion))


def _draw_poisson(generator: Quantity, offered: Quantity, p: Quantity) -> Quantity:
    return generator.poisson((offered * p).clip(0, _HUGE))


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
            OUT_OF_OFFERED,
            _binomial,
            lambda offered, p: offered * p * (1 - p),
            _draw_binomial,
            lambda y, offered, p, dispersion: (offered - y) * p / ((y + 1) * (1 - p)),
        ),
        Likelihood(
            "betabinomial",
            "beta-binomial",
            OUT_OF_OFFERED,
            log_betabinomial,
            lambda offered, p, dispersion: (
                offered * p * (1 - p) * (1 + offered * dispersion) / (1 + dispersion)
            ),
            _draw_betabinomial,
            lambda y, offered, p, dispersion: (
                (offered - y)
                * (p + y * dispersion)
                / ((y + 1) * (1 - p + (offered - y - 1) * dispersion))
            ),
            (SHARE_DISPERSION,),
            variance_in_words="the binomial’s times (1 + offered × dispersion)/(1 + dispersion)",
        ),
        Likelihood(
            "poisson",
            "Poisson",
            COUNTS,
            _poisson,
            lambda offered, p: offered * p,
            _draw_poisson,
            lambda y, offered, p, dispersion: offered * p / (y + 1),
        ),
        Likelihood(
            "negbinomial",
            "negative binomial",
            COUNTS,
            _negbinomial,
            lambda offered, p, dispersion: offered * p * (1 + offered * p * dispersion),
            lambda generator, offered, p, dispersion: _draw_poisson(
                generator, 1, _draw_gamma(generator, offered, p, dispersion)
            ),
            lambda y, offered, p, dispersion: (
                offered * p * (1 + y * dispersion) / ((y + 1) * (1 + offered * p * dispersion))
            ),
            (DISPERSION,),
            variance_in_words="the mean plus the dispersion times the squared mean",
        ),
        Likelihood(
            "gamma",
            "gamma",
            AMOUNTS,
            _gamma,
            lambda offered, p, dispersion: (offered * p) ** 2 * dispersion,
            _draw_gamma,
            parameters=(DISPERSION,),
        ),
        # `offered × p` is its median.
        Likelihood(
            "lognormal",
            "lognormal",
            AMOUNTS,
            _lognormal,
            lambda offered, p, sigma: (offered * p) ** 2 * np.exp(sigma**2) * np.expm1(sigma**2),
            lambda generator, offered, p, sigma: offered * p * generator.lognormal(0 * p, sigma),
            parameters=(SIGMA,),
            mean=lambda offered, p, sigma: offered * p * np.exp(sigma**2 / 2),
        ),
        Likelihood(
            "normal",
            "normal",
            REAL_NUMBERS,
            _normal,
            _normal_variance,
            lambda generator, offered, p, noise, dispersion: generator.normal(
                offered * p, _normal_variance(offered, p, noise, dispersion) ** 0.5
            ),
            parameters=(NOISE, DISPERSION),
        ),
        Likelihood(
            "beta",
            "beta",
            SHARES,
            _beta,
            lambda offered, p, dispersion: offered**2 * p * (1 - p) * dispersion / (1 + dispersion),
            lambda generator, offered, p, dispersion: (
                offered * _draw_share(generator, p, dispersion)
            ),
            parameters=(SHARE_DISPERSION,),
        ),
    )
}

# Not scatter about a solved mean, but a process of its own: see `processes.death_process`.
MARKOV = "markov"
