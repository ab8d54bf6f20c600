"""Run a chain with `pm.sample`, on a density that is already compiled."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import Op

from frzoo.arrays import Array, Quantity
from frzoo.inference.engines.chains import STATISTICS, Stopped
from frzoo.inference.engines.modes import LogDensity


class _Evaluate(Op):
    """From a point to the log density and its gradient."""

    itypes, otypes = (pt.dvector,), (pt.dscalar, pt.dvector)

    def __init__(self, density: LogDensity) -> None:
        self.density = density

    def perform(self, node: Any, inputs: Sequence[Array], outputs: list[list[Any]]) -> None:
        outputs[0][0], outputs[1][0] = map(np.asarray, self.density(inputs[0]))

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Quantity]:
        return [cotangents[0] * outputs[1]]


def run_chain(
    density: LogDensity,
    start: Array,
    stop: threading.Event,
    note: Callable[[int], None],
    *,
    seed: int,
    tune: int,
    draws: int,
    target_accept: float,
) -> tuple[Array, dict[str, Array]]:
    """Return the draws after tuning, and their statistics."""

    def after_draw(trace: Any, draw: Any) -> None:
        if stop.is_set():
            raise Stopped
        note(draw.draw_idx + 1)

    if stop.is_set():
        raise Stopped
    # The model is one operation, so there is nothing to compile.
    uncompiled = pytensor.config.change_flags(mode="FAST_COMPILE")
    with uncompiled, pm.Model(model=None), np.errstate(all="ignore"):
        z = pm.Flat("z", shape=start.size, initval=start)
        pm.Potential("density", _Evaluate(density)(z)[0])
        idata = pm.sample(
            draws,
            tune=tune,
            chains=1,
            cores=1,
            blas_cores=None,
            # Without a step, PyMC would hand the model to nutpie.
            step=pm.NUTS(target_accept=target_accept),
            random_seed=seed,
            callback=after_draw,
            compute_convergence_checks=False,
            quiet=True,
        )
    stats = {name: idata["sample_stats"][name].to_numpy()[0] for name in STATISTICS}
    return idata["posterior"]["z"].to_numpy()[0], stats
