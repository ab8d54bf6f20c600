"""Thermal curves and offsets."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given, strategies as st
from matplotlib.figure import Figure
from scipy import optimize

import frzoo as fz
from frzoo.models.building.recognition import specification_of
from frzoo.models.effects.wording import formula_in_words
from support import assert_reads_as_prose, assert_sampled_well, finding, run_fit, shared_data

THERMAL = {"a": "schoolfield(celsius)"}
TRUTH = {"a": 0.04, "h": 0.6, "a_E": 0.6, "a_D": 3, "a_T_opt": 26}


def plan_at(temperatures, replicates=3):
    plan = fz.plan_trials([5, 20, 80], duration=24, replicates=replicates)
    return plan.merge(pd.DataFrame({"celsius": temperatures}), how="cross")


def published(celsius, E, D, optimum):
    T, best, k = celsius + 273.15, optimum + 273.15, 8.617333262e-5
    return np.exp(E * (1 / 293.15 - 1 / T) / k) / (
        1 + E / (D - E) * np.exp(D * (1 / best - 1 / T) / k)
    )


@pytest.fixture(scope="module")
def both():
    formulas = dict.fromkeys("ah", "schoolfield(celsius)")
    priors = dict.fromkeys(["a_Intercept", "h_Intercept"], 0)
    return specification_of(
        fz.holling2(plan_at([10, 20, 28, 36]), formulas=formulas, priors=priors)
    )


def rates_of(model, E, D, optimum):
    shape = {"E": E, "D": D, "T_opt": optimum, "Intercept": 0.0}
    values = {f"{x}_{k}": np.array([v]) for x in "ah" for k, v in shape.items()}
    found = model.effects.values(values, model.layout)
    return (found[x][0, model.conditions.of_trial[:4]] for x in "ah")


def test_the_curve_multiplies_a_and_divides_h(both):
    a, h = rates_of(both, 0.6, 3, 28)
    assert a == pytest.approx([0.43215, 0.98945, 1.50352, 0.57180], abs=1e-5)
    assert h == pytest.approx(1 / a)


@given(E=st.floats(0.05, 3), gap=st.floats(0.01, 10), optimum=st.floats(0, 50))
def test_the_curve_is_the_published_one(both, E, gap, optimum):
    expected = published(np.array([10, 20, 28, 36]), E, E + gap, optimum)
    assert next(rates_of(both, E, E + gap, optimum)) == pytest.approx(expected)


@pytest.mark.slow
def test_the_optimum_and_the_breadth_are_those_of_the_curve(tmp_path):
    plan = plan_at(range(8, 40, 4))
    trials = fz.simulate(fz.holling2(plan, formulas=THERMAL), TRUTH, seed=1)
    fit = run_fit(fz.holling2(trials, formulas=THERMAL))
    assert_sampled_well(fit)
    row, draws = fit.optimum("celsius").iloc[0], fit.fitted.draws
    assert row["median"] == pytest.approx(np.median(draws["a_T_opt"]), abs=0.01)
    assert row["lower"] < 26 < row["upper"]

    def breadth(*shape):
        def excess(x):
            return published(x, *shape) - 0.8 * published(shape[2], *shape)

        return optimize.brentq(excess, shape[2], 90) - optimize.brentq(excess, -60, shape[2])

    each = list(map(breadth, draws["a_E"], draws["a_D"], draws["a_T_opt"]))
    assert row["breadth"] == pytest.approx(np.median(each), abs=0.02)
    assert f"peaks at {row['median']:.1f} (" in finding(fit, "trend")["sentence"]
    loaded = fz.load(fit.save(tmp_path / "fit.nc"))
    assert_reads_as_prose(fz.report(loaded, tmp_path / "paper.docx"))


@pytest.mark.slow
def test_trials_that_only_rise_do_not_reach_the_peak():
    plan, formulas = plan_at([5, 10, 15, 20], 6), {"h": "schoolfield(celsius)"}
    truth = {"a": 0.2, "h": 1.5, "h_arrhenius(celsius)": -0.7}
    trials = fz.simulate(fz.holling2(plan, formulas={"h": "arrhenius(celsius)"}), truth, seed=1)
    fit = run_fit(fz.holling2(trials, formulas=formulas))
    with pytest.warns(fz.FrzooWarning, match="not reach the optimum of h.*warmer trials"):
        assert fit.optimum("celsius")["probability"].item() < 0.5
    assert "not reach the optimum of the maximum feeding rate" in finding(fit, "trend")["sentence"]
    ax = fit.plot_effect("celsius", ax=Figure().subplots())
    assert "beyond the trials" in ax.get_legend().get_texts()[-1].get_text()


@pytest.mark.long
@pytest.mark.parametrize("varying", ["a", "h", "ah"])
def test_published_trials_at_six_temperatures_have_an_optimum(varying):
    table = shared_data("forage").query("2322 <= curve <= 2327")
    trials = table[["offered", "eaten", "predators", "duration", "temperature"]]
    formulas = dict.fromkeys(varying, "schoolfield(temperature)")
    fit = run_fit(fz.holling2(trials, likelihood="betabinomial", formulas=formulas))
    assert_sampled_well(fit)
    assert 15 < fit.optimum("temperature")["median"].item() < 25


def test_an_offset_has_the_maximum_that_scipy_finds():
    formulas = {
        "a": "offset(log(temperature - 10) + 0.5 * log(42 - temperature))",
        "h": "arrhenius(temperature) + log(head_width)",
    }
    priors = {"a_Intercept": pm.Normal.dist(0, 5)}
    best = fz.fit_mle(fz.holling2(shared_data("dragonflies"), formulas=formulas, priors=priors))
    names = ["a_Intercept", "h_arrhenius(temperature)", "h_log(head_width)"]
    found = [best.log_likelihood, *map(best.estimates.get, names)]
    assert found == pytest.approx([-142.0627, -2.4299, -0.4367, -2.1820], abs=2e-4)


def test_an_offset_is_a_coefficient_that_is_fixed():
    plan, values = plan_at([1, 4, 20]), {"a": np.array([0.1]), "h": np.array([0.7])}
    offset = fz.holling2(plan, formulas={"h": "offset(-0.75 * log(celsius))"})
    fixed = fz.holling2(plan, formulas={"h": "log(celsius)"}, priors={"h_log(celsius)": -0.75})
    first, second = (specification_of(x).outcomes(values).mean() for x in (offset, fixed))
    assert first == pytest.approx(second)
    assert (
        formula_in_words("sex + offset(-1*log(x) + x^2)") == "sex and the offset −1 × log(x) + x²"
    )


@pytest.mark.parametrize(
    ("formulas", "cause"),
    [
        ({"a": "schoolfield(celsius + 273)"}, "degrees Celsius"),
        ({"a": "schoolfield(duration)"}, "several temperatures"),
        ({"q": "schoolfield(celsius)"}, "positive rate"),
        ({"a": "offered:schoolfield(celsius)"}, "a term by itself"),
        ({"a": "log(offset(celsius))"}, "a term by itself"),
        ({"a": "offset(celsius, 2)"}, "one argument"),
        ({"a": "offset(log(celsius - 15))"}, "not a finite number"),
        ({"a": "0 + offset(celsius)"}, "no fixed term"),
    ],
)
def test_a_curve_that_cannot_be_is_refused(formulas, cause):
    with pytest.raises(fz.InputError, match=cause):
        fz.generalized_holling(plan_at([10, 20, 30]), formulas=formulas)


def test_kelvin_is_refused_in_a_prediction_too():
    formulas = {"a": "schoolfield(celsius)"}
    model = specification_of(fz.holling2(plan_at([10, 20, 30]), formulas=formulas))
    draws, layout = model.draw_priors(2, np.random.default_rng(0)), model.layout_of(plan_at([300]))
    with pytest.raises(fz.InputError, match="degrees Celsius"):
        model.effects.values(draws, layout)
