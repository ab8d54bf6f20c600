"""Take the README's picture of the app. It needs the test tools and Chromium."""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from browsing import Server, fit  # noqa: E402

with tempfile.TemporaryDirectory() as folder, Server(folder) as server, sync_playwright() as tools:
    browser = tools.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1000, "height": 900})
    page.goto(server.address)
    page.get_by_label("Or try an example").select_option("propylea")
    fit(page)
    split = (
        int(page.evaluate("scrollY") + page.locator("#result h2").first.bounding_box()["y"]) - 20
    )
    whole = Image.open(io.BytesIO(page.screenshot(full_page=True)))

# The answer goes beside the steps that lead to it.
picture = Image.new("RGB", (2 * whole.width, split), "white")
picture.paste(whole)
picture.paste(whole.crop((0, split, whole.width, 2 * split)), (whole.width, 0))
picture.quantize().save(ROOT / "docs" / "app.png", optimize=True)
