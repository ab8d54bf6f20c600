"""Predators that differ, against SciPy's quadrature."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given, settings, strategies as st
from scipy import integrate, special, stats

import frzoo as fz
from frzoo.cli.main import main
from frzoo.models.building.recognition import specification_of
from frzoo.models.factories.candidates import specify_candidates
from independent import rogers
from support import assert_sampled_well, means_of, reference, run_fit, two_prey

VALUES = {"a": 0.1, "h": 0.6, "sd(a)": 0.6, "sd(h)": 0.35}


def scores_of(trials, variation, values=VALUES, nodes=None, **options):
    specification = specification_of(fz.holling2(trials, variation=variation, **options))
    return specification.with_nodes(nodes).log_likelihood(values, None)[0]


def trials_of(offered, eaten):
    return pd.DataFrame({"offered": offered, "eaten": eaten, "predators": 1, "duration": 24})


@pytest.mark.parametrize("variation", [["a"], ["h"], ["a", "h"]])
@pytest.mark.parametrize("scale", [1, 400])
def test_the_likelihood_matches_a_dense_grid(variation, scale):
    """At the larger scale a trial is a ridge, a fiftieth as wide as the spread of predators."""
    trials = trials_of(np.multiply([4, 16, 16, 64], scale), np.multiply([3, 5, 14, 33], scale))
    values = VALUES | {"h": 0.6 / scale}
    z = np.linspace(-8, 8, 1601)
    a = values["a"] * np.exp(values["sd(a)"] * z)[:, None] if "a" in variation else values["a"]
    h = values["h"] * np.exp(values["sd(h)"] * z) if "h" in variation else values["h"]
    log_weights = stats.norm.logpdf(z) + np.log(0.01)
    log_weights = log_weights[:, None] * ("a" in variation) + log_weights * ("h" in variation)
    for (offered, eaten), found in zip(
        trials.to_numpy()[:, :2], scores_of(trials, variation, values), strict=True
    ):
        terms = stats.binom.logpmf(eaten, offered, rogers(a, h, offered, 24).clip(0, 1))
        terms, weights = np.broadcast_arrays(terms, log_weights)
        part = np.s_[:] if len(variation) == 2 else np.s_[:, 0] if "a" in variation else np.s_[0]
        expected = special.logsumexp((terms + weights)[part])
        # What no predator within five spreads could do is past the rule's reach, and of no weight.
        assert found == pytest.approx(expected, abs=0.003) or max(found, expected) < -20


def test_widely_varying_predators_match_a_dense_grid():
    trials = trials_of([4, 4, 16, 128, 128, 128], [0, 4, 5, 3, 52, 128])
    z = np.linspace(-7, 7, 2001)
    a, h = 0.1 * np.exp(2.5 * z)[:, None], 0.7 * np.exp(2.5 * z)
    weights = np.outer(stats.norm.pdf(z), stats.norm.pdf(z)) * (z[1] - z[0]) ** 2
    expected = []
    for offered, rows in trials.groupby("offered"):
        # Rogers' equation by Wright's omega function, since Lambert's W would overflow.
        scale = a * h * offered
        left = special.wrightomega(np.log(scale) + scale - 24 * a) / scale
        chances = (stats.binom.pmf(x, offered, (1 - left).clip(0, 1)) for x in rows["eaten"])
        expected += [np.log((x * weights).sum()) for x in chances]
    values = {"a": 0.1, "h": 0.7, "sd(a)": 2.5, "sd(h)": 2.5}
    model = specification_of(fz.holling2(trials, variation=["a", "h"])).with_nodes(256)
    np.testing.assert_allclose(model.log_likelihood(values, 64)[0], expected, atol=0.005)


def test_amounts_of_replaced_prey_match_quad():
    def density(z):
        mean = 24 / (0.6 + 1 / (0.1 * np.exp(0.6 * z) * 10))
        return stats.norm.pdf(z) * stats.gamma.pdf(17.3, 1000, scale=mean / 1000)

    found = scores_of(
        trials_of([10], 17.3),
        "a",
        VALUES | {"dispersion": 0.001},
        depletion=False,
        likelihood="gamma",
    )
    assert found == pytest.approx(np.log(integrate.quad(density, -3, 3, points=[0.4])[0]), abs=1e-4)


@settings(max_examples=10)
@given(st.sampled_from([1, 12, 350]), st.floats(0, 1), st.floats(0.02, 0.3))
def test_probabilities_sum_to_one_and_give_the_moments(offered, spread, a):
    counts, values = np.arange(offered + 1), VALUES | {"sd(a)": spread, "a": a}
    model = specification_of(fz.holling2(trials_of(offered, counts), variation="a"))
    outcomes = model.with_nodes(96).outcomes(values)
    chances = np.exp(outcomes.log_density(counts)[0])
    assert chances.sum() == pytest.approx(1, abs=1e-3)
    assert outcomes.mean()[0, 0] == pytest.approx(chances @ counts, rel=2e-3)
    variance = chances @ counts**2 - (chances @ counts) ** 2
    assert outcomes.variance()[0, 0] == pytest.approx(variance, rel=0.02)


def test_row_order_and_the_unit_of_time_change_nothing(propylea):
    other = propylea.sample(frac=1, random_state=0).assign(duration=1)
    found = scores_of(other, ["h", "a"], VALUES | {"a": 2.4, "h": 0.025})
    np.testing.assert_allclose(found, scores_of(propylea, ["a", "h"])[other.index], atol=1e-6)


@pytest.mark.parametrize(
    "key",
    [
        "holling2 a",
        *(
            pytest.param(f"{name} {what}", marks=pytest.mark.slow)
            for name, whats in (("holling2", ["h", "a,h"]), ("generalized_holling", ["a"]))
            for what in whats
        ),
    ],
)
def test_the_evidence_and_loo_of_propylea(key, propylea):
    expected, (name, variation) = reference("propylea_variation", "extensions")[key], key.split()
    fit = run_fit(getattr(fz, name)(propylea, variation=variation.split(",")))
    assert_sampled_well(fit)
    assert fit.evidence.log == pytest.approx(
        expected["log_evidence"], abs=0.05 + 2 * expected["error"]
    )
    assert fit.loo.elpd == pytest.approx(expected["elpd_loo"], abs=0.5)


@pytest.mark.parametrize(
    ("variation", "log_evidence", "elpd"),
    [
        pytest.param("h", -149.505, -146.93, marks=pytest.mark.slow),
        pytest.param("ah", -143.176, -136.52, marks=pytest.mark.long),
    ],
)
def test_the_generalised_response_against_importance_sampling(
    propylea, variation, log_evidence, elpd
):
    """These figures are from the implicit solution on a dense grid."""
    fit = run_fit(fz.generalized_holling(propylea, variation=list(variation)))
    assert_sampled_well(fit)
    assert fit.evidence.log == pytest.approx(log_evidence, abs=0.05)
    assert fit.loo.elpd == pytest.approx(elpd, abs=0.5)


@pytest.mark.long
def test_the_evidence_for_spreads_of_two_and_a_half():
    """The trials are simulated. The figures are from Rogers' equation on a grid of a and h."""
    eaten = {
        4: [0, 1, 4, 4, 4, 4, 4, 4, 4, 4],
        8: [2, 2, 3, 4, 5, 5, 5, 6, 7, 8],
        16: [0, 0, 4, 5, 8, 10, 11, 11, 16, 16],
        32: [0, 3, 3, 3, 12, 12, 18, 30, 32, 32],
        64: [0, 1, 4, 8, 12, 20, 33, 34, 44, 55],
        128: [3, 6, 7, 9, 10, 21, 28, 52, 114, 128],
    }
    trials = trials_of(np.repeat(list(eaten), 10), np.ravel(list(eaten.values())))
    fit = run_fit(fz.holling2(trials, variation=["a", "h"]))
    assert_sampled_well(fit)
    assert fit.evidence.log == pytest.approx(-181.56, abs=0.05)
    np.testing.assert_allclose(fit.summary()["mean"][["sd(a)", "sd(h)"]], [1.41, 1.73], atol=0.06)


@pytest.fixture(scope="module")
def varying():
    return run_fit(fz.holling2(fz.load_dataset("propylea"), variation="a"))


def test_predictions_tell_the_typical_predator_from_the_population(varying, tmp_path):
    fit = fz.load(varying.save(tmp_path / "fit.nc"))
    average, typical, new = (
        fit.predict(8, individual=x).iloc[0] for x in ("average", "typical", "new")
    )
    a, h, spread = (fit.draws[name].ravel() for name in ("a", "h", "sd(a)"))
    assert typical["mean"] == pytest.approx(8 * rogers(a, h, 8, 24).mean(), rel=1e-5)
    each = 8 * rogers(
        a * np.exp(spread * np.random.default_rng(0).normal(size=(50, a.size))), h, 8, 24
    )
    assert average["mean"] == pytest.approx(each.mean(), rel=0.003)
    assert new["lower"] == pytest.approx(np.quantile(each, 0.025), rel=0.08)
    labels = [text.get_text() for text in fit.plot().get_legend().get_texts()]
    assert {"Population mean", "Typical predator", "95% of predators"} < set(labels)
    plt.close("all")


def test_pymc_draws_a_new_predator_for_each_trial():
    plan = fz.plan_trials(200, duration=24, replicates=400)
    model = pm.do(fz.linear(plan, variation="a"), {"a": 0.02, "sd(a)": 0.5})
    shares = pm.draw(model["eaten"], random_seed=1, mode="FAST_COMPILE") / 200
    assert np.log(-np.log1p(-shares)).std() == pytest.approx(0.51, abs=0.06)


@pytest.mark.slow
def test_many_prey_and_levels_are_fitted():
    plan = fz.plan_trials([500, 2000, 8000], duration=24, replicates=8).assign(sex=["f", "m"] * 12)
    options = {"variation": "a", "by": "sex", "formulas": {"h": "1", "sd(a)": "1"}}
    truth = {"a": {"f": 0.03, "m": 0.1}, "h": 0.002, "sd(a)": 0.4}
    fit = run_fit(fz.holling2(fz.simulate(fz.holling2(plan, **options), truth, seed=1), **options))
    assert_sampled_well(fit)
    rows = fit.summary().loc[["a[f]", "a[m]", "h", "sd(a)"]]
    assert (abs(rows["mean"] - [0.03, 0.1, 0.002, 0.4]) < 3 * rows["sd"]).all()


def test_the_maximum_is_above_the_plain_one(propylea):
    top = fz.fit_mle(fz.holling2(propylea, variation="a", steps=16))
    assert top.log_likelihood == pytest.approx(
        scores_of(propylea, "a", top.estimates).sum(), abs=0.01
    )
    assert top.log_likelihood > fz.fit_mle(fz.holling2(propylea)).log_likelihood + 5


def test_compare_adds_them_only_when_asked_and_a_note_says_how(propylea, type2):
    usual, added = specify_candidates(propylea), specify_candidates(propylea, variation=True)
    assert list(added)[:6] == list(usual)
    assert len(added) == 15
    assert "holling3 (binomial, varying a and h)" in added
    assert any("variation=True" in note for note in type2.notes)


@pytest.mark.slow
def test_the_command(tmp_path, capsys):
    assert main(["fit", "pilot", "--variation", "h", "--out", str(tmp_path / "r.html")]) == 0
    assert "sd(h)" in capsys.readouterr().out
    assert "quadrature nodes" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda t: fz.holling2(t, variation="q"), "Choose from 'a' or 'h'"),
        (lambda t: fz.linear(t, variation="h"), "Choose from 'a'"),
        (lambda t: fz.holling2(means_of(t), variation="a"), "with means"),
        (lambda t: fz.holling2(two_prey(), variation="a"), "several kinds"),
        (
            lambda t: fz.holling2(t, variation="a", likelihood="markov"),
            "with the markov likelihood",
        ),
        (lambda t: fz.holling2(t, variation="a", depletion=False), "poisson"),
    ],
)
def test_refusals(propylea, call, cause):
    with pytest.raises(fz.InputError, match=cause):
        call(propylea)
