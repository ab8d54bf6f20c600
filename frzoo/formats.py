"""Numbers as a reader wants to see them."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from frzoo.errors import listing

_MISSING = "–"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

UNRELIABLE = " (unreliable)"


def significant(value: float | None, digits: int = 3) -> str:
    """Round to significant digits, keeping zeros, with an exponent only at the extremes."""
    if value is None or math.isnan(value):
        return _MISSING
    if value == 0 or math.isinf(value):
        return f"{value:g}"
    rounded = float(f"{value:.{digits - 1}e}")
    if not 1e-4 <= abs(rounded) < 1e6:
        return f"{value:.{digits - 1}e}"
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def decimals(places: int) -> Callable[[float | None], str]:
    """Return a formatter with a fixed number of decimal places."""
    return lambda value: _MISSING if value is None or math.isnan(value) else f"{value:z.{places}f}"


def supported(median: float, lower: float, upper: float) -> list[str]:
    """Round an estimate and its limits where the interval's width has its second digit."""
    figures, width = (median, lower, upper), 2 * min(median - lower, upper - median)
    if not 0 < width < math.inf:
        return list(map(significant, figures))
    place = math.floor(math.log10(width)) - 1
    if lower <= 0 <= upper and -5 < place < 0:
        return list(map(decimals(-place), figures))
    sizes = (abs(round(x, -place)) for x in figures)
    own = [math.floor(math.log10(x)) - place + 1 if 0 < x < math.inf else 1 for x in sizes]
    # The far limit of a skewed interval is less sure than the rest.
    most = max(3, min(own[0], 7))
    return [significant(x, min(max(n, 2), most)) for x, n in zip(figures, own, strict=True)]


def percent(probability: float) -> str:
    """Write a probability without ever rounding it to certainty."""
    if probability < 0.001:
        return "<0.1%"
    return ">99.9%" if probability > 0.999 else f"{probability:.1%}"


def p_value(p: float) -> str:
    """Write "p = 0.012", or a bound where that would round to nothing."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def factor(log_value: float) -> str:
    """Write a Bayes factor from its logarithm, however large."""
    if not math.isfinite(log_value):
        return _MISSING
    if abs(log_value) < 600:
        return significant(math.exp(log_value), 2)
    return f"1e{log_value / math.log(10):+.0f}"


def plain(value: float) -> str:
    """Write a value from the design as it was given."""
    return f"{value:.6g}"


def design_values(values: list[float]) -> str:
    """List the values of a design, or give their range if they are many."""
    if len(values) > 8:
        return f"from {plain(values[0])} to {plain(values[-1])} ({len(values)} values)"
    return listing(map(plain, values), last="or")


def _amount(value: float) -> str:
    return str(value) if isinstance(value, int) else significant(value)


# By column of a summary, a comparison or a prediction. Others get three significant digits.
_BY_COLUMN: dict[str, Callable[..., str]] = {
    **dict.fromkeys(("probability", "prior_probability", "probability_of_direction"), percent),
    **dict.fromkeys(("ess_bulk", "ess_tail", "warnings"), decimals(0)),
    **dict.fromkeys(("elpd_loo", "elpd_loo_se", "elpd_diff", "elpd_diff_se"), decimals(1)),
    **dict.fromkeys(("p_loo", "dic", "p_dic"), decimals(1)),
    **dict.fromkeys(("log_evidence", "log_bayes_factor"), decimals(2)),
    **dict.fromkeys(("log_evidence_error", "log_bayes_factor_error", "r_hat"), decimals(3)),
    **dict.fromkeys(("offered", "predators", "duration"), plain),
    **dict.fromkeys(("predictive_lower", "predictive_upper"), _amount),
    "unit": str,
    "mcse": partial(significant, digits=2),
}


def formatter(column: str) -> Callable[..., str]:
    """Return the formatter for a column."""
    return _BY_COLUMN.get(column, significant)


def printable(text: str) -> str:
    """Spell out the control characters that XML, and so SVG and Word, cannot hold."""
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], text)


def _inert(cell: Any) -> Any:
    starts_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if starts_formula and not re.fullmatch(r"[+-][\d.]+", cell) else cell


def as_csv(table: pd.DataFrame) -> str:
    """Write a table whose text a spreadsheet will neither run nor garble."""
    text = table.map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\n")
    return text if text.isascii() else f"\ufeff{text}"


def flagged(text: str, reliable: bool) -> str:
    """Mark a figure that is not reliable."""
    return text if reliable else text + UNRELIABLE


def for_notebook(html: str) -> str:
    """Wrap HTML in the classes that stop MathJax from typesetting a user's $ signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'
