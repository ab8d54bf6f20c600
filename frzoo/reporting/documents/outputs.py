"""Write a result in the format that a file's name asks for."""

from pathlib import Path
from typing import Any

from frzoo.errors import InputError, warn
from frzoo.formats import as_csv
from frzoo.reporting.content.report_data import figures_of
from frzoo.reporting.documents.sheets import draws_of, sheets_of
from frzoo.reporting.figures.saving import check_names
from frzoo.reporting.figures.style import FigureStyle
from frzoo.reporting.pages.report import render
from frzoo.results.result import Result
from frzoo.runtime.files import PathLike, as_path, stand_ins, writable, write_file, write_text
from frzoo.runtime.seals import is_sealed


def write_report(
    result: Result, figures: dict[str, Any], path: PathLike, style: FigureStyle
) -> Path:
    """Write a result whose figures are at hand. The libraries for Office are imported if needed."""
    check_names(result, style)
    path = as_path(path)
    suffix = path.suffix.lower()
    if suffix in (".docx", ".xlsx") and path.exists() and not is_sealed(path):
        kept, path = path, next(stand_ins(path))
        warn(f"{kept} may hold your work, since it is not as frzoo wrote it. So {path} is written.")
    if suffix == ".docx":
        from frzoo.reporting.documents.word import write_word

        return write_file(path, lambda target: write_word(result, figures, style, target))
    if suffix == ".xlsx":
        from frzoo.reporting.documents.workbook import write_workbook

        return write_file(path, lambda target: write_workbook(sheets_of(result, figures), target))
    if suffix in (".pdf", ".doc", ".odt", ".xls", ".ods", ".csv"):
        warn(f"{path.name} holds a web page. For another format, end it in .docx or .xlsx.")
    return write_text(path, render(result, figures, style))


def write_draws(result: Result, path: PathLike) -> Path:
    """Write the posterior draws as CSV."""
    return write_text(path, as_csv(draws_of(result)))


def report(result: Result, path: PathLike, **style: Any) -> Path:
    """Write a fit or a comparison as a web page, a Word file or an Excel workbook.

    Parameters
    ----------
    result : Fit or Comparison
        From `fit`, `compare` or `load`.
    path : str or path
        One that ends in .docx gets methods, results and references for a paper. One in .xlsx gets
        the estimates, the comparison, the predictions, the trials, the findings and the
        contrasts. Any other gets one HTML page
        that needs no network. An existing file is replaced only once the new one is whole. A
        Word file or a workbook is kept unless it is just as frzoo wrote it, and the new one then
        gets another name.
    **style
        ``width``, ``colour``, ``xlabel``, ``ylabel``, ``names``, ``italic`` and ``log``, as for
        `Fit.save_figure`.

    Returns
    -------
    pathlib.Path

    Examples
    --------
    >>> import frzoo as fz
    >>> fit = fz.fit(fz.holling2(fz.load_dataset("propylea")), seed=1, progress=False)
    >>> fz.report(fit, "manuscript.docx").name
    'manuscript.docx'
    """
    if not isinstance(result, Result):
        raise InputError(
            f"report takes the result of frzoo.fit or frzoo.compare, not a {type(result).__name__}."
        )
    target, chosen = writable(path), FigureStyle(**style)
    return write_report(result, figures_of(result), target, chosen)
