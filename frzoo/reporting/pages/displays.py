"""How fits and comparisons show in a terminal and in Jupyter."""

import itertools
import textwrap
from collections.abc import Iterator
from html import escape
from typing import Any

import pandas as pd

from frzoo.errors import listing
from frzoo.findings.collection import findings_of
from frzoo.formats import UNRELIABLE, factor, flagged, for_notebook, formatter
from frzoo.reporting.content.answers import answer_of, estimate_tables
from frzoo.reporting.content.experiment import counted
from frzoo.reporting.content.notes import notes_on
from frzoo.reporting.content.verdicts import cautions, verdict, weighty
from frzoo.results.comparison import Comparison
from frzoo.results.fit import Fit
from frzoo.results.result import Displayed, Result

_COMPARISON_COLUMNS = ["probability", "log_evidence", "log_evidence_error", "elpd_loo", "dic"]


def _formatted(table: pd.DataFrame) -> pd.DataFrame:
    return table.apply(lambda column: column.map(formatter(column.name)))


def _of_comparison(result: Comparison) -> tuple[str, pd.DataFrame]:
    table = _formatted(result.table[_COMPARISON_COLUMNS].rename_axis(None))
    table.loc[~result.table["converged"], "log_evidence"] += UNRELIABLE
    # The posterior is then so skewed that its mean fits worse than a typical draw.
    table.loc[~(result.table["p_dic"] >= 0), "dic"] += UNRELIABLE
    return verdict(result), table


def _of_fit(fit: Fit) -> tuple[str, pd.DataFrame]:
    evidence = flagged(f"{fit.evidence.log:.2f} ± {fit.evidence.error:.3f}", fit.evidence.converged)
    dic = flagged(formatter("dic")(fit.dic), fit.deviance[1] >= 0)
    heading = (
        f"{fit.subject.description.title}: {counted(fit.subject)}, log evidence {evidence}, "
        f"elpd_loo {fit.loo.elpd:.1f}, DIC {dic}."
    )
    return heading, _formatted(fit.summary().drop(columns="mcse"))


def _differences(result: Result) -> list[str]:
    return [
        f"Bayes factors for a difference by {column}: "
        + listing(
            flagged(f"{factor(row['log_bayes_factor'])} in {name}", row["converged"])
            for name, row in rows.items()
        )
        + "."
        for column, rows in result.weighted_fits[0][0].run.differences.items()
    ]


def _notes(result: Result) -> Iterator[str]:
    yield from notes_on(result)
    if isinstance(result, Comparison):
        others = result.table["warnings"].drop(weighty(result))
        if names := listing(others.index[others > 0]):
            yield f"Too improbable to matter, but with warnings of their own: {names}."


def _blocks(result: Any) -> list[str | tuple[str, str] | pd.DataFrame]:
    """Return sentences, tables and labelled remarks, in the order in which they are read."""
    if not isinstance(result, Result):  # a projection by itself
        return [" ".join(result.sentences), result.shown]
    answer = answer_of(result)
    blocks = [
        *(item.sentence for item in findings_of(result)),
        *(("Warning", text) for text in cautions(result)),
        *itertools.chain(*estimate_tables(answer)),
        answer["next"],
        *itertools.chain(*map(_blocks, result.projections.values())),
        *(_of_comparison(result) if isinstance(result, Comparison) else _of_fit(result.leading)),
        *_differences(result),
        *(("Note", text) for text in _notes(result)),
    ]
    return [block for block in blocks if len(block)]


def _is_labelled(table: pd.DataFrame) -> bool:
    return not isinstance(table.index, pd.RangeIndex)


def _text_of(block: str | tuple[str, str] | pd.DataFrame) -> str:
    if not isinstance(block, pd.DataFrame):
        text = block if isinstance(block, str) else ": ".join(block)
        return textwrap.fill(text, 100, break_on_hyphens=False)
    if _is_labelled(block):
        return block.to_string()
    rows = [list(block), *block.to_numpy()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(("  " + "   ".join(map(str.ljust, row, widths))).rstrip() for row in rows)


def _html_of(block: str | tuple[str, str] | pd.DataFrame) -> str:
    if isinstance(block, pd.DataFrame):
        with pd.option_context("display.max_colwidth", None):
            return block.to_html(index=_is_labelled(block))
    if isinstance(block, str):
        return f"<p>{escape(block)}</p>"
    return f"<p><b>{block[0]}:</b> {escape(block[1])}</p>"


def as_text(result: Displayed) -> str:
    """Return the answer, the table of models or parameters, and any warnings."""
    return "\n\n".join(map(_text_of, _blocks(result)))


def as_html(result: Displayed) -> str:
    """Return the same as HTML."""
    return for_notebook("".join(map(_html_of, _blocks(result))))
