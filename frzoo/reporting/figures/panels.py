"""Share out the settings of an experiment among panels, and among the series in each."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from frzoo.findings.finding import value_in_words
from frzoo.models.specification import Specification
from frzoo.reporting.figures.style import COLUMN, PAGE, FigureStyle
from frzoo.reporting.plots import curves
from frzoo.reporting.plots.lettering import as_typed
from frzoo.reporting.plots.trial_settings import MOST_PANELS, Setting, settings_in, spanning

MM = 1 / 25.4
_GREYS = ("#000000", "#4d4d4d", "#808080", "#262626")
_MARKS = (("o", False, "-"), ("^", True, "--"), ("s", False, ":"), ("D", True, "-."))
MOST_SERIES = len(_MARKS)
# How many letters of a title fit in a millimetre.
_LETTERS = 0.55


@dataclass(frozen=True)
class Series:
    """Curves that share axes differ in more than their ink, so that they print in grey."""

    ink: str
    marker: str
    hollow: bool
    dashes: str

    @classmethod
    def numbered(cls, number: int, style: FigureStyle) -> "Series":
        """Return the look of the first, the second and so on."""
        return cls((curves.COLOURS if style.colour else _GREYS)[number], *_MARKS[number])


@dataclass(frozen=True)
class Label:
    """Words on a figure."""

    text: str
    italic: bool = False


def _word(column: str, value: Any, model: Specification, style: FigureStyle) -> str:
    if column == "predators":
        noun = model.worded("$predator" if value == 1 else "$predators")
        return f"{value_in_words(value)} {noun}"
    text = style.renamed(value) or value_in_words(value) + model.units.after(column)
    speaks = style.renamed(value) or (text[:1].isalpha() and len(text) > 2)
    return text if speaks else f"{style.renamed(column) or column} {text}"


def label_for(values: dict[str, Any], model: Specification, style: FigureStyle) -> Label:
    """Name some levels, with their column where a level such as 16 would say nothing alone."""
    text = ", ".join(_word(*pair, model, style) for pair in values.items())
    return Label(text, any(style.is_italic(*pair) for pair in values.items()))


def overlaid(rows: Sequence[dict[str, Any]]) -> tuple[str | None, list[str]]:
    """Choose the column whose levels share axes, and return the others that vary too."""
    counts = {name: len({row[name] for row in rows}) for name in rows[0]}
    varying = [name for name, count in counts.items() if count > 1]
    few = [name for name in varying if counts[name] <= MOST_SERIES]
    first = min(few, key=lambda name: (name != "predators", counts[name]), default=None)
    return first, [name for name in varying if name != first]


@dataclass(frozen=True)
class Panel:
    """The values that its settings share, and each setting with the number of its series."""

    shared: dict[str, Any]
    settings: list[tuple[int, Setting]]


def panels_for(model: Specification, *, overlay: bool = True) -> tuple[list[Panel], list[Any]]:
    """Return up to `MOST_PANELS`, and for each series the column and the level that it shows."""
    settings = settings_in([model], at=spanning([model]))
    settings = [item for item in settings if len(item.trials)] or settings
    rows = [x.covariates | {"predators": x.predators, "duration": x.duration} for x in settings]
    column, others = overlaid(rows)
    if column and not overlay:
        others, column = [column, *others], None
    levels = list(dict.fromkeys(row.get(str(column)) for row in rows))
    if column and column not in model.effects.categories:
        levels.sort()
    panels: dict[tuple[Any, ...], Panel] = {}
    for row, setting in zip(rows, settings, strict=True):
        shared = {name: row[name] for name in others}
        panel = panels.setdefault(tuple(shared.values()), Panel(shared, []))
        panel.settings.append((levels.index(row.get(str(column))), setting))
    return list(panels.values())[:MOST_PANELS], [{column: x} for x in levels if column]


def grid(
    count: int, style: FigureStyle, *, height: float | None = None, narrowest: float = 50
) -> Figure:
    """Open a figure with as many panels abreast as its width allows. Lengths are in mm."""
    width = style.width or (COLUMN if count == 1 else PAGE)
    rows = math.ceil(count / max(int(width // narrowest), 1))
    columns = math.ceil(count / rows)
    height = height or min(max(0.7 * width / columns, 44), 62 if count > 1 else 100)
    figure = Figure(figsize=(width * MM, (12 + rows * height) * MM), layout="constrained")
    for number in range(count):
        ax = figure.add_subplot(rows, columns, number + 1)
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def add_title(ax: Axes, label: Label) -> None:
    """Letter a panel if it is one of several, and name what it shows."""
    figure: Any = ax.get_figure(root=True)
    several, spec = len(figure.axes) > 1, ax.get_subplotspec()
    assert spec is not None
    room = figure.get_figwidth() / MM / spec.get_geometry()[1] - 14
    text = textwrap.fill(label.text, max(int(room * _LETTERS), 12))
    as_typed(ax.set_title(text, size="medium", style="italic" if label.italic else "normal"))
    if several:
        letter = ascii_lowercase[figure.axes.index(ax)]
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        ax.annotate(f"({letter})", (0, 1), (-5, 6), ha="right", weight="bold", **place)


def add_legend(figure: Figure, entries: list[tuple[Any, Label]]) -> None:
    """Put a legend above the panels, in as many columns as fit."""
    if not entries:
        return
    letters = int(figure.get_figwidth() / MM * 0.62)
    marks = [(mark, textwrap.fill(label.text, letters - 8)) for mark, label in entries]
    longest = max(len(label.text) for _, label in entries) + 9
    rows = math.ceil(len(entries) / max(letters // longest, 1))
    across = math.ceil(len(entries) / rows)
    look = {"fontsize": "medium", "handlelength": 3, "markerscale": 1.4}
    curves.add_legend(figure, marks, loc="outside upper center", ncols=across, **look)
    for text, (_, label) in zip(figure.legends[-1].get_texts(), entries, strict=True):
        text.set_fontstyle("italic" if label.italic else "normal")


def label_axes(figure: Figure, xlabel: str, ylabel: str) -> None:
    """Label the axes once for all panels."""
    for ax in figure.axes:
        ax.set(xlabel="", ylabel="")
    if len(figure.axes) == 1:
        texts = ax.set_xlabel(xlabel), ax.set_ylabel(ylabel)
    else:
        texts = figure.supxlabel(xlabel, size="medium"), figure.supylabel(ylabel, size="medium")
    for text in texts:
        as_typed(text)


@dataclass(frozen=True)
class Drawing:
    """A figure, with a caption that is true of it."""

    figure: Figure
    caption: str
