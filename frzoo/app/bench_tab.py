"""Enter a count, and get the next density. The file is the only state that matters."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from htmltools import TagChild, TagList, tags
from matplotlib.figure import Figure
from shiny import Inputs, Session, reactive, render, req, ui
from shiny.types import SilentException

from frzoo.app.layout import widgets
from frzoo.app.layout.bench import MOST_IN_BATCH
from frzoo.app.library_tab import Library
from frzoo.app.wiring import DRAWING, in_address, in_background, needed, on_event, show
from frzoo.design.sequential import SequentialDesign, as_plan, candidate_trials
from frzoo.errors import InputError, collecting, listing, whole_number
from frzoo.formats import as_csv, plain
from frzoo.models.factories.candidates import candidates
from frzoo.reporting.plots.design_plots import plot_curve
from frzoo.reporting.plots.embedding import data_url
from frzoo.storage.bench_log import BenchLog, BenchSettings

type Counts = list[tuple[int, int]]

# Every density up to this is a candidate, and each takes time to weigh.
_MOST_PREY = 2000
_CAPTION = (
    "The curve so far, averaged over the models, with its 95% credible band. It is a quick "
    "approximation: for figures to publish, analyse the trials."
)


def _design_for(settings: BenchSettings) -> SequentialDesign:
    choices: dict[str, Any] = {
        "densities": range(1, settings.max_prey + 1),
        "predators": settings.predators,
        "duration": settings.duration,
    }
    with collecting():
        models = candidates(as_plan(candidate_trials(**choices)), depletion=settings.depletion)
    return SequentialDesign(models, **choices, seed=1)


class _Adviser:
    """Gives what `frzoo design` would. It keeps its design, so a new count takes one update."""

    def __init__(self) -> None:
        self._kept: tuple[BenchSettings, Counts, SequentialDesign] | None = None

    def _design(self, settings: BenchSettings, counts: Counts) -> SequentialDesign:
        kept, self._kept = self._kept, None
        if kept and kept[0] == settings and kept[1] == counts[: len(kept[1])]:
            _, seen, design = kept
        else:
            seen, design = [], _design_for(settings)
        for count in counts[len(seen) :]:
            design.observe(*count)
        self._kept = settings, counts, design
        return design

    def advise(self, asked: tuple[BenchSettings, Counts, int]) -> tuple[list[int], TagChild]:
        """Return the next densities and the curve so far, or no density and the reason."""
        settings, counts, size = asked
        try:
            design = self._design(settings, counts)
            densities = sorted(design.suggest_batch(size, goal=settings.goal)["offered"].tolist())
        except InputError as error:
            return [], widgets.alert(f"There is no suggestion. {error}")
        if not counts:
            return densities, None
        with DRAWING:
            figure = Figure(figsize=(5.4, 3.6), layout="constrained")
            plot_curve(design, densities, figure.add_subplot())
            image = tags.img(src=data_url(figure, "svg"), alt=_CAPTION)
        return densities, tags.figure(image, tags.figcaption(_CAPTION))


def _new_settings(input: Inputs) -> BenchSettings:
    most = whole_number("The most prey", input.new_max_prey(), minimum=2)
    duration = input.new_duration()
    if most > _MOST_PREY:
        raise InputError(
            f"The bench takes up to {_MOST_PREY:,} prey. For more, use the command frzoo design."
        )
    if not 0 < (duration or 0) < math.inf:
        raise InputError("The duration must be a number above 0.")
    return BenchSettings(
        input.new_name().strip(),
        most,
        duration,
        input.new_time_unit(),
        whole_number("The predators", input.new_predators(), minimum=1),
        not input.new_replaced(),
        input.new_goal(),
    )


def _names(folder: Path) -> dict[str, str]:
    names = {}
    for log in BenchLog.all_in(folder):
        names[log.path.name] = log.path.name  # a damaged file is listed, and says so when opened
        with suppress(InputError):
            names[log.path.name] = log.read()[0].name
    return names


class Bench:
    """The bench of one browser tab: its log, the buttons that change it, and the advice."""

    def __init__(self, input: Inputs, session: Session, folder: Path, library: Library) -> None:
        self._input, self._session, self._folder, self._library = input, session, folder, library
        self._message, self._size = reactive.Value[TagChild](None), reactive.Value(0)
        # False from one count until the next is typed, so that a double click saves it once.
        self._typed = reactive.Value(True)
        self._log, self._state = reactive.calc(self._chosen_log), reactive.calc(self._read)
        names, last = _names(folder), in_address(session, "experiment")
        ui.update_select("experiment", choices=names, selected=last if last in names else None)
        self._on_click("start", self._start)
        self._on_click("record", self._record)
        self._on_click("undo", self._undo)
        on_event(input.analyse, self._analyse)
        show("bench_message", self._message)
        show("counts", lambda: _table_of(self._state()[1]))

        @reactive.effect(priority=1)
        @reactive.event(input.bench_eaten, ignore_none=False)
        def _note_typing() -> None:
            self._typed.set(True)

        @reactive.effect
        def _follow_other_tabs() -> None:
            reactive.invalidate_later(2)
            self._look_again()

        @render.download_button(filename="bench.csv")
        def bench_csv() -> Iterator[str]:
            yield as_csv(self._log().trials())

        _advise(input, self._state)

    def _chosen_log(self) -> BenchLog:
        logs = {item.path.name: item for item in BenchLog.all_in(self._folder)}
        return needed(logs.get(self._input.experiment()))

    def _look_again(self) -> None:
        with reactive.isolate(), suppress(OSError, SilentException):
            if (now := self._log().path.stat().st_size) != self._size():
                self._size.set(now)

    def _read(self) -> tuple[BenchSettings, Counts]:
        self._size()
        try:
            return self._log().read()
        except InputError as error:
            self._message.set(widgets.alert(str(error)))
            raise SilentException from error

    def _on_click(self, button: str, action: Callable[[], str]) -> None:
        @reactive.effect
        @reactive.event(self._input[button])
        def _attempt() -> None:
            try:
                self._message.set(tags.p(action()))
                self._look_again()
            except InputError as error:
                self._message.set(widgets.alert(str(error)))

    def _start(self) -> str:
        started = BenchLog.start(self._folder, _new_settings(self._input))
        ui.update_select("experiment", choices=_names(self._folder), selected=started.path.name)
        ui.update_text("new_name", value="")
        return f"Its counts go to {started.path}."

    def _record(self) -> str:
        req(self._typed())
        offered, eaten = self._input.bench_offered(), self._input.bench_eaten()
        if offered is None or eaten is None:
            raise InputError("Enter both the prey offered and the prey eaten.")
        self._log().record(offered, eaten)
        self._typed.set(False)
        for name in ("bench_offered", "bench_eaten"):
            self._session.send_input_message(name, {"value": None})
        return f"Saved: {eaten} of {offered} eaten, in “{self._log().read()[0].name}”."

    def _undo(self) -> str:
        if not (counts := self._log().read()[1]):
            raise InputError("There is no count to take back.")
        self._log().undo()
        offered, eaten = counts[-1]
        return f"Taken back: {eaten} of {offered} eaten."

    async def _analyse(self) -> None:
        settings, text = self._state()[0], as_csv(self._log().trials())
        await self._library.start(
            lambda: [(f"{settings.name}.csv", text.encode())],
            time_unit=settings.time_unit,
            depletion=not settings.depletion,
        )


def _table_of(counts: Counts) -> TagChild:
    rows = [(n, *count) for n, count in enumerate(counts, start=1)][::-1]
    heading = tags.h3(f"{len(rows)} trial{'s' if len(rows) != 1 else ''} so far")
    table = widgets.table(("Trial", "Offered", "Eaten"), rows)
    return TagList(heading, tags.div(table, class_="counts", tabindex="0") if rows else None)


def _advise(input: Inputs, state: Callable[[], tuple[BenchSettings, Counts]]) -> None:
    """Work out the next trial in the background, show it, and put it in the box."""
    filled = reactive.Value(0)

    def question() -> tuple[BenchSettings, Counts, int]:
        req(input.tab() == "bench")
        return *state(), min(int(input.bench_batch()), MOST_IN_BATCH)

    suggestion = in_background(question, _Adviser().advise)

    @reactive.effect
    def _fill_in() -> None:
        densities = needed(suggestion())[0]
        with reactive.isolate():
            # Never over a number of the user's own, or one whose count is being typed.
            stale = input.bench_offered() == filled() and input.bench_eaten() is None
            if len(densities) == 1 and (stale or input.bench_offered() is None):
                ui.update_numeric("bench_offered", value=densities[0])
                filled.set(densities[0])

    def advice() -> TagChild:
        settings, found = state()[0], suggestion()
        if not found:
            return tags.p("Working out what to offer…", class_="verdict")
        if not (densities := found[0]):
            return found[1]
        return tags.p(
            f"Next, in {len(densities)} trials, offer " if densities[1:] else "Next, offer ",
            tags.b(f"{listing(densities)} prey"),
            f" to {settings.predators} predator{'s' if settings.predators > 1 else ''} for "
            f"{plain(settings.duration)} {settings.time_unit}.",
            " Note them down, since each count that you save changes the advice."
            if densities[1:]
            else "",
            class_="verdict",
        )

    show("advice", advice)
    show("bench_curve", lambda: found[1] if (found := suggestion()) and found[0] else None)
