"""What mixtures of predator species ate, against what independence predicts."""

from dataclasses import replace

import numpy as np

from frzoo.analyses.multiple_predators import expected_of
from frzoo.reporting.figures import panels, responses
from frzoo.reporting.figures.panels import Drawing, Label, Series
from frzoo.reporting.figures.style import FigureStyle
from frzoo.reporting.plots import curves
from frzoo.reporting.plots.trial_settings import MOST_PANELS
from frzoo.results.prediction import mixed_predators, new_trials
from frzoo.results.result import Result


def combined(result: Result, style: FigureStyle) -> Drawing:
    """Draw a panel for each mixture, with its trials and what was expected at their densities."""
    model, expected = result.leading.specification, expected_of(result)
    trials = mixed_predators.mixed_trials(model)
    pooled = new_trials.pooled_covariates([model])
    names = [x for x in mixed_predators.setting_columns(result.specifications) if x not in pooled]
    parts = list(mixed_predators.mixtures_in(trials, names, style.renamed))
    figure = panels.grid(min(len(parts), MOST_PANELS), style)
    line, points = (Series.numbered(number, style) for number in (0, 1))
    for ax, (mixture, setting, part) in zip(figure.axes, parts, strict=False):
        rows = part.groupby("offered").groups
        means = np.column_stack([expected[:, own].mean(axis=1) for own in rows.values()])
        errors = abs(np.quantile(means, [0.025, 0.975], axis=0) - (middle := means.mean(axis=0)))
        band = ax.errorbar(list(rows), middle, errors, color=line.ink, lw=1, capsize=2.5)
        dots = curves.draw_trials(ax, part, points.ink, hollow=True, marker="o")
        responses.scale_axes(ax, replace(model, trials=trials), style)
        varying = {name: x for name, x in setting.items() if trials[name].nunique() > 1}
        rest = panels.label_for(varying, model, style).text
        panels.add_title(ax, Label(f"{mixture}, {rest}" if rest else mixture))
    lost = ax.get_ylabel()
    panels.label_axes(figure, style.xlabel or ax.get_xlabel(), style.ylabel or lost)
    panels.add_legend(figure, [(dots, Label("Observed")), (band, Label("If independent"))])
    caption = (
        f"{lost}, in mixtures of species. Points are the mixed trials, and larger ones stand for "
        "several. Lines join the means that are expected if the species hunt independently, with "
        "95% credible intervals. Those come from the trials of single species alone."
    )
    if len(parts) > MOST_PANELS:
        caption += f" These are the first {MOST_PANELS} of {len(parts)} mixtures and settings."
    return Drawing(figure, caption)
