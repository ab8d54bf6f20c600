import math

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import linalg, special

from frzoo.compiler.kernel import evaluate, trace
from frzoo.compiler.symbolic import apply
from frzoo.compiler.tracing import UntraceableError
from frzoo.solvers.roots import FAR, root_finder
from frzoo.solvers.runge_kutta import integrator
from frzoo.solvers.tableaus import EULER, RK4
from independent import central_differences


def every_operation(x, y):
    total = x
    total = total + 0
    total += y
    return (
        total - (-x) * (+y) / (1 + x**2),
        x**y + 2**x + y**3 + np.sqrt(x),
        np.exp(x) * np.expm1(y) + np.log(x) * np.log1p(y),
        np.tanh(x) + np.arctan(y) + abs(x - y),
        special.gammaln(x * y),
        np.minimum(x, y) + 2 * np.maximum(x, 1.0) + np.where((x > 1) & (y <= 2), x * y, 3.0),
    )


def test_traced_values_and_derivatives_match_numpy():
    kernel = trace(every_operation, inputs=2, varied=2)
    for point in np.random.default_rng(0).uniform(0.05, 5, (50, 2)):
        out = evaluate(kernel, *point, derivatives=True).reshape(-1, 3)
        np.testing.assert_allclose(out[:, 0], every_operation(*point), rtol=1e-12)
        slopes = central_differences(lambda p: np.array(every_operation(*p)), point)
        np.testing.assert_allclose(out[:, 1:], slopes.T, rtol=1e-6, atol=1e-6)


EDGES = [0.0, 1.0, -1.0, np.inf, -np.inf, np.nan, 5e-324, 1e-310, 1.7e308, 709.7, 709.8, -745.0]


@pytest.mark.parametrize("function", [np.exp, np.log, np.expm1, np.log1p])
def test_elementary_functions_match_numpy_to_round_off(function):
    rng = np.random.default_rng(0)
    sizes = np.concatenate([10 ** rng.uniform(-308, 308, 9999), rng.exponential(3, 9999)])
    x = np.concatenate([EDGES, sizes, -sizes, rng.uniform(-750, 750, 9999), 1 + sizes * 1e-9])
    with np.errstate(all="ignore"):
        expected = function(x)
    (found,) = evaluate(trace(function, inputs=1, varied=0), x)
    np.testing.assert_allclose(found, expected, rtol=1e-15, atol=1e-323)


def test_powers_match_numpy_with_any_sign():
    base, exponent = np.meshgrid([0, 1e-30, 0.3, 1, 7, -2, -0.5], [0, 1, -1, 2, 3, 0.5, -2.5])
    with np.errstate(all="ignore"):
        expected = base**exponent
    (found,) = evaluate(trace(np.power, inputs=2, varied=0), base, exponent)
    np.testing.assert_allclose(found, expected, rtol=1e-13)


def test_log_gamma_matches_scipy():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 999), np.linspace(0, 30, 999), [np.inf]])
    (found,) = evaluate(trace(special.gammaln, inputs=1, varied=0), x)
    np.testing.assert_allclose(found, special.gammaln(x), rtol=2e-15, atol=2e-14)


def test_digamma_matches_scipy():
    x = np.geomspace(1e-8, 1e8, 200)
    out = evaluate(trace(special.gammaln, inputs=1, varied=1), x, derivatives=True)
    np.testing.assert_allclose(out[1], special.digamma(x), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize(
    "formula", [lambda x: min(x, 1), lambda x: math.exp(x), lambda x: np.sin(x), lambda x: x * [1]]
)
def test_what_cannot_be_traced_says_what_can(formula):
    with pytest.raises(UntraceableError, match="may use"):
        trace(formula, inputs=1, varied=1)


def coupled(x, y, k, push):
    return push - k * x + y, -x - 0.5 * y


def coupled_exactly(k, push, time):
    return linalg.expm(time * np.array([[-k, 1, push], [-1, -0.5, 0], [0, 0, 0]]))[:2, 2]


@pytest.mark.parametrize(("tableau", "order"), [(EULER, 1), (RK4, 4)])
def test_two_states_converge_at_the_order_of_the_tableau(tableau, order):
    kernel = integrator(coupled, tableau, states=2, parameters=1, constants=1)
    errors = [
        np.linalg.norm(evaluate(kernel, 0.7, 2.0, 3.0, n) - coupled_exactly(0.7, 2.0, 3.0))
        for n in (64, 128)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("mode", ["NUMBA", "FAST_COMPILE"])
def test_pytensor_differentiates_two_states(mode):
    kernel = integrator(coupled, RK4, states=2, parameters=1, constants=1)
    k, times = pt.dscalar(), np.array([1.0, 3.0])
    x, y = apply(kernel, k, 2.0, times, 256)
    slope = pytensor.function([k], pt.grad((x + 3 * y).sum(), k), mode=mode)(0.7)
    expected = central_differences(
        lambda p: sum(coupled_exactly(p[0], 2.0, t) @ [1, 3] for t in times), np.array([0.7])
    )
    assert slope == pytest.approx(expected[0], rel=1e-6)


def test_a_derivative_that_is_not_carried_is_refused_and_not_zero():
    kernel = integrator(coupled, RK4, states=2, parameters=1, constants=1)
    push = pt.dscalar()
    x, _ = apply(kernel, 0.7, push, np.ones(2), 4)
    with pytest.raises(pytensor.gradient.NullTypeGradError):
        pt.grad(x.sum(), push)


def test_root_and_its_derivative():
    kernel = root_finder(lambda x, k, c: x**3 - k * c, parameters=1, constants=1)
    root, slope = evaluate(kernel, [2.0, 1e-9, 1.0], [4.0, 1.0, -1.0], derivatives=True)
    np.testing.assert_allclose(root, [2, 1e-3, 1 / FAR], rtol=1e-12)
    np.testing.assert_allclose(slope, [1 / 3, 1e6 / 3, 0], rtol=1e-10)
