"""Split trials into the settings that each get a curve."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from frzoo.formats import plain
from frzoo.models.effects.levels import label_of
from frzoo.models.processes.process import Process
from frzoo.models.specification import Specification
from frzoo.results.prediction import new_trials
from frzoo.trials.prey_types import columns_of
from frzoo.trials.table import with_predators

NEARLY = 0.02
MOST_PANELS = 12


@dataclass(frozen=True)
class Setting:
    """A number of predators, a duration and covariates, with the trials that they stand for."""

    predators: float
    duration: float
    trials: pd.DataFrame
    label: str
    covariates: dict[str, Any] = field(default_factory=dict)


def _words(process: Process, name: str, value: Any) -> str:
    if name == "predators":
        return process.worded("1 $predator" if value == 1 else f"{plain(value)} $predators")
    return f"{name} {plain(value) if isinstance(value, float) else label_of(value)}"


def _nearest(trials: pd.DataFrame, name: str, value: float, shown: pd.Series) -> pd.DataFrame:
    """Keep the trials that lie closer to this value of a covariate than to any other shown."""
    gaps = pd.DataFrame({other: (trials[name] - other).abs() for other in shown.unique()})
    return trials[(gaps.idxmin(axis=1) == value).to_numpy()] if len(trials) else trials


def settings_in(
    specifications: list[Specification],
    predators: float | None = None,
    duration: float | None = None,
    at: new_trials.At = None,
) -> list[Setting]:
    """Split the trials with predators by setting, or pick out those asked for."""
    trials, process = specifications[0].trials, specifications[0].process
    active = trials if predators == 0 else with_predators(trials)
    # Durations that differ by a few minutes in a day share a curve.
    alike = duration is None and np.ptp(active["duration"]) < NEARLY * active["duration"].min()
    times = active["duration"].quantile(0.5, interpolation="lower") if alike else duration
    numbers: Any = predators
    if predators is None and new_trials.is_pooled(specifications, "predators"):
        spread = np.linspace(0, 1, new_trials.MOST_SETTINGS)
        numbers = active["predators"].drop_duplicates().quantile(spread, interpolation="nearest")
    plan = new_trials.plan_for(specifications, 1, numbers, times, at)
    plan = plan.drop(columns=columns_of("offered", process.kinds))
    design = {"predators": numbers, "duration": duration}
    given = {name for name, value in design.items() if value is not None}
    given |= set(() if at is None else at)
    settings = []
    for row in plan.to_dict("records"):
        own, words = active, []
        for name, value in row.items():
            if alike and name == "duration":
                continue
            continuous = new_trials.is_pooled(specifications, name)
            if not continuous or (name in design and name in given):
                own = new_trials.matching(own, {name: value})
            elif name in given:
                own = _nearest(own, name, value, plan[name])
            if len(new_trials.matching(active, {name: value})) < len(active):
                text = _words(process, name, value) + specifications[0].units.after(name)
                words.append(text + (" (median)" if continuous and name not in given else ""))
        setting = (row.pop("predators"), row.pop("duration"), own, ", ".join(words))
        settings.append(Setting(*setting, covariates=row))
    return settings


def spanning(specifications: list[Specification]) -> dict[str, Any]:
    """Return a low and a high value of the first continuous covariate, to show its effect."""
    trials = with_predators(specifications[0].trials)
    first = new_trials.pooled_covariates(specifications)[:1]
    return {x: trials[x].quantile([0.25, 0.75], interpolation="nearest").unique() for x in first}


def panels_of(specifications: list[Specification]) -> list[Setting]:
    """Return the settings that a report draws: those with trials, up to `MOST_PANELS`."""
    settings = settings_in(specifications, at=spanning(specifications))
    return ([item for item in settings if len(item.trials)] or settings)[:MOST_PANELS]
