"""The variables of a factory, and the sum of their densities, against PyMC's own."""

import gc
import pickle
import weakref

import cloudpickle
import numpy as np
import pymc as pm
import pytest
from pymc.distributions.shape_utils import change_dist_size
from scipy import stats

import frzoo as fz
from frzoo.compiler.graphs import interpret
from frzoo.models.building.log_density import log_density_of
from frzoo.models.building.recognition import is_edited
from frzoo.models.custom_variables import Distribution
from frzoo.solvers.resolution import STEPS, resolutions_in
from support import BY_FISH, fish, two_prey, two_species

MODELS = {
    "truncated prior": lambda t: fz.generalized_holling(t, likelihood="betabinomial"),
    "limited share": lambda t: fz.holling3(t, depletion=False),
    "variation": lambda t: fz.holling2(t, variation=["a", "h"]),
    "levels": lambda t: fz.holling2(two_species(), formulas={"a": "species", "h": "species"}),
    "individuals": lambda t: fz.holling2(fish(count=3), formulas=BY_FISH),
    "several prey": lambda t: fz.yodzis(two_prey()),
    "fixed afterwards": lambda t: pm.do(fz.holling2(t), {"h": 0.7}),
    "mixture prior": lambda t: fz.holling2(
        t, priors={"h": pm.Mixture.dist([0.5, 0.5], pm.LogNormal.dist([0, 1], 1))}
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_sum_is_pymcs_log_density(propylea, name):
    model, rng = MODELS[name](propylea), np.random.default_rng(0)
    assert not is_edited(model)
    ours = log_density_of(model)
    given = dict.fromkeys(resolutions_in([ours], STEPS), np.array(4))
    given |= {x: rng.normal(-0.5, 0.3, x.type.shape) for x in model.value_vars}
    found, expected = interpret([ours, model.logp()], given)
    assert np.isfinite(expected)
    assert found == pytest.approx(expected, rel=1e-12)


def normal(spread):
    """Both are drawn alike, whatever the spread of the density."""
    return Distribution(
        "normal",
        draw=lambda mean, size: pm.Normal.dist(mean, size=size),
        log_density=lambda x, mean: pm.logp(pm.Normal.dist(mean, spread), x),
    )


def test_a_density_goes_with_its_variable_when_resized_or_pickled():
    narrow, wide = (normal(spread).variable((2,), 1.0) for spread in (1.0, 3.0))
    assert narrow.owner.op != wide.owner.op
    resized = pickle.loads(cloudpickle.dumps(change_dist_size(wide, (3,), expand=True)))
    assert pm.draw(resized, mode="FAST_COMPILE").shape == (3, 2)
    found = pm.logp(resized, np.zeros((3, 2))).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(found, stats.norm.logpdf(0, 1, 3))


def test_the_outcome_prints_as_any_variable_of_pymc(propylea):
    outcome = fz.holling2(propylea)["eaten"]
    assert outcome.str_repr().startswith("eaten ~ binomial(")
    assert r"\operatorname{binomial}" in outcome._repr_latex_()


def test_a_model_leaves_nothing_behind(propylea):
    model = fz.holling2(propylea)
    log_density_of(model)
    kept = weakref.ref(model["eaten"].owner.op.distribution.log_density)
    del model
    gc.collect()
    assert kept() is None
