"""The evidence of a model whose draws nobody will read, by the quickest method that is reliable."""

import math

import numpy as np

from frzoo.arrays import Array
from frzoo.inference.engines.density import Density
from frzoo.inference.engines.selection import on_best_engine
from frzoo.inference.evidence import importance
from frzoo.inference.evidence.bridge import LARGEST_ERROR, Evidence
from frzoo.inference.sampling.posterior import Settings
from frzoo.models.building.pymc_model import build_model
from frzoo.models.specification import Specification
from frzoo.results.fitting import sampled
from frzoo.results.prediction.fitted_model import FittedModel
from frzoo.runtime.progress import Progress


def screen(
    specification: Specification, settings: Settings, floor: float = -math.inf
) -> tuple[Evidence, FittedModel]:
    """Return the evidence and some draws: by importance sampling or, where that fails, by NUTS.

    A log evidence under `floor` is too low to matter, and may stay rough.
    """

    def estimate(density: Density) -> tuple[Evidence, dict[str, Array]]:
        rng = np.random.default_rng(settings.seed)
        if density.size <= importance.MOST_SIZE and not specification.groupings:
            evidence, draws = importance.estimate(specification, density, rng)
            # Predators that vary would take NUTS a minute, and are never the only evidence.
            dear = bool(specification.process.standardised) and math.isfinite(evidence.log)
            if evidence.error <= LARGEST_ERROR or evidence.log < floor or dear:
                return evidence, draws
        posterior, evidence = sampled(
            specification, density, settings, rng, Progress("", enabled=False)
        )
        return evidence, specification.labelled(posterior.variables)

    evidence, draws = on_best_engine(build_model(specification), settings.engine, estimate)
    if not math.isfinite(evidence.log):
        raise RuntimeError(f"The evidence of {specification.description.label} is out of reach.")
    values = draws | specification.fixed
    return evidence, FittedModel(specification, values, settings.seed, settings.engine)
