"""Whether prey die without predators, and how much of the loss that explains."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from frzoo.arrays import Array
from frzoo.findings.finding import (
    Effect,
    Finding,
    Size,
    in_group,
    interval,
    share,
    summary,
    titled,
    yes_or_no,
)
from frzoo.formats import percent, plain, significant
from frzoo.models.responses.parameters import MORTALITY
from frzoo.results.averaging.shapes import Level, levels_of
from frzoo.results.fit import Fit
from frzoo.results.prediction import new_trials, predicting
from frzoo.results.result import Result
from frzoo.trials.means import replicates_in
from frzoo.trials.prey_types import totals

ORDER = 60
_MOST_TRIALS, _DRAWS, _QUANTILES = 30, 1000, 2000


def _lost(fit: Fit, trials: pd.DataFrame, *, mortality: bool) -> tuple[Array, float]:
    """Return draws of the mean lost in some trials, and the mean offered."""
    some = trials.iloc[:: 1 + len(trials) // _MOST_TRIALS]
    plan = new_trials.plan_for([fit.specification], some)
    means = predicting.rough_means(fit.fitted, plan, mortality=mortality, most_draws=_DRAWS)
    return means.sum(axis=1) / len(some), float(totals(some)["offered"].mean())


def _with_deaths(fit: Fit, trials: pd.DataFrame) -> tuple[str, list[Size]]:
    controls, active = (trials[(trials["predators"] > 0) == x] for x in (False, True))
    duration = controls["duration"].mode().iloc[0]
    lost, offered = _lost(fit, controls[controls["duration"] == duration], mortality=True)
    unit = fit.specification.units.after("duration")
    when = f"in {plain(duration)}{unit}" if unit else f"over a duration of {plain(duration)}"
    deaths = Size(f"Share that dies without $predators {when}", summary(lost / offered), share)
    first = f"$Prey also die without $predators: {interval(deaths.figures, share)} {when}."
    if active.empty:
        return first, [deaths]
    crowded = active[totals(active)["offered"] == totals(active)["offered"].max()]
    net, offered = _lost(fit, crowded, mortality=False)
    total = np.average(totals(crowded)["eaten"], weights=replicates_in(crowded))
    eaten = Size(f"Number $eaten of {plain(offered)}, if none died naturally", summary(net))
    text = first + (
        f" With $predators, {significant(total)} of {plain(offered)} $prey were lost on average to "
        f"both causes. If none died naturally, {interval(eaten.figures)} would be $eaten, by the "
        "curve fitted to all densities. The rates are of predation alone."
    )
    return text, [deaths, eaten]


def _without_deaths(fit: Fit, controls: pd.DataFrame) -> tuple[float, str]:
    """Weigh our prior for the death rate against no deaths at all, on the controls alone."""
    prey = totals(controls)["offered"] * replicates_in(controls)
    prior: Any = MORTALITY.default(fit.specification.scale)
    rates = prior.quantile((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    factor = float(np.exp(-rates * (prey @ controls["duration"])).mean())
    chance, most = factor / (1 + factor), 1 - 0.05 ** (1 / prey.sum())
    return chance, (
        f"None of the {plain(prey.sum())} $prey in the controls was lost, so there is no sign of "
        f"$natural_mortality (probability of none {percent(1 - chance)}). They allow at most "
        f"{share(most)} to die in a trial (a 95% bound)."
    )


def findings(result: Result) -> Iterator[Finding]:
    """Yield one if there are controls, or one for each level that has controls of its own."""
    fit, worded = result.leading, result.worded
    if fit.is_custom or fit.specification.process.support.growing:
        return
    model = fit.specification
    apart = any(map(model.effects.covariates_of, model.process.natural_parameters))
    for level in levels_of([model]) if apart else [Level(np.ones(len(model.trials), dtype=bool))]:
        trials = model.trials[level.rows]
        controls = trials[trials["predators"] == 0]
        lost = totals(controls)["eaten"]
        # Amounts that were weighed differ from 0 by their noise alone.
        if controls.empty or (model.process.support.signed and not lost.mean() > 2 * lost.sem()):
            continue
        if lost.any():
            chance, (sentence, sizes) = 1.0, _with_deaths(fit, trials)
        else:
            (chance, sentence), sizes = _without_deaths(fit, controls), []
        sentence = in_group(level.at, worded(sentence))
        sizes = [replace(item, measure=worded(item.measure)) for item in sizes]
        effect = Effect(titled(worded("$Natural_mortality"), level.at), chance, sizes)
        yield yes_or_no("mortality", level.about, level.label, effect, sentence)
