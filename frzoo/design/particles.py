"""Sequential Monte Carlo with tempering (Chopin 2002; Del Moral et al. 2006), for one model.

A design needs the posterior after every trial, at once, and NUTS would start again each time.
An object holds populations of particles side by side, one for each set of outcomes of the same
trials. A real experiment has one; planning ahead takes one for each simulated future.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, logsumexp

from frzoo.arrays import Array, Indices, Quantity
from frzoo.design import moves
from frzoo.errors import InputError
from frzoo.models.dynamics.solving import ROUGH
from frzoo.models.observation.outcomes import Outcomes
from frzoo.models.specification import Specification

_MOST_STAGES = 500
_BLOCK = 500_000  # particles × trials at once


@dataclass(frozen=True)
class Record:
    """Trials: a row of offered, predators and duration each, and the outcomes by population."""

    design: Array
    eaten: Array

    def __add__(self, other: "Record") -> "Record":
        return Record(np.vstack([self.design, other.design]), np.hstack([self.eaten, other.eaten]))

    def only(self, trials: Quantity) -> "Record":
        """Select trials."""
        return Record(self.design[trials], self.eaten[:, trials])


def _to_natural(z: Array, lower: float, upper: float) -> Array:
    if np.isfinite(lower):
        return lower + ((upper - lower) * expit(z) if np.isfinite(upper) else np.exp(z))
    return upper - np.exp(z) if np.isfinite(upper) else z


def _to_coordinate(x: Array, lower: float, upper: float) -> Array:
    if np.isfinite(lower):
        return logit((x - lower) / (upper - lower)) if np.isfinite(upper) else np.log(x - lower)
    return np.log(upper - x) if np.isfinite(upper) else x


def _log_slope(z: Array, lower: float, upper: float) -> Quantity:
    """Return the log Jacobian of `_to_natural`."""
    if np.isfinite(lower) and np.isfinite(upper):
        return np.log(upper - lower) + z - 2 * np.logaddexp(0, z)
    return z if np.isfinite(lower) or np.isfinite(upper) else 0.0


@dataclass(frozen=True)
class Particles:
    """Arrays run by population, then particle. Updating returns a new object."""

    specification: Specification
    points: Array  # unconstrained, with a last axis by free parameter
    log_weights: Array  # normalised within each population
    log_likelihood: Array  # of the trials taken in so far
    log_evidence: Array

    @classmethod
    def from_prior(
        cls, specification: Specification, size: int, rng: np.random.Generator
    ) -> "Particles":
        """Draw one population from the priors."""
        draws = specification.draw_priors(size, rng)
        points = np.empty((1, size, len(specification.priors)))
        for column, (name, prior) in enumerate(specification.priors.items()):
            with np.errstate(divide="ignore"):
                points[..., column] = np.nan_to_num(
                    _to_coordinate(draws[name], *prior.support), posinf=700, neginf=-700
                )
        log_weights = np.full((1, size), -np.log(size))
        return cls(specification, points, log_weights, np.zeros((1, size)), np.zeros(1))

    @property
    def weights(self) -> Array:
        """The weights, which sum to 1 in each population."""
        return np.exp(self.log_weights)

    def values(self, points: Array) -> dict[str, Quantity]:
        """Return every parameter, with one entry for each particle of `points` in order."""
        size = int(np.prod(points.shape[:-1]))
        values = {name: np.full(size, value) for name, value in self.specification.fixed.items()}
        for column, (name, prior) in enumerate(self.specification.priors.items()):
            values[name] = _to_natural(points[..., column].ravel(), *prior.support)
        return values

    def outcomes(self, points: Array, design: Array) -> Outcomes:
        """Return the distributions of the given trials, by particle."""
        conditions = self.specification.conditions_at(design)
        return self.specification.process.outcomes(self.values(points), conditions, tolerance=ROUGH)

    def covariance(self) -> Array:
        """Return each population's covariance of the unconstrained parameters."""
        return moves.moments(self.points, self.weights)[1]

    def copies(self, populations: int, size: int, rng: np.random.Generator) -> "Particles":
        """Draw several smaller populations from the first."""
        rows = moves.resample(np.repeat(self.weights[:1], populations, axis=0), size, rng)
        return Particles(
            self.specification,
            self.points[0][rows],
            np.full(rows.shape, -np.log(size)),
            self.log_likelihood[0][rows],
            np.full(populations, self.log_evidence[0]),
        )

    def _log_prior(self, points: Array) -> Array:
        values, total = self.values(points), np.zeros(points.shape[:2])
        for column, (name, prior) in enumerate(self.specification.priors.items()):
            total += prior.log_density(values[name], values).reshape(total.shape)
            total += _log_slope(points[..., column], *prior.support)
        return total

    def _score(self, points: Array, record: Record, populations: Indices) -> Array:
        """Return the log-likelihood of the record for the particles of the given populations."""
        total = np.zeros(points.shape[:2])
        block_size = max(1, _BLOCK // total.size)
        for start in range(0, len(record.design), block_size):
            part = record.only(slice(start, start + block_size))
            eaten = np.repeat(part.eaten[populations], points.shape[1], axis=0)
            scores = self.outcomes(points, part.design).log_density(eaten)
            total += scores.sum(axis=1).reshape(total.shape)
        return np.where(total < np.inf, total, -np.inf)

    def updated(
        self, others: Record, trial: Record, rng: np.random.Generator, *, forget: bool = False
    ) -> "Particles":
        """Take in `trial`, having taken in `others`; or `forget` it, keeping `others`.

        The trial's likelihood enters with a power that rises as fast as the weights allow, so a
        surprising count is approached in stages and cannot collapse a population.
        """
        everyone, sign = np.arange(len(self.points)), -1.0 if forget else 1.0
        points, log_weights = self.points.copy(), self.log_weights.copy()
        log_evidence, done = self.log_evidence.copy(), np.zeros(everyone.size)
        with np.errstate(all="ignore"):
            new = self._score(points, trial, everyone)
            old = self.log_likelihood - new if forget else self.log_likelihood.copy()
            for _ in range(_MOST_STAGES):
                change = np.where(np.isfinite(new), sign * new, -np.inf)
                # A population that cannot explain the trial at all is out, and stays as it is.
                lost = ~np.isfinite(log_weights + change).any(axis=1) | (log_evidence == -np.inf)
                log_evidence[lost], done[lost], change[lost] = -np.inf, 1.0, 0.0
                active = np.flatnonzero(done < 1)
                if not active.size:
                    break
                step = moves.longest_step(log_weights[active], change[active], 1 - done[active])
                moved = log_weights[active] + step[:, None] * change[active]
                gain = logsumexp(moved, axis=1)
                log_weights[active] = moved - gain[:, None]
                log_evidence[active] += gain
                done[active] = np.where(step < 1 - done[active], done[active] + step, 1.0)
                # Once stages are needed, the last is moved too.
                due = active[(step < 1) | (moves.effective_share(moved) < moves.THRESHOLD)]
                if not due.size:
                    continue

                def scores(points: Array, among: Indices, due: Indices = due) -> Array:
                    parts = (self._score(points, record, due[among]) for record in (others, trial))
                    return np.stack([self._log_prior(points), *parts])

                power = (1 - done if forget else done)[due, None]
                move = moves.MetropolisHastings(scores, power, rng, alone=everyone.size == 1)
                current = np.stack([self._log_prior(points[due]), old[due], new[due]])
                weights = np.exp(log_weights[due])
                points[due], (_, old[due], new[due]), fresh = move(points[due], weights, current)
                log_weights[due] = -np.log(points.shape[1])
                # The running product gathers error at every trial; a fresh estimate does not.
                log_evidence[due] = np.where(np.isnan(fresh), log_evidence[due], fresh)
            else:
                label = self.specification.description.label
                raise InputError(f"A count is too far from anything that {label} allows. Check it.")
        total = np.nan_to_num(old if forget else old + new, nan=-np.inf, neginf=-np.inf)
        return Particles(self.specification, points, log_weights, total, log_evidence)
