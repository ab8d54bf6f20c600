"""The report's diagnostics. Each has one pair of axes, which take most of Matplotlib's time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from arviz_stats.base import array_stats
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from frzoo.arrays import Array, Mask
from frzoo.errors import silenced
from frzoo.reporting.plots.curves import COLOURS, WIDTH, one_panel
from frzoo.reporting.plots.lettering import as_typed

# The share of a trace's length that its densities take, and the most draws in one cell.
_MARGIN, _MOST_POINTS = 0.18, 2000


def _density(draws: Array) -> tuple[Array, Array]:
    """Return a grid and the density on it. A chain that never moved has none."""
    if not np.ptp(draws):
        return draws[:1], np.ones(1)
    with silenced(), np.errstate(all="ignore"):
        return array_stats.kde(draws, bw="silverman", grid_len=128)[:2]


class _Span:
    """Maps a parameter's draws into the stretch of an axis from `start` to `start + size`."""

    def __init__(self, draws: Array, start: float, size: float) -> None:
        self._least, self._range = draws.min(), np.ptp(draws) or 1.0
        self.start, self.size = start, size
        ticks = MaxNLocator(3).tick_values(self._least, self._least + self._range)
        self.ticks = [x for x in ticks if self._least <= x <= self._least + self._range]

    def __call__(self, values: Any) -> Any:
        return self.start + self.size * (values - self._least) / self._range


def _cells(height: float, **margins: float) -> tuple[Figure, Axes]:
    figure, ax = one_panel(height, **margins)
    ax.set_axis_off()
    return figure, ax


def _rule(ax: Axes, span: _Span, at: float, length: float, *, upright: bool) -> None:
    """Draw a small axis with its labels, over the draws. Its ticks are `length` long."""
    way = slice(None, None, -1 if upright else 1)
    side: Any = {"ha": "right", "va": "center"} if upright else {"ha": "center", "va": "top"}
    lines = [[(span.start, at)[way], (span.start + span.size, at)[way]]]
    for tick in span.ticks:
        lines.append([(span(tick), at)[way], (span(tick), at - length)[way]])
        x, y = [span(tick), at - 1.8 * length][way]
        ax.text(x, y, f"{tick:zg}".replace("-", "−"), size=9, **side)
    ax.add_collection(LineCollection(lines, color="black", lw=0.8, clip_on=False, zorder=2.5))


def traces(values: Mapping[str, Array], diverging: Mask) -> Figure:
    """Draw each parameter's chains, with their densities to the right and divergences in black."""
    figure, ax = _cells(1.45 * len(values), bottom=0.45, top=0.0)
    length, chains, curves = diverging.shape[1], [], []
    shown = np.arange(0, length, 1 + (diverging.size - 1) // _MOST_POINTS)
    for row, (name, draws) in enumerate(reversed(list(values.items()))):
        span, densities = _Span(draws, row, 0.76), list(map(_density, draws))
        scale = _MARGIN * length / max(density.max() for _, density in densities)
        chains += [np.column_stack([shown, span(chain[shown])]) for chain in draws]
        curves += [np.column_stack([1.01 * length + scale * y, span(x)]) for x, y in densities]
        if diverging.any():
            ax.plot(np.nonzero(diverging)[1], span(draws[diverging]), "k|", zorder=3)
        _rule(ax, span, 0, length / 200, upright=True)
        as_typed(ax.text(0, row + 0.8, name))
    colours = [COLOURS[n % len(COLOURS)] for n in range(len(diverging))]
    ax.add_collection(LineCollection(chains, colors=colours, linewidths=0.5, alpha=0.7))
    ax.add_collection(LineCollection(curves, colors=colours, linewidths=1))
    _rule(ax, _Span(np.array([0.0, length]), 0, length), -0.03, 0.03, upright=False)
    ax.text(1.01 * length, -0.084, "     draws", size=9, va="top")
    ax.set(xlim=(0, (1.02 + _MARGIN) * length), ylim=(-0.03, len(values)))
    return figure


def pairs(values: Mapping[str, Array]) -> Figure:
    """Draw the joint posterior, with each marginal density on the diagonal."""
    size, draws = len(values), [item.ravel() for item in values.values()]
    figure, ax = _cells(min(0.75 * WIDTH, 2.1 * size), bottom=0.7, top=0.0)
    some, tick = slice(None, None, 1 + (len(draws[0]) - 1) // _MOST_POINTS), 0.006 * size
    across = [_Span(x, n, 0.86) for n, x in enumerate(draws)]
    up = [_Span(x, size - 1 - n, 0.86) for n, x in enumerate(draws)]
    scatter = []
    for n, name in enumerate(values):
        grid, density = _density(draws[n])
        top = up[n].start + up[n].size * density / density.max()
        ax.fill_between(across[n](grid), up[n].start, top, color=COLOURS[0], alpha=0.5, lw=0)
        scatter += [[across[k](draws[k][some]), up[n](draws[n][some])] for k in range(n)]
        _rule(ax, across[n], -0.05, tick, upright=False)
        as_typed(ax.text(n + 0.43, -0.05 - 7 * tick, name, ha="center", va="top"))
        if n:
            _rule(ax, up[n], -0.05, tick, upright=True)
            place = -0.05 - 15 * tick, up[n].start + 0.43
            as_typed(ax.text(*place, name, rotation=90, ha="right", va="center"))
    ax.plot(*np.hstack(scatter), ".", ms=2, alpha=0.25, color=COLOURS[0])
    ax.set(xlim=(-0.05, size), ylim=(-0.05, size))
    return figure


def pareto_k(loo: Any) -> Figure:
    """Draw how much each trial sways the fit."""
    figure, ax = one_panel(2.0)
    ax.plot(1 + np.arange(loo.pareto_k.size), loo.pareto_k, ".", color=COLOURS[0])
    ax.axhline(loo.good_k, color=COLOURS[1], linewidth=1, dashes=(4, 2))
    ax.yaxis.set_major_locator(MaxNLocator(3))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.set(xlabel="Trial", ylabel="Pareto k")
    return figure
