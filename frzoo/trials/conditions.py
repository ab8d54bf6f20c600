"""Trials that differ only in their outcome."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frzoo.arrays import Array, Indices
from frzoo.trials.table import DESIGN_COLUMNS


@dataclass(frozen=True, eq=False)
class Conditions:
    """The distinct settings in a table, each solved once. `of_trial` indexes them by trial."""

    columns: dict[str, Array]
    of_trial: Indices

    @classmethod
    def of_rows(cls, table: Array, names: Sequence[str] = DESIGN_COLUMNS) -> "Conditions":
        """Find the distinct settings among rows of the named columns, and then any covariates."""
        distinct, of_trial = np.unique(table, axis=0, return_inverse=True)
        columns = zip(names, np.ascontiguousarray(distinct.T[: len(names)]), strict=True)
        return cls(dict(columns), of_trial.ravel())

    def __len__(self) -> int:
        return len(self.first_trial)

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    @cached_property
    def first_trial(self) -> Indices:
        """A trial of each setting."""
        return np.unique(self.of_trial, return_index=True)[1]

    @property
    def by_trial(self) -> dict[str, Array]:
        """The columns, with a value for each trial."""
        return {name: column[self.of_trial] for name, column in self.columns.items()}
