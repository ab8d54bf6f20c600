"""The sampler's coordinates, its longer runs, and the published curves that once defeated it."""

import numpy as np
import pandas as pd
import pytest

import frzoo as fz
from frzoo.inference.engines.compiled_density import CompiledDensity
from frzoo.inference.sampling import initialisation, posterior, sampler
from frzoo.models.building.recognition import specification_of
from support import assert_sampled_well, run_fit, shared_data, two_species

MODELS = {
    "II": lambda: fz.holling2(fz.load_dataset("propylea")),
    "III, replaced": lambda: fz.holling3(two_species(), depletion=False, likelihood="poisson"),
    "generalised": lambda: fz.generalized_holling(fz.load_dataset("propylea")),
    "by level": lambda: fz.generalized_holling(two_species(), by="species"),
    "risks": lambda: fz.competing_risks(fz.load_dataset("phytoseiulus"), natural="beta"),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_coordinates_have_the_right_jacobian_and_gradient(name):
    model, rng = MODELS[name](), np.random.default_rng(0)
    moved, (mode, *_) = initialisation.locate_modes(
        specification_of(model), CompiledDensity(model), rng
    )
    assert moved.changes
    own, steps = moved.untransformed, 1e-5 * np.eye(moved.size)
    for point in mode.around(3, rng):
        jacobian = (moved.original(point + steps)[0] - moved.original(point - steps)[0]) / 2e-5
        value, gradient = moved(point)
        expected = own(moved.original(point[None])[0][0])[0] + np.linalg.slogdet(jacobian)[1]
        assert value == pytest.approx(expected, abs=1e-5)
        slopes = (moved.log_densities(point + steps) - moved.log_densities(point - steps)) / 2e-5
        assert gradient == pytest.approx(slopes, rel=1e-4, abs=1e-4)


@pytest.mark.slow
def test_more_draws_are_taken_where_they_are_the_cure(propylea, monkeypatch, tmp_path):
    model = fz.generalized_holling(propylea, likelihood="betabinomial")
    settings = posterior.Settings.checked(1000, 4, 1)
    for ess, r_hat, thinning in [(900, 1.0, 1), (200, 1.0, 4), (900, 1.02, 3), (5, 1.5, 1)]:
        mixing = pd.DataFrame({"ess_bulk": [ess], "ess_tail": ess, "r_hat": r_hat})
        assert sampler._thinning_for(mixing, settings, 1) == thinning
    usual, runs = run_fit(model), []
    monkeypatch.setattr(sampler, "_thinning_for", lambda *given: 3)
    sample = sampler.nuts.sample
    monkeypatch.setattr(
        sampler.nuts, "sample", lambda *x, **y: runs.append(sample(*x, **y)) or runs[-1]
    )
    fit = fz.load(run_fit(model).save(tmp_path / "fit.nc"))
    assert fit.idata["posterior"].sizes == {"chain": 4, "draw": 1000}
    energy = runs[-1].stats["energy"]
    assert energy.shape == (4, 3000)
    np.testing.assert_array_equal(fit.idata["sample_stats"]["energy"], energy[:, 2::3])
    assert fit.summary()["ess_bulk"].min() > usual.summary()["ess_bulk"].min()
    assert "thinned to that length" in fit.methods


def test_huge_counts_do_not_set_off_the_accelerators_check():
    plan = fz.plan_trials([1e5, 3e5, 1e6, 3e6], duration=1, replicates=3)
    model = fz.holling2(plan, likelihood="betabinomial")
    trials = fz.simulate(model, {"a": 0.5, "h": 3e-6, "dispersion": 0.02}, seed=1)
    fit = fz.fit(fz.holling2(trials, likelihood="betabinomial"), seed=1, progress=False)
    assert fit.run.engine == "compiled"


@pytest.mark.slow
@pytest.mark.parametrize("curve", [1058, 1242, 1681, 2110, 2355, 2713])
def test_hard_curves_sample_cleanly_and_match_quadrature(curve):
    trials = shared_data("forage").query(f"curve == {curve}")
    assert_sampled_well(run_fit(fz.generalized_holling(trials, likelihood="betabinomial")))
    fit = run_fit(model := fz.generalized_holling(trials))
    assert_sampled_well(fit)
    assert fit.evidence.log == pytest.approx(fz.quadrature(model).log, abs=0.05)
