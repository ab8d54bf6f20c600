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
from frzoo.reporting.formats import percent, plain
from frzoo.reporting.lettering import as_typed
from frzoo.trials.plans import plan_trials

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_DASHES = ((4, 2), (1, 1.5), (5, 1.5, 1, 1.5))
_MOST_MODEL_CURVES = 6
# Enough for a line one pixel wide.
_GRID, _DRAWS, _TOLERANCE = 40, 1000, 1e-4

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
    active = trials[trials["predators"] > 0]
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


def _curve(fits: list[tuple[FitResult, float]], setting: Setting, level: float) -> pd.DataFrame:
    processes = [fit._specification.process for fit, _ in fits]
    everything = fits[0][0]._specification.trials["offered"]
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
    plan = plan_trials(grid, predators=setting.predators, duration=setting.duration)
    return prediction.predict(fits, plan, level=level, most_draws=_DRAWS, tolerance=_TOLERANCE)


def _draw_trials(ax: Axes, trials: pd.DataFrame, colour: str, marker: str = "o") -> Artist:
    """Draw each outcome once, with an area that grows with its number of trials."""
    counts = trials[["offered", "eaten"]].value_counts().reset_index()
    style: dict[str, Any] = {"color": colour, "alpha": 0.65, "marker": marker}
    ax.scatter(
        counts["offered"],
        counts["eaten"],
        s=16 * np.sqrt(counts["count"]),
        linewidths=0,
        zorder=4,
        clip_on=False,
        rasterized=len(counts) > 2000,
        **style,
    )
    return Line2D([], [], linestyle="", markersize=4.5, markeredgewidth=0, **style)


def draw_setting(
    ax: Axes,
    result: FitResult | ComparisonResult,
    setting: Setting,
    *,
    level: float = 0.95,
    colour: str | None = None,
) -> Entries:
    """Draw one setting. With a `colour` it shares the axes, and omits what would crowd them."""
    curve = _curve(result._weighted_fits, setting, level)
    x, ink = curve["offered"], colour or COLOURS[0]
    (line,) = ax.plot(x, curve["mean"], color=ink, linewidth=2, zorder=3)
    credible = ax.fill_between(x, curve["lower"], curve["upper"], color=ink, alpha=0.3, linewidth=0)
    points = _draw_trials(ax, setting.trials, colour or "#222222")
    if colour:
        return [(line, setting.label)]
    predictive = ax.fill_between(
        x, curve["predictive_lower"], curve["predictive_upper"], color=ink, alpha=0.12, linewidth=0
    )
    return [
        (points, "Trials"),
        (line, "Mean" if isinstance(result, FitResult) else "Model-averaged mean"),
        (credible, f"{level * 100:g}% credible band"),
        (predictive, f"{level * 100:g}% predictive band"),
    ]


def draw_models(ax: Axes, comparison: ComparisonResult, setting: Setting) -> Entries:
    """Draw the mean of each of the most probable models."""
    entries: Entries = []
    chances = comparison.table["probability"].head(_MOST_MODEL_CURVES)
    for number, (name, chance) in enumerate(chances.items()):
        curve = _curve([(comparison.fits[name], 1.0)], setting, 0.95)
        style: dict[str, Any] = {
            "color": COLOURS[1 + number],
            "dashes": _DASHES[number % len(_DASHES)],
        }
        (line,) = ax.plot(curve["offered"], curve["mean"], linewidth=1.2, zorder=3.5, **style)
        entries.append((line, f"{name}, {percent(chance)}"))
    return entries


def draw_controls(ax: Axes, trials: pd.DataFrame) -> Entries:
    """Draw the trials without predators, if there are any."""
    controls = trials[trials["predators"] == 0]
    return [] if controls.empty else [(_draw_trials(ax, controls, "#888888", "v"), "Controls")]


def finish(ax: Axes, trials: pd.DataFrame) -> None:
    """Label and scale the axes."""
    lost = (trials.loc[trials["predators"] == 0, "eaten"] > 0).any()
    ax.set(xlabel="Prey offered", ylabel="Prey lost" if lost else "Prey eaten")
    if _is_wide(trials["offered"]):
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
) -> Axes:
    """Draw a fit or a comparison on one pair of axes."""
    prediction.tails(level)
    trials = result._weighted_fits[0][0]._specification.trials
    settings = settings_in(trials, predators, duration)
    placement: dict[str, Any] = {"loc": "best"}
    if ax is None:
        import matplotlib.pyplot as plt

        crowded = isinstance(result, ComparisonResult) and len(settings) == 1
        _, ax = plt.subplots(figsize=(9.2 if crowded else 6.4, 4.2), layout="constrained")
        if crowded:
            placement = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    if len(settings) == 1:
        entries = draw_setting(ax, result, settings[0], level=level)
        if isinstance(result, ComparisonResult):
            entries += draw_models(ax, result, settings[0])
        placement["title"] = settings[0].label or None
    else:
        entries = []
        for number, setting in enumerate(settings):
            colour = COLOURS[number % len(COLOURS)]
            entries += draw_setting(ax, result, setting, level=level, colour=colour)
    entries += draw_controls(ax, trials)
    finish(ax, trials)
    add_legend(ax, entries, **placement)
    return ax
