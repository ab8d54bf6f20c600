"""Utilities, posteriors and probabilities of an experiment, and the curves of a study."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator
from scipy.stats import gaussian_kde

from frzoo.design.joint_posterior import GOALS
from frzoo.design.sequential import SequentialDesign
from frzoo.design.studies import MEASURES, Study
from frzoo.errors import chosen
from frzoo.formats import plain
from frzoo.reporting.plots import curves
from frzoo.reporting.plots.curves import COLOURS, LINE_STYLES, Entries, new_axes
from frzoo.reporting.plots.lettering import as_typed

# Every colour, and then every colour with the next dashes. A call cycles through them.
_STYLES = cycler(linestyle=LINE_STYLES) * cycler(color=COLOURS)
_MEASURE_LABELS = ("Log D-posterior precision", "Probability of the true model")


def _finish(ax: Axes, entries: Entries, x: str, y: str, legend: bool = True) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    as_typed(ax.xaxis.label)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        curves.add_legend(ax, entries, loc="best")
    return ax


def plot_utilities(experiment: SequentialDesign, goal: str | None, ax: Axes | None) -> Axes:
    """Draw utility against density: by goal, or by setting where there are several."""
    table, settings = experiment.utilities().reset_index(), experiment.varying[1:]
    goals = [chosen("goal", goal, GOALS)] if goal else ["total"] if settings else GOALS
    ax, entries, styles = ax or new_axes(), [], _STYLES()
    for values, rows in table.groupby(settings) if settings else [((), table)]:
        rows = rows.sort_values("offered")
        for name in goals:
            style = next(styles)
            (line,) = ax.plot(rows["offered"], rows[name], **style)
            ax.plot(*rows.loc[rows[name].idxmax(), ["offered", name]], "o", color=style["color"])
            words = [f"{key} {plain(value)}" for key, value in zip(settings, values, strict=True)]
            entries.append((line, ", ".join([name, *words])))
    ax.set_ylim(bottom=0)
    worded = next(iter(experiment.specifications.values())).worded
    return _finish(ax, entries, worded("$Prey offered"), "Expected information (nats)")


def plot_posterior(
    experiment: SequentialDesign, parameter: str, ax: Axes | None, legend: bool = True
) -> Axes:
    """Draw a parameter's posterior in each model that has it."""
    models = {name: item.priors for name, item in experiment.specifications.items()}
    known = dict.fromkeys(key for priors in models.values() for key in priors)
    chosen("parameter", parameter, known)
    positive = all(p[parameter].support[0] >= 0 for p in models.values() if parameter in p)
    ax, entries = ax or new_axes(), []
    for name, style in zip(models, _STYLES(), strict=False):
        if parameter not in models[name]:
            continue
        draws = experiment.posterior(name)[parameter].to_numpy()
        grid, density = _smoothed(np.log(draws) if positive else draws)
        (line,) = ax.plot(np.exp(grid) if positive else grid, density, **style)
        entries.append((line, name))
    ax.set(xscale="log" if positive else "linear", yticks=[])
    ax.set_ylim(bottom=0)
    return _finish(ax, entries, parameter, "Posterior density", legend)


def _smoothed(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a grid and a kernel density estimate on it."""
    grid = np.linspace(draws.min() - draws.std() / 2, draws.max() + draws.std() / 2, 200)
    return grid, gaussian_kde(draws)(grid)


def plot_probabilities(experiment: SequentialDesign, ax: Axes | None, legend: bool = True) -> Axes:
    """Draw each model's probability after each trial."""
    ax, entries = ax or new_axes(), []
    for (name, chances), style in zip(experiment.history.items(), _STYLES(), strict=False):
        (line,) = ax.plot(chances, marker=".", **style)
        entries.append((line, name))
    ax.set_ylim(-0.02, 1.02)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return _finish(ax, entries, "Trials", "Model probability", legend)


def plot_study(study: Study, measure: str, model: str | None, ax: Axes | None) -> Axes:
    """Draw a measure's mean by trial for each design, within two standard errors."""
    label = _MEASURE_LABELS[MEASURES.index(chosen("measure", measure, MEASURES))]
    ax, entries = ax or new_axes(), []
    designs = study.curves(model=model).groupby("design", sort=False)
    for (name, rows), style in zip(designs, _STYLES(), strict=False):
        x, y = rows.index.get_level_values("trial"), rows[measure]
        reach = 2 * rows[f"{measure}_error"]
        (line,) = ax.plot(x, y, **style)
        ax.fill_between(x, y - reach, y + reach, color=line.get_color(), alpha=0.15, linewidth=0)
        entries.append((line, str(name)))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _finish(ax, entries, "Trials", label)


def plot_curve(design: SequentialDesign, suggested: list[int], ax: Axes) -> None:
    """Draw the trials, the model-averaged mean with its band, and where to go next."""
    candidates, parts, weights = design.utilities().reset_index(), [], []
    places = np.unique((np.linspace(0, 1, curves.GRID) ** 1.5 * (len(candidates) - 1)).astype(int))
    offered, trial = candidates["offered"].to_numpy()[places], design.trials.iloc[0]
    rows = np.column_stack(np.broadcast_arrays(offered, trial["predators"], trial["duration"]))
    for name, probability in design.model_probabilities.items():
        particles = design.particles_of(name)
        parts.append(particles.outcomes(particles.points, rows).mean().reshape(-1, len(rows)))
        weights.append(probability * particles.weights.ravel())
    means, shares = np.vstack(parts), np.concatenate(weights)
    band = np.quantile(means, [0.025, 0.975], axis=0, weights=shares, method="inverted_cdf")
    ax.fill_between(offered, *band, color=COLOURS[0], alpha=0.2, linewidth=0)
    (line,) = ax.plot(offered, np.average(means, axis=0, weights=shares), color=COLOURS[0])
    marks = [ax.axvline(x, color=COLOURS[1], linestyle=":") for x in suggested]
    entries = [*curves.draw_points(ax, design.trials), (line, "Mean"), (marks[0], "Next")]
    ax.set(xlabel="Prey offered", ylabel="Prey eaten", xlim=(0, None), ylim=(0, None))
    ax.spines[["top", "right"]].set_visible(False)
    curves.add_legend(ax, entries, loc="upper left")
