"""Start the app, on this machine alone."""

import socket
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

import uvicorn
from htmltools import Tag
from shiny import App, Inputs, Outputs, Session
from starlette.requests import Request
from starlette.routing import Route

from frzoo.app.bench_tab import Bench
from frzoo.app.choices import as_field
from frzoo.app.downloads import endpoint
from frzoo.app.guard import LOOPBACK, Guard
from frzoo.app.layout.page import page
from frzoo.app.library_tab import Library
from frzoo.app.result_panel import ResultPanel
from frzoo.app.table_panel import TablePanel
from frzoo.app.wiring import in_address
from frzoo.app.worker import Jobs
from frzoo.errors import InputError
from frzoo.spelling import spelled_by
from frzoo.storage.analyses import Analysis
from frzoo.trials.limits import MOST_BYTES

_USUAL_PORT = 8765


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, _USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            return _listening(0)
        raise InputError(f"Port {port} cannot be used ({error}). Leave out --port.") from error


def serve(port: int | None, folder: Path, *, browser: bool) -> None:
    """Run until interrupted. `folder` keeps the analyses, and the counts from the bench."""
    jobs = Jobs()

    def page_for(request: Request) -> Tag:
        return page(folder, request.query_params.get("analysis", ""))

    def session_of_one_tab(input: Inputs, output: Outputs, session: Session) -> None:
        library = Library(input, session, folder, jobs)
        Bench(input, session, folder, library)
        with suppress(InputError):  # the page says why one cannot be read
            if analysis := Analysis.find(folder, in_address(session, "analysis")):
                ResultPanel(input, session, analysis, TablePanel(input, analysis), jobs)

    with _listening(port) as listener, spelled_by(as_field):
        port = listener.getsockname()[1]
        app = App(page_for, session_of_one_tab, static_assets=Path(__file__).with_name("static"))
        app.starlette_app.router.routes.insert(0, Route("/download", endpoint(folder)))
        address = f"http://{LOOPBACK}:{port}"
        print(f"frzoo is at {address} until you press Ctrl-C.", flush=True)
        print(f"Analyses and counts from the bench are kept in {folder}.", flush=True)
        if browser:  # in a thread, since some browsers return only when they close
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        config = uvicorn.Config(
            Guard(app, port),
            log_level="warning",
            proxy_headers=False,
            # Pasted text comes as JSON, in which a tab or a line end takes two bytes.
            ws_max_size=2 * MOST_BYTES,
            # A laptop at the bench sleeps between trials.
            ws_ping_interval=None,
            timeout_graceful_shutdown=2,
        )
        uvicorn.Server(config).run([listener])
