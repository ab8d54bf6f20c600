"""How a table is understood, before anything is fitted."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from frzoo.app.recipe import Recipe
from frzoo.errors import InputError, NoDurationError, chosen, collecting
from frzoo.models.factories.candidates import specify_candidates
from frzoo.trials.reading.files.cells import as_text
from frzoo.trials.reading.files.opening import file_grid
from frzoo.trials.reading.headers import holds_trials, table_in
from frzoo.trials.reading.read_trials import split_keywords
from frzoo.trials.reading.reader import read_with_uses
from frzoo.trials.units import TIME_UNIT, Units

MOST_COLUMNS, _SAMPLE = 60, 4


@dataclass
class Preview:
    """As much as could be understood. `fits` counts the models, or else the curves."""

    recipe: Recipe | None = None
    trials: pd.DataFrame | None = None
    uses: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    fits: int = 0

    def use_of(self, column: str) -> str:
        """Say what became of one of the file's columns."""
        if self.trials is None or self.recipe is None:
            return ""
        given = self.recipe.comparing
        for columns, use in (
            (given.get("by", ()), "a group to compare"),
            (self.recipe.each, "the curve"),
        ):
            if column in columns:
                return use
        spans = [x for x in self.uses if " to " in x and x not in self.trials]
        rest = (
            "kept, but has no role"
            if column in self.trials
            else "a replicate, or left out"
            if spans
            else "left out"
        )
        return self.uses.get(column, rest)


def columns_in(file: Path, keywords: dict[str, Any]) -> dict[str, str]:
    """Return the first cells under each header, even if the trials cannot be read yet."""
    with suppress(InputError), collecting():
        grid = file_grid(file, split_keywords(keywords)[1], holds_trials)[0]
        columns = list(table_in(grid, (), ragged=True).columns.items())[:MOST_COLUMNS]
        return {
            name: ", ".join(as_text(x)[:20] for x in cells[:_SAMPLE] if x is not None)
            for name, cells in columns
        }
    return {}


def _read(preview: Preview, recipe: Recipe) -> pd.DataFrame:
    def reading(keywords: dict[str, Any], **options: bool) -> Any:
        return read_with_uses(recipe.file, *split_keywords(keywords, **options))

    try:
        trials, preview.uses = reading(recipe.reading)
    except NoDurationError:
        with suppress(InputError):  # the rest can be shown without it
            preview.trials, preview.uses = reading(recipe.reading | {"duration": 1})
        raise
    # A header such as "hours" names the unit, as it does on the command line.
    if not Units.of(trials).time and (
        unit := Units.of(reading(recipe.reading, infer_units=True)[0]).time
    ):
        preview.recipe = replace(recipe, reading=recipe.reading | {TIME_UNIT: unit})
    preview.trials = trials
    return trials


def preview_of(recipe: Recipe) -> Preview:
    """Read the trials, and check that the models can take them."""
    preview = Preview(recipe)
    with collecting() as said:
        try:
            trials = _read(preview, recipe)
            for name in recipe.each:
                if trials[chosen("column", name, trials)].isna().any():
                    raise InputError(f"{name} is blank in some rows. Fill it in.")
            options = {name: x for name, x in recipe.comparing.items() if name != "seed"}
            preview.fits = len(
                trials.groupby(recipe.grouping)
                if recipe.each
                else specify_candidates(trials, **options)
            )
        except InputError as error:
            preview.error = str(error)
    preview.warnings = list(dict.fromkeys(said))
    return preview
