"""Join a response to the dynamics, the likelihood and the effects that the options select."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from frzoo.errors import InputError, chosen, listing
from frzoo.models.dynamics.equations import dynamics_for
from frzoo.models.dynamics.several_prey import mixed_equation
from frzoo.models.dynamics.solving import equation_of
from frzoo.models.effects.levels import Levels, require_values
from frzoo.models.effects.structure import EffectOptions
from frzoo.models.factories.conflicts import conflict_in
from frzoo.models.keys import ParameterKey
from frzoo.models.observation.likelihoods import LIKELIHOODS, MARKOV
from frzoo.models.observation.of_means import of_means
from frzoo.models.observation.of_prey_left import of_prey_left
from frzoo.models.options import GROWTHS, ModelOptions, as_list
from frzoo.models.processes import checks
from frzoo.models.processes.death_process import DeathProcess
from frzoo.models.processes.mixed_predation import MixedPredation
from frzoo.models.processes.predation import Predation, ResponseProcess
from frzoo.models.processes.process import Process
from frzoo.models.processes.varied_predation import FEW_PREY, VARIABLE, VariedPredation
from frzoo.models.responses.mixtures import MIXABLE, Mixture
from frzoo.models.responses.zoo import Response
from frzoo.models.specification import Specification
from frzoo.trials.experiment import Experiment
from frzoo.trials.predator_species import SPECIES, numbers_vary, require_tried_alone, split_mixed
from frzoo.trials.table import counts_in, with_predators


def predation(
    response: Response,
    *,
    likelihood: str,
    means: bool = False,
    arenas: bool = False,
    kinds: Sequence[str] = (),
    variation: Sequence[str] = (),
    adaptive: bool = False,
    **switches: Any,
) -> Process:
    """Build the process of a `Process.recipe`, whose parts are known to go together."""
    dynamics = dynamics_for(switches)
    if kinds:
        mixed = mixed_equation(Mixture(response, tuple(kinds)), dynamics, arenas)
        return MixedPredation(mixed, LIKELIHOODS[likelihood])
    equation = equation_of(response, dynamics, arenas)
    if likelihood == MARKOV:
        return DeathProcess(equation)
    if variation:
        return VariedPredation(equation, LIKELIHOODS[likelihood], tuple(variation), adaptive)
    if dynamics.growing:
        return Predation(equation, of_prey_left(likelihood))
    return Predation(equation, of_means(likelihood) if means else LIKELIHOODS[likelihood])


def needs_adaptive_quadrature(likelihood: str, trials: pd.DataFrame) -> bool:
    """Tell whether a trial's likelihood may be too narrow for a quadrature that all share."""
    counts, support = counts_in(trials), LIKELIHOODS[likelihood].support
    most = counts["offered" if support.bounded or "eaten" not in counts else "eaten"].max()
    return not support.counts or bool(most > FEW_PREY)


def _check_prey_types(response: Response, experiment: Experiment) -> None:
    if experiment.kinds and response not in MIXABLE:
        raise InputError(
            f"{response.name} has no form for several kinds of prey. Use "
            f"{listing((item.name for item in MIXABLE), last='or')}."
        )
    if response.switches and not experiment.kinds:
        raise InputError(
            f"{response.name} describes a choice among several kinds of prey, and the table has "
            "one. Read a pair of columns for each kind, or use holling2."
        )


def _only(name: str, given: Any) -> Any:
    first, *others = as_list(given) or [None]
    if others:
        raise InputError(f"One model takes one {name}. To try several, compare them.")
    return first


def process_for(response: Response, trials: pd.DataFrame, options: ModelOptions) -> Process:
    """Return the one process that the options select on these trials, or refuse them."""
    experiment = Experiment.of(trials)
    _check_prey_types(response, experiment)
    growth = GROWTHS[0] if options.growth is True else _only("growth", options.growth)
    likelihood = _only("likelihood", options.likelihood) or ("lognormal" if growth else "binomial")
    allowed = [item.name for item in response.parameters if item.name in VARIABLE]
    varying = {chosen("varying parameter", x, allowed) for x in as_list(options.variation)}
    recipe: dict[str, Any] = options.dynamics | {
        "growth": growth,
        "likelihood": chosen("likelihood", likelihood, [*LIKELIHOODS, MARKOV]),
        "variation": [name for name in VARIABLE if name in varying],
        "means": experiment.means,
        "arenas": experiment.arenas,
        "kinds": experiment.kinds,
    }
    if conflict := conflict_in(recipe | {"species": experiment.species}):
        raise conflict
    adaptive = bool(varying) and needs_adaptive_quadrature(likelihood, trials)
    return predation(response, **recipe, adaptive=adaptive)


def _by_species(formula: Any) -> Any:
    """Give each species its own level in a formula, unless that says otherwise."""
    if not isinstance(formula, str) or SPECIES in formula or formula.strip() == "1":
        return formula
    return f"{formula} + `{SPECIES}`"


def _without_interference(
    process: Process, trials: pd.DataFrame, by: Sequence[str], options: ModelOptions
) -> dict[str, float]:
    """Fix it at 0 for each species whose numbers do not vary, unless the user has spoken of it."""
    name = process.response.interference if isinstance(process, ResponseProcess) else None
    given = [*(options.priors or ()), *(options.formulas or ())]
    spoken = [ParameterKey.parse(str(label)).name for label in given]
    if not (name and SPECIES in by and numbers_vary(trials)) or name in spoken:
        return {}
    active = with_predators(trials)
    require_values(trials, by, (trials["predators"] > 0).to_numpy())
    levels = Levels.of(active, list(dict.fromkeys(by)))
    counts = active["predators"].groupby(levels.find(active)).nunique()
    return {
        f"{name}[{label}]": 0.0 for label, n in zip(levels.labels, counts, strict=True) if n == 1
    }


def specify(process: Process, trials: pd.DataFrame, options: ModelOptions) -> Specification:
    """Add the options' effects and priors to a process."""
    formulas: Mapping[str, str] = options.formulas or {}
    (trials, mixed), by = split_mixed(trials), as_list(options.by)
    if Experiment.of(trials).species and trials[SPECIES].nunique() > 1:
        by.insert(0, SPECIES)
        formulas = {name: _by_species(text) for name, text in formulas.items()}
    effects = EffectOptions(tuple(dict.fromkeys(by)), dict(formulas), options.correlated)
    priors = _without_interference(process, trials, by, options) | dict(options.priors or {})
    model = Specification.create(
        process, trials, priors, options.steps, effects, options.share_eaten
    )
    if mixed is None:
        return model
    checks.outcomes_fit(process, mixed)
    covariates = [name for name in model.effects.covariates() if name != SPECIES]
    factors = [name for name in covariates if name in model.effects.categories]
    require_tried_alone(trials, mixed, factors, [x for x in covariates if x not in factors])
    return replace(model, mixed=mixed)
