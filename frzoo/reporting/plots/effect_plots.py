"""A parameter against a covariate."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from frzoo.models.effects.levels import label_of
from frzoo.models.effects.predictors import Linear
from frzoo.reporting.plots import curves
from frzoo.reporting.plots.lettering import as_typed
from frzoo.reporting.plots.trial_settings import MOST_PANELS
from frzoo.results.fit import Fit
from frzoo.results.prediction import contrasts, gradients, new_trials, predicting
from frzoo.trials.table import with_predators


def _draw_individuals(
    ax: Axes, fit: Fit, covariate: str, quantity: str, group: dict[str, Any], colour: str
) -> curves.Entries:
    """Draw each individual that has one value of the covariate, with the others as in `group`."""
    effects, trials = fit.specification.effects, with_predators(fit.specification.trials)
    columns = list(dict.fromkeys(x for item in effects.groupings for x in item.levels.columns))
    own = new_trials.in_levels(fit.specification, trials, group)
    rows = own[[*columns, covariate]].drop_duplicates()
    if not columns or rows.empty or rows.duplicated(columns).any():
        return []
    records = [group | row for row in rows.to_dict("records")]
    medians = np.median(contrasts.quantities_at(fit.fitted, records, quantity)[quantity], axis=0)
    (dots,) = ax.plot(rows[covariate], medians, "o", color=colour, ms=3.5, mew=0, alpha=0.55)
    return [(dots, f"Each {columns[-1]}")]


def _mark_optimum(ax: Axes, line: gradients.Gradient, level: float) -> curves.Entries:
    """Draw it and the breadth along the foot of the axes. All groups share a thermal curve."""
    peak = gradients.peak_of(line, level)
    if peak["probability"] < gradients.REACHED:
        return [(Line2D([], [], ls=""), "The optimum may lie\nbeyond the trials")]
    foot: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "color": "black"}
    ax.plot([peak["lower"], peak["upper"]], [0.03, 0.03], lw=1.2, **foot)
    (mark,) = ax.plot(peak["median"], 0.03, "D", ms=4, **foot)
    text = f"Optimum, {peak['median']:.1f} °C"
    if np.isfinite(peak["breadth_upper"]):
        text += f";\nbreadth {peak['breadth']:.1f} °C"
    return [(mark, text)]


def trends_in(fit: Fit) -> list[tuple[str, str]]:
    """Pair each continuous covariate with its parameters, unless there are too many lines."""
    effects = fit.specification.effects
    pairs = [
        (column, name)
        for name, item in effects.predictors.items()
        for column in (item.covariates if isinstance(item, Linear) else ())
        if column not in effects.categories
    ][:MOST_PANELS]
    few = pairs and len(contrasts.groups_of(fit.specification, None, pairs[0][0])) <= MOST_PANELS
    return pairs if few else []


def plot_effect(
    fit: Fit,
    covariate: str,
    quantity: str,
    at: new_trials.At,
    level: float,
    ax: Axes | None,
    greys: list[str] | None = None,
) -> Axes:
    """Draw the typical value with its band, a line for each group of the other covariates."""
    tails, lines = predicting.tails(level), gradients.along(fit.fitted, covariate, quantity, at)
    ax = ax or curves.new_axes()
    entries: curves.Entries = []
    inks, styles = (greys, curves.LINE_STYLES) if greys else (curves.COLOURS, ("-",))
    for number, line in enumerate(lines):
        colour, dashes = inks[number % len(inks)], styles[number % len(styles)]
        lower, median, upper = np.quantile(line.draws, [tails[0], 0.5, tails[1]], axis=0)
        band = ax.fill_between(line.grid, lower, upper, color=colour, alpha=0.25, linewidth=0)
        (curve,) = ax.plot(line.grid, median, color=colour, linewidth=2, linestyle=dashes, zorder=3)
        dots = _draw_individuals(ax, fit, covariate, quantity, line.group, colour)
        differing = [k for k, v in line.group.items() if any(x.group[k] != v for x in lines)]
        entries.append((curve, ", ".join(f"{k} {label_of(line.group[k])}" for k in differing)))
    if len(lines) == 1:
        entries = [(curve, "Median"), (band, f"{level * 100:g}% credible band"), *dots]
    entries += _mark_optimum(ax, lines[0], level) if lines[0].thermal else []
    if lines[0].logarithmic:
        log_scale(ax, "x")
    if 0 < (10 if lines[0].logarithmic else 30) * ax.dataLim.ymin < ax.dataLim.ymax:
        log_scale(ax, "y")
    unit = fit.specification.unit_of(quantity)
    as_typed(ax.set_xlabel(covariate))
    as_typed(ax.set_ylabel(quantity + (f" ({unit})" if unit else "")))
    ax.spines[["top", "right"]].set_visible(False)
    curves.add_legend(ax, entries, loc="best")
    return ax


def log_scale(ax: Axes, name: str, span: tuple[float, float] | None = None) -> None:
    """Make "x" or "y" logarithmic. A short axis reads 2, 5, 10, as Matplotlib's labels collide."""
    ax.set(**{f"{name}scale": "log"})
    axis = ax.xaxis if name == "x" else ax.yaxis
    least, most = span or axis.get_data_interval()
    if most < 300 * least:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
