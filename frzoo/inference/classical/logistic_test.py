"""The logistic test of a response's shape (Juliano 2001)."""

import textwrap
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from frzoo.errors import InputError, listing, warn, whole_number
from frzoo.formats import for_notebook
from frzoo.models.effects.levels import Levels, require_values
from frzoo.references import with_references
from frzoo.spelling import option
from frzoo.trials.means import has_means
from frzoo.trials.table import checked_trials, locate
from frzoo.trials.units import ARENA_SIZE, has_arenas

_TERMS = ("intercept", "linear", "quadratic", "cubic")
_SIGNIFICANCE = 0.05
_ITERATIONS = 50


def _regression(trials: pd.DataFrame, degree: int) -> pd.DataFrame | None:
    """Fit by Newton's method. Return None if no maximum exists.

    statsmodels would do the same, and add 63 MB to every install.
    """
    offered, eaten = (trials[name].to_numpy(np.float64) for name in ("offered", "eaten"))
    units = offered.max() ** np.arange(degree + 1)
    powers = np.vander(offered, degree + 1, increasing=True) / units
    logits = special.logit((eaten + 0.5) / (offered + 1))
    for _ in range(_ITERATIONS):
        share = np.clip(special.expit(logits), 1e-15, 1 - 1e-15)
        weights = np.sqrt(offered * share * (1 - share))
        residuals = (eaten - offered * share) / weights
        solver = np.linalg.pinv(powers * weights[:, None])
        estimates = solver @ (weights * logits + residuals)
        logits, previous = powers @ estimates, logits
        if np.abs(logits - previous).max() < 1e-9:
            break
    else:
        return None
    errors, freedom = np.linalg.norm(solver, axis=1), len(trials) - degree - 1
    dispersion = (residuals**2).sum() / freedom if freedom else np.nan
    z = estimates / errors
    columns = {
        "estimate": estimates / units,
        "standard_error": errors / units,
        "z": z,
        "p_value": 2 * stats.norm.sf(np.abs(z)),
        "p_value_overdispersed": 2 * stats.t.sf(np.abs(z) / np.sqrt(max(dispersion, 1)), freedom),
    }
    return pd.DataFrame(columns, pd.Index(_TERMS[: degree + 1], name="term"))


def _shape(fits: dict[int, pd.DataFrame], column: str) -> tuple[str, int]:
    """Drop top terms that are not significant, and read the sign of the linear term."""
    needed = (degree for degree, fit in fits.items() if fit[column].iloc[-1] < _SIGNIFICANCE)
    degree = max(needed, default=min(fits))
    estimates, significant = fits[degree]["estimate"], fits[degree][column] < _SIGNIFICANCE
    if significant["linear"] and estimates["linear"] < 0:
        return "II", degree
    sigmoid = significant["linear"] and estimates.get("quadratic", 0) < 0
    return "III" if sigmoid else "unclear", degree


def _by_frair(fits: dict[int, pd.DataFrame]) -> str:
    """Apply the rule of frair_test: the straight line decides first, and then the parabola."""

    def signs(degree: int) -> list[float]:
        fit = fits[degree].iloc[1:]
        return list(np.sign(fit["estimate"]) * (fit["p_value"] < _SIGNIFICANCE))

    return "II" if signs(1) == [-1] else "III" if 2 in fits and signs(2) == [1, -1] else "unclear"


def _regressions(trials: pd.DataFrame, degrees: Sequence[int], where: str) -> dict[int, Any]:
    held = ["predators", "duration", *([ARENA_SIZE] if has_arenas(trials) else [])]
    if varying := [name for name in held if trials[name].nunique() > 1]:
        raise InputError(
            f"The trials{where} differ in {listing(varying)}, which the test would take for an "
            f"effect of density. Use {option('by', varying)}."
        )
    if (densities := trials["offered"].nunique()) <= degrees[0]:
        raise InputError(
            f"The test needs at least {degrees[0] + 1} densities, and the trials{where} have "
            f"{densities}."
        )
    fits = {degree: _regression(trials, degree) for degree in degrees if degree < densities}
    if fits[degrees[0]] is None:
        raise InputError(
            f"The share eaten{where} is all or nothing at every density, so the regression has no "
            "maximum. Add trials with partial consumption, or use frzoo.compare."
        )
    return {degree: fit for degree, fit in fits.items() if fit is not None}


class ShapeTest:
    """The result of `frzoo.shape_test`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row per group, or the one row "all": the ``shape`` by Juliano's rule ("II", "III" or
        "unclear"), the ``degree`` that decided it, the ``slope`` of the straight line with its
        ``p_value``, and ``frair_shape``, the verdict by the rule of frair's ``frair_test``.
    coefficients : pandas.DataFrame
        Every term of every regression, by group, degree and term.
    """

    def __init__(self, table: pd.DataFrame, coefficients: pd.DataFrame) -> None:
        self.table, self.coefficients = table, coefficients

    _HEADING = (
        "Logistic regression of the share eaten on the prey offered. shape is by the rule of "
        "Juliano (2001), and frair_shape by that of frair_test."
    )

    @property
    def _differences(self) -> list[str]:
        differing = self.table[self.table["shape"] != self.table["frair_shape"]]
        return [
            f"The two rules differ{f' for {label}' if len(self.table) > 1 else ''}: Juliano's says "
            f"{_in_words(row['shape'])} from the polynomial of degree {row['degree']}, and frair's "
            f"says {_in_words(row['frair_shape'])}, looking first at the straight line alone. "
            "frzoo.compare weighs the responses themselves."
            for label, row in differing.iterrows()
        ]

    def __repr__(self) -> str:
        heading, *notes = (textwrap.fill(x, 100) for x in (self._HEADING, *self._differences))
        return "\n\n".join([heading, self.table.to_string(float_format="{:.5g}".format), *notes])

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format="{:.5g}".format)
        table += "".join(f"<p>{escape(text)}</p>" for text in self._differences)
        return for_notebook(f"<p>{self._HEADING}</p>{table}")


def _in_words(shape: str) -> str:
    return shape if shape == "unclear" else f"type {shape}"


def _groups(trials: pd.DataFrame, by: Any) -> tuple[str, dict[str, pd.DataFrame]]:
    columns = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    if not columns:
        return "group", {"all": trials}
    require_values(trials, list(map(str, columns)), np.ones(len(trials), dtype=bool))
    levels = Levels.of(trials, columns)
    codes = levels.find(trials)
    return levels.name, {label: trials[codes == n] for n, label in enumerate(levels.labels)}


@with_references
def shape_test(
    trials: pd.DataFrame, *, by: str | Sequence[str] | None = None, degree: int | None = None
) -> ShapeTest:
    """Test type II against type III by logistic regression (Juliano 2001).

    The share eaten is regressed on a polynomial in the prey offered. A significantly negative
    linear term means type II. A significantly positive one with a negative quadratic term means
    type III. frair's rule is given too. It says type II whenever the straight line falls, as it
    does for most sigmoid curves that reach their plateau. `compare` weighs the two responses
    themselves, and is the better guide.

    Parameters
    ----------
    trials : pandas.DataFrame
        Counts out of the prey offered. Controls are left out.
    by : str or list of str, optional
        A column whose levels are tested separately.
    degree : {1, 2, 3}, optional
        The polynomial that decides. By default, the highest whose top term is significant at 5%.

    Returns
    -------
    ShapeTest
        With ``table`` and ``coefficients``.

    Examples
    --------
    >>> import frzoo as fz
    >>> test = fz.shape_test(fz.load_dataset("propylea"))
    >>> len(test.table)
    1
    """
    trials = checked_trials(trials)
    if "eaten" not in trials or not (trials["predators"] > 0).any():
        raise InputError("The test needs outcomes of trials with predators, and there are none.")
    if has_means(trials):
        raise InputError("The test needs the count of each trial. For means, use frzoo.compare.")
    wrong = (trials["eaten"] > trials["offered"]) | (trials[["offered", "eaten"]] % 1).any(axis=1)
    if wrong.any():
        raise InputError(
            f"The test needs counts out of the prey offered, unlike in {locate(trials, wrong)}. "
            "For replaced prey or amounts, use frzoo.compare."
        )
    if degree is not None and whole_number("degree", degree, minimum=1) > 3:
        raise InputError(f"degree must be 1, 2 or 3, not {degree}.")
    name, groups = _groups(trials[trials["predators"] > 0], by)
    rows = {}
    coefficients: dict[tuple[str, int], pd.DataFrame] = {}
    for label, group in groups.items():
        where = f" of {name} {label!r}" if by is not None else ""
        fits = _regressions(group, (1, 2, 3), where)
        deciding = _regressions(group, [degree], where) if degree else fits
        shape, used = _shape(deciding, "p_value")
        if shape not in ("unclear", cautious := _shape(deciding, "p_value_overdispersed")[0]):
            warn(
                f"The shape{where} is {cautious}, not {shape}, once the test allows for "
                "overdispersion. Compare the responses under the beta-binomial with frzoo.compare."
            )
        slope, p_value = fits[1].loc["linear", ["estimate", "p_value"]]
        rows[label] = {"shape": shape, "degree": used, "slope": slope, "p_value": p_value}
        rows[label]["frair_shape"] = _by_frair(fits)
        coefficients |= {(label, key): fit for key, fit in fits.items()}
    return ShapeTest(
        pd.DataFrame.from_dict(rows, orient="index").rename_axis(name),
        pd.concat(coefficients, names=[name, "degree"]),
    )
