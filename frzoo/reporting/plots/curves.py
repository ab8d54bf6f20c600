"""Trials with their fitted curves."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from frzoo.arrays import Array
from frzoo.compiler import engines
from frzoo.formats import percent, plain
from frzoo.models.dynamics.solving import ROUGH
from frzoo.models.effects.levels import label_of
from frzoo.models.specification import Specification, has_mortality
from frzoo.reporting.plots.lettering import as_typed, left_to_right
from frzoo.reporting.plots.trial_settings import NEARLY, Setting
from frzoo.results.comparison import Comparison
from frzoo.results.fit import Fit
from frzoo.results.prediction import individuals, new_trials, predicting
from frzoo.results.result import Result
from frzoo.trials.means import REPLICATES, SD, has_means
from frzoo.trials.table import counts_in
from frzoo.trials.units import ARENA_SIZE

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_DASHES = ((4, 2), (1, 1.5), (5, 1.5, 1, 1.5))
LINE_STYLES = ("-", "--", ":", "-.")
GREY = "#666666"
_INK = "#222222"
_MOST_MODEL_CURVES, _MOST_INDIVIDUALS = 6, 100
# Enough for a line one pixel wide.
GRID, DRAWS = 40, 500
WIDTH, _LEFT = 9.0, 0.95

type Entries = list[tuple[Any, str]]


@dataclass(frozen=True)
class View:
    """What a curve shows. These are the options of `Fit.predict`."""

    level: float = 0.95
    mortality: bool = True
    individual: str = "average"


def is_wide(offered: pd.Series) -> bool:
    """Tell whether densities span so much that they need a logarithmic axis."""
    return bool(offered.max() > 500 * offered.min())


def grid_for(specifications: list[Specification], setting: Setting) -> pd.DataFrame:
    """Lay out the trials along which to draw a curve."""
    processes = [item.process for item in specifications]
    everything = counts_in(specifications[0].trials)["offered"]
    offered = everything if setting.trials.empty else setting.trials["offered"]
    top = offered.max()
    if is_wide(everything):
        grid = np.geomspace(offered.min(), top, GRID)
    else:
        # Denser at the start, where types II and III differ. A wall rules out lower densities.
        start = offered.min() if any(item.unlimited_share for item in processes) else top / 500
        grid = start + (top - start) * np.linspace(0, 1, GRID) ** 1.5
    if any(item.support.whole_offer for item in processes):
        grid = np.unique(np.maximum(np.round(grid), 1))
    design = {"offered": grid, "predators": setting.predators, "duration": setting.duration}
    return pd.DataFrame(design | setting.covariates)


def curve_of(fits: list[tuple[Fit, float]], setting: Setting, view: View) -> pd.DataFrame:
    """Predict along a setting's densities, as accurately as a picture needs."""
    plan = grid_for([fit.specification for fit, _ in fits], setting)
    return predicting.predict(
        [(fit.fitted, weight) for fit, weight in fits],
        plan,
        **vars(view),
        most_draws=DRAWS,
        tolerance=ROUGH,
    )


def means_of(fit: Fit, plan: pd.DataFrame, view: View, draws: int = DRAWS) -> Array:
    """Return the means by draw, for a curve that needs no predictive band."""
    return predicting.rough_means(
        fit.fitted, plan, individual=view.individual, mortality=view.mortality, most_draws=draws
    )


def _draw_individuals(ax: Axes, fit: Fit, setting: Setting, view: View, ink: str) -> Entries:
    """Draw the fitted individuals of the setting's trials, at their posterior means."""
    effects, grid = fit.specification.effects, grid_for([fit.specification], setting)
    columns = [name for item in individuals.unnamed(effects, grid) for name in item.levels.columns]
    if not columns or setting.trials.empty:
        return []
    who = setting.trials[list(dict.fromkeys(columns))].drop_duplicates().head(_MOST_INDIVIDUALS)
    means = {k: v.mean(axis=0)[None] if np.ndim(v) else v for k, v in fit.fitted.draws.items()}
    layout = fit.specification.layout_of(
        who.merge(grid[grid.columns.difference(columns)], how="cross")
    )
    with engines.using(fit.fitted.engine):
        outcomes = predicting.outcomes_for(
            fit.specification, means, layout, mortality=view.mortality, tolerance=ROUGH
        )
        curves = outcomes.mean().reshape(len(who), -1).T
    lines = ax.plot(grid["offered"], curves, color=ink, linewidth=0.5, alpha=0.4, zorder=2)
    return [(lines[0], "Individuals")]


def draw_trials(
    ax: Axes,
    trials: pd.DataFrame,
    colour: str,
    *,
    hollow: bool = False,
    marker: str = "",
) -> Artist:
    """Draw each outcome once, with an area that grows with its trials."""
    counts = trials[["offered", "eaten"]].value_counts().reset_index()
    if has_means(trials):
        means, errors = trials["eaten"], trials[SD] / np.sqrt(trials[REPLICATES])
        ax.vlines(trials["offered"], means - errors, means + errors, colour, lw=1, zorder=4)
    # Hollow triangles stay visible where they fall on filled circles.
    usual, face, edge, area = (
        ("v", "none", 0.9, 16 if marker else 44) if hollow else ("o", colour, 0, 16)
    )
    marker, size = marker or usual, area * (rcParams["lines.markersize"] / 6) ** 2
    size *= 2 if has_means(trials) else 1
    ax.scatter(
        counts["offered"],
        counts["eaten"],
        s=size * np.sqrt(counts["count"]),
        marker=marker,
        facecolors=face,
        edgecolors=colour,
        linewidths=edge,
        alpha=0.65,
        zorder=4,
        clip_on=False,
        rasterized=len(counts) > 2000,
    )
    return Line2D(
        [], [], ls="", marker=marker, color=colour, mfc=face, mew=edge, ms=size**0.5, alpha=0.65
    )


def draw_points(ax: Axes, trials: pd.DataFrame, colour: str = _INK) -> Entries:
    """Draw trials, and return their entry in a legend."""
    dots = draw_trials(ax, trials, colour)
    return [(dots, "Means ± SE" if has_means(trials) else "Trials")]


def _name_of_mean(result: Result) -> str:
    if isinstance(result, Fit):
        return "Population mean" if result.specification.process.standardised else "Mean"
    return "Mean of the models with curves" if result.custom_models else "Model-averaged mean"


def draw_setting(
    ax: Axes,
    result: Result,
    setting: Setting,
    view: View,
    *,
    colour: str | None = None,
) -> Entries:
    """Draw one setting. With a `colour` it shares the axes, and omits what would crowd them."""
    curve, percentage = curve_of(result.predictive_fits, setting, view), f"{view.level * 100:g}%"
    x, ink = curve["offered"], colour or COLOURS[0]
    (line,) = ax.plot(x, curve["mean"], color=ink, linewidth=2, zorder=3)
    credible = ax.fill_between(x, curve["lower"], curve["upper"], color=ink, alpha=0.3, linewidth=0)
    # The trials include natural losses, so they do not belong beside net predation.
    points = draw_points(ax, setting.trials, colour or _INK) if view.mortality else []
    if isinstance(result, Fit):
        points += _draw_individuals(ax, result, setting, view, ink)
    if colour:
        return [(line, setting.label)]
    predictive = ax.fill_between(
        x, curve["predictive_lower"], curve["predictive_upper"], color=ink, alpha=0.12, linewidth=0
    )
    entries = [
        *points,
        (line, _name_of_mean(result)),
        (credible, f"{percentage} credible band"),
        (predictive, f"{percentage} predictive band"),
    ]
    entries += _draw_variation(ax, result, setting, view, ink)
    if isinstance(result, Comparison):
        entries += _draw_models(ax, result, setting, view)
    return entries


def _draw_variation(ax: Axes, result: Result, setting: Setting, view: View, ink: str) -> Entries:
    """Draw the typical predator, and the range of individuals, where the best model has them."""
    process = result.predictive_fits[0][0].specification.process
    if not process.standardised or view.individual != "average":
        return []
    typical, new = (
        curve_of(result.predictive_fits, setting, replace(view, individual=x))
        for x in ("typical", "new")
    )
    (line,) = ax.plot(typical["offered"], typical["mean"], color=ink, linewidth=1.2, linestyle="--")
    limits = ax.plot(
        new["offered"], new[["lower", "upper"]], color=ink, linewidth=1.2, linestyle=":"
    )
    spread = f"{view.level * 100:g}% of $predators"
    return [(line, process.worded("Typical $predator")), (limits[0], process.worded(spread))]


def _draw_models(ax: Axes, comparison: Comparison, setting: Setting, view: View) -> Entries:
    entries: Entries = []
    chances = comparison.table["probability"].drop(comparison.custom_models)
    for number, (name, chance) in enumerate(chances.head(_MOST_MODEL_CURVES).items()):
        fit = comparison.fits[name]
        plan = grid_for([fit.specification], setting)
        means = means_of(fit, plan, view, DRAWS // 4).mean(axis=0)
        ink, dashes = COLOURS[1 + number], _DASHES[number % len(_DASHES)]
        (line,) = ax.plot(plan["offered"], means, color=ink, dashes=dashes, lw=1.2, zorder=3.5)
        entries.append((line, f"{left_to_right(name)}, {percent(chance)}"))
    return entries


def controls_for(
    specifications: list[Specification], settings: list[Setting]
) -> tuple[pd.DataFrame, list[Setting]]:
    """Return the controls that go with these settings, and the settings without predators."""
    trials = specifications[0].trials
    durations = [setting.duration for setting in settings]
    timely = np.isclose(trials[["duration"]], durations, rtol=NEARLY, atol=0).any(axis=1)
    controls = trials[(trials["predators"] == 0) & timely]
    if len(settings) == 1:
        for name, value in settings[0].covariates.items():
            # Controls may be shared by the levels, and then have none.
            own = new_trials.matching(controls, {name: value})
            if len(own) and not new_trials.is_pooled(specifications, name):
                controls = own
    if (trials["predators"] == 0).all():
        controls = controls[:0]
    alone = {
        repr((item.duration, item.covariates)): replace(item, predators=0, trials=trials)
        for item in settings
        if np.isclose(controls["duration"], item.duration, rtol=NEARLY, atol=0).any()
    }
    return controls, list(alone.values())


def draw_controls(ax: Axes, result: Result, settings: list[Setting]) -> Entries:
    """Draw those controls, and the fitted loss in them."""
    specifications = result.specifications
    controls, alone = controls_for(specifications, settings)
    if controls.empty:
        return []
    entries = [(draw_trials(ax, controls, GREY, hollow=True), "Controls")]
    if has_mortality(specifications):
        for setting in alone:
            curve = curve_of(result.predictive_fits, setting, View())
            (line,) = ax.plot(curve["offered"], curve["mean"], color=GREY, linewidth=1.2)
        entries.append((line, specifications[0].worded("Mean without a $predator (no band)")))
    return entries


def new_axes(width: float = 6.4, *, rows: int = 1) -> Any:
    """Open a figure that pyplot, and so a notebook, will show."""
    import matplotlib.pyplot as plt

    return plt.subplots(rows, sharex=True, figsize=(width, 4.2), layout="constrained")[1]


def one_panel(
    height: float, *, bottom: float = 0.6, top: float = 0.15, right: float = 0.2
) -> tuple[Figure, Axes]:
    """Open a page's figure, with lengths in inches. Matplotlib's own layout would draw it twice."""
    total = bottom + height + top
    figure = Figure(figsize=(WIDTH, total))
    box = _LEFT / WIDTH, bottom / total, 1 - (_LEFT + right) / WIDTH, height / total
    ax = figure.add_axes(box)
    ax.spines[["top", "right"]].set_visible(False)
    return figure, ax


def panel_grid(
    count: int, columns: int, height: float, *, margin: float = 0.0, width: float = WIDTH
) -> Figure:
    """Open a figure of `count` axes, in rows of this `height`. Lengths are in inches."""
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(width, margin + height * rows), layout="constrained")
    for number in range(count):
        figure.add_subplot(rows, columns, number + 1)
    return figure


def finish(ax: Axes, specifications: list[Specification], *, mortality: bool = True) -> None:
    """Label and scale the axes."""
    outcome, process = "$Prey $eaten", specifications[0].process
    if has_mortality(specifications):
        outcome = "$Prey_lost" if mortality else "$Prey $eaten, without $natural_loss"
    trials, units = counts_in(specifications[0].trials), specifications[0].units

    def only(column: str, word: str) -> str:
        shared = units.after(column) and trials[column].nunique() == 1
        return f" {word} {plain(trials[column].iloc[0])}{units.after(column)}" if shared else ""

    head, comma, tail = process.worded(outcome).partition(",")
    ax.set_xlabel(process.worded("$Prey offered") + only(ARENA_SIZE, "in"))
    ax.set_ylabel(head + only("duration", "in") + comma + tail)
    if is_wide(trials["offered"]):
        ax.set_xscale("log")
    else:
        ax.set_xlim(left=0)
    if process.support.signed:
        ax.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    else:
        ax.set_ylim(bottom=0)
    ax.locator_params(axis="y", steps=[1, 2, 5, 10])
    ax.spines[["top", "right"]].set_visible(False)


def add_legend(owner: Any, entries: Entries, **options: Any) -> None:
    """Add a legend to axes or a figure, with its labels as typed."""
    # The labels go in afterwards: Matplotlib would hide one that starts with an underscore.
    handles = [handle for handle, _ in entries]
    legend = owner.legend(
        handles, ["-"] * len(entries), **{"frameon": False, "fontsize": "small", **options}
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)
        as_typed(text)
    as_typed(legend.get_title())


def _legend_title(settings: list[Setting]) -> str | None:
    """Return the one setting, or the one covariate that tells the settings apart."""
    if len(settings) == 1:
        return settings[0].label
    for name in settings[0].covariates:
        if all(item.label == f"{name} {label_of(item.covariates[name])}" for item in settings):
            return name
    return None


def plot_response(result: Result, settings: list[Setting], view: View, ax: Axes | None) -> Axes:
    """Draw a fit or a comparison on one pair of axes."""
    predicting.tails(view.level)
    placement: dict[str, Any] = {"loc": "best"}
    if ax is None and isinstance(result, Comparison) and len(settings) == 1:
        ax, placement = new_axes(9.2), {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    ax = ax or new_axes()
    entries, title = [], _legend_title(settings)
    for number, setting in enumerate(settings):
        colour = COLOURS[number % len(COLOURS)] if len(settings) > 1 else None
        own = replace(setting, label=setting.label.removeprefix(f"{title} "))
        entries += draw_setting(ax, result, own, view, colour=colour)
    if view.mortality and settings[0].predators:
        entries += draw_controls(ax, result, settings)
    finish(ax, result.specifications, mortality=view.mortality)
    add_legend(ax, entries, title=title, **placement)
    return ax
