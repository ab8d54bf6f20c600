import shutil

import pytest

from browsing import Server

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="session")
def browser():
    if not (program := shutil.which("chromium")):
        pytest.skip("needs Chromium, which .ci/run installs")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_OFFLINE)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("bench")) as running:
        yield running


@pytest.fixture
def open_page(browser):
    """Open tabs, which must stay on their server and raise no error."""
    context, faults = browser.new_context(viewport={"width": 1100, "height": 900}), []
    context.set_default_timeout(25_000)

    def open_page(server):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda x: "Content Security" in x.text and faults.append(x.text))
        page.on("request", lambda x: x.url.startswith(server.address) or faults.append(x.url))
        page.goto(server.address)
        page.wait_for_function("() => window.Shiny?.shinyapp?.isConnected()")
        return page

    yield open_page
    for page in context.pages:
        faults += page.locator(".shiny-output-error").all_inner_texts()
    context.close()
    assert faults == []
