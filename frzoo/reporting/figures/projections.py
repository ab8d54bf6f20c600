"""The biplot of impact potential, and the trajectories of two populations."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.stats import rankdata

from frzoo.analyses.bounds import limits_of
from frzoo.errors import InputError
from frzoo.models.responses.derived import MAXIMUM
from frzoo.projections.impact import Impact
from frzoo.projections.population import Population
from frzoo.reporting.figures import panels
from frzoo.reporting.figures.panels import MOST_SERIES, Drawing, Label, Series
from frzoo.reporting.figures.style import FigureStyle
from frzoo.reporting.plots import curves
from frzoo.reporting.plots.lettering import as_typed
from frzoo.results.result import Result

type Entries = list[tuple[Any, Label]]

_SHAPES = "osDPXph*"
# By the bound that the trials set: the limit to mark, and the marker that points to the open side.
_ARROWS = {"lower": ("lower", "^"), "upper": ("upper", "v")}
_OF_BIPLOT = (
    "The maximum feeding rate against the abundance, with 95% intervals. Grey curves join equal "
    "impact potentials. Any arrowhead is a 95% bound, and points to where the trials set no limit."
)
_OF_TRAJECTORIES = (
    "The two populations over time. A band holds 95% of the posterior draws at each time, and a "
    f"line is one draw, of middling level and swings. Up to {MOST_SERIES} groups are shown."
)


def _biplot(axes: Sequence[Axes], impact: Impact, style: FigureStyle) -> Entries:
    (ax,), model, entries = axes, impact.fit.specification, []
    names = [item.name for item in impact.consumers]
    for number, item in enumerate(impact.consumers):
        # A shape for each abundance, and a look for each setting of the other covariates.
        level = list(dict.fromkeys(names)).index(item.name)
        setting = names[:number].count(item.name)
        ink = Series.numbered((level + setting // 2) % MOST_SERIES, style).ink
        row, x = limits_of(item.rate, item.ends), item.given[0]
        if row["bound"] == "none":
            continue
        limit, marker = _ARROWS.get(row["bound"], ("median", _SHAPES[level % len(_SHAPES)]))
        ax.plot(np.quantile(item.abundance, [0.025, 0.975]), [row[limit]] * 2, color=ink, lw=1)
        if not row["bound"]:
            ax.vlines(x, row["lower"], row["upper"], ink, lw=1)
        face = "white" if setting % 2 else ink
        (mark,) = ax.plot(x, row[limit], marker, color=ink, mfc=face, zorder=3)
        entries.append((mark, panels.label_for(item.group, model, style)))
    right, top = 1.15 * np.nan_to_num(ax.dataLim.max, neginf=1.0)
    xs, ys = np.linspace(0, right, 100), np.linspace(0, top, 100)
    levels = MaxNLocator(6).tick_values(0, right * top)[1:-1]
    lines = ax.contour(xs, ys, np.outer(ys, xs), levels, colors="0.7", linewidths=0.6, zorder=0)
    ax.clabel(lines, fmt="%g", fontsize="small", colors="0.45")
    ax.set(xlim=(0, right), ylim=(0, top), xlabel="Abundance")
    unit = model.unit_of(MAXIMUM, always=True)
    as_typed(ax.set_ylabel(f"{model.worded('Maximum $feeding_rate')} ({unit})"))
    return [entry for entry in entries if entry[1].text]


def _trajectories(axes: Sequence[Axes], population: Population, style: FigureStyle) -> Entries:
    model, entries = population.fit.specification, []
    for number, group in enumerate(population.groups[:MOST_SERIES]):
        series, (times, paths) = Series.numbered(number, style), population.trajectories(group)
        # Draws cycle out of step, so their median would show a calm that none of them has.
        late = paths[..., len(times) // 2 :]
        ranks = rankdata([*late.mean(axis=2), late[0].std(axis=1)], axis=1)
        central = ((ranks - ranks.mean()) ** 2).sum(axis=0).argmin()
        for ax, draws in zip(axes, paths, strict=True):
            band = np.quantile(draws, [0.025, 0.975], axis=0)
            ax.fill_between(times, *band, color=series.ink, alpha=0.16, linewidth=0)
            (line,) = ax.plot(times, draws[central], color=series.ink, lw=1.1, ls=series.dashes)
        entries.append((line, panels.label_for(group, model, style)))
    for ax, name in zip(axes, ("$Prey", "$Predators"), strict=True):
        ax.set(xlim=(0, population.duration), ylim=(0, None))
        ax.set_xlabel(f"Time ({model.units.time})" if model.units.time else "Time")
        ax.set_ylabel(f"{model.worded(name)} per {model.units.space or 'arena'}")
    return [entry for entry in entries if entry[1].text]


# By the name of a projection: what draws it, on how many axes, and its caption.
_FIGURES: dict[str, tuple[Callable[..., Entries], int, str]] = {
    "impact": (_biplot, 1, _OF_BIPLOT),
    "population": (_trajectories, 2, _OF_TRAJECTORIES),
}


def drawing(name: str, result: Result, style: FigureStyle) -> Drawing:
    """Draw the latest projection of a kind, for a paper."""
    draw, count, caption = _FIGURES[name]
    figure = panels.grid(count, style)
    panels.add_legend(figure, entries := draw(figure.axes, result.projections[name], style))
    # A long legend must not squeeze the plot.
    figure.set_figheight(figure.get_figheight() + 4 * panels.MM * max(len(entries) - 2, 0))
    for ax in figure.axes:
        panels.add_title(ax, Label(""))
    return Drawing(figure, caption)


def plot(projection: Any, ax: Any) -> Any:
    """Draw in colour, on the user's axes or on new ones."""
    draw, count, _ = _FIGURES[projection.name]
    ax = curves.new_axes(rows=count) if ax is None else ax
    if len(axes := list(np.ravel(ax))) != count:
        raise InputError("A population is drawn on a pair of axes, and an impact on one.")
    for item in axes:
        item.spines[["top", "right"]].set_visible(False)
    if entries := draw(axes, projection, FigureStyle(colour=True)):
        curves.add_legend(axes[0], [(mark, label.text) for mark, label in entries], loc="best")
    return ax
