"""Save an analysis's options as they change, and show how its table is understood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from htmltools import TagChild, TagList, tags
from shiny import Inputs, reactive, render, ui

from frzoo.app import choices
from frzoo.app.columns import MOST_COLUMNS, columns_in, likely_groups, sheets_in
from frzoo.app.layout import widgets
from frzoo.app.preview import Preview, preview_of
from frzoo.app.wiring import DRAWING, in_background, needed, on_command, set_if_changed, show
from frzoo.errors import InputError, listing
from frzoo.reporting.plots.embedding import data_url
from frzoo.reporting.plots.trial_plot import plot_trials
from frzoo.storage.analyses import Analysis, Json
from frzoo.trials.reading.files.workbooks import ALL_SHEETS

# The fields that decide which cells a file has.
_OF_FILES = ("sheet", "separator", "encoding")


@dataclass(frozen=True, eq=False)
class Reading:
    """All that the page shows of a table."""

    sheets: list[str]
    columns: dict[str, str]
    preview: Preview
    groups: list[str]


def _plot(preview: Preview) -> TagChild:
    if preview.trials is None or preview.recipe is None:
        return None
    given = preview.recipe.comparing
    groups = [x for x in (*preview.recipe.each, *given.get("by", ())) if x in preview.trials]
    words = (
        ("Hosts offered", "Hosts parasitised")
        if given.get("parasitoid")
        else ("Prey offered", "Net loss of prey" if given.get("growth") else "Prey eaten")
    )
    with DRAWING:
        image = data_url(plot_trials(preview.trials, groups, words), "svg")
    return tags.img(src=image, alt=f"{words[1]} against {words[0].lower()}, for each trial")


class TablePanel:
    """`request()` is the fields and the roles, and `reading()` is None until it is theirs.

    `saved` is the analysis's record, as this tab last wrote it.
    """

    def __init__(self, input: Inputs, analysis: Analysis) -> None:
        self._input, self._analysis, self._files = input, analysis, analysis.tables
        self.saved = analysis.read()
        self.saved["fields"] = choices.BLANK | self.saved["fields"]
        self._sheets, self._columns = reactive.Value(list[str]()), reactive.Value(dict[str, str]())
        self._last = reactive.Value[Reading | None](None)
        self._unsaved = reactive.Value(dict[str, str]())
        self._sheets_in = cache(partial(sheets_in, self._files[0]))
        self._columns_in = cache(lambda *given: columns_in(self._files[0], dict(given)))
        self.request = reactive.calc(self._request)
        self.reading = in_background(self.request, self._read)
        plotted = in_background(lambda: needed(self._last()), lambda x: _plot(x.preview))
        reactive.effect(self._keep_reading)
        reactive.effect(lambda: self.save(**self.request()))
        reactive.effect(self._rename)
        on_command(input, "use_groups", self._use_groups)
        show("problems", self._problems)
        show("understood", self._understood)
        show("sheets", self._sheet_menu)
        show("columns", self._roles)
        show("plotted", plotted)
        for number in range(MOST_COLUMNS):
            show(f"use_{number}", partial(self._use, number), render.text)

    def value_of(self, name: str, saved: Any) -> Any:
        """Return an input, or what was saved if it is not on the page yet."""
        value = self._input[name]() if self._input[name].is_set() else saved
        return list(value or ()) if isinstance(saved, list) else value

    def _attempt(self, subject: str, write: Callable[[], None]) -> bool:
        error = ""
        try:
            write()
        except InputError as refusal:
            error = str(refusal)
        with reactive.isolate():
            set_if_changed(self._unsaved, self._unsaved() | {subject: error})
        return not error

    def save(self, **parts: Json) -> None:
        """Write only what this tab changed, so that a second one undoes nothing."""
        for name, part in parts.items():
            merge = partial(self._analysis.merge, name, self.saved[name], part)
            if part != self.saved[name] and self._attempt(name, merge):
                self.saved[name] = part

    def _rename(self) -> None:
        if (name := self._input.name()) != self.saved["name"]:
            self.saved["name"] = name
            self._attempt("name", lambda: self._analysis.rename(name))

    def _request(self) -> Json:
        fields, roles = self.saved["fields"], dict(self.saved["roles"])
        for column in self._columns():
            roles[column] = self.value_of(widgets.id_for("role", column), roles.get(column, ""))
        given = {name: self.value_of(name, fields[name]) for name in choices.BLANK}
        return {
            "fields": given | {name: given[name].strip() for name in choices.TEXTS | choices.LINES},
            "roles": {column: role for column, role in roles.items() if role},
        }

    def _read(self, request: Json) -> Reading:
        fields = request["fields"]
        columns = self._columns_in(*((name, fields[name].strip() or None) for name in _OF_FILES))
        # In the order of the columns, by which kinds of prey are paired.
        roles = {name: request["roles"][name] for name in columns if name in request["roles"]}
        try:
            preview = preview_of(choices.recipe_of(self._files, fields, roles))
        except InputError as error:
            preview = Preview(error=str(error))
        groups = []
        if preview.trials is not None and not {"by", "each"} & set(roles.values()):
            free = [x for x in columns if preview.is_free(x) and x not in roles]
            groups = [] if fields["formulas"].strip() else likely_groups(preview.trials, free)
        return Reading(self._sheets_in(), columns, preview, groups)

    def _keep_reading(self) -> None:
        """Keep the last one on the page while the next is made, so that nothing flickers."""
        reading = needed(self.reading())
        self._last.set(reading)
        set_if_changed(self._sheets, reading.sheets)
        set_if_changed(self._columns, reading.columns)

    def _use_groups(self, _: str) -> None:
        for column in needed(self._last()).groups:
            ui.update_select(widgets.id_for("role", column), selected="by")

    def _use(self, number: int) -> str:
        columns = list(self._columns())[number : number + 1]
        return "".join(map(needed(self._last()).preview.use_of, columns))

    def _problems(self) -> TagChild:
        preview = last.preview if (last := self._last()) else Preview()
        return TagList(
            list(map(widgets.alert, dict.fromkeys(self._unsaved().values()))),
            widgets.alert(preview.error),
            [tags.p(text, class_="warnings") for text in preview.warnings],
        )

    def _understood(self) -> TagChild:
        if not (reading := self._last()):
            return tags.p("Reading the table…")
        preview, questions = reading.preview, list[TagChild]()
        if reading.groups:
            names = listing(f"“{name}”" for name in reading.groups)
            button = widgets.command("Compare these groups", "use_groups")
            questions.append(tags.p(f"The trials seem to fall into groups by {names}. ", button))
        if preview.trials is not None and not preview.error and not preview.time_unit:
            label = choices.MENUS["time_unit"][0]
            text = f"In what unit is the duration? Choose it under “{label}”, for the rates’ units."
            questions.append(tags.p(text))
        return TagList(
            tags.div(*questions, class_="verdict") if questions else None,
            tags.p(preview.how) if not preview.error else None,
        )

    def _sheet_menu(self) -> TagChild:
        if len(sheets := self._sheets()) < 2:
            return None
        options = widgets.AUTOMATIC | {name: name for name in sheets} | {ALL_SHEETS: "All, stacked"}
        selected = self.saved["fields"]["sheet"]
        return ui.input_select(
            "sheet", choices.SHEET_LABEL, options, selected=selected, width="100%"
        )

    def _roles(self) -> TagChild:
        return [
            tags.div(
                ui.input_select(
                    widgets.id_for("role", name),
                    tags.span(tags.span("Role of ", class_="visually-hidden"), name),
                    widgets.AUTOMATIC | choices.ROLES,
                    selected=self.saved["roles"].get(name, ""),
                    width="100%",
                ),
                tags.small(content, " – ", ui.output_text(f"use_{number}", inline=True)),
                class_="role",
            )
            for number, (name, content) in enumerate(self._columns().items())
        ]
