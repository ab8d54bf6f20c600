"""How fits and comparisons show in a terminal and in Jupyter."""

import textwrap
from html import escape

import pandas as pd

from frzoo.inference.comparison import ComparisonResult
from frzoo.inference.results import FitResult
from frzoo.reporting.formats import formatter
from frzoo.reporting.verdicts import cautions, verdict

_COMPARISON_COLUMNS = ["probability", "log_evidence", "log_evidence_error", "elpd_loo", "dic"]


def _table(result: FitResult | ComparisonResult) -> pd.DataFrame:
    if isinstance(result, FitResult):
        table = result.summary().drop(columns="mcse")
    else:
        table = result.table[_COMPARISON_COLUMNS].rename_axis(None)
    return table.apply(lambda column: column.map(formatter(column.name)))


def _heading(result: FitResult | ComparisonResult) -> str:
    if isinstance(result, ComparisonResult):
        return verdict(result)
    return (
        f"{result._specification.process.description.title}: {len(result._specification.trials)} "
        f"trials, log evidence {result.evidence.log:.2f} ± {result.evidence.error:.3f}, "
        f"elpd_loo {result.loo.elpd:.1f}, DIC {formatter('dic')(result.dic)}."
    )


def as_text(result: FitResult | ComparisonResult) -> str:
    """Return a sentence, a table and any warnings."""
    parts = [_heading(result), *(f"Warning: {message}" for message in cautions(result))]
    heading, *warnings = (textwrap.fill(part, 100, break_on_hyphens=False) for part in parts)
    return "\n\n".join([heading, _table(result).to_string(), *warnings])


def as_html(result: FitResult | ComparisonResult) -> str:
    """Return the same as HTML. The classes stop MathJax from typesetting a user's $ signs."""
    warnings = "".join(f"<p><b>Warning:</b> {escape(message)}</p>" for message in cautions(result))
    with pd.option_context("display.max_colwidth", None):
        table = _table(result).to_html()
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(_heading(result))}</p>'
        f"{table}{warnings}</div>"
    )
