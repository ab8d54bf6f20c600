"""The rows of a fit's summary."""

import math

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats

from frzoo.arrays import Array
from frzoo.inference.sampling.mixing import mixing
from frzoo.models.effects.levels import label_of
from frzoo.models.effects.predictors import Linear
from frzoo.models.own_models import OwnModel, elements_of
from frzoo.results.prediction import contrasts
from frzoo.results.prediction.fitted_model import FittedModel


def row_of(draws: Array, level: float) -> dict[str, float]:
    """Describe draws by chain, and how well they mixed."""
    row = contrasts.described(draws, level)
    with np.errstate(all="ignore"):
        row["mcse"] = array_stats.mcse(draws)
    return {name: float(value) for name, value in (row | mixing(draws)).items()}


def deterministics(subject: OwnModel, posterior: xr.DataTree) -> dict[str, Array]:
    """Return the variables of a user's own model, but none as large as the data."""
    size = max(subject.terms, 2)
    small = {k: v for k, v in posterior.data_vars.items() if math.prod(v.shape[2:]) < size}
    return {k: v for k, v in elements_of(small).items() if v.dtype.kind == "f" and np.ptp(v)}


def implied(fit: FittedModel, posterior: xr.DataTree) -> dict[str, Array]:
    """Return the intercepts of formulas, or else the main derived quantities of each group."""
    effects = fit.specification.effects
    linear = [item for item in effects.predictors.values() if isinstance(item, Linear)]
    if linear:
        return {item.implied_name: posterior[item.implied_name].to_numpy() for item in linear}
    rows = contrasts.groups_of(fit.specification, None)
    quantities, found = contrasts.quantities_at(fit, rows), dict[str, Array]()
    levels = [f"[{':'.join(map(label_of, row.values()))}]" for row in rows]
    for name in fit.specification.process.headline:
        draws = quantities.get(name)
        if draws is not None and np.ptp(draws, axis=0).all():
            labels = [""] if (draws == draws[:, :1]).all() else levels
            by_chain = draws.T.reshape(len(rows), posterior.sizes["chain"], -1)
            found |= {name + k: v for k, v in zip(labels, by_chain, strict=False)}
    return found
