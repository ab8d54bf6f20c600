"""The report's pictures, as data URLs."""

import base64
import io
import math
import warnings
from typing import Any

import arviz_plots
import matplotlib
import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from frzoo.inference.comparison import ComparisonResult
from frzoo.inference.results import FitResult
from frzoo.reporting import plots

_MOST_PANELS = 12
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


def response_image(result: FitResult | ComparisonResult, *, mortality: bool = True) -> str:
    """Draw the trials, curves and bands, with a panel for each setting."""
    specifications = [fit._specification for fit, _ in result._weighted_fits]
    settings = plots.settings_in(specifications[0].trials)[:_MOST_PANELS]
    columns = min(len(settings), 2)
    rows = math.ceil(len(settings) / columns)
    figure = Figure(figsize=(9, 1.6 + 2.9 * rows), layout="constrained")
    for number, setting in enumerate(settings, start=1):
        ax = figure.add_subplot(rows, columns, number)
        entries = plots.draw_setting(ax, result, setting, mortality=mortality)
        if mortality:
            entries += plots.draw_controls(ax, result, [setting.duration])
        plots.finish(ax, specifications, mortality=mortality)
        ax.set_title(setting.label, loc="left", fontsize="medium")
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
        return data_url(figure, "png")
    finally:
        plt.close(figure)


def diagnostic_images(fit: FitResult, *, full: bool) -> dict[str, str]:
    """Draw ArviZ's trace plot and, if `full`, the joint posterior and Pareto k."""
    names = list(fit._specification.priors)
    idata, count = fit.idata, len(names)
    images = {
        "trace": _arviz_image(
            arviz_plots.plot_trace_dist,
            idata,
            (9, 0.4 + 1.5 * count),
            var_names=names,
            compact=False,
        )
    }
    if full:
        images["pareto_k"] = _arviz_image(arviz_plots.plot_khat, fit.loo, (9, 2.8))
    if full and count > 1:
        side = 0.6 + 1.9 * (count - 1)
        images["pairs"] = _arviz_image(
            arviz_plots.plot_pair,
            idata,
            (9, max(side, 3.6)),
            var_names=names,
            marginal=False,
            visuals={"scatter": {"size": 4, "alpha": 0.2}},
        )
    return images
