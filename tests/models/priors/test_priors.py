import numpy as np
import pymc as pm
import pytest
from scipy import integrate, stats

import frzoo as fz
from frzoo.models.building.recognition import specification_of
from frzoo.models.priors.distributions import FAMILIES
from frzoo.models.priors.pymc_translation import from_pymc, inputs_of, to_pymc


def log_density(variable, x):
    return pm.logp(variable, x).eval(mode="FAST_COMPILE")


def priors_of(model):
    return specification_of(model).priors


@pytest.mark.parametrize("name", FAMILIES)
def test_each_family_survives_the_round_trip_and_matches_scipy(name):
    arguments = dict(zip(FAMILIES[name].arguments, (1.5, 2.5, 3.5), strict=False))
    original = getattr(pm, name).dist(**arguments)
    prior = from_pymc("x", original, -np.inf, np.inf)
    assert prior.family == name
    assert prior.arguments == pytest.approx(tuple(arguments.values()))
    x = prior.quantile([0.1, 0.5, 0.9])
    expected = log_density(original, x)
    np.testing.assert_allclose(log_density(to_pymc(prior, *inputs_of(prior, {})), x), expected)
    np.testing.assert_allclose(FAMILIES[name].scipy(*prior.arguments).logpdf(x), expected)


@pytest.mark.parametrize(
    "given",
    [
        lambda: pm.Normal.dist(0.2, 1),
        lambda: pm.Uniform.dist(-1, 3),
        lambda: pm.TruncatedNormal.dist(0.2, 1, lower=-2, upper=3),
        lambda: pm.Truncated.dist(pm.Gamma.dist(2, 1), upper=3),
        lambda: pm.Gumbel.dist(0.5, 1),
        lambda: pm.Truncated.dist(pm.Gumbel.dist(0.5, 1), upper=3),
        lambda: pm.Truncated.dist(pm.Wald.dist(1, 2), upper=5),
        lambda: pm.HalfStudentT.dist(20, sigma=1),
    ],
)
def test_a_prior_is_cut_to_its_parameter_and_still_integrates_to_one(given):
    prior = from_pymc("h", given(), 0.0, np.inf)
    assert prior.support[0] == 0
    x = np.linspace(1e-9, min(prior.support[1], 25), 20_001)
    density = np.exp(log_density(to_pymc(prior, *inputs_of(prior, {})), x))
    assert integrate.simpson(density, x=x) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (lambda: stats.expon(), "must be a PyMC distribution"),
        (lambda: "Exponential(1)", "must be a PyMC distribution"),
        (lambda: pm.HalfFlat.dist(), "improper"),
        (lambda: pm.Poisson.dist(1), "continuous"),
        (lambda: pm.Exponential.dist([1, 2]), "one number"),
        (lambda: pm.Exponential.dist(-1), "not a valid"),
        (lambda: pm.Uniform.dist(2, 1), "not a valid"),
        (lambda: pm.Normal.dist(-8, 1), "not the log scale"),
        (lambda: pm.Exponential.dist(pm.HalfNormal.dist(1)), "random argument"),
        (lambda: -0.5, "at least 0"),
        (lambda: float("nan"), "at least 0"),
    ],
)
def test_bad_priors_name_the_cause(propylea, given, cause):
    with pytest.raises(fz.InputError, match=cause):
        fz.holling2(propylea, priors={"h": given()})


def test_an_unknown_prior_name_lists_the_known(propylea):
    with pytest.raises(fz.InputError, match=r"Unknown parameter 'Th'.*'a' or 'h'"):
        fz.holling2(propylea, priors={"Th": pm.Exponential.dist(1)})


def test_defaults_ignore_the_outcomes_and_follow_the_unit_of_time(propylea):
    hours = priors_of(fz.holling2(propylea))
    assert priors_of(fz.holling2(propylea.assign(eaten=0))) == hours
    days = priors_of(fz.holling2(propylea.assign(duration=1)))
    assert days["a"].quantile(0.3) == pytest.approx(24 * hours["a"].quantile(0.3))
    assert days["h"].quantile(0.3) == pytest.approx(hours["h"].quantile(0.3) / 24)


def test_the_generalised_prior_nests_those_of_types_two_and_three(propylea):
    general = priors_of(fz.generalized_holling(propylea))
    for q, factory in enumerate((fz.holling2, fz.holling3)):
        special = priors_of(factory(propylea))
        assert general["h"] == special["h"]
        assert general["a"].quantile(0.3, {"q": q}) == pytest.approx(special["a"].quantile(0.3))


def test_one_distribution_can_serve_two_parameters(propylea):
    shared = pm.HalfStudentT.dist(4, sigma=1)
    model = fz.holling2(propylea, priors={"a": shared, "h": shared})
    a, h = pm.draw([model["a"], model["h"]], 300, random_seed=0, mode="FAST_COMPILE")
    assert abs(stats.spearmanr(a, h).statistic) < 0.2
