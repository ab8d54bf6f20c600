"""What the sampler is given, and what it returns."""

from dataclasses import dataclass

import pandas as pd
import pymc as pm

from frzoo.arrays import Array
from frzoo.compiler import engines
from frzoo.errors import InputError, seed_or_random, whole_number
from frzoo.inference.engines import chains as nuts
from frzoo.inference.engines.density import Density
from frzoo.inference.engines.modes import LARGEST_MISSED_SHARE
from frzoo.inference.sampling import solver_error
from frzoo.models.building.recognition import subject_of
from frzoo.models.own_models import OwnModel, Subject
from frzoo.models.processes.predation import MOST_STEPS
from frzoo.models.specification import Specification
from frzoo.trials.prey_types import has_outcomes


@dataclass(frozen=True)
class Settings:
    """What the user chooses about sampling."""

    draws: int
    chains: int
    seed: int
    engine: str | None = None
    # A limit on the integrator's steps, below the model's own, for work that fits thousands.
    most_steps: int = MOST_STEPS

    @classmethod
    def checked(
        cls, draws: int, chains: int, seed: int | None, engine: str | None = None
    ) -> "Settings":
        """Check the arguments, and pick a seed if there is none so that it can be reported."""
        return cls(
            whole_number("draws", draws, minimum=100),
            whole_number("chains", chains, minimum=1),
            seed_or_random(seed),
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
    if isinstance(subject, Specification) and not has_outcomes(subject.trials):
        raise InputError(
            "This model was built on a plan, which has no outcomes. Add the column 'eaten', "
            "or simulate it with frzoo.simulate, and build the model again."
        )
    if not model.free_RVs or not subject.priors:
        raise InputError("Every parameter is fixed, so there is nothing to fit. Free at least one.")
    return subject


@dataclass(frozen=True)
class Posterior:
    """Chains in the coordinates of `density`, and the model's variables by draw.

    `chains` has one draw in `thinning` of those in `unthinned`. `reparameterised_points` has its
    points in the coordinates of `reparameterised`, which lacks the Gaussianising transform and the
    whitening. `remedies` names what was changed after each run that failed a check.
    """

    density: Density
    chains: nuts.Chains
    unthinned: nuts.Chains
    thinning: int
    variables: dict[str, Array]
    mixing: pd.DataFrame
    steps: int | None
    nodes: int | None
    solver_error: float
    warm_up: int
    target_accept: float
    missed_share: float
    reparameterised: Density
    reparameterised_points: Array
    reparameterisations: tuple[str, ...]
    remedies: tuple[str, ...]

    @property
    def fault(self) -> str:
        """What is wrong with the draws, short of slow mixing, if anything."""
        faults = {
            "some draws were divergent": self.chains.divergences > 0,
            "the solver is too coarse": self.solver_error > solver_error.TOLERANCE,
            "the chains missed a mode": self.missed_share > LARGEST_MISSED_SHARE,
        }
        return next((text for text, found in faults.items() if found), "")
