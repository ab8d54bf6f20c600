"""Run nutpie's NUTS in coordinates in which the posterior is close to a standard normal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
import xarray as xr
from arviz_stats.base import array_stats
from nutpie.compiled_pyfunc import from_pyfunc

from frzoo.arrays import Array
from frzoo.inference.modes import LogDensity, Mode

TUNE = 400


@dataclass(frozen=True)
class Chains:
    """Unconstrained draws by chain, draw and coordinate, with the sampler's statistics."""

    points: Array
    stats: xr.Dataset

    @classmethod
    def joined(cls, parts: list["Chains"]) -> "Chains":
        """Join runs of equal length."""
        stats = xr.concat([part.stats for part in parts], "chain")
        points = np.concatenate([part.points for part in parts])
        return cls(points, stats.assign_coords(chain=np.arange(len(points))))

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


def sample(
    density: LogDensity,
    mode: Mode,
    *,
    draws: int,
    target_accept: float,
    seed: int,
    on_progress: Callable[[float], None],
) -> Chains:
    """Run one chain, from a starting point scattered twice as widely as the Gaussian at `mode`."""
    centre, scale, size = mode.point, mode.scale, mode.point.size

    def whitened(z: Array) -> tuple[float, Array]:
        value, gradient = density(centre + scale.dot(z))
        if value == -np.inf:
            return value, np.zeros(size)
        return value, gradient.dot(scale)

    def quiet_whitened() -> Callable[[Array], tuple[float, Array]]:
        # Far-off trial points overflow, and NUTS rejects them. This runs in the chain's thread.
        return np.errstate(all="ignore")(whitened)

    def start(chain_seed: int) -> Array:
        z = 2 * np.random.default_rng(chain_seed).standard_normal(size)
        for _ in range(30):
            if whitened(z)[0] > mode.log_density - 20 - 4 * size:
                break
            z /= 2
        return z

    model = from_pyfunc(
        size,
        quiet_whitened,
        lambda *seeds: lambda z: {"z": np.array(z)},
        [np.dtype("float64")],
        [(size,)],
        ["z"],
        make_initial_point_fn=start,
    )
    done = [0.0]

    def note_progress(states: list[Any]) -> None:
        done[0] = states[0].finished_draws / (TUNE + draws)

    # Not blocking, since nutpie would then answer Ctrl-C with a partial trace.
    sampler = nutpie.sample(
        model,
        draws=draws,
        tune=TUNE,
        chains=1,
        cores=1,
        seed=seed,
        target_accept=target_accept,
        save_warmup=False,
        progress_bar=False,
        progress_callback=note_progress,
        progress_rate=20,
        blocking=False,
    )
    try:
        while True:
            try:
                trace = sampler.wait(timeout=0.1)
                break
            except TimeoutError:
                on_progress(done[0])
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    points = centre + trace["posterior"]["z"].to_numpy() @ scale.T
    return Chains(points, trace["sample_stats"].to_dataset())
