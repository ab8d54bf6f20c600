"""A shear along the ridge in the likelihood of an individual that has its own a and h.

Its trials pin down the height of its curve, h + 1/(aN), far better than the saturation ahN. In
(log a, log h) that is a ridge with a corner, and a Gaussian follows its tangent. So a is raised
and h lowered by one factor, which depends on ah and leaves ah alone. The Jacobian of that is 1.
"""

from dataclasses import dataclass

import numpy as np

from frzoo.arrays import Array, Indices, Quantity
from frzoo.inference.engines.density import Density
from frzoo.models.effects.groupings import Grouping, Triangle
from frzoo.models.processes.predation import ResponseProcess
from frzoo.models.specification import Specification
from frzoo.solvers.formulas import fused

# A log saturation beyond which the corner is out of reach.
_FAR, _STEP = 7.0, 1e-4


def has_ridges(specification: Specification, grouping: Grouping) -> bool:
    """Tell whether individuals differ in just the a and h of a saturating curve."""
    process = specification.process
    saturating = isinstance(process, ResponseProcess) and process.power is not None
    return saturating and grouping.deviations == [f"{name}|{grouping.name}" for name in "ah"]


def _log_cosh(x: Quantity) -> Quantity:
    size = np.sqrt(x**2 + 1e-12)
    return size + np.log1p(np.exp(-2 * size))


def _steps(
    moved: Quantity, of_a: Quantity, of_h: Quantity, start: Quantity, stiffness: Quantity
) -> tuple[Quantity, Quantity]:
    """Return the steps in the two effects. `of_a` and `of_h` raise log a and lower log h by 1."""
    tangent = _log_cosh(start / 2) + (1 - 2 / (1 + np.exp(start))) * moved / 2
    # An individual follows its ridge as far as its trials outweigh the population.
    gap = (_log_cosh((start + moved) / 2) - tangent) * stiffness / (stiffness + of_a**2 + of_h**2)
    return gap * of_a, gap * of_h


@dataclass(frozen=True)
class Ridges:
    """By individual. The log saturation moves from `start` by u_a + u_h + slopes·x - `offset`."""

    start: Array
    stiffness: Array
    slopes: Array
    offset: Array

    @classmethod
    def at(
        cls,
        specification: Specification,
        density: Density,
        point: Array,
        shared: Indices,
        grouping: Grouping,
        totals: Array,
        precision: Array,
    ) -> "Ridges":
        """Read each saturation from the direction in which its likelihood is stiffest."""
        by_a, by_h = np.linalg.eigh(precision)[1][..., -1].T
        start = np.where(by_a * by_h < 0, np.log(-by_h / by_a), _FAR * np.sign(by_h**2 - by_a**2))
        points = np.tile(point, (1 + len(shared), 1))
        points[1 + np.arange(len(shared)), shared] += _STEP
        draws = specification.labelled(density.constrain(points)) | specification.fixed
        values = specification.effects.values(draws, specification.layout)
        logs = np.log(values["a"] * values["h"])[:, specification.layout.conditions.of_trial]
        counts = specification.summed_by(grouping, np.ones_like(logs[:1]))
        slopes = (specification.summed_by(grouping, logs[1:] - logs[0]) / counts).T / _STEP
        stiffness = precision[:, 0, 0] + precision[:, 1, 1] - 2 * precision[:, 0, 1]
        offset = totals.sum(axis=1) + slopes @ point[shared]
        return cls(start.clip(-_FAR, _FAR), stiffness, slopes, offset)

    def steps(self, totals: list[Quantity], shared: Quantity, lower: Triangle) -> Quantity:
        """Return what to add to the two effects, given the summed deviations and their factor."""
        moved, of_a = totals[0] + totals[1] + self.slopes @ shared - self.offset, 1 / lower[0][0]
        of_h = -(1 + lower[1][0] * of_a) / lower[1][1]
        return fused(_steps, moved, of_a, of_h, self.start, self.stiffness)
