"""Kernels against NumPy, SciPy and the plain graph. These also run under an emulator."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from llvmlite import binding
from scipy import special

from frzoo.compiler import native
from frzoo.compiler.execution import Player
from frzoo.compiler.kernel import run, trace, with_lanes
from frzoo.compiler.tape import Tape
from frzoo.models.dynamics.equations import DEPLETED
from frzoo.models.dynamics.solving import equation_of
from frzoo.models.responses.zoo import ZOO
from frzoo.solvers.formulas import on_numpy
from frzoo.solvers.symbolic import graph
from independent import RATES, TYPICAL, central_differences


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


def test_the_plain_graph_has_every_operation_with_the_same_derivatives():
    x, y = pt.dvectors(2)
    results = graph(every_operation, x, y)
    rows = [[item, *pt.grad(item.sum(), [x, y])] for item in results]
    function = pytensor.function([x, y], [pt.stack(row) for row in rows], mode="FAST_COMPILE")
    points = np.random.default_rng(0).uniform(0.05, 5, (2, 50))
    found = run(trace(every_operation, 2, 2), *points, derivatives=True)
    np.testing.assert_allclose(found, np.vstack(function(*points)), rtol=1e-11, atol=1e-12)


def test_traced_values_and_derivatives_match_numpy():
    kernel = trace(every_operation, 2, 2)
    for point in np.random.default_rng(0).uniform(0.05, 5, (50, 2)):
        out = run(kernel, *point, derivatives=True).reshape(-1, 3)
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
    (found,) = run(trace(function, 1, 0), x)
    np.testing.assert_allclose(found, expected, rtol=1e-15, atol=1e-323)


def test_powers_match_numpy_with_any_sign():
    base, exponent = np.meshgrid([0, 1e-30, 0.3, 1, 7, -2, -0.5], [0, 1, -1, 2, 3, 0.5, -2.5])
    with np.errstate(all="ignore"):
        expected = base**exponent
    (found,) = run(trace(np.power, 2, 0), base, exponent)
    np.testing.assert_allclose(found, expected, rtol=1e-13)


def test_log_gamma_matches_scipy():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 999), np.linspace(0, 30, 999), [np.inf]])
    (found,) = run(trace(special.gammaln, 1, 0), x)
    np.testing.assert_allclose(found, special.gammaln(x), rtol=2e-15, atol=2e-14)


def test_digamma_matches_scipy():
    x = np.geomspace(1e-8, 1e8, 200)
    out = run(trace(special.gammaln, 1, 1), x, derivatives=True)
    np.testing.assert_allclose(out[1], special.digamma(x), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("size", [1, 3, 4, 9, 4099])
def test_any_number_of_elements_fills_the_lanes(size):
    x = np.linspace(1, 2, size)
    np.testing.assert_array_equal(run(trace(np.multiply, 2, 0), x, 3.0)[0], 3 * x)


@pytest.mark.parametrize("name", RATES)
def test_the_integrator_on_a_tape_matches_numpy(name):
    formula, values = (
        equation_of(ZOO[name], DEPLETED, False).final_state,
        np.array([*TYPICAL[name].values()]),
    )
    design, tape = (np.array([3.0, 20, 20, 500]), np.array([1.0, 2, 2, 0]), 6.0, 32), Tape()
    (u,) = tape.call(formula, *(tape.new() for _ in values), *design)
    (found,) = Player(tape, len(values), u.sum().slots, gradient=True)(values)

    def plain(point):
        return on_numpy(formula, *point, *design).sum()

    assert found[-1] == pytest.approx(plain(values), rel=1e-12)
    np.testing.assert_allclose(found[:-1], central_differences(plain, values), rtol=1e-6)


@pytest.mark.parametrize("count", [1, 31, 33, 7000])
@pytest.mark.parametrize("trials", [1, 5, 3000])
def test_many_points_at_once_give_what_each_gives_alone(count, trials):
    count = min(count, 100_000 // trials)
    formula, tape = equation_of(ZOO["holling2"], DEPLETED, False).final_state, Tape()
    (u,) = tape.call(formula, tape.new(), tape.new(), np.arange(1.0, trials + 1), 1.0, 6.0, 4)
    points, total = np.random.default_rng(0).uniform(0.1, 1, (count, 2)), u.sum().slots
    together, alone = (Player(tape, 2, total, gradient=x)(points)[:, -1] for x in (False, True))
    np.testing.assert_allclose(together, alone, rtol=1e-13)
    assert together[-1] == pytest.approx(
        on_numpy(formula, *points[-1], np.arange(1, trials + 1), 1, 6, 4).sum(), rel=1e-11
    )


@pytest.mark.skipif("x86" not in binding.get_process_triple(), reason="LLVM targets this machine")
def test_code_for_windows_calls_only_what_can_be_found_there():
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple("x86_64-pc-windows-msvc")
    machine = target.create_target_machine(cpu="haswell", codemodel="small")
    formula = equation_of(ZOO["generalized_holling"], DEPLETED, False).final_state
    sources = trace(formula, 7, 6).sources[1], trace(every_operation, 2, 2).sources[1]
    sources = [with_lanes(item, 8) for item in sources]
    lines = "".join(machine.emit_assembly(native.optimised(x, machine)) for x in sources)
    called = {line.split()[-1] for line in lines.splitlines() if line.strip().startswith("call")}
    # The others are in the C runtime, which Python itself has loaded.
    assert called == {native.STACK_PROBE, "tanh", "atan"}
