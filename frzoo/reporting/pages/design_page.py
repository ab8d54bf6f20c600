"""The page for the bench: the next trial, and what is known so far."""

import matplotlib.style
import pandas as pd

from frzoo.design.sequential import SequentialDesign
from frzoo.errors import listing
from frzoo.formats import plain
from frzoo.reporting.pages.report import template
from frzoo.reporting.plots import curves, design_plots
from frzoo.reporting.plots.embedding import data_url
from frzoo.version import __version__


def advice(experiment: SequentialDesign, plan: pd.DataFrame) -> str:
    """Say which trials to run."""
    groups = []
    for (predators, duration), rows in plan.groupby(["predators", "duration"]):
        groups.append(
            f"{listing(map(plain, rows['offered']), limit=1000)} $prey to {plain(predators)} "
            f"{'$predator' if predators == 1 else '$predators'} for a duration of {plain(duration)}"
        )
    subject = "Next trial" if len(plan) == 1 else f"Next {len(plan)} trials"
    worded = next(iter(experiment.specifications.values())).worded
    return worded(f"{subject}: offer {'; '.join(groups)}.")


def _posterior_image(experiment: SequentialDesign) -> str:
    priors = [item.priors for item in experiment.specifications.values()]
    parameters = list(dict.fromkeys(key for item in priors for key in item))
    figure = curves.panel_grid(1 + len(parameters), 2, 2.6, margin=1)
    first, *others = figure.axes
    design_plots.plot_probabilities(experiment, first, legend=False)
    for ax, parameter in zip(others, parameters, strict=True):
        design_plots.plot_posterior(experiment, parameter, ax, legend=False)
    entries: curves.Entries = list(zip(first.lines, experiment.specifications, strict=True))
    curves.add_legend(figure, entries, loc="outside lower center", ncols=2)
    return data_url(figure, "svg")


def render_design(experiment: SequentialDesign, plan: pd.DataFrame, goal: str) -> str:
    """Return the page for an experiment and the trials suggested for it."""
    with matplotlib.style.context("default"):
        figure = curves.panel_grid(1, 1, 3.8)
        shown = goal if len(experiment.varying) > 1 else None
        design_plots.plot_utilities(experiment, shown, figure.axes[0])
        pictures = {"utilities": data_url(figure, "svg"), "posterior": _posterior_image(experiment)}
    table = pd.concat([experiment.model_probabilities, experiment.log_evidence], axis=1)
    models = table.sort_values("probability", ascending=False).to_dict("index")
    for name, item in experiment.specifications.items():
        models[name]["priors"] = "; ".join(f"{key} ~ {prior}" for key, prior in item.priors.items())
    return template("design.html").render(
        advice=advice(experiment, plan),
        goal=goal,
        trials=len(experiment.trials),
        seed=experiment.seed,
        models=models,
        pictures=pictures,
        frzoo_version=__version__,
    )
