"""Repairs of LOO, against exact values and refits without the trial."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import integrate, stats

import frzoo as fz
from frzoo.inference.loo import limits
from frzoo.models.building.pymc_model import build_model
from support import fish, run_fit


@pytest.mark.slow
@pytest.mark.parametrize("terms", ["(1|fish)", "(1|tank/fish)"])
def test_an_outlier_gets_the_value_of_a_refit(terms):
    trials = fish(count=9).eval("tank = fish // 3")
    trials.loc[5, "eaten"] += 25
    # One estimate has a Monte Carlo error of about 0.1.
    fits = [run_fit(fz.holling2(trials, formulas={"h": terms}), seed=seed) for seed in range(1, 5)]
    for fit in fits:
        assert fit.psis.pareto_k[5] > 0.7 > fit.loo.pareto_k[5]
        assert fit.run.loo_repairs == ("multiple importance sampling (Veach and Guibas 1995)",)
    without = run_fit(build_model(fit.specification.of_rows(trials.index != 5)))
    found = sum(float(fit.loo.elpd_i[5]) for fit in fits) / len(fits)
    assert found == pytest.approx(fit.evidence.log - without.evidence.log, abs=0.15)


def test_what_only_the_trial_rules_out_counts_against_it():
    eaten, duration = np.array([5, 7, 6, 12]), np.array([1, 1, 1, 4])
    with pm.Model() as model:
        rate = pm.Uniform("rate", 0, 1)
        pm.Binomial("eaten", 20, pm.math.minimum(rate * duration, 1), observed=eaten)
    fit = run_fit(model)
    assert fit.psis.pareto_k[3] > 0.7 > fit.loo.pareto_k[3]
    # The others give the rate a beta posterior, of which five sixths lie beyond 1/4.
    others = stats.beta(1 + 18, 1 + 42)
    exact = others.expect(lambda x: stats.binom.pmf(12, 20, 4 * x), ub=1 / 4)
    assert float(fit.loo.elpd_i[3]) == pytest.approx(np.log(exact), abs=0.25)


@pytest.mark.parametrize("last", [12, 20])
def test_the_same_holds_for_an_individual(last):
    eaten = [4, 6, 5, 8, 7, 9, 2, 3, 2, 6, 5, 7, 6, 7, 6]
    trials = pd.DataFrame({"offered": 20, "eaten": eaten, "predators": 1, "duration": 1})
    trials["fish"] = trials.index // 3
    trials.loc[14, ["eaten", "duration"]] = last, 4
    fit = run_fit(fz.linear(trials, depletion=False, formulas={"a": "(1|fish)"}))
    # Where all were eaten, the Pareto k shows nothing.
    assert (fit.psis.pareto_k[14] > 0.7) == (last < 20)
    assert fit.loo.pareto_k[14] < 0.7
    without = run_fit(build_model(fit.specification.of_rows(trials.index != 14)))
    exact = fit.evidence.log - without.evidence.log
    assert float(fit.loo.elpd_i[14]) == pytest.approx(exact, abs=0.25)


def zoo_model(offered, eaten, duration):
    trials = {"offered": offered, "eaten": eaten, "predators": 1, "duration": duration}
    return fz.linear(pd.DataFrame(trials), depletion=False, priors={"a": pm.Uniform.dist(0, 1)})


def own_model(offered, eaten, duration):
    with pm.Model() as model:
        pm.Binomial("eaten", offered, pm.Uniform("a", 0, 1) * np.array(duration), observed=eaten)
    return model


def one_long_trial(eaten):
    return [20, 20, 20, 10], [5, 7, 6, eaten], [1, 1, 1, 4]


def exact_elpd(eaten):
    """The short trials give `a` a beta posterior, and the long one is impossible beyond 1/4."""
    others = stats.beta(1 + 18, 1 + 42)
    chance, _ = integrate.quad(lambda a: others.pdf(a) * stats.binom.pmf(eaten, 10, 4 * a), 0, 0.25)
    return np.log(chance)


@pytest.mark.parametrize("build", [zoo_model, own_model])
@pytest.mark.parametrize("eaten", [8, 10])
def test_a_trial_that_alone_sets_a_limit(build, eaten):
    fit = run_fit(build(*one_long_trial(eaten)))
    # Three times the error that is allowed to each of the two integrals.
    assert float(fit.loo.elpd_i[3]) == pytest.approx(exact_elpd(eaten), abs=0.09)
    assert not fit.loo.warning
    assert "adaptive importance sampling for influential trials" in fit.methods


def test_a_limit_that_is_not_repaired_is_flagged_until_a_refit(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "MOST_SIZE", 0)
    fit = fz.load(run_fit(zoo_model(*one_long_trial(10))).save(tmp_path / "fit.nc"))
    assert np.flatnonzero(fit.loo.pareto_k > 0.7).tolist() == [3]
    assert "refit_loo()" in fit.warnings[-1]
    assert "for influential trials" not in fit.methods
    fit.refit_loo(progress=False)
    assert not fit.loo.warning
    assert float(fit.loo.elpd_i[3]) == pytest.approx(exact_elpd(10), abs=0.05)


@pytest.mark.parametrize("build", [zoo_model, own_model])
@pytest.mark.parametrize(
    "trials",
    [
        pytest.param(([20] * 5, [5, 4, 6, 19, 19], [1, 1, 0.9, 4, 4]), id="shared"),
        pytest.param(([100] * 4, [5, 7, 6, 9], [1, 1, 1, 1.5]), id="far"),
    ],
)
def test_other_limits_are_left_alone(build, trials, monkeypatch):
    monkeypatch.setattr(limits, "MOST_SIZE", 0)  # so that no repair could hide a flag
    fit = run_fit(build(*trials))
    assert not fit.loo.warning
    assert "adaptive importance sampling" not in fit.run.loo_repairs
