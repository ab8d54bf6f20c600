"""Likelihoods of a mean and its standard deviation, from the likelihood of one trial.

The total of n trials is taken as one large trial with the same variance. Given that total, the sum
of squares of whole counts lies on a lattice between two bounds. Its place there is beta-binomial,
with the mean that the dispersion implies and the spread of a χ² with n - 1 degrees of freedom. So
an sd of 0 has a probability, and a total that leaves the counts no choice says nothing more.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.special import gammaln

from frzoo.arrays import Formula, Quantity, Values
from frzoo.models.observation.likelihoods import (
    LIKELIHOODS,
    Likelihood,
    by_name,
    log_betabinomial,
    log_normal_density,
)
from frzoo.models.observation.supports import WHOLE_OUTCOME
from frzoo.trials.means import squares_between

# Beyond this many places on the lattice, round-off in the log-gamma function would show.
_FINEST = 1e9
_TINY = 1e-12
# One odd trial gives the sd a longer tail than that has. A rare, wider part allows for it.
_RARE, _WIDER = 0.03, 8.0


def _sum_of_counts(
    total: Quantity,
    sd: Quantity,
    n: Quantity,
    most: Quantity,
    usual: Quantity,
    factor: Quantity,
    skew: Quantity,
) -> Quantity:
    """Return the log probability of the sd of n counts up to `most`, given their total.

    Without dispersion the squared deviations would sum to `usual`, and a plain `factor` on that
    would hold if they had no upper bound. `skew` is 1 for counts near a bound, and 0 midway.
    """
    least, greatest = squares_between(total, n, most)
    known = (sd >= 0) & (greatest > least)
    width, centre = np.where(known, greatest - least, 2.0), total**2 / n
    usual = np.where(known, usual, 1.0)
    widest = np.where(known, greatest - centre, 2.0)
    expected = 1 / (1 / (usual * factor) + (1 - 1 / factor) / widest)
    share = np.where(known, (expected + centre - least) / width, 0.5)
    share = np.minimum(np.maximum(share, _TINY), 1 - _TINY)
    places = np.minimum(width / 2, _FINEST)
    place = np.rint(places * ((n - 1) * sd**2 + centre - least) / width)
    place = np.minimum(np.maximum(place, 0.0), places)
    variance = 2 / np.maximum(n - 1, 1.0) * expected**2 * (1 - expected / widest)
    # Skewed, dispersed trials share out their total as a Dirichlet of this size would.
    size = widest / expected - 1
    heavier = (size + n) * (size + 1) / ((size + 2) * (size + 3)) - 1
    variance = variance * (1 + skew * (1 - 1 / factor) ** 2 * heavier)
    excess = variance / (width**2 * share * (1 - share)) - 1 / places
    # A smooth positive part: the lattice may be so coarse that a binomial is too wide already.
    correlation = (excess + np.sqrt(excess**2 + (0.1 / places) ** 2)) / 2
    # The two parts together keep the variance.
    dispersion = correlation * (1 + correlation) / (1 + _RARE * (_WIDER - 1))
    usual, wide = (
        log_betabinomial(place, places, share, np.log1p(-share), item)
        for item in (dispersion, _WIDER * (dispersion + 1 / places))
    )
    top = np.maximum(usual, wide)
    mixed = top + np.log((1 - _RARE) * np.exp(usual - top) + _RARE * np.exp(wide - top))
    return np.where(known, mixed, 0.0)


def _out_of_offered(
    total: Quantity, sd: Quantity, n: Quantity, offered: Quantity, p: Quantity, dispersion: Quantity
) -> Quantity:
    left = n * offered - total
    usual = total * (1 - 1 / n) * left / np.maximum(n * offered - 1, 1.0)
    # A total far above its mean is likely the work of one trial, and one far below of none.
    odds = np.maximum(total, 1.0) / np.maximum(left, 1.0)
    factor = 1 + offered * dispersion / (p / odds + (1 - p) * odds)
    return _sum_of_counts(
        total, sd, n, offered, usual, factor, ((left - total) / (left + total)) ** 2
    )


def _unbounded(
    total: Quantity, sd: Quantity, n: Quantity, offered: Quantity, p: Quantity, dispersion: Quantity
) -> Quantity:
    most, usual = np.maximum(total, 1.0), total * (1 - 1 / n)
    return _sum_of_counts(total, sd, n, most, usual, 1 + total / n * dispersion, 1.0)


def _amounts(
    total: Quantity, sd: Quantity, n: Quantity, offered: Quantity, p: Quantity, dispersion: Quantity
) -> Quantity:
    """Give the variance, as a share of its bound, the beta with its two moments under the gamma."""
    known = sd > 0
    n, sd = np.where(known, n, 2.0), np.where(known, sd, total / 2)
    # A rounded sd may touch the bound.
    share, size = np.minimum(n * (sd / total) ** 2, 0.99), n / dispersion
    precision = (n - 1) * (size + 2) * (size + 3) / (2 * (size + n)) - 1
    first, second = precision / (1 + size), precision * size / (1 + size)
    normaliser = gammaln(precision) - gammaln(first) - gammaln(second) + np.log(2 * share / sd)
    return np.where(
        known, normaliser + (first - 1) * np.log(share) + (second - 1) * np.log1p(-share), 0.0
    )


def _shared_by_prey(n: Quantity, offered: Quantity, dispersion: Quantity) -> Quantity:
    """Return the dispersion at which the prey of all n trials have the right mean correlation."""
    # No function or test here, since a draw may be of plain PyTensor variables.
    whole = n * offered - 1 + (n - 1) * offered * dispersion
    return dispersion * (offered - 1 + _TINY) / (whole + _TINY)


def _averaged(n: Quantity, offered: Quantity, dispersion: Quantity) -> Quantity:
    return dispersion / n


# By likelihood: the dispersion of the total, and the log probability of the sd given the total.
_PARTS: dict[str, tuple[Formula, Formula]] = {
    **dict.fromkeys(("binomial", "betabinomial"), (_shared_by_prey, _out_of_offered)),
    **dict.fromkeys(("poisson", "negbinomial"), (_averaged, _unbounded)),
    "gamma": (_averaged, _amounts),
}


def _about_means(single: Likelihood, log_density: Formula, draw: Formula) -> Likelihood:
    """Complete a likelihood of means. `given` has what the likelihood of one trial takes."""

    def variance(replicates: Quantity, **given: Quantity) -> Quantity:
        return by_name(single.variance, given) / replicates

    rules = tuple(rule for rule in single.support.rules if rule is not WHOLE_OUTCOME)
    support = replace(single.support, rules=rules)
    parts = log_density, variance, draw, None, single.parameters, single
    return Likelihood(single.name, single.title, support, *parts, lookup=of_means)


def _normal_means(single: Likelihood) -> Likelihood:
    """Return the exact one: a normal mean, and independently of it a χ² for the variance."""

    def log_density(
        eaten: Quantity, replicates: Quantity, used_sd: Quantity, **given: Quantity
    ) -> Quantity:
        of_one, known = by_name(single.variance, given), used_sd > 0
        shape, sd = np.where(known, replicates - 1, 1.0) / 2, np.where(known, used_sd, 1.0)
        scaled = shape * sd**2 / of_one
        of_sd = shape * np.log(scaled) - scaled - gammaln(shape) + np.log(2 / sd)
        of_mean = log_normal_density(eaten, by_name(single.mean, given), of_one / replicates)
        return of_mean + np.where(known, of_sd, 0.0)

    def draw(generator: Any, replicates: Quantity, **given: Quantity) -> Quantity:
        spread = (by_name(single.variance, given) / replicates) ** 0.5
        return generator.normal(by_name(single.mean, given), spread)

    return _about_means(single, log_density, draw)


@cache
def of_means(name: str) -> Likelihood:
    """Return the likelihood of rows that each hold the mean of `replicates` trials."""
    single = LIKELIHOODS[name]
    if name == "normal":
        return _normal_means(single)
    pooled, scatter = _PARTS[name]
    counts = single.support.counts

    def large_trial(n: Quantity, given: Values) -> dict[str, Quantity]:
        own = pooled(n, given["offered"], given["dispersion"]) if single.parameters else None
        return {**given, "offered": n * given["offered"], "dispersion": own}

    def log_density(
        eaten: Quantity, replicates: Quantity, used_sd: Quantity, **given: Quantity
    ) -> Quantity:
        total = np.rint(replicates * eaten) if counts else replicates * eaten
        of_total = by_name(single.log_density, large_trial(replicates, given) | {"eaten": total})
        of_mean = of_total if counts else of_total + np.log(replicates)
        offered, p, dispersion = given["offered"], given["p"], given.get("dispersion", 0.0)
        return of_mean + scatter(total, used_sd, replicates, offered, p, dispersion)

    def draw(replicates: Quantity, **given: Quantity) -> Quantity:
        return by_name(single.draw, large_trial(replicates, given)) / replicates

    return _about_means(single, log_density, draw)
