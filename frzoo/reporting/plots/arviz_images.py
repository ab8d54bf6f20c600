"""ArviZ's diagnostic plots, as data URLs. They take plain data, so any process can draw them."""

from typing import Any

import arviz_plots
import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.text import Text

from frzoo.reporting.plots.embedding import data_url
from frzoo.reporting.plots.lettering import as_typed


@plt.style.context("default")
def _image(plot: Any, data: Any, height: float, layout: dict[str, Any], **options: Any) -> str:
    with plt.ioff():
        figure_options = {"figsize": (9, height), **layout}
        collection = plot(data, backend="matplotlib", figure_kwargs=figure_options, **options)
    figure = collection.viz["figure"].item()
    try:
        for ax in figure.axes if plot is arviz_plots.plot_trace_dist else ():
            ax.locator_params(axis="x", nbins=5)
        for text in figure.findobj(Text):
            if not text.get_text().isascii() or "$" in text.get_text():
                as_typed(text)
        return data_url(figure, "png")
    finally:
        plt.close(figure)


def trace(idata: xr.DataTree) -> str:
    """Draw each parameter's chains and their densities."""
    height = 0.2 + 1.6 * len(idata["posterior"].data_vars)
    # Set by hand: Matplotlib's own layout would draw each of these many axes twice.
    margins = {"left": 0.02, "right": 0.98, "wspace": 0.3, "hspace": 0.55}
    margins |= {"bottom": 0.55 / height, "top": 1 - 0.15 / height}
    layout = {"layout": "none", "gridspec_kw": margins}
    return _image(arviz_plots.plot_trace_dist, idata, height, layout, compact=False)


def pairs(idata: xr.DataTree) -> str:
    """Draw the joint posterior."""
    height = max(1.9 * len(idata["posterior"].data_vars) - 1.3, 3.6)
    options = {"marginal": False, "visuals": {"scatter": {"size": 4, "alpha": 0.2}}}
    return _image(arviz_plots.plot_pair, idata, height, {"layout": "constrained"}, **options)


def pareto_k(loo: Any) -> str:
    """Draw how much each trial sways the fit."""
    return _image(arviz_plots.plot_khat, loo, 2.8, {"layout": "constrained"})
