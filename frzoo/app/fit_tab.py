"""Run a fit, and show its result."""

from pathlib import Path

from htmltools import HTML, TagChild, TagList, tags
from shiny import Inputs, Session, reactive, render, req, ui
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response

from frzoo.app import layout
from frzoo.app.trials_tab import Table
from frzoo.app.worker import DOWNLOADS, Job

_TRIALS = "trials"


def _files(job: Job) -> dict[str, tuple[str, Path]]:
    """Return the label and the path of each download, by the key in its link."""
    made = {name: (label, job.folder / name) for name, label in DOWNLOADS.items()}
    made[_TRIALS] = ("The table, for that script", job.recipe.file)
    return {key: item for key, item in made.items() if item[1].exists()}


def connect(input: Inputs, session: Session, table: Table) -> None:
    """Give one browser tab a fit of its own, which ends with the tab."""
    running, finished = reactive.Value[Job | None](None), reactive.Value[Job | None](None)
    message, progress = reactive.Value[TagChild](None), reactive.Value((0.0, ""))

    def stop() -> None:
        with reactive.isolate():
            if job := running():
                job.stop()

    def set_running(job: Job | None, text: TagChild = None) -> None:
        running.set(job)
        message.set(text)
        ui.update_action_button("cancel", disabled=job is None)

    @reactive.effect
    @reactive.event(input.fit)
    def _start() -> None:
        preview = table.preview()
        if preview.error or preview.recipe is None:
            message.set(layout.alert(f"The trials cannot be fitted yet. {preview.error}"))
        elif not ((job := running()) and job.recipe == preview.recipe):
            stop()
            set_running(Job(preview.recipe, preview.fits, table.new_folder()))

    @reactive.effect
    @reactive.event(input.cancel)
    def _cancel() -> None:
        req(running())
        stop()
        set_running(None, tags.p("The fit was cancelled."))

    @reactive.effect
    def _watch() -> None:
        job = layout.needed(running())
        if job.running:
            with reactive.isolate():
                if (now := job.progress) != progress():
                    progress.set(now)
            reactive.invalidate_later(0.4)
            return
        job.stop()
        if job.answer:
            finished.set(job)
        set_running(None, tags.p("The fit is done.") if job.answer else layout.alert(job.error))

    @render.ui
    def status() -> TagChild:
        if running():
            done, text = progress()
            return TagList(
                tags.progress(value=done, aria_label="Progress of the fit"),
                tags.p(text, class_="note"),
                message(),
            )
        job = finished()
        if job and job.recipe != table.preview().recipe:
            return TagList(
                message(),
                tags.p(
                    "The result below is for an earlier table or other options.", class_="warnings"
                ),
            )
        return message()

    def download(request: Request) -> Response:
        with reactive.isolate():
            job = finished()
        if not job or not (item := _files(job).get(request.query_params.get("file", ""))):
            return PlainTextResponse("There is no such file. Fit the models again.", 404)
        return FileResponse(item[1], filename=item[1].name, headers={"Cache-Control": "no-store"})

    address = session.dynamic_route("download", download)

    @render.ui
    def result() -> TagChild:
        job = layout.needed(finished())
        links = [
            tags.a(
                label,
                href=f"{address}&file={key}",
                download=path.name,
                class_=f"btn btn-{'default' if n else 'primary'}",
            )
            for n, (key, (label, path)) in enumerate(_files(job).items())
        ]
        return TagList(
            tags.h2("4. The answer"),
            HTML(job.answer),
            tags.h2("5. Take it with you"),
            tags.p(
                "The result lasts as long as this tab, so download what you need.", class_="note"
            ),
            tags.p(links, class_="buttons"),
            tags.details(
                tags.summary("The Python that gives these numbers"),
                tags.pre(job.recipe.script(), tabindex="0"),
                open=True,
            ),
        )

    @session.on_ended
    def _end() -> None:
        stop()
        table.discard()
