"""What each command does. Slow imports wait until the input has been checked."""

import contextlib
import importlib.util
import sys
import textwrap
from argparse import Namespace
from typing import Any

import pandas as pd

from frzoo.cli import inputs
from frzoo.errors import InputError, warn
from frzoo.formats import as_csv
from frzoo.models.effects.levels import require_values
from frzoo.projections.assumptions import FIELDS, requests_in
from frzoo.runtime.files import as_path, resolved, write_file, write_text
from frzoo.runtime.spare_core import SpareCore
from frzoo.trials.reading.datasets import DATASETS
from frzoo.trials.reading.read_trials import read_each
from frzoo.trials.table import SOURCE


def _start(arguments: Namespace) -> pd.DataFrame:
    inputs.check_outputs(arguments)
    inputs.style_of(arguments)
    requests_in(vars(arguments))
    trials = inputs.trials_from(arguments)
    require_values(trials, arguments.by or (), (trials["predators"] > 0).to_numpy())
    print(textwrap.fill(trials.attrs[SOURCE], 100), flush=True)
    return trials


def _finish(result: Any, arguments: Namespace) -> None:
    from frzoo.analyses import differences
    from frzoo.findings.collection import findings_of
    from frzoo.projections.collection import project_all
    from frzoo.reporting.content.report_data import as_json, figures_of
    from frzoo.reporting.documents import outputs
    from frzoo.reporting.figures.saving import write_figure
    from frzoo.storage import netcdf

    if arguments.refit_loo:
        result.refit_loo(progress=not arguments.quiet)
    best = result.weighted_fits[0][0]
    for message in differences.find_all(best, arguments.by or (), progress=not arguments.quiet):
        warn(message)
    for message in project_all(result, requests_in(vars(arguments))):
        warn(message)
    findings_of(result)  # which may need further fits, to be saved with it
    # The draws first: they are what would take longest to make again.
    written = [write_file(arguments.save, netcdf.writer(result))] if arguments.save else []
    print(f"\n{result!r}\n", flush=True)
    figures = figures_of(result)
    if arguments.json:
        written.append(write_text(arguments.json, as_json(figures)))
    style = inputs.style_of(arguments)
    for report in inputs.reports_of(arguments):
        written.append(outputs.write_report(result, figures, report, style))
    for name, kind in inputs.FIGURES.items():
        paths = map(as_path, getattr(arguments, name) or ())
        written += [write_figure(result, path, kind, style) for path in paths]
    if arguments.draws_csv:
        written.append(outputs.write_draws(result, arguments.draws_csv))
    for path in written:
        print(f"Wrote {path}")


def compare(arguments: Namespace) -> None:
    """Compare models, keeping each finished fit until the outputs are written."""
    if arguments.each:
        _compare_each(arguments)
        return
    if arguments.replaced:
        raise InputError("--replaced goes with --each. For one curve, pass --no-depletion.")
    trials = _start(arguments)
    from frzoo.runtime import cores

    writer = "frzoo.storage.netcdf" if cores.COUNT > 1 else None
    with contextlib.closing(SpareCore(writer)) as spare:
        _compare(trials, arguments, spare)


def _compare(trials: pd.DataFrame, arguments: Namespace, spare: SpareCore) -> None:
    from frzoo.api.fitting import compare_trials
    from frzoo.inference.sampling.posterior import Settings
    from frzoo.storage.checkpoints import Checkpoints

    settings = Settings.checked(arguments.draws, arguments.chains, arguments.seed)
    options = inputs.modelling_of(arguments)
    report = as_path(inputs.reports_of(arguments)[0])
    folder = report.with_name(f"{report.name}.fits")
    checkpoints = Checkpoints(folder, settings, spare)
    try:
        result = compare_trials(
            trials, options, settings, progress=not arguments.quiet, checkpoints=checkpoints
        )
        _finish(result, arguments)
    except BaseException:
        checkpoints.flush()
        if folder.is_dir():
            print(f"Finished fits are kept in {folder}. The same command resumes.", file=sys.stderr)
        raise
    checkpoints.clear()


def _compare_each(arguments: Namespace) -> None:
    """Write a row for each curve. Results are kept beside the table, so the command resumes."""
    for name in ("out", "json", "save", "refit_loo", *inputs.FIGURES, "draws_csv", *FIELDS):
        if getattr(arguments, name):
            raise InputError(
                f"--each writes one table, and takes no --{name.replace('_', '-')}. Run a curve by "
                "itself for that."
            )
    inputs.check_outputs(arguments)
    readers, how, _ = read_each(*inputs.reading_of(arguments))
    print(textwrap.fill(f"{how} It holds {len(readers)} curves.", 100), flush=True)
    from frzoo.api.batches import REPLACED, compare_readers
    from frzoo.inference.sampling.posterior import Settings
    from frzoo.runtime.jobs import Runner

    settings = Settings.checked(arguments.draws, arguments.chains, arguments.seed)
    with inputs.cluster(arguments.scheduler) as client:
        result = compare_readers(
            readers,
            inputs.modelling_of(arguments),
            arguments.replaced or REPLACED,
            settings,
            Runner.checked(f"{arguments.csv}.runs", arguments.workers, client),
            progress=not arguments.quiet,
        )
    table = result.summary.rename_axis(":".join(arguments.each))
    print(f"\n{result!r}\n")
    text = as_csv(table.reset_index(allow_duplicates=True))
    print(f"Wrote {inputs.write_table(arguments.csv, text)}")
    if len(result.failures) == len(readers):
        raise InputError(f"No curve has a result. {next(iter(result.failures.values()))}")


def fit(arguments: Namespace) -> None:
    """Fit one model."""
    trials = _start(arguments)
    from frzoo.api.fitting import fit_model
    from frzoo.inference.sampling.posterior import Settings
    from frzoo.models.factories.candidates import candidates, usual_likelihoods

    if arguments.model == "all":
        raise InputError("fit takes one model. For them all, use: frzoo compare --models all")
    settings = Settings.checked(arguments.draws, arguments.chains, arguments.seed)
    usual = usual_likelihoods(depletion=arguments.depletion, growth=arguments.growth)
    options = {"responses": [arguments.model], "likelihood": usual[0]}
    options |= inputs.modelling_of(arguments)
    if len(arguments.likelihood or ()) > 1:
        raise InputError("fit takes one likelihood. For several, use: frzoo compare")
    models = candidates(trials, **options)
    # Those with variation come last, and the first way of growing first.
    model = list(models.values())[-1 if arguments.variation else 0]
    _finish(fit_model(model, settings, progress=not arguments.quiet), arguments)


def models(arguments: Namespace) -> None:
    """List what there is to choose from."""
    from frzoo.models.observation.likelihoods import LIKELIHOODS, MARKOV
    from frzoo.models.responses.mixtures import MIXABLE, Mixture
    from frzoo.models.responses.zoo import ASSAY_CITATION, ASSAY_MODELS, RESPONSES

    print(
        "Responses: F is the prey eaten per predator and unit of time, with N prey and P "
        "predators.\n"
    )
    for name, response in RESPONSES.items():
        shown = Mixture(response, ("1", "2")) if response.switches else response
        print(f"  {name}: {response.title} ({response.citation})\n      F = {shown.equation}")
        print(f"      parameters: {', '.join(item.name for item in shown.parameters)}")
    print(f"\nFor several kinds of prey: {', '.join(item.name for item in MIXABLE)}")
    print(f"\nModels of one predator with controls ({ASSAY_CITATION}):\n")
    for name, title in ASSAY_MODELS.items():
        print(f"  {name:22}{title}")
    print(f"\nLikelihoods: {', '.join([*LIKELIHOODS, MARKOV])}\n\nData sets:\n")
    for name, description in DATASETS.items():
        title = f"  {name:22}"
        print(textwrap.fill(description, 100, initial_indent=title, subsequent_indent=" " * 24))


def app(arguments: Namespace) -> None:
    """Serve the page."""
    if importlib.util.find_spec("shiny") is None:
        raise InputError('The app needs Shiny. Install it with: pip install "shiny>=1.8"')
    from frzoo.app.server import serve

    with contextlib.suppress(KeyboardInterrupt):  # the usual way to end it
        serve(arguments.port, resolved(as_path(arguments.folder)), browser=arguments.browser)
