"""Fixtures for the tests that need Chromium or the built site."""

import os

import pytest

from tests.book import browsing
from tests.book.sources import SITE


def unavailable(reason):
    """Skip on a contributor's machine; in CI, where nothing may be missing, fail."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


# Playwright holds an event loop while it is open, so no module leaves it running.
@pytest.fixture(scope="module")
def browser():
    if browsing.find_chromium() is None:
        unavailable("no Chromium on the PATH; install it, or set CHROMIUM to a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = browsing.launch(playwright)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def site():
    """The address of the built book."""
    if not (SITE / "index.html").exists():
        unavailable("the book is not built; run make book")
    with browsing.serve(SITE) as address:
        yield address
