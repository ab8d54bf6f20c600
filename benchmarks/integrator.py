"""Three ways to differentiate 32 RK4 steps of type II at six densities, each with a cold cache."""

import os
import subprocess
import sys
import tempfile
import time
import timeit

import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.scalar import ScalarLoop
from pytensor.tensor.elemwise import Elemwise

from frzoo.models.dynamics import Dynamics
from frzoo.models.responses import HOLLING2
from frzoo.solvers.symbolic import apply

STEPS, DURATION = 32, 24.0
OFFERED = np.array([4.0, 8, 16, 32, 64, 128])


def rk4_step(u, a, h, offered, exp):
    def change(u):
        return -DURATION / STEPS * a / (1 + a * h * offered * exp(u))

    k1 = change(u)
    k2 = change(u + k1 / 2)
    k3 = change(u + k2 / 2)
    return u + (k1 + 2 * k2 + 2 * k3 + change(u + k3)) / 6


def kernel(a, h, offered):
    (u,) = apply(Dynamics(HOLLING2, True).integrator, a, h, offered, 1.0, DURATION, steps=STEPS)
    return pt.grad(u.sum(), [a, h])


def scalar_loop(a, h, offered):
    u, by_a, by_h, *constants = (ps.float64() for _ in range(6))
    step = rk4_step(u, *constants, ps.exp)
    to_u, to_a, to_h = pytensor.grad(step, [u, *constants[:2]])
    loop = ScalarLoop([u, by_a, by_h], [step, to_u * by_a + to_a, to_u * by_h + to_h], constants)
    _, *slopes = Elemwise(loop)(STEPS, *[pt.zeros_like(offered)] * 3, a, h, offered)
    return [slope.sum() for slope in slopes]


def scan(a, h, offered):
    path = pytensor.scan(
        lambda u: rk4_step(u, a, h, offered, pt.exp),
        outputs_info=pt.zeros_like(offered),
        n_steps=STEPS,
        return_updates=False,
    )
    return pt.grad(path[-1].sum(), [a, h])


def measure(route):
    symbols, values = [*pt.dscalars(2), pt.dvector()], (np.array(0.1), np.array(0.7), OFFERED)
    start = time.perf_counter()
    function = pytensor.function(symbols, route(*symbols), mode="NUMBA").vm.jit_fn
    slope, _ = function(*values)
    compiling = time.perf_counter() - start
    print(compiling, min(timeit.repeat(lambda: function(*values), number=1000)) * 1e3, slope)


def in_new_process(name):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"}
        output = subprocess.check_output([sys.executable, __file__, name], env=environment)
    return np.array(output.split(), dtype=float)


ROUTES = {route.__name__: route for route in (kernel, scalar_loop, scan)}

if len(sys.argv) > 1:
    measure(ROUTES[sys.argv[1]])
else:
    results = {name: in_new_process(name) for name in ROUTES}
    for name, result in results.items():
        ratios = result / results["kernel"]
        assert abs(ratios[2] - 1) < 1e-9, "the routes disagree"
        print(
            f"{name:12} compile {result[0]:5.1f} s ({ratios[0]:.1f}×)   "
            f"gradient {result[1]:5.1f} µs ({ratios[1]:.1f}×)"
        )
