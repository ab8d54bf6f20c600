"""The report's pictures, as data URLs."""

import base64
import io
import math
import warnings
from typing import Any

import arviz_plots
import matplotlib
import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.text import Text

from frzoo.inference import plans
from frzoo.inference.comparison import ComparisonResult
from frzoo.inference.results import FitResult
from frzoo.models.effects.predictors import storable
from frzoo.models.specification import Specification
from frzoo.reporting import plots
from frzoo.reporting.lettering import as_typed
from frzoo.reporting.settings import settings_in, specifications_of
from frzoo.trials.table import with_predators

_MOST_PANELS, _MOST_TRACES, _MOST_PAIRS = 12, 12, 7
# Text stays text, so that the browser finds a font for any script. Fixed ids make pages repeatable.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "frzoo"}


def data_url(figure: Figure, kind: str) -> str:
    """Embed a figure as "svg" or "png"."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(_SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        metadata = (
            dict.fromkeys(("Date", "Creator", "Type", "Format"))
            if kind == "svg"
            else {"Software": None}
        )
        figure.savefig(buffer, format=kind, dpi=110, metadata=metadata)
    media = "image/svg+xml" if kind == "svg" else "image/png"
    return f"data:{media};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _spanning(specifications: list[Specification]) -> dict[str, Any]:
    """Return a low and a high value of the first continuous covariate, to show its effect."""
    trials = with_predators(specifications[0].trials)
    for name in plans.covariates_in(specifications):
        if plans.is_pooled(specifications, name):
            return {name: trials[name].quantile([0.25, 0.75], interpolation="nearest").unique()}
    return {}


def groups_image(fit: FitResult) -> str | None:
    """Draw the curves of all groups on one pair of axes, if there are few enough to tell apart."""
    settings = settings_in([fit._specification], at=_spanning([fit._specification]))
    if not (settings[0].covariates and 1 < len(settings) <= len(plots.COLOURS)):
        return None
    figure = Figure(figsize=(9, 4.5), layout="constrained")
    plots.plot_response(fit, settings, plots.View(), figure.add_subplot())
    return data_url(figure, "svg")


def response_image(result: FitResult | ComparisonResult, *, mortality: bool = True) -> str:
    """Draw the trials, curves and bands, with a panel for each setting."""
    specifications = specifications_of(result)
    settings = settings_in(specifications, at=_spanning(specifications))[:_MOST_PANELS]
    columns = min(len(settings), 2)
    rows = math.ceil(len(settings) / columns)
    figure = Figure(figsize=(9, 1.6 + 2.9 * rows), layout="constrained")
    for number, setting in enumerate(settings, start=1):
        ax = figure.add_subplot(rows, columns, number)
        entries = plots.draw_setting(ax, result, setting, plots.View(mortality=mortality))
        if mortality:
            entries += plots.draw_controls(ax, result, [setting])
        plots.finish(ax, specifications, mortality=mortality)
        as_typed(ax.set_title(setting.label, loc="left", fontsize="medium"))
    if settings[0].covariates:
        for ax in figure.axes:
            ax.set_ylim(top=max(other.get_ylim()[1] for other in figure.axes))
    if len(settings) == 1:
        plots.add_legend(figure, entries, loc="outside right upper")
    else:
        plots.add_legend(figure, entries, loc="outside lower center", ncols=2)
    return data_url(figure, "svg")


def _arviz_image(plot: Any, data: Any, size: tuple[float, float], **options: Any) -> str:
    figure_options = {"figsize": size, "layout": "constrained"}
    with plt.ioff():
        collection = plot(data, backend="matplotlib", figure_kwargs=figure_options, **options)
    figure = collection.viz["figure"].item()
    try:
        for text in figure.findobj(Text):
            if not text.get_text().isascii() or "$" in text.get_text():
                as_typed(text)
        return data_url(figure, "png")
    finally:
        plt.close(figure)


def diagnostic_images(fit: FitResult, *, full: bool) -> dict[str, str]:
    """Draw ArviZ's trace plot and, if `full`, the joint posterior and Pareto k."""
    names = fit._labels[:_MOST_TRACES]
    posterior = xr.Dataset({name: (("chain", "draw"), fit._values[name]) for name in names})
    posterior = posterior.assign_coords(
        {name: fit.idata["posterior"][name] for name in posterior.dims}
    )
    # A variable's name may not hold a slash, and a level's may.
    posterior = posterior.rename({name: storable(name) for name in names})
    groups = {"posterior": posterior, "sample_stats": fit.idata["sample_stats"].to_dataset()}
    idata, count = xr.DataTree.from_dict(groups), len(names)
    images = {
        "trace": _arviz_image(
            arviz_plots.plot_trace_dist,
            idata,
            (9, 0.4 + 1.5 * count),
            compact=False,
        )
    }
    if full:
        images["pareto_k"] = _arviz_image(arviz_plots.plot_khat, fit.loo, (9, 2.8))
    if full and 1 < count <= _MOST_PAIRS:
        side = 0.6 + 1.9 * (count - 1)
        images["pairs"] = _arviz_image(
            arviz_plots.plot_pair,
            idata,
            (9, max(side, 3.6)),
            marginal=False,
            visuals={"scatter": {"size": 4, "alpha": 0.2}},
        )
    return images
