"""The self-contained HTML report."""

from typing import Any

import jinja2
import matplotlib.style

from frzoo import formats
from frzoo.models.vocabulary import PREDATION, Vocabulary
from frzoo.reporting.content.answers import estimate_tables
from frzoo.reporting.content.caveats import CAVEATS
from frzoo.reporting.figures.saving import drawn, kinds_of, paper_style
from frzoo.reporting.figures.style import FigureStyle
from frzoo.reporting.pages import images
from frzoo.reporting.plots.embedding import data_url
from frzoo.results.fit import Fit
from frzoo.results.result import Result


def template(name: str, worded: Vocabulary = PREDATION) -> jinja2.Template:
    """Load a page's template. Everything put into it is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("frzoo.reporting.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        figure=lambda row, column: formats.formatter(column)(row[column]),
        significant=formats.significant,
        plain=formats.plain,
        factor=formats.factor,
        two_decimals=formats.decimals(2),
        design_values=formats.design_values,
        worded=worded,
    )
    environment.globals["caveats"] = CAVEATS
    return environment.get_template(name)


def render(result: Result, figures: dict[str, Any], style: FigureStyle) -> str:
    """Return the page for a result and its figures."""
    single, fits = isinstance(result, Fit), result.ranked
    best = next(iter(fits))
    # The page looks the same whatever style the user has set for their own plots.
    with matplotlib.style.context("default"):
        pictures = {k: images.diagnostic_images(fit, full=k == best) for k, fit in fits.items()}
        overview = {"total": images.response_image(result)} if figures["predictions"] else {}
        if figures["diet"]:
            overview["diet"] = images.kinds_image(result, mortality=True, diet=True)
        if figures["net_predation"]:
            overview["net"] = images.response_image(result, mortality=False)
        for kind, draw in {"groups": images.groups_image, "effects": images.effects_image}.items():
            if not fits[best].is_custom and (image := draw(fits[best])):
                pictures[best][kind] = image
        for name in () if single else fits:
            if not fits[name].is_custom:
                pictures[name]["response"] = images.response_image(fits[name], legend=name == best)
    with paper_style():
        shown = [x for x in kinds_of(result) if x in ("response", "combined", *result.projections)]
        drawings = {kind: drawn(result, kind, style) for kind in shown}
        paper = {kind: (data_url(x.figure, "svg"), x.caption) for kind, x in drawings.items()}
    return template("report.html", result.leading.subject.worded).render(
        **figures,
        single=single,
        estimates=estimate_tables(figures["answer"]),
        overview=overview,
        pictures=pictures,
        paper=paper,
        projected=result.projections,
    )
