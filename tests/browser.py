"""A real browser, for tests of the pages that the project writes."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pytest

VARIABLE = "VRPJAX_CHROMIUM"
WIDE, NARROW = 1280, 390

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_ARGUMENTS = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip
_BROKEN_IMAGES = """async () => {
    const broken = [];
    for (const image of document.images) {
        image.loading = "eager";
        await image.decode().catch(() => broken.push(image.alt || image.src.slice(0, 80)));
    }
    return broken;
}"""
_OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


class Visit(NamedTuple):
    page: Any
    """Playwright's, still open."""
    errors: list[str]
    """From the console, from scripts, and from requests that failed."""
    requests: list[str]
    """Every address that was asked for, but the page itself and `data:` URIs."""

    def broken_images(self) -> list[str]:
        return self.page.evaluate(_BROKEN_IMAGES)

    def overflow(self) -> int:
        """By how many pixels the page scrolls sideways."""
        return self.page.evaluate(_OVERFLOW)


@contextmanager
def chromium() -> Iterator[Any]:
    """Playwright's handle on the Chromium that `VRPJAX_CHROMIUM` names, or else the one on PATH.

    Without one the test is skipped, unless `CI` is set: then it fails.
    """
    names = [os.environ[VARIABLE]] if os.environ.get(VARIABLE) else _NAMES
    if (path := next(filter(None, map(shutil.which, names)), None)) is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"no browser ({', '.join(names)}): put Chromium on PATH, or its path in {VARIABLE}")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_ARGUMENTS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def visit(browser: Any, file: Path, width: int = WIDE) -> Iterator[Visit]:
    """Load a local file in a window so many pixels wide. Requests to a network are only noted."""
    address = file.resolve().as_uri()
    context = browser.new_context(viewport={"width": width, "height": 850}, offline=True)
    seen = Visit(page := context.new_page(), [], [])

    def note_message(message: Any) -> None:
        if message.type == "error":
            seen.errors.append(message.text)

    def note_request(request: Any) -> None:
        if request.url != address and not request.url.startswith("data:"):
            seen.requests.append(request.url)

    page.on("console", note_message)
    page.on("pageerror", lambda error: seen.errors.append(str(error)))
    page.on("requestfailed", lambda request: seen.errors.append(f"failed: {request.url}"))
    page.on("request", note_request)
    try:
        page.goto(address, wait_until="load")
        yield seen
    finally:
        context.close()
