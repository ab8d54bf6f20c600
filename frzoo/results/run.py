"""The record of how a fit was made."""

from dataclasses import dataclass, field
from typing import Any

from frzoo.compiler.engines import PLAIN
from frzoo.inference.loo.case import Repaired


@dataclass(frozen=True)
class Run:
    """How the draws were made.

    Attributes
    ----------
    missed_share
        The mass at modes that the draws never reached.
    edited
        Whether the model was changed, so that it cannot be built again from what is stored.
    matched, loo_repairs
        The trials whose LOO was repaired or flagged at a limit, and the methods that repaired any.
    differences, rescaled, tests
        What refits have found: by covariate for `Fit.differs`, under other priors for
        `sensitivity`, and for the tests behind the findings.
    projections
        The user's numbers for `impact` and `population`.
    tune, thinning
        The draws of warm-up, and the draws that were taken for each that was kept.
    nodes
        Those of the quadrature over predators.
    reparameterisations, remedies
        The changes of variables in the final run, and what was changed after each earlier one.
    """

    seed: int
    steps: int | None
    solver_error: float
    target_accept: float
    missed_share: float
    edited: bool
    matched: Repaired = ()
    differences: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)
    rescaled: dict[str, dict[str, Any]] = field(default_factory=dict)
    tests: dict[str, dict[str, Any]] = field(default_factory=dict)
    projections: dict[str, dict[str, Any]] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    # The defaults are what format 1, which lacks these, always had.
    tune: int = 400
    engine: str = "compiled"
    thinning: int = 1
    nodes: int | None = None
    reparameterisations: tuple[str, ...] = ()
    remedies: tuple[str, ...] = ()
    loo_repairs: tuple[str, ...] = ()

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Run":
        """Read what a file holds. Format 2 called the thinning `stride`."""
        names = {"stride": "thinning"}
        fields: dict[str, Any] = {
            names.get(k, k): tuple(v) if isinstance(v, list) else v for k, v in record.items()
        }
        return cls(**fields)

    @property
    def engine_asked(self) -> str | None:
        """The engine for all later work on the fit: once plain, always plain."""
        return PLAIN if self.engine == PLAIN else None
