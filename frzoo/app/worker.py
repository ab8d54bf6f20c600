"""Fit in a process of its own, which belongs to the server and outlasts any tab."""

import gc
import importlib
import io
import json
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import asdict
from html import escape
from typing import Any

import pandas as pd

import frzoo as fz
from frzoo.app import choices
from frzoo.app.recipe import Recipe
from frzoo.compiler import engines
from frzoo.errors import InputError, collecting
from frzoo.runtime import progress
from frzoo.runtime.files import write_text
from frzoo.spelling import spelled_by
from frzoo.storage.analyses import Analysis, Json, Run, read_json, write_json

_EVENTS, _FINDINGS, _RUNS = "events.jsonl", "findings.json", "runs"
_FAULT = "The fit met a fault in frzoo, and not in your table. Please report it with these words:"


def _one_curve(trials: pd.DataFrame, recipe: Recipe, run: Run, figure: Json) -> Json:
    from frzoo.analyses.differences import find_all
    from frzoo.app.downloads import drawn_for_page
    from frzoo.projections.collection import project_all
    from frzoo.reporting.content.report_data import figures_of
    from frzoo.reporting.documents.web import parts_of
    from frzoo.reporting.figures import saving

    result = fz.compare(trials, **recipe.keywords)
    untested = find_all(result.fits[result.best], recipe.comparing.get("by", ()), progress=True)
    untested += project_all(result, recipe.projections)
    figures = figures_of(result)
    figures["warnings"] += untested + engines.failures()
    parts = parts_of(result, figures)
    write_json(run.folder / _FINDINGS, {"html": parts["Findings"]})
    result.save(run.result)
    answer = {"parts": parts, "kinds": saving.kinds_of(result), "groups": saving.nameable(result)}
    try:
        return answer | {"figure": drawn_for_page(result, choices.look_for(answer, figure))}
    except InputError:  # the page will say what is wrong with that look
        return answer | {"figure": drawn_for_page(result, choices.FIGURE)}


def _each_curve(trials: dict[str, pd.DataFrame], recipe: Recipe, run: Run) -> Json:
    from frzoo.formats import as_csv

    # One process, so that a cancel leaves none behind.
    options: dict[str, Any] = {"folder": run.folder / _RUNS, "workers": 1, **recipe.keywords}
    with collecting() as warnings:
        table = fz.compare_many(trials, **options).summary
    table = table.reset_index(names=":".join(recipe.each), allow_duplicates=True)
    write_text(run.curves, as_csv(table))
    shown = table.filter(
        [table.columns[0], "shape", "shape_probability", "findings", "warnings", "failure"]
    ).rename(columns={"shape_probability": "its probability"})
    with pd.option_context("display.max_colwidth", None):
        html = shown.to_html(index=False, na_rep="", border=0, float_format="{:.3f}".format)
    texts = dict.fromkeys(warnings + engines.failures())
    said = "".join(f'<p class="warnings">{escape(text)}</p>' for text in texts)
    return {"parts": {"Findings": f'{said}<div class="scroll curves" tabindex="0">{html}</div>'}}


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


class _Interrupted(BaseException):
    """Ends the warm-up. No handler of a model's own errors may catch this."""


def _warm_up(orders: Any) -> None:
    """Fit an example until an order comes, since a first fit spends half its time compiling."""

    def give_way(event: progress.Event) -> None:
        # A warning here means that plain PyMC has taken over, which would compile for a minute.
        if (orders.poll() or warnings) and not event.finished:
            raise _Interrupted

    for module in ("frzoo.api.fitting", "frzoo.reporting.documents.web", "frzoo.app.downloads"):
        importlib.import_module(module)
    # Whatever is wrong here will show in the real fit.
    with suppress(_Interrupted, Exception), progress.heard_by(give_way), collecting() as warnings:
        if engines.checked() == engines.AUTO:
            fz.compare(fz.load_dataset("propylea"), draws=200, chains=2, seed=1)


def _when_told(orders: Any) -> None:
    """Get ready while the user still looks at the options, and then fit whatever is ordered."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends this
    sys.stdout = sys.stderr = io.StringIO()  # the page shows the progress, not the terminal
    _warm_up(orders)
    gc.freeze()  # or Python would search PyMC's million objects for cycles again and again
    with suppress(EOFError):  # the server has gone
        while True:
            recipe, analysis, run = orders.recv()
            with run.lock(), (run.folder / _EVENTS).open("w", encoding="utf-8") as events:

                def record(event: progress.Event, events: Any = events) -> None:
                    print(json.dumps(asdict(event)), file=events, flush=True)

                with progress.heard_by(record):
                    _work(recipe, analysis, run)


def _started() -> tuple[Any, Any]:
    """Return a process that waits for fits, and the pipe by which to order them."""
    context = multiprocessing.get_context("spawn")
    theirs, ours = context.Pipe(duplex=False)
    process = context.Process(target=_when_told, args=(theirs,), daemon=True)
    process.start()
    theirs.close()
    return process, ours


def _work(recipe: Recipe, analysis: Analysis, run: Run) -> None:
    try:
        # The page shows the reader's warnings by itself, and the answer has the others.
        with spelled_by(choices.as_field), collecting():
            trials = fz.read_trials(recipe.source, quiet=True, **recipe.reading)
            answer = (
                _each_curve(trials, recipe, run)
                if recipe.each
                else _one_curve(trials, recipe, run, analysis.read()["figure"])
            )
        write_json(run.answer, answer | {"script": recipe.script()})
        analysis.keep_only(run)
    except InputError as error:
        write_json(run.error, {"message": str(error)})
    except Exception as error:
        traceback.print_exc(file=sys.__stderr__)
        write_json(run.error, {"message": f"{_FAULT} {type(error).__name__}: {error}"})


class Job:
    """A run that is under way. `fits` is how many models or curves it will fit."""

    def __init__(self, worker: tuple[Any, Any], recipe: Recipe, fits: int, run: Run) -> None:
        self.run, self._fits, self._noun = run, fits, "curves" if recipe.each else "models"
        self.process, self.orders = worker

    @property
    def has_ended(self) -> bool:
        """Whether it has an answer or an error."""
        return self.run.answer.exists() or self.run.error.exists()

    @property
    def findings(self) -> str:
        """The findings as HTML, from when they are known. Saving and drawing take longer."""
        return read_json(self.run.folder / _FINDINGS).get("html", "")

    @property
    def progress(self) -> tuple[float, str]:
        """The share that is done, and what is being done."""
        path = self.run.folder / _EVENTS
        lines = path.read_text("utf-8", errors="replace").split("\n")[:-1] if path.exists() else []
        finished = sum(progress.Event(**json.loads(line)).finished for line in lines)
        done = min(max(finished, len(list(self.run.folder.glob(f"{_RUNS}/*.json")))), self._fits)
        text = f"Fitted {done} of {self._fits} {self._noun}." if lines else "Starting."
        return done / (self._fits + 1), text if done < self._fits else "Drawing the conclusions."


class Jobs:
    """The fits that are under way, at most one for each analysis."""

    def __init__(self) -> None:
        self._jobs: dict[Analysis, Job] = {}
        self._spare: tuple[Any, Any] | None = None

    def prepare(self) -> tuple[Any, Any]:
        """Have a process ready for the next fit: if possible, one that has done a fit."""
        for analysis, job in list(self._jobs.items()):
            if job.has_ended:
                if self._spare:
                    self._spare[1].close()  # which ends its process
                self._spare = self._jobs.pop(analysis).process, job.orders
        if not (self._spare and self._spare[0].is_alive()):
            self._spare = _started()
        return self._spare

    def of(self, analysis: Analysis) -> Job | None:
        """Return an analysis's job, until that has an answer or an error, or has died."""
        job = self._jobs.get(analysis)
        return job if job and job.process.is_alive() and not job.has_ended else None

    def start(self, analysis: Analysis, request: Json, recipe: Recipe, fits: int) -> None:
        """Begin a run, unless another tab has."""
        if not self.of(analysis):
            worker = self.prepare()
            self._stop(analysis)
            run = analysis.new_run(request)
            self._jobs[analysis], self._spare = Job(worker, recipe, fits, run), None
            self._jobs[analysis].orders.send((recipe, analysis, run))

    def _stop(self, analysis: Analysis) -> None:
        if job := self._jobs.pop(analysis, None):
            job.process.kill()
            job.process.join()
            job.orders.close()

    def cancel(self, analysis: Analysis) -> None:
        """End a run, and remove it unless it has just finished."""
        self._stop(analysis)
        analysis.keep_only(analysis.finished)
