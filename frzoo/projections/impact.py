"""The impact potential: a consumer's maximum feeding rate times its abundance (Dick et al. 2017).

It is worked out in each posterior draw. An abundance with a standard error is log-normal, which
keeps it positive, and is independent of the trials and of the other abundances.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from frzoo.analyses.bounds import ends_of_maximum, in_words, limits_of, open_ends
from frzoo.arrays import Array, Values
from frzoo.errors import InputError, listing
from frzoo.findings.finding import interval, named
from frzoo.formats import percent, plain
from frzoo.models.effects.levels import label_of
from frzoo.models.responses.derived import MAXIMUM
from frzoo.projections.projection import Projection, by_group, groups_in, on_the_model
from frzoo.results.fit import Fit
from frzoo.results.prediction import contrasts
from frzoo.results.prediction.contrasts import Row
from frzoo.results.result import Result

_MOST_SENTENCES = 6


@dataclass(frozen=True)
class Consumer:
    """A group with its abundance. `ends` says if its rate may be far lower, and far higher."""

    name: str
    group: Row
    given: tuple[float, float]
    abundance: Array
    rate: Array
    ends: tuple[bool, bool]

    @property
    def impact(self) -> Array:
        """Draws of the impact potential."""
        return self.rate * self.abundance

    @property
    def row(self) -> Row:
        """Its numbers."""
        mean, error = self.given
        return {"abundance": mean, "abundance_se": error} | limits_of(self.impact, self.ends)

    def texts(self, unit: str) -> Row:
        """Write those, and its rate."""
        return {
            "Abundance": " ± ".join(plain(x) for x in self.given if x),
            f"Maximum rate ({unit})": _in_words(limits_of(self.rate, self.ends)),
            f"Impact potential ({unit})": _in_words(self.row),
        }


def _in_words(row: Row) -> str:
    return in_words(row) or interval([row["median"], row["lower"], row["upper"]])


def _level_of_each(groups: list[Row], names: list[str]) -> list[str]:
    """Name each group by the column, or else the columns, whose levels the user named."""
    if names == [""]:
        return [""] * len(groups)
    if not groups[0]:
        raise InputError(
            "This model has no groups, so give one abundance. To compare consumers, fit with by=."
        )
    known = {
        columns: [":".join(label_of(group[x]) for x in columns) for group in groups]
        for size in range(1, len(groups[0]) + 1)
        for columns in combinations(groups[0], size)
    }
    columns = max(known, key=lambda key: len(set(names) & set(known[key])))
    if stray := [name for name in names if name not in known[columns]]:
        raise InputError(
            f"There is no level {stray[0]!r} to give an abundance. {':'.join(columns)} has "
            f"{listing(map(repr, dict.fromkeys(known[columns])))}. "
            f"Join levels in the order {':'.join(groups[0])}."
        )
    return known[columns]


def _with_plateau(result: Result, at: list[Row] | None) -> tuple[Fit, list[Row], Values]:
    for fit in (result.leading, *(item for item, _ in result.predictive_fits)):
        groups = groups_in(fit, at)
        if MAXIMUM in (values := contrasts.quantities_at(fit.fitted, groups)):
            return fit, groups, values
    raise InputError(
        "The impact potential needs a maximum feeding rate, which this model lacks. Fit holling2, "
        "which gives at least a bound."
    )


def _consumers(fit: Fit, groups: list[Row], values: Values, abundance: Row) -> Iterator[Consumer]:
    """Yield each group that was given an abundance. Those of one level share its draws."""
    levels, size = _level_of_each(groups, list(abundance)), len(values[MAXIMUM])
    rng = np.random.default_rng(fit.seed)
    for name, (mean, error) in abundance.items():
        # Evenly spaced quantiles in a random order add less noise than random draws would.
        scores = rng.permutation(ndtri((np.arange(size) + 0.5) / size))
        spread = np.sqrt(np.log1p((error / mean) ** 2))
        draws = mean * np.exp(spread * scores - spread**2 / 2)
        for number, group in enumerate(groups):
            if levels[number] == name:
                own = {label: column[:, number] for label, column in values.items()}
                of_h = {"h": open_ends(fit, "h", group, own["h"])} if "h" in own else {}
                ends = ends_of_maximum(fit, MAXIMUM, own, of_h)
                yield Consumer(name, group, (mean, error), draws, own[MAXIMUM], ends)


def _ratios(consumers: list[Consumer]) -> Iterator[tuple[Row, Row]]:
    """Yield each level over each later one, at the same values of what varies within a level."""
    pairs = list(combinations(consumers, 2))
    alike = [(x.group, y.group) for x, y in pairs if x.name == y.name]
    varying = dict.fromkeys(name for x, y in alike for name in x if x[name] != y[name])
    for first, second in pairs:
        own, other = ({name: item.group[name] for name in varying} for item in (first, second))
        if own == other:
            draws = first.impact / second.impact
            ends = first.ends[0] or second.ends[1], first.ends[1] or second.ends[0]
            chance = np.nan if any(ends) else (draws > 1).mean()
            row = {"level": first.name, "versus": second.name, **limits_of(draws, ends)}
            yield own, row | {"probability_above_1": chance}


def _for(group: Row) -> str:
    return f" for {named(group)}" if group else ""


class Impact(Projection):
    """`table` has each group's impact potential, and `ratios` the relative impact potentials."""

    name, title = "impact", "Impact potential"
    caption = "Impact potentials: medians, with 95% credible intervals."
    methods = (
        "The impact potential (Dick et al. 2017) is the maximum feeding rate times the abundance. "
        "We computed it in each posterior draw, with a log-normal abundance where that had a "
        "standard error."
    )

    def __init__(self, result: Result, abundance: Row, at: list[Row] | None) -> None:
        """Work it out, from a checked abundance."""
        fit, groups, values = _with_plateau(result, at)
        self.consumers = list(_consumers(fit, groups, values, abundance))
        ratios = list(_ratios(self.consumers))
        unit = fit.specification.unit_of(MAXIMUM, always=True)
        sentences = *self._sentences(ratios, unit), *on_the_model(result, fit, groups)
        super().__init__(fit, [(x.group, x.row, x.texts(unit)) for x in self.consumers], sentences)
        self.ratios = self.tables["impact_ratios"] = by_group(ratios)

    def _sentences(self, ratios: list[tuple[Row, Row]], unit: str) -> Iterator[str]:
        if len(self.consumers) <= 2:
            parts = (_in_words(x.row) + _for(x.group) for x in self.consumers)
            yield (
                f"The impact potential, which is the maximum rate in {unit} times the abundance, "
                f"is {listing(parts)}."
            )
        for group, row in ratios if len(ratios) <= _MOST_SENTENCES else ():
            pair, chance = f"{row['level']} to {row['versus']}", percent(row["probability_above_1"])
            odds = "" if row["bound"] else f", and exceeds 1 with a probability of {chance}"
            yield f"The relative impact potential of {pair}{_for(group)} is {_in_words(row)}{odds}."
        if bounded := [named(x.group) for x in self.consumers if any(x.ends)]:
            where = f" for {listing(bounded, limit=4)}" if bounded[0] else ""
            yield f"The trials only bound the plateau{where}, so any limit is a 95% bound."
        if exact := list(dict.fromkeys(x.name for x in self.consumers if not x.given[1])):
            whose = f" of {listing(exact)}" if exact[0] else ""
            yield f"The abundance{whose} has no standard error, and was taken as exact."
