"""The kinds of number that an outcome can be, and the rules that a table must obey for each."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from frzoo.spelling import Advice

# A test that marks the faulty trials, and a message with a place for their names.
type Rule = tuple[Callable[[pd.DataFrame], pd.Series], str | Advice]


@dataclass(frozen=True)
class Support:
    """`counts` have probabilities, and others densities.

    A `bounded` one is out of `offered`, and a `signed` one may be negative. A `growing` one is
    of the prey left, which cannot be.
    """

    counts: bool
    bounded: bool
    rules: tuple[Rule, ...]
    signed: bool = False
    growing: bool = False

    @property
    def whole_offer(self) -> bool:
        """Whether the prey offered must be whole numbers."""
        return self.counts and self.bounded

    @property
    def traits(self) -> dict[str, bool]:
        """What decides whether the error of a mean is credible."""
        return {"counts": self.counts, "bounded": self.bounded, "signed": self.signed}


NO_MORE_THAN_OFFERED: Rule = (
    lambda trials: trials["eaten"] > trials["offered"],
    Advice(
        "More prey were eaten than offered in {}. Correct the counts or, if eaten prey were "
        "replaced, use %s with %s or %s.",
        ("depletion", False),
        ("likelihood", "poisson"),
        ("likelihood", "negbinomial"),
    ),
)
WHOLE_OUTCOME: Rule = (
    lambda trials: trials["eaten"] % 1 > 0,
    Advice(
        "The number eaten is fractional in {}, and this likelihood is for counts. Correct it or, "
        "for continuous amounts such as mass, use %s; if some are 0 or less, %s.",
        ("likelihood", "gamma"),
        ("likelihood", "normal"),
    ),
)
_WHOLE_OFFER: Rule = (
    lambda trials: trials["offered"] % 1 > 0,
    Advice(
        "The number offered is fractional in {}, and this likelihood counts prey out of it. Give "
        "the number per arena or, for continuous amounts, use %s.",
        ("likelihood", "gamma"),
    ),
)
_POSITIVE: Rule = (
    lambda trials: trials["eaten"] == 0,
    Advice(
        "Nothing was eaten in {}, and this likelihood takes only positive amounts. Keep those "
        "trials, and use %s or, if these are counts, a likelihood for counts.",
        ("likelihood", "normal"),
    ),
)
SOME_LEFT: Rule = (
    lambda trials: trials["eaten"] == trials["offered"],
    "No prey were left in {}, and this likelihood needs some. Use a count likelihood if these are "
    "counts; otherwise enter the detection limit for what was left.",
)

OUT_OF_OFFERED = Support(True, True, (NO_MORE_THAN_OFFERED, WHOLE_OUTCOME, _WHOLE_OFFER))
COUNTS = Support(True, False, (WHOLE_OUTCOME,))
AMOUNTS = Support(False, False, (_POSITIVE,))
REAL_NUMBERS = Support(False, False, (), signed=True)
SHARES = Support(False, True, (NO_MORE_THAN_OFFERED, _POSITIVE, SOME_LEFT))
