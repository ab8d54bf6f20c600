"""The report's pictures, as data URLs."""

import textwrap

import numpy as np

from frzoo.reporting.plots import curves, diagnostic_plots, diet_plots, effect_plots
from frzoo.reporting.plots.embedding import data_url
from frzoo.reporting.plots.lettering import as_typed
from frzoo.reporting.plots.trial_settings import panels_of, settings_in, spanning
from frzoo.results.fit import Fit
from frzoo.results.result import Result

_WIDE, _TITLE_WIDTH = 100, 96
_MOST_TRACES, _MOST_PAIRS = 12, 7


def groups_image(fit: Fit) -> str | None:
    """Draw the curves of all groups on one pair of axes, if there are few enough to tell apart."""
    settings = settings_in([fit.specification], at=spanning([fit.specification]))
    if fit.specification.process.kinds or not (
        settings[0].covariates and 1 < len(settings) <= len(curves.COLOURS)
    ):
        return None
    figure = curves.panel_grid(1, 1, 4.5)
    curves.plot_response(fit, settings, curves.View(), figure.axes[0])
    return data_url(figure, "svg")


def effects_image(fit: Fit) -> str | None:
    """Draw each parameter against each of its continuous covariates."""
    if not (pairs := effect_plots.trends_in(fit)):
        return None
    figure = curves.panel_grid(len(pairs), min(len(pairs), 2), 3.2, margin=0.4)
    for ax, pair in zip(figure.axes, pairs, strict=True):
        effect_plots.plot_effect(fit, *pair, None, 0.95, ax)
    return data_url(figure, "svg")


def kinds_image(result: Result, *, mortality: bool, diet: bool = False) -> str:
    """Draw several kinds of prey, or else the diet, with a panel for each setting."""
    settings = panels_of(result.specifications)
    draw = diet_plots.plot_diet if diet else diet_plots.plot_kinds
    figure = curves.panel_grid(len(settings), min(len(settings), 2) if diet else 1, 4.2)
    for ax, setting in zip(figure.axes, settings, strict=True):
        draw(result, [setting], curves.View(mortality=mortality), ax)
    return data_url(figure, "svg")


def response_image(result: Result, *, mortality: bool = True, legend: bool = True) -> str:
    """Draw the trials, curves and bands, with a panel for each setting."""
    specifications = result.specifications
    if specifications[0].process.kinds:
        return kinds_image(result, mortality=mortality)
    settings = panels_of(specifications)
    columns = min(len(settings), 2)
    if isinstance(result, Fit) and len(settings) == 1:
        # Its legend holds no text of the user's, so the room for it is known.
        figure, _ = curves.one_panel(3.5 if legend else 2.4, top=0.35, right=2.2)
    else:
        figure = curves.panel_grid(len(settings), columns, 2.9, margin=1.6)
    for ax, setting in zip(figure.axes, settings, strict=True):
        entries = curves.draw_setting(ax, result, setting, curves.View(mortality=mortality))
        if mortality:
            entries += curves.draw_controls(ax, result, [setting])
        curves.finish(ax, specifications, mortality=mortality)
        title = textwrap.fill(setting.label, _TITLE_WIDTH // columns)
        as_typed(ax.set_title(title, loc="left", fontsize="small" if "\n" in title else "medium"))
    if settings[0].covariates:
        for ax in figure.axes:
            ax.set_ylim(top=max(other.get_ylim()[1] for other in figure.axes))
    if not legend:
        for ax in figure.axes:
            ax.locator_params(axis="y", nbins=4)
    elif len(settings) == 1:
        side = "outside right upper" if figure.get_layout_engine() else "upper right"
        curves.add_legend(figure, entries, loc=side)
    else:
        curves.add_legend(figure, entries, loc="outside lower center", ncols=2)
    return data_url(figure, "svg")


def diagnostic_images(fit: Fit, *, full: bool) -> dict[str, str]:
    """Draw the traces and, if `full`, the joint posterior and Pareto k."""
    values = {}
    for name in fit.labels[:_MOST_TRACES]:
        draws = fit.draws[name]
        wide = 0 < _WIDE * draws.min() < draws.max() and draws.max() > 10 * np.median(draws)
        values[f"log₁₀ {name}" if wide else name] = np.log10(draws) if wide else draws
    diverging = fit.idata["sample_stats"]["diverging"].to_numpy().astype(bool)
    images = {"trace": data_url(diagnostic_plots.traces(values, diverging), "png")}
    if full:
        images["pareto_k"] = data_url(diagnostic_plots.pareto_k(fit.loo), "png")
    if full and 1 < len(values) <= _MOST_PAIRS:
        images["pairs"] = data_url(diagnostic_plots.pairs(values), "png")
    return images
