"""Draw a paper's figures, and save them as publishers want them."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from PIL import Image

from frzoo.analyses.multiple_predators import combinations_of
from frzoo.errors import InputError, chosen, listing, silenced, unknown, warn
from frzoo.models.effects.levels import label_of
from frzoo.models.options import as_list
from frzoo.reporting.figures import mixtures, projections, rates, responses
from frzoo.reporting.figures.panels import Drawing
from frzoo.reporting.figures.style import KINDS, FigureStyle
from frzoo.reporting.plots import effect_plots, lettering
from frzoo.results.fit import Fit
from frzoo.results.prediction import new_trials
from frzoo.results.result import Result
from frzoo.runtime.files import figure_format, write_file
from frzoo.trials.prey_types import PREY


@dataclass(frozen=True)
class _Kind:
    draw: Callable[[Result, FigureStyle], Drawing]
    suits: Callable[[Result], object]
    needs: str


def _of_fit(draw: Callable[..., Drawing], suits: Callable[[Fit], object], needs: str) -> _Kind:
    """Make a kind that shows the leading fit."""
    return _Kind(lambda x, style: draw(x.leading, style), lambda x: suits(x.leading), needs)


def _of_projection(name: str, needs: str) -> _Kind:
    return _Kind(partial(projections.drawing, name), lambda x: name in x.projections, needs)


def _has_kinds(fit: Fit) -> bool:
    return bool(fit.specification.process.kinds)


# The first two that a result has go into the main text of its manuscript.
_KINDS = {
    "response": _of_fit(responses.response, lambda fit: True, ""),
    "combined": _Kind(mixtures.combined, combinations_of, "trials that mix species of predator"),
    "trends": _of_fit(
        rates.trends, effect_plots.trends_in, "a formula with a continuous covariate"
    ),
    "diet": _of_fit(responses.diet, _has_kinds, "several kinds of prey"),
    "impact": _of_projection("impact", "abundances to be given first"),
    "population": _of_projection("population", "its four numbers to be given first"),
    "rates": _of_fit(rates.rates, rates.has_groups, "several groups or kinds of prey, up to 24"),
    "share": _of_fit(responses.share, lambda fit: not _has_kinds(fit), "one kind of prey"),
}
_DPI = 600
_STYLE = {
    "font.size": 8,
    "lines.markersize": 4.6,
    "axes.linewidth": 0.6,
    # Fonts that a publisher can edit, and files that repeat.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "frzoo",
}
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def paper_style() -> Iterator[None]:
    """Set the style, whatever the user's own. Ticks are made late, so it must last until saving."""
    with matplotlib.style.context(["default", _STYLE]), silenced("Glyph .* missing from font"):
        yield


def nameable(result: Result) -> dict[str, list[str]]:
    """Return the columns that figures name, each with its levels unless it is continuous."""
    if result.leading.is_custom:
        return {}
    model, found = result.leading.specification, dict[str, list[str]]()
    for name in new_trials.covariates_in([model]):
        pooled = new_trials.is_pooled([model], name)
        rows = [] if pooled else new_trials.settings_of([model], [name])
        found[name] = [label_of(row[name]) for row in rows]
    return found | ({PREY: list(model.process.kinds)} if model.process.kinds else {})


def check_names(result: Result, style: FigureStyle) -> None:
    """Refuse a name that would change nothing, which is most likely a slip."""
    known = [x for column, levels in nameable(result).items() for x in (column, *levels)]
    for name in map(label_of, (*style.names, *as_list(style.italic))):
        if not known:
            raise InputError(f"This result has no groups, so {name!r} names none. Leave it out.")
        if name not in known:
            raise unknown("group or column", name, known)


def kinds_of(result: Result) -> list[str]:
    """Name the figures that a result has."""
    return [] if result.leading.is_custom else [k for k, x in _KINDS.items() if x.suits(result)]


def drawn(result: Result, kind: str, style: FigureStyle) -> Drawing:
    """Draw one. Call this, and save the figure, within `paper_style`."""
    return _KINDS[kind].draw(result, style)


def warn_of_missing_letters(figure: Figure) -> None:
    """Say which characters will show as boxes."""
    if letters := lettering.missing_in(figure):
        warn(
            f"No font on this computer has {listing(map(repr, letters))}, so the figure shows a "
            "box for each. Install a font such as Noto Sans, rename the group, or save as SVG."
        )


def _save(figure: Figure, kind: str, target: Path) -> None:
    if kind == "tiff":  # publishers refuse the alpha channel that Matplotlib would write
        figure.savefig(pixels := io.BytesIO(), format="png", dpi=_DPI)
        with Image.open(pixels) as image:
            image.convert("RGB").save(target, "tiff", compression="tiff_lzw", dpi=(_DPI, _DPI))
        return
    # Matplotlib would embed PostScript outlines as if they were TrueType, which is malformed.
    with matplotlib.rc_context({"pdf.fonttype": 3} if lettering.has_cff_font(figure) else {}):
        figure.savefig(target, format=kind, dpi=_DPI, metadata=_UNDATED.get(kind))


def write_figure(result: Result, path: Path, kind: str, style: FigureStyle) -> Path:
    """Write a figure in the format that its name asks for."""
    suffix = figure_format(path)
    chosen("kind of figure", kind, KINDS)
    check_names(result, style)
    if not _KINDS[kind].suits(result):
        raise InputError(f"The figure {kind!r} needs {_KINDS[kind].needs}. Choose another kind.")
    with paper_style():
        drawing = drawn(result, kind, style)
        if suffix != "svg":
            warn_of_missing_letters(drawing.figure)
        return write_file(path, lambda target: _save(drawing.figure, suffix, target))
