"""Helpers shared by the tests."""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import pymc as pm
import pytest

import frzoo as fz
from frzoo.models.specification import specification_of

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def _shared(*parts):
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"{'/'.join(parts)} is not ours to distribute, and ../shared is absent")
    return path


def shared_data(name):
    return pd.read_csv(_shared("data", f"{name}.csv"))


def reference(key):
    return json.loads(_shared("reference", "values.json").read_text())[key]


def run_fit(model, **options):
    """Fit without raising on diagnostics. Tests read them from `fit.warnings`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fz.FrzooWarning)
        return fz.fit(model, **{"seed": 1, "progress": False, **options})


def assert_sampled_well(fit):
    """LOO and DIC may carry a warning that the data earn; the sampler may not."""
    assert [text for text in fit.warnings if not text.startswith(("LOO", "DIC"))] == []


def paper_models(trials):
    """The four models of Moffat et al. (2020), named as in the reference values."""
    parameters = {"binomial": ("a", "h"), "betabinomial": ("a", "h", "dispersion")}
    return {
        f"{factory.__name__}+{likelihood}": factory(
            trials,
            likelihood=likelihood,
            priors={name: pm.LogNormal.dist(-1.4, 1.35) for name in names},
        )
        for factory in (fz.holling2, fz.holling3)
        for likelihood, names in parameters.items()
    }


def outcomes_of(model, values):
    specification = specification_of(model)
    return specification.process.outcomes(
        {**specification.fixed, **values}, specification.conditions
    )


def run_python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
