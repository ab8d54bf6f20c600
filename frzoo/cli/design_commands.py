"""The commands that choose trials and that simulate studies."""

from argparse import Namespace
from typing import Any

import pandas as pd

from frzoo.cli import inputs
from frzoo.errors import InputError, NoDurationError, NoTrialsError, warn, whole_number
from frzoo.runtime.files import as_path, write_text
from frzoo.spelling import option
from frzoo.trials.prey_types import totals
from frzoo.trials.reading.datasets import DATASETS
from frzoo.trials.reading.files.cells import readings, split_unit
from frzoo.trials.table import SOURCE, with_predators


def _number(text: str | None) -> float | None:
    return readings(split_unit(text)[0]).get(".")


def _trials_so_far(arguments: Namespace) -> pd.DataFrame | None:
    if not arguments.data:
        return None
    first, *others = arguments.data
    if not others and first not in DATASETS and not as_path(first).exists():
        print(f"There is no file {first} yet, so this is for the first trial.")
        return None
    try:
        try:
            # A number describes the trials to come. The sheet's own durations describe its trials.
            own = {"duration": None} if _number(arguments.duration) else {}
            trials = inputs.trials_from(Namespace(**{**vars(arguments), **own}))
        except NoDurationError:
            trials = inputs.trials_from(arguments)
    except NoTrialsError:
        print(f"{first} has no outcomes yet, so this is for the first trial.")
        return None
    print(trials.attrs[SOURCE], flush=True)
    return trials


def _choices(arguments: Namespace, trials: pd.DataFrame | None) -> dict[str, Any]:
    """Return what a new trial could have."""
    least = whole_number("--min-prey", arguments.min_prey, minimum=1)
    choices: dict[str, Any] = {
        "densities": range(least, whole_number("--max-prey", arguments.max_prey, minimum=least) + 1)
    }
    for name, tried, default in (
        ("duration", arguments.try_durations, []),
        ("predators", arguments.try_predators, [1]),
    ):
        given = _number(getattr(arguments, name))
        used = default if trials is None else sorted(with_predators(trials)[name].unique())
        if trials is not None and given and given not in used:
            warn(
                f"The sheet has no trial with {name} {given:g}. Check that both use the same unit."
            )
        choices[name] = tried or ([given] if given else used)
    if not choices["duration"]:
        raise InputError(f"Say how long a trial lasts, as in {option('duration', 24)}.")
    return choices


def _experiment(
    arguments: Namespace, trials: pd.DataFrame | None, choices: dict[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """Return the design, having seen any trials, and its models."""
    from frzoo.design.sequential import SequentialDesign, as_plan, candidate_trials
    from frzoo.models.factories.candidates import candidates
    from frzoo.models.processes.checks import controls_with_losses

    options = inputs.modelling_of(arguments)
    if trials is not None and not arguments.growth:
        options.setdefault("mortality", bool(controls_with_losses(totals(trials)).any()))
    # Built on the candidates, so that default priors stay the same as the sheet grows.
    models = candidates(as_plan(candidate_trials(**choices)), **options)
    experiment = SequentialDesign(
        models, **choices, particles=arguments.particles, seed=arguments.seed
    )
    if trials is not None:
        experiment.observe_table(trials)
    return experiment, models


def design(arguments: Namespace) -> None:
    """Print the next trial. The sheet is the only state, and is only read."""
    inputs.check_outputs(arguments)
    trials = _trials_so_far(arguments)
    experiment, _ = _experiment(arguments, trials, _choices(arguments, trials))
    from frzoo.reporting.pages.design_page import advice, render_design

    plan = experiment.suggest_batch(arguments.batch, goal=arguments.goal)
    print(f"\n{experiment!r}\n\n{advice(experiment, plan)}", flush=True)
    if arguments.out:
        print(f"Wrote {write_text(arguments.out, render_design(experiment, plan, arguments.goal))}")


def study(arguments: Namespace) -> None:
    """Simulate designs, with truths drawn from each model's posterior given the data."""
    inputs.check_outputs(arguments)
    trials = inputs.trials_from(arguments)
    choices = _choices(arguments, trials)
    experiment, models = _experiment(arguments, trials, choices)
    from frzoo.design.studies import run_study

    count = whole_number("--truths", arguments.truths, minimum=1)
    truths = {
        name: experiment.posterior(name).sample(count, replace=True, random_state=arguments.seed)
        for name in models
    }
    folder = as_path(f"{arguments.csv}.runs")
    with inputs.cluster(arguments.scheduler) as client:
        result = run_study(
            models,
            truths,
            **choices,
            trials=arguments.trials,
            designs=arguments.designs,
            repeats=arguments.repeats,
            particles=arguments.particles,
            seed=arguments.seed,
            folder=folder,
            workers=arguments.workers,
            client=client,
        )
    print(f"\n{result!r}\n")
    written = inputs.write_table(arguments.csv, result.table.to_csv(index=False))
    print(f"Wrote {written}. The runs are kept in {folder}.")
