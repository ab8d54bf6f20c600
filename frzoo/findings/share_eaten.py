"""Say where the share that the default priors expect to be eaten is far from that in the trials."""

import math

from frzoo.analyses.screening.robust_evidence import mean_share, weighted
from frzoo.errors import listing
from frzoo.results.averaging.robust_prior import moving_priors
from frzoo.results.fit import Fit
from frzoo.spelling import option

# Ratios of the share eaten to that expected. The evidence decides whether a low one matters.
_LOW, _VERY_LOW, _HIGH = 0.05, 0.001, 30
# No one share suits levels that differ by this factor.
_UNLIKE = 100
# The share of the draws that stay effective if weights move a normal posterior by a third of an sd.
_UNMOVED = 0.9


def _swayed(fit: Fit, *, compared: bool) -> str:
    """Name what the priors may sway where feeding is slow, if anything."""
    if not fit.robust.is_slow:
        return ""
    own = weighted(fit.fitted, fit.evidence.log, None)
    moved = not own.is_slow or own.effective < _UNMOVED * len(own.weights)
    swayed = {"the rates": moved, "the table of models": compared}
    return listing(name for name, applies in swayed.items() if applies)


def advice(fit: Fit, *, compared: bool) -> str:
    """Return the fault and its cure, or "". The fit may be one of several that are `compared`."""
    # Where nothing was eaten, no share would be low enough.
    if fit.is_custom or not (share := mean_share(fit.specification.trials)):
        return ""
    model, expected = fit.specification, fit.specification.share_eaten
    levels = [x for rows in model.groups.values() if (x := mean_share(model.trials[rows]))]
    least, most = min(levels, default=share), max(levels, default=share)
    # Prey that are replaced can pass any share. Those that die or grow say little of feeding.
    too_many = min(most, 1) > _HIGH * expected and not model.process.natural_parameters
    power = min(round(math.log10(share)), 0)
    cure = f"Fit again with {option('share_eaten', float(f'1e{power}'))}."
    if most > _UNLIKE * least and (too_many or least < _VERY_LOW * expected):
        text = (
            "The share of the $prey $eaten differs so much between groups that no default priors "
            "suit them all, and some rates may be far out. Fit the groups apart, each with its own "
            f"{option('share_eaten')}."
        )
    elif too_many:
        text = (
            f"Far more of the $prey were $eaten than the priors expect, which may mislead. {cure}"
        )
    elif share < _LOW * expected and (swayed := _swayed(fit, compared=compared)):
        text = (
            "So few of the $prey were $eaten that the default priors lie far from the trials, and "
            f"may sway {swayed}. {cure}"
        )
    else:
        return ""
    return model.worded(text) if moving_priors(model) else ""
