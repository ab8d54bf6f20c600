"""What all projections give, and what limits them all."""

from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

import pandas as pd

from frzoo.errors import InputError, listing
from frzoo.findings import share_eaten
from frzoo.findings.finding import PROBABLE
from frzoo.models.effects.levels import label_of
from frzoo.results.averaging.representatives import faults_of
from frzoo.results.fit import Fit
from frzoo.results.prediction import contrasts, new_trials
from frzoo.results.prediction.contrasts import MOST_GROUPS, Row
from frzoo.results.result import Displayed, Result
from frzoo.trials.table import beside, with_predators


class Projection(Displayed):
    """A `table` of numbers, the `sentences` that state them, and the same table as text.

    A subclass finds each of the `groups`, with a row of numbers and a row of text.
    """

    # Its kind of figure, its sheet and its key in the JSON; and words for a paper.
    name: ClassVar[str]
    title: ClassVar[str]
    caption: ClassVar[str]
    methods: ClassVar[str]

    def __init__(self, fit: Fit, found: list[tuple[Row, Row, Row]], said: Iterable[str]) -> None:
        self.fit, self.groups, self.sentences = fit, [group for group, *_ in found], tuple(said)
        self.table = by_group((group, numbers) for group, numbers, _ in found)
        self.shown = by_group(({k: label_of(v) for k, v in x.items()}, row) for x, _, row in found)
        # All its numbers, by the name of their sheet.
        self.tables = {self.name: self.table}

    def plot(self, *, ax: Any = None) -> Any:
        """Draw it, on a new figure unless `ax` is given. Populations take a pair of axes."""
        from frzoo.reporting.figures import projections

        return projections.plot(self, ax)


def by_group(rows: Iterable[tuple[Row, Row]]) -> pd.DataFrame:
    """Make a table in which each row of results follows its group."""
    return pd.DataFrame([beside(group, row) | row for group, row in rows])


def tried_in(fit: Fit, group: Row) -> pd.DataFrame:
    """Return the trials of a group's levels."""
    trials = with_predators(fit.specification.trials)
    own = new_trials.in_levels(fit.specification, trials, group)
    return own if len(own) else trials


def _untried(fit: Fit, group: Row) -> list[str]:
    tried, numbers = tried_in(fit, group), group.keys() - fit.specification.effects.categories
    return sorted(x for x in numbers if not tried[x].min() <= group[x] <= tried[x].max())


def groups_in(fit: Fit, at: list[Row] | None) -> list[Row]:
    """Return the covariates. A median that some level never had gives way to its own."""
    if fit.specification.process.kinds:
        raise InputError("This takes one kind of prey. Fit the trials of one kind alone.")
    groups = contrasts.groups_of(fit.specification, pd.DataFrame(at) if at else None)
    if len(groups) > MOST_GROUPS:
        raise InputError(f"That makes {len(groups)} groups. Choose up to {MOST_GROUPS}, with at=.")
    for group in groups:
        unset = set(_untried(fit, group)).difference(*at or ())
        group |= {name: float(tried_in(fit, group)[name].median()) for name in unset}
    return groups


def on_the_model(result: Result, fit: Fit, groups: list[Row]) -> Iterator[str]:
    """Name the model, and say what reasons there are to doubt it."""
    model = fit.specification
    whose = model.worded(", for the typical $predator") if model.individuals_vary else ""
    yield f"These figures are under the model “{model.process.description.title}”{whose}."
    yield from filter(None, [share_eaten.advice(fit, compared=False)])
    if beyond := sorted({name for group in groups for name in _untried(fit, group)}):
        yield f"Some are extrapolated to values of {listing(beyond)} that were not tried."
    if any(faults_of(fit, verdict.level) for verdict in result.verdicts):
        yield "The trials reject that model, so they may mislead."
    elif any(len(x.known_shapes) and x.known_shapes.iloc[0] < PROBABLE for x in result.verdicts):
        yield "The shape of the response is not settled, and another could change them."
