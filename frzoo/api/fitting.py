"""Fit one model, or fit and compare several."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
import pymc as pm

from frzoo.analyses.screening.candidates import Screening, screen_candidates, worth_sampling
from frzoo.errors import InputError, flag, warn
from frzoo.findings.effect_words import tests_in
from frzoo.inference.sampling.posterior import Settings, fittable
from frzoo.models.building.pymc_model import build_model
from frzoo.models.factories.candidates import further_candidates, specify_candidates
from frzoo.models.options import ModelOptions, takes_options
from frzoo.models.own_models import Subject
from frzoo.models.specification import Specification
from frzoo.references import with_references
from frzoo.reporting.content.verdicts import cautions
from frzoo.results.comparable import check_comparable, checked_odds
from frzoo.results.comparison import Comparison
from frzoo.results.fit import Fit
from frzoo.results.fitting import run_fit
from frzoo.runtime import cores
from frzoo.runtime.progress import Progress
from frzoo.storage.checkpoints import Checkpoints
from frzoo.trials.weaknesses import one_sided


def fit_model(model: pm.Model, settings: Settings, *, progress: bool) -> Fit:
    """Fit a model, leaving it to the caller to pass on its warnings."""
    with Progress(fittable(model).description.label, enabled=progress) as line:
        result = run_fit(model, settings, line)
    result.progress = progress
    return result


@with_references
def fit(
    model: pm.Model,
    *,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = None,
    progress: bool = True,
    engine: str | None = None,
) -> Fit:
    """Sample a model's posterior with NUTS, check it, and estimate its evidence.

    The sampler is that of Hoffman and Gelman (2014), and its checks are those of Vehtari et al.
    (2021). The evidence comes from bridge sampling (Meng and Schilling 2002).

    Sampling is repeated if the integrator needs more steps or the sampler smaller ones. Whatever
    stays doubtful is issued as a `FrzooWarning` and kept in ``Fit.warnings``.

    Parameters
    ----------
    model : pymc.Model
        From a factory such as `holling2`, changed or not, or your own continuous model.
    draws : int, default 1000
        Draws per chain, after the warm-up.
    chains : int, default 4
        Independent chains.
    seed : int, optional
        The same seed gives the same result. By default one is picked, and kept in ``Fit.seed``.
    progress : bool, default True
        Whether to show a line of progress.
    engine : {"auto", "pymc"}, optional
        "auto" uses frzoo's accelerator if it agrees with the model's own graph, and plain PyMC if
        not. "pymc" uses plain PyMC alone, which is far slower. By default the environment
        variable ``FRZOO_ENGINE`` decides, or else it is "auto".

    Returns
    -------
    Fit

    Examples
    --------
    >>> import frzoo as fz
    >>> trials = fz.load_dataset("propylea")
    >>> fit = fz.fit(fz.holling2(trials), seed=1, progress=False)
    >>> round(fit.summary().loc["h", "median"].item(), 1)
    0.7
    """
    settings = Settings.checked(draws, chains, seed, engine)
    result = fit_model(model, settings, progress=flag("progress", progress))
    for message in cautions(result):
        warn(message)
    return result


def _subject(item: Any) -> Subject:
    return item.subject if isinstance(item, Fit) else fittable(item)


def _named(models: Any) -> dict[str, Any]:
    if isinstance(models, list | tuple):
        named = {_subject(item).description.label: item for item in models}
        if len(named) < len(models):
            raise InputError(
                "Two of the models would get the same name. Pass a dict that names each."
            )
        models = named
    if not isinstance(models, Mapping) or not models:
        raise InputError(
            "compare takes a table of trials, or a dict of models or fits by name, such as "
            '{"II": frzoo.holling2(trials), "III": frzoo.holling3(trials)}.'
        )
    if not all(isinstance(name, str) and name for name in models):
        raise InputError("Model names must be text, such as 'II'.")
    return dict(models)


def _fitted(
    models: Mapping[str, Any], settings: Settings, progress: bool, checkpoints: Checkpoints | None
) -> dict[str, Fit | Exception]:
    """Fit each model that is not yet a fit. One that fails does not stop the others."""

    def fitted(item: Any, label: str) -> Fit | Exception:
        if isinstance(item, Fit):
            return item
        try:
            with Progress(label, enabled=progress) as line:
                result = checkpoints.find(item) if checkpoints else None
                if result is not None:
                    line.resumed()
                else:
                    result = run_fit(item, settings, line)
                    if checkpoints:
                        checkpoints.keep(result)
                result.warnings  # noqa: B018 - a diagnostic that raises must fail this model alone
        except Exception as error:
            return error
        result.progress = progress
        return result

    tasks = [
        partial(fitted, item, f"[{number}/{len(models)}] {name}")
        for number, (name, item) in enumerate(models.items(), start=1)
    ]
    return dict(zip(models, cores.in_turns(tasks), strict=True))


def _comparison(
    outcomes: Mapping[str, Fit | Exception],
    odds: Mapping[str, float],
    screening: Screening | None = None,
) -> Comparison:
    fits = {name: item for name, item in outcomes.items() if isinstance(item, Fit)}
    errors = {name: item for name, item in outcomes.items() if isinstance(item, Exception)}
    failures = {name: str(error) or type(error).__name__ for name, error in errors.items()}
    if not fits:
        causes = "\n".join(f"{name}: {cause}" for name, cause in failures.items())
        ours = next((item for item in errors.values() if not isinstance(item, InputError)), None)
        raise (RuntimeError if ours else InputError)(
            f"No model could be fitted.\n{causes}"
        ) from ours
    return Comparison(fits, failures, dict.fromkeys(fits, 1.0) | dict(odds), screening)


def compare_models(
    models: Mapping[str, Any],
    settings: Settings,
    *,
    further: Mapping[str, Specification] | None = None,
    prior_odds: Mapping[str, float] | None = None,
    progress: bool,
    checkpoints: Checkpoints | None = None,
) -> Comparison:
    """Fit the models, screen the `further` ones and fit those that matter, and draw conclusions."""
    subjects, further = {name: _subject(item) for name, item in models.items()}, further or {}
    check_comparable(subjects)
    odds = checked_odds(prior_odds, list(models))
    known = [item for item in subjects.values() if isinstance(item, Specification)]
    if known and (cause := one_sided(known[0].trials)):
        raise InputError(
            f"{known[0].worded(cause)} No model can be told from another, but fit gives that limit."
        )
    outcomes = _fitted(models, settings, progress, checkpoints)
    fitted = {k: (x.subject, x.evidence.log) for k, x in _comparison(outcomes, odds).fits.items()}
    screening = screen_candidates(fitted, further, settings, progress=progress)
    result = _comparison(outcomes, odds, screening)
    wanted = worth_sampling(result.verdicts, {**subjects, **further}) if further else []
    if more := {name: build_model(further[name]) for name in wanted if name in further}:
        outcomes |= _fitted(more, settings, progress, checkpoints)
        result = _comparison(outcomes, odds, screening)
    result.progress = progress
    tests_in(result)
    return result


def compare_trials(
    trials: pd.DataFrame, options: Mapping[str, Any], settings: Settings, **how: Any
) -> Comparison:
    """Compare the candidates that the options select. `how` is for `compare_models`."""
    usual = specify_candidates(trials, **options)
    models = {name: build_model(item) for name, item in usual.items()}
    return compare_models(models, settings, further=further_candidates(usual, options), **how)


@with_references
@takes_options(comparison=True)
def compare(
    models: pd.DataFrame | Mapping[str, pm.Model | Fit] | Sequence[pm.Model | Fit],
    *,
    prior_odds: Mapping[str, float] | None = None,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = None,
    progress: bool = True,
    engine: str | None = None,
    **options: Any,
) -> Comparison:
    """Compare models of the same trials by evidence, LOO and DIC.

    The evidence comes from bridge sampling (Meng and Schilling 2002), and LOO from Pareto-smoothed
    importance sampling (Vehtari et al. 2017).

    Parameters
    ----------
    models : DataFrame, dict or list
        Models or fits, by name or in a list. A PyMC model of your own must observe the same
        numbers in the same order. Given a table of trials instead, the candidates are types II,
        III and generalised, and the interference models if predator numbers vary, each under the
        binomial and the beta-binomial. Several kinds of prey get the two Yodzis models in place
        of interference. A line, a dome, sigmoid predators that interfere and predators that vary
        are screened too, and a shape that matters gets a model in the table.
    prior_odds : dict, optional
        Prior weights by model name. A model that is not named has weight 1.
    draws, chains, seed, progress, engine
        As for `fit`. Each model gets the same seed. The options below go with a table.
    **options

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import frzoo as fz
    >>> trials = fz.load_dataset("propylea")
    >>> models = {"II": fz.holling2(trials), "III": fz.holling3(trials)}
    >>> fz.compare(models, seed=1, progress=False).best
    'II'

    Given the table itself, it chooses the models.

    >>> result = fz.compare(trials, seed=1, progress=False)
    >>> result.findings[["question", "answer"]]
      question answer
    0    shape     II
    """
    settings = Settings.checked(draws, chains, seed, engine)
    ModelOptions.checked(options, comparison=True)
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    how: dict[str, Any] = {"prior_odds": prior_odds, "progress": flag("progress", progress)}
    if isinstance(models, pd.DataFrame):
        result = compare_trials(models, given, settings, **how)
    elif given:
        raise InputError(
            f"{next(iter(given))}= applies when compare is given a table of trials. "
            "With models, pass it to each factory."
        )
    else:
        result = compare_models(_named(models), settings, **how)
    for message in cautions(result):
        warn(message)
    return result
