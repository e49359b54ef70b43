"""What the built site offers for download, and that the workbook agrees with it."""

import html
import os
import re
import zipfile

import pytest

from mclib.course._workbook import _files, _pages
from mclib.course._workbook._book import Book
from tests.book.browsing import visit
from tests.book.sources import CHAPTERS, SITE

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def book():
    return Book()


@pytest.fixture(scope="module")
def files(book):
    made = _pages.notebooks(book)
    return {path: _files.serialise(notebook) for path, notebook in made.items()}


@pytest.fixture(params=["http", "file"])
def base(request, site):
    return site if request.param == "http" else f"{SITE.as_uri()}/"


def download(page, selector):
    with page.expect_download() as started:
        page.locator(selector).click()
    return started.value


def test_a_chapter_downloads_as_its_workbook_notebook(browser, base, book, files):
    with visit(browser, base, f"{CHAPTERS[0]}.html") as (page, _):
        page.locator(".dropdown-download-buttons > button").hover()
        saved = download(page, ".btn-download-source-button")
        assert saved.suggested_filename == book.chapters[0].path
        assert saved.path().read_bytes() == files[book.chapters[0].path]


def test_the_workbook_and_the_wheel_download(browser, base, files):
    with visit(browser, base, "book/exercises.html") as (page, _):
        whole = download(page, "article a[href$='workbook.zip']")
        with zipfile.ZipFile(whole.path()) as archive:
            packed = {name: archive.read(name) for name in archive.namelist()}
        assert packed == {f"workbook/{name}": data for name, data in files.items()}
        wheel = download(page, "article a[href$='.whl']")
        with zipfile.ZipFile(wheel.path()) as archive:
            assert f"mclib/course/_{CHAPTERS[0]}.ipynb" in archive.namelist()
        command = f'pip install "./{wheel.suggested_filename}[book]"'
        assert command in page.locator("article").inner_text()


@pytest.mark.parametrize("index", range(len(CHAPTERS)))
def test_the_numbers_of_the_workbook_are_the_sites(site, book, files, index):
    page = (SITE / f"{CHAPTERS[index]}.html").read_text(encoding="utf-8")
    page = html.unescape(page[page.index("<article") : page.index("</article>")])
    cells = _files.parse(files[book.chapters[index].path])["cells"]
    ours = "\n".join(c["source"] for c in cells if c["cell_type"] == "markdown")
    boxes = re.findall(r'caption-number">(\w+ [\d.]+)', page)
    assert boxes and re.findall(r"(?m)^\*\*(\w+ \d+\.\d+)[:*]", ours) == boxes
    sections = re.findall(r'<h\d><span class="section-number">([\d.]+)', page)
    assert sections and re.findall(r"(?m)^#+ ([\d.]+) ", ours) == sections


def test_the_repository_setting_decides_the_buttons(site, book):
    address = os.environ.get("MCLIB_REPOSITORY", "")
    chapter = (SITE / f"{CHAPTERS[0]}.html").read_text(encoding="utf-8")
    exercises = (SITE / "book/exercises.html").read_text(encoding="utf-8")
    assert ("btn-repository-button" in chapter) == bool(address)
    assert (f"lab/tree/workbook/{book.chapters[0].path}" in chapter) == bool(address)
    assert (f"git+{address}" in exercises) == bool(address)
    assert "{{" not in exercises[exercises.index("<article") :]
