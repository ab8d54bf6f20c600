"""The model of Rosenzweig and MacArthur."""

import copy

import numpy as np
import pytest
from hypothesis import given, strategies as st
from matplotlib.figure import Figure
from scipy import differentiate, optimize
from scipy.integrate import solve_ivp

import frzoo as fz
from frzoo.projections.rosenzweig_macarthur import Model

NUMBERS = {"growth_rate": 0.3, "capacity": 28, "efficiency": 0.1, "death_rate": 0.05}


def field_of(rate, r, K, e, d):
    def field(x):
        N, P = x
        return np.array([r * N * (1 - N / K) - P * rate(N, P), (e * rate(N, P) - d) * P])

    return field


@given(st.floats(1, 3000), st.floats(0.01, 0.5), st.floats(0.001, 0.5), st.floats(0.01, 3))
def test_type_ii_has_its_closed_form(K, e, d, r):
    a, h = np.random.default_rng(0).lognormal(-1.5, 1.2, (2, 200))
    point = Model(lambda N, P: a * N / (1 + a * h * N), r, K, e, d).equilibrium()
    prey = d / (a * (e - d * h))
    persists = (prey > 0) & (prey < K)
    np.testing.assert_allclose(point.prey, np.where(persists, prey, np.nan), rtol=1e-8)
    assert point.stable.tolist() == (persists & (1 / (a * h) + 2 * prey > K)).tolist()


@pytest.mark.parametrize(
    "rate",
    [
        lambda N, P: 0.1 * N / (1 + 0.07 * N + 0.02 * P),
        lambda N, P: 0.1 * N / (1 + 0.07 * N) / (1 + 0.02 * P),
        lambda N, P: 0.002 * N**2 / (1 + 0.0026 * N**2),
        lambda N, P: 0.1 * N / (1 + 0.03 * N + 0.0002 * N**2),
    ],
)
@pytest.mark.parametrize("K", [30, 60, 400, 2000])
def test_other_responses_agree_with_scipys_roots_and_eigenvalues(rate, K):
    model, field = Model(rate, 0.3, K, 0.1, 0.05), field_of(rate, 0.3, K, 0.1, 0.05)
    point = model.equilibrium()
    ours = np.concatenate([point.prey, point.predators])
    assert optimize.fsolve(field, 1.02 * ours) == pytest.approx(ours)
    eigenvalues = np.linalg.eigvals(differentiate.jacobian(field, ours).df)
    assert point.stable.item() == (eigenvalues.real.max() < 0)


def test_trajectories_are_scipys_for_each_draw():
    a, times = np.array([0.05, 0.1]), np.linspace(0, 200, 30)
    model = Model(lambda N, P: a * N / (1 + 0.7 * a * N), *NUMBERS.values())
    paths = model.trajectories((28, 1), times, 2)
    for number, x in enumerate(a):
        field = field_of(lambda N, P, x=x: x * N / (1 + 0.7 * x * N), *NUMBERS.values())
        solved = solve_ivp(lambda _, y, f=field: f(y), (0, 200), (28, 1), t_eval=times, rtol=1e-9)
        np.testing.assert_allclose(paths[:, number], solved.y, rtol=1e-3)


def test_a_fit_gives_the_share_of_its_draws_that_are_stable(type2):
    population = copy.copy(type2).population(**NUMBERS)
    a, h = type2.draws["a"], type2.draws["h"]
    prey, row = 0.05 / (a * (0.1 - 0.05 * h)), population.table.iloc[0]
    assert 0.1 < row["stable"] == (1 / (a * h) + 2 * prey > 28).mean() < 0.9
    assert (row["persists"], row["prey"]) == pytest.approx((1, np.median(prey)))
    assert "not from the trials" in population.sentences[0]
    assert "outside" not in repr(population)
    assert population.plot(ax=Figure().subplots(2))[1].get_ylabel() == "Predators per arena"


def test_it_says_what_lies_outside_the_trials_and_when_the_predator_starves(type2):
    fit = copy.copy(type2)
    text = " ".join(fit.population(**NUMBERS | {"death_rate": 0.005}).sentences)
    assert "outside the densities that were tried, 4 to 128" in text
    row = fit.population(**NUMBERS | {"death_rate": 0.5}).table.iloc[0]
    assert (row["persists"], row["stable"], np.isnan(row["prey"])) == (0, 0, True)
    with pytest.raises(fz.InputError, match="capacity must be a number above 0"):
        fit.population(**NUMBERS | {"capacity": -1})


def test_the_line_is_a_draw_with_the_usual_fate(type2):
    # A tenth of the draws starve, and their prey are as calm as those of a stable point.
    rate = type2.draws["a"] * 12 / (1 + type2.draws["a"] * type2.draws["h"] * 12)
    numbers = NUMBERS | {"capacity": 12, "death_rate": 0.1 * np.quantile(rate, 0.1)}
    population = copy.copy(type2).population(**numbers, start=np.array([12, 1]), duration=20_000)
    (line,) = population.plot(ax=Figure().subplots(2))[1].lines
    lower, upper = np.quantile(population.trajectories({})[1][1, :, -1], [0.35, 0.65])
    assert lower < line.get_ydata()[-1] < upper
