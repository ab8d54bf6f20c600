"""Trials that differ only in their outcome."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frzoo.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Conditions:
    """The distinct settings in a table, each solved once. `of_trial` indexes them by trial."""

    offered: Array
    predators: Array
    duration: Array
    of_trial: Indices

    @classmethod
    def of_rows(cls, table: Array) -> "Conditions":
        """Find the distinct settings among rows of offered, predators, duration and covariates."""
        distinct, of_trial = np.unique(table, axis=0, return_inverse=True)
        offered, predators, duration = np.ascontiguousarray(distinct.T[:3])
        return cls(offered, predators, duration, of_trial.ravel())

    @cached_property
    def first_trial(self) -> Indices:
        """A trial of each setting."""
        return np.unique(self.of_trial, return_index=True)[1]

    @property
    def columns(self) -> tuple[Array, Array, Array]:
        """Offered, predators and duration."""
        return self.offered, self.predators, self.duration
