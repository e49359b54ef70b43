"""Open built pages in Chromium, cut off from everything but their own server."""

import contextlib
import functools
import http.server
import os
import shutil
import threading

PHONE = {"width": 375, "height": 700}
_NAMES = ("chromium", "google-chrome", "chromium-browser")
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]

_TYPESET = (
    "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
)

_CONTENT_FAULTS = r"""() => {
  const article = document.querySelector('article.bd-article') ?? document.body;
  const all = (selector) => [...article.querySelectorAll(selector)];
  const quote = (node) => node.textContent.trim().slice(0, 80);
  const faults = [];
  for (const node of all('.math'))
    if (!node.querySelector('mjx-container'))
      faults.push(`not typeset: ${quote(node)}`);
  // MathJax sets an unknown macro in red and carries on.
  for (const node of all('merror, mtext[mathcolor=red]'))
    faults.push(`bad maths: ${quote(node)}`);
  for (const node of all('img'))
    if (!node.alt.trim() || !node.naturalWidth)
      faults.push('image broken or without alt text');
  const texts = document.createTreeWalker(article, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const node = texts.currentNode;
    if (node.parentElement.closest('pre, code, script, style, .math')) continue;
    if (/\$|:::|\{(prf:)?ref\}|:label:/.test(node.data))
      faults.push(`stray markup: ${quote(node)}`);
  }
  return faults;
}"""

# The theme clips some overflow, so look for content past the edge as well.
_OVERFLOW = """() => {
  const root = document.documentElement;
  return Math.max(0, ...[root, ...document.querySelectorAll('.bd-article-container')]
    .map((node) => node.scrollWidth - node.clientWidth));
}"""


def find_chromium():
    """Return the path in ``CHROMIUM``, or else a browser on the PATH, or None."""
    return os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, _NAMES)), None
    )


def launch(playwright):
    return playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)


class _QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@contextlib.contextmanager
def serve(folder):
    """Serve a folder on loopback, and yield its address."""
    handler = functools.partial(_QuietHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


@contextlib.contextmanager
def visit(browser, base, path, **options):
    """Yield a loaded page, and a growing list of what has gone wrong on it."""
    log = []

    def refuse(route):
        log.append(f"remote request: {route.request.url}")
        route.abort()

    def note_missing(response):
        if response.status >= 400 and not response.url.endswith("favicon.ico"):
            log.append(f"missing file: {response.url}")

    with browser.new_context(**options) as context:
        context.set_default_timeout(120_000)
        context.route(lambda url: not url.startswith(base), refuse)
        page = context.new_page()
        page.on("pageerror", lambda error: log.append(f"script error: {error}"))
        page.on("response", note_missing)
        page.goto(base + path)
        yield page, log


def settle(page):
    """Wait until the page has its fonts and its formulas."""
    page.evaluate(_TYPESET)


def page_faults(page, log):
    """List what is wrong with a page of the book; leaves it at a phone's width."""
    settle(page)
    faults = page.evaluate(_CONTENT_FAULTS)
    page.set_viewport_size(PHONE)
    if (overflow := page.evaluate(_OVERFLOW)) > 1:
        faults.append(f"scrolls sideways by {overflow} pixels on a phone")
    return faults + log
