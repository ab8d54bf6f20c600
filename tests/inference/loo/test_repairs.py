"""LOO by multiple importance sampling, against exact values and refits without the trial."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import frzoo as fz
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


def test_the_same_holds_for_an_individual():
    eaten = [4, 6, 5, 8, 7, 9, 2, 3, 2, 6, 5, 7, 6, 7, 6]
    trials = pd.DataFrame({"offered": 20, "eaten": eaten, "predators": 1, "duration": 1})
    trials["fish"] = trials.index // 3
    trials.loc[14, ["eaten", "duration"]] = 12, 4
    fit = run_fit(fz.linear(trials, depletion=False, formulas={"a": "(1|fish)"}))
    assert fit.psis.pareto_k[14] > 0.7 > fit.loo.pareto_k[14]
    without = run_fit(build_model(fit.specification.of_rows(trials.index != 14)))
    exact = fit.evidence.log - without.evidence.log
    assert float(fit.loo.elpd_i[14]) == pytest.approx(exact, abs=0.25)
