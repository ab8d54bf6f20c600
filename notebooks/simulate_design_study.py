"""Simulate the reduced study that the design notebook plots, into design_study.csv.gz."""

from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm

import frzoo as fz

HERE = Path(__file__).parent
DENSITIES = np.unique(np.round(np.linspace(1, 300**0.35, 20) ** (1 / 0.35)))


def paper_models(trials):
    """Build the four models of Moffat et al. (2020), with their priors."""
    parameters = {"betabinomial": ("a", "h", "dispersion"), "binomial": ("a", "h")}
    return {
        f"{label}, {likelihood}": factory(
            trials,
            likelihood=likelihood,
            priors={name: pm.LogNormal.dist(-1.4, 1.35) for name in names},
        )
        for likelihood, names in parameters.items()
        for label, factory in (("II", fz.holling2), ("III", fz.holling3))
    }


fitted = fz.SequentialDesign(
    paper_models(fz.load_dataset("propylea")), densities=DENSITIES, duration=24, seed=1
)
models = paper_models(fz.plan_trials(DENSITIES, duration=24))
truths = {name: fitted.posterior(name).sample(3, random_state=1) for name in models}
options = {"duration": 24, "repeats": 4, "folder": HERE / "runs"}
thinned = fz.run_study(models, truths, densities=DENSITIES, **options)
# The paper's baseline. Drawing from the thinned densities instead favours low ones.
uniform = fz.run_study(
    models, truths, densities=range(1, 301), designs={"random, uniform": "random"}, **options
)
study = fz.Study(pd.concat([thinned.table, uniform.table]))
columns = [
    "design",
    "model",
    "truth",
    "repeat",
    "trial",
    "offered",
    "eaten",
    "log_precision",
    "probability",
]
study.table[columns].round(4).to_csv(
    HERE / "design_study.csv.gz", index=False, compression={"method": "gzip", "mtime": 0}
)
print(study)
