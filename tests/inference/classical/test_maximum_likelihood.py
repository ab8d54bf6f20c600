"""Figures in these tests are from Faddy, Fenlon and Skirvin (2010) unless a comment says not."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from matplotlib.figure import Figure
from scipy import optimize, special, stats

import frzoo as fz
from independent import rogers
from support import outcomes_of, reference, shared_data


def assert_printed(value, printed):
    assert f"{value:.{len(printed.partition('.')[2])}f}" == printed


@pytest.mark.parametrize(
    ("options", "printed", "freedom"),
    [
        ({"natural": "binomial"}, ("-77.9", "74.8", "157.7"), 24),
        ({"components": 2}, ("-65.9", "25.4", "137.8"), 22),
        ({"components": 3}, ("-65.7", "24.2", "141.5"), 20),
        ({"natural": "beta"}, ("-67.8", "28.0", "139.6"), 23),
    ],
)
def test_table_2(mites, options, printed, freedom):
    result = fz.fit_mle(fz.competing_risks(mites[mites["predators"] == 0], **options))
    for value, text in zip(
        (result.log_likelihood, result.pearson, result.aic), printed, strict=True
    ):
        assert_printed(value, text)
    assert result.degrees_of_freedom == freedom


@pytest.mark.parametrize(
    ("priors", "log_likelihood", "estimates", "errors"),
    [
        (
            {},
            "-245.4",
            "0.12 0.34 0.77 0.86 0.057 0.44 0.77",
            "0.014 0.041 0.094 0.28 0.041 0.14 0.23",
        ),
        (
            {"beta": 0},
            "-246.0",
            "0.12 0.35 0.74 0.93 0.41 0.79",
            "0.014 0.039 0.084 0.28 0.13 0.24",
        ),
    ],
)
def test_table_3(mites, priors, log_likelihood, estimates, errors):
    result = fz.fit_mle(fz.competing_risks(mites, priors=priors))
    assert_printed(result.log_likelihood, log_likelihood)
    for values, printed in ((result.estimates, estimates), (result.standard_errors, errors)):
        for value, text in zip(values.values(), printed.split(), strict=True):
            assert_printed(value, text)


@pytest.mark.parametrize(
    ("dispersion", "printed", "freedom"),
    [
        ("constant", ("-249.0", "505.9", "125.8"), 115),
        ("by_group", ("-248.5", "507.0", "123.9"), 114),
        ("by_density", ("-248.3", "506.6", "118.9"), 114),
        ("by_group_and_density", ("-248.2", "508.4", "119.4"), 113),
    ],
)
def test_the_four_classical_fits(mites, dispersion, printed, freedom):
    result = fz.fit_mle(fz.abbott(mites, dispersion=dispersion))
    for value, text in zip(
        (result.log_likelihood, result.aic, result.pearson), printed, strict=True
    ):
        assert_printed(value, text)
    assert result.degrees_of_freedom == freedom


def test_the_reference_values(mites):
    expected = reference("phytoseiulus")
    results = {"bivariate": fz.fit_mle(fz.competing_risks(mites))}
    maximum = expected["bivariate_maximum"]
    assert results["bivariate"].log_likelihood == pytest.approx(maximum["log_likelihood"], abs=0.01)
    assert results["bivariate"].estimates == pytest.approx(maximum["at"], rel=1e-3)
    for form, name in (("a", "constant"), ("c", "by_density")):
        results[form] = fz.fit_mle(fz.abbott(mites, dispersion=name))
        target = expected["abbott_maximum_log_likelihood"][form]
        assert results[form].log_likelihood == pytest.approx(target, abs=0.01)

    printed = expected["bivariate_at_printed_estimates"]
    total = outcomes_of(fz.competing_risks(mites), printed["at"]).log_density(mites["eaten"]).sum()
    assert total == pytest.approx(printed["log_likelihood"], abs=1e-3)
    plan = fz.plan_trials(list(map(int, printed["mean_net_predation"])), duration=24)
    net = outcomes_of(fz.competing_risks(plan), printed["at"] | {"phi1": 0, "phi2": 0}).mean()[0]
    np.testing.assert_allclose(net, list(printed["mean_net_predation"].values()), rtol=1e-5)

    ax = fz.plot_losses(results, mortality=False, ax=Figure().add_subplot())
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(
        results["bivariate"].predict(40, mortality=False)["mean"].item()
    )


@pytest.mark.parametrize(
    ("species", "a", "h", "log_likelihood"),
    # frair 0.5.203, in days.
    [("G.d.celticus", 1.4184, 0.23386, -249.0639), ("G.pulex", 1.4775, 0.14266, -291.5765)],
)
def test_gammarus_agrees_with_frair(species, a, h, log_likelihood):
    trials = shared_data("gammarus").assign(duration=40 / 24)
    result = fz.fit_mle(fz.holling2(trials[trials["species"] == species]))
    assert result.estimates == pytest.approx({"a": a, "h": h}, rel=1e-3)
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=1e-3)


def test_one_parameter_has_a_closed_form(propylea):
    result = fz.fit_mle(fz.linear(propylea))
    eaten, offered = propylea["eaten"].sum(), propylea["offered"].sum()
    p = eaten / offered
    row = result.summary().loc["a"]
    assert row["estimate"] == pytest.approx(-np.log1p(-p) / 24, rel=1e-6)
    assert row["standard_error"] == pytest.approx(np.sqrt(p / (1 - p) / offered) / 24, rel=1e-4)
    for limit in row[["lower", "upper"]]:
        drop = stats.binom.logpmf(eaten, offered, [p, -np.expm1(-24 * limit)]) @ [1, -1]
        assert drop == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-3)


def test_profile_intervals_match_scipy_and_priors_play_no_part(propylea):
    def log_likelihood(a, h):
        p = rogers(a, h, propylea["offered"].to_numpy(), 24)
        return stats.binom.logpmf(propylea["eaten"], propylea["offered"], p).sum()

    result = fz.fit_mle(fz.holling2(propylea, priors={"h": pm.Uniform.dist(5, 6)}))
    assert result.log_likelihood == pytest.approx(log_likelihood(**result.estimates), abs=1e-6)
    for h in result.summary(level=0.9).loc["h", ["lower", "upper"]]:
        best = optimize.minimize_scalar(lambda a, h=h: -log_likelihood(a, h), bounds=(0.05, 0.2))
        assert result.log_likelihood + best.fun == pytest.approx(
            stats.chi2.ppf(0.9, 1) / 2, abs=1e-3
        )


def test_a_maximum_on_the_wall(propylea):
    def log_likelihood(h):
        # All four prey were always eaten at the lowest density, so p = 1 there.
        p = np.minimum(24 / (24 - 4 * h + h * propylea["offered"]), 1)
        return stats.binom.logpmf(propylea["eaten"], propylea["offered"], p).sum()

    best = optimize.minimize_scalar(lambda h: -log_likelihood(h), bounds=(0.3, 0.8))
    with pytest.warns(fz.FrzooWarning, match="limit or along a ridge in a,"):
        result = fz.fit_mle(fz.holling2(propylea, depletion=False))
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    assert result.estimates["h"] == pytest.approx(best.x, rel=1e-3)
    table = result.summary()
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()


def test_a_maximum_at_zero_has_a_one_sided_interval():
    trials = pd.DataFrame(
        {"offered": [10, 20, 40, 80], "eaten": [3, 7, 16, 36], "predators": 1, "duration": 1}
    )
    with pytest.warns(fz.FrzooWarning, match="ridge in h,"):
        result = fz.fit_mle(fz.holling2(trials))
    p = 62 / 150
    expected = (
        special.xlogy(62, p)
        + special.xlogy(88, 1 - p)
        + np.log(special.comb(trials["offered"], trials["eaten"])).sum()
    )
    assert result.log_likelihood == pytest.approx(expected, abs=1e-5)
    lower, upper = result.summary().loc["h", ["lower", "upper"]]
    assert lower == 0 < upper < 0.05


def test_a_ridge_has_no_standard_errors(propylea):
    with pytest.warns(fz.FrzooWarning, match="ridge in a and h"):
        result = fz.fit_mle(fz.holling2(propylea[propylea["offered"] == 32]))
    assert result.predict()["mean"].item() == pytest.approx(20.6, rel=1e-4)
