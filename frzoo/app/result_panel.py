"""Run a fit, and show its result for just as long as the options are those that it had."""

import json
from functools import partial
from urllib.parse import urlencode

from htmltools import HTML, TagChild, TagList, tags
from shiny import Inputs, Session, reactive, req, ui

from frzoo.app import choices, downloads
from frzoo.app.layout import widgets
from frzoo.app.layout.analysis import TABS
from frzoo.app.table_panel import TablePanel
from frzoo.app.wiring import in_background, needed, on_command, on_event, set_if_changed, show
from frzoo.app.worker import Jobs
from frzoo.errors import InputError
from frzoo.reporting.figures.style import KINDS
from frzoo.storage.analyses import Analysis, Json, Run, read_json

_INTERRUPTED = (
    "The last fit did not finish, since frzoo was stopped or ran out of memory. Your table and "
    "options are kept, so fit again."
)


class ResultPanel:
    """The files are the only state, so every tab and every reload shows the same."""

    def __init__(
        self, input: Inputs, session: Session, analysis: Analysis, table: TablePanel, jobs: Jobs
    ) -> None:
        self._session, self._analysis, self._table, self._jobs = session, analysis, table, jobs
        self._finished = reactive.Value[Run | None](None)
        self._progress = reactive.Value[tuple[float, str] | None](None)
        self._running, self._failed = reactive.Value(False), reactive.Value[Run | None](None)
        self._wanted, self._message = reactive.Value(False), reactive.Value[TagChild](None)
        self._early = reactive.Value("")
        self._shown = reactive.Value[Run | None](None)
        self._answer = reactive.calc(lambda: read_json(needed(self._shown()).answer))
        fields = reactive.calc(self._fields_of_figure)
        self._look = reactive.calc(lambda: choices.look_for(self._answer(), fields()))
        drawn = in_background(lambda: (self._shown(), self._look()), downloads.figure_for_page)
        for effect in (self._watch, self._start, self._choose):
            reactive.effect(effect)
        reactive.effect(lambda: table.save(figure=fields()))
        on_event(table.request, lambda: self._message.set(None))
        on_command(input, "fit", lambda _: self._wanted.set(True))
        on_command(input, "cancel", self._cancel)
        on_command(input, "restore", self._restore)
        show("actions", self._actions)
        show("status", self._status)
        show("downloads", self._downloads)
        show("download_links", self._download_links)
        show("findings", lambda: HTML(self._early() or self._answer()["parts"]["Findings"]))
        show(
            "figure", lambda: drawn() or (widgets.hint("Drawing…") if self._has_figure() else None)
        )
        show("figure_options", self._figure_options)
        for title in TABS:
            show(f"tab_{title.lower()}", partial(self._tab, title))

    def _look_again(self) -> None:
        job, runs = self._jobs.of(self._analysis), self._analysis.runs
        finished = self._analysis.finished
        ended = not job and runs and runs[-1] != finished and not runs[-1].is_under_way
        set_if_changed(self._progress, job.progress if job else None)
        set_if_changed(self._early, job.findings if job and self._is_current(job.run) else "")
        set_if_changed(self._running, job is not None)
        set_if_changed(self._finished, finished)
        set_if_changed(self._failed, runs[-1] if ended else None)

    def _watch(self) -> None:
        reactive.invalidate_later(0.25)
        self._look_again()

    def _is_current(self, run: Run | None) -> bool:
        request = read_json(run.request) if run else {}
        fields = choices.BLANK | request.get("fields", {})
        return {"fields": fields, "roles": request.get("roles")} == self._table.request()

    def _choose(self) -> None:
        run = self._finished()
        set_if_changed(self._shown, run if self._is_current(run) and not self._running() else None)

    def _start(self) -> None:
        """Wait for the table to be read with the options as they are now."""
        req(self._wanted())
        preview = needed(self._table.reading()).preview
        self._wanted.set(False)
        self._message.set(None)
        try:
            if preview.error or preview.recipe is None:
                raise InputError(
                    "The trials cannot be fitted yet. See what stands in the way, below."
                )
            self._jobs.start(self._analysis, self._table.request(), preview.recipe, preview.fits)
        except InputError as error:
            self._message.set(widgets.alert(str(error)))
        self._look_again()

    def _cancel(self, _: str) -> None:
        self._jobs.cancel(self._analysis)
        self._message.set(tags.p("The fit was cancelled."))
        self._look_again()

    async def _restore(self, _: str) -> None:
        request = read_json(needed(self._finished()).request)
        try:
            self._analysis.update(fields=request["fields"], roles=request["roles"])
        except InputError as error:
            self._message.set(widgets.alert(str(error)))
        else:
            await self._session.send_custom_message("open", {"key": self._analysis.key})

    def _actions(self) -> TagChild:
        if self._running():
            return widgets.command("Cancel", "cancel")
        if self._shown():
            return None
        self._jobs.prepare()
        return widgets.command("Fit the models", "fit", class_="btn btn-primary")

    def _status(self) -> TagChild:
        if progress := self._progress():
            bar = tags.progress(value=progress[0], aria_label="Progress of the fit")
            return TagList(bar, widgets.hint(f"{progress[1]} You can close this page meanwhile."))
        if self._shown():
            return tags.p("The fit is done, and saved.")
        failed, error = self._failed(), ""
        if failed and self._is_current(failed):
            error = read_json(failed.error).get("message", _INTERRUPTED)
        earlier = tags.p(
            "The options have changed since the last fit. ",
            widgets.command("Go back to that result", "restore"),
        )
        first = widgets.hint("Check the options and the plot, then fit. It takes a minute or so.")
        return TagList(
            self._message(), widgets.alert(error), earlier if self._finished() else first
        )

    def _downloads(self) -> TagChild:
        """Leave the links to an output of their own, or a new look would close an open menu."""
        needed(self._shown())
        toggle = tags.button(
            "Download",
            type="button",
            class_="btn btn-primary dropdown-toggle",
            data_bs_toggle="dropdown",
        )
        links = ui.output_ui("download_links", container=tags.ul, class_="list-unstyled m-0")
        return tags.div(toggle, tags.div(links, class_="dropdown-menu dropdown-menu-end"))

    def _download_links(self) -> TagChild:
        run, items = needed(self._shown()), []
        place = {"analysis": self._analysis.key, "run": run.folder.name}
        for key, (label, name) in downloads.offered(self._analysis, run, self._look()).items():
            query = urlencode(place | {"file": key, "look": json.dumps(self._look())})
            link = tags.a(label, href=f"download?{query}", download=name, class_="dropdown-item")
            items.append(tags.li(link))
        return TagList(*items)

    def _tab(self, title: str) -> TagChild:
        if title == "Script":
            script = downloads.script(self._analysis, self._answer(), self._look())
            return tags.pre(script, tabindex="0")
        return HTML(
            self._answer()["parts"].get(title, "<p>A batch of curves has only its table.</p>")
        )

    def _has_figure(self) -> bool:
        return bool(self._answer().get("kinds"))

    def _fields_of_figure(self) -> Json:
        """Return them all. Those that this result has no use for stay as they were saved."""
        saved, answer = choices.FIGURE | self._table.saved["figure"], self._answer()
        fields = {x: self._table.value_of(f"figure_{x}", saved[x]) for x in choices.FIGURE}
        groups = answer.get("groups", {})
        fields["italic"] = sorted({*fields["italic"], *(set(saved["italic"]) - groups.keys())})
        fields["names"] = saved["names"] | {
            x: self._table.value_of(widgets.id_for("name", x), saved["names"].get(x, ""))
            for x in choices.names_in(answer)
        }
        return fields

    def _figure_options(self) -> TagChild:
        answer = self._answer()
        if not self._has_figure():
            return None
        with reactive.isolate():
            look = self._look()
        kinds, groups = {kind: KINDS[kind] for kind in answer["kinds"]}, answer["groups"]
        names = [
            ui.input_text(widgets.id_for("name", x), f"Name for “{x}”", look["names"].get(x, ""))
            for x in choices.names_in(answer)
        ]
        italic = ui.input_checkbox_group(
            "figure_italic", "In italics", list(groups), selected=look["italic"], inline=True
        )
        return TagList(
            ui.input_select("figure_kind", "Figure", kinds, selected=look["kind"], width="100%"),
            tags.details(
                tags.summary("Change its look"),
                widgets.hint("The downloads and the manuscript follow these choices."),
                ui.input_checkbox("figure_colour", "In colour", look["colour"]),
                ui.input_checkbox("figure_log", "Logarithmic axis of prey", look["log"]),
                italic if groups else None,
                widgets.grid(
                    ui.input_numeric("figure_width", "Width in mm", look["width"], min=50),
                    ui.input_text("figure_xlabel", "Label of the prey offered", look["xlabel"]),
                    ui.input_text("figure_ylabel", "Label of the prey eaten", look["ylabel"]),
                    *names,
                ),
            ),
        )
