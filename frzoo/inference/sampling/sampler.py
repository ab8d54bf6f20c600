"""Run the No-U-Turn sampler (Hoffman and Gelman 2014) until its draws pass their checks.

A `State` holds all that can change between runs. After a run, each of `CHECKS` may propose a
`Remedy`, and the sampler runs again in the state that they leave.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from arviz_base import dict_to_dataset

from frzoo.arrays import Array, Mask, Values
from frzoo.errors import listing
from frzoo.inference.engines import chains as nuts
from frzoo.inference.engines.density import Density
from frzoo.inference.engines.modes import Mode, missed_share
from frzoo.inference.reparameterisation.gaussianising import MarginalTransform, gaussianised
from frzoo.inference.sampling import solver_error
from frzoo.inference.sampling.adaptive_importance import adapt_proposal
from frzoo.inference.sampling.initialisation import (
    MANY_PARAMETERS,
    first_steps,
    likely_points,
    locate_modes,
    no_probability,
)
from frzoo.inference.sampling.mixing import LARGEST_R_HAT, SMALLEST_ESS, least_ess, mixing_table
from frzoo.inference.sampling.posterior import Posterior, Settings
from frzoo.inference.sampling.solver_error import SolverCheck, checked_nodes, step_range_of
from frzoo.models.own_models import OwnModel, Subject, axes_of
from frzoo.models.specification import Specification
from frzoo.runtime.progress import Progress
from frzoo.solvers.resolution import NODES


@dataclass(frozen=True)
class _Attempt:
    target_accept: float
    least_efficiency: float  # effective samples per draw


# After divergences or slow mixing, sampling starts again with smaller leapfrog steps.
_ATTEMPTS = (_Attempt(0.85, 0.125), _Attempt(0.95, 0.1), _Attempt(0.99, 0.0), _Attempt(0.998, 0.0))
_LAST_ATTEMPT = len(_ATTEMPTS) - 1
# The more is known of the posterior's shape, the shorter the warm-up.
_WARM_UP_ADAPTED, _WARM_UP_AT_MODE, _WARM_UP_UNAIDED = 100, 400, 1000
# The most draws that are taken for each that is kept.
_MOST_THINNING = 16


@dataclass(frozen=True)
class _Parameterisation:
    """A reparameterised density, with the Gaussianising transform and the whitening on top.

    `seen` has the draws so far, and `apart` marks the coordinates that are whitened singly.
    """

    density: Density
    transform: MarginalTransform | None
    mode: Mode
    apart: Mask | None
    seen: tuple[Array, ...] = ()

    @property
    def changes(self) -> list[Any]:
        return [*self.density.changes, *([self.transform] if self.transform else [])]

    @property
    def whitened(self) -> Density:
        transformed = self.density.changed(self.transform) if self.transform else self.density
        return transformed.changed(self.mode.unwhitened)

    def placed(self, points: Array) -> Array:
        """Map the sampler's points to the coordinates of `density`."""
        placed = self.mode.placed(points)
        return self.transform(placed)[0] if self.transform else placed

    def adapted(self, points: Array, fewest: int = 0) -> "_Parameterisation":
        """Fit to all the runs, since only one of them may have found a thin tail."""
        seen = np.vstack([*self.seen, points])
        found = gaussianised(self.density, seen, apart=self.apart) if len(seen) >= fewest else None
        transform, mode = found or (self.transform, self.mode)
        return replace(self, transform=transform, mode=mode, seen=(seen,))

    def plain(self) -> "_Parameterisation":
        """Go back to the model's own coordinates, if the draws so far can be fitted there."""
        own, seen = self.density.untransformed, self.density.original(np.vstack(self.seen))[0]
        found = gaussianised(own, seen)
        return _Parameterisation(own, *found, None, (seen,)) if found else self


@dataclass(frozen=True)
class State:
    """What can change from one run to the next."""

    parameterisation: _Parameterisation
    steps: int | None
    nodes: int | None
    attempt: int = 0
    thinning: int = 1
    remedies: tuple[str, ...] = ()


@dataclass(frozen=True)
class Remedy:
    """A change of some fields of the state, and its name for the progress line and the record."""

    name: str
    changes: dict[str, Any]


@dataclass(frozen=True)
class _Run:
    """The draws that a state gave, and the resolution that they call for."""

    state: State
    posterior: Posterior
    steps_needed: int | None
    nodes_needed: int | None

    @property
    def points(self) -> Array:
        return np.concatenate(self.posterior.reparameterised_points)


class _Sampler:
    """What stays the same from run to run, and the state of the first."""

    def __init__(
        self, subject: Subject, density: Density, settings: Settings, rng: np.random.Generator
    ) -> None:
        self.subject, self.density, self.settings, self.rng = subject, density, settings, rng
        self.resolution = step_range_of(subject, density)
        self.has_many = bool(subject.groupings) and density.size > MANY_PARAMETERS
        self.quadrature = subject.process.node_range if isinstance(subject, Specification) else None
        nodes = self.quadrature.default // 2 if self.quadrature else None
        self.first = self._initial_state(nodes)
        if nodes and self.first.nodes and self.first.nodes > 3 * nodes:
            # So coarse a quadrature has another posterior, which is no guide to the true one.
            self.first = self._initial_state(self.first.nodes)

    def _initial_state(self, nodes: int | None) -> State:
        """Learn the posterior's shape with so many nodes, and the resolution that it calls for."""
        subject, rng = self.subject, self.rng
        known = subject if isinstance(subject, Specification) else None
        density, self.modes = locate_modes(subject, self.density.with_steps(nodes, NODES), rng)
        if not self.modes:
            raise no_probability(subject)
        sample = adapt_proposal(density, self.modes[0], rng) if known else None
        # A transform is fitted again only to more draws than the first one had.
        self.fewest_to_adapt = len(sample.points) if sample else 0
        if sample:
            mode, transform, self.warm_up = sample.mode, sample.transform, _WARM_UP_ADAPTED
            points = sample.points[:500]
            if self.quadrature:  # by weight, since the far points would ask for too many nodes
                points = rng.choice(sample.points, 500, p=sample.weights / sample.weights.sum())
        else:
            mode, transform = self.modes[0], None
            self.warm_up = _WARM_UP_AT_MODE if known else _WARM_UP_UNAIDED
            points = mode.neighbourhood(100, rng)
        steps = first_steps(subject.with_nodes(nodes), density, points, self.settings.most_steps)
        if known and self.quadrature:
            likely = known.labelled(density.constrain(likely_points(density, points)))
            nodes = checked_nodes(known, likely, steps, self.quadrature.fewest)[0]
        # Whitening many individuals together would cost the square of their number.
        apart = (mode.scale != 0).sum(axis=1) == 1 if self.has_many else None
        return State(_Parameterisation(density, transform, mode, apart), steps, nodes)

    def _resolved(self, density: Density, state: State) -> Density:
        if self.resolution:
            density = density.with_steps(state.steps, self.resolution.noun)
        return density.with_steps(state.nodes, NODES)

    def _solver_error(
        self, state: State, points: Array, variables: Values
    ) -> tuple[float, int | None, int | None]:
        """Return the error in the log-likelihood, and the steps and nodes that it calls for."""
        subject, steps, nodes, error = self.subject, state.steps, state.nodes, 0.0
        if steps is not None and self.resolution:
            tuned = subject.with_nodes(nodes)
            check = SolverCheck.of_points(tuned, self.density, points, steps, variables)
            if (error := check.error(steps)) > solver_error.TOLERANCE:
                most = min(self.resolution.most, self.settings.most_steps)
                steps = check.enough_steps(steps, most)
        if nodes and isinstance(subject, Specification):
            enough, of_nodes = checked_nodes(subject, subject.labelled(variables), steps, nodes)
            error = max(error, of_nodes)
            nodes = enough if of_nodes > solver_error.TOLERANCE else nodes
        return error, steps, nodes

    def run(self, state: State, progress: Progress) -> _Run:
        """Sample once. Every attempt but the last ends at its first divergence."""
        self.density = self._resolved(self.density, state)
        way = state.parameterisation
        way = replace(way, density=self._resolved(way.density, state))
        whitened, target_accept = way.whitened, _ATTEMPTS[state.attempt].target_accept
        unthinned = nuts.sample(
            whitened,
            self.rng.integers(2**62, size=self.settings.chains).tolist(),
            tune=self.warm_up,
            draws=self.settings.draws * state.thinning,
            target_accept=target_accept,
            until_divergence=state.attempt < _LAST_ATTEMPT,
            on_progress=progress.share,
        )
        chains = unthinned.thinned(state.thinning)
        own, log_jacobian = whitened.original(chains.flat)
        variables, shape = self.density.constrain(own), chains.points.shape[:2]
        chains.stats["lp"] = chains.stats["lp"] - log_jacobian.reshape(shape)
        error, steps, nodes = self._solver_error(state, own, variables)
        placed = way.placed(chains.flat)
        posterior = Posterior(
            density=whitened,
            chains=chains,
            unthinned=unthinned,
            thinning=state.thinning,
            variables=variables,
            mixing=_mixing_of(self.subject, self.density.model, variables, shape[0]),
            steps=state.steps,
            nodes=state.nodes,
            solver_error=error,
            warm_up=self.warm_up,
            target_accept=target_accept,
            missed_share=missed_share(self.modes, placed) if len(self.modes) > 1 else 0.0,
            reparameterised=way.density,
            reparameterised_points=placed.reshape(*shape, -1),
            reparameterisations=tuple(name for item in way.changes for name in item.names),
            remedies=state.remedies,
        )
        return _Run(replace(state, parameterisation=way), posterior, steps, nodes)


def _mixing_of(subject: Subject, model: pm.Model, variables: Values, chains: int) -> pd.DataFrame:
    by_chain: Any = {
        k: v.reshape(chains, len(v) // chains, *v.shape[1:]) for k, v in variables.items()
    }
    if isinstance(subject, OwnModel):
        by_chain = dict_to_dataset(by_chain, **axes_of(model))
    return mixing_table(subject, subject.labelled(by_chain))


def _check_steps(sampler: _Sampler, run: _Run) -> Remedy | None:
    if not sampler.resolution or run.steps_needed == run.state.steps:
        return None
    return Remedy(f"{run.steps_needed} {sampler.resolution.noun}", {"steps": run.steps_needed})


def _check_nodes(sampler: _Sampler, run: _Run) -> Remedy | None:
    if run.nodes_needed == run.state.nodes:
        return None
    return Remedy(f"{run.nodes_needed} {NODES}", {"nodes": run.nodes_needed})


def _check_geometry(sampler: _Sampler, run: _Run) -> Remedy | None:
    """After divergences or slow mixing, fit the transform again and take smaller steps."""
    efficiency = least_ess(run.posterior.mixing).min() / len(run.points)
    # Among many individuals some always mix slowly, and smaller steps are no cure for that.
    slow = not sampler.has_many and efficiency < _ATTEMPTS[run.state.attempt].least_efficiency
    if run.state.attempt == _LAST_ATTEMPT or not (run.posterior.chains.divergences or slow):
        return None
    attempt = run.state.attempt + 1
    way = run.state.parameterisation.adapted(run.points, sampler.fewest_to_adapt)
    if attempt == _LAST_ATTEMPT and sampler.subject.groupings and not sampler.has_many:
        way = way.plain()  # their likelihoods are far from Gaussian
    name = f"a target acceptance of {_ATTEMPTS[attempt].target_accept}"
    return Remedy(name, {"attempt": attempt, "parameterisation": way})


CHECKS: tuple[Callable[[_Sampler, _Run], Remedy | None], ...] = (
    _check_steps,
    _check_nodes,
    _check_geometry,
)


def _thinning_for(mixing: pd.DataFrame, settings: Settings, thinning: int) -> int:
    """Return more thinning if that would bring R-hat and the ESS within their thresholds."""
    ess, kept = least_ess(mixing).min(), settings.draws * settings.chains
    passed = ess >= SMALLEST_ESS and not mixing["r_hat"].max() > LARGEST_R_HAT
    # So few draws can fail the checks even if they are independent.
    too_few = kept < 4 * SMALLEST_ESS and ess > kept / 2
    if passed or too_few or ess * _MOST_THINNING < min(SMALLEST_ESS, kept / 2) * thinning:
        return thinning
    return min(thinning * max(3, math.ceil(min(2 * SMALLEST_ESS, kept) / ess)), _MOST_THINNING)


def _longer(sampler: _Sampler, run: _Run, thinning: int) -> Remedy:
    way = run.state.parameterisation
    if sampler.has_many:
        # A few individuals have long tails, which a transform cures more cheaply than length does.
        way, thinning = way.adapted(run.points), min(thinning, 2 * run.state.thinning)
    name = f"chains {thinning} times as long"
    return Remedy(name, {"thinning": thinning, "parameterisation": way})


def posteriors(
    subject: Subject,
    density: Density,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
) -> Iterator[Posterior]:
    """Sample until the checks pass, or are past help. Each further result is of a longer run."""
    progress.stage("preparing" if density.native else "preparing plain PyMC, which compiles first")
    sampler = _Sampler(subject, density, settings, rng)
    state = sampler.first
    progress.stage("sampling")
    while True:
        run = sampler.run(state, progress)
        remedies = [remedy for check in CHECKS if (remedy := check(sampler, run))]
        if not remedies:
            thinning = _thinning_for(run.posterior.mixing, settings, state.thinning)
            if thinning == state.thinning:
                yield run.posterior
                if (thinning := 4 * thinning) > _MOST_THINNING:
                    return
            remedies = [_longer(sampler, run, thinning)]
        state = run.state
        for remedy in remedies:
            state = replace(state, remedies=(*state.remedies, remedy.name), **remedy.changes)
        progress.stage(f"sampling again with {listing(remedy.name for remedy in remedies)}")
