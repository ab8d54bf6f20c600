"""The trials with their fitted curves, as numbers eaten or as shares of the offer."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from frzoo.formats import plain
from frzoo.models.specification import Specification, has_mortality
from frzoo.reporting.content.naming import short_title
from frzoo.reporting.figures import panels
from frzoo.reporting.figures.panels import Drawing, Label, Panel, Series
from frzoo.reporting.figures.style import FigureStyle
from frzoo.reporting.plots import curves, diet_plots
from frzoo.reporting.plots.effect_plots import log_scale
from frzoo.reporting.plots.trial_settings import MOST_PANELS, Setting, spanning
from frzoo.results.fit import Fit
from frzoo.trials.means import REPLICATES, SD, has_means
from frzoo.trials.prey_types import PREY

_BAND, _NET = 0.16, (0, (1, 1.2))
_CONTROL = Series("#777777", "v", True, "-")


def _shares(trials: pd.DataFrame) -> pd.DataFrame:
    """Return the share eaten, as a mean at each density where there are replicates."""
    if has_means(trials):
        return trials.assign(**{x: trials[x] / trials["offered"] for x in ("eaten", SD)})
    shares = trials[["offered"]].assign(eaten=trials["eaten"] / trials["offered"])
    means = shares.groupby("offered")["eaten"].agg(["mean", "std", "size"])
    return means.set_axis(["eaten", SD, REPLICATES], axis=1).reset_index()


def _draw(ax: Axes, fit: Fit, setting: Setting, series: Series, *, share: bool) -> Any:
    """Draw a setting's curve, its band and its trials, and return their mark for a legend."""
    curve = curves.curve_of(fit.predictive_fits, setting, curves.View())
    x = curve["offered"]
    mean, lower, upper = (curve[k] / (x if share else 1) for k in ("mean", "lower", "upper"))
    ax.fill_between(x, lower, upper, color=series.ink, alpha=_BAND, linewidth=0)
    (line,) = ax.plot(x, mean, color=series.ink, lw=1.2, linestyle=series.dashes, zorder=3)
    points = _shares(setting.trials) if share else setting.trials
    dots = curves.draw_trials(ax, points, series.ink, hollow=series.hollow, marker=series.marker)
    if setting.predators and not share and has_mortality([fit.specification]):
        plan = curves.grid_for([fit.specification], setting)
        net = curves.means_of(fit, plan, curves.View(mortality=False)).mean(axis=0)
        ax.plot(plan["offered"], net, color=series.ink, linewidth=0.9, linestyle=_NET, zorder=3)
    return line, dots


def _draw_controls(ax: Axes, fit: Fit, panel: Panel) -> Any:
    """Draw the controls and any fitted loss in them. Return their mark, or None without any."""
    model, settings = fit.specification, [setting for _, setting in panel.settings]
    controls, alone = curves.controls_for([model], settings)
    if controls.empty:
        return None
    if not has_mortality([model]):
        return curves.draw_trials(ax, controls, _CONTROL.ink, hollow=True, marker=_CONTROL.marker)
    for setting in alone:
        mark = _draw(ax, fit, replace(setting, trials=controls), _CONTROL, share=False)
        # The points once, and the other curves from the lowest density of any trial.
        controls = controls[:0]
    return mark


def scale_axes(ax: Axes, model: Specification, style: FigureStyle) -> None:
    """Label and scale the axes for a model's trials."""
    curves.finish(ax, [model])
    if style.log:
        offered = model.trials.filter(regex="^offered($|_)").stack()
        ax.set_xlim(offered[offered > 0].min() / 1.2, offered.max() * 1.2)
        log_scale(ax, "x", ax.get_xlim())


def _on_points(fit: Fit, *, share: bool) -> str:
    if has_means(fit.specification.trials):
        return "Points are means, with bars of one standard error."
    if share:
        return "Points are means at each density, with bars of one standard error if replicated."
    return "Points are trials, and larger ones stand for several with the same outcome."


def _on_lines(fit: Fit) -> str:
    model = fit.specification
    means = "population means" if model.individuals_vary else "fitted means"
    return f"Lines are the {means} under the model “{short_title(model)}”, with 95% credible bands."


def _on_panels(fit: Fit, found: list[Panel]) -> Iterator[str]:
    model = fit.specification
    settings = [setting for panel in found for _, setting in panel.settings]
    if len(settings) > 1:
        for name in spanning([model]):
            yield f"Each trial is drawn with the line for the nearest {name}."
    seen = len({row for setting in settings for row in setting.trials.index})
    if seen < (active := (model.trials["predators"] > 0).sum()):
        yield f"The figure shows {seen} of the {active} rows with {model.worded('$predators')}."


def _outcome(fit: Fit) -> str:
    lost = has_mortality([fit.specification])
    return fit.subject.worded("$Prey_lost" if lost else "$Prey $eaten")


def _on_curves(fit: Fit, figure: Figure, *, share: bool) -> Iterator[str]:
    model = fit.specification
    yield _on_points(fit, share=share)
    yield _on_lines(fit)
    if has_mortality([model]) and not share:
        yield model.worded(
            "Dotted lines, without bands, are the $prey $eaten if there were no $natural_loss."
        )
    if share and not model.process.support.growing:
        yield "Under type III, this share rises with density at first."
    if model.trials["predators"].max() > 1:
        yield model.worded("The numbers are for all the $predators of a trial together.")
    if figure.axes[0].get_xscale() == "log":
        yield "The horizontal axis is logarithmic."
    if len(figure.axes) > 1:
        yield "Each panel has its own scales."


def _curves(fit: Fit, style: FigureStyle, *, share: bool) -> Drawing:
    model, worded = fit.specification, fit.subject.worded
    found, levels = panels.panels_for(model)
    figure, entries = panels.grid(len(found), style), dict[Any, tuple[Any, Label]]()
    mortality = has_mortality([model]) and not share
    for ax, panel in zip(figure.axes, found, strict=True):
        for number, setting in panel.settings:
            series = Series.numbered(number, style)
            if mortality:  # dots are kept for predation alone
                series = replace(series, dashes=series.dashes.replace(":", "-"))
            mark = _draw(ax, fit, setting, series, share=share)
            if levels:
                entries[number] = mark, panels.label_for(levels[number], model, style)
            elif mortality:
                entries[number] = mark, Label(worded("With $predators"))
        if not share and (mark := _draw_controls(ax, fit, panel)):
            entries[len(levels) + 1] = mark, Label("Controls")
        scale_axes(ax, model, style)
        panels.add_title(ax, panels.label_for(panel.shared, model, style))
    legend = [entries[number] for number in sorted(entries)]
    outcome, xlabel, ylabel = _outcome(fit), ax.get_xlabel(), ax.get_ylabel()
    if share:
        outcome = ylabel = f"{outcome} per {worded('$one_prey')} offered"
        if model.process.support.bounded:
            outcome = ylabel = f"Share of {_outcome(fit).lower()}"
    if mortality:
        net = Line2D([], [], color=Series.numbered(0, style).ink, linewidth=0.9, linestyle=_NET)
        legend.append((net, Label(worded("$Eaten, without $natural_loss"))))
    caption = [worded(f"{outcome} against $prey offered."), *_on_curves(fit, figure, share=share)]
    panels.label_axes(figure, style.xlabel or xlabel, (not share and style.ylabel) or ylabel)
    panels.add_legend(figure, legend)
    return Drawing(figure, " ".join([*caption, *_on_panels(fit, found)]))


def _of_kinds(fit: Fit, style: FigureStyle) -> Drawing:
    model, worded = fit.specification, fit.subject.worded
    kinds, usual = model.process.kinds, diet_plots.usual_numbers(model)
    found = panels.panels_for(model, overlay=False)[0][: max(MOST_PANELS // len(kinds), 1)]
    pairs = [(panel, kind) for panel in found for kind in kinds]
    figure, looks = panels.grid(len(pairs), style), [Series.numbered(n, style) for n in (0, 1)]
    for ax, (panel, kind) in zip(figure.axes, pairs, strict=True):
        marks = diet_plots.draw_kind(
            ax, fit, panel.settings[0][1], kind, curves.View(), *(look.ink for look in looks)
        )
        scale_axes(ax, model, style)
        panels.add_title(ax, panels.label_for({PREY: kind} | panel.shared, model, style))
    panels.label_axes(figure, style.xlabel or ax.get_xlabel(), style.ylabel or ax.get_ylabel())
    labels = Label("Offered alone"), Label("Among other kinds")
    panels.add_legend(figure, [(x, label) for (x, _), label in zip(marks, labels, strict=True)])
    company = ", ".join(
        f"{plain(usual[x])} of {panels.label_for({PREY: x}, model, style).text}" for x in kinds
    )
    caption = [
        worded(f"{_outcome(fit)} of each kind, against the number of that kind offered."),
        _on_points(fit, share=False),
        _on_lines(fit),
        f"Open points had any number of the other kinds, and dashed lines the median ({company}).",
        "Each panel has its own scales.",
    ]
    return Drawing(figure, " ".join([*caption, *_on_panels(fit, found)]))


def response(fit: Fit, style: FigureStyle) -> Drawing:
    """Draw the numbers eaten."""
    if fit.specification.process.kinds:
        return _of_kinds(fit, style)
    return _curves(fit, style, share=False)


def share(fit: Fit, style: FigureStyle) -> Drawing:
    """Draw the share eaten, in which a sigmoid shows."""
    return _curves(fit, style, share=True)


def diet(fit: Fit, style: FigureStyle) -> Drawing:
    """Draw a kind's share of the diet against its share of the offer."""
    model = fit.specification
    kinds = model.process.kinds
    found = panels.panels_for(model, overlay=False)[0]
    figure = panels.grid(len(found), style)
    inks = [Series.numbered(n % panels.MOST_SERIES, style).ink for n in range(len(kinds))]
    for ax, panel in zip(figure.axes, found, strict=True):
        marks, total = diet_plots.draw_diet(ax, fit, [panel.settings[0][1]], curves.View(), inks)
        panels.add_title(ax, panels.label_for(panel.shared, model, style))
    labels = [panels.label_for({PREY: kind}, model, style) for kind in kinds][: len(marks) - 1]
    labels.append(Label(marks[-1][1]))
    panels.label_axes(figure, ax.get_xlabel(), ax.get_ylabel())
    panels.add_legend(figure, [(x, label) for (x, _), label in zip(marks, labels, strict=True)])
    caption = (
        "A kind’s share of the diet against its share of those offered. Points are the mixed "
        f"trials. {_on_lines(fit)} They are for {plain(total)} offered in all. Above the diagonal, "
        "a kind is taken more than its numbers suggest. Switching would make the curve sigmoid."
    )
    return Drawing(figure, caption)
