"""Run nutpie's NUTS in coordinates in which the posterior is close to a standard normal."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import nutpie
import pyarrow
from arviz_stats.base import array_stats
from nutpie import _lib
from nutpie.sample import CompiledModel

from frzoo.arrays import Array
from frzoo.compiler.playback import Player, entry_point
from frzoo.inference.engines.density import Density
from frzoo.inference.engines.modes import Mode
from frzoo.runtime import cores

TUNE = 400

# The sampler's statistics worth keeping, with ArviZ's names for them.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "step_size": "step_size",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Chains:
    """Unconstrained draws by chain, draw and coordinate, with the sampler's statistics."""

    points: Array
    stats: dict[str, Array]

    @property
    def flat(self) -> Array:
        """The draws of all chains, one per row."""
        return self.points.reshape(-1, self.points.shape[-1])

    @property
    def efficiency(self) -> float:
        """The smallest effective sample size, in the bulk or the tails, per draw."""
        draws = np.moveaxis(self.points, -1, 0)
        with np.errstate(all="ignore"):
            sizes = array_stats.ess(draws), array_stats.ess(draws, method="tail", prob=(0.05, 0.95))
        return float(np.nan_to_num(sizes).min() / len(self.flat))

    @property
    def divergences(self) -> int:
        """The number of divergent transitions after tuning."""
        return int(self.stats["diverging"].sum())


@dataclass(frozen=True)
class _NativeModel(CompiledModel):
    """What nutpie makes of a PyMC model, but with our code behind the addresses."""

    player: Player
    start: Array

    @property
    def n_dim(self) -> int:
        return self.player.size

    def _make_sampler(self, settings: Any, init_mean: Any, threads: int, *others: Any) -> Any:
        size, program = self.player.size, self.player.address
        model = _lib.PyMcModel(
            _lib.LogpFunc(entry_point("log_density"), program, self),
            _lib.ExpandFunc(size, size, entry_point("keep_draw"), program, self),
            _lib.PyVariable.new_variables(
                ["z"], ["float64"], [(size,)], {"n": size}, {"z": ("n",)}
            ),
            size,
            {"n": size},
            {},
            lambda seed: self.start.copy(),
            None,
        )
        return _lib.PySampler.from_pymc(settings, threads, model, *others)


def _start(whitened: Density, mode: Mode, seed: int) -> Array:
    """Scatter a point twice as widely as the Gaussian, but not to where the density vanishes."""
    z = 2 * np.random.default_rng(seed).standard_normal(whitened.size)
    for _ in range(30):
        value, gradient = whitened(z)
        if value > mode.log_density - 20 - 4 * z.size and np.isfinite(gradient).all():
            break
        z /= 2
    return z


def _run_chain(
    model: _NativeModel, stop: threading.Event, note: Callable[[int], None], **options: Any
) -> tuple[Array, dict[str, Array]] | None:
    with cores.ONE:
        if stop.is_set():
            return None
        sampler = nutpie.sample(
            model,
            tune=TUNE,
            chains=1,
            cores=1,
            progress_bar=False,
            progress_callback=lambda states: note(states[0].finished_draws),
            return_raw_trace=True,
            blocking=False,
            **options,
        )
        while not (stop.is_set() or model.player.error):
            try:
                (draws,), (stats,) = sampler.wait(timeout=0.1).get_arrow_trace()
                break
            except TimeoutError:
                continue
        else:
            sampler.cancel()
            model.player.check()
            return None
    model.player.check()
    note(draws.num_rows)
    z = pyarrow.array(draws.column("z")).flatten().to_numpy().reshape(-1, model.n_dim)[TUNE:]
    columns = {new: pyarrow.array(stats.column(old)) for old, new in _STATISTICS.items()}
    return z, {name: item.to_numpy(zero_copy_only=False)[TUNE:] for name, item in columns.items()}


def sample(
    density: Density,
    mode: Mode,
    seeds: Sequence[int],
    *,
    draws: int,
    target_accept: float,
    until_divergence: bool,
    on_progress: Callable[[float], None],
) -> Chains:
    """Run a chain for each seed, on as many cores as are free.

    With `until_divergence`, the chains after the first that diverged are dropped.
    """
    whitened, stop, done = density.changed(mode.unwhitened), threading.Event(), [0] * len(seeds)
    models = [_NativeModel(None, whitened.player(), _start(whitened, mode, n)) for n in seeds]
    options = {"draws": draws, "target_accept": target_accept}
    parts = []
    with ThreadPoolExecutor(cores.COUNT) as pool:
        futures = [
            pool.submit(_run_chain, model, stop, partial(done.__setitem__, n), seed=seed, **options)
            for n, (model, seed) in enumerate(zip(models, seeds, strict=True))
        ]
        try:
            for future in futures:
                parts.append(
                    cores.wait(future, lambda: on_progress(np.mean(done) / (TUNE + draws)))
                )
                if until_divergence and parts[-1][1]["diverging"].any():
                    break
        finally:
            stop.set()
    stats = {name: np.array([part[name] for _, part in parts]) for name in _STATISTICS.values()}
    return Chains(mode.point + np.array([z for z, _ in parts]) @ mode.scale.T, stats)
