"""The Markov solver, through the models that use it."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, special, stats

import frzoo as fz
from frzoo.inference.engines.compiled_density import CompiledDensity
from frzoo.solvers.beta_quadrature import beta_rule
from independent import RATES, TYPICAL, bivariate, central_differences, death_process
from support import outcomes_of

PREDATION = {"alpha": 0.86, "beta": 0.057, "delta": 0.44, "epsilon": 0.77}
PRINTED = {"phi1": 0.12, "phi2": 0.34, "w1": 0.77, **PREDATION}


def distribution(factory, values, offered, predators=1, duration=24, **options):
    plan = fz.plan_trials(offered, predators=predators, duration=duration, replicates=offered + 1)
    outcomes = outcomes_of(factory(plan, **options), values)
    return np.exp(outcomes.log_density(np.arange(offered + 1))[0]), outcomes


@pytest.mark.parametrize("name", RATES)
def test_every_death_process_matches_the_matrix_exponential(name):
    values = TYPICAL[name] | {"mortality": 0.01}
    actual, outcomes = distribution(
        getattr(fz, name), values, 60, 2, likelihood="markov", mortality=True
    )
    expected = death_process(name, TYPICAL[name], 60, 2, 24, mortality=0.01)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-9)
    twin = stats.rv_discrete(values=(np.arange(61), expected / expected.sum()))
    assert (outcomes.mean()[0, 0], outcomes.variance()[0, 0]) == pytest.approx(
        (twin.mean(), twin.var())
    )


@pytest.mark.parametrize("offered", [1, 40, 2000])
def test_the_linear_response_gives_the_binomial_far_into_its_tails(offered):
    actual, _ = distribution(fz.linear, {"a": 0.01}, offered, likelihood="markov")
    expected = stats.binom.pmf(np.arange(offered + 1), offered, -np.expm1(-0.24))
    np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-280)


@given(
    offered=st.integers(1, 14),
    phi=st.floats(0, 0.95),
    alpha=st.floats(-3, 3),
    beta=st.floats(-0.3, 0.3),
    delta=st.floats(0.01, 3),
    epsilon=st.floats(0.2, 2),
)
def test_the_bivariate_process_matches_the_matrix_exponential(offered, **values):
    actual, _ = distribution(fz.competing_risks, values, offered, natural="binomial")
    np.testing.assert_allclose(actual, bivariate(offered, **values), rtol=0, atol=1e-9)


def test_the_papers_mixture_matches_the_matrix_exponential_and_simulation():
    actual, outcomes = distribution(fz.competing_risks, PRINTED, 40)
    expected = 0.77 * bivariate(40, 0.12, **PREDATION) + 0.23 * bivariate(40, 0.34, **PREDATION)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-9)

    # Event by event, with a clock for each of the two risks.
    rng, size = np.random.default_rng(0), 40_000
    death_rate = -np.log1p(-np.where(rng.random(size) < 0.77, 0.12, 0.34))
    time, lost, eaten = np.zeros((3, size))
    for left in range(40, 0, -1):
        natural = rng.exponential(1 / (death_rate * left))
        attack = rng.exponential(
            0.44 / (np.exp(0.86 + 0.057 * eaten) * -np.expm1(-0.44 * left**0.77))
        )
        time += np.minimum(natural, attack)
        lost += time < 1
        eaten += attack < natural
    for draws in (lost, outcomes.draw(rng, 1000).ravel()):
        np.testing.assert_allclose(
            (draws[:, None] <= np.arange(41)).mean(axis=0), actual.cumsum(), atol=0.01
        )


def test_the_beta_mixture_is_equation_9():
    values = {"phi": 0.17, "dispersion": 0.3}
    mixing = stats.beta(0.17 / 0.3, 0.83 / 0.3)
    actual, _ = distribution(fz.competing_risks, values | PREDATION, 10, natural="beta")
    expected, _ = integrate.quad_vec(
        lambda u: bivariate(10, mixing.ppf(u), **PREDATION), 0, 1, epsabs=1e-9
    )
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-6)
    controls, _ = distribution(fz.competing_risks, values, 40, predators=0, natural="beta")
    np.testing.assert_allclose(
        controls, stats.betabinom(40, *mixing.args).pmf(np.arange(41)), rtol=1e-8
    )


@pytest.mark.parametrize(("mean", "dispersion"), [(0.17, 0.05), (0.5, 1.0), (0.9, 0.5), (0.3, 4.0)])
def test_beta_quadrature_matches_scipy(mean, dispersion):
    with np.errstate(all="ignore"):
        nodes, weights = special.roots_jacobi(7, (1 - mean) / dispersion - 1, mean / dispersion - 1)
    np.testing.assert_allclose(
        beta_rule(mean, dispersion, 7), [(nodes + 1) / 2, weights / weights.sum()], rtol=1e-7
    )


@pytest.mark.parametrize(
    "build",
    [
        fz.competing_risks,
        lambda trials: fz.competing_risks(trials, natural="beta"),
        lambda trials: fz.holling2(trials, likelihood="markov", mortality=True),
        pytest.param(
            lambda trials: fz.competing_risks(trials, natural="beta"), marks=pytest.mark.slow
        ),
        pytest.param(
            lambda trials: fz.competing_risks(trials, natural="binomial"), marks=pytest.mark.slow
        ),
        pytest.param(
            lambda trials: fz.competing_risks(trials, components=3), marks=pytest.mark.slow
        ),
        pytest.param(
            lambda trials: fz.abbott(trials, mean="gompertz", dispersion="by_group_and_density"),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_gradients_match_finite_differences_and_pymc_has_our_likelihood(mites, build):
    model = build(mites)
    density, rng = CompiledDensity(model), np.random.default_rng(0)
    for point in rng.normal(-0.5, 0.5, (3, density.size)):
        point[[variable.name == "beta" for variable in model.value_vars]] = 0.05
        expected = central_differences(lambda x: density(x)[0], point)
        np.testing.assert_allclose(density(point)[1], expected, rtol=1e-5, atol=1e-5)
    named = dict(zip((variable.name for variable in model.value_vars), point, strict=True))
    theirs = model.compile_logp(model.observed_RVs, sum=False, mode="FAST_COMPILE")(named)[0]
    ours = outcomes_of(model, density.constrain(point[None])).log_density(mites["eaten"].to_numpy())
    np.testing.assert_allclose(theirs, ours[0], rtol=1e-8)


def test_pymc_draws_from_the_process_and_keeps_the_mixture_in_order():
    plan = fz.plan_trials([5, 40], duration=24)
    model = fz.competing_risks(plan, priors=PREDATION)
    prior = pm.sample_prior_predictive(3000, model=model, random_seed=1)["prior"]
    first, second = (prior[name].to_numpy().ravel() for name in ("phi1", "phi2"))
    # The two are the order statistics of two uniform numbers.
    assert (first < second).all()
    assert stats.kstest(first, stats.beta(1, 2).cdf).pvalue > 1e-3
    assert stats.kstest(second, stats.beta(2, 1).cdf).pvalue > 1e-3
    values = {name: prior[name].to_numpy().ravel() for name in ("phi1", "phi2", "w1")}
    outcomes = outcomes_of(model, values)
    scores = (prior["eaten"].to_numpy()[0] - outcomes.mean()).sum(axis=0) / np.sqrt(
        outcomes.variance().sum(axis=0)
    )
    assert np.abs(scores).max() < 4


def test_a_chain_too_stiff_to_solve_still_has_a_mean():
    values = {**PRINTED, "alpha": -0.5, "beta": 0.6}
    outcomes = outcomes_of(fz.competing_risks(fz.plan_trials(60, duration=24)), values)
    draws = outcomes.draw(np.random.default_rng(0), 40_000)
    assert outcomes.mean().item() == pytest.approx(
        draws.mean(), abs=4 * draws.std() / np.sqrt(4000)
    )


def test_limits_are_stated():
    def trials(offered):
        return pd.DataFrame(
            {"offered": [offered, 5], "eaten": 3, "predators": [1, 0], "duration": 1}
        )

    with pytest.raises(fz.InputError, match=r"at most 2,000 prey.*betabinomial"):
        fz.holling2(trials(2001), likelihood="markov", mortality=True)
    with pytest.raises(fz.InputError, match="at most 100 prey"):
        fz.competing_risks(trials(101))
    with pytest.raises(fz.InputError, match="Poisson"):
        fz.holling2(trials(9), likelihood="markov", depletion=False)
