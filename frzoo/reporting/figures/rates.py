"""The attack rate and the handling time, by group or along a covariate."""

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from frzoo.errors import listing
from frzoo.models.effects.levels import label_of
from frzoo.models.keys import ParameterKey
from frzoo.reporting.content.answers import estimates_of
from frzoo.reporting.content.markup import unmarked
from frzoo.reporting.content.naming import UNKNOWN_TIME, short_title, unit_in_print
from frzoo.reporting.figures import panels
from frzoo.reporting.figures.panels import Drawing, Series
from frzoo.reporting.figures.style import FigureStyle
from frzoo.reporting.plots import effect_plots
from frzoo.reporting.plots.lettering import as_typed
from frzoo.results.averaging.shapes import levels_of
from frzoo.results.caching import cached_on_result
from frzoo.results.fit import Fit
from frzoo.results.prediction import contrasts
from frzoo.trials.prey_types import PREY

_SHOWN = ("a", "h")
# By the bound that the trials set: the marker that points to the open side.
_ARROWS = {"upper": "<", "lower": ">"}


def _axis_label(fit: Fit, label: str, title: str) -> str:
    unit = unmarked(unit_in_print(fit.specification.unit_of(label, always=True)))
    unit = unit.replace(unmarked(UNKNOWN_TIME), "time")
    return f"{title} ({unit})" if unit and "^" not in unit else title


def _on_scales(figure: Figure) -> str:
    scales = [scale for ax in figure.axes for scale in (ax.get_xscale(), ax.get_yscale())]
    return " An axis with uneven steps is logarithmic." if "log" in scales else ""


def _draw_estimate(ax: Axes, row: dict[str, Any], place: float, series: Series) -> Any:
    face = "white" if series.hollow else series.ink
    look: dict[str, Any] = {"color": series.ink, "mfc": face, "mew": 0.9, "ls": "", "zorder": 3}
    if row["bound"] in _ARROWS:
        ax.plot(row["limit"], place, marker=_ARROWS[row["bound"]], **look)
    elif row["bound"] != "none":
        ax.hlines(place, row["lower"], row["upper"], series.ink, linewidth=1.1)
        ax.plot(row["median"], place, marker=series.marker, **look)
    return ax.plot([], [], marker=series.marker, **look)[0]


@cached_on_result
def _rows(fit: Fit) -> dict[str, list[dict[str, Any]]]:
    """Return the estimates by parameter, each with its group as values, any kind of prey too."""
    model, found = fit.specification, dict[str, list[dict[str, Any]]]()
    groups = {tuple(map(label_of, x.values())): x for x in contrasts.groups_of(model, None)}
    for row in estimates_of("", fit, levels_of([model])):
        key = ParameterKey.parse(row["quantity"])
        values = groups[tuple(row["group"].values())] | dict(zip([PREY], key.indices, strict=False))
        if key.name in _SHOWN:
            found.setdefault(key.name, []).append(row | {"group": values})
    return found


def has_groups(fit: Fit) -> bool:
    """Tell whether there are rates to set side by side."""
    return any(len(rows) > 1 for rows in _rows(fit).values())


def rates(fit: Fit, style: FigureStyle) -> Drawing:
    """Draw each group's estimates with their intervals."""
    model, by_name = fit.specification, _rows(fit)
    groups = [row["group"] for row in next(iter(by_name.values()), [])]
    column, others = panels.overlaid(groups)
    if column and not others:
        others, column = [column], None
    lines = list(dict.fromkeys(tuple(group[x] for x in others) for group in groups))
    levels = list(dict.fromkeys(group.get(str(column)) for group in groups))
    height = 12 + len(lines) * (4 + 2.5 * len(levels))
    figure = panels.grid(len(by_name), style, height=height, narrowest=75)
    marks = {}
    for ax, rows in zip(figure.axes, by_name.values(), strict=True):
        for row in rows:
            number = levels.index(row["group"].get(str(column)))
            place = lines.index(tuple(row["group"][x] for x in others))
            aside = 0.6 * (number - (len(levels) - 1) / 2) / len(levels)
            marks[number] = _draw_estimate(ax, row, place + aside, Series.numbered(number, style))
        if 0 < 8 * ax.dataLim.xmin < ax.dataLim.xmax:
            effect_plots.log_scale(ax, "x")
        else:
            ax.set_xlim(left=0)
        labels = [panels.label_for(dict(zip(others, x, strict=True)), model, style) for x in lines]
        ax.set_yticks(np.arange(len(lines)), [textwrap.fill(label.text, 26) for label in labels])
        for text, label in zip(ax.get_yticklabels(), labels, strict=True):
            text.set_fontstyle("italic" if label.italic else "normal")
            as_typed(text)
        ax.set_ylim(len(lines) - 0.5, -0.5)
        spec: Any = ax.get_subplotspec()
        ax.tick_params(labelleft=spec.is_first_col())
        title = rows[0]["title"].removesuffix(ParameterKey.parse(rows[0]["quantity"]).suffix)
        as_typed(ax.set_xlabel(_axis_label(fit, rows[0]["quantity"], title)))
        panels.add_title(ax, panels.Label(""))
    if column:
        names = (panels.label_for({column: level}, model, style) for level in levels)
        panels.add_legend(figure, [(marks[n], name) for n, name in enumerate(names)])
    caption = (
        f"The rates of each group under the model “{short_title(model)}”: medians, with 95% "
        "credible intervals."
    )
    caption += _on_scales(figure)
    bounds = {row["bound"] for rows in by_name.values() for row in rows}
    if bounds & _ARROWS.keys():
        caption += " An arrowhead is a 95% bound, and points to where the trials set no limit."
    if "none" in bounds:
        caption += " A rate to which the trials set no limit is left out."
    return Drawing(figure, caption)


def trends(fit: Fit, style: FigureStyle) -> Drawing:
    """Draw each parameter against each of its continuous covariates."""
    model, pairs = fit.specification, effect_plots.trends_in(fit)
    meanings = {
        x.name: re.split("[,:]| per ", model.worded(x.meaning))[0] for x in model.process.parameters
    }
    figure = panels.grid(len(pairs), style)
    inks = [Series.numbered(n, style).ink for n in range(panels.MOST_SERIES)]
    for ax, (column, name) in zip(figure.axes, pairs, strict=True):
        effect_plots.plot_effect(fit, column, name, None, 0.95, ax, None if style.colour else inks)
        as_typed(ax.set_xlabel(style.renamed(column) or column))
        panels.add_title(ax, panels.Label(""))
        as_typed(ax.set_ylabel(_axis_label(fit, name, f"{meanings[name].capitalize()} {name}")))
    shown = listing(f"the {meanings[name]} against {column}" for column, name in pairs)
    caption = f"{shown[0].upper()}{shown[1:]}: medians with 95% credible bands."
    if model.effects.thermal_curves:
        caption += " Any diamond is the optimum, with its 95% credible interval."
    if len(model.effects.covariates()) > 1:
        caption += " Other continuous covariates are at their medians."
    if model.groupings:
        caption += " Lines are for the typical individual, and any points are single ones."
    return Drawing(figure, caption + _on_scales(figure))
