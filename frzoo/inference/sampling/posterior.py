"""From a model to draws that have passed their checks."""

import secrets
from dataclasses import dataclass

import numpy as np
import pymc as pm

from frzoo.arrays import Array
from frzoo.compiler import engines
from frzoo.errors import InputError, whole_number
from frzoo.inference.engines import chains as nuts
from frzoo.inference.engines.density import Density
from frzoo.inference.engines.modes import LARGEST_MISSED_SHARE, Mode, missed_share
from frzoo.inference.sampling import solver_error
from frzoo.inference.sampling.individual_coordinates import find_coordinates
from frzoo.inference.sampling.solver_error import SolverCheck, step_range_of
from frzoo.inference.sampling.unskewing import straightened
from frzoo.models.building.recognition import subject_of
from frzoo.models.own_models import OwnModel, Subject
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
# Tuning is short where the sampler starts from the posterior's own peak and shape.
TUNE, _TUNE_UNAIDED = 400, 1000


@dataclass(frozen=True)
class Settings:
    """What the user chooses about sampling."""

    draws: int
    chains: int
    seed: int
    engine: str | None = None

    @classmethod
    def checked(
        cls, draws: int, chains: int, seed: int | None, engine: str | None = None
    ) -> "Settings":
        """Check the arguments, and pick a seed if there is none so that it can be reported."""
        return cls(
            whole_number("draws", draws, minimum=100),
            whole_number("chains", chains, minimum=1),
            secrets.randbelow(2**31) if seed is None else whole_number("seed", seed, minimum=0),
            engines.checked(engine),
        )


def fittable(model: pm.Model) -> Subject:
    """Describe a model that has outcomes to fit and something to estimate."""
    subject = subject_of(model)
    if isinstance(subject, OwnModel) and not subject.observed:
        raise InputError(
            "The model has no observed variable, and LOO needs one. Give the likelihood as a "
            "distribution with observed=, or use pm.sample and frzoo.bridge_sample."
        )
    if isinstance(subject, Specification) and OUTCOME not in subject.trials:
        raise InputError(
            "This model was built on a plan, which has no outcomes. Add the column 'eaten', "
            "or simulate it with frzoo.simulate, and build the model again."
        )
    if not model.free_RVs or not subject.priors:
        raise InputError("Every parameter is fixed, so there is nothing to fit. Free at least one.")
    return subject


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
    subject: Subject, density: Density, mode: Mode, rng: np.random.Generator
) -> int | None:
    """Return the solver's resolution that suffices near a peak, unless the user chose one."""
    steps = step_range_of(subject, density)
    if steps is None or isinstance(subject, OwnModel):
        return steps.default if steps else None
    if subject.steps is not None:
        return subject.steps
    points = np.vstack([mode.point, mode.around(100, rng)])
    likely = points[density.heights(points) > mode.log_density - 5 - density.size]
    check = SolverCheck.of_points(subject, density, likely, steps.fewest)
    return check.enough_steps(steps.fewest, steps.most)


def no_probability(subject: Subject) -> InputError:
    """Build the error for a model that has no peak."""
    return InputError(
        f"{subject.description.label} gives these trials zero probability "
        "wherever it was tried. Check the fixed parameters and the bounds of the priors, "
        "and that they use the trials' unit of time."
    )


@dataclass(frozen=True)
class Posterior:
    """Chains in the coordinates of `density`, and the model's variables by draw."""

    density: Density
    chains: nuts.Chains
    variables: dict[str, Array]
    steps: int | None
    solver_error: float
    tune: int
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


def _initial_point(density: Density, rng: np.random.Generator) -> list[Mode]:
    """Start where PyMC would. A hierarchical model's peak can lie far from all of its mass."""
    start = density.model.initial_point(int(rng.integers(2**31)))
    point = np.concatenate([np.ravel(start[item.name]) for item in density.variables])
    points = np.vstack([point, point + rng.normal(0, 2, (_CANDIDATES, density.size))])
    heights = density.heights(points)
    best = 0 if np.isfinite(heights[0]) else heights.argmax()
    mode = Mode(points[best], heights[best], np.eye(density.size) / 2)
    return [mode] if np.isfinite(mode.log_density) else []


def sample_posterior(
    subject: Subject,
    density: Density,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
) -> Posterior:
    """Sample until solver error and divergences are gone, or past help."""
    progress.stage("preparing" + " plain PyMC, which compiles first" * (not density.native))
    if isinstance(subject, Specification):
        moved, modes = find_coordinates(subject, density, starting_points(subject, density, rng))
        tune = TUNE
    else:
        moved, modes, tune = density, _initial_point(density, rng), _TUNE_UNAIDED
    if not modes:
        raise no_probability(subject)
    steps, resolution = first_steps(subject, moved, modes[0], rng), step_range_of(subject, density)
    mode, reason, bend, attempts = modes[0], "sampling", None, list(_ATTEMPTS)
    earlier: list[Array] = []
    while True:
        progress.stage(reason)
        if resolution:
            density, moved = (item.with_steps(steps, resolution.noun) for item in (density, moved))
        sampled, final = moved.changed(bend) if bend else moved, len(attempts) == 1
        chains = nuts.sample(
            sampled,
            mode,
            rng.integers(2**62, size=settings.chains).tolist(),
            tune=tune,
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
            check = SolverCheck.of_points(subject, sampled, chains.flat, steps)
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
    return Posterior(
        sampled, chains, posterior, steps, error, tune, attempts[0].target_accept, missed
    )
