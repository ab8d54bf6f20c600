"""How a table is understood, before anything is fitted."""

import itertools
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from frzoo.app.recipe import Recipe
from frzoo.errors import InputError, NoDurationError, collecting
from frzoo.models.factories.candidates import specify_candidates
from frzoo.models.options import OPTIONS
from frzoo.reporting.plots.curves import COLOURS
from frzoo.trials.reading.read_trials import (
    read_each,
    read_with_uses,
    readable_curves,
    reading_options,
)
from frzoo.trials.table import SOURCE
from frzoo.trials.units import TIME_UNIT, Units


@dataclass
class Preview:
    """As much as could be understood. `fits` counts the models, or else the curves."""

    recipe: Recipe | None = None
    trials: pd.DataFrame | None = None
    uses: dict[str, str] = field(default_factory=dict)
    how: str = ""
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    fits: int = 0

    @property
    def time_unit(self) -> str:
        """The unit of the durations, if it is known."""
        given = self.recipe.reading.get(TIME_UNIT, "") if self.recipe else ""
        return given or ("" if self.trials is None else Units.of(self.trials).time)

    def is_free(self, column: str) -> bool:
        """Tell whether a column is among the trials, and has no role."""
        return self.trials is not None and column in self.trials and column not in self.uses

    def use_of(self, column: str) -> str:
        """Say what became of one of the file's columns."""
        if self.trials is None or self.recipe is None:
            return ""
        uses = self.uses | dict.fromkeys(self.recipe.each, "the curve")
        uses |= dict.fromkeys(self.recipe.comparing.get("by", ()), "a group to compare")
        if column in uses or column in self.trials:
            return uses.get(column, "kept, but has no role")
        # The reader joins replicates into one column, which it calls "first to last".
        return "a replicate, or left out" if any(" to " in x for x in uses) else "left out"


def _reading(recipe: Recipe, *, infer_units: bool = False, **changes: Any) -> Preview:
    """Of many curves, read only as many as a plot can tell apart."""
    options = reading_options(recipe.reading | changes, infer_units=infer_units)
    options["modelled"] = list(recipe.comparing.get("by", ()))
    if not recipe.each:
        trials, uses = read_with_uses(recipe.source, options)
        return Preview(recipe, trials, uses, f"{len(trials)} rows. {trials.attrs[SOURCE]}")
    readers, how, uses = read_each(recipe.source, options)
    first = [trials for _, trials in itertools.islice(readable_curves(readers), len(COLOURS))]
    how = f"{len(readers)} curves, of which the plot shows {len(first)}. {how}"
    return Preview(recipe, pd.concat(first, ignore_index=True), uses, how, fits=len(readers))


def _completed(recipe: Recipe, trials: pd.DataFrame) -> Recipe:
    """Spell out what the command would take from a header such as "hours" or "replaced"."""
    reading, comparing = dict(recipe.reading), dict(recipe.comparing)
    if not Units.of(trials).time and (
        unit := Units.of(_reading(recipe, infer_units=True).trials).time
    ):
        reading[TIME_UNIT] = unit
    if recipe.each and "replaced" in trials:
        comparing.setdefault("replaced", "replaced")
    return replace(recipe, reading=reading, comparing=comparing)


def preview_of(recipe: Recipe) -> Preview:
    """Read the trials, and check that the models can take them."""
    preview = Preview(recipe)
    with collecting() as said:
        try:
            preview = _reading(recipe)
            preview.recipe = _completed(recipe, preview.trials)
            options = {name: x for name, x in recipe.keywords.items() if name in OPTIONS}
            preview.fits = preview.fits or len(specify_candidates(preview.trials, **options))
        except InputError as error:
            if isinstance(error, NoDurationError):
                with suppress(InputError):  # the rest can be shown without it
                    preview = _reading(recipe, duration=1)
            preview.error = str(error)
    preview.warnings = list(dict.fromkeys(said))
    return preview
