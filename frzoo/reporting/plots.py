"""Trials with their fitted curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from frzoo.inference import prediction
from frzoo.inference.comparison import ComparisonResult
from frzoo.inference.results import FitResult
from frzoo.models.dynamics import ROUGH
from frzoo.models.specification import Specification
from frzoo.reporting.formats import percent, plain
from frzoo.reporting.lettering import as_typed, left_to_right
from frzoo.trials.plans import plan_trials
from frzoo.trials.table import with_predators

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_DASHES = ((4, 2), (1, 1.5), (5, 1.5, 1, 1.5))
_GREY = "#666666"
_MOST_MODEL_CURVES = 6
# Enough for a line one pixel wide.
_GRID, _DRAWS = 40, 1000

type Entries = list[tuple[Artist, str]]


@dataclass(frozen=True)
class Setting:
    """A number of predators and a duration, with the trials that they stand for."""

    predators: float
    duration: float
    trials: pd.DataFrame
    label: str


def settings_in(
    trials: pd.DataFrame, predators: float | None = None, duration: float | None = None
) -> list[Setting]:
    """Split the trials with predators by setting, or pick out the one asked for."""
    active = trials if predators == 0 else with_predators(trials)
    given = {"predators": predators, "duration": duration}
    plan = prediction.plan_for(trials, 1, predators, duration)
    settings = []
    for row in plan.to_dict("records"):
        rows, words = pd.Series(True, index=active.index).to_numpy(), []
        for name in given:
            value, distinct = row[name], active[name].nunique()
            pooled = given[name] is None and distinct > prediction.MOST_SETTINGS
            rows = rows & (pooled | (active[name] == value).to_numpy())
            if distinct > 1 or value != active[name].iloc[0]:
                text = f"duration {plain(value)}"
                if name == "predators":
                    text = f"{plain(value)} predator{'' if value == 1 else 's'}"
                words.append(text + (" (median)" if pooled else ""))
        settings.append(Setting(row["predators"], row["duration"], active[rows], ", ".join(words)))
    return settings


def _is_wide(offered: pd.Series) -> bool:
    return bool(offered.max() > 500 * offered.min())


def grid_for(specifications: list[Specification], setting: Setting) -> pd.DataFrame:
    """Lay out the trials along which to draw a curve."""
    processes = [item.process for item in specifications]
    everything = specifications[0].trials["offered"]
    offered = everything if setting.trials.empty else setting.trials["offered"]
    top = offered.max()
    if _is_wide(everything):
        grid = np.geomspace(offered.min(), top, _GRID)
    else:
        # Denser at the start, where types II and III differ. A wall rules out lower densities.
        start = offered.min() if any(item.has_wall for item in processes) else top / 500
        grid = start + (top - start) * np.linspace(0, 1, _GRID) ** 1.5
    if any(item.bounded for item in processes):
        grid = np.unique(np.maximum(np.round(grid), 1))
    return plan_trials(grid, predators=setting.predators, duration=setting.duration)


def curve_of(
    fits: list[tuple[FitResult, float]],
    setting: Setting,
    *,
    level: float = 0.95,
    mortality: bool = True,
) -> pd.DataFrame:
    """Predict along a setting's densities, as accurately as a picture needs."""
    plan = grid_for([fit._specification for fit, _ in fits], setting)
    return prediction.predict(
        fits, plan, level=level, mortality=mortality, most_draws=_DRAWS, tolerance=ROUGH
    )


def draw_trials(ax: Axes, trials: pd.DataFrame, colour: str, *, hollow: bool = False) -> Artist:
    """Draw each outcome once, with an area that grows with its number of trials."""
    counts = trials[["offered", "eaten"]].value_counts().reset_index()
    # Hollow triangles stay visible where they fall on filled circles.
    marker, face, edge, area = ("v", "none", 0.9, 44) if hollow else ("o", colour, 0, 16)
    ax.scatter(
        counts["offered"],
        counts["eaten"],
        s=area * np.sqrt(counts["count"]),
        marker=marker,
        facecolors=face,
        edgecolors=colour,
        linewidths=edge,
        alpha=0.65,
        zorder=4,
        clip_on=False,
        rasterized=len(counts) > 2000,
    )
    style: dict[str, Any] = {
        "color": colour,
        "mfc": face,
        "mew": edge,
        "ms": area**0.5,
        "alpha": 0.65,
    }
    return Line2D([], [], linestyle="", marker=marker, **style)


def draw_setting(
    ax: Axes,
    result: FitResult | ComparisonResult,
    setting: Setting,
    *,
    level: float = 0.95,
    mortality: bool = True,
    colour: str | None = None,
) -> Entries:
    """Draw one setting. With a `colour` it shares the axes, and omits what would crowd them."""
    curve = curve_of(result._weighted_fits, setting, level=level, mortality=mortality)
    x, ink = curve["offered"], colour or COLOURS[0]
    (line,) = ax.plot(x, curve["mean"], color=ink, linewidth=2, zorder=3)
    credible = ax.fill_between(x, curve["lower"], curve["upper"], color=ink, alpha=0.3, linewidth=0)
    # The trials include natural losses, so they do not belong beside net predation.
    points = [(draw_trials(ax, setting.trials, colour or "#222222"), "Trials")] if mortality else []
    if colour:
        return [(line, setting.label)]
    predictive = ax.fill_between(
        x, curve["predictive_lower"], curve["predictive_upper"], color=ink, alpha=0.12, linewidth=0
    )
    entries = [
        *points,
        (line, "Mean" if isinstance(result, FitResult) else "Model-averaged mean"),
        (credible, f"{level * 100:g}% credible band"),
        (predictive, f"{level * 100:g}% predictive band"),
    ]
    if isinstance(result, ComparisonResult):
        entries += _draw_models(ax, result, setting, mortality)
    return entries


def _draw_models(
    ax: Axes, comparison: ComparisonResult, setting: Setting, mortality: bool
) -> Entries:
    entries: Entries = []
    chances = comparison.table["probability"].head(_MOST_MODEL_CURVES)
    for number, (name, chance) in enumerate(chances.items()):
        curve = curve_of([(comparison.fits[name], 1.0)], setting, mortality=mortality)
        style: dict[str, Any] = {
            "color": COLOURS[1 + number],
            "dashes": _DASHES[number % len(_DASHES)],
        }
        (line,) = ax.plot(curve["offered"], curve["mean"], linewidth=1.2, zorder=3.5, **style)
        entries.append((line, f"{left_to_right(name)}, {percent(chance)}"))
    return entries


def draw_controls(
    ax: Axes, result: FitResult | ComparisonResult, durations: list[float]
) -> Entries:
    """Draw the controls of these durations, and the fitted loss in them."""
    fits = result._weighted_fits
    trials = fits[0][0]._specification.trials
    controls = trials[(trials["predators"] == 0) & trials["duration"].isin(durations)]
    if controls.empty or (trials["predators"] == 0).all():
        return []
    entries = [(draw_trials(ax, controls, _GREY, hollow=True), "Controls")]
    if has_mortality([fit._specification for fit, _ in fits]):
        for duration in controls["duration"].unique():
            curve = curve_of(fits, Setting(0, duration, trials, ""))
            (line,) = ax.plot(curve["offered"], curve["mean"], color=_GREY, linewidth=1.2)
        entries.append((line, "Mean without a predator"))
    return entries


def has_mortality(specifications: list[Specification]) -> bool:
    """Tell whether any of the models lets prey die naturally."""
    return any(item.process.natural_parameters for item in specifications)


def new_axes(width: float = 6.4) -> Axes:
    """Open a figure that pyplot, and so a notebook, will show."""
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(width, 4.2), layout="constrained")[1]


def finish(ax: Axes, specifications: list[Specification], *, mortality: bool = True) -> None:
    """Label and scale the axes."""
    outcome = "Prey eaten"
    if has_mortality(specifications):
        outcome = "Prey lost" if mortality else "Prey eaten, without natural loss"
    ax.set(xlabel="Prey offered", ylabel=outcome)
    if _is_wide(specifications[0].trials["offered"]):
        ax.set_xscale("log")
    else:
        ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.spines[["top", "right"]].set_visible(False)


def add_legend(owner: Any, entries: Entries, **options: Any) -> None:
    """Add a legend to axes or a figure, with its labels as typed."""
    # The labels go in afterwards: Matplotlib would hide one that starts with an underscore.
    handles = [handle for handle, _ in entries]
    legend = owner.legend(handles, ["-"] * len(entries), frameon=False, fontsize="small", **options)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)
        as_typed(text)


def plot_response(
    result: FitResult | ComparisonResult,
    *,
    ax: Axes | None,
    predators: float | None,
    duration: float | None,
    level: float,
    mortality: bool,
) -> Axes:
    """Draw a fit or a comparison on one pair of axes."""
    prediction.tails(level)
    specifications = [fit._specification for fit, _ in result._weighted_fits]
    settings = settings_in(specifications[0].trials, predators, duration)
    placement: dict[str, Any] = {"loc": "best"}
    if ax is None and isinstance(result, ComparisonResult) and len(settings) == 1:
        ax, placement = new_axes(9.2), {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    ax = ax or new_axes()
    entries = []
    for number, setting in enumerate(settings):
        colour = COLOURS[number % len(COLOURS)] if len(settings) > 1 else None
        entries += draw_setting(
            ax, result, setting, level=level, mortality=mortality, colour=colour
        )
    if mortality and predators != 0:
        entries += draw_controls(ax, result, [setting.duration for setting in settings])
    finish(ax, specifications, mortality=mortality)
    add_legend(ax, entries, title=settings[0].label if len(settings) == 1 else None, **placement)
    return ax
