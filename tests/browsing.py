"""Run the app as a user would, and wait for its page."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=90_000)


class Server:
    def __init__(self, folder, *, port=0, command=(sys.executable, "-m", "frzoo"), **options):
        flags = ["app", "--no-browser", "--port", str(port), "--folder", folder]
        self.process = subprocess.Popen(
            [*command, *flags], stdout=subprocess.PIPE, encoding="utf-8", **options
        )
        self.address, port = re.search(
            r"(http://\S+:(\d+))", self.process.stdout.readline()
        ).groups()
        self.port = int(port)

    def workers(self):
        children = psutil.Process(self.process.pid).children()
        alive = [x for x in children if x.status() != psutil.STATUS_ZOMBIE]
        return [x for x in alive if "spawn_main" in " ".join(x.cmdline())]

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.process.kill()
        self.process.stdout.close()
        self.process.wait()


def picture(page, name):
    """Keep a screenshot to look at, if FRZOO_PICTURES names a folder."""
    if folder := os.environ.get("FRZOO_PICTURES"):
        page.wait_for_timeout(700)
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


def fit(page):
    page.get_by_role("button", name="Fit the models").click()
    expect(page.locator("#status")).to_contain_text("The fit is done", timeout=300_000)


def download(page, label, folder):
    with page.expect_download() as started:
        page.get_by_role("link", name=label).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def fits_the_window(page):
    return page.evaluate("() => document.documentElement.scrollWidth <= window.innerWidth")


_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


# For one test at a time, since Playwright holds an event loop that notebooks would trip over.
@pytest.fixture
def browser():
    if not (program := shutil.which("chromium")):
        pytest.skip("needs Chromium, which .ci/run installs")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_OFFLINE)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("bench")) as running:
        yield running


@pytest.fixture
def open_page(browser):
    """Open tabs, which must stay on their server and raise no error."""
    context, faults = browser.new_context(viewport={"width": 1100, "height": 900}), []
    context.set_default_timeout(90_000)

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
