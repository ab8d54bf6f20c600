import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import frzoo as fz
from frzoo.cli.main import main
from frzoo.inference.engines.compiled_density import CompiledDensity
from frzoo.models.factories.candidates import candidates
from independent import RATES, TYPICAL, adaptive, rogers
from support import assert_sampled_well, outcomes_of, run_fit, shared_data


@pytest.fixture(scope="module")
def classical():
    return run_fit(fz.abbott(fz.load_dataset("phytoseiulus")))


@pytest.fixture(scope="module")
def ode():
    return run_fit(fz.holling2(fz.load_dataset("phytoseiulus"), mortality=True))


@pytest.mark.parametrize("name", RATES)
def test_mortality_in_every_ode_matches_scipy(name):
    plan = fz.plan_trials([4, 64, 64, 30], predators=[1, 1, 3, 0], duration=[24, 24, 6, 24])
    outcomes = outcomes_of(
        getattr(fz, name)(plan, mortality=True), TYPICAL[name] | {"mortality": 0.02}
    )
    expected = [adaptive(name, TYPICAL[name], *row, mortality=0.02) for row in plan.to_numpy()]
    np.testing.assert_allclose(outcomes.mean()[0] / plan["offered"], expected, atol=1e-6)


def test_limnophora_agrees_with_bayesfr():
    trials = shared_data("limnophora").query("setting == 'laboratory' and temperature == 9.6")
    priors = {name: pm.Exponential.dist(1) for name in ("a", "h", "mortality")}
    fit = run_fit(fz.holling2(trials, mortality=True, priors=priors))
    assert_sampled_well(fit)
    # BayesFR 1.0.1's tutorial, printed to two decimals.
    for name, (mean, sd) in {
        "a": (0.43, 0.23),
        "h": (0.25, 0.23),
        "mortality": (0.09, 0.03),
    }.items():
        assert fit.summary().loc[name, "mean"] == pytest.approx(mean, abs=0.005 + 0.1 * sd)
        assert fit.summary().loc[name, "sd"] == pytest.approx(sd, abs=0.005 + 0.15 * sd)


def test_compare_turns_mortality_on_when_controls_lost_prey(mites):
    assert all("mortality" in name for name in candidates(mites))
    assert len(candidates(mites)) == 6
    spared = mites.assign(eaten=mites["eaten"] * mites["predators"])
    assert not any("mortality" in name for name in candidates(spared))
    named = candidates(mites, responses=[fz.abbott, "competing_risks"])
    assert list(named) == ["abbott (exponential, constant)", "competing_risks (mixture of 2)"]


def test_models_explain_what_they_need_of_controls(mites):
    with pytest.raises(
        fz.InputError, match=r"lost without a predator.*zero probability.*mortality=True"
    ):
        fz.holling2(mites)
    for build in (fz.abbott, fz.competing_risks, lambda t: fz.holling2(t, mortality=True)):
        with pytest.warns(fz.FrzooWarning, match="no controls"):
            build(mites[mites["predators"] > 0])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda t: fz.abbott(t, mean="logistic"), "Unknown mean"),
        (lambda t: fz.abbott(t, dispersion="c"), "Unknown dispersion 'c'.*by_density"),
        (lambda t: fz.abbott(t.assign(predators=2 * t["predators"])), "one predator"),
        (lambda t: fz.competing_risks(t.assign(duration=t["offered"])), "single duration"),
        (lambda t: fz.competing_risks(t, components=1), 'natural="binomial"'),
        (lambda t: fz.competing_risks(t, natural="beta", components=3), "mixture"),
        (lambda t: fz.competing_risks(t, priors={"phi1": 0.4, "phi2": 0.1}), "must lie below"),
        (lambda t: fz.competing_risks(t, priors={"w1": 1.5}), "below 1"),
    ],
)
def test_bad_input_names_the_cause(mites, build, cause):
    with pytest.raises(fz.InputError, match=cause):
        build(mites)


def test_the_gompertz_mean_is_the_papers_equation_3():
    a, b, c, phi, n = 12.0, 2.5, 0.15, 0.2, np.array([5, 20, 40])
    model = fz.abbott(fz.plan_trials(n, duration=1), mean="gompertz")
    values = {"plateau": a * (1 - np.exp(-b)), "delay": b, "rise": c, "phi": phi, "dispersion": 0.1}
    eaten = a * (np.exp(-b * np.exp(-c * n)) - np.exp(-b))
    np.testing.assert_allclose(outcomes_of(model, values).mean()[0], n * phi + (1 - phi) * eaten)


def test_net_predation_switches_natural_mortality_off(classical, ode):
    def draws(fit, *names):
        return (fit.idata["posterior"][name].to_numpy().ravel() for name in names)

    plateau, rise = draws(classical, "plateau", "rise")
    for fit, eaten in (
        (classical, -plateau * np.expm1(-40 * rise)),
        (ode, 40 * rogers(*draws(ode, "a", "h"), 40, 24)),
    ):
        assert_sampled_well(fit)
        row = fit.predict(40, mortality=False).iloc[0]
        expected = [eaten.mean(), *np.quantile(eaten, [0.025, 0.975])]
        np.testing.assert_allclose(row[["mean", "lower", "upper"]], expected, rtol=2e-3)
        assert row["upper"] < fit.predict(40)["lower"].item()
    with pytest.raises(fz.InputError, match="single duration"):
        classical.predict(40, duration=48)


def test_these_models_compare_save_report_and_plot_like_any_other(classical, ode, tmp_path):
    result = fz.load(fz.compare({"Abbott": classical, "II": ode}).save(tmp_path / "mites.nc"))
    net = result.predict(40, mortality=False)["mean"].item()
    assert net == pytest.approx(classical.predict(40, mortality=False)["mean"].item(), rel=1e-3)
    page = fz.report(result, tmp_path / "mites.html").read_text(encoding="utf-8")
    assert f"{net:.2f}" in page.split("Net predation")[1]
    ax = fz.plot_losses(result, mortality=False, ax=Figure().add_subplot())
    mean, below, above = (line.get_ydata()[-1] for line in ax.lines[:3])
    assert mean == pytest.approx(net, rel=0.02)
    assert (above - below) / 2 == pytest.approx(
        classical.predict(40, mortality=False)["predictive_sd"].item(), rel=0.02
    )


def test_the_command_line_finds_the_controls(tmp_path, monkeypatch, ode):
    monkeypatch.chdir(tmp_path)
    assert main(["fit", "phytoseiulus", "--no-mortality"]) == 2
    assert main(["fit", "phytoseiulus", "--json", "r.json", "--quiet"]) == 0
    figures = json.loads((tmp_path / "r.json").read_text("utf-8"))
    assert figures["net_predation"][-1]["mean"] == pytest.approx(
        ode.predict(40, mortality=False)["mean"].item()
    )


@pytest.mark.slow
def test_the_evidence_of_a_mixture_counts_its_ordering(mites, tmp_path):
    controls = mites[mites["predators"] == 0]
    fit = run_fit(fz.competing_risks(controls))
    assert_sampled_well(fit)
    # Uniform on the unordered cube, which is the same model.
    grid = (np.arange(120) + 0.5) / 120
    first, second, weight = np.meshgrid(grid, grid, grid, sparse=True)
    total = sum(
        np.log(
            weight * stats.binom.pmf(y, 40, first) + (1 - weight) * stats.binom.pmf(y, 40, second)
        )
        for y in controls["eaten"]
    )
    assert fit.evidence.log == pytest.approx(special.logsumexp(total) - 3 * np.log(120), abs=0.05)
    loaded, point = fz.load(fit.save(tmp_path / "fit.nc")), np.zeros(3)
    assert CompiledDensity(loaded.model)(point)[0] == CompiledDensity(fit.model)(point)[0]
    assert "Competing risks" in fz.report(loaded, tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_bivariate_posterior_is_sound_and_predicts_less_predation_than_abbott(mites, classical):
    fit = run_fit(fz.competing_risks(mites))
    assert_sampled_well(fit)
    assert fit.summary()["r_hat"].max() < 1.01
    assert not fit.idata["sample_stats"]["diverging"].any()
    bivariate, abbott = (
        item.predict(40, mortality=False)["mean"].item() for item in (fit, classical)
    )
    assert bivariate < abbott - 1


@pytest.mark.slow
def test_a_linear_death_process_has_the_posterior_of_the_binomial(propylea, tmp_path):
    few = propylea[propylea["offered"] < 20]
    markov, binomial = (run_fit(fz.linear(few, likelihood=name)) for name in ("markov", "binomial"))
    assert markov.evidence.log == pytest.approx(binomial.evidence.log, abs=0.01)
    pd.testing.assert_frame_equal(
        fz.load(markov.save(tmp_path / "fit.nc")).predict(), markov.predict()
    )
    with markov.model:
        idata = pm.sample(300, chains=2, cores=1, random_seed=1, progressbar=False)
        eaten = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False)[
            "posterior_predictive"
        ]["eaten"]
    expected = binomial.predict(few["offered"])["mean"]
    np.testing.assert_allclose(eaten.mean(("chain", "draw")), expected, atol=0.25)
