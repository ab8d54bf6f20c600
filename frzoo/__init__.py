"""Bayesian predator-prey functional responses on PyMC: fit, compare and report."""

import importlib
from typing import TYPE_CHECKING, Any

from frzoo.caches import redirect_if_read_only
from frzoo.errors import FrzooWarning, InputError
from frzoo.version import __version__

if TYPE_CHECKING:
    from frzoo.api.batches import compare_many
    from frzoo.api.designs import SequentialDesign, Study, run_study
    from frzoo.api.fitting import compare, fit
    from frzoo.api.results import Comparison, Fit, load
    from frzoo.inference.evidence import bridge_sample, quadrature
    from frzoo.inference.maximum_likelihood import fit_mle
    from frzoo.inference.shape import shape_test
    from frzoo.models.abbott import abbott
    from frzoo.models.competing_risks import competing_risks
    from frzoo.models.factories import (
        beddington_deangelis,
        crowley_martin,
        generalized_holling,
        hassell_varley,
        holling1,
        holling2,
        holling3,
        linear,
        satiation,
    )
    from frzoo.models.own_responses import response
    from frzoo.models.simulation import simulate
    from frzoo.reporting.loss_plots import plot_losses
    from frzoo.reporting.page import report
    from frzoo.trials.datasets import load_dataset
    from frzoo.trials.plans import plan_trials
    from frzoo.trials.reader import read_trials

__all__ = [
    "Comparison",
    "Fit",
    "FrzooWarning",
    "InputError",
    "SequentialDesign",
    "Study",
    "__version__",
    "abbott",
    "beddington_deangelis",
    "bridge_sample",
    "compare",
    "compare_many",
    "competing_risks",
    "crowley_martin",
    "fit",
    "fit_mle",
    "generalized_holling",
    "hassell_varley",
    "holling1",
    "holling2",
    "holling3",
    "linear",
    "load",
    "load_dataset",
    "plan_trials",
    "plot_losses",
    "quadrature",
    "read_trials",
    "report",
    "response",
    "run_study",
    "satiation",
    "shape_test",
    "simulate",
]

# Imported on first use: PyMC takes seconds, and reading a file or showing help does not need it.
_MODULES = {
    "api.batches": ("compare_many",),
    "api.designs": ("SequentialDesign", "Study", "run_study"),
    "api.fitting": ("compare", "fit"),
    "api.results": ("Comparison", "Fit", "load"),
    "inference.evidence": ("bridge_sample", "quadrature"),
    "inference.maximum_likelihood": ("fit_mle",),
    "inference.shape": ("shape_test",),
    "models.abbott": ("abbott",),
    "models.competing_risks": ("competing_risks",),
    "reporting.loss_plots": ("plot_losses",),
    "models.own_responses": ("response",),
    "models.simulation": ("simulate",),
    "reporting.page": ("report",),
    "trials.datasets": ("load_dataset",),
    "trials.plans": ("plan_trials",),
    "trials.reader": ("read_trials",),
}

redirect_if_read_only()


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'frzoo' has no attribute {name!r}")
    module = next((key for key, names in _MODULES.items() if name in names), "models.factories")
    globals()[name] = getattr(importlib.import_module(f"frzoo.{module}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
