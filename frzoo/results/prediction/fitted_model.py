"""What a prediction needs of a fit."""

from dataclasses import dataclass

from frzoo.arrays import Values
from frzoo.models.specification import Specification


@dataclass(frozen=True)
class FittedModel:
    """A model, its draws by label with the chains joined, and its fixed numbers among them."""

    specification: Specification
    draws: Values
    seed: int
    engine: str | None
