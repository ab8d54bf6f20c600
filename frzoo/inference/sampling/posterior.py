"""From a model to draws that have passed their checks."""

import secrets
from dataclasses import dataclass

import numpy as np
import pymc as pm

from frzoo.arrays import Array
from frzoo.errors import InputError, whole_number
from frzoo.inference.engines import nutpie_chains
from frzoo.inference.engines.density import Density
from frzoo.inference.engines.modes import LARGEST_MISSED_SHARE, Mode, missed_share
from frzoo.inference.sampling import solver_error
from frzoo.inference.sampling.individual_coordinates import find_transport
from frzoo.inference.sampling.solver_error import SolverCheck
from frzoo.inference.sampling.unskewing import straightened
from frzoo.models.building import specification_of, steps_of
from frzoo.models.specification import Specification
from frzoo.runtime.progress import Progress
from frzoo.trials.table import OUTCOME


@dataclass(frozen=True)
class _Attempt:
    target_accept: float
    least_efficiency: float  # effective samples per draw


# After divergences or slow mixing, sampling starts again with smaller leapfrog steps.
_ATTEMPTS = (_Attempt(0.8, 0.25), _Attempt(0.92, 0.12), _Attempt(0.98, 0.1), _Attempt(0.995, 0.0))
_CANDIDATES = 100


@dataclass(frozen=True)
class Settings:
    """What the user chooses about sampling."""

    draws: int
    chains: int
    seed: int

    @classmethod
    def checked(cls, draws: int, chains: int, seed: int | None) -> "Settings":
        """Check the arguments, and pick a seed if there is none so that it can be reported."""
        return cls(
            whole_number("draws", draws, minimum=100),
            whole_number("chains", chains, minimum=1),
            secrets.randbelow(2**31) if seed is None else whole_number("seed", seed, minimum=0),
        )


def fittable(model: pm.Model) -> Specification:
    """Return the specification of a model that has outcomes to fit and something to estimate."""
    specification = specification_of(model)
    if OUTCOME not in specification.trials:
        raise InputError(
            "This model was built on a plan, which has no outcomes. Add the column 'eaten', "
            "or simulate it with frzoo.simulate, and build the model again."
        )
    if not specification.priors:
        raise InputError("Every parameter is fixed, so there is nothing to fit. Free at least one.")
    return specification


def starting_points(
    specification: Specification, density: Density, rng: np.random.Generator
) -> Array:
    """Scatter unconstrained points by the priors, by the defaults, and about the origin."""
    points = [rng.normal(0, 2, (_CANDIDATES, density.size))]
    # A user's prior may be so vague that none of its draws lands near the data.
    for source in (specification, specification.with_default_priors()):
        draws = source.draw_priors(_CANDIDATES, rng)
        draws |= source.variables(draws)
        for grouping in source.effects.groupings:
            shape = (_CANDIDATES, len(grouping.deviations), len(grouping.levels.keys))
            draws[grouping.scores] = np.zeros(shape)
            draws[grouping.partials] = np.full((_CANDIDATES, len(grouping.correlations)), 0.5)
        if all(item.name in draws for item in density.model.free_RVs):
            points.append(density.unconstrain(draws))
    return np.vstack(points)


def first_steps(
    specification: Specification, density: Density, mode: Mode, rng: np.random.Generator
) -> int | None:
    """Return the solver's resolution that suffices near a peak."""
    steps = specification.process.step_range
    if steps is None or specification.steps is not None:
        return specification.model_steps
    points = np.vstack([mode.point, mode.around(100, rng)])
    likely = points[density.heights(points) > mode.log_density - 5 - density.size]
    check = SolverCheck(specification, specification.labelled(density.constrain(likely)))
    return check.enough_steps(steps.fewest, steps.most)


def no_probability(specification: Specification) -> InputError:
    """Build the error for a model that has no peak."""
    return InputError(
        f"{specification.description.label} gives these trials zero probability "
        "wherever it was tried. Check the fixed parameters and the bounds of the priors, "
        "and that they use the trials' unit of time."
    )


@dataclass(frozen=True)
class Posterior:
    """Chains in the coordinates of `density`, and the model's variables by draw."""

    density: Density
    chains: nutpie_chains.Chains
    variables: dict[str, Array]
    steps: int | None
    solver_error: float
    target_accept: float
    missed_share: float

    @property
    def fault(self) -> str:
        """What is wrong with the draws, short of slow mixing, if anything."""
        faults = {
            "some draws were divergent": self.chains.divergences > 0,
            "the solver is too coarse": self.solver_error > solver_error.TOLERANCE,
            "the chains missed a peak": self.missed_share > LARGEST_MISSED_SHARE,
        }
        return next((text for text, found in faults.items() if found), "")


def sample_posterior(
    model: pm.Model, settings: Settings, rng: np.random.Generator, progress: Progress
) -> Posterior:
    """Sample until solver error and divergences are gone, or past help."""
    specification = fittable(model)
    progress.stage("preparing")
    density = Density(model)
    moved, modes = find_transport(
        specification, density, starting_points(specification, density, rng)
    )
    if not modes:
        raise no_probability(specification)
    mode, reason, bend = modes[0], "sampling", None
    steps = first_steps(specification, moved, mode, rng)
    attempts, resolution = list(_ATTEMPTS), specification.process.step_range
    earlier: list[Array] = []
    while True:
        progress.stage(reason)
        density, moved = (item.given(steps_of(model), steps or 1) for item in (density, moved))
        sampled, final = moved.changed(bend) if bend else moved, len(attempts) == 1
        chains = nutpie_chains.sample(
            sampled,
            mode,
            rng.integers(2**62, size=settings.chains).tolist(),
            draws=settings.draws,
            target_accept=attempts[0].target_accept,
            until_divergence=not final,
            on_progress=progress.share,
        )
        sound = final or not (
            chains.divergences or chains.efficiency < attempts[0].least_efficiency
        )
        unbent = bend(chains.flat)[0] if bend else chains.flat
        posterior = sampled.constrain(chains.flat)
        error, reason = 0.0, ""
        if steps is not None and resolution is not None:
            check = SolverCheck(specification, specification.labelled(posterior))
            error = check.error(steps)
            if error > solver_error.TOLERANCE and steps < resolution.most:
                steps = check.enough_steps(steps, resolution.most)
                reason = f"sampling again with {steps} {resolution.noun}"
        if not sound:
            attempts.pop(0)
            reason = reason or "sampling again, adapted to the posterior's shape"
            # All attempts count, since only one of them may have found a thin tail.
            earlier.append(unbent)
            bend, mode = straightened(moved, np.vstack(earlier)) or (bend, mode)
        if not reason:
            break
    chains.stats["lp"] = density.heights(sampled.original(chains.flat)).reshape(settings.chains, -1)
    missed = missed_share(modes, unbent) if len(modes) > 1 else 0.0
    return Posterior(sampled, chains, posterior, steps, error, attempts[0].target_accept, missed)
